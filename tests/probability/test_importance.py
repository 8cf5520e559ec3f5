import math
import random
from dataclasses import replace

import pytest

from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Constant
from dftcheck.model.elements import Gate, GateKind
from dftcheck.probability.analysis import analyze
from dftcheck.structure.influence import influence_graph
from tests.support.models import tree
from tests.support.random_trees import STATIC_KINDS, random_tree


def measures(model, time=1):
    return {row.event: row for row in analyze(model, [time], importance=True).importance}


def plain_value(top, elements):
    return analyze(build_tree(top, elements), [1], plain=True).unreliability[0].value


def check(row, top, working, failed):
    assert row.birnbaum == pytest.approx(failed - working, abs=1e-11)
    assert row.criticality == pytest.approx((top - working) / top, abs=1e-9)
    assert row.achievement_worth == pytest.approx(failed / top)
    assert 1 / row.reduction_worth == pytest.approx(working / top, abs=1e-9)


def test_on_static_trees_the_measures_are_those_of_forcing_the_event():
    rng = random.Random(0)
    for _ in range(60):
        model = random_tree(rng, 5, kinds=STATIC_KINDS, restrictions=False)
        top = plain_value(model.top, model.elements)
        for name, row in measures(model).items() if top else ():
            others = [element for element in model.elements if element.name != name]
            forced = (replace(model.events[name], distribution=Constant(p)) for p in (0, 1))
            check(row, top, *(plain_value(model.top, [*others, event]) for event in forced))


def test_on_dynamic_trees_the_measures_condition_on_the_event():
    rng = random.Random(1)
    checked = 0
    while checked < 150:
        model = random_tree(rng, 5)
        top = plain_value(model.top, model.elements)
        for name, row in measures(model).items() if top else ():
            if name not in influence_graph(model, simplify=False).events:
                check(row, top, top, top)
                continue
            # A new top over the event sees its own failure, unless that wakes it or a dependency can fail it.
            if name in model.dependencies_on or name in model.dormant_at_start:
                continue
            elements = [
                *model.elements,
                Gate("both", GateKind.AND, (model.top, name)),
                # This one reaches the old top too, which keeps the same elements active.
                Gate("alone", GateKind.OR, (name, "both")),
            ]
            both, chance = plain_value("both", elements), plain_value("alone", elements)
            if 1e-9 < chance < 1 - 1e-9:
                check(row, top, (top - both) / (1 - chance), both / chance)
                checked += 1


def test_a_cold_spare_has_failed_only_when_its_gate_has():
    rows = measures(tree("T csp A B", B="lambda=1 dorm=0"))
    top = 1 - 2 / math.e
    check(rows["B"], top, 0, 1)
    check(rows["A"], top, 0, top / (1 - 1 / math.e))


def test_an_event_that_prevents_failure_has_a_negative_importance():
    assert measures(tree("T por A B"))["B"].birnbaum < 0


def test_undefined_measures_are_none():
    assert measures(tree("T or X G; G pand A B", A="lambda=0"))["A"].birnbaum is None
    at_start = measures(tree("T or A B"), 0)["A"]
    assert (at_start.birnbaum, at_start.criticality, at_start.achievement_worth) == (1, None, None)


def test_a_dominant_event_does_not_wash_out_the_digits_of_the_rest():
    rows = measures(tree("T or X Y; X or A B; Y and B C", A="prob=0.5", B="prob=1e-18", C="prob=0.5"))
    assert rows["A"].reduction_worth == pytest.approx(0.5e18)


def test_the_most_critical_event_comes_first_and_an_idle_one_last():
    assert list(measures(tree("T or A B", A="lambda=1", B="lambda=2", Idle="lambda=3"))) == ["B", "A", "Idle"]
