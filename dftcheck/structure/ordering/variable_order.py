"""Variable orders for a module. No one rule suits all trees, so there are several, and an estimate to rank them by.

A diagram's width at a level is at most 2 to the number of wires that cross it (Berman 1991). In the order A, B, C, D
of (A and B) or (C and D), one wire crosses each level. In the order A, C, B, D, two cross the middle.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate

from dftcheck.model.graphs import postorder
from dftcheck.runtime.budget import check_time
from dftcheck.structure.modules import Module

_RELAXATIONS = 20
# In practice a wire widens a diagram by far less than the factor of 2 in Berman's bound. This is log2 of the factor.
BITS_A_WIRE = 0.3
_MOST_NODES_FOR_SUPPORTS = 20_000

# Numbers of a `Wiring`'s variables, from the first level to the last.
Order = list[int]


class Wiring:
    """A module's graph with numbered nodes, from which variable orders are derived and ranked.

    The `count` variables are numbered from 0, and then the gates, each after its inputs. Loops are cut open. `size` is
    the total number of gate inputs. The outputs of a cluster are one variable, as they have to be adjacent, unless they
    are loose.
    """

    def __init__(self, module: Module) -> None:
        self._blocks: list[tuple[str, ...]] = []
        for block in module.blocks:
            self._blocks += [(name,) for name in block] if block[0] in module.loose else [block]
        self.count = len(self._blocks)
        numbers = {name: number for number, block in enumerate(self._blocks) for name in block}
        self.inputs: list[Sequence[int]] = [()] * self.count
        # Inputs that lead to one cluster are visited one after the other.
        clusters = {name: number for number, block in enumerate(module.blocks, 1) for name in block if len(block) > 1}
        self._cluster_below = [clusters.get(block[0], 0) for block in self._blocks]
        gates = module.gates
        for name in postorder([module.name], lambda name: gates[name].inputs if name in gates else ()):
            if name in gates and (inputs := dict.fromkeys(numbers[c] for c in gates[name].inputs if c in numbers)):
                numbers[name] = len(self.inputs)
                self.inputs.append(list(inputs))
                self._cluster_below.append(max(map(self._cluster_below.__getitem__, inputs)) if clusters else 0)
        self.size = sum(map(len, self.inputs))

    def names(self, order: Order) -> list[str]:
        """Translate an order of variable numbers into the module's variable names."""
        return [name for number in order for name in self._blocks[number]]

    @cached_property
    def gates(self) -> Sequence[tuple[int, Sequence[int]]]:
        """The number of each gate, with the numbers of its inputs."""
        return list(enumerate(self.inputs))[self.count :]

    @cached_property
    def _weights(self) -> list[float]:
        """For each node, the number of paths from it down to a variable."""
        weights = [1.0] * self.count
        for _, inputs in self.gates:
            weights.append(sum(map(weights.__getitem__, inputs)))
        return weights

    @cached_property
    def supports(self) -> list[int]:
        """For each node, the variables below it as bits."""
        supports = [1 << number for number in range(self.count)]
        for _, inputs in self.gates:
            support = 0
            for child in inputs:
                support |= supports[child]
            supports.append(support)
        return supports

    def _variables(self, nodes: Iterable[int]) -> Order:
        """Return the variables in the order in which they occur among these nodes. Those that do not occur go last."""
        return list(dict.fromkeys([*(node for node in nodes if node < self.count), *range(self.count)]))

    def _walk(self, key: Callable[[int], float]) -> list[int]:
        """List the nodes depth first from the top, visiting each gate's inputs in the order of `key`."""
        keys = [(cluster, key(node)) for node, cluster in enumerate(self._cluster_below)]
        return postorder([len(keys) - 1], lambda node: sorted(self.inputs[node], key=keys.__getitem__))

    def light_first(self) -> Order:
        """The depth-first order that visits the smallest input of each gate first."""
        return self._variables(self._walk(self._weights.__getitem__))

    def as_written(self) -> Order:
        """The depth-first order that visits the inputs of each gate as they are listed."""
        return self._variables(self._walk(lambda _: 0))

    def depth_first_orders(self) -> Iterator[Order]:
        """Yield depth-first orders that differ in which input they visit first.

        That is the smallest, the most shared, the largest, the first written, or the one with the fewest new variables.
        """
        yield self.light_first()
        readers = Counter(child for inputs in self.inputs for child in inputs)
        yield self._variables(self._walk(lambda node: -readers[node]))
        yield self._variables(self._walk(lambda node: -self._weights[node]))
        yield self.as_written()
        if len(self.inputs) <= _MOST_NODES_FOR_SUPPORTS:
            yield self.fewest_new_first()

    def fewest_new_first(self) -> Order:
        """The depth-first order that visits first the input with the fewest variables that are not yet placed."""
        is_affordable = len(self.inputs) <= _MOST_NODES_FOR_SUPPORTS
        return self._variables(self._fewest_new_first()) if is_affordable else self.light_first()

    def interleaving_orders(self) -> Iterator[Order]:
        """Yield orders that mix the variables of different subtrees, to keep shared ones near all their readers."""
        yield self._variables(self._interleaved())
        relaxed = self._variables(self._relaxed(self._walk(lambda node: -self._weights[node])))
        yield from (relaxed, relaxed[::-1])

    def _fewest_new_first(self) -> Iterator[int]:
        """List the nodes depth first, visiting first the input that has the fewest variables not yet placed."""
        unplaced, supports = (1 << self.count) - 1, self.supports

        def inputs_of(node: int) -> Iterable[int]:
            nonlocal unplaced
            if node < self.count:
                unplaced &= ~supports[node]
            return sorted(self.inputs[node], key=lambda child: (supports[child] & unplaced).bit_count())

        return iter(postorder([len(self.inputs) - 1], inputs_of))

    def _interleaved(self) -> Iterator[int]:
        """List the nodes depth first, but insert each new one right after the last shared node met, not at the end."""
        cursor = top = len(self.inputs) - 1
        # `following` is the order so far, as a circular linked list. New nodes are inserted after `cursor`.
        following, met = {top: top}, {top}

        def inputs_of(node: int) -> Iterator[int]:
            return iter(sorted(self.inputs[node], key=lambda child: (child not in following, -self._weights[child])))

        path = [(top, inputs_of(top))]
        while path:
            for node in path[-1][1]:
                if node not in met:
                    met.add(node)
                    path.append((node, inputs_of(node)))
                    break
                if node in following:
                    cursor = node
            else:
                node = path.pop()[0]
                if node != top:
                    following[node], following[cursor] = following[cursor], node
                    cursor = node
        node = following[top]
        while node != top:
            yield node
            node = following[node]

    def _relaxed(self, order: list[int]) -> list[int]:
        """Keep moving each element to the mean centre of the gates that it takes part in (FORCE: Aloul 2003)."""
        links = [(node, *inputs) for node, inputs in self.gates]
        links_of: list[list[int]] = [[] for _ in self.inputs]
        for number, link in enumerate(links):
            for node in link:
                links_of[node].append(number)
        places = [0] * len(self.inputs)
        for _ in range(_RELAXATIONS):
            check_time()
            for place, node in enumerate(order):
                places[node] = place
            centres = [sum(map(places.__getitem__, link)) / len(link) for link in links]
            pulls = [sum(map(centres.__getitem__, own)) / (len(own) or 1) for own in links_of]
            order = sorted(order, key=pulls.__getitem__)
        return order

    def estimate(self, order: Order) -> float:
        """Estimate log2 of the size of the diagram in this order, from the number of wires that cross each level.

        Wires are counted in two ways, and the lower count is taken: the nodes whose value is known and still to be
        read, and the gates that have some inputs known but not all.
        """
        known_at = [0] * self.count
        for level, node in enumerate(order):
            known_at[node] = level
        needed_until = dict(enumerate(known_at))
        waiting, begun = [0] * self.count, [0] * self.count
        for _, inputs in self.gates:
            levels = [known_at[child] for child in inputs]
            known_at.append(last := max(levels))
            begun[min(levels)] += 1
            begun[last] -= 1
            for child in inputs:
                needed_until[child] = max(needed_until.get(child, 0), last)
        for node, last in needed_until.items():
            waiting[known_at[node]] += 1
            waiting[last] -= 1
        wires = list(map(min, accumulate(waiting), accumulate(begun)))
        most = max(wires)
        return BITS_A_WIRE * most + math.log2(sum(2 ** (BITS_A_WIRE * (count - most)) for count in wires))
