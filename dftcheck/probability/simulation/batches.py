"""One batch of runs, and what it shows of a measure. It depends on its seed alone, wherever it is worked."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.schedules import JUST_BEFORE
from dftcheck.probability.results import Quantity
from dftcheck.probability.simulation.biasing import Bias
from dftcheck.probability.simulation.runs import Runs
from dftcheck.probability.simulation.tables import Tables
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import NoAnswer
from dftcheck.runtime.workers import Draft, Unfinished

_MOST_STEPS = 50_000


class Sums(NamedTuple):
    """Over the runs, for each time. Where runs are weighted, each time has an experiment of its own."""

    runs: int
    # Events × lanes × steps.
    effort: int
    hits: Vector
    values: Vector
    squares: Vector

    def plus(self, other: Sums) -> Sums:
        return Sums(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))  # type: ignore[operator]


class _Histories(NamedTuple):
    first_failures: Vector
    log_weights: Vector
    # At each time that was watched: whether the top is failed, and for how long it has been in all.
    failed: Vector
    downtimes: Vector
    effort: int


@dataclass(frozen=True, eq=False)
class Experiment:
    tables: Tables
    quantity: Quantity
    # Rising. With a bias there is only one.
    times: tuple[float, ...]
    # Whether a top that has failed stays so.
    lasts: bool
    bias: Bias | None = None

    def sums(self, lanes: int, seed: tuple[int, ...]) -> Sums:
        rng, times = np.random.default_rng(seed), np.array(self.times)[:, None]
        if self.quantity is Quantity.MTTF:
            histories = self._histories(np.full((1, lanes), math.inf), rng)
            values = histories.first_failures[None]
        elif self.bias:
            values, histories = self._weighted(lanes, rng)
        else:
            watched = times[-1:] if self.lasts or self.quantity is Quantity.UNRELIABILITY else times
            histories = self._histories(watched.repeat(lanes, axis=1), rng)
            values = self._seen(histories, times)
        hits = (np.isfinite(values) if self.quantity is Quantity.MTTF else values > 0).sum(axis=1)
        return Sums(lanes, histories.effort, hits, values.sum(axis=1), (values**2).sum(axis=1))

    def _seen(self, histories: _Histories, times: Vector) -> Vector:
        first = histories.first_failures
        if self.quantity is Quantity.UNRELIABILITY:
            return np.asarray((first < times) | (first == 0), dtype=float)
        failed, downtimes = (first <= times, np.maximum(times - first, 0)) if self.lasts else histories[2:4]
        is_mean = (times > 0) & (self.quantity is Quantity.MEAN_UNAVAILABILITY)
        return np.where(is_mean, downtimes / np.where(is_mean, times, 1), failed)

    def _weighted(self, lanes: int, rng: np.random.Generator) -> tuple[Vector, _Histories]:
        """Each run aims at one time. For a mean it is random; for a first failure, a random window's end."""
        assert self.bias
        (end,), starts, shares = self.times, np.zeros(lanes), np.ones(lanes)
        aims = end * (1 - rng.random(lanes)) if self.quantity is Quantity.MEAN_UNAVAILABILITY else np.full(lanes, end)
        is_first = self.lasts or self.quantity is Quantity.UNRELIABILITY
        if is_first and not self.lasts and end:
            # A window is so short that a failure in it is likely to last to its end.
            width, moments = end / max(math.ceil(end / self.bias.shortest_outage), 1), end * rng.random(lanes)
            ticks = np.array([0, *self.tables.calendar.times(0, end), end])
            after, steps = np.searchsorted(ticks, moments, "right"), np.floor(moments / width)
            starts, aims = np.maximum(steps * width, ticks[after - 1]), np.minimum((steps + 1) * width, ticks[after])
            shares = (aims - starts) / end
        histories = self._histories(aims[None], rng)
        first = histories.first_failures
        is_hit = (starts <= first) & ((first < aims) | (first == 0)) if is_first else histories.failed[0] > 0
        return (np.exp(np.where(is_hit, histories.log_weights, -np.inf)) / shares)[None], histories

    def _histories(self, watched: Vector, rng: np.random.Generator) -> _Histories:
        """Each lane has a column of rising times, and ends at its last or, if that is all that counts, at a failure."""
        tables, (count, lanes) = self.tables, watched.shape
        ends_at_failure = self.lasts or self.quantity in (Quantity.UNRELIABILITY, Quantity.MTTF)
        runs = self.bias.started(watched[0], rng) if self.bias else Runs(tables, lanes, rng)
        first, log_weights = np.full(lanes, math.inf), np.zeros(lanes)
        failed_then, downtimes = np.zeros((2, count, lanes))
        clocks = tables.calendar.clocks
        periods, firsts = (
            np.array([(clock.period, clock.first) for clock in clocks], dtype=float).reshape(-1, 2, 1).swapaxes(0, 1)
        )
        # For each run that goes on: its lane, the times that it has watched, its downtime, and the ticks of each clock.
        owners, seen, down, ticked = (
            np.arange(lanes),
            np.zeros(lanes, np.intp),
            np.zeros(lanes),
            np.zeros((len(clocks), lanes)),
        )
        effort = 0
        for _ in range(_MOST_STEPS + count):
            check_time()
            failed = runs.top_failed()
            first[owners[failed]] = np.minimum(first[owners[failed]], runs.now[failed])
            log_weights[owners] = runs.log_weights
            going = (seen < count) & ~(failed & ends_at_failure)
            if not going.any():
                return _Histories(first, log_weights, failed_then, downtimes, effort)
            if not going.all():
                runs.keep(going)
                owners, seen, down, ticked, failed = (
                    owners[going],
                    seen[going],
                    down[going],
                    ticked[:, going],
                    failed[going],
                )
            due, ticks, before = watched[seen, owners], firsts + ticked * periods, runs.now
            tick = ticks.min(axis=0, initial=math.inf)
            stops = np.maximum(np.where(tick < due * JUST_BEFORE, tick, due), before)
            if self.bias:
                # The speeds hold for a whole step, so steps get shorter towards the aim.
                is_far = due - before > max(self.bias.shortest_outage / 2, 1e-9 * self.times[0])
                stops = np.where(is_far, np.minimum(stops, (before + due) / 2), stops)
            stopped = runs.step(stops, self.bias.speeds(runs) if self.bias else None)
            down[failed] += (runs.now - before)[failed]
            arrived = stopped & (stops >= due)
            failed_then[seen[arrived], owners[arrived]] = failed[arrived]
            downtimes[seen[arrived], owners[arrived]] = down[arrived]
            seen += arrived
            for clock, own, passed in zip(clocks, ticks, ticked, strict=True):
                passed += (comes := stopped & ~arrived & (own * JUST_BEFORE <= stops))
                runs.visit(clock, comes)
            effort += runs.states.size
        raise NoAnswer(f"a simulated run takes over {_MOST_STEPS:,} steps; ask about a shorter time")


@dataclass(frozen=True, eq=False)
class Batches:
    """A job for a worker."""

    experiment: Experiment
    # The lanes and the seed of each.
    plans: Sequence[tuple[int, tuple[int, ...]]]

    def work(self) -> Generator[Draft[list[Sums] | str], None, list[Sums] | str]:
        yield from ()
        return [self.experiment.sums(*plan) for plan in self.plans]

    def cut_short(self, end: Unfinished[list[Sums] | str]) -> list[Sums] | str:
        return end.why
