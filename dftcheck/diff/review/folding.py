"""A sketch cut down to a size that a page can show, with the differences kept."""

from collections.abc import Collection
from dataclasses import replace
from heapq import heappop, heappush

from dftcheck.diff.review.sketch import Sketch, SketchNode, Symbol
from dftcheck.model.graphs import reachable

_MOST_PLAIN_INPUTS = 30
# With differences to look at, a little of the rest is enough.
_SHARE_FOR_CONTEXT = 0.25
_SHARE_FOR_ROOTS = 0.1


def folded(sketch: Sketch, most_nodes: int) -> Sketch:
    """The sketch with about `most_nodes` nodes at most. A gate whose inputs are left out is drawn as one folded symbol.

    Gates on the way to a failure are opened first, then those on the way to a mark, and then the upper levels.
    """
    if len(sketch.nodes) <= most_nodes:
        return sketch
    wanted = sketch.above_marks | sketch.above_failures

    def rank(key: str) -> tuple[bool, bool]:
        """A sort key that puts the nodes above a failure first, and then those above a mark."""
        return key not in sketch.above_failures, key not in sketch.above_marks

    roots = sorted((key for key in sketch.roots[1:] if key in wanted or not wanted), key=rank)
    nodes = {key: _as_folded(sketch.nodes[key]) for key in (sketch.top, *roots[: int(most_nodes * _SHARE_FOR_ROOTS)])}
    most_for_context = most_nodes * (_SHARE_FOR_CONTEXT if wanted else 1)
    queue = [((False, False), index, key) for index, key in enumerate(nodes)]
    while queue and len(nodes) < (most_for_context if all(queue[0][0]) else most_nodes):
        node = sketch.nodes[key := heappop(queue)[-1]]
        if not node.inputs:
            continue
        shown = _inputs_shown(sketch, node, most_nodes)
        for child in shown:
            if child not in nodes:
                nodes[child] = _as_folded(sketch.nodes[child])
                heappush(queue, (rank(child), len(nodes), child))
        if hidden := len(node.inputs) - len(shown):
            # No name holds a NUL, so this key is free.
            shown.append(rest := f"{key}\0")
            nodes[rest] = SketchNode(f"{hidden:,} more inputs", Symbol.FOLDED)
        nodes[key] = replace(node, inputs=tuple(shown))
    return replace(sketch, nodes=nodes)


def folded_at(sketch: Sketch, keys: Collection[str]) -> Sketch:
    """The part of the sketch below its top, with these gates as folded symbols and without what is only below them."""
    kept = reachable([sketch.top], lambda key: () if key in keys else sketch.nodes[key].inputs)
    nodes = {key: _as_folded(node) if key in keys else node for key, node in sketch.nodes.items() if key in kept}
    return replace(sketch, nodes=nodes)


def _inputs_shown(sketch: Sketch, node: SketchNode, most: int) -> list[str]:
    """The inputs of a node to draw: the first few, and those that lead to a failure or a mark.

    Numbered inputs have no gaps.
    """
    positions = [
        index
        for index, child in enumerate(node.inputs)
        if index < _MOST_PLAIN_INPUTS or child in sketch.above_failures or sketch.leads_to_difference(node, child)
    ]
    if node.ordered_inputs > 1:
        return list(node.inputs[: min(most, positions[-1] + 1)])
    return [node.inputs[index] for index in positions[:most]]


def _as_folded(node: SketchNode) -> SketchNode:
    """The node without its inputs, as a folded symbol. An event stays as it is."""
    return replace(node, symbol=Symbol.FOLDED, inputs=(), badge="") if node.inputs else node
