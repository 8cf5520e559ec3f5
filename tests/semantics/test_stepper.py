"""Each rule of the semantics, on the smallest tree that shows it."""

import math

import pytest

from dftcheck.runtime.errors import InputError
from dftcheck.semantics.replay import replay
from tests.support.models import tree

NEVER = math.inf
COLD = "lambda=1 dorm=0"


@pytest.mark.parametrize(
    ("gates", "order", "top_time"),
    [
        ("T or A B", "B", 1),
        ("T and A B", "B A", 2),
        ("T 2of3 A B C", "C A B", 2),
        ("T pand A B C", "A B C", 3),
        ("T pand A B C", "A C B", NEVER),
        ("T por A B C", "A B", 1),
        ("T por A B C", "C A", NEVER),
        # Dependents fail together with their trigger.
        ("T pand A B; D fdep X B A", "X", 1),
        ("T pand-excl A B; D fdep X B A", "X", NEVER),
        ("T pand-excl A B; D fdep X B", "A X", 2),
        ("T por A B; D fdep B A", "B", 1),
        ("T por-excl A B; D fdep A G; G or X; E fdep G B", "A", NEVER),
        ("T and G C; G and A B; D fdep X G", "X C", 2),
        # Nothing in a loop causes itself.
        ("T and A C; D fdep A B; E fdep B A", "C", NEVER),
        ("T and A C; D fdep A B; E fdep B A", "C B", 2),
        ("T pand A B; D fdep T A", "B", NEVER),
        ("T wsp A B C", "B A C", 3),
        ("T or H; G wsp A S; H wsp B S", "A B", 2),
        ("T or H; G wsp A S; H wsp B S", "B A", NEVER),
        # In a tie the gate whose primary has the smallest event name claims first.
        ("T or H; H wsp B S; G wsp A S; D fdep X A B", "X", 1),
        ("T or G; H wsp B S; G wsp A S; D fdep X A B", "X", NEVER),
        ("T or H; G wsp S A; H wsp B S", "B", 1),
        # A dormant gate claims too.
        ("T or H K; K wsp P G; G wsp A S; H wsp B S", "A B", 2),
        # A dependent event under a seq waits for its turn.
        ("T or B; S seq A B; D fdep X B", "X", NEVER),
        ("T or B; S seq A B; D fdep X B", "X A", 2),
        ("T and A B; S seq A B; D fdep A B", "A", 1),
        ("T or A; D pdep=0.5 X A", "X", NEVER),
        ("T or A; D pdep=0.5 X A", "D X", 1),
    ],
)
def test_when_the_top_fails(gates, order, top_time):
    assert replay(tree(gates), order.split()).top_time == top_time


@pytest.mark.parametrize(
    ("gates", "events", "order", "complaint"),
    [
        ("T wsp A B", {"B": COLD}, "B", "cold spare"),
        ("T wsp A G; G wsp B C", {"B": COLD, "C": COLD}, "A C", "cold spare"),
        ("T and A B; S seq A B", {}, "B", 'break the seq "S"'),
        ("T or A; M mutex A G; G and B C", {}, "A B C", 'break the mutex "M"'),
        ("T or A", {"A": "lambda=0"}, "A", "never fails"),
        ("T and A B", {"B": "prob=0.5"}, "A B", "only at time 0"),
        ("T or A", {}, "A A", "listed twice"),
        ("T or A", {}, "T", 'no event "T"'),
    ],
)
def test_failures_that_cannot_happen(gates, events, order, complaint):
    with pytest.raises(InputError, match=complaint):
        replay(tree(gates, **events), order.split())


def test_a_nested_spare_gate_wakes_only_what_it_holds():
    run = replay(tree("T wsp A G; G wsp B C", B=COLD, C=COLD), ["A", "B", "C"])
    assert [instant.woken for instant in run.instants] == [("B",), ("C",), ()]
    assert run.top_time == 3


def test_constants_fail_together_at_time_zero():
    assert replay(tree("T pand A B", A="prob=0.5", B="prob=1"), ["A"]).top_time == 0
    assert replay(tree("T pand-excl A B", A="prob=0.5", B="prob=1"), ["A"]).top_time == NEVER


def test_the_own_failure_of_a_failed_dependent_changes_nothing():
    run = replay(tree("T pand-excl X A; D fdep X A"), ["X", "A"])
    assert run.instants[-1].idle
    assert run.top_time == NEVER
