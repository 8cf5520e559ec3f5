"""Certificates for maintained trees with static gates."""

from dataclasses import replace

import pytest

from dftcheck.certificate.claims import Claim, NotCovered, Relation
from dftcheck.model.distributions import Glm, PeriodicTest
from dftcheck.proof.equivalence import prove
from tests.certificate.certificates import can_be_verified, certificate
from tests.support.models import algebra, example
from tests.support.repaired_trees import repaired

TESTED = "lambda=1 interval=1"


def test_the_overfill_trip_is_certified():
    assert can_be_verified(example("overfill.dft"), example("overfill.dft"))


@pytest.mark.parametrize(
    ("left", "right", "holds"),
    [
        ("T 2of3 A B C; I insp2 A B C;", "T or G H; G and A B; H and C K; K or A B; I insp2 A B; J insp2 C;", True),
        ("T and A B; I insp2 A B;", "T and A B; I insp2 A B; J insp4 A;", True),
        ("T and A B; I 2insp3 A B;", "T and B A; J 2insp3 B A;", True),
        ("T or A G; G and A B; I insp2 A B;", "T or A G; G and A B; I insp2 A; J insp9 B;", True),
        ("T and A B; I insp2 A B;", "T and A B; I insp2 A; J insp4 B;", False),
        ("T and A B; I insp2 A B;", "T and A B; I insp2 A;", False),
        ("T and A B; I 2insp3 A B;", "T and A B; I 2insp3 A; J 2insp3 B;", False),
        ("T and A B; I insp2 A B;", "T and A B; I insp2 A B; B lambda=1 repair=5;", False),
        ("T or A B; A lambda=1 repair=2;", "T or A B; A lambda=1 repair=3;", False),
        (
            "T or A; A lambda=1 phases=2 interval=1; I insp2 A;",
            "T or A; A lambda=1 phases=2 interval=2; I insp2 A;",
            False,
        ),
    ],
)
def test_the_checker_accepts_only_equal_maintenance(left, right, holds):
    trees = repaired(left, TESTED), repaired(right, TESTED)
    assert can_be_verified(*trees) == bool(prove(*trees)) == holds


@pytest.mark.parametrize(
    ("statements", "law", "holds"),
    [
        ("A lambda=1 repair=2;", Glm(0, 1, 2), True),
        ("A lambda=1 repair=2;", Glm(0.1, 1, 2), False),
        ("A lambda=1 interval=1; I insp5 A;", PeriodicTest(1, 5, 5), True),
        ("A lambda=1 interval=1; I insp5 A;", PeriodicTest(1, 5, 2), False),
        ("A lambda=1 interval=1; I insp5 A;", PeriodicTest(1, 5, 5, detection=0.9), False),
    ],
)
def test_open_psa_figures_are_the_maintenance_that_they_spell(statements, law, holds):
    plain = repaired("T or A;", "lambda=1")
    spelt = replace(plain, events={"A": replace(plain.events["A"], distribution=law)})
    assert can_be_verified(repaired(f"T or A; {statements}"), spelt) == holds


def test_logic_only_leaves_out_the_figures_but_not_the_kind_of_maintenance():
    slow, fast, never = (repaired("T and A B;", f"lambda=1 repair={rate}") for rate in (1, 2, 0))
    assert can_be_verified(slow, fast, Claim(logic_only=True))
    assert not can_be_verified(slow, never, Claim(logic_only=True))


def test_redundancy_is_certified_only_with_the_old_maintenance():
    old, claim = repaired("T and A B;"), Claim(Relation.REDUNDANT)
    assert can_be_verified(old, repaired("T and A B C;"), claim)
    assert not can_be_verified(old, repaired("T and A B C; A lambda=1;"), claim)


def test_an_expression_cannot_be_certified_against_a_maintained_tree():
    with pytest.raises(NotCovered, match='the maintenance of "A" beside an expression'):
        certificate(repaired("T or A;"), algebra("toplevel A;"))
