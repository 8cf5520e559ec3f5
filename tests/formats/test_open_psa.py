import math
import re

import pytest

from dftcheck.model.distributions import Constant, Exponential, Weibull
from dftcheck.proof.equivalence import prove
from tests.formats.reading import changed, error, errors, meaning, read, rules
from tests.support.models import INPUTS

COOLING = (INPUTS / "cooling.xml").read_text()
SECOND_TOP = '<define-gate name="Other">{}<event name="Pump"/></define-gate></define-fault-tree>'
TOP_MARK = '<attributes><attribute name="dftcheck-top" value="true"/></attributes>'


def test_it_means_what_its_galileo_twin_does():
    twin = f"""toplevel T; T and Pump Dry; Dry 2of3 Cooling.Loop.Valve Seal Pipe; Pump lambda=0.5;
        Cooling.Loop.Valve prob=0.1; Seal shape=2 rate=3; Pipe prob={1 - math.exp(-0.5)};"""
    tree = read(COOLING, "test.xml")
    assert prove(tree, read(twin)).verdict == "equivalent"
    assert tree.events["Seal"].distribution == Weibull(2, 3)
    assert str(tree.events["Seal"].place) == "test.xml:24:5"
    assert rules(tree) == []


def test_a_parameter_can_be_set():
    assert read(COOLING, "test.xml", x=4).events["Pump"].distribution == Exponential(8)


@pytest.mark.parametrize(("content", "probability"), [("", 0), ('<constant value="true"/>', 1)])
def test_a_house_event_is_a_constant(content, probability):
    tree = read(changed(COOLING, '<constant value="false"/>', content), "test.xml")
    assert tree.events["Drained"].distribution == Constant(probability)


def test_a_private_name_hides_a_public_one():
    public = '<model-data><define-basic-event name="Valve"><float value="0.9"/></define-basic-event>'
    tree = read(changed(COOLING, "<model-data>", public), "test.xml")
    assert tree.gates["Cooling.Loop.Dry"].inputs[0] == "Cooling.Loop.Valve"


def test_a_nested_formula_never_takes_a_defined_name():
    tree = read(changed(COOLING, "Pump", "Top_1"), "test.xml")
    assert tree.gates["Top"].inputs[0] != "Top_1"
    assert "Top_1" in tree.events


def test_one_of_several_tops_can_be_marked():
    several = changed(COOLING, "</define-fault-tree>", SECOND_TOP.format(""))
    assert error(several, "test.xml") == 'there are 2 tops: "Top", "Other" | choose one with --top NAME'
    assert read(changed(COOLING, "</define-fault-tree>", SECOND_TOP.format(TOP_MARK)), "test.xml").top == "Other"


def test_a_house_event_can_be_set():
    assert read(COOLING, "test.xml", Drained=1).events["Drained"].distribution == Constant(1)
    assert "set it to 1 or 0" in error(COOLING, "test.xml", Drained=0.5)


def test_spaces_around_the_value_of_an_attribute_mean_nothing():
    spaced = re.sub(r'(name|role|unit|value|min|type)="([^"]*)"', r'\1=" \2 "', COOLING)
    assert meaning(read(spaced, "test.xml")) == meaning(read(COOLING, "test.xml"))


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("Weibull>", "extern-function>", "25:7: <extern-function> is not supported | no code"),
        ('<float value="0.25"/>', "<lognormal-deviate/>", "20:47: <lognormal-deviate> takes 2 or 3 operands"),
        ("<model-data>", "<define-substitution/><model-data>", "19:3: <define-substitution> is not supported"),
        ("<model-data>", '<model-data><x:include xmlns:x="x" href="a.xml"/>', '19:15: "a.xml" cannot be included'),
        ("<model-data>", "<model-data><and/>", "19:15: <and> cannot stand inside <model-data>"),
        ('min="2"', 'min="2" max="2"', '14:9: the attribute "max" of <atleast> is not supported'),
        ('<float value="0.1"/>', "0.1", "16:7: <define-basic-event> holds loose text"),
        ('<float value="0.1"/>', '<float value="0.1"/><float value="1"/>', "16:60: "),
        ('"0.1"', '"0,1"', "16:40: a decimal comma"),
        ('"0.1"', '"NaN"', "16:40: NaN is not a finite number"),
        ('"0.1"', '"1e-400"', "16:40: the number is too small"),
        ('"0.1"', '"1.1"', "16:40: prob=1.1 is out of range"),
        ('"0.1"', "“0.1”", "16:53: not valid XML: curly quotes"),
        ('<float value="0"/>', "", "25:7: <Weibull> takes 4 operands, not 3"),
        ('min="2"', 'min="two"', '14:9: min="two" is not a whole number'),
        ('min="2"', 'min="4"', '13:7: "Cooling.Loop.Dry" needs 4 of its 3 inputs'),
        ('<event name="Pump"/>', '<event name="Pmup"/>', '8:14: "Pmup" is not defined | did you mean "Pump"?'),
        ('<event name="Pump"/>', '<event name="Valve"/>', '8:14: "Valve" is not defined'),
        ('<event name="Pump"/>', '<gate name="Pump"/>', '8:14: "Pump" is a basic-event, not a gate'),
        ('<event name="Seal"/>', '<event name="Top"/>', '5:5: "Top" is its own input'),
        ('-event name="Pipe"', '-event name="Seal"', '27:5: "Seal" is defined twice'),
        ('"true"', '"yes"', '8:57: "yes" is neither true nor false'),
        ("</or>", "</and>", "10:9: not valid XML: mismatched tag"),
        ("opsa-mef", "project", "3:1: this is XML of another kind"),
    ],
)
def test_the_cause_and_the_place_are_named(old, new, expected):
    assert error(changed(COOLING, old, new), "test.xml").startswith(expected)


def test_a_parameter_cannot_use_itself():
    found = errors(changed(COOLING, '<float value="0.25"/>', '<neg><parameter name="x"/></neg>'), "test.xml")
    assert found[0].startswith("20:52: a parameter is defined by itself")


def test_every_unsupported_element_is_listed():
    text = changed(changed(COOLING, "and>", "pand>"), "Weibull>", "Gumbel>")
    assert [found.split(" ")[1] for found in errors(text, "test.xml")] == ["<pand>", "<Gumbel>"]


@pytest.mark.parametrize(
    "declarations",
    [
        '[<!ENTITY a "aa"><!ENTITY b "&a;&a;">]',
        '[<!ENTITY b SYSTEM "{}">]',
        'SYSTEM "{}"',
        '[<!ATTLIST or a CDATA "">]',
    ],
)
def test_no_entity_is_expanded_and_no_other_file_is_read(declarations, tmp_path):
    other = tmp_path / "other.txt"
    other.write_text("private")
    text = changed(COOLING, "DOCTYPE opsa-mef", f"DOCTYPE opsa-mef {declarations.format(other.as_uri())}")
    assert error(changed(text, "No cooling", "&b;"), "test.xml").startswith("2:1: a DOCTYPE with entities or a DTD")
