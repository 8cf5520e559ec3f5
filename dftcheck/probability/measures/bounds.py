"""Bounds on the unreliability of a tree without maintenance, when a chain could not be explored or solved to its end.

PAND and POR are not monotone, but they lie inside the clusters. An output that has failed stays failed, and the static
top only fails more as outputs do. So it is too little to freeze the outputs where knowledge ends, and too much to fail
them all there. Under negation that does not hold, and there are no bounds.
"""

from collections.abc import Sequence
from contextlib import suppress
from contextvars import Context
from functools import cache

from dftcheck.probability.components.building import ComponentBuilder
from dftcheck.probability.components.cluster_chains import ClusterChain
from dftcheck.probability.components.static_logic import StaticLogic
from dftcheck.probability.markov.transient import Transient
from dftcheck.probability.results import Bounds, LimitReached
from dftcheck.probability.settings import StateLimit
from dftcheck.probability.static.leaves import CtmcLeaf, EventLeaf, Leaf
from dftcheck.probability.static.system import System
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import OutOfTime
from dftcheck.structure.bdd import TooLarge

_GRACE_SECONDS = 0.5
# Well above the error of any solver, so that the bounds hold despite it.
_MARGIN = 1e-8


def limit_reached(
    builder: ComponentBuilder, logic: StaticLogic, culprit: ClusterChain, times: Sequence[float], limit: StateLimit
) -> LimitReached:
    """The error for a chain of an unmaintained tree that met a limit, with any bounds at these times."""
    name, states = culprit.name, len(culprit.states)
    reached = "timeout" if limit.is_out_of_time else "max-states"
    if limit.is_out_of_time and culprit.states.is_complete:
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
    bounds: tuple[Bounds, ...] = ()
    if times and not logic.negates:
        # A fresh context has no deadline, and that of the job may have passed.
        bounds = Context().run(_best_bounds, builder, logic, times, max(seconds_left(), _GRACE_SECONDS))
    return LimitReached(f"{message}; {advice}", reached, name, states, bounds)


def _best_bounds(
    builder: ComponentBuilder, logic: StaticLogic, times: Sequence[float], seconds: float
) -> tuple[Bounds, ...]:
    """The narrowest bounds that can be had in so many seconds, from eight times as many states in each round."""
    best = tuple(Bounds(time, 0.0, 1.0) for time in times)
    explored = max(chain.states.explored for chain in builder.chains)
    with time_limit(seconds), suppress(OutOfTime, TooLarge):
        for rounds_left in range(explored.bit_length() // 3 + 1, -1, -1):
            best = _bounds(builder, logic, times, explored // 8**rounds_left)
    return best


def _bounds(
    builder: ComponentBuilder, logic: StaticLogic, times: Sequence[float], most_states: int
) -> tuple[Bounds, ...]:
    """The bounds that follow from the first so many states of each chain."""
    transients = {c: Transient(c.states.truncated(most_states, c.output_count)) for c in builder.chains}
    modules = logic.with_solutions((outputs, chain.runs) for chain in transients for outputs in chain.uses)
    event_leaf = cache(EventLeaf)

    def unreliability(*, unexplored_fail: bool) -> list[float]:
        """The unreliability at each time if, in unexplored states, all outputs fail or else none does."""
        leaves: dict[tuple[str, ...], Leaf] = {
            (name,): event_leaf(event.distribution) for name, event in builder.static_events.items()
        }
        for chain, transient in transients.items():
            leaves |= dict.fromkeys(chain.uses, CtmcLeaf(transient, chain.runs, unexplored_fail=unexplored_fail))
        return [odds.failed for odds in System(logic.top, leaves, modules).at(times)]

    lowers, uppers = unreliability(unexplored_fail=False), unreliability(unexplored_fail=True)
    return tuple(
        Bounds(time, lower * (1 - _MARGIN), min(upper * (1 + _MARGIN), 1.0))
        for time, lower, upper in zip(times, lowers, uppers, strict=True)
    )
