import re

import pytest

from tests.formats.reading import CLEAN, changed, error, errors
from tests.support.models import INPUTS


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("0.5", "0,5", "3:16: a decimal comma"),
        ("0.5", "nan", "3:15: nan is not a finite number"),
        ("0.5", "-Inf", "3:16: Inf is not a finite number"),
        ("0.5", "1e999", "3:15: the number is too large"),
        ("0.5", "1e-999", "3:15: the number is too small"),
        ("0.5", "1e-320", "3:15: the number is too small"),
        ("0.5", "1e-200*1e-200", "3:15: the number is too small"),
        ("0.5", "9^9^9^9", "3:15: the number is too large"),
        ("0.5 dorm=1", "1e-200 dorm=1e-200", "3:22: when dorm scales lambda, the number is too small"),
        ("0.5", "1/0", "3:15: a division by zero"),
        ("0.5", "(-1)^0.5", "3:15: this power has no real value"),
        ("0.5", "1e−3", "3:17: a typographic dash"),
        ("0.5", "5%", "3:16: a percent sign"),
        ("0.5", "1_000", '3:16: "1_000" is not a number'),
        ("0.5", "٥", '3:15: "٥" is not a number'),
        ("0.5", "(1", '3:16: "(1" is not a number'),
        ("0.5", "0.5/k", '3:19: "k" is neither a number nor a parameter'),
        ("0.5", "0.5 h", "3:19: h is not an attribute"),
        ("0.5", "1 000", "3:17: 000 is not an attribute"),
        ("0.5", "0.5,", "3:18: a stray comma"),
        ("=0.5", " 0.5", "3:8: lambda has no equals sign"),
        ("0.5", "-1", "3:8: lambda=-1 is out of range"),
        ("dorm", "drom", '3:19: unknown attribute "drom" | did you mean "dorm"?'),
        ("dorm=1", "LAMBDA=1", "3:19: lambda is given twice"),
        ("dorm=1", "prob=1", '3:1: "Pump" has more than one distribution'),
        ("lambda=0.5", "shape=2", '3:1: "Pump" has no complete distribution'),
        ("lambda=0.5", "shape=0 rate=1", "3:8: shape=0 is out of range"),
        ("lambda=0.5", "prob=1.0000001", "3:8: prob=1.0000001 is out of range"),
        ("lambda=0.5", "prob=0.5 phases=2", "3:17: phases needs lambda"),
        ("lambda=0.5", "shape=1 rate=1 res=0.5", "3:23: res needs lambda"),
        ("dorm=1", "phases=1.5", "3:19: phases=1.5 is not a whole number"),
        ("dorm=1", "cov=0.9", "3:19: cov=0.9 asks for imperfect coverage"),
        ("dorm=1", "repl=2", "3:19: repl=2 asks for replication"),
        ('"Top";', '"Top"', "1:15: a semicolon is missing"),
        ('"Valve";', '"Valve"', "2:24: a semicolon is missing"),
        ("dorm=1;\n", "dorm=1 ", "3:25: a semicolon is missing"),
        ("=2;", "=2 // end", "4:17: a semicolon is missing"),
        ("=2;", "=2;;", "4:18: a stray semicolon"),
        ("0.5", "0.5;", "3:18: a stray semicolon"),
        ('"Pump" "Valve"', '"Pump"; "Valve"', "2:16: a stray semicolon"),
        ('"Pump" "Valve"', '"Pump", "Valve"', '2:16: unexpected ","'),
        ('"Pump" "Valve"', '""Pump"" "Valve"', "2:11: a doubled quote"),
        ('"Pump" "Valve"', '"Pump "Valve"', "2:10: a stray or missing quote"),
        ('"Pump" l', '"Pump l', "3:1: a stray or missing quote"),
        ('"Pump" l', "“Pump” l", "3:1: curly quotes"),
        ('"Pump" l', '"Pump” l', "3:1: curly quotes"),
        ('"Pump" l', "'Pump' l", "3:1: single quotes"),
        ('"Valve";', '"Valve" dorm=1;', "2:25: dorm=1 is not an input"),
        ("toplevel", "Cooling model\ntoplevel", "1:1: a title above the first statement"),
        ("toplevel", "Pumps and valves\n=====\nversion 2, t=10\ntoplevel", "1:1: a title above the first statement"),
        ("toplevel", '"Cooling model"\n\ntoplevel', "1:1: a title above the first statement"),
        ("toplevel", "The cooling model;\ntoplevel", "1:1: a title above the first statement"),
        ("toplevel", "toplevl", "1:1: no statement starts with toplevl"),
        ('toplevel "Top"', "toplevel The top", "1:1: toplevel takes one name"),
        ("=2;", '=2; toplevel "Pump";', "4:19: a second, different toplevel"),
        ("dorm=1;", "dorm=1; # Pump or Valve", "3:27: this text is not a statement"),
        ("=2;", "=2;\n#D fdep Pump Valve;", '5:1: unexpected "#" | a comment starts with //'),
        ("=2;", "=2;\nThe end", "5:1: this text is not a statement"),
        ("=2;", "=2; /* never closed", "4:19: this comment is never closed"),
        (" or", " ors", '2:7: unknown gate type "ors" | did you mean "or"?'),
        (" or", " nand", '2:7: unknown gate type "nand" | write it with not'),
        (" or", " 1/2", '2:7: unknown gate type "1/2" | write a voting gate'),
        (" or", ' "or"', '2:7: unknown gate type "or" | write the type without quotes'),
        (" or", "", '2:1: the statement of "Top" has no gate type'),
        ("=2;", "=2; D pdep=2 Pump Valve;", "4:21: pdep=2 is out of range"),
        ("=2;", "=x; param x;", '4:16: the parameter "x" has no value | add --set x=VALUE'),
        ("=2;", '=2;\n//dftcheck:name "Pump" "Valve"', '5:1: "Pump" cannot take this name'),
        ("=2;", '=2;\n//dftcheck:name "Gone" "x"', '5:1: "Gone" is not defined'),
        ("=2;", '=2;\n//dftcheck:name "Pump" x', "5:1: the true name is not one quoted string"),
    ],
)
def test_the_cause_and_the_place_are_named(old, new, expected):
    assert error(changed(CLEAN, old, new)).startswith(expected)


def test_a_bare_name_with_a_space():
    assert error(CLEAN + "Main pump lambda=1;").endswith("put a name with spaces between quotes")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cycle", '2:1: "Top" is its own input | the cycle is Top → Loop → Top'),
        ("defined_twice", '3:1: "A" is defined twice, in different ways | the first definition is on line 2'),
        ("negative_rate", "2:5: lambda=-1 is out of range"),
        ("no_toplevel", "there is no toplevel"),
        ("res_range", "3:17: res=7 is out of range"),
        ("stray_quote", "2:17: a doubled quote"),
        ("stray_semicolon", "2:13: a stray semicolon"),
        ("undefined_child", '2:18: "Valv" is not defined | did you mean "Valve"?'),
        ("vote_count", '2:7: "Top" is 2of4, but it lists 3 inputs'),
    ],
)
def test_the_faulty_inputs(name, expected):
    assert error((INPUTS / f"{name}.dft").read_text()).startswith(expected)


@pytest.mark.parametrize("text", [CLEAN, CLEAN.replace('"', "")])
def test_every_missing_semicolon_is_found(text):
    lines = text.replace(";", "").splitlines()
    expected = [f"{number}:{len(line) + 1}: a semicolon is missing" for number, line in enumerate(lines, 1)]
    assert [found.partition(" |")[0] for found in errors("\n".join(lines))] == expected


def test_a_word_processor_s_quotes_are_named_on_every_line():
    found = errors(re.sub(r'"(\w+)"', r"“\1”", CLEAN))
    assert [line.split(" |")[0].split(": ")[1] for line in found] == ["curly quotes"] * 4


def test_errors_of_different_kinds_come_together_and_none_is_a_mere_consequence():
    found = errors("toplevel T;\nT or A B G Missing;\nA lambda=-1;\nB lambda=0,5;\nG adn A B;\nL or L;")
    assert [line.split(" |")[0] for line in found] == [
        '2:12: "Missing" is not defined',
        "3:3: lambda=-1 is out of range",
        "4:11: a decimal comma",
        '5:3: unknown gate type "adn"',
        '6:1: "L" is its own input',
    ]


def test_reading_stops_after_a_thousand_errors():
    found = errors(CLEAN + ";" * 5000)
    assert len(found) == 1001
    assert found[-1].startswith("reading stopped")
