"""Stiff CTMCs: scaling and squaring, and Padé steps (Moler and Van Loan 2003). Both cost log(rate × time)."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import islice, pairwise

import numpy as np

from dftcheck.probability.markov.arrays import CtmcArrays, Vector
from dftcheck.probability.markov.builder import ChainBuilder
from dftcheck.probability.markov.poisson import TINY, poisson_weights
from dftcheck.runtime.budget import check_time


def _uniformised(arrays: CtmcArrays, rate: float, time: float, cutoff: float) -> Vector:
    first, weights = poisson_weights(rate * time, cutoff)
    total = np.zeros_like(arrays.initial)
    for weight, vector in zip(weights, islice(arrays.walk(arrays.initial, rate), first, None), strict=False):
        check_time()
        total += weight * vector
    return total


class Squaring:
    """Dense matrices for the steps h, 2h, 4h, …, each the square of the last. A time is a sum of such steps.

    Nothing is subtracted. The diagonal is known exactly and set afresh, so rounding errors add up and never double.
    """

    name = "squaring"

    def __init__(self, chain: ChainBuilder) -> None:
        self._arrays = arrays = CtmcArrays(chain)
        self._rate = chain.uniform_rate
        self._depth = chain.depth
        self._exponent = -math.frexp(self._rate)[1]  # the shortest step is 2 to this power
        self._jumps = np.diag(1 - arrays.exit_rates / self._rate)
        np.add.at(self._jumps, (arrays.sources, arrays.targets), arrays.rates / self._rate)
        self.error = 0.0

    def at(self, times: Sequence[float]) -> list[list[float]]:
        step = math.ldexp(1, self._exponent)
        remaining = np.array(times)
        vectors = self._briefly(np.tile(self._arrays.initial, (len(times), 1)), np.fmod(remaining, step))
        matrix = self._briefly(np.eye(len(self._jumps)), np.full(len(self._jumps), step))
        squarings = 0
        while step <= times[-1]:
            check_time()
            with np.errstate(over="ignore"):
                np.fill_diagonal(matrix, np.exp(-self._arrays.exit_rates * step))
            matrix[matrix < TINY] = 0
            due = np.fmod(remaining, 2 * step) >= step
            vectors[due] = vectors[due] @ matrix
            matrix, step, squarings = matrix @ matrix, 2 * step, squarings + 1
        self.error = max(self.error, 4 * math.ulp(1) * (self._depth + 1) * (squarings + 25))
        return [self._arrays.by_outcome(vector) for vector in vectors]

    def _briefly(self, rows: Vector, times: Vector) -> Vector:
        """Each row after its own time, in which at most one jump is expected."""
        means = (self._rate * times)[:, None]
        term = rows * np.exp(-means)
        total = term.copy()
        # A path of k moves first shows in term k, and 20 terms later what is left of it is below 1/20! of that.
        for count in range(1, min(self._depth, 170) + 21):
            check_time()
            term = term @ self._jumps * (means / count)
            total += term
        return total


def _pade_fractions(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """The poles above the real axis, and twice their residues, of the (degree − 1, degree) Padé form of exp."""

    def polynomial(own: int, sign: int) -> np.polynomial.Polynomial:
        return np.polynomial.Polynomial(
            [sign**k * math.comb(own, k) / math.perm(2 * degree - 1, k) for k in range(own + 1)]
        )

    numerator, denominator = polynomial(degree - 1, 1), polynomial(degree, -1)
    poles = denominator.roots()
    poles = poles[poles.imag > 0]
    poles = poles - denominator(poles) / denominator.deriv()(poles)
    residues = 2 * numerator(poles) / denominator.deriv()(poles)
    return poles, residues / (residues / -poles).sum().real


class RationalSteps:
    """Implicit steps of order 11, which grow with time. Without cycles, solving for one is a sweep in order of depth.

    Each step is checked against two of half the length, so the error is an estimate and not a proof.
    """

    name = "rational steps"
    _TOLERANCE = 1e-9
    _NEGLIGIBLE = 1e-30

    def __init__(self, chain: ChainBuilder) -> None:
        self._arrays = arrays = CtmcArrays(chain)
        self._poles, self._residues = _pade_fractions(6)
        self._depths = depths = np.array(chain.depths)
        order = np.lexsort((arrays.targets, depths[arrays.targets]))
        edges = np.searchsorted(depths[arrays.targets[order]], np.arange(1, depths.max() + 2))
        self._layers = []
        for start, end in pairwise(edges):
            entering = order[start:end]
            states, firsts = np.unique(arrays.targets[entering], return_index=True)
            self._layers.append((states, firsts, arrays.sources[entering], arrays.rates[entering]))
        rate = chain.uniform_rate
        begin = (100 + 2 * chain.depth) / rate
        start = _uniformised(arrays, rate, begin, self._NEGLIGIBLE * self._TOLERANCE)
        # A time, the distribution then, and the highest that each state has been. Later calls resume from these.
        self._checkpoints = [(begin, start, np.maximum(start, self._NEGLIGIBLE))]
        self.error = self._TOLERANCE

    def at(self, times: Sequence[float]) -> list[list[float]]:
        now, vector, peaks = self._checkpoints[bisect_right(self._checkpoints, times[0], key=lambda c: c[0]) - 1]
        step = now / 8
        found: list[list[float]] = []
        while len(found) < len(times):
            step = min(step, times[-1] - now)
            after = self._advance(self._advance(vector, step / 2), step / 2)
            higher = np.maximum(peaks, after)
            excess = float((abs(after - self._advance(vector, step)) / higher).max()) / self._TOLERANCE
            if excess <= 1:
                for time in times[len(found) :]:
                    if time - now > step:
                        break
                    reached = after if time - now == step else self._advance(vector, time - now)
                    found.append(self._arrays.by_outcome(np.maximum(reached, 0)))
                now, vector, peaks = now + step, after, higher
                if now > 4 * self._checkpoints[-1][0]:
                    self._checkpoints.append((now, vector, peaks))
            step *= min(max(0.8 * (excess + 1e-12) ** (-1 / 12), 0.2), 4)
        return found

    def _advance(self, vector: Vector, step: float) -> Vector:
        check_time()
        if step <= 0:
            return vector
        total = np.zeros_like(vector)
        layers = self._layers[self._depths[vector != 0].min() :]  # nothing flows into those before
        for pole, residue in zip(self._poles, self._residues, strict=True):
            inverse = 1 / (self._arrays.exit_rates + pole / step)
            solved = vector * inverse / step
            for states, firsts, sources, rates in layers:
                solved[states] += np.add.reduceat(solved.take(sources) * rates, firsts) * inverse[states]
            total -= (residue * solved).real
        total[abs(total) < 1e-200] = 0  # subnormal numbers are very slow
        return total
