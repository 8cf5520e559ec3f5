"""The rows of a family, likeliest first, found without listing the others.

A row is made of independent pieces: single events, and parts in which order or dormancy matters. Its probability is
the product of theirs, so the best row under each node of the family is known before any row is listed.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from heapq import heappop, heappush
from itertools import count, islice
from typing import NamedTuple, TypeAlias

from dftcheck.cuts.families import EMPTY_ROW, Families, Family, Form
from dftcheck.cuts.listing.checking import Replayer
from dftcheck.cuts.listing.likelihood import row_probability
from dftcheck.cuts.listing.rows import joined, rows_of_length
from dftcheck.cuts.results import Row
from dftcheck.model.graphs import postorder
from dftcheck.model.logic import set_bits
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import NoAnswer
from dftcheck.semantics.stepper import Stepper

# The limit on rows whose probabilities must be computed one by one.
_MOST_ROWS = 50_000
# Stands for the logarithm of 0, as differences of infinities are not numbers.
_IMPOSSIBLE = -1e6


class _Task(NamedTuple):
    """A choice still to be made: one row of this family, of this length."""

    family: Family
    length: int | None  # None for any


class _Option(NamedTuple):
    """One way to carry out a task: take a finished piece of a row, or carry out other tasks."""

    tasks: tuple[_Task, ...] = ()
    piece: Row | None = None


# Linked lists, so that the entries of the heap can share their tails.
_Pending: TypeAlias = "tuple[_Task, _Pending] | None"
_Pieces: TypeAlias = "tuple[Row, _Pieces] | None"


def likeliest_first(
    tree: Tree, families: Families, family: Family, max_length: int, time: float, limit: int
) -> list[Row]:
    """Return the `limit` likeliest rows of at most `max_length` events, each with its probability at `time`."""
    chance = cache(partial(row_probability, Stepper(tree), time=time))
    pdeps = {name: pdep.probability for name, pdep in tree.draws.items()}

    def with_probability(pieces: Sequence[Row]) -> Row:
        row = replayer.confirmed(joined(pieces)) if pdeps else joined(pieces)
        firing = frozenset(name for name, fires in row.draws if fires)
        draws = math.prod(pdeps[name] if fires else 1 - pdeps[name] for name, fires in row.draws)
        return row._replace(
            probability=math.prod((chance(piece, firing=firing) for piece in pieces), start=draws * 1.0)
        )

    replayer = Replayer(tree)
    if pdeps:
        # Which draws a row needs is known only of the whole row, so every row is weighed.
        _refuse_too_many(sum(rows for rows, _ in families.count_by_length(family, max_length).values()))
        found = _Ranking(families, lambda _: 1.0).pieces(family, max_length)
    else:
        found = islice(_Ranking(families, partial(chance, firing=frozenset())).pieces(family, max_length), limit)
    return sorted(map(with_probability, found), key=lambda row: (-(row.probability or 0), len(row.events), row.events))[
        :limit
    ]


def _refuse_too_many(rows: int) -> None:
    if rows > _MOST_ROWS:
        raise NoAnswer("there are too many rows to rank; leave out -t, or keep to shorter sequences with --max-length")


class _Ranking:
    """A best-first search through a family. `chance` gives the probability of one piece of a row."""

    def __init__(self, families: Families, chance: Callable[[Row], float]) -> None:
        self._families = families
        self._chance = chance
        self._piece_count = 0
        # For each task, its options, best first, each with the logarithm of the best probability that it can give.
        self._ranked: dict[_Task, list[tuple[float, _Option]]] = {}

    def pieces(self, family: Family, max_length: int) -> Iterator[list[Row]]:
        """Yield each row of the family as a list of its pieces, likeliest row first.

        At each choice the best option is followed at once, and the next best goes on a heap for later.
        """
        lengths = self._families.lengths_up_to(family, max_length)
        has_all_lengths = bool(lengths) and lengths[-1] == self._families.longest(family)
        wanted: Sequence[int | None] = [None] if has_all_lengths else lengths
        roots = [_Task(family, length) for length in wanted]
        self._rank(roots)
        ticket = count()
        # An entry: minus the best log-probability, a tie-breaker, the option to take next, the tasks, and the pieces.
        heap: list[tuple[float, int, int, _Pending, _Pieces]]
        heap = sorted((-self._ranked[root][0][0], next(ticket), 0, (root, None), None) for root in roots)
        while heap:
            check_time()
            cost, _, place, pending, pieces = heappop(heap)
            while pending:
                options = self._ranked[pending[0]]
                weight, option = options[place]
                if place + 1 < len(options):
                    heappush(heap, (cost + weight - options[place + 1][0], next(ticket), place + 1, pending, pieces))
                place, pending = 0, pending[1]
                for task in reversed(option.tasks):
                    pending = task, pending
                pieces = (option.piece, pieces) if option.piece else pieces
            yield _listed(pieces)

    def _rank(self, roots: list[_Task]) -> None:
        """Sort the options of every task under the roots by their weight, working from the bottom up."""
        options = cache(self._options)
        for task in postorder(roots, lambda task: [part for option in options(task) for part in option.tasks]):
            check_time()
            weighted = [(self._weight(option), option) for option in options(task)]
            self._ranked[task] = sorted(weighted, key=lambda pair: -pair[0])

    def _weight(self, option: _Option) -> float:
        """The logarithm of the highest probability that the option can give."""
        if option.piece is None:
            return sum(self._ranked[task][0][0] for task in option.tasks)
        probability = self._chance(option.piece)
        return math.log(probability) if probability else _IMPOSSIBLE

    def _options(self, task: _Task) -> list[_Option]:
        """List the ways to carry out a task. Where order or dormancy matters, each row is one piece."""
        families, (family, length) = self._families, task
        form, left, right, lengths = families.nodes[family]
        if family == EMPTY_ROW:
            return [_Option()]
        if form is Form.EITHER:
            sides = (side for side in (left, right) if length is None or families.nodes[side].lengths >> length & 1)
            return [_Option((_Task(side, length),)) for side in sides]
        if form is Form.ANY_ORDER and length is None:
            return [_Option((_Task(left, None), _Task(right, None)))]
        if form is Form.ANY_ORDER and length is not None:
            return [_Option((_Task(left, n), _Task(right, length - n))) for n in families.splits(family, length)]
        rows = (
            row
            for n in (set_bits(lengths) if length is None else [length])
            for row in rows_of_length(families, family, n)
        )
        options = [_Option(piece=row) for row in islice(rows, _MOST_ROWS + 1)]
        self._piece_count += 0 if form is Form.FAILURE else len(options)
        _refuse_too_many(self._piece_count)
        return options


def _listed(pieces: _Pieces) -> list[Row]:
    """Turn the linked list of pieces into a list, in the order in which they were chosen."""
    rows = []
    while pieces:
        row, pieces = pieces
        rows.append(row)
    return rows[::-1]
