"""Galileo's additions for safety functions, against the plain events and gates that they stand for."""

import re
from decimal import Decimal

import pytest

from dftcheck.ci.fingerprint import model_fingerprint
from dftcheck.formats.loading import parse_any_model
from dftcheck.formats.numbers.figure_log import FigureKey
from dftcheck.formats.numbers.units import read_given
from dftcheck.formats.origins import with_figures, written_figures
from dftcheck.formats.writing import tree_text
from dftcheck.model.parts import latent_failures, with_whole_components
from dftcheck.proof.comparing import compare
from dftcheck.proof.equivalence import prove
from dftcheck.runtime.errors import InputError, Source

PAIR = """toplevel T; T and A B;
A lambda=1000FIT dc=0.6 ptc=0.75 test=1y overhaul=10y mttr=8h;
B lambda=1000FIT dc=0.6 ptc=0.75 test=1y overhaul=10y mttr=8h offset=0.5y;
G ccf beta=0.1 betad=0.05 A B;
"""


def read(text, path="m.dft", **given):
    return parse_any_model(Source(path, text), {name: read_given(value) for name, value in given.items()})


def rate_of(text, **given):
    return read(f"toplevel A; {text}", **given).events["A"].distribution.rate


def test_a_pair_is_split_into_the_parts_of_the_standard():
    model = read(PAIR)
    assert {name: event.distribution.rate for name, event in model.events.items() if name[0] != "B"} == {
        "A (undetected)": 2.7e-7,
        "A (detected)": 5.7e-7,
        "A (missed by tests)": 9e-8,
        "G (common cause, undetected)": 3e-8,
        "G (common cause, detected)": 3e-8,
        "G (common cause, missed by tests)": 1e-8,
    }
    assert {event.repair for event in model.events.values()} == {0.125}
    visits = {name: [(i.period, i.offset) for i in own] for name, own in model.inspections_of.items()}
    assert visits["B (undetected)"] == [(8760, 4380)]
    assert visits["G (common cause, undetected)"] == [(8760, None), (8760, 4380)]
    assert visits["G (common cause, missed by tests)"] == visits["B (missed by tests)"] == [(87600, None)]
    assert "A (detected)" not in visits
    assert model.warnings == ()


@pytest.mark.parametrize(
    ("short", "plain"),
    [
        ("A lambda=1 mttr=4;", "A lambda=1 repair=0.25;"),
        ("A lambda=1 test=5;", "A lambda=1 interval=1; I insp5 A;"),
        ("A lambda=1 test=5 offset=0;", "A lambda=1 interval=1; I insp5 A;"),
        ("A lambda=1 phases=3 test=5;", "A lambda=1 phases=3 interval=3; I insp5 A;"),
        ("A lambda=1 test=1d mttr=2;", "A lambda=1 repair=0.5; I insp24 A;"),
        ("A lambda=1 dc=1 mttr=2 test=5;", "A lambda=1 repair=0.5;"),
        ("A lambda=1 dc=0 mttr=2;", "A lambda=1;"),
        ("A lambda=1 dc=0.25 mttr=2;", 'A or "A (undetected)" "A (detected)"; $U lambda=.75; $D lambda=.25 repair=.5;'),
        (
            "A lambda=1 dc=0.25 mttr=2; I insp1y A;",
            "A or $U $D; $U lambda=.75 repair=.5; $D lambda=.25 repair=.5; I insp8760 $U;",
        ),
        (
            "A lambda=1 ptc=0.75 test=2;",
            "A or $U $M; $U lambda=.75 interval=1; $M lambda=.25; I insp2 $U;",
        ),
    ],
)
def test_each_attribute_stands_for_plain_galileo(short, plain):
    for mark, kind in ("$U", "undetected"), ("$D", "detected"), ("$M", "missed by tests"):
        plain = plain.replace(mark, f'"A ({kind})"')
    assert model_fingerprint(read(f"toplevel A; {short}")) == model_fingerprint(read(f"toplevel A; {plain}"))


def test_a_group_splits_constant_probabilities_too():
    model = read("toplevel T; T and A B; A prob=0.1; B prob=0.1; G ccf A B beta=0.2;")
    assert sorted(event.distribution.probability for event in model.events.values()) == [0.02, 0.08, 0.08]


@pytest.mark.parametrize(
    ("gates", "dorms", "dorm", "is_dormant"),
    [
        ("T wsp P A B;", ("dorm=0.2", "dorm=0.5"), 0.5, True),
        ("T csp P A B;", ("", ""), 0, True),
        ("T and X Y; X csp P A; Y hsp Q B;", ("", ""), 1, True),
        ("T csp P A; D fdep B P;", ("", ""), 1, True),  # B is in no unit, so it is active
        ("T csp A B;", ("", ""), 0, False),
    ],
)
def test_a_common_part_is_as_active_as_the_most_active_member(gates, dorms, dorm, is_dormant):
    events = f"P lambda=1; Q lambda=1; A lambda=1 {dorms[0]}; B lambda=1 {dorms[1]};"
    model = read(f"toplevel T; {gates} {events} G ccf beta=0.1 A B;")
    assert model.events["G (common cause)"].dorm == dorm
    assert ("G (common cause)" in model.dormant_at_start) == is_dormant


def test_equal_tests_maintain_a_restriction_as_a_whole():
    model = read("toplevel T; T and A B; S seq A B; A lambda=1 test=2; B lambda=2 test=2;")
    assert [inspection.inputs for inspection in model.inspections] == [("A", "B")]


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        ("A lambda=500FIT;", 5e-7),
        ("A lambda=500fit;", 5e-7),
        ("A lambda=2e-6/h;", 2e-6),
        ("A lambda=8.76/y;", 1e-3),
        ("A lambda=1/10d;", 1 / 240),
        ("A lambda=2*x + 1FIT; param x = y/2; param y = 4FIT;", 5e-9),
        ("A lambda=1/(2e-6/h)/1h^2;", 5e5),
        ("A lambda=lambda; param lambda = 3;", 3),
        ("A lambda=Rate; param Rate=3; param rate=4; param Rate;", 3),
    ],
)
def test_units_and_parameters(text, rate):
    assert rate_of(text) == rate


def test_a_given_value_overrides_the_written_one():
    text = "param x = 5FIT; param y = 2*x; A lambda=y;"
    assert rate_of(text, x="7FIT") == 1.4e-8
    (warning,) = read(f"toplevel A; {text}", x="7").warnings
    assert "x=7 replaces 5FIT but has no unit" in warning.message
    with pytest.raises(InputError, match="x=2d cannot replace 5FIT"):
        rate_of(text, x="2d")


@pytest.mark.parametrize(
    ("text", "rate"), [("A lambda=6/h;", 3), ("A lambda=12/2/h;", 3), ("A lambda=12/h^2;", 3), ("A lambda=6 / h;", 3)]
)
def test_a_parameter_called_like_a_unit_still_divides(text, rate):
    assert rate_of(f"param h; {text}", h="2") == rate


@pytest.mark.parametrize("name", ["include", "ccf", "param", "toplevel", "2d", "insp1y", "test", "INCLUDE", "5FIT"])
def test_no_new_word_is_reserved(name):
    as_event = read(f"toplevel T; T or {name} B; {name} lambda=1; B lambda=2;")
    assert set(as_event.events) == {name, "B"}
    assert read(f"toplevel {name}; {name} or A B; A lambda=1; B lambda=2;").top == name


def test_an_unused_event_may_be_called_param():
    assert set(read("toplevel A; A lambda=1; param prob=0.5;").events) == {"A", "param"}


def test_several_tops():
    model = read("toplevel X Y; X or A B; Y seq A B; A lambda=1; B lambda=1;")
    assert list(model.tops) == ["X", "Y"]
    with pytest.raises(InputError, match="cannot hold 2 tops"):
        tree_text(model, ".dft")


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("A lambda=1000FIT", "A lambda=1y", "2:10: lambda is a rate, but this is a time"),
        ("8h;\nB", "8/h;\nB", "mttr is a time, but this is a rate"),
        ("mttr=8h;\nB", "repair=8h;\nB", "repair is a rate, but this is a time"),
        ("mttr=8h;\nB", "mttr=8h repair=1;\nB", "mttr and repair are both given"),
        (" mttr=8h;\nB", ";\nB", '"A" has a dc, but no mttr'),
        ("offset=0.5y", "offset=1y+5FIT", "a time and a rate cannot be added"),
        ("beta=0.1", "beta=10", "beta=10 is out of range"),
        ("beta=0.1", "beta=1h", "beta is a plain number"),
        ("beta=0.1 ", "", 'the group "G" has no beta'),
        ("betad", "betta", 'unknown attribute "betta" of a group'),
        ("0.05 A B", "0.05 A", "needs at least two members"),
        ("0.05 A B", "0.05 A B A", 'lists "A" twice'),
        ("0.05 A B", "0.05 A T", '"T" is no basic event'),
        ("0.05 A B", "0.05 A C", '4:29: "C" is not defined'),
        ("0.05 A B;", "0.05 A B; H ccf beta=0.1 B A;", '"B" is in the group "G" already'),
        ("and A B", "and A B G", 'the group "G" has no output'),
        ("and A B;", "and A B; G or A B;", '"G" is defined twice'),
        ("and A B;", "and A B; A lambda=1;", '"A" is defined twice'),
        ("and A B;", 'and A B; "A (detected)" lambda=1;', "is the name of a part"),
        ("B lambda=1000FIT", "B lambda=2000FIT", '3:3: "B" has lambda=2e-06, but "A" has lambda=1e-06'),
        ("test=1y overhaul=10y mttr=8h;", "overhaul=10y mttr=8h;", '"B" has test=8760, but "A" has no test'),
        ("A lambda=1000FIT", "A prob=0.1", "dc splits a constant rate"),
        ("test=1y overhaul=10y mttr=8h offset", "mttr=8h offset", "offset needs test"),
        ("toplevel T;", "toplevel T U;", '1:12: "U" is not defined'),
        ("toplevel T;", "toplevel T; param a = b; param b = a;", "is worked out from itself"),
        ("toplevel T;", "toplevel T; param a = 1; param a = 2;", 'the parameter "a" has two values'),
        ("toplevel T;", "toplevel T; param a = 2 d;", "param takes one value"),
        ("toplevel T;", "toplevel T; param a=1 b=2;", "param takes one value"),
        ("toplevel T;", 'toplevel T; include "a.csv";', '"a.csv" cannot be included here'),
    ],
)
def test_one_mistake_gives_one_error_with_its_cause(old, new, error):
    assert PAIR.count(old) == 1
    with pytest.raises(InputError, match=re.escape(error)) as raised:
        read(PAIR.replace(old, new))
    assert len(raised.value.problems) == 1


@pytest.mark.parametrize(
    ("text", "rules"),
    [
        ("A lambda=5e-7 test=1y mttr=8h;", []),
        ("A lambda=500 test=1y;", ["bare-number"]),
        ("A lambda=500FIT test=1;", ["bare-number"]),
        ("A lambda=5e-7 test=8760 mttr=8;", []),
        ("A lambda=5e-7 repair=8;", ["repair-looks-like-time"]),
        ("A lambda=0.5 repair=8;", []),
        ("A lambda=1 overhaul=5;", ["idle-maintenance"]),
        ("A lambda=1e-6/h test=1y; param h = 2;", ["bare-number"]),
    ],
)
def test_likely_slips_get_a_warning(text, rules):
    assert [warning.rule for warning in read(f"toplevel A; {text}").warnings] == rules


def test_every_number_is_one_written_figure():
    model = read(PAIR.replace("mttr=8h", "mttr=2*shift") + "param shift = 4h;")
    figures = written_figures(model)
    assert len(figures) == 6 + 7 + 2 + 1
    shift, beta = figures["parameter", "shift", "value"], figures["common-cause group", "G", "beta"]
    assert (shift.value, shift.place.line, beta.value, beta.place.line) == (4, 5, Decimal("0.1"), 4)
    assert set(model.events) <= set(shift.elements) & set(beta.elements)
    assert "A (test)" in figures["event", "A", "test"].elements
    assert with_figures(model, {shift.key: 5}).events["A (detected)"].repair == 0.1


def test_the_edit_of_one_member_can_be_made_by_itself():
    changed = with_figures(read(PAIR), {FigureKey("event", "A", "lambda"): 2e-6})
    rates = [changed.events[name].distribution.rate for name in ("A (detected)", "G (common cause, detected)")]
    assert rates == [1.14e-6, 4.5e-8]


def test_parts_tell_their_component_and_their_tests():
    model = read(PAIR)
    latent = {failure.event: failure[1:] for failure in latent_failures(model)}
    assert len(latent) == 6
    assert latent["A (missed by tests)"] == (("A",), (87600,))
    assert latent["G (common cause, undetected)"] == (("A", "B"), (8760, 8760))
    assert set(with_whole_components(model).events) == {"A", "B", "G (common cause)"}


@pytest.mark.parametrize(
    "text",
    [
        PAIR,
        "toplevel T; T and A B; A lambda=1e-3 phases=2 test=100 offset=30; B lambda=1e-3 test=100;",
        "toplevel T; T wsp A B; A lambda=1e-3 test=100 offset=30; B lambda=1e-3 dorm=0.5 test=100 offset=30;",
        "toplevel T; T pand A B; A lambda=1e-3 test=100 offset=30 mttr=8; B lambda=1e-3 interval=1; I insp70 A B;",
    ],
)
def test_a_test_with_an_offset_is_written_as_attributes(text):
    written, warnings = tree_text(read(text), ".dft")
    assert prove(read(text), read(written)).verdict == "equivalent"
    assert prove(read(text), read(re.sub(r" offset=[^;]+", "", written))).verdict == "different"
    assert "Storm cannot read the file" in warnings[-1].message


def test_the_plain_form_is_written_or_refused_by_name():
    with pytest.raises(InputError, match="2 of its tests have an offset"):
        tree_text(read(PAIR.replace("mttr=8h;", "mttr=8h offset=0.25y;")), ".dft")
    model = read(PAIR.replace(" offset=0.5y", ""))
    text = tree_text(model, ".dft").text
    assert not re.search(r"ccf|dc=|test=|mttr|FIT", text)
    assert prove(model, read(text)).verdict == "equivalent"
    assert prove(model, read(PAIR)).verdict == "different"


@pytest.mark.parametrize(
    ("formula", "rate"), [("(* 2 wear)", 0.002), ("(/ (- 1 wear) 3 -1 (- 1))", 0.333), ("wear", 0.001)]
)
def test_json_may_map_parameters_to_values(formula, rate):
    node = f'{{"data": {{"id": "0", "name": "A", "type": "be", "rate": "{formula}"}}}}'
    text = f'{{"toplevel": "0", "parameters": {{"wear": 0.001, "other": null}}, "nodes": [{node}]}}'
    assert read(text, "m.json").events["A"].distribution.rate == rate
    assert read(text, "m.json", wear="0.25").events["A"].distribution.rate != rate


@pytest.mark.parametrize(("gate", "is_refused"), [("hsp", True), ("and", False)])
def test_a_common_cause_of_a_primary_and_its_spare_is_beyond_storm(gate, is_refused):
    written = tree_text(read(f"toplevel T; T {gate} A B; A lambda=1; B lambda=1; G ccf beta=0.1 A B;"), ".dft")
    assert any(warning.rule == "storm-refuses" for warning in written.warnings) == is_refused


def test_a_number_with_a_unit_in_a_formula_is_a_figure_in_hours():
    model = read("toplevel A; A lambda=2/10d + 3/y;")
    days, per_year = sorted((f for f in written_figures(model).values() if f.written), key=lambda f: f.written)
    assert (days.written, days.value, per_year.written) == ("10d", 240, "3/y")
    assert with_figures(model, {}).events == model.events
    assert with_figures(model, {days.key: 4, per_year.key: 0.25}).events["A"].distribution.rate == 0.75


@pytest.mark.parametrize("gate", ["and", "pand", "wsp"])
@pytest.mark.parametrize(
    ("ours", "theirs", "verdict"),
    [
        ("test=100", "test=100", "equivalent"),
        ("test=100", "test=200", "different"),
        ("test=100", "test=100 offset=50", "different"),
        ("test=100 mttr=8", "test=100 mttr=8", "different"),
    ],
)
def test_a_tested_event_is_matched_with_its_halves_if_one_test_renews_both(gate, ours, theirs, verdict):
    rest = f"toplevel T; T {gate} A B; B lambda=1e-3 dorm=0.5 test=70;"
    whole = read(f"{rest} A lambda=3e-3 {ours};")
    halves = read(f"{rest} A or A1 A2; A1 lambda=1e-3 {ours}; A2 lambda=2e-3 {theirs};")
    assert compare(whole, halves, match_events=True).verdict == verdict


@pytest.mark.parametrize(
    ("group", "exit_code"), [("New ccf beta=0.1 B A", 0), ("New ccf beta=0.2 A B", 1), ("New ccf beta=0.1 A C", 1)]
)
def test_a_group_may_be_renamed(tmp_path, run, group, exit_code):
    text = "toplevel T; T 2of3 A B C;" + "".join(f"{name} lambda=1e-3 dc=0.9 mttr=8 test=100;" for name in "ABC")
    (old := tmp_path / "old.dft").write_text(f"{text} Old ccf beta=0.1 A B;")
    (new := tmp_path / "new.dft").write_text(f"{text} {group};")
    assert run("prove", old, new).exit_code == exit_code
    assert run("diff", old, new).exit_code == exit_code
