"""A process over time, through its jumps. Whole cycles of the calendar are skipped as powers of one step."""

import math
from collections.abc import Iterable
from functools import cached_property
from itertools import chain

import numpy as np

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Ctmc, Indices
from dftcheck.probability.markov.quadrature import graded, integrate
from dftcheck.probability.markov.schedules import JUST_BEFORE, Calendar, Tick
from dftcheck.probability.markov.squaring import Dense, Orbit, Powers, Sparse, View, jumped
from dftcheck.runtime.budget import Budget, check_time

MOST_DENSE_STATES = 500


class Course:
    """The process must jump by clocks alone."""

    def __init__(self, process: Ctmc, budget: Budget) -> None:
        self.process, self._calendar = process, Calendar(process.schedules)
        self._solver = Dense(process) if len(process) <= MOST_DENSE_STATES else Sparse(process, budget)
        self.method = self._solver.name
        self._cycle = self._calendar.cycle if process.jumps else self._solver.span

    def _through(self, rows: Vector, wait: float, tick: Tick) -> Vector:
        check_time()
        # Equal waits that differ by rounding would each need a matrix.
        rows = self._solver.carry(rows, float(f"{wait:.13g}"))
        for jump in self.process.jumps_at(tick.clocks):
            rows = jumped(rows, jump)
        return rows

    def _carried(self, rows: Vector, ticks: Iterable[Tick], end: float) -> Vector:
        now = 0.0
        for tick in chain(ticks, [Tick(end, ())]):
            rows, now = self._through(rows, tick.time - now, tick), tick.time
        return rows

    def _seen(self, rows: Vector, owners: Indices, times: Vector, ticks: Iterable[Tick], view: View) -> Vector:
        order = np.argsort(times)
        rising, parts, now, done = times[order], [], 0.0, 0
        for tick in chain(ticks, [Tick(math.inf, ())]):
            if (due := int(np.searchsorted(rising, tick.time, "right"))) > done:
                parts.append(self._solver.seen(rows, owners[order[done:due]], rising[done:due] - now, view))
            if (done := due) == len(times):
                break
            rows, now = self._through(rows, tick.time - now, tick), tick.time
        return np.vstack(parts)[np.argsort(order)]

    @cached_property
    def _at_origin(self) -> Vector:
        row: Vector = self._carried(self.process.initial[None], self._calendar.before_origin(), self._calendar.origin)[
            0
        ]
        return row

    @cached_property
    def _cycles(self) -> Powers | Orbit:
        def cycled(rows: Vector) -> Vector:
            return self._carried(rows, self._calendar.in_cycle(), self._cycle)

        if isinstance(self._solver, Sparse):
            return Orbit(lambda row: cycled(row[None])[0], self._at_origin, self.process.ends)
        return Powers(cycled(np.eye(len(self.process)))) if self.process.jumps else self._solver.powers

    def _from(self, row: Vector, times: Vector, ticks: Iterable[Tick], view: View) -> Vector:
        return self._seen(row[None], np.zeros(len(times), np.intp), times, ticks, view)

    def at(self, times: Vector, view: View) -> Vector:
        """A row for each time."""
        calendar, times = self._calendar, times * JUST_BEFORE if self.process.jumps else times
        found = np.empty((len(times), view(self.process.initial[None]).shape[1]))
        if (early := times <= calendar.origin).any():
            found[early] = self._from(self.process.initial, times[early], calendar.before_origin(), view)
        if not early.all():
            cycles, offsets = np.divmod(times[~early] - calendar.origin, self._cycle)
            counts, owners = np.unique(np.minimum(cycles, 1e300), return_inverse=True)
            rows = self._cycles.after(self._at_origin, counts) if counts.any() else self._at_origin[None]
            found[~early] = self._seen(rows, owners, offsets, calendar.in_cycle(), view)
        return found

    def in_the_long_run(self, times: Vector, view: View) -> Vector:
        """As at these times, but endless cycles later."""
        limit = self._cycles.limit(self._at_origin)
        if not self.process.jumps:
            return np.repeat(view(limit[None]), len(times), axis=0)
        offsets = np.mod(times * JUST_BEFORE - self._calendar.origin, self._cycle)
        return self._from(limit, offsets, self._calendar.in_cycle(), view)

    def mean_time_to_end(self) -> float:
        """An end must be certain to come."""
        calendar, ends = self._calendar, self.process.ends
        shortest = 1 / (self.process.exit_rates.max() or 1)

        def left(rows: Vector) -> Vector:
            return np.asarray(rows[:, ends:].sum(axis=1, keepdims=True))

        def area(row: Vector, ticks: list[Tick], end: float) -> float:
            edges = graded([0, *(tick.time for tick in ticks), end], shortest)
            return float(integrate(lambda times: self._from(row, times, ticks, left)[:, 0], edges).total) if end else 0

        every_cycle = self._cycles.total(self._at_origin, ends)
        before = area(self.process.initial, list(calendar.before_origin()), calendar.origin)
        return before + area(every_cycle, list(calendar.in_cycle()), self._cycle)
