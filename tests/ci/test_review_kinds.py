"""Version 2 of the policy through the command: end states, algebra, drift beside many flags, and version 1."""

import pytest

import dftcheck
from tests.ci.history.projects import POLICY, judged
from tests.ci.test_review import BRAKES, PRODUCT, STANDBY, SWITCHED, TRIP, flagged
from tests.formats.plants import LATE, MAR_D, MELT

ALGEBRA = "let Pumps = A . B;\nlet Flood = C . D;\ntoplevel Pumps + E;\n"


def objections(entry):
    return {edit["element"]: edit["needs_review"] for edit in entry["edits"] if edit["needs_review"]}


@pytest.mark.parametrize(
    ("old", "new", "blamed"),
    [("C . D", "C + D", "Flood"), ("Flood = C . D", "Leak = C + X", "Leak"), ("A . B", "A + B", "Pumps")],
)
def test_a_slip_in_a_definition_of_algebra_needs_a_review(repo, old, new, blamed):
    repo.commit({"dftcheck.toml": POLICY, "a.dfx": ALGEBRA})
    entry = judged(repo, {"a.dfx": ALGEBRA.replace(old, new)}, exit_code=1)
    assert objections(entry) == {blamed: "it changes the logic"}
    repo.accept("a.dfx")
    assert repo.statuses(exit_code=0) == {"a.dfx": "accepted"}


@pytest.mark.parametrize(("old", "new"), [("C . D", "D . C"), ("Flood", "Leak"), ("let Flood = C . D;", "")])
def test_a_harmless_edit_of_an_unused_definition_passes(repo, old, new):
    repo.commit({"dftcheck.toml": POLICY, "a.dfx": ALGEBRA})
    assert judged(repo, {"a.dfx": ALGEBRA.replace(old, new)}, exit_code=0)["status"] == "equivalent"


def test_version_1_only_warns_of_a_slip_in_an_unused_definition(repo):
    repo.commit({"a.dfx": ALGEBRA})
    entry = judged(repo, {"a.dfx": ALGEBRA.replace("C . D", "C + D")}, exit_code=0)
    assert [warning["line"] for warning in entry["warnings"] if warning["rule"] == "version-2"] == [2]


@pytest.mark.parametrize(
    ("statements", "figure"),
    [
        ("B lambda=1e-9 repair=10^-2;", "repair rate of B"),
        ("B lambda=1e-12 test=10^2;", "test interval of B"),
        ("B wsp P S; P lambda=1e-9; S lambda=1e-9 dorm=10^-2;", "dorm of S"),
        ("B lambda=1e-9; C lambda=1e-9; D pdep=10^-2 C B;", "probability of D"),
    ],
)
def test_an_exponent_cannot_move_any_figure_tenfold(repo, statements, figure):
    text = f"toplevel T; T or A B; A lambda=1e-5; {statements}"
    repo.commit({"dftcheck.toml": POLICY, "a.dft": text})
    entry = judged(repo, {"a.dft": text.replace("2;", "3;").replace("2 C", "3 C")}, exit_code=1)
    assert list(objections(entry).values()) == [f"the {figure} moved by a factor of 10; max-factor is 2"]


def project(**changed):
    """A MAR-D project, in which two sequences end in DAMAGE. `changed` has a replacement for some of its files."""
    files = {f"Subs/Demo.{kind}": text.replace(*changed.get(kind, ("", ""))) for kind, text in MAR_D.items()}
    return files | {"demo.mard": "".join(f"Subs\\Demo.{kind}\n" for kind in MAR_D)}


def test_an_end_state_is_measured_as_the_sum_of_its_sequences(repo):
    repo.commit({"dftcheck.toml": POLICY, **project()})
    entry = judged(repo, project(BEI=("2.5,", "2.55,")), exit_code=0)
    figures = {figure["top"]: (figure["before"], figure["after"]) for figure in entry["frequency"]}
    assert figures["DAMAGE"] == pytest.approx((MELT + LATE, 1.02 * (MELT + LATE)))
    assert "OK" not in figures  # it has only a success path


def test_a_sequence_that_is_moved_to_another_end_state_needs_a_review(repo):
    repo.commit({"dftcheck.toml": POLICY, **project()})
    entry = judged(repo, project(SQA=("3 , DAMAGE", "3 , OK")), exit_code=1)
    [effect] = [edit["effect"] for edit in entry["edits"] if edit["element"] == "DAMAGE" and edit["needs_review"]]
    assert (effect["before"], effect["after"]) == pytest.approx((MELT + LATE, LATE))


@pytest.mark.parametrize(("new", "exit_code"), [("2 , MELT , 0\n3 , MELT", 0), ("2 , MELT , 0\n3 , LEAK", 1)])
def test_a_renamed_end_state_is_compared(repo, new, exit_code):
    repo.commit({"dftcheck.toml": POLICY, **project()})
    judged(repo, project(SQA=("2 , DAMAGE , 0\n3 , DAMAGE", new)), exit_code=exit_code)


@pytest.mark.parametrize("others", ["", "param other; Idle prob=other;"])
@pytest.mark.parametrize(("default", "exit_code"), [("1e-6", 1), ("1.02e-3", 0)])
def test_a_default_that_the_policy_overrides_is_reviewed_too(repo, others, default, exit_code):
    text = f"toplevel A; param q = 1e-3; A prob=q; {others}"
    values = "q = 0.01, other = 0.5" if others else "q = 0.01"
    repo.commit({"dftcheck.toml": f"{POLICY}parameters = {{ {values} }}\n", "a.dft": text})
    entry = judged(repo, {"a.dft": text.replace("1e-3", default)}, exit_code=exit_code)
    assert list(objections(entry)) == ["q"] * exit_code


def test_a_renamed_component_is_listed_without_its_parts(repo):
    text = "toplevel T; T or Logic; Logic lambda=1e-6 dc=0.6 mttr=8h test=1y;"
    repo.commit({"dftcheck.toml": POLICY, "a.dft": text})
    entry = judged(repo, {"a.dft": text.replace("Logic", "PLC")}, exit_code=0)
    assert [edit["summary"] for edit in entry["edits"]] == ["Logic renamed PLC"]


@pytest.mark.parametrize("other_edit", [("", ""), ("0.01", "0.02")])
def test_diff_does_not_call_an_edit_behind_a_house_event_harmless(repo, other_edit):
    repo.write({"a.dft": SWITCHED, "b.dft": SWITCHED.replace("H B C", "H B").replace(*other_edit)})
    [row] = [line for line in repo.run("diff", "a.dft", "b.dft").stdout.splitlines() if "input C dropped" in line]
    assert "none at present" in row


@pytest.mark.parametrize("question", ["prove", "diff_models"])
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (SWITCHED, SWITCHED.replace("H B C", "H B"), "the present setting of the house events (H)"),
        (BRAKES, BRAKES.replace("U and", "U or"), "no top reaches has changed"),
    ],
)
def test_the_python_api_says_what_equivalent_leaves_open(repo, question, old, new, words):
    repo.write({"a.dft": old, "b.dft": new})
    found = getattr(dftcheck, question)("a.dft", "b.dft")
    assert (found.verdict, [words in note for note in found.notes]) == ("equivalent", [True])


def test_figures_that_cancel_need_a_review(repo):
    repo.commit({"dftcheck.toml": POLICY, "a.xml": PRODUCT})
    entry = judged(repo, {"a.xml": PRODUCT.replace('"0.5"', '"0.0625"').replace('"0.25"', '"2"')}, exit_code=1)
    assert (entry["status"], set(objections(entry))) == ("different", {"x", "Minor"})


@pytest.mark.parametrize(("version", "exit_code"), [(1, 1), (2, 0)])
def test_only_version_2_matches_a_split_inspected_event(repo, version, exit_code):
    repo.commit({"dftcheck.toml": f"version = {version}\nmatch-events = true\n", "a.dft": TRIP})
    split = TRIP.replace("Logic Valve", "Logic V W").replace(
        "8760 Valve; Valve lambda=1e-6", "8760 V W; W lambda=3e-7 interval=1; V lambda=7e-7"
    )
    assert judged(repo, {"a.dft": split}, exit_code=exit_code)["status"] == ("different", "equivalent")[version - 1]


@pytest.mark.parametrize(("flags", "exit_code"), [(1, 1), (40, 3)])
def test_drift_counts_under_every_setting(repo, flags, exit_code):
    def model(probability):
        return {"a.dft": flagged(STANDBY, flags).replace("B prob=0.1;", f"B prob={probability};")}

    repo.commit({"dftcheck.toml": POLICY, **model(0.1)})
    repo.commit(model(0.104))
    judged(repo, model(0.108), exit_code=0)
    repo.commit()
    assert "drift" in judged(repo, model(0.112), exit_code=exit_code)["message"]
    repo.accept("a.dft")
    assert repo.statuses(exit_code=0) == {"a.dft": "accepted"}
