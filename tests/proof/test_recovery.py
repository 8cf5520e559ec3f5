"""Proofs about trees that negate, are maintained, or have figures beyond rates."""

from dataclasses import replace

import pytest

from dftcheck.model.distributions import Constant, Curve, Glm, PeriodicTest, Unspecified, Weibull
from dftcheck.model.formulas import Formula, Step
from dftcheck.proof.equivalence import prove
from dftcheck.proof.trees.relevance import can_fail, idle_events
from tests.support.differential import check_proof, random_pair
from tests.support.models import algebra, tree
from tests.support.random_trees import random_recovering_tree

REPAIRED, INSPECTED = "lambda=1 repair=2", "lambda=1 interval=1"


def answer(left, right, **options):
    comparison = prove(left, right, **options)
    found = comparison.counterexample
    return (found and found.aspect) or comparison.reason or comparison.verdict


@pytest.mark.parametrize("seed", range(100))
def test_the_verdict_agrees_with_stepping_through_repairs_and_visits(seed):
    assert check_proof(*random_pair(seed, 4, random_recovering_tree))[1] == []


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [
        ("T not G; G or A B", "T and M N; M not A; N not B", "equivalent"),
        ("T xor A B", "T and G N; G or A B; N not H; H and A B", "equivalent"),
        ("T or A G; G and N B; N not A", "T or A B", "equivalent"),
        # These first fail at the same time, and only one works again.
        ("T xor A B", "T or A B", "timing"),
        ("T and A N; N not B", "T por-excl A B", "timing"),
        # A fails both tops by itself, but they part after it.
        ("T xor A G; G and A B", "T or A", "timing"),
        ("T not P; P pand A B", "T not P; P and B Q; Q por A B", "equivalent"),
        # B matters only once the top has failed.
        ("T xor A G; G csp A B", "T xor A G; G pand A B", "activation"),
    ],
)
def test_negation_is_compared_at_every_instant(left, right, expected):
    assert answer(tree(left), tree(right)) == answer(tree(right), tree(left)) == expected


def test_a_counterexample_ends_where_one_top_works_again():
    found = prove(tree("T xor A B"), tree("T or A B")).counterexample
    assert (sorted(found.times.values()), found.left.top_time, found.right.top_time) == ([1, 2], float("inf"), 1)
    assert found.left.run.top_changes == (1, 2)


@pytest.mark.parametrize(
    ("left", "right", "expected", "by_logic"),
    [
        ("I insp2 A B", "J insp2 B; K insp2 A", "equivalent", "equivalent"),
        ("I insp2 A B", "I insp2 A B; J insp6 A", "equivalent", "equivalent"),
        ("I insp2 A B", "I insp2 A B; J insp3 A", "maintenance", "equivalent"),
        ("I insp2 A B", "I insp2 A", "maintenance", "maintenance"),
        ("I 2insp4 A B", "J 2insp4 B A", "equivalent", "equivalent"),
        ("I 2insp4 A B", "I 3insp4 A B", "maintenance", "equivalent"),
        ("I 2insp4 A B", "I 2insp4 A; J 2insp4 B", "sharing", "equivalent"),
        ("I 2insp4 A B", "I 2insp4 A B; J 2insp4 A B", "maintenance", "equivalent"),
        # Z has no effect, and so it does not count who visits it.
        ("I 2insp4 A B Z", "I 2insp4 A B; J 2insp4 Z", "equivalent", "equivalent"),
        ("I 2insp4 A B Z", "I 2insp4 A Z; J 2insp4 B", "sharing", "equivalent"),
    ],
)
def test_plans_of_inspection_are_compared(left, right, expected, by_logic):
    events = dict.fromkeys("ABZ", INSPECTED)
    models = [tree(f"T or G H; G and A B; H and G Z; {plan}", **events) for plan in (left, right)]
    assert answer(*models) == answer(*models[::-1]) == expected
    assert answer(*models, logic_only=True) == by_logic


@pytest.mark.parametrize("other", ["lambda=1", "lambda=1 repair=3"])
def test_the_repair_of_a_single_point_of_failure_counts(other):
    left, right = "T and G H; G or X A; H or X B", "T or X G; G and A B"
    assert answer(tree(left, X=REPAIRED), tree(right, X=REPAIRED)) == "equivalent"
    assert answer(tree(left, X=REPAIRED), tree(right, X=other)) == "maintenance"


def test_only_a_cluster_renews_an_ageing_event_that_works():
    for attributes, expected in (INSPECTED, "equivalent"), ("shape=2 rate=1 interval=1", "maintenance"):
        models = (tree(f"T {kind} A B; I insp2 A B", A=attributes, B=INSPECTED) for kind in ("hsp", "and"))
        assert answer(*models) == expected


def with_figures(gates, **figures):
    model = tree(gates)
    return replace(model, events={name: replace(e, **figures.get(name, {})) for name, e in model.events.items()})


def uncertain(name, high=0.2, mean=0.1):
    steps = Step("number", value=0), Step("number", value=high), Step("uniform-deviate", (0, 1), name=name)
    return {"distribution": Constant(mean), "uncertainty": Formula(steps)}


def test_deviates_are_compared_but_not_their_names():
    def model(a, b):
        return with_figures("T and A B", A=a, B=b)

    shared = model(uncertain("p"), uncertain("p"))
    assert answer(shared, model(uncertain("q"), uncertain("q"))) == "equivalent"
    assert answer(shared, model(uncertain("p"), uncertain("q"))) == "sharing"
    assert answer(shared, model(uncertain("p"), uncertain("q")), logic_only=True) == "equivalent"
    assert answer(shared, model(uncertain("p", 0.3), uncertain("p", 0.3))) == "uncertainty"
    assert answer(shared, model(uncertain("p"), {"distribution": Constant(0.1)})) == "uncertainty"
    assert prove(shared, model(uncertain("p"), uncertain("q"))).counterexample.left.exposure.shared_with


def test_an_event_that_never_fails_at_its_mean_is_not_taken_to_be_absent():
    left = with_figures("T or A B", B=uncertain("p", mean=0))
    assert (answer(left, left), answer(left, tree("T or A"))) == ("equivalent", "unknown")


def curve(rate, order=(0, 1)):
    return Curve(Formula((Step("number", value=rate), Step("time"), Step("mul", order))))


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [
        (Weibull(1, 2, shift=3), Weibull(1, 2), "distribution"),
        (Glm(0.1, 1, 2), Glm(0.1, 1, 3), "distribution"),
        (PeriodicTest(1, 5, 2), PeriodicTest(1, 5, 2, detection=0.9), "distribution"),
        (curve(0.1), curve(0.1, (1, 0)), "equivalent"),
        (curve(0.1), curve(0.2), "distribution"),
        (Unspecified(), Weibull(2, 2), "distribution"),
    ],
)
def test_every_figure_of_a_distribution_counts(left, right, expected):
    assert answer(*(with_figures("T or A", A={"distribution": law}) for law in (left, right))) == expected


def test_a_periodic_test_is_an_inspection():
    tested = with_figures("T or A", A={"distribution": PeriodicTest(1, 5, 5)})
    assert answer(tested, tree("T or A; I insp5 A", A=INSPECTED)) == "equivalent"
    assert answer(tested, tree("T or A")) == "maintenance"


def test_a_proof_without_figures_covers_no_probability():
    model = with_figures("T or A B", A={"distribution": Unspecified()})
    assert (prove(model, model).verdict, prove(model, model).covers_probability) == ("equivalent", False)


def test_an_expression_cannot_recover():
    assert answer(tree("T xor A B"), algebra("toplevel A + B;")) == "timing"
    assert answer(tree("T not N; N not A"), algebra("toplevel A;")) == "equivalent"
    assert answer(tree("T or A B", A=REPAIRED), algebra("toplevel A + B;")) == "unknown"
    assert answer(tree("T or A B", A=REPAIRED), algebra("toplevel A . B;")) == "timing"


def test_an_event_has_an_effect_if_it_only_makes_the_top_work_again():
    assert idle_events(tree("T xor A G; G and A B")) == set()
    assert idle_events(tree("T or G H; G and A B; H and A N; N not B")) == {"B"}
    assert can_fail(tree("T not A")) and not can_fail(tree("T and A N; N not A"))
