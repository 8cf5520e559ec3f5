"""From the sums over simulated runs to an estimate with a 95% interval.

The usual interval, the mean ± 1.96 standard errors, is far too narrow where a few runs carry most of the sum, and has
no width where all runs agree. This is the gamma interval for weighted counts (Fay and Feuer 1997) instead. It is skewed
as such sums are, and each of its ends allows for one more run, with the most extreme value on that side. With many
failed runs it is the usual interval; with a few of equal weight it is close to the exact binomial one.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dftcheck.probability.markov.arrays import Vector

# Standard deviations of a normal distribution from its mean to each end of a 95% interval.
_DEVIATIONS = 1.959964
# So many of the largest values are kept, to judge the tail by.
TAIL_RUNS = 40
# A mean that rests on fewer runs than this, in effect, has a variance that cannot be trusted.
_FEWEST_EFFECTIVE_RUNS = 20
# Above this Pareto shape, most of the mean lies in runs that were not seen (Vehtari and others 2024).
_HEAVIEST_TAIL = 0.7


class Sums(NamedTuple):
    """What is kept of the values of some runs. Each array has an entry for each time that was asked about."""

    runs: int
    # The work that the runs took, in units of about 25 ns.
    effort: int
    # The number of runs in which the top failed.
    failures: Vector
    values: Vector
    squares: Vector
    # A row for each time, with the `TAIL_RUNS` largest values in rising order.
    tails: Vector

    @staticmethod
    def total(parts: Sequence[Sums]) -> Sums:
        """The sums over all runs of `parts`."""
        return Sums(
            sum(part.runs for part in parts),
            sum(part.effort for part in parts),
            np.sum([part.failures for part in parts], axis=0),
            np.sum([part.values for part in parts], axis=0),
            np.sum([part.squares for part in parts], axis=0),
            largest_of(np.hstack([part.tails for part in parts])),
        )

    def effective_runs(self, index: int) -> float:
        """How many runs of equal value would tell as much about time number `index` (Kish 1965). Runs of 0 add none."""
        squares = float(self.squares[index])
        return float(self.values[index]) ** 2 / squares if 0 < squares < math.inf else 0.0

    def is_degenerate(self, index: int) -> bool:
        """Whether the values at time number `index` are too few or too uneven for their variance to be trusted.

        That is so if only a few runs count, or if the largest values keep growing as in a heavy Pareto tail, whose
        shape is estimated as by Hill (1975).
        """
        if self.effective_runs(index) < _FEWEST_EFFECTIVE_RUNS:
            return True
        tail = self.tails[index][self.tails[index] > 0]
        return bool(np.log(tail[1:] / tail[0]).mean() > _HEAVIEST_TAIL)


def largest_of(values: Vector) -> Vector:
    """The `TAIL_RUNS` largest values of each row, in rising order."""
    return np.sort(values, axis=1)[:, -TAIL_RUNS:].copy()


class Interval(NamedTuple):
    """An estimate, and the ends of its 95% interval."""

    value: float
    low: float
    high: float

    @property
    def relative_half_width(self) -> float:
        """The wider half of the interval over the value; 0 if the value is 0 or infinite."""
        return max(self.high - self.value, self.value - self.low) / self.value if 0 < self.value < math.inf else 0.0


def probability_interval(sums: Sums, index: int, *, is_weighted: bool) -> Interval:
    """The estimate of a probability at time number `index`. If no run failed, its value is the upper end.

    Weighted runs without a failure bound nothing, so the caller must not use that result.
    """
    if not sums.values[index]:
        # The largest probability that leaves "no failure in so many runs" a chance of 5%.
        bound = -math.expm1(math.log(0.05) / sums.runs)
        return Interval(bound, 0.0, bound)
    interval = mean_interval(sums, index, float(sums.tails[index, -1]) if is_weighted else 1.0)
    return Interval(*(min(figure, 1.0) for figure in interval))


def mean_interval(sums: Sums, index: int, largest: float) -> Interval:
    """The mean of the values at time number `index`, which is above 0. One run gives between 0 and `largest`."""
    total, squares = float(sums.values[index]), float(sums.squares[index])
    mean = total / sums.runs
    low = _gamma_quantile(sums.runs + 1, total, squares, -_DEVIATIONS)
    high = _gamma_quantile(sums.runs + 1, total + largest, squares + largest * largest, _DEVIATIONS)
    return Interval(mean, min(low, mean), max(high, mean))


def _gamma_quantile(runs: int, total: float, squares: float, deviations: float) -> float:
    """A quantile of the gamma distribution that has the mean of these runs, and the variance of that mean.

    `deviations` names the quantile by its place in a normal distribution (Wilson and Hilferty 1931).
    """
    relative_variance = max(squares / total / total - 1 / runs, 0) * runs / (runs - 1)
    cube_root = 1 - relative_variance / 9 + deviations * math.sqrt(relative_variance) / 3
    return total / runs * max(cube_root, 0) ** 3
