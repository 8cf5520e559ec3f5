"""Bounds on static logic, and Fussell–Vesely importance, against enumeration."""

import math
import random

import pytest

from dftcheck.model.graphs import subsets
from dftcheck.probability.analysis import analyze, answer
from dftcheck.probability.components import static_logic
from dftcheck.probability.request import Request
from dftcheck.probability.static import fussell_vesely, too_large
from dftcheck.probability.static.relaxed import RelaxedDiagram
from dftcheck.structure import modules
from dftcheck.structure.bdd import TooLarge
from dftcheck.structure.circuit import TRUE, circuit_of
from tests.structure.boolean_trees import is_failed, random_boolean_tree
from tests.structure.test_negation import enumerated, system_of
from tests.support.models import tree


@pytest.mark.parametrize("seed", range(40))
def test_a_relaxed_diagram_is_a_bound_when_narrow_and_exact_when_wide(seed):
    model = random_boolean_tree(random.Random(seed), 30, negation=seed % 2, constants=False)
    circuit, (root,) = circuit_of([model.top], model.gates, list(model.events), {})
    exact = system_of(model).at([0])[0].failed
    if root <= TRUE:
        assert exact == root
        return
    masses = {name: (1 - e.distribution.probability, e.distribution.probability) for name, e in model.events.items()}
    failed, works = RelaxedDiagram(circuit, root), RelaxedDiagram(circuit, root ^ 1)
    for width in (1, 3, 20):
        assert works.outcome(masses, width).false - 1e-12 <= exact <= failed.outcome(masses, width).true + 1e-12
    assert failed.outcome(masses, 10**6) == pytest.approx((1 - exact, exact), abs=1e-12)


def test_bounds_narrow_until_they_are_close(monkeypatch):
    ring = "; ".join(f"G{index} and A{index} A{(index + 1) % 9} A{(index + 4) % 9}" for index in range(9))
    model = tree(f"T and X P R; P pand Y Z; R or {' '.join(f'G{index}' for index in range(9))}; {ring}")
    exact = analyze(model, [0.5]).unreliability[0].value

    def refuse(module):
        raise TooLarge(module.name)

    monkeypatch.setattr(static_logic, "solution_of", refuse)

    def bounds(*widths):
        monkeypatch.setattr(too_large, "_WIDTHS", widths)
        (point,) = answer(model, Request((0.5,), bounds=True)).unreliability
        assert point.low < exact < point.high == point.value
        return point.high / point.low

    assert bounds(2) > 1.1 > 1.005 > bounds(2, 8, 200)


def fussell_vesely_of(model, time=0):
    return {row.event: row.fussell_vesely for row in analyze(model, [time], importance=True).importance}


@pytest.mark.parametrize("seed", range(80))
def test_fussell_vesely_is_the_union_of_the_cut_sets(seed, monkeypatch):
    monkeypatch.setattr(modules, "_FEWEST_REWRITTEN", 99 * (seed % 3))
    model = random_boolean_tree(random.Random(seed), 6, negation=seed % 2)
    chances = {name: event.distribution.probability for name, event in model.events.items()}
    always = {name for name, chance in chances.items() if chance == 1}
    states = [set(state) for state in subsets(sorted(chances.keys() - always))]
    failing = [state for state in states if is_failed(model, state | always)]
    cut_sets = [state for state in failing if not any(other < state for other in failing)]
    top = enumerated(model)

    def expected(event):
        covered = (state for state in states if any(event in cut_set and cut_set <= state for cut_set in cut_sets))
        return sum(
            math.prod(p if name in state | always else 1 - p for name, p in chances.items()) for state in covered
        )

    assert fussell_vesely_of(model) == pytest.approx({name: expected(name) / top if top else None for name in chances})


def test_fussell_vesely_differs_from_criticality():
    model = tree("Dark or Lamps Fuse; Lamps and Left Right", Left="prob=0.4", Right="prob=0.5", Fuse="prob=0.3")
    assert fussell_vesely_of(model) == pytest.approx({"Fuse": 0.3 / 0.44, "Left": 0.2 / 0.44, "Right": 0.2 / 0.44})


def test_the_output_of_a_cluster_counts_as_an_event():
    found = fussell_vesely_of(tree("T and X P; P pand A B"), 1)
    assert found == pytest.approx({"X": 1, "A": None, "B": None})


def test_there_is_no_value_where_the_cut_sets_are_too_many(monkeypatch):
    monkeypatch.setattr(fussell_vesely, "_MOST_NODES", 1)
    found = fussell_vesely_of(tree("T or X G; G or L R; L and A B; R and B C"), 1)
    assert found["B"] is None
