"""The Markov chains of single events."""

import math
from collections.abc import Collection

import numpy as np

from dftcheck.model.distributions import Exponential, Glm, PeriodicTest
from dftcheck.model.elements import Event
from dftcheck.probability.markov.chain import Ctmc, Transitions, transitions_of
from dftcheck.probability.markov.schedules import Clock, Schedule, as_written


def two_state_chain(law: Glm) -> Ctmc:
    """The chain of an event that works (state 0) or is failed (state 1), with constant rates between the two."""
    return Ctmc([0, 1], np.array([1 - law.demand, law.demand]), transitions_of([(0, 1, law.rate), (1, 0, law.repair)]))


def erlang_chain(event: Event, law: Exponential, schedules: Collection[Schedule]) -> Ctmc:
    """The chain of an exponential or Erlang event, with its repair and the jumps of these inspections.

    State n has completed n phases. Where a visit starts the repair, further states are under repair: one for each
    phase that a visit notices. The event goes on wearing in those.
    """
    as_new, failed = 0, law.phases
    first_noticed = event.interval or failed
    visit_starts_repair = bool(event.repair and schedules)
    phases_of_state = [*range(failed + 1), *(range(first_noticed, failed + 1) if visit_starts_repair else ())]
    states = range(len(phases_of_state))
    under_repair = states[failed + 1 :] if visit_starts_repair else [failed]

    def after_visit(state: int) -> int:
        if not first_noticed <= state <= failed:
            return state
        return under_repair[state - first_noticed] if visit_starts_repair else as_new

    wear = [(state, state + 1, law.rate) for state in states if phases_of_state[state] < failed]
    repairs = [(state, as_new, event.repair) for state in under_repair]
    visit = transitions_of((state, after_visit(state), 1) for state in states)
    return Ctmc(
        outcome_of=[int(phases == failed) for phases in phases_of_state],
        initial=np.eye(1, len(states))[0],
        transitions=transitions_of(wear + repairs),
        jumps={(schedule,): visit for schedule in schedules},
    )


def clocks_of(law: PeriodicTest) -> tuple[Clock, Clock]:
    """The two clocks of a periodic test: one ticks when each test starts, the other when it ends."""
    period, first = as_written(law.period), as_written(law.first_test)
    return Clock(period, first), Clock(period, first + as_written(law.test_duration))


def periodic_test_chain(law: PeriodicTest) -> Ctmc:
    """The Markov graph of Open-PSA's periodic-test. A component in repair is not tested."""
    working, failed, in_repair, in_test, failed_in_test = range(5)
    after_repair = [(working, 1 - law.bad_restart), (failed, law.bad_restart)]
    repair_is_instant = math.isinf(law.repair)
    timed = [(working, failed, law.rate), (in_test, failed_in_test, law.rate_in_test)]
    if not repair_is_instant:
        timed += [(in_repair, state, law.repair * chance) for state, chance in after_repair]

    # The jumps at the start and at the end of a test, as matrices of probabilities. Other states stay as they are.
    at_start = np.eye(5)
    at_start[[working, failed]] = 0
    at_start[working, in_test] = 1 - law.failure_by_test
    at_start[working, failed_in_test] = law.failure_by_test
    at_start[failed, failed_in_test] = 1

    at_end = np.eye(5)
    at_end[[in_test, failed_in_test]] = 0
    at_end[in_test, working] = 1
    at_end[failed_in_test, failed] = 1 - law.detection
    after_detection = after_repair if repair_is_instant else [(in_repair, 1.0)]
    for state, chance in after_detection:
        at_end[failed_in_test, state] += law.detection * chance

    start_clock, end_clock = clocks_of(law)
    matrices = {start_clock: at_start, end_clock: at_end} if law.test_duration else {start_clock: at_start @ at_end}
    jumps: dict[tuple[Schedule, ...], Transitions] = {
        (clock,): transitions_of((source, target, chance) for (source, target), chance in np.ndenumerate(matrix))
        for clock, matrix in matrices.items()
    }
    outcome_of = [0, 1, 1, int(not law.available_in_test), 1]
    return Ctmc(outcome_of, np.eye(5)[working], transitions_of(timed), jumps)
