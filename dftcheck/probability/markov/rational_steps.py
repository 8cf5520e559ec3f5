"""Implicit Padé steps (Moler and Van Loan 2003), for large stiff chains without cycles. They cost log(rate × time)."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Ctmc
from dftcheck.probability.markov.poisson import TINY
from dftcheck.probability.markov.uniformisation import Uniformisation
from dftcheck.runtime.budget import check_time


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

    def __init__(self, chain: Ctmc) -> None:
        self._chain, transitions = chain, chain.transitions
        self._poles, self._residues = _pade_fractions(6)
        self._depths = depths = np.array(chain.depths)
        order = np.lexsort((transitions.targets, depths[transitions.targets]))
        edges = np.searchsorted(depths[transitions.targets[order]], np.arange(1, depths.max() + 2))
        # For each depth: its states, where the transitions into each begin, and their sources and rates.
        self._layers = []
        for start, end in pairwise(edges):
            entering = order[start:end]
            states, firsts = np.unique(transitions.targets[entering], return_index=True)
            self._layers.append((states, firsts, transitions.sources[entering], transitions.weights[entering]))
        # The fast changes at the start are left to uniformisation.
        begin = (100 + 2 * chain.depth) / chain.uniform_rate
        start = Uniformisation(chain, TINY).advance(chain.initial[None], begin, self._NEGLIGIBLE * self._TOLERANCE)[0]
        # A time, the distribution then, and the highest that each state has been. Later calls resume from these.
        self._checkpoints = [(begin, start, np.maximum(start, self._NEGLIGIBLE))]
        self.error = self._TOLERANCE

    def at(self, times: Sequence[float]) -> list[list[float]]:
        """For each of these rising times, the probability of each outcome. Steps adapt to the error that they show."""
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
                    found.append(self._chain.by_outcome(np.maximum(reached, 0)[None])[0].tolist())
                now, vector, peaks = now + step, after, higher
                if now > 4 * self._checkpoints[-1][0]:
                    self._checkpoints.append((now, vector, peaks))
            step *= min(max(0.8 * (excess + 1e-12) ** (-1 / 12), 0.2), 4)
        return found

    def _advance(self, vector: Vector, step: float) -> Vector:
        """The distribution one step of this length later: for each pole, one triangular system is solved."""
        check_time()
        if step <= 0:
            return vector
        total = np.zeros_like(vector)
        layers = self._layers[self._depths[vector != 0].min() :]  # nothing flows into those before
        for pole, residue in zip(self._poles, self._residues, strict=True):
            inverse = 1 / (self._chain.exit_rates + pole / step)
            solved = vector * inverse / step
            for states, firsts, sources, rates in layers:
                solved[states] += np.add.reduceat(solved.take(sources) * rates, firsts) * inverse[states]
            total -= (residue * solved).real
        total[abs(total) < 1e-200] = 0  # subnormal numbers are very slow
        return total
