import hashlib
import json
from pathlib import Path

import pytest

from dftcheck.ci.fingerprint import fingerprint
from dftcheck.ci.repository.snapshots import Version
from tests.ci.repositories import model

EVERYTHING = """toplevel T;
T 2of3 G S P; G or A B; S csp C D; P pand-excl A E;
Q por A F; N and A F; U pand A F; V por-excl A F;
X pdep=0.25 A E B; Y seq H I; Z mutex J I;
A lambda=0.1 dorm=0.5; B prob=0.25; C lambda=2 phases=3; D lambda=1e-6;
E shape=2 rate=10; F mean=-1 stddev=0.5; H lambda=1; I lambda=1; J lambda=1;
"""
STORED = """{
  "version": 1,
  "path": "a.dft",
  "reason": "stored by the first release",
  "base": "0123456789012345678901234567890123456789",
  "before": "sha256:3ca8d10e73726b8bbe73097cf71370aa027c838efead98f1f5c8630b32894e10",
  "after": "sha256:f2a6849a7266fac3c12fcee853e158ffcb5b6f05e4836b1600e326094cde59af"
}
"""


def print_of(text, path="a.dft"):
    return fingerprint(Version(path, text.encode()))


@pytest.fixture
def changed(repo):
    repo.commit({"a.dft": model("and")})
    repo.write({"a.dft": model("or")})
    return repo


def test_the_fingerprints_of_version_1_never_change():
    assert print_of(EVERYTHING) == "sha256:09c90e533346638ed5ae7ec3f7917161fbabea8be19ec7c743027285fa25ea77"
    assert (
        print_of("toplevel A . (B < C);", "a.dfx")
        == "sha256:93e94d9c5e362924acd0689b8aae1a3c45331df0fda1f3f8ab0f659ac02fcf6e"
    )


def test_the_canonical_form():
    rows = [
        '["tree", "T"]',
        '["at least", "T", 2, "A", "B"]',
        '["event", "A", "erlang", "1.00000000000e-01", 1, "1.00000000000e+00"]',
        '["event", "B", "erlang", "1.00000000000e-01", 1, "1.00000000000e+00"]',
    ]
    assert print_of(model()) == "sha256:" + hashlib.sha256("\n".join(rows).encode()).hexdigest()


@pytest.mark.parametrize(
    ("old", "new"),
    [("\n", "\r\n"), ("; ", "; // note\n"), ("or A B", 'or "B" A'), ("1e-6", "0.000001"), ("X pdep", "W pdep")],
)
def test_layout_does_not_count(old, new):
    assert old in EVERYTHING
    assert print_of(EVERYTHING.replace(old, new)) == print_of(EVERYTHING)


def test_every_edit_of_logic_or_rates_counts():
    edits = [
        *(("toplevel T", "toplevel G"), ("2of3", "3of3"), ("G or", "G and"), ("C D;", "D C;"), ("csp", "hsp")),
        *(("pand-excl", "pand"), ("por A", "por-excl A"), ("pdep=0.25", "fdep"), ("A E B", "A E"), ("H I", "I H")),
        *(("mutex", "seq"), ("=0.1", "=0.1000001"), ("dorm=0.5", "dorm=0"), ("prob=0.25", "lambda=0.25")),
        *(("phases=3", "phases=2"), ("shape=2", "shape=3"), ("rate=10", "rate=11"), ("=-1", "=1"), ("v=0.5", "v=1")),
    ]
    texts = [EVERYTHING, *(EVERYTHING.replace(old, new) for old, new in edits)]
    assert all(Version("a.dft", text.encode()).load().top for text in texts)
    assert len(set(map(print_of, texts))) == len(texts)


def test_a_stored_acceptance_still_opens(changed):
    changed.write({".dftcheck/accepted/any name.json": STORED})
    [entry] = changed.gate(exit_code=0)["models"]
    assert (entry["status"], entry["accepted_because"]) == ("accepted", ["stored by the first release"])


def test_an_accepted_change_passes_until_it_is_edited_again(changed):
    base = changed.git("rev-parse", "HEAD").strip()
    first = changed.accept("a.dft", 'née "x"\nsecond line')
    changed.commit({"a.dft": "// reviewed\r\n" + model("or").replace("\n", "\r\n")})
    [entry] = changed.gate(base=base, exit_code=0)["models"]
    assert (entry["status"], entry["accepted_because"]) == ("accepted", ['née "x"\nsecond line'])
    assert entry["cut_sequences"]["new_single_points"] == ["A", "B"]
    changed.write({"a.dft": model("or", rate=0.2)})
    assert changed.statuses(base=base, exit_code=1) == {"a.dft": "different"}
    assert changed.accept("a.dft", base=base)["replaced"] == [first["file"]]
    assert not Path(first["file"]).exists()
    assert changed.statuses(base=base, exit_code=0) == {"a.dft": "accepted"}


def test_an_acceptance_is_tied_to_the_old_content_too(changed):
    record = changed.accept("a.dft")["file"]
    changed.write({"a.dft": model("and", rate=0.5)})
    changed.git("commit", "--all", "--message=the base moves on")
    changed.write({"a.dft": model("or")})
    assert Path(record).exists()
    assert changed.statuses(exit_code=1) == {"a.dft": "different"}


def test_an_acceptance_is_for_one_file(repo):
    repo.commit({"a.dft": model(), "twin.dft": model()})
    repo.write({"a.dft": model("or"), "twin.dft": model("or")})
    repo.accept("a.dft")
    assert repo.statuses(exit_code=1) == {"a.dft": "accepted", "twin.dft": "different"}


def test_acceptances_of_several_commits_add_up(changed):
    base = changed.git("rev-parse", "HEAD").strip()
    changed.accept("a.dft", "first")
    changed.commit()
    changed.write({"a.dft": model("or", rate=0.2)})
    changed.accept("a.dft", "second")
    assert changed.gate(base=base, exit_code=0)["models"][0]["accepted_because"] == ["first", "second"]


def test_a_merged_acceptance_does_not_excuse_the_same_change_later(repo):
    repo.commit({"a.dft": model()})
    repo.write({"a.dft": None})
    repo.accept("a.dft")
    assert repo.statuses(exit_code=0) == {"a.dft": "accepted"}
    repo.commit({"a.dft": model()})
    repo.write({"a.dft": None})
    assert repo.statuses(exit_code=1) == {"a.dft": "removed"}
    repo.accept("a.dft")
    assert repo.statuses(exit_code=0) == {"a.dft": "accepted"}


def test_acceptances_on_two_branches_merge_without_conflict(repo):
    base = repo.commit({"a.dft": model(), "b.dft": model()})
    for name in "ab":
        repo.git("switch", "--create", name, base)
        repo.write({f"{name}.dft": model("or")})
        repo.accept(f"{name}.dft")
        repo.commit()
    repo.git("merge", "a", "--no-edit")
    assert repo.statuses(base=base, exit_code=0) == {"a.dft": "accepted", "b.dft": "accepted"}


@pytest.mark.parametrize("broken", ["toplevel T;", "", b"\0\1\2"])
def test_the_repair_of_an_invalid_model_needs_an_acceptance(repo, broken):
    repo.commit({"a.dft": broken})
    repo.write({"a.dft": model()})
    assert repo.statuses(exit_code=3) == {"a.dft": "unknown"}
    repo.accept("a.dft")
    assert repo.statuses(exit_code=0) == {"a.dft": "accepted"}


@pytest.mark.parametrize(
    ("files", "path", "complaint"),
    [
        ({"b.dft": "toplevel T;"}, "b.dft", "is not defined"),
        ({"new.dft": model()}, "new.dft", "needs no acceptance"),
        ({"b.dft": "// note\n" + model()}, "b.dft", "needs no acceptance"),
        ({}, "b.dft", "not a model that has changed"),
        ({}, ".", "not a model that has changed"),
        ({}, "typo.dft", "there is no model here"),
        ({".gitignore": ".d*"}, "a.dft", "git ignores this file"),
    ],
)
def test_nothing_is_recorded_unless_everything_can_be(repo, files, path, complaint):
    repo.commit({"a.dft": model(), "b.dft": model()})
    repo.write({"a.dft": model("or"), **files})
    assert complaint in repo.refusal("accept", "a.dft", path, "--base", "HEAD", "--reason", "why")
    assert not Path(".dftcheck").exists()


def test_a_reason_is_needed(changed):
    assert "say why" in changed.refusal("accept", "a.dft", "--base", "HEAD", "--reason", " ")


@pytest.mark.parametrize(
    ("edit", "complaint"),
    [
        ({"version": 3}, "upgrade dftcheck"),
        ({"version": 2}, '"by" is missing'),
        ({"version": True}, "no valid version"),
        ({"reason": ""}, '"reason" holds no text'),
        ({"after": "sha256:abc"}, "not a fingerprint"),
        ({"expires": "never"}, '"expires" is unknown'),
        ("<<<<<<< HEAD", "x.json:1:1: this acceptance is not valid JSON"),
        ("[]", "no valid version"),
        ('{"version": 1}', "is missing"),
    ],
)
def test_a_bad_acceptance_file_stops_the_gate(changed, edit, complaint):
    text = edit if isinstance(edit, str) else json.dumps(json.loads(STORED) | edit)
    changed.write({".dftcheck/accepted/x.json": text})
    assert complaint in changed.refusal("gate", "--base", "HEAD")
