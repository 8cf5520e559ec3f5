"""The reference stepper: what happens to a tree when one event has its own failure."""

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import product

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Restriction
from dftcheck.model.graphs import subsets
from dftcheck.model.refusals import refuse_recovery
from dftcheck.model.tree import Tree
from dftcheck.semantics.step_rules import InOneState, breaks, disarms, gives_out


@dataclass(frozen=True, slots=True)
class State:
    """Everything about the past that bears on the future."""

    failed: frozenset[str]
    # The gates that have not failed, and that their inputs no longer can: those of a PAND failed out of order, say.
    disarmed: frozenset[str]
    # The input that each of `tree.spare_gates` holds, or None when it has none left.
    held: tuple[str | None, ...]
    dormant: frozenset[str]
    # The PDEPs whose one draw succeeds. Drawing at the start gives the same probabilities as drawing when triggered.
    draws: frozenset[str]


class Stepper:
    def __init__(self, tree: Tree) -> None:
        refuse_recovery(tree, "the stepper")
        self.tree = tree
        self.stratum = {name: index for index, stratum in enumerate(tree.strata) for name in stratum}
        self._always = tree.with_onset(Onset.ALWAYS)
        self.slot = {gate.name: index for index, gate in enumerate(tree.spare_gates)}

    def pristine(self, draws: Iterable[str] = ()) -> State:
        """The state just before time 0."""
        primaries = tuple(gate.inputs[0] for gate in self.tree.spare_gates)
        return State(frozenset(), frozenset(), primaries, self.tree.dormant_at_start, frozenset(draws))

    def start(self, constants: Iterable[str] = (), draws: Iterable[str] = ()) -> State:
        """The state at time 0, when these `prob` events have failed, along with those that always have."""
        return self.instant(self.pristine(draws), [*self._always, *constants])

    def starts(self) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
        """Every choice of `constants` and `draws` for `start`."""
        return product(subsets(self.tree.with_onset(Onset.AT_START)), subsets(list(self.tree.draws)))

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
        return [touched[name] for name in sorted(touched) if breaks(touched[name], InOneState(after.failed))]

    def instant(self, before: State, own_failures: Iterable[str]) -> State:
        """Spread own failures until nothing more follows, then judge order, claims and activation on the result."""
        failed = set(before.failed)
        earlier, now = InOneState(before.failed), InOneState(failed)
        # Lower strata go first, so that a strict gate sees its inputs only once they are settled.
        pending: list[tuple[int, str]] = []
        touched: set[str] = set()

        def fail(name: str) -> None:
            failed.add(name)
            for effect in self.tree.effects[name]:
                touched.add(effect)
                heappush(pending, (self.stratum[effect], effect))

        def follows(name: str) -> int:
            if has_trigger(self.tree, name, failed, before.draws) and failed >= {*self.tree.waits_for.get(name, ())}:
                return True
            if name in self.slot:
                return self._claims(name, before, failed)[name] is None
            gate = self.tree.gates.get(name)
            return gate is not None and name not in before.disarmed and gives_out(gate, earlier, now)

        for name in set(own_failures) - failed:
            fail(name)
        while pending:
            _, name = heappop(pending)
            if name not in failed and follows(name):
                fail(name)

        gates = [self.tree.gates[name] for name in touched if name in self.tree.gates]
        disarmed = {gate.name for gate in gates if not gate.kind.is_monotone and disarms(gate, earlier, now)}
        held = list(before.held)
        for group_leader in {self.tree.rivals[gate.name][0].name for gate in gates if gate.kind.is_spare}:
            for name, unit in self._claims(group_leader, before, failed).items():
                held[self.slot[name]] = unit
        dormant = before.dormant if tuple(held) == before.held else self._still_dormant(before.dormant, held)
        return State(frozenset(failed), (before.disarmed | disarmed) - failed, tuple(held), dormant, before.draws)

    def _claims(self, name: str, before: State, failed: Set[str]) -> Mapping[str, str | None]:
        """What a spare gate and its rivals hold once each has replaced a failed input."""
        rivals = self.tree.rivals[name]
        held = {gate.name: before.held[self.slot[gate.name]] for gate in rivals}
        for gate in rivals:
            if held[gate.name] in failed:
                free = (unit for unit in gate.inputs if unit not in failed and unit not in held.values())
                held[gate.name] = next(free, None)
        return held

    def _still_dormant(self, dormant: frozenset[str], held: list[str | None]) -> frozenset[str]:
        while True:
            in_use = [unit for name, slot in self.slot.items() if name not in dormant and (unit := held[slot])]
            woken = self.tree.unit(dormant.intersection(in_use)) & dormant
            if not woken:
                return dormant
            dormant -= woken


def has_trigger(tree: Tree, name: str, failed: Set[str], draws: Set[str]) -> bool:
    causes = tree.dependencies_on.get(name)
    return bool(causes and any(d.trigger in failed and (not d.has_draw or d.name in draws) for d in causes))
