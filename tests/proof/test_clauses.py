import itertools
import random

from dftcheck.certificate.propagation import Clauses
from dftcheck.proof.smt.clauses import ClauseSolver


def solver_with(clauses):
    solver = ClauseSolver(records_lemmas=True)
    for variable in sorted({abs(literal) for clause in clauses for literal in clause}):
        solver.declare(variable)
    for clause in clauses:
        solver.add(clause)
    return solver


def test_solutions_satisfy_the_clauses_and_refutations_follow_by_unit_propagation():
    rng, answers = random.Random(0), set()
    for _ in range(30):
        clauses = [[rng.choice((v, -v)) for v in rng.sample(range(1, 31), 3)] for _ in range(120)]
        solver, checker = solver_with(clauses), Clauses()
        answers.add(answer := solver.solve([1, -2], 100_000))
        for clause in clauses:
            checker.add(clause)
        for lemma in solver.lemmas:
            assert checker.imply(lemma)
            checker.add(lemma)
        if answer:
            assert all(any(solver.is_true(abs(k)) == (k > 0) for k in clause) for clause in [*clauses, [1], [-2]])
        else:
            assert solver.core() <= {1, -2}
            assert checker.imply([-literal for literal in solver.core()])
    assert answers == {True, False}


def test_a_search_that_reached_its_limit_can_go_on():
    pigeons = [[5 * pigeon + hole for hole in range(1, 6)] for pigeon in range(6)]
    apart = [[-a, -b] for hole in zip(*pigeons, strict=True) for a, b in itertools.combinations(hole, 2)]
    solver = solver_with(pigeons + apart)
    assert solver.solve([], 3) is None
    assert solver.solve([], 100_000) is False
