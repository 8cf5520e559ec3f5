"""Families of rows as one shared graph, so that billions of them can be counted without being listed."""

from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import reduce
from math import comb
from typing import NamedTuple

from dftcheck.cuts.results import Mode
from dftcheck.model.graphs import reachable
from dftcheck.model.logic import set_bits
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
    """One event's own failure in a row. `initial` marks a `prob` event, which fails at time 0."""

    event: str
    initial: bool = False
    mode: Mode | None = None


class FamilyNode(NamedTuple):
    """How one family is made from two others."""

    form: Form
    left: Family
    right: Family
    lengths: int  # bit n is set when some row has n events


class Families:
    """The store of all families of one search. Its methods take and return families as indices into `nodes`."""

    def __init__(self) -> None:
        self.nodes = [FamilyNode(Form.CONSTANT, NO_ROWS, NO_ROWS, 0), FamilyNode(Form.CONSTANT, NO_ROWS, NO_ROWS, 1)]
        self.failures: dict[Family, Failure] = {}
        # For each family of single failures that differ only in their event, what they have in common.
        self.alike: dict[Family, tuple[bool, Mode | None]] = {}

    def _add(self, form: Form, left: Family, right: Family, lengths: int) -> Family:
        self.nodes.append(FamilyNode(form, left, right, lengths))
        return len(self.nodes) - 1

    def failure(self, failure: Failure) -> Family:
        """Return the family whose only row is this one failure."""
        family = self._add(Form.FAILURE, NO_ROWS, NO_ROWS, 1 << 1)
        self.failures[family] = failure
        self.alike[family] = failure.initial, failure.mode
        return family

    def either(self, left: Family, right: Family) -> Family:
        """Return the union of two families, which must have no row in common."""
        if NO_ROWS in (left, right):
            return right if left == NO_ROWS else left
        family = self._add(Form.EITHER, left, right, self.nodes[left].lengths | self.nodes[right].lengths)
        if left in self.alike and self.alike[left] == self.alike.get(right):
            self.alike[family] = self.alike[left]
        return family

    def any_of(self, families: Iterable[Family]) -> Family:
        """Return the union of these families, which must have no row in common."""
        return reduce(self.either, families, NO_ROWS)

    def join(self, form: Form, left: Family, right: Family) -> Family:
        """Combine each row of `left` with each row of `right`, in the order that `form` demands."""
        if NO_ROWS in (left, right):
            return NO_ROWS
        if EMPTY_ROW in (left, right):
            return right if left == EMPTY_ROW else left
        few, many = sorted((self.nodes[left].lengths, self.nodes[right].lengths), key=int.bit_count)
        lengths = 0
        for length in set_bits(few):
            lengths |= many << length
        return self._add(form, left, right, lengths)

    def coupled(self, initial: Family, timed: Family) -> Family:
        """Return a cluster's rows, from their failures at time 0 and their later ones.

        They are marked as coupled, because their probabilities are not the products of those of their parts.
        """
        joined = self.join(Form.ANY_ORDER, initial, timed)
        return self._add(Form.COUPLED, joined, EMPTY_ROW, self.nodes[joined].lengths)

    def join_all(self, form: Form, families: Iterable[Family]) -> Family:
        """Join all these families, from left to right."""
        return reduce(lambda left, right: self.join(form, left, right), families, EMPTY_ROW)

    def at_least(self, votes: int, inputs: Sequence[Family]) -> Family:
        """Return the rows of a voting gate over independent inputs, none of which has failed from the start."""
        # For each count, the rows in which exactly so many of the inputs seen so far have failed.
        exactly = {0: EMPTY_ROW}
        for seen, rows in enumerate(inputs, 1):
            check_time()
            before, exactly = exactly, {}
            unseen = len(inputs) - seen
            for count in range(max(0, votes - unseen), min(votes, seen) + 1):
                with_this_input = self.join(Form.ANY_ORDER, before.get(count - 1, NO_ROWS), rows)
                exactly[count] = self.either(before.get(count, NO_ROWS), with_this_input)
        return exactly.get(votes, NO_ROWS)

    def in_mode(self, family: Family, mode: Mode | None) -> Family:
        """The same family of single events, each failing in this mode."""
        if mode is None:
            return family
        return self.any_of(self.failure(Failure(event, mode=mode)) for event in self.events(family))

    def events(self, family: Family) -> list[str]:
        """The sorted names of all events that occur in the family."""
        return sorted(self.failures[part].event for part in self.cone(family) if part in self.failures)

    def longest(self, family: Family) -> int:
        """The number of events in the family's longest row, or -1 if it has no row."""
        return self.nodes[family].lengths.bit_length() - 1

    def lengths_up_to(self, family: Family, max_length: int) -> list[int]:
        """The lengths that the family's rows have, in ascending order, up to and including `max_length`."""
        short_enough = (2 << max_length) - 1
        return list(set_bits(self.nodes[family].lengths & short_enough))

    def splits(self, join: Family, length: int) -> list[int]:
        """The lengths that the left side of a join can have in a row of this length."""
        left, right = (self.nodes[side].lengths for side in self.nodes[join][1:3])
        if left.bit_count() <= right.bit_count():
            return [first for first in set_bits(left) if first <= length and (right >> (length - first)) & 1]
        return [length - rest for rest in set_bits(right) if rest <= length and (left >> (length - rest)) & 1]

    def cone(self, family: Family) -> list[Family]:
        """The family and all its parts but the two constants, bottom-up."""
        return sorted(reachable([family], lambda part: self.nodes[part][1:3]) - {NO_ROWS, EMPTY_ROW})

    def size(self, family: Family) -> int:
        """Count the rows of the family."""
        sizes = {NO_ROWS: 0, EMPTY_ROW: 1}
        for part in self.cone(family):
            form, left, right, _ = self.nodes[part]
            if form is Form.FAILURE:
                sizes[part] = 1
            else:
                sizes[part] = sizes[left] + sizes[right] if form is Form.EITHER else sizes[left] * sizes[right]
        return sizes[family]

    def count_by_length(self, family: Family, max_length: int) -> dict[int, tuple[int, int]]:
        """The numbers of rows and of sequences, by their length, up to the maximum."""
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


# From the numbers of events and of timed events to the numbers of rows and of sequences.
_Table = dict[tuple[int, int], tuple[int, int]]
_Entries = Iterable[tuple[tuple[int, int], tuple[int, int]]]


def _summed(entries: _Entries, table: _Table) -> _Table:
    """Add the counts of the entries to the table, and return the table."""
    for key, counts in entries:
        known = table.get(key)
        table[key] = (known[0] + counts[0], known[1] + counts[1]) if known else counts
    return table


def _joined(form: Form, left: _Table, right: _Table, max_length: int) -> _Entries:
    """Yield the counts of a join of two families. Its sequences are the allowed shuffles of one from each side."""
    for (left_length, left_timed), (left_rows, left_sequences) in left.items():
        for (right_length, right_timed), (right_rows, right_sequences) in right.items():
            if (length := left_length + right_length) <= max_length:
                timed = left_timed + right_timed
                if form is Form.THEN:
                    shuffles = 1
                elif form is Form.OVERLAP:  # the last place is taken by the right side
                    shuffles = comb(timed - 1, left_timed)
                else:
                    shuffles = comb(timed, left_timed)
                yield (length, timed), (left_rows * right_rows, left_sequences * right_sequences * shuffles)
