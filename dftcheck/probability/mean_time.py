"""The mean time to failure, as the integral of the probability that the top still works."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from operator import mul
from typing import NamedTuple

from dftcheck.errors import NoAnswer

TOLERANCE = 1e-8
_INTERVALS = 16
_GROWTH = 3
_LATEST = 1e300
_MOST_ROUNDS = 2000
# Clenshaw–Curtis points on [0, 1]. They include both ends, so no drop of a falling function can hide between them.
_POINTS = [math.sin(math.pi * index / _INTERVALS / 2) ** 2 for index in range(_INTERVALS + 1)]


class _Panel(NamedTuple):
    start: float
    end: float
    area: float
    error: float
    last_value: float


def integral(survival: Callable[[list[float]], Sequence[float]], scale: float, horizon: float) -> float:
    """Of a function that falls to 0. It starts to change at about `scale`, and adds nothing beyond `horizon`."""
    panels: list[_Panel] = []
    end = min(scale, _LATEST)
    spans = [(0.0, end)]
    for _ in range(_MOST_ROUNDS):
        panels += _integrated(survival, spans)
        total = math.fsum(panel.area for panel in panels)
        # The estimate is that of the coarser rule, so it is far above the true error of the finer one.
        rough = [panel for panel in panels if panel.error > TOLERANCE * total]
        panels = [panel for panel in panels if panel.error <= TOLERANCE * total]
        spans = [span for p in rough for span in pairwise([p.start, (p.start + p.end) / 2, p.end])]
        last = max(panels + rough, key=lambda panel: panel.end)
        if end < horizon and last.last_value * min(horizon, _LATEST) > TOLERANCE / 10 * total:
            if end >= _LATEST:
                break
            spans += pairwise([end, _GROWTH * end, end := _GROWTH**2 * end])
        if not spans:
            return total
    raise NoAnswer("the mean time to failure is beyond the range of floating point; use another unit of time")


def _integrated(survival: Callable[[list[float]], Sequence[float]], spans: list[tuple[float, float]]) -> list[_Panel]:
    values = survival([start + (end - start) * point for start, end in spans for point in _POINTS])
    panels = []
    for index, (start, end) in enumerate(spans):
        own = values[index * len(_POINTS) : (index + 1) * len(_POINTS)]
        fine, coarse = ((end - start) * sum(map(mul, _weights(len(at) - 1), at)) for at in (own, own[::2]))
        panels.append(_Panel(start, end, fine, abs(fine - coarse), own[-1]))
    return panels


@cache
def _weights(intervals: int) -> list[float]:
    def weight(index: int) -> float:
        waves = sum(
            (1 if 2 * k == intervals else 2) / (4 * k * k - 1) * math.cos(2 * math.pi * k * index / intervals)
            for k in range(1, intervals // 2 + 1)
        )
        return (1 - waves) / intervals / (2 if index in (0, intervals) else 1)

    return [weight(index) for index in range(intervals + 1)]
