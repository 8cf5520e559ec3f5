"""One measure of one top over a range of a parameter, and the values at which it crosses a limit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from dftcheck.formats.numbers.units import InHours
from dftcheck.formats.origins import with_parameters
from dftcheck.model.distributions import Frequency
from dftcheck.model.tree import FaultModel
from dftcheck.probability.analysis import answer
from dftcheck.probability.request import Request
from dftcheck.probability.results import OVER_TIME, Analysis, Quantity
from dftcheck.probability.settings import Progress
from dftcheck.runtime.errors import InputError, NoAnswer
from dftcheck.runtime.views import Reported

DEFAULT_STEPS = 11
# Values are rounded to so many digits, so that those which are printed are those which were measured.
_DIGITS = 6
# A range that spans this factor is divided into equal ratios, and not into equal lengths.
_WIDE_RANGE = 100


class Range(NamedTuple):
    """A parameter, and the lowest and the highest value to give it. Either may have been given with a unit."""

    parameter: str
    low: float
    high: float


class Step(NamedTuple):
    """The measure at one value of the parameter."""

    value: float
    measure: float


class Crossing(NamedTuple):
    """Where the measure passes the limit: the nearest value at which it is still at most the limit, to 6 digits."""

    value: float
    measure: float
    # Whether the measure is above the limit for higher values, or else for lower ones.
    rises: bool


@dataclass(frozen=True)
class Sweep(Reported):
    """What a sweep has found. Values with a unit are in hours, or per hour."""

    top: str
    range: Range
    quantity: Quantity
    time: float | None  # None for the steady state and the MTTF
    steps: tuple[Step, ...]
    limit: float | None = None
    # One for each two neighbouring steps that lie on different sides of the limit.
    crossings: tuple[Crossing, ...] = ()
    # If the top reads initiators, the unit of time of its frequency and of the limit, such as "year".
    per: str = ""


def sweep(
    model: FaultModel,
    span: Range,
    request: Request,
    *,
    steps: int = DEFAULT_STEPS,
    limit: float | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Measure a model with one top at so many values of a parameter, reading its text again for each.

    The request must need one measure, at one time if it takes any. Raises `NoAnswer` if a value is not exact.
    """
    request = _single_measure(request)
    (quantity,) = request.quantities
    if not span.low < span.high:
        raise InputError.at(None, "a sweep runs from a lower value to a higher one")
    dimensions = {end.dimension for end in (span.low, span.high) if isinstance(end, InHours)}
    if len(dimensions) > 1:
        raise InputError.at(None, "one end of the sweep is a rate, and the other a time")
    if dimensions and any(end and not isinstance(end, InHours) for end in (span.low, span.high)):
        raise InputError.at(None, "only one end of the sweep has a unit", "give a unit to both, or to neither")

    @cache
    def analysis_at(value: float) -> Analysis:
        if progress:
            progress(f"{span.parameter} = {value:g}")
        given = InHours(value, min(dimensions), f"{value:g}") if dimensions else value
        return answer(with_parameters(model, {span.parameter: given}).view(), request)

    def step_at(value: float) -> Step:
        return Step(value, _figure(analysis_at(value), quantity))

    found = tuple(map(step_at, _values(span, steps)))
    per = analysis_at(found[0].value).per
    if per and isinstance(limit, InHours):
        limit = Frequency(float(limit), "hour").per(per)
    crossings = []
    for before, after in pairwise(found):
        if limit is not None and (before.measure > limit) != (after.measure > limit):
            crossings.append(_crossing(before, after, limit, step_at))
    time = request.times[0] if quantity in OVER_TIME else None
    measured = Quantity.FREQUENCY if per else quantity
    return Sweep(next(iter(model.tops)), span, measured, time, found, limit, tuple(crossings), per)


def _single_measure(request: Request) -> Request:
    """The request without the measures that a report adds. Raises `InputError` unless one figure is left."""
    needed = tuple(quantity for quantity in request.quantities if quantity not in request.optional)
    if len(needed) != 1 or (needed[0] in OVER_TIME and len(request.times) != 1):
        raise InputError.at(None, "a sweep follows one figure", "ask for one measure, and give -t once")
    return replace(request, quantities=needed, optional=(), bounds=False)


def _figure(analysis: Analysis, quantity: Quantity) -> float:
    """The exact value of one measure in an analysis at one time."""
    if quantity in OVER_TIME:
        # A top that reads initiators has a frequency in place of a probability.
        points = analysis.points(Quantity.FREQUENCY if analysis.per else quantity)
        figure = points[0].exact_value() if points else None
    else:
        figure = analysis.mttf if quantity is Quantity.MTTF else analysis.steady_state
    if figure is None:
        raise NoAnswer(f'"{analysis.top}" has no {quantity.words}')
    return figure


def _rounded(value: float) -> float:
    return float(f"{value:.{_DIGITS}g}")


def _values(span: Range, count: int) -> list[float]:
    """A list of `count` rising values from one end of the range to the other."""
    low, high = float(span.low), float(span.high)
    shares = [index / (count - 1) for index in range(1, count - 1)]
    if low > 0 and high >= _WIDE_RANGE * low:
        between = (math.exp(math.log(low) * (1 - share) + math.log(high) * share) for share in shares)
    else:
        between = (low * (1 - share) + high * share for share in shares)
    return [low, *sorted(value for value in set(map(_rounded, between)) if low < value < high), high]


def _crossing(before: Step, after: Step, limit: float, step_at: Callable[[float], Step]) -> Crossing:
    """Halve the gap between two steps on either side of the limit, until no rounded value lies between them."""
    rises = after.measure > limit
    # Around 0 there is always a further value with as many digits.
    narrowest = (after.value - before.value) * 1e-12
    while before.value < (middle := _rounded((before.value + after.value) / 2)) < after.value:
        step = step_at(middle)
        before, after = (before, step) if (step.measure > limit) == rises else (step, after)
        if after.value - before.value < narrowest:
            break
    return Crossing(*(before if rises else after), rises)
