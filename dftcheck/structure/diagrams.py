"""Decision diagrams as plain data, and how they are read out of the library that builds them."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, TypeVar

from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import NoAnswer

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray
    from oxidd.bcdd import BCDDFunction
    from oxidd.zbdd import ZBDDFunction

# Small diagrams are read out with a library call for each node. From the first size on, exporting them to a file is
# faster, and from the second the file is parsed with NumPy.
_FEWEST_EXPORTED = 3000
_FEWEST_IN_AN_ARRAY = 50_000

_Function = TypeVar("_Function", bound=Hashable)
# A node of a diagram: its level, which is its variable's place in the order, and its children for "works" and "failed".
DiagramNode = tuple[int, int, int]


class TooLarge(NoAnswer):
    """No order that was tried gives a diagram that fits."""

    def __init__(self, module: str) -> None:
        super().__init__(module)
        self.module = module

    def __str__(self) -> str:
        written = self.module.partition("′")[0]  # without what rewriting adds to a name
        return (
            f'the static logic under "{written}" is too large for a decision diagram; '
            "analyse its parts on their own, or let fewer gates share events"
        )


class NodeArray(Sequence[DiagramNode]):
    """The nodes of a large diagram, as the rows of an array. They are grouped by level, the last level first."""

    def __init__(self, rows: NDArray[np.int32]) -> None:
        self.rows = rows

    @cached_property
    def listed(self) -> list[DiagramNode]:
        return list(zip(*self.rows.T.tolist(), strict=True))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        return self.listed[index]

    def __iter__(self) -> Iterator[DiagramNode]:
        return iter(self.listed)


@dataclass(frozen=True, eq=False, slots=True)
class Diagram:
    """A binary decision diagram, with its variables in the order of their levels.

    Nodes 0 and 1 are the terminals "works" and "has failed". Every node comes after its children.
    """

    variables: Sequence[str]
    nodes: Sequence[DiagramNode]
    # The node of each output. Only the diagram of a joint module has several.
    roots: Sequence[int]

    @property
    def root(self) -> int:
        (root,) = self.roots
        return root

    def has_failed(self, failed: Container[str]) -> bool:
        """Evaluate the diagram in the state in which exactly these variables have failed."""
        node = self.root
        while node > 1:
            level, low, high = self.nodes[node]
            node = high if self.variables[level] in failed else low
        return node == 1


def numbered(
    variables: Sequence[str],
    roots: Sequence[_Function],
    terminals: tuple[_Function, _Function],
    split: Callable[[_Function], tuple[int, _Function, _Function]],
) -> Diagram:
    """Copy a decision diagram from any representation into a `Diagram`, numbering children before parents.

    `terminals` are "works" and "has failed". `split` gives a node's level, and its children for "works" and "failed".
    """
    numbers = {terminals[0]: 0, terminals[1]: 1}
    nodes = [(len(variables), 0, 0), (len(variables), 1, 1)]
    for root in roots:
        path = [] if root in numbers else [(root, *split(root))]
        while path:
            function, level, low, high = path[-1]
            if (low_number := numbers.get(low)) is None:
                path.append((low, *split(low)))
            elif (high_number := numbers.get(high)) is None:
                path.append((high, *split(high)))
            else:
                numbers[function] = len(nodes)
                nodes.append((level, low_number, high_number))
                path.pop()
                if not len(nodes) % 4096:
                    check_time()
    return Diagram(variables, nodes, [numbers[root] for root in roots])


def read_out(variables: Sequence[str], *functions: BCDDFunction) -> Diagram:
    """Copy the BDDs of one manager out of OxiDD into a `Diagram`, with a root for each."""
    manager, is_joint = functions[0].manager, len(functions) > 1
    # The nodes that several functions share cannot be counted, so all those of the manager stand for them.
    if (count := manager.num_inner_nodes() if is_joint else functions[0].node_count()) >= _FEWEST_EXPORTED:
        with suppress(OSError):  # there may be nowhere to write
            if diagram := _exported(variables, functions, in_array=is_joint or count >= _FEWEST_IN_AN_ARRAY):
                return diagram
    return numbered(variables, functions, (manager.false(), manager.true()), _split)


def read_out_sets(function: ZBDDFunction) -> Diagram:
    """Copy a ZDD out of OxiDD into a `Diagram`. Node 0 holds no set, and node 1 holds only the empty set."""
    return numbered([], [function], (function.manager.empty(), function.manager.base()), _split)


def _split(function: Any) -> tuple[int, Any, Any]:
    high, low = function.cofactors()
    return function.node_level(), low, high


def _exported(variables: Sequence[str], functions: Sequence[BCDDFunction], *, in_array: bool) -> Diagram | None:
    """Read BDDs through OxiDD's DDDMP export.

    Returns None if the text is not as expected, or if reading it this way would be no faster.

    In that text, node 1 is "has failed". Each other node has a line, last level first: its number, its variable, and
    its children for "failed" and "works". A negative number stands for the complement.
    """

    with TemporaryDirectory() as folder:
        functions[0].manager.export_dddmp(path := Path(folder, "diagram"), functions, ascii=True)
        head, body = _head_and_nodes(path)
    check_time()

    def numbers_after(key: bytes) -> list[int]:
        return list(map(int, head.partition(key)[2].partition(b"\n")[0].split()))

    level_of, roots = numbers_after(b".permids"), numbers_after(b".rootids")
    if not body or len(roots) != len(functions):
        return None
    if in_array:
        return _in_array(variables, body, level_of, roots)
    # A monotone function has no complement but "works".
    if min(roots) < 0 or body.count(b"-") > body.count(b" -1\n"):
        return None
    fields = list(map(int, body.replace(b" -1\n", b" 0\n").split()))
    inner = zip(map(level_of.__getitem__, fields[1::4]), fields[3::4], fields[2::4], strict=True)
    return Diagram(variables, [(len(variables), 0, 0), (len(variables), 1, 1), *inner], roots)


def _head_and_nodes(path: Path) -> tuple[bytes, bytes]:
    """The header of a DDDMP file, and the lines of its inner nodes, which are empty if the file is not as expected."""
    with path.open("rb") as file:
        head = b"".join(takewhile(lambda line: line != b".nodes\n", file))
        if file.readline() != b"1 T 0 0\n":
            return head, b""
        # The lines can be 100 MB, so they are read to their exact end rather than cut there afterwards.
        lines = file.read(max(path.stat().st_size - file.tell() - len(b".end\n"), 0))
        return head, lines if file.read() == b".end\n" else b""


def _in_array(variables: Sequence[str], lines: bytes, level_of: Sequence[int], roots: Sequence[int]) -> Diagram | None:
    """Parse DDDMP node lines into an array without complement edges; None if they are not sorted by level.

    Each exported node has two senses: node n + 1 has the index 2n + 1, and its complement 2n. Every sense that a root
    reaches becomes a node of the result.
    """
    import numpy as np

    table = np.vstack(
        [np.array([1, len(level_of), 1, 1], np.int32), np.fromstring(lines, np.int32, sep=" ").reshape(-1, 4)]
    )
    own_levels = np.array([*level_of, len(variables)], np.int32)[table[:, 1]]
    if (np.diff(own_levels) > 0).any():
        return None
    signed = table[:, :1:-1].copy()
    children = 2 * abs(signed) - 1 - (signed < 0)
    is_reached = np.zeros(2 * len(table), bool)
    root_senses = [2 * abs(root) - 1 - (root < 0) for root in roots]
    is_reached[[0, 1, *root_senses]] = True

    def children_of(senses: NDArray[np.intp]) -> NDArray[np.intp]:
        return np.asarray(children.take(senses >> 1, axis=0) ^ (~senses & 1)[:, None])

    edges = 2 * np.flatnonzero(np.diff(own_levels, append=-1)) + 2
    for start, end in zip(edges[-2::-1], edges[:0:-1], strict=True):
        is_reached[children_of(start + np.flatnonzero(is_reached[start:end]))] = True
    senses, numbers = np.flatnonzero(is_reached), is_reached.cumsum(dtype=np.int32) - 1
    nodes = NodeArray(np.column_stack([own_levels[senses >> 1], numbers[children_of(senses)]]))
    return Diagram(variables, nodes, numbers[root_senses].tolist())
