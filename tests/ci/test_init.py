import json
import tomllib
from pathlib import Path

import pytest
import yaml

from dftcheck.ci.setup.recipes import Origin, Service, origin_of, recipe
from tests.ci.repositories import model


def test_the_policy_is_strict_and_each_commented_key_is_valid(repo, run_json):
    repo.write({"m/a.dft": model(), "broken.dft": "toplevel", "package.json": "{}", "laws.dfx": "law a: A = A;"})
    document = run_json("init", "-t", "2.5")
    assert (document["models"], document["invalid"]) == (["broken.dft", "m/a.dft"], ["broken.dft"])
    text = Path("dftcheck.toml").read_text()
    strict = {"mission-time": 2.5, "max-rise": 0.05, "max-fall": 0.2, "max-factor": 2, "max-drift": 0.2}
    assert tomllib.loads(text) == {"version": 2, **strict}
    repo.commit()
    repo.gate(exit_code=0)
    lines = (line[2:] if " = " in line or "[[" in line else "" for line in text.splitlines() if line.startswith("# "))
    repo.write({"dftcheck.toml": text + "\n".join(lines)})
    assert ("min-cut-length", "m/a.dft", "passed") in repo.checks(exit_code=1)


@pytest.mark.parametrize(("rate", "time"), [(1e-6, 8760), (0.003, 100), (20, 0.01)])
def test_the_guessed_time_is_one_at_which_a_typical_event_may_still_work(repo, rate, time):
    repo.write({"a.dft": model("or", "A", rate=rate)})
    assert "is a guess" in repo.run("init").stdout
    assert tomllib.loads(Path("dftcheck.toml").read_text())["mission-time"] == time


def test_each_model_gets_its_own_time(repo):
    negating = "toplevel T; T xor A B; A lambda=0.5; B lambda=0.5;"
    repo.write({"a.dft": model("or", "A", rate=1e-6), "b.dft": model("or", "A", rate=1e-7), "c.dft": negating})
    repo.run("init")
    policy = tomllib.loads(Path("dftcheck.toml").read_text("utf-8"))
    assert policy["mission-time"] == 8760
    assert policy["models"] == [{"paths": ["/c.dft"], "mission-time": 1}]
    assert repo.checks(exit_code=0) == []


def test_a_rule_matches_a_file_with_an_awkward_name(repo, monkeypatch):
    repo.write({'m/[é]"*.dft': model("or", "A", rate=1e-6), "m/a.dft": model()})
    monkeypatch.chdir("m")
    repo.run("init")
    [rule] = tomllib.loads(Path("dftcheck.toml").read_text("utf-8"))["models"]
    assert (len(rule["paths"]), rule["mission-time"]) == (1, 8760)
    assert repo.checks(exit_code=0) == []  # so the pattern matches


def open_psa(*definitions):
    return f'<opsa-mef><define-fault-tree name="F">{"".join(definitions)}</define-fault-tree></opsa-mef>'


def gate(name, *events):
    inputs = "".join(f'<event name="{event}"/>' for event in events)
    return f'<define-gate name="{name}"><or>{inputs}</or></define-gate>'


def event(name, value='<float value="0.01"/>'):
    return f'<define-basic-event name="{name}">{value}</define-basic-event>'


def test_the_further_files_of_each_model_are_found(repo, run_json):
    parameter = '<define-parameter name="q"><float value="{}"/></define-parameter>'
    files = {"alone.xml": open_psa(gate("T", "A", "B"), event("A"), event("B"))}
    for site in "north", "south":
        files[f"{site}/plant.xml"] = open_psa(gate("T", "A", "Pumps"))
        files[f"{site}/pumps.xml"] = open_psa(gate("Pumps", "P1", "P2"))
        files[f"{site}/events.xml"] = open_psa(event("A", '<parameter name="q"/>'), event("P1"), event("P2"))
        files[f"{site}/rates.xml"] = open_psa(parameter.format(0.01))
    repo.write(files)
    document = run_json("init", "-t", "1")
    assert (document["models"], document["invalid"]) == (["alone.xml", "north/plant.xml", "south/plant.xml"], [])
    repo.commit()
    repo.write({"south/rates.xml": open_psa(parameter.format(0.1))})
    [entry] = repo.gate(exit_code=1)["models"]
    [edit] = entry["edits"]
    assert (entry["path"], edit["element"], edit["file"]) == ("south/plant.xml", "q", "south/rates.xml")


@pytest.mark.parametrize("policy", [{"sub/dftcheck.toml": ""}, {"pyproject.toml": "[tool.dftcheck]"}])
def test_a_policy_that_holds_here_is_kept(repo, monkeypatch, run_json, policy):
    repo.commit({"sub/a.dft": model(), **policy})
    monkeypatch.chdir("sub")
    assert "overwrites nothing" in repo.refusal("init")
    assert "leave out -t" in repo.refusal("init", "-t", "1", "--ci", "gitlab")
    assert run_json("init", "--ci", "gitlab")["written"] == [".gitlab-ci.yml"]
    assert repo.git("status", "--porcelain") == "?? .gitlab-ci.yml\n"


@pytest.mark.parametrize("service", Service)
def test_a_ci_file_is_written_once_and_then_only_shown(repo, run_json, service):
    written = Path(run_json("init", "--ci", service)["ci"]["path"])
    assert "dftcheck" in json.dumps(yaml.safe_load(written.read_text()))
    last_line = written.read_text().splitlines()[-1]
    written.write_text("mine")
    assert last_line in repo.run("init", "--ci", service).stdout
    assert written.read_text() == "mine"


@pytest.mark.parametrize(
    ("url", "action"),
    [
        ("https://github.com/acme/dftcheck.git", "acme/dftcheck@abc"),
        ("ssh://git@example.org/dftcheck", "YOUR-ORG/dftcheck@abc"),
        ("https://me:secret@github.com/acme/dftcheck", "YOUR-ORG/dftcheck@DFTCHECK-REV"),
        ("file:///home/me/dftcheck", "YOUR-ORG/dftcheck@DFTCHECK-REV"),
    ],
)
def test_ci_gets_dftcheck_from_where_it_was_installed(url, action):
    origin = origin_of(json.dumps({"url": url, "vcs_info": {"commit_id": "abc"}}))
    assert yaml.safe_load(recipe(Service.GITHUB, origin).text)["jobs"]["models"]["steps"][1]["uses"] == action
    assert origin_of('{"url": "file:///a", "dir_info": {}}') == origin_of("") == Origin()


def test_a_time_with_a_unit_is_refused_if_a_model_counts_in_years(repo):
    in_years = """<opsa-mef><define-fault-tree name="F"><define-gate name="T"><basic-event name="A"/></define-gate>
    <define-basic-event name="A"><exponential><float value="0.01"/><system-mission-time unit="years"/></exponential>
    </define-basic-event></define-fault-tree></opsa-mef>"""
    repo.write({"a.xml": in_years})
    refusal = repo.run("init", "-t", "10y")
    assert refusal.exit_code == 2 and "counts its mission time in years" in refusal.stderr
    assert not Path("dftcheck.toml").exists()
    repo.run("init", "-t", "10")
    assert tomllib.loads(Path("dftcheck.toml").read_text())["mission-time"] == 10
