"""The probability that a module has failed, from the masses of its independent inputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, compress
from typing import TYPE_CHECKING, NamedTuple

from dftcheck.probability.static.leaves import Masses, Value
from dftcheck.probability.static.multivalued import Block, steps_by_block
from dftcheck.runtime.budget import check_time
from dftcheck.structure.diagrams import Diagram, NodeArray

if TYPE_CHECKING:
    from dftcheck.probability.static.layers import Layers

_MOST_PLAIN_COUNTING = 20_000
_NODES_IN_WIDE_STEP = 4
_NODES_BETWEEN_CHECKS = 4096


class Influence(NamedTuple):
    """How the probability of a failure depends on one input.

    `given` has that probability for each outcome of the input. `difference` is the last of these less the first: for an
    event, its Birnbaum importance. Like the masses that they come from, they are floats or arrays over times.
    """

    given: Sequence[Value]
    difference: Value


class GateModule:
    """A module that is one AND, OR or voting gate over independent inputs. It is solved by counting."""

    def __init__(self, threshold: int, inputs: Sequence[str]) -> None:
        self.inputs = inputs
        self._threshold = threshold
        # It counts failed inputs or working ones, whichever takes fewer to decide.
        self._counts_working = 2 * threshold > len(inputs) + 1
        self._enough = len(inputs) - threshold + 1 if self._counts_working else threshold
        self.size = len(inputs) * self._enough

    def masses(self, inputs: Sequence[Masses]) -> Masses:
        """The probabilities that the gate works and has failed, from the same pair for each of its inputs."""
        # A "hit" is an input in the state that is counted. Where that is "works", each pair is read backwards.
        direction = -1 if self._counts_working else 1
        chances = [masses[::direction] for masses in inputs]
        if self._enough > 8 and self.size > _MOST_PLAIN_COUNTING:
            from dftcheck.probability.static.poisson_binomial import fewer_and_enough

            return fewer_and_enough(chances, self._enough)[::direction]
        # The probability of each number of hits so far that is not enough, and that of enough.
        counts: list[Value] = [1.0] + [0.0] * (self._enough - 1)
        enough: Value = 0.0
        for misses, hits in chances:
            enough = enough + counts[-1] * hits
            for count in range(self._enough - 1, 0, -1):
                counts[count] = counts[count] * misses + counts[count - 1] * hits
            counts[0] = counts[0] * misses
        too_few = sum(counts[1:], counts[0])
        return (too_few, enough)[::direction]

    def possible(self, inputs: Sequence[Sequence[bool]]) -> tuple[bool, bool]:
        """Whether the gate can work and whether it can be failed, from the same pair for each of its inputs."""
        fewest, most = sum(not works for works, _ in inputs), sum(fails for _, fails in inputs)
        return fewest < self._threshold, most >= self._threshold

    def influences(self, inputs: Sequence[Masses], *, on_working: bool = False) -> Iterator[Influence]:
        """The influence of each input on the gate's failure or, with `on_working`, on its working."""
        chances = [masses[::-1] for masses in inputs] if self._counts_working else inputs
        if self._enough == 1:
            others = _any_of_the_others(chances)
        else:
            from dftcheck.probability.static.poisson_binomial import counts_of_the_others

            others = counts_of_the_others(chances, self._enough)
        for fewer, deciding, enough in others:
            fails_anyway, works_anyway = (fewer, enough) if self._counts_working else (enough, fewer)
            if on_working:
                yield Influence((works_anyway + deciding, works_anyway), -deciding)
            else:
                yield Influence((fails_anyway, fails_anyway + deciding), deciding)


def _any_of_the_others(trials: Sequence[Masses]) -> Iterator[tuple[Value, Value, Value]]:
    """As `counts_of_the_others`, where one hit is enough: yield 0, and the chances of no other hit and of some."""

    def with_trial(so_far: Masses, trial: Masses) -> Masses:
        (none, some), (misses, hits) = so_far, trial
        return none * misses, some + none * hits

    zero = 0.0 * trials[0][0]
    start: Masses = zero + 1, zero
    before = accumulate(trials[:-1], with_trial, initial=start)
    after = list(accumulate(trials[:0:-1], with_trial, initial=start))
    for earlier, later in zip(before, reversed(after), strict=True):
        none, some = with_trial(earlier, later)
        yield zero, none, some


class DiagramModule:
    """A module that is solved by its decision diagram. Each input is a step, with a branch per outcome."""

    def __init__(self, diagram: Diagram, blocks: Sequence[Block], *, negates: bool) -> None:
        """`blocks` groups the diagram's variables by the input that they belong to. `negates` means negation."""
        # Without negation, a difference below 0 is rounding.
        self._least_gap = -1.0 if negates else 0.0
        level_of = {name: level for level, name in enumerate(diagram.variables)}
        blocks = sorted(blocks, key=lambda block: level_of[block.names[0]])
        self.inputs = [block.names[0] for block in blocks]
        self._sources: Sequence[int | tuple[float, float]]
        self._nodes: Sequence[tuple[int, ...]]
        if len(diagram.roots) > 1:  # the inputs of a joint module are independent
            self._sources, self._nodes, self._roots = range(len(blocks)), diagram.nodes, diagram.roots
        else:
            self._sources, self._nodes, root = steps_by_block(diagram, blocks)
            self._roots = [root]
        self._is_large = isinstance(self._nodes, NodeArray)
        self.size = len(self._nodes) if self._is_large else sum(map(len, self._nodes)) // 3

    def _by_step(self, inputs: Sequence[Masses]) -> list[Masses]:
        """The probabilities of the branches of each step: those of an input, or the fixed ones of an urn draw."""
        return [inputs[source] if isinstance(source, int) else source for source in self._sources]

    @cached_property
    def _layers(self) -> Layers:
        """The same diagram, arranged so that numpy evaluates a whole step at a time."""
        from dftcheck.probability.static.layers import Layers

        return Layers(self._nodes, self._roots)

    def _values(self, inputs: Sequence[Masses]) -> list[Value]:
        """For each node, the probabilities that it leads to "works" and to "has failed", from those of each step.

        They are the real and the imaginary part of one complex number, so that one pass finds both.
        """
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
        """The probabilities that the module works and has failed, from those of the outcomes of each input."""
        return self.masses_of_outputs(inputs)[0]

    def masses_of_outputs(self, inputs: Sequence[Masses]) -> list[Masses]:
        """As `masses`, for each output of the module."""
        inputs = self._by_step(inputs)
        is_one_time = isinstance(inputs[0][0], int | float)
        if (self._is_large or not is_one_time) and len(self._nodes) > _NODES_IN_WIDE_STEP * len(inputs):
            return self._layers.masses(inputs)
        values = self._values(inputs)
        shaped = (values[root] + 0 * inputs[0][0] for root in self._roots)  # a constant takes the shape of the others
        return [(both.real, both.imag) for both in shaped]

    def possible(self, inputs: Sequence[Sequence[bool]]) -> tuple[bool, bool]:
        """Whether the module can work and whether it can be failed, given which outcomes each input can have."""
        inputs = self._by_step(inputs)
        reached = set(self._roots)
        for node in range(max(reached), 1, -1):
            if node in reached:
                step, *children = self._nodes[node]
                reached.update(compress(children, inputs[step]))
        return 0 in reached, 1 in reached

    def influences(
        self, inputs: Sequence[Masses], *, on_working: bool = False, weights: Sequence[float] = (1.0,)
    ) -> Iterator[Influence]:
        """The influence of each input on the module's failure or, with `on_working`, on its working.

        With several outputs, it is the influence on their sum with these `weights`.
        """
        inputs = self._by_step(inputs)
        least_gap = -1.0 if on_working else self._least_gap
        if isinstance(inputs[0][0], int | float) and len(self._nodes) <= _NODES_IN_WIDE_STEP**2 * len(inputs):
            by_step = self._influences_node_by_node(inputs, weights, on_working, least_gap)
        else:
            by_step = self._layers.influences(inputs, weights, on_working=on_working, least_gap=least_gap)
        return (Influence(*own) for source, own in zip(self._sources, by_step, strict=True) if isinstance(source, int))

    def _influences_node_by_node(
        self, inputs: Sequence[Masses], weights: Sequence[float], on_working: bool, least_gap: float
    ) -> list[tuple[Sequence[Value], Value]]:
        """What `Layers.influences` finds, for one time and a diagram too narrow to gain from numpy."""
        from fractions import Fraction

        values = self._values(inputs)
        works, failed = [both.real for both in values], [both.imag for both in values]
        if on_working:
            works, failed = failed, works
        # Going down from the root: the probability of reaching each node, and for each step and outcome, that of
        # passing through that step and failing, given that outcome.
        reach = [0.0] * len(self._nodes)
        given = [[0.0] * len(masses) for masses in inputs]
        differences = [0.0] * len(inputs)
        # The probability of failing along an edge, by the steps at its two ends. It passes over those in between.
        edges: dict[tuple[int, int], float] = {}
        for root, weight in zip(self._roots, weights, strict=True):
            reach[root] += weight
            ends = -1, self._nodes[root][0]
            edges[ends] = edges.get(ends, 0.0) + weight * failed[root]
        for node in range(max(self._roots), 1, -1):
            check_time()
            step, *children = self._nodes[node]
            for outcome, child in enumerate(children):
                given[step][outcome] += reach[node] * failed[child]
                flow = reach[node] * inputs[step][outcome]
                reach[child] += flow
                ends = step, self._nodes[child][0]
                edges[ends] = edges.get(ends, 0.0) + flow * failed[child]
            low, high = children[0], children[-1]
            # Subtracting the smaller pair keeps more digits.
            gap = failed[high] - failed[low] if failed[high] < works[low] else works[low] - works[high]
            differences[step] += reach[node] * max(gap, least_gap)
        # A path that skips a step fails whatever the outcome there. A running total of `changes` sums those paths.
        # Exact fractions let a running total drop an edge again without losing the small ones.
        changes = [Fraction()] * (len(inputs) + 1)
        for (start, end), probability in edges.items():
            if start + 1 < end:
                changes[start + 1] += Fraction(probability)
                changes[end] -= Fraction(probability)
        steps = zip(given, map(float, accumulate(changes)), differences, strict=False)
        return [([probability + past for probability in through], gap) for through, past, gap in steps]
