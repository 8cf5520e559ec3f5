"""The expressions of basic events, as Open-PSA."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, assert_never

from dftcheck.formats.numbers.figures import number_text
from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import (
    Constant,
    Curve,
    Distribution,
    Exponential,
    Frequency,
    Glm,
    LogNormal,
    PeriodicTest,
    Unspecified,
    Weibull,
    constant_rate,
)
from dftcheck.model.elements import Event
from dftcheck.model.formulas import Formula
from dftcheck.model.tree import Tree

_TIME = "<system-mission-time/>"
# A longer part of a formula becomes a parameter, as does one that is used again and is longer than a call or two.
_LONG, _WORTH_SHARING = 1000, 200


class Parameter(NamedTuple):
    """A parameter that the writer adds, for a deviate, a frequency or a long part of a formula."""

    identifier: str
    deviate: str  # its name, if it is one
    expression: str
    unit: str = ""


def as_distribution(event: Event, tree: Tree) -> Distribution | None:
    """The distribution that states an event together with its maintenance, or None if Open-PSA has none."""
    inspections = tree.inspections_of.get(event.name, ())
    if not inspections and not event.repair:
        return event.distribution
    if (rate := constant_rate(event.distribution)) is None or inspections[1:]:
        return None
    if not inspections:
        return Glm(0, rate, event.repair)
    period = inspections[0].period
    return PeriodicTest(rate, period, period, event.repair or math.inf) if period else None


def built_in(distribution: Distribution) -> str | None:
    """The XML of a distribution, or None if the format has no such one.

    It is empty for an event without figures, and for a curve, which `Formulas` writes.
    """
    match distribution:
        case Constant(probability):
            return _float(probability)
        case Exponential(rate, 1):
            return _timed("exponential", rate)
        case Weibull(shape, scale, shift):
            return _timed("Weibull", scale, shape, shift)
        case Glm(demand, rate, repair):
            return _timed("GLM", demand, rate, repair)
        case PeriodicTest():
            return _periodic_test(distribution)
        case Unspecified() | Curve():
            return ""
        case Exponential() | LogNormal() | Frequency():
            return None
        case _:
            assert_never(distribution)


def _periodic_test(test: PeriodicTest) -> str:
    """The shortest of the three forms of <periodic-test> that states this test."""
    shortest = PeriodicTest(test.rate, test.period, test.first_test)
    if test == shortest:
        return _timed("periodic-test", test.rate, test.period, test.first_test)
    if test == replace(shortest, repair=test.repair):
        return _timed("periodic-test", test.rate, test.repair, test.period, test.first_test)
    schedule = test.period, test.first_test, test.failure_by_test, test.test_duration
    quality = test.available_in_test, test.detection, test.bad_restart
    return _timed("periodic-test", test.rate, test.rate_in_test, test.repair, *schedule, *quality)


def _timed(tag: str, *figures: float) -> str:
    """The XML of a built-in distribution with these figures, over the mission time."""
    return f"<{tag}>{''.join(map(_float, figures))}{_TIME}</{tag}>"


def _float(value: float) -> str:
    return f'<float value="{number_text(value)}"/>'


class Formulas:
    """Writes formulas as XML. Each deviate becomes a parameter, so that the events that share it still do."""

    def __init__(self, events: Iterable[Event]) -> None:
        self.parameters: dict[str, Parameter] = {}
        self._taken = {name for event in events if event.uncertainty for name in event.uncertainty.deviates}

    def _parameter(self, deviate: str, expression: str) -> Parameter:
        """The parameter for an expression, made when it is first needed. `deviate` is its name, if it is one."""
        if (key := deviate or expression) not in self.parameters:
            is_plain = re.fullmatch(r"[A-Za-z_]\w*(-\w+)*", deviate, re.ASCII)
            identifier = deviate if is_plain else fresh_name(f"part{len(self.parameters) + 1}", self._taken)
            self.parameters[key] = Parameter(identifier, deviate, expression)
        return self.parameters[key]

    def frequency(self, initiator: str, expression: str, unit: str) -> str:
        """The XML of an initiator's frequency: a reference to a new parameter in a unit of rate."""
        taken = self._taken | {parameter.identifier for parameter in self.parameters.values()}
        identifier = fresh_name(f"{initiator}-frequency", taken)
        self.parameters[f"<{identifier}"] = Parameter(identifier, "", expression, unit)
        return f'<parameter name="{identifier}"/>'

    def text(self, formula: Formula) -> str:
        """The XML of a formula. The parameters that it refers to are added to `parameters`."""
        uses = Counter(operand for step in formula.steps for operand in step.operands)
        texts: list[str] = []
        for index, step in enumerate(formula.steps):
            operands = [texts[operand] for operand in step.operands]
            if step.operator == "histogram":
                operands[1:] = (f"<bin>{x}{y}</bin>" for x, y in zip(operands[1::2], operands[2::2], strict=True))
            text = f"<{step.operator}>{''.join(operands)}</{step.operator}>"
            if step.operator in ("number", "time"):
                text = _TIME if step.operator == "time" else _float(step.value)
            elif step.name or len(text) > (_WORTH_SHARING if uses[index] > 1 else _LONG):
                text = f'<parameter name="{self._parameter(step.name, text).identifier}"/>'
            texts.append(text)
        return texts[-1]
