import csv
import json
import math
import os
import pty
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.support.models import EXAMPLES

HCAS = EXAMPLES / "hcas.dft"
PAND = "toplevel T;\nT pand A B;\nA lambda=1;\nB lambda=1;\n"


@pytest.fixture
def model(tmp_path):
    def write(text):
        path = tmp_path / "model.dft"
        path.write_text(text)
        return path

    return write


def test_text_shows_the_values_and_the_work(run):
    result = run("analyze", HCAS, "-t", 100000, "--mttf", "--verbose")
    assert result.exit_code == 0
    for expected in ("100000  0.346001", "MTTF  180210", "states", "uniformisation", "relative error below"):
        assert expected in result.stdout


def test_json_keeps_its_promised_keys(run_json, model):
    found = run_json("analyze", model(PAND), "-t", 1, "--mttf")
    assert found["unreliability"] == [{"time": 1, "value": pytest.approx(math.expm1(-1) ** 2 / 2)}]
    assert (found["mttf"], found["eventual_failure"], found["states"]) == ("inf", 0.5, 4)


def test_without_a_time_it_gives_the_mttf(run, model):
    assert "inf: the top may never fail; the probability that it does is 0.5" in run("analyze", model(PAND)).stdout


def test_the_plain_chain_can_be_asked_for(run_json):
    fast, plain = (run_json("analyze", HCAS, "-t", 1000, *flag) for flag in ([], ["--plain"]))
    assert (fast["method"], plain["method"]) == ("clusters", "plain")
    assert fast["states"] < plain["states"]
    assert fast["unreliability"][0]["value"] == pytest.approx(plain["unreliability"][0]["value"], rel=1e-12)


def test_parameters_reach_the_rates(run_json, model):
    path = model("param x;\ntoplevel A;\nA lambda=100*x;\n")
    assert run_json("analyze", path, "--set", "x=0.02")["mttf"] == pytest.approx(0.5)


def test_a_curve_as_csv(run, model):
    result = run("analyze", model(PAND), "-t", 2, "-t", 0.5, "--points", 3, "--format", "csv")
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert [float(row["time"]) for row in rows] == [0, 0.5, 1, 2]
    assert float(rows[-1]["unreliability"]) == pytest.approx(math.expm1(-2) ** 2 / 2)


def test_importance_in_each_format(run, run_json, model):
    path = model('toplevel T;\nT and "=SUM(A1)" B;\n"=SUM(A1)" prob=0.5;\nB prob=0.25;\n')
    arguments = ("analyze", path, "-t", 1, "--importance")
    expected = {"event": "B", "time": 1, "birnbaum": 0.5, "criticality": 1, "raw": 4, "rrw": "inf"}
    assert expected.items() <= run_json(*arguments)["importance"][1].items()
    header, *rows = run(*arguments, "--format", "csv").stdout.splitlines()
    assert header == "time,event,birnbaum,criticality,raw,rrw,fussell_vesely"
    assert "1.0,'=SUM(A1),0.25,1.0,2.0,inf,1.0" in rows
    assert run(*arguments).stdout.splitlines()[7].split()[:5] == ["B", "0.5", "1", "4", "inf"]


def test_plots(run, model, tmp_path):
    path = model(PAND.replace("T", '"$\\x <b>$"'))
    assert run("analyze", path, "-t", 1, "--plot", tmp_path / "curve.svg").exit_code == 0
    assert {"$\\x <b>$", "0.199788"} <= set(ElementTree.parse(tmp_path / "curve.svg").getroot().itertext())
    assert run("analyze", path, "--plot", tmp_path / "curve.PNG").exit_code == 0
    assert (tmp_path / "curve.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_plot_as_pdf(run, tmp_path):
    assert run("analyze", HCAS, "--plot", tmp_path / "curve.pdf").exit_code == 0
    assert (tmp_path / "curve.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([HCAS, "--importance"], "give one with -t"),
        ([HCAS, "-t", 1, "--importance", "--plain"], "gives no importance"),
        ([HCAS, "--mttf", "--format", "csv"], "CSV holds one table"),
        ([HCAS, "--plot", "curve.gif"], ".svg or .png"),
        ([EXAMPLES / "hcas.dfx"], "needs a tree"),
    ],
)
def test_bad_usage(run, arguments, message):
    result = run("analyze", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_past_the_state_limit_there_are_bounds_and_no_value(run):
    arguments = ("analyze", HCAS, "-t", 100000, "--max-states", 3)
    result = run(*arguments, "--format", "json")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["limit"], "unreliability" in found) == (3, "max-states", False)
    assert found["bounds"][0]["lower"] < 0.346001 < found["bounds"][0]["upper"]
    assert f'the cluster of "{found["cluster"]}"' in result.stderr
    assert "at least" in run(*arguments).stdout
    assert run(*arguments, "--format", "csv").stdout.startswith("time,lower,upper\n")


def test_it_warns_where_storm_would_differ(run, model):
    result = run("analyze", model(PAND + "X lambda=1;\nD fdep X B A;\n"), "-t", 1)
    assert (result.exit_code, "[storm-order]" in result.stderr) == (0, True)


def test_a_small_model_imports_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "dftcheck", "analyze", HCAS, "-t", "100000", "--mttf"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in report.splitlines()}
    assert "dftcheck.probability.statespace.exploration" in imported
    assert imported.isdisjoint({"oxidd", "rich", "z3", "vl_convert"})


def test_the_output_does_not_depend_on_the_hash_seed():
    command = [sys.executable, "-m", "dftcheck", "analyze", EXAMPLES / "mcs.dft", "-t", "9", "--importance"]
    runs = (
        subprocess.check_output([*command, "--format", "json"], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert len(set(runs)) == 1


def test_progress_shows_on_a_terminal_until_the_work_is_done():
    script = (
        "from dftcheck.cli.progress import progress_display\n"
        "with progress_display() as report: report('exploring [bold]Pumps'); input()"
    )
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stderr=terminal, env=environment
    ) as job:
        os.close(terminal)
        shown = b""
        while b"exploring [bold]Pumps" not in shown:
            shown += os.read(screen, 1000)
        job.communicate(b"\n")
    os.close(screen)
    assert job.returncode == 0
