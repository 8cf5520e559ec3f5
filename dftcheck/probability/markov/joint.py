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

# The key of the timed transitions, which no schedule causes.
_TIMED: tuple[Schedule, ...] = ()
# Work and memory are counted in cells: one for each column of each row that is made.
_CELLS_IN_BATCH = 2_000_000
_MOST_CELLS = 100_000_000
# Each component leads out of the first state to another, so one step takes the square of their number in cells.
MOST_JOINED = int(_MOST_CELLS**0.5)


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
        # Each step is copied once for each transition out of its state, and its nth copy takes the nth of those.
        original = np.repeat(np.arange(len(counts)), counts)
        first_copy = np.cumsum(counts) - counts
        copy_number = np.arange(len(original)) - first_copy[original]
        rows = steps.rows[original]
        taken = self._firsts[rows[:, column]] + copy_number
        rows[:, column] = self._targets[taken]
        return _Successors(steps.sources[original], rows, steps.weights[original] * self._weights[taken])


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
        # For the schedules that visit together, each jump that they cause, with the column of its chain.
        self._jumps = {
            key: [
                (n, _TransitionTable(jump, len(chain)))
                for n, chain in enumerate(chains)
                for jump in chain.jumps_at(key)
            ]
            for key in keys
        }
        # The states FAILED and UNEXPLORED have no row. The others are numbered after them, and stored as bytes.
        self._absorbing = 2 if fails else 0
        self._numbers: dict[bytes, int] = {}
        self._rows: list[bytes] = []
        self._width = len(chains) + len(self._visits)
        self._type = np.min_scalar_type(max([*map(len, chains), *(visits.phases for visits in self._visits)]))
        self._cells = 0
        self._explored = 0
        self._found: dict[tuple[Schedule, ...], list[Transitions]] = {key: [] for key in [_TIMED, *self._jumps]}
        self._start = self._numbered([self._initial_rows()])

    def _initial_rows(self) -> _Successors:
        """Every combination of the chains' initial states, with its probability."""
        start = _Successors(np.zeros(1, np.intp), np.zeros((1, self._width), self._type), np.ones(1))
        for column, chain in enumerate(self._chains):
            states = np.flatnonzero(chain.initial)
            if states.tolist() != [0]:
                from_state_zero = Transitions(np.zeros_like(states), states, chain.initial[states])
                start = _TransitionTable(from_state_zero, 1).follow(start, column)
        return start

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
        bytes_per_row = rows.shape[1] * rows.itemsize
        encoded = np.ascontiguousarray(rows).view(f"V{bytes_per_row}").ravel().tolist()
        if new_rows := [row for row in dict.fromkeys(encoded) if row not in self._numbers]:
            failing = self._fails(self._decoded(new_rows)).tolist() if self._fails else [False] * len(new_rows)
            for row, fails_top in zip(new_rows, failing, strict=True):
                if fails_top:
                    self._numbers[row] = FAILED
                else:
                    self._numbers[row] = len(self)
                    self._rows.append(row)
        targets = np.fromiter(map(self._numbers.__getitem__, encoded), np.intp, len(encoded))
        return Transitions(sources, targets, weights)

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
            self._found[_TIMED].append(self._numbered(self._moved(frontier)))
            for key in self._jumps:
                if not isinstance(key[0], RandomVisits):
                    self._found[key].append(self._numbered([self._jumped(frontier, key)]))
            self._explored += len(rows)
        return self._explored == len(self._rows) <= most_states

    def chain(self, most_states: int | None = None) -> Ctmc:
        """The chain found so far, whose one output is the first failure. States past `most_states` are unexplored."""
        size = self._absorbing + min(self._explored, most_states or self._explored)
        absorbing = np.arange(self._absorbing)

        def or_unexplored(states: Indices) -> Indices:
            return np.where(states < size, states, UNEXPLORED)

        def transitions_of(key: tuple[Schedule, ...]) -> Transitions:
            """The jump at these clocks, or the timed transitions. Those with the same source and target are added."""
            staying = Transitions(absorbing, absorbing, np.ones(self._absorbing))
            sources, targets, weights = map(np.concatenate, zip(staying, *self._found[key], strict=True))
            kept = sources < size
            if key == _TIMED:  # a jump has a probability of staying, but a rate of staying means nothing
                kept &= sources != targets
            pairs = sources[kept] * size + or_unexplored(targets[kept])
            distinct, places = np.unique(pairs, return_inverse=True)
            return Transitions(distinct // size, distinct % size, np.bincount(places, weights[kept]).astype(float))

        initial = np.bincount(or_unexplored(self._start.targets), self._start.weights, size).astype(float)
        jumps = {key: transitions_of(key) for key in self._jumps if not isinstance(key[0], RandomVisits)}
        outcome_of = [0] * max(size, 1)
        if self._fails:
            outcome_of[FAILED] = 1
        return Ctmc(outcome_of, initial, transitions_of(_TIMED), jumps, self._absorbing)

    def outcomes(self, widths: Sequence[int]) -> list[int]:
        """The outputs of all chains side by side, in each state. `widths` says how many outputs each chain has."""
        found, shift = [0] * len(self._rows), 0
        for chain, states, width in zip(self._chains, self._decoded(self._rows).T, widths, strict=False):
            found = [bits | chain.outcome_of[n] << shift for bits, n in zip(found, states.tolist(), strict=True)]
            shift += width
        return found
