"""Trying each failure gives the rows that the search for all cut sets has of that length."""

import random
from dataclasses import replace

import pytest

import dftcheck
from dftcheck.cuts import single_failures as module
from dftcheck.cuts.sequences import cut_sequences
from dftcheck.model.distributions import Frequency
from dftcheck.model.elements import Event
from tests.support.models import EXAMPLES
from tests.support.random_trees import NEGATING_KINDS, STATIC_KINDS, random_tree


def searched(tree):
    length = 2 if tree.initiators_of(tree.top) else 1
    return sorted((row.initial, row.timed) for row in cut_sequences(tree, max_length=length).rows)


@pytest.mark.parametrize("trials_in_a_pass", [2, 8192])
def test_random_trees_with_negation_and_initiators(monkeypatch, trials_in_a_pass):
    monkeypatch.setattr(module, "_TRIALS_IN_A_PASS", trials_in_a_pass)
    rng, lengths = random.Random(trials_in_a_pass), set()
    for _ in range(150):
        kinds = STATIC_KINDS * 3 + NEGATING_KINDS * rng.randint(0, 1)
        tree = random_tree(rng, 7, kinds=kinds, dependencies=False, restrictions=False)
        initiators = {
            name: Event(name, Frequency(rng.choice([0, 0.5, 3]), "year")) for name in "AB"[: rng.randint(0, 2)]
        }
        tree = replace(tree, events={**tree.events, **initiators})
        rows = module.single_failures(tree)[tree.top]
        assert sorted((row.initial, row.timed) for row in rows) == searched(tree)
        lengths.update(len(row.events) for row in rows)
    assert lengths == {0, 1, 2}


def test_every_top_of_a_plant():
    model = dftcheck.load(EXAMPLES / "cooling.JSInp")
    found = module.single_failures(model)
    assert any(found.values())
    for top, rows in found.items():
        assert sorted((row.initial, row.timed) for row in rows) == searched(model.trees[top])
