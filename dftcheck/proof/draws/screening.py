"""Ruling out pairings of draws by random timings, which is far quicker than trying to prove each."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from dftcheck.model.terms import NEVER
from dftcheck.proof.simulation.evaluation import INFINITY, RandomTimes, random_table, simulate
from dftcheck.proof.trees.matching import Side
from dftcheck.proof.trees.pair import Pair

_LANES = 1024
_MOST_PAIRINGS = 720
_EFFORT = 300_000  # in terms evaluated


def with_plausible_timing(unpaired: Pair, pairings: Iterable[tuple[Side, Side]]) -> Iterator[tuple[Side, Side]]:
    """The pairings of draws under which the two tops fail together in all of many random timings.

    Only the first pairings are tried, within a budget. `unpaired` must have been built without `simplify`.
    """
    space, terms, (left, right) = unpaired.space, unpaired.space.terms, unpaired.both_allowed
    roots = [[times.top, terms.earliest(times.forbidden)] for times in (left, right)]
    cones = [terms.cone(some) for some in roots]
    draws = [
        {name: times.own[name] for name in side.tree.draws}
        for side, times in zip(unpaired.sides, (left, right), strict=True)
    ]
    lanes = RandomTimes(space, terms.cone([*roots[0], *roots[1], NEVER]), _LANES).lanes
    at_start = [term for term in space.onsets if space.is_at_start(term)]
    lanes |= {
        term: (noise >> 8 & 1) * INFINITY
        for term, noise in zip(at_start, random_table(len(at_start), _LANES), strict=True)
    }
    our_top, our_end = map(simulate(terms, cones[0], lanes, _LANES).__getitem__, roots[0])
    for ours, theirs in islice(pairings, min(_MOST_PAIRINGS, 1 + _EFFORT // len(cones[1]))):
        outcomes = {ours.labels[name]: lanes[term] for name, term in draws[0].items()}
        paired = {term: outcomes.get(theirs.labels[name], lanes[term]) for name, term in draws[1].items()}
        their_top, their_end = map(simulate(terms, cones[1], lanes | paired, _LANES).__getitem__, roots[1])
        if not np.any((our_top != their_top) & (np.minimum(our_top, their_top) < np.minimum(our_end, their_end))):
            yield ours, theirs
