"""Implicit Padé steps (Moler and Van Loan 2003), for large stiff chains without cycles. They cost log(rate × time)."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Ctmc, Indices
from dftcheck.probability.markov.poisson import TINY
from dftcheck.probability.markov.uniformisation import Uniformisation
from dftcheck.runtime.budget import check_time


def _pade_fractions(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Partial fractions for exp(x), which is about the real part of the sum of weight / (x − pole).

    Returns the poles and the weights, for the (degree − 1, degree) Padé approximation. Its poles come in conjugate
    pairs, so only one of each pair is given, with twice its residue as the weight.
    """

    def polynomial(own_degree: int, sign: int) -> np.polynomial.Polynomial:
        return np.polynomial.Polynomial(
            [sign**k * math.comb(own_degree, k) / math.perm(2 * degree - 1, k) for k in range(own_degree + 1)]
        )

    numerator, denominator = polynomial(degree - 1, 1), polynomial(degree, -1)
    slope = denominator.deriv()
    poles = denominator.roots()
    poles = poles[poles.imag > 0]
    poles = poles - denominator(poles) / slope(poles)  # one step of Newton's method, for the last digits
    weights = 2 * numerator(poles) / slope(poles)
    # With exp(0) exactly 1, a step neither makes nor loses probability.
    value_at_zero = (weights / -poles).sum().real
    return poles, weights / value_at_zero


class _Layer(NamedTuple):
    """The states at one depth of a chain without cycles, and the transitions into them, sorted by their target."""

    states: Indices
    # For each state, the position of its first transition in `sources` and `rates`.
    firsts: Indices
    sources: Indices
    rates: Vector


def _layers_of(chain: Ctmc, depths: Indices) -> list[_Layer]:
    """The layers of a chain from depth 1 on. Transitions into a layer come only from earlier ones."""
    transitions = chain.transitions
    order = np.lexsort((transitions.targets, depths[transitions.targets]))
    edges = np.searchsorted(depths[transitions.targets[order]], np.arange(1, depths.max() + 2))
    layers = []
    for start, end in pairwise(edges):
        entering = order[start:end]
        states, firsts = np.unique(transitions.targets[entering], return_index=True)
        layers.append(_Layer(states, firsts, transitions.sources[entering], transitions.weights[entering]))
    return layers


class _Checkpoint(NamedTuple):
    """A time from which the solution can be resumed."""

    time: float
    distribution: Vector
    # The highest probability that each state has had so far. Its error is measured against that.
    peaks: Vector


class RationalSteps:
    """Implicit steps of order 11, which grow with time. Without cycles, solving for one is a sweep in order of depth.

    Each step is checked against two of half the length, so the error is an estimate and not a proof.
    """

    name = "rational steps"
    _TOLERANCE = 1e-9
    _NEGLIGIBLE = 1e-30

    def __init__(self, chain: Ctmc) -> None:
        self._chain = chain
        self._poles, self._residues = _pade_fractions(6)
        self._depths = np.array(chain.depths)
        self._layers = _layers_of(chain, self._depths)
        # The fast changes at the start are left to uniformisation.
        begin = (100 + 2 * chain.depth) / chain.uniform_rate
        start = Uniformisation(chain, TINY).advance(chain.initial[None], begin, self._NEGLIGIBLE * self._TOLERANCE)[0]
        self._checkpoints = [_Checkpoint(begin, start, np.maximum(start, self._NEGLIGIBLE))]
        self.error = self._TOLERANCE

    def at(self, times: Sequence[float]) -> list[list[float]]:
        """The probability of each outcome at each of these rising times. Steps adapt to the error that they show."""
        latest_usable = bisect_right(self._checkpoints, times[0], key=lambda checkpoint: checkpoint.time) - 1
        now, distribution, peaks = self._checkpoints[latest_usable]
        step = now / 8
        results: list[list[float]] = []
        while len(results) < len(times):
            step = min(step, times[-1] - now)
            in_two_halves = self._advance(self._advance(distribution, step / 2), step / 2)
            in_one_step = self._advance(distribution, step)
            new_peaks = np.maximum(peaks, in_two_halves)
            error_ratio = float((abs(in_two_halves - in_one_step) / new_peaks).max()) / self._TOLERANCE
            if error_ratio <= 1:
                for time in times[len(results) :]:
                    if time - now > step:
                        break
                    at_time = in_two_halves if time - now == step else self._advance(distribution, time - now)
                    results.append(self._chain.by_outcome(np.maximum(at_time, 0)[None])[0].tolist())
                now, distribution, peaks = now + step, in_two_halves, new_peaks
                if now > 4 * self._checkpoints[-1].time:
                    self._checkpoints.append(_Checkpoint(now, distribution, peaks))
            # The error grows with the 12th power of the step. Aim a little below the tolerance, and never change much.
            factor = 0.8 * (error_ratio + 1e-12) ** (-1 / 12)
            step *= min(max(factor, 0.2), 4)
        return results

    def _advance(self, vector: Vector, step: float) -> Vector:
        """The distribution one step of this length later: for each pole, one triangular system is solved."""
        check_time()
        if step <= 0:
            return vector
        total = np.zeros_like(vector)
        first_occupied_depth = self._depths[vector != 0].min()
        layers = self._layers[first_occupied_depth:]  # nothing flows into the earlier ones
        for pole, residue in zip(self._poles, self._residues, strict=True):
            inverse = 1 / (self._chain.exit_rates + pole / step)
            solved = vector * inverse / step
            for states, firsts, sources, rates in layers:
                solved[states] += np.add.reduceat(solved.take(sources) * rates, firsts) * inverse[states]
            total -= (residue * solved).real
        total[abs(total) < 1e-200] = 0  # subnormal numbers are very slow
        return total
