"""Solving a module case by case agrees with enumeration and with decision diagrams."""

import random
from dataclasses import replace

import numpy as np
import pytest

from dftcheck.model.distributions import Constant
from dftcheck.probability.analysis import analyze, answer
from dftcheck.probability.request import build_request
from dftcheck.probability.results import Certainty
from dftcheck.probability.static import by_cases, too_large
from dftcheck.probability.static.by_cases import ModuleByCases
from dftcheck.probability.static.module_probability import DiagramModule
from dftcheck.probability.static.multivalued import Block
from dftcheck.runtime.budget import time_limit
from dftcheck.structure import bdd, solving
from dftcheck.structure.clusters import decompose
from dftcheck.structure.elimination import cases
from dftcheck.structure.influence import influence_graph
from dftcheck.structure.modules import modules_of
from tests.structure.boolean_trees import random_boolean_tree
from tests.support.models import tree


def split_into_cases(module, monkeypatch, shrinking):
    """The cases of a module, split until each takes about that share of the work of the whole."""
    (whole,) = cases.cases_of(module).plans
    while True:
        monkeypatch.setattr(cases, "_CHEAP_WORK", whole.work * shrinking)
        if found := cases.cases_of(module):
            return found
        shrinking *= 1.2  # the cases cannot be made so cheap


@pytest.mark.parametrize("seed", range(60))
def test_the_cases_add_up_to_the_diagram_and_keep_the_digits_of_both_outcomes(seed, monkeypatch):
    rng = random.Random(seed)
    model = random_boolean_tree(rng, 12, negation=seed % 3 == 0, constants=False)
    (module,) = modules_of(decompose(influence_graph(model, simplify=False)), nested=False)
    chances = {name: np.array([rng.random(), 1e-12 * rng.random(), 1 - 1e-9]) for (name,) in module.blocks}
    certain = {name: rng.choice([(True, False), (False, True), (True, True)]) for name in chances}
    split = ModuleByCases(module.name, split_into_cases(module, monkeypatch, 0.8 - seed % 3 / 5))
    whole = DiagramModule(bdd.diagram_of(module), list(map(Block, module.blocks)), negates=True)
    results, possible = [], []
    for solver in split, whole:
        inputs = [(1 - chances[name], chances[name]) for name in solver.inputs]
        found = [solver.masses(inputs)]
        for on_working in False, True:
            influences = dict(zip(solver.inputs, solver.influences(inputs, on_working=on_working), strict=True))
            found += [influences[name].given for name in chances]
        results.append(np.array(found))
        possible.append(solver.possible([certain[name] for name in solver.inputs]))
    assert results[0] == pytest.approx(results[1], rel=1e-12, abs=0)
    assert possible[0] == possible[1]


@pytest.fixture
def any_pair(monkeypatch):
    """Any two of nine events fail the top. No diagram fits, and one elimination is too much work."""
    monkeypatch.setattr(solving.DiagramSearch, "first_attempt", lambda _: None)
    monkeypatch.setattr(bdd, "_build", lambda *_: (None, 0))
    monkeypatch.setattr(solving, "MOST_ENTRIES", 0)
    monkeypatch.setattr(cases, "_CHEAP_WORK", 600)
    pairs = {f"G{first}{second}": f"A{first} A{second}" for first in range(9) for second in range(first)}
    model = tree(f"T or {' '.join(pairs)}; " + "; ".join(f"{gate} and {inputs}" for gate, inputs in pairs.items()))
    return replace(model, events={name: replace(e, distribution=Constant(0.1)) for name, e in model.events.items()})


TWO_OF_NINE = 1 - 0.9**9 - 9 * 0.1 * 0.9**8


def test_tangled_logic_gets_an_exact_value_and_importance(any_pair):
    (module,) = modules_of(decompose(influence_graph(any_pair)))
    assert len(solving.solution_of(module).plans) > 2
    found = analyze(any_pair, [1], importance=True)
    assert found.unreliability[0].value == pytest.approx(TWO_OF_NINE, rel=1e-12)
    assert [row.birnbaum for row in found.importance] == pytest.approx([8 * 0.1 * 0.9**7] * 9, rel=1e-12)


@pytest.mark.parametrize(
    ("module", "limit"), [(cases, "_MOST_SPLITS"), (cases, "_MOST_WORK"), (by_cases, "_MOST_WORK")]
)
def test_cases_that_are_too_much_work_give_way_to_bounds(any_pair, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 1)
    (point,) = answer(any_pair, build_request(any_pair, [1], (), for_report=True)).unreliability
    low, high = point.proved_range()
    assert point.certainty is Certainty.BOUNDED
    assert low <= TWO_OF_NINE <= high


def test_logic_that_is_too_large_even_for_bounds_is_refused_by_name(any_pair, monkeypatch):
    monkeypatch.setattr(cases, "_MOST_SPLITS", 0)
    monkeypatch.setattr(too_large, "_MOST_SIZE", 10)
    with pytest.raises(bdd.TooLarge, match='under "T"'):
        answer(any_pair, build_request(any_pair, [1], (), for_report=True))


def test_cases_that_would_not_end_in_time_give_way_to_bounds_and_advice(any_pair, monkeypatch):
    monkeypatch.setattr(by_cases, "_PRODUCTS_A_SECOND", 1e-3)
    with time_limit(1000):
        found = answer(any_pair, build_request(any_pair, [], (), for_report=True))
    assert found.unavailability[0].certainty is Certainty.BOUNDED
    assert "without a time limit there may be an exact value" in found.notes[0]
    assert analyze(any_pair, [1]).unreliability[0].value == pytest.approx(TWO_OF_NINE)
