import ast
import json
import math
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

import dftcheck
from tests.support.models import EXAMPLES, INPUTS, ROOT


def test_every_public_name_exists():
    assert all(getattr(dftcheck, name) for name in dftcheck.__all__)
    assert not hasattr(dftcheck, "time_limit")


def test_no_engine_is_imported_before_it_is_used():
    program = (
        "import sys, dftcheck; dftcheck.load('examples/hcas.dft'); print({'z3', 'numpy', 'oxidd'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True) == "set()\n"


def test_from_a_file_to_every_answer(tmp_path):
    model = dftcheck.load(EXAMPLES / "hcas.dft")
    dftcheck.save(dftcheck.reduce(model).tree, tmp_path / "small.json")
    assert dftcheck.prove(model, tmp_path / "small.json").verdict == "equivalent"
    assert dftcheck.prove(model, EXAMPLES / "hcas.lost_switch.dft").counterexample.order == ("CS",)
    assert dftcheck.analyze(model, [100000]).unreliability[0].value == pytest.approx(0.346001, abs=5e-7)
    assert dftcheck.cut_sequences(model).cut_sets == 5
    assert {law.verdict for law in dftcheck.prove_laws(EXAMPLES / "laws/misprints.dfx")} == {"refuted"}


def test_errors_and_limits():
    with pytest.raises(dftcheck.InputError, match=r"undefined_child.dft:2:18"):
        dftcheck.load(INPUTS / "undefined_child.dft")
    with pytest.raises(dftcheck.InputError, match="needs a tree"):
        dftcheck.analyze(EXAMPLES / "hcas.dfx", [1])
    with pytest.raises(dftcheck.NoAnswer):
        dftcheck.reduce(EXAMPLES / "cpand.dft", timeout=0)
    assert dftcheck.prove(EXAMPLES / "cpand.dft", EXAMPLES / "cpand.dfx", timeout=0).verdict == "unknown"


def test_the_warnings_of_a_path_are_not_lost():
    with pytest.warns(UserWarning, match="has no dorm"):
        dftcheck.analyze(INPUTS / "csp_no_dorm.dft", [1])


def pumps(kind="csp"):
    builder = dftcheck.Builder().gate("Top", "or", "Valve", "Pumps").gate("Pumps", kind, ["Main", "Spare"])
    return builder.event("Valve", prob=0.25).event("Main", 2).event("Spare", rate=2, dorm=0).build("Top")


def test_a_result_is_true_only_if_it_is_proved():
    assert dftcheck.prove(pumps(), pumps("wsp"))
    assert not dftcheck.prove(pumps(), pumps("and"))
    assert not dftcheck.prove(EXAMPLES / "cpand.dft", EXAMPLES / "cpand.dfx", timeout=0)
    assert dftcheck.prove_laws(dftcheck.loads("law a: A + B = B + A;"))
    mixed = dftcheck.prove_laws(dftcheck.loads("law a: A + B = B + A; law b: A + B = A;"))
    assert (bool(mixed), list(map(bool, mixed))) == (False, [True, False])


@pytest.mark.parametrize("name", ["hcas.dft", "hcas.dfx", "station.xml"])
def test_text_is_read_as_its_file_is(name):
    assert dftcheck.prove(dftcheck.loads((EXAMPLES / name).read_text("utf-8")), EXAMPLES / name)
    with pytest.raises(dftcheck.InputError, match="text of a model"):
        dftcheck.load((EXAMPLES / name).read_text("utf-8"))


def test_a_sweep_leaves_the_model_as_it_was():
    model = pumps("and")
    for rate in 0, 0.5, 3:
        changed = dftcheck.with_rates(model, {"Main": rate}, probabilities={"Valve": 0.5})
        both = (1 - math.exp(-rate)) * (1 - math.exp(-2))
        assert dftcheck.analyze(changed, 1).unreliability[0].value == pytest.approx(0.5 + 0.5 * both)
    assert dftcheck.prove(model, pumps("and"))


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: dftcheck.with_rates(pumps(), {"Mian": 1}), 'no basic event "Mian"'),
        (lambda: dftcheck.with_rates(pumps(), {"Main": -1}), "out of range"),
        (lambda: dftcheck.with_rates(pumps(), {"Main": math.nan}), "out of range"),
        (lambda: dftcheck.with_rates(pumps(), {"Main": math.inf}), "too large"),
        (lambda: dftcheck.with_rates(pumps(), {"Valve": 0.1}), "is constant"),
        (lambda: dftcheck.Builder().gate("T", 'or "A"; "B" or', "C"), "not a single word"),
        (lambda: dftcheck.Builder().event('A" lambda=1; "B', 1), "cannot be a name"),
        (lambda: dftcheck.Builder().gate("T", "or", "A").build("T"), '"A"'),
        (lambda: dftcheck.loads("toplevel A; A lambda=1;", {"x": 1}), '"x"'),
        (lambda: dftcheck.analyze(pumps(), "100"), "not a number"),
        (lambda: dftcheck.analyze(EXAMPLES / "station.xml", 1), "tops"),
        (lambda: dftcheck.diff_models(pumps(), pumps(), 1, measure="mttf"), "is one of"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(dftcheck.InputError, match=message):
        mistake()


def test_measures_of_a_repaired_event():
    model = dftcheck.Builder().event("A", 1, repair=3).build("A")
    [row] = dftcheck.analyze(model, 2, unavailability=True, steady_state=True).to_dataframe().to_dict("records")
    assert row == pytest.approx({"time": 2, "unavailability": 0.25 * (1 - math.exp(-8)), "steady_state": 0.25})


def test_tops_and_certificates(tmp_path):
    plant, path = dftcheck.load(EXAMPLES / "station.xml"), tmp_path / "proof"
    for name, tree in dftcheck.tops(plant).items():
        assert dftcheck.prove(tree, dftcheck.load(EXAMPLES / "station.xml", top=name))
    assert not dftcheck.prove(pumps(), pumps("and"), certificate=path)
    assert not path.exists()
    assert dftcheck.prove(pumps(), pumps("wsp"), certificate=path)
    assert dftcheck.verify(path, pumps(), pumps("wsp"))
    assert not dftcheck.verify(path, pumps(), pumps("and"))


def test_results_show_themselves_with_names_as_text():
    old, new = (dftcheck.loads(f'toplevel T; T {k} "<b>" B; "<b>" lambda=1; B lambda=2;') for k in ("or", "and"))
    found = dftcheck.diff_models(old, new, 1)
    assert found.to_dataframe()[["element", "kind"]].values.tolist() == [["T", "gate-type"]]
    for result in dftcheck.prove(old, new), dftcheck.cut_sequences(old), dftcheck.analyze(old, 1, importance=True):
        assert "<b>" in str(result)
        assert "&lt;b&gt;" in result._repr_html_()
        assert len(result.to_dataframe()) > 0
    assert "<polyline" in dftcheck.analyze(old, range(9))._repr_html_()
    assert "<b>" in "".join(ElementTree.fromstring(old._repr_svg_()).itertext())


def test_pandas_is_optional(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        dftcheck.analyze(pumps(), 1).to_dataframe()


def test_the_notebook_runs_and_each_cell_shows_something(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path / "examples")
    cells, names = json.loads((EXAMPLES / "tour.ipynb").read_text("utf-8"))["cells"], {}
    for cell in (ast.parse("".join(cell["source"])) for cell in cells if cell["cell_type"] == "code"):
        last = ast.Expression(cell.body.pop().value)
        exec(compile(cell, "tour", "exec"), names)
        shown = eval(compile(last, "tour", "eval"), names)
        assert (getattr(shown, "_repr_html_", None) or getattr(shown, "_repr_svg_", None) or shown.__bool__)()
    assert names["edits"].edits[0].element == "Pumps"


def test_a_safety_function_is_built_as_its_data_sheet_gives_it():
    builder = dftcheck.Builder().gate("Both", "and", "A", "B").gate("Either", "or", "A", "B")
    for name in "AB":
        builder.event(name, "500 FIT", dc=0.6, test="1y", mttr=8)
    built = builder.gate("G", "ccf", ["A", "B"], beta=0.1, betad=0.05).build("Both", "Either")
    figures = "lambda=5e-7 dc=0.6 test=8760 mttr=8"
    text = f"toplevel Both Either; Both and A B; Either or A B; A {figures}; B {figures};"
    text += "G ccf beta=0.1 betad=0.05 A B;"
    assert dftcheck.prove(built, dftcheck.loads(text))
    both = dftcheck.tops(built)["Both"]
    assert {row.events for row in dftcheck.cut_sequences(both).rows} == {("G (common cause)",), ("A", "B")}
    assert dftcheck.cut_sequences(both, time=100).cut_sets == 6
    with pytest.raises(dftcheck.InputError, match='the parts of "A"'):
        dftcheck.with_rates(built, {"A": 1e-6})
    with pytest.raises(dftcheck.InputError, match="not a number"):
        builder.event("C", "1; D lambda=1")


def test_a_sweep_finds_where_the_measure_crosses_a_limit():
    model = dftcheck.loads("param x = 1; toplevel A; A lambda=x;")
    found = dftcheck.sweep(model, "x", 0.1, 2, time=1, limit=0.5, points=3)
    assert [step.measure for step in found.steps] == pytest.approx([-math.expm1(-x) for x in (0.1, 1.05, 2)])
    assert found.crossings[0].value == pytest.approx(math.log(2), rel=1e-5)
    assert "0.693147" in str(found)
    assert dftcheck.sweep(model, "x", 2, 4, measure="mttf", points=2).steps[1].measure == pytest.approx(0.25)
    with pytest.raises(dftcheck.InputError, match="no parameters"):
        dftcheck.sweep(dftcheck.with_rates(model, {"A": 2}), "x", 1, 2, time=1)
    with pytest.raises(dftcheck.InputError):
        dftcheck.sweep(model, "y", 1, 2, time=1)


def test_a_plant_is_the_sum_of_its_sequences():
    paths = sorted((EXAMPLES / "reactor").glob("*.JSInp"))
    models = [dftcheck.loads(path.read_bytes()) for path in paths]
    sequences = [dftcheck.tops(model)[name] for model in models for name in model.counted_sequences]
    expected = sum(dftcheck.analyze(tree).frequency[0].value for tree in sequences)
    from_files, from_text = (dftcheck.analyze_plant(given, importance=True) for given in (paths, models))
    assert from_files.in_all.frequency[0].value == pytest.approx(expected)
    assert from_text.in_all.importance == from_files.in_all.importance != ()
    assert "per year in all" in str(from_files)
    assert from_files.to_dataframe()["frequency"][0] == pytest.approx(expected)
    for wrong, message in ([paths[0], paths[0]], "twice"), (EXAMPLES / "hcas.dft", "no sequence"):
        with pytest.raises(dftcheck.InputError, match=message):
            dftcheck.analyze_plant(wrong, 1)


def test_the_leading_cut_sets_of_a_plant_are_those_of_the_command(run_json):
    paths = sorted((EXAMPLES / "reactor").glob("*.JSInp"))
    found, printed = dftcheck.leading_cut_sets(paths, limit=3), run_json("cutseq", *paths, "--limit", 3)
    assert [[own.initiator, *own.events] for own in found.cut_sets] == [row["events"] for row in printed["rows"]]
    assert (found.total, found.floor, found.per) == (printed["total"], printed["others_at_most"], "year")
    assert "3 leading cut sets" in str(found)
    assert list(found.to_dataframe()["share"]) == [row["share"] for row in printed["rows"]]
    for wrong, message in (paths * 2, "twice"), ([], "no model"), (EXAMPLES / "hcas.dft", "static logic"):
        with pytest.raises(dftcheck.InputError, match=message):
            dftcheck.leading_cut_sets(wrong)


def test_the_findings_of_an_audit():
    audit = dftcheck.diff_models(EXAMPLES / "cooling.JSInp", EXAMPLES / "cooling.converted.xml")
    assert audit.is_audit and [len(finding.edits) for finding in audit.findings] == [1, 2, 1]
    assert audit.findings[1].title == "2 gates have lost an input" and "FEEDLOSS.3" in audit.findings[1].tops


def test_the_requirements_of_a_repository(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subprocess.run(["git", "init", "--quiet"], check=True)
    (tmp_path / "m.dft").write_text("param p = 0.5; toplevel T; T and A B; A prob=p; B prob=0.1;")
    with pytest.raises(dftcheck.InputError, match="no requirement"):
        dftcheck.check_requirements()
    requirement = '[[requirements]]\nname = "R"\npath = "m.dft"\nmeasure = "unavailability"\nmax = 0.02\n'
    (tmp_path / "dftcheck.toml").write_text(f"version = 2\n{requirement}")
    (missed,), (met,) = dftcheck.check_requirements(), dftcheck.check_requirements("m.dft", parameters={"p": 0.1})
    assert (missed.name, missed.top, missed.limit, missed.verdict, met.verdict) == ("R", "T", 0.02, "failed", "passed")
    assert (missed.figure.value, missed.margin, met.margin) == pytest.approx((0.05, 0.4, 2))
