"""From a tree to its probabilities."""

from __future__ import annotations

import math
from collections.abc import Iterable

from dftcheck.errors import InputError, NoAnswer
from dftcheck.limits import check_time
from dftcheck.model.elements import LogNormal, Weibull
from dftcheck.model.tree import Tree
from dftcheck.probability.plain import plain_chain
from dftcheck.probability.results import Analysis, Point, SolvedChain
from dftcheck.probability.transient import Transient


def analyze(
    tree: Tree, times: Iterable[float] = (), *, mttf: bool = False, plain: bool = False, max_states: int | None = None
) -> Analysis:
    """The unreliability at each time and, if asked for, the mean time to failure."""
    times = list(times)
    for event in tree.events.values():
        if isinstance(event.distribution, Weibull | LogNormal):
            raise InputError.at(event.place, f'"{event.name}" does not fit in a Markov chain')

    def budget(states: int) -> bool:
        check_time()
        return states <= (max_states or 100_000)

    chain = plain_chain(tree, budget)
    if not chain.is_complete:
        raise NoAnswer("the chain has too many states; allow more with --max-states")
    transient = Transient(chain)
    can_fail = chain.outcomes[-1]
    points = tuple(Point(time, masses[-1] * can_fail) for time, masses in zip(times, transient.at(times), strict=True))
    mean = eventual = None
    if mttf:
        mean = math.inf if 0 in chain.final_outcomes else chain.mean_time_unfailed()
        eventual = chain.final_distribution()[-1] * can_fail
    solved = SolvedChain(tree.top, 1, len(chain), len(chain.rates), tuple(transient.used))
    return Analysis(tree.top, points, mean, eventual, "plain", (solved,), 0, transient.error)
