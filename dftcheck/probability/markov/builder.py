"""A chain while its states are being explored. Exploring may stop at any moment, and still give a usable chain."""

from __future__ import annotations

import math
from array import array
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dftcheck.probability.markov.chain import Ctmc, Transitions
from dftcheck.probability.markov.schedules import Schedule

# Is told how many states an exploration has found so far and about how many bytes they take. Says whether to go on.
Allowance = Callable[[int, int], bool]


@dataclass(eq=False)
class ChainBuilder:
    """The states and transitions found so far. States are numbered from 0, in the order that they were found."""

    # For each state, its outcome: the outputs that have failed, one bit each.
    outcome_of: list[int] = field(default_factory=list)
    initial: dict[int, float] = field(default_factory=dict)
    sources: array[int] = field(default_factory=lambda: array("i"))
    targets: array[int] = field(default_factory=lambda: array("i"))
    rates: array[float] = field(default_factory=lambda: array("d"))
    # For the schedules that visit at one instant, the state to which they take each explored state.
    after_visit: dict[tuple[Schedule, ...], list[int]] = field(default_factory=dict)
    # The points at which the chain can be truncated: the number of explored states, and of their transitions.
    milestones: list[tuple[int, int]] = field(default_factory=lambda: [(0, 0)])

    def __len__(self) -> int:
        return len(self.outcome_of)

    @property
    def explored(self) -> int:
        """How many states have all their transitions. Later ones have been found, but their transitions have not."""
        return self.milestones[-1][0]

    def mark_explored(self, states: int) -> None:
        """Record that the first so many states now have all their transitions."""
        self.milestones.append((states, len(self.rates)))

    @property
    def is_complete(self) -> bool:
        """Whether every state that can be reached has been explored."""
        return 0 < self.explored == len(self)

    def build(self) -> Ctmc:
        """The chain as it stands, ready to be solved."""
        initial = np.zeros(len(self))
        initial[list(self.initial)] = list(self.initial.values())
        sources, targets = np.array(self.sources, dtype=np.intp), np.array(self.targets, dtype=np.intp)
        jumps = {
            together: Transitions(np.arange(len(after)), np.array(after, dtype=np.intp), np.ones(len(after)))
            for together, after in self.after_visit.items()
        }
        return Ctmc(self.outcome_of, initial, Transitions(sources, targets, np.array(self.rates)), jumps)

    def truncated(self, most_states: int, output_count: int) -> Ctmc:
        """The chain of at most so many of the first explored states.

        Any state beyond them is absorbing and keeps only its outcome, marked by the bit after those of the outputs.
        """
        unexplored_mark = 1 << output_count
        if not self.initial:
            return ChainBuilder([unexplored_mark], {0: 1.0}).build()
        kept, transitions = self.milestones[bisect_right(self.milestones, (most_states, math.inf)) - 1]
        beyond: dict[int, int] = {}

        def new_number(state: int) -> int:
            return state if state < kept else beyond.setdefault(self.outcome_of[state], kept + len(beyond))

        initial: dict[int, float] = {}
        for state, probability in self.initial.items():
            initial[new_number(state)] = initial.get(new_number(state), 0.0) + probability
        targets = array("i", map(new_number, self.targets[:transitions]))
        outcomes = self.outcome_of[:kept] + [outcome | unexplored_mark for outcome in beyond]
        return ChainBuilder(outcomes, initial, self.sources[:transitions], targets, self.rates[:transitions]).build()
