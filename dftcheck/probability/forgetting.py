"""Clearing the bits of a state that can no longer affect any output, so that states which differ only there merge."""

from __future__ import annotations

from collections.abc import Sequence

from dftcheck.diagrams.circuit import Circuit
from dftcheck.model.elements import RestrictionKind
from dftcheck.model.graphs import is_cyclic, reachable, strong_components
from dftcheck.probability.instants import Slot

# The numbers of a fact and of its two premises.
_Rule = tuple[int, int, int]
_ALWAYS: Slot = ("always", "", 0)


class Forgetting:
    """What still counts is the least solution of rules "this fact holds where those two do", over these facts:

    read: something that counts depends on whether the element has failed
    matters: it is read, and live
    busy: it counts which input this spare gate holds
    wanted: this spare is free, and a busy gate may claim it
    asleep: it counts when this dormant element wakes
    wakes: this spare gate may wake something that is asleep
    pushed: an event that matters may fail this element, so a restriction on it may block that event
    """

    def __init__(self, circuit: Circuit, outputs: Sequence[str], slots: Sequence[Slot]) -> None:
        self._circuit = circuit
        self._index = {slot: index for index, slot in enumerate([*slots, _ALWAYS])}
        self._rules: dict[int, list[_Rule]] = {}
        for name in outputs:
            self._rule(("read", name, 0), _ALWAYS)
        for name in (*circuit.events, *circuit.gates, *circuit.restrictions):
            self._add_reading(name)
        self._add_waking()
        self._add_blocking()
        self._guards = [self._number(self._guard(table, name)) for table, name, _ in slots]

        def premises(fact: int) -> list[int]:
            return [premise for rule in self._rules.get(fact, ()) for premise in rule[1:] if premise > len(slots)]

        # Premises go first. Only rules that form a loop need repeating.
        self._stages: list[tuple[list[_Rule], list[int]]] = [([], [])]
        for facts in strong_components(self._guards, premises):
            rules = [rule for fact in reversed(facts) for rule in self._rules.get(fact, ())]
            if is_cyclic(facts, premises):
                self._stages += [(rules, facts), ([], [])]
            else:
                self._stages[-1][0].extend(rules)

    def apply(self, planes: list[int], every_lane: int) -> list[int]:
        facts = [*planes, every_lane] + [0] * (len(self._index) - len(planes) - 1)
        for rules, loop in self._stages:
            known = None
            while known != (known := [facts[fact] for fact in loop]):
                for fact, first, second in rules:
                    facts[fact] |= facts[first] if first == second else facts[first] & facts[second]
        return [plane & facts[guard] for plane, guard in zip(planes, self._guards, strict=True)]

    def _number(self, fact: Slot) -> int:
        return self._index.setdefault(fact, len(self._index))

    def _rule(self, fact: Slot, first: Slot, second: Slot | None = None) -> None:
        rule = (self._number(fact), self._number(first), self._number(second or first))
        self._rules.setdefault(rule[0], []).append(rule)

    def _guard(self, table: str, name: str) -> Slot:
        """The fact without which a bit is cleared."""
        facts = {"failed": "read", "held": "busy", "free": "wanted", "dormant": "asleep"}
        return (facts.get(table, "matters"), name, 0)

    def _add_reading(self, name: str) -> None:
        matters, busy = ("matters", name, 0), ("busy", name, 0)
        self._rule(matters, ("read", name, 0), ("live", name, 0))
        if name not in self._circuit.rivals:
            for child in self._circuit.inputs_of(name):
                self._rule(("read", child, 0), matters)
            return
        self._rule(busy, matters)
        self._rule(busy, ("wakes", name, 0))
        for index, unit in enumerate(self._circuit.inputs_of(name)):
            self._rule(("read", unit, 0), busy, ("held", name, index))
            if index:
                self._rule(("wanted", unit, 0), busy, ("free", unit, 0))
                self._rule(("read", unit, 0), ("wanted", unit, 0))
                if len(self._circuit.rivals[name]) > 1:
                    self._rule(busy, ("wanted", unit, 0))

    def _add_waking(self) -> None:
        for name, wakers in self._circuit.wakers.items():
            asleep = ("asleep", name, 0)
            self._rule(asleep, ("matters" if name in self._circuit.events else "wakes", name, 0), ("dormant", name, 0))
            for gate, index in wakers:
                self._rule(("wakes", gate, 0), asleep, ("held", gate, index))
                if index:
                    self._rule(("wakes", gate, 0), asleep, ("free", self._circuit.inputs_of(gate)[index], 0))

    def _add_blocking(self) -> None:
        circuit = self._circuit
        guarded = []
        for name, restriction in circuit.restrictions.items():
            for child in restriction.inputs[restriction.kind is RestrictionKind.SEQ :]:
                self._rule(("read", name, 0), ("pushed", child, 0))
                guarded.append(child)
        for name in reachable(guarded, circuit.causes_of):
            if name in circuit.events:
                self._rule(("pushed", name, 0), ("matters", name, 0))
            # The first of several rivals passes on what pushes the others, whether it is live or not.
            passes_on = None if name in circuit.rivals else ("live", name, 0)
            for cause in circuit.causes_of(name):
                self._rule(("pushed", name, 0), ("pushed", cause, 0), passes_on)
