"""Asking Z3 many small questions about one growing Boolean circuit."""

import z3

from dftcheck.model.graphs import postorder
from dftcheck.runtime.budget import check_time
from dftcheck.structure.circuit import Circuit, Literal

# Z3's own count of steps, for one question. It is about a second.
_MOST_EFFORT = 5_000_000


class CircuitSolver:
    """Finds out whether literals of a circuit can be true. Z3 is told of each node once, and keeps what it learns."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._context = z3.Context()
        self._solver = z3.SolverFor("QF_FD", ctx=self._context)
        self._solver.set(rlimit=_MOST_EFFORT)
        self._defined: set[int] = set()

    def can_be_true(self, literal: Literal) -> bool | None:
        """Whether some values of the variables make a literal true, or None if Z3 gives up.

        The literal must not be a constant.
        """
        check_time()
        self._define(literal >> 1)
        node = z3.Bool(f"n{literal >> 1}", self._context)
        answer = self._solver.check(z3.Not(node) if literal & 1 else node)
        if answer == z3.unknown and "keyboard" in self._solver.reason_unknown():
            raise KeyboardInterrupt
        return None if answer == z3.unknown else bool(answer == z3.sat)

    def _define(self, root: int) -> None:
        """Tell Z3 of a node, and of all nodes below it that it does not know yet."""
        votes = self._circuit.votes

        def unknown_inputs(node: int) -> list[int]:
            inputs = votes[node].inputs if node in votes else ()
            return [literal >> 1 for literal in inputs if literal >> 1 not in self._defined]

        if root in self._defined:
            return
        lines = []
        for node in postorder([root], unknown_inputs):
            self._defined.add(node)
            lines.append(f"(declare-const n{node} Bool)")
            if vote := votes.get(node):
                operator = "and" if vote.threshold == len(vote.inputs) else f"(_ at-least {vote.threshold})"
                lines.append(f"(assert (= n{node} ({operator} {' '.join(map(_text, vote.inputs))})))")
        self._solver.from_string("\n".join(lines))


def _text(literal: Literal) -> str:
    return f"(not n{literal >> 1})" if literal & 1 else f"n{literal >> 1}"
