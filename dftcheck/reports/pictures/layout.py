"""Where each symbol goes.

As on paper, the picture is a strict tree, so no lines cross and inputs keep their order. A shared event is repeated. A
gate that is shared, or that does not fit, is drawn once, and a numbered transfer triangle stands for it elsewhere.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from dftcheck.diff.review.sketch import Sketch, SketchNode, Symbol
from dftcheck.reports.pictures.labels import NAME_SIZE, NOTE_SIZE, constraint_note, text_lines, text_width

PAGE_WIDTH = 1120
LINE_HEIGHT = 14
STEM = 7
GATE_HEIGHT = 34
EVENT_HEIGHT = 24
ROW_INDENT = 24
TRANSFER_WIDTH = 44
_DROP = 12
_ROLE_HEIGHT = 20
_GAP = 12
_PANEL_GAP = 40
_MOST_LEVELS = 6
# More leaves than this are listed one under another.
_MOST_LEAVES_ABREAST = 4
_COLUMN_LENGTH = 6
# On paper, an AND or an OR with more inputs than this is drawn as several gates.
_MOST_INPUTS_ON_A_SHEET = 36


class Paper(NamedTuple):
    """The room that one sheet has for a picture, in pixels."""

    width: float
    height: float


SCREEN = Paper(PAGE_WIDTH, math.inf)
# What fits within the margins of both A4 and Letter, at about four fifths of its size on a screen.
PRINTED = Paper(820, 1000)


class Note(NamedTuple):
    """A line of small print at a node. `kind` is "value", "constraint", "sheet" or empty, and sets its style."""

    text: str
    kind: str = ""


class Spot(NamedTuple):
    """Where a node is drawn. The point is the middle of its upper edge or, in a list, the middle of its symbol."""

    key: str
    x: float
    y: float
    role: str = ""
    is_transfer: bool = False
    in_list: bool = False


class Wire(NamedTuple):
    """A line through these points. It is lit on the way to a difference."""

    points: tuple[tuple[float, float], ...]
    is_lit: bool


@dataclass
class Block:
    """A rectangle of the picture, with its own spots and wires, and with smaller blocks as `parts` at their offsets.

    The line from the gate above enters it at `anchor`, measured from its left edge.
    """

    width: float
    height: float
    anchor: float = 0
    levels: int = 1
    spots: list[Spot] = field(default_factory=list)
    wires: list[Wire] = field(default_factory=list)
    parts: list[tuple[float, float, Block]] = field(default_factory=list)

    def contents(self) -> Iterator[Spot | Wire]:
        """Everything inside, in this block's coordinates."""
        pending = [(0.0, 0.0, self)]
        while pending:
            left, top, block = pending.pop()
            yield from (spot._replace(x=spot.x + left, y=spot.y + top) for spot in block.spots)
            yield from (Wire(tuple((x + left, y + top) for x, y in wire.points), wire.is_lit) for wire in block.wires)
            pending += [(left + x, top + y, part) for x, y, part in reversed(block.parts)]


class Layout:
    """Places every node of a sketch, from the bottom up. The result is `sheets`, with one block for each."""

    def __init__(self, sketch: Sketch, paper: Paper = SCREEN) -> None:
        self._paper = paper
        self.is_paged = math.isfinite(paper.height)
        self.sketch = sketch = _with_long_gates_split(sketch) if self.is_paged else sketch
        self.labels = {key: text_lines(node.label, NOTE_SIZE) for key, node in sketch.nodes.items()}
        # Each name, followed by its label.
        self.names = {key: text_lines(node.name, NAME_SIZE) + self.labels[key] for key, node in sketch.nodes.items()}
        self._homes = self._find_homes()
        self._transferred = self._shared_gates()
        self._blocks: dict[str, Block] = {}
        self._apart: set[str] = set()
        for key in sketch.bottom_up:
            self._blocks[key] = self._gate(key) if sketch.nodes[key].inputs else self._leaf(key)
        self.sheets = _shelved([self._blocks[key] for key in self._panel_order()], paper)

    def _find_homes(self) -> dict[str, tuple[str, int]]:
        """For each gate, the place at which it is drawn in full: the parent nearest to the top, and the input's
        index.
        """
        homes: dict[str, tuple[str, int]] = {self.sketch.top: ("", -1)}
        for root in self.sketch.roots:
            queue = deque([root])
            while queue:
                for index, child in enumerate(self.sketch.nodes[key := queue.popleft()].inputs):
                    if child not in homes and self.sketch.nodes[child].inputs:
                        homes[child] = key, index
                        queue.append(child)
        return homes

    def _shared_gates(self) -> set[str]:
        """The gates that are also an input somewhere other than at their home."""
        inputs = ((child, (key, i)) for key, node in self.sketch.nodes.items() for i, child in enumerate(node.inputs))
        return {child for child, position in inputs if self._homes.get(child, position) != position}

    def _panel_order(self) -> list[str]:
        """List the nodes that head a panel: each root, followed by the gates that were moved out of its picture."""
        order, pending = [], list(reversed(self.sketch.roots))
        while pending:
            key = pending.pop()
            if key in self._apart or self._homes.get(key, ("", -1))[1] < 0:
                order.append(key)
            inputs = enumerate(self.sketch.nodes[key].inputs)
            pending += reversed([child for index, child in inputs if self._homes.get(child) == (key, index)])
        return order

    def box_size(self, key: str) -> tuple[float, float]:
        """The width and height of the box around a node's name.

        An operator of an expression has no name, and no box.
        """
        if not (lines := self.names[key]):
            return 44, 0
        sizes = [NAME_SIZE] * (len(lines) - len(self.labels[key])) + [NOTE_SIZE] * len(self.labels[key])
        return max(60, 14 + max(map(text_width, lines, sizes))), 10 + LINE_HEIGHT * len(lines)

    def notes(self, key: str, *, in_list: bool = False, is_transfer: bool = False) -> list[Note]:
        """The lines of small print at a node: its value, its figures, and what acts on it.

        A transfer triangle has only the value and, on paper, room for the number of the sheet that it leads to.
        """
        node = self.sketch.nodes[key]
        notes = [Note(node.value, "value")]
        if is_transfer:
            notes += [Note("sheet 000", "sheet")] if self.is_paged else []
        else:
            notes += map(Note, [", ".join(node.figures)] if in_list else node.figures)
            notes.append(Note(constraint_note(node), "constraint"))
        return [note for note in notes if note.text]

    def _notes_width(self, notes: Sequence[Note]) -> float:
        return max((text_width(note.text, NOTE_SIZE) for note in notes), default=0)

    def _leaf(self, key: str, role: str = "") -> Block:
        """The block of an event, or of the transfer triangle that stands for a gate drawn elsewhere."""
        is_transfer = bool(self.sketch.nodes[key].inputs)
        notes = self.notes(key, is_transfer=is_transfer)
        box_width, box_height = self.box_size(key)
        width = max(box_width, self._notes_width(notes), 2 * text_width(role, NOTE_SIZE) - 20)
        height = box_height + STEM + EVENT_HEIGHT + 3 + LINE_HEIGHT * len(notes)
        return Block(width, height, width / 2, spots=[Spot(key, width / 2, 0, role, is_transfer)])

    def _column(self, gate: SketchNode, leaves: Sequence[tuple[str, str]]) -> Block:
        """Leaves one under another, on a line down their left."""
        column = Block(0, 0)
        for key, role in leaves:
            is_transfer = bool(self.sketch.nodes[key].inputs)
            notes = self.notes(key, in_list=True, is_transfer=is_transfer)
            height = max(EVENT_HEIGHT, LINE_HEIGHT * (len(self.names[key]) + len(notes))) + 8
            x, y = ROW_INDENT + (text_width(role, NOTE_SIZE) + 4 if role else 0), column.height + height / 2
            column.spots.append(Spot(key, x, y, role, is_transfer, in_list=True))
            column.wires.append(Wire(((0, 0), (0, y), (x, y)), self.sketch.leads_to_difference(gate, key)))
            text = max(self.box_size(key)[0] - 8, self._notes_width(notes))
            column.width, column.height = max(column.width, x + 20 + text), column.height + height
        return column

    def _gate(self, key: str) -> Block:
        """The block of a gate with its inputs.

        The widest inputs move to panels of their own until the rest fit the page.
        """
        node = self.sketch.nodes[key]
        inline = {index: child for index, child in enumerate(node.inputs) if self._homes.get(child) == (key, index)}
        room_below = self._paper.height - self.box_size(key)[1] - STEM - GATE_HEIGHT - _DROP - _ROLE_HEIGHT
        kept = [
            index
            for index, child in inline.items()
            if self._blocks[child].levels < _MOST_LEVELS and self._blocks[child].height <= room_below
        ]
        kept.sort(key=lambda index: self._blocks[inline[index]].width)
        del kept[int(self._paper.width // 60) :]
        while not self._fits(parts := self._inputs(key, set(kept)), room_below) and kept:
            kept.pop()
        self._apart.update(child for index, child in inline.items() if index not in kept)
        return self._above(key, parts)

    def _fits(self, parts: Sequence[Block], height: float) -> bool:
        return _span(parts) <= self._paper.width and all(part.height <= height for part in parts)

    def _inputs(self, key: str, inline: set[int]) -> list[Block]:
        """The blocks under a gate, from left to right. The inputs whose indices are in `inline` are drawn in full.

        The others are leaves, which are put in columns if they are too many or too wide to stand side by side.
        """
        node = self.sketch.nodes[key]
        roles = [node.role(index) for index in range(len(node.inputs))]
        parts = [
            _with_role(self._blocks[child], role) if index in inline else self._leaf(child, role)
            for index, (child, role) in enumerate(zip(node.inputs, roles, strict=True))
        ]
        is_movable = node.ordered_inputs < 2
        first_leaf = node.ordered_inputs if is_movable else 0
        leaves = [index for index in range(first_leaf, len(parts)) if index not in inline]
        if _span(parts) <= self._paper.width and (len(leaves) <= _MOST_LEAVES_ABREAST or not is_movable):
            return parts
        if not leaves or (inline and not is_movable):
            return parts
        abreast = [parts[index] for index in sorted(set(range(len(parts))).difference(leaves))]
        room = self._paper.width - _span(abreast)
        return abreast + self._columns(node, [(node.inputs[index], roles[index]) for index in leaves], room)

    def _columns(self, gate: SketchNode, leaves: Sequence[tuple[str, str]], room: float) -> list[Block]:
        """Spread leaves, each a key and a role, over as many columns as they need and the width `room` allows."""
        fitting = max(1, int(room // (self._column(gate, leaves).width + _GAP)))
        length = math.ceil(len(leaves) / min(fitting, math.ceil(len(leaves) / _COLUMN_LENGTH)))
        return [self._column(gate, leaves[start : start + length]) for start in range(0, len(leaves), length)]

    def _above(self, key: str, parts: Sequence[Block]) -> Block:
        """The block of a gate that is centred above these blocks, with a wire to each."""
        node = self.sketch.nodes[key]
        box_width, box_height = self.box_size(key)
        lefts = [0.0]
        for part in parts:
            lefts.append(lefts[-1] + part.width + _GAP)
        centre = (parts[0].anchor + lefts[-2] + parts[-1].anchor) / 2
        triangle_width = TRANSFER_WIDTH if key in self._transferred else 0
        shift = max(0, box_width / 2 + triangle_width - centre)
        centre += shift
        rail = box_height + STEM + GATE_HEIGHT + _DROP
        below = rail + (_ROLE_HEIGHT if node.ordered_inputs else _DROP)
        reach = max(box_width / 2, 36 + self._notes_width(self.notes(key)))
        width = max(shift + _span(parts), centre + reach)
        height, levels = below + max(part.height for part in parts), 1 + max(part.levels for part in parts)
        block = Block(width, height, centre, levels, [Spot(key, centre, 0)])
        for left, part in zip(lefts, parts, strict=False):
            x = shift + left + part.anchor
            is_lit = any(self.sketch.leads_to_difference(node, spot.key) for spot in part.spots)
            block.wires.append(Wire(((centre, rail - _DROP - 12), (centre, rail), (x, rail), (x, below)), is_lit))
            block.parts.append((shift + left, below, part))
        return block


def _with_role(block: Block, role: str) -> Block:
    """A copy of the block whose uppermost node is labelled with its role, such as "spare"."""
    spots = [block.spots[0]._replace(role=role)]
    return Block(block.width, block.height, block.anchor, block.levels, spots, block.wires, block.parts)


def _span(parts: Sequence[Block]) -> float:
    """The width of these blocks side by side."""
    return sum(part.width + _GAP for part in parts) - _GAP


def _shelved(panels: Sequence[Block], paper: Paper) -> list[Block]:
    """Arrange the panels in rows, on as many sheets as they need. The first panel has a row to itself.

    A panel goes on the sheet before the last if there is room, so that a tall one does not leave half a sheet empty.
    """
    sheets = [Block(0, 0)]
    # The x and y at which the next panel would go in the last row of each sheet.
    ends = [(0.0, 0.0)]
    for index, panel in enumerate(panels):
        # The triangle that a panel is continued from may stick out to its left.
        indent = max(0, TRANSFER_WIDTH + 75 - panel.anchor) if index else 0
        for number in range(max(len(sheets) - 2, 0), len(sheets)):
            x, top = ends[number]
            if x and x + indent + panel.width > paper.width:
                x, top = 0, sheets[number].height + _PANEL_GAP
            if not index or top + panel.height <= paper.height:
                break
        else:
            number, x, top = len(sheets), 0, 0
            sheets.append(Block(0, 0))
            ends.append((0, 0))
        sheet = sheets[number]
        sheet.parts.append((x + indent, top, panel))
        sheet.width, sheet.height = max(sheet.width, x + indent + panel.width), max(sheet.height, top + panel.height)
        ends[number] = (x + indent + panel.width + _PANEL_GAP if index else math.inf, top)
    return sheets


def _with_long_gates_split(sketch: Sketch) -> Sketch:
    """The sketch in which an AND or an OR with too many inputs for a sheet has them in groups, under like gates."""
    nodes: dict[str, SketchNode] = {}
    for key, node in sketch.nodes.items():
        if node.symbol in (Symbol.AND, Symbol.OR) and len(node.inputs) > _MOST_INPUTS_ON_A_SHEET:
            length = math.ceil(len(node.inputs) / math.ceil(len(node.inputs) / _MOST_INPUTS_ON_A_SHEET))
            groups = {}
            for start in range(0, len(node.inputs), length):
                inputs = node.inputs[start : start + length]
                label = f"inputs {start + 1} to {start + len(inputs)} of {len(node.inputs)}"
                # No name holds a NUL, so this key is free.
                groups[f"{key}\0{start}"] = SketchNode(node.name, node.symbol, inputs, label=label)
            nodes |= {key: replace(node, inputs=tuple(groups)), **groups}
    return sketch.with_nodes(nodes) if nodes else sketch
