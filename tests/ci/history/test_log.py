import dataclasses

import pytest

from dftcheck.ci.history.log import read_log
from dftcheck.runtime.git import Repository
from tests.ci.history.projects import POLICY, log, pump, start, switch, unreliability
from tests.ci.history.test_drift import shallow_clone
from tests.ci.repositories import model
from tests.ci.test_acceptances import STORED

TREE = """<opsa-mef><define-fault-tree name="F">
<define-gate name="T"><or><basic-event name="A"/><basic-event name="B"/></or></define-gate>
</define-fault-tree></opsa-mef>"""


def data(probability):
    return f"""<opsa-mef><model-data>
    <define-basic-event name="A"><float value="{probability}"/></define-basic-event>
    <define-basic-event name="B"><float value="0.1"/></define-basic-event>
    </model-data></opsa-mef>"""


def verdicts(entries):
    return [(entry["status"], entry["passed"]) for entry in entries]


def test_each_commit_has_its_verdict_worst_edit_and_figures(repo):
    start(repo, 104)
    repo.commit({"notes.txt": "no model"})
    repo.commit({"a.dft": f"// a note\n{pump(104)}"})
    repo.write({"a.dft": pump(300)})
    repo.accept("a.dft", "Field data")
    repo.commit()
    repo.commit({"a.dft": pump(30)})
    entries = log(repo)
    assert verdicts(entries) == [
        ("different", False), ("accepted", True), ("equivalent", True), ("different", True), ("added", True)
    ]  # fmt: skip
    assert entries[0]["edits"][0]["element"] == "Pump"
    afters = [entry["figures"][0]["after"] for entry in entries]
    assert afters == pytest.approx([unreliability(rate) for rate in (30, 300, 104, 104, 100)])
    assert [entry["figures"][0]["before"] for entry in entries] == [*map(pytest.approx, afters[1:]), None]
    [acceptance] = entries[1]["acceptances"]
    assert (acceptance["by"], acceptance["reason"]) == ("test <test@example.invalid>", "Field data")
    assert verdicts(log(repo, "--since", "HEAD~2")) == verdicts(entries[:2])
    assert log(repo, "--since", "HEAD") == []


def test_a_step_beyond_max_drift_did_not_pass(repo):
    start(repo, 104, 108, 112)
    assert [entry["passed"] for entry in log(repo)] == [False, True, True, True]


def test_renames_are_followed_and_other_models_are_left_out(repo):
    start(repo, 104)
    repo.commit({"a.dft": None, "b/c.dft": pump(105), "other.dft": model()})
    repo.commit({"b/c.dft": pump(106)})
    entries = log(repo, "b")
    assert [(entry["path"], entry["old_path"]) for entry in entries] == [
        ("b/c.dft", None), ("b/c.dft", "a.dft"), ("a.dft", None), ("a.dft", None)
    ]  # fmt: skip
    assert {entry["model"] for entry in entries} == {"b/c.dft"}
    assert len(log(repo)) == 5
    assert 'did you mean "other.dft"' in repo.refusal("log", "otter.dft")


def test_a_further_file_is_a_part_of_its_model(repo):
    policy = f'{POLICY}[[models]]\npaths = ["tree.xml"]\nwith = ["data.xml"]\n'
    repo.commit({"dftcheck.toml": policy, "tree.xml": TREE, "data.xml": data(0.1)})
    repo.commit({"data.xml": data(0.5)})
    for path in "tree.xml", "data.xml":
        edited, added = log(repo, path)
        assert (edited["path"], edited["passed"], added["status"]) == ("tree.xml", False, "added")
        assert (edited["figures"][0]["before"], edited["figures"][0]["after"]) == pytest.approx((0.19, 0.55))


def test_a_branch_that_was_accepted_as_a_whole_is_listed_once(repo):
    start(repo)
    switch(repo, "work", "main")
    repo.commit({"a.dft": pump(150)})
    repo.commit({"a.dft": pump(200)})
    file = repo.accept("a.dft", base="main")["file"]
    repo.commit()
    switch(repo, "main")
    repo.git("merge", "--no-ff", "--no-edit", "work")
    repo.commit({"a.dft": pump(100)})
    repo.commit({"a.dft": pump(200)})
    entries = log(repo)
    assert [entry["status"] for entry in entries] == ["different"] * 2 + ["accepted"] * 3 + ["added"]
    assert [entry["covered_by"] for entry in entries] == [None, None, None, file, file, None]


def test_a_merge_that_drops_the_work_of_one_side_is_a_change(repo):
    start(repo)
    switch(repo, "work", "main")
    repo.commit({"a.dft": pump(104)})
    switch(repo, "main")
    repo.git("merge", "--strategy=ours", "--no-edit", "work")
    assert [entry["figures"][0]["after"] for entry in log(repo)] == pytest.approx(
        [*map(unreliability, (100, 104, 100))]
    )


def test_a_released_acceptance_gets_its_author_from_the_commit(repo):
    repo.commit({"a.dft": model("and")})
    repo.commit({"a.dft": model("or"), ".dftcheck/accepted/a.json": STORED})
    entry = log(repo)[0]
    [acceptance] = entry["acceptances"]
    assert (entry["status"], acceptance["by"], acceptance["date"]) == ("accepted", entry["author"], entry["date"])


def test_broken_files_in_the_past_stop_nothing(repo):
    start(repo)
    repo.commit({"a.dft": "toplevel T;", "dftcheck.toml": "broken", ".dftcheck/accepted/x.json": "{"})
    repo.commit({"a.dft": pump(100), "dftcheck.toml": POLICY, ".dftcheck/accepted/x.json": None})
    repo.commit({"a.dft": None})
    assert [entry["status"] for entry in log(repo, "a.dft")] == ["removed", "unknown", "invalid", "added"]
    assert "not valid JSON" in repo.run("log").stderr


def test_a_shallow_clone_says_what_is_missing(repo, monkeypatch):
    start(repo, 104, 150)
    clone = shallow_clone(repo, monkeypatch, 2)
    assert verdicts(log(clone, exit_code=3)) == [("different", False)]
    assert "git fetch --unshallow origin" in clone.run("log").stderr
    assert len(log(clone, "--since", "HEAD~1")) == 1


def test_users_text_stays_text(repo):
    start(repo)
    repo.write({"a.dft": pump(300)})
    repo.accept("a.dft", "```\n# @all \x1b[2J")
    repo.git("add", "--all")
    repo.git("commit", "--message=a | <b> \x1b[2J")
    text, markdown = (repo.run("log", "--format", name).stdout for name in ("text", "markdown"))
    assert "\x1b" not in text + markdown
    assert "accepted by test <test@example.invalid> on " in text
    assert "`a \\| <b> \\x1b[2J`" in markdown
    assert "````text\n```\n# @all \\x1b[2J\n````" in markdown


def test_the_results_are_frozen_and_an_empty_repository_has_none(repo):
    assert read_log(Repository.here()).entries == ()
    start(repo, 104)
    found = read_log(Repository.here())
    assert hash(found.entries) == hash(read_log(Repository.here()).entries)
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.entries[0].passed = False
