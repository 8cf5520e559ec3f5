"""Gates that a format or its tools lack, rewritten with those that they have. Each keeps its name and its label."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import reduce
from typing import assert_never

from dftcheck.model.build import fresh_name
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.tree import Tree


class Lowering:
    """Rewrites the gates of one tree. The helper gates that it adds get names that the tree does not use."""

    def __init__(self, tree: Tree) -> None:
        self._taken = {part.name for part in tree.elements} | {inspection.name for inspection in tree.inspections}
        self._made: list[Gate] = []
        self._owner = ""

    def with_not_and_xor(self, gates: Iterable[Gate]) -> list[Gate]:
        """The gates, rewritten so that NOT and XOR are the only ones that negate."""
        return [part for gate in gates for part in self._rewritten(gate, self._plain_negation(gate))]

    def with_distinct_inputs(self, gates: Iterable[Gate]) -> list[Gate]:
        """The gates, rewritten so that no input is repeated, no vote is an AND or an OR, and an XOR has two inputs."""
        return [part for gate in gates for part in self._rewritten(gate, self._distinct(gate))]

    def without_xor(self, gates: Iterable[Gate]) -> list[Gate]:
        """The gates, with each XOR rewritten with AND, OR and NOT. Every XOR must have two inputs."""
        return [part for gate in gates for part in self._rewritten(gate, self._expanded_xor(gate))]

    def _expanded_xor(self, gate: Gate) -> str:
        if gate.kind is not GateKind.XOR:
            return gate.name
        self._owner, (left, right) = gate.name, gate.inputs
        only_left = self._gate(GateKind.AND, left, self._not(right))
        return self._gate(GateKind.OR, only_left, self._gate(GateKind.AND, self._not(left), right))

    def above(self, name: str) -> Gate:
        """A new gate whose only input is the element `name`."""
        return Gate(self._new_name("Top"), GateKind.OR, (name,))

    def _rewritten(self, gate: Gate, output: str) -> list[Gate]:
        """The gates that replace `gate`: the helpers just made, of which `output` takes over its name and label."""
        made, self._made = self._made, []
        if output == gate.name:
            return [gate]
        last = made.pop() if made and made[-1].name == output else Gate(output, GateKind.OR, (output,))
        return [replace(last, name=gate.name, place=gate.place, label=gate.label), *made]

    def _new_name(self, stem: str) -> str:
        self._taken.add(name := fresh_name(stem, self._taken))
        return name

    def _gate(self, kind: GateKind, *inputs: str, votes: int = 0) -> str:
        """Make a helper gate and return its name. A gate that would only pass on its one input is not made."""
        if len(inputs) == 1 and kind is not GateKind.NOT:
            return inputs[0]
        self._made.append(Gate(self._new_name(f"{self._owner}_part{len(self._made) + 1}"), kind, inputs, votes))
        return self._made[-1].name

    def _not(self, name: str) -> str:
        return self._gate(GateKind.NOT, name)

    def _vote(self, votes: int, inputs: Sequence[str]) -> str:
        """The name of a helper that fails when `votes` inputs have: an OR or an AND where that is the same."""
        if votes in (1, len(inputs)):
            return self._gate(GateKind.OR if votes == 1 else GateKind.AND, *dict.fromkeys(inputs))
        return self._gate(GateKind.VOTE, *inputs, votes=votes)

    def _plain_negation(self, gate: Gate) -> str:
        """The name of an element that equals `gate` and negates only by NOT and XOR. It may be the gate itself."""
        self._owner, inputs = gate.name, gate.inputs
        match gate.kind:
            case GateKind.NAND:
                return self._not(self._gate(GateKind.AND, *inputs))
            case GateKind.NOR:
                return self._not(self._gate(GateKind.OR, *inputs))
            case GateKind.IFF:
                parity = self._gate(GateKind.XOR, *inputs)
                return parity if len(inputs) % 2 else self._not(parity)
            case GateKind.IMPLY:
                return self._gate(GateKind.OR, self._not(inputs[0]), inputs[1])
            case GateKind.CARDINALITY:
                bounds = [self._vote(gate.votes, inputs)] if gate.votes else []
                bounds += [self._not(self._vote(gate.most + 1, inputs))] if gate.most < len(inputs) else []
                if not bounds:
                    return self._gate(GateKind.OR, inputs[0], self._not(inputs[0]))
                return self._gate(GateKind.AND, *bounds)
            case GateKind.NOT | GateKind.XOR | GateKind.AND | GateKind.OR | GateKind.VOTE:
                return gate.name
            case GateKind.PAND | GateKind.STRICT_PAND | GateKind.POR | GateKind.STRICT_POR:
                return gate.name
            case GateKind.WARM_SPARE | GateKind.COLD_SPARE | GateKind.HOT_SPARE:
                return gate.name
            case _:
                assert_never(gate.kind)

    def _distinct(self, gate: Gate) -> str:
        """The name of an element that equals `gate` and repeats no input. It may be the gate itself."""
        self._owner, counts = gate.name, Counter(gate.inputs)
        if gate.kind is GateKind.XOR:
            if odd := [name for name, count in counts.items() if count % 2]:
                return reduce(lambda left, right: self._gate(GateKind.XOR, left, right), odd)
            return self._gate(GateKind.AND, gate.inputs[0], self._not(gate.inputs[0]))
        if not gate.kind.is_static:
            return gate.name
        if gate.connective or len(counts) == len(gate.inputs):
            return self._vote(gate.threshold, gate.inputs)
        return self._weighted_vote(gate.threshold, counts)

    def _weighted_vote(self, votes: int, weights: Counter[str]) -> str:
        """The name of a gate that equals a vote in which each input counts as often as `weights` says.

        It is Shannon's expansion on each repeated input: 2 of (A, A, B, C) is A or 2 of (B, C).
        """
        singles = [name for name, weight in weights.items() if weight == 1]
        repeated = [(name, weight) for name, weight in weights.items() if weight > 1]
        # The votes that can be wanted of all that follows each repeated input.
        wanted = [{votes}]
        for _, weight in repeated:
            wanted.append(wanted[-1] | {count - weight for count in wanted[-1] if count > weight})
        reached = {count: self._vote(count, singles) for count in sorted(wanted.pop()) if count <= len(singles)}
        for name, weight in reversed(repeated):
            rest, reached = reached, {}
            for count in sorted(wanted.pop()):
                ways = [rest[count]] if count in rest else []
                if count <= weight:
                    ways.append(name)
                elif count - weight in rest:
                    ways.append(self._gate(GateKind.AND, name, rest[count - weight]))
                if ways:
                    reached[count] = self._gate(GateKind.OR, *ways)
        return reached[votes]
