"""Proofs about trees whose events are repaired or inspected one by one under dynamic gates."""

import re
from unittest import mock

import pytest

from dftcheck.checks.files import check_model
from dftcheck.proof.equivalence import prove
from dftcheck.proof.export import comparison_queries
from dftcheck.proof.trees.relevance import idle_events
from dftcheck.proof.trees.safety import safety
from dftcheck.reduction.reducer import reduce
from dftcheck.runtime.errors import NoAnswer
from dftcheck.semantics.replay import replay
from tests.support.differential import random_pair
from tests.support.models import ROOT, algebra, galileo
from tests.support.repaired_runs import check_repaired_proof, laws_as_trees, tops_can_differ
from tests.support.repaired_trees import LATENT_MONITOR, pool, random_repaired_tree, repaired

WARM = "lambda=1 dorm=0.5"
# Each pair is equivalent without repair. With it, the last column is the reason why not, or None.
REWRITES = [
    ("T pand A B C;", "T pand G C; G pand A B;", None),
    ("T por A B C;", "T por A G; G or B C;", None),
    ("T or A G; G pand A B;", "T or A;", None),
    ("T or G H; G pand A B; H pand B A;", "T and A B;", None),
    ("T pand A B; F fdep C A;", "T pand G B; G or A C;", None),
    ("T wsp A B C;", "T wsp A G; G wsp B C;", None),
    ("T pand A B;", "T and G B; G por A B;", "timing"),
    ("T pand G C; G or A B;", "T or H K; H pand A C; K pand B C;", "timing"),
    ("T or B G; G por A B;", "T or A B;", "timing"),
    ("T or C G; G pand H B; H or A C;", "T or C G; G pand A B;", "timing"),
    ("T wsp A B; F fdep C A B;", "T or C G; G wsp A B;", "activation"),
    ("T or C G; G wsp A B; F fdep C A;", "T or C G; G wsp A B;", "activation"),
]


@pytest.mark.parametrize(("left", "right", "reason"), REWRITES)
def test_a_rewrite_that_needs_no_repair_is_not_proved_with_it(left, right, reason):
    assert prove(repaired(left, WARM), repaired(right, WARM))
    trees = repaired(left, f"{WARM} repair=2"), repaired(right, f"{WARM} repair=2")
    assert check_repaired_proof(*trees) == (reason or "equivalent", [])


def test_the_manual_lists_the_laws_that_fail_under_repair():
    laws = laws_as_trees()
    assert not any(tops_can_differ(*sides, together=True, repairs=False) for sides in laws.values())
    failing = {name for name, sides in laws.items() if tops_can_differ(*sides, together=True)}
    manual = (ROOT / "docs" / "repair.md").read_text("utf-8")
    assert set(re.findall(r"`(\w+)`", manual)) & laws.keys() == failing


def test_the_prover_agrees_with_the_stepper_on_every_law():
    for name, sides in laws_as_trees().items():
        assert prove(*sides).verdict == ("different" if tops_can_differ(*sides, together=False) else "equivalent"), name


@pytest.mark.parametrize("seed", range(24))
def test_random_pairs_agree_with_stepping_and_with_the_measures(seed):
    left, right, _ = random_pair(seed, 3, random_repaired_tree)
    assert check_repaired_proof(left, right)[1] == []


def test_a_counterexample_lists_repairs_and_replay_accepts_it():
    left, right = repaired("T and D G; G pand A B;"), repaired("T and D G B; G por A B;")
    order = prove(left, right).counterexample.order
    assert any(step.startswith("repair:") for step in order)
    assert replay(left, order).failed_since != replay(right, order).failed_since


def test_one_inspection_for_all_is_another_system():
    together = LATENT_MONITOR.replace("Check insp6000 Monitor;", "").replace("insp1 Command", "insp1 Command Monitor")
    found = prove(galileo(LATENT_MONITOR), galileo(together))
    assert (found.reason, found.counterexample.event) == ("parameter", "Monitor")


def test_a_longer_interval_differs_only_in_figures():
    old, new = galileo(LATENT_MONITOR), galileo(LATENT_MONITOR.replace("6000", "9000"))
    assert prove(old, new).reason == "parameter"
    assert prove(old, new, logic_only=True)


def test_sharing_a_random_visit_with_a_static_event_counts():
    figures = "lambda=1 interval=1"
    shared = repaired("T and C G; G pand A B; I 2insp3 A C; J 2insp3 B;", figures)
    apart = repaired("T and C G; G pand A B; I 2insp3 A; J 2insp3 B; K 2insp3 C;", figures)
    assert prove(shared, apart).counterexample.aspect == "sharing"


def test_a_large_part_needs_no_search_if_only_the_static_gates_above_it_change():
    gates = [f"G{n}" for n in range(20)]
    regrouped = f"T or L R; L or {' '.join(gates[:9])}; R or {' '.join(gates[9:])};"
    assert prove(galileo(pool(20, 3)), galileo(re.sub("T 1of20 .*", regrouped, pool(20, 3))))


def test_a_part_that_reaches_neither_top_is_not_searched():
    unused = pool(20, 3).replace("toplevel T;\nT", "Unused")
    left, right = (f"T pand A B; {unused.replace('S0 S1', spares)}" for spares in ("S0 S1", "S1 S0"))
    assert prove(repaired(left), repaired(right))


def test_a_spare_gate_that_the_top_does_not_read_still_counts():
    statements = "T or G; G wsp A C; H wsp B C;"
    assert prove(repaired(statements), repaired(statements.replace("H wsp B C", "H or B"))).reason == "timing"


def test_a_slip_in_a_large_part_is_found():
    assert prove(galileo(pool(20, 3)), galileo(pool(20, 3, votes=2))).reason == "timing"


def test_a_search_that_is_cut_short_gives_no_verdict():
    left, right = repaired("T pand A B C D E;"), repaired("T pand G D E; G pand A B C;")
    with mock.patch("dftcheck.proof.repair.difference.EFFORTS", [2_000]):
        found = prove(left, right)
    assert found.verdict == "unknown"
    assert "but there are more" in found.notes[0]


def test_methods_on_failure_times_give_no_proof():
    tree = repaired("T pand A B;")
    assert prove(tree, algebra("toplevel PAND(A, B);")).verdict == "unknown"
    assert prove(tree, algebra("toplevel A . B;")).verdict == "different"
    with pytest.raises(NoAnswer, match='separate maintenance of "A" under the pand "T"'):
        comparison_queries(tree, tree, logic_only=False, renames={})


@pytest.mark.parametrize(
    ("old", "new", "by"),
    [
        ("T csp A B;", "T csp A B C;", "redundancy"),
        ("T and A B;", "T pand A B;", "logic"),
        ("T csp A B C;", "T csp A B;", None),
        ("T csp A B;", "T csp A C B;", None),
        # These two differ only after a repair.
        ("T pand A B;", "T and G B; G por A B;", "logic"),
        ("T and G B; G por A B;", "T pand A B;", None),
    ],
)
def test_safer(old, new, by):
    assert safety(repaired(old), repaired(new)).by == by


def test_an_event_may_matter_only_after_a_repair():
    statements = "T or A G; G por B H; H and A C;"
    assert idle_events(repaired(statements, "lambda=1")) == {"C"}
    assert idle_events(repaired(statements)) == set()
    assert [w.rule for w in check_model(repaired("T or A G; G pand A B;")).warnings] == ["no-effect"]


def test_reduce_keeps_what_repair_makes_necessary():
    statements = "T or C G; G wsp A B; F fdep C A;"
    assert not reduce(repaired(statements, WARM)).tree.dependencies
    tree = repaired(statements, f"{WARM} repair=1")
    assert "C" in reduce(tree).tree.events
    assert check_repaired_proof(tree, reduce(tree).tree) == ("equivalent", [])
