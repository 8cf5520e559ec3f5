"""The minimal cut sets above a threshold, read from decision diagrams (Rauzy 1993, with a cut-off).

A node with the variable x has the cut sets of its "works" child, and x with each cut set of its "failed" child that
holds none of those. A set's weight is the product of its events' probabilities. The weight of the best set under each
node is known from one pass, so only nodes that can reach the threshold are visited: a few thousand out of millions.

Negated events are dropped. That needs lower modules without negation, whose own cut sets can stand for them.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dftcheck.model.elements import GateKind
from dftcheck.runtime.budget import Budget
from dftcheck.structure.bdd import diagram_of
from dftcheck.structure.diagrams import Diagram, DiagramNode, NodeArray
from dftcheck.structure.modules import Module

# Thresholds are lowered by this factor on the way down, so that rounding loses no set.
_SLACK = 1 - 1e-12


class WeightedSet(NamedTuple):
    """A cut set, with a bit for each of its events."""

    weight: float
    events: int


class _Part:
    """The diagram of one module, with the weight of the best cut set under each of its nodes."""

    def __init__(self, name: str, diagram: Diagram, best_of: Mapping[str, float]) -> None:
        self.name, self.diagram = name, diagram
        weights = [best_of[variable] for variable in diagram.variables]
        self.best: Sequence[float] | np.ndarray
        if not isinstance(diagram.nodes, NodeArray):
            self.best = best = [0.0, 1.0]
            for level, low, high in diagram.nodes[2:]:
                best.append(max(best[low], weights[level] * best[high]))
            return
        rows = diagram.nodes.rows
        self.best = array = np.zeros(len(rows))
        array[1] = 1.0
        for start, end in pairwise([*(np.flatnonzero(np.diff(rows[:, 0])) + 1), len(rows)]):
            lows, highs = array[rows[start:end, 1]], array[rows[start:end, 2]]
            array[start:end] = np.maximum(lows, weights[rows[start, 0]] * highs)

    def node(self, number: int) -> DiagramNode:
        nodes = self.diagram.nodes
        level, low, high = nodes.rows[number].tolist() if isinstance(nodes, NodeArray) else nodes[number]
        return level, low, high


class ThresholdSearch:
    """Lists the minimal cut sets of the outputs of a joint module, down to a threshold for each."""

    def __init__(
        self, lower: Sequence[Module], joint: Module, diagram: Diagram, events: Mapping[str, WeightedSet]
    ) -> None:
        """`lower` are the modules below the joint one, inputs first. `events` has each event as a set of its own."""
        assert not any(module.negates for module in lower)
        self._events = events
        self._best = {name: event.weight for name, event in events.items()}
        self._parts = []
        for module in lower:
            self._parts.append(part := _Part(module.name, _diagram_of_lower(module), self._best))
            self._best[module.name] = part.best[part.diagram.root]
        self._parts.append(_Part(joint.name, diagram, self._best))
        self._roots = dict(zip(joint.outputs, diagram.roots, strict=True))
        # Whether the latest call of `above` may have left out a cut set.
        self.has_left_out = False

    def best_of(self, output: str) -> float:
        """The weight of an output's best cut set, or 0 if it has none."""
        return float(self._parts[-1].best[self._roots[output]])

    def above(self, thresholds: Mapping[str, float], budget: Budget) -> dict[str, list[WeightedSet]]:
        """The minimal cut sets that reach the threshold of each of these outputs, and perhaps a few that do not."""
        self.has_left_out = False
        # From the top down: the least weight that is of interest under each variable, and under each node.
        needed: dict[str, float] = {}
        starts: dict[int, float] = {}
        for output, threshold in thresholds.items():
            starts[self._roots[output]] = min(threshold, starts.get(self._roots[output], math.inf))
        visited = [self._visit(self._parts[-1], starts, needed)]
        for part in self._parts[-2::-1]:
            visited.append(self._visit(part, {part.diagram.root: needed.get(part.name, math.inf)}, needed))
        sets_of = {name: [event] for name, event in self._events.items()}
        for part, nodes in zip(self._parts, reversed(visited), strict=True):
            under: dict[int, list[WeightedSet]] = {1: [WeightedSet(1.0, 0)]}
            for number, threshold in reversed(nodes.items()):
                level, low, high = part.node(number)
                without, own = under.get(low, []), sets_of[part.diagram.variables[level]]
                added = list(self._joined(own, under.get(high, []), without, threshold, budget))
                under[number] = sorted(without + added, reverse=True) if added else without
            sets_of[part.name] = under.get(part.diagram.roots[0], [])
        return {output: under.get(self._roots[output], []) for output in thresholds}

    def _visit(self, part: _Part, starts: Mapping[int, float], needed: dict[str, float]) -> dict[int, float]:
        """The inner nodes that can reach their threshold, parents first. It lowers what is `needed` of variables."""
        thresholds: dict[int, float] = {}
        queue: list[int] = []

        def reach(node: int, threshold: float) -> bool:
            """Note that cut sets from this weight on are of interest under a node. Returns whether there are any."""
            if not (best := part.best[node]):
                return False
            if best < threshold:
                self.has_left_out = True
                return False
            if node > 1 and node not in thresholds:
                heappush(queue, -node)
            thresholds[node] = min(threshold, thresholds.get(node, threshold))
            return True

        for root, threshold in starts.items():
            if threshold < math.inf:
                reach(root, threshold * _SLACK)
        visited = {}
        while queue:
            level, low, high = part.node(node := -heappop(queue))
            variable, threshold = part.diagram.variables[level], thresholds[node]
            visited[node] = threshold
            reach(low, threshold)
            if self._best[variable] and reach(high, threshold / self._best[variable] * _SLACK):
                needed[variable] = min(threshold / float(part.best[high]), needed.get(variable, math.inf))
        return visited

    def _joined(
        self,
        own: Sequence[WeightedSet],
        rests: Sequence[WeightedSet],
        without: Sequence[WeightedSet],
        threshold: float,
        budget: Budget,
    ) -> Iterator[WeightedSet]:
        """Join each of a variable's `own` sets with each of the `rests` that is no cut set `without` the variable.

        All three lists begin with their heaviest set. A subset is at least as heavy as the set that holds it.
        """
        if not own:
            return
        for weight, events in rests:
            if weight * own[0].weight < threshold:
                self.has_left_out = True
                return
            is_minimal, least = True, weight * _SLACK
            for other_weight, others in without:
                if other_weight < least or not (is_minimal := bool(others & ~events)):
                    break
            if is_minimal:
                joined = [WeightedSet(part.weight * weight, part.events | events) for part in own]
                heavy = [cut_set for cut_set in joined if cut_set.weight >= threshold]
                self.has_left_out |= len(heavy) < len(own)
                budget.spend(len(own) + len(without) / 100)
                yield from heavy


def _diagram_of_lower(module: Module) -> Diagram:
    """A module's diagram. That of a single AND or OR is a chain, which takes no search."""
    gate = module.gates[module.name]
    if not module.is_single_gate or gate.connective is None:
        return diagram_of(module)
    count = len(gate.inputs)
    nodes = [(count, 0, 0), (count, 1, 1)]
    below = 0 if gate.connective is GateKind.OR else 1
    for level in reversed(range(count)):
        nodes.append((level, below, 1) if gate.connective is GateKind.OR else (level, 0, below))
        below = len(nodes) - 1
    return Diagram(gate.inputs, nodes, [below])
