"""Minimal cut sequences, as rows that each merge the orders that do not matter."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import permutations
from math import comb, factorial
from typing import NamedTuple

from dftcheck.runtime.views import Reported


class Mode(StrEnum):
    """The state in which a spare fails. Only a spare whose rate depends on it has one."""

    DORMANT = "dormant"
    ACTIVE = "active"


class Order(NamedTuple):
    """The events `timed[start:middle]` of a row fail before all of `timed[middle:end]`.

    With `overlap` they need only fail before the last of those. Two orders are nested or apart, and never cross.
    """

    start: int
    middle: int
    end: int
    overlap: bool = False


class Row(NamedTuple):
    """Minimal sequences of the same events: `initial`, then `timed` in every way that `orders` allow."""

    # Listed in one of the allowed ways.
    timed: tuple[str, ...]
    orders: tuple[Order, ...] = ()
    # The `prob` events, which fail together at time 0, sorted by name.
    initial: tuple[str, ...] = ()
    modes: tuple[tuple[str, Mode], ...] = ()
    # The PDEPs that must fire (True) or must not (False).
    draws: tuple[tuple[str, bool], ...] = ()
    probability: float | None = None
    # The sequences that were listed and replayed one by one, when that was asked for.
    sequences: tuple[tuple[str, ...], ...] = ()

    @property
    def events(self) -> tuple[str, ...]:
        """One of the row's sequences."""
        return self.initial + self.timed

    @property
    def sequence_count(self) -> int:
        """The number of sequences that the row stands for."""
        count = factorial(len(self.timed))
        for start, middle, end, overlap in self.orders:
            if overlap:  # the last of these events must be one of the later ones
                count = count * (end - middle) // (end - start)
            else:  # of all ways to shuffle the two sides, only one is allowed
                count //= comb(end - start, end - middle)
        return count

    def expand(self) -> Iterator[tuple[str, ...]]:
        """Every sequence that the row stands for, starting with `events`."""
        if not self.orders:
            yield from (self.initial + timed for timed in permutations(self.timed))
            return
        if self.sequence_count == 1:
            yield self.events
            return
        choices: dict[int, list[int]] = {}
        pending = [(0, self.initial)]
        while pending:
            done, sequence = pending.pop()
            if done not in choices:
                choices[done] = self.allowed_next(done)[::-1]
            if not choices[done]:
                yield sequence
            pending += [(done | 1 << index, (*sequence, self.timed[index])) for index in choices[done]]

    def allowed_next(self, done: int) -> list[int]:
        """The positions in `timed` that may fail next, when those in the bit set `done` have failed."""
        barred = done
        for start, middle, end, overlap in self.orders:
            earlier_to_go, later_to_go = ((1 << middle) - (1 << start)) & ~done, ((1 << end) - (1 << middle)) & ~done
            if earlier_to_go and (not overlap or later_to_go.bit_count() == 1):
                barred |= later_to_go
        return [index for index in range(len(self.timed)) if not barred >> index & 1]


class LengthCount(NamedTuple):
    """How many minimal cut sets and sequences have this number of events."""

    length: int
    cut_sets: int
    sequences: int


@dataclass(frozen=True)
class CutSequences(Reported):
    """The minimal cut sequences of a tree: the rows that were listed, and counts.

    The counts cover every sequence up to the length `complete_up_to`, however few rows are listed.
    """

    # Shortest first, or likeliest first when there is a `time`.
    rows: tuple[Row, ...]
    cut_sets: int
    row_count: int
    # None when the model has too many different lengths to count each.
    by_length: tuple[LengthCount, ...] | None
    # None when there is no sequence up to `complete_up_to`, and 0 when the top has always failed.
    shortest: int | None
    # Longer sequences may exist. None when it is proved that none was left out.
    complete_up_to: int | None
    # Whether a limit left out rows or, in an expanded list, sequences.
    shortened: bool
    # Whether it was the size of the search, and not `max_length`, that set `complete_up_to`.
    gave_up: bool = False
    expanded: bool = False
    time: float | None = None
    # Cut sets less likely than this are neither counted nor listed. They add at most `lost` to the top.
    # If that is not known, it is 1, or infinite for a frequency.
    cut_off: float | None = None
    lost: float = 0.0
    # Whether the tree negates, so that a row does not say which events must still work.
    drops_negations: bool = False
    # Whether the tree has repairs or inspections, which no row holds.
    is_maintained: bool = False
    # Whether a dynamic gate is repaired event by event, so that a repair on the way may open further ways to fail.
    repairs_may_add: bool = False
    # The label of each listed event that has one.
    labels: Mapping[str, str] = field(default_factory=dict, hash=False)
    # If the top reads initiators, the unit of time of the frequencies that then stand in place of all probabilities.
    per: str = ""

    @property
    def is_counted_whole(self) -> bool:
        """Whether the counts cover every minimal cut sequence, with no bound on length and no cut-off."""
        return self.complete_up_to is None and self.cut_off is None

    @property
    def complete(self) -> bool:
        """Whether `rows` hold every minimal cut sequence of the tree."""
        return self.is_counted_whole and not self.shortened

    @property
    def listed_up_to(self) -> int | None:
        """The length up to which `rows` hold every sequence. None when they hold all."""
        if not self.shortened:
            return self.complete_up_to
        if self.time is not None or not self.rows:
            return (self.shortest or 0) - 1
        length = len(self.rows[-1].events)
        listed = sum(len(row.sequences) if self.expanded else row.sequence_count for row in self.rows)
        needed = sum(count.sequences for count in self.by_length or () if count.length <= length)
        return length if listed == needed else length - 1

    @property
    def sequence_count(self) -> int | None:
        return None if self.by_length is None else sum(count.sequences for count in self.by_length)
