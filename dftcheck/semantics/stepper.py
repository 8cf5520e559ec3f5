"""The reference stepper: what happens to a tree when one event has its own failure."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import pairwise, product

from dftcheck.model.elements import Gate, Onset, Restriction, RestrictionKind
from dftcheck.model.tree import Tree


@dataclass(frozen=True, slots=True)
class State:
    """Everything about the past that bears on the future."""

    failed: frozenset[str]
    # PAND gates whose inputs have failed out of order.
    disarmed: frozenset[str]
    # The input that each of `tree.spare_gates` holds, or None when it has none left.
    held: tuple[str | None, ...]
    dormant: frozenset[str]
    # The PDEPs whose one draw succeeds. Drawing at the start gives the same probabilities as drawing when triggered.
    draws: frozenset[str]


class Stepper:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.stratum = {name: index for index, stratum in enumerate(tree.strata) for name in stratum}
        self._slot = {gate.name: index for index, gate in enumerate(tree.spare_gates)}

    def pristine(self, draws: Iterable[str] = ()) -> State:
        """The state just before time 0."""
        primaries = tuple(gate.inputs[0] for gate in self.tree.spare_gates)
        return State(frozenset(), frozenset(), primaries, self.tree.dormant_at_start, frozenset(draws))

    def start(self, constants: Iterable[str] = (), draws: Iterable[str] = ()) -> State:
        """The state at time 0, when these `prob` events have failed, along with those that always have."""
        always = [name for name, event in self.tree.events.items() if event.onset is Onset.ALWAYS]
        return self.instant(self.pristine(draws), [*always, *constants])

    def starts(self) -> Iterator[tuple[list[str], list[str]]]:
        """Every choice of `constants` and `draws` for `start`."""
        constants = [name for name, event in self.tree.events.items() if event.onset is Onset.AT_START]
        draws = [dependency.name for dependency in self.tree.dependencies if dependency.has_draw]
        return product(_subsets(constants), _subsets(draws))

    def pace(self, state: State, event: str) -> float:
        """The factor on the event's rate: its `dorm` while it is dormant, else 1."""
        return self.tree.events[event].dorm if event in state.dormant else 1.0

    def step(self, state: State, event: str) -> State | None:
        """The state after the event's own failure at a positive time, or None where that cannot happen.

        An event that a dependency has already failed can still have its own failure, which changes nothing.
        """
        if self.tree.events[event].onset is not Onset.TIMED or self.pace(state, event) == 0:
            return None
        after = self.instant(state, [event])
        return None if self.broken(state, after) else after

    def blockers(self, state: State, event: str) -> list[Restriction]:
        """The restrictions that the event's own failure would break now."""
        return self.broken(state, self.instant(state, [event]))

    def broken(self, before: State, after: State) -> list[Restriction]:
        """The restrictions that an instant breaks."""
        if not self.tree.restrictions:
            return []
        touched = {r.name: r for name in after.failed - before.failed for r in self.tree.restrictions_on.get(name, ())}
        return [touched[name] for name in sorted(touched) if _is_broken(touched[name], after.failed)]

    def instant(self, before: State, own_failures: Iterable[str]) -> State:
        """Spread own failures until nothing more follows, then judge order, claims and activation on the result."""
        failed = set(before.failed)
        # Lower strata go first, so that a strict gate sees its inputs only once they are settled.
        pending: list[tuple[int, str]] = []
        touched: set[str] = set()

        def fail(name: str) -> None:
            failed.add(name)
            for effect in self.tree.effects[name]:
                touched.add(effect)
                heappush(pending, (self.stratum[effect], effect))

        for name in set(own_failures) - failed:
            fail(name)
        while pending:
            _, name = heappop(pending)
            if name not in failed and (
                self._is_triggered(name, before, failed) or self._gives_out(name, before, failed)
            ):
                fail(name)

        gates = [self.tree.gates[name] for name in touched if name in self.tree.gates]
        disarmed = {gate.name for gate in gates if gate.kind.is_pand and _out_of_order(gate, before.failed, failed)}
        held = list(before.held)
        for group_leader in {self.tree.rivals[gate.name][0].name for gate in gates if gate.kind.is_spare}:
            for name, unit in self._claims(group_leader, before, failed).items():
                held[self._slot[name]] = unit
        dormant = before.dormant if tuple(held) == before.held else self._still_dormant(before.dormant, held)
        return State(frozenset(failed), before.disarmed | disarmed, tuple(held), dormant, before.draws)

    def _is_triggered(self, name: str, before: State, failed: Set[str]) -> bool:
        return all(earlier in failed for earlier in self.tree.waits_for.get(name, ())) and any(
            dependency.trigger in failed and (not dependency.has_draw or dependency.name in before.draws)
            for dependency in self.tree.dependencies_on.get(name, ())
        )

    def _gives_out(self, name: str, before: State, failed: Set[str]) -> bool:
        """Whether this is a gate that its inputs have failed."""
        gate = self.tree.gates.get(name)
        if gate is None:
            return False
        if gate.kind.is_spare:
            return self._claims(name, before, failed)[name] is None
        if gate.kind.is_por:
            too_early = failed if gate.kind.is_strict else before.failed
            return gate.inputs[0] in failed and too_early.isdisjoint(gate.inputs[1:])
        if gate.kind.is_pand and (name in before.disarmed or _out_of_order(gate, before.failed, failed)):
            return False
        if gate.threshold == len(gate.inputs):
            return all(map(failed.__contains__, gate.inputs))
        return sum(map(failed.__contains__, gate.inputs)) >= gate.threshold

    def _claims(self, name: str, before: State, failed: Set[str]) -> Mapping[str, str | None]:
        """What a spare gate and its rivals hold once each has replaced a failed input."""
        rivals = self.tree.rivals[name]
        held = {gate.name: before.held[self._slot[gate.name]] for gate in rivals}
        for gate in rivals:
            if held[gate.name] in failed:
                free = (unit for unit in gate.inputs if unit not in failed and unit not in held.values())
                held[gate.name] = next(free, None)
        return held

    def _still_dormant(self, dormant: frozenset[str], held: list[str | None]) -> frozenset[str]:
        while True:
            in_use = [unit for name, slot in self._slot.items() if name not in dormant and (unit := held[slot])]
            woken = self.tree.unit(dormant.intersection(in_use)) & dormant
            if not woken:
                return dormant
            dormant -= woken


def _out_of_order(pand: Gate, failed_before: Set[str], failed: Set[str]) -> bool:
    in_time = failed_before if pand.kind.is_strict else failed
    return any(later in failed and earlier not in in_time for earlier, later in pairwise(pand.inputs))


def _is_broken(restriction: Restriction, failed: Set[str]) -> bool:
    if restriction.kind is RestrictionKind.MUTEX:
        return sum(name in failed for name in restriction.inputs) > 1
    return any(later in failed and earlier not in failed for earlier, later in pairwise(restriction.inputs))


def _subsets(names: list[str]) -> list[list[str]]:
    return [[name for bit, name in enumerate(names) if mask >> bit & 1] for mask in range(1 << len(names))]
