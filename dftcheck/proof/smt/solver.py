"""Asking Z3 whether a query about failure times has an answer, and reading the timing from its solution."""

import math
from fractions import Fraction

import z3

from dftcheck.proof.queries import Space, Timing
from dftcheck.proof.smt.smtlib import Script
from dftcheck.runtime.budget import check_time, seconds_left
from dftcheck.runtime.errors import NoAnswer

_LONGEST_TIMEOUT_MS = 2**32 - 1


class Solver:
    """Answers SMT-LIB scripts with Z3.

    It has a context of its own, so earlier proofs have no bearing on its answers.
    """

    def __init__(self) -> None:
        self._context = z3.Context()
        self._lemmas: dict[tuple[str, int], bool] = {}

    def refutes(self, script: Script, effort: int) -> bool:
        """Whether the script is unsatisfiable, within an effort that is counted in steps and not by the clock."""
        key = script.shape(), effort  # repeated subsystems need the same lemma again and again
        if key not in self._lemmas:
            self._lemmas[key] = bool(self._check(script, effort)[0] == z3.unsat)
        return self._lemmas[key]

    def solve(self, space: Space, script: Script) -> Timing | None:
        """A timing that satisfies the script, or None if there is none. Raises `NoAnswer` if Z3 gives up."""
        answer, solver = self._check(script)
        if answer == z3.unknown:
            raise NoAnswer(f"the solver gave up ({solver.reason_unknown()})")
        return self._timing(space, script, solver.model()) if answer == z3.sat else None

    def _check(self, script: Script, effort: int = 0) -> tuple[z3.CheckSatResult, z3.Solver]:
        """Run Z3 on the script, within the time limit and any `effort`.

        Returns its answer, and the solver that gave it.
        """
        check_time()
        solver = z3.SimpleSolver(ctx=self._context)
        timeout = math.ceil(min(max(seconds_left() * 1000, 0) + 1, _LONGEST_TIMEOUT_MS))
        solver.set(rlimit=effort, timeout=timeout)
        solver.from_string(script.text)
        answer = solver.check()
        if answer == z3.unknown:
            check_time()
            if "keyboard" in solver.reason_unknown():
                raise KeyboardInterrupt
        return answer, solver

    def _timing(self, space: Space, script: Script, model: z3.ModelRef) -> Timing:
        """The order of failures in Z3's solution. Variables whose order does not matter are put last."""

        def value(name: str, sort: z3.SortRef) -> z3.ExprRef:
            return model.eval(z3.Const(name, sort), model_completion=True)

        true, real = z3.BoolVal(True, self._context), z3.RealSort(self._context)
        flag = true.sort()
        failed = [term for term in script.variables if true.eq(value(f"f{term}", flag))]
        times = {term: Fraction(value(f"t{term}", real).as_string()) for term in failed if term in script.ordered}
        ranks = {time: rank for rank, time in enumerate(sorted({Fraction(0), *times.values()}))}
        timing = {term: ranks[time] for term, time in times.items()}
        for rank, term in enumerate((term for term in failed if term not in times), len(ranks)):
            timing[term] = 0 if space.is_at_start(term) else rank
        return timing
