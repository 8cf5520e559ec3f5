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
    space, terms = unpaired.space, unpaired.space.terms
    left, right = unpaired.both_allowed
    # A timing is allowed until the first of its tree's forbidden terms becomes finite.
    left_roots = [left.top, terms.earliest(left.forbidden)]
    right_roots = [right.top, terms.earliest(right.forbidden)]
    left_cone, right_cone = terms.cone(left_roots), terms.cone(right_roots)
    left_draws = {name: left.own[name] for name in unpaired.sides[0].tree.draws}
    right_draws = {name: right.own[name] for name in unpaired.sides[1].tree.draws}

    random_times = RandomTimes(space, terms.cone([*left_roots, *right_roots, NEVER]), _LANES).lanes
    at_start = [term for term in space.onsets if space.is_at_start(term)]
    for term, noise in zip(at_start, random_table(len(at_start), _LANES), strict=True):
        coin = noise >> 8 & 1
        random_times[term] = coin * INFINITY  # at time 0, or never

    on_left = simulate(terms, left_cone, random_times, _LANES)
    left_top, left_end = (on_left[root] for root in left_roots)
    affordable = min(_MOST_PAIRINGS, 1 + _EFFORT // len(right_cone))
    for ours, theirs in islice(pairings, affordable):
        # Each draw on the right takes the outcomes of its partner on the left, if it has one.
        outcomes = {ours.labels[name]: random_times[term] for name, term in left_draws.items()}
        paired = {term: outcomes.get(theirs.labels[name], random_times[term]) for name, term in right_draws.items()}
        on_right = simulate(terms, right_cone, random_times | paired, _LANES)
        right_top, right_end = (on_right[root] for root in right_roots)
        fails_while_allowed = np.minimum(left_top, right_top) < np.minimum(left_end, right_end)
        if not np.any((left_top != right_top) & fails_while_allowed):
            yield ours, theirs
