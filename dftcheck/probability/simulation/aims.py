"""The random time at which each weighted run tries to have the top failed.

A mean unavailability, and the first failure of a top that recovers, add up contributions from the whole mission. These
may crowd into a tiny part of it: the first minutes, while an event that is failed at the start is being repaired, or
the hour of a yearly test. Evenly spread aims would miss them. So the mission is cut into segments at the ticks of its
clocks, and part of the aims go to every segment alike, however short, and crowd towards its start.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Indices

# The shares of the aims: even over the mission; even within a segment, with all segments alike; crowded towards the
# start of a segment, with all segments alike; and crowded towards time 0.
_EVEN_IN_MISSION, _EVEN_IN_SEGMENT, _AFTER_TICK, _AFTER_START = 0.55, 0.15, 0.15, 0.15
# Crowded aims are even in the logarithm of the time, down to this fraction of the shortest outage.
_FINEST_FRACTION = 1 / 30


class Windows(NamedTuple):
    """A stretch of the mission for each run, with the probability that it was the one drawn."""

    starts: Vector
    ends: Vector
    probabilities: Vector


class AimDistribution:
    """The distribution of the aims over a mission."""

    def __init__(self, end: float, ticks: Sequence[float], shortest_outage: float) -> None:
        """The mission lasts from 0 to `end`, which is above 0. `ticks` are the times of its visits and tests."""
        self._edges = np.unique([0.0, *ticks, end])
        self._lengths = np.diff(self._edges)
        self._finest = np.minimum(self._lengths, shortest_outage) * _FINEST_FRACTION
        self._log_spans = np.log1p(self._lengths / self._finest)
        # For each segment, the probabilities of an aim that is even within it, and of one crowded towards its start.
        self._even = _EVEN_IN_MISSION * self._lengths / end + _EVEN_IN_SEGMENT / len(self._lengths)
        self._crowded = np.full(len(self._lengths), _AFTER_TICK / len(self._lengths))
        self._crowded[0] += _AFTER_START
        # A window is so short that a failure in it is likely to last to its end.
        self._window_width = end / min(max(math.ceil(end / shortest_outage), 1), 10**12)

    def _draw(self, count: int, rng: np.random.Generator) -> tuple[Indices, Vector]:
        """Draw `count` aims, as the segment of each and the time since the start of that segment."""
        totals = self._even + self._crowded
        segments = rng.choice(len(totals), count, p=totals)
        is_even = rng.random(count) * totals[segments] < self._even[segments]
        fractions = rng.random(count)
        crowded = self._finest[segments] * np.expm1(fractions * self._log_spans[segments])
        return segments, np.where(is_even, fractions * self._lengths[segments], crowded)

    def moments(self, count: int, rng: np.random.Generator) -> tuple[Vector, Vector]:
        """Draw `count` times, and give the probability density at each."""
        segments, offsets = self._draw(count, rng)
        even = self._even[segments] / self._lengths[segments]
        crowded = self._crowded[segments] / self._log_spans[segments] / (self._finest[segments] + offsets)
        return self._edges[segments] + offsets, even + crowded

    def windows(self, count: int, rng: np.random.Generator) -> Windows:
        """Draw `count` windows, from a fixed division of the mission into windows that hold no tick."""
        segments, offsets = self._draw(count, rng)
        lengths, finest = self._lengths[segments], self._finest[segments]
        per_segment = np.ceil(lengths / self._window_width)
        widths = lengths / per_segment
        places = np.minimum(np.floor(offsets / widths), per_segment - 1)
        starts = self._edges[segments] + places * widths
        ends = np.where(places == per_segment - 1, self._edges[segments + 1], starts + widths)
        even = self._even[segments] / per_segment
        crowded = self._crowded[segments] * np.log1p(widths / (finest + places * widths)) / self._log_spans[segments]
        return Windows(starts, ends, even + crowded)
