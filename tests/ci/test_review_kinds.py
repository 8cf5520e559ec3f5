"""Version 2 of the policy through the command: end states, algebra, drift beside many flags, and version 1."""

import pytest

from tests.ci.history.projects import POLICY, judged
from tests.ci.test_review import PRODUCT, STANDBY, TRIP, flagged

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
