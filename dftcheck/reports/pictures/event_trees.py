"""An event tree as SVG: a column for each functional event, and a line for each path, which steps down at a failure."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element

from dftcheck.model.event_trees import FAILURE, SUCCESS, Branch, EventTree, functional_events_in_order
from dftcheck.reports.markup import number, tag
from dftcheck.reports.pictures.labels import FONTS, NAME_SIZE, NOTE_SIZE, shortened, text_lines, text_width
from dftcheck.reports.pictures.layout import LINE_HEIGHT, SCREEN, Paper

EVENT_TREE_KEY = "An open circle marks a success, and a filled square a failure. A short grey branch has no sequence."
EVENT_TREE_STYLE = f"""
.event-tree text {{ font-family: {FONTS}; font-size: {NAME_SIZE}px; fill: #1c2430 }}
.event-tree .middle {{ text-anchor: middle }}
.event-tree .note {{ font-size: {NOTE_SIZE}px; fill: #525d6e }}
.event-tree .value {{ fill: #134a94 }}
.event-tree .heading {{ font-weight: bold }}
.event-tree .band {{ fill: #f1f4f8 }}
.event-tree .path {{ fill: none; stroke: #1c2430; stroke-width: 1.2 }}
.event-tree .unused {{ fill: none; stroke: #9aa3b0; stroke-width: 1.2 }}
.event-tree .success {{ fill: #fff; stroke: #1c2430; stroke-width: 1.1 }}
.event-tree .failure {{ fill: #b3261e }}
"""
_MARGIN = 8
# The room at the left for the line of the initiator.
_TRUNK = 22
_NARROWEST_COLUMN, _WIDEST_COLUMN = 12, 130
# A column that is narrower than this has its heading upright, and no words on its branches.
_COLUMN_FOR_WORDS = 70
_ROW_HEIGHT, _ROW_WITH_WORDS, _UNUSED_ROW_HEIGHT = 16, 26, 10
_GAP = 14


class _Row(NamedTuple):
    """One path through the tree. Without a sequence, it is a success branch that the model does not follow."""

    sequence: str
    # The column in which it leaves the line of an earlier row, and the index of that row. The first row leaves none.
    fork: int
    parent: int | None
    # The branches that lie on this row's own line, each with its column.
    branches: tuple[tuple[int, Branch], ...]


@dataclass
class _Fork:
    """A point that some paths have in common, with the branches that leave it and the sequences that end there."""

    onward: dict[tuple[int, str], tuple[Branch, "_Fork"]] = field(default_factory=dict)  # by column and state
    sequences: list[str] = field(default_factory=list)


def event_tree_sheets(
    tree: EventTree, values: Mapping[str, str], remarks: Mapping[str, str], unit: str = "", paper: Paper = SCREEN
) -> list[Element]:
    """The event tree as one `svg` element for each sheet of paper, for a page that includes `EVENT_TREE_STYLE`.

    `values` and `remarks` have the texts to put beside the sequences, and `unit` is the heading of the values.
    """
    picture = _Picture(tree, values, remarks, unit, paper)
    return [picture.sheet(rows) for rows in picture.rows_by_sheet()]


def _merged_paths(tree: EventTree) -> tuple[list[str], _Fork]:
    """The functional event of each column, and the first fork. Where paths disagree in order, a column is repeated."""
    paths = [(name, path) for name, origin in tree.sequences.items() for path in origin.paths]
    columns, root = functional_events_in_order(path for _, path in paths), _Fork()
    for name, path in paths:
        fork, column = root, -1
        for branch in path:
            if branch.functional_event not in columns[column + 1 :]:
                columns.append(branch.functional_event)
            column = columns.index(branch.functional_event, column + 1)
            fork = fork.onward.setdefault((column, branch.state), (branch, _Fork()))[1]
        fork.sequences.append(name)
    return columns, root


def _ways_on(fork: _Fork, last_column: int) -> list[tuple[int, Branch | None, _Fork | str]]:
    """What leaves a fork, from the top down: its column, its branch, and the next fork or the name of a sequence."""
    ways: list[tuple[int, Branch | None, _Fork | str]] = [(last_column, None, name) for name in fork.sequences]
    onward = sorted(fork.onward.items(), key=lambda item: (item[1][0].is_failure, -item[0][0]))
    ways += [(column, branch, following) for (column, _), (branch, following) in onward]
    column, branch, _ = ways[0]
    if branch and branch.state == FAILURE:  # a failure must step down, even where no sequence follows the success
        ways.insert(0, (column, Branch(branch.functional_event, SUCCESS, False), ""))
    return ways


def _rows(root: _Fork, column_count: int) -> list[_Row]:
    """The rows from the top down. At each fork the first branch stays on its line, and each other one starts a row."""
    rows: list[_Row] = []
    # Each entry is a row still to be drawn: where it forks off, from which row, and its first way.
    pending: list[tuple[int, int | None, tuple[int, Branch | None, _Fork | str]]] = [(0, None, (0, None, root))]
    while pending:
        fork_column, parent, (column, branch, following) = pending.pop()
        branches = [(column, branch)] if branch else []
        while isinstance(following, _Fork):
            ways = _ways_on(following, column_count)
            earliest = min(way[0] for way in ways)
            pending += [(earliest, len(rows), way) for way in reversed(ways[1:])]
            column, branch, following = ways[0]
            branches += [(column, branch)] if branch else []
        rows.append(_Row(following, fork_column, parent, tuple(branches)))
    return rows


class _Picture:
    """Places the columns and the rows of one event tree, and draws any run of its rows under the headings."""

    def __init__(
        self, tree: EventTree, values: Mapping[str, str], remarks: Mapping[str, str], unit: str, paper: Paper
    ) -> None:
        self.name, self.paper, self.unit, self.values = tree.name, paper, unit, values
        self.initiators = list(dict.fromkeys(filter(None, (o.initiating_event for o in tree.sequences.values()))))
        self.remarks = {name: shortened(remarks[name], NOTE_SIZE, 200) for name in tree.sequences if name in remarks}
        self.columns, root = _merged_paths(tree)
        self.rows = _rows(root, len(self.columns)) if root.onward or root.sequences else []
        self.names = {name: shortened(name, NAME_SIZE, 220) for name in tree.sequences}
        name_width = _widest([*self.names.values(), "Sequence"], NAME_SIZE) + _GAP
        own_values = [values[name] for name in tree.sequences if name in values]
        value_width = _widest([*own_values, unit], NAME_SIZE) + _GAP if own_values else 0
        beside = name_width + value_width + _widest(list(self.remarks.values()), NOTE_SIZE)
        room = (paper.width - _TRUNK - _GAP - beside) / max(len(self.columns), 1)
        self.column_width = min(max(room, _NARROWEST_COLUMN), _WIDEST_COLUMN)
        self.is_roomy = self.column_width >= _COLUMN_FOR_WORDS
        states = {branch.state for row in self.rows for _, branch in row.branches}
        # The marks say all that "success" and "failure" would.
        self.has_words = self.is_roomy and not states <= {SUCCESS, FAILURE}
        self.name_x = self._left(len(self.columns)) + _GAP
        self.value_x = self.name_x + name_width if own_values else None
        self.remark_x, self.width = self.name_x + name_width + value_width, self.name_x + beside
        if self.is_roomy:
            self.headings = [text_lines(name, NOTE_SIZE, self.column_width - 4) for name in self.columns]
            self.header_height = LINE_HEIGHT * max(map(len, self.headings), default=1) + 10.0
        else:
            self.headings = [[shortened(name, NOTE_SIZE, 170)] for name in self.columns]
            self.header_height = _widest([lines[0] for lines in self.headings], NOTE_SIZE) + 10

    def _left(self, column: int) -> float:
        return _TRUNK + column * self.column_width

    def _height(self, row: _Row) -> float:
        if self.has_words:
            return _ROW_WITH_WORDS
        return _ROW_HEIGHT if row.sequence else _UNUSED_ROW_HEIGHT

    def rows_by_sheet(self) -> Iterator[range]:
        """Yield the indices of the rows of each sheet."""
        # A picture that is too wide is printed smaller, so more of its rows fit.
        room = self.paper.height * max(self.width / self.paper.width, 1) - self.header_height - 4 * LINE_HEIGHT
        start, used = 0, 0.0
        for index, row in enumerate(self.rows):
            used += self._height(row)
            if used > room - _ROW_WITH_WORDS and row.sequence:
                yield range(start, index + 1)
                start, used = index + 1, 0.0
        if start < len(self.rows) or not start:
            yield range(start, len(self.rows))

    def sheet(self, shown: range) -> Element:
        """Draw these rows. A line that comes from another sheet, or goes on to one, runs to the edge."""
        top = bottom = LINE_HEIGHT + 6 + self.header_height
        bottom += 4
        levels = {}
        for index in shown:
            bottom += self._height(self.rows[index])
            levels[index] = bottom - 4
        bottom += 6
        drops = dict.fromkeys(
            f"M{number(self._left(row.fork))} {number(levels.get(row.parent, top))}V{number(levels.get(index, bottom))}"
            for index, row in enumerate(self.rows)
            if row.parent is not None and index >= shown.start and row.parent < shown.stop
        )
        lines, unused, marks = [], [], list[Element]()
        for index in shown:
            row, y = self.rows[index], levels[index]
            start = 0 if row.parent is None else self._left(row.fork)
            # The line of a row without a sequence is in use up to its last fork.
            end = self.name_x - 5 if row.sequence else self._left(row.branches[-1][0])
            lines.append(f"M{number(start)} {number(y)}H{number(end)}")
            if not row.sequence:
                unused.append(f"M{number(end)} {number(y)}h{number(min(self.column_width * 0.7, 24))}")
            marks += self._branch_marks(row.branches if row.sequence else row.branches[:-1], y)
            marks += self._texts_beside(row.sequence, y)
        title = f"Event tree {self.name}" + (f", from {', '.join(self.initiators)}" if self.initiators else "")
        title = shortened(title, NAME_SIZE, self.paper.width)
        width, height = max(self.width, text_width(title, NAME_SIZE)) + 2 * _MARGIN, bottom + 2 * _MARGIN
        return tag(
            "svg",
            tag("title", title),
            tag("text", title, y=11, class_="heading"),
            *self._header(top, bottom),
            tag("path", d="".join([*drops, *lines]), class_="path"),
            tag("path", d="".join(unused), class_="unused") if unused else None,
            *marks,
            class_="event-tree",
            width=width,
            height=height,
            viewBox=f"{-_MARGIN} {-_MARGIN} {number(width)} {number(height)}",
        )

    def _header(self, top: float, bottom: float) -> Iterator[Element]:
        """Draw the heading of each column above `top`, and a grey band down every second column."""
        band_top = top - self.header_height
        for column, lines in enumerate(self.headings):
            left = self._left(column)
            middle = left + self.column_width / 2
            if column % 2 == 0:
                yield tag("rect", x=left, y=band_top, width=self.column_width, height=bottom - band_top, class_="band")
            if not self.is_roomy:
                upright = f"translate({number(middle + 4)} {number(top - 5)})rotate(-90)"
                yield tag("text", lines[0], transform=upright, class_="note")
                continue
            for count, line in enumerate(reversed(lines)):
                yield tag("text", line, x=middle, y=top - 7 - LINE_HEIGHT * count, class_="note middle")
        yield tag("text", "Sequence", x=self.name_x, y=top - 7, class_="note")
        if self.value_x is not None:
            yield tag("text", self.unit, x=self.value_x, y=top - 7, class_="note")
        yield tag("path", d=f"M0 {number(top)}H{number(self.width)}", class_="unused")

    def _branch_marks(self, branches: Sequence[tuple[int, Branch]], y: float) -> Iterator[Element]:
        """Mark each branch of a row as a success or a failure, with its state in words where there is room."""
        for column, branch in branches:
            x = self._left(column) + min(self.column_width / 2, 12)
            # A state with a name of its own can be read from the mark, where the column has no room for it.
            state = None if branch.state in (SUCCESS, FAILURE) else tag("title", branch.state)
            if branch.is_failure:
                yield tag("rect", state, x=x - 3, y=y - 3, width=6, height=6, class_="failure")
            else:
                yield tag("circle", state, cx=x, cy=y, r=2.8, class_="success")
            if self.has_words:
                yield tag(
                    "text", shortened(branch.state, NOTE_SIZE, self.column_width - 20), x=x + 7, y=y - 4, class_="note"
                )

    def _texts_beside(self, sequence: str, y: float) -> Iterator[Element]:
        """Write the name, the value and the remark of a sequence at the end of its line."""
        if sequence:
            yield tag("text", self.names[sequence], x=self.name_x, y=y + 4)
        if sequence in self.values:
            yield tag("text", self.values[sequence], x=self.value_x, y=y + 4, class_="value")
        if sequence in self.remarks:
            yield tag("text", self.remarks[sequence], x=self.remark_x, y=y + 4, class_="note")


def _widest(texts: Sequence[str], size: float) -> float:
    return max((text_width(text, size) for text in texts), default=0.0)
