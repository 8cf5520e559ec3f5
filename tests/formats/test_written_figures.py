"""Figures as the user wrote them. Changing one must give the model that editing the text gives."""

import pickle
import re
from decimal import Decimal

import pytest

from dftcheck.formats.loading import load_any_model, parse_any_model
from dftcheck.formats.numbers.figure_log import FigureKey
from dftcheck.formats.origins import with_figures, written_figures
from dftcheck.runtime.errors import InputError, Source
from tests.formats.open_psa import TIME, event, gate, model, named, parameter, tag

GALILEO = """toplevel T; param x;
T and S C W; S wsp A B; D pdep=0.25 A B;
A lambda=2*x/(1+3) dorm=0.5; //dftcheck:label "A" "Main pump"
B lambda=x dorm=0.125; W shape=2 rate=7;
C lambda=0.01 phases=4 interval=2 repair=6; I insp100 C;
"""
JSON = """{"toplevel": "0", "nodes": [
{"data": {"id": "0", "name": "T", "type": "vot", "voting": 1, "children": ["1", "2"]}},
{"data": {"id": "1", "name": "A", "type": "be", "dorm": 0.5, "rate": 0.25, "description": "Main pump"}},
{"data": {"id": "2", "name": "B", "type": "be", "distribution": "probability", "prob": 0.125}}]}"""
MEMBERS = tag("members", named("basic-event", "P1"), named("basic-event", "P2"), named("basic-event", "P3"))


def path(state, weight, sequence):
    return tag("path", tag("collect-expression", weight), named("sequence", sequence), state=state)


XML = model(
    gate("T", tag("or", "A", "B", "C", "P1", tag("and", "H", "P2", "P3"))),
    event("A", tag("label", "<![CDATA[Main pump]]>"), tag("exponential", parameter("twice"), TIME)),
    event("B", tag("periodic-test", parameter("base"), 720, 360, TIME)),
    event("C", tag("lognormal-deviate", 0.002, 3, 0.95)),
    parameter("twice", tag("mul", 2, parameter("base"))),
    parameter("base", 0.001),
    parameter("unused", 0.7),
    named("define-house-event", "H"),
    named(
        "define-CCF-group",
        "G",
        MEMBERS,
        tag("distribution", 0.01),
        tag("factors", tag("factor", 0.1), tag("factor", 0.2)),
        model="MGL",
    ),
    named(
        "define-event-tree",
        "Fire",
        named("define-functional-event", "Spray"),
        named("define-sequence", "OK"),
        named("define-sequence", "Loss"),
        tag("initial-state", tag("fork", path("yes", 0.75, "OK"), path("no", 0.25, "Loss"), functional_event="Spray")),
    ),
).replace("><define", ">\n<define")
TEXTS = {"m.dft": GALILEO, "m.json": JSON, "m.xml": XML}


def read(name, text=None, **parameters):
    return parse_any_model(Source(name, text or TEXTS[name]), parameters or {"x": 0.1})


def listed(found):
    return {key[1:]: (float(each.value), sorted(each.elements)) for key, each in written_figures(found).items()}


def meaning(found):
    return set(found.elements), set(found.inspections), dict(found.tops)


def test_the_figures_of_galileo():
    found = listed(read("m.dft"))
    assert len(found) == 14
    assert found["x", "value"] == (0.1, ["A", "B"])
    assert found["A", "lambda > div operand 1 > mul operand 1"] == (2, ["A"])
    assert (found["I", "period"], found["D", "pdep"]) == ((100, ["I"]), (0.25, ["D"]))


def test_the_figures_of_open_psa():
    group = ["[P1 P2 P3]", "[P1 P2]", "[P1 P3]", "[P1]", "[P2 P3]", "[P2]", "[P3]"]
    assert listed(read("m.xml")) == {
        ("base", "value"): (0.001, ["A", "B"]),
        ("twice", "mul operand 1"): (2, ["A"]),
        ("unused", "value"): (0.7, []),
        ("B", "periodic-test period"): (720, ["B"]),
        ("B", "periodic-test time of the first test"): (360, ["B"]),
        ("C", "lognormal-deviate mean"): (0.002, ["C"]),
        ("C", "lognormal-deviate error factor"): (3, ["C"]),
        ("C", "lognormal-deviate level"): (0.95, ["C"]),
        ("H", "setting"): (0, ["H"]),
        ("G", "distribution"): (0.01, group),
        ("G", "MGL level 2"): (0.1, group),
        ("G", "MGL level 3"): (0.2, group),
        ("Fire", "Spray=yes > weight"): (0.75, ["OK.weight"]),
        ("Fire", "Spray=no > weight"): (0.25, ["Loss.weight"]),
    }


@pytest.mark.parametrize("name", TEXTS)
def test_changing_a_figure_is_editing_the_text_at_its_place(name):
    text, before = TEXTS[name], read(name)
    figures = written_figures(before)
    for key, figure in figures.items():
        if key.owner in ("x", "H"):  # their values are not in the text
            continue
        value = figure.value + 1 if key.role in ("phases", "interval") else figure.value * Decimal("0.75")
        number = re.compile("[0-9.]+").search(text, figure.place.offset)
        edited = read(name, f"{text[: number.start()]}{value}{text[number.end() :]}")
        assert meaning(with_figures(before, {key: value})) == meaning(edited)
        after = written_figures(edited)
        assert [other for other in figures if figures[other].value != after[other].value] == [key]
        changed = {
            part.name for part in {*edited.elements, *edited.inspections} - {*before.elements, *before.inspections}
        }
        assert changed <= set(figure.elements)
        assert changed or key.owner == "unused"


@pytest.mark.parametrize(
    ("name", "key", "given"),
    [
        ("m.dft", ("parameter", "x", "value"), 0.1),
        ("m.xml", ("parameter", "twice", "value"), 0.1),
        ("m.xml", ("house event", "H", "setting"), 0),
    ],
)
def test_a_value_from_outside_is_a_figure(name, key, given):
    before = read(name, **{key[1]: given})
    assert float(written_figures(before)[key].value) == given
    assert meaning(with_figures(before, {FigureKey(*key): 1})) == meaning(read(name, **{key[1]: 1})) != meaning(before)


def test_changes_add_up_and_survive_pickling():
    first = with_figures(read("m.xml"), {FigureKey("house event", "H", "setting"): 1})
    second = with_figures(pickle.loads(pickle.dumps(first)), {FigureKey("parameter", "base", "value"): 0.5})
    assert meaning(second) == meaning(read("m.xml", H=1, base=0.5))


@pytest.mark.parametrize("name", TEXTS)
def test_keys_do_not_depend_on_lines_and_figures_have_labels(name):
    before, after = written_figures(read(name)), written_figures(read(name, TEXTS[name].replace("\n", "\n\n")))
    assert before.keys() == after.keys()
    assert all(after[key].place.line == 2 * figure.place.line - 1 for key, figure in before.items())
    assert all((figure.label == "Main pump") == (key.owner == "A") for key, figure in before.items())


def test_an_included_figure_has_its_own_file_which_is_not_read_again(tmp_path):
    include = '<xi:include xmlns:xi="http://www.w3.org/2001/XInclude" href="data.xml"/>'
    (tmp_path / "m.xml").write_text(model(gate("T", "A"), event("A", parameter("q")), include))
    (tmp_path / "data.xml").write_text("\n\n" + model(parameter("q", 0.5)))
    found = load_any_model(str(tmp_path / "m.xml"))
    (tmp_path / "data.xml").unlink()
    [figure] = written_figures(found).values()
    assert (figure.place.source.path[-8:], figure.place.line, figure.elements) == ("data.xml", 3, ("A",))
    assert with_figures(found, {figure.key: 0.25}).events["A"].distribution.probability == 0.25


@pytest.mark.parametrize("value", [2, -1, float("nan")])
@pytest.mark.parametrize(
    ("name", "key"), [("m.dft", ("dependency", "D", "pdep")), ("m.xml", ("common-cause group", "G", "MGL level 2"))]
)
def test_a_change_is_checked_as_an_edit_is(name, key, value):
    with pytest.raises(InputError):
        with_figures(read(name), {FigureKey(*key): value})


def test_a_figure_that_is_not_written_cannot_be_changed():
    with pytest.raises(KeyError):
        with_figures(read("m.dft"), {FigureKey("event", "W", "dorm"): 0.5})
