"""Events whose unavailability is known although no Markov chain holds them."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from dftcheck.model.distributions import Curve
from dftcheck.model.elements import Event
from dftcheck.model.formulas.evaluation import evaluate
from dftcheck.probability import ageing
from dftcheck.probability.ctmc.arrays import Vector
from dftcheck.probability.maintenance.behaviours import Behaviour, Flows, Lifetime
from dftcheck.probability.maintenance.chains.process import Process
from dftcheck.probability.maintenance.schedules import JUST_BEFORE, Clock
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError, NoAnswer

_SAMPLES_OF_A_CURVE = 4097
_MOST_VISITS = 20_000
# A hazard past which nothing is left of a life.
_LAST_HAZARD = 45.0


class NotAProcess(NoAnswer):
    """A formula says how likely an event is to be failed at each time, but not when it fails or works again."""


class Given(Behaviour):
    """A formula in the mission time. One that does not fall is taken for the distribution of a lifetime."""

    # Its pace is unknown, but it is not constant.
    pace = 1e-300

    def __init__(self, event: Event, law: Curve) -> None:
        self._event, self._formula = event, law.formula

    def masses(self, times: Vector) -> Vector:
        failed = np.broadcast_to(evaluate(self._formula, times), times.shape)
        for index in np.flatnonzero(~((failed >= 0) & (failed <= 1)))[:1]:
            message = f'the probability of "{self._event.name}" is {failed[index]:g} at time {times[index]:g}'
            raise InputError.at(self._event.place, message, "it must lie between 0 and 1; check its formula and units")
        return np.array([1 - failed, failed])

    def recovers(self, horizon: float) -> bool:
        if math.isinf(horizon):
            return True
        failed = self.masses(np.linspace(0, horizon, _SAMPLES_OF_A_CURVE))[1]
        return bool((failed[1:] < failed[:-1] * (1 - 1e-12)).any())

    def _refusal(self) -> NotAProcess:
        return NotAProcess(
            f'"{self._event.name}" is a formula in the mission time, which does not say when it fails and works again;'
            " ask for --unavailability or --mean-unavailability at a time"
        )

    def long_run(self, times: Vector) -> Vector:
        raise self._refusal()

    def flows(self, times: Vector) -> Flows:
        raise self._refusal()

    def process(self) -> Process:
        raise self._refusal()


class Replaced(Behaviour):
    """An ageing event that a periodic visit replaces only if it has failed: a renewal process on the visits.

    With period T, it is new at visit n with probability r(n) = Σ r(n − k) · (F(kT) − F(kT − T)), and r(0) = 1.
    """

    def __init__(self, name: str, law: ageing.Ageing, clock: Clock) -> None:
        self._name, self._law, self._period = name, law, float(clock.period)
        self._life = Lifetime(name, law)
        self.schedules, self.pace = frozenset([clock]), self._life.pace
        self._lifelong = float(ageing.age_at(law, np.array([_LAST_HAZARD]))[0]) / self._period + 1

    def _ages(self, visits: float) -> Vector:
        """Those that it may have at a visit, if it has seen at most so many."""
        if (count := min(visits, self._lifelong) + 1) > _MOST_VISITS:
            raise NoAnswer(f'"{self._name}" may outlive over {_MOST_VISITS:,} visits; estimate with --simulate')
        return np.arange(int(count), dtype=float) * self._period

    def _fails_within(self, ages: Vector, time: float) -> Vector:
        before, after = ageing.hazard(self._law, ages), ageing.hazard(self._law, ages + time)
        return np.exp(-before) * -np.expm1(before - after)

    def _works_after(self, ages: Vector, time: float) -> Vector:
        return np.exp(-ageing.hazard(self._law, ages + time))

    def _summed(self, times: Vector, term: Callable[[Vector, float], Vector]) -> Vector:
        """Over the visit at which it was last new."""
        visits, since = np.divmod(times * JUST_BEFORE, self._period)
        if (last := visits.max()) > 50 * _MOST_VISITS:
            raise NoAnswer(f'"{self._name}" is visited over {50 * _MOST_VISITS:,} times; ask about a shorter time')
        ages = self._ages(last)
        lives, new = self._fails_within(ages, self._period), np.ones(int(last) + 1)
        for visit in range(1, len(new)):
            check_time()
            new[visit] = lives[:visit] @ new[visit - 1 :: -1][: len(lives)]
        found = np.empty(len(times))
        for index, (visit, time) in enumerate(zip(visits.astype(int), since, strict=True)):
            check_time()
            found[index] = term(ages[: visit + 1], time) @ new[visit::-1][: len(ages)]
        return found

    def masses(self, times: Vector) -> Vector:
        return np.array([self._summed(times, self._works_after), self._summed(times, self._fails_within)])

    def long_run(self, times: Vector) -> Vector:
        ages, since = self._ages(math.inf), np.mod(times * JUST_BEFORE, self._period)
        sums = [[term(ages, time).sum() for time in since] for term in (self._works_after, self._fails_within)]
        return np.asarray(sums / self._works_after(ages, 0).sum())

    def flows(self, times: Vector) -> Flows:
        return {(0, 1): self._summed(times, lambda ages, time: ageing.density(self._law, ages + time))}

    def process(self) -> Process:
        return self._life.process()

    def recovers(self, horizon: float) -> bool:
        return horizon > self._period

    def until_failure(self) -> Behaviour:
        return self._life
