"""The gate on a plant in many files, in each of which one event has been edited."""

import json
import shlex

from tests.support.plants import saphsolve

POLICY = "version = 2\nmission-time = 1\nmax-rise = 0.05\nmax-fall = 0.2\n"


def plant(pump):
    """Four event trees, each with one sequence at 2 a year × (pump or valve). The valve matters more in each."""
    systems = {"Feed": {"feed": ("or", ["Pump", "Valve"])}}
    return {
        f"T{n}.JSInp": saphsolve(f"T{n}", 2, systems, [["Feed"]], {"Pump": pump, "Valve": valve})
        for n, valve in enumerate([0.001, 0.002, 0.5, 0.6])
    }


def test_one_edit_in_many_files_is_one_finding(repo, tmp_path):
    repo.commit({"dftcheck.toml": POLICY, **plant(0.01)})
    repo.write(plant(0.012))
    reports = {suffix: tmp_path / f"gate.{suffix}" for suffix in ("sarif", "json", "md")}
    result = repo.run("gate", "--base", "HEAD", *(f"--report={path}" for path in reports.values()))
    assert result.exit_code == 1
    assert result.stdout.startswith("FAIL  different  4 files: the same edit in each: to be reviewed in 2, small in 2")
    assert result.stdout.count("0.01 → 0.012") == 1
    # 2 × (4 × 0.01 + 1.103 × 0.99), and the same with 0.012.
    assert "frequency of the 4 sequences that this reaches  2.26394 → 2.27553 per year" in result.stdout
    assert len(json.loads(reports["sarif"].read_text())["runs"][0]["results"]) == 1
    assert reports["md"].read_text("utf-8").count("###") == 1
    assert [model["passed"] for model in json.loads(reports["json"].read_text())["models"]] == [
        False,
        False,
        True,
        True,
    ]
    command = result.stdout.partition("If this is intended: dftcheck ")[2].splitlines()[0]
    assert shlex.split(command)[:4] == ["accept", "T0.JSInp", "T1.JSInp", "--base"]
    assert repo.run(*shlex.split(command.replace("…", "field data"))).exit_code == 0
    assert "accepted in 2, small in 2" in repo.run("gate", "--base", "HEAD").stdout


def test_a_file_with_a_further_edit_stands_alone(repo):
    repo.commit({"dftcheck.toml": POLICY, **plant(0.01)})
    files = plant(0.0101)
    repo.write(files | {"T3.JSInp": files["T3.JSInp"].replace("0.6", "0.06")})
    headlines = [
        line for line in repo.run("gate", "--base", "HEAD").stdout.splitlines() if line[:4] in ("pass", "FAIL")
    ]
    assert [line.split(":")[0] for line in headlines] == ["pass  different  3 files", "FAIL  different  T3.JSInp"]
