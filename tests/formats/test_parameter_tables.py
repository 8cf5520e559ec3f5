"""Included files and tables: as spreadsheets save them, from git, and in the gate."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from dftcheck.formats.loading import load_any_model
from dftcheck.formats.origins import written_figures
from dftcheck.runtime.errors import InputError

MODEL = 'include "data/rates.csv"; toplevel T; T or A B; A lambda=ecu; B lambda=sensor;\n'
TABLE = "name,value,unit,source\necu,4000,FIT,Report 12\nsensor,0.05,FIT,Field returns\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    Path("m.dft").write_text(MODEL)
    Path("data/rates.csv").write_text(TABLE)


def rates(spec="m.dft"):
    return [event.distribution.rate for event in load_any_model(spec).events.values()]


def commit():
    for words in ("init -q -b main", "add .", "-c user.name=t -c user.email=t@example.org commit -qm models"):
        subprocess.run(["git", *words.split()], check=True)


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        "\ufeffName;Value;Unit;Source\r\necu;4000;fit;a, b\r\n;;;\r\nsensor;0,05;Fit;\r\n",
        "sep=;\nFailure rates, 2024;;\n\n;NAME;UNIT;VALUE\n;ecu ; 1/h;4,0E-06\n;sensor;FIT;,05\n",
        "name\tvalue\necu\t4000 FIT\n# a remark\nsensor\t0,05FIT\n",
        '"name","value","unit","source"\n"ecu","4000","FIT","two\nlines"\n"sensor","0,05","FIT","""x"""\n',
        "name;value;unit\necu;4000.000;FIT\nsensor;0.050;FIT\n",
    ],
)
def test_a_table_as_spreadsheets_save_it(table):
    Path("data/rates.csv").write_bytes(table.encode())
    assert rates() == [4e-6, 5e-11]


@pytest.mark.parametrize(
    ("table", "error"),
    [
        (TABLE.replace("0.05", "0,05"), "3:8: a comma cuts the number 0,05 in two"),
        ("name,value,source\necu,1,5\nsensor,1,x\n", "a comma cuts the number 1,5 in two"),
        ("name;value\necu;4.000\nsensor;0,05\n", "2:5: the digits of 4.000 may be grouped"),
        ("name;value\necu;4.000\nsensor;1\n", "may be grouped"),
        (TABLE.replace("4000", '"4,000"'), "may be grouped"),
        ("name;value\necu;4 000\nsensor;1\n", "may be grouped"),
        (TABLE.replace("4000,FIT", "4000,FITs"), '2:10: unknown unit "FITs"'),
        (TABLE.replace("4000", "4000/h"), "has two units"),
        (TABLE.replace("4000", ""), '"ecu" has no value'),
        (TABLE.replace("4000", "90%"), "a percent sign"),
        (TABLE.replace("unit", "untis"), 'unknown column "untis"'),
        (TABLE.replace("Report 12", "Report, 12"), '"12" is in a column that has no name'),
        (TABLE.replace("Report 12", '"Report'), "2:1: this row has a stray quote"),
        (TABLE.replace("ecu", "e c u"), "cannot be the name of a parameter"),
        (TABLE.replace("name", "parameter"), 'no row with the columns "name" and "value"'),
        ("ecu,1\n" + TABLE, "stands above the names of the columns"),
        (TABLE + "ecu,5,FIT,\n", '4:5: the parameter "ecu" has two values'),
    ],
)
def test_a_wrong_table_names_the_cause(table, error):
    Path("data/rates.csv").write_text(table)
    with pytest.raises(InputError, match=re.escape(error)) as raised:
        rates()
    assert [problem.place.source.path for problem in raised.value.problems] == ["data/rates.csv"]


def test_a_row_is_a_figure_with_its_source():
    figure = written_figures(load_any_model("m.dft"))["parameter", "ecu", "value"]
    assert (str(figure.place), figure.written, figure.source) == ("data/rates.csv:2:5", "4000FIT", "Report 12")
    assert figure.elements == ("A",)


def test_statements_come_from_files_at_any_depth_and_once():
    Path("m.dft").write_text('toplevel T; T or A B; include "data/a.dft"; include "data/b.dft";')
    Path("data/a.dft").write_text('include "rates.csv"; A lambda=ecu; include "b.dft";')
    Path("data/b.dft").write_text('B lambda=sensor;\n//dftcheck:label "A" "The unit"\n')
    model = load_any_model("m.dft")
    assert (rates(), model.events["A"].label, str(model.events["B"].place)) == (
        [4e-6, 5e-11],
        "The unit",
        "data/b.dft:1:1",
    )


@pytest.mark.parametrize(
    ("href", "error"),
    [
        ("m.dft", "m.dft includes itself"),
        ("../other.csv", "outside the model's repository or folder"),
        ("/other.csv", "is not a relative path"),
        ("data\\rates.csv", "has a backslash"),
        ("data/rate.csv", "there is no such file"),
    ],
)
def test_what_cannot_be_included(href, error):
    Path("m.dft").write_text(MODEL.replace("data/rates.csv", href))
    with pytest.raises(InputError, match=rf"^m.dft:1:9: .*{re.escape(error)}"):
        rates()


def test_a_model_in_git_reads_the_table_of_its_revision():
    commit()
    Path("data/rates.csv").write_text(TABLE.replace("4000", "1"))
    assert (rates("HEAD:m.dft")[0], rates()[0]) == (4e-6, 1e-9)


def test_the_gate_blames_a_row_once_for_each_model_that_reads_it(run):
    Path("other.dft").write_text('include "data/part.dft"; toplevel T; T and A B;')
    Path("data/part.dft").write_text('include "rates.csv"; A lambda=ecu; B lambda=ecu; G ccf beta=0.1 A B;')
    Path("dftcheck.toml").write_text("version = 2\nmission-time = 8760\nmax-factor = 2\n")
    commit()
    Path("data/rates.csv").write_text(TABLE.replace("4000,FIT", "0.004,/y"))
    result = run("gate", "--base", "main", "--format", "json")
    models = json.loads(result.stdout)["models"]
    assert result.exit_code == 1
    assert [(model["path"], model["passed"]) for model in models] == [("m.dft", False), ("other.dft", False)]
    assert [[(edit["element"], edit["line"]) for edit in model["edits"]] for model in models] == [[("ecu", 2)]] * 2
    assert "ecu: 4000FIT → 0.004/y (in data/rates.csv)" in run("gate", "--base", "main").stdout


def test_a_command_takes_from_the_policy_what_it_would_lack(run):
    Path("data/m.dft").write_text("toplevel A; A lambda=x; param x;")
    assert run("check", "data/m.dft").exit_code == 2
    Path("dftcheck.toml").write_text(
        'parameters = { x = 0.5, unused = 1 }\n[[models]]\npaths = ["p.xml"]\nwith = ["data/*.xml"]\n'
    )
    assert run("check", "data/m.dft").exit_code == 0
    assert json.loads(run("analyze", "data/m.dft", "--format", "json").stdout)["mttf"] == pytest.approx(2)
    assert json.loads(run("analyze", "data/m.dft", "--set", "x=1/h", "--format", "json").stdout)[
        "mttf"
    ] == pytest.approx(1)
    gate = '<define-gate name="T"><or><basic-event name="A"/></or></define-gate>'
    Path("p.xml").write_text(f'<opsa-mef><define-fault-tree name="F">{gate}</define-fault-tree></opsa-mef>')
    event = '<define-basic-event name="A"><float value="0.25"/></define-basic-event>'
    Path("data/a.xml").write_text(f"<opsa-mef><model-data>{event}</model-data></opsa-mef>")
    assert json.loads(run("analyze", "p.xml", "-t", "1y", "--format", "json").stdout)["unreliability"] == [
        {"time": 8760, "value": 0.25}
    ]


def test_units_on_the_command_line_respect_those_of_open_psa(run):
    law = '<exponential><parameter name="x"/><system-mission-time unit="{}"/></exponential>'
    event = f'<define-basic-event name="A">{law}</define-basic-event>'
    rate = '<define-parameter name="x" unit="fit"><float value="1"/></define-parameter>'
    gate = '<define-gate name="T"><or><basic-event name="A"/></or></define-gate>'
    text = f'<opsa-mef><define-fault-tree name="F">{gate}{event}{rate}</define-fault-tree></opsa-mef>'
    Path("p.xml").write_text(text.format("hours"))
    result = run("analyze", "p.xml", "--set", "x=0.5/h", "--mttf", "--format", "json")
    assert json.loads(result.stdout)["mttf"] == pytest.approx(2)
    assert "declares no such unit" in run("analyze", "p.xml", "--set", "x=2d").stderr
    assert "is a time, but this is a rate" in run("analyze", "p.xml", "-t", "5FIT").stderr
    Path("p.xml").write_text(text.format("years"))
    assert "counts its mission time in years" in run("analyze", "p.xml", "-t", "1y").stderr


def test_a_broken_policy_does_not_hide_the_mistakes_of_the_model(run):
    Path("dftcheck.toml").write_text("max-rise = 5%")
    Path("m.dft").write_text("toplevel T;")
    errors = run("analyze", "m.dft").stderr
    assert '"T" is not defined' in errors and "not valid TOML" in errors


def test_the_policy_measures_per_flight_hour_and_gives_values_with_units(run, run_json):
    Path("m.dft").write_text("toplevel A; A lambda=1e-9 test=check; param check = 1h;")
    policy = 'version = 2\nmission-time = 30\nmeasure = "per-flight-hour"\nmax-rise = 0.05\n'
    Path("dftcheck.toml").write_text(policy + 'flight-time = 5\nparameters = { check = "5h" }\n')
    commit()
    Path("dftcheck.toml").write_text(policy + 'flight-time = 5\nparameters = { check = "15h" }\n')
    (model,) = run_json("gate", "--base", "main", exit_code=1)["models"]
    change = model["per_flight_hour"][0]
    assert (change["before"], change["after"]) == pytest.approx((1e-9, 2e-9), rel=1e-6, abs=0)
    Path("dftcheck.toml").write_text(policy)
    assert "per-flight-hour needs a flight-time" in run("gate", "--base", "main").stderr
