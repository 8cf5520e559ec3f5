"""Expressions as a shared graph, in which whatever is constant is worked out at once.

<mul> 0.5 <add> 1 3 </add> <system-mission-time/> </mul>   becomes   mul(0.5, 4, time), with the slope 2
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from dftcheck.formats.numbers.arithmetic import COMPARISONS, OPERATIONS, calculate, exact, rounded
from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.model.formulas import DEVIATES, Formula, Step
from dftcheck.model.graphs import postorder


class Line(NamedTuple):
    """A value that is linear in the mission time: start + slope · time."""

    start: Decimal
    slope: Decimal


@dataclass(eq=False, repr=False, slots=True)
class Value:
    """An expression: a number, the mission time, or an operator with its operands. Make one with `operation`."""

    operator: str
    operands: tuple[Value, ...] = ()
    number: Decimal | None = None
    name: str = ""  # of a deviate
    line: Line | None = None  # where it is one
    is_timed: bool = False
    at_means: Value | None = None  # where it has deviates: the same with each at its mean

    @property
    def mean(self) -> Value:
        """The same expression with each deviate at its mean."""
        return self.at_means or self

    def formula(self) -> Formula:
        """The expression as the model stores it, with equal parts shared and numbers rounded to floats."""
        index: dict[Value, int] = {}
        steps: dict[Step, int] = {}
        for value in postorder([self], lambda value: value.operands):
            operands = tuple(index[operand] for operand in value.operands)
            step = Step(value.operator, operands, rounded(value.number) if value.number else 0.0, value.name)
            index[value] = steps.setdefault(step, len(steps))
        return Formula(tuple(steps))


def number(figure: Decimal | int) -> Value:
    return Value("number", number=Decimal(figure), line=Line(Decimal(figure), Decimal(0)))


TIME = Value("time", line=Line(Decimal(0), Decimal(1)), is_timed=True)


def operation(operator: str, *operands: Value, name: str = "") -> Value:
    """An operator applied to operands, and worked out if they are constant. Only a deviate has a `name`.

    Raises `BadFigure` if an operand is out of range, or there is no real value.
    """
    if operator == "ite" and operands[0].number is not None:
        return operands[1 if operands[0].number else 2]
    if operator in ("add", "sub", "mul", "div", "min", "max", "mean") and not operands[1:]:
        return operands[0]
    means = [operand.mean for operand in operands]
    _check_domain(operator, [mean.number for mean in means])
    is_timed = any(operand.is_timed for operand in operands)
    if operator in DEVIATES:
        if is_timed:
            raise BadFigure(f"a <{operator}> of the mission time is not supported", "multiply the deviate by the time")
        return Value(operator, operands, name=name, at_means=_deviate_mean(operator, means))
    numbers = [operand.number for operand in operands if operand.number is not None]
    if len(numbers) == len(operands):
        return number(_constant(operator, numbers))
    if any(operand.at_means for operand in operands):
        return Value(operator, operands, is_timed=is_timed, at_means=operation(operator, *means))
    return Value(operator, operands, line=_line(operator, operands), is_timed=True)


def _constant(operator: str, numbers: Sequence[Decimal]) -> Decimal:
    """The value of an operator whose operands are all numbers."""
    if operator in OPERATIONS:
        return calculate(operator, numbers)
    if operator in COMPARISONS:
        return Decimal(COMPARISONS[operator](*numbers))
    if operator == "pi":
        return exact(math.pi)
    if operator == "exponential":
        return exact(-math.expm1(-rounded(calculate("mul", numbers))))
    from dftcheck.model.formulas.evaluation import apply

    result = float(apply(operator, list(map(rounded, numbers))))
    if not math.isfinite(result):
        raise BadFigure(f"this <{operator}> has no finite value")
    return exact(result)


def _line(operator: str, operands: Sequence[Value]) -> Line | None:
    """The result of an operator as a linear function of the mission time, or None if it is not one."""
    lines = [operand.line for operand in operands if operand.line]
    if len(lines) < len(operands):
        return None
    starts, slopes = [line.start for line in lines], [line.slope for line in lines]
    if operator in ("add", "sub", "neg"):
        return Line(calculate(operator, starts), calculate(operator, slopes))
    sloping = [index for index, slope in enumerate(slopes) if slope]
    if (operator == "mul" and len(sloping) == 1) or (operator == "div" and sloping == [0]):
        return Line(calculate(operator, starts), calculate(operator, [line.slope or line.start for line in lines]))
    return None


def _deviate_mean(kind: str, operands: Sequence[Value]) -> Value:
    """The mean of a deviate with these operands."""
    first, second = operands[:2]
    if kind == "uniform-deviate":
        return operation("div", operation("add", first, second), number(2))
    if kind == "gamma-deviate":
        return operation("mul", first, second)
    if kind == "beta-deviate":
        return operation("div", first, operation("add", first, second))
    if kind == "lognormal-deviate" and len(operands) == 2:
        return operation("exp", operation("add", first, operation("mul", second, second, number(Decimal("0.5")))))
    if kind == "histogram":
        widths = (operation("sub", high, low) for low, high in pairwise([first, *operands[1::2]]))
        areas = (operation("mul", width, height) for width, height in zip(widths, operands[2::2], strict=True))
        return operation("div", operation("add", *areas), operation("sub", operands[-2], first))
    return first


class _Range(Enum):
    """The values that an operand may have."""

    ANY = auto()
    FROM_ZERO = auto()
    ABOVE_ZERO = auto()
    PROBABILITY = auto()


class _Operand(NamedTuple):
    """An operand of a built-in distribution or of a deviate."""

    name: str
    allowed: _Range = _Range.FROM_ZERO


_RATE, _REPAIR_RATE, _TIME, _DEVIATION = map(_Operand, ("rate", "repair rate", "time", "deviation"))
_SCALE, _SHAPE = _Operand("scale", _Range.ABOVE_ZERO), _Operand("shape", _Range.ABOVE_ZERO)
_SCHEDULE = (_Operand("period", _Range.ABOVE_ZERO), _Operand("time of the first test"))
# The operands of the built-in distributions and the deviates, by the operator and the number of its operands.
_OPERANDS: dict[tuple[str, int], tuple[_Operand, ...]] = {
    ("exponential", 2): (_RATE, _TIME),
    ("GLM", 4): (_Operand("probability on demand", _Range.PROBABILITY), _RATE, _REPAIR_RATE, _TIME),
    ("Weibull", 4): (_SCALE, _SHAPE, _Operand("shift"), _TIME),
    ("periodic-test", 4): (_RATE, *_SCHEDULE, _TIME),
    ("periodic-test", 5): (_RATE, _REPAIR_RATE, *_SCHEDULE, _TIME),
    ("periodic-test", 11): (
        _RATE,
        _Operand("rate in the test"),
        _REPAIR_RATE,
        *_SCHEDULE,
        _Operand("probability of failure by the test", _Range.PROBABILITY),
        _Operand("duration"),
        _Operand("availability in the test", _Range.PROBABILITY),
        _Operand("coverage", _Range.PROBABILITY),
        _Operand("probability of a bad restart", _Range.PROBABILITY),
        _TIME,
    ),
    ("normal-deviate", 2): (_Operand("mean", _Range.ANY), _DEVIATION),
    ("lognormal-deviate", 2): (_Operand("mean of the logarithm", _Range.ANY), _DEVIATION),
    ("lognormal-deviate", 3): (
        _Operand("mean"),
        _Operand("error factor", _Range.ABOVE_ZERO),
        _Operand("level", _Range.PROBABILITY),
    ),
    ("gamma-deviate", 2): (_SHAPE, _SCALE),
    ("beta-deviate", 2): (_SHAPE, _SHAPE),
}


def operand_name(operator: str, index: int, count: int) -> str:
    """What the operand at `index` is called when the operator has `count` operands: "period", or just "operand 2"."""
    operands = _OPERANDS.get((operator, count))
    return operands[index].name if operands else f"operand {index + 1}"


def _check_domain(operator: str, figures: Sequence[Decimal | None]) -> None:
    """Raise `BadFigure` if an operand is out of its range. `figures` has None for each that is not constant."""
    for (name, allowed), figure in zip(_OPERANDS.get((operator, len(figures)), ()), figures, strict=False):
        if figure is None or allowed is _Range.ANY:
            continue
        if figure < 0:
            # Files give the two operands of an exponential in either order.
            raise BadFigure(f"<{operator}> has a negative {'rate or time' if operator == 'exponential' else name}")
        if allowed is _Range.ABOVE_ZERO and figure == 0:
            raise BadFigure(f"the {name} of <{operator}> is 0")
        if allowed is _Range.PROBABILITY and figure > 1:
            raise BadFigure(f"the {name} of <{operator}> is above 1")
    match operator, figures:
        case "uniform-deviate", (Decimal() as low, Decimal() as high) if low > high:
            raise BadFigure("the lower bound of <uniform-deviate> is above the upper one")
        case "lognormal-deviate", (_, Decimal() as factor, Decimal() as level) if factor < 1 or not 0.5 < level < 1:
            raise BadFigure("<lognormal-deviate> needs an error factor from 1, and a level between 0.5 and 1")
        case "periodic-test", (_, _, _, Decimal() as period, _, _, Decimal() as duration, *_) if duration > period:
            raise BadFigure("the test of <periodic-test> is longer than its period")
        case "histogram", (first, *bins):
            if any(low >= high for low, high in pairwise(b for b in (first, *bins[::2]) if b is not None)):
                raise BadFigure("the bounds of <histogram> do not rise")
