"""Bounds on how far an edit of figures can move a top, which hold under every setting of the house events.

    T or A G;   G and B C Flag;        A rises by 2%, B by 1% and C by 3%

Move the figures from their old values to their new ones at a steady pace. At each moment, the logarithm of the top's
probability grows by at most the growth of the events that are critical: those without which the top would not be
failed. Every reason for the top's failure contains all critical events. So the top grows by at most as much as the
reason that grows most, which here is B and C, with 1.01 × 1.03. A house event does not grow, whatever its setting.

Under negation a reason also has events that work, and these count with the growth of their probability to work. Where
the order of failures matters, no run becomes more likely than by the growth of all edited events together.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from dftcheck.diff.scope.house_events import open_house_events
from dftcheck.diff.scope.reach import changed_elements, reached_by
from dftcheck.model.distributions import Constant, Distribution, Exponential, Frequency, Glm, PeriodicTest, Weibull
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.tree import FaultModel


class EventGrowth(NamedTuple):
    """The most by which an edit makes the two states of an event more likely, at any time up to the mission time."""

    failed: float  # the logarithm of the factor, and at least 0
    working: float  # the same
    shift: float  # the most by which its probability moves, up or down, as a difference


class Growth:
    """How much more likely the elements of `after` can be to be failed than those of `before`, up to a time.

    Both models have their house events open. Where they differ in more than the figures that this class knows, every
    bound is infinite.
    """

    def __init__(self, before: FaultModel, after: FaultModel, time: float) -> None:
        self._model = before
        self._events = {name: _event_growth(name, before, after, time) for name in changed_elements(before, after)}
        self._by_gates = _GrowthByGates(before, self._events) if before.is_boolean else None

    def most_factor(self, element: str, *, counts_earlier_failures: bool) -> float:
        """The most by which the value of a top can be multiplied.

        `counts_earlier_failures` says that its measure also counts a failure that has been put right again.
        """
        edited = self._edited_below(element)
        if any(math.isinf(self._events[name].failed + self._events[name].working) for name in edited):
            return math.inf
        if self._by_gates and not counts_earlier_failures:
            # Each term of a frequency has one initiator as a factor, whether or not that is critical.
            initiators = (self._events[name].failed for name in edited if name in self._model.initiators)
            return _exp(self._by_gates.growth(element, is_failed=True) + max(initiators, default=0.0))
        if not all(self._fails_at_most_once(name) for name in edited):
            return math.inf
        return _exp(math.fsum(self._events[name].failed + self._events[name].working for name in edited))

    def most_shift(self, element: str) -> float:
        """The most by which the probability of a top without initiators can move, up or down, as a difference."""
        return math.fsum(self._events[name].shift for name in self._edited_below(element))

    def _edited_below(self, element: str) -> Collection[str]:
        return self._by_gates.edited_below(element) if self._by_gates else self._events.keys()

    def _fails_at_most_once(self, name: str) -> bool:
        law = self._model.events[name].distribution
        return name not in self._model.maintained and isinstance(law, Constant | Exponential | Frequency)


class _GrowthByGates:
    """Bounds on the growth of the reasons for which each element of a Boolean model is failed, or works."""

    def __init__(self, model: FaultModel, events: Mapping[str, EventGrowth]) -> None:
        self._events = events
        # A new gate, or an inspection, has no place among the model's elements, and is taken to bear on them all.
        self._elsewhere = frozenset(name for name in events if name not in model.parents)
        self._edited: dict[str, frozenset[str]] = {}
        self._growth: dict[tuple[str, bool], float] = {}
        reached = reached_by(events, model)
        for name in (name for name in model.bottom_up if name in reached):
            below = (self._edited.get(child, ()) for child in model.inputs_of(name))
            self._edited[name] = edited = frozenset(events.keys() & {name}).union(*below)
            for is_failed in True, False:
                if name in model.initiators:
                    growth = 0.0
                elif name in events:
                    growth = events[name].failed if is_failed else events[name].working
                else:
                    # An event that several inputs share counts only once.
                    of_all = math.fsum(max(events[own].failed, events[own].working) for own in edited)
                    growth = min(self._of_gate(model.gates[name], is_failed), of_all)
                self._growth[name, is_failed] = growth

    def growth(self, element: str, *, is_failed: bool) -> float:
        return self._growth.get((element, is_failed), 0.0)

    def edited_below(self, element: str) -> frozenset[str]:
        return self._edited.get(element, frozenset()) | self._elsewhere

    def _of_gate(self, gate: Gate, is_failed: bool) -> float:
        def growths(*, is_failed: bool) -> list[float]:
            return [self.growth(name, is_failed=is_failed) for name in gate.inputs]

        count = len(gate.inputs)
        if gate.kind.is_static:
            needed = gate.threshold if is_failed else count - gate.threshold + 1
            return _sum_of_largest(growths(is_failed=is_failed), needed)
        if gate.kind in (GateKind.NOT, GateKind.NOR):
            return _sum_of_largest(growths(is_failed=not is_failed), count if is_failed else 1)
        # For any other gate, the states of all its inputs are a reason.
        return math.fsum(map(max, growths(is_failed=True), growths(is_failed=False)))


def _sum_of_largest(numbers: Iterable[float], count: int) -> float:
    return math.fsum(sorted(numbers, reverse=True)[:count])


def _exp(logarithm: float) -> float:
    return math.exp(logarithm) if logarithm < 700 else math.inf


_UNBOUNDED = EventGrowth(math.inf, math.inf, math.inf)


def _event_growth(name: str, before: FaultModel, after: FaultModel, time: float) -> EventGrowth:
    """The growth of an element that differs between two models. Only some edits of an event's figures have a bound."""
    old, new = before.events.get(name), after.events.get(name)
    if old is None or new is None or before.inspections_of.get(name) != after.inspections_of.get(name):
        return _UNBOUNDED
    same_figures = replace(old, distribution=new.distribution, dorm=new.dorm, repair=new.repair)
    if replace(same_figures, uncertainty=new.uncertainty) != new or _is_house_event(old, new):
        return _UNBOUNDED
    is_inspected = name in before.inspections_of
    match old.distribution, new.distribution:
        case Exponential(old_rate, phases), Exponential(new_rate, new_phases) if phases == new_phases:
            if (phases > 1 and name in before.maintained) or (is_inspected and old.repair != new.repair):
                return _UNBOUNDED
            rates = [(old_rate, new_rate)]
            if not before.is_boolean:
                rates.append((old_rate * old.dorm, new_rate * new.dorm))
            growth = _rate_growth(rates, time, phases=phases, waits_for_repair=is_inspected and bool(old.repair))
            return _with_repair_growth(growth, old.repair, new.repair, max(old_rate, new_rate) * time)
        case ours, theirs if old.repair == new.repair and (before.is_boolean or old.dorm == new.dorm):
            return _law_growth(ours, theirs, time)
    return _UNBOUNDED


def _is_house_event(*versions: Event) -> bool:
    return any(open_house_events(FaultModel({event.name: event}, {}, tops={})) for event in versions)


def _law_growth(old: Distribution, new: Distribution, time: float) -> EventGrowth:
    """The growth of an event of which only the distribution has changed."""
    match old, new:
        case _ if old == new:
            return EventGrowth(0.0, 0.0, 0.0)
        case Constant(p), Constant(q):
            return EventGrowth(_log_growth(p, q), _log_growth(1 - p, 1 - q), abs(q - p))
        case Frequency(frequency, unit), Frequency() as theirs:
            return EventGrowth(_log_growth(frequency, theirs.per(unit)), 0.0, math.inf)
        case Weibull(shape, scale, shift), Weibull() as theirs if replace(theirs, scale=scale) == old:
            # It is exponential on a clock that runs as time to the power of the shape.
            ages = [max(time - shift, 0.0) / own for own in (scale, theirs.scale)]
            old_hazard, new_hazard = (_exp(shape * math.log(age)) if age else 0.0 for age in ages)
            if old_hazard and math.isfinite(old_hazard + new_hazard):
                return _rate_growth([(old_hazard, new_hazard)], 1.0)
        case Glm(demand, rate, repair), Glm() as theirs if repair == theirs.repair:
            of_rate = _rate_growth([(rate, theirs.rate)], time)
            of_demand = _law_growth(Constant(demand), Constant(theirs.demand), time)
            return EventGrowth(*(first + second for first, second in zip(of_rate, of_demand, strict=True)))
        case PeriodicTest(rate, period, first_test, repair), PeriodicTest() as theirs:
            if old == replace(theirs, rate=rate) == PeriodicTest(rate, period, first_test, repair):
                return _rate_growth([(rate, theirs.rate)], time, waits_for_repair=math.isfinite(repair))
    return _UNBOUNDED


def _rate_growth(
    rates: Sequence[tuple[float, float]], time: float, *, phases: int = 1, waits_for_repair: bool = False
) -> EventGrowth:
    """The growth of an event whose old and new failure rates are these pairs: active, and perhaps dormant.

    An event that `waits_for_repair` until a visit can be better off later for having failed earlier. That gains it at
    most the probability of having failed at all.
    """
    allowance = time * max(map(max, rates)) if waits_for_repair and any(old != new for old, new in rates) else 0.0
    failed = phases * max(_log_growth(old, new) for old, new in rates)
    working = time * max(max(old - new, 0.0) for old, new in rates)
    return EventGrowth(failed + allowance, working + allowance, time * max(abs(new - old) for old, new in rates))


def _with_repair_growth(growth: EventGrowth, old_repair: float, new_repair: float, hazard: float) -> EventGrowth:
    """The growth of an event with its new repair rate as well. `hazard` is its failure rate times the mission time."""
    if old_repair == new_repair:
        return growth
    working = hazard if new_repair > old_repair else 0.0
    return EventGrowth(
        growth.failed + _log_growth(new_repair, old_repair), growth.working + working, growth.shift + hazard
    )


def _log_growth(old: float, new: float) -> float:
    """The logarithm of the factor by which a number has risen, or 0 if it has not."""
    if new <= old:
        return 0.0
    return math.log(new / old) if old else math.inf
