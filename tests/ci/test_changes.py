import json
import os

import pytest

from tests.ci.repositories import Repo, model


def storm_json(kind):
    events = [{"id": n, "name": n, "type": "be", "rate": "0.1", "dorm": "1", "repair": "0"} for n in "AB"]
    nodes = [{"id": "0", "name": "T", "type": kind, "children": ["A", "B"]}, *events]
    return json.dumps({"toplevel": "0", "nodes": [{"data": node} for node in nodes]}, indent=1)


def warned(document):
    return [(warning["rule"], warning["path"]) for warning in document["warnings"]]


def test_committed_staged_unstaged_and_untracked_changes_all_count(repo):
    repo.commit({name: model() for name in ("committed.dft", "staged.dft", "unstaged.dft", "same.dft")})
    repo.git("switch", "--create", "topic")
    repo.commit({"committed.dft": model("or"), ".gitignore": "ignored.dft"})
    repo.write({"staged.dft": model("or")})
    repo.git("add", "staged.dft")
    repo.write({"unstaged.dft": model("or"), "untracked.dft": model(), "ignored.dft": "broken"})
    tracked = dict.fromkeys(("committed.dft", "staged.dft", "unstaged.dft"), "different")
    assert repo.statuses(base="main", exit_code=1) == tracked | {"untracked.dft": "added"}
    assert repo.statuses("--no-untracked", base="main", exit_code=1) == tracked


def test_what_changed_on_the_base_since_the_branch_left_it_does_not_count(repo):
    fork = repo.commit({"a.dft": model()})
    repo.commit({"a.dft": model("or")})
    repo.git("switch", "--create", "topic", fork)
    document = repo.gate(base="main", exit_code=0)
    assert (document["models"], document["merge_base"]) == ([], fork)


@pytest.mark.parametrize("name", ["pompe à eau.dft", "-x.dft", "[ab]*.dft", ":(top)x.dft", 'a"\t\n.DFT', "\udce9.dft"])
def test_odd_names_are_taken_literally_from_any_folder(repo, monkeypatch, name):
    repo.commit({f"sub/{name}": model(), "sub/a.dft": model(), "other/c.dft": model()})
    repo.write({f"sub/{name}": model("or"), "sub/a.dft": model("or"), "other/c.dft": model("or")})
    monkeypatch.chdir("sub")
    assert repo.statuses("--", name, exit_code=1) == {f"sub/{name}": "different"}
    repo.accept(f"./{name}")
    assert repo.statuses("--", name, exit_code=0) == {f"sub/{name}": "accepted"}


def test_without_a_path_the_whole_repository_is_judged_from_any_folder(repo, monkeypatch):
    repo.commit({"sub/a.dft": model(), "subway/b.dft": model()})
    repo.write({"sub/a.dft": model("or"), "subway/b.dft": model("or")})
    monkeypatch.chdir("sub")
    assert list(repo.statuses(exit_code=1)) == list(repo.statuses("..", exit_code=1)) == ["sub/a.dft", "subway/b.dft"]
    assert list(repo.statuses(".", exit_code=1)) == ["sub/a.dft"]
    assert list(repo.statuses(repo.root / "subway", exit_code=1)) == ["subway/b.dft"]


@pytest.mark.parametrize("path", ["modles", "*.dft", "docs", "docs/notes.txt", "..", ""])
def test_a_path_that_names_no_model_is_an_error(repo, path):
    repo.commit({"models/a.dft": model(), "docs/notes.txt": "text"})
    message = repo.refusal("gate", "--base", "HEAD", path)
    assert "there is no model here" in message or "not a path in the repository" in message


@pytest.mark.parametrize("staged", [False, True])
@pytest.mark.parametrize(
    ("name", "content", "status"),
    [
        ("sub/b.dft", model(), "equivalent"),
        ("b.dft", model("or"), "different"),
        ("b.dft", model().replace("and", "adn"), "invalid"),
        ("a.json", storm_json("and"), "equivalent"),
    ],
)
def test_renames_are_followed(repo, staged, name, content, status):
    repo.commit({"a.dft": model()})
    repo.write({"a.dft": None, name: content})
    if staged:
        repo.git("add", "--all")
    [entry] = repo.gate("a.dft", exit_code=int(status != "equivalent"))["models"]
    assert (entry["old_path"], entry["path"], entry["status"]) == ("a.dft", name, status)


def test_siblings_that_move_together_keep_their_own_history(repo):
    repo.commit({"old/a.dft": model("and"), "old/b.dft": model("or")})
    repo.write({"old/a.dft": None, "old/b.dft": None, "new/a.dft": model("or"), "new/b.dft": model("and")})
    assert repo.statuses(exit_code=1) == {"new/a.dft": "different", "new/b.dft": "safer"}


@pytest.mark.parametrize(
    ("name", "content", "added"),
    [
        ("a.dft.bak", model(), {}),
        ("b.dft", model("and", "X", "Y"), {"b.dft": "added"}),
        ("a.dfx", "toplevel A . B;", {"a.dfx": "added"}),
    ],
)
def test_what_is_no_rename_is_a_removal(repo, name, content, added):
    repo.commit({"a.dft": model()})
    repo.write({"a.dft": None, name: content})
    assert repo.statuses(exit_code=1) == {"a.dft": "removed"} | added


def test_json_and_xml_that_are_no_models_are_left_alone(repo):
    repo.commit({"package.json": '{"name": "x"}', "pom.xml": "<project/>", "gone.json": "[]"})
    repo.write({"package.json": "{broken", "pom.xml": "<project><a/></project>", "gone.json": None, "b.xml": b"\xff\0"})
    assert repo.statuses(exit_code=0) == {}
    assert warned(repo.gate("pom.xml", exit_code=0)) == [("not-judged", "pom.xml")]
    repo.commit()
    assert warned(repo.gate(".", exit_code=0)) == [("not-judged", ".")]


@pytest.mark.parametrize("content", ["", "{", "{}", storm_json("and")[:-20], b"\0\1\2"])
def test_a_json_model_that_is_broken_beyond_recognition_is_invalid(repo, content):
    repo.commit({"a.json": storm_json("and")})
    repo.write({"a.json": content})
    assert repo.statuses(exit_code=1) == {"a.json": "invalid"}


def test_a_new_json_model_with_a_syntax_error_is_invalid(repo):
    repo.commit()
    repo.write({"a.json": storm_json("and")[:-20]})
    assert repo.statuses(exit_code=1) == {"a.json": "invalid"}


def test_a_model_with_laws_is_judged_whatever_the_case_of_its_keywords(repo):
    repo.commit({"model.dfx": "TOPLEVEL A + B; law a: A = A;", "laws.dfx": "LAW a: A = A;"})
    repo.write({"model.dfx": "TOPLEVEL A . B; law a: A = A;", "laws.dfx": "LAW a: B = B;"})
    assert repo.statuses(exit_code=1) == {"model.dfx": "different"}


def test_a_file_of_laws_is_no_model(repo):
    repo.commit({"laws.dfx": "law a: A = A;", "model.dfx": "toplevel A;"})
    repo.write({"laws.dfx": "law a: A = B;", "model.dfx": "// toplevel A;\nlaw a: A = A;"})
    document = repo.gate(exit_code=1)
    assert [(entry["path"], entry["status"]) for entry in document["models"]] == [("model.dfx", "removed")]
    assert ("not-judged", "laws.dfx") in warned(document)


def test_a_link_changes_with_its_target(repo):
    (repo.root / "a.dft").symlink_to("data.txt")
    repo.commit({"data.txt": model()})
    assert repo.statuses(exit_code=0) == {}
    repo.write({"data.txt": model("or")})
    assert repo.statuses(exit_code=1) == {"a.dft": "different"}
    repo.write({"data.txt": None})
    assert repo.statuses(exit_code=1) == {"a.dft": "invalid"}


def test_a_link_is_not_followed_out_of_the_repository(repo, tmp_path):
    repo.commit()
    (tmp_path / "outside.dft").write_text(model())
    (repo.root / "a.dft").symlink_to(tmp_path / "outside.dft")
    assert repo.statuses(exit_code=1) == {"a.dft": "invalid"}
    repo.commit()
    assert warned(repo.gate(exit_code=0)) == [("not-judged", "a.dft")]


def test_a_model_that_became_a_pipe_is_invalid(repo):
    repo.commit({"a.dft": model()})
    repo.write({"a.dft": None})
    os.mkfifo("a.dft")
    assert repo.statuses(exit_code=1) == {"a.dft": "invalid"}


def test_a_changed_submodule_is_reported_as_not_judged(repo):
    inner = Repo(repo.root / "inner", repo.run)
    repo.git("init", "inner")
    inner.commit({"a.dft": model()})
    repo.commit()
    assert warned(repo.gate(exit_code=0)) == []
    inner.commit({"a.dft": model("or")})
    assert warned(repo.gate(exit_code=0)) == [("not-judged", "inner")]
    assert "submodule" in repo.refusal("gate", "--base", "HEAD", "inner")


@pytest.mark.parametrize("flag", ["--assume-unchanged", "--skip-worktree"])
def test_a_file_that_git_does_not_watch_is_judged(repo, flag):
    repo.commit({"a.dft": model()})
    repo.git("update-index", flag, "a.dft")
    repo.write({"a.dft": model("or")})
    assert repo.statuses(exit_code=1) == {"a.dft": "different"}


def test_a_sparse_checkout_is_judged_whole(repo):
    base = repo.commit({"in/a.dft": model(), "out/same.dft": model(), "out/b.dft": model()})
    repo.commit({"out/b.dft": model("or")})
    repo.git("sparse-checkout", "set", "in")
    assert repo.statuses(base=base, exit_code=1) == {"out/b.dft": "different"}


def test_line_ends_that_git_converts_are_no_change(repo):
    repo.commit({"a.dft": model(), ".gitattributes": "*.dft text eol=crlf"})
    repo.write({"a.dft": model().replace("\n", "\r\n")})
    assert repo.statuses(exit_code=0) == {}
