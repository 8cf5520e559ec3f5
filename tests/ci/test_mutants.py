"""A sample of the mutants that `make differential` shows to the gate, and the bounds that the gate relies on."""

import random
from collections import Counter
from dataclasses import replace

import pytest

from dftcheck.ci.reviewing.bounds import Growth
from dftcheck.diff.scope.house_events import with_house_events_open
from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Constant, Exponential, Glm, PeriodicTest, Weibull
from dftcheck.model.elements import Event, Gate, GateKind, Inspection
from dftcheck.probability.analysis import measure_at
from dftcheck.probability.results import Measure
from tests.support.mutants import KINDS, Mutant, Mutation, all_mutants, original
from tests.support.review_judge import enumerated_values, judge_mutant, why_not_to_pass

FLAGS = ["F1", "F2", "F3"]


@pytest.mark.parametrize("kind", KINDS)
def test_whatever_passes_is_harmless_or_small(kind):
    seeds = [seed for seed, mutant in enumerate(all_mutants()) if mutant.kind == kind][:20]
    findings = [judge_mutant(seed) for seed in seeds]
    assert [fault for _, faults in findings for fault in faults] == []
    outcomes = Counter(labels[0] for labels, _ in findings)
    assert outcomes["failed"] and outcomes["passed as small"] + outcomes["passed as harmless"]


@pytest.mark.parametrize(
    ("kind", "old", "new", "is_harmless", "words"),
    [
        ("static", "Cable prob=0.001", "Cable prob=0.00101", True, "moves from"),
        ("static", "Cable prob=0.001", "Cable prob=0.0015", False, "moves from"),
        ("static", "Flooding and", "Flooding or", False, "logic"),
        ("flags", "Drain prob=1e-6", "Drain prob=1e-9", False, "Drain"),
        ("dynamic", "Guard Relay", "Relay Guard", True, "moves from"),
        ("maintained", "insp8760", "insp13140", False, "moves from"),
        ("plant", '"3"', '"3.1"', True, "uncertainty"),
    ],
)
def test_the_judge_sees_slips(kind, old, new, is_harmless, words):
    file, text = next(iter(original(kind).items()))
    mutation = Mutation(file, text.index(old), text.index(old) + len(old), new)
    assert words in next(why_not_to_pass(Mutant(kind, (mutation,)), is_harmless=is_harmless))


def random_flagged_tree(rng):
    elements = [Event(name, Constant(0.0)) for name in FLAGS]
    elements += [Event(name, Constant(rng.choice([0.001, 0.05, 0.5, 0.9]))) for name in "ABCDE"]
    kinds = [GateKind.AND, GateKind.OR] * 3 + [GateKind.VOTE, GateKind.NOT, GateKind.NOR, GateKind.NAND, GateKind.XOR]
    for index in range(6):
        kind = rng.choice(kinds)
        inputs = rng.sample([element.name for element in elements[-7:]], 1 if kind is GateKind.NOT else 3)
        elements.append(Gate(f"G{index}", kind, tuple(inputs), votes=2 * (kind is GateKind.VOTE)))
    return build_tree("G5", elements)


def test_no_setting_moves_a_top_beyond_its_bound():
    reached = 0
    for seed in range(400):
        rng = random.Random(seed)
        old = random_flagged_tree(rng)
        edited = {
            name: Event(name, Constant(old.events[name].chance * rng.choice([0.5, 0.9, 1.02, 1.1])))
            for name in rng.sample("ABCDE", rng.randint(1, 5))
        }
        new = replace(old, events={**old.events, **edited})
        growth = Growth(with_house_events_open(old), with_house_events_open(new), 1.0)
        most = growth.most_factor("G5", counts_earlier_failures=False)
        before, after = (enumerated_values(tree, "G5", FLAGS, 1.0) for tree in (old, new))
        assert (after <= before * most * (1 + 1e-12)).all(), seed
        assert (abs(after - before) <= growth.most_shift("G5") + 1e-12).all(), seed
        reached += most > 1 and (after > before * (1 + 0.9 * (most - 1))).any()
    assert reached > 20  # a vast bound would hold too, but is never nearly reached


LAWS = {
    "exponential": lambda factor: Event("A", Exponential(0.4 * factor)),
    "Erlang": lambda factor: Event("A", Exponential(0.4 * factor, 3)),
    "repaired": lambda factor: Event("A", Exponential(0.4 * factor), repair=2.0),
    "a repair rate": lambda factor: Event("A", Exponential(0.4), repair=2.0 * factor),
    "inspected": lambda factor: Event("A", Exponential(0.4 * factor), interval=1),
    "inspected and repaired": lambda factor: Event("A", Exponential(0.4 * factor), interval=1, repair=2.0),
    "Weibull": lambda factor: Event("A", Weibull(2.5, 2.0 * factor, 0.1)),
    "GLM": lambda factor: Event("A", Glm(0.1 * factor, 0.4 / factor, 1.0)),
    "periodic test": lambda factor: Event("A", PeriodicTest(0.4 * factor, 0.7, 0.5)),
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("kind", [GateKind.OR, GateKind.NOT])
@pytest.mark.parametrize("factor", [0.7, 1.3])
def test_the_bound_of_each_distribution_holds_up_to_the_mission_time(law, kind, factor):
    visits = [Inspection("I", ("A",), 0.7)] if "inspected" in law else []
    old, new = (build_tree("T", [Gate("T", kind, ("A",)), LAWS[law](own)], inspections=visits) for own in (1, factor))
    most = Growth(old, new, 2.0).most_factor("T", counts_earlier_failures=False)
    before, after = (measure_at(tree, Measure.UNAVAILABILITY, [0.2, 0.69, 1.0, 2.0]) for tree in (old, new))
    assert max(theirs / ours for ours, theirs in zip(before, after, strict=True)) <= most * (1 + 1e-9) < 5
