"""What the commands that compare two models share."""

from collections.abc import Mapping

from dftcheck.cli.console import Exit
from dftcheck.cli.options import selection
from dftcheck.formats.numbers.units import InHours
from dftcheck.reports.counterexample import set_options

EXIT_OF_VERDICT = {"equivalent": Exit.SUCCESS, "different": Exit.FAILURE, "unknown": Exit.NO_ANSWER}


def repeated_options(parameters: Mapping[str, float]) -> list[str]:
    """The options that a suggested `dftcheck replay` needs, to read a model as this command did."""
    top, further = selection().top, selection().further
    files = (word for path in further for word in ("--with", path))
    # Without its unit, a value would count in the unit that an Open-PSA parameter declares.
    values = set_options({name: value for name, value in parameters.items() if not isinstance(value, InHours)})
    values += (word for n, v in parameters.items() if isinstance(v, InHours) for word in ("--set", f"{n}={v.text}"))
    return [*values, *files, *(["--top", top] if top else [])]
