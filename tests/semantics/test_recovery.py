"""The stepper on trees that recover."""

import random

import pytest

from dftcheck.reports.replay import replay_json, replay_lines
from dftcheck.runtime.errors import InputError
from dftcheck.semantics.replay import replay
from dftcheck.semantics.stepper import Stepper
from tests.support.models import tree
from tests.support.random_trees import random_recovering_tree

REPAIRED, INSPECTED = "lambda=1 repair=2", "lambda=1 interval=1"


@pytest.mark.parametrize(
    ("gates", "events", "steps", "changes"),
    [
        ("T not A", {}, "A", (0, 1)),
        ("T xor A B C", {}, "A B C", (1, 2, 3)),
        ("T and A N; N not B", {}, "A B", (1, 2)),
        # Within an instant there is no glitch, however long the paths are.
        ("T xor A G; G or H; H or B; D fdep X A B", {}, "X", ()),
        ("T and N C; N not A; D fdep X N", {}, "A C X", (3,)),
        ("T not P; P pand A B", {}, "B A", (0,)),
        ("T and A B", {"A": REPAIRED}, "A B repair:A A", (2, 3, 4)),
        # A dependent is failed while its trigger is, and its own failure outlasts that.
        ("T or A; D fdep X A", {"X": REPAIRED}, "X repair:X", (1, 2)),
        ("T or A; D fdep X A", {"X": REPAIRED}, "X A repair:X", (1,)),
        ("T or A; D fdep X A", {"A": REPAIRED}, "A X repair:A", (1,)),
        # A loop does not keep itself failed.
        ("T or B; D fdep A B; E fdep B A", {"A": REPAIRED}, "A repair:A", (1, 2)),
        ("T or A; I insp5 A", {"A": INSPECTED}, "I A I A", (2, 3, 4)),
        ("T or A; I insp5 A", {"A": REPAIRED}, "A I repair:A", (1, 3)),
        # A visit rearms a PAND, and gives a spare back.
        ("T pand A B; I insp5 A B", {"A": INSPECTED, "B": INSPECTED}, "B I A B I", (4, 5)),
        ("T or H; G wsp A S; H wsp B S; I insp5 A B S", dict.fromkeys("ABS", INSPECTED), "A I B A S", (5,)),
    ],
)
def test_the_top_follows_the_present_state(gates, events, steps, changes):
    assert replay(tree(gates, **events), steps.split()).top_changes == changes


@pytest.mark.parametrize(
    ("events", "steps", "message"),
    [
        ({"A": REPAIRED}, "A repair:A", "only a visit starts its repair"),
        ({"A": REPAIRED}, "I A repair:A", "only a visit starts its repair"),
        ({"A": REPAIRED}, "repair:A", "no failure of its own"),
        ({"A": INSPECTED}, "A repair:A", "has no repair"),
        ({"A": INSPECTED}, "A A", "listed twice"),
        ({"A": INSPECTED}, "repair:Z", 'no event "Z"'),
    ],
)
def test_maintenance_that_cannot_happen_is_refused(events, steps, message):
    with pytest.raises(InputError, match=message):
        replay(tree("T or A; I insp5 A", **events), steps.split())


def test_a_visit_puts_a_spare_back_to_sleep():
    model = tree("T csp A B; I insp5 A B", A=INSPECTED, B=INSPECTED + " dorm=0")
    with pytest.raises(InputError, match="still dormant"):
        replay(model, ["A", "I", "B"])


def test_the_report_shows_a_top_that_recovers():
    model = tree("T or A", A=REPAIRED)
    run = replay(model, ["A", "repair:A"])
    assert replay_lines(model, run)[-1][-1] == " fails at 1, works again at 2"
    document = replay_json(model, run)
    assert (document["time"], document["changes"], document["failed"]) == (1, (1, 2), False)
    assert (document["steps"][1]["repaired"], document["steps"][1]["recovered"]) == ("A", ("A", "T"))


def test_a_renewed_failure_is_as_if_it_had_never_happened():
    renewals = 0
    for seed in range(300):
        rng = random.Random(seed)
        model = random_recovering_tree(rng)
        stepper = Stepper(model)
        constants, draws = rng.choice(list(stepper.starts()))
        state, history = stepper.start(constants, draws), []
        for name in rng.choices(sorted(model.events), k=12):
            if name in model.maintained and rng.random() < 0.4:
                renewed, draws = {name}, state.draws
                for cluster in (cluster for cluster in stepper.clusters if name in cluster.events):
                    renewed = cluster.events
                    draws = draws - cluster.draws | {pdep for pdep in sorted(cluster.draws) if rng.random() < 0.5}
                state, history = stepper.renew(state, [name], draws), [e for e in history if e not in renewed]
                expected = stepper.start(constants, draws)
                for event in history:
                    expected = stepper.step(expected, event)
                assert state == expected, seed
                renewals += 1
            elif after := stepper.step(state, name):
                state, history = after, [*history, name]
    assert renewals > 300
