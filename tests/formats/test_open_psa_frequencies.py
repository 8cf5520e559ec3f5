"""Initiators, end states and the instructions that change a path, in Open-PSA."""

import pytest
from pytest import approx

from dftcheck.formats.loading import parse_any_model
from dftcheck.formats.origins import with_figures, written_figures
from dftcheck.formats.writing import tree_text
from dftcheck.proof.rewrites import require_equivalent_text
from dftcheck.runtime.errors import InputError, Source
from tests.formats.plants import value


def fork(event, *paths):
    ways = "".join(f'<path state="{state}">{content}</path>' for state, content in paths)
    return f'<fork functional-event="{event}">{ways}</fork>'


def asks(event, on_success, on_failure):
    formula = f'<event name="{event}"/>'
    works = f"<collect-formula><not>{formula}</not></collect-formula>{on_success}"
    return fork(event, ("works", works), ("fails", f"<collect-formula>{formula}</collect-formula>{on_failure}"))


OK, BAD = '<sequence name="OK"/>', '<sequence name="Bad"/>'
START = '<define-initiating-event name="I" event-tree="ET">{}</define-initiating-event>'


def plant(start=None, first="", between="", tree=None, rest=""):
    """Bad needs A, at 0.1, and then the gate G, which is B at 0.2."""
    tree = tree or asks("A", OK, between + asks("G", OK, BAD))
    events = "".join(f'<define-functional-event name="{name}"/>' for name in ("W", "A", "G"))
    text = f"""<opsa-mef>{start or START.format("")}{rest}
    <define-event-tree name="ET">{events}<define-sequence name="OK"/><define-sequence name="Bad"/>
    <initial-state>{first}{tree}</initial-state></define-event-tree>
    <define-gate name="G"><basic-event name="B"/></define-gate>
    <define-basic-event name="A"><float value="0.1"/></define-basic-event>
    <define-basic-event name="B"><parameter name="q"/></define-basic-event>
    <define-basic-event name="C"><float value="0.4"/></define-basic-event>
    <define-parameter name="q"><float value="0.2"/></define-parameter>
    <define-parameter name="plain"><float value="3"/></define-parameter>
    <define-parameter name="yearly" unit="years-1"><float value="3"/></define-parameter></opsa-mef>"""
    model = parse_any_model(Source("m.xml", text))
    require_equivalent_text(model, tree_text(model, ".xml").text, ".xml")
    return model


def event(content):
    return f'<define-basic-event name="E">{content}</define-basic-event>'


@pytest.mark.parametrize(
    "parts",
    [
        {"start": START.format('<parameter name="plain"/>')},
        {"start": START.format('<frequency><float value="3"/></frequency>')},
        {"start": START.format('<basic-event name="E"/>'), "rest": event('<float value="3"/>')},
        {"first": '<collect-expression><parameter name="yearly"/></collect-expression>'},
        {"first": '<collect-formula><event name="E"/></collect-formula>', "rest": event('<parameter name="yearly"/>')},
        {
            "start": '<define-initiating-event name="I"><parameter name="yearly"/></define-initiating-event>',
            "rest": '<define-initiating-event-group name="All" event-tree="ET"><initiating-event name="I"/>'
            "</define-initiating-event-group>",
        },
    ],
)
def test_each_way_to_write_a_frequency(parts):
    model = plant(**parts)
    assert value(model, "Bad") == approx(3 * 0.1 * 0.2)
    [key] = [key for key, figure in written_figures(model).items() if set(figure.elements) & set(model.initiators)]
    assert value(with_figures(model, {key: 6}), "Bad") == approx(6 * 0.1 * 0.2)


def test_a_gate_as_the_initiating_event():
    model = plant(START.format('<gate name="H"/>'), rest='<define-gate name="H"><event name="C"/></define-gate>')
    assert model.initiators_of("Bad") == ["I"]
    assert value(model, "Bad") == approx(0.4 * 0.1 * 0.2)


@pytest.mark.parametrize(
    "instruction",
    [
        '<set-basic-event name="B"><float value="0.4"/></set-basic-event>',
        '<set-parameter name="q"><float value="0.4"/></set-parameter>',
        '<set-gate name="G"><basic-event name="C"/></set-gate>',
    ],
)
def test_a_change_holds_only_on_its_path(instruction):
    model = plant(between=instruction)
    assert [value(model, top) for top in ("Bad", "G")] == approx([0.1 * 0.4, 0.2])


def test_a_change_after_a_use_gets_a_warning():
    used = '<collect-formula><gate name="G"/></collect-formula>'
    model = plant(first=used, between='<set-basic-event name="B"><float value="0.4"/></set-basic-event>')
    assert {warning.rule for warning in model.warnings} == {"set-after-use"}


def weight(number):
    return f'<collect-expression><float value="{number}"/></collect-expression>'


def test_weights_and_formulas_on_one_path():
    ways = ("fails", weight(0.3) + asks("G", OK, BAD)), ("works", weight(0.7) + asks("A", OK, asks("G", OK, BAD)))
    model = plant(tree=fork("W", *ways))
    bad = 0.3 * 0.2 + 0.7 * 0.1 * 0.2
    assert [value(model, top) for top in ("Bad", "OK")] == approx([bad, 1 - bad])


def test_consequences_and_their_groups_are_end_states():
    rest = "".join(
        f'<define-consequence name="{n}"><initiating-event name="I"/><sequence name="{s}"/></define-consequence>'
        for n, s in (("Fine", "OK"), ("Melt", "Bad"), ("Fire", "Bad"))
    )
    members = "".join(f'<consequence name="{name}"/>' for name in ("Fine", "Melt", "Fire"))
    model = plant(rest=f'{rest}<define-consequence-group name="Any">{members}</define-consequence-group>')
    assert model.end_states == {"Fine": ("OK",), "Melt": ("Bad",), "Fire": ("Bad",), "Any": ("OK", "Bad")}


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"between": '<set-gate name="G"><gate name="G"/></set-gate>'}, "is its own input"),
        ({"first": '<collect-expression><parameter name="yearly"/></collect-expression>' * 2}, "a second frequency"),
        ({"start": START.format('<consequence name="X"/>')}, "is a <consequence> is not supported"),
        ({"start": START.format("<frequency><mission-time/></frequency>")}, "depends on the mission time"),
        ({"tree": fork("W", ("a", weight(0.6) + OK), ("b", weight(0.6) + OK))}, "is 1.2"),
    ],
)
def test_what_has_no_meaning_is_refused(parts, message):
    with pytest.raises(InputError, match=message):
        plant(**parts)


def test_an_undeclared_basic_event_has_no_figures():
    model = plant(first='<collect-formula><basic-event name="Motor"/></collect-formula>')
    assert model.events["Motor"].distribution.title == "without figures"
    assert [warning.rule for warning in model.warnings] == ["no-figures"]
