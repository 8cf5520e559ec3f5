"""Trying random timings on a large query. They often answer one that the solver would be slow even to read."""

import random
from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from dftcheck.model.terms import Op, Term
from dftcheck.proof.queries import Query, Space, Timing
from dftcheck.proof.simulation.evaluation import INFINITY, Lanes, RandomTimes, random_table, simulate

_LANES, _MANY_LANES = 128, 8192
_DENSE = 20  # terms for each variable
_MOST_TERMS = 8_000


def guess(space: Space, query: Query) -> Timing | None:
    """A timing that answers the query, from among a few random ones, or None if none of them does.

    In most of them, a variable that only one side has is made to fail first, or never.
    """
    terms = space.terms
    cone = terms.cone(query.roots)
    variables = {term: lanes.copy() for term, lanes in RandomTimes(space, cone, _LANES).lanes.items()}
    on_one_side_only: list[Term] = sorted(set(terms.variables([query.left])) ^ set(terms.variables([query.right])))
    chooser = random.Random(0)
    for lane in range(_LANES // 4, _LANES) if on_one_side_only else ():
        term = chooser.choice(on_one_side_only)
        earliest = 0 if space.is_at_start(term) else 1
        variables[term][lane] = INFINITY if lane % 2 else earliest
    return answer_among(space, query, cone, variables, _LANES)


def guess_with_copies(space: Space, query: Query, cone: Sequence[Term]) -> Timing | None:
    """A random timing that answers a query about exposure, or None if none of those tried does.

    In each timing, the two copies of one or two events fail at different times. It is tried only for small trees with
    many terms.
    """
    variables = [term for term in cone if space.terms[term].op is Op.VARIABLE]
    if len(cone) < _DENSE * len(variables) or len(cone) > _MOST_TERMS or not variables:
        return None
    noise = random_table(len(variables), _MANY_LANES)
    random_times = noise.argsort(axis=0, kind="stable").astype(np.int32) + 1
    events = [space.owners.get(term, term) for term in variables]
    row_of_first_copy: dict[Hashable, int] = {}
    for row, event in enumerate(events):
        row_of_first_copy.setdefault(event, row)
    fails_apart = noise % max(len(row_of_first_copy) // 2, 2) == 0
    lanes = {}
    for row, (term, event) in enumerate(zip(variables, events, strict=True)):
        if space.is_at_start(term):
            coin = noise[row] >> 8 & 1
            lanes[term] = coin * INFINITY  # at time 0, or never
        else:
            first = row_of_first_copy[event]
            lanes[term] = np.where(fails_apart[first], random_times[row], random_times[first])
    return answer_among(space, query, cone, lanes, _MANY_LANES)


def answer_among(
    space: Space, query: Query, cone: Sequence[Term], variables: Mapping[Term, Lanes], count: int
) -> Timing | None:
    """The first of `count` timings that answers the query, or None. It is cut off when the earlier side fails."""
    times = simulate(space.terms, cone, variables, count)
    left, right = times[query.left], times[query.right]
    ends = np.minimum(left, right)
    answers = left < right if query.left_first else left != right
    for term in query.forbidden:
        answers &= times[term] > ends
    if not answers.any():
        return None
    lane = np.flatnonzero(answers)[0]
    failed = (term for term, lanes in variables.items() if lanes[lane] <= ends[lane])
    return {term: 0 if space.is_at_start(term) else int(variables[term][lane]) for term in failed}
