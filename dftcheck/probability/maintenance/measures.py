"""Every measure of a tree that may recover, as results."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from dftcheck.model.tree import Tree
from dftcheck.probability.components.behaviours import Markov, OnlyCounted, Renewed, total_pace
from dftcheck.probability.components.building import Equipment, Workshop
from dftcheck.probability.markov.quadrature import TOLERANCE
from dftcheck.probability.markov.schedules import JUST_AFTER
from dftcheck.probability.measures.availability import Availability, Slot, modules_over
from dftcheck.probability.measures.first_failure import FirstFailure
from dftcheck.probability.measures.split_probability import split_probability_notes
from dftcheck.probability.request import Request
from dftcheck.probability.results import Bounds, Certainty, Importance, LimitReached, Point, Quantity, SolvedChain
from dftcheck.probability.settings import Optimisations, StateLimit
from dftcheck.probability.unmaintained import summary_of
from dftcheck.runtime.errors import NoAnswer, OutOfEffort
from dftcheck.structure.bdd import TooLarge

_FIRST_CUT = 50_000
_MOST_TEETH = 12_000
# A repair may start at a tick, so these crowd towards it.
_SHARES_OF_A_TOOTH = (1 / 64, 1 / 16, 1 / 4, 1 / 2, 3 / 4)
_Result = TypeVar("_Result")


class Recovering:
    # Integrals and collocation are checked against a finer rule, so this is an estimate and not a proof.
    relative_error = 10 * TOLERANCE

    def __init__(self, tree: Tree, request: Request, limit: StateLimit, optimisations: Optimisations) -> None:
        self._tree, self._request, self._limit, self._optimisations = tree, request, limit, optimisations
        self.notes: dict[str, None] = {}
        self._obstacle = ""
        self.notes |= dict.fromkeys(split_probability_notes(tree, request))
        # Importance conditions on rare events, which would magnify what a cut leaves out.
        self._build(None if request.importance else min(_FIRST_CUT, limit.max_states))

    def _build(self, cut_off: int | None) -> None:
        self._cut_off, self._workshop = cut_off, Workshop(self._tree, self._limit, self._optimisations, cut_off)
        self._equipment = self._plain() if self._request.plain else self._workshop.equipment()
        self._availabilities: dict[bool, Availability] = {}
        self._first_failures: dict[tuple[float, float], FirstFailure] = {}

    def _is_settled(self, time: float, value: float, *, is_present: bool) -> bool:
        """Whether unexplored states are too unlikely to show in this probability. If they are not, explore more."""
        for component in self._equipment.components:
            behaviour, cut_off = component.behaviour, self._cut_off
            doubt = behaviour.doubt(time, is_present=is_present) if isinstance(behaviour, Renewed) else 0
            if cut_off and component.cluster and doubt > TOLERANCE / len(self._equipment.components) * value:
                if cut_off >= self._limit.max_states:
                    raise self._limit.exceeded(f'the cluster of "{component.cluster.name}"', cut_off + 1)
                self._build(min(5 * cut_off, self._limit.max_states))
                return False
        return True

    def _plain(self) -> Equipment:
        from dftcheck.probability.components.reference import plain_equipment

        return plain_equipment(self._tree, self._limit)

    def _availability(self, *, for_frequency: bool = False) -> Availability:
        differs = for_frequency and self._equipment.visits_may_fail_top
        if differs not in self._availabilities:
            self._availabilities[differs] = Availability(
                self._equipment, self._limit, for_frequency=differs, simplify=not self._request.importance
            )
        return self._availabilities[differs]

    def _first_failure(self, quantity: Quantity, earliest: float, horizon: float) -> FirstFailure:
        hasty = self._request.hasty and quantity in self._request.optional
        for (known_earliest, known_horizon), known in self._first_failures.items():
            if known_earliest <= earliest and horizon <= known_horizon:
                return known
        try:
            found = FirstFailure(self._equipment, self._limit, horizon, earliest, hasty=hasty)
        except OutOfEffort as problem:
            raise OutOfEffort(f"{problem}; ask for it with --{quantity}") if hasty else problem from None
        self._first_failures[earliest, horizon] = found
        return found

    def _settled(self, compute: Callable[[], _Result], is_settled: Callable[[_Result], bool]) -> _Result:
        """The chains of clusters are at first as small as may do, and are made fuller where that shows."""
        while True:
            try:
                if is_settled(result := compute()):
                    return result
            except OnlyCounted:
                self._optimisations = replace(self._optimisations, counting=False)
                self._build(self._cut_off)

    def points(self, quantity: Quantity, times: Sequence[float]) -> tuple[Point, ...]:
        def is_settled(points: Sequence[Point]) -> bool:
            span = 1 / total_pace(self._equipment.behaviours) if quantity is Quantity.FREQUENCY else 1
            is_present = quantity is not Quantity.UNRELIABILITY
            return all(self._is_settled(p.time, p.value * span, is_present=is_present) for p in points)

        points = self._settled(lambda: self._points(quantity, times), is_settled) if times else ()
        # Only now are bounds final: before, they were those of chains that may have been explored too little.
        if any(point.certainty is Certainty.BOUNDED for point in points):
            return self._final_bounds(points)
        return points

    def _final_bounds(self, points: Sequence[Point]) -> tuple[Point, ...]:
        """Widen bounds by the chance of unexplored states. Raises `LimitReached` with them if a value was asked for."""
        renewed = [behaviour for behaviour in self._equipment.behaviours if isinstance(behaviour, Renewed)]
        widened = []
        for point in points:
            low, high = point.proved_range()
            doubt = sum(behaviour.doubt(point.time, is_present=False) for behaviour in renewed)
            widened.append(Point.bounded(point.time, max(low - doubt, 0.0), min(high + doubt, 1.0)))
        reason = f"the unreliability has only bounds, as {self._obstacle}; --simulate gives an estimate"
        if not self._request.bounds:
            bounds = tuple(Bounds(point.time, *point.proved_range()) for point in widened)
            raise LimitReached(reason, "max-states", self._tree.top, 0, bounds)
        self.notes[reason] = None
        return tuple(widened)

    def _points(self, quantity: Quantity, times: Sequence[float]) -> tuple[Point, ...]:
        self._limit.report(f"computing the {quantity.words}")
        if max(times) * total_pace(self._equipment.behaviours) > 1e300 or max(times) > 1e300:
            raise NoAnswer("rate × time is beyond the range of floating point; ask for --steady-state")
        moments = np.array(times, dtype=float)
        if quantity is Quantity.UNRELIABILITY:
            return self._unreliability(times)
        if quantity is Quantity.FREQUENCY:
            values = self._availability(for_frequency=True).frequency(moments)
            # A Weibull density may start at infinity, and meet a probability of 0. The limit from the right decides.
            if (open_ := np.isnan(values)).any():
                just_after = np.maximum(moments[open_] * JUST_AFTER, 1e-200)
                values[open_] = self._availability(for_frequency=True).frequency(just_after)
            if self._equipment.visits_may_fail_top and self._equipment.calendar.clocks and not self._request.plain:
                self.notes["the frequency leaves out failures at the very moment of a periodic visit or test"] = None
        elif quantity is Quantity.MEAN_UNAVAILABILITY:
            values = self._availability().mean(moments)
        else:
            values = self._availability().failed(moments)
        return tuple(map(Point, times, values.tolist()))

    def _unreliability(self, times: Sequence[float]) -> tuple[Point, ...]:
        first = self._first_failure(Quantity.UNRELIABILITY, min(filter(None, times), default=1.0), max(times))
        low, high, obstacle = first.unreliability(np.array(times, dtype=float))
        if not obstacle:
            return tuple(map(Point, times, high.tolist()))
        self._obstacle = obstacle
        return tuple(map(Point.bounded, times, low.tolist(), high.tolist()))

    def bounded_points(self, problem: TooLarge, times: Sequence[float]) -> tuple[Point, ...]:
        """Of the unavailability. The components must be independent, and their chains whole."""
        from dftcheck.probability.static.too_large import StaticBounds

        components = self._equipment.components
        if any(c.random_visits for c in components) or not all(part.chain.is_complete for part in self._workshop.parts):
            raise problem
        leaves = {component.outputs: Slot(component.behaviour) for component in components}
        return StaticBounds(problem, modules_over(self._equipment, components), leaves).points(
            times, self._limit.report
        )

    def steady_state(self) -> float:
        self._limit.report("computing the steady state")
        return self._settled(
            lambda: min(float(self._availability().last_cycle().total), 1.0),
            lambda share: self._is_settled(math.inf, share, is_present=True),
        )

    def mean_time(self) -> tuple[float, float]:
        return self._settled(
            lambda: self._first_failure(Quantity.MTTF, 1e300, math.inf).mean_time(),
            lambda found: self._is_settled(found[0], 1, is_present=False),
        )

    def horizon(self) -> float:
        """The first of 1, 2, 5, 10, … that takes in a few rounds of all maintenance."""
        spans = [5 / b.pace for b in self._equipment.behaviours if b.pace > 1e-290 and not b.schedules]
        spans += [float(clock.first + 3 * clock.period) for clock in self._equipment.calendar.clocks]
        spans += [5 * visits.mean_wait for c in self._equipment.components for visits in c.random_visits]
        span = max(spans, default=1.0)
        return min(end for digit in (1, 2, 5, 10) if (end := float(f"{digit}e{math.floor(math.log10(span))}")) >= span)

    def with_teeth(self, times: list[float]) -> list[float]:
        """With both sides of each tick, and times between ticks. Of very many, it takes a run after each time."""
        calendar, end = self._equipment.calendar, times[-1]
        ticks = calendar.times(0, end, _MOST_TEETH + 1)
        if len(ticks) > _MOST_TEETH:
            ticks = sorted(
                {tick for time in times for tick in calendar.times(time, end, _MOST_TEETH // len(times) + 2)}
            )
        # Among teeth that are closer than they are, evenly spaced times would show a beat that is not there.
        moments = {*ticks, *(times if len(ticks) < len(times) else (0.0, end))}
        for tick, following in pairwise([*ticks, end]):
            moments.add(min(max(tick * JUST_AFTER, end * 1e-15), end))
            moments.update(tick + (following - tick) * share for share in _SHARES_OF_A_TOOTH)
        return sorted(moments)

    def importances(self, quantity: Quantity, times: Sequence[float]) -> tuple[Importance, ...]:
        from dftcheck.probability.measures.importance import Ranking

        self._limit.report("measuring importance")
        ranking = Ranking(self._tree, self._availability(), self._workshop, self._limit)
        return tuple(row for time in times for row in ranking.rows(quantity, time))

    def uncertainty(self) -> dict[str, Any]:
        from dftcheck.probability.measures.uncertainty import DEFAULT_SAMPLES, Sampling, spread_of

        request, runs = self._request, self._request.runs or DEFAULT_SAMPLES
        if not any(event.uncertainty for event in self._tree.events.values()):
            self.notes["no figure is uncertain; give some a deviate, such as Open-PSA's <lognormal-deviate>"] = None
            points = self.points(Quantity.UNAVAILABILITY, request.times)
            return {"uncertainty": tuple(spread_of(point.time, np.full(2, point.value)) for point in points)}
        sampling = Sampling(self._tree, self._equipment, self._limit)
        spreads = sampling.spreads(request.times, runs, request.seed)
        self.notes |= dict.fromkeys(sampling.notes(runs * len(spreads)))
        return {"uncertainty": spreads, "runs": runs}

    @property
    def chains(self) -> list[SolvedChain]:
        found = list(map(summary_of, self._workshop.parts))
        for component in (c for availability in self._availabilities.values() for c in availability.components):
            if isinstance(chain := component.behaviour, Markov) and (
                component not in self._equipment.components or self._request.plain
            ):
                size = len(chain.process()), len(chain.process().transitions.weights)
                found.append(
                    SolvedChain(component.outputs[0].partition("′")[0], 1, *size, (chain.course.method,), is_joint=True)
                )
        return found + [chain for first in self._first_failures.values() for chain in first.chains]

    @property
    def diagram_nodes(self) -> int:
        sizes = (sum(len(d.nodes) - 2 for _, d in known.modules if d) for known in self._availabilities.values())
        return max(sizes, default=0)
