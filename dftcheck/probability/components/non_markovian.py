"""Events whose unavailability is known although no Markov chain holds them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dftcheck.model.distributions import Curve, Exponential, Glm, PeriodicTest, Weibull
from dftcheck.model.elements import Event
from dftcheck.model.formulas import Formula
from dftcheck.model.formulas.evaluation import evaluate
from dftcheck.probability.components import ageing
from dftcheck.probability.components.behaviours import Behaviour, Flows, Lifetime
from dftcheck.probability.components.event_chains import clocks_of
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Ctmc
from dftcheck.probability.markov.schedules import JUST_BEFORE, Calendar, Clock
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError, NoAnswer

_SAMPLES_OF_A_CURVE = 4097
_MOST_VISITS = 20_000
# A hazard past which nothing is left of a life.
_LAST_HAZARD = 45.0


class NotAProcess(NoAnswer):
    """A formula says how likely an event is to be failed at each time, but not when it fails or works again."""


_BuiltIn = Exponential | Weibull | Glm | PeriodicTest


def _built_ins(formula: Formula) -> Iterator[_BuiltIn | None]:
    """Each use of the time: a built-in, with its figures in the mission's own time, or None for any other."""

    def values(index: int) -> Vector:
        return evaluate(Formula(formula.steps[: index + 1]), np.array([0, 1, 1e3, 1e9]))

    # The steps that are a multiple of the time, and the factor.
    scales: dict[int, float] = {}
    for index, step in enumerate(formula.steps):
        if step.operator != "time" and scales.keys().isdisjoint(step.operands):
            continue
        own = values(index)
        if step.operator in ("time", "mul", "div") and own[1] > 0 and np.allclose(own / own[1], [0, 1, 1e3, 1e9]):
            scales[index] = float(own[1])
        elif step.operands[-1] in scales and not any(np.ptp(values(other)) for other in step.operands[:-1]):
            figures = [float(values(other)[0]) for other in step.operands[:-1]]
            yield _built_in(step.operator, figures, scales[step.operands[-1]])
        else:
            yield None
    if len(formula.steps) - 1 in scales:
        yield None


def _built_in(operator: str, figures: Sequence[float], scale: float) -> _BuiltIn | None:
    """With only the figures that tell when, and how fast, it changes."""
    match operator, figures:
        case "exponential", (rate,):
            return Exponential(rate * scale)
        case "Weibull", (life, shape, shift):
            return Weibull(shape, life / scale, shift / scale)
        case "GLM", (demand, rate, repair):
            return Glm(demand, rate * scale, repair * scale)
        case "periodic-test", (rate, period, first):
            return PeriodicTest(rate * scale, period / scale, first / scale)
        case "periodic-test", (rate, repair, period, first):
            return PeriodicTest(rate * scale, period / scale, first / scale, repair * scale)
        case "periodic-test", (rate, _, repair, period, first, _, duration, _, _, _):
            return PeriodicTest(
                rate * scale, period / scale, first / scale, repair * scale, test_duration=duration / scale
            )
    return None


def _pace(law: _BuiltIn) -> float:
    if isinstance(law, Weibull):
        return 1 / law.scale
    return law.rate + (0 if isinstance(law, Exponential) or math.isinf(law.repair) else law.repair)


class Given(Behaviour):
    """A formula in the mission time. One that does not fall is taken for the distribution of a lifetime."""

    def __init__(self, event: Event, law: Curve) -> None:
        self._event, self._formula = event, law.formula
        self._built_ins = list(_built_ins(law.formula))
        tests = (law for law in self._built_ins if isinstance(law, PeriodicTest))
        self.schedules = frozenset(clock for test in tests for clock in clocks_of(test))
        self.kinks = [law.shift for law in self._built_ins if isinstance(law, Weibull)]
        # Whatever else it holds, it is not constant.
        self.pace = sum(_pace(law) for law in self._built_ins if law) + 1e-300

    def masses(self, times: Vector) -> Vector:
        failed = np.broadcast_to(evaluate(self._formula, times), times.shape)
        for index in np.flatnonzero(~((failed >= 0) & (failed <= 1)))[:1]:
            message = f'the probability of "{self._event.name}" is {failed[index]:g} at time {times[index]:g}'
            raise InputError.at(self._event.place, message, "it must lie between 0 and 1; check its formula and units")
        return np.array([1 - failed, failed])

    def recovers(self, horizon: float) -> bool:
        if any(float(clock.first) < horizon for clock in self.schedules if isinstance(clock, Clock)):
            return True
        if math.isinf(horizon) and not all(self._built_ins):
            return True
        end = min(horizon, 1e100 / self.pace, 1e290)
        shares = np.union1d(np.linspace(0, 1, _SAMPLES_OF_A_CURVE), np.geomspace(1e-110, 1, _SAMPLES_OF_A_CURVE))
        failed = self.masses(end * shares)[1]
        return bool((failed < np.maximum.accumulate(failed) * (1 - 1e-12) - 1e-15 * failed.max()).any())

    def _refusal(self) -> NotAProcess:
        return NotAProcess(
            f'"{self._event.name}" is a formula in the mission time,'
            " which gives an unavailability at a time (-t), but not when it fails and works again"
        )

    def long_run(self, times: Vector) -> Vector:
        """Only built-ins are known to settle. Later than this, rounding would blur the time since a test."""
        cycle = Calendar(self.schedules).cycle if self.schedules else 1e280
        if all(self._built_ins):
            late, later = (self.masses(times + cycles * cycle) for cycles in (2**12, 2**13))
            if np.allclose(late, later, 1e-8, 0):
                return later
        raise self._refusal()

    def flows(self, times: Vector) -> Flows:
        raise self._refusal()

    def process(self) -> Ctmc:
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

    def process(self) -> Ctmc:
        return self._life.process()

    def recovers(self, horizon: float) -> bool:
        return horizon > self._period

    def until_failure(self) -> Behaviour:
        return self._life
