"""A lemma is remembered by the shape of its script, so shapes must tell different lemmas apart."""

import itertools

from dftcheck.model.distributions import Onset
from dftcheck.proof.queries import Query, Space
from dftcheck.proof.smt.smtlib import encode
from dftcheck.proof.smt.solver import Solver

EFFORT = 1_000_000


def fresh(space, count, onset=Onset.TIMED):
    return [space.own_failure(object(), onset) for _ in range(count)]


def strict_against_inclusive(space, first, second):
    return encode(space, Query(space.terms.before(first, second), space.terms.not_after(first, second)))


def test_one_lemma_on_other_events_has_one_shape():
    space = Space()
    scripts = [strict_against_inclusive(space, *fresh(space, 2)) for _ in range(4)]
    assert len({script.text for script in scripts}) == 4
    assert len({script.shape() for script in scripts}) == 1


def test_a_lemma_on_timed_events_is_not_carried_over_to_events_that_can_tie():
    space, solver = Space(), Solver()
    assert solver.refutes(strict_against_inclusive(space, *fresh(space, 2)), EFFORT)
    assert not solver.refutes(strict_against_inclusive(space, *fresh(space, 2, Onset.AT_START)), EFFORT)


def test_remembered_answers_equal_fresh_ones_however_the_events_are_wired():
    space, solver, answers = Space(), Solver(), set()
    terms, events = space.terms, fresh(space, 3)
    for (a, b, c), (x, y, z) in itertools.product(itertools.permutations(events), repeat=2):
        query = Query(terms.before(a, terms.earliest((b, c))), terms.before(terms.before(x, y), z))
        answers.add(answer := solver.refutes(encode(space, query), EFFORT))
        assert answer == (a == x)
    assert answers == {True, False}
