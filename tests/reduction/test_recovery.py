"""Reducing trees that negate or are maintained."""

import random
from dataclasses import replace

import pytest

from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Constant, Exponential
from dftcheck.model.elements import Event, GateKind
from dftcheck.proof.equivalence import prove
from dftcheck.reduction.constants import fold_constants
from dftcheck.reduction.draft import TreeDraft
from dftcheck.reduction.reducer import reduce
from dftcheck.reduction.structure_function import structure_function
from dftcheck.runtime.errors import InputError
from tests.reduction.test_reduce import outline
from tests.support.differential import is_equivalent
from tests.support.models import tree
from tests.support.random_trees import NEGATING_KINDS, random_gate, random_recovering_tree

INSPECTED = "lambda=1 interval=1"


@pytest.mark.parametrize(
    ("gates", "events", "expected"),
    [
        ("T not A", {}, ["T not A"]),
        ("T and B M; M not N; N not A", {}, ["T and A B"]),
        ("T and M N; M not A; N not B", {}, ["T not T_rest", "T_rest or A B"]),
        ("T xor G C; G xor A B", {}, ["T xor A B C"]),
        ("T and A N; N not Z", {"Z": "prob=0"}, ["T or A"]),
        ("T xor A Z", {"Z": "prob=1"}, ["T not A"]),
        # B changes nothing until the top has failed, and then makes it work again.
        ("T xor A G; G and A B", {}, ["G and A B", "T xor A G"]),
    ],
)
def test_rules(gates, events, expected):
    assert outline(reduce(tree(gates, **events)).tree) == expected


@pytest.mark.parametrize("kind", NEGATING_KINDS)
def test_folding_a_negating_gate_keeps_its_meaning(kind):
    rng = random.Random(0)
    events = [
        Event(name, law) for name, law in zip("ABCYZ", [*[Exponential(1)] * 3, Constant(1), Constant(0)], strict=True)
    ]
    for _ in range(12):
        inputs = rng.choices("ABCYZ", k=rng.randint(2, 5))
        model = build_tree("T", [*events, random_gate(rng, "T", kind, inputs)])
        fold_constants(draft := TreeDraft(model), "T")
        assert prove(model, draft.finish()).verdict == "equivalent"


def test_inspections_and_labels_survive():
    model = tree("T or G H; G and A B; H and G Z; I 2insp4 A B Z G; J insp3 Z", **dict.fromkeys("ABZ", INSPECTED))
    labelled = [replace(element, label=f"about {element.name}") for element in model.elements]
    reduced = reduce(build_tree("T", labelled, inspections=model.inspections)).tree
    assert [(found.name, found.inputs) for found in reduced.inspections] == [("I", ("A", "B"))]
    assert {element.label for element in reduced.elements} == {"about T", "about A", "about B"}
    assert reduced.gates["T"].kind is GateKind.AND


@pytest.mark.parametrize(
    ("model", "message"),
    [(tree("T and A N; N not B"), 'the not gate "N"'), (tree("T or A", A="lambda=1 repair=1"), '"A" works again')],
)
def test_a_structure_function_cannot_recover(model, message):
    with pytest.raises(InputError, match=message):
        structure_function(reduce(model))


@pytest.mark.parametrize("seed", range(30))
def test_a_reduced_tree_steps_as_the_original_does(seed):
    model = random_recovering_tree(random.Random(seed), 4)
    assert is_equivalent(model, reduce(model).tree)
