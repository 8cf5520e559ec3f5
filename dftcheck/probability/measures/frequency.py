"""The failure frequency of the top (Schneeweiss 1981): each change of an input, times the chance that it decides.

For `T and A B`, T fails as often as A fails while B is failed, plus the same the other way round. Under negation a
repair can fail a module too, so both directions are carried upwards. An element's *flows* are how often it makes each
change of state, and its *masses* are the probabilities of its states.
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

# The two changes of state, as (before, after): failing, and working again.
_DIRECTIONS = (0, 1), (1, 0)
# The rows of what is known of a diagram's node: two probabilities, then two frequencies.
_WORKS, _FAILED, _FAILING, _RECOVERING = range(4)
# The first nodes of a diagram are the constants "works" and "failed".
_CONSTANTS = 2
_MOST_PAIRS = 2_000_000
# In a larger diagram without negation, the chance to decide is a difference, which may lose digits.
_MOST_NODES_FOR_PAIRS = 2000
_Pair = tuple[int, int]


class Frequency:
    """Carries the rates of failing and of working again from the components up through the modules."""

    def __init__(self, system: System, modules: Sequence[tuple[Module, Diagram | None]]) -> None:
        self._top = system.top
        # A module without a diagram is a single voting gate.
        self._modules = [
            (module, _DiagramFlows(module, diagram, system.blocks_of(module)) if diagram else None)
            for module, diagram in modules
        ]
        # About how many values it holds for each scenario.
        self.size = sum(diagram_flows.size for _, diagram_flows in self._modules if diagram_flows)

    def of_top(self, masses: Mapping[str, Masses], of_leaves: Mapping[str, Flows]) -> Value:
        """The top's failure frequency, from the probabilities of all elements and the flows of the components."""
        flows = dict(of_leaves)
        for module, diagram_flows in self._modules:
            check_time()
            if diagram_flows:
                flows[module.name] = diagram_flows.flows(masses, flows)
            else:
                gate = module.gates[module.name]
                flows[module.name] = _flows_of_vote(
                    gate.threshold, [(masses[name], flows[name]) for name in gate.inputs]
                )
        return flows[self._top].get((0, 1), np.zeros_like(masses[self._top][0]))


def _flows_of_vote(threshold: int, inputs: Sequence[tuple[Masses, Flows]]) -> Flows:
    """The flows of a voting gate, from the masses and flows of its inputs.

    A change of one input changes the gate when exactly threshold − 1 of the others are failed.
    """
    # Counting the working inputs instead gives a smaller table where the threshold is high.
    counts_working = 2 * threshold > len(inputs) + 1
    deciding_count = len(inputs) - threshold if counts_working else threshold - 1
    first_masses, _ = inputs[0]
    # Column k is for k counted inputs among those so far. Row 0 has the probability of that. Rows 1 and 2 have how
    # often one input fails, and how often one works again, while k of the others are counted.
    table = np.zeros((3, deciding_count + 1, len(first_masses[0])))
    table[0, 0] = 1
    for (works, failed), flows in inputs:
        counted, not_counted = (works, failed) if counts_working else (failed, works)
        previous = table
        table = previous * not_counted
        table[:, 1:] += previous[:, :-1] * counted
        for row, direction in enumerate(_DIRECTIONS, 1):
            table[row] += previous[0] * flows.get(direction, 0)
    return dict(zip(_DIRECTIONS, table[1:, deciding_count], strict=True))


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
        # For each node so far, the four rows from _WORKS to _RECOVERING.
        values: list[Vector] = [np.array([zero + 1, zero, zero, zero]), np.array([zero, zero + 1, zero, zero])]

        def by_subtraction(pair: _Pair) -> Value:
            return _difference(values[pair[0]], values[pair[1]])

        works_while_other_failed = self._by_walking_pairs(inputs, values) if self._by_pairs else by_subtraction
        for level, *children in self._nodes[_CONSTANTS:]:
            check_time()
            own: Value = sum(mass * values[child] for mass, child in zip(inputs[level], children, strict=True))
            values.append(own)
            # A change of the node's own input takes it from one child to another, which matters where these differ.
            for (before, after), flow in flows[self._inputs[level]].items():
                own[_FAILING] += flow * works_while_other_failed((children[before], children[after]))
                own[_RECOVERING] += flow * works_while_other_failed((children[after], children[before]))
        return dict(zip(_DIRECTIONS, values[self._root][_FAILING:], strict=True))

    def _by_walking_pairs(self, inputs: Sequence[Masses], values: Sequence[Vector]) -> Callable[[_Pair], Value]:
        """A function for the chance that the first node of a pair works while the second is failed.

        It walks down from both nodes at once. As it never subtracts, no digits are lost.
        """
        known: dict[_Pair, Value] = {}
        budget = Budget(_MOST_PAIRS)

        @cache
        def branches(pair: _Pair) -> list[_Pair]:
            """The pair for each state of the first input that either node reads. Empty if the answer is plain."""
            first, second = pair
            if first == second or min(pair) < _CONSTANTS:
                return []
            budget.spend(1)
            first_level, *first_children = self._nodes[first]
            second_level, *second_children = self._nodes[second]
            if first_level < second_level:
                return [(child, second) for child in first_children]
            if second_level < first_level:
                return [(first, child) for child in second_children]
            return list(zip(first_children, second_children, strict=True))

        def works_while_other_failed(wanted: _Pair) -> Value:
            for pair in postorder([wanted], lambda pair: () if pair in known else branches(pair)):
                if pair in known:
                    continue
                first, second = pair
                if below := branches(pair):
                    masses = inputs[min(self._nodes[first][0], self._nodes[second][0])]
                    known[pair] = sum(mass * known[branch] for mass, branch in zip(masses, below, strict=True))
                elif first == second:
                    known[pair] = 0.0
                else:  # one of them is a constant, so they are independent
                    known[pair] = values[first][_WORKS] * values[second][_FAILED]
            return known[wanted]

        return works_while_other_failed


def _difference(first: Vector, second: Vector) -> Value:
    """The chance that the first node works while the second is failed, if one is failed wherever the other is."""
    from_failed = second[_FAILED] - first[_FAILED]
    from_working = first[_WORKS] - second[_WORKS]
    # The two are equal, but subtracting the smaller probabilities keeps more digits.
    return np.maximum(np.where(second[_FAILED] < first[_WORKS], from_failed, from_working), 0)
