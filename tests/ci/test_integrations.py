import json
import os
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from tests.ci.repositories import Repo, model
from tests.support.models import ROOT

STEPS = yaml.safe_load((ROOT / "action.yml").read_text())["runs"]["steps"]
GONE = "ab" * 20


def run_action(tmp_path, variables):
    installed = tmp_path / "dftcheck/bin/dftcheck"
    installed.parent.mkdir(parents=True)
    installed.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m dftcheck "$@"\n')
    installed.chmod(0o755)
    defaults = dict.fromkeys([*STEPS[-1]["env"], "GITHUB_BASE_REF", "GITHUB_REF"], "") | {
        "PYTHON": sys.executable,
        "RUNNER_TEMP": str(tmp_path),
        "GITHUB_STEP_SUMMARY": str(tmp_path / "summary"),
    }
    script = ["bash", "-eo", "pipefail", "-c", STEPS[-1]["run"]]
    return subprocess.run(script, env=os.environ | defaults | variables, capture_output=True, text=True)


def test_the_action_puts_no_expression_into_a_script():
    scripts = [step["run"] for step in STEPS if "run" in step]
    assert len(scripts) == 2
    assert not any("${{" in script for script in scripts)


@pytest.mark.parametrize(
    "event",
    [
        {"BASE": "origin/main"},
        {"GITHUB_BASE_REF": "main"},
        {"COMMIT_BEFORE": "{base}"},
        {"DEFAULT_BRANCH": "main"},
        {"COMMIT_BEFORE": GONE, "DEFAULT_BRANCH": "main", "GITHUB_REF": "refs/heads/topic"},
    ],
)
def test_the_action_finds_the_base_and_passes_its_inputs_as_they_are(repo, tmp_path, event):
    odd = "-a $(b) *.dft"
    base = repo.commit({odd: model(), "other.dft": model()})
    repo.git("update-ref", "refs/remotes/origin/main", base)
    repo.commit({odd: model("or"), "other.dft": "broken"})
    variables = {
        "COMMIT_BEFORE": "0" * 40,
        "PATHS": f"{odd}\n\n",
        "REPORTS": "my gate.xml\ngate.sarif",
        "TIMEOUT": "600",
        **{name: value.format(base=base) for name, value in event.items()},
    }
    step = run_action(tmp_path, variables)
    assert step.returncode == 1, step.stderr
    assert f"::error file={odd},line=2," in step.stdout
    assert "1 changed model (1 different)" in (tmp_path / "summary").read_text()
    assert Path("my gate.xml").exists() and Path("gate.sarif").exists()


@pytest.mark.parametrize(("server_has_it", "exit_code"), [(True, 1), (False, 2)])
def test_a_force_push_to_the_default_branch_never_passes_unjudged(
    repo, tmp_path, monkeypatch, server_has_it, exit_code
):
    repo.commit({"a.dft": model()})
    before = repo.commit({"notes.txt": "first"})
    repo.git("reset", "--hard", "HEAD~1")
    repo.commit({"a.dft": model("or")})
    clone = Repo(tmp_path / "clone", repo.run)
    repo.git("clone", repo.root.as_uri(), clone.root)
    monkeypatch.chdir(clone.root)
    push = {
        "COMMIT_BEFORE": before if server_has_it else GONE,
        "DEFAULT_BRANCH": "main",
        "GITHUB_REF": "refs/heads/main",
    }
    assert run_action(tmp_path, push).returncode == exit_code


def test_a_run_that_ends_undecided_was_still_executed(repo):
    repo.commit({"a.dft": "broken"})
    repo.write({"a.dft": model()})
    repo.gate("--report=a.sarif", exit_code=3)
    [run] = json.loads(Path("a.sarif").read_text())["runs"]
    assert (run["invocations"][0]["executionSuccessful"], run["results"][0]["level"]) == (True, "error")


def test_junit_has_a_test_when_nothing_has_changed(repo):
    repo.gate("--report=a.xml", exit_code=0)
    [suite] = ElementTree.parse("a.xml").getroot()
    assert (suite.get("tests"), suite.get("failures"), [case.tag for case in suite]) == ("1", "0", ["testcase"])


def test_a_report_is_utf_8_under_any_locale(repo):
    repo.write({"Ωé.dft": model()})
    command = [sys.executable, "-m", "dftcheck", "gate", "--base=HEAD", "--format=junit"]
    printed = subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True).stdout
    assert ElementTree.fromstring(printed)[0][0].get("name") == "Ωé.dft"


@pytest.mark.parametrize("reason", ["…", "...", " ", "TEXT"])
def test_a_placeholder_is_no_reason(repo, reason):
    repo.commit({"a.dft": model()})
    repo.write({"a.dft": model("or")})
    assert "in your own words" in repo.refusal("accept", "a.dft", "--base=HEAD", "--reason", reason)


def test_the_warnings_of_a_model_reach_sarif_and_junit(repo):
    repo.commit({"a.dft": model("or")})
    repo.write({"a.dft": model("and")})
    repo.gate("--report=a.sarif", "--report=a.xml", exit_code=0)
    [run] = json.loads(Path("a.sarif").read_text())["runs"]
    rules = [rule["id"] for rule in run["tool"]["driver"]["rules"]]
    found = [(rules[result["ruleIndex"]], result["level"]) for result in run["results"]]
    assert found == [("safer", "note"), ("safer-by-logic", "warning"), ("version-2", "warning")]
    assert "[safer-by-logic]" in Path("a.xml").read_text()


def test_what_passes_by_a_proof_gets_a_certificate_that_verify_accepts(repo):
    paths = ("m/same.dft", "safer.dft", "renamed.dft", "worse.dft")
    repo.commit(dict.fromkeys(paths, model()) | {"dftcheck.toml": "match-events = true"})
    edits = (model("and", "B", "A"), model("and", "A", "B", "C"), model("and", "A", "Z"), model("or"))
    repo.write(dict(zip(paths, edits, strict=True)))
    repo.gate("--certificates=proofs", exit_code=1)
    for path, options in zip(paths, ([], ["--safer"], ["--match-events"]), strict=False):
        assert repo.run("verify", f"proofs/{path}.cert", f"HEAD:{path}", path, *options).exit_code == 0
        assert repo.run("verify", f"proofs/{path}.cert", f"HEAD:{path}", "worse.dft", *options).exit_code == 1
    assert not Path("proofs/worse.dft.cert").exists()
