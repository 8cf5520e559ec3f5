"""The reference stepper: what happens to a tree when one event has its own failure, or some are made as new."""

from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, replace
from functools import cached_property
from heapq import heappop, heappush
from itertools import product

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Restriction
from dftcheck.model.graphs import reachable, subsets
from dftcheck.model.negation import misplaced_negations
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import InputError, InternalFault
from dftcheck.semantics.maintenance import RenewedCluster, renewed_clusters
from dftcheck.semantics.repair import RepairRules, RepairState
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
    # In a maintained tree, the events that are failed by themselves. They stay so when a trigger works again.
    own: frozenset[str] = frozenset()
    # What the parts that are repaired event by event remember, if there are any. The fields above show their state too.
    repaired: RepairState | None = None


class Stepper:
    """Applies the rules of the semantics to the states of one tree. Every engine is checked against it.

    Begin with `start`. Then `step` gives the state after an own failure, and `renew` that after a repair or a visit.
    """

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        # Each element's rank in the order of cause and effect. The members of a loop share one.
        self.stratum = {name: index for index, stratum in enumerate(tree.strata) for name in stratum}
        self._always = tree.with_onset(Onset.ALWAYS)
        # Each spare gate's position in `State.held`.
        self.slot = {gate.name: index for index, gate in enumerate(tree.spare_gates)}
        self._starts: dict[frozenset[str], State] = {}
        self._negating = [gate.name for gate in tree.gates.values() if gate.kind.is_negating]
        # The gates that a further failure can make work again.
        self._reversible = reachable(self._negating, tree.parents.__getitem__)
        for problem in misplaced_negations(tree):
            raise InputError(problem)
        self._repair_rules = RepairRules(tree)

    @cached_property
    def clusters(self) -> list[RenewedCluster]:
        return renewed_clusters(self.tree)

    def pristine(self, draws: Iterable[str] = ()) -> State:
        """The state just before time 0."""
        primaries = tuple(gate.inputs[0] for gate in self.tree.spare_gates)
        repaired = self._repair_rules.pristine() if self._repair_rules.members else None
        return State(
            frozenset(), frozenset(), primaries, self.tree.dormant_at_start, frozenset(draws), repaired=repaired
        )

    def start(self, constants: Iterable[str] = (), draws: Iterable[str] = ()) -> State:
        """The state at time 0, when these `prob` events have failed, along with those that always have."""
        return self.instant(self.pristine(draws), [*self._always, *constants])

    def starts(self) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
        """Every choice of `constants` and `draws` for `start`."""
        return product(subsets(self.tree.with_onset(Onset.AT_START)), subsets(list(self.tree.draws)))

    def rate_factor(self, state: State, event: str) -> float:
        """The factor on the event's rate: its `dorm` while it is dormant, else 1."""
        return self.tree.events[event].dorm if event in state.dormant else 1.0

    def step(self, state: State, event: str) -> State | None:
        """The state after the event's own failure at a positive time, or None where that cannot happen.

        An event that a dependency has already failed can still have its own failure, which changes nothing for as
        long as the trigger is failed.
        """
        if self.tree.events[event].onset is not Onset.TIMED or self.rate_factor(state, event) == 0:
            return None
        after = self.instant(state, [event])
        return None if self.broken(state, after) else after

    def renew(self, state: State, events: Iterable[str], draws: Iterable[str] | None = None) -> State:
        """The state after a repair or a visit has made these events as new.

        One event of a cluster stands for all, as it starts afresh. Its PDEPs then draw again: `draws` are all those
        of the tree that succeed from now on.
        """
        tree, renewed = self.tree, set(events)
        if unexpected := renewed - tree.maintained:
            raise InternalFault(f'"{min(unexpected)}" was renewed, but has no maintenance')
        clusters = [cluster for cluster in self.clusters if not renewed.isdisjoint(cluster.events)]
        drawn = state.draws if draws is None else frozenset(draws)
        if unexpected := set(drawn ^ state.draws).difference(*(cluster.draws for cluster in clusters)):
            raise InternalFault(f'"{min(unexpected)}" drew again, but was not renewed')
        members = frozenset[str]().union(*(cluster.members for cluster in clusters))
        fresh = self._start_with_draws(drawn) if clusters else state
        held = [(fresh if name in members else state).held[slot] for name, slot in self.slot.items()]
        # What is left has no memory, so it is cleared and judged again.
        unsettled = reachable(renewed | members, tree.effects.__getitem__) - members
        own = (state.own - renewed - members).union(self._always)
        cleared = State(
            (state.failed - unsettled - members) | (fresh.failed & members),
            (state.disarmed - members) | (fresh.disarmed & members),
            tuple(held),
            self._still_dormant(state.dormant | (fresh.dormant & tree.below(members)), held),
            drawn,
            own,
            state.repaired,
        )
        return self._spread(cleared, own & unsettled, unsettled)

    def _start_with_draws(self, draws: frozenset[str]) -> State:
        """The state at time 0 in which these PDEPs succeed. It is cached."""
        if draws not in self._starts:
            self._starts[draws] = self.start((), draws)
        return self._starts[draws]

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
        # Just before time 0 nothing has failed, not even the negation of what works.
        return self._spread(before, set(own_failures), () if before.failed else self._negating)

    def _spread(self, before: State, own_failures: Set[str], unsettled: Iterable[str]) -> State:
        """Return the state once the own failures have had all their effects.

        The elements in `unsettled` are judged again even if none of their causes changes.
        """
        failed = set(before.failed)
        earlier, now = InOneState(before.failed), InOneState(failed)
        # Lower strata go first, so that a strict or negating gate sees its inputs only once they are settled.
        pending = sorted((self.stratum[name], name) for name in unsettled)
        touched: set[str] = set()

        def toggle(name: str) -> None:
            failed.symmetric_difference_update((name,))
            for effect in self.tree.effects[name]:
                touched.add(effect)
                heappush(pending, (self.stratum[effect], effect))

        def has_cause_to_fail(name: str) -> int:
            if has_trigger(self.tree, name, failed, before.draws) and failed >= {*self.tree.waits_for.get(name, ())}:
                return True
            if name in self.slot:
                return self._claims(name, before, failed)[name] is None
            gate = self.tree.gates.get(name)
            return gate is not None and name not in before.disarmed and gives_out(gate, earlier, now)

        # Nothing outside a repaired part bears on it, so it is settled first, and the rest only reads it.
        own = before.own | own_failures if self.tree.maintained else before.own
        repaired = None if before.repaired is None else self._repair_rules.settled(before.repaired, own)
        for name in (own_failures if repaired is None else own_failures | repaired.failed) - failed:
            toggle(name)
        while pending:
            _, name = heappop(pending)
            if name in self._repair_rules.members:
                continue
            if name not in failed:
                if has_cause_to_fail(name):
                    toggle(name)
            elif name in self._reversible and not has_cause_to_fail(name):
                toggle(name)

        gates = [self.tree.gates[name] for name in touched - self._repair_rules.members if name in self.tree.gates]
        disarmed = {gate.name for gate in gates if not gate.kind.is_monotone and disarms(gate, earlier, now)}
        held = list(before.held)
        for group_leader in {self.tree.rivals[gate.name][0].name for gate in gates if gate.kind.is_spare}:
            for name, unit in self._claims(group_leader, before, failed).items():
                held[self.slot[name]] = unit
        dormant = before.dormant if tuple(held) == before.held else self._still_dormant(before.dormant, held)
        after = State(frozenset(failed), (before.disarmed | disarmed) - failed, tuple(held), dormant, before.draws, own)
        return after if repaired is None else self._with_repaired_parts(after, repaired)

    def _with_repaired_parts(self, state: State, repaired: RepairState) -> State:
        """The state with the claims, the dormancy and the disarmed gates of the repaired parts filled in."""
        rules, held = self._repair_rules, list(state.held)
        for gate, unit in zip(rules.spare_gates, repaired.held, strict=True):
            held[self.slot[gate.name]] = unit
        return replace(
            state,
            disarmed=(state.disarmed - rules.members).union(rules.disarmed(repaired)),
            held=tuple(held),
            dormant=(state.dormant - rules.members) | rules.dormant(repaired),
            repaired=repaired,
        )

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
        """Return what is left of `dormant` once every unit that an active spare gate holds has been activated."""
        while True:
            in_use = [unit for name, slot in self.slot.items() if name not in dormant and (unit := held[slot])]
            woken = self.tree.unit(dormant.intersection(in_use)) & dormant
            if not woken:
                return dormant
            dormant -= woken


def has_trigger(tree: Tree, name: str, failed: Set[str], draws: Set[str]) -> bool:
    """Whether a dependency on the element is acting: its trigger has failed and, for a PDEP, its draw succeeds."""
    causes = tree.dependencies_on.get(name)
    return bool(causes and any(d.trigger in failed and (not d.has_draw or d.name in draws) for d in causes))
