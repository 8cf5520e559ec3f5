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
from dftcheck.model.logic import at_least, negating_output
from dftcheck.structure.influence import Names

Literal = int
FALSE: Literal = 0
TRUE: Literal = 1


class Vote(NamedTuple):
    """A gate of the circuit, which is true when at least `threshold` of its input literals are."""

    threshold: int
    inputs: tuple[Literal, ...]


class Circuit:
    """A Boolean circuit under construction. Its methods take literals, and return the literal of the result.

    They fold constants, and reuse an equal gate where there is one. `literal >> 1` is a literal's node, and `literal ^
    1` its negation.
    """

    def __init__(self, variables: Sequence[str]) -> None:
        self.variables = variables
        # By node. Each comes after its inputs.
        self.votes: dict[int, Vote] = {}
        # The inputs of each vote that needs them all, by its literal.
        self.conjuncts: dict[Literal, tuple[Literal, ...]] = {}
        self._literals: dict[Vote, Literal] = {}

    def _add(self, vote: Vote) -> Literal:
        """Return the literal of this vote, which gets a new node unless the circuit has it already."""
        literal = self._literals.get(vote)
        if literal is None:
            literal = self._literals[vote] = 2 * (1 + len(self.variables) + len(self.votes))
            self.votes[literal >> 1] = vote
            if vote.threshold == len(vote.inputs):
                self.conjuncts[literal] = vote.inputs
        return literal

    def all_of(self, inputs: Iterable[Literal]) -> Literal:
        """Return the literal for the AND of the inputs."""
        distinct = set(inputs)
        distinct.discard(TRUE)
        if len(distinct) < 2:
            return distinct.pop() if distinct else TRUE
        if FALSE in distinct or not distinct.isdisjoint([literal ^ 1 for literal in distinct]):
            return FALSE
        return self._add(Vote(len(distinct), tuple(sorted(distinct))))

    def any_of(self, inputs: Iterable[Literal]) -> Literal:
        """Return the literal for the OR of the inputs."""
        return self.all_of([literal ^ 1 for literal in inputs]) ^ 1

    def at_least(self, threshold: int, inputs: Sequence[Literal]) -> Literal:
        """Return the literal for "at least `threshold` of the inputs are true"."""
        if threshold == len(inputs):
            return self.all_of(inputs)
        threshold -= inputs.count(TRUE)
        inputs = [literal for literal in inputs if literal > TRUE]
        if not 0 < threshold <= len(inputs):
            return TRUE if threshold <= 0 else FALSE
        if threshold in (1, len(inputs)):
            return self.any_of(inputs) if threshold == 1 else self.all_of(inputs)
        return self._add(Vote(threshold, tuple(sorted(inputs))))

    def gate(self, gate: Gate, inputs: Sequence[Literal]) -> Literal:
        """Return the literal for a static or negating gate whose inputs are these."""
        if gate.kind is GateKind.OR:
            return self.any_of(inputs)
        if gate.kind.is_negating:
            return negating_output(gate, [Signal(self, literal) for literal in inputs], Signal(self, TRUE)).literal
        return self.at_least(gate.threshold, inputs)

    def cone(self, *roots: Literal) -> dict[int, Vote]:
        """The votes that the roots read, themselves included, inputs first."""
        reached, found = {root >> 1 for root in roots}, []
        for node, vote in reversed(self.votes.items()):
            if node in reached:
                found.append((node, vote))
                reached.update([literal >> 1 for literal in vote.inputs])
        return dict(reversed(found))


def reader_counts(cone: Mapping[int, Vote]) -> Counter[int]:
    """Count how often each node is an input of the votes in the cone."""
    return Counter([literal >> 1 for vote in cone.values() for literal in vote.inputs])


class Signal(NamedTuple):
    """A literal with the operators `&`, `|` and `^`, so that `model.logic` can build gates in a circuit."""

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
    tops: Sequence[str], gates: Mapping[str, Gate], variables: Sequence[str], settled: Mapping[str, bool]
) -> tuple[Circuit, list[Literal]] | None:
    """Translate static gates into a circuit, and return it with the literals of `tops`; None if the gates form a loop.

    `settled` gives the value of each variable that is a constant.
    """
    circuit = Circuit(variables)
    literals = {name: int(settled[name]) if name in settled else 2 * node for node, name in enumerate(variables, 1)}
    for name in postorder(tops, lambda name: gates[name].inputs if name in gates else ()):
        if gate := gates.get(name):
            try:
                literals[name] = circuit.gate(gate, [literals[child] for child in gate.inputs])
            except KeyError:
                return None
    return circuit, [literals[top] for top in tops]


def without_votes(old: Circuit, roots: Sequence[Literal]) -> tuple[Circuit, list[Literal]]:
    """An equivalent circuit in which voting gates are spelt out as ANDs and ORs, and the literals of `roots` in it."""
    new = Circuit(old.variables)
    literals = {node: 2 * node for node in range(len(old.variables) + 1)}
    for node, (threshold, inputs) in old.cone(*roots).items():
        renamed = [literals[child >> 1] ^ (child & 1) for child in inputs]
        if threshold == len(inputs):
            literals[node] = new.all_of(renamed)
        else:
            literals[node] = at_least(threshold, [Signal(new, literal) for literal in renamed]).literal
    return new, [literals[root >> 1] ^ (root & 1) for root in roots]


def gates_of(circuit: Circuit, roots: Mapping[Literal, str], names: Names) -> dict[str, Gate]:
    """Translate the circuit under some roots back into gates, inputs first. No root may be a constant.

    `roots` gives the name of each root's gate, and the other gates get new names. Each vote is written in the sense in
    which it works while all variables do, so a monotone circuit gets no NOT.
    """
    stem = next(iter(roots.values()))
    named = {2 * node: name for node, name in enumerate(circuit.variables, 1)}
    # The literals that hold while all variables work.
    true_while_all_work = {literal ^ 1 for literal in named}
    gates: dict[str, Gate] = {}

    def add(literal: Literal, kind: GateKind, inputs: Collection[str], votes: int = 0) -> str:
        name = named[literal] = roots[literal] if literal in roots else names.after(stem)
        gates[name] = Gate(name, kind, tuple(inputs), votes)
        return name

    def name_of(literal: Literal) -> str:
        return named[literal] if literal in named else add(literal, GateKind.NOT, [named[literal ^ 1]])

    for node, (threshold, inputs) in circuit.cone(*roots).items():
        is_negated = sum(map(true_while_all_work.__contains__, inputs)) >= threshold
        true_while_all_work.add(2 * node if is_negated else 2 * node + 1)
        needed = len(inputs) - threshold + 1 if is_negated else threshold
        kind = {1: GateKind.OR, len(inputs): GateKind.AND}.get(needed, GateKind.VOTE)
        input_names = [name_of(literal ^ is_negated) for literal in inputs]
        add(2 * node + is_negated, kind, input_names, needed if kind is GateKind.VOTE else 0)
    for root, name in roots.items():
        if name_of(root) != name:
            add(root, GateKind.OR, [named[root]])
    return gates
