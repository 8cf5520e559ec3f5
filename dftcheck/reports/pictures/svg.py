"""A sketch as SVG."""

from collections import Counter
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from dftcheck.diff.review.sketch import Mark, Sketch, SketchNode, Symbol
from dftcheck.reports.markup import number, style_sheet, tag
from dftcheck.reports.pictures.labels import FONTS, NAME_SIZE, NOTE_SIZE, text_width, tooltip
from dftcheck.reports.pictures.layout import (
    EVENT_HEIGHT,
    LINE_HEIGHT,
    PRINTED,
    SCREEN,
    STEM,
    Layout,
    Note,
    Paper,
    Spot,
    Wire,
)
from dftcheck.reports.pictures.rendering import svg_text
from dftcheck.reports.pictures.symbols import symbol, transfer

_MARGIN = 16
MARK_SIGNS = {Mark.CHANGED: "≠", Mark.ONLY_LEFT: "−", Mark.ONLY_RIGHT: "+"}
STYLE = f"""
.tree text {{ font-family: {FONTS}; font-size: {NAME_SIZE}px; fill: #1c2430 }}
.tree .middle {{ text-anchor: middle }}
.tree .end {{ text-anchor: end }}
.tree .wire, .tree .detail {{ fill: none; stroke: #3d4859; stroke-width: 1.2 }}
.tree .lit {{ stroke: #c77700; stroke-width: 2.2 }}
.tree .box {{ fill: #f4f6f9; stroke: #8a94a3 }}
.tree .symbol {{ fill: #fff; stroke: #1c2430; stroke-width: 1.4; stroke-linejoin: round }}
.tree .pand, .tree .por, .tree .spare {{ fill: #e6f3ee }}
.tree .dependency, .tree .seq, .tree .mutex, .tree .inspection {{ fill: #f0eafa }}
.tree .repeated .event, .tree .repeated .house {{ fill: #cdd5e0 }}
.tree .badge {{ font-size: 11px; font-weight: bold }}
.tree .tiny {{ font-size: 8px }}
.tree .note, .tree .role {{ font-size: {NOTE_SIZE}px; fill: #525d6e }}
.tree .role {{ font-style: italic }}
.tree .value {{ fill: #134a94; font-weight: bold }}
.tree .sheet {{ font-style: italic }}
.tree .constraint {{ fill: #6b3fb0 }}
.tree .changed .box {{ fill: #ffe7b3; stroke: #c77700; stroke-width: 2 }}
.tree .only-left .box, .tree .only-right .box {{ fill: #d3e7ff; stroke: #1f68c4; stroke-width: 2 }}
.tree .changed .sign {{ fill: #a86400 }}
.tree .only-left .sign, .tree .only-right .sign {{ fill: #1f68c4 }}
.tree .on-sign {{ fill: #fff }}
.tree .failed .symbol {{ fill: #ffc9c4; stroke: #b3261e }}
"""


def svg_document(sketch: Sketch) -> str:
    """The sketch as a complete SVG file."""
    root = svg_element(sketch, "n")
    root.insert(1, style_sheet(STYLE))
    return svg_text(root)


def svg_element(sketch: Sketch, prefix: str, notes: Sequence[str] = ()) -> Element:
    """The sketch as an `svg` element, for a page that includes `STYLE`. Its key begins with these notes.

    The first place of each node has the id `anchors(sketch, prefix)[key]`.
    """
    picture = _Picture(sketch, prefix, SCREEN)
    return picture.sheet(0, [*notes, *picture.key()])


def svg_sheets(sketch: Sketch, prefix: str) -> list[Element]:
    """The sketch as one `svg` element for each printed page. A transfer triangle names the sheet that it leads to."""
    picture = _Picture(sketch, prefix, PRINTED)
    return [picture.sheet(index, []) for index in range(len(picture.layout.sheets))]


def anchors(sketch: Sketch, prefix: str) -> dict[str, str]:
    """The id that each node has in the SVG."""
    return {key: f"{prefix}{index}" for index, key in enumerate(sketch.nodes)}


class _Picture:
    """Turns the layout of a sketch into SVG elements."""

    def __init__(self, sketch: Sketch, prefix: str, paper: Paper) -> None:
        self.layout = Layout(sketch, paper)
        self.sketch = self.layout.sketch
        self.contents = [list(sheet.contents()) for sheet in self.layout.sheets]
        spots = [(index, item) for index, items in enumerate(self.contents) for item in items if isinstance(item, Spot)]
        self.sheet_numbers = {spot.key: index + 1 for index, spot in spots if not spot.is_transfer}
        self.uses = Counter(key for node in sketch.nodes.values() if not node.symbol.is_rule for key in node.inputs)
        transferred = dict.fromkeys(spot.key for _, spot in spots if spot.is_transfer)
        self.numbers = {key: count for count, key in enumerate(transferred, 1)}
        self.anchors = anchors(self.sketch, prefix)
        self.unanchored = set(self.sketch.nodes)

    def sheet(self, index: int, notes: list[str]) -> Element:
        """One sheet of the picture: its wires, its nodes, and these notes below them."""
        spots = [item for item in self.contents[index] if isinstance(item, Spot)]
        wires = [item for item in self.contents[index] if isinstance(item, Wire)]
        block = self.layout.sheets[index]
        width, height = block.width + 2 * _MARGIN, block.height + 2 * _MARGIN
        caption = _lines(notes, 0, height - _MARGIN, "note")
        if notes:
            width = max(width, 2 * _MARGIN + max(text_width(note, NOTE_SIZE) for note in notes))
            height += _MARGIN + LINE_HEIGHT * len(notes)
        lit = [wire for wire in wires if wire.is_lit]
        return tag(
            "svg",
            tag("title", self.sketch.title),
            tag("rect", x=-_MARGIN, y=-_MARGIN, width=width, height=height, fill="#fff"),
            tag("path", d="".join(map(_path, wires)), class_="wire"),
            tag("path", d="".join(map(_path, lit)), class_="wire lit") if lit else None,
            *map(self._node, spots),
            *caption,
            class_="tree",
            width=width,
            height=height,
            viewBox=f"{-_MARGIN} {-_MARGIN} {number(width)} {number(height)}",
        )

    def key(self) -> Iterator[str]:
        """Explain the conventions that this picture uses."""
        nodes = self.sketch.nodes
        if any(count > 1 and nodes[key].symbol is Symbol.EVENT for key, count in self.uses.items()):
            yield "A grey event is shared: it is drawn at each use."
        if self.numbers:
            yield "A triangle continues at the gate with its number."
        if any(node.subject_to for node in nodes.values()):
            is_inspected = any(node.symbol is Symbol.INSPECTION for node in nodes.values())
            kinds = "a dependency, restriction or inspection" if is_inspected else "a dependency or restriction"
            yield f"◂ names {kinds} that acts on the element."
        if any(node.symbol is Symbol.FOLDED for node in nodes.values()):
            yield "A diamond stands for a part that is not drawn."

    def _node(self, spot: Spot) -> Element:
        """Draw a node at one spot. A transfer triangle links to where its gate is drawn."""
        node = self.sketch.nodes[spot.key]
        is_repeated = self.uses[spot.key] > 1
        classes = [node.mark, "repeated" if is_repeated else None, None if node.failed_at is None else "failed"]
        is_first = not spot.is_transfer and spot.key in self.unanchored
        if is_first:
            self.unanchored.remove(spot.key)
        group = tag(
            "g",
            tag("title", tooltip(node)),
            *(self._row(spot, node) if spot.in_list else self._upright(spot, node)),
            id=self.anchors[spot.key] if is_first else None,
            class_=" ".join(filter(None, classes)),
            transform=_at(spot.x, spot.y),
        )
        return tag("a", group, href=f"#{self.anchors[spot.key]}") if spot.is_transfer else group

    def _symbol(self, spot: Spot, node: SketchNode, y: float) -> Element:
        """Draw a node's symbol, or its transfer triangle, `y` pixels below its spot."""
        if spot.is_transfer:
            return tag("g", *transfer(self.numbers[spot.key]), transform=_at(0, y))
        shows_time = node.symbol is Symbol.EVENT and node.failed_at is not None
        shape = Symbol.HOUSE if node.is_house else node.symbol
        return tag("g", *symbol(shape, str(node.failed_at) if shows_time else node.badge), transform=_at(0, y))

    def _caption(self, key: str, x: float, top: float, classes: str) -> Iterator[Element]:
        """Draw a node's name, and under it its label."""
        lines = self.layout.names[key]
        count = len(lines) - len(self.layout.labels[key])
        yield from _lines(lines[:count], x, top, classes)
        yield from _lines(lines[count:], x, top + LINE_HEIGHT * count, f"note {classes}".strip())

    def _upright(self, spot: Spot, node: SketchNode) -> Iterator[Element]:
        """Draw a node in the usual way: its name in a box, and its symbol under that."""
        width, height = self.layout.box_size(spot.key)
        names = self.layout.names[spot.key]
        yield tag("path", d=f"M0 {height}v{STEM}", class_="wire")
        if spot.role:
            yield tag("text", spot.role, x=5, y=-5, class_="role")
        if spot.key in self.numbers and not spot.is_transfer:
            top = max(0, height - EVENT_HEIGHT) / 2
            yield tag("path", d=f"M0 {number(top + 14)}H{number(-width / 2 - 14)}", class_="wire")
            yield tag("g", *transfer(self.numbers[spot.key]), transform=_at(-width / 2 - 21, top))
        if names:
            yield tag("rect", x=-width / 2, width=width, height=height, rx=3, class_="box")
        yield from self._caption(spot.key, 0, (height - LINE_HEIGHT * len(names)) / 2, "middle")
        yield self._symbol(spot, node, height + STEM)
        if node.mark:
            yield _sign(node.mark, -width / 2, 0)
        if not node.inputs or spot.is_transfer:
            yield from _notes(self._notes_at(spot), 0, height + STEM + EVENT_HEIGHT + 3, "middle")
        else:
            yield from _notes(self._notes_at(spot), 33, height + STEM + 2, "")

    def _notes_at(self, spot: Spot) -> list[Note]:
        """The small print at a spot, with the number of the sheet filled in if the picture has several."""
        notes = self.layout.notes(spot.key, in_list=spot.in_list, is_transfer=spot.is_transfer)
        if notes and notes[-1].kind == "sheet":
            notes[-1:] = [Note(f"sheet {self.sheet_numbers[spot.key]}", "sheet")] if len(self.contents) > 1 else []
        return notes

    def _row(self, spot: Spot, node: SketchNode) -> Iterator[Element]:
        """Draw a node as an entry of a list: its symbol, with its name to the right."""
        names = self.layout.names[spot.key]
        notes = self._notes_at(spot)
        top = -LINE_HEIGHT * (len(names) + len(notes)) / 2
        if spot.role:
            yield tag("text", spot.role, x=-16, y=-4, class_="role end")
        if node.mark:
            width = self.layout.box_size(spot.key)[0] - 8
            yield tag("rect", x=16, y=top - 1, width=width, height=LINE_HEIGHT * len(names) + 2, rx=3, class_="box")
        yield self._symbol(spot, node, -EVENT_HEIGHT / 2)
        yield from self._caption(spot.key, 19, top, "")
        yield from _notes(notes, 19, top + LINE_HEIGHT * len(names), "")
        if node.mark:
            yield _sign(node.mark, -12, -11)


def _lines(lines: list[str], x: float, top: float, classes: str) -> Iterator[Element]:
    for index, line in enumerate(lines):
        yield tag("text", line, x=x, y=top + LINE_HEIGHT * index + 11, class_=classes)


def _notes(notes: list[Note], x: float, top: float, classes: str) -> Iterator[Element]:
    for index, note in enumerate(notes):
        yield from _lines(
            [note.text], x, top + LINE_HEIGHT * index, " ".join(filter(None, ["note", note.kind, classes]))
        )


def _sign(mark: Mark, x: float, y: float) -> Element:
    """Draw the sign of a mark in a small circle, so that the mark does not rely on colour."""
    sign = tag("text", MARK_SIGNS[mark], y=3.8, class_="badge middle on-sign")
    return tag("g", tag("circle", r=6.5, class_="sign"), sign, transform=_at(x, y))


def _at(x: float, y: float) -> str:
    return f"translate({number(x)} {number(y)})"


def _path(wire: Wire) -> str:
    return "M" + "L".join(f"{number(x)} {number(y)}" for x, y in wire.points)
