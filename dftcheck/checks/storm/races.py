"""The places where Storm may judge a tie differently, such as one between a trigger and its dependent.

This reads only the structure, in about linear time. It errs towards more places, never fewer.
"""

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from itertools import pairwise

from dftcheck.model.distributions import AT_TIME_ZERO
from dftcheck.model.elements import Gate, GateKind, Restriction
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import check_time


class Cause(Enum):
    """Why dftcheck and Storm can differ. Each value is the explanation that the user sees."""

    DEPENDENCY = "here dependents fail with their trigger; in Storm they follow it one by one, in any order"
    CONSTANTS = "here events with a prob fail together; in Storm they fail one by one, in any order"
    PASSED_SPARE = "here a spare that fails while dormant stays dormant; Storm wakes it when its turn comes"
    STRICT_GATE = "here a tie does not fail a strict gate; Storm reads the gate as inclusive"
    SEQ_OVER_ITSELF = "here a seq allows ties; Storm blocks an event until the input to its left has failed without it"


@dataclass(frozen=True)
class Race:
    """An element at which the two readings may part, mostly because two of its inputs can fail in one instant."""

    element: Gate | Restriction
    cause: Cause = Cause.DEPENDENCY
    # For a spare gate, the dormant events that a passing claim could wake to some effect.
    sleepers: tuple[str, ...] = ()


def possible_races(tree: Tree) -> list[Race]:
    """List the gates and restrictions at which Storm may judge simultaneous failures differently."""
    races: list[Race] = []
    can_lag = tree.dependencies or len(tree.with_onset(*AT_TIME_ZERO)) > 1
    has_strict_gate = any(gate.kind.is_strict for gate in tree.gates.values())
    has_order = not all(gate.kind.is_static for gate in tree.gates.values())
    if has_strict_gate or (has_order and (can_lag or tree.restrictions)):
        # Once a trigger has failed the top, the order of its dependents is of no concern.
        fatal = _fatal_elements(tree)
        kept = tuple(dependency for dependency in tree.dependencies if dependency.trigger not in fatal)
        races += _Simultaneity(tree if kept == tree.dependencies else replace(tree, dependencies=kept)).gate_races(
            fatal
        )
    if tree.restrictions and (can_lag or not tree.gates.keys().isdisjoint(tree.restrictions_on)):
        races += _Simultaneity(tree).restriction_races()
    return races


def _fatal_elements(tree: Tree) -> set[str]:
    """The elements whose failure fails the top through OR gates alone."""

    def inputs_of_or(name: str) -> tuple[str, ...]:
        gate = tree.gates.get(name)
        return gate.inputs if gate and gate.connective is GateKind.OR else ()

    return reachable([tree.top], inputs_of_or)


class _Simultaneity:
    """Works out which inputs can fail in the same instant.

    `every` has, for each element, the own failures that can fail it at once, as a bit set. All failures at time 0 share
    the lowest bit. `late` has those of them whose effect Storm delays.
    """

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        constants = set(tree.with_onset(*AT_TIME_ZERO))
        self.watched = {dependency.trigger for dependency in tree.dependencies} | tree.restrictions_on.keys()
        strict = [name for name, gate in tree.gates.items() if gate.kind.is_strict]
        shared = reachable([*self.watched, *strict], tree.causes.__getitem__)
        bits = {name: 2 << index for index, name in enumerate(shared & tree.events.keys())}
        bits |= dict.fromkeys(constants, 1)
        self.every: dict[str, int] = {}
        # Those that reach the element by way of a dependency.
        self.late: dict[str, int] = {}
        for stratum in tree.strata:
            every = late = 0
            for name in stratum:
                every |= bits.get(name, 0)
                if len(constants) > 1 and name in constants:
                    late |= 1
                for cause in tree.causes[name]:
                    every |= self.every.get(cause, 0)
                    late |= (self.every if name in tree.dependencies_on else self.late).get(cause, 0)
            self.every |= dict.fromkeys(stratum, every)
            self.late |= dict.fromkeys(stratum, every if len(stratum) > 1 else late)

    def gate_races(self, fatal: Set[str]) -> Iterator[Race]:
        """Yield the races at spare gates, and at each PAND or POR whose inputs can fail in one instant."""
        for gate in self.tree.gates.values():
            if gate.kind.is_spare:
                yield from self._spare_races(gate, fatal)
            elif gate.kind.is_strict and self._can_tie(gate.inputs, self.every):
                yield Race(gate, Cause.STRICT_GATE)
            elif not gate.kind.is_static and self._can_tie(gate.inputs, self.late):
                yield Race(gate)

    def restriction_races(self) -> Iterator[Race]:
        """Yield the races at each seq or mutex whose inputs can fail in one instant."""
        for rule in self.tree.restrictions:
            if not rule.kind.is_ordered:
                if self._can_split(rule.inputs):
                    yield Race(rule)
            elif any(self._is_event_under(later, earlier) for earlier, later in pairwise(rule.inputs)):
                yield Race(rule, Cause.SEQ_OVER_ITSELF)
            elif self._can_tie(rule.inputs, self.late):
                yield Race(rule)

    def _is_event_under(self, name: str, gate: str) -> bool:
        return name in self.tree.events and name in reachable([gate], self.tree.structural_causes)

    def _can_tie(self, inputs: Iterable[str], origins: dict[str, int]) -> bool:
        """Whether one of an input's `origins` can also fail an input to its right."""
        to_the_left = 0
        for name in inputs:
            if to_the_left & self.every[name]:
                return True
            to_the_left |= origins[name]
        return False

    def _can_split(self, inputs: Sequence[str]) -> bool:
        """Whether any input can lag behind another that fails in the same instant."""
        return self._can_tie(inputs, self.late) or self._can_tie(reversed(inputs), self.late)

    def _spare_races(self, gate: Gate, fatal: Set[str]) -> Iterator[Race]:
        """Yield the race, if any, of a spare gate and its rivals. Only the first of the rivals reports it."""
        rivals = self.tree.rivals[gate.name]
        if gate is not rivals[0]:
            return
        units = list(dict.fromkeys(self.tree.structural_causes(gate.name)))
        if self._can_split(units):
            sleepers = tuple(sorted({name for unit in units for name in self._sleepers(unit)}))
            if sleepers or len(rivals) > 1:
                yield Race(gate, sleepers=sleepers)
            return
        # A gate that passes over its last spare fails, and a fatal one leaves nothing that could matter.
        spares = {unit for rival in rivals for unit in rival.inputs[1 : -1 if rival.name in fatal else None]}
        watched = (unit for unit in spares if unit in self._above_watched)
        if sleepers := tuple(sorted({name for unit in watched for name in self._sleepers(unit)})):
            yield Race(gate, Cause.PASSED_SPARE, sleepers)

    @cached_property
    def _above_watched(self) -> set[str]:
        parents = self.tree.parents
        return reachable((parent for name in self.watched for parent in parents[name]), parents.__getitem__)

    def _sleepers(self, unit: str) -> list[str]:
        """The unit's dormant events, if any can matter once the unit has failed."""
        check_time()
        tree = self.tree
        dormant = tree.below([unit]) & tree.dormant_at_start if unit in self._with_parts_used_twice else ()
        return [name for name in dormant if name in tree.events and tree.events[name].dorm != 1]

    @cached_property
    def _with_parts_used_twice(self) -> set[str]:
        """The gates with something below them that has another effect than on its parent."""
        found: set[str] = set()
        for name in self.tree.bottom_up:
            inputs = self.tree.inputs_of(name)
            if any(part in found or part in self.watched or len(self.tree.effects[part]) > 1 for part in inputs):
                found.add(name)
        return found
