"""The probabilities of a module by variable elimination, along a plan from `structure.elimination.joins`.

Tables are only multiplied and added, so a probability of 1e-20 keeps its digits. Every array has a first axis of lanes,
one for each time, and then an axis for each node.

The product of all tables is 1. Its derivatives by their entries, which one backward pass finds, are what is wanted:
those by an output's table are its probabilities, and those by an event's table are conditional probabilities.
"""

from collections.abc import Collection, Iterator, Sequence
from enum import Enum
from functools import cache
from math import prod
from typing import NamedTuple

import numpy as np

from dftcheck.model.logic import set_bits
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.static.leaves import Masses, Value
from dftcheck.probability.static.module_probability import Influence
from dftcheck.runtime.budget import check_time
from dftcheck.structure.elimination.joins import Elimination

# A table at most this large is mapped by one matrix product, and a larger one slice by slice.
_SMALL = 2048
# Two conditional probabilities that are nearer than this, relatively, differ only by rounding.
_ROUNDING = 1e-13
# An imaginary part that is so small that its square never shows beside a real one.
_TINY_STEP = 2.0**-60


class _Case(Enum):
    """What may be the case for an AND gate, as far as one table knows."""

    FALSE = "it is false, and one of the inputs so far is"
    UNEXPLAINED = "it is false, but all the inputs so far are true"
    TRUE = "it is true, as are all the inputs so far"


class _Axis(Enum):
    """What the axis of a node means in a table. The value is the index for each `_Case`, or None if it is ruled out."""

    ABSENT = (0, None, 0)  # all inputs and readers are in the table
    READ = (None, 0, 1)  # the value, where the table has none of the inputs
    FED = (0, None, 1)  # the value, where the table has all the inputs
    PARTLY_FED = (0, 1, 1)
    PARTLY_FED_AND_READ = (0, 1, 2)


class _Mixing(NamedTuple):
    """How two axes of one node become one. Each product has a row in all three matrices, which are of 0 and 1."""

    # The entries of either table whose sum is a factor of the product, and the entry of the result that it adds to.
    left: Vector
    right: Vector
    result: Vector


@cache
def _mixing(left: _Axis, right: _Axis, result: _Axis) -> _Mixing:
    """Work out how the axes of a node that two tables share give its axis in their join."""
    # For an entry of the result and an entry of the left table, the entries of the right table that go with them.
    partners: dict[tuple[int, int], set[int]] = {}
    for first, left_index in zip(_Case, left.value, strict=True):
        for second, right_index in zip(_Case, right.value, strict=True):
            if left_index is None or right_index is None or (first is _Case.TRUE) != (second is _Case.TRUE):
                continue
            case = _Case.FALSE if second is _Case.FALSE else first
            if (index := result.value[list(_Case).index(case)]) is not None:
                partners.setdefault((index, left_index), set()).add(right_index)
    products = [((first,), seconds, (index,)) for (index, first), seconds in sorted(partners.items())]

    def matrix(side: int, axis: _Axis) -> Vector:
        return np.array([[index in product[side] for index in range(_length(axis))] for product in products], float)

    return _Mixing(matrix(0, left), matrix(1, right), matrix(2, result))


@cache
def _length(axis: _Axis) -> int:
    return len(set(axis.value) - {None})


class _Map(NamedTuple):
    """A linear map of one axis of an array. The axes before it have `before` entries together, lanes apart."""

    before: int
    matrix: Vector

    def of(self, array: Vector) -> Vector:
        """Apply the map to an array."""
        return _mapped(array, self.before, self.matrix)

    def back(self, array: Vector) -> Vector:
        """Apply the transposed map, which carries derivatives from the map's result to its argument."""
        return _mapped(array, self.before, self.matrix.T)


def _mapped(array: Vector, before: int, matrix: Vector) -> Vector:
    """Multiply one axis of an array by a matrix of 0 and 1. The result is flat but for its lanes."""
    lanes = len(array)
    array = array.reshape(lanes * before, matrix.shape[1], -1)
    if array.size <= _SMALL or array.shape[2] >= 16:
        return (matrix @ array).reshape(lanes, -1)
    result = np.empty((len(array), len(matrix), array.shape[2]), array.dtype)
    for row, entries in enumerate(matrix.tolist()):
        terms = [array[:, column] for column, entry in enumerate(entries) if entry]
        result[:, row] = sum(terms[1:], terms[0]) if terms else 0.0
    return result.reshape(lanes, -1)


def _maps(matrices: Sequence[Vector]) -> list[_Map]:
    """The maps that apply these matrices to the leading axes of an array, one each. Identities are left out."""
    maps, before = [], 1
    for matrix in matrices:
        if matrix.tobytes() not in _IDENTITIES:
            maps.append(_Map(before, matrix))
        before *= len(matrix)
    return maps


_IDENTITIES = {np.eye(2).tobytes(), np.eye(3).tobytes()}


class _Factor(NamedTuple):
    """How one of the two tables of a join is laid out as a stack of matrices."""

    table: int
    shape: tuple[int, ...]
    permutation: tuple[int, ...]
    maps: Sequence[_Map]
    # The number of matrices, the length of the axis that is summed over, and that of the table's own nodes.
    stack: tuple[int, int, int]

    def of(self, table: Vector) -> Vector:
        """Lay out the table."""
        table = table.reshape(self.shape).transpose(self.permutation)
        for step in self.maps:
            table = step.of(table)
        return table.reshape(-1, *self.stack)

    def back(self, derivatives: Vector) -> Vector:
        """Carry derivatives by the stack of matrices back to the table."""
        for step in reversed(self.maps):
            derivatives = step.back(derivatives)
        permuted = derivatives.reshape([self.shape[axis] for axis in self.permutation])
        return permuted.transpose(sorted(range(len(self.shape)), key=self.permutation.__getitem__))


class _Join(NamedTuple):
    """One step of the elimination: a stack of matrix products, and the maps that make a table of it."""

    left: _Factor
    right: _Factor
    maps: Sequence[_Map]


def _product(left: Vector, right: Vector) -> Vector:
    """The products of two stacks of matrices, of which the first is transposed."""
    if left.shape[2] == 1:
        return left.swapaxes(2, 3) * right
    return left.swapaxes(2, 3) @ right


def _compiled(plan: Elimination) -> list[_Join]:
    """Turn the joins of a plan into operations on arrays."""
    layouts = [dict.fromkeys(set_bits(axes), _Axis.FED) for axes in plan.axes[: len(plan.variables)]]
    layouts += [{literal >> 1: _Axis.READ} for literal in plan.outputs]
    for table, (literal, gate) in enumerate(plan.wires, len(layouts)):
        layouts.append({literal >> 1: _Axis.READ, gate: _Axis.PARTLY_FED if plan.partly_fed[table] else _Axis.FED})
    joins = []
    for table, tables in enumerate(plan.joins, len(layouts)):
        left, right = layouts[tables[0]], layouts[tables[1]]
        shared = [node for node in (right if len(right) > len(left) else left) if node in left and node in right]
        kept = {node: _joined_axis(plan, table, node, left[node], right[node]) for node in shared}
        mixings = {node: _mixing(left[node], right[node], axis) for node, axis in kept.items()}
        summed = [node for node in shared if kept[node] is _Axis.ABSENT]
        for node in summed:
            del kept[node]
        lengths = [prod([len(mixings[node].result) for node in nodes]) for nodes in (kept, summed)]
        factors, layout = [], dict(kept)
        for side, own_table in enumerate(tables):
            axes = layouts[own_table]
            own = {node: axis for node, axis in axes.items() if node not in mixings}
            places = {node: place for place, node in enumerate(axes, 1)}
            factor = _Factor(
                own_table,
                shape=(-1, *map(_length, axes.values())),
                permutation=(0, *map(places.__getitem__, (*kept, *summed, *own))),
                maps=_maps([mixings[node][side] for node in (*kept, *summed)]),
                stack=(lengths[0], lengths[1], prod(map(_length, own.values()))),
            )
            factors.append(factor)
            layout |= own
        layouts.append(layout)
        joins.append(_Join(factors[0], factors[1], _maps([mixings[node].result.T for node in kept])))
    return joins


def _joined_axis(plan: Elimination, table: int, node: int, left: _Axis, right: _Axis) -> _Axis:
    """The meaning of a node's axis in a table, which joins two that have these axes for it."""
    if not plan.axes[table] >> node & 1:
        return _Axis.ABSENT
    if plan.partly_fed[table] >> node & 1:
        return _Axis.PARTLY_FED_AND_READ if plan.three_valued[table] >> node & 1 else _Axis.PARTLY_FED
    return _Axis.READ if left is right is _Axis.READ else _Axis.FED


class EliminatedModule:
    """A module that is solved by variable elimination. Its inputs are independent, and have two outcomes each."""

    def __init__(self, plan: Elimination) -> None:
        self._plan = plan
        self.inputs = list(plan.variables)
        self._joins = _compiled(plan)
        # A variable that no gate reads has no axis in its table.
        self._unread = [table for table in range(len(self.inputs)) if not plan.axes[table]]
        self._outputs = range(len(self.inputs), len(self.inputs) + len(plan.outputs))
        self.size = int(min(plan.work, 8 * plan.largest))

    def _derivatives(self, first_tables: Sequence[Vector], wanted: Collection[int], most: float) -> dict[int, Vector]:
        """The derivatives of the product of all tables by the `wanted` ones, with a row for each lane.

        `first_tables` are those of the variables and the outputs. Entries above `most` are lowered to it on the way.
        """
        same, opposite = np.eye(2)[None], np.eye(2)[None, ::-1]
        tables = dict(
            enumerate([*first_tables, *(opposite if literal & 1 else same for literal, _ in self._plan.wires)])
        )
        tables |= {table: np.ones((1, 1)) for table in self._unread}
        leads_to_wanted = set(wanted)
        steps = list(enumerate(self._joins, len(tables)))
        for table, (left, right, maps) in steps:
            check_time()
            joined = _product(left.of(tables[left.table]), right.of(tables[right.table]))
            for step in maps:
                joined = step.of(joined)
            tables[table] = joined if most == np.inf else np.minimum(joined, most)
            # The derivatives by one table of a join need the other.
            for own, other in (left, right), (right, left):
                if own.table in leads_to_wanted:
                    leads_to_wanted.add(table)
                else:
                    del tables[other.table]
        found: dict[int, Vector] = {steps[-1][0]: np.ones((1, 1))}
        for table, (left, right, maps) in reversed(steps):
            if table not in leads_to_wanted:
                continue
            check_time()
            by_joined = found.pop(table)
            for step in reversed(maps):
                by_joined = step.back(by_joined)
            by_joined = by_joined.reshape(-1, left.stack[0], left.stack[2], right.stack[2])
            for own, other, by_product in (left, right, by_joined.swapaxes(2, 3)), (right, left, by_joined):
                if own.table in leads_to_wanted:
                    by_own = own.back(_product(other.of(tables.pop(other.table)).swapaxes(2, 3), by_product))
                    found[own.table] = by_own if most == np.inf else np.minimum(by_own, most)
        return found

    def _of_outputs(self, inputs: Sequence[Masses], most: float = np.inf) -> list[Masses]:
        tables = [*map(_table_of, inputs), *[np.ones((1, 2))] * len(self._outputs)]
        found = self._derivatives(tables, self._outputs, most)
        pairs = zip(self._outputs, self._plan.outputs, strict=True)
        return [_masses_of(found[table], inputs[0][0])[:: -1 if literal & 1 else 1] for table, literal in pairs]

    def masses_of_outputs(self, inputs: Sequence[Masses]) -> list[Masses]:
        """The probabilities that each output works and has failed, from the same pair for each input."""
        return self._of_outputs(inputs)

    def masses(self, inputs: Sequence[Masses]) -> Masses:
        """The probabilities that the module works and has failed, from the same pair for each input."""
        return self._of_outputs(inputs)[0]

    def possible(self, inputs: Sequence[Sequence[bool]]) -> tuple[bool, bool]:
        """Whether the module can work and whether it can be failed, from the same pair for each input."""
        works, failed = self._of_outputs(inputs, most=1.0)[0]
        return works > 0, failed > 0

    def failed_given_last_input(self, inputs: Sequence[Masses], most: float = np.inf) -> Masses:
        """The probabilities that the module has failed, given that its last input works and that it has failed.

        This needs far less memory than `influences`. Entries of tables are lowered to `most` on the way.
        """
        (output,), last = self._plan.outputs, len(inputs) - 1
        found = self._derivatives([*map(_table_of, inputs), np.eye(2)[None, 1 - (output & 1)]], [last], most)
        return _masses_of(found[last], inputs[0][0])

    def influences(
        self, inputs: Sequence[Masses], *, on_working: bool = False, weights: Sequence[float] = (1.0,)
    ) -> Iterator[Influence]:
        """The influence of each input on the module's failure or, with `on_working`, on its working.

        With several outputs, it is the influence on their sum with these `weights`. One pass serves them all, by
        the complex step (Squire and Trapp 1998): the table of each output gets a tiny imaginary part in proportion to
        its weight, and the imaginary part of the product is then the weighted sum.
        """
        of_outputs = []
        step = _TINY_STEP / (sum(weights) or 1.0)
        for literal, weight in zip(self._plan.outputs, weights, strict=True):
            counted = np.eye(2)[None, (literal & 1) ^ (not on_working)]
            of_outputs.append(weight * counted if len(weights) == 1 else 1 + 1j * step * weight * counted)
        found = self._derivatives([*map(_table_of, inputs), *of_outputs], range(len(inputs)), np.inf)
        for table in range(len(inputs)):
            given = found[table] if len(weights) == 1 else np.imag(found[table]) / step
            yield influence_from(*_masses_of(given, inputs[0][0]))


def influence_from(if_working: Value, if_failed: Value) -> Influence:
    """The influence of an input with these two conditional probabilities. A difference within rounding counts as 0."""
    difference = if_failed - if_working
    return Influence((if_working, if_failed), difference * (abs(difference) > _ROUNDING * if_failed) + 0.0)


def _table_of(masses: Masses) -> Vector:
    return np.array(masses, float).reshape(2, -1).T


def _masses_of(table: Vector, like: Value) -> list[Value]:
    """The two entries of a table of one node: as floats, or as arrays over the lanes if `like` is one."""
    rows = np.broadcast_to(table.reshape(len(table), -1), (np.size(like), 2))
    return list(rows.T.copy()) if np.ndim(like) else rows[0].tolist()
