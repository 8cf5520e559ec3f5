"""The probability that a module has failed, from the masses of its independent inputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, islice
from typing import NamedTuple

from dftcheck.diagrams.bdd import Diagram
from dftcheck.limits import check_time
from dftcheck.probability.leaves import Masses, Value

_MOST_PLAIN_COUNTING = 20_000
_NODES_BETWEEN_CHECKS = 4096


class Influence(NamedTuple):
    """The probability of a failure given each outcome of one input, and how far apart the first and last lie."""

    given: Sequence[float]
    difference: float


class Tally:
    """One AND, OR or voting gate."""

    def __init__(self, threshold: int, inputs: Sequence[str]) -> None:
        self.inputs = inputs
        self._threshold = threshold
        # It counts failed inputs or working ones, whichever takes fewer to decide.
        self._counts_working = 2 * threshold > len(inputs) + 1
        self._enough = len(inputs) - threshold + 1 if self._counts_working else threshold
        self.size = len(inputs) * self._enough

    def masses(self, inputs: Sequence[Masses]) -> Masses:
        step = -1 if self._counts_working else 1
        chances = [masses[::step] for masses in inputs]
        if self._enough > 8 and self.size > _MOST_PLAIN_COUNTING:
            from dftcheck.probability.counting import fewer_and_enough

            return fewer_and_enough(chances, self._enough)[::step]
        counts: list[Value] = [1.0] + [0.0] * (self._enough - 1)
        enough: Value = 0.0
        for misses, hits in chances:
            enough = enough + counts[-1] * hits
            for count in range(self._enough - 1, 0, -1):
                counts[count] = counts[count] * misses + counts[count - 1] * hits
            counts[0] = counts[0] * misses
        return (sum(counts[1:], counts[0]), enough)[::step]

    def can_work(self, inputs: Sequence[Sequence[bool]]) -> bool:
        return sum(not possible[0] for possible in inputs) < self._threshold

    def influences(self, inputs: Sequence[Sequence[float]]) -> Iterator[Influence]:
        from dftcheck.probability.counting import counts_of_the_others

        chances = [masses[::-1] for masses in inputs] if self._counts_working else inputs
        for fewer, deciding, enough in counts_of_the_others(chances, self._enough):
            anyway = fewer if self._counts_working else enough
            yield Influence((anyway, anyway + deciding), deciding)


class Decisions:
    """A decision diagram in which each block is one step, with a branch for each of its outcomes."""

    def __init__(self, diagram: Diagram, blocks: Sequence[tuple[tuple[str, ...], Sequence[int]]]) -> None:
        """Each block comes with its outcomes, in which bit i is its variable i."""
        level_of = {name: level for level, name in enumerate(diagram.variables)}
        blocks = sorted(blocks, key=lambda block: min(map(level_of.__getitem__, block[0])))
        self.inputs = [names[0] for names, _ in blocks]
        if len(blocks) == len(diagram.variables):
            self._nodes: Sequence[tuple[int, ...]] = diagram.nodes
            self._root = diagram.root
        else:
            self._nodes, self._root = _by_blocks(diagram, blocks)
        self.size = sum(map(len, self._nodes)) // 3

    def _values(self, inputs: Sequence[Masses]) -> list[Value]:
        """For each node, "works" as the real part and "has failed" as the imaginary part, so one pass finds both."""
        values: list[Value] = [1 + 0j, 1j]
        for start in range(2, len(self._nodes), _NODES_BETWEEN_CHECKS):
            check_time()
            for node in self._nodes[start : start + _NODES_BETWEEN_CHECKS]:
                masses = inputs[node[0]]
                if len(node) == 3:
                    values.append(masses[0] * values[node[1]] + masses[1] * values[node[2]])
                else:
                    values.append(sum(mass * values[child] for mass, child in zip(masses, node[1:], strict=True)))
        return values

    def masses(self, inputs: Sequence[Masses]) -> Masses:
        both = self._values(inputs)[self._root] + 0 * inputs[0][0]  # a constant takes the shape of the others
        return both.real, both.imag

    def can_work(self, inputs: Sequence[Sequence[bool]]) -> bool:
        works = [True, False]
        for step, *children in islice(self._nodes, 2, None):
            works.append(any(possible and works[child] for possible, child in zip(inputs[step], children, strict=True)))
        return works[self._root]

    def influences(self, inputs: Sequence[Sequence[float]]) -> Iterator[Influence]:
        values = self._values(inputs)
        works, failed = [both.real for both in values], [both.imag for both in values]
        reach = [0.0] * len(self._nodes)
        reach[self._root] = 1.0
        given = [[0.0] * len(masses) for masses in inputs]
        differences = [0.0] * len(inputs)
        # The probability of failing along an edge, by the steps at its two ends. It passes over those in between.
        edges = {(-1, self._nodes[self._root][0]): failed[self._root]}
        for node in range(self._root, 1, -1):
            check_time()
            step, *children = self._nodes[node]
            for outcome, child in enumerate(children):
                given[step][outcome] += reach[node] * failed[child]
                reach[child] += (flow := reach[node] * inputs[step][outcome])
                ends = step, self._nodes[child][0]
                edges[ends] = edges.get(ends, 0.0) + flow * failed[child]
            low, high = children[0], children[-1]
            # Subtracting the smaller pair keeps more digits.
            gap = failed[high] - failed[low] if failed[high] < works[low] else works[low] - works[high]
            differences[step] += reach[node] * max(gap, 0.0)
        # Exact fractions let a running total drop an edge again without losing the small ones.
        changes = [Fraction()] * (len(inputs) + 1)
        for (start, end), probability in edges.items():
            if start + 1 < end:
                changes[start + 1] += Fraction(probability)
                changes[end] -= Fraction(probability)
        for through, past, difference in zip(given, accumulate(changes), differences, strict=False):
            yield Influence([probability + float(past) for probability in through], difference)


def _by_blocks(
    diagram: Diagram, blocks: Sequence[tuple[tuple[str, ...], Sequence[int]]]
) -> tuple[list[tuple[int, ...]], int]:
    places = {name: (step, bit) for step, (names, _) in enumerate(blocks) for bit, name in enumerate(names)}
    place_of = [*map(places.__getitem__, diagram.variables), (len(blocks), 0)]

    def past_block(node: int, step: int, outcome: int) -> int:
        while (place := place_of[diagram.nodes[node][0]])[0] == step:
            node = diagram.nodes[node][1 + (outcome >> place[1] & 1)]
        return node

    entered: dict[int, tuple[int, list[int]]] = {}
    needed = {diagram.root}
    for node in range(diagram.root, 1, -1):
        if node in needed:
            check_time()
            step = place_of[diagram.nodes[node][0]][0]
            entered[node] = step, [past_block(node, step, outcome) for outcome in blocks[step][1]]
            needed.update(entered[node][1])
    numbers = {node: number for number, node in enumerate([0, 1, *reversed(entered)])}
    nodes = [(step, *map(numbers.__getitem__, children)) for step, children in reversed(entered.values())]
    return [(len(blocks), 0, 0), (len(blocks), 1, 1), *nodes], numbers[diagram.root]
