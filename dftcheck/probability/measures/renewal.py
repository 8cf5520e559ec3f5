"""The first failure where each visit renews everything, from the unreliability F without maintenance.

Visits every T leave the reliability (1 − F(T))ⁿ · (1 − F(t − nT)). With Erlang waits of density f and survival function
S, the unreliability solves a renewal equation (Feller 1941):

    Q(t) = S·F(t) + ∫ f(u) · (F(u) + (1 − F(u)) · Q(t − u)) du
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Indices
from dftcheck.probability.markov.quadrature import TOLERANCE, gauss, graded, integrate
from dftcheck.probability.markov.schedules import JUST_BEFORE, Clock, RandomVisits
from dftcheck.probability.measures.availability import Availability
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import NoAnswer

_DEGREE = 16
_POINTS = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_TO_SERIES = np.linalg.inv(chebvander(_POINTS, _DEGREE))
_MOST_ATTEMPTS = 3000
# A reliability below this is lost in the error of the unreliability.
_LEAST_RELIABILITY = 1e-11


class PeriodicRenewal:
    """The first failure where periodic visits renew everything, in closed form."""

    def __init__(self, unmaintained: Availability, clock: Clock) -> None:
        self._unmaintained, self._period = unmaintained, float(clock.period)
        self._fails_in_period = unmaintained.failed(np.array([self._period]))[0]
        self._survives_period = unmaintained.working(np.array([self._period]))[0]

    def reliability_and_unreliability(self, times: Vector) -> Vector:
        """A row with the reliability at each time, and a row with the unreliability."""
        whole_periods, since_last_visit = np.divmod(times * JUST_BEFORE, self._period)
        # Of the two probabilities for one period, the smaller has more correct digits.
        if self._fails_in_period < 0.5:
            log_survives_period = math.log1p(-self._fails_in_period)
        else:
            log_survives_period = math.log(max(self._survives_period, 1e-300))
        works_at_last_visit = np.exp(whole_periods * log_survives_period)
        failed_by_last_visit = -np.expm1(whole_periods * log_survives_period)
        reliability = works_at_last_visit * self._unmaintained.working(since_last_visit)
        unreliability = works_at_last_visit * self._unmaintained.failed(since_last_visit) + failed_by_last_visit
        return np.array([reliability, unreliability])

    def mean_time(self) -> float:
        """The MTTF: the mean time at work in one period, over the chance to fail in it."""
        edges = graded([0, self._period], self._unmaintained.shortest_time_scale)
        time_at_work = float(integrate(self._unmaintained.working, edges).total)
        return time_at_work / float(self._fails_in_period) if self._fails_in_period else math.inf


class _Panels:
    """An approximation of a probability over time, from 0 on. Time is cut into panels, with a Chebyshev series each."""

    def __init__(self, first_width: float) -> None:
        self.edges, self._series, self._width = np.zeros(1), np.empty((0, _DEGREE + 1)), first_width

    def extend(self, end: float, values_at: Callable[[Vector], Vector]) -> None:
        """Add panels up to `end`, each as wide as the tolerance allows.

        No panel is longer than all before it, so a function that starts at 0 keeps its relative accuracy.
        """
        for _ in range(_MOST_ATTEMPTS):
            if (start := self.edges[-1]) >= end:
                return
            check_time()
            values = values_at(start + self._width * (1 + _POINTS) / 2)
            series = _TO_SERIES @ values
            estimated_error = abs(series[-3:]).max()  # the last terms show how much the series leaves out
            if estimated_error > TOLERANCE / 10 * values.max() + 1e-290:
                self._width /= 2
                continue
            self.edges, self._series = np.append(self.edges, start + self._width), np.vstack([self._series, series])
            self._width = min(2 * self._width, self.edges[-1])
        raise NoAnswer("the renewal equation does not converge; estimate with --simulate")

    def __call__(self, times: Vector) -> Vector:
        """The value of the function at each time, from the series of the panel that the time is in."""
        panels: Indices = np.clip(np.searchsorted(self.edges, times) - 1, 0, len(self._series) - 1)
        starts, ends = self.edges[panels], self.edges[panels + 1]
        terms = chebvander(2 * (times - starts) / (ends - starts) - 1, _DEGREE)
        values: Vector = np.clip((terms * self._series[panels]).sum(axis=1), 0, 1)
        return values


class RandomRenewal:
    """The first failure where visits after Erlang times renew everything.

    The renewal equation is solved by collocation (Brunner 2004), until the reliability has become exponential.
    """

    def __init__(self, unmaintained: Availability, visits: RandomVisits, earliest: float) -> None:
        """`unmaintained` gives F. Results keep their relative accuracy from the time `earliest` on."""
        self._unmaintained, self._visits = unmaintained, visits
        # Before this, a visit is too unlikely to count.
        self._no_visit_before = 1e-13 / visits.rate
        first_width = min(unmaintained.shortest_time_scale, 1 / visits.rate, max(earliest, self._no_visit_before)) / 2
        self._without_visits, self._unreliability = _Panels(first_width), _Panels(first_width)
        # From this time on, the reliability falls at a constant rate.
        self._start_of_tail = 20 * visits.longest_wait + 4 * visits.phases**2 / visits.rate

    def _first_visit_rule(self, end: float, breaks: Vector) -> tuple[Vector, Vector, Vector]:
        """A quadrature rule for the wait until the first visit, from 0 to `end`, with its panels cut at `breaks`.

        Returns the waits, the probability that each stands for, and the probability F of a failure within each.
        """
        end = min(end, self._visits.longest_wait)
        self._without_visits.extend(end, self._unmaintained.failed)
        edges = np.unique(np.clip([*self._without_visits.edges, *self._visits.edges(math.inf), *breaks], 0, end))
        waits, weights = (part.ravel() for part in gauss(edges[:-1], edges[1:], _DEGREE))
        return waits, weights * self._visits.density(waits), self._without_visits(waits)

    def _solve_panel(self, times: Vector) -> Vector:
        """The unreliability Q at `times`, which are the nodes of the next panel.

        The renewal equation at each node is one row of a linear system. Values of Q within the panel are its unknowns,
        and those before the panel are known.
        """
        start, width = times[0], times[-1] - times[0]
        matrix, known = np.eye(len(times)), np.empty(len(times))
        known[0] = (self._unreliability(times[:1]) if start else self._unmaintained.failed(times[:1]))[0]
        for row, time in enumerate(times[1:], 1):
            waits, chances, failed = self._first_visit_rule(time, time - self._unreliability.edges)
            horizon = np.array([min(time, self._visits.longest_wait)])
            # By this time there is no visit, or a failure before the first visit, or a renewal after one of the waits.
            no_visit = self._visits.survival(horizon)[0]
            fails_before_visit = chances @ failed
            renewed = chances * (1 - failed)

            # After a renewal, Q starts again for the time that is left.
            time_left = time - waits
            in_panel = time_left > start
            interpolation = chebvander(2 * (time_left[in_panel] - start) / width - 1, _DEGREE) @ _TO_SERIES
            matrix[row] = -renewed[in_panel] @ interpolation
            # This sum is 1 but for the error of the quadrature, which would pile up if 1 were written here.
            matrix[row, row] += no_visit + fails_before_visit + renewed.sum()
            from_earlier_panels = renewed[~in_panel] @ self._unreliability(time_left[~in_panel]) if start else 0
            known[row] = no_visit * self._without_visits(horizon)[0] + fails_before_visit + from_earlier_panels
        return np.linalg.solve(matrix, known).astype(float)

    @cached_property
    def _tail_rate(self) -> float:
        """The rate of the exponential tail: the root of ∫ f · (1 − F) · exp(rate · u) = 1, by Newton's method."""
        waits, chances, failed = self._first_visit_rule(math.inf, np.empty(0))
        renewed = chances * (1 - failed)
        rate = 0.0
        for _ in range(50):
            shortfall = float(chances @ failed - renewed @ np.expm1(rate * waits))  # 1 less the integral
            slope = float(renewed @ (waits * np.exp(rate * waits)))
            rate += shortfall / slope
        return rate

    def reliability_and_unreliability(self, times: Vector) -> Vector:
        """A row with the reliability at each time, and a row with the unreliability."""
        self._unreliability.extend(min(max(times.max(), self._no_visit_before), self._start_of_tail), self._solve_panel)
        failed = self._unreliability(np.minimum(times, self._start_of_tail))
        if (early := times < self._no_visit_before).any():
            failed[early] = self._unmaintained.failed(times[early])
        working = np.where(1 - failed < _LEAST_RELIABILITY, 0, 1 - failed)
        if (late := (times > self._start_of_tail) & (working > 0)).any():
            exponents = -self._tail_rate * (times[late] - self._start_of_tail)
            failed[late] -= working[late] * np.expm1(exponents)
            working[late] *= np.exp(exponents)
        return np.array([working, failed])

    def mean_time(self) -> float:
        """The MTTF: the mean time at work between two visits, over the chance to fail there (Wald's identity)."""
        visits, unmaintained = self._visits, self._unmaintained
        edges = visits.edges(unmaintained.shortest_time_scale)
        fails = float(integrate(lambda waits: visits.density(waits) * unmaintained.failed(waits), edges).total)
        time_at_work = float(integrate(lambda waits: visits.survival(waits) * unmaintained.working(waits), edges).total)
        return time_at_work / fails if fails else math.inf
