"""Z3 as an incremental SAT solver that reports the clauses that it learns.

Each learnt clause follows from earlier ones by reverse unit propagation (RUP), which is the one rule that the checker
of certificates knows. A certificate takes many thousands of small calls, so this uses Z3's C interface: wrapping each
literal in a Python object would cost more than the search.
"""

from collections.abc import Sequence
from typing import Any

import z3

from dftcheck.runtime.errors import NoAnswer

# Z3's name for the step that justifies a learnt clause. Other steps report the clauses that it was given, or deletes.
_LEARNT = "rup"


class ClauseSolver:
    """Decides whether clauses can be satisfied. A literal is a variable's number, or minus that for its negation."""

    def __init__(self, *, records_lemmas: bool) -> None:
        """With `records_lemmas`, every clause that Z3 learns is appended to `lemmas`."""
        self.lemmas: list[list[int]] = []
        self._context = z3.Context()
        self._solver = z3.SimpleSolver(ctx=self._context)
        # Without relevancy, a solution gives every variable a value. Callers stop the search by a limit on conflicts.
        self._solver.set(auto_config=False, relevancy=0, ctrl_c=False)
        self._bool = z3.BoolSort(self._context)
        self._true = z3.BoolVal(True, self._context)
        self._false = z3.BoolVal(False, self._context)
        self._expression_of: dict[int, Any] = {}
        # Z3 keeps one copy of each expression, so an expression's address tells which literal it is.
        self._literal_at: dict[int, int] = {}
        self._alive = z3.AstVector(ctx=self._context)
        self._conflict_limit = 0
        self._solution: z3.ModelRef | None = None
        self._callback_error: BaseException | None = None
        if records_lemmas:
            self._callback = z3.Z3_on_clause_eh(self._on_clause)
            z3.Z3_solver_register_on_clause(self._context.ref(), self._solver.solver, None, self._callback)

    def close(self) -> None:
        """Free Z3's memory now. The callback refers back to this object, which would keep it until a collection."""
        self._solution = self._solver = self._callback = None

    def declare(self, variable: int) -> None:
        """Add a variable, which must be done before a clause or an assumption uses it."""
        context = self._context.ref()
        name = z3.Z3_mk_int_symbol(context, len(self._expression_of))
        self._keep(variable, z3.Z3_mk_const(context, name, self._bool.ast))
        self._keep(-variable, z3.Z3_mk_not(context, self._expression_of[variable]))

    def _keep(self, literal: int, expression: Any) -> None:
        """Remember a literal's expression, and stop Z3 from freeing it."""
        z3.Z3_ast_vector_push(self._context.ref(), self._alive.vector, expression)
        self._expression_of[literal] = expression
        self._literal_at[expression.value] = literal

    def _array(self, literals: Sequence[int]) -> Any:
        """The expressions of the literals, as a C array."""
        return (z3.Ast * len(literals))(*map(self._expression_of.__getitem__, literals))

    def add(self, clause: Sequence[int]) -> None:
        """Require that at least one of the clause's literals is true."""
        context = self._context.ref()
        disjunction = z3.Z3_mk_or(context, len(clause), self._array(clause)) if clause else self._false.ast
        z3.Z3_solver_assert(context, self._solver.solver, disjunction)

    def solve(self, assumptions: Sequence[int], conflict_limit: int) -> bool | None:
        """Whether the clauses have a solution in which the assumptions are true; None if the limit is reached first."""
        if conflict_limit != self._conflict_limit:
            self._solver.set(max_conflicts=conflict_limit)
            self._conflict_limit = conflict_limit
        context, array = self._context.ref(), self._array(assumptions)
        answer = z3.Z3_solver_check_assumptions(context, self._solver.solver, len(assumptions), array)
        if self._callback_error:
            raise self._callback_error
        if answer == z3.Z3_L_TRUE:
            self._solution = self._solver.model()
        if answer != z3.Z3_L_UNDEF:
            return bool(answer == z3.Z3_L_TRUE)
        if "conflicts" not in (reason := self._solver.reason_unknown()):
            raise NoAnswer(f"the solver gave up ({reason})")
        return None

    def is_true(self, variable: int) -> bool:
        """The value of a variable in the last solution that was found. One that had no part in it is false."""
        if self._solution is None or variable not in self._expression_of:
            return False
        context = self._context.ref()
        declaration = z3.Z3_get_app_decl(context, self._expression_of[variable])
        value = z3.Z3_model_get_const_interp(context, self._solution.model, declaration)
        return bool(value.value == self._true.ast.value)

    def core(self) -> set[int]:
        """After `solve` has answered False: some of its assumptions that are enough to rule out a solution."""
        core = self._solver.unsat_core()
        return {self._literal_at[address] for address in self._addresses(core.vector)}

    def _addresses(self, vector: Any) -> list[int]:
        """The address of each expression in one of Z3's vectors."""
        context = self._context.ref()
        size = z3.Z3_ast_vector_size(context, vector)
        return [z3.Z3_ast_vector_get(context, vector, index).value for index in range(size)]

    def _on_clause(self, _user_data: int, step: int, _count: int, _premises: Any, clause: int) -> None:
        """Z3 calls this for every clause that it adds or deletes. No exception can pass through Z3, so keep it."""
        try:
            self._record(step, clause)
        except BaseException as error:
            self._callback_error = error

    def _record(self, step: int, clause: int) -> None:
        """Append a clause to `lemmas` if its step says that it was learnt. Both arguments are addresses."""
        context = self._context.ref()
        rule = z3.Z3_get_decl_name(context, z3.Z3_get_app_decl(context, z3.to_Ast(step)))
        if z3.Z3_get_symbol_string(context, rule) == _LEARNT:
            addresses = self._addresses(z3.to_AstVectorObj(clause))
            # The only other expression that Z3 puts in a clause is the constant false, which adds nothing to it.
            self.lemmas.append([self._literal_at[address] for address in addresses if address in self._literal_at])
