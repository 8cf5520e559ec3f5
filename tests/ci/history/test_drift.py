"""`max-drift` is 10% here, and each step of 4 in the pump's rate passes by itself."""

import shutil

import pytest

from tests.ci.history.projects import POLICY, judged, pump, start, switch
from tests.ci.repositories import Repo
from tests.ci.test_integrations import run_action


@pytest.mark.parametrize(("earlier", "rate", "exit_code"), [((104,), 108, 0), ((104, 108), 112, 1), ((92,), 88, 1)])
def test_small_steps_pass_until_they_add_up(repo, earlier, rate, exit_code):
    start(repo, *earlier)
    entry = judged(repo, {"a.dft": pump(rate)}, exit_code=exit_code)
    assert ("max-drift (10%) since it came under the policy" in entry["message"]) == bool(exit_code)


def test_an_acceptance_clears_the_drift_and_is_the_next_baseline(repo):
    start(repo, 104, 108)
    repo.write({"a.dft": pump(112)})
    [drift] = repo.accept("a.dft")["drift"]
    assert drift["rise"] == pytest.approx(0.12, rel=1e-3)
    assert repo.statuses(exit_code=0) == {"a.dft": "accepted"}
    repo.commit()
    assert repo.statuses(base="HEAD~1", exit_code=0) == {"a.dft": "accepted"}
    repo.commit({"a.dft": pump(116)})
    judged(repo, {"a.dft": pump(120)}, exit_code=0)
    repo.commit()
    assert "since it was last accepted" in judged(repo, {"a.dft": pump(124)}, exit_code=1)["message"]


def test_a_drift_is_accepted_without_a_change(repo):
    start(repo, 104, 108, 112)
    judged(repo, {"a.dft": f"// a note\n{pump(112)}"}, exit_code=1)
    repo.write({"a.dft": pump(112)})
    repo.accept("a.dft")
    assert judged(repo, {"a.dft": f"// a note\n{pump(112)}"}, exit_code=0)["status"] == "accepted"
    repo.commit()
    judged(repo, {"a.dft": pump(116)}, exit_code=0)


def test_what_comes_before_the_policy_does_not_count(repo):
    repo.commit({"a.dft": pump(10)})
    repo.commit({"a.dft": pump(100)})
    repo.commit({"dftcheck.toml": POLICY})
    repo.commit({"a.dft": pump(104)})
    judged(repo, {"a.dft": pump(108)}, exit_code=0)


@pytest.mark.parametrize("interruption", [None, "version = 1\n", "not a policy", f'exclude = ["a.dft"]\n{POLICY}'])
def test_an_interruption_of_the_policy_gives_no_new_baseline(repo, interruption):
    start(repo, 104, 108)
    repo.commit({"dftcheck.toml": interruption})
    repo.commit({"dftcheck.toml": POLICY})
    judged(repo, {"a.dft": pump(112)}, exit_code=1)


def test_a_change_cannot_excuse_itself(repo):
    start(repo, 104, 108)
    judged(repo, {"a.dft": pump(112), "dftcheck.toml": POLICY.replace("drift = 0.1", "drift = false")}, exit_code=1)
    repo.commit({"a.dft": None, "dftcheck.toml": POLICY})
    repo.commit({"a.dft": pump(112)})
    judged(repo, {}, base="HEAD~2", exit_code=1)


def test_the_drift_follows_renames_of_the_file_and_of_the_top(repo):
    start(repo, 104)
    repo.commit({"a.dft": None, "b/b.dft": pump(108, top="Trip")})
    judged(repo, {"b/b.dft": None, "c.dft": pump(109, top="NoFlow")}, exit_code=0)
    judged(repo, {"c.dft": pump(112, top="NoFlow")}, exit_code=1)


def test_the_values_of_the_policy_drift_too(repo):
    def policy(rate):
        return {"dftcheck.toml": f"{POLICY}parameters = {{ x = {rate}e-6 }}\n"}

    repo.commit({"a.dft": "param x;\ntoplevel A;\nA lambda=x;\n", **policy(100)})
    repo.commit(policy(104))
    judged(repo, policy(108), exit_code=0)
    repo.commit()
    judged(repo, policy(112), exit_code=1)


@pytest.mark.parametrize("how", ["merge", "squash", "rebase"])
def test_an_acceptance_on_a_branch_is_the_baseline_however_the_branch_lands(repo, how):
    start(repo)
    switch(repo, "work", "main")
    repo.commit({"a.dft": pump(150)})
    repo.commit({"a.dft": pump(200)})
    repo.accept("a.dft", base="main")
    repo.commit()
    switch(repo, "main")
    repo.commit({"other.txt": "main moves on"})
    if how == "rebase":
        repo.git("rebase", "main", "work")
        switch(repo, "main")
    repo.git("merge", "work", "--squash" if how == "squash" else "--no-edit")
    repo.git("branch", "--delete", "--force", "work")
    repo.commit()
    repo.commit({"a.dft": pump(208)})
    judged(repo, {"a.dft": pump(216)}, exit_code=0)
    repo.commit()
    judged(repo, {"a.dft": pump(224)}, exit_code=1)


def test_the_stored_figure_counts_when_no_commit_has_the_accepted_version(repo):
    start(repo)
    repo.write({"a.dft": pump(200)})
    repo.accept("a.dft")
    repo.commit({"a.dft": pump(212)})
    judged(repo, {"a.dft": pump(216)}, exit_code=0)
    judged(repo, {"a.dft": pump(222)}, exit_code=1)


def test_a_deleted_record_still_counts_but_a_reverted_one_does_not(repo):
    start(repo)
    repo.write({"a.dft": pump(200)})
    file = repo.accept("a.dft")["file"]
    accepted = repo.commit()
    repo.commit({file: None})
    judged(repo, {"a.dft": pump(204)}, exit_code=0)
    repo.git("reset", "--hard", accepted)
    repo.git("revert", "--no-edit", "HEAD")
    judged(repo, {"a.dft": pump(104)}, exit_code=0)


def test_the_hook_sees_a_staged_step_and_two_branches_that_add_up(repo, monkeypatch):
    monkeypatch.setenv("GIT_INDEX_FILE", str(repo.root / ".git/index"))
    repo.commit({"dftcheck.toml": POLICY, "a.dft": pump(50, valve=50)})
    repo.commit({"a.dft": pump(54, valve=50)})
    switch(repo, "work", "main")
    repo.commit({"a.dft": pump(54, valve=54)})
    switch(repo, "main")
    repo.write({"a.dft": pump(58, valve=50)})
    repo.git("add", "a.dft")
    assert repo.run("gate", "--pre-commit").exit_code == 0
    repo.commit()
    repo.git("merge", "--no-commit", "work")
    result = repo.run("gate", "--pre-commit")
    assert (result.exit_code, "max-drift" in result.stdout) == (1, True)


def shallow_clone(repo, monkeypatch, depth):
    clone = Repo(repo.root.parent / "clone", repo.run)
    repo.git("clone", f"--depth={depth}", repo.root.as_uri(), str(clone.root))
    monkeypatch.chdir(clone.root)
    return clone


def test_a_shallow_clone_has_no_answer_until_the_remedy_is_followed(repo, monkeypatch):
    start(repo, 104, 108)
    clone = shallow_clone(repo, monkeypatch, 2)
    [note] = judged(clone, {"a.dft": f"// a note\n{pump(108)}"}, exit_code=0)["notes"]
    assert note.startswith("max-drift was not checked")
    entry = judged(clone, {"a.dft": pump(112)}, exit_code=3)
    assert entry["status"] == "unknown"
    clone.git(*entry["message"].partition("; run git ")[2].split())
    judged(clone, {}, exit_code=1)


def test_a_shallow_clone_that_has_the_accepted_version_is_enough(repo, monkeypatch):
    start(repo)
    repo.write({"a.dft": pump(200)})
    repo.accept("a.dft")
    repo.commit()
    repo.commit({"a.dft": pump(208)})
    judged(shallow_clone(repo, monkeypatch, 2), {"a.dft": pump(216)}, exit_code=0)


def test_version_1_passes_a_drift_with_a_warning(repo):
    repo.commit({"dftcheck.toml": "mission-time = 1\nmax-rise = 0.2\n", "a.dft": pump(100)})
    repo.commit({"a.dft": pump(119)})
    assert "drift" in [warning["rule"] for warning in judged(repo, {"a.dft": pump(123)}, exit_code=0)["warnings"]]


def plant(**probabilities):
    """`Trip` fails by A, or by B in a fire, which is switched off. Each further event has a top of its own."""
    fire = '<and><event name="Fire"/><event name="B"/></and>'
    parts = [
        f'<define-gate name="Trip"><or><event name="A"/>{fire}</or></define-gate><define-house-event name="Fire"/>'
    ]
    for name, probability in probabilities.items():
        parts.append(f'<define-basic-event name="{name}"><float value="{probability}e-4"/></define-basic-event>')
        if name not in "AB":
            parts.append(f'<define-gate name="Top{name}"><or><event name="{name}"/></or></define-gate>')
    return {"a.xml": f'<opsa-mef><define-fault-tree name="F">{"".join(parts)}</define-fault-tree></opsa-mef>'}


def test_what_a_house_event_switches_off_drifts_too(repo):
    repo.commit({"dftcheck.toml": POLICY, **plant(A=1, B=100)})
    repo.commit(plant(A=1.01, B=104))
    repo.commit(plant(A=1.01, B=108))
    figures = judged(repo, plant(A=1.01, B=112), exit_code=1)["drift"]["figures"]
    assert {figure["setting"]: round(figure["rise"], 2) for figure in figures} == {"": 0.01, "Fire=true": 0.12}


def test_a_new_top_drifts_from_its_first_version(repo):
    repo.commit({"dftcheck.toml": POLICY, **plant(A=1, B=1)})
    repo.commit(plant(A=1, B=1, C=100))
    repo.commit(plant(A=1, B=1, C=104))
    judged(repo, plant(A=1, B=1, C=108), exit_code=0)
    repo.commit()
    [figure] = judged(repo, plant(A=1, B=1, C=112), exit_code=1)["drift"]["figures"]
    assert (figure["top"], figure["before"]) == ("TopC", pytest.approx(0.01))


def test_one_of_several_tops_is_followed_through_its_rename(repo):
    def renamed(files):
        return {"a.xml": files["a.xml"].replace("TopC", "Leak")}

    repo.commit({"dftcheck.toml": POLICY, **plant(A=1, B=1, C=100)})
    repo.commit(plant(A=1, B=1, C=104))
    repo.commit(renamed(plant(A=1, B=1, C=108)))
    assert judged(repo, renamed(plant(A=1, B=1, C=112)), exit_code=1)["drift"]["exceeded"]


@pytest.mark.skipif(not shutil.which("bash"), reason="the action uses bash")
def test_the_action_fetches_the_history_that_a_shallow_checkout_lacks(repo, monkeypatch, tmp_path):
    start(repo, 104, 108, 112)
    shallow_clone(repo, monkeypatch, 2)
    done = run_action(tmp_path, {"BASE": "HEAD~1"})
    assert (done.returncode, "more than max-drift" in done.stdout) == (1, True)
