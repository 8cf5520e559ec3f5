"""The Markov chains of single events."""

import math
from collections.abc import Collection

import numpy as np

from dftcheck.model.distributions import Exponential, Glm, PeriodicTest
from dftcheck.model.elements import Event
from dftcheck.probability.markov.chain import Ctmc, transitions_of
from dftcheck.probability.markov.schedules import Clock, Schedule, as_written


def two_state_chain(law: Glm) -> Ctmc:
    return Ctmc([0, 1], np.array([1 - law.demand, law.demand]), transitions_of([(0, 1, law.rate), (1, 0, law.repair)]))


def erlang_chain(event: Event, law: Exponential, schedules: Collection[Schedule]) -> Ctmc:
    """State n has completed n phases. Where a visit starts the repair, a second row of states is under repair."""
    last = law.phases
    noticed = event.interval or last
    waits = bool(event.repair and schedules)
    # The phases completed in each state.
    wear = [*range(last + 1), *(range(noticed, last + 1) if waits else ())]
    repaired = range(last + waits, len(wear))
    moves = [(state, state + 1, law.rate) for state, phases in enumerate(wear) if phases < last]
    moves += [(state, 0, event.repair) for state in repaired]
    visited = [n if not noticed <= n <= last else last + 1 + n - noticed if waits else 0 for n in range(len(wear))]
    visit = transitions_of((state, after, 1) for state, after in enumerate(visited))
    outcomes = [int(phases == last) for phases in wear]
    return Ctmc(
        outcomes, np.eye(1, len(wear))[0], transitions_of(moves), {(schedule,): visit for schedule in schedules}
    )


def clocks_of(law: PeriodicTest) -> tuple[Clock, Clock]:
    """For the start of each test, and for its end."""
    period, first = as_written(law.period), as_written(law.first_test)
    return Clock(period, first), Clock(period, first + as_written(law.test_duration))


def periodic_test_chain(law: PeriodicTest) -> Ctmc:
    """The Markov graph of Open-PSA's periodic-test. A component in repair is not tested."""
    working, failed, in_repair, in_test, failed_in_test = range(5)
    restarts = [(working, 1 - law.bad_restart), (failed, law.bad_restart)]
    is_instant = math.isinf(law.repair)
    moves = [(working, failed, law.rate), (in_test, failed_in_test, law.rate_in_test)]
    moves += [] if is_instant else [(in_repair, state, law.repair * chance) for state, chance in restarts]
    start, end = np.eye(5), np.eye(5)
    start[[working, failed]] = end[[in_test, failed_in_test]] = 0
    start[working, in_test], start[working, failed_in_test] = 1 - law.failure_by_test, law.failure_by_test
    start[failed, failed_in_test] = end[in_test, working] = 1
    end[failed_in_test, failed] = 1 - law.detection
    for state, chance in restarts if is_instant else [(in_repair, 1.0)]:
        end[failed_in_test, state] += law.detection * chance
    jumps = dict(zip(clocks_of(law), (start, end) if law.test_duration else (start, start @ end), strict=True))
    return Ctmc(
        [0, 1, 1, int(not law.available_in_test), 1],
        np.eye(5)[working],
        transitions_of(moves),
        {(clock,): transitions_of((*pair, p) for pair, p in np.ndenumerate(jump)) for clock, jump in jumps.items()},
    )
