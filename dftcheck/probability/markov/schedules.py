"""When visits and tests take place: periodically (a `Clock`, whose visits are its ticks), or after Erlang times."""

import heapq
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import count, groupby, islice, repeat, takewhile
from typing import NamedTuple

import numpy as np

from dftcheck.model.elements import Inspection
from dftcheck.probability.markov.arrays import Vector
from dftcheck.runtime.errors import OutOfEffort

MOST_TICKS = 50_000
# A value at the time of a tick is the one just before it. These factors settle that, whatever rounding did to the time.
JUST_BEFORE, JUST_AFTER = 1 - 4e-15, 1 + 1e-12


class Clock(NamedTuple):
    """A periodic schedule. It ticks at `first`, and every `period` from then on."""

    period: Fraction
    first: Fraction

    @property
    def mean_wait(self) -> float:
        return float(self.period)

    @property
    def is_staggered(self) -> bool:
        """Whether the wait for the first tick differs from the later waits."""
        return self.first != self.period

    def ages(self, times: Vector) -> Vector:
        """The time since the clock last ticked, at each of these times. Before the first tick, it counts from 0."""
        since = times * JUST_BEFORE - float(self.first)
        return np.where(since > 0, np.fmod(since, float(self.period)), times)


class RandomVisits(NamedTuple):
    """An inspection with Erlang times between its visits. All that it lists share them, and so are dependent."""

    name: str
    phases: int
    rate: float

    @property
    def mean_wait(self) -> float:
        return self.phases / self.rate

    @property
    def longest_wait(self) -> float:
        """A wait between two visits that is exceeded with a chance below 1e-60."""
        return (self.phases + 20 * math.sqrt(self.phases) + 130) / self.rate

    def _chance_of_phases(self, phases: int, times: Vector) -> Vector:
        """The chance that just so many phases pass within each time."""
        means = np.maximum(self.rate * times, 1e-300)
        chances: Vector = np.exp(phases * np.log(means) - means - math.lgamma(phases + 1))
        return chances

    def density(self, waits: Vector) -> Vector:
        """The probability density of the wait between two visits."""
        return self.rate * self._chance_of_phases(self.phases - 1, waits)

    def survival(self, waits: Vector) -> Vector:
        """The chance that the wait between two visits is longer than each of these."""
        return sum((self._chance_of_phases(passed, waits) for passed in range(self.phases)), np.zeros_like(waits))

    def intensity(self, times: Vector) -> Vector:
        """The renewal density: visits per unit time (Cox 1962)."""
        roots = np.exp(2j * np.pi * np.arange(1, self.phases) / self.phases)
        waves = sum(root * np.exp(np.minimum(self.rate * times, 1e300) * (root - 1)) for root in roots)
        return np.maximum(1 + np.real(waves + 0 * times), 0) * self.rate / self.phases

    def edges(self, shortest: float) -> Vector:
        """Edges of panels over all waits, for a function with no time scale below `shortest`."""
        mean, spread = self.mean_wait, math.sqrt(self.phases) / self.rate
        edges = [0.0, min(shortest, spread)]
        while edges[-1] < self.longest_wait:
            edges.append(edges[-1] + min(2 * edges[-1], max(2 * spread, abs(edges[-1] - mean) / 2)))
        return np.array(edges)


Schedule = Clock | RandomVisits
# The clocks that tick together. Where a test ends as the next one starts, the end comes first.
Instant = tuple[Clock, ...]


class Tick(NamedTuple):
    """A moment at which one or more clocks tick."""

    time: float
    clocks: Instant


def as_written(figure: float) -> Fraction:
    """A figure as the decimal that the user wrote, so that three periods of 0.1 end together with one of 0.3."""
    return Fraction(f"{figure:.15g}")


def schedule_of(inspection: Inspection) -> Schedule:
    """The schedule of an inspection's visits."""
    if inspection.period is None:
        return RandomVisits(inspection.name, inspection.phases, inspection.rate)
    return Clock(as_written(inspection.period), as_written(inspection.offset or inspection.period))


class Calendar:
    """The merged ticks of several clocks. From the time `origin` on, they repeat every `cycle`."""

    def __init__(self, schedules: Iterable[Schedule]) -> None:
        self.clocks = sorted({clock for clock in schedules if isinstance(clock, Clock)}, key=lambda c: (-c.first, c))
        # Times are counted in whole multiples of 1 / unit, so that ticks which coincide do so exactly.
        self._unit = math.lcm(*(figure.denominator for clock in self.clocks for figure in clock))
        self._counts = [(int(clock.period * self._unit), int(clock.first * self._unit)) for clock in self.clocks]
        self._origin = max((first for _, first in self._counts), default=0)
        self._cycle = min(math.lcm(*(period for period, _ in self._counts)), self._unit * 10**300)
        self.origin, self.cycle = self._origin / self._unit, self._cycle / self._unit

    def _ticks(self, start: int, end: float, zero: int = 0) -> Iterator[Tick]:
        """The ticks from `start` on and before `end`, with times measured from `zero`. All are in whole units."""
        # For each clock, an endless series of (time, number of the clock).
        series = []
        for number, (period, first) in enumerate(self._counts):
            first_from_start = max(first, start + (first - start) % period)
            series.append(zip(count(first_from_start, period), repeat(number)))
        for time, coinciding in groupby(heapq.merge(*series), lambda tick: tick[0]):
            if time >= end:
                return
            yield Tick((time - zero) / self._unit, tuple(self.clocks[number] for _, number in coinciding))

    def before_origin(self) -> Iterator[Tick]:
        """The ticks before the pattern starts to repeat."""
        return _limited(self._ticks(0, self._origin))

    def in_cycle(self) -> Iterator[Tick]:
        """The ticks of one cycle, with times from its start."""
        return _limited(self._ticks(self._origin, self._origin + self._cycle, self._origin))

    def times(self, start: float, end: float, most: int | None = None) -> list[float]:
        """The times of the ticks from `start` on and before `end`, or only the first `most`."""
        return [tick.time for tick in self.between(start, end, most)]

    def all_times(self, end: float, limit: int) -> list[float]:
        """The times of all ticks before `end`. Raises `OutOfEffort` if there are more than `limit`."""
        ticks = takewhile(lambda tick: tick.time < end * JUST_BEFORE, self._ticks(0, math.inf))
        return [tick.time for tick in _limited(ticks, limit)]

    def between(self, start: float, end: float, most: int | None = None) -> list[Tick]:
        """The ticks from `start` on and before `end`, or only the first `most`."""
        ticks = self._ticks(math.ceil(as_written(start) * self._unit), math.inf)
        wanted = takewhile(lambda tick: tick.time < end * JUST_BEFORE, ticks)
        return list(islice(wanted, most) if most else _limited(wanted))


def _limited(ticks: Iterable[Tick], limit: int = MOST_TICKS) -> Iterator[Tick]:
    """Pass the ticks on, and raise `OutOfEffort` if they are too many to follow."""
    for number, tick in enumerate(ticks):
        if number == limit:
            raise OutOfEffort(
                f"there are more than {limit:,} visits and tests to follow;"
                " ask about a shorter time, or use periods with a small common multiple"
            )
        yield tick
