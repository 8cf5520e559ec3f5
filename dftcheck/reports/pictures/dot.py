"""A sketch as DOT, with the nearest shapes that Graphviz has."""

from collections.abc import Iterator, Mapping

from dftcheck.diff.review.sketch import Sketch, SketchNode, Symbol
from dftcheck.reports.pictures.labels import NOTE_SIZE, text_lines
from dftcheck.reports.text import printable

_DYNAMIC, _RULE, _NEGATING = "#e6f3ee", "#f0eafa", "#fdf1dc"
_SHAPES = {
    Symbol.EVENT: {"shape": "ellipse"},
    Symbol.FOLDED: {"shape": "diamond"},
    Symbol.AND: {"shape": "box", "style": "rounded,filled"},
    Symbol.OR: {"shape": "house"},
    Symbol.VOTE: {"shape": "hexagon"},
    Symbol.HOUSE: {"shape": "pentagon"},
    Symbol.NOT: {"shape": "trapezium", "fillcolor": _NEGATING},
    Symbol.NAND: {"shape": "box", "style": "rounded,filled", "fillcolor": _NEGATING},
    **{symbol: {"shape": "house", "fillcolor": _NEGATING} for symbol in (Symbol.NOR, Symbol.XOR)},
    **{symbol: {"shape": "box", "fillcolor": _NEGATING} for symbol in (Symbol.IFF, Symbol.IMPLY)},
    Symbol.CARDINALITY: {"shape": "hexagon", "fillcolor": _NEGATING},
    Symbol.INSPECTION: {"shape": "note", "fillcolor": _RULE},
    Symbol.PAND: {"shape": "box", "style": "rounded,filled", "peripheries": "2", "fillcolor": _DYNAMIC},
    Symbol.POR: {"shape": "house", "peripheries": "2", "fillcolor": _DYNAMIC},
    Symbol.SPARE: {"shape": "box3d", "fillcolor": _DYNAMIC},
    Symbol.DEPENDENCY: {"shape": "cds", "fillcolor": _RULE, "margin": "0.2,0.18"},
    Symbol.SEQ: {"shape": "rarrow", "fillcolor": _RULE, "margin": "0.2,0.18"},
    Symbol.MUTEX: {"shape": "octagon", "fillcolor": _RULE},
}
# Graphviz refuses a string of more than 16 kB.
_LONGEST_NAME = 500


def dot_document(sketch: Sketch) -> str:
    """The sketch as the text of a Graphviz file."""
    ids = {key: f"n{index}" for index, key in enumerate(sketch.nodes)}
    lines = [
        'node [fontname="Helvetica", fontsize=11, style=filled, fillcolor=white]',
        'edge [fontname="Helvetica", fontsize=10, dir=none]',
        *(f"{ids[key]} {_attributes(_node_attributes(node))}" for key, node in sketch.nodes.items()),
        *(edge for key, node in sketch.nodes.items() for edge in _edges(ids[key], node, ids)),
    ]
    return "".join(["digraph fault_tree {\n", *(f"  {line};\n" for line in lines), "}\n"])


def _node_attributes(node: SketchNode) -> dict[str, str]:
    """The Graphviz attributes of an element: its label, its shape, and whether its inputs keep their order."""
    if node.symbol is Symbol.EVENT:
        kind = ""
    elif node.symbol in (Symbol.PAND, Symbol.POR):
        kind = f"{'strict ' if node.badge else ''}{node.symbol.upper()}"
    else:
        kind = node.badge or node.symbol.upper()
    name = node.name if len(node.name) <= _LONGEST_NAME else f"{node.name[:_LONGEST_NAME]}…"
    lines = (name, *text_lines(node.label, NOTE_SIZE), kind, *node.figures, node.value)
    label = "\\n".join(_escaped(line) for line in lines if line)
    shape = _SHAPES[Symbol.HOUSE if node.is_house else node.symbol]
    return {"label": label, **shape, **({"ordering": "out"} if _keeps_order(node) else {})}


def _keeps_order(node: SketchNode) -> bool:
    return node.ordered_inputs > 1 and not node.symbol.is_rule


def _edges(source: str, node: SketchNode, ids: Mapping[str, str]) -> Iterator[str]:
    """Yield the DOT statement for each edge from an element, whose id is `source`, to its inputs."""
    for index, child in enumerate(node.inputs):
        attributes = {"label": f" {role}"} if (role := node.role(index)) else {}
        if node.symbol.is_rule:
            attributes |= {"style": "dashed", "color": "#6b3fb0"}
        if node.symbol is Symbol.DEPENDENCY:
            attributes["dir"] = "forward" if index else "back"
        yield f"{source} -> {ids[child]} {_attributes(attributes)}".rstrip()


def _attributes(attributes: Mapping[str, str]) -> str:
    listed = ", ".join(f'{key}="{value}"' for key, value in attributes.items())
    return f"[{listed}]" if listed else ""


def _escaped(text: str) -> str:
    """Escape text for a label. Graphviz reads backslash sequences and HTML entities even in a plain one."""
    return printable(text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
