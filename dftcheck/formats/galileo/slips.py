"""Warnings about figures that are valid as they are written, but were probably meant in another unit."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from dftcheck.formats.caveats import likewise
from dftcheck.formats.numbers.figures import number_text
from dftcheck.formats.numbers.formulas import Amount
from dftcheck.formats.numbers.units import PURE, RATE
from dftcheck.runtime.errors import Diagnostic, Place

# No real component fails more often than this in an hour. A bare rate above it was meant in FIT, or per year.
_HIGHEST_RATE_PER_HOUR = 0.01
# A failure rate below this suggests a model in hours, where few repairs are done in less than half an hour.
_RATE_OF_A_MODEL_IN_HOURS = 1e-3
_FASTEST_REPAIR_PER_HOUR = 2


class _BareFigure(NamedTuple):
    """A time or a rate that is written without a unit."""

    dimension: int
    value: float
    place: Place


class UnitSlips:
    """Watches the times and rates of one model as they are read, and then gives the warnings about their units."""

    def __init__(self) -> None:
        self._dimensions_with_units: set[int] = set()
        self._bare: dict[str, list[_BareFigure]] = {}
        self._divisions: dict[str, Place] = {}

    def note(self, key: str, dimension: int, amount: Amount, place: Place) -> None:
        """Note the value of an attribute that takes this dimension."""
        if dimension != PURE and amount.dimension is not None:
            self._dimensions_with_units.add(dimension)
        elif dimension != PURE and amount.value:
            self._bare.setdefault(key, []).append(_BareFigure(dimension, amount.value, place))

    def note_division(self, parameter: str, place: Place) -> None:
        """Note that a number is divided by a parameter that is called like a unit."""
        self._divisions.setdefault(parameter, place)

    def warnings(self) -> Iterator[Diagnostic]:
        """One warning for each attribute that has bare numbers among figures with units."""
        if not self._dimensions_with_units:
            return
        for name, place in self._divisions.items():
            message = f'/{name} divides by the parameter "{name}" here, and is no unit'
            yield Diagnostic(message, place, "rename the parameter", "bare-number")
        for key, figures in self._bare.items():
            if suspect := [figure for figure in figures if self._is_suspect(key, figure)]:
                counts = "per hour" if suspect[0].dimension == RATE else "in hours"
                message = f"{key}={number_text(suspect[0].value)} has no unit, so it counts {counts}{likewise(suspect)}"
                hint = f"other figures have units; end it in {'FIT, /h or /y' if counts == 'per hour' else 'h, d or y'}"
                yield Diagnostic(message, suspect[0].place, hint, "bare-number")

    def _is_suspect(self, key: str, figure: _BareFigure) -> bool:
        """Whether a bare figure stands out. Data sheets give a small rate per hour, beside times in years."""
        if figure.dimension != RATE or RATE in self._dimensions_with_units:
            return True
        return key == "lambda" and figure.value > _HIGHEST_RATE_PER_HOUR


def repair_like_a_time(name: str, amounts: Mapping[str, Amount], place: Place) -> Iterator[Diagnostic]:
    """A warning if the event's bare `repair`, which is a rate, looks like the hours that a repair takes."""
    repair, rate = amounts["repair"], amounts.get("lambda")
    is_in_hours = rate is not None and (rate.dimension is not None or 0 < rate.value < _RATE_OF_A_MODEL_IN_HOURS)
    if is_in_hours and repair.dimension is None and repair.value >= _FASTEST_REPAIR_PER_HOUR:
        written = number_text(repair.value)
        message = f'repair={written} is a rate, so "{name}" is repaired in a time of {1 / repair.value:.3g} on average'
        hint = f"if a repair takes {written}, write mttr={written}; if the rate is meant, write mttr=1/{written}"
        yield Diagnostic(message, place, hint, "repair-looks-like-time")
