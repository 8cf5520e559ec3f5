"""The expected differences were each observed with stormpy 2.0.0, by asking it for the minimum and the maximum."""

import random
import subprocess
import sys
from itertools import permutations

import pytest

from dftcheck.checks.storm.differences import THOROUGH_EFFORT, storm_warnings
from dftcheck.checks.storm.stepper import StormStepper
from dftcheck.model.distributions import AT_TIME_ZERO, Onset
from dftcheck.semantics.stepper import Stepper
from tests.support.models import EXAMPLES, example, tree
from tests.support.random_trees import random_tree

COLD = "lambda=1 dorm=0"
ERLANG = "lambda=1 phases=2"


def rules(model, **options):
    return [warning.rule for warning in storm_warnings(model, **options)]


@pytest.mark.parametrize(
    ("gates", "events", "tie", "timing"),
    [
        ("T pand A B; D fdep X A B", {}, "T", 'failure of "X", "T" has failed here'),
        ("T pand A B; D fdep B A", {}, "T", 'failure of "B", "T" has failed here'),
        ("T or G H; G pand S M; H and M N; D pdep=0.2 M S", {}, "G", '"M" with "D" taking effect'),
        ("T and G Y; G por A B; D fdep B A", {}, "G", 'failure of "B", then "Y", "T" has failed here'),
        ("T pand A B", {"A": "prob=0.5", "B": "prob=0.5"}, "T", '"A" and "B" at time 0'),
        ("T pand A B", {"A": "prob=1", "B": "prob=1"}, "T", 'at time 0, "T" has failed here'),
        ("T pand-excl A G; G or A B", {}, "T", '"A", "T" still works here, but can have failed in Storm'),
        ("T and A B; S seq A B; D fdep B A", {}, "S", '"B" (blocked or slower in Storm)'),
        ("T and G X; G and A B; S seq G B", {}, "S", '"B" (blocked or slower in Storm)'),
        ("T or G; G wsp P S; H wsp Q S; D fdep X P Q", {}, "G", 'failure of "X", "T" still works here'),
        ("T and G Y; G pand A B; D fdep B A", {"Y": "prob=0.5"}, "G", '"Y" at time 0, then "B"'),
        ("T pand Z G; G pand A B; D fdep B A", {}, "G", 'failure of "Z", then "B"'),
    ],
)
def test_a_tie_that_reaches_the_top_is_shown_with_its_timing(gates, events, tie, timing):
    [warning] = storm_warnings(tree(gates, **events))
    assert warning.rule == "storm-order"
    assert f'a tie at "{tie}"' in warning.message
    assert timing in warning.message


def test_a_passing_claim_can_wake_a_cold_trigger():
    model = tree("T or Y; G wsp P U S; U or A B; D fdep P A; E fdep B Y", B=COLD)
    outside_the_top, warning = storm_warnings(model)
    assert outside_the_top.rule == "storm-spare-unit"
    assert '"P", then "B" (blocked or slower here)' in warning.message


def test_storm_wakes_a_spare_that_failed_while_dormant():
    gates = "U or R V; G wsp P U; D fdep V X"
    [warning] = storm_warnings(tree(f"T and G X; {gates}", V=COLD))
    assert (
        'a failed spare at "G": after the failure of "R", then "P", then "V" (blocked or slower here)'
        in warning.message
    )
    assert rules(tree(f"T and G X; {gates}", V=COLD, R=COLD)) == []
    assert rules(tree(f"T or G X; {gates}", V=COLD)) == []


@pytest.mark.parametrize(
    "gates",
    [
        "T pand A B; D fdep A B",
        "T and A B; D fdep X A B",
        "T csp A B; D fdep X A B",
        "T or X G; G pand A B; D fdep X A B",
        "T and Y K; K or X G; G pand A B; D fdep X A B",
        "T and G H; G wsp P S; H wsp Q S; D fdep X S",
        "T or G H; G wsp P S; H wsp Q S; D fdep X P Q",
        "T and A B; S seq A B; D fdep X A B",
        "T or Y; G pand A B; D fdep X A B",
        "T pand A B; D pdep=0 B A",
        "T pand-excl A B",
    ],
)
def test_a_tie_that_cannot_matter_gets_no_warning(gates):
    assert rules(tree(gates)) == []


@pytest.mark.parametrize(
    ("gates", "events", "expected"),
    [
        ("T and A B; D fdep X A", {"A": ERLANG}, ["storm-erlang"]),
        ("T wsp A B", {"B": f"{ERLANG} dorm=0.5"}, ["storm-erlang"]),
        ("T wsp A B", {"A": f"{ERLANG} dorm=0.5", "B": f"{ERLANG} dorm=1"}, []),
        ("T or B; D fdep X A", {"A": ERLANG}, []),
        ("T and A G; G wsp P U; U and A B", {"B": COLD}, ["storm-spare-unit"]),
        ("T and A G; G wsp P U; U and A B", {}, []),
        ("T or C G; G csp U V; U or B C; V and B D", {"D": COLD}, ["storm-spare-unit"]),
        ("T or C G; G csp U V; U or B C; V and A D", {"D": COLD}, []),
        ("T and G S; G wsp U S; U por A S", {}, ["storm-spare-unit"]),
        ("T csp U D; U pand B G; G wsp D", {}, ["storm-spare-unit"]),
        ("T and G S; G wsp U S; U and A S", {}, []),
        ("T por-excl G C; G and B C; S seq T C", {"C": ERLANG}, ["storm-order"]),
        ("T and G X; G and A B; S seq G B", {"B": ERLANG}, []),
        ("T wsp P U S; U pand A B", {}, ["storm-spare-unit"]),
        ("T wsp P U S; U pand A B", {"A": COLD, "B": COLD}, []),
        ("T wsp P U; U pand A B", {}, []),
        ("T or A; G hsp T", {"A": COLD}, ["storm-spare-unit"]),
        ("T or A; G hsp T", {}, []),
        ("T or A; G csp P S", {"A": COLD}, []),
    ],
)
def test_constructs_that_storm_reads_differently(gates, events, expected):
    assert rules(tree(gates, **events)) == expected


def test_the_examples_get_no_warning():
    assert [path.name for path in EXAMPLES.glob("*.dft") if storm_warnings(example(path.name))] == []


def test_the_timing_is_found_and_shrunk_in_a_large_tree():
    others = "; ".join(f"K{n} and U{n} V{n}" for n in range(40))
    listed = " ".join(f"K{n}" for n in range(40))
    [warning] = storm_warnings(tree(f"T and G R; R or {listed}; G pand A B; D fdep B A; {others}"))
    assert warning.rule == "storm-order"
    assert warning.message.count(", then ") == 2


def test_each_independent_part_gets_its_own_warning():
    model = tree("T or G H; G pand A B; H pand C E; D fdep B A; F fdep E C")
    assert [warning.place.offset for warning in storm_warnings(model)] == [model.gates[n].place.offset for n in "GH"]


def test_a_search_that_gives_up_says_so():
    model = tree("T and Y K; K or X G; G pand A B; D fdep X A B")
    assert rules(model, effort=1) == ["storm-order-undecided"]


def test_a_wide_dependency_is_bounded():
    names = " ".join(f"A{n}" for n in range(500))
    assert rules(tree(f"T pand {names}; D fdep X {names}"))[0].startswith("storm-order")


def test_nothing_is_searched_for_a_model_that_cannot_be_affected():
    program = (
        "import sys; from dftcheck.checks.storm.differences import storm_warnings;"
        "from dftcheck.formats.loading import load_model;"
        "from dftcheck.checks.storm.race_search import RaceSearch; RaceSearch.__init__ = None;"
        f"storm_warnings(load_model({str(EXAMPLES / 'hcas.dft')!r}));"
        "sys.exit('z3' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def tops_can_differ(model):
    """Try every order of own failures, and every order of dependents, with no filter and no pruning."""
    reference, storm = Stepper(model), StormStepper(model, lambda: None)
    names = list(model.events) + list(model.gates)
    always = [name for name in model.with_onset(*AT_TIME_ZERO) if model.events[name].onset is Onset.ALWAYS]
    for constants, draws in reference.starts():
        for order in permutations(model.events):
            here = reference.start(constants, draws)
            there = {state for state, _ in storm.outcomes(reference.pristine(draws), names, {*always, *constants})}
            for event in (*order, None):
                if any((model.top in state.failed) != (model.top in here.failed) for state in there):
                    return True
                if event and (after := reference.step(here, event)):
                    stepped = filter(None, (storm.step(state, event) for state in there))
                    here, there = after, {end for state in stepped for end, _ in storm.outcomes(state, names)}
    return False


def test_the_filter_and_the_pruning_miss_nothing_on_random_trees():
    rng = random.Random(5)
    models = [random_tree(rng, 4, erlang=False) for _ in range(600)]
    differing = [model for model in models if tops_can_differ(model)]
    assert len(differing) > 20
    for model in differing:
        assert "storm-order" in rules(model, effort=THOROUGH_EFFORT), model.elements
