"""A SAT solver for questions about a circuit, which can list the lemmas behind its answers."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager

from dftcheck.certificate.checker import definition
from dftcheck.certificate.circuit import TRUE, Circuit, Literal
from dftcheck.proof.smt.clauses import ClauseSolver
from dftcheck.runtime.budget import check_time

Clause = list[Literal]

_CONFLICTS_BETWEEN_LOOKS_AT_THE_CLOCK = 5_000
# Switches are numbered from here, far above any node of a circuit.
_FIRST_SWITCH = 1 << 40


class Solver(AbstractContextManager["Solver"]):
    """Answers questions about the nodes of one circuit. It holds only the nodes that it has been asked about."""

    def __init__(self, circuit: Circuit, facts: Iterable[Clause] = (), *, logged: bool = False) -> None:
        """`facts` are clauses that hold in every question. Only a `logged` solver can list its lemmas."""
        self.circuit = circuit
        self._solver = ClauseSolver(records_lemmas=logged)
        self._loaded: dict[int, None] = {}
        self._switches = 0
        self.load([TRUE])
        for fact in facts:
            self.add(fact)

    def __exit__(self, *_: object) -> None:
        self._solver.close()

    def _declare(self, number: int) -> None:
        self._loaded[number] = None
        self._solver.declare(number)

    def load(self, literals: Sequence[Literal]) -> None:
        """Give the solver the definitions of these literals' nodes, and of all the nodes that they depend on."""
        if missing := [literal for literal in literals if abs(literal) not in self._loaded]:
            for number in self.circuit.cone(missing, self._loaded):
                self._declare(number)
                if isinstance(self.circuit.nodes[number], frozenset):
                    for clause in definition(self.circuit, number):
                        self._solver.add(clause)

    def switch(self) -> Literal:
        """A new variable outside the circuit. A clause that holds its negation applies only while it is assumed."""
        self._switches += 1
        self._declare(number := _FIRST_SWITCH + self._switches)
        return number

    def add(self, clause: Clause) -> None:
        """Make the clause hold in every later question."""
        self.load(clause)
        self._solver.add(clause)

    def solve(self, assumptions: Sequence[Literal], conflicts: int | None = None) -> bool | None:
        """Whether the assumptions can all be true. None if a limit on `conflicts` is given, and is reached first."""
        self.load(assumptions)
        while True:
            check_time()
            answer = self._solver.solve(assumptions, conflicts or _CONFLICTS_BETWEEN_LOOKS_AT_THE_CLOCK)
            if answer is not None or conflicts:
                return answer

    def holds(self, literal: Literal) -> bool:
        """Whether the literal is true in the last solution. A node that was not part of that solution is false."""
        return self._solver.is_true(abs(literal)) == (literal > 0)

    def core(self) -> set[Literal]:
        """After `solve` has answered False: some of its assumptions that already cannot all be true."""
        return self._solver.core()

    def proves(self, clause: Clause, conflicts: int | None = None) -> bool | None:
        """Whether the clause follows from what the solver knows, or None as for `solve`. If so, it becomes a lemma."""
        answer = self.solve([-literal for literal in clause], conflicts)
        if answer is False:
            self._solver.lemmas.append(clause)
            self.add(clause)
        return None if answer is None else not answer

    def lemmas(self) -> list[Clause]:
        """The clauses that a logged solver has learnt or proved, in order and without repeats."""
        return [list(lemma) for lemma in dict.fromkeys(map(tuple, self._solver.lemmas)) if lemma]
