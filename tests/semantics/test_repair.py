"""Spare gates, PAND and POR whose events are repaired or inspected one by one."""

import random

import pytest

from dftcheck.model.maintenance import without_separate_repair
from dftcheck.reports.replay import consequences
from dftcheck.runtime.errors import InputError
from dftcheck.semantics.replay import replay
from dftcheck.semantics.stepper import Stepper
from tests.support.repaired_trees import random_repaired_tree, repaired


@pytest.mark.parametrize(
    ("statements", "steps", "changes"),
    [
        ("T pand A B;", "A B repair:B B", (2, 3, 4)),
        ("T pand A B;", "A B repair:A A", (2, 3)),
        ("T pand A B;", "B A repair:B B", (4,)),
        ("T pand A B C;", "A B C repair:B B repair:C C", (3, 4, 7)),
        ("T pand A B; F fdep C A B;", "C repair:C", (1, 2)),
        ("T pand-excl A B; F fdep C A B;", "C repair:C A C", (4,)),
        ("T por A B;", "A B repair:A A", (1, 3)),
        ("T por A B;", "B A repair:B", ()),
        ("T por A B;", "B repair:B A", (3,)),
        ("T csp A B;", "A B repair:B B repair:A", (2, 3, 4, 5)),
        # Nothing in a loop keeps itself failed.
        ("T pand A B; F fdep T A;", "A B repair:A", (2, 3)),
    ],
)
def test_when_the_top_fails_and_works_again(statements, steps, changes):
    assert replay(repaired(statements), steps.split()).top_changes == changes


def test_a_gate_switches_back_and_its_spare_passes_to_a_waiting_gate():
    run = replay(repaired("T or G H; G wsp A C; H wsp B C;"), ["A", "B", "repair:A", "repair:B"])
    assert consequences(run.instants[2]) == ["G lets C go", "G takes A", "H takes C", "working again: A, H, T"]
    assert consequences(run.instants[3])[:3] == ["H lets C go", "H takes B", "dormant again: C"]


def test_a_unit_stays_active_until_it_works():
    tree, steps = repaired("T wsp A U; U or B C;"), ["A", "B", "repair:A", "repair:B"]
    assert "C" not in replay(tree, steps[:3]).final.dormant
    assert "C" in replay(tree, steps).final.dormant


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("T pand A B; S seq A B;", 'the seq "S" can be maintained only as a whole'),
        ("T pand A B; P pdep=0.5 C A;", 'the pdep "P" can be maintained only as a whole'),
        ("T and G H; G wsp A B; H wsp A C;", '"G" and "H" have one primary'),
        ("T or H; G wsp A C; H wsp B C; F fdep G B;", 'the wsp "G" shares a spare and can fail one'),
    ],
)
def test_what_has_no_meaning_under_separate_repair_is_refused(statements, message):
    with pytest.raises(InputError, match=message):
        repaired(statements)


@pytest.mark.parametrize("seed", range(60))
def test_until_the_first_repair_the_rules_are_those_without_repair(seed):
    rng = random.Random(seed)
    tree = random_repaired_tree(rng, 5)
    steppers = Stepper(tree), Stepper(without_separate_repair(tree))
    states = [stepper.start() for stepper in steppers]
    for name in rng.sample(list(tree.events), len(tree.events)):
        states = [stepper.step(state, name) or state for stepper, state in zip(steppers, states, strict=True)]
        assert len({(state.failed, state.held, state.dormant) for state in states}) == 1
