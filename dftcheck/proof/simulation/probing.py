"""Finding events that have an effect on the top, by random runs. What this finds is certain; what it misses is open."""

from collections.abc import Sequence

import numpy as np

from dftcheck.model.distributions import Onset
from dftcheck.model.terms import Op, Term, Terms
from dftcheck.proof.queries import Space
from dftcheck.proof.simulation.evaluation import INFINITY, Lanes, random_table, simulate
from dftcheck.semantics.failure_times import FailureTimes

_LANES = 128
# The work is the number of events times the number of terms. Past this the solver is quicker.
_MOST_WORK = 2_000_000


def plainly_effective(space: Space, times: FailureTimes) -> set[Term]:
    """The variables that random runs show to have an effect on the top.

    Such an event ends a run by failing the top, or the top survives such a run without it.
    """
    cone = space.terms.cone([times.top, *times.forbidden])
    variables = [term for term in cone if space.terms[term].op is Op.VARIABLE and space.onsets[term] is Onset.TIMED]
    if not variables or len(variables) * len(cone) > _MOST_WORK:
        return set()
    runs = _runs_that_fail_the_top(space.terms, cone, variables, times)
    if not runs:
        return set()
    rows = dict(zip(variables, np.stack(list(runs.values()), axis=1), strict=True))

    def is_needed(variable: Term) -> bool:
        """Whether the top survives one of the runs if this variable never fails."""
        others = {term: lanes for term, lanes in rows.items() if term != variable}
        return bool((simulate(space.terms, cone, others, len(runs))[times.top] == INFINITY).any())

    return {term for term in variables if term in runs or is_needed(term)}


def _runs_that_fail_the_top(
    terms: Terms, cone: Sequence[Term], variables: Sequence[Term], times: FailureTimes
) -> dict[Term, Lanes]:
    """For each variable whose failure was seen to fail the top, the times of all variables in one such run.

    Each run tries every event in a random order, and takes back the failures that fail the top or cannot happen.
    """
    noise = random_table(len(variables), _LANES)
    table = np.full((len(variables), _LANES), INFINITY)
    rows = dict(zip(variables, table, strict=True))
    lanes = np.arange(_LANES)
    if simulate(terms, cone, rows, _LANES)[times.top][0] != INFINITY:
        return {}
    runs: dict[Term, Lanes] = {}
    for time, tried in enumerate(noise.argsort(axis=0, kind="stable"), 1):
        table[tried, lanes] = time
        values = simulate(terms, cone, rows, _LANES)
        fatal = values[times.top] != INFINITY
        impossible = np.zeros(_LANES, np.bool_)
        for term in times.forbidden:
            impossible |= values[term] != INFINITY
        ended = fatal & ~impossible
        for row, lane in zip(tried[ended].tolist(), lanes[ended].tolist(), strict=True):
            if variables[row] not in runs:
                runs[variables[row]] = table[:, lane].copy()
        table[tried[fatal | impossible], lanes[fatal | impossible]] = INFINITY
    return runs
