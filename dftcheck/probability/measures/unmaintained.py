"""Short cuts for a tree without maintenance, whose components only ever fail. They need no integral over visits."""

import math
import sys
from collections.abc import Sequence

from dftcheck.model.distributions import markovian
from dftcheck.model.tree import Tree
from dftcheck.probability.components.building import ComponentBuilder
from dftcheck.probability.measures.availability import Availability
from dftcheck.probability.measures.mttf import ReliabilityIntegral
from dftcheck.probability.request import may_work_again
from dftcheck.probability.results import Point
from dftcheck.probability.settings import StateLimit
from dftcheck.probability.static.leaves import ERROR_OF_SPECIAL_FUNCTIONS, lifetimes
from dftcheck.runtime.errors import InternalFault


class UnmaintainedTop:
    """Reads measures straight from the static logic. It checks that nothing is maintained."""

    def __init__(self, tree: Tree, availability: Availability, builder: ComponentBuilder, limit: StateLimit) -> None:
        if tree.maintained:
            raise InternalFault("a short cut for trees without maintenance was given a maintained one")
        self._tree, self._builder, self._limit = tree, builder, limit
        self._system, self._has_static_gates = availability.system, bool(availability.solutions)
        # Kept, as the same points are often asked for twice: as the unavailability, and as the unreliability.
        self._latest_points: tuple[Point, ...] = ()

    def _require_top_to_stay_failed(self) -> None:
        if may_work_again(self._tree):
            raise InternalFault("a short cut for a top that stays failed was given one that may work again")

    def points(self, times: Sequence[float]) -> tuple[Point, ...]:
        """The unavailability at each time. If the top stays failed, that is also the unreliability."""
        if tuple(times) != tuple(point.time for point in self._latest_points):
            self._limit.report("solving")
            odds_by_time = zip(times, self._system.at(times), strict=True)
            self._latest_points = tuple(Point(time, odds.failed) for time, odds in odds_by_time)
        return self._latest_points

    def steady_state(self) -> float:
        """The probability that the top is failed once all that can fail has."""
        return self._system.in_the_end().failed

    def _time_scales(self) -> tuple[float, float]:
        """A time by which little has happened, and one by which all has."""
        spans = [span for event in self._builder.events.values() if (span := lifetimes(event.distribution, event.dorm))]
        if not spans:
            return 1.0, 1.0
        total_rate = sum(1 / min(max(typical, 1e-290), 1e290) for typical, _ in spans)
        return 1 / total_rate, sum(longest for _, longest in spans)

    def mean_time_to_failure(self) -> tuple[float, float]:
        """The MTTF, and the probability that the top ever fails. The top must stay failed."""
        self._require_top_to_stay_failed()
        system, chains = self._system, self._builder.chains
        self._limit.report("computing the MTTF")
        if system.may_never_fail():
            return math.inf, system.in_the_end().failed
        if chains and not self._has_static_gates:
            return chains[0].transient.chain.mean_time_to_failure(), 1.0
        reliability = ReliabilityIntegral(lambda times: [odds.works for odds in system.at(times)])
        # Late times cost a chain more, but nothing else.
        return reliability.total(*self._time_scales(), look_ahead=2 if chains else 20), 1.0

    def end_of_curve(self) -> float:
        """The first of 1, 2, 5, 10, … by which the unreliability has risen 99% of the way that it ever will."""
        self._require_top_to_stay_failed()
        start, final = self._system.at([0])[0].failed, self.steady_state()
        for exponent in range(math.floor(math.log10(self._time_scales()[0])), 301):
            for point in self.points([float(f"{digit}e{exponent}") for digit in (1, 2, 5)]):
                if final - point.value <= 0.01 * (final - start) + 1e-8 * final:
                    return point.time
        return 1e300

    @property
    def relative_error(self) -> float:
        """The error of a probability: a sum of products with a factor from each component, so their errors add up."""
        builder = self._builder
        of_chains = sum(len(chain.uses) * max(chain.transient.errors.values(), default=0) for chain in builder.chains)
        of_rounding = 8 * sys.float_info.epsilon * len(builder.events)
        special = sum(e.has_phases or not markovian(e.distribution) for e in builder.static_events.values())
        return of_chains + of_rounding + ERROR_OF_SPECIAL_FUNCTIONS * special
