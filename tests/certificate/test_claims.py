"""Each kind of claim is certified where it holds, and only there."""

from dataclasses import dataclass, replace

import pytest

from dftcheck.certificate.claims import Claim, Match, NotCovered, Relation
from dftcheck.model.build import build_tree
from dftcheck.model.elements import Gate, GateKind
from tests.certificate.certificates import certificate, forgery, is_accepted, verification
from tests.support.models import algebra, example, tree

COLD = "lambda=1 dorm=0"
SAFER, REDUNDANT, LAWS = Claim(Relation.SAFER), Claim(Relation.REDUNDANT), Claim(Relation.LAWS)


@pytest.mark.parametrize("system", ["ahrs", "cpand", "hcas", "hecs", "mcs"])
@pytest.mark.parametrize("other", [".reduced.dft", ".dfx"])
def test_the_benchmark_systems(system, other):
    models = example(f"{system}.dft"), example(system + other)
    assert verification(certificate(*models), *models).holds


@pytest.mark.parametrize("slip", ["hcas.lost_dormancy.dft", "hcas.lost_switch.dft"])
def test_a_slip_has_no_certificate_and_cannot_borrow_one(slip):
    original = example("hcas.dft")
    assert certificate(original, example(slip)) is None
    assert not is_accepted(certificate(original, example("hcas.reduced.dft")), original, example(slip))


def test_exposure_counts_but_only_where_it_matters():
    assert certificate(tree("T csp P B", B=COLD), tree("T pand P B")) is None
    triggered = tree("T and X G; G csp A B; D fdep C A B", B=COLD)
    assert certificate(triggered, tree("T and X H; H or C G; G csp A B", B=COLD))


def test_a_blocked_event_ages_and_a_cold_one_does_not():
    for law, holds in ("lambda=1", True), ("lambda=1 phases=2", False):
        pair = tree("T csp P B", B=f"{law} dorm=0"), tree("T and P B; S seq P B", B=law)
        assert bool(certificate(*pair)) is holds


def test_an_expression_may_be_on_either_side_and_cannot_narrow_the_tree():
    spare = tree("T wsp P B", B="lambda=1 dorm=0.5")
    assert certificate(algebra("toplevel WSP(P, B_a, B_d);"), spare)
    assert certificate(spare, algebra("assume COLD_SPARE(B_d); toplevel CSP(P, B_a);")) is None
    assert certificate(tree("T or A B"), algebra("toplevel A + B + Stranger;")) is None


def test_two_expressions_share_their_assumptions():
    strict = algebra("toplevel A < B;")
    assert certificate(strict, algebra("assume ALL_DISTINCT(A, B); toplevel A <= B;"))
    assert certificate(strict, algebra("toplevel A <= B;")) is None


@pytest.mark.parametrize(("file", "count"), [("laws.dfx", 88), ("benchmarks.dfx", 8)])
def test_the_laws(file, count):
    laws = example(f"laws/{file}")
    assert len(verification(certificate(laws, claim=LAWS), laws).parts) == count


def test_no_misprint_is_certified():
    misprints = example("laws/misprints.dfx")
    assert [certificate(replace(misprints, laws=(law,)), claim=LAWS) for law in misprints.laws] == [None] * 5


def test_a_vacuous_law_does_not_verify():
    vacuous = algebra("law x: A = B given A = ALWAYS, COLD_SPARE(A);")
    assert certificate(vacuous, claim=LAWS) is None
    document = certificate(algebra("law x: A = A . A given A = ALWAYS;"), claim=LAWS)
    same_but_vacuous = algebra("law x: A = A . A given A = ALWAYS, COLD_SPARE(A);")
    assert "some timing meets the conditions" in verification(document, same_but_vacuous).reason


@pytest.mark.parametrize(
    ("claim", "models", "option", "allowed"),
    [
        (Claim(logic_only=True), ("T or A B", "T or A B"), "--logic-only", {"logic_only": True}),
        (SAFER, ("T or A B", "T and A B"), "--safer", {"safer": True}),
        (Claim(renames={"B": "C"}), ("T pand A B", "T pand A C"), "--rename B=C", {"renames": {"B": "C"}}),
        (
            Claim(matches=(Match(("B",), ("C",)),)),
            ("T pand A B", "T pand A C"),
            "--match-events",
            {"match_events": True},
        ),
    ],
)
def test_a_weaker_claim_holds_only_if_it_is_asked_for(claim, models, option, allowed):
    left, right = tree(models[0]), tree(models[1], A="lambda=2" if claim.logic_only else "lambda=1")
    document = certificate(left, right, claim=claim)
    assert verification(document, left, right, **allowed).holds
    assert verification(document, left, right).reason.endswith(f"add {option}")
    assert not is_accepted(document | {"claim": forgery()["claim"]}, left, right, **allowed | {"renames": {}})


@pytest.mark.parametrize(
    ("old", "new", "safer", "redundant"),
    [
        (tree("T csp A B"), tree("T csp A B C"), True, True),
        (tree("T 2of3 A B C"), tree("T 3of4 A B C D"), True, True),
        (tree("T or A B"), tree("T and A B"), True, False),
        (tree("T or A G; G and A B"), tree("T and A C"), True, True),  # B never mattered
        (tree("T and A B; M mutex A X"), tree("T and A B C; M mutex A X"), True, True),  # X matters by blocking
        (tree("T or A B"), tree("T or B A"), False, False),
        (tree("T and A B"), tree("T or A B"), False, False),
        (tree("T or A B"), tree("T or A"), False, False),
        (tree("T or A B"), tree("T or A G; G and A B"), False, False),
        (tree("T or A B"), tree("T and A B", B="lambda=0.5"), False, False),
        (tree("T or A B"), tree("T csp A B"), False, False),
    ],
)
def test_safer(old, new, safer, redundant):
    assert [bool(certificate(old, new, claim=claim)) for claim in (SAFER, REDUNDANT)] == [safer, redundant]


def test_an_event_that_mattered_cannot_be_called_idle():
    document = certificate(tree("T or A G; G and A B"), tree("T and A C"), claim=SAFER)
    reason = verification(document, tree("T or A B"), tree("T and A C"), safer=True).reason
    assert "idle events did not matter" in reason


SPLIT = Claim(matches=(Match(("B",), ("B1", "B2")),))


@pytest.mark.parametrize(
    ("gates", "whole", "first", "second", "holds"),
    [
        ("T wsp A G; G or B1 B2", "lambda=3 dorm=0.5", "lambda=1 dorm=0.5", "lambda=2 dorm=0.5", True),
        ("T wsp A G; G or B1 B2", "lambda=2 dorm=0.5", "lambda=1 dorm=0", "lambda=1 dorm=1", True),
        ("T wsp A G; G or B1 B2", "prob=0.75", "prob=0.5", "prob=0.5", True),
        ("T wsp A G; G or B1 B2", "prob=0.5", "prob=0.25", "prob=0.25", False),
        ("T wsp A G; G or B1 B2", "lambda=3 dorm=0.5", "lambda=1 dorm=0.5", "lambda=1 dorm=0.5", False),
        ("T wsp A G; G or B1 B2", "lambda=2 dorm=0.5", "lambda=1 dorm=0.5", "lambda=1 dorm=1", False),
        ("T wsp A G; G or B1 B2", "lambda=2 phases=2 dorm=1", "lambda=1 phases=2", "lambda=1 phases=2", False),
        ("T wsp A G; G and B1 B2", "lambda=2 dorm=1", "lambda=1 dorm=1", "lambda=1 dorm=1", False),
        ("T wsp A G; G or B1 B2; S seq A B1", "lambda=2 dorm=1", "lambda=1 dorm=1", "lambda=1 dorm=1", False),
        ("T or G H; G wsp A B1; H and A B2", "lambda=2 dorm=0.5", "lambda=1 dorm=0.5", "lambda=1 dorm=0.5", False),
    ],
)
def test_the_checker_judges_a_split_event_itself(gates, whole, first, second, holds):
    left, right = tree("T wsp A B", B=whole), tree(gates, B1=first, B2=second)
    assert bool(certificate(left, right, claim=SPLIT)) is holds
    assert bool(certificate(right, left, claim=Claim(matches=(Match(("B1", "B2"), ("B",)),)))) is holds


def test_pdeps_are_paired_by_their_draws():
    one = tree("T and A B; D pdep=0.5 X A B")
    assert certificate(one, tree("T and A B; E pdep=0.5 X B A"))
    assert certificate(one, tree("T and A B; D pdep=0.5 X A; E pdep=0.5 X B")) is None
    assert certificate(one, tree("T and A B; D pdep=0.25 X A B")) is None


def test_negation_is_compared_at_every_instant():
    either = tree("T xor A B")
    assert certificate(either, tree("T and G H; G or A B; H not K; K and A B"))
    # These two first fail together, but only one works again.
    assert certificate(either, tree("T or A B")) is None


@pytest.mark.parametrize(
    ("gate", "same"),
    [
        (Gate("T", GateKind.NAND, ("A", "B", "C")), "T not G; G and A B C"),
        (Gate("T", GateKind.NOR, ("A", "B", "C")), "T not G; G or A B C"),
        (Gate("T", GateKind.IFF, ("A", "B")), "T not G; G xor A B"),
        (Gate("T", GateKind.IFF, ("A", "B", "C")), "T xor A G; G xor B C"),
        (Gate("T", GateKind.IMPLY, ("A", "B")), "T or G B; G not A"),
        (Gate("T", GateKind.CARDINALITY, ("A", "B", "C"), 0, most=1), "T not G; G 2of3 A B C"),
        (Gate("T", GateKind.CARDINALITY, ("A", "B", "C"), 2, most=3), "T 2of3 A B C"),
    ],
)
def test_each_negating_gate(gate, same):
    assert certificate(build_tree("T", [gate, *tree(same).events.values()]), tree(same))


def plant(**tops):
    return tree("; ".join(tops.values())).with_tops(list(tops))


def test_of_several_tops_one_must_be_safer_and_none_worse():
    old = plant(X="X xor A B", Y="Y and A C")
    assert certificate(old, plant(X="X xor B A", Y="Y and A C D"), claim=REDUNDANT)
    assert certificate(old, plant(X="X or B A", Y="Y and A C D"), claim=SAFER) is None
    assert certificate(old, old, claim=SAFER) is None
    unchanged = certificate(old, old)
    unchanged["claim"]["relation"] = "safer"
    unchanged["parts"] = [part | {"same": True} for part in unchanged["parts"]]
    assert verification(unchanged, old, old, safer=True).reason == "it shows no top to be safer"


def test_safer_with_a_split_event():
    claim, old = replace(SPLIT, relation=Relation.REDUNDANT), tree("T pand A B", B="lambda=2")
    assert certificate(old, tree("T and P N; P pand A G; G or B1 B2"), claim=claim)
    for gates in "T and P N; P pand A G; G and B1 B2", "T and P N; P pand A G; G or B1 H; H and B2 N":
        assert certificate(old, tree(gates), claim=replace(claim, relation=Relation.SAFER)) is None


def test_every_top_is_certified():
    left, right = plant(X="X or A B", Y="Y and A C"), plant(X="X or B A", Y="Y and C A")
    document = certificate(left, right)
    assert verification(document, left, right).parts == ("X", "Y")
    assert not is_accepted(document, left, plant(X="X or B A", Y="Y or C A"))
    assert not is_accepted(document, left, plant(X="X or B A", Y="Y and C A", Z="Z or A"))
    assert not is_accepted(document | {"parts": document["parts"][:1]}, left, right)


@pytest.mark.parametrize(
    ("model", "named"),
    [
        (tree("T csp A B", A="lambda=1 repair=2"), 'the maintenance of "A", as it bears on "T"'),
        (tree("T pand A; I insp10 A", A="lambda=1 interval=1"), 'the maintenance of "A", as it bears on "T"'),
    ],
)
def test_what_is_not_covered_is_refused_by_name_on_both_sides(model, named):
    with pytest.raises(NotCovered, match=named):
        certificate(model, model)
    with pytest.raises(NotCovered, match=named):
        verification(forgery(), model, model)


def test_a_field_that_is_added_to_the_model_is_not_overlooked():
    wider = dataclass(frozen=True)(type("Gate", (Gate,), {"__annotations__": {"delay": float}, "delay": 0.0}))
    plain = tree("T or A B")
    top = plain.gates["T"]
    assert certificate(plain, replace(plain, gates={"T": wider("T", top.kind, top.inputs)}))
    with pytest.raises(NotCovered, match='the delay of "T"'):
        certificate(plain, replace(plain, gates={"T": wider("T", top.kind, top.inputs, delay=1.0)}))
