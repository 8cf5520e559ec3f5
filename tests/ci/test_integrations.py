import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.ci.repositories import model
from tests.support.models import ROOT

STEPS = yaml.safe_load((ROOT / "action.yml").read_text())["runs"]["steps"]


def test_the_hook_judges_what_is_staged(repo):
    [hook] = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    arguments = [*shlex.split(hook["entry"])[1:], *hook["args"]]
    repo.commit({"a.dft": model()})
    repo.write({"a.dft": model("or"), "scratch.dft": "broken"})
    repo.git("add", "a.dft")
    record = repo.accept("a.dft")["file"]
    assert repo.run(*arguments).exit_code == 1
    repo.git("add", record)
    assert repo.run(*arguments).exit_code == 0


def test_the_action_puts_no_expression_into_a_script():
    scripts = [step["run"] for step in STEPS if "run" in step]
    assert len(scripts) == 2
    assert not any("${{" in script for script in scripts)


@pytest.mark.parametrize(
    "event",
    [{"BASE": "origin/main"}, {"GITHUB_BASE_REF": "main"}, {"COMMIT_BEFORE": "{base}"}, {"DEFAULT_BRANCH": "main"}],
)
def test_the_action_finds_the_base_and_passes_its_inputs_as_they_are(repo, tmp_path, event):
    odd = "-a $(b) *.dft"
    base = repo.commit({odd: model(), "other.dft": model()})
    repo.git("update-ref", "refs/remotes/origin/main", base)
    repo.commit({odd: model("or"), "other.dft": "broken"})
    installed = tmp_path / "dftcheck/bin/dftcheck"
    installed.parent.mkdir(parents=True)
    installed.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m dftcheck "$@"\n')
    installed.chmod(0o755)
    variables = dict.fromkeys([*STEPS[-1]["env"], "GITHUB_BASE_REF"], "") | {
        "COMMIT_BEFORE": "0" * 40,
        "PATHS": f"{odd}\n\n",
        "REPORTS": "my gate.xml\ngate.sarif",
        "TIMEOUT": "600",
        "RUNNER_TEMP": str(tmp_path),
        "GITHUB_STEP_SUMMARY": str(tmp_path / "summary"),
        **{name: value.format(base=base) for name, value in event.items()},
    }
    script = ["bash", "-eo", "pipefail", "-c", STEPS[-1]["run"]]
    step = subprocess.run(script, env=os.environ | variables, capture_output=True, text=True)
    assert step.returncode == 1, step.stderr
    assert f"::error file={odd},line=2," in step.stdout
    assert "1 changed model (1 different)" in (tmp_path / "summary").read_text()
    assert Path("my gate.xml").exists() and Path("gate.sarif").exists()
