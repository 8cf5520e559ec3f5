"""`dftcheck verify`, and files that are no certificates."""

import json
import random

import pytest

from dftcheck.certificate.claims import Claim, Relation
from tests.certificate.certificates import can_be_verified, certificate, forgery
from tests.certificate.fuzz import check_case, seed_cases
from tests.support.models import EXAMPLES, ROOT, example, tree, write_tree

PAIR = EXAMPLES / "hcas.dft", EXAMPLES / "hcas.reduced.dft"
RELEASED = ROOT / "tests" / "certificate" / "hcas.version1.cert"


def test_a_stored_certificate_still_verifies(run, run_json):
    assert run("verify", RELEASED, *PAIR).stdout.splitlines()[0].endswith("hcas.dft: equivalent")
    assert run_json("verify", RELEASED, *PAIR).items() >= {"holds": True, "claim": "equivalent", "reason": None}.items()


def test_it_does_not_hold_for_a_slip(run, run_json):
    arguments = "verify", RELEASED, PAIR[0], EXAMPLES / "hcas.lost_dormancy.dft"
    assert run(*arguments).stdout.startswith("NOT VERIFIED")
    assert run_json(*arguments, exit_code=1)["holds"] is False


def test_a_weaker_claim_is_named(run, run_json, tmp_path):
    paths = tmp_path / "c", tmp_path / "old.dft", tmp_path / "new.dft"
    models = tree("T and A B"), tree("T and A B C")
    paths[0].write_text(json.dumps(certificate(*models, claim=Claim(Relation.REDUNDANT))))
    for model, path in zip(models, paths[1:], strict=True):
        write_tree(model, path)
    assert "add --safer" in run_json("verify", *paths, exit_code=1)["reason"]
    assert run_json("verify", *paths, "--safer")["claim"] == "safer by redundancy"
    assert "NOT equivalent" in run("verify", *paths, "--safer").stdout


def test_an_expression_and_laws(run, run_json, tmp_path):
    path, laws = tmp_path / "c", "laws/benchmarks.dfx"
    path.write_text(json.dumps(certificate(example("hcas.dft"), example("hcas.dfx"))))
    assert run_json("verify", path, PAIR[0], EXAMPLES / "hcas.dfx")["claim"] == "equivalent, in timing only"
    assert run("verify", path, EXAMPLES / laws).exit_code == 1
    path.write_text(json.dumps(certificate(example(laws), claim=Claim(Relation.LAWS))))
    assert run("verify", path, EXAMPLES / laws).stdout.startswith("VERIFIED  8 laws")
    assert run("verify", path, *PAIR).exit_code == 1


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "c:1:1: this is no certificate, or it is damaged or cut short"),
        (json.dumps(forgery())[:-20].encode(), "damaged or cut short"),
        (b"\xff\xfe\x00", "not UTF-8 text"),
        (b"[" * 100_000, "too deep"),
        (b"9" * 5000, "too long"),
        (b'{"format": 1, "format": 2}', "a key is repeated"),
        (b'{"toplevel": "T"}', "this is no certificate"),
        (json.dumps(forgery() | {"version": 2}).encode(), "not of version 1"),
        (json.dumps(forgery() | {"trusted": True}).encode(), "damaged at its top level"),
        (json.dumps(forgery(lemmas=[[1], [2, True]])).encode(), "damaged at /parts/0/answers/0/lemmas/1/1"),
        (json.dumps(forgery()).replace("equivalent", "better").encode(), "damaged at /claim"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_unreadable_certificate(run, tmp_path, content, message):
    (tmp_path / "c").write_bytes(content)
    result = run("verify", tmp_path / "c", *PAIR)
    assert (result.exit_code, message in result.stderr, result.stdout) == (2, True, "")


def test_a_damaged_certificate_is_not_taken_for_a_model(run, tmp_path):
    (tmp_path / "cut").write_text('{"format": "dftcheck certificate", "vers')
    assert "cannot be mended" in run("verify", tmp_path / "cut", EXAMPLES / "hcas.dft", EXAMPLES / "hcas.dft").stderr


def test_a_certificate_that_is_named_last(run):
    assert "name the certificate first" in run("verify", *PAIR, RELEASED).stderr


def test_a_missing_or_oversized_certificate(run, tmp_path, monkeypatch):
    monkeypatch.setattr("dftcheck.certificate.document.MOST_BYTES", 1000)
    for path, message in (tmp_path / "none", "cannot be read"), (RELEASED, "larger than the limit"):
        result = run("verify", path, *PAIR)
        assert (result.exit_code, message in result.stderr) == (2, True)


def test_the_fuzzers_properties_on_seeded_mutations():
    rng = random.Random(0)
    for case in seed_cases():
        for _ in range(40):
            cut, start = rng.randrange(1, len(case)), rng.randrange(len(case))
            check_case(case[:cut] + case[start : start + rng.randrange(4)] + case[cut + rng.randrange(4) :])


def test_a_false_proof_gets_no_certificate(run, tmp_path, monkeypatch):
    monkeypatch.setattr("dftcheck.proof.trees.coupling.Coupling.suspects", [])
    pair = PAIR[0], EXAMPLES / "hcas.lost_dormancy.dft"
    assert run("prove", *pair).exit_code == 0
    assert run("prove", *pair, "--certificate", tmp_path / "c").exit_code == 3
    assert not (tmp_path / "c").exists()
    assert not can_be_verified(*(example(path.name) for path in pair))
