import gc
import shutil
import subprocess

import pytest

from dftcheck.formats.detection import is_model
from dftcheck.formats.loading import load_model, load_together
from dftcheck.formats.text import capacity
from dftcheck.formats.writing import SUFFIXES, tree_text
from dftcheck.model.algebra import Algebra
from dftcheck.model.distributions import Exponential
from dftcheck.runtime.budget import time_limit
from dftcheck.runtime.errors import InputError, OutOfTime
from tests.formats.reading import CLEAN, changed, error, meaning, read
from tests.support.models import INPUTS

WITH_RATES = [suffix for suffix in SUFFIXES if suffix != ".ftp"]
TEXTS = {suffix: tree_text(read(CLEAN), suffix).text for suffix in WITH_RATES}
DEPTH = 3000  # three times Python's recursion limit


def refusal(*specs, **values):
    with pytest.raises(InputError) as caught:
        load_together(list(map(str, specs)), values)
    return " ".join(f"{problem} | {problem.hint}" for problem in caught.value.problems)


@pytest.mark.parametrize("suffix", WITH_RATES)
def test_standard_input_may_be_in_any_format(suffix, run):
    result = run("convert", "-", "--to", "dft", "-o", "-", stdin=TEXTS[suffix].encode("utf-16"))
    assert (result.exit_code, result.stdout) == (0, TEXTS[".dft"])


@pytest.mark.parametrize(
    "text", ["toplevel A;", "toplevel A + B;", '// or\nlet rate = "A or B"; toplevel rate;', "law l: prob = prob;"]
)
def test_algebra_is_known_without_a_suffix(text):
    assert isinstance(read(text, "<stdin>"), Algebra)


def test_broken_galileo_is_known_without_a_suffix():
    assert '"B" is not defined' in error("toplevel A; A or B;", "<stdin>")
    assert "a title" in error("My model\n" + CLEAN, "model.txt")


def test_a_wrong_suffix_is_named():
    assert error(TEXTS[".json"], "test.dft").endswith("end its name with .json")
    assert error(CLEAN, "test.XML").endswith("end its name with .dft")


def test_paths_that_hold_no_model(tmp_path):
    (tmp_path / "pump.dft").write_text(CLEAN)
    assert "this is a directory" in refusal(tmp_path)
    assert refusal(tmp_path / "pmup.dft").endswith('there is no such file | did you mean "pump.dft"?')
    assert "there is no such file" in refusal(tmp_path / "no" / "a:b.dft")
    assert "cannot be read" in refusal(tmp_path / ("a" * 5000))
    assert "cannot be the name of a file" in refusal("a\0b")
    assert "path is empty" in refusal("")
    assert "only once" in refusal("-", "-")


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_revision_is_read_from_git_unless_a_file_has_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pump.json").write_text(TEXTS[".json"])
    for command in ("init", "add .", "-c user.name=t -c user.email=t@example.com -c commit.gpgsign=false commit -m m"):
        subprocess.run(["git", *command.split()], check=True, capture_output=True)
    (tmp_path / "pump.json").unlink()
    assert meaning(load_model("HEAD:pump.json")) == meaning(read(CLEAN))
    (tmp_path / "HEAD:pump.json").write_text(changed(TEXTS[".json"], "Top", "OnDisk"))
    assert load_model("HEAD:pump.json").top == "OnDisk"


def test_a_value_must_be_for_a_parameter_of_one_of_the_models(run):
    with_x, without = INPUTS / "parameters.dft", INPUTS / "pand.dft"
    models = load_together([str(with_x), str(without)], {"x": 0.25})
    assert models[0].events["Main pump"].distribution == Exponential(1)
    assert refusal(with_x, without, x=0.25, X=1).endswith('no model declares such a parameter | did you mean "x"?')
    assert run("analyze", without, "--set", "x=1").exit_code == 2


def test_the_errors_of_both_models_are_shown():
    message = refusal(INPUTS / "cycle.dft", INPUTS / "negative_rate.dft")
    assert "cycle.dft:2" in message
    assert "negative_rate.dft:2" in message


@pytest.mark.parametrize("suffix", [".json", ".xml"])
def test_a_broken_model_is_still_a_model(suffix):
    text = TEXTS[suffix]
    for data in (text.encode("utf-16"), text[: len(text) // 2].encode(), text[len(text) // 4 :].encode()):
        assert is_model(f"a{suffix}", data)


@pytest.mark.parametrize(
    ("path", "data"),
    [
        ("package.json", b'{"terser": {"toplevel": true}, "nodes": []}'),
        ("graph.json", b'{"nodes": [{"data": {"id": "a", "type": "or"}}]}'),
        ("pom.xml", b"<project><gate/></project>"),
        ("notes.txt", CLEAN.encode()),
    ],
)
def test_other_files_are_no_models(path, data):
    assert not is_model(path, data)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.dft").open("wb") as file:
        file.truncate(capacity.MOST_BYTES * 10)
    assert "larger than the limit of 100 MB" in refusal(tmp_path / "huge.dft")


@pytest.mark.parametrize("suffix", WITH_RATES)
def test_the_element_limit_is_exact(suffix, monkeypatch):
    monkeypatch.setattr(capacity, "MOST_ELEMENTS", 3)
    assert len(read(TEXTS[suffix] + ("// ;;;" if suffix == ".dft" else ""), f"a{suffix}").elements) == 3
    monkeypatch.setattr(capacity, "MOST_ELEMENTS", 2)
    assert error(TEXTS[suffix], f"a{suffix}").startswith("the model has 3 elements, and the limit is 2")


@pytest.mark.parametrize(("path", "text"), [*((f"a{s}", t) for s, t in TEXTS.items()), ("a.dfx", "toplevel A;")])
def test_reading_heeds_the_time_limit(path, text):
    with pytest.raises(OutOfTime), time_limit(0):
        read(text, path)
    assert gc.isenabled()


@pytest.mark.parametrize("suffix", WITH_RATES)
def test_a_deep_chain(suffix):
    chain = "".join(f"G{i} or G{i + 1};" for i in range(DEPTH))
    tree = read(f"toplevel G0; {chain} G{DEPTH} lambda=1;")
    assert meaning(read(tree_text(tree, suffix).text, f"a{suffix}")) == meaning(tree)


def test_deep_brackets():
    model = read("toplevel " + "".join(f"A{i} + B . (" for i in range(DEPTH)) + "C" + ")" * DEPTH + ";", "a.dfx")
    assert len(model.terms.variables([model.top])) == DEPTH + 2
    tree = read(changed(CLEAN, "0.5", "(1+" * DEPTH + "0" + ")" * DEPTH))
    assert tree.events["Pump"].distribution == Exponential(DEPTH)


def test_deep_xml():
    pump, half = '<basic-event name="Pump"/>', '<float value="0.5"/>'
    text = changed(TEXTS[".xml"], pump, "<and>" * DEPTH + pump + "</and>" * DEPTH)
    tree = read(changed(text, half, "<neg>" * DEPTH + half + "</neg>" * DEPTH), "a.xml")
    assert (len(tree.gates), tree.events["Pump"].distribution) == (DEPTH + 1, Exponential(0.5))


def test_deep_json_is_refused_cleanly():
    assert "nested too deeply" in error('{"toplevel": 0, "nodes": ' + "[" * 100_000 + "]" * 100_000 + "}", "a.json")
