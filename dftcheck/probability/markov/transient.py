"""Transient analysis of a CTMC: by uniformisation (Jensen 1953) or, where that costs more, by a stiff method."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from operator import mul
from typing import Protocol

from dftcheck.probability.markov.builder import ChainBuilder
from dftcheck.probability.markov.poisson import TINY, poisson_weights
from dftcheck.runtime.budget import check_time

_TRUNCATION = 1e-14
_ROUNDING_PER_STEP = 4 * sys.float_info.epsilon
# Up to this many multiplications, plain Python is done before numpy has been imported.
_MOST_PLAIN_WORK = 400_000
_FEWEST_STEPS = 30
# Over more steps, the Poisson weight of the first could underflow.
_FEWEST_VALUES_AT_ONCE, _MOST_STEPS_AT_ONCE = 2000, 600
_MOST_DENSE_STATES = 400


class Solver(Protocol):
    name: str

    @property
    def error(self) -> float:
        """Of every value given so far, relative to that value."""

    def at(self, times: Sequence[float]) -> list[list[float]]:
        """For each of these times, in rising order, the probability of each of the chain's outcomes."""


class Transient:
    """Keeps its work, so that further times cost little."""

    def __init__(self, chain: ChainBuilder) -> None:
        self.chain = chain
        self.used: dict[str, Solver] = {}

    @property
    def error(self) -> float:
        return max((solver.error for solver in self.used.values()), default=0.0)

    def at(self, times: Sequence[float]) -> list[list[float]]:
        """For each time, the probability of each of the chain's outcomes."""
        early = sorted({time for time in times if self._is_affordable(time * self._uniform.rate)})
        late = sorted(set(times).difference(early))
        found = self._solve(self._uniform, early) if early else {}
        if late:
            found |= self._solve(self._stiff, late)
        return [found[time] for time in times]

    def _solve(self, solver: Solver, times: list[float]) -> dict[float, list[float]]:
        self.used[solver.name] = solver
        return dict(zip(times, solver.at(times), strict=True))

    def _is_affordable(self, steps: float) -> bool:
        """Whether so many steps of uniformisation cost less than a method for stiff chains."""
        if len(self.chain) <= _MOST_DENSE_STATES:
            return steps <= 1000 + 10 * len(self.chain)
        return steps <= 10_000 or steps <= 10_000 + 3 * self.chain.depth

    @cached_property
    def _uniform(self) -> Uniformisation:
        return Uniformisation(self.chain)

    @cached_property
    def _stiff(self) -> Solver:
        from dftcheck.probability.markov.rational_steps import RationalSteps, Squaring

        return Squaring(self.chain) if len(self.chain) <= _MOST_DENSE_STATES else RationalSteps(self.chain)


class Uniformisation:
    """A Poisson mixture of the steps of a discrete chain. It only adds and multiplies positive numbers."""

    name = "uniformisation"

    def __init__(self, chain: ChainBuilder) -> None:
        self.rate = chain.uniform_rate
        self._walk = self._steps(chain)
        # For each outcome, its probability after 0, 1, 2, … steps.
        self._history: list[list[float]] = [[] for _ in chain.outcomes]

    @property
    def error(self) -> float:
        return _TRUNCATION + _ROUNDING_PER_STEP * len(self._history[0])

    def at(self, times: Sequence[float]) -> list[list[float]]:
        # Later steps have a larger share of each outcome the later the time, so the last time needs the most.
        last = self._at(times[-1])
        if len(times) * len(last) >= _FEWEST_VALUES_AT_ONCE and len(self._history[0]) <= _MOST_STEPS_AT_ONCE:
            return self._at_once(times)
        return [*map(self._at, times[:-1]), last]

    def _at_once(self, times: Sequence[float]) -> list[list[float]]:
        import numpy as np

        means = self.rate * np.array(times)[:, None]
        ratios = np.hstack([np.exp(-means), means / np.arange(1, len(self._history[0]))])
        masses: list[list[float]] = (np.cumprod(ratios, axis=1) @ np.array(self._history).T).tolist()
        return masses

    def _at(self, time: float) -> list[float]:
        cutoff = 1e-25
        while True:
            masses = self._mixture(*poisson_weights(self.rate * time, cutoff))
            needed = max(_TRUNCATION * min(masses), TINY)
            if cutoff <= needed:
                return masses
            cutoff = needed if min(masses) else max(cutoff * cutoff, TINY)

    def _mixture(self, first: int, weights: list[float]) -> list[float]:
        check_time()
        end = first + len(weights)
        for masses in islice(self._walk, max(end - len(self._history[0]), 0)):
            check_time()
            for history, mass in zip(self._history, masses, strict=True):
                history.append(mass)
        return [sum(map(mul, weights, history[first:end])) for history in self._history]

    def _steps(self, chain: ChainBuilder) -> Iterator[list[float]]:
        rate = self.rate or math.inf
        vector = [chain.initial.get(state, 0.0) for state in range(len(chain))]
        plain_steps = _MOST_PLAIN_WORK // (len(chain.rates) + 2 * len(chain))
        if plain_steps >= _FEWEST_STEPS:
            staying = [1 - exit_rate / rate for exit_rate in chain.exit_rates]
            moves = list(zip(chain.sources, chain.targets, [own / rate for own in chain.rates], strict=True))
            for _ in range(plain_steps):
                masses = [0.0] * len(chain.outcomes)
                for column, mass in zip(chain.column_of, vector, strict=True):
                    masses[column] += mass
                yield masses
                before, vector = vector, list(map(mul, vector, staying))
                for source, target, probability in moves:
                    vector[target] += before[source] * probability
        from dftcheck.probability.markov.arrays import CtmcArrays

        arrays = CtmcArrays(chain)
        yield from map(arrays.by_outcome, arrays.walk(vector, rate))
