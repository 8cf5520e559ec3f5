"""Finding an inductive invariant, or a run: equal signals first (van Eijk 2000), then IC3 (Bradley 2011).

The checker turns two trees into one circuit. Its latches are the state, such as "A has failed in the left tree", and
its inputs say what happens in a step. A signal is any node of the circuit. The goal is what must never happen, such as
that only one top is failed. An inductive invariant holds in the first state and is kept by every step, so one that
rules out the goal proves the claim.
"""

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


def records_order(circuit: Circuit, latch: int) -> bool:
    """Whether the latch records something about the order of failures, and not a failure itself."""
    name = tuple(circuit.nodes[latch])
    return name[0] == "earlier" or name[1] in ("disarmed", "first", "passed")


def order_signals(circuit: Circuit, latches: Sequence[int]) -> list[int]:
    """The nodes, besides latches, that an invariant may usefully mention.

    For each latch that records an order of failures, these are its next value and the operands of what sets it.
    """
    order_latches = [latch for latch in latches if records_order(circuit, latch)]
    watched = [abs(part) for latch in order_latches for part in circuit.operands(abs(circuit.sets[latch]))]
    signals = dict.fromkeys([*watched, *(abs(circuit.after(latch)) for latch in order_latches)])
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

    def can_differ_after_a_step(members: list[Literal], equal_before: Literal) -> bool:
        return any(solver.solve([equal_before, -after[a], -after[b]]) for a, b in equalities([members]))

    def split_by_last_solution(members: list[Literal]) -> list[list[Literal]]:
        parts = [[member for member in members if solver.holds(after[member]) is value] for value in (False, True)]
        return [part for part in parts if len(part) > 1]

    with Solver(circuit, [*facts, [question.allowed]]) as solver:
        solver.load(list(after.values()))
        has_split = True
        while has_split:
            has_split = False
            equal_before = solver.switch()
            for clause in equalities(classes):
                solver.add([-equal_before, *clause])
            unchecked, classes = classes, []
            while unchecked:
                if can_differ_after_a_step(unchecked[-1], equal_before):
                    has_split = True
                    unchecked = [part for members in unchecked for part in split_by_last_solution(members)]
                else:
                    classes.append(unchecked.pop())
            solver.add([-equal_before])
    return classes


class _Obligation(NamedTuple):
    """A proof obligation of IC3: a set of states, `cube`, to exclude from a frame. From each, `run` leads to the goal.

    Obligations sort by frame, and within a frame the newest comes first.
    """

    frame: int
    newest_first: int
    cube: Cube
    run: Run


def _outside(cube: Cube) -> Clause:
    """The clause that holds in exactly the states that are not in the cube."""
    return [-literal for literal in cube]


class Ic3:
    """The IC3 search for an invariant that excludes the goal, or for a run that reaches it.

    A cube is a list of literals, and stands for the states in which all of them are true. Frame k is a set of states
    that includes all that k steps or fewer reach. It is every state outside the cubes in `frames[k]` and in the later
    lists. Once two frames are equal, no step leaves them, so they are an inductive invariant.
    """

    def __init__(
        self, question: Question, solver: Solver, lifter: Solver, signals: Sequence[int], start: Literal, budget: Budget
    ) -> None:
        """Set up frame 0, which is the one state in which only the latch `start` is set.

        `solver` knows the facts about every step. `lifter` knows only the circuit, and widens states to cubes. Cubes
        are made of the latches and of `signals`.
        """
        self.question, self.solver, self.lifter, self.budget = question, solver, lifter, budget
        circuit, self.latches = question.circuit, latches_in(question)
        # Latches go first, so that they are the first to be dropped from a cube.
        self.signals = [*sorted(self.latches, key=lambda latch: not records_order(circuit, latch)), *signals]
        # For each literal of a signal, the literal for its value after one step.
        self.after = {sign * number: sign * circuit.after(number) for number in self.signals for sign in (1, -1)}
        roots = [question.assumed, question.allowed, question.goal, *self.after, *self.after.values()]
        leaves = [number for number in circuit.cone(roots) if not isinstance(circuit.nodes[number], frozenset)]
        self.inputs = [number for number in leaves if number not in circuit.sets]
        solver.load(roots)
        self.at_first = circuit.values({start: -1})
        # The clauses of a frame apply only while the solver is told to assume that frame's switch.
        self.switches = [solver.switch()]
        self.frames: list[list[Cube]] = [[]]
        for latch in self.latches:
            solver.add([-self.switches[0], latch if latch == start else -latch])

    def search(self) -> tuple[list[Clause], Run | None]:
        """Clear one frame after the other of the states that reach the goal, until two are equal or that fails.

        Returns the clauses of the invariant and None, or else no clauses and a run to the goal.
        """
        goal = [self.question.goal]
        while True:
            last = len(self.frames) - 1
            while self._is_possible(last, goal):
                if run := self._exclude(self._obligation_from_solution(last, goal, [])):
                    return [], run
            self.frames.append([])
            self.switches.append(self.solver.switch())
            for frame in range(1, last + 1):
                self._push_forward(frame)
                if not self.frames[frame]:  # it now equals the next frame
                    return [_outside(cube) for cubes in self.frames[frame:] for cube in cubes], None

    def _push_forward(self, frame: int) -> None:
        """Exclude from the next frame too each cube of this frame that no step from this frame enters."""
        for cube in list(self.frames[frame]):
            if cube in self.frames[frame] and not self._is_possible(frame, self._step_into(cube)):
                self._record(frame + 1, cube)

    def _is_possible(self, frame: int, assumptions: Sequence[Literal]) -> bool:
        """Whether the assumptions can be true in a step from some state of this frame."""
        self.budget.spend(len(self.signals) + 100)
        return bool(self.solver.solve([*self.switches[frame:], *assumptions]))

    def _step_into(self, cube: Cube) -> list[Literal]:
        """The assumptions which say that an allowed step leads into the cube."""
        return [self.question.allowed, *(self.after[literal] for literal in reversed(cube))]

    def _has_first_state(self, cube: Cube) -> bool:
        """Whether the first state is in the cube."""
        return all(self.at_first[literal] for literal in cube)

    def _true_literals(self, nodes: Sequence[int]) -> list[Literal]:
        """Each node or its negation, whichever is true in the solver's last solution."""
        return [node if self.solver.holds(node) else -node for node in nodes]

    def _obligation_from_solution(self, frame: int, target: Sequence[Literal], run: Run) -> _Obligation:
        """The obligation to exclude the state of the last solution, from which a step reaches `target`.

        The state is widened to a cube of states in which the same inputs have the same effect. `run` leads on from the
        target to the goal.
        """
        state, inputs = self._true_literals(self.signals), self._true_literals(self.inputs)
        # With this state and these inputs the target cannot be missed. The core says which literals that takes.
        misses_target = self.lifter.switch()
        self.lifter.add([-misses_target, -self.question.assumed, *(-literal for literal in target)])
        self.lifter.solve([misses_target, *inputs, *reversed(state)])
        needed = self.lifter.core()
        self.lifter.add([-misses_target])
        cube = [literal for literal in state if literal in needed]
        step = [literal for literal in inputs if literal > 0]
        # Each switch has a higher number than the one before.
        return _Obligation(frame, newest_first=-misses_target, cube=cube, run=[step, *run])

    def _exclude(self, obligation: _Obligation) -> Run | None:
        """Exclude the obligation's states from its frame, and first their predecessors from earlier frames.

        Returns None if that succeeds, or a run to the goal if the predecessors lead back to the first state.
        """
        queue = [obligation]
        while queue:
            obligation = heappop(queue)
            frame, cube = obligation.frame, obligation.cube
            if self._has_first_state(cube):
                return obligation.run
            if not self._is_possible(frame, cube):
                continue  # excluded in the meantime
            unreachable = self._widened_if_unreachable(frame, cube)
            if unreachable is None:
                # The solver has found a predecessor. Exclude that first, and then try again.
                heappush(queue, self._obligation_from_solution(frame - 1, self._step_into(cube), obligation.run))
                heappush(queue, obligation)
                continue
            unreachable = self._generalised(frame, unreachable)
            while frame + 1 < len(self.frames) and self._widened_if_unreachable(frame + 1, unreachable):
                frame += 1
            self._record(frame, unreachable)
            if frame + 1 < len(self.frames):
                heappush(queue, obligation._replace(frame=frame + 1))
        return None

    def _generalised(self, frame: int, cube: Cube) -> Cube:
        """Widen a cube that is unreachable in this frame, by dropping each literal without which it stays so."""
        for literal in list(cube):
            if literal in cube:
                without_literal = [other for other in cube if other != literal]
                cube = self._widened_if_unreachable(frame, without_literal) or cube
        return cube

    def _widened_if_unreachable(self, frame: int, cube: Cube) -> Cube | None:
        """Try to show that no step from the previous frame enters the cube from outside it.

        Returns those of the cube's literals that the proof needs. Returns None if a step does enter the cube, or if the
        first state is in it.
        """
        if self._has_first_state(cube):
            return None
        starts_outside = self.solver.switch()
        self.solver.add([-starts_outside, *_outside(cube)])
        is_entered = self._is_possible(frame - 1, [starts_outside, *self._step_into(cube)])
        needed = set() if is_entered else self.solver.core()
        self.solver.add([-starts_outside])
        if is_entered:
            return None
        if self._has_first_state([literal for literal in cube if self.after[literal] in needed]):
            # The first state must never be excluded, so keep one literal that is false in it.
            false_at_first = next(literal for literal in reversed(cube) if not self.at_first[literal])
            needed.add(self.after[false_at_first])
        return [literal for literal in cube if self.after[literal] in needed]

    def _record(self, frame: int, cube: Cube) -> None:
        """Exclude the cube from this frame and all earlier ones, and drop the cubes that it covers."""
        literals = set(cube)
        for cubes in self.frames[1 : frame + 1]:
            cubes[:] = [other for other in cubes if not literals.issubset(other)]
        self.frames[frame].append(cube)
        self.solver.add([-self.switches[frame], *_outside(cube)])
