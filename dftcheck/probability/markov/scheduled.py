"""Any chain over time, through the jumps of its periodic visits. Whole cycles of visits are skipped by squaring."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import groupby, islice, pairwise
from typing import NamedTuple

import numpy as np

from dftcheck.probability.markov.arrays import Indices, Projection, Vector, sum_by_group
from dftcheck.probability.markov.chain import Ctmc
from dftcheck.probability.markov.quadrature import graded, integrate
from dftcheck.probability.markov.schedules import JUST_BEFORE, Calendar, Instant, Tick
from dftcheck.probability.markov.squaring import MatrixPowers, Squaring
from dftcheck.probability.markov.uniformisation import Uniformisation
from dftcheck.runtime.budget import Budget, check_time

MOST_DENSE_STATES = 500
# Where uniformisation is too slow, squaring still takes a chain of so many states, with so many visits in a cycle.
_MOST_STIFF_STATES = 2000
_MOST_STIFF_TICKS = 100
# From so many steps of uniformisation in one cycle of visits, squaring is the faster for such a chain.
_STEPS_OF_A_STIFF_CYCLE = 30_000
# Products of anything smaller would be subnormal numbers, which are very slow.
_NEGLIGIBLE = 1e-150
# Raising a matrix to a power costs about as much as so many products of matrices.
_SQUARINGS_WORTH = 16
# Arrays of so many floats stay in the cache of the processor.
_ENTRIES_IN_A_BATCH = 20_000


def method_for(states: int) -> str:
    """The name of the method by which `ScheduledTransient` solves a chain of so many states."""
    return Squaring.name if states <= MOST_DENSE_STATES else Uniformisation.name


def fits_squaring(chain: Ctmc) -> bool:
    """Whether squaring can solve a chain in about a minute, however far its rates lie apart."""
    if len(chain) > _MOST_STIFF_STATES:
        return False
    ticks = Calendar(chain.schedules).in_cycle() if chain.jumps else ()
    return len(list(islice(ticks, _MOST_STIFF_TICKS + 1))) <= _MOST_STIFF_TICKS


def is_stiff(chain: Ctmc) -> bool:
    """Whether a chain changes very fast for its cycle of visits: repairs take hours, say, and a cycle years."""
    return bool(chain.jumps) and chain.uniform_rate * Calendar(chain.schedules).cycle > _STEPS_OF_A_STIFF_CYCLE


class StepwisePowers:
    """What `MatrixPowers` gives, for a chain too large for a matrix and for one starting distribution.

    It takes a step at a time until the distribution over the states that are not absorbing keeps its shape (it is then
    quasi-stationary). From there on, each step moves the same share of what is left into the absorbing states.
    """

    def __init__(self, step: Callable[[Vector], Vector], start: Vector, absorbing: int) -> None:
        self._step, self._absorbing, self._rows = step, absorbing, [start]
        # Once the shape has converged, the share that one step moves into each absorbing state.
        self._losses: Vector | None = None

    def _shape(self, row: Vector) -> Vector:
        """The distribution, given that no absorbing state has been reached."""
        left = row[self._absorbing :]
        return np.asarray(left / (left.sum() or 1))

    def _take_steps(self, count: float) -> None:
        """Go on until so many steps are known, or the shape has converged."""
        rows, absorbing = self._rows, self._absorbing
        while len(rows) <= count and self._losses is None:
            left = rows[-1].copy()
            left[:absorbing] = 0
            row = self._step(left)
            losses = row[:absorbing] / (left.sum() or 1)
            row[:absorbing] += rows[-1][:absorbing]
            rows.append(row)
            now, halfway = self._shape(row), self._shape(rows[(len(rows) - 1) // 2])
            if (abs(now - halfway) <= 1e-11 * now + 1e-60).all() or not now.any():
                self._losses = losses

    def _row_after(self, count: float) -> Vector:
        """The distribution after so many steps, extrapolated once the shape has converged."""
        self._take_steps(count)
        if self._losses is None or count < len(self._rows):
            return self._rows[int(count)]
        row, loss, absorbing = self._rows[-1].copy(), self._losses.sum(), self._absorbing
        if loss:
            log_share_left = (count - len(self._rows) + 1) * math.log1p(-min(loss, 1 - 1e-16))
            row[:absorbing] -= self._losses / loss * row[absorbing:].sum() * math.expm1(log_share_left)
            row[absorbing:] *= math.exp(log_share_left)
        return row

    def after(self, _start: Vector, counts: Vector) -> Vector:
        """The distribution after each count of steps."""
        return np.array([self._row_after(count) for count in counts.tolist()])

    def limit(self, _start: Vector) -> Vector:
        """The distribution after endless steps."""
        return self._row_after(math.inf)

    def expected_visits(self, _start: Vector, absorbing: int) -> Vector:
        """The expected number of steps spent in each state before an absorbing state is reached."""
        self._take_steps(math.inf)
        assert self._losses is not None
        total: Vector = sum(self._rows[:-1]) + self._rows[-1] / (self._losses.sum() or 1)
        total[:absorbing] = 0
        return total


class _Observations(NamedTuple):
    """Some distributions to be found: each is that after a wait without ticks, from one of the starting `rows`."""

    rows: Vector
    row_of_wait: Indices
    waits: Vector


def _in_batches(stretches: Iterable[_Observations]) -> Iterator[_Observations]:
    """Join the observations of successive stretches. Between two flights, there are too few to be worth a call."""
    waiting: list[_Observations] = []

    def joined() -> _Observations:
        if len(waiting) == 1:
            return waiting[0]
        rows = np.concatenate([own.rows.take(own.row_of_wait, axis=0) for own in waiting])
        return _Observations(rows, np.arange(len(rows)), np.concatenate([own.waits for own in waiting]))

    entries = 0
    for stretch in stretches:
        own_entries = (len(stretch.rows) + len(stretch.waits)) * stretch.rows.shape[1]
        if waiting and entries + own_entries > _ENTRIES_IN_A_BATCH:
            yield joined()
            waiting, entries = [], 0
        waiting.append(stretch)
        entries += own_entries
    yield joined()


class ScheduledTransient:
    """Solves a chain that may have cycles, and that jumps only at periodic visits, if at all."""

    def __init__(self, chain: Ctmc, budget: Budget, *, by_squaring: bool = False) -> None:
        """A small chain is solved by squaring, and a larger one only `by_squaring`. Squaring needs no budget."""
        self.chain, self._calendar = chain, Calendar(chain.schedules)
        is_dense = by_squaring or len(chain) <= MOST_DENSE_STATES
        self._solver = Squaring(chain, _NEGLIGIBLE) if is_dense else Uniformisation(chain, _NEGLIGIBLE, budget)
        self.method = self._solver.name
        # Without visits, any length of time can serve as the cycle.
        self._cycle = self._calendar.cycle if chain.jumps else self._solver.stride

    def _past_tick(self, rows: Vector, wait: float, clocks: Instant) -> Vector:
        """The distributions after waiting so long, and then taking the jumps of these clocks."""
        check_time()
        rows = self._solver.advance(rows, wait)
        for jump in self.chain.jumps_at(clocks):
            rows = sum_by_group(rows[:, jump.sources] * jump.weights, jump.targets, len(self.chain))
        return rows

    def _past_ticks(self, rows: Vector, ticks: Sequence[Tick], start: float = 0.0) -> Vector:
        """The distributions just after the last of these ticks, given those at the time `start`."""
        times = pairwise([start, *(tick.time for tick in ticks)])
        # Equal waits that differ by rounding would each need a matrix.
        steps = zip((float(f"{end - begin:.13g}") for begin, end in times), (t.clocks for t in ticks), strict=True)
        size = len(self.chain)
        for (wait, clocks), alike in groupby(steps):
            count = len(list(alike))
            if isinstance(self._solver, Squaring) and count * len(rows) > _SQUARINGS_WORTH * size:
                # A long run of like ticks, such as the flights between two checks, is taken at once.
                powers = MatrixPowers(self._past_tick(np.eye(size), wait, clocks), _NEGLIGIBLE)
                rows = powers.after(rows, np.full(len(rows), float(count)))
            else:
                for _ in range(count):
                    rows = self._past_tick(rows, wait, clocks)
        return rows

    def _stretches(
        self, rows: Vector, row_of_time: Indices, rising: Vector, ticks: Iterable[Tick]
    ) -> Iterator[_Observations]:
        """Carry the rows past the ticks, and yield what is to be observed between each two. The times must rise."""
        remaining_ticks, now, done = iter(ticks), 0.0, 0
        # The ticks since `now`, none of which had a time before it.
        passed: list[Tick] = []
        while done < len(rising):
            tick = next(remaining_ticks, Tick(math.inf, ()))
            if rising[done] <= tick.time:
                if passed:
                    rows, now, passed = self._past_ticks(rows, passed, now), passed[-1].time, []
                due = int(rising.searchsorted(tick.time, "right"))
                yield _Observations(rows, row_of_time[done:due], rising[done:due] - now)
                done = due
            passed.append(tick)

    def _observe(
        self, rows: Vector, row_of_time: Indices, times: Vector, ticks: Iterable[Tick], project: Projection
    ) -> Vector:
        """The projected distribution at each time, from that time's own start in `rows` and the ticks before it."""
        order = np.argsort(times)
        stretches = self._stretches(rows, row_of_time[order], times[order], ticks)
        batches = _in_batches(stretches) if isinstance(self._solver, Squaring) else stretches
        rising = np.vstack([self._solver.observe(*batch, project) for batch in batches])
        found = np.empty_like(rising)
        found[order] = rising
        return found

    def _observe_from(self, start: Vector, times: Vector, ticks: Iterable[Tick], project: Projection) -> Vector:
        return self._observe(start[None], np.zeros(len(times), np.intp), times, ticks, project)

    @cached_property
    def _at_origin(self) -> Vector:
        """The distribution at the time from which the visits repeat in cycles."""
        ticks = [*self._calendar.before_origin(), Tick(self._calendar.origin, ())]
        rows = self._past_ticks(self.chain.initial[None], ticks)
        return np.asarray(rows[0])

    @cached_property
    def _cycle_powers(self) -> MatrixPowers | StepwisePowers:
        """Gives the distribution after any number of whole cycles."""

        def after_one_cycle(rows: Vector) -> Vector:
            return self._past_ticks(rows, [*self._calendar.in_cycle(), Tick(self._cycle, ())])

        if isinstance(self._solver, Uniformisation):
            return StepwisePowers(lambda row: after_one_cycle(row[None])[0], self._at_origin, self.chain.absorbing)
        if self.chain.jumps:
            return MatrixPowers(after_one_cycle(np.eye(len(self.chain))), _NEGLIGIBLE)
        return self._solver.powers

    def at(self, times: Vector, project: Projection) -> Vector:
        """The projection of the distribution at each time, a row each. At a tick, it is the one just before."""
        calendar, times = self._calendar, times * JUST_BEFORE if self.chain.jumps else times
        found = np.empty((len(times), project(self.chain.initial[None]).shape[1]))
        early = times <= calendar.origin
        if early.any():
            found[early] = self._observe_from(self.chain.initial, times[early], calendar.before_origin(), project)
        if not early.all():
            cycles, offsets = np.divmod(times[~early] - calendar.origin, self._cycle)
            counts, row_of_time = np.unique(np.minimum(cycles, 1e300), return_inverse=True)
            rows = self._cycle_powers.after(self._at_origin, counts) if counts.any() else self._at_origin[None]
            found[~early] = self._observe(rows, row_of_time, offsets, calendar.in_cycle(), project)
        return found

    def in_the_long_run(self, times: Vector, project: Projection) -> Vector:
        """The projection at the same point of the cycle as each time, but endless cycles later."""
        limit = self._cycle_powers.limit(self._at_origin)
        if not self.chain.jumps:
            return np.repeat(project(limit[None]), len(times), axis=0)
        offsets = np.mod(times * JUST_BEFORE - self._calendar.origin, self._cycle)
        return self._observe_from(limit, offsets, self._calendar.in_cycle(), project)

    def mean_time_to_absorption(self) -> float:
        """The mean time until an absorbing state is reached, which must be certain to happen."""
        calendar, absorbing = self._calendar, self.chain.absorbing
        shortest = 1 / (self.chain.exit_rates.max() or 1)

        def not_absorbed(rows: Vector) -> Vector:
            return np.asarray(rows[:, absorbing:].sum(axis=1, keepdims=True))

        def time_spent(start: Vector, ticks: list[Tick], end: float) -> float:
            """The mean time outside the absorbing states between 0 and `end`, from this start."""
            if not end:
                return 0.0
            edges = graded([0, *(tick.time for tick in ticks), end], shortest)
            return float(integrate(lambda t: self._observe_from(start, t, ticks, not_absorbed)[:, 0], edges).total)

        # The time spent is linear in the start, so all cycles are taken at once, from the sum of their starts.
        sum_of_starts = self._cycle_powers.expected_visits(self._at_origin, absorbing)
        before_origin = time_spent(self.chain.initial, list(calendar.before_origin()), calendar.origin)
        return before_origin + time_spent(sum_of_starts, list(calendar.in_cycle()), self._cycle)
