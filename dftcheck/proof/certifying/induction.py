"""Finding an inductive invariant, or a run: equal signals first (van Eijk 2000), then IC3 (Bradley 2011)."""

from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from itertools import pairwise
from typing import NamedTuple

from dftcheck.certificate.circuit import FALSE, Circuit, Literal
from dftcheck.certificate.questions import Question
from dftcheck.proof.certifying.sat import Clause, Solver
from dftcheck.runtime.budget import Budget

# The inputs that are true in each step.
Run = list[list[Literal]]
Cube = list[Literal]


def latches_in(question: Question) -> list[int]:
    """The latches that can bear on the question."""
    c, seen = question.circuit, dict[int, None]()
    pending = [question.assumed, question.allowed, question.goal]
    while pending:
        fresh = c.cone(pending, seen)
        seen |= dict.fromkeys(fresh)
        pending = [c.sets[number] for number in fresh if number in c.sets]
    return sorted(seen.keys() & c.sets.keys())


def is_memory(c: Circuit, latch: int) -> bool:
    """Whether it records something about the order of failures."""
    name = tuple(c.nodes[latch])
    return name[0] == "earlier" or name[1] in ("disarmed", "first", "passed")


def signals_about(c: Circuit, latches: Sequence[int]) -> list[int]:
    """What an invariant may speak of besides the latches: what each memory is about to become, and what it watches."""
    memories = [latch for latch in latches if is_memory(c, latch)]
    watched = [abs(part) for latch in memories for part in c.operands(abs(c.sets[latch]))]
    signals = dict.fromkeys([*watched, *(abs(c.after(latch)) for latch in memories)])
    return [number for number in signals if c.operands(number)]


def equalities(classes: Iterable[Sequence[Literal]]) -> list[Clause]:
    return [clause for members in classes for a, b in pairwise(members) for clause in ([a, -b], [-a, b])]


def equal_signals(question: Question, facts: Sequence[Clause], signals: Sequence[int]) -> list[list[Literal]]:
    """Classes of literals that are equal in every state. All that are false at first start as one, which is split."""
    c = question.circuit
    at_first = c.values({})
    classes = [[FALSE, *(-number if at_first[number] else number for number in signals)]]
    after = {sign * literal: c.after(sign * literal) for literal in classes[0] for sign in (1, -1)}
    with Solver(c, [*facts, [question.allowed]]) as solver:
        solver.load(list(after.values()))
        is_stable = False
        while not is_stable:
            is_stable, switch = True, solver.switch()
            for clause in equalities(classes):
                solver.add([-switch, *clause])
            unsettled, classes = classes, []
            while unsettled:
                if any(solver.solve([switch, -after[a], -after[b]]) for a, b in equalities(unsettled[-1:])):
                    is_stable = False
                    halves = (
                        [m for m in members if solver.holds(after[m]) is side]
                        for members in unsettled
                        for side in (False, True)
                    )
                    unsettled = [members for members in halves if len(members) > 1]
                else:
                    classes.append(unsettled.pop())
            solver.add([-switch])
    return classes


class _Duty(NamedTuple):
    """States to exclude from a frame. From each, the steps of `run` lead to the goal."""

    frame: int
    serial: int
    cube: Cube
    run: Run


class Ic3:
    """Frame k holds in every state that k steps or fewer reach. Once two frames are equal, they are inductive."""

    def __init__(
        self, question: Question, solver: Solver, lifter: Solver, signals: Sequence[int], start: Literal, budget: Budget
    ) -> None:
        """`solver` knows the facts about every step, and `lifter` only the circuit."""
        self.question, self.solver, self.lifter, self.budget = question, solver, lifter, budget
        c, self.latches = question.circuit, latches_in(question)
        # Latches go first, so that they are the first to be dropped from a cube.
        self.signals = [*sorted(self.latches, key=lambda latch: not is_memory(c, latch)), *signals]
        self.after = {sign * number: sign * c.after(number) for number in self.signals for sign in (1, -1)}
        roots = [question.assumed, question.allowed, question.goal, *self.after, *self.after.values()]
        self.inputs = [n for n in c.cone(roots) if n not in c.sets and not isinstance(c.nodes[n], frozenset)]
        solver.load(roots)
        self.at_first = c.values({start: -1})
        self.switches = [solver.switch()]
        self.frames: list[list[Cube]] = [[]]
        for latch in self.latches:
            solver.add([-self.switches[0], latch if latch == start else -latch])

    def search(self) -> tuple[list[Clause], Run | None]:
        """An invariant that excludes the goal, or else a run that reaches it."""
        while True:
            last = len(self.frames) - 1
            while self._solve(last, [self.question.goal]):
                if run := self._exclude(self._predecessor(last, [self.question.goal], [])):
                    return [], run
            self.frames.append([])
            self.switches.append(self.solver.switch())
            for frame in range(1, last + 1):
                for cube in list(self.frames[frame]):
                    if cube in self.frames[frame] and not self._solve(frame, self._target(cube)):
                        self._record(frame + 1, cube)
                if not self.frames[frame]:
                    return [[-literal for literal in cube] for cubes in self.frames[frame:] for cube in cubes], None

    def _solve(self, frame: int, assumptions: Sequence[Literal]) -> bool:
        self.budget.spend(len(self.signals) + 100)
        return bool(self.solver.solve([*self.switches[frame:], *assumptions]))

    def _target(self, cube: Cube) -> list[Literal]:
        return [self.question.allowed, *(self.after[literal] for literal in reversed(cube))]

    def _is_initial(self, cube: Cube) -> bool:
        return all(self.at_first[literal] for literal in cube)

    def _predecessor(self, frame: int, target: Sequence[Literal], run: Run) -> _Duty:
        """The state of the last solution, widened to others in which the same inputs have the same effect."""
        state, inputs = ([n if self.solver.holds(n) else -n for n in among] for among in (self.signals, self.inputs))
        switch = self.lifter.switch()
        self.lifter.add([-switch, -self.question.assumed, *(-literal for literal in target)])
        self.lifter.solve([switch, *inputs, *reversed(state)])
        core = self.lifter.core()
        self.lifter.add([-switch])
        cube = [literal for literal in state if literal in core]
        return _Duty(frame, -switch, cube, [[literal for literal in inputs if literal > 0], *run])

    def _exclude(self, duty: _Duty) -> Run | None:
        duties = [duty]
        while duties:
            frame, _, cube, run = duty = heappop(duties)
            if self._is_initial(cube):
                return run
            if not self._solve(frame, cube):
                continue
            if (smaller := self._inductive(frame, cube)) is None:
                heappush(duties, self._predecessor(frame - 1, self._target(cube), run))
                heappush(duties, duty)
                continue
            for literal in list(smaller):
                if literal in smaller:
                    smaller = self._inductive(frame, [other for other in smaller if other != literal]) or smaller
            while frame + 1 < len(self.frames) and self._inductive(frame + 1, smaller):
                frame += 1
            self._record(frame, smaller)
            if frame + 1 < len(self.frames):
                heappush(duties, duty._replace(frame=frame + 1))
        return None

    def _inductive(self, frame: int, cube: Cube) -> Cube | None:
        """A part of the cube that no step from the frame before enters, if there is no step into the whole."""
        if self._is_initial(cube):
            return None
        switch = self.solver.switch()
        self.solver.add([-switch, *(-literal for literal in cube)])
        is_entered = self._solve(frame - 1, [switch, *self._target(cube)])
        core = set() if is_entered else self.solver.core()
        self.solver.add([-switch])
        if is_entered:
            return None
        if self._is_initial([literal for literal in cube if self.after[literal] in core]):
            core.add(self.after[next(literal for literal in reversed(cube) if not self.at_first[literal])])
        return [literal for literal in cube if self.after[literal] in core]

    def _record(self, frame: int, cube: Cube) -> None:
        members = set(cube)
        for cubes in self.frames[1 : frame + 1]:
            cubes[:] = [other for other in cubes if not members.issubset(other)]
        self.frames[frame].append(cube)
        self.solver.add([-self.switches[frame], *(-literal for literal in cube)])
