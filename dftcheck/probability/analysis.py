"""From a tree to its probabilities."""

import math
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace

from dftcheck.model.distributions import markovian
from dftcheck.model.refusals import refuse_recovery
from dftcheck.model.tree import Tree
from dftcheck.probability.results import Analysis, Importance, LimitReached, Measure, Point, SolvedChain
from dftcheck.probability.settings import MOST_PLAIN_STATES, MOST_STATES, Optimisations, Progress, StateLimit
from dftcheck.probability.solution import Explorations, Part, Solution, clustered_solution, plain_solution
from dftcheck.probability.static.leaves import lifetimes
from dftcheck.probability.static.system import System
from dftcheck.runtime.errors import InputError, NoAnswer, OutOfTime

_ERROR_OF_SPECIAL_FUNCTIONS = 5e-11
_ALL_OPTIMISATIONS = Optimisations()


def analyze(
    tree: Tree,
    times: Iterable[float] = (),
    *,
    mttf: bool = False,
    importance: bool = False,
    curve: int = 0,
    plain: bool = False,
    max_states: int | None = None,
    optimisations: Optimisations = _ALL_OPTIMISATIONS,
    progress: Progress | None = None,
) -> Analysis:
    """The unreliability at each time and, if asked for, the mean time to failure and each event's importance.

    `curve` asks for so many evenly spaced points, from 0 to the latest time or, without times, to where the curve has
    flattened. `plain` solves one chain for the whole tree, as a cross-check. Raises `LimitReached`, with bounds, when a
    chain has more than `max_states` states or the time limit passes.
    """
    times = [float(time) + 0.0 for time in times]
    refuse_recovery(tree, "analyze")
    _check_request(times, importance=importance, curve=curve, plain=plain, max_states=max_states)
    limit = StateLimit(max_states, MOST_PLAIN_STATES if plain else MOST_STATES, progress)
    if importance:
        optimisations = replace(optimisations, simplify=False, counting=False)
    solution = plain_solution(tree, limit) if plain else clustered_solution(tree, limit, optimisations)
    job = _Job(tree, solution, limit, times)
    try:
        job.require_complete(solution.parts)
        system = solution.system()
        limit.report("solving")
        points = _points(system, times)
        curve_points = _points(system, job.curve_times(system, curve))
        mean, eventual = job.mean_time(system) if mttf else (None, None)
        measures = job.importances(system, optimisations) if importance else ()
    except OutOfTime:
        if not solution.parts:
            raise
        raise job.limit_reached(max(solution.parts, key=lambda part: len(part.chain))) from None
    return Analysis(
        top=tree.top,
        unreliability=points,
        mttf=mean,
        eventual_failure=eventual,
        method="plain" if plain else "clusters",
        chains=tuple(sorted(map(_summary, solution.parts), key=lambda chain: (-chain.states, chain.name))),
        diagram_nodes=sum(len(diagram.nodes) - 2 for _, diagram in solution.modules if diagram),
        relative_error=_relative_error(solution),
        importance=measures,
        curve=curve_points,
    )


def measure_at(tree: Tree, measure: Measure, times: Sequence[float], *, max_states: int | None = None) -> list[float]:
    """The exact value at each time. Raises `NoAnswer` where there are only bounds."""
    if measure is Measure.MEAN_UNAVAILABILITY:
        raise NoAnswer("the mean unavailability cannot be computed here")
    return [point.value for point in analyze(tree, times, max_states=max_states).unreliability]


def _check_request(times: list[float], *, importance: bool, curve: int, plain: bool, max_states: int | None) -> None:
    for wrong, message in (
        (not all(0 <= time < math.inf for time in times), "a time must be finite, and not negative"),
        (importance and not times, "importance is measured at a time; give one with -t"),
        (importance and plain, "the plain chain gives no importance; leave out --plain or --importance"),
        (curve < 0 or curve == 1, "a curve needs at least 2 points"),
        (max_states is not None and max_states < 1, "the state limit must be at least 1"),
    ):
        if wrong:
            raise InputError.at(None, message)


def _points(system: System, times: Sequence[float]) -> tuple[Point, ...]:
    return tuple(Point(time, odds.failed) for time, odds in zip(times, system.at(times), strict=True))


def _summary(part: Part) -> SolvedChain:
    return SolvedChain(part.name, len(part.uses), len(part.chain), len(part.chain.rates), tuple(part.transient.used))


def _relative_error(solution: Solution) -> float:
    """A result is a sum of products with one factor from each leaf, so their relative errors add up."""
    of_chains = sum(len(part.uses) * part.transient.error for part in solution.parts)
    special = sum(e.has_phases or not markovian(e.distribution) for e in solution.static_events.values())
    return of_chains + 8 * sys.float_info.epsilon * len(solution.events) + _ERROR_OF_SPECIAL_FUNCTIONS * special


class _Job:
    """The steps that follow exploration."""

    def __init__(self, tree: Tree, solution: Solution, limit: StateLimit, times: Sequence[float]) -> None:
        self._tree, self._solution, self._limit, self._times = tree, solution, limit, times

    def limit_reached(self, culprit: Part) -> LimitReached:
        from dftcheck.probability.bounds import limit_reached

        return limit_reached(self._solution, culprit, self._times, self._limit)

    def require_complete(self, parts: Iterable[Part]) -> None:
        for part in parts:
            if not part.chain.is_complete or len(part.chain) > self._limit.max_states:
                raise self.limit_reached(part)

    def _time_scales(self) -> tuple[float, float]:
        """A time by which little has happened, and one by which all has."""
        spans = [span for e in self._solution.events.values() if (span := lifetimes(e.distribution, e.dorm))]
        if not spans:
            return 1.0, 1.0
        pace = sum(1 / min(max(typical, 1e-290), 1e290) for typical, _ in spans)
        return 1 / pace, sum(last for _, last in spans)

    def mean_time(self, system: System) -> tuple[float, float]:
        """The MTTF, and the probability that the top ever fails."""
        from dftcheck.probability.mttf import Survival

        self._limit.report("computing the MTTF")
        if system.may_never_fail():
            return math.inf, system.in_the_end().failed
        if self._solution.parts and not self._solution.modules:
            return self._solution.parts[0].chain.mean_time_unfailed(), 1.0
        survival = Survival(lambda times: [odds.works for odds in system.at(times)])
        # Late times cost a chain more, but nothing else.
        return survival.integral(*self._time_scales(), stride=2 if self._solution.parts else 20), 1.0

    def curve_times(self, system: System, count: int) -> list[float]:
        if not count:
            return []
        end = max(self._times) if self._times else self._flattening_time(system)
        return [float(f"{end * (index / (count - 1)):.15g}") for index in range(count - 1)] + [end]

    def _flattening_time(self, system: System) -> float:
        """The first of 1, 2, 5, 10, … by which the curve has risen 99% of the way that it ever will."""
        start, final = system.at([0])[0].failed, system.in_the_end().failed
        for exponent in range(math.floor(math.log10(self._time_scales()[0])), 301):
            for point in _points(system, [float(f"{digit}e{exponent}") for digit in (1, 2, 5)]):
                if final - point.value <= 0.01 * (final - start) + 1e-8 * final:
                    return point.time
        return 1e300

    def importances(self, system: System, optimisations: Optimisations) -> tuple[Importance, ...]:
        from dftcheck.probability.importance import importances, watching_clusters

        explorations = Explorations(self._limit, optimisations)
        watches = {}
        for name, cluster in watching_clusters(self._tree, self._solution):
            watches[name] = explorations.of(cluster)
            self.require_complete([watches[name][0]])
        self._limit.report("measuring importance")
        times = dict.fromkeys(self._times)
        return tuple(row for time in times for row in importances(self._tree, self._solution, system, watches, time))
