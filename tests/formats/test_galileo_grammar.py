import pytest
from lark import Lark

from dftcheck.formats.attributes import GATE_KEYWORDS
from dftcheck.formats.galileo.syntax import statements_of
from dftcheck.formats.text.parsing import grammar_text
from tests.support.models import ROOT


@pytest.mark.parametrize(
    ("text", "rule"),
    [
        ("toplevel T;", "toplevel"),
        ("TopLevel and;", "toplevel"),
        ("toplevel and A;", "gate"),
        ("param x;", "parameter"),
        ("param lambda=1;", "event"),
        ("A lambda = 2 * x dorm=0;", "event"),
        ("G 2OF3 A B C;", "vote"),
        ("D pdep=0.5 A B;", "dependency"),
        ("R mutex A B;", "restriction"),
        ("I 2insp4 A;", "inspection"),
        ("G andy A;", None),
        ("G ſeq A;", None),
        ("G and A , B;", None),
        *((f"G {keyword} A B;", "gate") for keyword in GATE_KEYWORDS),
    ],
)
def test_each_kind_of_statement_has_its_rule(text, rule):
    assert [statement.rule for statement in statements_of(text)] == [rule]


def test_the_grammar_alone_parses_a_whole_file():
    text = (ROOT / "examples/hcas.dft").read_text("utf-8")
    syntax = Lark(grammar_text("galileo"), parser="lalr").parse(text)
    events = [statement for statement in statements_of(text) if statement.rule == "event"]
    assert len(list(syntax.find_data("event"))) == len(events) == text.count("lambda=")
