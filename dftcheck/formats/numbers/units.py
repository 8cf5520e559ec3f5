"""Units of time and of rate. A model that uses any is in hours, with 8,760 to a year.

A *dimension* is the power of time in a figure: 1 for a time, −1 for a rate and 0 for a probability or a share. A bare
number has None, and fits wherever it stands.
"""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple, Self

from dftcheck.formats.numbers.arithmetic import calculate, exact, rounded
from dftcheck.formats.numbers.figures import BadFigure, is_number, read_number

RATE, PURE, TIME = -1, 0, 1
_NUMBER_WITH_UNIT = re.compile(r"(?ai)(.*[0-9.])\s*+(fit|/\s*+[hy]|[hdy])")


class Unit(NamedTuple):
    """A unit, as the hours in the time that it is made of: a FIT is one failure in 1e9 hours."""

    symbol: str
    dimension: int
    hours: int

    def in_hours(self, number: Decimal) -> Decimal:
        """A number in this unit, as hours or as a rate per hour."""
        return calculate("mul" if self.dimension == TIME else "div", [number, Decimal(self.hours)])


UNITS = {
    unit.symbol.lower(): unit
    for unit in (
        Unit("FIT", RATE, 10**9),
        Unit("/h", RATE, 1),
        Unit("/y", RATE, 8760),
        Unit("h", TIME, 1),
        Unit("d", TIME, 24),
        Unit("y", TIME, 8760),
    )
}
UNITS_HINT = "the units are FIT, /h and /y for a rate, and h, d and y for a time"


class InHours(float):
    """A value that was given with a unit, as in `--set workshop=2d`. As a float it is in hours, or per hour."""

    dimension: int
    text: str

    def __new__(cls, value: float, dimension: int = PURE, text: str = "") -> Self:
        given = super().__new__(cls, value)
        given.dimension, given.text = dimension, text
        return given


def unit_named(symbol: str) -> Unit:
    """The unit that the grammar has matched, in any letter case."""
    return UNITS["".join(symbol.lower().split())]


def split_unit(text: str) -> tuple[str, Unit] | None:
    """The number and the unit of a text such as `500FIT`, or None if the text is anything else."""
    match = _NUMBER_WITH_UNIT.fullmatch(text.strip())
    return (match[1], unit_named(match[2])) if match and is_number(match[1]) else None


def read_given(text: str) -> float:
    """The value of a number that may end in a unit: an `InHours` if it does. Raises `BadFigure` for any other text."""
    if (split := split_unit(text)) is None:
        return read_number(text)
    number, unit = split
    return InHours(rounded(unit.in_hours(exact(number))), unit.dimension, f"{number}{unit.symbol}")


def dimension_words(dimension: int) -> str:
    """A dimension for a message, such as "a rate"."""
    return {RATE: "a rate", PURE: "a plain number", TIME: "a time"}.get(dimension, f"a time to the power {dimension}")


def check_dimension(found: int | None, wanted: int, subject: str) -> None:
    """Raise `BadFigure` unless a value of the dimension `found` can stand for `subject`, such as an attribute."""
    if found is None or found == wanted:
        return
    hints = {RATE: "write it in FIT, /h or /y", TIME: "write it in h, d or y", PURE: "leave out the unit"}
    hint = hints[wanted]
    if subject == "repair" and found == TIME:
        hint = "give the time to repair as mttr"
    elif wanted == RATE and found == TIME:
        hint += "; a mean time to failure of 10y is the rate 1/10y"
    elif wanted == PURE:
        hint += "; in a product of a rate and a time, give a unit to both"
    raise BadFigure(f"{subject} is {dimension_words(wanted)}, but this is {dimension_words(found)}", hint)


def dimension_of(operation: str, dimensions: Sequence[int | None], values: Sequence[Decimal]) -> int | None:
    """The dimension of the result of an operation on these values. Raises `BadFigure` if their units do not agree."""
    known = [dimension for dimension in dimensions if dimension is not None]
    if not known:
        return None
    first, *others = (dimension or PURE for dimension in dimensions)
    if operation == "mul":
        return first + sum(others)
    if operation == "div":
        return first - sum(others)
    if operation == "pow":
        power = first * values[1]
        if others != [PURE] or power != power.to_integral_value() or abs(power) > 100:
            raise BadFigure("this power has no unit that makes sense", "raise only plain numbers to such a power")
        return int(power)
    if len(set(known)) > 1:
        first_kind, second_kind, *_ = map(dimension_words, dict.fromkeys(known))
        raise BadFigure(f"{first_kind} and {second_kind} cannot be added or subtracted", "check their units")
    return known[0]
