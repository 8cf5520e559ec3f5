"""The measures of a tree without maintenance, from the chains of its clusters and the diagrams of its modules."""

import math
import sys
from collections.abc import Iterable, Sequence

from dftcheck.model.distributions import Onset, markovian
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree
from dftcheck.probability.components.cluster_chains import Explorations, Part, clustered_solution, plain_solution
from dftcheck.probability.request import Request
from dftcheck.probability.results import Importance, LimitReached, Point, Quantity, SolvedChain
from dftcheck.probability.settings import Optimisations, StateLimit
from dftcheck.probability.static.leaves import lifetimes
from dftcheck.runtime.errors import OutOfTime

_ERROR_OF_SPECIAL_FUNCTIONS = 5e-11


def may_work_again(tree: Tree) -> bool:
    """Whether the top may. Negation alone lets it only where a failure after time 0 is negated."""
    if tree.maintained or not tree.negates:
        return bool(tree.maintained)
    negated = reachable((name for name, gate in tree.gates.items() if gate.kind.is_negating), tree.causes.__getitem__)
    return not negated.isdisjoint(tree.with_onset(Onset.TIMED))


def summary_of(part: Part) -> SolvedChain:
    return SolvedChain(part.name, len(part.uses), len(part.chain), len(part.chain.rates), tuple(part.transient.used))


class Unmaintained:
    def __init__(self, tree: Tree, request: Request, limit: StateLimit, optimisations: Optimisations) -> None:
        self._tree, self._limit, self._times, self._optimisations = tree, limit, request.times, optimisations
        solution = plain_solution(tree, limit) if request.plain else clustered_solution(tree, limit, optimisations)
        self._solution = solution
        self._require_complete(solution.parts)
        try:
            self._system = solution.system()
        except OutOfTime as late:
            raise self.out_of_time(late) from None

    @staticmethod
    def can_find(tree: Tree, quantity: Quantity) -> bool:
        if quantity in (Quantity.UNRELIABILITY, Quantity.MTTF):
            return not may_work_again(tree)
        return not tree.maintained and quantity in (Quantity.UNAVAILABILITY, Quantity.STEADY_STATE)

    def _limit_reached(self, culprit: Part) -> LimitReached:
        from dftcheck.probability.measures.bounds import limit_reached

        return limit_reached(self._solution, culprit, self._times, self._limit)

    def out_of_time(self, late: OutOfTime) -> Exception:
        """With bounds, if a chain is to blame."""
        parts = self._solution.parts
        return self._limit_reached(max(parts, key=lambda part: len(part.chain))) if parts else late

    def _require_complete(self, parts: Iterable[Part]) -> None:
        for part in parts:
            if not part.chain.is_complete or len(part.chain) > self._limit.max_states:
                raise self._limit_reached(part)

    def points(self, _: Quantity, times: Sequence[float]) -> tuple[Point, ...]:
        self._limit.report("solving")
        return tuple(Point(time, odds.failed) for time, odds in zip(times, self._system.at(times), strict=True))

    def steady_state(self) -> float:
        return self._system.in_the_end().failed

    def _time_scales(self) -> tuple[float, float]:
        """A time by which little has happened, and one by which all has."""
        spans = [span for e in self._solution.events.values() if (span := lifetimes(e.distribution, e.dorm))]
        if not spans:
            return 1.0, 1.0
        pace = sum(1 / min(max(typical, 1e-290), 1e290) for typical, _ in spans)
        return 1 / pace, sum(last for _, last in spans)

    def mean_time(self) -> tuple[float, float]:
        """The MTTF, and the probability that the top ever fails."""
        from dftcheck.probability.measures.mttf import Survival

        system = self._system
        self._limit.report("computing the MTTF")
        if system.may_never_fail():
            return math.inf, system.in_the_end().failed
        if self._solution.parts and not self._solution.modules:
            return self._solution.parts[0].chain.mean_time_unfailed(), 1.0
        survival = Survival(lambda times: [odds.works for odds in system.at(times)])
        # Late times cost a chain more, but nothing else.
        return survival.integral(*self._time_scales(), stride=2 if self._solution.parts else 20), 1.0

    def horizon(self) -> float:
        """The first of 1, 2, 5, 10, … by which a curve that never falls has risen 99% of the way that it ever will."""
        start, final = self._system.at([0])[0].failed, self.steady_state()
        for exponent in range(math.floor(math.log10(self._time_scales()[0])), 301):
            for point in self.points(Quantity.UNRELIABILITY, [float(f"{digit}e{exponent}") for digit in (1, 2, 5)]):
                if final - point.value <= 0.01 * (final - start) + 1e-8 * final:
                    return point.time
        return 1e300

    def importances(self, _: Quantity, times: Sequence[float]) -> tuple[Importance, ...]:
        from dftcheck.probability.importance import importances, watching_clusters

        explorations = Explorations(self._limit, self._optimisations)
        watches = {}
        for name, cluster in watching_clusters(self._tree, self._solution):
            watches[name] = explorations.of(cluster)
            self._require_complete([watches[name][0]])
        self._limit.report("measuring importance")
        solution, system = self._solution, self._system
        return tuple(row for time in times for row in importances(self._tree, solution, system, watches, time))

    @property
    def chains(self) -> list[SolvedChain]:
        return list(map(summary_of, self._solution.parts))

    @property
    def diagram_nodes(self) -> int:
        return sum(len(diagram.nodes) - 2 for _, diagram in self._solution.modules if diagram)

    @property
    def relative_error(self) -> float:
        """A result is a sum of products with one factor from each leaf, so their relative errors add up."""
        solution = self._solution
        of_chains = sum(len(part.uses) * part.transient.error for part in solution.parts)
        special = sum(e.has_phases or not markovian(e.distribution) for e in solution.static_events.values())
        return of_chains + 8 * sys.float_info.epsilon * len(solution.events) + _ERROR_OF_SPECIAL_FUNCTIONS * special
