"""The failure frequency of the top (Schneeweiss 1981): each change of an input, times the chance that it decides.

For `T and A B`, T fails as often as A fails while B is failed, plus the same the other way round. Under negation a
repair can fail a module too, so both directions are carried upwards.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from dftcheck.model.graphs import postorder
from dftcheck.probability.components.behaviours import Flows
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.static.leaves import Masses, Value
from dftcheck.probability.static.multivalued import Block, steps_by_block
from dftcheck.probability.static.system import System
from dftcheck.runtime.budget import Budget, check_time
from dftcheck.structure.bdd import Diagram
from dftcheck.structure.modules import Module

_DIRECTIONS = (0, 1), (1, 0)
_MOST_PAIRS = 2_000_000
# In a larger diagram without negation, the chance to decide is a difference, which may lose digits.
_MOST_NODES_FOR_PAIRS = 2000
_Pair = tuple[int, int]


class Frequency:
    """Carries the rates of failing and of working again from the components up through the modules."""

    def __init__(self, system: System, modules: Sequence[tuple[Module, Diagram | None]]) -> None:
        self._top = system.top
        self._modules = [(m, diagram and _DiagramFlows(m, diagram, system.blocks_of(m))) for m, diagram in modules]
        # About how many values it holds for each scenario.
        self.size = sum(paths.size for _, paths in self._modules if paths)

    def of_top(self, masses: Mapping[str, Masses], of_leaves: Mapping[str, Flows]) -> Value:
        """The top's failure frequency, from the probabilities of all elements and the flows of the components."""
        flows = dict(of_leaves)
        for module, paths in self._modules:
            check_time()
            if paths:
                flows[module.name] = paths.flows(masses, flows)
            else:
                gate = module.gates[module.name]
                flows[module.name] = _of_gate(gate.threshold, [(masses[name], flows[name]) for name in gate.inputs])
        return flows[self._top].get((0, 1), np.zeros_like(masses[self._top][0]))


def _of_gate(threshold: int, inputs: Sequence[tuple[Masses, Flows]]) -> Flows:
    """The flows of a voting gate, from those of its inputs. One decides when threshold − 1 of the others are failed."""
    counts_working = 2 * threshold > len(inputs) + 1
    others = len(inputs) - threshold if counts_working else threshold - 1
    # By how many of the inputs so far count: the probability, then the flow of any one more in each direction.
    table = np.zeros((3, others + 1, len(inputs[0][0][0])))
    table[0, 0] = 1
    for masses, flows in inputs:
        misses, hits = masses[::-1] if counts_working else masses
        before, table = table, table * misses
        table[:, 1:] += before[:, :-1] * hits
        for row, direction in enumerate(_DIRECTIONS, 1):
            table[row] += before[0] * flows.get(direction, 0)
    return dict(zip(_DIRECTIONS, table[1:, -1], strict=True))


class _DiagramFlows:
    """The flows of a module that has a decision diagram."""

    def __init__(self, module: Module, diagram: Diagram, blocks: Sequence[Block]) -> None:
        level_of = {name: level for level, name in enumerate(diagram.variables)}
        blocks = sorted(blocks, key=lambda block: level_of[block.names[0]])
        self._inputs = [block.names[0] for block in blocks]
        _, self._nodes, self._root = steps_by_block(diagram, blocks)
        self._by_pairs = module.negates or len(self._nodes) <= _MOST_NODES_FOR_PAIRS
        self.size = len(self._nodes) * (50 if self._by_pairs else 4)

    def flows(self, masses: Mapping[str, Masses], flows: Mapping[str, Flows]) -> Flows:
        """How often the module fails and works again, in one pass from the diagram's leaves to its root."""
        inputs = [masses[name] for name in self._inputs]
        zero = np.zeros_like(inputs[0][0])
        # For each node: that it works, that it is failed, how often it fails, and how often it works again.
        values: list[Vector] = [np.array([zero + 1, zero, zero, zero]), np.array([zero, zero + 1, zero, zero])]
        works_while_other_failed = (
            self._pairs(inputs, values) if self._by_pairs else lambda pair: _gap(*(values[node] for node in pair))
        )
        for step, *children in self._nodes[2:]:
            check_time()
            own: Value = sum(mass * values[child] for mass, child in zip(inputs[step], children, strict=True))
            values.append(own)
            for (before, after), flow in flows[self._inputs[step]].items():
                own[2] += flow * works_while_other_failed((children[before], children[after]))
                own[3] += flow * works_while_other_failed((children[after], children[before]))
        return dict(zip(_DIRECTIONS, values[self._root][2:], strict=True))

    def _pairs(self, inputs: Sequence[Masses], values: Sequence[Vector]) -> Callable[[_Pair], Value]:
        """A function for the chance that one node works while another is failed. It never subtracts."""
        known: dict[_Pair, Value] = {}
        budget = Budget(_MOST_PAIRS)

        @cache
        def branches(pair: _Pair) -> list[_Pair]:
            """The pairs after deciding the earlier of the two nodes' variables; none if it is needless."""
            if pair[0] == pair[1] or min(pair) < 2:
                return []
            budget.spend(1)
            first, second = (self._nodes[node] for node in pair)
            count = len(min(first, second)) - 1
            firsts = first[1:] if first[0] <= second[0] else [pair[0]] * count
            return list(zip(firsts, second[1:] if second[0] <= first[0] else [pair[1]] * count, strict=True))

        def works_while_other_failed(wanted: _Pair) -> Value:
            for pair in postorder([wanted], lambda pair: () if pair in known else branches(pair)):
                if pair in known:
                    continue
                if below := branches(pair):
                    masses = inputs[min(self._nodes[node][0] for node in pair)]
                    known[pair] = sum(mass * known[branch] for mass, branch in zip(masses, below, strict=True))
                else:
                    known[pair] = 0.0 if pair[0] == pair[1] else values[pair[0]][0] * values[pair[1]][1]
            return known[wanted]

        return works_while_other_failed


def _gap(first: Vector, second: Vector) -> Value:
    """The chance that the first node works while the second is failed, if one is failed wherever the other is."""
    # Subtracting the smaller pair keeps more digits.
    return np.maximum(np.where(second[1] < first[0], second[1] - first[1], first[0] - second[0]), 0)
