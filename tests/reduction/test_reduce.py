import random

import pytest

from dftcheck.formats.galileo.writer import definition
from dftcheck.proof.equivalence import prove
from dftcheck.reduction import reducer
from dftcheck.reduction.reducer import Rule, reduce
from dftcheck.reduction.structure_function import structure_function
from dftcheck.runtime.errors import InputError
from tests.support.differential import agree, unreliability
from tests.support.edits import rewritten
from tests.support.models import EXAMPLES, algebra, example, tree
from tests.support.random_trees import random_tree

NEVER = {"Z": "lambda=0"}


def outline(model):
    """The gates, with the inputs of static ones sorted."""
    statements = []
    for element in (element for element in model.elements if element.inputs):
        keyword, *inputs = definition(element).replace('"', "").split()
        is_static = element.name in model.gates and element.kind.is_static
        statements.append(" ".join([element.name, keyword, *(sorted(inputs) if is_static else inputs)]))
    return sorted(statements)


@pytest.mark.parametrize(
    ("gates", "events", "expected"),
    [
        ("T or A G; G and B Z", NEVER, "T or A"),
        ("T 2of3 A B Z", NEVER, "T and A B"),
        ("T 2of3 A B On", {"On": "prob=1"}, "T or A B"),
        ("T or A G; G or B H; H and C", {}, "T or A B C"),
        ("T pand G C; G pand A B", {}, "T pand A B C"),
        ("T pand A G; G pand B C", {}, "T pand A G; G pand B C"),
        ("T or G H; G pand A K; H por B L; K and X Y; L and Y X", {}, "T or G H; G pand A L; H por B L; L and X Y"),
        ("T or A G; G and A B", {}, "T or A"),
        ("T or A G; G and B H; H or A C", {}, "T or A G; G and B C"),
        ("T and G H; G or C A; H or C B", {}, "T or C T_rest; T_rest and A B"),
        ("T or X G; G csp A B; D fdep C A B", {}, "T or C G X; G csp A B"),
        ("T and A Z; D fdep X Z", NEVER, "T and A X"),
        ("T or X G; G pand A B; D fdep X A", {}, "T or G X; G pand A B"),
        ("T or A B; M mutex A B", {}, "T or A B"),
        ("T or A; G and B C; S seq B C", {}, "T or A"),
        # What lies outside the top's cone stays where it bears on the top.
        ("T or A; M mutex A B", {}, "T or A; M mutex A B"),
        ("T csp A S; H csp B S", {}, "T csp A S; H csp B S"),
    ],
)
def test_rules(gates, events, expected):
    assert outline(reduce(tree(gates, **events)).tree) == sorted(expected.split("; "))


def test_the_solver_finds_the_events_without_effect():
    reduction = reduce(example("cpand.dft"))
    assert reduction.removed_events == ("N1", "N2", "O1", "O2", "P1", "P2")
    assert reduction.tree.gates.keys() <= reduction.original.gates.keys()


def test_a_trigger_is_not_moved_where_it_would_wake_a_cold_spare():
    model = tree("T or G K; G wsp P S; K and Z X; D fdep S Z", S="lambda=1 dorm=0", **NEVER)
    assert "S" in reduce(model).tree.dormant_at_start


def test_an_unsound_rule_is_never_applied(monkeypatch):
    def drop_last_input(draft, name):
        gate = draft.gate(name)
        return bool(gate and gate.inputs[1:]) and not draft.set_inputs(gate, gate.inputs[:-1])

    monkeypatch.setattr(reducer, "RULES", (*reducer.RULES, Rule("wrong", drop_last_input)))
    assert outline(reduce(tree("T and A G; G or B C")).tree) == ["G or B C", "T and A G"]


@pytest.mark.parametrize("seed", range(80))
def test_a_reduced_tree_keeps_its_probability_and_never_grows(seed):
    rng = random.Random(seed)
    model = rewritten(rng, random_tree(rng, 7), seed % 3)
    reduction = reduce(model)
    assert len(reduction.tree.elements) <= len(model.elements)
    assert reduction.tree.top == model.top
    assert agree(unreliability(reduction.tree, plain=True), unreliability(model, plain=True))
    if not any(dependency.has_draw for dependency in reduction.tree.dependencies):
        assert prove(model, algebra(structure_function(reduction))).verdict == "equivalent"


def test_the_structure_function_of_hcas_is_the_published_one():
    assert structure_function(reduce(example("hcas.dft"))).splitlines() == [
        "toplevel CS",
        "  + SS",
        "  + MOTOR . MOTORC",
        "  + B_a . (P < B_a)",
        "  + P2 . (P1 < BP_a) . (BP_a < P2)",
        "  + BP_a . (P2 < P1) . (P1 < BP_a);",
    ]


def test_a_huge_sum_of_products_stays_factored():
    branches = "; ".join(f"G{n} or A{n} B{n} C{n}" for n in range(20))
    model = tree(f"T and {' '.join(f'G{n}' for n in range(20))}; {branches}")
    text = structure_function(reduce(model))
    assert len(text) < 600
    assert prove(model, algebra(text)).verdict == "equivalent"


def test_a_structure_function_cannot_hold_a_pdep():
    with pytest.raises(InputError, match='PDEP "P"'):
        structure_function(reduce(tree("T and A B; P pdep=0.5 X A")))


def test_the_command_reports_and_writes(run_json, tmp_path):
    report = run_json("reduce", EXAMPLES / "hcas.dft", "-o", tmp_path / "out.dft", "-t", 100000)
    assert (report["before"]["elements"], report["after"]["elements"]) == (17, 15)
    assert report["after"]["unreliability"][0]["value"] == pytest.approx(0.346001, abs=1e-6)
    assert run_json("prove", EXAMPLES / "hcas.reduced.dft", tmp_path / "out.dft")["verdict"] == "equivalent"


def test_nothing_is_written_without_a_proof(run, tmp_path, monkeypatch):
    monkeypatch.setattr("dftcheck.cli.commands.reduce.structure_function", lambda _: "toplevel CS;")
    assert run("reduce", EXAMPLES / "hcas.dft", "-o", tmp_path / "out.dfx").exit_code == 3
    assert list(tmp_path.iterdir()) == []


def test_the_input_is_never_overwritten(run, tmp_path):
    model = tmp_path / "model.dft"
    model.write_text("// mine\ntoplevel T; T or A A; A lambda=1;")
    assert run("reduce", model, "-o", model).exit_code == 2
    assert model.read_text().startswith("// mine")
