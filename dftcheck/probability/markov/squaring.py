"""Carrying distributions forward in a chain with cycles. Nothing is subtracted, so small ones keep their digits.

Each row of a matrix is one distribution over the states.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Ctmc, Indices, Transitions
from dftcheck.probability.markov.poisson import poisson_weights
from dftcheck.runtime.budget import Budget, check_time
from dftcheck.runtime.errors import OutOfEffort

# From distributions to what is wanted of each. It must be linear.
View = Callable[[Vector], Vector]

# Products of anything smaller would be subnormal numbers, which are very slow.
_NEGLIGIBLE = 1e-150
_MOST_SQUARINGS = 1100
_STEPS_IN_SPAN = 500
_COST_OF_A_STEP = 3000


def _normalised(matrix: Vector) -> Vector:
    """Rows that add up to 1 again, or their rounding errors would double with each squaring."""
    matrix[matrix < _NEGLIGIBLE] = 0
    matrix /= matrix.sum(axis=1, keepdims=True)
    return matrix


class Powers:
    """The powers of a stochastic matrix, by repeated squaring (Moler and Van Loan 2003)."""

    def __init__(self, matrix: Vector) -> None:
        self._squares, self._has_settled = [_normalised(matrix)], False

    def _square(self, times: int) -> Vector:
        while times >= len(self._squares) and not self._has_settled:
            check_time()
            last = self._squares[-1]
            self._squares.append(square := _normalised(last @ last))
            self._has_settled = bool((abs(square - last) <= 1e-13 * last).all())
        return self._squares[min(times, len(self._squares) - 1)]

    def after(self, rows: Vector, counts: Vector) -> Vector:
        """Each row times its own power."""
        rows = np.array(np.broadcast_to(rows, (len(counts), rows.shape[-1])))
        for bit in range(math.frexp(counts.max(initial=0))[1]):
            due = np.fmod(np.floor(np.ldexp(counts, -bit)), 2) == 1
            rows[due] = rows[due] @ self._square(bit)
        return rows

    def limit(self, row: Vector) -> Vector:
        return row @ self._square(_MOST_SQUARINGS)

    def total(self, row: Vector, ends: int) -> Vector:
        """The sum over all powers, but for the first states, which every other must lead to."""
        for bit in range(_MOST_SQUARINGS):
            if not self._square(bit)[ends:, ends:].any():
                break
            row = row + row @ self._square(bit)
            row[:ends] = 0
        return row


class Orbit:
    """The same for a large chain, a step at a time, until the shape settles (a quasi-stationary distribution).

    From then on each step takes the same share of what is left to the chain's ends. It starts from one distribution.
    """

    def __init__(self, step: Callable[[Vector], Vector], start: Vector, ends: int) -> None:
        self._step, self._ends, self._rows = step, ends, [start]
        # Once it has settled, the share that a step takes to each end.
        self._losses: Vector | None = None

    def _extend(self, count: float) -> None:
        rows, ends = self._rows, self._ends
        while len(rows) <= count and self._losses is None:
            left = rows[-1].copy()
            left[:ends] = 0
            rows.append(row := self._step(left))
            losses = row[:ends] / (left.sum() or 1)
            row[:ends] += rows[-2][:ends]
            now, then = (own[ends:] / (own[ends:].sum() or 1) for own in (row, rows[(len(rows) - 1) // 2]))
            if (abs(now - then) <= 1e-11 * now + 1e-60).all() or not now.any():
                self._losses = losses

    def _row(self, count: float) -> Vector:
        self._extend(count)
        if self._losses is None or count < len(self._rows):
            return self._rows[int(count)]
        row, loss = self._rows[-1].copy(), self._losses.sum()
        if loss:
            exponent = (count - len(self._rows) + 1) * math.log1p(-min(loss, 1 - 1e-16))
            row[: self._ends] -= self._losses / loss * row[self._ends :].sum() * math.expm1(exponent)
            row[self._ends :] *= math.exp(exponent)
        return row

    def after(self, _: Vector, counts: Vector) -> Vector:
        return np.array([self._row(count) for count in counts.tolist()])

    def limit(self, _: Vector) -> Vector:
        return self._row(math.inf)

    def total(self, _: Vector, ends: int) -> Vector:
        self._extend(math.inf)
        assert self._losses is not None
        total: Vector = sum(self._rows[:-1]) + self._rows[-1] / (self._losses.sum() or 1)
        total[:ends] = 0
        return total


def jumped(rows: Vector, jump: Transitions) -> Vector:
    size = rows.shape[1]
    places = (np.arange(len(rows))[:, None] * size + jump.targets).ravel()
    return (
        np.bincount(places, (rows[:, jump.sources] * jump.weights).ravel(), rows.size).astype(float).reshape(-1, size)
    )


def _uniform_rate(process: Ctmc) -> float:
    return 1.05 * float(process.exit_rates.max()) or 1.0


class Dense:
    """For a small chain. Its cost grows with the logarithm of the time, so it may be stiff."""

    name = "squaring"

    def __init__(self, process: Ctmc) -> None:
        self._rate = _uniform_rate(process)
        self.span = math.ldexp(1, -math.frexp(self._rate)[1])
        self._steps = np.diag(1 - process.exit_rates / self._rate)
        np.add.at(self._steps, process.transitions[:2], process.transitions.weights / self._rate)
        self._identity = np.eye(len(process))
        self.powers = Powers(self._briefly(self._identity, np.full(len(process), self.span)))
        self._matrix = lru_cache(32)(lambda time: self._after(self._identity, np.full(len(process), time)))

    def _briefly(self, rows: Vector, times: Vector) -> Vector:
        means = (self._rate * times)[:, None]
        term: Vector = rows * np.exp(-means)
        total, count = term.copy(), 0
        while (term > 1e-17 * total + _NEGLIGIBLE).any():
            check_time()
            count += 1
            term = term @ self._steps * (means / count)
            total += term
        return total

    def _after(self, rows: Vector, times: Vector) -> Vector:
        return self.powers.after(self._briefly(rows, np.fmod(times, self.span)), np.floor(times / self.span))

    def carry(self, rows: Vector, time: float) -> Vector:
        return rows @ self._matrix(time) if time else rows

    def seen(self, rows: Vector, owners: Indices, times: Vector, view: View) -> Vector:
        """For each time, the view of its owner's row so much later."""
        size = max(2_000_000 // rows.shape[1], 1)
        parts = (slice(start, start + size) for start in range(0, len(times), size))
        return np.vstack([view(self._after(rows[owners[part]], times[part])) for part in parts])


class Sparse:
    """For a large chain: uniformisation (Jensen 1953), whose cost grows with rate × time."""

    name = "uniformisation"

    def __init__(self, process: Ctmc, budget: Budget) -> None:
        self._rate, self._moves, self._budget = _uniform_rate(process), process.transitions, budget
        self.span = _STEPS_IN_SPAN / self._rate
        self._staying, self._moving = 1 - process.exit_rates / self._rate, process.transitions.weights / self._rate

    def _weights(self, time: float) -> tuple[int, list[float]]:
        if self._rate * time * (len(self._moving) + _COST_OF_A_STEP) > self._budget.left:
            raise OutOfEffort(
                f"a joint chain of {len(self._staying):,} states takes more work than --max-states allows"
            )
        return poisson_weights(self._rate * time, 1e-60)

    def _step(self, row: Vector) -> Vector:
        check_time()
        self._budget.charge(len(self._moving) + _COST_OF_A_STEP)
        arriving = np.bincount(self._moves.targets, row.take(self._moves.sources) * self._moving, len(row))
        row = row * self._staying + arriving
        row[row < _NEGLIGIBLE] = 0
        return row

    def carry(self, rows: Vector, time: float) -> Vector:
        totals = np.zeros_like(rows)
        for row, total in zip(rows, totals, strict=True):
            first, weights = self._weights(time)
            for weight in [0.0] * first + weights:
                total += weight * row
                row = self._step(row)
        return totals

    def seen(self, rows: Vector, owners: Indices, times: Vector, view: View) -> Vector:
        found = np.empty((len(times), view(rows[:1]).shape[1]))
        for owner in np.unique(owners):
            row, history = rows[owner], list[Vector]()
            for index in np.flatnonzero(owners == owner):
                first, weights = self._weights(times[index])
                while len(history) < first + len(weights):
                    history.append(view(row[None])[0])
                    row = self._step(row)
                found[index] = np.array(weights) @ history[first : first + len(weights)]
        return found
