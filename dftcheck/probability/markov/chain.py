"""Multi-phase Markov processes: chains that may have cycles, and that jump when a visit or a test takes place.

`A lambda=1 interval=1` under `insp5` has the states new and failed, the move new → failed at rate 1, and the jump
failed → new whenever the clock of period 5 ticks.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dftcheck.probability.markov.arrays import CtmcArrays, Vector
from dftcheck.probability.markov.builder import ChainBuilder
from dftcheck.probability.markov.schedules import Schedule

Indices = NDArray[np.intp]


class Transitions(NamedTuple):
    """The weights are rates or, in a jump, probabilities that add up to 1 for every state."""

    sources: Indices
    targets: Indices
    weights: Vector


def transitions_of(listed: Iterable[tuple[int, int, float]]) -> Transitions:
    table = np.array([move for move in listed if move[2]], dtype=float).reshape(-1, 3)
    return Transitions(table[:, 0].astype(np.intp), table[:, 1].astype(np.intp), table[:, 2])


@dataclass(frozen=True, eq=False)
class Ctmc:
    # For each state, the outputs that are failed in it, one bit each.
    outcome_of: Sequence[int]
    initial: Vector
    transitions: Transitions
    # For one schedule, or for clocks that tick together.
    jumps: Mapping[tuple[Schedule, ...], Transitions] = field(default_factory=dict)
    # So many first states are never left.
    ends: int = 0

    def __len__(self) -> int:
        return len(self.outcome_of)

    @cached_property
    def exit_rates(self) -> Vector:
        return np.bincount(self.transitions.sources, self.transitions.weights, len(self)).astype(float)

    @property
    def schedules(self) -> set[Schedule]:
        return {schedule for together in self.jumps for schedule in together}

    def jumps_at(self, together: tuple[Schedule, ...]) -> list[Transitions]:
        if together in self.jumps:
            return [self.jumps[together]]
        return [self.jumps[schedule,] for schedule in together if (schedule,) in self.jumps]

    def renewed_by(self, schedule: Schedule) -> Ctmc:
        starts = np.flatnonzero(self.initial)
        every = np.repeat(np.arange(len(self)), len(starts))
        afresh = Transitions(every, np.tile(starts, len(self)), np.tile(self.initial[starts], len(self)))
        return replace(self, jumps={(schedule,): afresh})


def chain_process(chain: ChainBuilder) -> Ctmc:
    arrays = CtmcArrays(chain)
    return Ctmc(chain.outcome_of, arrays.initial, Transitions(arrays.sources, arrays.targets, arrays.rates))
