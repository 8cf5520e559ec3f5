"""An acyclic continuous-time Markov chain (CTMC), and what one sweep over it gives."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from dftcheck.runtime.budget import check_time

# Told how many states an exploration has found so far, and about how many bytes they take, it says whether to go on.
Allowance = Callable[[int, int], bool]


@dataclass(eq=False)
class ChainBuilder:
    """States are numbered from 0, in the order that they were found. Every state can be reached."""

    # For each state, its outcome: the outputs that have failed, one bit each. No transition clears a bit.
    outcome_of: list[int] = field(default_factory=list)
    initial: dict[int, float] = field(default_factory=dict)
    sources: array[int] = field(default_factory=lambda: array("i"))
    targets: array[int] = field(default_factory=lambda: array("i"))
    rates: array[float] = field(default_factory=lambda: array("d"))
    # The moments at which exploring could have stopped: so many first states had all their transitions, so many in all.
    milestones: list[tuple[int, int]] = field(default_factory=lambda: [(0, 0)])

    def __len__(self) -> int:
        return len(self.outcome_of)

    @property
    def explored(self) -> int:
        """The states from this one on have been found, but their transitions have not."""
        return self.milestones[-1][0]

    def mark_explored(self, states: int) -> None:
        self.milestones.append((states, len(self.rates)))

    @property
    def is_complete(self) -> bool:
        return 0 < self.explored == len(self)

    @cached_property
    def outcomes(self) -> list[int]:
        return sorted(set(self.outcome_of))

    @cached_property
    def column_of(self) -> list[int]:
        """For each state, the place of its outcome in `outcomes`."""
        columns = {outcome: column for column, outcome in enumerate(self.outcomes)}
        return list(map(columns.__getitem__, self.outcome_of))

    @cached_property
    def exit_rates(self) -> list[float]:
        exits = [0.0] * len(self)
        for source, rate in zip(self.sources, self.rates, strict=True):
            exits[source] += rate
        return exits

    @cached_property
    def uniform_rate(self) -> float:
        """Above every exit rate, by a margin that keeps the chance of staying put from losing its digits near 0."""
        return 1.05 * max(self.exit_rates)

    @cached_property
    def final_outcomes(self) -> set[int]:
        """The outcomes that can last for ever."""
        return {outcome for outcome, rate in zip(self.outcome_of, self.exit_rates, strict=True) if not rate}

    @cached_property
    def _sweep(self) -> tuple[list[float], list[int]]:
        leaving: list[list[int]] = [[] for _ in self.outcome_of]
        unswept = [0] * len(self)
        for transition, (source, target) in enumerate(zip(self.sources, self.targets, strict=True)):
            leaving[source].append(transition)
            unswept[target] += 1
        visits = [self.initial.get(state, 0.0) for state in range(len(self))]
        depths = [0] * len(self)
        ready = [state for state in self.initial if not unswept[state]]
        for state in ready:
            check_time()
            for transition in leaving[state]:
                target = self.targets[transition]
                visits[target] += visits[state] * (self.rates[transition] / self.exit_rates[state])
                unswept[target] -= 1
                if not unswept[target]:
                    # States become ready in order of depth, so the last source is the deepest.
                    depths[target] = depths[state] + 1
                    ready.append(target)
        return visits, depths

    @property
    def depths(self) -> list[int]:
        """For each state, the length of the longest path to it."""
        return self._sweep[1]

    @cached_property
    def depth(self) -> int:
        return max(self.depths)

    def final_distribution(self) -> list[float]:
        """The probability of each of `outcomes` in the end."""
        masses = [0.0] * len(self.outcomes)
        for column, visits, rate in zip(self.column_of, self._sweep[0], self.exit_rates, strict=True):
            if not rate:
                masses[column] += visits
        return masses

    def mean_time_unfailed(self) -> float:
        """The mean time until an output fails, which must be certain to happen."""
        states = zip(self.outcome_of, self._sweep[0], self.exit_rates, strict=True)
        return math.fsum(visits / rate for outcome, visits, rate in states if not outcome)

    def cut_off(self, most: int, outputs: int) -> ChainBuilder:
        """The first states alone. A state beyond them keeps only its outcome, marked with the bit after the outputs."""
        if not self.initial:
            return ChainBuilder([1 << outputs], {0: 1.0})
        explored, transitions = self.milestones[bisect_right(self.milestones, (most, math.inf)) - 1]
        beyond: dict[int, int] = {}

        def number(state: int) -> int:
            return state if state < explored else beyond.setdefault(self.outcome_of[state], explored + len(beyond))

        initial: dict[int, float] = {}
        for state, probability in self.initial.items():
            initial[number(state)] = initial.get(number(state), 0.0) + probability
        targets = array("i", map(number, self.targets[:transitions]))
        outcomes = self.outcome_of[:explored] + [outcome | 1 << outputs for outcome in beyond]
        return ChainBuilder(outcomes, initial, self.sources[:transitions], targets, self.rates[:transitions])
