"""The static engine under negation, against the enumeration of all states."""

import math
import random
from itertools import product

import pytest

from dftcheck.model.distributions import Constant, Exponential, Weibull
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.tree import Tree
from dftcheck.probability.components.building import ClusterBuilder
from dftcheck.probability.components.static_logic import StaticLogic
from dftcheck.probability.measures.availability import Availability
from dftcheck.probability.settings import Optimisations, StateLimit
from dftcheck.probability.static.leaves import works_and_failed
from dftcheck.structure import bdd
from tests.structure.boolean_trees import is_failed, random_boolean_tree


def system_of(tree, **optimisations):
    limit = StateLimit(None, 10_000, None)
    builder = ClusterBuilder(tree, limit, Optimisations(**optimisations), None)
    return Availability(builder.model(), limit, StaticLogic(builder.top, builder.modules(), limit)).system


def enumerated(tree, **fixed):
    chances = {name: event.distribution.probability for name, event in tree.events.items()} | fixed
    total = 0.0
    for states in product([False, True], repeat=len(chances)):
        failed = {name for name, state in zip(chances, states, strict=True) if state}
        if is_failed(tree, failed):
            total += math.prod(p if name in failed else 1 - p for name, p in chances.items())
    return total


@pytest.mark.parametrize("seed", range(120))
def test_probability_and_signed_influence(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(bdd, "_MOST_TABLE_VARIABLES", 0)
    tree = random_boolean_tree(random.Random(seed), 6)
    expected, system = enumerated(tree), system_of(tree)
    assert system.at([1])[0].failed == pytest.approx(expected, abs=1e-14)
    assert system.may_never_fail() == (expected < 1 - 1e-12)
    whole = system_of(tree, simplify=False)
    influences = whole.influences(whole.masses_at(1))
    for name in tree.events:
        given = [enumerated(tree, **{name: state}) for state in (0, 1)]
        found = influences.get(name, ([expected] * 2, 0))
        assert [*found[0], found[1]] == pytest.approx([*given, given[1] - given[0]], abs=1e-13)


def test_a_negating_gate_stays_above_the_cluster_that_it_reads():
    events = {name: Event(name, Exponential(1.0)) for name in "AB"}
    gates = [Gate("T", GateKind.AND, ("A", "N")), Gate("N", GateKind.NOT, ("P",)), Gate("P", GateKind.PAND, ("A", "B"))]
    system = system_of(Tree("T", events, {gate.name: gate for gate in gates}))
    chance = 1 - math.exp(-1)
    assert system.at([1])[0].failed == pytest.approx(chance - chance**2 / 2)
    assert system.in_the_end().failed == pytest.approx(0.5)


def test_a_negated_rare_event_keeps_its_digits():
    events = {"A": Event("A", Exponential(50.0)), "B": Event("B", Constant(0.5))}
    tree = Tree("T", events, {"T": Gate("T", GateKind.NOR, ("A", "B"))})
    assert system_of(tree).at([1])[0].failed == pytest.approx(math.exp(-50) / 2, rel=1e-12, abs=0)


def test_a_shifted_weibull_event_starts_late():
    assert works_and_failed(Weibull(2, 10, 5), 5) == (1, 0)
    assert works_and_failed(Weibull(2, 10, 5), 15)[0] == pytest.approx(math.exp(-1))
