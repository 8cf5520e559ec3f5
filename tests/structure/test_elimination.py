"""Variable elimination agrees with enumeration and with decision diagrams."""

import random
from dataclasses import replace

import numpy as np
import pytest

from dftcheck.model.distributions import Constant
from dftcheck.probability.analysis import analyze
from dftcheck.probability.static import eliminated
from dftcheck.probability.static.eliminated import EliminatedModule
from dftcheck.probability.static.module_probability import DiagramModule
from dftcheck.probability.static.multivalued import Block
from dftcheck.structure import bdd, solving
from dftcheck.structure.clusters import decompose
from dftcheck.structure.elimination.joins import first_plan
from dftcheck.structure.influence import influence_graph
from dftcheck.structure.modules import modules_of
from tests.structure.boolean_trees import random_boolean_tree
from tests.structure.test_negation import enumerated, system_of
from tests.support.models import tree


@pytest.fixture
def _eliminating(monkeypatch):
    """Every module that has a plan is solved by it."""
    monkeypatch.setattr(solving.DiagramSearch, "first_attempt", lambda _: None)


@pytest.mark.usefixtures("_eliminating")
@pytest.mark.parametrize("seed", range(60))
def test_probabilities_and_influences_are_those_of_enumeration(seed):
    model = random_boolean_tree(random.Random(seed), 6, negation=seed % 3)
    expected, system = enumerated(model), system_of(model, simplify=False)
    assert system.at([1])[0].failed == pytest.approx(expected, abs=1e-14)
    assert system.may_never_fail() == (expected < 1 - 1e-12)
    influences = system.influences(system.masses_at(1))
    for name in model.events.keys() & influences.keys():
        given = [enumerated(model, **{name: state}) for state in (0, 1)]
        found = influences[name]
        assert [*found.given, found.difference] == pytest.approx([*given, given[1] - given[0]], abs=1e-13)


@pytest.mark.parametrize("seed", range(25))
def test_an_annealed_plan_keeps_the_digits_of_tiny_probabilities_in_every_lane(seed, monkeypatch):
    monkeypatch.setattr(eliminated, "_SMALL", 2048 * (seed % 2))
    rng = random.Random(seed)
    model = random_boolean_tree(rng, 14, negation=seed % 3 == 0, constants=False)
    (module,) = modules_of(decompose(influence_graph(model, simplify=False)), nested=False)
    if (plan := first_plan(module)) is None:
        assert bdd.diagram_of(module).root <= 1
        return
    before = plan.work
    plan.improve(2000)
    assert plan.work <= before
    chances = {name: np.array([rng.random(), 1e-12 * rng.random(), 1 - 1e-9]) for (name,) in module.blocks}
    by_elimination = EliminatedModule(plan.elimination())
    by_diagram = DiagramModule(bdd.diagram_of(module), list(map(Block, module.blocks)), negates=True)
    results = []
    for solver in by_elimination, by_diagram:
        inputs = [(1 - chances[name], chances[name]) for name in solver.inputs]
        given = {name: own.given for name, own in zip(solver.inputs, solver.influences(inputs), strict=True)}
        results.append(np.array([solver.masses(inputs), *(given[name] for name in chances)]))
    assert results[0] == pytest.approx(results[1], rel=1e-12, abs=0)


def test_a_tree_of_shared_supports_is_solved_where_no_diagram_fits(monkeypatch):
    monkeypatch.setattr(bdd, "_build", lambda *_: (None, 0))
    links = "; ".join(f"G{node} and A{node} A{node // 2}" for node in range(2, 64))
    model = tree(f"T or {' '.join(f'G{node}' for node in range(2, 64))}; {links}")
    events = {name: replace(event, distribution=Constant(0.1)) for name, event in model.events.items()}
    # The chances that no two neighbours have failed in a binary tree, with its root working and failed.
    works, failed = 0.9, 0.1
    for _ in range(5):
        works, failed = 0.9 * (works + failed) ** 2, 0.1 * works**2
    found = analyze(replace(model, events=events), [1], importance=True)
    assert found.unreliability[0].value == pytest.approx(1 - works - failed, rel=1e-12)
    assert all(row.birnbaum > 0 for row in found.importance)
    assert any("Fussell-Vesely value is left out" in note for note in found.notes)
