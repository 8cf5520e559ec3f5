"""The gate names a new attribute or group member as it was written, and asks for a review of it."""

import pytest

from tests.ci.history.projects import POLICY, judged
from tests.diff.test_components import PLANT
from tests.support.models import ROOT


@pytest.mark.parametrize(
    ("old", "new", "summary"),
    [
        ("1e-7", "1e-7 dc=0.6", "P: dc=0.6 added"),
        ("test=2y", "", "P: test=17520 removed"),
        ("0.1 A B", "0.1 A B C", "G: member C added"),
        ("G ccf beta=0.1 A B;", "", "G: ccf of A B removed"),
    ],
)
def test_a_component_that_is_split_anew_is_one_edit(repo, old, new, summary):
    repo.commit({"dftcheck.toml": POLICY, "a.dft": PLANT})
    (edit,) = judged(repo, {"a.dft": PLANT.replace(old, new)}, exit_code=1)["edits"]
    assert edit["summary"] == summary and edit["needs_review"]


@pytest.mark.parametrize(
    ("dropped", "summary"),
    [
        (" offset=T/2", "XV2: offset=4380 removed"),
        (" overhaul=5y", "XV1, XV2: overhaul=43800 removed"),
        (" mttr=1d", "XV1, XV2: mttr=24 removed"),
        ("Fouling ccf beta=0.05 XV1 XV2;", "Fouling: ccf of XV1 XV2 removed"),
        ("Impulse ccf beta=0.05 betad=0.02 PT1 PT2 PT3;", "Impulse: ccf of PT1 PT2 PT3 removed"),
    ],
)
def test_the_parts_of_a_component_are_not_blamed_for_what_is_dropped(repo, dropped, summary):
    files = {name: (ROOT / "examples/safety" / name).read_text("utf-8") for name in ("trip.dft", "trip.csv")}
    repo.commit({"dftcheck.toml": POLICY, **files})
    edits = judged(repo, {"trip.dft": files["trip.dft"].replace(dropped, "")}, exit_code=1)["edits"]
    assert [(edit["summary"], bool(edit["needs_review"])) for edit in edits] == [(summary, True)]


@pytest.mark.parametrize(("old", "new"), [("1e-7", "1e-7 dc=0.01"), ("1e-7 test=2y mttr=8h", "1e-9 test=2y")])
def test_new_figures_of_parts_do_not_pass_as_safer_logic(repo, old, new):
    policy = 'version = 2\nmission-time = 87600\nmax-rise = 0.05\nmax-fall = 1\nrequire = "safer"\n'
    repo.commit({"dftcheck.toml": policy, "a.dft": PLANT})
    judged(repo, {"a.dft": PLANT.replace(old, new)}, exit_code=1)


def test_a_time_to_repair_may_become_a_rate_that_is_nearly_the_same(repo):
    repo.commit({"dftcheck.toml": POLICY, "a.dft": PLANT})
    judged(repo, {"a.dft": PLANT.replace("2y mttr=8h", "2y repair=0.124")}, exit_code=0)


def test_a_tested_event_may_be_split_in_two(repo):
    whole = "toplevel T; T and A B; A lambda=3e-6 test=1y; B lambda=1e-6 test=1y;"
    repo.commit({"dftcheck.toml": POLICY, "a.dft": whole})
    halves = whole.replace("A lambda=3e-6", "A or A1 A2; A1 lambda=1e-6 test=1y; A2 lambda=2e-6")
    assert judged(repo, {"a.dft": halves}, exit_code=0)["status"] == "equivalent"
