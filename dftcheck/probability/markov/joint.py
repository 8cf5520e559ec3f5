"""The joint chain of several processes, found breadth first. A state is a row with a column for each process.

An inspection with Erlang times becomes one more column, for its phase: the move out of its last phase takes the jumps
of all that it lists. What remains jumps by clocks alone.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Ctmc, Indices, Transitions
from dftcheck.probability.markov.schedules import Instant, RandomVisits, Schedule
from dftcheck.probability.static.lanes import Flags
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import OutOfEffort

# The two ends of a chain that stops at the first failure.
FAILED, UNEXPLORED = range(2)

_CELLS_IN_BATCH = 2_000_000
_MOST_CELLS = 100_000_000


class _Steps(NamedTuple):
    """Each row was reached from the state with its source's number."""

    sources: Indices
    rows: Indices
    weights: Vector


class _Table:
    """Transitions, by their source."""

    def __init__(self, moves: Transitions, size: int) -> None:
        order = np.argsort(moves.sources, kind="stable")
        self._targets, self._weights = moves.targets[order], moves.weights[order]
        self._counts = np.bincount(moves.sources, minlength=size)
        self._firsts = np.cumsum(self._counts) - self._counts

    def taken(self, steps: _Steps, column: int) -> _Steps:
        counts = self._counts[steps.rows[:, column]]
        if counts.sum() * steps.rows.shape[1] > _MOST_CELLS // 10:
            raise OutOfEffort("the joint chain has too many ways to start, or to go on from a visit")
        picked = np.repeat(np.arange(len(counts)), counts)
        rows = steps.rows[picked]
        chosen = self._firsts[rows[:, column]] + np.arange(len(picked)) - (np.cumsum(counts) - counts)[picked]
        rows[:, column] = self._targets[chosen]
        return _Steps(steps.sources[picked], rows, steps.weights[picked] * self._weights[chosen])


class Joint:
    """`fails` tells the rows at which to stop. The columns of each of `twins` can be exchanged without any effect."""

    def __init__(
        self,
        processes: Sequence[Ctmc],
        fails: Callable[[Indices], Flags] | None = None,
        twins: Sequence[Sequence[int]] = (),
        instants: Iterable[Instant] | None = None,
    ) -> None:
        self._processes, self._fails, self._twins = processes, fails, twins
        schedules = list(dict.fromkeys(key[0] for process in processes for key in process.jumps))
        self._visits = [schedule for schedule in schedules if isinstance(schedule, RandomVisits)]
        clocks = [(schedule,) for schedule in schedules if not isinstance(schedule, RandomVisits)]
        self._moves = [_Table(process.transitions, len(process)) for process in processes]
        keys: list[tuple[Schedule, ...]] = [*(clocks if instants is None else instants)]
        keys += [(visits,) for visits in self._visits]
        self._jumps = {
            key: [
                (n, _Table(jump, len(process))) for n, process in enumerate(processes) for jump in process.jumps_at(key)
            ]
            for key in keys
        }
        self._ends = 2 if fails else 0
        self._numbers: dict[bytes, int] = {}
        self._rows: list[bytes] = []
        self._width = len(processes) + len(self._visits)
        self._type = np.min_scalar_type(max([*map(len, processes), *(visits.phases for visits in self._visits)]))
        self._cells = 0
        self._explored = 0
        self._found: dict[tuple[Schedule, ...], list[Transitions]] = {key: [] for key in [(), *self._jumps]}
        start = _Steps(np.zeros(1, np.intp), np.zeros((1, self._width), self._type), np.ones(1))
        for column, process in enumerate(processes):
            if len(states := np.flatnonzero(process.initial)) > 1 or states[0]:
                start = _Table(Transitions(0 * states, states, process.initial[states]), 1).taken(start, column)
        self._start = self._numbered([start])

    def __len__(self) -> int:
        return len(self._rows) + self._ends

    def _decoded(self, rows: Sequence[bytes]) -> Indices:
        return np.frombuffer(b"".join(rows), self._type).reshape(-1, self._width)

    def _numbered(self, steps: Iterable[_Steps]) -> Transitions:
        sources, rows, weights = map(np.concatenate, zip(*steps, strict=True))
        self._cells += rows.size + 10 * len(rows)
        for columns in self._twins:
            rows[:, columns] = np.sort(rows[:, columns], axis=1)
        keys = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel().tolist()
        if new := [key for key in dict.fromkeys(keys) if key not in self._numbers]:
            failing = self._fails(self._decoded(new)).tolist() if self._fails else [False] * len(new)
            for key, fails in zip(new, failing, strict=True):
                self._numbers[key] = FAILED if fails else len(self)
                self._rows += [] if fails else [key]
        return Transitions(sources, np.fromiter(map(self._numbers.__getitem__, keys), np.intp, len(keys)), weights)

    def _jumped(self, steps: _Steps, key: tuple[Schedule, ...]) -> _Steps:
        for column, table in self._jumps[key]:
            steps = table.taken(steps, column)
        return steps

    def _moved(self, frontier: _Steps) -> Iterator[_Steps]:
        for column, table in enumerate(self._moves):
            yield table.taken(frontier, column)
        for column, visits in enumerate(self._visits, len(self._processes)):
            rows = frontier.rows.copy()
            rows[:, column] = (rows[:, column] + 1) % visits.phases
            ticked, comes = _Steps(frontier.sources, rows, frontier.weights * visits.rate), rows[:, column] == 0
            yield _Steps(*(part[~comes] for part in ticked))
            yield self._jumped(_Steps(*(part[comes] for part in ticked)), (visits,))

    def explore(self, most_states: int, report: Callable[[str], None]) -> bool:
        """Whether the chain is complete within so many states."""
        batch = max(_CELLS_IN_BATCH // self._width**2, 1)
        while self._explored < len(self._rows) <= most_states and self._cells < _MOST_CELLS:
            check_time()
            report(f"exploring a joint chain: {len(self):,} states")
            rows = self._decoded(self._rows[self._explored : self._explored + batch])
            frontier = _Steps(np.arange(len(rows)) + self._explored + self._ends, rows, np.ones(len(rows)))
            self._found[()].append(self._numbered(self._moved(frontier)))
            for key in self._jumps:
                if not isinstance(key[0], RandomVisits):
                    self._found[key].append(self._numbered([self._jumped(frontier, key)]))
            self._explored += len(rows)
        return self._explored == len(self._rows) <= most_states

    def process(self, most_states: int | None = None) -> Ctmc:
        """Its one output is the failure at which it stops. States beyond the first so many count as unexplored."""
        size = self._ends + min(self._explored, most_states or self._explored)
        ends = np.arange(self._ends)

        def gathered(key: tuple[Schedule, ...]) -> Transitions:
            staying = Transitions(ends, ends, np.ones(self._ends))
            sources, targets, weights = map(np.concatenate, zip(staying, *self._found[key], strict=True))
            kept = (sources < size) & ((sources != targets) | bool(key))
            pairs = sources[kept] * size + np.where(targets < size, targets, UNEXPLORED)[kept]
            distinct, places = np.unique(pairs, return_inverse=True)
            return Transitions(distinct // size, distinct % size, np.bincount(places, weights[kept]).astype(float))

        starts = np.where(self._start.targets < size, self._start.targets, UNEXPLORED)
        initial = np.bincount(starts, self._start.weights, size).astype(float)
        jumps = {key: gathered(key) for key in self._jumps if not isinstance(key[0], RandomVisits)}
        return Ctmc([int(bool(self._fails))] + [0] * (size - 1), initial, gathered(()), jumps, self._ends)

    def outcomes(self, widths: Sequence[int]) -> list[int]:
        """For each state, the outputs of all processes side by side, given how many each has."""
        found, shift = [0] * len(self._rows), 0
        for process, states, width in zip(self._processes, self._decoded(self._rows).T, widths, strict=False):
            found = [bits | process.outcome_of[n] << shift for bits, n in zip(found, states.tolist(), strict=True)]
            shift += width
        return found
