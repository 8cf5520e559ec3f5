"""A rough forecast for each event in each run: how likely it is to be failed at the run's aim.

The forecasts only steer importance sampling. One that is off by a small factor costs runs, but causes no bias.
"""

import math
from typing import NamedTuple

import numpy as np

from dftcheck.model.distributions import Glm, PeriodicTest
from dftcheck.model.elements import Event
from dftcheck.probability.components import ageing
from dftcheck.probability.components.event_chains import clocks_of
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.schedules import JUST_AFTER, JUST_BEFORE, Clock
from dftcheck.probability.simulation.runs import Runs
from dftcheck.probability.simulation.tables import Tables

# A hazard at or below this counts as none.
NO_HAZARD = 1e-200
# An event that still works is never certain to fail: under negation, the rest may be all of the top's probability.
_NEARLY_CERTAIN = 1 - 1e-12
# Repairs are taken as this much slower than they are. Favouring too early a failure is safer than starving it.
_REPAIR_CAUTION = 0.7
# States of `periodic_test_chain`.
_FAILED_UNSEEN, _IN_REPAIR, _IN_TEST, _FAILED_IN_TEST = 1, 2, 3, 4


class Forecast(NamedTuple):
    """Each array has a row for each event, and a column for each run."""

    # The probability that the event is failed at the aim.
    chances: Vector
    # The probability that a failure that the event has now lasts until the aim.
    persistence: Vector
    # By how many times its chance grows if the event takes its next step towards failure now.
    gains: Vector
    # The share of its chance that is lost if the event is made as new now.
    losses: Vector
    # The hazard of its next step towards failure from now to the aim, if it is active.
    hazards: Vector
    # The part of its chance in which the failure begins within the run's window.
    in_window: Vector


class Forecaster:
    """Makes the `Forecast` for the events of one tree."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        laws = {row: event.distribution for row, event in enumerate(tables.events)}
        self._tested = {row: law for row, law in laws.items() if isinstance(law, PeriodicTest)}
        # The events that one clock makes as new at once. The time of the clock's last tick tells all about them.
        self._clocks = {row: clock for row, event in enumerate(tables.events) if (clock := self._only_clock(event))}
        self._outages = np.array([[self._mean_outage(event)] for event in tables.events])
        # About the shortest time for which the top may stay failed, apart from ticks; infinite if nothing ends it.
        self.shortest_outage = min([float(self._outages.min()), *self._lifetimes_under_negation()])
        # For a `prob` event or a draw that visits repeat, its probability.
        self._redrawn = np.array([[(e.chance or 0) * (e.name in tables.schedules)] for e in tables.events])
        # For each state, the phases left until failure: the early ones, which no visit undoes, and the late ones.
        self._early_phases, self._late_phases = np.zeros((2, len(tables.failed)))
        for event, new_state in zip(tables.events, tables.new_states, strict=True):
            phases = law.phases if (law := event.erlang) else 1
            early = (event.interval or phases) - 1 if event.name in tables.schedules or event.repair else 0
            self._early_phases[new_state : new_state + early] = range(early, 0, -1)
        for state in reversed(np.flatnonzero((tables.wear_rates > 0) & ~tables.failed)):
            self._late_phases[state] = self._late_phases[state + 1] + (not self._early_phases[state])
        pairs = zip(self._early_phases, self._late_phases, strict=True)
        self._log_factorials = np.array([math.lgamma(early + 1) + math.lgamma(late + 1) for early, late in pairs])

    def _only_clock(self, event: Event) -> Clock | None:
        """The clock whose visits renew the event, if there is just one and nothing else does."""
        schedules = list(self._tables.schedules.get(event.name, ()))
        if len(schedules) != 1 or event.repair or isinstance(event.distribution, Glm | PeriodicTest):
            return None
        return schedules[0] if isinstance(schedules[0], Clock) else None

    def _mean_outage(self, event: Event) -> float:
        """About how long a failure of the event lasts. It is infinite if nothing ends it, or only one clock does."""
        law = event.distribution
        if isinstance(law, PeriodicTest):
            return law.period + (1 / law.repair if law.repair else 0)
        if self._only_clock(event):
            return math.inf
        repair = law.repair if isinstance(law, Glm) else event.repair
        wait_for_visit = min((visits.mean_wait for visits in self._tables.schedules.get(event.name, ())), default=0)
        return (wait_for_visit + (1 / repair if repair else 0)) or math.inf

    def _lifetimes_under_negation(self) -> list[float]:
        """The mean lifetimes of the exponential events, if the tree has negation: a failure may then end an outage."""
        laws = [event.erlang for event in self._tables.events] if self._tables.negates else []
        return [law.phases / law.rate for law in laws if law and law.rate]

    def forecast(self, runs: Runs, window_starts: Vector, aims: Vector) -> Forecast:
        """The forecast from the present state of the runs to their `aims`, which end their windows."""
        tables, time_left = self._tables, np.maximum(aims - runs.now, 0)
        # The exposure is the time before the aim in which a failure must come, so as to last until then.
        exposures = np.minimum(time_left, self._outages)
        persistence = np.exp(-_REPAIR_CAUTION * time_left / self._outages)
        for row, clock in self._clocks.items():
            exposures[row] = np.minimum(time_left, clock.ages(aims))
            persistence[row] = time_left <= exposures[row] + 1e-13 * aims

        # An event that has failed may be renewed and fail again, so its hazards are those of a new one.
        failed = tables.failed[runs.states]
        states = np.where(failed, tables.new_states[:, None], runs.states)
        rates = tables.wear_rates[states]
        hazards, exposed = rates * time_left, rates * exposures
        for (row, law), present_ages in zip(tables.ageing.items(), runs.ages, strict=True):
            ages = present_ages * (~failed[row] & (persistence[row] > 0))
            so_far = ageing.hazard(law, ages)
            hazards[row] = ageing.hazard(law, ages + time_left) - so_far
            exposed[row] = ageing.hazard(law, ages + exposures[row]) - so_far
        hazards, exposed = np.maximum(hazards, NO_HAZARD), np.maximum(exposed, NO_HAZARD)

        early, late = self._early_phases[states], self._late_phases[states]
        # `fresh` is the chance of a new failure that lasts until the aim. Early phases may pass at any time before the
        # aim, but late ones only within the exposure.
        log_tails = _log_poisson_tail(early, hazards) + _log_poisson_tail(late, exposed) - self._log_factorials[states]
        fresh = np.minimum(-np.expm1(-np.exp(np.clip(log_tails, -600, 5))), _NEARLY_CERTAIN) * (rates > 0)
        redrawn = self._redrawn * (persistence < 1)
        chances = np.maximum(fresh, np.where(failed, persistence, redrawn))
        gains = np.where(early > 0, _phase_gain(early, hazards), persistence * _phase_gain(late, exposed))
        gains *= (1 - chances) * (exposed > NO_HAZARD)
        is_renewable = (runs.states != tables.new_states[:, None]) & (failed | (early == 0))
        losses = is_renewable * persistence / (persistence + exposed)

        widths = aims - window_starts
        in_window = fresh * widths / np.maximum(exposures, np.maximum(widths, 1e-300))

        found = Forecast(chances, persistence, gains, losses, hazards, in_window)
        for row, test in self._tested.items():
            own = _tested_forecast(test, runs.states[row] - tables.new_states[row], runs.now, widths, aims)
            for whole, part in zip(found, own, strict=True):
                whole[row] = part
        return found


def _log_poisson_tail(phases: Vector, hazards: Vector) -> Vector:
    """About log(phases! × the chance to pass so many `phases` under this hazard)."""
    damping = np.minimum(hazards, phases) * (1 - 1 / np.maximum(phases, 1))
    return np.asarray(phases * np.log(hazards) - damping)


def _phase_gain(phases: Vector, hazards: Vector) -> Vector:
    """About how many times the chance to pass so many `phases` under this hazard grows, once the first is passed."""
    return np.asarray(np.maximum(phases / hazards - (1 - 1 / np.maximum(phases, 1)), 0))


def _ticks_before(clock: Clock, times: Vector) -> Vector:
    """How many times the clock has ticked before each of these times."""
    return np.asarray(np.maximum(np.ceil((times - float(clock.first)) / float(clock.period)), 0))


def _tested_forecast(law: PeriodicTest, states: Vector, now: Vector, widths: Vector, aims: Vector) -> Forecast:
    """The forecast for one periodically tested event, in these states of its process, with a value for each run.

    The event may be failed at the aim because it is in a test then; because it has failed since the last test; or
    because of a failure before, in or by an earlier test that was missed, badly repaired, or is still in repair.
    `widths` has the length of each run's window.
    """
    starts, ends = clocks_of(law)
    time_left = np.maximum(aims - now, 0)
    is_testing = states >= _IN_TEST
    starts_by_aim, ends_by_aim = _ticks_before(starts, aims * JUST_BEFORE), _ticks_before(ends, aims * JUST_BEFORE)
    tests_to_end = np.maximum(ends_by_aim - _ticks_before(ends, now * JUST_AFTER), 0)
    aims_at_test = starts_by_aim > ends_by_aim
    since_last_test = np.minimum(ends.ages(aims), time_left)

    def still_in_repair(time: Vector) -> Vector:
        return np.zeros(len(time)) if math.isinf(law.repair) else np.exp(-_REPAIR_CAUTION * law.repair * time)

    # The chances that a failure outlasts one test, the last test before the aim, and all tests until the aim.
    outlasts_test = 1 - law.detection * (1 - law.bad_restart)
    outlasts_test = max(outlasts_test, float(still_in_repair(np.array([law.period]))[0]))
    outlasts_last = np.minimum(outlasts_test + still_in_repair(since_last_test), 1) * (tests_to_end > 0)
    persistence = np.where(tests_to_end > 0, outlasts_last * outlasts_test ** np.maximum(tests_to_end - 1, 0), 1)
    tests_that_count = np.minimum(tests_to_end, 1 / max(1 - outlasts_test, 1e-9))

    earlier_time = np.minimum(time_left - since_last_test, tests_that_count * max(law.period, law.first_test))
    earlier = law.rate * earlier_time + law.rate_in_test * law.test_duration * tests_that_count
    earlier += law.failure_by_test * np.minimum(tests_that_count, np.maximum(tests_to_end - is_testing, 0))
    is_in_aimed_test = is_testing & (tests_to_end == 0)
    in_aimed_test = law.rate_in_test * np.minimum(starts.ages(aims), time_left)
    in_aimed_test += law.failure_by_test * ~is_in_aimed_test
    recent = law.rate * since_last_test * ~is_in_aimed_test + aims_at_test * in_aimed_test
    exposed = np.maximum(recent + outlasts_last * earlier, NO_HAZARD)

    if_failed = np.where((states == _FAILED_UNSEEN) | (states == _FAILED_IN_TEST), persistence, 0)
    if_in_repair = np.where(states == _IN_REPAIR, still_in_repair(time_left), 0)
    bad_restart = (states == _IN_REPAIR) * law.bad_restart * persistence
    chances = np.minimum(-np.expm1(-exposed), _NEARLY_CERTAIN)
    chances = np.maximum(chances, np.maximum(if_failed, np.maximum(if_in_repair, bad_restart)))
    opens_with_test = (starts_by_aim > 0) & (starts.ages(aims) <= widths + 1e-13 * aims)
    in_window = np.where(aims_at_test, law.rate_in_test, law.rate) * widths + opens_with_test * law.failure_by_test
    if not law.available_in_test:
        chances[aims_at_test] = 1
        in_window = np.where(aims_at_test, opens_with_test, in_window)
    gains = persistence / exposed * (1 - chances) * (exposed > NO_HAZARD)
    losses = if_in_repair / (if_in_repair + bad_restart + exposed)
    hazards = np.where(is_testing, law.rate_in_test, law.rate) * time_left
    return Forecast(chances, persistence, gains, losses, np.maximum(hazards, NO_HAZARD), in_window)
