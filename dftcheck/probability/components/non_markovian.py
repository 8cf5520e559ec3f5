"""Events whose unavailability is known although they have no Markov chain."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from dftcheck.model.distributions import Curve, Exponential, Glm, PeriodicTest, Weibull
from dftcheck.model.elements import Event
from dftcheck.model.formulas import Formula
from dftcheck.model.formulas.evaluation import evaluate
from dftcheck.probability.components import ageing
from dftcheck.probability.components.behaviours import Behaviour, Flows, UnmaintainedEvent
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


class OnlyUnavailability(NoAnswer):
    """A formula says how likely an event is to be failed at each time, but not when it fails or works again."""


_BuiltIn = Exponential | Weibull | Glm | PeriodicTest


def _built_ins(formula: Formula) -> Iterator[_BuiltIn | None]:
    """Yield the built-in distribution that takes the time, wherever a formula uses it, or None if there is none."""
    trial_times = np.array([0, 1, 1e3, 1e9])

    def values_of(step_index: int) -> Vector:
        """The values of one step of the formula at the trial times."""
        return evaluate(Formula(formula.steps[: step_index + 1]), trial_times)

    def is_constant(step_index: int) -> bool:
        return not np.ptp(values_of(step_index))

    # The steps that are a multiple of the time, each with its factor.
    factors: dict[int, float] = {}
    for index, step in enumerate(formula.steps):
        if step.operator != "time" and factors.keys().isdisjoint(step.operands):
            continue
        values = values_of(index)
        at_time_one = values[1]
        may_scale_time = step.operator in ("time", "mul", "div")
        if may_scale_time and at_time_one > 0 and np.allclose(values / at_time_one, trial_times):
            factors[index] = float(at_time_one)
            continue
        # A built-in takes its figures first, and the time last.
        *figure_steps, last_operand = step.operands
        if last_operand in factors and all(map(is_constant, figure_steps)):
            figures = [float(values_of(figure)[0]) for figure in figure_steps]
            yield _built_in(step.operator, figures, factors[last_operand])
        else:
            yield None
    if len(formula.steps) - 1 in factors:  # the whole formula is a multiple of the time
        yield None


def _built_in(operator: str, figures: Sequence[float], scale: float) -> _BuiltIn | None:
    """The distribution of a built-in that is given `scale` × the time, with only the figures that set its timing."""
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


def _fastest_rate(law: _BuiltIn) -> float:
    """About how fast the probability of a built-in changes."""
    if isinstance(law, Weibull):
        return 1 / law.scale
    return law.rate + (0 if isinstance(law, Exponential) or math.isinf(law.repair) else law.repair)


class TimeFormula(Behaviour):
    """An event whose unavailability is a formula in the mission time. If that never falls, it counts as a lifetime."""

    def __init__(self, event: Event, law: Curve) -> None:
        self._event, self._formula = event, law.formula
        self._built_ins = list(_built_ins(law.formula))
        tests = (law for law in self._built_ins if isinstance(law, PeriodicTest))
        self.schedules = frozenset(clock for test in tests for clock in clocks_of(test))
        self.kinks = [law.shift for law in self._built_ins if isinstance(law, Weibull)]
        # Whatever else it holds, it is not constant.
        self.fastest_rate = sum(_fastest_rate(law) for law in self._built_ins if law) + 1e-300

    def probabilities(self, times: Vector) -> Vector:
        failed = np.broadcast_to(evaluate(self._formula, times), times.shape)
        is_probability = (failed >= 0) & (failed <= 1)
        if not is_probability.all():
            index = np.flatnonzero(~is_probability)[0]
            message = f'the probability of "{self._event.name}" is {failed[index]:g} at time {times[index]:g}'
            raise InputError.at(self._event.place, message, "it must lie between 0 and 1; check its formula and units")
        return np.array([1 - failed, failed])

    def recovers(self, horizon: float) -> bool:
        """Whether the formula may fall before this time: it has a test by then, or falls between sampled times."""
        if any(float(clock.first) < horizon for clock in self.schedules if isinstance(clock, Clock)):
            return True
        if math.isinf(horizon) and not all(self._built_ins):
            return True
        end = min(horizon, 1e100 / self.fastest_rate, 1e290)
        shares = np.union1d(np.linspace(0, 1, _SAMPLES_OF_A_CURVE), np.geomspace(1e-110, 1, _SAMPLES_OF_A_CURVE))
        failed = self.probabilities(end * shares)[1]
        return bool((failed < np.maximum.accumulate(failed) * (1 - 1e-12) - 1e-15 * failed.max()).any())

    def _refusal(self) -> OnlyUnavailability:
        """The error for a measure that needs more than the formula tells."""
        return OnlyUnavailability(
            f'"{self._event.name}" is a formula in the mission time,'
            " which gives an unavailability at a time (-t), but not when it fails and works again"
        )

    def long_run(self, times: Vector) -> Vector:
        """The formula's value after thousands of cycles, if it has converged. Only built-ins are known to do so."""
        # Later still, rounding would blur the time since a test.
        cycle = Calendar(self.schedules).cycle if self.schedules else 1e280
        if all(self._built_ins):
            late, later = (self.probabilities(times + cycles * cycle) for cycles in (2**12, 2**13))
            if np.allclose(late, later, 1e-8, 0):
                return later
        raise self._refusal()

    def flows(self, times: Vector) -> Flows:
        raise self._refusal()

    def chain(self) -> Ctmc:
        raise self._refusal()


class ReplacedIfFailed(Behaviour):
    """An ageing event that a periodic visit replaces only if it has failed: a renewal process on the visits.

    With period T, it is new at visit n with probability r(n) = Σ r(n − k) · (F(kT) − F(kT − T)), and r(0) = 1.
    """

    def __init__(self, name: str, law: ageing.Ageing, clock: Clock) -> None:
        self._name, self._law, self._period = name, law, float(clock.period)
        self._unmaintained = UnmaintainedEvent(name, law)
        self.schedules, self.fastest_rate = frozenset([clock]), self._unmaintained.fastest_rate
        self._visits_in_longest_life = float(ageing.age_at(law, np.array([_LAST_HAZARD]))[0]) / self._period + 1

    def _ages(self, visits: float) -> Vector:
        """The ages that the event may have at a visit, if there have been at most so many visits."""
        if (count := min(visits, self._visits_in_longest_life) + 1) > _MOST_VISITS:
            raise NoAnswer(f'"{self._name}" may outlive over {_MOST_VISITS:,} visits; estimate with --simulate')
        return np.arange(int(count), dtype=float) * self._period

    def _fails_within(self, ages: Vector, time: float) -> Vector:
        """The chance that a new event lives to each age, and then fails within this time."""
        before, after = ageing.hazard(self._law, ages), ageing.hazard(self._law, ages + time)
        return np.exp(-before) * -np.expm1(before - after)

    def _works_after(self, ages: Vector, time: float) -> Vector:
        """The chance that a new event lives to each age, and this time beyond."""
        return np.exp(-ageing.hazard(self._law, ages + time))

    def _sum_over_last_renewal(self, times: Vector, term: Callable[[Vector, float], Vector]) -> Vector:
        """Sum `term` over the visits at which the event may last have been made new, by their chance, at each time.

        `term` takes the ages at the latest visit, and the time since that visit.
        """
        visits, since = np.divmod(times * JUST_BEFORE, self._period)
        if (last := visits.max()) > 50 * _MOST_VISITS:
            raise NoAnswer(f'"{self._name}" is visited over {50 * _MOST_VISITS:,} times; ask about a shorter time')
        ages = self._ages(last)
        fails_in_period = self._fails_within(ages, self._period)
        is_new_at = np.ones(int(last) + 1)  # r(n), for each visit n
        for visit in range(1, len(is_new_at)):
            check_time()
            latest_first = is_new_at[visit - 1 :: -1]
            is_new_at[visit] = fails_in_period[:visit] @ latest_first[: len(ages)]
        sums = np.empty(len(times))
        for index, (visit, time) in enumerate(zip(visits.astype(int), since, strict=True)):
            check_time()
            latest_first = is_new_at[visit::-1]
            sums[index] = term(ages[: visit + 1], time) @ latest_first[: len(ages)]
        return sums

    def probabilities(self, times: Vector) -> Vector:
        return np.array(
            [
                self._sum_over_last_renewal(times, self._works_after),
                self._sum_over_last_renewal(times, self._fails_within),
            ]
        )

    def long_run(self, times: Vector) -> Vector:
        ages, since = self._ages(math.inf), np.mod(times * JUST_BEFORE, self._period)
        sums = [[term(ages, time).sum() for time in since] for term in (self._works_after, self._fails_within)]
        return np.asarray(sums / self._works_after(ages, 0).sum())

    def flows(self, times: Vector) -> Flows:
        return {(0, 1): self._sum_over_last_renewal(times, lambda ages, time: ageing.density(self._law, ages + time))}

    def chain(self) -> Ctmc:
        return self._unmaintained.chain()

    def recovers(self, horizon: float) -> bool:
        return horizon > self._period

    def until_failure(self) -> Behaviour:
        return self._unmaintained
