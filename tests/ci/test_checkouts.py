"""Checkouts whose files are not what git stores: Git LFS, other filters, links as plain files, sparse ones."""

import hashlib
import shlex

import pytest

from dftcheck.runtime.git import read_revision
from tests.ci.repositories import model
from tests.ci.test_changes import storm_json, warned

VERSIONS = {"a.json": (storm_json("and"), storm_json("or")), "a.dft": (model("and"), model("or"))}


def pointer(text):
    name = hashlib.sha256(text.encode()).hexdigest()
    return f"version https://git-lfs.github.com/spec/v1\noid sha256:{name}\nsize {len(text)}\n"


def stored(text):
    name = hashlib.sha256(text.encode()).hexdigest()
    return f".git/lfs/objects/{name[:2]}/{name[2:4]}/{name}"


@pytest.mark.parametrize("path", VERSIONS)
def test_a_base_in_lfs_is_read_if_the_clone_has_it_and_is_otherwise_unknown(repo, path):
    old, new = VERSIONS[path]
    base = repo.commit({path: pointer(old)})
    repo.write({path: new})
    [entry] = repo.gate(exit_code=3)["models"]
    assert entry["errors"][0]["hint"] == f"fetch it with: git lfs fetch origin {base}"
    repo.write({stored(old): new})  # a damaged store
    assert repo.statuses(exit_code=3) == {path: "unknown"}
    repo.write({stored(old): old})
    assert repo.statuses(exit_code=1) == {path: "different"}
    assert read_revision(f"HEAD:{path}") == old.encode()


@pytest.mark.parametrize("path", VERSIONS)
def test_a_checkout_of_pointers_does_not_pass(repo, path):
    old, new = VERSIONS[path]
    repo.commit({path: pointer(old)})
    repo.write({path: pointer(new)})
    [entry] = repo.gate(exit_code=3)["models"]
    assert "git lfs pull" in entry["message"]
    repo.write({path: None})
    assert repo.statuses(exit_code=1) == {path: "removed"}


def test_other_data_in_lfs_is_left_alone(repo):
    repo.commit({"data.json": pointer("[1]")})
    repo.write({"data.json": "[2]"})
    assert warned(repo.gate(exit_code=0)) == [("not-judged", "HEAD:data.json")]


def test_a_base_is_read_through_its_filter_and_is_unknown_without_it(repo):
    for step in ("clean", "smudge"):
        repo.git("config", f"filter.secret.{step}", "tr 'a-z{}' 'n-za-m}{'")
    repo.commit({".gitattributes": "*.json filter=secret", "a.json": storm_json("and")})
    repo.write({"a.json": storm_json("or")})
    assert repo.statuses(exit_code=1) == {"a.json": "different"}
    repo.git("config", "--remove-section", "filter.secret")
    assert repo.statuses(exit_code=3) == {"a.json": "unknown"}


@pytest.mark.parametrize("path", VERSIONS)
def test_links_that_are_checked_out_as_plain_files_are_followed(repo, path):
    old, new = VERSIONS[path]
    repo.write({"store/data.txt": old})
    (repo.root / "folder").symlink_to("store")
    (repo.root / path).symlink_to("folder/data.txt")
    repo.commit()
    repo.git("config", "core.symlinks", "false")
    repo.write({path: None, "folder": None})
    repo.git("checkout", ".")
    assert repo.statuses(exit_code=0) == {}
    repo.write({"store/data.txt": new})
    assert repo.statuses(exit_code=1) == {path: "different"}
    for target in (path, "../outside", "nowhere"):
        repo.write({path: target})
        assert repo.statuses(exit_code=1) == {path: "invalid"}


def test_links_into_and_out_of_a_sparse_checkout_are_followed(repo):
    repo.write({"in/data.txt": model(), "out/data.txt": model()})
    (repo.root / "in/a.dft").symlink_to("../out/data.txt")
    (repo.root / "out/b.dft").symlink_to("../in/data.txt")
    repo.commit()
    repo.git("sparse-checkout", "set", "in")
    assert repo.statuses(exit_code=0) == {}
    repo.write({"in/data.txt": model("or")})
    assert repo.statuses(exit_code=1) == {"out/b.dft": "different"}


def test_the_hint_to_add_an_acceptance_works_in_a_sparse_checkout(repo):
    repo.commit({"in/a.dft": model(), "out/b.dft": model()})
    repo.git("sparse-checkout", "set", "in")
    repo.write({"in/a.dft": model("or")})
    printed = repo.run("accept", "in/a.dft", "--base=HEAD", "--reason=meant").stdout
    repo.git(*shlex.split(printed.split(": git ")[1]))
    assert repo.statuses("--no-untracked", exit_code=0) == {"in/a.dft": "accepted"}
