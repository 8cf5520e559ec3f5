"""Scaling and squaring (Moler and Van Loan 2003), for small chains. Its cost grows with the logarithm of rate × time.

Nothing is subtracted, so small probabilities keep their digits. Each row of a matrix is one distribution over states.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from dftcheck.probability.markov.arrays import Indices, Projection, Vector
from dftcheck.probability.markov.chain import Ctmc
from dftcheck.runtime.budget import check_time

# So many doublings lead from the smallest float to beyond the largest.
_MOST_SQUARINGS = 1100
_MOST_ARRAY_ENTRIES = 2_000_000
_MOST_MATRICES_KEPT = 32


class MatrixPowers:
    """The powers of a stochastic matrix, by repeated squaring."""

    def __init__(
        self, matrix: Vector, negligible: float, exact_diagonal: Callable[[int], Vector] | None = None
    ) -> None:
        """Entries below `negligible` become 0. `exact_diagonal` gives the diagonal after so many squarings."""
        self._negligible, self._exact_diagonal = negligible, exact_diagonal
        self._squares, self._has_converged = [self._corrected(matrix, 0)], False

    def _corrected(self, matrix: Vector, squarings: int) -> Vector:
        """Reset the diagonal, or else the sums of the rows. Rounding errors would otherwise double with each square."""
        matrix[matrix < self._negligible] = 0
        if self._exact_diagonal:
            np.fill_diagonal(matrix, self._exact_diagonal(squarings))
        else:
            matrix /= matrix.sum(axis=1, keepdims=True)
        return matrix

    def _squared(self, squarings: int) -> Vector:
        """The matrix to the power 2 ** squarings."""
        while squarings >= len(self._squares) and not self._has_converged:
            check_time()
            last = self._squares[-1]
            square = self._corrected(last @ last, len(self._squares))
            self._squares.append(square)
            self._has_converged = bool((abs(square - last) <= 1e-13 * last).all())
        return self._squares[min(squarings, len(self._squares) - 1)]

    def after(self, rows: Vector, amounts: Vector, unit: float = 1.0) -> Vector:
        """Multiply each row by the matrix once for each whole `unit` in its amount. The unit is a power of 2."""
        rows = np.array(np.broadcast_to(rows, (len(amounts), rows.shape[-1])))
        largest, squarings = float(amounts.max(initial=0)), 0
        while unit <= largest:
            has_this_bit = np.fmod(amounts, 2 * unit) >= unit
            rows[has_this_bit] = rows[has_this_bit] @ self._squared(squarings)
            unit, squarings = 2 * unit, squarings + 1
        return rows

    def limit(self, row: Vector) -> Vector:
        """The distribution after endless steps from this one."""
        return row @ self._squared(_MOST_SQUARINGS)

    def expected_visits(self, row: Vector, absorbing: int) -> Vector:
        """The expected number of steps spent in each state before one of the first `absorbing` states is reached."""
        for squarings in range(_MOST_SQUARINGS):
            power = self._squared(squarings)
            if not power[absorbing:, absorbing:].any():
                break
            row = row + row @ power
            row[:absorbing] = 0
        return row


def _chances_to_stay(hazards: Vector, squarings: int) -> Vector:
    """The chance of not leaving each state in 2 ** squarings strides, given its exit rate × one stride."""
    with np.errstate(over="ignore"):
        return np.exp(-np.ldexp(hazards, squarings))


class Squaring:
    """Carries distributions of one small chain forward in time. Its jumps are left to the caller."""

    name = "squaring"

    def __init__(self, chain: Ctmc, negligible: float, *, is_acyclic: bool = False) -> None:
        """Probabilities below `negligible` become 0. Without cycles, the chance to stay in a state is known exactly."""
        self._rate, self._negligible = chain.uniform_rate or 1.0, negligible
        # The time of the first matrix: a power of 2, in which at most one step is expected.
        self.stride = math.ldexp(1, -math.frexp(self._rate)[1])
        sources, targets, rates = chain.transitions
        self._one_step = np.diag(1 - chain.exit_rates / self._rate)
        np.add.at(self._one_step, (sources, targets), rates / self._rate)
        first = self._after_short_times(np.eye(len(chain)), np.full(len(chain), self.stride))
        exact_diagonal = partial(_chances_to_stay, chain.exit_rates * self.stride) if is_acyclic else None
        self.powers = MatrixPowers(first, negligible, exact_diagonal)
        self._matrices: dict[float, Vector] = {}

    def _after_short_times(self, rows: Vector, times: Vector) -> Vector:
        """Each row after its own time of at most `stride`, by the Taylor series of the matrix exponential."""
        means = (self._rate * times)[:, None]
        term: Vector = rows * np.exp(-means)
        total, count = term.copy(), 0
        while (term > 1e-17 * total + self._negligible).any():
            check_time()
            count += 1
            term = term @ self._one_step * (means / count)
            total += term
        return total

    def _after_times(self, rows: Vector, times: Vector) -> Vector:
        return self.powers.after(self._after_short_times(rows, np.fmod(times, self.stride)), times, self.stride)

    def _matrix_for(self, time: float) -> Vector:
        """The matrix of transition probabilities over this time. The latest few are kept."""
        if time not in self._matrices:
            if len(self._matrices) == _MOST_MATRICES_KEPT:
                del self._matrices[next(iter(self._matrices))]
            size = len(self._one_step)
            self._matrices[time] = self._after_times(np.eye(size), np.full(size, time))
        return self._matrices[time]

    def advance(self, rows: Vector, time: float) -> Vector:
        """Return the state probabilities after `time`, for each starting distribution in `rows`."""
        return rows @ self._matrix_for(time) if time else rows

    def observe(self, rows: Vector, row_of_time: Indices, times: Vector, project: Projection) -> Vector:
        """The projected distribution after each of the times, each from its own starting distribution in `rows`."""
        size = max(_MOST_ARRAY_ENTRIES // rows.shape[1], 1)
        batches = (slice(start, start + size) for start in range(0, len(times), size))
        return np.vstack([project(self._after_times(rows[row_of_time[batch]], times[batch])) for batch in batches])
