"""The outcomes of a chain without cycles or jumps over time, by the cheapest solver for each time."""

import math
import sys
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from dftcheck.probability.markov.chain import Ctmc
from dftcheck.probability.markov.poisson import TINY
from dftcheck.probability.markov.rational_steps import RationalSteps
from dftcheck.probability.markov.squaring import Squaring
from dftcheck.probability.markov.uniformisation import StepHistory, Uniformisation
from dftcheck.runtime.errors import InternalFault

# The series of uniformisation is cut where the rest is below this share of the least likely outcome.
_TRUNCATION = 1e-14
_ROUNDING_PER_STEP = 4 * sys.float_info.epsilon
_FEWEST_VALUES_AT_ONCE = 200
# Over more steps, the Poisson weight of the first could underflow.
_MOST_STEPS_AT_ONCE = 600
_MOST_STATES_FOR_SQUARING = 400


class Transient:
    """Solves a chain without maintenance, and keeps its work. `ScheduledTransient` solves any chain.

    Without cycles there are more accurate and faster ways to reach late times. Those check that there are none.
    """

    def __init__(self, chain: Ctmc) -> None:
        if chain.jumps:
            raise InternalFault("a method for chains without maintenance was given one with jumps")
        self.chain = chain
        # The methods used so far, each with the largest relative error of what it gave.
        self.errors: dict[str, float] = {}

    def at(self, times: Sequence[float]) -> list[list[float]]:
        """The probability of each of the chain's outcomes, at each time."""
        early = sorted({time for time in times if self._suits_uniformisation(time)})
        late = sorted(set(times).difference(early))
        found = dict(zip(early, self._by_uniformisation(early), strict=True)) if early else {}
        if late:
            is_small = len(self.chain) <= _MOST_STATES_FOR_SQUARING
            found |= zip(late, self._by_squaring(late) if is_small else self._by_rational_steps(late), strict=True)
        return [found[time] for time in times]

    def _suits_uniformisation(self, time: float) -> bool:
        """Whether uniformisation reaches this time at less cost than a method for stiff chains."""
        steps = time * self.chain.uniform_rate
        if len(self.chain) <= _MOST_STATES_FOR_SQUARING:
            return steps <= 1000 + 10 * len(self.chain)
        return steps <= 10_000 or steps <= 10_000 + 3 * self.chain.depth

    def _record(self, method: str, error: float) -> None:
        self.errors[method] = max(self.errors.get(method, 0.0), error)

    @cached_property
    def _history(self) -> StepHistory:
        return StepHistory(Uniformisation(self.chain, TINY), self.chain.initial, self.chain.by_outcome)

    def _by_uniformisation(self, times: list[float]) -> list[list[float]]:
        """The probability of each outcome at these rising times, from the steps of the uniformised chain."""
        # The last time needs the most steps, so after it the history suffices for all the others.
        last = self._to_full_accuracy(times[-1])
        found: list[list[float]]
        if len(times) * len(last) >= _FEWEST_VALUES_AT_ONCE and self._history.length <= _MOST_STEPS_AT_ONCE:
            found = self._history.at_earlier_times(np.array(times)).tolist()
        else:
            found = [*map(self._to_full_accuracy, times[:-1]), last]
        self._record(Uniformisation.name, _TRUNCATION + _ROUNDING_PER_STEP * self._history.length)
        return found

    def _to_full_accuracy(self, time: float) -> list[float]:
        """Uniformise, leaving out an ever smaller tail until it is negligible beside the least likely outcome."""
        tail = 1e-25
        while True:
            probabilities: list[float] = self._history.at(time, tail).tolist()
            allowed = max(_TRUNCATION * min(probabilities), TINY)
            if tail <= allowed:
                return probabilities
            tail = allowed if min(probabilities) else max(tail * tail, TINY)

    def _by_squaring(self, times: list[float]) -> list[list[float]]:
        """The probability of each outcome at these rising times, by squaring a dense matrix."""
        chain, depth = self.chain, self.chain.depth
        # The matrices are not kept, since a model may have hundreds of chains.
        solver = Squaring(chain, TINY, is_acyclic=True)
        found = solver.observe(chain.initial[None], np.zeros(len(times), np.intp), np.array(times), chain.by_outcome)
        squarings = math.frexp(times[-1])[1] - math.frexp(solver.stride)[1] + 1
        self._record(Squaring.name, _ROUNDING_PER_STEP * (depth + 1) * (squarings + 25))
        return list(found.tolist())

    @cached_property
    def _rational_steps(self) -> RationalSteps:
        return RationalSteps(self.chain)

    def _by_rational_steps(self, times: list[float]) -> list[list[float]]:
        self._record(RationalSteps.name, self._rational_steps.error)
        return self._rational_steps.at(times)
