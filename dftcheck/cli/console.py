"""How a command answers: results on standard output, everything else on standard error, and an exit code."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from typing import TextIO, TypeVar

from dftcheck.reports.text import Line, diagnostic_lines, plain, printable
from dftcheck.runtime.errors import Diagnostic
from dftcheck.runtime.fallback_json import fallback_json
from dftcheck.runtime.files import write_atomically
from dftcheck.runtime.supervisor import Exit as Exit

STANDARD_OUTPUT = "-"
_MOST_DIAGNOSTICS = 20
_Result = TypeVar("_Result")


def show(lines: Iterable[Line], stream: TextIO | None = None) -> None:
    """Print lines, by default to standard output. They are in colour on a terminal, unless NO_COLOR is set."""
    stream = stream or sys.stdout
    if stream.isatty() and not os.environ.get("NO_COLOR"):
        from rich.console import Console
        from rich.text import Text

        console = Console(file=stream, soft_wrap=True)
        for line in lines:
            spans = (printable(s) if isinstance(s, str) else (printable(s.text), s.style) for s in line)
            console.print(Text.assemble(*spans))
    else:
        stream.writelines(plain(line) + "\n" for line in lines)


def show_json(document: Mapping[str, object]) -> None:

    show_document(json.dumps(document, allow_nan=False) + "\n")


def show_document(text: str) -> None:
    """Print a command's whole result in a format that a program reads. No fallback JSON follows it."""
    fallback_json.cancel()
    sys.stdout.write(text)
    sys.stdout.flush()


def show_no_answer(reason: str, hint: str = "") -> None:
    """Say on standard error why there is no answer, and print the fallback JSON if JSON is still expected."""
    show_diagnostics([Diagnostic(f"no answer: {reason}", hint=hint)])
    if document := fallback_json.document(reason):
        show_document(document)


def show_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    """Print the first errors and warnings to standard error, and count the rest."""
    listed = list(diagnostics)
    lines = [line for diagnostic in listed[:_MOST_DIAGNOSTICS] for line in diagnostic_lines(diagnostic)]
    if len(listed) > _MOST_DIAGNOSTICS:
        lines.append([f"… and {len(listed) - _MOST_DIAGNOSTICS} more; dftcheck check lists them all"])
    if lines:
        show(lines, sys.stderr)


def show_result(
    result: _Result,
    output_format: str,
    as_lines: Callable[[_Result], Iterable[Line]],
    as_json: Callable[[_Result], Mapping[str, object]],
    as_csv: Callable[[_Result], str],
) -> None:
    """Print a result through whichever of the three functions suits the output format."""
    if output_format == "json":
        show_json(as_json(result))
    elif output_format == "csv":
        show_document(as_csv(result))
    else:
        show(as_lines(result))


def write_output(path: str, content: bytes) -> None:
    """Write bytes to a file atomically, or to standard output if the path is "-"."""
    if path == STANDARD_OUTPUT:
        sys.stdout.buffer.write(content)
    else:
        write_atomically(path, content)
