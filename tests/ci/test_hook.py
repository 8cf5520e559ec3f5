"""The hook, in the environments that git and pre-commit give it."""

import json
import shlex
import subprocess
import sys

import pytest
import yaml

from tests.ci.repositories import Repo, model
from tests.support.models import ROOT

[HOOK] = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
ARGUMENTS = shlex.split(HOOK["entry"])[1:]
OTHER = model("or", "X", "Y")


def judged(repo, *arguments, exit_code):
    result = repo.run(*ARGUMENTS, *arguments, "--format=json")
    assert result.exit_code == exit_code, result.stdout + result.stderr
    return {entry["path"]: entry["status"] for entry in json.loads(result.stdout)["models"]}


def test_a_commit_is_judged_by_what_is_staged(repo, monkeypatch):
    repo.commit({"a.dft": model(), "earlier.dft": model()})
    repo.git("switch", "--create", "topic")
    repo.commit({"earlier.dft": model("or")})
    monkeypatch.setenv("GIT_INDEX_FILE", ".git/index")
    repo.write({"a.dft": model("or"), "scratch.dft": "broken"})
    repo.git("add", "a.dft")
    record = repo.accept("a.dft")["file"]
    assert judged(repo, exit_code=1) == {"a.dft": "different"}
    repo.git("add", record)
    assert judged(repo, exit_code=0) == {"a.dft": "accepted"}


def test_with_nothing_staged_the_branch_is_judged_or_else_the_last_commit(repo):
    repo.commit({"a.dft": model(), "b.dft": model()})
    assert judged(repo, exit_code=0) == {}
    repo.commit({"a.dft": model("or")})
    assert judged(repo, exit_code=1) == {"a.dft": "different"}
    repo.git("switch", "--create", "topic")
    repo.commit({"b.dft": model("or")})
    repo.commit()
    assert judged(repo, exit_code=1) == judged(repo, "--base=HEAD", exit_code=1) == {"b.dft": "different"}


def test_a_shallow_clone_does_not_pass_unjudged(repo, tmp_path, monkeypatch):
    repo.commit({"a.dft": model()})
    repo.commit({"a.dft": model("or")})
    clone = Repo(tmp_path / "clone", repo.run)
    repo.git("clone", "--depth=1", repo.root.as_uri(), clone.root)
    monkeypatch.chdir(clone.root)
    assert "git fetch --unshallow" in clone.refusal(*ARGUMENTS)


def test_a_range(repo, monkeypatch):
    monkeypatch.setenv("PRE_COMMIT_FROM_REF", repo.commit({"a.dft": model()}))
    monkeypatch.setenv("PRE_COMMIT_TO_REF", repo.commit({"a.dft": model("or")}))
    repo.commit()
    assert "is not checked out" in repo.refusal(*ARGUMENTS)
    monkeypatch.setenv("PRE_COMMIT_TO_REF", "HEAD")
    assert judged(repo, exit_code=1) == {"a.dft": "different"}


def diverge(repo, ours, theirs):
    repo.commit({"a.dft": model(), "b.dft": model(), "gone.dft": OTHER})
    repo.git("branch", "topic")
    repo.commit(theirs)
    repo.git("switch", "topic")
    repo.commit(ours)


def test_a_merge_is_judged_by_what_it_adds_to_its_parents(repo):
    diverge(repo, {"notes.txt": ""}, {"a.dft": model("or"), "gone.dft": None})
    repo.git("merge", "--no-commit", "main")
    assert judged(repo, exit_code=0) == repo.statuses(base="main", exit_code=0) == {}
    repo.write({"b.dft": model("or")})
    assert judged(repo, exit_code=1) == {"b.dft": "different"}


def test_a_merge_that_drops_the_work_of_the_other_side_fails(repo):
    diverge(repo, {"a.dft": model("and", "B", "A")}, {"a.dft": model("and", "A", "B", "C")})
    repo.git("merge", "--no-commit", "--strategy=ours", "main")
    assert judged(repo, exit_code=1) == {"a.dft": "different"}
    hint = next(line for line in repo.run(*ARGUMENTS).stdout.splitlines() if "dftcheck accept" in line)
    assert repo.run(*shlex.split(hint.split("dftcheck ")[1])[:-1], "C is gone").exit_code == 0
    repo.git("add", "--all")
    assert judged(repo, exit_code=0) == {"a.dft": "accepted"}


@pytest.mark.skipif(sys.platform == "win32", reason="the hook is a shell script")
def test_a_clean_merge_knows_its_parents_before_git_writes_them(repo):
    diverge(repo, {"notes.txt": ""}, {"a.dft": model("or")})
    repo.write(
        {".git/hooks/pre-merge-commit": f"#!/bin/sh\n{shlex.join([sys.executable, '-m', 'dftcheck', *ARGUMENTS])}"}
    )
    (repo.root / ".git/hooks/pre-merge-commit").chmod(0o755)
    merge = subprocess.run(["git", "merge", "--no-edit", "main"], capture_output=True, text=True)
    assert (merge.returncode, "against HEAD and " in merge.stderr) == (0, True)
