"""A module as a Boolean circuit of numbered votes with signed inputs, in which equal gates are one.

The literal 2n is node n, and 2n + 1 its negation. Node 0 is the constant "works", and the variables follow it.
With A = 2 and B = 4, `A or B` is "not all of 3 and 5".
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.graphs import postorder
from dftcheck.model.logic import negating_output
from dftcheck.structure.influence import Names

Literal = int
FALSE: Literal = 0
TRUE: Literal = 1


class Vote(NamedTuple):
    threshold: int
    inputs: tuple[Literal, ...]


class Circuit:
    def __init__(self, variables: Sequence[str]) -> None:
        self.variables = variables
        # By node. Each comes after its inputs.
        self.votes: dict[int, Vote] = {}
        # The inputs of each vote that needs them all, by its literal.
        self.conjuncts: dict[Literal, tuple[Literal, ...]] = {}
        self._literals: dict[Vote, Literal] = {}

    def _add(self, vote: Vote) -> Literal:
        literal = self._literals.get(vote)
        if literal is None:
            literal = self._literals[vote] = 2 * (1 + len(self.variables) + len(self.votes))
            self.votes[literal >> 1] = vote
            if vote.threshold == len(vote.inputs):
                self.conjuncts[literal] = vote.inputs
        return literal

    def all_of(self, inputs: Iterable[Literal]) -> Literal:
        distinct = set(inputs)
        distinct.discard(TRUE)
        if len(distinct) < 2:
            return distinct.pop() if distinct else TRUE
        if FALSE in distinct or not distinct.isdisjoint([literal ^ 1 for literal in distinct]):
            return FALSE
        return self._add(Vote(len(distinct), tuple(sorted(distinct))))

    def any_of(self, inputs: Iterable[Literal]) -> Literal:
        return self.all_of([literal ^ 1 for literal in inputs]) ^ 1

    def at_least(self, threshold: int, inputs: Sequence[Literal]) -> Literal:
        if threshold == len(inputs):
            return self.all_of(inputs)
        threshold -= inputs.count(TRUE)
        inputs = [literal for literal in inputs if literal > TRUE]
        if not 0 < threshold <= len(inputs):
            return TRUE if threshold <= 0 else FALSE
        if threshold in (1, len(inputs)):
            return self.any_of(inputs) if threshold == 1 else self.all_of(inputs)
        return self._add(Vote(threshold, tuple(sorted(inputs))))

    def cone(self, root: Literal) -> dict[int, Vote]:
        """The votes that the root reads, itself included, inputs first."""
        reached, found = {root >> 1}, []
        for node, vote in reversed(self.votes.items()):
            if node in reached:
                found.append((node, vote))
                reached.update([literal >> 1 for literal in vote.inputs])
        return dict(reversed(found))


def reader_counts(cone: Mapping[int, Vote]) -> Counter[int]:
    return Counter([literal >> 1 for vote in cone.values() for literal in vote.inputs])


class Signal(NamedTuple):
    """A literal with the operators that `model.logic` uses."""

    circuit: Circuit
    literal: Literal

    def __and__(self, other: Signal) -> Signal:
        return Signal(self.circuit, self.circuit.all_of([self.literal, other.literal]))

    def __or__(self, other: Signal) -> Signal:
        return Signal(self.circuit, self.circuit.any_of([self.literal, other.literal]))

    def __xor__(self, other: Signal) -> Signal:
        circuit, first, second = self.circuit, self.literal, other.literal
        halves = circuit.all_of([first, second ^ 1]), circuit.all_of([first ^ 1, second])
        return Signal(circuit, circuit.any_of(halves))


def circuit_of(
    top: str, gates: Mapping[str, Gate], variables: Sequence[str], settled: Mapping[str, bool]
) -> tuple[Circuit, Literal] | None:
    """With the top's literal. None if the gates form a loop."""
    circuit = Circuit(variables)
    literals = {name: int(settled[name]) if name in settled else 2 * node for node, name in enumerate(variables, 1)}
    for name in postorder([top], lambda name: gates[name].inputs if name in gates else ()):
        if gate := gates.get(name):
            try:
                inputs = [literals[child] for child in gate.inputs]
            except KeyError:
                return None
            if gate.kind.is_negating:
                signals = [Signal(circuit, literal) for literal in inputs]
                literals[name] = negating_output(gate, signals, Signal(circuit, TRUE)).literal
            else:
                literals[name] = circuit.at_least(gate.threshold, inputs)
    return circuit, literals[top]


def gates_of(circuit: Circuit, root: Literal, top: str, names: Names) -> dict[str, Gate]:
    """For a root that is no constant, inputs first.

    Each vote is written in the sense in which it works while all variables do, so a monotone circuit gets no NOT.
    """
    named = {2 * node: name for node, name in enumerate(circuit.variables, 1)}
    # The literals that hold while all variables work.
    at_rest = {literal ^ 1 for literal in named}
    gates: dict[str, Gate] = {}

    def add(literal: Literal, kind: GateKind, inputs: Collection[str], votes: int = 0) -> str:
        name = named[literal] = top if literal == root else names.after(top)
        gates[name] = Gate(name, kind, tuple(inputs), votes)
        return name

    def name_of(literal: Literal) -> str:
        return named[literal] if literal in named else add(literal, GateKind.NOT, [named[literal ^ 1]])

    for node, (threshold, inputs) in circuit.cone(root).items():
        flip = sum(map(at_rest.__contains__, inputs)) >= threshold
        at_rest.add(2 * node + (not flip))
        needed = len(inputs) - threshold + 1 if flip else threshold
        kind = {1: GateKind.OR, len(inputs): GateKind.AND}.get(needed, GateKind.VOTE)
        add(2 * node + flip, kind, [name_of(literal ^ flip) for literal in inputs], needed * (kind is GateKind.VOTE))
    if name_of(root) != top:
        add(root, GateKind.OR, [named[root]])
    return gates
