"""The counterexample of a diff is about its worst edit, and holds for the two real versions."""

import random

import pytest

from dftcheck.diff.edits import diff
from dftcheck.proof.comparing import witnessed
from dftcheck.semantics.replay import replay
from tests.support.models import tree


@pytest.mark.parametrize("worst", "ABC")
def test_the_event_with_the_largest_effect_is_shown(worst):
    rates = dict.fromkeys("ABC", "lambda=1.01") | {worst: "lambda=9"}
    found = diff(tree("T or A B C"), tree("T or A B C", **rates), time=0.01)
    assert found.edits[0].element == found.comparison.counterexample.event == worst


def test_a_large_change_of_rate_is_shown_before_a_small_change_of_logic():
    old = tree("T or A G; G and B C", B="lambda=1e-6")
    new = tree("T or A G; G pand B C", A="lambda=5", B="lambda=1e-6")
    comparison = diff(old, new, time=0.1).comparison
    assert (comparison.reason, comparison.counterexample.event) == ("parameter", "A")


def test_of_several_tops_the_one_with_the_worst_edit_is_shown():
    old = tree("T or A B; U or C D").with_tops("TU")
    new = tree("T or A B; U or C D", A="lambda=1.01", C="lambda=9").with_tops("TU")
    comparison = diff(old, new, time=0.01).comparison
    assert (comparison.counterexample.event, witnessed(comparison, old, new)[1].top) == ("C", "U")


@pytest.mark.parametrize("seed", range(15))
def test_the_runs_are_those_of_the_real_versions(seed):
    rng = random.Random(seed)

    def version():
        kinds = [rng.choice(["and", "or", "pand"]) for _ in range(3)]
        return tree("T {} G H; G {} A B; H {} B C".format(*kinds), A=f"lambda={rng.choice([1, 3])}")

    old, new = version(), version()
    found = diff(old, new, time=0.5).comparison.counterexample
    if found is not None:
        ends = []
        for model, outcome in (old, found.left), (new, found.right):
            shown = outcome.sequel or outcome.run
            assert replay(model, shown.names).final == shown.final
            ends.append(shown.top_time)
        assert ends[0] != ends[1]
