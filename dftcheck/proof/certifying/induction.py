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
    """The latches that the question depends on, directly or through what sets other latches."""
    circuit, seen = question.circuit, dict[int, None]()
    pending = [question.assumed, question.allowed, question.goal]
    while pending:
        fresh = circuit.cone(pending, seen)
        seen |= dict.fromkeys(fresh)
        pending = [circuit.sets[number] for number in fresh if number in circuit.sets]
    return sorted(seen.keys() & circuit.sets.keys())


def is_memory(circuit: Circuit, latch: int) -> bool:
    """Whether the latch records something about the order of failures, and not a failure itself."""
    name = tuple(circuit.nodes[latch])
    return name[0] == "earlier" or name[1] in ("disarmed", "first", "passed")


def signals_about(circuit: Circuit, latches: Sequence[int]) -> list[int]:
    """The nodes, besides latches, that an invariant may usefully mention.

    For each latch that records an order of failures, these are its next value and the operands of what sets it.
    """
    memories = [latch for latch in latches if is_memory(circuit, latch)]
    watched = [abs(part) for latch in memories for part in circuit.operands(abs(circuit.sets[latch]))]
    signals = dict.fromkeys([*watched, *(abs(circuit.after(latch)) for latch in memories)])
    return [number for number in signals if circuit.operands(number)]


def equalities(classes: Iterable[Sequence[Literal]]) -> list[Clause]:
    """The clauses which say that the literals in each class are equal."""
    return [clause for members in classes for a, b in pairwise(members) for clause in ([a, -b], [-a, b])]


def equal_signals(question: Question, facts: Sequence[Clause], signals: Sequence[int]) -> list[list[Literal]]:
    """Group the signals into classes of literals that are equal in every reachable state.

    All start in one class, negated so as to be false in the first state. A class is split whenever a step can make its
    members differ, until no step can.
    """
    circuit = question.circuit
    at_first = circuit.values({})
    classes = [[FALSE, *(-number if at_first[number] else number for number in signals)]]
    after = {sign * literal: circuit.after(sign * literal) for literal in classes[0] for sign in (1, -1)}
    with Solver(circuit, [*facts, [question.allowed]]) as solver:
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


class _Obligation(NamedTuple):
    """A proof obligation of IC3: a set of states, `cube`, to exclude from a frame.

    From each, `run` leads to the goal.
    """

    frame: int
    serial: int
    cube: Cube
    run: Run


class Ic3:
    """The IC3 search for an invariant that excludes the goal, or for a run that reaches it.

    Frame k is a set of clauses that hold in every state which k steps or fewer reach. Once two frames are equal, they
    are inductive. A cube is a list of literals, and stands for the states in which all of them are true.
    """

    def __init__(
        self, question: Question, solver: Solver, lifter: Solver, signals: Sequence[int], start: Literal, budget: Budget
    ) -> None:
        """`solver` knows the facts about every step, and `lifter` only the circuit."""
        self.question, self.solver, self.lifter, self.budget = question, solver, lifter, budget
        circuit, self.latches = question.circuit, latches_in(question)
        # Latches go first, so that they are the first to be dropped from a cube.
        self.signals = [*sorted(self.latches, key=lambda latch: not is_memory(circuit, latch)), *signals]
        self.after = {sign * number: sign * circuit.after(number) for number in self.signals for sign in (1, -1)}
        roots = [question.assumed, question.allowed, question.goal, *self.after, *self.after.values()]
        self.inputs = [
            n for n in circuit.cone(roots) if n not in circuit.sets and not isinstance(circuit.nodes[n], frozenset)
        ]
        solver.load(roots)
        self.at_first = circuit.values({start: -1})
        self.switches = [solver.switch()]
        self.frames: list[list[Cube]] = [[]]
        for latch in self.latches:
            solver.add([-self.switches[0], latch if latch == start else -latch])

    def search(self) -> tuple[list[Clause], Run | None]:
        """Returns the clauses of an invariant that excludes the goal and None, or else no clauses and a run to the
        goal.
        """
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
        """Whether the assumptions can be true in a step from some state of this frame."""
        self.budget.spend(len(self.signals) + 100)
        return bool(self.solver.solve([*self.switches[frame:], *assumptions]))

    def _target(self, cube: Cube) -> list[Literal]:
        """The assumptions which say that an allowed step leads into the cube."""
        return [self.question.allowed, *(self.after[literal] for literal in reversed(cube))]

    def _is_initial(self, cube: Cube) -> bool:
        """Whether the first state is in the cube."""
        return all(self.at_first[literal] for literal in cube)

    def _predecessor(self, frame: int, target: Sequence[Literal], run: Run) -> _Obligation:
        """The obligation to exclude the state of the last solution, from which a step reaches `target`.

        The state is widened to a cube of states in which the same inputs have the same effect.
        """
        state, inputs = ([n if self.solver.holds(n) else -n for n in among] for among in (self.signals, self.inputs))
        switch = self.lifter.switch()
        self.lifter.add([-switch, -self.question.assumed, *(-literal for literal in target)])
        self.lifter.solve([switch, *inputs, *reversed(state)])
        core = self.lifter.core()
        self.lifter.add([-switch])
        cube = [literal for literal in state if literal in core]
        return _Obligation(frame, -switch, cube, [[literal for literal in inputs if literal > 0], *run])

    def _exclude(self, obligation: _Obligation) -> Run | None:
        """Exclude the obligation's states from its frame, and first their predecessors from earlier frames.

        Returns None if that succeeds, or a run to the goal if the predecessors lead back to the first state.
        """
        obligations = [obligation]
        while obligations:
            frame, _, cube, run = obligation = heappop(obligations)
            if self._is_initial(cube):
                return run
            if not self._solve(frame, cube):
                continue
            if (smaller := self._inductive(frame, cube)) is None:
                heappush(obligations, self._predecessor(frame - 1, self._target(cube), run))
                heappush(obligations, obligation)
                continue
            for literal in list(smaller):
                if literal in smaller:
                    smaller = self._inductive(frame, [other for other in smaller if other != literal]) or smaller
            while frame + 1 < len(self.frames) and self._inductive(frame + 1, smaller):
                frame += 1
            self._record(frame, smaller)
            if frame + 1 < len(self.frames):
                heappush(obligations, obligation._replace(frame=frame + 1))
        return None

    def _inductive(self, frame: int, cube: Cube) -> Cube | None:
        """Try to show that no step from the previous frame enters the cube from outside it.

        Returns some of the cube's literals for which that is already so, or None if a step does enter it.
        """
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
        """Exclude the cube from this frame and all earlier ones, and drop the cubes that it covers."""
        members = set(cube)
        for cubes in self.frames[1 : frame + 1]:
            cubes[:] = [other for other in cubes if not members.issubset(other)]
        self.frames[frame].append(cube)
        self.solver.add([-self.switches[frame], *(-literal for literal in cube)])
