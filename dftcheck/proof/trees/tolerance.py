"""When two distributions, plans of maintenance, deviates or exposures count as the same: to 12 significant digits.

A probability p near 1 has its information in 1 − p. Under `T not A`, the values 0.9999999999999 and 0.999999999999999
agree to 12 digits, yet the tops are 1e-13 and 1e-15. So 1 − p is compared too, wherever a top can depend on it.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from hashlib import sha256
from typing import NamedTuple, assert_never

from dftcheck.model.distributions import (
    Constant,
    Curve,
    Distribution,
    Exponential,
    Frequency,
    Glm,
    LogNormal,
    Onset,
    PeriodicTest,
    Unspecified,
    Weibull,
    constant_rate,
    markovian,
    onset_of,
)
from dftcheck.model.elements import GateFamily, Inspection
from dftcheck.model.formulas import Formula, Step
from dftcheck.model.graphs import postorder
from dftcheck.model.meaning import meaningful_fields
from dftcheck.model.tree import FaultModel
from dftcheck.proof.results import Aspect, Exposure, Maintenance

_COMMUTATIVE = ("add", "mul", "min", "max", "mean", "and", "or")
# Up to this probability, 12 digits of p fix 1 − p to 11 digits or more.
NEARLY_CERTAIN = 0.9
# The fields of `Glm` and `PeriodicTest` that are probabilities.
_PROBABILITY_FIELDS = ("demand", "failure_by_test", "detection", "bad_restart")


def complement(probability: float) -> Fraction:
    """1 − p exactly, for the decimal that a file gives for p. In floats, 1 − 0.99999 is wrong from the 12th digit."""
    return 1 - Fraction(str(probability))


def depends_on_complements(tree: FaultModel) -> bool:
    """Whether the tree's top may need an event to work, so that its probability can be proportional to 1 − p.

    Negation does that. So do priority gates, spare gates and restrictions, where one failure can prevent another, and
    repair, as a top can fail again only while it works.
    """
    has_other_gates = any(gate.kind.family is not GateFamily.THRESHOLD for gate in tree.gates.values())
    return has_other_gates or bool(tree.restrictions) or tree.recovers


def rounded_probability(probability: float) -> Fraction:
    """A probability with 12 significant digits or, if it is nearly certain, with 12 significant digits of 1 − p."""
    if NEARLY_CERTAIN < probability < 1:
        return 1 - Fraction(f"{float(complement(probability)):.12g}")
    return Fraction(f"{probability:.12g}")


def _rounded(figure: float) -> float:
    """The figure to 12 significant digits, and without a negative zero."""
    return float(f"{figure:.12g}") + 0.0


def _probability_key(figure: float) -> Hashable:
    """A key that is equal for two figures exactly if they agree to 12 digits, and so does their distance from 1."""
    return rounded_probability(figure) if NEARLY_CERTAIN < figure < 1 else _rounded(figure)


def _plainest(distribution: Distribution) -> Distribution:
    """The distribution, with a Weibull of shape 1 and no shift written as the exponential that it is."""
    if isinstance(distribution, Weibull) and distribution.shape == 1 and not distribution.shift:
        return Exponential(1 / distribution.scale)
    return distribution


def _as_maintained_exponential(figures: Exposure) -> Exposure:
    """Rewrite Open-PSA's `GLM` or `periodic-test` as an exponential event with repair or inspection, where it is one.

    That lets it be compared with the same event in Galileo. Any other figures are returned as they are.
    """
    match distribution := figures.distribution:
        case Glm(demand=0) if distribution.rate:
            return replace(
                figures, distribution=Exponential(distribution.rate), maintenance=Maintenance(distribution.repair)
            )
        # The comparison checks that all further figures of the test have their defaults.
        case PeriodicTest(rate, period, first, repair) if (
            rate and repair and distribution == PeriodicTest(rate, period, first, repair)
        ):
            visits = Inspection("", (), period, offset=None if first in (0, period) else first)
            # An infinite rate of repair means that the test itself renews the event, so there is no repair to wait for.
            plan = Maintenance(0.0 if math.isinf(repair) else repair, interval=1, inspections=(visits,))
            return replace(figures, distribution=Exponential(rate), maintenance=plan)
        case _:
            return figures


class _Visits(NamedTuple):
    """The times of periodic visits: `first`, and every `period` from then on."""

    period: float
    first: float

    def are_among(self, other: "_Visits") -> bool:
        """Whether the other plan visits at all these times too. A visit every 4 adds nothing to one every 2."""
        periods_later = _rounded((self.first - other.first) / other.period)
        is_multiple = self.period >= other.period and _rounded(self.period / other.period).is_integer()
        return is_multiple and periods_later >= 0 and periods_later.is_integer()


class _Shape(NamedTuple):
    """A formula whose deviates are numbered in place of their names, and those names in order of first use."""

    steps: tuple[Step, ...]
    deviates: tuple[str, ...]


@lru_cache(maxsize=4096)
def _shape(formula: Formula) -> _Shape:
    """The canonical form of a formula.

    It is the same however the steps are numbered or repeated, and whatever the order within a sum or a product.
    """
    # First equal steps become one. Operands that can swap are sorted by a digest of all that is below them.
    number_of: dict[Step, int] = {}
    new_numbers: list[int] = []
    digests: dict[int, bytes] = {}
    for step in formula.steps:
        operands = [new_numbers[operand] for operand in step.operands]
        if step.operator in _COMMUTATIVE:
            operands.sort(key=digests.__getitem__)
        # Any number in a formula may be a probability that the formula takes from 1.
        value = float(rounded_probability(step.value)) if NEARLY_CERTAIN < step.value < 1 else _rounded(step.value)
        number = number_of.setdefault(Step(step.operator, tuple(operands), value, step.name), len(number_of))
        new_numbers.append(number)
        content = step.operator, value, [digests[operand] for operand in operands]
        digests[number] = sha256(repr(content).encode()).digest()

    # Then the steps are put in the order of a walk from the result, and the deviates are numbered in that order.
    distinct = list(number_of)
    order = postorder(new_numbers[-1:], lambda number: distinct[number].operands)
    place_of = {number: place for place, number in enumerate(order)}
    steps = [distinct[number] for number in order]
    deviates = tuple(dict.fromkeys(step.name for step in steps if step.name))
    numeral_of = {name: str(index) for index, name in enumerate(deviates)}
    canonical = tuple(
        step._replace(
            operands=tuple(place_of[operand] for operand in step.operands), name=numeral_of.get(step.name, "")
        )
        for step in steps
    )
    return _Shape(canonical, deviates)


@dataclass(frozen=True)
class Tolerance:
    """Decides which figures count as equal. Each `of_…` method returns a key that is equal exactly for those.

    With `logic_only`, rates and probabilities are not compared, but cold, warm and hot still differ.
    """

    logic_only: bool = False
    # Whether 1 − p of a `prob` event or a PDEP must agree too. Only `for_trees` switches this off.
    compares_complements: bool = True

    def for_trees(self, *trees: FaultModel) -> "Tolerance":
        """This tolerance for comparing the given trees: 1 − p is compared only if one of them can depend on it."""
        return replace(self, compares_complements=any(map(depends_on_complements, trees)))

    def difference(self, left: Exposure, right: Exposure) -> Aspect | None:
        """The first aspect in which two sets of figures for an event differ, or None.

        Dormancy, blocking and what the event shares with others are not compared here.
        """
        if not left.maintenance.inspections and left == right:
            return None
        if left.extensions != right.extensions:
            return Aspect.EXTENSION
        left, right = _as_maintained_exponential(left), _as_maintained_exponential(right)
        if self.of_distribution(left.distribution) != self.of_distribution(right.distribution):
            return Aspect.DISTRIBUTION
        if self._of_maintenance(left) != self._of_maintenance(right):
            return Aspect.MAINTENANCE
        ours, theirs = (formula and _shape(formula).steps for formula in (left.uncertainty, right.uncertainty))
        return Aspect.UNCERTAINTY if ours != theirs and not self.logic_only else None

    def of_distribution(self, distribution: Distribution) -> Hashable:
        """The key of a distribution.

        All that never fail have one key, and so have all that are failed from the start.
        """
        distribution = _plainest(distribution)
        onset = onset_of(distribution)
        if self.logic_only or onset in (Onset.NEVER, Onset.ALWAYS):
            return onset
        match distribution:
            case Curve(formula):
                return _shape(formula).steps
            case Frequency(frequency, unit):
                return "Frequency", _rounded(frequency), unit
            case Constant(probability):
                return "Constant", _probability_key(probability) if self.compares_complements else _rounded(probability)
            case Exponential() | Weibull() | LogNormal() | Glm() | PeriodicTest() | Unspecified():
                keys: list[Hashable] = [type(distribution).__name__]
                for field in meaningful_fields(distribution):
                    figure = getattr(distribution, field.name)
                    keys.append(_probability_key(figure) if field.name in _PROBABILITY_FIELDS else _rounded(figure))
                return tuple(keys)
            case _:
                assert_never(distribution)

    def _of_maintenance(self, figures: Exposure) -> Hashable:
        """The key of an event's repair and inspections, without the visits that add nothing."""
        distribution, plan = _plainest(figures.distribution), figures.maintenance
        if onset_of(distribution) is Onset.NEVER:
            return None
        if self.logic_only:
            tested = isinstance(distribution, PeriodicTest)
            own_repair = distribution.repair if isinstance(distribution, Glm | PeriodicTest) else 0
            return 0 < (plan.repair or own_repair) < math.inf, tested or bool(plan.inspections)
        periodic = {
            _Visits(_rounded(inspection.period), _rounded(inspection.offset or inspection.period))
            for inspection in plan.inspections
            if inspection.period is not None
        }
        needed = (visits for visits in periodic if not any(map(visits.are_among, periodic - {visits})))
        random = (self.of_inspection(inspection) for inspection in plan.inspections if inspection.period is None)
        # Only an event that ages gains from being renewed while it works.
        afresh = plan.afresh and not markovian(distribution)
        return _rounded(plan.repair), plan.interval, frozenset(needed), tuple(sorted(random)), afresh

    def of_inspection(self, inspection: Inspection) -> tuple[int, float]:
        """The key of an inspection that visits at random times."""
        return inspection.phases, _rounded(inspection.rate)

    def deviates(self, formula: Formula | None) -> tuple[str, ...]:
        """The names of a formula's deviates, in an order that is the same for formulas that count as equal."""
        return _shape(formula).deviates if formula else ()

    def of_rate_factor(self, dorm: float | None) -> Hashable:
        """The key of the factor on an event's rate: its `dorm` while it is dormant, or None while it is active."""
        factor = 1.0 if dorm is None else _rounded(dorm)
        return "warm" if self.logic_only and 0 < factor < 1 else factor

    def of_exposure(self, exposure: Exposure) -> Hashable:
        """The key of an exposure. All events that cannot fail just now, and do not age either, have one key."""
        distribution, blocked = _plainest(exposure.distribution), exposure.blocked_by is not None
        if onset_of(distribution) is not Onset.TIMED:
            return self.of_distribution(distribution)
        # A blocked event goes on ageing, which makes a difference later unless it has no memory.
        memoryless = self.logic_only or constant_rate(distribution) is not None
        if exposure.dorm == 0 or (blocked and memoryless):
            return Onset.NEVER
        return (self.of_distribution(distribution), self.of_rate_factor(exposure.dorm), blocked)
