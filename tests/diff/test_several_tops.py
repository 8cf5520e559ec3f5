"""Inspections and dependencies count wherever several tops are taken together."""

import random

import pytest
from pytest import approx

from dftcheck.diff.edits import diff
from dftcheck.proof.comparing import compare
from dftcheck.proof.events.merging import renamed
from dftcheck.proof.results import Verdict
from tests.support.edits import slipped
from tests.support.models import galileo
from tests.support.random_trees import NEGATING_KINDS, STATIC_KINDS, random_recovering_tree

PLANT = """toplevel T; T or A Logic; U or B C; V or C; Test insp10 A B; Logic lambda=1e-9;
A lambda=1e-6 interval=1; B lambda=1e-6 interval=1; C lambda=1e-9;"""


def plant(*replacements, tops="TUV"):
    text = PLANT
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return galileo(text).with_tops(tops)


@pytest.mark.parametrize(("test", "verdict"), [("insp10", Verdict.EQUIVALENT), ("insp20", Verdict.DIFFERENT)])
def test_a_matched_event_does_not_hide_a_longer_test_interval(test, verdict):
    assert compare(plant(), plant("Logic", "Solver", "insp10", test), match_events=True).verdict is verdict


@pytest.mark.parametrize("tops", ["TUV", "TU"])
def test_a_longer_test_interval_is_named_with_its_tops_and_its_effect(tops):
    [edit] = [edit for edit in diff(plant(), plant("insp10", "insp20", tops=tops), time=100).edits if edit.line]
    assert (edit.summary, edit.tops, edit.harmless) == ("Test: insp10 → insp20", ("T", "U"), False)
    # The mean unavailability is half the rate times the interval, or times the mission where nothing is tested.
    assert edit.rise == approx((1e-5 + 5e-8) / (5e-6 + 5e-8) - 1, rel=1e-3)


def test_an_inspection_reaches_the_top_that_it_has_left():
    [edit] = diff(plant(), plant("insp10 A B", "insp10 A"), time=100).edits
    assert "U" in edit.tops
    assert edit.rise == approx((5e-5 + 5e-8) / (5e-6 + 5e-8) - 1, rel=1e-3)


def test_a_dependency_counts_when_one_top_meets_several():
    text = "toplevel T; T and A B; A lambda=1; B lambda=1;"
    dependent, several = galileo(text + "F fdep A B;"), galileo(text + "U or A B;").with_tops("TU")
    assert compare(galileo(text), several).tops["T"].verdict is Verdict.EQUIVALENT
    assert compare(dependent, several).tops["T"].verdict is Verdict.DIFFERENT
    assert [edit.element for edit in diff(dependent, several).edits if not edit.harmless] == ["F", "U"]


@pytest.mark.parametrize("seed", range(60))
def test_tops_together_get_the_verdicts_that_they_get_alone(seed):
    rng = random.Random(seed)
    kinds = STATIC_KINDS * 3 + NEGATING_KINDS * (seed % 2)
    old = new = None
    while not (new and new.is_boolean and len(old.gates) > 1):
        old = random_recovering_tree(
            rng, negation=bool(seed % 2), maintenance=True, kinds=kinds, dependencies=False, restrictions=False
        )
        new = slipped(rng, old)
    ours, theirs = old.with_tops(list(old.gates)), new.with_tops(list(old.gates))
    alone = {top: compare(ours.trees[top], theirs.trees[top]).verdict for top in old.gates}
    is_same = set(alone.values()) == {Verdict.EQUIVALENT}
    assert {top: own.verdict for top, own in compare(ours, theirs).tops.items()} == alone
    assert is_same == all(edit.harmless for edit in diff(ours, theirs).edits)
    name = rng.choice(sorted(old.below(old.gates) & old.events.keys()))
    found = compare(ours, renamed(theirs, {name: "Other"}), match_events=True)
    assert is_same or found.verdict is Verdict.DIFFERENT
