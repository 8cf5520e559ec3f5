"""A sketch cut down to a size that a page can show, with the differences kept."""

from collections import deque
from dataclasses import replace

from dftcheck.review.sketch import Node, Sketch, Symbol

_MOST_PLAIN_INPUTS = 30
# With differences to look at, a little of the rest is enough.
_SHARE_FOR_CONTEXT = 0.25
_SHARE_FOR_ROOTS = 0.1


def folded(sketch: Sketch, most_nodes: int) -> Sketch:
    """Open the ways to the marks first, then the levels nearest the top. What stays shut becomes one symbol."""
    if len(sketch.nodes) <= most_nodes:
        return sketch
    wanted = sketch.above_marks
    roots = [key for key in sketch.roots[1:] if key in wanted or not wanted][: int(most_nodes * _SHARE_FOR_ROOTS)]
    nodes = {key: _shut(sketch.nodes[key]) for key in (sketch.top, *roots)}
    most_for_context = most_nodes * (_SHARE_FOR_CONTEXT if wanted else 1)
    urgent, others = deque(nodes), deque[str]()
    while (urgent and len(nodes) < most_nodes) or (others and len(nodes) < most_for_context):
        node = sketch.nodes[key := (urgent or others).popleft()]
        shown = _inputs_shown(sketch, node, most_nodes)
        for child in shown:
            if child not in nodes:
                nodes[child] = _shut(sketch.nodes[child])
                (urgent if child in wanted else others).append(child)
        if hidden := len(node.inputs) - len(shown):
            # No name holds a NUL, so this key is free.
            shown.append(rest := f"{key}\0")
            nodes[rest] = Node(f"{hidden:,} more inputs", Symbol.FOLDED)
        nodes[key] = replace(node, inputs=tuple(shown))
    return replace(sketch, nodes=nodes)


def _inputs_shown(sketch: Sketch, node: Node, most: int) -> list[str]:
    """The first few, and those that lead to a difference. Numbered inputs can have no gaps."""
    differing = [index for index, child in enumerate(node.inputs) if sketch.leads_to_difference(node, child)]
    positions = sorted({*range(len(node.inputs))[:_MOST_PLAIN_INPUTS], *differing})
    if node.ordered_inputs > 1:
        return list(node.inputs[: min(most, positions[-1] + 1)])
    return [node.inputs[index] for index in positions[:most]]


def _shut(node: Node) -> Node:
    return replace(node, symbol=Symbol.FOLDED, inputs=(), badge="") if node.inputs else node
