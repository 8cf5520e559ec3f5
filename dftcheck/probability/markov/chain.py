"""A continuous-time Markov chain (CTMC), which may also jump when a visit or a test takes place.

`A lambda=1 interval=1` under `insp5` has the states new and failed, the transition new → failed at rate 1, and the jump
failed → new at every fifth unit of time. A chain without maintenance has no jumps and no cycles.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dftcheck.probability.markov.arrays import Indices as Indices
from dftcheck.probability.markov.arrays import Vector, sum_by_group
from dftcheck.probability.markov.schedules import Calendar, Instant, Schedule
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InternalFault


class Transitions(NamedTuple):
    """Parallel arrays of transitions. The weights are rates or, in a jump, probabilities that add up to 1 a state."""

    sources: Indices
    targets: Indices
    weights: Vector


def transitions_of(listed: Iterable[tuple[int, int, float]]) -> Transitions:
    """Turn (source, target, weight) triples into arrays, leaving out those of weight 0."""
    table = np.array([triple for triple in listed if triple[2]], dtype=float).reshape(-1, 3)
    return Transitions(table[:, 0].astype(np.intp), table[:, 1].astype(np.intp), table[:, 2])


def instants_of(schedules: Iterable[Schedule]) -> list[Instant]:
    """Each set of these schedules' clocks that ever tick together, with no other."""
    calendar = Calendar(schedules)
    return list(dict.fromkeys(tick.clocks for tick in (*calendar.before_origin(), *calendar.in_cycle())))


class _Sweep(NamedTuple):
    """What one pass over an acyclic chain finds out about each state."""

    chance_of_visit: list[float]
    # The length of the longest path that leads to the state.
    depths: list[int]


@dataclass(frozen=True, eq=False)
class Ctmc:
    """A finished chain, with states numbered from 0. `ChainBuilder` makes one state by state."""

    # For each state, its outcome: the outputs that are failed in it, one bit each.
    outcome_of: Sequence[int]
    initial: Vector
    transitions: Transitions
    # What happens at a visit of one schedule, or of several periodic ones that coincide.
    jumps: Mapping[tuple[Schedule, ...], Transitions] = field(default_factory=dict)
    # The first so many states are never left.
    absorbing: int = 0

    def __len__(self) -> int:
        return len(self.outcome_of)

    @cached_property
    def exit_rates(self) -> Vector:
        """The sum of the rates out of each state."""
        return np.bincount(self.transitions.sources, self.transitions.weights, len(self)).astype(float)

    @cached_property
    def uniform_rate(self) -> float:
        """A rate above every exit rate, by a margin that keeps the chance of staying put from losing its digits."""
        return 1.05 * float(self.exit_rates.max())

    @cached_property
    def outcomes(self) -> list[int]:
        """The distinct outcomes of the states, in rising order."""
        return sorted(set(self.outcome_of))

    @cached_property
    def _outcome_columns(self) -> Indices:
        columns = {outcome: column for column, outcome in enumerate(self.outcomes)}
        return np.array([columns[outcome] for outcome in self.outcome_of], dtype=np.intp)

    def by_outcome(self, rows: Vector) -> Vector:
        """Turn rows of probabilities of states into rows of probabilities of `outcomes`."""
        return sum_by_group(rows, self._outcome_columns, len(self.outcomes))

    @cached_property
    def schedules(self) -> set[Schedule]:
        """The schedules whose visits make the chain jump."""
        return {schedule for together in self.jumps for schedule in together}

    def jumps_at(self, together: tuple[Schedule, ...]) -> list[Transitions]:
        """The jumps to take, in order, when these schedules all visit at one instant."""
        together = tuple(schedule for schedule in together if schedule in self.schedules)
        if together in self.jumps:
            return [self.jumps[together]]
        return [self.jumps[schedule,] for schedule in together if (schedule,) in self.jumps]

    def renewed_by(self, schedule: Schedule) -> Ctmc:
        """This chain, with every visit of the schedule sending each state back to the initial distribution."""
        starts = np.flatnonzero(self.initial)
        sources = np.repeat(np.arange(len(self)), len(starts))
        restart = Transitions(sources, np.tile(starts, len(self)), np.tile(self.initial[starts], len(self)))
        return replace(self, jumps={(schedule,): restart})

    # All that follows is a short cut for chains without jumps or cycles. `_sweep` checks that.

    @cached_property
    def _sweep(self) -> _Sweep:
        """Visit the states in topological order, passing on the chance of reaching each."""
        sources, targets, rates = self.transitions
        order = np.argsort(sources, kind="stable")
        first_transition = np.searchsorted(sources[order], np.arange(len(self) + 1)).tolist()
        target_of, chance_of = targets[order].tolist(), (rates / self.exit_rates[sources])[order].tolist()
        unswept_sources = np.bincount(targets, minlength=len(self)).tolist()
        chance_of_visit, depths = self.initial.tolist(), [0] * len(self)
        ready = [state for state, count in enumerate(unswept_sources) if not count]
        for state in ready:
            check_time()
            for transition in range(first_transition[state], first_transition[state + 1]):
                target = target_of[transition]
                chance_of_visit[target] += chance_of_visit[state] * chance_of[transition]
                unswept_sources[target] -= 1
                if not unswept_sources[target]:
                    # States become ready in order of depth, so the last source is the deepest.
                    depths[target] = depths[state] + 1
                    ready.append(target)
        if self.jumps or len(ready) < len(self):
            raise InternalFault("a method for chains without repair was given one with cycles or jumps")
        return _Sweep(chance_of_visit, depths)

    @property
    def depths(self) -> list[int]:
        """The length of the longest path to each state."""
        return self._sweep.depths

    @cached_property
    def depth(self) -> int:
        """The length of the longest path."""
        return max(self.depths)

    @cached_property
    def final_outcomes(self) -> set[int]:
        """The outcomes that can last for ever."""
        return {self.outcome_of[state] for state in np.flatnonzero(self.exit_rates == 0).tolist()}

    def final_distribution(self) -> list[float]:
        """The probability of each of `outcomes` after endless time."""
        in_the_end = np.where(self.exit_rates == 0, self._sweep.chance_of_visit, 0.0)
        probabilities: list[float] = self.by_outcome(in_the_end[None])[0].tolist()
        return probabilities

    def mean_time_to_failure(self) -> float:
        """The mean time until an output fails, which must be certain to happen."""
        states = zip(self.outcome_of, self._sweep.chance_of_visit, self.exit_rates.tolist(), strict=True)
        return math.fsum(chance / exit_rate for outcome, chance, exit_rate in states if not outcome)
