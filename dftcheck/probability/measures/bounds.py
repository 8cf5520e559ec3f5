"""Bounds on the unreliability when a chain could not be explored, or solved, to its end.

PAND and POR are not monotone, but they lie inside the clusters. An output that has failed stays failed, and the static
top only fails more as outputs do. So it is too little to freeze the outputs where knowledge ends, and too much to fail
them all there. Under negation that does not hold, and there are no bounds.
"""

from collections.abc import Sequence
from contextlib import suppress
from contextvars import Context

from dftcheck.probability.components.cluster_chains import Part, Solution
from dftcheck.probability.markov.transient import Transient
from dftcheck.probability.results import Bounds, LimitReached
from dftcheck.probability.settings import StateLimit
from dftcheck.probability.static.leaves import CtmcLeaf
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import OutOfTime

_GRACE_SECONDS = 0.5
# Well above the error of any solver, so that the bounds hold despite it.
_MARGIN = 1e-8


def limit_reached(solution: Solution, culprit: Part, times: Sequence[float], limit: StateLimit) -> LimitReached:
    name, states = culprit.name, len(culprit.chain)
    reached = "timeout" if limit.is_out_of_time else "max-states"
    if limit.is_out_of_time and culprit.chain.is_complete:
        message = f'the time limit was reached while solving; the largest cluster, of "{name}", has {states:,} states'
    elif limit.is_out_of_time:
        message = f'the time limit was reached on the cluster of "{name}", with {states:,} states found'
    elif 0 < states <= limit.max_states:
        message = f'the cluster of "{name}" needs too much memory, with {states:,} states found'
    else:
        message = f'the cluster of "{name}" needs more than {limit.max_states:,} states'
    limit.report("computing bounds")
    advice = f"allow more with --{reached}, or let fewer spares, triggers and events be shared inside it"
    advice += "; --simulate gives an estimate"
    if any(module.negates for module, _ in solution.modules):
        times = ()
    # A fresh context has no deadline, and that of the job may have passed.
    bounds = Context().run(_best_bounds, solution, times, max(seconds_left(), _GRACE_SECONDS)) if times else ()
    return LimitReached(f"{message}; {advice}", reached, name, states, bounds)


def _best_bounds(solution: Solution, times: Sequence[float], seconds: float) -> tuple[Bounds, ...]:
    """From ever more of the explored states, for as long as time allows."""
    best = tuple(Bounds(time, 0.0, 1.0) for time in times)
    explored = max(part.chain.explored for part in solution.parts)
    with time_limit(seconds), suppress(OutOfTime):
        for shrinkage in range(explored.bit_length() // 3 + 1, -1, -1):
            best = _bounds(solution, times, explored >> 3 * shrinkage)
    return best


def _bounds(solution: Solution, times: Sequence[float], cut: int) -> tuple[Bounds, ...]:
    transients = {part: Transient(part.chain.cut_off(cut, len(part.uses[0]))) for part in solution.parts}

    def values(unexplored_fail: bool) -> list[float]:
        system = solution.system(lambda p: CtmcLeaf(transients[p], p.runs, unexplored_fail=unexplored_fail))
        return [odds.failed for odds in system.at(times)]

    return tuple(
        Bounds(time, lower * (1 - _MARGIN), min(upper * (1 + _MARGIN), 1.0))
        for time, lower, upper in zip(times, values(False), values(True), strict=True)
    )
