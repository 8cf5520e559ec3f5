"""Tops whose value is a sum: over the initiators that they read, and over the sequences of an end state.

The frequency of a top is the sum, over its initiators, of the initiator's frequency times the probability of the top
given that this one alone has occurred. Each such probability is an ordinary question to the engine.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from dftcheck.model.distributions import Constant
from dftcheck.model.graphs import postorder
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.effects import Effect, Effects, added_up
from dftcheck.probability.plants.shared_tops import Case, SharedTops
from dftcheck.probability.request import may_work_again
from dftcheck.probability.results import Certainty, LimitReached, Point, Quantity
from dftcheck.probability.settings import Progress
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import InputError, NoAnswer, OutOfTime
from dftcheck.structure.influence import Scope, bearing_on_top

if TYPE_CHECKING:
    from dftcheck.probability.measures.engine import Engine

# The share of the time limit for solving tops together. The rest is for those that must be solved one by one.
_TIME_FOR_SHARED_LOGIC = 0.8
# The cases of a sum, each with its weight: the frequency of its initiator, or else 1.
Summands = Mapping[Case, float]


def given_initiator(tree: Tree, initiator: str) -> Tree:
    """The tree in which this initiator has occurred and no other has. With an empty name, none has."""
    if not tree.initiators:
        return tree
    settled = {
        name: replace(tree.events[name], distribution=Constant(float(name == initiator)), uncertainty=None)
        for name in tree.initiators
    }
    return replace(tree, events={**tree.events, **settled})


def summed_parts(model: FaultModel, element: str) -> list[str]:
    """The sequences that an end state adds up, also through other end states. Any other element is its own part."""
    reached = postorder([element], lambda name: model.end_states.get(name, ()))
    return [name for name in reached if name not in model.end_states]


class Sums:
    """Splits the tops of one model into cases, and adds up their values. It solves cases together where it can."""

    def __init__(self, model: FaultModel, elements: Iterable[str], engine_for: Callable[[Tree], Engine]) -> None:
        """`elements` are the gates and events that may be asked for. `engine_for` makes the engine for one tree."""
        self._model, self._engine_for = model, engine_for
        self.shared = SharedTops(model, elements) if model.is_boolean else None
        self._engines: dict[Case, Engine] = {}
        self._summands: dict[str, Summands] = {}

    def _initiators_of(self, element: str) -> list[str]:
        model = self._model
        if not model.initiators:
            return []
        if self.shared:
            return self.shared.initiators_of(element)
        # In a dynamic model, an initiator may also act through a dependency.
        bearing = bearing_on_top(model.seen_from(element), Scope.BEHAVIOUR)
        return [name for name in model.initiators if name in bearing]

    def summands(self, element: str) -> Summands:
        """The cases that an element adds up. Raises `InputError` if it would add frequencies to probabilities."""
        if element in self._summands:
            return self._summands[element]
        cases = []
        for part in summed_parts(self._model, element):
            cases += [Case(part, initiator) for initiator in self._initiators_of(part) or [""]]
        laws = [self._model.initiators[case.initiator] for case in cases if case.initiator]
        if laws and len(laws) < len(cases):
            without = next(case.element for case in cases if not case.initiator)
            raise InputError.at(
                self._model.gates[element].place,
                f'the end state "{element}" would add frequencies to the probability of "{without}"',
                "give every one of its sequences an initiator with a frequency",
            )
        weights = [law.per(laws[0].unit) for law in laws] or [1.0] * len(cases)
        found = self._summands[element] = dict(zip(cases, weights, strict=True))
        return found

    def unit_of(self, element: str) -> str:
        """The unit of time of an element's frequency, which is that of its first initiator. Empty for a probability."""
        initiator = next(iter(self.summands(element))).initiator
        return initiator and self._model.initiators[initiator].unit

    def reads_initiator(self, element: str) -> bool:
        return bool(self._initiators_of(element))

    def is_sum(self, element: str) -> bool:
        """Whether an element is an end state or reads an initiator, so that its value is no plain probability."""
        return element in self._model.end_states or self.reads_initiator(element)

    def solve_together(self, elements: Iterable[str], times: Sequence[float], report: Progress) -> None:
        """Solve the logic that these elements share. Whatever this leaves out is solved by itself, when asked for."""
        cases: dict[Case, float] = {}
        for element in elements:
            with suppress(InputError):  # it is raised again when the element is asked for
                cases |= self.summands(element)
        if self.shared:
            with time_limit(_TIME_FOR_SHARED_LOGIC * seconds_left()), suppress(OutOfTime):
                self.shared.solve(cases, times, report)

    def is_shared(self, case: Case, quantity: Quantity) -> bool:
        """Whether `solve_together` has found this measure of a case."""
        shared = self.shared
        if not shared or case not in shared:
            return False
        if quantity is Quantity.UNRELIABILITY:
            return shared.stays_failed(case.element)
        if quantity is Quantity.MEAN_UNAVAILABILITY:
            return shared.is_constant(case.element)
        return quantity is Quantity.UNAVAILABILITY

    def _tree(self, case: Case) -> Tree:
        model = self._model.with_tops([case.element])
        return given_initiator(model.cut_to([case.element]).view(), case.initiator)

    def _engine(self, case: Case) -> Engine:
        if case not in self._engines:
            self._engines[case] = self._engine_for(self._tree(case))
        return self._engines[case]

    def stays_failed(self, summands: Summands) -> bool:
        """Whether no case can work again, so that the unreliability of their sum is its unavailability."""
        if self.shared:
            return all(self.shared.stays_failed(case.element) for case in summands)
        return not any(may_work_again(self._tree(case)) for case in summands)

    def _points_of(self, case: Case, quantity: Quantity, times: Sequence[float]) -> Sequence[Point]:
        if self.shared and self.is_shared(case, quantity):
            return [Point(time, self.shared.odds(case, time).failed) for time in times]
        try:
            return self._engine(case).points(quantity, times)
        except LimitReached as limit:  # its bounds are on one case, and must not be taken for bounds on the sum
            raise NoAnswer(str(limit)) from None

    def points(self, summands: Summands, quantity: Quantity, times: Sequence[float]) -> tuple[Point, ...]:
        """The weighted sum of a measure of some cases, at each time. If one has only bounds, so has the sum."""
        columns = [self._points_of(case, quantity, times) for case in summands]
        return tuple(weighted_sum(row, list(summands.values())) for row in zip(*columns, strict=True))

    def effects(self, summands: Summands, time: float) -> Effects:
        """The effects of the events and the initiators on the weighted sum of the unavailabilities of some cases."""
        by_initiator: dict[str, dict[Case, float]] = {}
        for case, weight in summands.items():
            by_initiator.setdefault(case.initiator, {})[case] = weight
        parts = []
        for initiator, own in by_initiator.items():
            shared = {case: weight for case, weight in own.items() if self.is_shared(case, Quantity.UNAVAILABILITY)}
            pieces = [self.shared.effects(shared, time)] if self.shared and shared else []
            pieces += [self._effects_alone(case, time).scaled(own[case]) for case in own if case not in shared]
            value, by_event = added_up(pieces)
            if initiator:
                # The sum grows with an initiator's frequency at the rate of its conditional probability.
                (conditional,) = self.points(dict.fromkeys(own, 1.0), Quantity.UNAVAILABILITY, [time])
                by_event = {**by_event, initiator: Effect(0.0, math.nan, conditional.exact_value(), value)}
            parts.append(Effects(value, by_event))
        return added_up(parts)

    def _effects_alone(self, case: Case, time: float) -> Effects:
        """The effects on one case, from the general engine. Like `SharedTops`, it lists no constant or idle event."""
        try:
            value, by_event = self._engine(case).effects(Quantity.UNAVAILABILITY, time)
        except LimitReached as limit:
            raise NoAnswer(str(limit)) from None
        events = self._tree(case).events
        settled = Constant(0), Constant(1)
        return Effects(
            value, {n: e for n, e in by_event.items() if e.birnbaum and events[n].distribution not in settled}
        )

    def notes(self, summands: Summands) -> list[str]:
        """What the engines have to say about these cases."""
        return list(
            dict.fromkeys(note for case in summands if case in self._engines for note in self._engines[case].notes)
        )

    def accuracy(self, summands: Summands) -> tuple[int, float]:
        """The most diagram nodes behind any of these cases, and the relative error of their sum."""
        nodes, errors = [0], [0.0]
        for case in summands:
            if case in self._engines:
                nodes.append(self._engines[case].diagram_nodes)
                errors.append(self._engines[case].relative_error)
            if self.shared and case in self.shared:
                nodes.append(self.shared.diagram_nodes(case))
                errors.append(self.shared.relative_error(case))
        return max(nodes), max(errors)


def weighted_sum(points: Sequence[Point], weights: Sequence[float]) -> Point:
    """The sum of points of one time, each times a weight of 0 or more. Raises `NoAnswer` if one is an estimate."""
    ranges = [point.proved_range() for point in points]
    low, high = (math.fsum(weight * ends[end] for weight, ends in zip(weights, ranges, strict=True)) for end in (0, 1))
    is_exact = all(point.certainty is Certainty.EXACT for point in points)
    return Point(points[0].time, high) if is_exact else Point.bounded(points[0].time, low, high)
