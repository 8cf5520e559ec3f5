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
    """Variables that depend on each other. Bit i of an outcome is variable i."""

    names: tuple[str, ...]
    outcomes: Sequence[int] = (0, 1)
    # Within a run an outcome tells only how many have failed, and every choice of so many is as likely.
    runs: Sequence[range] = (range(1),)


class Steps(NamedTuple):
    # For each step, the number of the block whose masses it takes, or the fixed masses of a draw from a run.
    sources: Sequence[int | tuple[float, float]]
    # Each node is its step, then a child for each outcome. Children come first, from "works" and "has failed" on.
    nodes: Sequence[tuple[int, ...]]
    root: int


class _Urn(NamedTuple):
    """The failures of a run that are still to be drawn."""

    failures: int
    among: int


class _Step(NamedTuple):
    level: int
    # Either 0 and the block whose outcome is chosen, or the size of an urn and its failures.
    among: int
    which: int


_Urns = tuple[_Urn, ...]
# A node of the diagram, with the urns of each block whose outcome has been chosen and that has variables to come.
_Position = tuple[int, tuple[tuple[int, _Urns], ...]]


def steps_by_block(diagram: Diagram, blocks: Sequence[Block]) -> Steps:
    """The blocks are in the order of the diagram. Each has just one step if its variables are adjacent there."""
    if len(blocks) == len(diagram.variables):
        return Steps(range(len(blocks)), diagram.nodes, diagram.root)
    walk = _Walk(diagram, blocks)
    children = cache(walk.children)
    roots: list[_Position] = [(0, ()), (1, ()), (diagram.root, ())]
    order = postorder(roots, children)
    numbers = {position: number for number, position in enumerate(order)}
    steps = sorted(
        {*map(walk.step, order[2:]), *(_Step(span.start, 0, block) for block, span in enumerate(walk.spans))}
    )
    ranks = {step: rank for rank, step in enumerate(steps)}
    nodes = [(ranks[walk.step(position)], *map(numbers.__getitem__, children(position))) for position in order[2:]]
    return Steps(
        [((among - which) / among, which / among) if among else which for _, among, which in steps],
        [(len(steps), 0, 0), (len(steps), 1, 1), *nodes],
        numbers[diagram.root, ()],
    )


class _Walk:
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
        self._fillings = [[_urns(outcome, block.runs) for outcome in block.outcomes] for block in blocks]

    def step(self, position: _Position) -> _Step:
        level, opened = self._nodes[position[0]][0], dict(position[1])
        block, urn = self._places[level]
        if block in opened:
            failures, among = opened[block][urn]
            return _Step(level, among, failures)
        return _Step(self.spans[block].start if self._is_adjacent[block] else level, 0, block)

    def children(self, position: _Position) -> Sequence[_Position]:
        node, opened = position[0], dict(position[1])
        if node < 2:
            return ()
        check_time()
        level, *branches = self._nodes[node]
        block, urn = self._places[level]
        if block not in opened:
            return [self._settled(node, opened | {block: filling}) for filling in self._fillings[block]]
        urns = opened[block]
        failures, among = urns[urn]
        left = [(*urns[:urn], _Urn(failures - drawn, among - 1), *urns[urn + 1 :]) for drawn in (0, 1)]
        return [self._settled(branch, opened | {block: rest}) for branch, rest in zip(branches, left, strict=True)]

    def _settled(self, node: int, opened: dict[int, _Urns]) -> _Position:
        """Follow the diagram until chance has to decide."""
        while (place := self._places[self._nodes[node][0]])[0] in opened:
            failures, among = opened[place[0]][place[1]]
            if 0 < failures < among:
                break
            node = self._nodes[node][2 if failures else 1]
        level = self._nodes[node][0]
        return node, tuple(sorted(entry for entry in opened.items() if level in self.spans[entry[0]]))


def _urns(outcome: int, runs: Sequence[range]) -> _Urns:
    return tuple(_Urn((outcome >> run.start & (1 << len(run)) - 1).bit_count(), len(run)) for run in runs)
