"""What can still bear on some outputs. Two states that agree on all of it have the same future for those outputs."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from functools import cache

from dftcheck.cuts.folding import has_modes
from dftcheck.model.elements import Gate
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree
from dftcheck.semantics.stepper import State

# What can be asked about an element.
_FAILURE, _CLAIMS, _ACTIVATION = range(3)
_Question = tuple[int, str]


class Relevance:
    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._slot = {gate.name: index for index, gate in enumerate(tree.spare_gates)}
        self._has_modes = {name for name, event in tree.events.items() if has_modes(tree, event)}
        self._claimers: dict[str, list[str]] = {}
        self._wakers: dict[str, list[str]] = {}
        for gate in tree.spare_gates:
            for name in gate.inputs:
                self._claimers.setdefault(name, []).append(gate.name)
            for name in tree.unit(gate.inputs):
                self._wakers.setdefault(name, []).append(gate.name)
        self._guards = cache(self._find_guards)

    def _find_guards(self, event: str) -> set[str]:
        """The inputs of every restriction that might block the event."""
        tree = self._tree
        affected = reachable([event], tree.effects.__getitem__) if tree.restrictions else ()
        return {guard for name in affected for rule in tree.restrictions_on.get(name, ()) for guard in rule.inputs}

    def summary(self, state: State, outputs: Iterable[str]) -> tuple[Hashable, list[str]]:
        """All that still matters about a state, and the events whose own failure still matters, sorted."""
        facts: dict[_Question, Hashable] = {}
        pending = [(_FAILURE, name) for name in outputs]
        while pending:
            about, name = question = pending.pop()
            if question in facts:
                continue
            if about == _CLAIMS:
                facts[question] = units = self._units_left(state, name)
                pending += [(_FAILURE, unit) for unit in units]
                pending += [(_CLAIMS, rival) for unit in units[1:] for rival in self._claimers[unit]]
            elif about == _ACTIVATION and name in state.dormant:
                facts[question] = None
                pending += [(kind, gate) for gate in self._wakers[name] for kind in (_CLAIMS, _ACTIVATION)]
            elif about == _FAILURE and name not in state.failed:
                gate = self._tree.gates.get(name)
                facts[question] = is_disarmed = gate is not None and _is_disarmed(gate, state)
                pending += self._causes(state, name, is_disarmed)
        events = sorted(name for about, name in facts if about == _FAILURE and name in self._tree.events)
        return (frozenset(facts.items()), state.draws), events

    def _units_left(self, state: State, gate: str) -> tuple[str, ...]:
        """The input that a spare gate holds, then those that it could claim."""
        held = state.held[self._slot[gate]]
        if held is None:
            return ()
        inputs = self._tree.gates[gate].inputs
        return held, *(unit for unit in inputs if unit not in state.failed and unit not in state.held)

    def _causes(self, state: State, name: str, is_disarmed: bool) -> Iterator[_Question]:
        tree = self._tree
        for dependency in tree.dependencies_on.get(name, ()):
            if not dependency.has_draw or dependency.name in state.draws:
                yield _FAILURE, dependency.trigger
        if name in tree.events:
            yield from ((_FAILURE, guard) for guard in self._guards(name))
            if name in self._has_modes:
                yield _ACTIVATION, name
        elif name in self._slot:
            yield _CLAIMS, name
        elif not is_disarmed:
            yield from ((_FAILURE, child) for child in tree.gates[name].inputs)


def _is_disarmed(gate: Gate, state: State) -> bool:
    """Whether its inputs can no longer fail a gate that has not failed."""
    return not state.failed.isdisjoint(gate.inputs[1:]) if gate.kind.is_por else gate.name in state.disarmed
