"""A sketch cut down to a size that a page can show, with the differences kept."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from dftcheck.review.sketch import Node, Sketch, Symbol

_MOST_PLAIN_INPUTS = 30


def folded(sketch: Sketch, most_nodes: int) -> Sketch:
    """Open the ways to the marks first, then the levels nearest the top. What stays shut becomes one symbol."""
    if len(sketch.nodes) <= most_nodes:
        return sketch
    wanted = sketch.above_marks
    roots = _chosen(sketch, sketch.roots[1:], most_nodes // 10, most_plain=0 if wanted else most_nodes // 10)
    nodes = {key: _shut(sketch.nodes[key]) for key in (sketch.top, *roots)}
    urgent, others = deque(nodes), deque[str]()
    # With marks to look at, a little context is enough.
    while (urgent and len(nodes) < most_nodes) or (others and len(nodes) < most_nodes // (4 if wanted else 1)):
        key = (urgent or others).popleft()
        node = sketch.nodes[key]
        shown = _chosen(sketch, node.inputs[1:], most_nodes, _MOST_PLAIN_INPUTS, keep_order=node.ordered_inputs > 1)
        shown = [*node.inputs[:1], *shown]
        for child in (child for child in dict.fromkeys(shown) if child not in nodes):
            nodes[child] = _shut(sketch.nodes[child])
            (urgent if child in wanted else others).append(child)
        if hidden := len(node.inputs) - len(shown):
            # No name holds a NUL, so this key is free.
            shown.append(rest := f"{key}\0")
            nodes[rest] = Node(f"{hidden:,} more inputs", Symbol.FOLDED)
        nodes[key] = replace(node, inputs=tuple(shown))
    return replace(sketch, nodes=nodes)


def _chosen(sketch: Sketch, keys: Sequence[str], most: int, most_plain: int, *, keep_order: bool = False) -> list[str]:
    """Up to `most` of those that lead to a mark, and the first few. With `keep_order` there are no gaps."""
    positions = [index for index, key in enumerate(keys) if key in sketch.above_marks][:most]
    if keep_order:
        return list(keys[: min(most, max(most_plain, *(index + 1 for index in positions), 0))])
    return [keys[index] for index in sorted({*positions, *range(min(most_plain, len(keys)))})]


def _shut(node: Node) -> Node:
    return replace(node, symbol=Symbol.FOLDED, inputs=(), badge="") if node.inputs else node
