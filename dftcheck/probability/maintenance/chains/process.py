"""Multi-phase Markov processes: chains that may have cycles, and that jump when a visit or a test takes place.

`A lambda=1 interval=1` under `insp5` has the states new and failed, the move new → failed at rate 1, and the jump
failed → new whenever the clock of period 5 ticks.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dftcheck.model.distributions import Exponential, Glm, PeriodicTest
from dftcheck.model.elements import Event
from dftcheck.probability.ctmc.arrays import CtmcArrays, Vector
from dftcheck.probability.ctmc.chain import Ctmc
from dftcheck.probability.maintenance.schedules import Clock, Schedule, as_written

Indices = NDArray[np.intp]


class Moves(NamedTuple):
    """The weights are rates or, in a jump, probabilities that add up to 1 for every state."""

    sources: Indices
    targets: Indices
    weights: Vector


def moves_of(listed: Iterable[tuple[int, int, float]]) -> Moves:
    table = np.array([move for move in listed if move[2]], dtype=float).reshape(-1, 3)
    return Moves(table[:, 0].astype(np.intp), table[:, 1].astype(np.intp), table[:, 2])


@dataclass(frozen=True, eq=False)
class Process:
    # For each state, the outputs that are failed in it, one bit each.
    outcome_of: Sequence[int]
    initial: Vector
    moves: Moves
    # For one schedule, or for clocks that tick together.
    jumps: Mapping[tuple[Schedule, ...], Moves] = field(default_factory=dict)
    # So many first states are never left.
    ends: int = 0

    def __len__(self) -> int:
        return len(self.outcome_of)

    @cached_property
    def exit_rates(self) -> Vector:
        return np.bincount(self.moves.sources, self.moves.weights, len(self)).astype(float)

    @property
    def schedules(self) -> set[Schedule]:
        return {schedule for together in self.jumps for schedule in together}

    def jumps_at(self, together: tuple[Schedule, ...]) -> list[Moves]:
        if together in self.jumps:
            return [self.jumps[together]]
        return [self.jumps[schedule,] for schedule in together if (schedule,) in self.jumps]

    def renewed_by(self, schedule: Schedule) -> Process:
        starts = np.flatnonzero(self.initial)
        every = np.repeat(np.arange(len(self)), len(starts))
        afresh = Moves(every, np.tile(starts, len(self)), np.tile(self.initial[starts], len(self)))
        return replace(self, jumps={(schedule,): afresh})


def chain_process(chain: Ctmc) -> Process:
    arrays = CtmcArrays(chain)
    return Process(chain.outcome_of, arrays.initial, Moves(arrays.sources, arrays.targets, arrays.rates))


def two_state_process(law: Glm) -> Process:
    return Process([0, 1], np.array([1 - law.demand, law.demand]), moves_of([(0, 1, law.rate), (1, 0, law.repair)]))


def wear_process(event: Event, law: Exponential, schedules: Collection[Schedule]) -> Process:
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
    visit = moves_of((state, after, 1) for state, after in enumerate(visited))
    outcomes = [int(phases == last) for phases in wear]
    return Process(outcomes, np.eye(1, len(wear))[0], moves_of(moves), {(schedule,): visit for schedule in schedules})


def clocks_of(law: PeriodicTest) -> tuple[Clock, Clock]:
    """For the start of each test, and for its end."""
    period, first = as_written(law.period), as_written(law.first_test)
    return Clock(period, first), Clock(period, first + as_written(law.test_duration))


def tested_process(law: PeriodicTest) -> Process:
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
    return Process(
        [0, 1, 1, int(not law.available_in_test), 1],
        np.eye(5)[working],
        moves_of(moves),
        {(clock,): moves_of((*pair, p) for pair, p in np.ndenumerate(jump)) for clock, jump in jumps.items()},
    )
