"""Users' text in Markdown. It appears only as code, where no forge reads markup, links, mentions or quick actions."""

import re

from dftcheck.reports.text import printable


def _ticks(text: str, least: int) -> str:
    """A run of at least `least` backticks that is longer than any run in the text."""
    return "`" * max([least, *(len(run) + 1 for run in re.findall("`+", text))])


def code(text: str) -> str:
    """The text as inline code."""
    ticks, padding = _ticks(text, 1), " " if "`" in text else ""
    return f"{ticks}{padding}{printable(text)}{padding}{ticks}"


def code_in_table(text: str) -> str:
    """The text as inline code in the cell of a table."""
    # A table is split at bars before code is recognised. Parsers disagree about a backslash that comes before one.
    return code(re.sub(r"\\(?=\|)", r"\\x5c", text)).replace("|", r"\|")


def fenced(text: str) -> str:
    """The text as a code block."""
    ticks = _ticks(text, 3)
    return f"{ticks}text\n{text}\n{ticks}"
