"""A relaxed decision diagram (Andersen, Hadzic, Hooker and Tiedemann 2007): an upper bound at any width.

The variables are decided one by one. A state has a bit for each gate that is begun and not finished: that an OR has a
true input, or that an AND has no false one. More bits never make the top less true. So where a level has too many
states, two unlikely neighbours such as 1100 and 1010 become 1110, which can only raise the result.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dftcheck.model.graphs import postorder
from dftcheck.model.logic import without
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.static.lanes import flags_of
from dftcheck.runtime.budget import check_time
from dftcheck.structure.circuit import Circuit, Literal, without_votes

# A row of words for each state. Its first bits are those that matter longest.
_States = NDArray[np.uint64]
# For each literal, an integer with a lane for each state.
_Planes = dict[Literal, int]


class Outcome(NamedTuple):
    """Bounds on a function's probabilities: `true` is at least that of its being true, and `false` is the rest."""

    false: float
    true: float


class RelaxedDiagram:
    """Bounds the probability of one literal of a circuit from above, in a limited amount of memory.

    Negation is pushed down to the variables. So the literal of a gate is an AND if it is even, and an OR if it is odd.
    """

    def __init__(self, circuit: Circuit, root: Literal) -> None:
        """Prepare to bound `root`, which must not be a constant. The variables are decided in the circuit's order."""
        circuit, (self._root,) = without_votes(circuit, [root])
        self._variables = circuit.variables

        def inputs_of(literal: Literal) -> list[Literal]:
            return [child ^ (literal & 1) for child in circuit.conjuncts.get(literal & ~1, ())]

        self._inputs = {gate: own for gate in postorder([self._root], inputs_of) if (own := inputs_of(gate))}
        # For each literal, the first and the last level of the variables that it depends on.
        self._first = {literal: (literal >> 1) - 1 for literal in range(2, 2 * len(self._variables) + 2)}
        self._last = dict(self._first)
        self._readers: dict[Literal, list[Literal]] = {self._root: []}
        for gate, inputs in self._inputs.items():
            check_time()
            self._first[gate], self._last[gate] = (
                min(map(self._first.__getitem__, inputs)),
                max(map(self._last.__getitem__, inputs)),
            )
            for child in inputs:
                self._readers.setdefault(child, []).append(gate)
        # The work of `outcome`, for each unit of its width.
        self.size = sum(self._last[gate] - self._first[gate] + 1 for gate in self._inputs)

    @cached_property
    def _open(self) -> list[list[Literal]]:
        """For each level, the gates that have variables on it or on both sides of it, inputs first."""
        by_level: list[list[Literal]] = [[] for _ in self._variables]
        for gate in self._inputs:
            check_time()
            for level in range(self._first[gate], self._last[gate] + 1):
                by_level[level].append(gate)
        return by_level

    def outcome(self, masses: Mapping[str, Sequence[float]], width: int) -> Outcome:
        """Bound the root's probability, from each variable's probabilities of working and of having failed.

        At most `width` states are kept on each level. The result is exact if no level has more.
        """
        bits: _Planes = {}
        mass, false, true = np.ones(1), 0.0, 0.0
        for level, name in enumerate(self._variables):
            check_time()
            # Each state takes two lanes: one in which the variable works, and one in which it has failed.
            is_false, is_true, decided = self._evaluate_gates(level, bits, len(mass))
            mass = np.outer(masses[name], mass).ravel()
            ends_false, ends_true = (flags_of(plane.get(self._root, 0), len(mass)) for plane in (is_false, is_true))
            false, true = false + mass[ends_false].sum(), true + mass[ends_true].sum()
            goes_on = ~(ends_false | ends_true) & (mass > 0)
            if not goes_on.any():
                break
            bits = self._bits_for_next_level(level, decided, (1 << len(mass)) - 1)
            gates = sorted(filter(bits.__getitem__, bits), key=lambda gate: -self._last[gate])
            states, mass = _narrowed(_states([bits[gate] for gate in gates], len(mass))[goes_on], mass[goes_on], width)
            bits |= zip(gates, _planes(states), strict=False)
        return Outcome(float(false), float(true))

    def _evaluate_gates(self, level: int, bits: _Planes, count: int) -> tuple[_Planes, _Planes, _Planes]:
        """Decide the variable of this level both ways, in `count` states with these `bits`, and evaluate the open
        gates.

        The first `count` lanes have the variable working, and the next have it failed. Returns, for each gate, the
        lanes in which it is certainly false, certainly true, and decided by a single input.
        """
        works, variable = (1 << count) - 1, 2 * level + 2
        failed = works << count
        is_false, is_true = {variable: works, variable + 1: failed}, {variable: failed, variable + 1: works}
        decided: _Planes = {}
        for gate in self._open[level]:
            # One true input decides an OR, and one false input an AND. The other value needs all inputs.
            is_or = gate & 1
            deciding, neutral = (is_true, is_false) if is_or else (is_false, is_true)
            by_one = 0
            if gate in bits:
                by_one = bits[gate] if is_or else works ^ bits[gate]
            by_one |= by_one << count
            by_all = works | failed
            for child in self._inputs[gate]:
                if child in deciding:
                    by_one |= deciding[child]
                    by_all &= neutral[child]
                elif self._first[child] > level:
                    by_all = 0
            decided[gate] = deciding[gate] = by_one
            neutral[gate] = without(by_all, by_one)
        return is_false, is_true, decided

    def _bits_for_next_level(self, level: int, decided: _Planes, every_lane: int) -> _Planes:
        """The state bit of each gate that is still open after this level, from the lanes in which it is `decided`.

        A bit that only decided gates read is cleared, so that more states are equal.
        """
        undecided: _Planes = {}
        bits: _Planes = {}
        for gate in reversed(self._open[level]):
            if self._last[gate] > level:
                is_read = 0 if self._readers[gate] else every_lane
                for reader in self._readers[gate]:
                    is_read |= undecided[reader]
                undecided[gate] = without(is_read, decided[gate])
                bits[gate] = is_read & decided[gate] if gate & 1 else undecided[gate]
        return bits


def _narrowed(states: _States, mass: Vector, width: int) -> tuple[_States, Vector]:
    """Merge `states`, which have the probabilities in `mass`, until at most `width` are left. Returns both anew.

    Equal states merge first, at no cost. Then neighbours in sorted order merge into their bitwise OR, starting where
    that does least harm: the bits that a state gains, times its probability.
    """
    order = np.lexsort(states.T[::-1])
    states, mass = states[order], mass[order]
    joins_next = (states[1:] == states[:-1]).all(axis=1)
    while True:
        starts = np.flatnonzero(np.append(True, ~joins_next))
        states, mass = np.bitwise_or.reduceat(states, starts), np.add.reduceat(mass, starts)
        if len(mass) <= width:
            return states, mass
        earlier, later = states[:-1], states[1:]
        gained_by_earlier = np.bitwise_count(later & ~earlier).sum(1)
        gained_by_later = np.bitwise_count(earlier & ~later).sum(1)
        harm = gained_by_earlier * mass[:-1] + gained_by_later * mass[1:]
        wanted = min(len(mass) - width * 9 // 10, len(mass) // 3)
        joins_next = harm <= np.partition(harm, wanted)[wanted]
        # A state joins only one neighbour at a time.
        joins_next[1:] &= harm[1:] < harm[:-1]
        joins_next[:-1] &= harm[:-1] <= harm[1:]


def _states(planes: Sequence[int], lanes: int) -> _States:
    """Turn planes into a row of words for each lane. Plane i is bit i, counted from the top of the first word."""
    depth, words = (lanes + 7) // 8, len(planes) // 64 + 1
    packed = b"".join(plane.to_bytes(depth, "little") for plane in planes).ljust(64 * words * depth, b"\0")
    by_byte = np.frombuffer(packed, np.uint8).reshape(-1, 8, depth)
    columns = np.zeros((8 * words, depth), np.uint64)
    for bit in range(8):
        columns |= np.unpackbits(by_byte[:, bit], axis=1, bitorder="little").view(np.uint64) << np.uint64(7 - bit)
    return np.ascontiguousarray(columns.view(np.uint8)[:, :lanes].T).view(">u8").astype(np.uint64)


def _planes(states: _States) -> list[int]:
    """Turn rows of words into planes. This undoes `_states`, but adds empty planes to fill the last word."""
    columns = np.ascontiguousarray(states.astype(">u8").view(np.uint8).T)
    by_bit = [np.packbits(columns & (128 >> bit), axis=1, bitorder="little") for bit in range(8)]
    return [int.from_bytes(plane[byte].tobytes(), "little") for byte in range(len(columns)) for plane in by_bit]
