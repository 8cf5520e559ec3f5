"""Where two sketches differ in structure. Events are matched by name, and gates by what is below them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import replace

from dftcheck.diff.review.sketch import Mark, Node, Sketch, Symbol

# Two gates are versions of each other when they share at least this part of all their inputs.
_LEAST_OVERLAP = 0.3
# An input that very many gates share says little about which of them is meant.
_MOST_PARENTS = 50


def with_differences(
    left: Sketch, right: Sketch, labels: tuple[Mapping[str, str], Mapping[str, str]] = ({}, {})
) -> tuple[Sketch, Sketch]:
    """Mark what has no counterpart, and what differs from its counterpart. A gate above a change is not marked.

    `labels` gives each side's events the names under which they are matched.
    """
    kinds: dict[Hashable, int] = {}
    ours, theirs = _Side(left, labels[0], kinds), _Side(right, labels[1], kinds)
    _pair_versions(ours, theirs)
    return ours.marked(theirs, Mark.ONLY_LEFT), theirs.marked(ours, Mark.ONLY_RIGHT)


class _Side:
    """Each node has an identity, which it shares with its counterparts."""

    def __init__(self, sketch: Sketch, labels: Mapping[str, str], kinds: dict[Hashable, int]) -> None:
        self.sketch = sketch
        self.identity: dict[str, int] = {}
        for key in sketch.bottom_up:
            node = sketch.nodes[key]
            kind = labels.get(node.name, node.name) if node.symbol is Symbol.EVENT else self.meaning(node)
            self.identity[key] = kinds.setdefault(kind, len(kinds))

    def meaning(self, node: Node) -> Hashable:
        inputs = [self.identity[key] for key in node.inputs]
        ordered, unordered = inputs[: node.ordered_inputs], inputs[node.ordered_inputs :]
        return node.symbol, node.badge, node.exact, tuple(ordered), tuple(sorted(unordered))

    def inputs(self, key: str) -> set[int]:
        return {self.identity[child] for child in self.sketch.nodes[key].inputs}

    def gates_without(self, other: _Side) -> list[str]:
        """The gates that have no counterpart there, inputs first."""
        known = set(other.identity.values())
        return [
            key for key in self.sketch.bottom_up if self.sketch.nodes[key].inputs and self.identity[key] not in known
        ]

    def marked(self, other: _Side, unmatched: Mark) -> Sketch:
        counterparts = {other.identity[key]: key for key in other.sketch.nodes}
        nodes = {}
        for key, node in self.sketch.nodes.items():
            counterpart = counterparts.get(self.identity[key])
            is_lone_top = key == self.sketch.top and self.identity[key] != other.identity[other.sketch.top]
            if counterpart is None:
                nodes[key] = replace(node, mark=unmatched)
            elif is_lone_top or self.meaning(node) != other.meaning(other.sketch.nodes[counterpart]):
                shared = other.inputs(counterpart)
                own_inputs = frozenset(child for child in node.inputs if self.identity[child] not in shared)
                nodes[key] = replace(node, mark=Mark.CHANGED, own_inputs=own_inputs)
        return self.sketch.with_nodes(nodes)


def _pair_versions(ours: _Side, theirs: _Side) -> None:
    """Give each gate that has no equal the identity of the most similar such gate on the other side."""
    mine, free = ours.gates_without(theirs), dict.fromkeys(theirs.gates_without(ours))
    users: dict[str, list[str]] = {}
    for key in free:
        for child in dict.fromkeys(theirs.sketch.nodes[key].inputs):
            users.setdefault(child, []).append(key)
    holders: dict[int, list[str]] = {}
    for key in users:
        holders.setdefault(theirs.identity[key], []).append(key)

    def pair(key: str, partner: str) -> None:
        del free[partner]
        theirs.identity[partner] = ours.identity[key]
        holders.setdefault(ours.identity[key], []).append(partner)

    if ours.sketch.top in mine and theirs.sketch.top in free:
        mine.remove(ours.sketch.top)
        pair(ours.sketch.top, theirs.sketch.top)
    for key in mine:
        node, inputs = ours.sketch.nodes[key], ours.inputs(key)
        children = [child for identity in sorted(inputs) for child in holders.get(identity, ())[:_MOST_PARENTS]]
        shared = Counter(user for child in children for user in users.get(child, ())[:_MOST_PARENTS] if user in free)
        scores = {other: _likeness(node, theirs.sketch.nodes[other], count) for other, count in shared.items()}
        if scores and scores[best := max(scores, key=scores.__getitem__)][0] >= _LEAST_OVERLAP:
            pair(key, best)


def _likeness(node: Node, other: Node, shared_inputs: int) -> tuple[float, bool, bool]:
    """Names only break ties."""
    comparable = node.symbol.is_rule == other.symbol.is_rule
    overlap = shared_inputs / max(len(node.inputs) + len(other.inputs) - shared_inputs, 1)
    return overlap * comparable, node.symbol is other.symbol, node.name == other.name
