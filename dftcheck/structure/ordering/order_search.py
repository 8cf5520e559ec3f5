"""A better variable order by local search, on an estimate of the diagram's size and without building it.

A move takes a gate and a level, and draws the gate's variables from one side up to that level. From A, X, B, Y, the
gate over A and B makes A, B, X, Y. Many moves are tried at once, as the columns of arrays, and the best is kept.
"""

from collections.abc import Callable, Mapping, Sequence
from random import Random

import numpy as np
from numpy.typing import NDArray

from dftcheck.runtime.budget import check_time
from dftcheck.structure.ordering.variable_order import BITS_A_WIRE, Order, Wiring

_MOVES_AT_ONCE = 64

# A row for each node, and a column for each order.
_Levels = NDArray[np.int16]
# Some nodes, and a column for each with its neighbours, the last one repeated to fill it.
_Batch = tuple[NDArray[np.intp], NDArray[np.intp]]


def _batches(neighbours: Mapping[int, Sequence[int]], stage: Callable[[int], int] = lambda _: 0) -> list[_Batch]:
    """Group nodes for array operations: by stage, and within a stage by about how many neighbours they have."""
    groups: dict[tuple[int, int], list[int]] = {}
    for node, own in neighbours.items():
        groups.setdefault((stage(node), (len(own) - 1).bit_length()), []).append(node)
    batches = []
    for _, nodes in sorted(groups.items()):
        lists = [neighbours[node] for node in nodes]
        longest = max(map(len, lists))
        batches.append((np.array(nodes), np.array([[*own, *[own[-1]] * (longest - len(own))] for own in lists]).T))
    return batches


class OrderSearch:
    """Improves variable orders for one module. Its random moves are seeded, so results can be repeated."""

    def __init__(self, wiring: Wiring) -> None:
        self._count = wiring.count
        depths = [0] * wiring.count
        readers: dict[int, list[int]] = {}
        for node, inputs in wiring.gates:
            depths.append(1 + max(map(depths.__getitem__, inputs)))
            for child in inputs:
                readers.setdefault(child, []).append(node)
        self._bottom_up = _batches(dict(wiring.gates), depths.__getitem__)
        self._readers = _batches(readers)
        width = (wiring.count + 7) // 8  # in bytes
        packed = np.frombuffer(b"".join(support.to_bytes(width, "little") for support in wiring.supports), np.uint8)
        self._below = np.unpackbits(packed.reshape(-1, width), axis=1, count=wiring.count, bitorder="little").view(bool)
        # Python's generator gives the same bytes with every version of NumPy.
        self._random = Random(0)

    def improved(self, order: Order, rounds: int) -> Order:
        """Return the best order found in so many rounds of random moves, starting from `order`."""
        best, levels = np.array(order), np.arange(self._count, dtype=np.int16)
        least = self._costs(best[None])[0]
        for _ in range(rounds):
            check_time()
            gates, targets, sides = np.frombuffer(self._random.randbytes(12 * _MOVES_AT_ONCE), "<u4").reshape(3, -1)
            is_later = levels >= (targets % self._count)[:, None]
            moves = self._below[gates % len(self._below)][:, best] & (is_later == (sides % 2 == 1)[:, None])
            # Sort into three runs: unmoved variables before the target level, the moved ones, and the rest.
            orders = best[np.argsort(np.where(moves, np.int8(1), is_later * np.int8(2)), axis=1, kind="stable")]
            costs = self._costs(orders)
            if costs.min() < least:
                best, least = orders[costs.argmin()], costs.min()
        return list(map(int, best))

    def _costs(self, orders: NDArray[np.intp]) -> NDArray[np.float64]:
        """Estimate the logarithm of the diagram's size for each order, which is a row of `orders`.

        It counts the wires that cross each level: the nodes whose value is known by then, and is still to be read.
        """
        count = self._count
        known_at = np.empty((len(self._below), len(orders)), np.int16)
        np.put_along_axis(known_at, orders.T, np.arange(count, dtype=np.int16)[:, None], axis=0)
        for nodes, inputs in self._bottom_up:
            known_at[nodes] = known_at[inputs].max(axis=0)
        needed_until = known_at.copy()
        for nodes, readers in self._readers:
            needed_until[nodes] = known_at[readers].max(axis=0)
        wires = self._crossing(known_at, needed_until)
        most = wires.max(axis=1)
        costs: NDArray[np.float64] = BITS_A_WIRE * most + np.log2(np.exp2(BITS_A_WIRE * (wires - most[:, None])).sum(1))
        return costs.round(9)

    def _crossing(self, starts: _Levels, ends: _Levels) -> NDArray[np.float64]:
        """For each order and level, count the nodes whose span from `starts` to `ends` covers that level."""
        columns = starts.shape[1]
        offsets = np.arange(columns) * self._count
        rises, falls = (np.bincount((at + offsets).ravel(), minlength=columns * self._count) for at in (starts, ends))
        return (rises - falls).reshape(columns, -1).cumsum(axis=1, dtype=float)
