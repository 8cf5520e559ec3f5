"""Negation, repair and inspection in Galileo: what is read, refused and warned about."""

from itertools import product

import pytest

from dftcheck.model.distributions import Constant, Exponential
from dftcheck.model.elements import Event, Gate, GateKind, Inspection
from dftcheck.model.logic import negating_output
from dftcheck.model.negation import with_constant_negations_folded
from dftcheck.model.tree import Tree
from tests.formats.reading import error, read, rules

PLAIN = "A lambda=1 dorm=1; B lambda=1 dorm=1; C lambda=1;"


def test_maintenance_is_read():
    tree = read(
        "toplevel T; T and A B C; I insp8760 A T; J 2INSP0.5 B C;"
        "A lambda=1 interval=1; B lambda=2 phases=3 interval=2 repair=4; C lambda=1 repair=2;"
    )
    assert tree.inspections == (Inspection("I", ("A", "T"), 8760), Inspection("J", ("B", "C"), None, 2, 0.5))
    assert tree.events["B"] == Event("B", Exponential(2, 3), repair=4, interval=2)
    assert (tree.maintained, rules(tree)) == ({"A", "B", "C"}, [])


def test_the_new_gates_are_read():
    tree = read(f"toplevel T; T xor N P Q; N not A; P pand_i B C; Q por_i B C; {PLAIN}")
    assert [gate.kind for gate in tree.gates.values()] == [GateKind.XOR, GateKind.NOT, GateKind.PAND, GateKind.POR]


def test_the_new_keywords_can_still_be_names():
    tree = read("toplevel insp1; insp1 or not xor; not lambda=1; xor lambda=1;")
    assert tree.gates["insp1"].inputs == ("not", "xor")


def test_quoted_names_may_touch():
    assert read(f'toplevel T; T and "A""B""C"; {PLAIN}').gates["T"].inputs == ("A", "B", "C")


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("T not A B;", 'the not gate "T" has 2 inputs'),
        ("T pand G B; G or N C; N not A;", 'the not gate "N" is below the pand gate "T"'),
        ("T wsp N B; N xor A C;", 'the xor gate "N" is below the wsp gate "T"'),
        ("T or B; F fdep N B; N not A;", 'is below the trigger of "F"'),
        ("T or B; S mutex N B; N not A;", 'is below the mutex "S"'),
        ("T pand N B; N not H; H prob=0; F fdep A H;", 'the not gate "N" is below'),
        ("T pand N B; N not H; H prob=0.5;", 'the not gate "N" is below'),
        ("T or A I; I insp1 A;", 'the inspection "I" has no output'),
        ("T or A; I insp1 D;", '"D" is not defined'),
        ("T or A; I insp1;", '"I" inspects nothing'),
        ("T or A; B insp1 A;", '"B" is defined twice'),
        ("T or A; I insp0 A;", "insp0 is out of range"),
        ("T or A; I 0insp1 A;", "phases=0 is out of range"),
        ("T or A; I insp1,5 A;", "a decimal comma"),
        ("T or A; I insp 5 A;", "write insp8760"),
        ("T or D; D lambda=1 interval=0.5;", "interval=0.5 is not a whole number"),
        ("T or D; D lambda=1 repair=-1;", "repair=-1 is out of range"),
        ("T or D; D prob=0.5 repair=1;", '"D" cannot be repaired or inspected'),
        ("T or A; R ru A B;", "repair units (ru) are not supported"),
        ("T or A; R ru_nd A B;", "repair units (ru_nd) are not supported"),
        ("T or A; R 2rep4 A B;", "replacements (2rep4) are not supported"),
        ("T sand A B;", "(sand) are not supported"),
        ("T pand_e A B;", "(pand_e) are not supported"),
        ("T or A; R rdep=2 A B;", "rate dependencies (rdep) are not supported"),
        ("T or D; D lambda=1 maintain=2;", "(maintain) are not supported"),
    ],
)
def test_what_is_refused(statements, expected):
    assert expected in error(f"toplevel T; {statements} {PLAIN}")


@pytest.mark.parametrize(
    ("statements", "in_the_way"),
    [
        ("T pand D A; S seq D A; D lambda=1 repair=1;", '"D"'),
        ("T pand D A; S mutex D A; I insp1 D A; D lambda=1 interval=1;", '"A"'),
        ("T pand D E; S seq D E; I insp1 D; J insp1 E; D lambda=1 interval=1; E lambda=1 interval=1;", '"E"'),
        ("T and D E; S seq D E; I insp1 D E; J insp2 E; D lambda=1 interval=1; E lambda=1 interval=1;", '"E"'),
        ("T or D; S seq D E; I insp1 D E; D lambda=1 phases=2 interval=2; E lambda=1 interval=1;", '"D"'),
        ("T or D; S seq D E; I insp1 D E; D lambda=1 interval=1 repair=1; E lambda=1 interval=1;", '"D"'),
        ("T por D E; F pdep=0.5 A D; I insp1 D E; D lambda=1 interval=1; E lambda=1 interval=1;", '"A"'),
        ("T por D E; S seq A E; I insp1 D E; D lambda=1 interval=1; E lambda=1 interval=1;", '"A"'),
        ("T or A; F pdep=0.5 D A; D lambda=1 repair=1;", '"D"'),
    ],
)
def test_a_cluster_with_a_restriction_or_a_pdep_is_maintained_only_as_a_whole(statements, in_the_way):
    assert f"which is prevented by {in_the_way} |" in error(f"toplevel T; {statements} {PLAIN}")


@pytest.mark.parametrize(
    ("statements", "maintained", "warnings"),
    [
        ("T or P D; P pand A B; D lambda=1 repair=1;", {"D"}, []),
        ("T pand D E; F fdep D E; I insp1 D E; D lambda=1 interval=1; E lambda=1 interval=1;", {"D", "E"}, []),
        ("T pand A B; I insp1 A B;", set(), ["idle-maintenance"]),
        ("T or A; I insp1 T;", set(), ["idle-maintenance"]),
        ("T pand A D; D lambda=1 interval=1;", set(), ["idle-maintenance"]),
        ("T or D; I insp1 D; D lambda=1 interval=2 repair=1;", set(), ["idle-maintenance"]),
        ("T or A; F fdep D A; D lambda=1 repair=1;", {"D"}, ["dependent-under-repair"]),
    ],
)
def test_what_is_maintained_and_warned_about(statements, maintained, warnings):
    tree = read(f"toplevel T; {statements} {PLAIN}")
    assert (tree.maintained, rules(tree)) == (maintained, warnings)


def test_no_negation_is_left_below_a_dynamic_gate():
    tree = read(f"toplevel T; T pand G B; G and N A; N not O; O and H C; H prob=0; {PLAIN}")
    assert not tree.negates
    assert tree.gates["N"] == Gate("N", GateKind.OR, ("~true", "O"))


@pytest.mark.parametrize("kind", [kind for kind in GateKind if kind.is_negating])
def test_a_negation_is_folded_exactly_where_its_constants_decide_it(kind):
    names = ("A", "B", "C")[: {GateKind.NOT: 1, GateKind.IMPLY: 2}.get(kind, 3)]
    gate = Gate("T", kind, names, 1, most=2)
    for chances in product((0, 0.5, 1), repeat=len(names)):
        outputs = {negating_output(gate, row, 1) for row in product(*({int(p), int(p + 0.5)} for p in chances))}
        tree = Tree("T", {name: Event(name, Constant(p)) for name, p in zip(names, chances, strict=True)}, {"T": gate})
        expected = kind if len(outputs) == 2 else GateKind.OR if 1 in outputs else GateKind.AND
        assert with_constant_negations_folded(tree, ["T"]).gates["T"].kind is expected
