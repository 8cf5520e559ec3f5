"""The usual fault-tree symbols, each hanging from the origin."""

from xml.etree.ElementTree import Element

from dftcheck.diff.review.sketch import Symbol
from dftcheck.reports.markup import tag

_AND = "M-18 34V18a18 18 0 0 1 36 0V34Z"
_OR = "M-18 35Q-19 10 0 0Q19 10 18 35Q0 23-18 35Z"
_XOR = "M-18 30Q-19 9 0 0Q19 9 18 30Q0 18-18 30Z"
# The bubble of a negated output, with a lower shape to go under it.
_BUBBLE = "M0 0a3.5 3.5 0 0 1 0 7a3.5 3.5 0 0 1 0-7Z"
_BOX = "M-27 0h54v34h-54Z"

# The outline, further lines, and the baseline of the badge.
_SHAPES = {
    Symbol.EVENT: ("M0 0a12 12 0 0 1 0 24a12 12 0 0 1 0-24Z", "", 16),
    Symbol.HOUSE: ("M0 0L12 9V24H-12V9Z", "", 19),
    Symbol.FOLDED: ("M0 0L15 12L0 24L-15 12Z", "", 16),
    Symbol.AND: (_AND, "", 0),
    Symbol.OR: (_OR, "", 0),
    Symbol.VOTE: (_OR, "", 23),
    Symbol.NOT: (f"{_BUBBLE}M0 7L15 34H-15Z", "", 0),
    Symbol.XOR: (_XOR, "M-18 36Q0 24 18 36", 0),
    Symbol.NAND: (f"{_BUBBLE}M-18 34V25a18 18 0 0 1 36 0V34Z", "", 0),
    Symbol.NOR: (f"{_BUBBLE}M-18 35Q-19 15 0 7Q19 15 18 35Q0 23-18 35Z", "", 0),
    Symbol.IFF: (_BOX, "M-12 14h24M-12 20h24M-8 10l-8 7l8 7M8 10l8 7l-8 7", 0),
    Symbol.IMPLY: (_BOX, "M-14 14h26M-14 20h26M8 10l8 7l-8 7", 0),
    Symbol.CARDINALITY: (_BOX, "", 21),
    Symbol.PAND: (_AND, "M-18 34L0 0L18 34", 29),
    Symbol.POR: (_OR, "M-11 30L0 0L11 30", 25),
    Symbol.SPARE: (_BOX, "M-27 20h54M-10 20v14M-4 24h8v6h-8ZM13 24h8v6h-8Z", 14),
    Symbol.DEPENDENCY: ("M-18 0h45v34h-45l-11-17Z", "", 21),
    Symbol.SEQ: (_BOX, "M-17 25h34l-6-4m6 4l-6 4", 15),
    Symbol.MUTEX: (_BOX, "M-17 25h10M7 25h10M-4 21l8 8m0-8l-8 8", 15),
    Symbol.INSPECTION: (_BOX, "M-2 20a4 4 0 0 1 0 8a4 4 0 0 1 0-8M1 27l6 4", 15),
}
_MOST_BADGE_INSIDE = 3


def symbol(kind: Symbol, badge: str) -> list[Element]:
    """The SVG elements of a symbol, with its `badge`: a short text such as "2/3"."""
    outline, lines, baseline = _SHAPES[kind]
    parts = [tag("path", d=outline, class_=f"symbol {kind}")]
    if lines:
        parts.append(tag("path", d=lines, class_="detail"))
    if kind is Symbol.VOTE and len(badge) > _MOST_BADGE_INSIDE:
        parts.append(tag("text", badge, x=-22, y=baseline, class_="badge end"))
    elif badge:
        parts.append(tag("text", badge, x=2 if kind is Symbol.DEPENDENCY else 0, y=baseline, class_="badge middle"))
    return parts


def transfer(number: int) -> list[Element]:
    """The SVG elements of a transfer triangle with this number."""
    return [
        tag("path", d="M0 0L16 24H-16Z", class_="symbol transfer"),
        tag("text", str(number), y=21, class_="badge middle" if number < 100 else "badge middle tiny"),
    ]
