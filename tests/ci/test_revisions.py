import shlex

import pytest

from dftcheck.runtime.errors import InputError
from dftcheck.runtime.git import read_revision, split_revision
from tests.ci.repositories import Repo, model


@pytest.mark.parametrize(
    ("spec", "parts"),
    [
        ("HEAD~1:a:b.dft", ("HEAD~1", "a:b.dft")),
        ("main@{2024-05-01 12:00}:a.dft", ("main@{2024-05-01 12:00}", "a.dft")),
        (":a.dft", ("", "a.dft")),
        ("a.dft", None),
        ("HEAD:", None),
    ],
)
def test_a_spec_splits_at_the_first_colon_outside_braces(spec, parts):
    assert split_revision(spec) == parts


def test_paths_start_at_the_root_as_in_git_and_else_at_the_current_folder(repo, monkeypatch):
    repo.commit({"a.dft": "root", "sub/a.dft": "sub", "sub/é [*].dft": "odd"})
    repo.write({"a.dft": "staged"})
    repo.git("add", "a.dft")
    (repo.root / "sub/link.dft").symlink_to("../a.dft")
    repo.git("add", "sub")
    repo.git("commit", "--message=link", "sub")
    monkeypatch.chdir("sub")
    expected = {
        "HEAD:a.dft": b"root",
        "HEAD:./a.dft": b"sub",
        "HEAD:../a.dft": b"root",
        "main~1:sub/a.dft": b"sub",
        "HEAD:é [*].dft": b"odd",
        "HEAD:link.dft": b"root",
        f"HEAD:{repo.root}/sub/a.dft": b"sub",
        ":a.dft": b"staged",
    }
    assert {spec: read_revision(spec) for spec in expected} == expected


@pytest.mark.parametrize(
    ("spec", "complaint"),
    [
        ("HEAD:b.dft", 'no file "b.dft" in HEAD'),
        ("HEAD:sub", 'no file "sub"'),
        ("HEAD:*.dft", "no file"),
        ("HEAD:x\nHEAD:a.dft", "no file"),
        ("HEAD:../a.dft", "outside the repository"),
        ("nothing:a.dft", 'no revision "nothing"'),
        ("--all:a.dft", "no revision"),
        ("HEAD..HEAD:a.dft", "no revision"),
    ],
)
def test_what_is_not_there_is_an_input_error(repo, spec, complaint):
    repo.commit({"a.dft": "root", "sub/a.dft": "sub"})
    with pytest.raises(InputError, match=complaint):
        read_revision(spec)


def test_other_commands_read_revisions(repo, run_json):
    repo.commit({"a.dft": model("and")})
    repo.write({"a.dft": model("or")})
    assert run_json("prove", "HEAD:a.dft", "a.dft", exit_code=1)["verdict"] == "different"


def test_outside_a_repository(repo, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert "not in a git working tree" in repo.refusal("gate", "--base", "HEAD")


def test_without_git(repo, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "install git" in repo.refusal("gate", "--base", "HEAD")


@pytest.mark.parametrize(
    ("base", "depth_option"),
    [
        ("origin/main", "--single-branch"),
        ("origin/main", "--no-single-branch"),
        ("main", "--single-branch"),
        ("HEAD~2", "--single-branch"),
        ("v1", "--single-branch"),
        ("{tip}", "--single-branch"),
    ],
)
def test_a_shallow_clone_prints_a_fetch_command_that_works(repo, tmp_path, monkeypatch, base, depth_option):
    repo.commit({"a.dft": model("and")})
    repo.git("tag", "v1")
    repo.git("switch", "--create", "topic")
    repo.commit({"a.dft": model("or")})
    repo.commit()
    repo.git("switch", "main")
    base = base.format(tip=repo.commit({"b.dft": model()}))
    clone = Repo(tmp_path / "clone", repo.run)
    repo.git("clone", "--depth=1", depth_option, "--branch=topic", repo.root.as_uri(), clone.root)
    monkeypatch.chdir(clone.root)
    command = clone.refusal("gate", "--base", base).split("fetch it with: git ")[1]
    clone.git(*shlex.split(command))
    assert clone.statuses(base=base, exit_code=1) == {"a.dft": "different"}


@pytest.mark.parametrize("base", ["", "-h", "--all", "^HEAD", "HEAD..HEAD", "HEAD:a.dft", "*"])
def test_a_base_must_be_one_commit(repo, base):
    repo.commit({"a.dft": model()})
    assert "there is no revision" in repo.refusal("gate", f"--base={base}")


def test_unrelated_histories(repo):
    repo.commit({"a.dft": model()})
    repo.git("switch", "--orphan", "other")
    assert "no commit yet" in repo.refusal("gate", "--base", "main")
    repo.commit({"b.dft": model()})
    assert "no common ancestor" in repo.refusal("gate", "--base", "main")


def test_before_the_first_commit_every_model_is_added(repo):
    repo.write({"a.dft": model(), "b.dft": "toplevel"})
    assert repo.statuses(exit_code=1) == {"a.dft": "added", "b.dft": "invalid"}


@pytest.mark.parametrize(
    ("base", "hint"),
    [
        ("master", '"main"?'),
        ("origin/main", '"main"?'),
        ("mian", '"main"?'),
        ("HEAD~5", "not that long"),
        ("a.dft", "this is a file"),
    ],
)
def test_a_slip_in_the_base_gets_its_likely_cause(repo, base, hint):
    assert "no commit yet" in repo.refusal("gate", "--base", base)
    repo.commit({"a.dft": model()})
    assert hint in repo.refusal("gate", "--base", base)
