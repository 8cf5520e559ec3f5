"""Shrinking the answer to a query until no failure can be dropped from it."""

import random
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from dftcheck.model.terms import Term
from dftcheck.proof.queries import Query, Space, Timing
from dftcheck.proof.simulation.evaluation import INFINITY, simulate
from dftcheck.runtime.errors import InternalFault

_LANES = 1024
_Drop = tuple[Term, ...]


def shrink(space: Space, query: Query, timing: Timing) -> Timing:
    """Drop failures from a timing for as long as it still answers the query. Returns the rest, renumbered from 1."""
    cone = space.terms.cone(query.roots)

    def still_answers(drops: Sequence[_Drop], *, cumulative: bool) -> NDArray[np.bool_]:
        """For each group of failures, whether the timing still answers the query without it.

        With `cumulative`, the groups before it are dropped as well.
        """
        rows = {term: row for row, term in enumerate(timing)}
        table = np.repeat(np.array(list(timing.values()), np.int32).reshape(-1, 1), len(drops), axis=1)
        for lane, drop in enumerate(drops):
            table[[rows[term] for term in drop], lane : None if cumulative else lane + 1] = INFINITY
        times = simulate(space.terms, cone, dict(zip(timing, table, strict=True)), len(drops))
        left, right = times[query.left], times[query.right]
        answers: NDArray[np.bool_] = left < right if query.left_first else left != right
        for term in query.forbidden:
            answers &= times[term] == INFINITY
        return answers

    if not still_answers([()], cumulative=False)[0]:
        raise InternalFault("the solver's timing does not answer its query")
    shuffler = random.Random(0)
    shrunk = True
    while shrunk:
        shrunk = False
        drops = list(_drops(space, timing))
        # Neighbours often stand in for each other, so in a random order more of them can go at once.
        shuffler.shuffle(drops)
        for start in range(0, len(drops), _LANES):
            batch = [drop for drop in drops[start : start + _LANES] if all(term in timing for term in drop)]
            droppable = [drop for drop, ok in zip(batch, still_answers(batch, cumulative=False), strict=True) if ok]
            if droppable:
                count = np.flatnonzero(still_answers(droppable, cumulative=True))[-1] + 1
                dropped = {term for drop in droppable[:count] for term in drop}
                timing = {term: time for term, time in timing.items() if term not in dropped}
                shrunk = True
    ranks = {time: rank for rank, time in enumerate(sorted({0, *timing.values()}))}
    return {term: ranks[timing[term]] for term in sorted(timing, key=lambda term: (timing[term], term))}


def _drops(space: Space, timing: Timing) -> Iterator[_Drop]:
    """The groups of failures to try dropping: each variable by itself, and the copies of one event together."""
    copies: dict[Hashable, list[Term]] = {}
    for term in timing:
        yield (term,)
        if term in space.owners:
            copies.setdefault(space.owners[term], []).append(term)
    yield from (tuple(group) for group in copies.values() if len(group) > 1)
