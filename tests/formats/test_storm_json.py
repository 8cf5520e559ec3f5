import json

import pytest

from dftcheck.model.distributions import Constant, Exponential
from tests.formats.reading import changed, error, errors, meaning, read, rules
from tests.support.models import INPUTS

EDITOR = (INPUTS / "editor.json").read_text()


def single(**keys):
    node = {"data": {"id": "0", "name": "A", "type": "be", **keys}}
    return json.dumps({"toplevel": "0", "parameters": ["x"], "nodes": [node]}, indent=1)


def test_an_editor_s_file_means_what_its_galileo_twin_does():
    twin = """toplevel Top; Top vot2 Pair Late Bolt; Pair wsp Pump Spare; Late pand-excl Wear Seal;
        Shock pdep=0.25 Bolt Seal; Pump lambda=0.5; Spare lambda=0.25 dorm=0.5; Wear lambda=2 phases=3;
        Seal shape=2 rate=3; Bolt mean=-1 stddev=2;"""
    tree = read(EDITOR, "test.json")
    assert meaning(tree) == meaning(read(twin))
    assert rules(tree) == []
    assert str(tree.events["Wear"].place) == "test.json:8:26"


@pytest.mark.parametrize(
    ("keys", "distribution"),
    [
        ({"distribution": "const", "failed": True}, Constant(1)),
        ({"type": "be_const", "failed": False}, Constant(0)),
        ({"distribution": "probability", "prob": 0.25}, Constant(0.25)),
        ({"type": "be_exp", "distribution": "exponential", "rate": "1e-3"}, Exponential(0.001)),
        ({"rate": "(3*x^2+1)/(2)"}, Exponential(6.5)),
    ],
)
def test_distributions(keys, distribution):
    assert read(single(**keys), "test.json", x=2).events["A"].distribution == distribution


def test_a_node_may_be_repeated_exactly():
    line = EDITOR.splitlines()[6]
    assert meaning(read(changed(EDITOR, line, line + line), "test.json")) == meaning(read(EDITOR, "test.json"))


def test_an_escaped_accent_is_composed():
    assert read(single(name="e\u0301", rate=1), "test.json").top == "é"


def test_an_unknown_key_gets_one_warning():
    (warning,) = read(changed(EDITOR, '"dorm"', '"dorn"').replace('"spare"', '"and"'), "test.json").warnings
    assert (warning.rule, warning.place.line, warning.hint) == ("unknown-key", 5, 'did you mean "dorm"?')


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"rate": 0.5', '"rate": 0,5', "5:70: not valid JSON: a decimal comma"),
        ('"rate": 0.5', '"rate": "0,5"', "5:68: a decimal comma"),
        ('"rate": 0.5', '"rate": .5', "5:68: not valid JSON: a number with no digit"),
        ('"rate": 0.5', '"rate": NaN', "5:68: NaN is not a finite number"),
        ('"rate": 0.5', '"rate": 1e-999', "5:68: the number is too small"),
        ('"rate": 0.5', '"rate": 1' + "0" * 5000, "5:68: the number is too large"),
        ('"rate": 0.5', '"rate": -1', "5:68: lambda=-1 is out of range"),
        ('"rate": 0.5', '"rate": true', '5:68: "rate" must be a string or a number'),
        ('"rate": 0.5', '"rate": "y"', '5:68: "y" is neither a number nor a parameter'),
        ('"rate": 0.5', '"rate": 1, "rate": 2', '5:79: "rate" is given twice'),
        ('"rate": 0.5, ', "", '5:14: "rate" is missing'),
        ('"rate": 0.5', '"rate": 1, "phases": 2', '5:81: "phases" does not belong to the distribution exponential'),
        ('"rate": 0.5', '"rate": 1, "res": 0.5', '5:78: "res" does not belong'),
        ('"rate": 0.5', '"rate": 1, "distribution": "weibull"', "5:87: the distribution contradicts the type"),
        ('"repair": 0', '"repair": -2', "5:94: repair=-2 is out of range"),
        ('"transient": false', '"transient": true', "7:100: transient events"),
        ('"transient": false', '"Transient": true', '7:100: "Transient" does not belong'),
        ('"removed": false', '"removed": true', "6:69: nodes marked as removed"),
        ('"removed": false', '"dorm": 0', '6:66: "dorm" does not belong to a node'),
        ('"erlang"', '"erlnag"', '8:72: unknown distribution "erlnag" | did you mean "erlang"?'),
        ('"spare"', '"xor"', '11:50: unknown type "xor"'),
        ('"inclusive": false', '"inclusive": "false"', '12:71: "inclusive" must be true or false'),
        ('"type": "pand"', '"type": "and"', '12:70: "inclusive" does not belong to the type and'),
        ('"voting": "2"', '"voting": 1.5', '15:66: "voting" is not a whole number'),
        ('"voting": "2"', '"voting": 4', '15:26: "Top" needs 4 of its 3 inputs'),
        ("0.25", "1.25", "13:74: pdep=1.25 is out of range"),
        ("[3, 4]", "[3, 44]", '12:94: no gate or event has the id "44"'),
        ("[3, 4]", "[3, 10]", '12:94: no gate or event has the id "10"'),
        ("[3, 4]", "[3, 9]", '12:26: "Late" is its own input'),
        ("[3, 4]", '"34"', '12:90: "children" must be a list'),
        ('"id": "2"', '"id": 1', '7:21: two nodes have the id "1" | the first is on line 5'),
        ('"name": "Spare"', '"name": "Pump"', '7:34: two nodes have the name "Pump"'),
        ('"name": "Spare"', '"name": "\\ud800"', "7:34: the name is not valid text"),
        ('"name": "Spare"', '"name": ""', "7:34: the name is empty"),
        ('"name": "Spare"', '"name": “Spare”', "7:34: not valid JSON: curly quotes"),
        ('"name": "Spare"', '"name": "Spare""', "7:41: not valid JSON: a doubled quote"),
        (
            '"toplevel": 9',
            '"toplevel": "Top"',
            '2:15: no gate or event has the id "Top" | that is a name; its id is "9"',
        ),
        ('"toplevel": 9,', "", '1:1: there is no "toplevel"'),
        ('"toplevel": 9', '"toplevel": 9, "toplevel": 1', '2:30: "toplevel" is given twice'),
        ("\n  ]\n}", "", "16:1: not valid JSON: the file ends too early"),
        ("\n  ]\n}", "\n  ]\n}\n{}", "18:1: text after the end of the JSON"),
    ],
)
def test_the_cause_and_the_place_are_named(old, new, expected):
    assert error(changed(EDITOR, old, new), "test.json").startswith(expected)


@pytest.mark.parametrize(
    "text", ['{"name": "app"}', "[1, 2]", "null", '{"nodes": []}', '{"toplevel": 1, "nodes": [{"id": 1}]}']
)
def test_json_of_another_kind(text):
    assert "JSON of another kind" in error(text, "test.json")


def test_errors_in_several_nodes_come_together():
    text = changed(changed(changed(EDITOR, "1/4", "-1"), "erlang", "gamma"), '"toplevel": 9', '"toplevel": 99')
    assert [found.split(":")[0] for found in errors(text, "test.json")] == ["2", "7", "8"]
