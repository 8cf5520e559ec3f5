"""The joint chain of several chains, found breadth first. A state is a row with a column for each of them.

An inspection with Erlang times becomes one more column, for its phase: the move out of its last phase takes the jumps
of all that it lists. What remains jumps by clocks alone.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Ctmc, Indices, Transitions, instants_of
from dftcheck.probability.markov.schedules import Instant, RandomVisits, Schedule
from dftcheck.probability.static.lanes import Flags
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import OutOfEffort

# The two absorbing states of a chain that stops at the first failure.
FAILED, UNEXPLORED = range(2)

_CELLS_IN_BATCH = 2_000_000
_MOST_CELLS = 100_000_000


class _Successors(NamedTuple):
    """Joint states as rows, each with the number of the state it was reached from, and the rate or chance of that."""

    sources: Indices
    rows: Indices
    weights: Vector


class _TransitionTable:
    """The transitions of one component's chain, indexed by their source."""

    def __init__(self, moves: Transitions, size: int) -> None:
        order = np.argsort(moves.sources, kind="stable")
        self._targets, self._weights = moves.targets[order], moves.weights[order]
        self._counts = np.bincount(moves.sources, minlength=size)
        self._firsts = np.cumsum(self._counts) - self._counts

    def follow(self, steps: _Successors, column: int) -> _Successors:
        """Extend each step by every transition that the component in this column can take from where it is."""
        counts = self._counts[steps.rows[:, column]]
        if counts.sum() * steps.rows.shape[1] > _MOST_CELLS // 10:
            raise OutOfEffort("the joint chain has too many ways to start, or to go on from a visit")
        picked = np.repeat(np.arange(len(counts)), counts)
        rows = steps.rows[picked]
        chosen = self._firsts[rows[:, column]] + np.arange(len(picked)) - (np.cumsum(counts) - counts)[picked]
        rows[:, column] = self._targets[chosen]
        return _Successors(steps.sources[picked], rows, steps.weights[picked] * self._weights[chosen])


class JointChainExplorer:
    """Explores the product of several chains. Call `explore`, then `chain`.

    With `fails`, which tells the rows in which the top is failed, the joint chain stops at the first failure.
    The columns in each group of `interchangeable` can be exchanged without effect, so they are kept sorted.
    With `instants`, or if a chain tells the difference, the clocks that tick together jump as one. Otherwise each clock
    jumps by itself.
    """

    def __init__(
        self,
        chains: Sequence[Ctmc],
        fails: Callable[[Indices], Flags] | None = None,
        interchangeable: Sequence[Sequence[int]] = (),
        instants: Iterable[Instant] | None = None,
    ) -> None:
        self._chains, self._fails, self._interchangeable = chains, fails, interchangeable
        schedules = list(dict.fromkeys(schedule for chain in chains for key in chain.jumps for schedule in key))
        if instants is None and any(len(key) > 1 for chain in chains for key in chain.jumps):
            instants = instants_of(schedules)
        self._visits = [schedule for schedule in schedules if isinstance(schedule, RandomVisits)]
        clocks = [(schedule,) for schedule in schedules if not isinstance(schedule, RandomVisits)]
        self._transitions = [_TransitionTable(chain.transitions, len(chain)) for chain in chains]
        keys: list[tuple[Schedule, ...]] = [*(clocks if instants is None else instants)]
        keys += [(visits,) for visits in self._visits]
        self._jumps = {
            key: [
                (n, _TransitionTable(jump, len(chain)))
                for n, chain in enumerate(chains)
                for jump in chain.jumps_at(key)
            ]
            for key in keys
        }
        self._absorbing = 2 if fails else 0
        self._numbers: dict[bytes, int] = {}
        self._rows: list[bytes] = []
        self._width = len(chains) + len(self._visits)
        self._type = np.min_scalar_type(max([*map(len, chains), *(visits.phases for visits in self._visits)]))
        self._cells = 0
        self._explored = 0
        self._found: dict[tuple[Schedule, ...], list[Transitions]] = {key: [] for key in [(), *self._jumps]}
        start = _Successors(np.zeros(1, np.intp), np.zeros((1, self._width), self._type), np.ones(1))
        for column, chain in enumerate(chains):
            if len(states := np.flatnonzero(chain.initial)) > 1 or states[0]:
                start = _TransitionTable(Transitions(0 * states, states, chain.initial[states]), 1).follow(
                    start, column
                )
        self._start = self._numbered([start])

    def __len__(self) -> int:
        return len(self._rows) + self._absorbing

    def _decoded(self, rows: Sequence[bytes]) -> Indices:
        """Stored states as a matrix, with a row for each."""
        return np.frombuffer(b"".join(rows), self._type).reshape(-1, self._width)

    def _numbered(self, steps: Iterable[_Successors]) -> Transitions:
        """Turn steps into transitions between numbered states, giving each new state the next number."""
        sources, rows, weights = map(np.concatenate, zip(*steps, strict=True))
        self._cells += rows.size + 10 * len(rows)
        for columns in self._interchangeable:
            rows[:, columns] = np.sort(rows[:, columns], axis=1)
        keys = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel().tolist()
        if new := [key for key in dict.fromkeys(keys) if key not in self._numbers]:
            failing = self._fails(self._decoded(new)).tolist() if self._fails else [False] * len(new)
            for key, fails in zip(new, failing, strict=True):
                self._numbers[key] = FAILED if fails else len(self)
                self._rows += [] if fails else [key]
        return Transitions(sources, np.fromiter(map(self._numbers.__getitem__, keys), np.intp, len(keys)), weights)

    def _jumped(self, steps: _Successors, key: tuple[Schedule, ...]) -> _Successors:
        """Extend the steps by the jumps that all components take when these schedules visit."""
        for column, table in self._jumps[key]:
            steps = table.follow(steps, column)
        return steps

    def _moved(self, frontier: _Successors) -> Iterator[_Successors]:
        """The timed steps out of these states: one component moves, or an Erlang inspection passes a phase."""
        for column, table in enumerate(self._transitions):
            yield table.follow(frontier, column)
        for column, visits in enumerate(self._visits, len(self._chains)):
            rows = frontier.rows.copy()
            rows[:, column] = (rows[:, column] + 1) % visits.phases
            ticked = _Successors(frontier.sources, rows, frontier.weights * visits.rate)
            visit_comes = rows[:, column] == 0
            yield _Successors(*(part[~visit_comes] for part in ticked))
            yield self._jumped(_Successors(*(part[visit_comes] for part in ticked)), (visits,))

    def explore(self, most_states: int, report: Callable[[str], None]) -> bool:
        """Find the states breadth first. Returns whether the chain is complete within so many states."""
        batch = max(_CELLS_IN_BATCH // self._width**2, 1)
        while self._explored < len(self._rows) <= most_states and self._cells < _MOST_CELLS:
            check_time()
            report(f"exploring a joint chain: {len(self):,} states")
            rows = self._decoded(self._rows[self._explored : self._explored + batch])
            frontier = _Successors(np.arange(len(rows)) + self._explored + self._absorbing, rows, np.ones(len(rows)))
            self._found[()].append(self._numbered(self._moved(frontier)))
            for key in self._jumps:
                if not isinstance(key[0], RandomVisits):
                    self._found[key].append(self._numbered([self._jumped(frontier, key)]))
            self._explored += len(rows)
        return self._explored == len(self._rows) <= most_states

    def chain(self, most_states: int | None = None) -> Ctmc:
        """The chain found so far, whose one output is the first failure. States past `most_states` are unexplored."""
        size = self._absorbing + min(self._explored, most_states or self._explored)
        ends = np.arange(self._absorbing)

        def gathered(key: tuple[Schedule, ...]) -> Transitions:
            """The jump at these clocks or, for no clocks, the timed transitions. Parallel ones are added up."""
            staying = Transitions(ends, ends, np.ones(self._absorbing))
            sources, targets, weights = map(np.concatenate, zip(staying, *self._found[key], strict=True))
            kept = (sources < size) & ((sources != targets) | bool(key))
            pairs = sources[kept] * size + np.where(targets < size, targets, UNEXPLORED)[kept]
            distinct, places = np.unique(pairs, return_inverse=True)
            return Transitions(distinct // size, distinct % size, np.bincount(places, weights[kept]).astype(float))

        starts = np.where(self._start.targets < size, self._start.targets, UNEXPLORED)
        initial = np.bincount(starts, self._start.weights, size).astype(float)
        jumps = {key: gathered(key) for key in self._jumps if not isinstance(key[0], RandomVisits)}
        return Ctmc([int(bool(self._fails))] + [0] * (size - 1), initial, gathered(()), jumps, self._absorbing)

    def outcomes(self, widths: Sequence[int]) -> list[int]:
        """For each state, the outputs of all chains side by side, given how many each has."""
        found, shift = [0] * len(self._rows), 0
        for chain, states, width in zip(self._chains, self._decoded(self._rows).T, widths, strict=False):
            found = [bits | chain.outcome_of[n] << shift for bits, n in zip(found, states.tolist(), strict=True)]
            shift += width
        return found
