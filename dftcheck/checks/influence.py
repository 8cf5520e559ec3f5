"""What can bear on an element's failure: its causes, and whatever wakes or blocks the events below it."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from dftcheck.model.graphs import joined_groups, reachable
from dftcheck.model.tree import Tree
from dftcheck.semantics.stepper import State


class Aspect(NamedTuple):
    """Something about an element other than its failure."""

    kind: str
    name: str


# A plain name stands for the failure of that event or gate, or for the restriction of that name.
Factor = str | Aspect


class View(NamedTuple):
    """The part of a state that still matters. States with equal keys have the same future."""

    key: Hashable
    open: frozenset[Factor]


def claims(tree: Tree, spare_gate: str) -> Aspect:
    """What the gate and its rivals hold."""
    return Aspect("claims", tree.rivals[spare_gate][0].name)


def waking(name: str) -> Aspect:
    return Aspect("waking", name)


class Influence:
    """A graph of about the size of the tree, from each factor to those that it depends on."""

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self._restricted = reachable(tree.restrictions_on, tree.causes.__getitem__) if tree.restrictions else set()
        self._slots = {gate.name: index for index, gate in enumerate(tree.spare_gates)}
        self._sources: Mapping[Factor, Sequence[Factor]] = dict(self._edges())

    def _edges(self) -> Iterator[tuple[Factor, Sequence[Factor]]]:
        tree = self.tree
        for name in (*tree.events, *tree.gates):
            yield name, [*self._structure(name), *self._triggers(name)]
        for restriction in tree.restrictions:
            yield restriction.name, restriction.inputs
        for name, rivals in tree.rivals.items():
            if name == rivals[0].name:
                yield claims(tree, name), tree.structural_causes(name)
        for name in tree.dormant_at_start:
            holders = [claims(tree, parent) for parent in tree.parents[name] if parent in tree.rivals]
            yield waking(name), [*holders, *map(waking, tree.dormant_at_start.intersection(tree.parents[name]))]
        for name in self._restricted:
            above = [Aspect("blocking", effect) for effect in tree.effects[name] if effect in self._restricted]
            yield Aspect("blocking", name), [*above, *(rule.name for rule in tree.restrictions_on.get(name, ()))]

    def _structure(self, name: str) -> Iterator[Factor]:
        tree = self.tree
        if name in tree.rivals:
            yield claims(tree, name)
        elif name in tree.gates:
            yield from tree.gates[name].inputs
        else:
            if name in tree.dormant_at_start and tree.events[name].dorm != 1:
                yield waking(name)
            if name in self._restricted:
                yield Aspect("blocking", name)

    def _triggers(self, name: str) -> list[Factor]:
        triggers = [dependency.trigger for dependency in self.tree.dependencies_on.get(name, ())]
        return [*triggers, *self.tree.waits_for.get(name, ())]

    def behind(self, roots: Iterable[Factor]) -> set[Factor]:
        """The roots and all that can ever bear on them."""
        return reachable(roots, self._sources.__getitem__)

    def clusters(self) -> list[list[Factor]]:
        """The independent parts in which order can matter. Only monotone logic joins them to the top."""
        relevant = self.behind([self.tree.top])
        dynamic = [name for name, gate in self.tree.gates.items() if not gate.kind.is_static]
        inner = self.behind(f for f in relevant if isinstance(f, Aspect)) | self.behind(relevant.intersection(dynamic))
        return joined_groups([factor, *sources] for factor, sources in self._sources.items() if factor in inner)

    def view(self, state: State, roots: Sequence[Factor]) -> View:
        """What of this state can still bear on the roots."""

        def open_sources(factor: Factor) -> Sequence[Factor]:
            if isinstance(factor, Aspect):
                return () if factor.kind == "waking" and factor.name not in state.dormant else self._sources[factor]
            if factor in state.failed:
                return ()
            return self._triggers(factor) if self._is_disarmed(factor, state) else self._sources[factor]

        reached = frozenset(reachable(roots, open_sources))
        aspects = [factor for factor in reached if isinstance(factor, Aspect)]
        dormant = frozenset(name for kind, name in aspects if kind == "waking" and name in state.dormant)
        groups = (self.tree.rivals[name] for kind, name in aspects if kind == "claims")
        held = frozenset((gate.name, state.held[self._slots[gate.name]]) for group in groups for gate in group)
        still_open = reached - state.failed
        disarmed = frozenset(name for name in still_open if isinstance(name, str) and self._is_disarmed(name, state))
        return View((reached, still_open, disarmed, dormant, held, state.draws), still_open)

    def _is_disarmed(self, name: str, state: State) -> bool:
        gate = self.tree.gates.get(name)
        if gate is not None and gate.kind.is_por:
            return not state.failed.isdisjoint(gate.inputs[1:])
        return name in state.disarmed
