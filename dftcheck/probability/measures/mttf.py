"""The mean time to failure, as the integral of the probability that the top still works."""

import math
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import pairwise
from operator import mul

from dftcheck.runtime.errors import NoAnswer

_TOLERANCE = 1e-8
_GROWTH = 3
_EARLIEST = 1e-300
_OUT_OF_RANGE = "the mean time to failure is beyond the range of floating point; use another unit of time"
_INTERVALS = 16
# Clenshaw–Curtis points on [0, 1], without its ends.
_INNER_POINTS = [math.sin(math.pi * index / _INTERVALS / 2) ** 2 for index in range(1, _INTERVALS)]

_Span = tuple[float, float]


class ReliabilityIntegral:
    """Integrates a function that falls to 0. As it never rises, no drop can hide between the times that are tried."""

    def __init__(self, evaluate: Callable[[list[float]], Sequence[float]]) -> None:
        self._evaluate = evaluate
        self._values: dict[float, float] = {}

    def total(self, scale: float, horizon: float, look_ahead: int) -> float:
        """The integral over all time, of a function that starts to fall near `scale` and is nothing past `horizon`.

        The search for its end looks `look_ahead` steps ahead at a time.
        """
        grid = self._scan(scale, min(horizon, sys.float_info.max), look_ahead)
        allowed = _TOLERANCE * self._lower_bound(grid)
        areas: list[float] = []
        spans = list(pairwise(grid))
        while spans:
            areas += [self._trapezium(span) for span in spans if self._is_flat(span, allowed)]
            panels = [_points(*span) for span in spans if not self._is_flat(span, allowed)]
            self._evaluate_at(time for times in panels for time in times)
            spans = []
            for times in panels:
                fine, coarse = self._clenshaw_curtis(times), self._clenshaw_curtis(times[::2])
                # This is the error of the coarser rule, far above that of the finer one.
                if abs(fine - coarse) <= allowed:
                    areas.append(fine)
                else:
                    spans += self._split(times, allowed)
        return math.fsum(areas)

    def _scan(self, scale: float, horizon: float, look_ahead: int) -> list[float]:
        """Times in geometric steps, over the whole range that adds to the integral."""
        grid = [0.0, scale]
        self._evaluate_at(grid)
        # Add earlier times while the first span may hold much of the integral.
        while grid[1] > _EARLIEST and self._values[0] * grid[1] > 2 * _GROWTH * self._lower_bound(grid):
            grid[1:1] = [grid[1] / _GROWTH**step for step in range(8, 0, -1)]
            self._evaluate_at(grid)
        # Add later times until what is left up to the horizon is negligible.
        while grid[-1] < horizon and self._values[grid[-1]] * horizon > _TOLERANCE / 10 * self._lower_bound(grid):
            grid += [grid[-1] * _GROWTH**step for step in range(1, look_ahead + 1)]
            if grid[-1] == math.inf:
                raise NoAnswer(_OUT_OF_RANGE)
            self._evaluate_at(grid)
        if self._values[0] and self._lower_bound(grid) < _EARLIEST:
            raise NoAnswer(_OUT_OF_RANGE)
        return grid

    def _lower_bound(self, grid: Sequence[float]) -> float:
        """A lower bound on the integral."""
        return max(time * self._values[time] for time in grid)

    def _evaluate_at(self, times: Iterable[float]) -> None:
        """Evaluate the function at those of the times at which it is not yet known, in one call."""
        new = [time for time in dict.fromkeys(times) if time not in self._values]
        self._values.update(zip(new, self._evaluate(new), strict=True))

    def _is_flat(self, span: _Span, allowed: float) -> bool:
        """Whether the function falls so little over this span that a trapezium is accurate enough."""
        start, end = span
        return (self._values[start] - self._values[end]) * (end - start) <= allowed / 20 or end - start < 1e-13 * end

    def _trapezium(self, span: _Span) -> float:
        start, end = span
        return (self._values[start] + self._values[end]) / 2 * (end - start)

    def _clenshaw_curtis(self, times: Sequence[float]) -> float:
        """The integral over one panel, from the values at its Clenshaw–Curtis points."""
        return (times[-1] - times[0]) * sum(map(mul, _weights(len(times) - 1), map(self._values.__getitem__, times)))

    def _split(self, times: Sequence[float], allowed: float) -> Iterable[_Span]:
        """Split a panel that was not accurate enough: cut off its flat ends, and halve what is left."""
        first, last = 0, len(times) - 1
        while last - first > 2 and self._is_flat((times[0], times[first + 1]), allowed):
            first += 1
        while last - first > 2 and self._is_flat((times[last - 1], times[-1]), allowed):
            last -= 1
        return pairwise([times[0], times[first], times[(first + last) // 2], times[last], times[-1]])


def _points(start: float, end: float) -> list[float]:
    """The Clenshaw–Curtis points of a panel."""
    return [start, *(start + (end - start) * point for point in _INNER_POINTS), end]


@cache
def _weights(intervals: int) -> list[float]:
    """The Clenshaw–Curtis weights on [0, 1] for so many intervals."""

    def weight(index: int) -> float:
        waves = sum(
            (1 if 2 * k == intervals else 2) / (4 * k * k - 1) * math.cos(2 * math.pi * k * index / intervals)
            for k in range(1, intervals // 2 + 1)
        )
        return (1 - waves) / intervals / (2 if index in (0, intervals) else 1)

    return [weight(index) for index in range(intervals + 1)]
