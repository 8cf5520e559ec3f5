import math
from collections import Counter

import pytest

from dftcheck.proof.equivalence import prove
from dftcheck.proof.laws import prove_laws
from tests.support.models import algebra, example, tree


@pytest.mark.parametrize(
    ("name", "verdicts"), [("laws", {"proved": 88}), ("benchmarks", {"proved": 8}), ("misprints", {"refuted": 5})]
)
def test_the_shipped_laws(name, verdicts):
    assert Counter(result.verdict for result in prove_laws(example(f"laws/{name}.dfx"))) == verdicts


@pytest.mark.parametrize(
    ("law", "verdict"),
    [
        ("A < B = A <= B", "refuted"),
        ("A < B = A <= B given ALL_DISTINCT(A, B)", "proved"),
        ("A < B = A <= B given ALL_DISTINCT(A, C), ALL_DISTINCT(B, C)", "refuted"),
        ("(A + C) < B = (A + C) <= B given ALL_DISTINCT(A + C, B)", "proved"),
        ("A = NEVER given ALL_DISTINCT(A, A)", "proved"),
        # Infinite times need not be distinct, so two cold spares contradict nothing.
        ("A = B given ALL_DISTINCT(A, X, Y), COLD_SPARE(X), COLD_SPARE(Y)", "refuted"),
        ("A <= ALWAYS = NEVER", "refuted"),
        ("A . B = NEVER given NEVER_EVENTS(A, B)", "proved"),
        ("VOT(2, A, B, C) = A . B + A . C + B . C", "proved"),
        ("VOT(2, A, A, B) = A", "proved"),
        ("A = B given C = ALWAYS, COLD_SPARE(C)", "vacuous"),
        ("A = A given C = ALWAYS, D = ALWAYS, ALL_DISTINCT(C, D)", "vacuous"),
    ],
)
def test_a_law_assumes_only_what_it_states(law, verdict):
    assert prove_laws(algebra(f"law it: {law};"))[0].verdict == verdict


def test_a_large_vote_is_counted_right():
    names = [f"E{index}" for index in range(300)]
    every, rest = ", ".join(names), ", ".join(names[1:])
    [result] = prove_laws(algebra(f"law it: VOT(150, {every}) = VOT(150, {rest});"))
    assert len(result.counterexample.order) == 150


def test_a_refuted_law_has_a_timing():
    found = prove_laws(algebra("law it: PAND(A, B) = A . B;"))[0].counterexample
    assert found.order == ("B", "A")
    assert (found.left.top_time, found.right.top_time) == (math.inf, found.times["A"])


@pytest.mark.parametrize("name", ["ahrs", "cpand", "hcas", "hecs", "mcs"])
def test_each_benchmark_has_its_structure_function(name):
    comparison = prove(example(f"{name}.dfx"), example(f"{name}.dft"))
    assert (comparison.verdict, comparison.covers_probability) == ("equivalent", False)
    assert "only timing" in comparison.notes[0]


@pytest.mark.parametrize(
    ("gates", "events", "expression", "verdict"),
    [
        ("T wsp A B", {"B": "lambda=1 dorm=0.5"}, "toplevel WSP(A, B_a, B_d);", "equivalent"),
        ("T wsp A B", {"B": "lambda=1 dorm=0.5"}, "toplevel B_a;", "different"),
        ("T wsp A B", {"B": "lambda=1 dorm=0"}, "toplevel B;", "equivalent"),
        # The tree says which timings count, so an expression cannot assume a difference away.
        ("T wsp A B", {"B": "lambda=1 dorm=0.5"}, "assume COLD_SPARE(B_d); toplevel B_a;", "different"),
        ("T wsp A B", {"B": "prob=0.5"}, "toplevel A . B_d;", "equivalent"),
        ("T or A", {}, "toplevel A_a + A_d;", "equivalent"),
        ("T or A; G or A_a", {}, "toplevel A_a;", "different"),
        ("T or A", {}, "toplevel A + Stranger;", "different"),
        ("T pand-excl X A; D fdep X A", {}, "toplevel CSP(X, A);", "different"),
    ],
)
def test_a_tree_against_an_expression(gates, events, expression, verdict):
    assert prove(tree(gates, **events), algebra(expression)).verdict == verdict


def test_the_sides_of_a_counterexample_follow_the_order_of_the_models():
    found = prove(algebra("toplevel A + B;"), tree("T or A")).counterexample
    assert (found.order, found.left.top_time, found.right.top_time) == (("B",), 1, math.inf)


@pytest.mark.parametrize(
    ("left", "right", "verdict"),
    [
        ("toplevel PAND(A, B);", "toplevel CSP(A, B);", "different"),
        ("toplevel PAND(A, B);", "assume ALL_DISTINCT(A, B); toplevel CSP(A, B);", "equivalent"),
        ("assume A = ALWAYS; toplevel A;", "assume COLD_SPARE(A); toplevel B;", "unknown"),
    ],
)
def test_two_expressions(left, right, verdict):
    assert prove(algebra(left), algebra(right)).verdict == verdict


def test_a_rename_carries_over_to_the_active_and_dormant_names():
    expression = algebra("toplevel WSP(A, Old_a, Old_d);")
    assert prove(expression, tree("T wsp A New"), renames={"Old": "New"}).verdict == "equivalent"
    assert prove(algebra("toplevel A + A_a;"), tree("T or B A_a"), renames={"A": "B"}).verdict == "equivalent"
