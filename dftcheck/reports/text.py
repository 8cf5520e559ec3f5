"""Lines of styled text. They hold no markup, so a user's name can never be read as any."""

import math
import os
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dftcheck.runtime.errors import Diagnostic
from dftcheck.runtime.words import listed as listed

USUAL_WIDTH = 120
_LEAST_WIDTH = 50
_EXCERPT_WIDTH = 110
_MOST_DIGITS_SHOWN = 24


class Styled(NamedTuple):
    """A piece of text with the style that it has on a terminal."""

    text: str
    style: str  # as rich spells it, such as "bold red"


Span = str | Styled
Line = list[Span]


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def plain(line: Iterable[Span]) -> str:
    """The text of a line without its styles."""
    return "".join(printable(span if isinstance(span, str) else span.text) for span in line)


def width(text: str) -> int:
    """The number of terminal columns that the text takes. East Asian characters take two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len  # rich is a heavy import

    return cell_len(text)


def terminal_width() -> int:
    """The width for reports: that of the terminal, or COLUMNS if it is set.

    Output to a file or a pipe has a fixed width, so that the same input gives the same output.
    """

    is_known = "COLUMNS" in os.environ or (sys.stdout is not None and sys.stdout.isatty())
    return max(shutil.get_terminal_size().columns, _LEAST_WIDTH) if is_known else USUAL_WIDTH


def clipped(text: str, most: int) -> str:
    """Fit the text into `most` columns, replacing its middle by "…" if it is wider."""
    short = text = printable(text)
    for kept in range(min(len(text), most), -1, -1):
        head, tail = text[: kept // 2], text[len(text) - (kept - 1) // 2 :]
        short = text if kept == len(text) else f"{head}…{tail}"
        if width(short) <= most:
            break
    return short


def wrapped(text: str, most: int, indent: str = "") -> list[str]:
    """Break the text between words into lines of `most` columns. Lines after the first are indented by two more."""

    return textwrap.wrap(
        printable(text),
        most,
        initial_indent=indent,
        subsequent_indent=f"{indent}  ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def table(rows: Sequence[Sequence[Span]], *, right_aligned: Iterable[int] = (), indent: int = 2) -> list[Line]:
    """Lay out rows of equal length as aligned columns. `right_aligned` has the indices of such columns."""
    widths = [[width(plain([cell])) for cell in row] for row in rows]
    column_widths = [max(column) for column in zip(*widths, strict=True)]
    right = set(right_aligned)
    lines = []
    for row, cell_widths in zip(rows, widths, strict=True):
        line: Line = [" " * indent]
        for column, cell in enumerate(row):
            padding = " " * (column_widths[column] - cell_widths[column])
            line += [padding, cell, "  "] if column in right else [cell, padding + "  "]
        while line and isinstance(line[-1], str) and not line[-1].strip():
            line.pop()
        lines.append(line)
    return lines


def headings(*titles: str) -> list[Span]:
    return [Styled(title, "bold") for title in titles]


def titled_rows(title: str, texts: Iterable[str]) -> list[list[Span]]:
    """A table row for each text, with the title beside the first."""
    return [[*headings("" if index else title), text] for index, text in enumerate(texts)]


def count_text(count: int) -> str:
    """Write a count with thousands separators, or as "about 1.23e30" if it is huge."""
    exponent = int(math.log10(count or 1))
    return f"{count:,}" if count < 10**_MOST_DIGITS_SHOWN else f"about {count / 10**exponent:.3g}e{exponent}"


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 gate" or "2 gates"."""
    return f"{count_text(count)} {noun}" + ("" if count == 1 else "s")


def json_time(time: float) -> float | str:
    """A time for JSON. Strict JSON has no infinity, so that is the string "inf"."""
    return "inf" if math.isinf(time) else time


def diagnostic_lines(diagnostic: Diagnostic) -> list[Line]:
    """`path:line:column: what is wrong`, the line with a mark under the place, and the hint."""
    lines: list[Line] = [[Styled(str(diagnostic), "yellow" if diagnostic.rule else "bold red")]]
    place = diagnostic.place
    if place and place.offset is not None and not diagnostic.rule:
        text = place.line_text.replace("\t", " ")
        start = max(0, place.column - _EXCERPT_WIDTH + 30)
        lead = "    …" if start else "    "
        lines.append([lead, text[start : start + _EXCERPT_WIDTH], "…" if len(text) > start + _EXCERPT_WIDTH else ""])
        lines.append([" " * width(plain([lead, text[start : place.column - 1]])), Styled("^", "bold red")])
    if diagnostic.hint:
        lines.append(["  ", Styled("hint: ", "bold"), diagnostic.hint])
    return lines


def diagnostic_json(diagnostic: Diagnostic) -> dict[str, object]:
    """An error or a warning as JSON. The parts of its place that are unknown are null."""
    place = diagnostic.place
    position = place if place and place.offset is not None else None
    return {
        "path": place and place.source.path,
        "line": position and position.line,
        "column": position and position.column,
        "rule": diagnostic.rule or None,
        "message": diagnostic.message,
        "hint": diagnostic.hint,
    }
