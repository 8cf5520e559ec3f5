"""Fitting text into a picture without knowing the reader's font."""

import re
from functools import cache

from dftcheck.diff.review.sketch import SketchNode
from dftcheck.reports.text import printable, width

FONTS = 'Helvetica, Arial, "Liberation Sans", sans-serif'
NAME_SIZE = 12
NOTE_SIZE = 10.5
_WIDEST_NAME = 132
_MOST_LINES = 3
# Far more than the lines can hold.
_MOST_CHARACTERS = 200


def text_width(text: str, size: float) -> float:
    """Estimate the width of the text in pixels, on the generous side for the usual sans-serif fonts."""
    return size * sum(map(_character_width, text))


@cache
def _character_width(character: str) -> float:
    """The rough width of a character, as a share of the font size."""
    if character in "mwMW@%&" or width(character) > 1:
        return 1.0
    if character in " .,:;'!|iljI()[]/":
        return 0.34
    return 0.73 if character.isupper() else 0.61


def text_lines(text: str, size: float, widest: float = _WIDEST_NAME) -> list[str]:
    """A name or a label on a few lines, broken between words where it has any. A very long one is cut short."""
    lines: list[str] = []
    rest = printable(text[:_MOST_CHARACTERS])
    while len(lines) < _MOST_LINES - 1 and (end := _fitting(rest, size, widest)) < len(rest):
        breaks = [match.start() for match in re.finditer(r"(?<=[ _./-])|(?<=[a-z])(?=[A-Z])", rest[: end + 1])]
        end = next((index for index in reversed(breaks) if end // 3 < index <= end), end)
        lines.append(rest[:end])
        rest = rest[end:]
    return [*lines, shortened(rest, size, widest)] if rest else lines


def shortened(text: str, size: float, widest: float = _WIDEST_NAME) -> str:
    """Fit the text on one line, ending it with "…" if it is too long."""
    text = printable(text[:_MOST_CHARACTERS])
    end = _fitting(text, size, widest)
    return text if end == len(text) else f"{text[: end - 1]}…"


def _fitting(text: str, size: float, widest: float) -> int:
    """How many characters of the text fit on a line of `widest` pixels."""
    used = 0.0
    for index, character in enumerate(text):
        used += size * _character_width(character)
        if used > widest:
            return index
    return len(text)


def constraint_note(node: SketchNode) -> str:
    """The note "◂ Name" for a dependency, restriction or inspection that acts on the node, and is drawn elsewhere."""
    if len(node.subject_to) > 1:
        return f"◂ {shortened(node.subject_to[0], NOTE_SIZE)} +{len(node.subject_to) - 1}"
    return f"◂ {shortened(node.subject_to[0], NOTE_SIZE)}" if node.subject_to else ""


def tooltip(node: SketchNode) -> str:
    statement = f"{node.name} {node.definition[:500]}".strip() or node.symbol.upper()
    return f"{statement} ({node.label[:500]})" if node.label else statement
