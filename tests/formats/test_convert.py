import pytest

from dftcheck.formats.caveats import Written
from dftcheck.formats.loading import load_model
from dftcheck.model.distributions import Exponential
from tests.formats.reading import CLEAN, changed, meaning, read
from tests.support.models import EXAMPLES, INPUTS


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.dft").write_text(CLEAN)


def test_through_every_format_and_back(run):
    for source, target in (("a.dft", "b.json"), ("b.json", "c.xml"), ("c.xml", "d.dft")):
        result = run("convert", source, "-o", target)
        assert (result.exit_code, result.stderr) == (0, "")
        assert f"proved equivalent to {source}" in result.stdout
    assert meaning(load_model("d.dft")) == meaning(read(CLEAN))


@pytest.mark.parametrize("name", ["ahrs", "cpand", "hcas", "hecs", "mcs"])
def test_the_examples(name, run_json):
    document = run_json("convert", EXAMPLES / f"{name}.dft", "-o", "out.json")
    assert document == {"output": "out.json", "format": "json", "verdict": "equivalent"}


def test_a_parameter_becomes_its_value_with_a_warning(run):
    result = run("convert", INPUTS / "parameters.dft", "--set", "x=0.25", "-o", "out.json")
    assert 'the parameter "x" is left out' in result.stderr
    assert load_model("out.json").events["Main pump"].distribution == Exponential(1)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((EXAMPLES / "hcas.dft", "-o", "out.xml"), "Open-PSA cannot hold"),
        ((EXAMPLES / "hcas.dfx", "-o", "out.dft"), "convert needs a tree"),
        (("a.dft", "-o", "out.dfx"), "does not tell a format"),
        (("a.dft", "-o", "out.dft", "--to", "json"), "contradicts"),
        (("a.dft", "-o", "-"), "needs --to"),
        (("a.dft", "-o", "-", "--to", "dft", "--format", "json"), "cannot go with it"),
        (("a.dft", "-o", "./a.dft"), "model that is being read"),
        (("a.dft", "-o", "nowhere/out.json"), "cannot be written"),
    ],
)
def test_a_refusal_writes_nothing(arguments, expected, run, tmp_path):
    result = run("convert", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert expected in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == [CLEAN]


@pytest.mark.parametrize(("old", "new"), [(" or ", " and "), ("0.5", "0.6"), (";", "")])
def test_a_faulty_writer_is_caught_before_anything_is_written(old, new, run, tmp_path, monkeypatch):
    monkeypatch.setattr("dftcheck.cli.commands.convert.tree_text", lambda *_: Written(changed(CLEAN, old, new)))
    assert run("convert", "a.dft", "-o", "out.dft").exit_code == 3
    assert not (tmp_path / "out.dft").exists()


def test_top_takes_a_part_out(run):
    assert run("convert", INPUTS / "inspected.dft", "--top", "Pumps", "-o", "part.dft").exit_code == 0
    part = load_model("part.dft")
    assert ([e.name for e in part.elements], part.maintained) == (["Pumps", "Main", "Spare"], {"Main", "Spare"})
    assert "Motor" not in run("draw", INPUTS / "inspected.dft", "--top", "Pumps", "-o", "-").stdout


def test_a_plant_keeps_its_tops_and_its_house_events(run):
    assert run("convert", EXAMPLES / "station.xml", "-o", "plant.xml").exit_code == 0
    assert run("convert", "plant.xml", "--top", "Flood", "--set", "Overhaul=true", "-o", "flood.xml").exit_code == 0
    assert load_model("flood.xml").events["Overhaul"].distribution.probability == 1


def test_a_further_file_is_not_overwritten(run):
    result = run("convert", EXAMPLES / "station.xml", "--with", "a.dft", "-o", "a.dft")
    assert (result.exit_code, "this is a model that is being read" in result.stderr) == (2, True)
