"""Printing: results to standard output, everything else to standard error."""

import json
import os
import sys
from collections.abc import Iterable, Mapping
from typing import TextIO

from dftcheck.errors import Diagnostic
from dftcheck.reports.text import Line, diagnostic_lines, plain, printable

_MOST_DIAGNOSTICS = 20


def show(lines: Iterable[Line], stream: TextIO | None = None) -> None:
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
    sys.stdout.write(json.dumps(document, allow_nan=False) + "\n")


def show_diagnostics(diagnostics: Iterable[Diagnostic]) -> None:
    listed = list(diagnostics)
    lines = [line for diagnostic in listed[:_MOST_DIAGNOSTICS] for line in diagnostic_lines(diagnostic)]
    if len(listed) > _MOST_DIAGNOSTICS:
        lines.append([f"… and {len(listed) - _MOST_DIAGNOSTICS} more; dftcheck check lists them all"])
    if lines:
        show(lines, sys.stderr)
