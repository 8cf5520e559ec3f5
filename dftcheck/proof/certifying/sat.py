"""A SAT solver that holds part of a circuit, and can say how it came to its answers."""

from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager

from pysat.solvers import Glucose3

from dftcheck.certificate.checker import definition
from dftcheck.certificate.circuit import FALSE, TRUE, Circuit, Literal
from dftcheck.runtime.budget import check_time

Clause = list[Literal]

_CONFLICTS_BETWEEN_LOOKS_AT_THE_CLOCK = 5_000


class Solver(AbstractContextManager["Solver"]):
    """Glucose, since each clause that it learns follows by unit propagation, which is all that the checker knows."""

    def __init__(self, circuit: Circuit, facts: Iterable[Clause] = (), *, logged: bool = False) -> None:
        self.circuit = circuit
        self._solver = Glucose3(with_proof=logged)
        # The solver has its own numbers, so that it holds only the nodes that it is asked about.
        self._inner: dict[Literal, int] = {}
        self._outer: dict[int, Literal] = {}
        self._model: Sequence[int] = ()
        self._switches = 0
        self.load([TRUE])
        for fact in facts:
            self.add(fact)

    def __exit__(self, *_: object) -> None:
        self._solver.delete()

    def _name(self, number: int) -> None:
        inner = len(self._inner) // 2 + 1
        self._inner[number], self._inner[-number] = inner, -inner
        self._outer[inner], self._outer[-inner] = number, -number

    def load(self, literals: Sequence[Literal]) -> list[int]:
        inner = self._inner
        if missing := [literal for literal in literals if literal not in inner]:
            for number in self.circuit.cone(missing, inner):
                self._name(number)
                is_and = isinstance(self.circuit.nodes[number], frozenset)
                for clause in definition(self.circuit, number) if is_and else [[number, -number]]:
                    self._solver.add_clause([inner[literal] for literal in clause])
        return [inner[literal] for literal in literals]

    def switch(self) -> Literal:
        """A variable outside the circuit, for clauses that hold only while it is assumed."""
        self._switches += 1
        self._name(number := (1 << 40) + self._switches)
        self._solver.add_clause([self._inner[number], self._inner[-number]])
        return number

    def add(self, clause: Clause) -> None:
        self._solver.add_clause(self.load(clause))

    def solve(self, assumptions: Sequence[Literal], conflicts: int | None = None) -> bool | None:
        """None if it gives up after so many conflicts."""
        inner = self.load(assumptions)
        while True:
            check_time()
            self._solver.conf_budget(conflicts or _CONFLICTS_BETWEEN_LOOKS_AT_THE_CLOCK)
            answer: bool | None = self._solver.solve_limited(inner)
            if answer:
                self._model = self._solver.get_model()
            if answer is not None or conflicts:
                return answer

    def holds(self, literal: Literal) -> bool:
        """In the last solution. A node that was not part of it is false."""
        inner = self._inner.get(literal, 0)
        return self._model[abs(inner) - 1] == inner if 0 < abs(inner) <= len(self._model) else literal < 0

    def core(self) -> set[Literal]:
        return {self._outer[inner] for inner in self._solver.get_core() or ()}

    def proves(self, clause: Clause, conflicts: int | None = None) -> bool | None:
        """Whether the clause follows. If so, it becomes a lemma."""
        answer = self.solve([-literal for literal in clause], conflicts)
        if answer is False:
            # Glucose logs a clause that it has shortened, which puts this one in its place among those it learns.
            self.add([*clause, FALSE])
        return None if answer is None else not answer

    def lemmas(self) -> list[Clause]:
        """All that a logged solver has learnt or proved, in order."""
        lines = (line.split()[:-1] for line in dict.fromkeys(self._solver.get_proof()) if not line.startswith("d"))
        return [[self._outer[int(word)] for word in words] for words in lines if words]
