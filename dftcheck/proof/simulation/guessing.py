"""Trying random timings on a large query. They often answer one that the solver would be slow even to read."""

import random

import numpy as np

from dftcheck.model.terms import Term
from dftcheck.proof.queries import Query, Space, Timing
from dftcheck.proof.simulation.evaluation import INFINITY, RandomTimes, simulate

_LANES = 128


def guess(space: Space, query: Query) -> Timing | None:
    """In most lanes, a variable that only one side has is made to fail first, or never."""
    terms = space.terms
    cone = terms.cone(query.roots)
    variables = {term: lanes.copy() for term, lanes in RandomTimes(space, cone, _LANES).lanes.items()}
    lopsided: list[Term] = sorted(set(terms.variables([query.left])) ^ set(terms.variables([query.right])))
    chooser = random.Random(0)
    for lane in range(_LANES // 4, _LANES) if lopsided else ():
        term = chooser.choice(lopsided)
        variables[term][lane] = INFINITY if lane % 2 else 0 if space.is_at_start(term) else 1
    times = simulate(terms, cone, variables, _LANES)
    left, right = times[query.left], times[query.right]
    ends = np.minimum(left, right)
    answers = left < right if query.left_first else left != right
    for term in query.forbidden:
        answers &= times[term] > ends
    for lane in np.flatnonzero(answers)[:1]:
        failed = (term for term, lanes in variables.items() if lanes[lane] <= ends[lane])
        return {term: 0 if space.is_at_start(term) else int(variables[term][lane]) for term in failed}
    return None
