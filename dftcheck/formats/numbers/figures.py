"""Numbers as files spell them. One that a float cannot hold is refused, as a rate of 0 means something else."""

import re
import sys

_NUMBER = re.compile(r"[+-]?([0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_RANGE_HINT = "apart from 0, sizes run from 1e-307 to 1e308; choose another unit of time"
_SLIPS = (
    (
        r"(?<=[0-9]),(?=[0-9])|^,(?=[0-9])",
        "a decimal comma",
        "write numbers with a point and no grouping, as in 1234.5",
    ),
    (r",", "a stray comma", "only spaces stand between attributes"),
    (r"[−–—‐‑]", "a typographic dash in a number", "type a plain minus sign: -"),
    (r"[“”„‘’«»]", "curly quotes", "write the number without quotes"),
    (r"%", "a percent sign", "write a fraction: 0.05 for 5%"),
    (r"(?i)\b(?:nan|inf|infinity)\b|∞", "{} is not a finite number", "an event that has always failed is prob=1"),
)


class BadFigure(Exception):
    """What is wrong with a figure, and how far into its text. The reader knows where that text stands."""

    def __init__(self, message: str, hint: str = "", offset: int = 0) -> None:
        super().__init__(message)
        self.message, self.hint, self.offset = message, hint, offset


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text.strip()) is not None


def read_number(text: str) -> float:
    """The value of a plain number. Raises `BadFigure`, with the likely cause, for any other text."""
    match = _NUMBER.fullmatch(text.strip())
    if not match:
        raise not_a_number(text)
    return representable(float(match[0]), is_zero=not match[1].strip("0."))


def representable(value: float, *, is_zero: bool) -> float:
    """Return a float that a number was rounded to. Raises `BadFigure` if it has underflowed or overflowed."""
    if is_zero:
        return 0.0
    if not sys.float_info.min <= abs(value) <= sys.float_info.max:
        raise out_of_range(too_small=abs(value) < 1)
    return value


def out_of_range(*, too_small: bool) -> BadFigure:
    return BadFigure(f"the number is too {'small' if too_small else 'large'} to compute with", _RANGE_HINT)


def not_a_number(text: str, offset: int = 0) -> BadFigure:
    """The error for a text that is no number, with the likeliest cause."""
    return slip_in(text) or BadFigure(
        f'"{text.strip()[:40]}" is not a number',
        "write it as in 0.5 or 2.0e-4; a unit is FIT, /h, /y, h, d or y",
        offset,
    )


def slip_in(text: str) -> BadFigure | None:
    """The error for a well-known slip in a number, such as a decimal comma, or None if the text has none."""
    for pattern, message, hint in _SLIPS:
        if match := re.search(pattern, text):
            return BadFigure(message.format(match[0]), hint, match.start())
    return None


def number_text(value: float) -> str:
    """The shortest text that reads back as the same float."""
    return repr(float(value)).removesuffix(".0")
