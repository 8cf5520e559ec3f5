"""What an acceptance stores, and that it covers exactly the change that was accepted."""

import json

import pytest

from dftcheck.ci.acceptances.covering import reasons_for
from dftcheck.ci.acceptances.file import read_acceptance
from dftcheck.ci.acceptances.written import written_digest
from dftcheck.ci.fingerprint import fingerprint
from dftcheck.ci.repository.snapshots import Version
from tests.ci.history.projects import POLICY, judged, pump, start, unreliability
from tests.support.models import ROOT

FIRE = '<define-house-event name="Fire"><constant value="false"/></define-house-event>'
PLANT = f"""<opsa-mef><define-fault-tree name="F">
<define-gate name="T"><or><event name="A"/><gate name="G"/></or></define-gate>
<define-gate name="G"><and><event name="Fire"/><event name="B"/></and></define-gate>
</define-fault-tree><model-data>
{FIRE}
<define-parameter name="x"><float value="0.5"/></define-parameter>
<define-basic-event name="A"><float value="0.01"/></define-basic-event>
<define-basic-event name="B"><ite><bool value="true"/>
<mul><parameter name="x"/><float value="0.25"/></mul><float value="0.3"/></ite></define-basic-event>
</model-data></opsa-mef>"""
ACCEPTED = PLANT.replace("0.01", "0.1")
AS_EVENT = ACCEPTED.replace(FIRE, '<define-basic-event name="Fire"><float value="0"/></define-basic-event>')
UNSEEN = {
    "a house event made an event": AS_EVENT,
    "a branch that is switched off": ACCEPTED.replace('"0.3"', '"0.9"'),
    "two figures that cancel": ACCEPTED.replace('"0.5"', '"0.0625"').replace('"0.25"', '"2"'),
}
GALILEO = "param x;\ntoplevel T;\nT or A B;\nA lambda=2*x;\nB lambda=1e-3;\nIdle and A B;\n"


def digests(text, path, **parameters):
    version = Version(path, text.encode(), parameters=parameters)
    return fingerprint(version), written_digest(version)


@pytest.fixture
def accepted(repo):
    repo.commit({"dftcheck.toml": POLICY, "a.xml": PLANT})
    repo.write({"a.xml": ACCEPTED})
    return repo.root / repo.accept("a.xml")["file"]


def as_version_1(file):
    document = json.loads(file.read_text())
    kept = {key: document[key] for key in ("path", "reason", "base", "before", "after", "units")}
    file.write_text(json.dumps({"version": 1, **kept}))


def test_an_acceptance_holds_who_when_the_edits_and_the_figures(repo, monkeypatch):
    start(repo)
    repo.write({"a.dft": pump(300)})
    monkeypatch.setenv("GIT_AUTHOR_DATE", "2025-03-01T10:00:00+01:00")
    stored = json.loads((repo.root / repo.accept("a.dft")["file"]).read_text())
    assert (stored["version"], stored["by"]) == (2, "test <test@example.invalid>")
    assert stored["date"] == "2025-03-01T10:00:00+01:00"
    assert [(edit["element"], edit["line"], edit["harmless"]) for edit in stored["edits"]] == [("Pump", 3, False)]
    [figure] = stored["figures"]
    assert (figure["measure"], figure["time"]) == ("unreliability", 1)
    assert (figure["before"], figure["after"]) == pytest.approx((unreliability(100), unreliability(300)))


def test_a_change_can_be_accepted_where_git_knows_no_author(repo, monkeypatch):
    start(repo)
    repo.write({"a.dft": pump(300)})
    monkeypatch.setenv("GIT_AUTHOR_NAME", "")
    assert repo.accept("a.dft")["by"] is None
    assert repo.statuses(exit_code=0) == {"a.dft": "accepted"}


@pytest.mark.parametrize("edit", UNSEEN)
def test_an_edit_that_the_fingerprint_cannot_see_does_not_ride_on_an_acceptance(repo, accepted, edit):
    assert digests(UNSEEN[edit], "a.xml")[0] == digests(ACCEPTED, "a.xml")[0]
    judged(repo, {"a.xml": UNSEEN[edit]}, exit_code=1)
    repo.accept("a.xml")
    assert repo.statuses(exit_code=0) == {"a.xml": "accepted"}


@pytest.mark.parametrize("edit", UNSEEN)
def test_nor_does_it_ride_on_a_committed_acceptance_of_version_1(repo, accepted, edit):
    as_version_1(accepted)
    repo.commit()
    assert repo.statuses(base="HEAD~1", exit_code=0) == {"a.xml": "accepted"}
    judged(repo, {"a.xml": UNSEEN[edit]}, base="HEAD~1", exit_code=1)


def test_an_acceptance_of_version_1_covers_no_house_event_made_an_event(repo, accepted):
    as_version_1(accepted)
    judged(repo, {"a.xml": AS_EVENT}, exit_code=1)


def test_such_an_edit_can_be_accepted_alone(repo):
    repo.commit({"dftcheck.toml": POLICY, "a.xml": ACCEPTED})
    repo.write({"a.xml": UNSEEN["two figures that cancel"]})
    acceptance = read_acceptance(Version("a.json", (repo.root / repo.accept("a.xml")["file"]).read_bytes()))
    old, new = (Version("a.xml", text.encode()) for text in (ACCEPTED, UNSEEN["two figures that cancel"]))
    assert acceptance.before == acceptance.after
    assert (reasons_for(old, new, [acceptance]), reasons_for(new, old, [acceptance])) == (("on purpose",), ())


def test_a_policy_of_version_1_keeps_its_verdict(repo):
    repo.commit({"a.xml": PLANT})
    repo.write({"a.xml": ACCEPTED})
    repo.accept("a.xml")
    assert judged(repo, {"a.xml": AS_EVENT}, exit_code=0)["status"] == "accepted"


def test_parameters_that_cancel_show_in_the_digest():
    before, after = digests(GALILEO, "a.dft", x=0.5), digests(GALILEO.replace("2*x", "4*x"), "a.dft", x=0.25)
    assert (before[0] == after[0], before[1] == after[1]) == (True, False)


@pytest.mark.parametrize(("old", "new"), [("Idle and", "Idle or"), ("T", "Trip")])
def test_an_unreached_gate_and_the_name_of_a_top_show_in_the_fingerprint(old, new):
    assert digests(GALILEO.replace(old, new), "a.dft", x=1)[0] != digests(GALILEO, "a.dft", x=1)[0]


def test_layout_does_not_show_in_the_digest():
    relaid = '// x\n"B" lambda = 0.001; Idle and B "A";\r\nparam x; toplevel T; T or B A; A lambda=2.0 * x;'
    assert digests(relaid, "a.dft", x=1) == digests(GALILEO, "a.dft", x=1)
    relaid = PLANT.replace(FIRE, "<!-- moved -->").replace("</model-data>", f"{FIRE}</model-data>")
    relaid = relaid.replace('"0.01"', '"1e-2"').replace('"T">', '"T"><label>Trip</label>')
    assert digests(relaid, "a.xml") == digests(PLANT, "a.xml")


def test_the_digests_of_version_2_never_change():
    assert (
        digests(GALILEO, "a.dft", x=1)[1] == "sha256:170d407c64a69c1f6a2feb8048a234954cc926540462e8e1b4ae2ab5a4cdb37a"
    )
    assert digests(PLANT, "a.xml")[1] == "sha256:8dab0d5ac0efac633f353d31044581467c47161ef58e55ded0730384ba923f90"


@pytest.mark.parametrize("sample", ["released/acceptance.json", "ci/history/acceptance.json"])
def test_a_stored_acceptance_of_each_version_counts_under_version_2_of_the_policy(repo, sample):
    plant = (ROOT / "tests/released/plant.dft").read_text()
    repo.commit({"dftcheck.toml": "version = 2\nmission-time = 1000\n", "plant.dft": plant})
    files = {
        "plant.dft": plant.replace("2of3", "1of3"),
        ".dftcheck/accepted/a.json": (ROOT / "tests" / sample).read_text(),
    }
    assert judged(repo, files, exit_code=0)["accepted_because"] == ["One sensor now trips the plant"]
