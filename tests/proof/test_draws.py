"""Trees whose PDEPs do not simply correspond, and other small trees that are hard."""

import pytest

from dftcheck.proof.equivalence import prove
from tests.support.differential import agree, random_pair, unreliability
from tests.support.models import tree
from tests.support.random_trees import dense_tree


def answer(left, right, **events):
    comparisons = [
        prove(*models) for pair in [(tree(left, **events), tree(right, **events))] for models in (pair, pair[::-1])
    ]
    (found,) = {comparison.reason or comparison.verdict for comparison in comparisons}
    return found


def crowd(count):
    """A top that needs A, B and so many events that each have a PDEP of their own."""
    names = [f"X{n}" for n in range(count)]
    return f"Top and A B {' '.join(names)}; " + "; ".join(f"D{name} pdep=0.4 T {name}" for name in names)


@pytest.mark.parametrize("count", [4, 25])
def test_one_draw_differs_from_two_among_any_number_of_others(count):
    assert answer(f"{crowd(count)}; D pdep=0.4 T A B", f"{crowd(count)}; D pdep=0.4 T A; E pdep=0.4 T B") == "timing"


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [
        ("Top or A; D pdep=0.5 T A; E pdep=0.5 T A", "Top or A; D pdep=0.75 T A", "equivalent"),
        ("Top or A; D pdep=0.5 T A; E pdep=0.5 T A", "Top or A; D pdep=0.7 T A", "timing"),
        ("Top and A B; D pdep=0.5 T A; E pdep=0.4 T B", "Top and A B; D pdep=0.4 T A; E pdep=0.5 T B", "parameter"),
        (f"{crowd(12)}; D pdep=0.5 T A; E pdep=0.2 T A", f"{crowd(12)}; D pdep=0.6 T A", "equivalent"),
        # A draw that disarms, against one that fires.
        ("Top por-excl T Z; D pdep=0.3 T Z", "Top por-excl Y Z; Y and T N; D pdep=0.7 T N", "equivalent"),
    ],
)
def test_draws_need_not_correspond_one_to_one(left, right, expected):
    never = {name: "lambda=0" for name in "NZ" if name in right}
    assert answer(left, right, **never) == expected


def test_trees_that_no_pairing_suits_are_not_called_different_for_that():
    """Only one of A and B can ever count, so it makes no difference whether they share a draw."""
    top = "Top or G H; G and X A; H and Y B; M mutex X Y"
    left, right = f"{top}; D pdep=0.4 T A B", f"{top}; D pdep=0.4 T A; E pdep=0.4 T B"
    assert agree(unreliability(tree(left)), unreliability(tree(right)))
    assert answer(left, right) in ("equivalent", "unknown")


def test_a_difference_in_exposure_that_leaves_the_probability_as_it_is():
    cold = "lambda=1 dorm=0"
    left, right = (f"Top and G C; G csp {order}; D pdep=0.4 G C" for order in ("A B", "B A"))
    assert answer(left, right, A=cold, B=cold) == "activation"


def test_a_loop_through_a_shared_spare():
    gates = "Top and G H K; G wsp A S; H wsp B S; K wsp C S; D1 fdep G B; D2 fdep H C; "
    gates += "; ".join(f"P{name} pdep=0.4 {name} S" for name in "ABC")
    assert answer(f"{gates}; D3 fdep K A", f"{gates}; D3 pdep=0.4 K A", S="lambda=1 dorm=0") == "timing"


@pytest.mark.parametrize("seed", range(16))
def test_dense_trees_get_a_verdict_that_their_probabilities_bear_out(seed):
    left, right, _ = random_pair(seed, 5, dense_tree)
    verdict = prove(left, right).verdict
    assert verdict == "different" or (verdict == "equivalent" and agree(unreliability(left), unreliability(right)))
