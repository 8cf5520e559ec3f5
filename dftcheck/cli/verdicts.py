"""What the commands that compare two models share."""

from collections.abc import Mapping

from dftcheck.cli.console import Exit
from dftcheck.cli.options import selection
from dftcheck.reports.counterexample import set_options

EXIT_OF_VERDICT = {"equivalent": Exit.SUCCESS, "different": Exit.FAILURE, "unknown": Exit.NO_ANSWER}


def repeated_options(parameters: Mapping[str, float]) -> list[str]:
    """The options that a suggested `dftcheck replay` needs, to read a model as this command did."""
    top, further = selection()
    files = (word for path in further for word in ("--with", path))
    return [*set_options(parameters), *files, *(["--top", top] if top else [])]
