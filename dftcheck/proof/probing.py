"""Finding events that can be the last straw, by random runs. What this finds is certain; what it misses is open."""

import random

import numpy as np

from dftcheck.model.elements import Onset
from dftcheck.model.terms import Op, Term
from dftcheck.proof.queries import Space
from dftcheck.proof.simulation import INFINITY, simulate
from dftcheck.proof.tree_times import TreeTimes

_LANES = 128
# The work is the number of events times the number of terms. Past this the solver is quicker.
_MOST_WORK = 2_000_000


def last_straws(space: Space, times: TreeTimes) -> set[Term]:
    """Each lane tries every event in an order of its own, and takes back those that fail the top or cannot happen."""
    cone = space.terms.cone([times.top, *times.forbidden])
    variables = [term for term in cone if space.terms[term].op is Op.VARIABLE and space.onsets[term] is Onset.TIMED]
    if not variables or len(variables) * len(cone) > _MOST_WORK:
        return set()
    shuffler = random.Random(0)
    orders = np.array([shuffler.sample(range(len(variables)), len(variables)) for _ in range(_LANES)])
    table = np.full((len(variables), _LANES), INFINITY)
    rows = dict(zip(variables, table, strict=True))
    lanes = np.arange(_LANES)
    if simulate(space.terms, cone, rows, _LANES)[times.top][0] != INFINITY:
        return set()
    found: set[Term] = set()
    for time, tried in enumerate(orders.T, 1):
        table[tried, lanes] = time
        values = simulate(space.terms, cone, rows, _LANES)
        fatal = values[times.top] != INFINITY
        impossible = np.zeros(_LANES, np.bool_)
        for term in times.forbidden:
            impossible |= values[term] != INFINITY
        found.update(variables[row] for row in tried[fatal & ~impossible].tolist())
        table[tried[fatal | impossible], lanes[fatal | impossible]] = INFINITY
    return found
