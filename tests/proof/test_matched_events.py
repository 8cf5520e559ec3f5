import json
import random

import pytest

from dftcheck.probability.analysis import analyze
from dftcheck.proof.comparing import compare
from dftcheck.proof.events.merging import or_classes, renamed, with_merged
from dftcheck.reduction.merging import reduce_and_merge
from tests.support.models import EXAMPLES, tree
from tests.support.random_trees import random_tree


def matches(left, right, **options):
    found = compare(left, right, match_events=True, **options)
    return found.verdict, [(set(match.left), set(match.right)) for match in found.matches]


def test_a_split_and_a_merge():
    whole, parts = tree("T and A X", A="lambda=3"), tree("T and G X; G or B C", C="lambda=2")
    assert matches(whole, parts) == ("equivalent", [({"A"}, {"B", "C"})])
    assert matches(parts, whole) == ("equivalent", [({"B", "C"}, {"A"})])
    assert compare(whole, parts).verdict == "different"


def test_a_part_may_keep_the_name():
    assert matches(tree("T or A X", A="lambda=2"), tree("T or A X B")) == ("equivalent", [({"A"}, {"A", "B"})])


def test_probabilities_combine_as_independent_events():
    parts = tree("T and G X; G or B C", B="prob=0.5", C="prob=0.2")
    assert matches(tree("T and A X", A="prob=0.6"), parts)[0] == "equivalent"
    assert matches(tree("T and A X", A="prob=0.7"), parts)[0] == "different"


@pytest.mark.parametrize(("dorm", "verdict"), [(0.25, "equivalent"), (0.5, "different")])
def test_dormant_rates_must_add_up_too(dorm, verdict):
    parts = tree("T wsp P G; G or B C", B="lambda=1 dorm=1", C="lambda=3 dorm=0")
    assert matches(tree("T wsp P A", A=f"lambda=4 dorm={dorm}"), parts)[0] == verdict


@pytest.mark.parametrize(
    ("whole", "parts", "figures"),
    [
        ("T and A X", "T and G X; G and B C", "lambda=1"),
        ("T and A X", "T and G X; G or B C; D fdep B X", "lambda=1"),
        ("T and A X", "T and G X; G or B C; R seq X B", "lambda=1"),
        ("T and A X", "T and G X; G or B C", "lambda=1 phases=2"),
        ("T and A X", "T and G X; G or B C", "lambda=1 repair=1"),
    ],
)
def test_what_does_not_act_as_one_event_is_not_matched(whole, parts, figures):
    assert matches(tree(whole, A=figures.replace("lambda=1", "lambda=2")), tree(parts, B=figures, C=figures)) == (
        "different",
        [],
    )


def test_a_rename_needs_the_same_figures_unless_only_logic_counts():
    old, new = tree("T pand A X"), tree("T pand B X", B="lambda=2")
    assert matches(old, new) == ("different", [])
    assert matches(old, new, logic_only=True) == ("equivalent", [({"A"}, {"B"})])


@pytest.mark.parametrize("seed", range(120))
def test_merging_keeps_the_probability(seed):
    model = random_tree(random.Random(seed), 7)
    merging = reduce_and_merge(model) if seed % 4 == 0 and or_classes(model) else None
    for merged in filter(None, (with_merged(model, or_classes(model)), merging and merging.reduction.tree)):
        values = (analyze(each, [0.7], plain=True).unreliability[0].value for each in (model, merged))
        assert (
            next(values) == pytest.approx(next(values), rel=1e-9, abs=1e-15) if or_classes(model) else merged is model
        )


@pytest.mark.parametrize("seed", range(60))
def test_a_tree_with_every_event_renamed_is_matched(seed):
    model = random_tree(random.Random(seed), 7)
    # The new names keep their order, which decides who claims a spare first.
    assert matches(model, renamed(model, {name: f"new{name}" for name in model.events}))[0] == "equivalent"


def test_reduce_merges_and_prove_and_verify_confirm_it(run, tmp_path):
    model, output, certificate = EXAMPLES / "hcas.dft", tmp_path / "out.dft", tmp_path / "out.cert"
    result = run("reduce", model, "-o", output, "--merge-events", "--certificate", certificate, "--format", "json")
    assert json.loads(result.stdout)["matches"] == [{"left": ["CS", "SS"], "right": ["Trigger"]}]
    assert [run("prove", model, output, *flag).exit_code for flag in ([], ["--match-events"])] == [1, 0]
    assert run("verify", certificate, model, output, "--match-events").exit_code == 0
    assert "CS or SS = Trigger" in run("prove", model, output, "--match-events").stdout
