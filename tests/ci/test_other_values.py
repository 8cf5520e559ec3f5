"""Edits that change nothing at the policy's parameter values, and do at others."""

import json

import pytest

from tests.ci.history.projects import POLICY, judged
from tests.formats.plants import FTAP

TREE = "toplevel T; T or A B; A lambda=x; B lambda=2e-5;\n"


def storm_json(rate="x"):
    nodes = [
        {"id": "0", "name": "T", "type": "or", "children": ["1", "2"]},
        {"id": "1", "name": "A", "type": "be", "rate": rate, "dorm": "1"},
        {"id": "2", "name": "B", "type": "be", "rate": "2e-5", "dorm": "1"},
    ]
    return json.dumps({"toplevel": "0", "parameters": {"x": "1e-5"}, "nodes": [{"data": data} for data in nodes]})


def replace_in(repo, files, old, new):
    repo.write({path: (repo.root / path).read_text().replace(old, new) for path in files})


@pytest.mark.parametrize(
    ("files", "default", "other_edit"),
    [
        ({"a.dft": 'include "a.csv";' + TREE, "a.csv": "name,value\nx,1e-5\n"}, ("1e-5", "1e-8"), ("2e-5", "9e-5")),
        ({"a.dft": 'include "a.inc";' + TREE, "a.inc": "param x=1e-5;"}, ("1e-5", "1e-8"), ("2e-5", "9e-5")),
        ({"a.json": storm_json()}, ("1e-5", "1e-8"), ("2e-5", "9e-5")),
        ({"a.ftp": FTAP.replace("IMPORT", "FALSE VALVE\nIMPORT")}, ("FALSE", "TRUE"), ("2.5E", "9.5E")),
    ],
    ids=["table", "include", "json", "flag"],
)
def test_an_overridden_default_is_part_of_what_is_accepted(repo, files, default, other_edit):
    first = repo.commit({"dftcheck.toml": POLICY + "parameters = { x = 3e-5, VALVE = 0 }\n", **files})
    model = next(iter(files))
    replace_in(repo, files, *other_edit)
    repo.accept(model)
    replace_in(repo, files, *default)
    repo.gate(exit_code=1)
    repo.write(files)
    replace_in(repo, files, *default)
    repo.accept(model)
    assert repo.statuses(base=first, exit_code=0) == {model: "accepted"}


def test_an_overridden_default_cannot_drift(repo):
    def at(rate):
        return {"a.dft": f"param x={rate}e-6;\n{TREE}"}

    repo.commit({"dftcheck.toml": POLICY + "parameters = { x = 3e-5 }\n", **at(1000)})
    repo.commit(at(1040))
    assert judged(repo, at(1080), exit_code=0)["passed"]
    repo.commit()
    assert "at the edited defaults" in judged(repo, at(1120), exit_code=1)["message"]
    repo.commit()
    repo.accept("a.dft")
    repo.commit()
    assert judged(repo, at(1130), exit_code=0)["passed"]


REQUIREMENT = '[[requirements]]\nname = "Hot"\npath = "a.*"\nmeasure = "unreliability"\nmax = 1\nset = { x = 1e-3 }\n'
GALILEO = "param x=1e-5;\n" + TREE


@pytest.mark.parametrize(
    ("path", "old", "new"),
    [("a.dft", GALILEO, GALILEO.replace("lambda=x", "lambda=1e-5")), ("a.json", storm_json(), storm_json("1e-5"))],
    ids=["galileo", "json"],
)
def test_a_change_is_reviewed_at_the_values_that_a_requirement_sets(repo, path, old, new):
    repo.commit({"dftcheck.toml": POLICY + REQUIREMENT, path: old})
    assert judged(repo, {path: old.replace("2e-5", "2.02e-5")}, exit_code=0)["passed"]
    entry = judged(repo, {path: new}, exit_code=1)
    assert "these figures are at x=0.001, as the requirement Hot sets it" in entry["notes"]
    repo.accept(path)
    repo.gate(exit_code=0)


def test_a_parameter_may_come_with_the_requirement_that_sets_it(repo):
    repo.commit({"dftcheck.toml": POLICY, "a.dft": TREE.replace("=x", "=1e-5")})
    assert judged(repo, {"dftcheck.toml": POLICY + REQUIREMENT, "a.dft": GALILEO}, exit_code=0)["passed"]


SWITCHED = """param outA=0; param outB=0; toplevel T; T and GA GB; GA or A HA; GB or B HB;
HA prob=outA; HB prob=outB; A lambda=1e-3; B lambda=2e-3;"""


@pytest.mark.parametrize(
    ("old", "new", "exit_code"), [("prob=outB", "prob=outA", 1), ("prob=outB", "prob=0", 1), ("outB", "repairB", 0)]
)
def test_a_switch_keeps_its_parameter(repo, old, new, exit_code):
    repo.commit({"dftcheck.toml": POLICY, "a.dft": SWITCHED})
    edits = judged(repo, {"a.dft": SWITCHED.replace(old, new)}, exit_code=exit_code)["edits"]
    assert [edit["summary"] for edit in edits] == ["HB is no longer switched by the parameter outB"] * exit_code
