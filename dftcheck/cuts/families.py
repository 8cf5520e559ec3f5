"""Families of rows as one shared graph, so that billions of them can be counted without being listed."""

from collections.abc import Iterable, Iterator, Sequence
from enum import Enum, auto
from functools import reduce
from math import comb
from typing import NamedTuple

from dftcheck.cuts.results import Mode
from dftcheck.model.graphs import reachable
from dftcheck.runtime.budget import check_time

# An index into a `Families`. Parts are made first, so ascending order is bottom-up.
Family = int

NO_ROWS: Family = 0
EMPTY_ROW: Family = 1


class Form(Enum):
    """How a family is made. Each form after EITHER joins every row on its left with every row on its right."""

    CONSTANT = auto()
    FAILURE = auto()
    EITHER = auto()  # the rows of both sides, which have none in common
    ANY_ORDER = auto()
    THEN = auto()  # the left side fails before the right side begins
    OVERLAP = auto()  # the left side fails before the right side ends
    COUPLED = auto()  # the left side alone, whose events can change each other's rates


class Failure(NamedTuple):
    event: str
    initial: bool = False
    mode: Mode | None = None


class Node(NamedTuple):
    form: Form
    left: Family
    right: Family
    lengths: int  # bit n is set when some row has n events


class Families:
    def __init__(self) -> None:
        self.nodes = [Node(Form.CONSTANT, NO_ROWS, NO_ROWS, 0), Node(Form.CONSTANT, NO_ROWS, NO_ROWS, 1)]
        self.failures: dict[Family, Failure] = {}
        # For each family of single failures that differ only in their event, what they have in common.
        self.alike: dict[Family, tuple[bool, Mode | None]] = {}

    def _add(self, form: Form, left: Family, right: Family, lengths: int) -> Family:
        self.nodes.append(Node(form, left, right, lengths))
        return len(self.nodes) - 1

    def failure(self, failure: Failure) -> Family:
        family = self._add(Form.FAILURE, NO_ROWS, NO_ROWS, 1 << 1)
        self.failures[family] = failure
        self.alike[family] = failure.initial, failure.mode
        return family

    def either(self, left: Family, right: Family) -> Family:
        if NO_ROWS in (left, right):
            return left or right
        family = self._add(Form.EITHER, left, right, self.nodes[left].lengths | self.nodes[right].lengths)
        if left in self.alike and self.alike[left] == self.alike.get(right):
            self.alike[family] = self.alike[left]
        return family

    def any_of(self, families: Iterable[Family]) -> Family:
        return reduce(self.either, families, NO_ROWS)

    def join(self, form: Form, left: Family, right: Family) -> Family:
        if NO_ROWS in (left, right):
            return NO_ROWS
        if EMPTY_ROW in (left, right):
            return right if left == EMPTY_ROW else left
        few, many = sorted((self.nodes[left].lengths, self.nodes[right].lengths), key=int.bit_count)
        lengths = 0
        for length in bits(few):
            lengths |= many << length
        return self._add(form, left, right, lengths)

    def coupled(self, initial: Family, timed: Family) -> Family:
        """A cluster's rows. Their probabilities are not the products of those of their parts."""
        joined = self.join(Form.ANY_ORDER, initial, timed)
        return self._add(Form.COUPLED, joined, EMPTY_ROW, self.nodes[joined].lengths)

    def join_all(self, form: Form, families: Iterable[Family]) -> Family:
        return reduce(lambda left, right: self.join(form, left, right), families, EMPTY_ROW)

    def at_least(self, votes: int, inputs: Sequence[Family]) -> Family:
        """The rows of a voting gate over independent inputs, none of which has failed from the start."""
        exactly = {0: EMPTY_ROW}
        for seen, rows in enumerate(inputs, 1):
            check_time()
            exactly = {
                count: self.either(
                    exactly.get(count, NO_ROWS), self.join(Form.ANY_ORDER, exactly.get(count - 1, NO_ROWS), rows)
                )
                for count in range(max(0, votes - len(inputs) + seen), min(votes, seen) + 1)
            }
        return exactly.get(votes, NO_ROWS)

    def in_mode(self, family: Family, mode: Mode | None) -> Family:
        """The same family of single events, each failing in this mode."""
        if mode is None:
            return family
        return self.any_of(self.failure(Failure(event, mode=mode)) for event in self.events(family))

    def events(self, family: Family) -> list[str]:
        return sorted(self.failures[part].event for part in self.cone(family) if part in self.failures)

    def longest(self, family: Family) -> int:
        return self.nodes[family].lengths.bit_length() - 1

    def lengths_up_to(self, family: Family, max_length: int) -> list[int]:
        return list(bits(self.nodes[family].lengths & (2 << max_length) - 1))

    def splits(self, join: Family, length: int) -> list[int]:
        """The lengths that the left side of a join can have in a row of this length."""
        left, right = (self.nodes[side].lengths for side in self.nodes[join][1:3])
        if left.bit_count() <= right.bit_count():
            return [first for first in bits(left) if first <= length and right >> length - first & 1]
        return [length - rest for rest in bits(right) if rest <= length and left >> length - rest & 1]

    def cone(self, family: Family) -> list[Family]:
        """The family and all its parts but the two constants, bottom-up."""
        return sorted(reachable([family], lambda part: self.nodes[part][1:3]) - {NO_ROWS, EMPTY_ROW})

    def size(self, family: Family) -> int:
        """The number of rows."""
        sizes = {NO_ROWS: 0, EMPTY_ROW: 1}
        for part in self.cone(family):
            form, left, right, _ = self.nodes[part]
            if form is Form.FAILURE:
                sizes[part] = 1
            else:
                sizes[part] = sizes[left] + sizes[right] if form is Form.EITHER else sizes[left] * sizes[right]
        return sizes[family]

    def census(self, family: Family, max_length: int) -> dict[int, tuple[int, int]]:
        """For each length up to the maximum, the numbers of rows and of sequences."""
        tables: dict[Family, _Table] = {NO_ROWS: {}, EMPTY_ROW: {(0, 0): (1, 1)}}
        for part in self.cone(family):
            check_time()
            form, left, right, _ = self.nodes[part]
            if form is Form.FAILURE:
                tables[part] = {(1, 0 if self.failures[part].initial else 1): (1, 1)}
            elif form is Form.EITHER:
                tables[part] = _summed(tables[right].items(), dict(tables[left]))
            else:
                tables[part] = _summed(_joined(form, tables[left], tables[right], max_length), {})
        totals = _summed((((length, 0), counts) for (length, _), counts in tables[family].items()), {})
        return {length: counts for (length, _), counts in sorted(totals.items()) if length <= max_length}


def bits(mask: int) -> Iterator[int]:
    """The positions of the set bits, lowest first."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


# From the numbers of events and of timed events to the numbers of rows and of sequences.
_Table = dict[tuple[int, int], tuple[int, int]]
_Entries = Iterable[tuple[tuple[int, int], tuple[int, int]]]


def _summed(entries: _Entries, table: _Table) -> _Table:
    for key, counts in entries:
        known = table.get(key)
        table[key] = (known[0] + counts[0], known[1] + counts[1]) if known else counts
    return table


def _joined(form: Form, left: _Table, right: _Table, max_length: int) -> _Entries:
    for (left_length, left_timed), (left_rows, left_sequences) in left.items():
        for (right_length, right_timed), (right_rows, right_sequences) in right.items():
            if (length := left_length + right_length) <= max_length:
                timed = left_timed + right_timed
                shuffles = 1 if form is Form.THEN else comb(timed - (form is Form.OVERLAP), left_timed)
                yield (length, timed), (left_rows * right_rows, left_sequences * right_sequences * shuffles)
