import random
from dataclasses import replace

import pytest

from dftcheck.diff.review.folding import folded
from dftcheck.diff.review.marks import footprints_of_changes, with_marks
from dftcheck.diff.review.sketch import Symbol, sketch_of
from dftcheck.model.build import build_tree
from tests.support.models import algebra, tree
from tests.support.random_trees import random_tree

SIGNS = {"changed": "≠", "only-left": "-", "only-right": "+"}


def marked(left, right, renames=None):
    return with_marks(sketch_of(left), sketch_of(right), footprints_of_changes(left, right, renames or {}))


def marks(left, right, **options):
    sketches = marked(left, right, **options)
    return [sorted(SIGNS[node.mark] + node.name for node in sketch.nodes.values() if node.mark) for sketch in sketches]


@pytest.mark.parametrize(
    ("left", "right", "expected"),
    [
        ("T or G C; G and A B", "Top or C Both; Both and B A", [[], []]),
        ("T or G H; G and A B; H and C E", "T or G H; H and A B; G and C E", [[], []]),
        ("T or K C; K and G E; G and A B", "T or K C; K and H E; H or A B", [["≠G"], ["≠H"]]),
        ("T or G C; G pand A B", "T or G C; G pand B A", [["≠G"], ["≠G"]]),
        ("T or G C; G pand A B", "T or G C; G pand-excl A B", [["≠G"], ["≠G"]]),
        ("T or G E; G 2of3 A B C", "T or G E; G 3of3 A B C", [["≠G"], ["≠G"]]),
        ("T or G C; G and A B", "T or G C; G and A B X", [["≠G"], ["+X", "≠G"]]),
        ("T or G C; G or A B", "T or A B C", [["-G", "≠T"], ["≠T"]]),
        ("T and A B; D fdep X A B", "T and A B; D fdep X B A", [[], []]),
        ("T and A B; D fdep A B", "T and A B; D fdep B A", [["≠D"], ["≠D"]]),
        ("T and A B; D pdep=0.5 A B", "T and A B; D pdep=0.6 A B", [["≠D"], ["≠D"]]),
        ("T and A B; S seq A B", "T and A B", [["-S"], []]),
        ("T or G C; G and A B", "G and A B; T or G C", [["≠T"], ["≠G"]]),
    ],
)
def test_only_what_differs_in_structure_is_marked(left, right, expected):
    assert marks(tree(left), tree(right)) == expected


def test_an_event_is_marked_only_for_figures_that_count():
    left = tree("T wsp A B C E", A="lambda=1 dorm=0", B="lambda=1 dorm=0", C="lambda=2 dorm=1", E="lambda=0")
    right = tree("T wsp A B C E", A="lambda=1 dorm=1", B="lambda=1 dorm=1", C="lambda=3 dorm=1", E="prob=0")
    assert marks(left, right) == [["≠B", "≠C"]] * 2


def test_a_renamed_event_is_matched():
    assert marks(tree("T or A B"), tree("T or A C"), renames={"B": "C"}) == [[], []]


def test_expressions_are_compared_too():
    assert marks(algebra("toplevel A + B . C;"), algebra("toplevel A + B . D;")) == [["-C", "≠"], ["+D", "≠"]]


def test_gate_names_and_file_order_mark_nothing_in_random_trees():
    rng = random.Random(8)
    for _ in range(100):
        model = random_tree(rng, 10)
        names = {element.name: element.name for element in model.elements}
        names |= zip(model.gates, rng.sample(list(model.gates), len(model.gates)), strict=True)
        elements = [
            replace(element, name=names[element.name], inputs=tuple(map(names.get, element.inputs)))
            if element.inputs
            else element
            for element in rng.sample(model.elements, len(model.elements))
        ]
        assert marks(model, build_tree(names[model.top], elements)) == [[], []]


def test_folding_keeps_the_difference_in_a_large_tree():
    def model(kind):
        gates = "".join(f"; G{n} and H{n} A{n}; H{n} {kind if n == 250 else 'or'} B{n} C{n}" for n in range(300))
        return tree("T or " + " ".join(f"G{n}" for n in range(300)) + gates)

    drawn = folded(marked(model("or"), model("pand"))[1], 250)
    assert len(drawn.nodes) < 100
    assert (drawn.nodes["H250"].symbol, drawn.nodes["H250"].inputs) == (Symbol.PAND, ("B250", "C250"))
    assert drawn.nodes[drawn.nodes["T"].inputs[-1]].name == "269 more inputs"
