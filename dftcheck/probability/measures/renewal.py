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
        visits, ages = np.divmod(times * JUST_BEFORE, self._period)
        exponents = visits * (
            math.log1p(-self._fails_in_period)
            if self._fails_in_period < 0.5
            else math.log(max(self._survives_period, 1e-300))
        )
        kept = np.exp(exponents)
        return np.array(
            [kept * self._unmaintained.working(ages), kept * self._unmaintained.failed(ages) - np.expm1(exponents)]
        )

    def mean_time(self) -> float:
        """The MTTF: the mean time at work in one period, over the chance to fail in it."""
        area = float(
            integrate(
                self._unmaintained.working, graded([0, self._period], self._unmaintained.shortest_time_scale)
            ).total
        )
        return area / float(self._fails_in_period) if self._fails_in_period else math.inf


class _Panels:
    """A function from time 0 on, as a Chebyshev series on each panel."""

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
            if abs(series[-3:]).max() > TOLERANCE / 10 * values.max() + 1e-290:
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
        """It is accurate from the time `earliest` on."""
        self._unmaintained, self._visits = unmaintained, visits
        # Before this, a visit is too unlikely to count.
        self._early = 1e-13 / visits.rate
        first_width = min(unmaintained.shortest_time_scale, 1 / visits.rate, max(earliest, self._early)) / 2
        self._without_visits, self._unreliability = _Panels(first_width), _Panels(first_width)
        self._start_of_tail = 20 * visits.longest_wait + 4 * visits.phases**2 / visits.rate

    def _waits(self, end: float, breaks: Vector) -> tuple[Vector, Vector, Vector]:
        """Nodes for the wait until the first visit, their probabilities, and F there."""
        end = min(end, self._visits.longest_wait)
        self._without_visits.extend(end, self._unmaintained.failed)
        edges = np.unique(np.clip([*self._without_visits.edges, *self._visits.edges(math.inf), *breaks], 0, end))
        waits, weights = (part.ravel() for part in gauss(edges[:-1], edges[1:], _DEGREE))
        return waits, weights * self._visits.density(waits), self._without_visits(waits)

    def _collocated(self, times: Vector) -> Vector:
        """Q at the nodes of the next panel, from the linear system that the renewal equation gives there."""
        start = times[0]
        matrix, right = np.eye(len(times)), np.empty(len(times))
        right[0] = (self._unreliability if start else self._unmaintained.failed)(times[:1])[0]
        for row, time in enumerate(times[1:], 1):
            waits, chances, failed = self._waits(time, time - self._unreliability.edges)
            last = np.array([min(time, self._visits.longest_wait)])
            unvisited, lost, kernel = self._visits.survival(last)[0], chances @ failed, chances * (1 - failed)
            here = time - waits > start
            basis = chebvander(2 * (time - waits[here] - start) / (times[-1] - start) - 1, _DEGREE) @ _TO_SERIES
            # The diagonal is the sum of all that leaves, not 1 less what stays, so no error of the kernel piles up.
            matrix[row] = -kernel[here] @ basis
            matrix[row, row] += unvisited + lost + kernel.sum()
            earlier = kernel[~here] @ self._unreliability(time - waits[~here]) if start else 0
            right[row] = unvisited * self._without_visits(last)[0] + lost + earlier
        return np.linalg.solve(matrix, right).astype(float)

    @cached_property
    def _decay(self) -> float:
        """The rate of the exponential tail: the root of ∫ f · (1 − F) · exp(rate · u) = 1, by Newton's method."""
        waits, chances, failed = self._waits(math.inf, np.empty(0))
        kernel, rate = chances * (1 - failed), 0.0
        for _ in range(50):
            rate += float(chances @ failed - kernel @ np.expm1(rate * waits)) / float(
                kernel @ (waits * np.exp(rate * waits))
            )
        return float(rate)

    def reliability_and_unreliability(self, times: Vector) -> Vector:
        """A row with the reliability at each time, and a row with the unreliability."""
        self._unreliability.extend(min(max(times.max(), self._early), self._start_of_tail), self._collocated)
        failed = self._unreliability(np.minimum(times, self._start_of_tail))
        if (early := times < self._early).any():
            failed[early] = self._unmaintained.failed(times[early])
        working = np.where(1 - failed < _LEAST_RELIABILITY, 0, 1 - failed)
        if (late := (times > self._start_of_tail) & (working > 0)).any():
            exponents = -self._decay * (times[late] - self._start_of_tail)
            failed[late] -= working[late] * np.expm1(exponents)
            working[late] *= np.exp(exponents)
        return np.array([working, failed])

    def mean_time(self) -> float:
        """The mean time at work between two visits, over the chance to fail between them (Wald's identity)."""
        visits, life = self._visits, self._unmaintained
        edges = visits.edges(life.shortest_time_scale)
        loss = float(integrate(lambda waits: visits.density(waits) * life.failed(waits), edges).total)
        area = float(integrate(lambda waits: visits.survival(waits) * life.working(waits), edges).total)
        return area / loss if loss else math.inf
