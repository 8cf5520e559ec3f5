"""The minimal solutions of a module's BDD as a ZDD, which picks at most one effect for each block of variables.

Each proper subsequence of a sequence is a choice of subsequences in the blocks, so whether a sequence is minimal
depends on their effects alone, and not on how they interleave. Say an effect leaves the function F for the later
blocks, and its subsequences leave G. The later blocks must then be minimal for F or G, and must not satisfy G:
minimal(F or G) − minimal(G). For one static variable this is the rule of Rauzy (1993).
The BDD must be monotone; `CoherentFunctions.closure` makes it so.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from dftcheck.cuts.families import EMPTY_ROW, NO_ROWS, Failure, Families, Family, Form
from dftcheck.cuts.search.automaton import Outputs
from dftcheck.cuts.search.cluster_search import Effect, Needs
from dftcheck.model.graphs import postorder
from dftcheck.runtime.budget import check_time
from dftcheck.structure.diagrams import Diagram, read_out_sets

if TYPE_CHECKING:
    from oxidd.zbdd import ZBDDFunction, ZBDDManager

_WORKS, _HAS_FAILED = 0, 1
_MOST_NODES = 1 << 24
_CACHE_SIZE = 1 << 18
_MOST_PROJECTIONS = 2000
_NOTHING: frozenset[Outputs] = frozenset([frozenset()])


class Solutions(NamedTuple):
    """The minimal ways in which an element can fail."""

    rows: Family
    # One row for each cut set. Its orders mean nothing.
    cut_sets: Family


class Choice(NamedTuple):
    """The sequences of one block that have the same effect on the rest of the tree."""

    effect: Effect
    rows: Family
    # The cut sets of these rows, as indices into the block's `cut_sets`.
    cut_sets: Sequence[int]


class Block(NamedTuple):
    """Variables that are independent of all others, and the ways in which they can fail."""

    variables: Sequence[str]
    # What has failed without any own failure, for each way of the draws.
    idle: frozenset[Outputs]
    choices: Sequence[Choice]
    # Families with no cut set in common.
    cut_sets: Sequence[Family]

    @classmethod
    def single(cls, name: str, solutions: Solutions) -> Block:
        """The block of one variable: an event or a lower module with these solutions."""
        failed = frozenset([frozenset([name])])
        if solutions.rows in (NO_ROWS, EMPTY_ROW):
            return cls([name], failed if solutions.rows == EMPTY_ROW else _NOTHING, [], [])
        return cls([name], _NOTHING, [Choice(Effect(failed, _NOTHING), solutions.rows, [0])], [solutions.cut_sets])


class Minimiser:
    """Finds the minimal solutions of modules. All of them share one ZDD manager."""

    def __init__(self, families: Families) -> None:
        self._families = families
        self._manager: ZBDDManager | None = None

    def _variables(self, count: int) -> tuple[ZBDDManager, list[ZBDDFunction]]:
        """Return the ZDD manager, with its first `count` variables."""
        from dftcheck.structure.library import ZBDDManager

        manager = self._manager = self._manager or ZBDDManager(_MOST_NODES, _CACHE_SIZE, 1)
        if count > manager.num_vars():
            manager.add_vars(count - manager.num_vars())
        return manager, list(map(manager.singleton, range(count)))

    def needs(self, diagram: Diagram, clusters: Iterable[Sequence[str]]) -> list[Needs]:
        """Find the sets of each cluster's outputs that the module's minimal solutions contain."""
        # Only the shape of the ZDD is used, so any family that is no constant will do.
        some_rows = self._families.failure(Failure(""))
        manager, variables = self._variables(len(diagram.variables))
        blocks = [Block.single(name, Solutions(some_rows, some_rows)) for name in diagram.variables]
        zdd = read_out_sets(_minimal(diagram, blocks, range(len(blocks)), manager, variables))
        levels = {name: level for level, name in enumerate(diagram.variables)}
        suffice = diagram.has_failed
        return [Needs(_projections(zdd, {levels[name]: name for name in outputs}), suffice) for outputs in clusters]

    def solutions(self, diagram: Diagram, blocks: Sequence[Block]) -> Solutions:
        """Return the minimal rows and cut sets of a module.

        The blocks must be in the order of the diagram's variables.
        """
        *firsts, count = accumulate((max(len(block.choices), len(block.cut_sets)) for block in blocks), initial=0)
        manager, variables = self._variables(count)
        zdd = read_out_sets(_minimal(diagram, blocks, firsts, manager, variables))
        choices: dict[int, tuple[int, Choice]] = {}
        cut_sets: dict[int, Family] = {}
        for first, block in zip(firsts, blocks, strict=True):
            choices.update({level: (first, choice) for level, choice in enumerate(block.choices, first)})
            cut_sets.update(enumerate(block.cut_sets, first))
        rows = self._family(zdd, lambda level: choices[level][1].rows)
        if all(choice.rows == cut_sets.get(level) for level, (_, choice) in choices.items()):
            return Solutions(rows, rows)
        # Rows with different effects can have the same events, and a union counts those once.
        empty = manager.empty()
        unions = [empty, manager.base()]
        for level, low, high in zdd.nodes[2:]:
            check_time()
            first, choice = choices[level]
            parts = (variables[first + index].make_node(unions[high], empty) for index in choice.cut_sets)
            unions.append(reduce(lambda union, part: union | part, parts, unions[low]))
        return Solutions(rows, self._family(read_out_sets(unions[zdd.root]), cut_sets.__getitem__))

    def _family(self, zdd: Diagram, family_at: Callable[[int], Family]) -> Family:
        """Turn a ZDD into a family, given the family that each level stands for."""
        families, made = self._families, [NO_ROWS, EMPTY_ROW]
        for level, low, high in zdd.nodes[2:]:
            check_time()
            made.append(families.either(families.join(Form.ANY_ORDER, family_at(level), made[high]), made[low]))
        return made[zdd.root]


class _Functions:
    """A BDD that can grow by disjunctions of its nodes."""

    def __init__(self, diagram: Diagram) -> None:
        self.nodes = list(diagram.nodes)
        self._names = diagram.variables
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._unions: dict[tuple[int, int], int] = {}

    def given(self, node: int, end: int, ways: Iterable[Outputs]) -> int:
        """The function that remains from level `end` on, if any one of these sets has failed above it."""
        rests = []
        for failed in ways:
            rest = node
            while (level := self.nodes[rest][0]) < end:
                _, low, high = self.nodes[rest]
                rest = high if self._names[level] in failed else low
            rests.append(rest)
        return reduce(self._either, sorted(rests))

    def _either(self, first: int, second: int) -> int:
        """Return the node for the OR of two nodes."""
        self._numbers = self._numbers or {node: number for number, node in enumerate(self.nodes)}
        unions = self._unions
        for pair in postorder([(first, second)], lambda pair: self._halves(*pair)[1:] if self._is_open(pair) else ()):
            check_time()
            if self._is_open(pair):
                (level, _), low, high = self._halves(*pair)
                unions[pair] = self._node(level, unions[low], unions[high])
            elif pair not in unions:
                unions[pair] = _HAS_FAILED if _HAS_FAILED in pair else max(pair)
        return unions[first, second]

    def _is_open(self, pair: tuple[int, int]) -> bool:
        """Whether the OR of this pair of nodes is neither trivial nor known yet."""
        return min(pair) > _HAS_FAILED and pair[0] != pair[1] and pair not in self._unions

    def _halves(self, *pair: int) -> list[tuple[int, int]]:
        """Split two nodes at the upper of their levels.

        Returns three pairs: that level twice, the two children for "works", and the two for "failed".
        """
        level = min(self.nodes[node][0] for node in pair)
        first, second = (self.nodes[node] if self.nodes[node][0] == level else (level, node, node) for node in pair)
        return list(zip(first, second, strict=True))

    def _node(self, level: int, low: int, high: int) -> int:
        """Return the number of the node with this level and these children, adding it if it is new."""
        if low == high:
            return low
        if self._numbers.setdefault((level, low, high), len(self.nodes)) == len(self.nodes):
            self.nodes.append((level, low, high))
        return self._numbers[level, low, high]


def _minimal(
    diagram: Diagram,
    blocks: Sequence[Block],
    firsts: Sequence[int],
    manager: ZBDDManager,
    variables: Sequence[ZBDDFunction],
) -> ZBDDFunction:
    """Compute the ZDD of the diagram's minimal solutions, by the rule at the top of this file.

    Each choice of a block has one variable of the ZDD. Those of a block start at its entry in `firsts`.
    """
    functions = _Functions(diagram)
    block_at = [index for index, block in enumerate(blocks) for _ in block.variables]
    ends = list(accumulate(len(block.variables) for block in blocks))
    # For each node: what its block leaves when idle, then "F or G" and G for each choice.
    plans: dict[int, Sequence[int]] = {_WORKS: (), _HAS_FAILED: ()}

    def plan(node: int) -> Sequence[int]:
        """The BDD nodes whose minimal solutions are needed for this node's, as laid out in `plans`."""
        if node not in plans:
            level, low, high = functions.nodes[node]
            block, end = blocks[block_at[level]], ends[block_at[level]]
            if len(block.variables) == 1 and block.choices:
                plans[node] = low, high, low
            else:
                ways = [block.idle, *(ways for choice in block.choices for ways in _with_and_without(choice.effect))]
                plans[node] = [functions.given(node, end, failed) for failed in ways]
        return plans[node]

    minimal = {_WORKS: manager.empty(), _HAS_FAILED: manager.base()}
    for node in postorder([diagram.root], plan):
        if rests := plans[node]:
            check_time()
            first, found = firsts[block_at[functions.nodes[node][0]]], minimal[rests[0]]
            for index in reversed(range(len(rests) // 2)):
                later = minimal[rests[2 * index + 1]] - minimal[rests[2 * index + 2]]
                found = variables[first + index].make_node(later, found)
            minimal[node] = found
    return minimal[diagram.root]


def _with_and_without(effect: Effect) -> tuple[frozenset[Outputs], frozenset[Outputs]]:
    """The sets of failed outputs that leave "F or G", and those that leave G, in the rule at the top of this file."""
    # One more failure can disarm a gate, so a subsequence may fail outputs that the whole sequence does not.
    beyond = {less for less in effect.failed_by_less if not any(less <= failed for failed in effect.failed)}
    return effect.failed | beyond, effect.failed_by_less


def _projections(zdd: Diagram, outputs: dict[int, str]) -> list[Outputs] | None:
    """Return the non-empty sets of these outputs that occur in the ZDD's sets, or None if there are too many.

    `outputs` gives the name at each of some adjacent levels.
    """
    shares: dict[int, set[Outputs]] = {0: set()}
    entries = {zdd.root}
    for number, (level, low, high) in enumerate(zdd.nodes[2:], 2):
        if level in outputs:
            check_time()
            with_it = {share | {outputs[level]} for share in shares.get(high, _NOTHING)}
            shares[number] = with_it.union(shares.get(low, _NOTHING))
            if len(shares[number]) > _MOST_PROJECTIONS:
                return None
        else:
            entries.update((low, high))
    return sorted({share for entry in entries for share in shares.get(entry, ()) if share}, key=sorted)
