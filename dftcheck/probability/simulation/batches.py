"""One batch of runs, and what it shows of a measure. It depends on its seed alone, wherever it is worked."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.schedules import JUST_BEFORE
from dftcheck.probability.results import Quantity
from dftcheck.probability.simulation.aims import AimDistribution
from dftcheck.probability.simulation.biasing import Bias
from dftcheck.probability.simulation.intervals import Sums, largest_of
from dftcheck.probability.simulation.runs import Runs
from dftcheck.probability.simulation.tables import Tables
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import NoAnswer
from dftcheck.runtime.workers import Draft, Unfinished

_MOST_STEPS = 50_000
# A step costs as much as so many further runs would, however few are left.
_STEP_OVERHEAD = 500
# If a clock ticks more often than this in a run, the run does not stop for visits that would change nothing.
_MANY_TICKS = 500


class _Histories(NamedTuple):
    """What happened in each run of a batch."""

    # When the top first failed; infinite if it did not.
    first_failures: Vector
    log_weights: Vector
    # A row for each time that was watched: whether the top is failed then, and for how long it has been in all.
    failed: Vector
    downtimes: Vector
    effort: int


@dataclass(frozen=True, eq=False)
class Experiment:
    """One measure of one tree at some times, and the kind of runs that estimate it."""

    tables: Tables
    quantity: Quantity
    # Rising. With a bias there is only one.
    times: tuple[float, ...]
    # Whether a top that has failed stays so.
    stays_failed: bool
    # What steers the runs if they are weighted; None for plain runs.
    bias: Bias | None = None

    def run_batch(self, lanes: int, seed: tuple[int, ...]) -> Sums:
        """Simulate `lanes` runs from this seed, and sum the value that each gives the measure."""
        rng, times = np.random.default_rng(seed), np.array(self.times)[:, None]
        if self.quantity is Quantity.MTTF:
            histories = self._simulate(Runs(self.tables, lanes, rng), np.full((1, lanes), math.inf))
            values = histories.first_failures[None]
        elif self.bias:
            values, histories = self._weighted_values(lanes, rng)
        else:
            watched = times[-1:] if self._needs_only_first_failure else times
            histories = self._simulate(Runs(self.tables, lanes, rng), watched.repeat(lanes, axis=1))
            values = self._plain_values(histories, times)
        failures = (np.isfinite(values) if self.quantity is Quantity.MTTF else values > 0).sum(axis=1)
        squares = (values**2).sum(axis=1)
        return Sums(lanes, histories.effort, failures, values.sum(axis=1), squares, largest_of(values))

    @property
    def _needs_only_first_failure(self) -> bool:
        return self.stays_failed or self.quantity in (Quantity.UNRELIABILITY, Quantity.MTTF)

    @property
    def _effort_per_step(self) -> int:
        """The work of one step of one run, in the units of `Sums.effort`."""
        events = len(self.tables.events) + 4 * len(self.tables.ageing)
        return 12 + 10 * events + self.bias.diagram_nodes if self.bias else 6 + events

    @cached_property
    def _aims(self) -> AimDistribution:
        """The distribution of the random times at which weighted runs aim."""
        assert self.bias
        (end,) = self.times
        return AimDistribution(end, self.tables.calendar.times(0, end), self.bias.shortest_outage)

    def _plain_values(self, histories: _Histories, times: Vector) -> Vector:
        """The measure in each unweighted run, with a row for each of the `times`, which are a column."""
        first = histories.first_failures
        if self.quantity is Quantity.UNRELIABILITY:
            return np.asarray((first < times) | (first == 0), dtype=float)
        if self.stays_failed:
            failed, downtimes = first <= times, np.maximum(times - first, 0)
        else:
            failed, downtimes = histories.failed > 0, histories.downtimes
        # At time 0, the mean unavailability is the unavailability.
        is_mean = (times > 0) & (self.quantity is Quantity.MEAN_UNAVAILABILITY)
        return np.where(is_mean, downtimes / np.where(is_mean, times, 1), failed)

    def _weighted_values(self, lanes: int, rng: np.random.Generator) -> tuple[Vector, _Histories]:
        """Simulate `lanes` weighted runs. Returns the value of each, in one row, and their histories.

        Each run aims at one time. For a mean unavailability that is a random time. For the unreliability of a top that
        recovers it is the end of a random window, and the run counts only if the top first fails in that window.
        The value is divided by how likely that aim was.
        """
        assert self.bias
        (end,) = self.times
        starts, aims, likelihoods = np.zeros(lanes), np.full(lanes, end), np.ones(lanes)
        if end and self.quantity is Quantity.MEAN_UNAVAILABILITY:
            if self.stays_failed:
                aims = end * (1 - rng.random(lanes))
            else:
                aims, densities = self._aims.moments(lanes, rng)
                likelihoods = densities * end
        elif end and self.quantity is Quantity.UNRELIABILITY and not self.stays_failed:
            starts, aims, likelihoods = self._aims.windows(lanes, rng)
        histories = self._simulate(self.bias.start(starts, aims, rng), aims[None])
        if self._needs_only_first_failure:
            first = histories.first_failures
            counts = (starts <= first) & ((first < aims) | (first == 0))
        else:
            counts = histories.failed[0] > 0
        weights = np.exp(np.where(counts, histories.log_weights, -np.inf))
        return (weights / likelihoods)[None], histories

    def _simulate(self, runs: Runs, watched: Vector) -> _Histories:
        """Take the `runs` to their ends. Each has a column in `watched`: the rising times at which its top is seen.

        A run ends at its last time, or at the top's first failure if nothing later counts.
        """
        times, lanes = watched.shape
        first_failures, log_weights = np.full(lanes, math.inf), np.zeros(lanes)
        failed_then, downtimes = np.zeros((2, times, lanes))
        clocks = self.tables.calendar.clocks
        periods = np.array([float(clock.period) for clock in clocks])[:, None]
        first_ticks = np.array([float(clock.first) for clock in clocks])[:, None]
        # For each run that goes on: its column, the times that it has passed, its downtime, and each clock's ticks.
        columns, passed, downtime = np.arange(lanes), np.zeros(lanes, np.intp), np.zeros(lanes)
        tick_counts = np.zeros((len(clocks), lanes))
        effort = 0
        frequent = [row for row, clock in enumerate(clocks) if self.times[-1] > _MANY_TICKS * clock.period]
        for _ in range(_MOST_STEPS + times):
            check_time()
            failed = runs.top_failed()
            first_failures[columns[failed]] = np.minimum(first_failures[columns[failed]], runs.now[failed])
            goes_on = (passed < times) & ~(failed & self._needs_only_first_failure)
            if not goes_on.all():
                if runs.mixture:
                    log_weights[columns[~goes_on]] = runs.mixture.log_weights(~goes_on)
                if not goes_on.any():
                    return _Histories(first_failures, log_weights, failed_then, downtimes, effort)
                runs.keep(goes_on)
                columns, passed, downtime = columns[goes_on], passed[goes_on], downtime[goes_on]
                tick_counts, failed = tick_counts[:, goes_on], failed[goes_on]

            before, next_watched = runs.now, watched[passed, columns]
            next_ticks = first_ticks + tick_counts * periods
            skips = np.zeros(next_ticks.shape, dtype=bool)
            for row in frequent:
                # The last ticks before a watched time are kept, as the speeds of weighted runs change there.
                count = np.floor((next_watched - first_ticks[row]) / periods[row]) - 1
                kept = first_ticks[row] + count * periods[row]
                skips[row] = (next_ticks[row] < kept) & runs.are_unchanged_by(clocks[row])
                next_ticks[row, skips[row]] = kept[skips[row]]
            stops = self._stops(runs, next_watched, next_ticks.min(axis=0, initial=math.inf))
            stopped = runs.step(stops, self.bias.speeds(runs) if self.bias else None)
            downtime[failed] += (runs.now - before)[failed]

            arrived = stopped & (stops >= next_watched)
            failed_then[passed[arrived], columns[arrived]] = failed[arrived]
            downtimes[passed[arrived], columns[arrived]] = downtime[arrived]
            passed += arrived
            for clock, next_tick, tick_count in zip(clocks, next_ticks, tick_counts, strict=True):
                ticks_now = stopped & ~arrived & (next_tick * JUST_BEFORE <= stops)
                tick_count += ticks_now
                runs.visit(clock, ticks_now)
            if frequent:
                ticks_so_far = np.maximum(np.ceil((runs.now - first_ticks) / periods), tick_counts)
                tick_counts = np.where(skips, ticks_so_far, tick_counts)
            runs.settle_repaired_gates()
            effort += (len(runs) + _STEP_OVERHEAD) * self._effort_per_step
        raise NoAnswer(f"a simulated run takes over {_MOST_STEPS:,} steps; ask about a shorter time")

    def _stops(self, runs: Runs, next_watched: Vector, next_tick: Vector) -> Vector:
        """The time at which each run's next step ends if nothing moves: a watched time, or a tick before it."""
        now = runs.now
        stops = np.maximum(np.where(next_tick < next_watched * JUST_BEFORE, next_tick, next_watched), now)
        if not self.bias or not runs.mixture:
            return stops
        stops = np.where(runs.mixture.is_before_window(now), np.minimum(stops, runs.mixture.window_starts), stops)
        # The speeds hold for a whole step, so steps get shorter towards the aim.
        is_far = next_watched - now > max(self.bias.shortest_outage / 2, 1e-9 * self.times[0])
        return np.where(is_far, np.minimum(stops, (now + next_watched) / 2), stops)


@dataclass(frozen=True, eq=False)
class Batches:
    """Some batches of one experiment, as a job for a worker process."""

    experiment: Experiment
    # The number of runs and the seed of each batch.
    plans: Sequence[tuple[int, tuple[int, ...]]]

    def work(self) -> Generator[Draft[list[Sums] | str], None, list[Sums] | str]:
        """Run the batches, and return the sums of each. There are no drafts on the way."""
        yield from ()
        return [self.experiment.run_batch(*plan) for plan in self.plans]

    def cut_short(self, end: Unfinished[list[Sums] | str]) -> list[Sums] | str:
        """The result of a job that did not finish: the reason why."""
        return end.why
