"""From an expression to a basic event. A known distribution is recognised in each of its usual spellings."""

from dataclasses import replace
from decimal import Decimal

from dftcheck.formats.attributes import check_value
from dftcheck.formats.numbers.arithmetic import calculate, rounded
from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.formats.open_psa.figures.values import Line, Value, number, operation
from dftcheck.model.distributions import Constant, Curve, Distribution, Exponential, Glm, PeriodicTest, Weibull
from dftcheck.model.elements import Event
from dftcheck.runtime.errors import InputError, Place


def event_with(value: Value, event: Event, place: Place) -> Event:
    """A copy of `event` whose probability of being failed at the mission time is `value`. Errors go to `place`."""
    try:
        distribution = _distribution(value.mean)
        uncertainty = value.formula() if value.at_means else None
    except BadFigure as problem:
        raise InputError.at(place, problem.message, problem.hint) from None
    if isinstance(distribution, Constant):
        check_value("prob", distribution.probability, lambda _: place)
    if isinstance(distribution, Glm) and not distribution.demand:  # as Galileo says it
        event, distribution = replace(event, repair=distribution.repair), Exponential(distribution.rate)
    return replace(event, distribution=distribution, uncertainty=uncertainty)


def _distribution(value: Value) -> Distribution:
    """The distribution that an expression without deviates states: a known one if possible, or else a curve."""
    while value.operator == "mul":  # drop factors of 1
        other_factors = [factor for factor in value.operands if factor.number != 1]
        if len(other_factors) != 1:
            break
        value = other_factors[0]
    if value.line and not value.line.slope:
        return Constant(rounded(value.line.start))
    return _built_in(value) or _of_hazard(_hazard(value)) or Curve(value.formula())


def _built_in(value: Value) -> Distribution | None:
    """The distribution of a Weibull, a GLM or a periodic test with constant figures, or None for anything else.

    Where its time runs faster or slower than the mission's, the figures are scaled to match.
    """
    if value.operator not in ("Weibull", "GLM", "periodic-test"):
        return None
    figures = [operand.number for operand in value.operands[:-1] if operand.number is not None]
    clock = value.operands[-1].line
    if len(figures) < len(value.operands) - 1 or not clock or clock.slope <= 0:
        return None
    if value.operator == "Weibull":
        scale, shape, shift = figures
        return _weibull(scale, shape, Line(calculate("sub", (clock.start, shift)), clock.slope))
    if clock.start:
        return None

    def rate(figure: Decimal) -> float:
        return rounded(calculate("mul", (figure, clock.slope)))

    def span(figure: Decimal) -> float:
        return rounded(calculate("div", (figure, clock.slope)))

    if value.operator == "GLM":
        return Glm(rounded(figures[0]), rate(figures[1]), rate(figures[2]))
    if len(figures) == 3:
        return PeriodicTest(rate(figures[0]), span(figures[1]), span(figures[2]))
    if len(figures) == 4:
        return PeriodicTest(rate(figures[0]), span(figures[2]), span(figures[3]), rate(figures[1]))
    working, in_test, repair, period, first, by_test, duration, available, detection, bad_restart = figures
    return PeriodicTest(
        rate=rate(working),
        period=span(period),
        first_test=span(first),
        repair=rate(repair),
        rate_in_test=rate(in_test),
        failure_by_test=rounded(by_test),
        test_duration=span(duration),
        available_in_test=bool(available),
        detection=rounded(detection),
        bad_restart=rounded(bad_restart),
    )


def _hazard(value: Value) -> Value | None:
    """The cumulative hazard H, if the value has the form 1 − exp(−H)."""
    match value:
        case Value("exponential", factors):
            return operation("mul", *factors)
        case Value("sub", (one, Value("exp", (exponent,)))) if one.number == 1:
            return exponent.operands[0] if exponent.operator == "neg" else operation("mul", number(-1), exponent)
    return None


def _of_hazard(hazard: Value | None) -> Distribution | None:
    """The exponential or Weibull distribution that has this cumulative hazard, if there is one."""
    match hazard:
        case Value(line=Line(start, slope)) if not start and slope >= 0:
            return Exponential(rounded(slope))
        case Value("mul", factors) if not all(factor.number != 0 for factor in factors):
            return Exponential(0.0)
        case Value("pow", (Value(line=Line(start, slope)), Value(number=Decimal() as shape))):
            return _weibull(Decimal(1), shape, Line(start, slope)) if not start and slope > 0 and shape > 0 else None
    return None


def _weibull(scale: Decimal, shape: Decimal, age: Line) -> Weibull | None:
    """The Weibull distribution of a component whose age is linear in the mission time, or None if it starts aged."""
    if age.start > 0:  # it has aged before the mission
        return None
    scale, shift = (calculate("div", (figure, age.slope)) for figure in (scale, age.start.copy_abs()))
    return Weibull(rounded(shape), rounded(scale), rounded(shift))
