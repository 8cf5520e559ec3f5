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
# Far from all that might cross a level does, so widths grow by less than a bit a wire.
BITS_A_WIRE = 0.3
_MOST_NODES_FOR_SUPPORTS = 20_000

# Numbers of a `Wiring`'s variables, from the first level to the last.
Order = list[int]


class Wiring:
    """A module's graph in numbers: the variables from 0, then the gates, each after its inputs. Loops are cut open.

    The outputs of a cluster are one variable, as they have to be adjacent. Loose ones are one each.
    """

    def __init__(self, module: Module) -> None:
        self._blocks = [
            part for block in module.blocks for part in (zip(block) if block[0] in module.loose else [block])
        ]
        self.count = len(self._blocks)
        numbers = {name: number for number, block in enumerate(self._blocks) for name in block}
        self.inputs: list[Sequence[int]] = [()] * self.count
        # Inputs that lead to one cluster are visited one after the other.
        homes = {name: number for number, block in enumerate(module.blocks, 1) for name in block if len(block) > 1}
        self._homes = [homes.get(block[0], 0) for block in self._blocks]
        gates = module.gates
        for name in postorder([module.name], lambda name: gates[name].inputs if name in gates else ()):
            if name in gates and (inputs := dict.fromkeys(numbers[c] for c in gates[name].inputs if c in numbers)):
                numbers[name] = len(self.inputs)
                self.inputs.append(list(inputs))
                self._homes.append(max(map(self._homes.__getitem__, inputs)) if homes else 0)
        self.size = sum(map(len, self.inputs))

    def names(self, order: Order) -> list[str]:
        return [name for number in order for name in self._blocks[number]]

    @cached_property
    def gates(self) -> Sequence[tuple[int, Sequence[int]]]:
        return list(enumerate(self.inputs))[self.count :]

    @cached_property
    def _weights(self) -> list[float]:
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
        """Those that nothing reads go last."""
        return list(dict.fromkeys([*(node for node in nodes if node < self.count), *range(self.count)]))

    def _walk(self, key: Callable[[int], float]) -> list[int]:
        keys = [(home, key(node)) for node, home in enumerate(self._homes)]
        return postorder([len(keys) - 1], lambda node: sorted(self.inputs[node], key=keys.__getitem__))

    def light_first(self) -> Order:
        return self._variables(self._walk(self._weights.__getitem__))

    def depth_first_orders(self) -> Iterator[Order]:
        yield self.light_first()
        readers = Counter(child for inputs in self.inputs for child in inputs)
        yield self._variables(self._walk(lambda node: -readers[node]))
        yield self._variables(self._walk(lambda node: -self._weights[node]))
        yield self._variables(self._walk(lambda _: 0))
        if len(self.inputs) <= _MOST_NODES_FOR_SUPPORTS:
            yield self._variables(self._fewest_new_first())

    def interleaving_orders(self) -> Iterator[Order]:
        yield self._variables(self._interleaved())
        relaxed = self._variables(self._relaxed(self._walk(lambda node: -self._weights[node])))
        yield from (relaxed, relaxed[::-1])

    def _fewest_new_first(self) -> Iterator[int]:
        """Depth first, into the input that adds the fewest variables to those placed when its gate was met."""
        unplaced, supports = (1 << self.count) - 1, self.supports

        def inputs_of(node: int) -> Iterable[int]:
            nonlocal unplaced
            unplaced &= ~supports[node] if node < self.count else -1
            return sorted(self.inputs[node], key=lambda child: (supports[child] & unplaced).bit_count())

        return iter(postorder([len(self.inputs) - 1], inputs_of))

    def _interleaved(self) -> Iterator[int]:
        """Depth first, but what is new goes right after the last shared element met, rather than at the end."""
        cursor = top = len(self.inputs) - 1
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
        """The logarithm of a rough size. The wires are the known nodes still to be read, or the gates begun."""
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
