"""Expressions as a shared graph, in which whatever is constant is worked out at once.

<mul> 0.5 <add> 1 3 </add> <system-mission-time/> </mul>   becomes   mul(0.5, 4, time), with the slope 2
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from dftcheck.formats.numbers.arithmetic import COMPARISONS, OPERATIONS, calculate, exact, rounded
from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.model.formulas import DEVIATES, Formula, Step
from dftcheck.model.graphs import postorder


class Line(NamedTuple):
    """start + slope · time"""

    start: Decimal
    slope: Decimal


@dataclass(eq=False, repr=False, slots=True)
class Value:
    operator: str
    operands: tuple[Value, ...] = ()
    number: Decimal | None = None
    name: str = ""  # of a deviate
    line: Line | None = None  # where it is one
    is_timed: bool = False
    at_means: Value | None = None  # where it has deviates: the same with each at its mean

    @property
    def mean(self) -> Value:
        return self.at_means or self

    def formula(self) -> Formula:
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
    """Raises `BadFigure` where it has no value. Only a deviate has a name."""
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


# For each operand in turn: its name, after > if it must be above 0, ? if it is a probability, and * if it is free.
_TESTED = (">period", "time of the first test")
_DOMAINS = {
    ("exponential", 2): ("rate or time", "rate or time"),
    ("GLM", 4): ("?probability on demand", "rate", "repair rate", "time"),
    ("Weibull", 4): (">scale", ">shape", "shift", "time"),
    ("periodic-test", 4): ("rate", *_TESTED, "time"),
    ("periodic-test", 5): ("rate", "repair rate", *_TESTED, "time"),
    ("periodic-test", 11): (
        *("rate", "rate in the test", "repair rate", *_TESTED, "?probability of failure by the test", "duration"),
        *("?availability in the test", "?coverage", "?probability of a bad restart", "time"),
    ),
    ("normal-deviate", 2): ("*mean", "deviation"),
    ("lognormal-deviate", 2): ("*mean", "deviation"),
    ("lognormal-deviate", 3): ("mean", ">error factor", "?level"),
    ("gamma-deviate", 2): (">shape", ">scale"),
    ("beta-deviate", 2): (">shape", ">shape"),
}


def _check_domain(operator: str, figures: Sequence[Decimal | None]) -> None:
    """Of the operands that are constant."""
    for domain, figure in zip(_DOMAINS.get((operator, len(figures)), ()), figures, strict=False):
        if figure is None or domain[0] == "*":
            continue
        if figure < 0:
            raise BadFigure(f"<{operator}> has a negative {domain.lstrip('>?')}")
        if (domain[0] == ">" and figure == 0) or (domain[0] == "?" and figure > 1):
            raise BadFigure(f"the {domain[1:]} of <{operator}> is {'0' if figure == 0 else 'above 1'}")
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
