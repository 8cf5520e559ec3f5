import pytest

from dftcheck.model.elements import GateKind
from dftcheck.runtime.errors import InputError
from tests.support.models import tree


def problems(gates, **events):
    with pytest.raises(InputError) as caught:
        tree(gates, **events)
    return [(problem.message, problem.hint) for problem in caught.value.problems]


def rules(model):
    return [warning.rule for warning in model.warnings]


def test_a_cycle_is_reported_with_its_path():
    [(message, hint)] = problems("T and G A; G or H A; H or T A")
    assert "its own input" in message
    assert hint in {f"the cycle is {path}" for path in ("T → G → H → T", "G → H → T → G", "H → T → G → H")}


def test_a_dependency_is_dropped_from_the_inputs_of_a_gate():
    assert tree("T and A D; D fdep X A").gates["T"].inputs == ("A",)


def test_a_seq_that_is_an_input_is_also_an_and_gate():
    model = tree("T or S C; S seq A B")
    assert model.gates["S"].kind is GateKind.AND
    assert [restriction.inputs for restriction in model.restrictions] == [("A", "B")]
    assert rules(model) == ["seq-as-input"]


def test_a_mutex_that_is_an_input_is_dropped_with_a_warning():
    model = tree("T or A M; M mutex A B")
    assert model.gates["T"].inputs == ("A",)
    assert rules(model) == ["mutex-as-input"]


@pytest.mark.parametrize(
    ("keyword", "spare", "dorm", "warnings"),
    [
        ("csp", "lambda=1", 0, ["storm-csp-dorm"]),
        ("wsp", "lambda=1", 1, ["dorm-missing"]),
        ("hsp", "lambda=1", 1, []),
        ("csp", "lambda=1 dorm=0.5", 0.5, ["dorm-contradicts-gate"]),
        ("hsp", "lambda=1 dorm=0", 0, ["dorm-contradicts-gate"]),
        ("wsp", "lambda=1 dorm=3", 3, []),
    ],
)
def test_dorm_of_an_event_in_a_spare_unit(keyword, spare, dorm, warnings):
    model = tree(f"T {keyword} A G; G or B", B=spare)
    assert (model.events["B"].dorm, rules(model)) == (dorm, warnings)


@pytest.mark.parametrize(
    ("gates", "dormant"),
    [
        ("T wsp A B", {"B"}),
        ("T and G B; G wsp A B", set()),
        ("T wsp A G; G wsp B C", {"G", "B", "C"}),
        ("T wsp G C; G wsp A B", {"B", "C"}),
        ("T wsp A B; D fdep X A; X or B C", {"B"}),
    ],
)
def test_what_is_dormant_at_the_start(gates, dormant):
    assert tree(gates).dormant_at_start == dormant


@pytest.mark.parametrize(
    ("gates", "events", "complaint"),
    [
        ("T por-excl A B; D fdep T B", {}, "inside a dependency loop"),
        ("T and G H; G wsp A S; H wsp A S", {}, "claims a spare first"),
        ("T or A B; M mutex A B; D fdep X A", {}, "can break the mutex"),
        ("T or A G; G and B C; S seq A G; D fdep X B", {}, "can break the seq"),
        ("T or A G; G or B; S seq A G; D fdep X G", {}, "can break the seq"),
        ("T or A B; M mutex A B", {"A": "prob=0.5", "B": "prob=0.5"}, "at time 0"),
        ("T or A B; S seq A B", {"B": "prob=0.5"}, "at time 0"),
        ("T wsp A B B", {}, "more than once"),
        ("T or D; D fdep A B", {}, "has no inputs"),
        ("T vot3 A B", {}, "needs 3 of its 2"),
    ],
)
def test_trees_without_a_single_meaning_are_refused(gates, events, complaint):
    assert any(complaint in message for message, _ in problems(gates, **events))


@pytest.mark.parametrize(
    ("gates", "events"),
    [
        ("T por A B; D fdep T B", {}),
        ("T and A B; S seq A B; D fdep X B", {}),
        ("T or G B; G or A; S seq G B; D fdep X A", {}),
        ("T or A G; G and B C; S seq A G; D fdep A B", {}),
        ("T or A B; M mutex A B; D fdep X A", {"X": "lambda=0"}),
        ("T or A B; S seq A B", {"A": "prob=1", "B": "prob=0.5"}),
    ],
)
def test_what_cannot_break_a_rule_is_accepted(gates, events):
    assert tree(gates, **events).top == "T"
