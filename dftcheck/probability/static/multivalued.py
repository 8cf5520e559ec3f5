"""From a BDD with a level for each output, to a multi-valued diagram with a step for each cluster.

Two spare gates G and H that share a spare are not independent, so their levels become one step with four branches:
neither, G, H, both. If they are interchangeable, the outcome says only "one of two", and an urn draw says which.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from dftcheck.model.graphs import postorder
from dftcheck.runtime.budget import check_time
from dftcheck.structure.bdd import Diagram


class Block(NamedTuple):
    """The variables of a diagram that depend on each other: the outputs of one leaf. Bit i of an outcome is name i."""

    names: tuple[str, ...]
    outcomes: Sequence[int] = (0, 1)
    # Groups of interchangeable variables, called runs. Within a run an outcome tells only how many have failed, and
    # every choice of so many is as likely.
    runs: Sequence[range] = (range(1),)


class Steps(NamedTuple):
    """A multi-valued decision diagram. Each node belongs to a step, which is one independent random choice."""

    # For each step, the number of the block whose masses it takes, or the fixed masses of a draw from a run.
    sources: Sequence[int | tuple[float, float]]
    # Each node is its step, then a child for each outcome. Children come first, from "works" and "has failed" on.
    nodes: Sequence[tuple[int, ...]]
    root: int


class _Urn(NamedTuple):
    """What is left of a run of interchangeable variables: so many `failures`, `among` so many not yet decided."""

    failures: int
    among: int


class _Step(NamedTuple):
    """One random choice, at a level of the binary diagram: of a block's outcome, or of one variable from an urn."""

    level: int
    # For an urn draw, the number of variables in the urn. It is 0 where the outcome of a block is chosen.
    among: int
    # For an urn draw, the number of failures in the urn. Otherwise the number of the block.
    which: int

    @property
    def source(self) -> int | tuple[float, float]:
        """The step's entry in `Steps.sources`: its block, or the chances to draw a working and a failed variable."""
        if not self.among:
            return self.which
        return (self.among - self.which) / self.among, self.which / self.among


_Urns = tuple[_Urn, ...]
# A node of the diagram, with the urns of each block whose outcome has been chosen and that has variables to come.
_Position = tuple[int, tuple[tuple[int, _Urns], ...]]


def steps_by_block(diagram: Diagram, blocks: Sequence[Block]) -> Steps:
    """Turn a binary diagram, whose variables depend on each other within `blocks`, into one of independent steps.

    The blocks are in the order of the diagram. A block's outcome is chosen in just one step if its variables are
    adjacent there.
    """
    if len(blocks) == len(diagram.variables):
        return Steps(range(len(blocks)), diagram.nodes, diagram.root)
    unfolding = _Unfolding(diagram, blocks)
    children = cache(unfolding.children)
    roots: list[_Position] = [(0, ()), (1, ()), (diagram.root, ())]
    order = postorder(roots, children)
    numbers = {position: number for number, position in enumerate(order)}
    steps = sorted(
        {*map(unfolding.step, order[2:]), *(_Step(span.start, 0, block) for block, span in enumerate(unfolding.spans))}
    )
    ranks = {step: rank for rank, step in enumerate(steps)}
    nodes = [(ranks[unfolding.step(position)], *map(numbers.__getitem__, children(position))) for position in order[2:]]
    terminals = [(len(steps), 0, 0), (len(steps), 1, 1)]
    return Steps([step.source for step in steps], [*terminals, *nodes], numbers[diagram.root, ()])


class _Unfolding:
    """The multi-valued diagram, worked out node by node. Each node is a binary node with the urns so far."""

    def __init__(self, diagram: Diagram, blocks: Sequence[Block]) -> None:
        self._nodes = diagram.nodes
        level_of = {name: level for level, name in enumerate(diagram.variables)}
        levels = [[level_of[name] for name in block.names] for block in blocks]
        self.spans = [range(min(own), max(own) + 1) for own in levels]
        self._is_adjacent = [len(span) == len(own) for span, own in zip(self.spans, levels, strict=True)]
        # For each level, its block and its run.
        self._places = {len(level_of): (len(blocks), 0)} | {
            levels[number][bit]: (number, urn)
            for number, block in enumerate(blocks)
            for urn, run in enumerate(block.runs)
            for bit in run
        }
        self._full_urns = [[_urns(outcome, block.runs) for outcome in block.outcomes] for block in blocks]

    def step(self, position: _Position) -> _Step:
        """The choice at this position: an urn draw if its block's outcome is known, or else that
        outcome.
        """
        level, opened = self._nodes[position[0]][0], dict(position[1])
        block, urn = self._places[level]
        if block in opened:
            failures, among = opened[block][urn]
            return _Step(level, among, failures)
        return _Step(self.spans[block].start if self._is_adjacent[block] else level, 0, block)

    def children(self, position: _Position) -> Sequence[_Position]:
        """The position that follows each result of the choice at this one. A terminal node has none."""
        node, opened = position[0], dict(position[1])
        if node < 2:
            return ()
        check_time()
        level, *branches = self._nodes[node]
        block, urn = self._places[level]
        if block not in opened:
            return [self._next_choice(node, opened | {block: filling}) for filling in self._full_urns[block]]
        urns = opened[block]
        failures, among = urns[urn]
        left = [(*urns[:urn], _Urn(failures - drawn, among - 1), *urns[urn + 1 :]) for drawn in (0, 1)]
        return [self._next_choice(branch, opened | {block: rest}) for branch, rest in zip(branches, left, strict=True)]

    def _next_choice(self, node: int, opened: dict[int, _Urns]) -> _Position:
        """The position reached from `node` by following every variable that the `opened` urns already decide.

        The urns of blocks that have no variable left to come are dropped from it.
        """
        while True:
            level, if_working, if_failed = self._nodes[node]
            block, urn = self._places[level]
            if block not in opened:
                break
            failures, among = opened[block][urn]
            if 0 < failures < among:
                break
            node = if_failed if failures else if_working
        still_needed = [(block, urns) for block, urns in opened.items() if level in self.spans[block]]
        return node, tuple(sorted(still_needed))


def _urns(outcome: int, runs: Sequence[range]) -> _Urns:
    """The urns that one outcome of a block fills: for each run, how many of its variables have failed, and its size."""
    urns = []
    for run in runs:
        failed_bits = (outcome >> run.start) & ((1 << len(run)) - 1)
        urns.append(_Urn(failed_bits.bit_count(), len(run)))
    return tuple(urns)
