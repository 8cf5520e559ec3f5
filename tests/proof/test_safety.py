import random

import pytest

from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Constant, Onset
from dftcheck.model.elements import Event
from dftcheck.probability.analysis import analyze
from dftcheck.proof.equivalence import prove
from dftcheck.proof.trees.relevance import can_fail, idle_events
from dftcheck.proof.trees.safety import safety
from tests.support.edits import slipped
from tests.support.exhaustive import exhaustive_verdict
from tests.support.models import example, tree
from tests.support.random_trees import random_tree


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("T or X G; G and A B", "T or X G; G and A B C", True),
        ("T or X G; G and A B C", "T or X G; G and A B", False),
        ("T csp A B", "T csp A B C", True),
        ("T 2of3 A B C", "T and A B C", True),
        ("T and A B", "T pand A B", True),
        ("T and A X; P pdep=0.3 X A", "T and A X N; Q pdep=0.4 X N", True),
        # Never earlier, but an event that mattered no longer does.
        ("T or A B", "T or A", False),
        ("T or A B", "T or A G; G and A B", False),
        # Never earlier, but a shared event has another exposure.
        ("T or A B", "T csp A B", False),
        ("T and A B", "T and A B C; S seq C A", False),
        # A later first input can save a PAND, but a later second input can arm it.
        ("T pand A B", "T pand G B; G and A C", True),
        ("T pand A B", "T pand A G; G and B C", False),
        ("T or A G; G and A Idle", "T and A B", True),
    ],
)
def test_safer(old, new, expected):
    assert bool(safety(tree(old), tree(new)).by) is expected


@pytest.mark.parametrize("rate", ["lambda=0.1", "lambda=10", "lambda=0", "prob=0.5"])
def test_a_changed_figure_is_never_safer(rate):
    assert not safety(tree("T and A B"), tree("T and A B C", A=rate)).by


def test_a_safer_tree_is_never_likelier_to_fail():
    found = 0
    for seed in range(250):
        rng = random.Random(seed)
        old = random_tree(rng, 5)
        new = slipped(rng, old)
        if prove(old, new).verdict == "different" and safety(old, new).by:
            found += 1
            before, after = (analyze(model, [0.3, 3], plain=True).unreliability for model in (old, new))
            assert all(b.value <= a.value * (1 + 1e-9) for a, b in zip(before, after, strict=True)), seed
    assert found >= 3


def test_the_idle_events_of_the_cascaded_pand():
    assert idle_events(example("cpand.dft")) == {"N1", "O1", "P1", "N2", "O2", "P2"}


@pytest.mark.parametrize("seed", range(60))
def test_an_event_is_idle_exactly_when_the_tree_can_do_without_it(seed):
    model = random_tree(random.Random(seed), 5)
    idle = idle_events(model)
    for name in (name for name, event in model.events.items() if event.onset is Onset.TIMED):
        without = build_tree(model.top, [Event(name, Constant(0)) if e.name == name else e for e in model.elements])
        assert (name in idle) == (exhaustive_verdict(model, without) == "equivalent"), name


@pytest.mark.parametrize(("gates", "expected"), [("T pand A B", True), ("T pand A B; S seq B A", False)])
def test_whether_the_top_can_fail(gates, expected):
    assert can_fail(tree(gates)) is expected


def test_the_first_input_of_a_pand_is_seen_to_have_an_effect_without_the_solver(monkeypatch):
    monkeypatch.setattr("dftcheck.proof.smt.solver.Solver.solve", lambda *_: pytest.fail("the solver was asked"))
    assert idle_events(tree("T or G H X; G pand A B; H pand C D E")) == set()
