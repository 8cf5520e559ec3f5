"""The two halves of a block, run side by side on the stepper, to find all that their outputs can show together.

It is a coupling (Lindvall 1992). An event fails, and is repaired, in both halves at once for as long as it has the
same figures, state and rate in both. Otherwise it may also move in one half alone. Real runs can be paired in just that
way, so what holds of all these pairs of runs holds of every measure. Visits may come in any order.
"""

import random
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum, auto
from itertools import product
from typing import NamedTuple

from dftcheck.model.distributions import Onset, constant_rate
from dftcheck.proof.repair.blocks import Block, Division, Half
from dftcheck.proof.repair.visits import coinciding_visits
from dftcheck.proof.trees.matching import Label
from dftcheck.runtime.budget import check_time
from dftcheck.semantics.replay import can_show_wear
from dftcheck.semantics.stepper import State, Stepper

# The outputs that are failed, in the left half and in the right.
Reading = tuple[frozenset[str], frozenset[str]]


class Kind(Enum):
    """What happens in a move."""

    START = auto()  # time 0, at which the named `prob` events have failed
    FAILURE = auto()
    REPAIR = auto()
    VISIT = auto()


class Move(NamedTuple):
    """One instant in both halves. It names the events or the inspections in each, and a half may have none."""

    kind: Kind
    left: tuple[str, ...]
    right: tuple[str, ...]


class Path(NamedTuple):
    """Moves from the start, which is the first of them."""

    moves: tuple[Move, ...]
    # Whether each event that both trees have is, throughout, failed in both or in neither.
    is_tied: bool


class _HalfState(NamedTuple):
    stepped: State
    # The events whose repair a visit may have started.
    in_repair: frozenset[str] = frozenset()


class _JointState(NamedTuple):
    left: _HalfState
    right: _HalfState
    # The events that wear or age, and may have done so differently in the two halves.
    worn_apart: frozenset[Label]


class _HalfRunner:
    """Makes the moves of one half on the stepper, and remembers the results."""

    def __init__(self, half: Half) -> None:
        self.half, self.tree, self._stepper = half, half.tree, Stepper(half.tree)
        self._listed = {inspection.name: inspection.inputs for inspection in half.tree.inspections}
        self._known: dict[tuple[_HalfState, Kind, tuple[str, ...]], _HalfState] = {}

    def pristine(self) -> _HalfState:
        return _HalfState(self._stepper.pristine())

    def visited_by(self, inspections: Iterable[str]) -> set[str]:
        """The events on which these inspections act."""
        return {name for inspection in inspections for name in self._listed[inspection]}

    def possible(self, state: _HalfState, name: str | None) -> Kind | None:
        """What can happen to an event by itself: its failure, the end of its repair, or nothing."""
        if name is None or self.tree.events[name].onset is not Onset.TIMED:
            return None
        if name not in state.stepped.own:
            return Kind.FAILURE if self._stepper.rate_factor(state.stepped, name) else None
        has_started = name in state.in_repair or name not in self.tree.inspections_of
        return Kind.REPAIR if self.tree.events[name].repair and has_started else None

    def after(self, state: _HalfState, kind: Kind, names: tuple[str, ...]) -> _HalfState:
        """The state after this half's share of a move."""
        if not names and kind is not Kind.START:
            return state
        if (known := self._known.get((state, kind, names))) is None:
            known = self._known[state, kind, names] = self._moved(state, kind, names)
        return known

    def _moved(self, state: _HalfState, kind: Kind, names: tuple[str, ...]) -> _HalfState:
        stepped, in_repair = state
        if kind is Kind.START:
            return _HalfState(_with_own(self._stepper.start(names), names))
        if kind is Kind.FAILURE:
            return _HalfState(_with_own(self._stepper.instant(stepped, names), names), in_repair)
        if kind is Kind.REPAIR:
            return _HalfState(self._stepper.renew(stepped, names), in_repair.difference(names))
        events = [self.tree.events[name] for name in self.visited_by(names)]
        sent = (e.name for e in events if e.repair and (e.name in stepped.own or can_show_wear(e)))
        renewed = [event.name for event in events if not event.repair]
        return _HalfState(self._stepper.renew(stepped, renewed), in_repair.union(sent))


def _with_own(state: State, failures: Iterable[str]) -> State:
    """The state with these own failures on record, which the stepper leaves out if nothing is maintained."""
    own = state.own.union(failures)
    return State(state.failed, state.disarmed, state.held, state.dormant, state.draws, own, state.repaired)


class JointRuns:
    """The search through the joint states of one block. `paths` has a way to each reading that it has found."""

    def __init__(self, division: Division, block: Block) -> None:
        self.block, self._division = block, division
        self._runners = _HalfRunner(block.halves[0]), _HalfRunner(block.halves[1])
        ours, theirs = (half.names for half in block.halves)
        self._names = {label: (ours.get(label), theirs.get(label)) for label in {**ours, **theirs}}
        self._shared = [label for label in self._names if all(label in side.events for side in division.sides)]
        self._wearing = [
            label
            for label in self._shared
            if constant_rate(division.sides[0].events[label].distribution) is None and not division.tolerance.logic_only
        ]
        self._visits = [
            Move(Kind.VISIT, *(tuple(sorted(name for i, name in visits if i == index)) for index in (0, 1)))
            for visits in coinciding_visits(division, block)
        ]
        self.paths: dict[Reading, Path] = {}
        # The first event that was seen to be failed in one half alone.
        self.first_apart: Label | None = None
        self._seen: set[_JointState] = set()
        # The states that are still to be expanded. Those with a tied path go first, so a tied path is found if any is.
        self._tied: deque[tuple[_JointState, Path]] = deque()
        self._untied: deque[tuple[_JointState, Path]] = deque()
        self._starts = self._starting_moves()
        self._has_all_starts = False
        self._cost_of_move = 4 + sum(len(half.tree.elements) for half in block.halves)
        self._spent, self._random = 0, random.Random(0)

    @property
    def is_complete(self) -> bool:
        """Whether every joint state has been found, so that no other reading is possible."""
        return self._has_all_starts and not self._tied and not self._untied

    @property
    def state_count(self) -> int:
        return len(self._seen)

    def reading_as_new(self) -> Reading:
        """The reading at time 0, if no `prob` event has failed."""
        return self._reading(self._after(self._pristine(), Move(Kind.START, (), ())))

    def search(self, effort: int, wanted: Reading | None = None) -> None:
        """Go on until the search is complete, has found a tied path to `wanted`, or has spent this effort in all.

        It is breadth first. Random runs get a quarter of the effort, as they reach deep states long before that does.
        """

        def goes_on(limit: int) -> bool:
            is_found = wanted in self.paths and self.paths[wanted].is_tied if wanted else False
            return self._spent < limit and not self.is_complete and not is_found

        breadth_first = self._spent + (effort - self._spent) * 3 // 4
        while goes_on(breadth_first):
            self._expand()
        while goes_on(effort):
            self._walk()

    def _expand(self) -> None:
        """Add the next starting state or, once all are there, the successors of the next state."""
        moves: Iterable[Move]
        if self._has_all_starts:
            state, path = (self._tied or self._untied).popleft()
            moves = self._moves(state)
        elif start := next(self._starts, None):
            state, path, moves = self._pristine(), Path((), True), [start]
        else:
            self._has_all_starts = True
            return
        for move in moves:
            after, longer = self._follow(state, path, move)
            if after not in self._seen:
                self._seen.add(after)
                (self._tied if longer.is_tied else self._untied).append((after, longer))

    def _walk(self) -> None:
        """Make one random run. Some runs are nearly all failures, and others are mixed."""
        chance, stays_tied = self._random.choice([0.6, 0.8, 1.0]), self._random.random() < 0.5
        state, path = self._follow(self._pristine(), Path((), True), self._start(lambda: self._random.random() < 0.5))
        for _ in range(3 * len(self._names)):
            moves = list(self._moves(state, only_tied=stays_tied))
            failures = [move for move in moves if move.kind is Kind.FAILURE]
            if not (choice := failures if chance == 1 or (failures and self._random.random() < chance) else moves):
                return
            state, path = self._follow(state, path, self._random.choice(choice))

    def _follow(self, state: _JointState, path: Path, move: Move) -> tuple[_JointState, Path]:
        """Make a move, and record the reading that it leads to. Returns the new state and the path to it."""
        check_time()
        self._spent += self._cost_of_move
        after = self._after(state, move)
        apart = self._apart(after)
        self.first_apart = apart if self.first_apart is None else self.first_apart
        longer, reading = Path((*path.moves, move), path.is_tied and apart is None), self._reading(after)
        if reading not in self.paths or longer.is_tied > self.paths[reading].is_tied:
            self.paths[reading] = longer
        return after, longer

    def _pristine(self) -> _JointState:
        return _JointState(self._runners[0].pristine(), self._runners[1].pristine(), frozenset())

    def _reading(self, state: _JointState) -> Reading:
        left, right = self.block.halves
        return state.left.stepped.failed.intersection(left.outputs), state.right.stepped.failed & set(right.outputs)

    def _constant_choices(self) -> list[Move]:
        """The ways in which single `prob` events can have failed: in both halves if they are alike, or else in one."""
        choices = []
        for label, names in self._names.items():
            left, right = (
                (name,) if name and runner.tree.events[name].onset is Onset.AT_START else ()
                for name, runner in zip(names, self._runners, strict=True)
            )
            is_alike = label not in self._division.likeness.unlike
            choices += [(left, right)] if is_alike else [(left, ()), ((), right)]
        return [Move(Kind.START, left, right) for left, right in choices if left or right]

    def _start(self, has_failed: Callable[[], bool]) -> Move:
        """The move at time 0, in which `has_failed` decides on each of the `_constant_choices` in turn."""
        chosen = [choice for choice in self._constant_choices() if has_failed()]
        return Move(Kind.START, sum((move.left for move in chosen), ()), sum((move.right for move in chosen), ()))

    def _starting_moves(self) -> Iterator[Move]:
        for decisions in product([False, True], repeat=len(self._constant_choices())):
            yield self._start(iter(decisions).__next__)

    def _moves(self, state: _JointState, *, only_tied: bool = False) -> Iterator[Move]:
        """The moves that are possible in a state. With `only_tied`, no shared event moves in one half alone."""
        for label, (ours, theirs) in self._names.items():
            left, right = self._runners[0].possible(state.left, ours), self._runners[1].possible(state.right, theirs)
            if ours and theirs and left and left is right:
                yield Move(left, (ours,), (theirs,))
            if label not in self._shared or not (only_tied or self._is_coupled(state, label)):
                yield from [Move(left, (ours,), ())] if left and ours else []
                yield from [Move(right, (), (theirs,))] if right and theirs else []
        yield from self._visits

    def _is_coupled(self, state: _JointState, label: Label) -> bool:
        """Whether an event of both trees is as likely to fail, or to be repaired, in one half as in the other."""
        ours, theirs = self._names[label]
        if label in self._division.likeness.unlike or label in state.worn_apart or not (ours and theirs):
            return False
        is_failed = ours in state.left.stepped.own
        return (
            is_failed == (theirs in state.right.stepped.own)
            and (ours in state.left.in_repair) == (theirs in state.right.in_repair)
            and (is_failed or not self._has_other_rates(state, label))
        )

    def _has_other_rates(self, state: _JointState, label: Label) -> bool:
        """Whether dormancy gives an event one rate in the left half and another in the right."""
        factors = (
            runner.tree.events[name].dorm if name and name in half.stepped.dormant else None
            for runner, half, name in zip(self._runners, (state.left, state.right), self._names[label], strict=True)
        )
        return len(set(map(self._division.tolerance.of_rate_factor, factors))) > 1

    def _after(self, state: _JointState, move: Move) -> _JointState:
        left, right = self._runners
        after = state._replace(
            left=left.after(state.left, move.kind, move.left), right=right.after(state.right, move.kind, move.right)
        )
        worn_apart = [label for label in self._wearing if not self._is_coupled(after, label)]
        if move.kind is Kind.VISIT:
            ours, theirs = left.visited_by(move.left), right.visited_by(move.right)
            names = ((label, *self._names[label]) for label in self._wearing)
            worn_apart += [
                label for label, our_name, their_name in names if (our_name in ours) != (their_name in theirs)
            ]
        return after._replace(worn_apart=frozenset(worn_apart))

    def _apart(self, state: _JointState) -> Label | None:
        """An event that both trees have, and that is failed by itself in only one half; or None."""
        ours, theirs = state.left.stepped.own, state.right.stepped.own
        for label in self._shared:
            our_name, their_name = self._names[label]
            if (our_name in ours) != (their_name in theirs) and not self._has_always_failed(label):
                return label
        return None

    def _has_always_failed(self, label: Label) -> bool:
        """Whether the event is certain to be failed in a tree, so that no move can be to blame for its state."""
        return any(side.events[label].onset is Onset.ALWAYS for side in self._division.sides)

    def _states_along(self, moves: Sequence[Move]) -> list[_JointState] | None:
        """The state after each of these moves, or None if one of them is not possible in its turn."""
        states = [self._after(self._pristine(), moves[0])]
        for move in moves[1:]:
            if move not in self._moves(states[-1]):
                return None
            states.append(self._after(states[-1], move))
        return states

    def shortest(self, reading: Reading) -> Sequence[Move]:
        """The moves that lead to a reading, without any that can be left out."""
        moves, is_tied = self.paths[reading]
        place = len(moves) - 1
        while place > 0:
            check_time()
            # A repair can go only together with the failure that it undoes.
            undone = [n for n in range(1, place) if moves[n][1:] == moves[place][1:]][-1:]
            for dropped in [place], [place, *undone]:
                fewer = tuple(move for n, move in enumerate(moves) if n not in dropped)
                states = self._states_along(fewer)
                if states and self._reading(states[-1]) == reading and not (is_tied and any(map(self._apart, states))):
                    moves, place = fewer, place - len(dropped) + 1
                    break
            place -= 1
        return moves

    def blame(self, moves: Sequence[Move]) -> tuple[Label, int | None] | None:
        """The first event that these moves leave failed in only one half, or None.

        With it comes the number of moves after which dormancy first gives it two rates, or None if it never does.
        """
        states = self._states_along(moves) or []
        for count, state in enumerate(states):
            if (label := self._apart(state)) is not None:
                differing = (n for n, earlier in enumerate(states[:count], 1) if self._has_other_rates(earlier, label))
                return label, next(differing, None)
        return None
