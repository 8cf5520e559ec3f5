"""Uniformisation (Jensen 1953): the distribution at a time, as a Poisson mixture of the steps of a discrete chain.

It only adds and multiplies positive numbers, so small probabilities keep their digits. Its cost grows with rate × time.
"""

import numpy as np

from dftcheck.probability.markov.arrays import Indices, Projection, Vector
from dftcheck.probability.markov.chain import Ctmc
from dftcheck.probability.markov.poisson import poisson_weights
from dftcheck.runtime.budget import Budget, check_time
from dftcheck.runtime.errors import OutOfEffort

_STEPS_IN_A_STRIDE = 500
# The fixed cost of a step, in transitions.
_COST_OF_A_STEP = 3000
_DEFAULT_TAIL = 1e-60


class Uniformisation:
    """Carries distributions of one chain forward in time. Its jumps are left to the caller."""

    name = "uniformisation"

    def __init__(self, chain: Ctmc, negligible: float, budget: Budget | None = None) -> None:
        """Probabilities below `negligible` become 0. Going over the budget raises `OutOfEffort`."""
        self.rate = chain.uniform_rate
        self._transitions, self._negligible, self._budget = chain.transitions, negligible, budget or Budget()
        divisor = self.rate or 1.0
        # A length of time that suits one call of `advance`.
        self.stride = _STEPS_IN_A_STRIDE / divisor
        self._chance_to_stay = 1 - chain.exit_rates / divisor
        self._chance_to_move = chain.transitions.weights / divisor
        self._step_cost = len(self._chance_to_move) + _COST_OF_A_STEP

    def step_weights(self, time: float, tail: float) -> tuple[int, list[float]]:
        """The fewest steps that matter by this time, and the chance of each count from there, but for `tail`."""
        if self.rate * time * self._step_cost > self._budget.left:
            states = len(self._chance_to_stay)
            raise OutOfEffort(f"a joint chain of {states:,} states takes more work than --max-states allows")
        return poisson_weights(self.rate * time, tail)

    def step(self, distribution: Vector) -> Vector:
        """The distribution after one step of the discrete chain."""
        check_time()
        self._budget.charge(self._step_cost)
        moving = distribution.take(self._transitions.sources) * self._chance_to_move
        after = distribution * self._chance_to_stay + np.bincount(self._transitions.targets, moving, len(distribution))
        after[after < self._negligible] = 0  # subnormal numbers are very slow
        return after

    def advance(self, rows: Vector, time: float, tail: float = _DEFAULT_TAIL) -> Vector:
        """Return the state probabilities after `time`, for each starting distribution in `rows`."""
        totals = np.zeros_like(rows)
        for distribution, total in zip(rows, totals, strict=True):
            first, weights = self.step_weights(time, tail)
            for _ in range(first):
                distribution = self.step(distribution)
            for weight in weights:
                total += weight * distribution
                distribution = self.step(distribution)
        return totals

    def observe(self, rows: Vector, row_of_time: Indices, times: Vector, project: Projection) -> Vector:
        """The projected distribution after each of the times, each from its own starting distribution in `rows`."""
        found = np.empty((len(times), project(rows[:1]).shape[1]))
        for row in np.unique(row_of_time):
            history = StepHistory(self, rows[row], project)
            for index in np.flatnonzero(row_of_time == row):
                found[index] = history.at(times[index], _DEFAULT_TAIL)
        return found


class StepHistory:
    """The projection of one starting distribution after 0, 1, 2, … steps. It is kept, so further times cost little."""

    def __init__(self, solver: Uniformisation, start: Vector, project: Projection) -> None:
        self._solver, self._latest, self._project = solver, start, project
        self._table = project(start[None])
        self.length = 1

    def _first_steps(self, count: int) -> Vector:
        """A row for each of the first so many steps, taking further steps where needed."""
        if count > len(self._table):
            self._table = np.vstack([self._table, np.empty((max(count - len(self._table), self.length), self._width))])
        while self.length < count:
            self._latest = self._solver.step(self._latest)
            self._table[self.length] = self._project(self._latest[None])[0]
            self.length += 1
        return self._table[:count]

    @property
    def _width(self) -> int:
        return int(self._table.shape[1])

    def at(self, time: float, tail: float) -> Vector:
        """The projection at a time. The counts of steps that are left out have a probability below `tail`."""
        check_time()
        first, weights = self._solver.step_weights(time, tail)
        return np.asarray(np.array(weights) @ self._first_steps(first + len(weights))[first:])

    def at_earlier_times(self, times: Vector) -> Vector:
        """A row for each time, from the steps taken so far. They must suffice, and be too few to underflow exp(−n)."""
        means = self._solver.rate * times[:, None]
        ratios = np.hstack([np.exp(-means), means / np.arange(1, self.length)])
        return np.asarray(np.cumprod(ratios, axis=1) @ self._table[: self.length])
