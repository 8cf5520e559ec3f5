import json
import random
import re
from xml.etree import ElementTree

import pytest

from dftcheck.formats.writing import SUFFIXES, tree_text
from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Exponential
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.proof.equivalence import prove
from dftcheck.runtime.errors import InputError
from tests.formats.reading import CLEAN, meaning, read, rules
from tests.support.models import INPUTS, tree, write_tree
from tests.support.random_trees import STATIC_KINDS, random_tree

AWKWARD = (
    *("a b", "a_b", "a-b", "a_b_2", " a", "a\tb", "a\nb", 'a"b', "a\\b", "a//b", "a/*b", "a*/", "A(1)", "a;b", "a=b"),
    *("é", "泵", "阀", "😀", "µ", "1", "-a", "a--b", "a.b", "<&>", "\x1b[0m", "\uffff", "a\u2028", "or", "toplevel"),
    *("a\n\u0301", "a*\u0301"),
)
AWKWARD_TREE = build_tree(
    "the top", [Gate("the top", GateKind.OR, AWKWARD), *(Event(n, Exponential(i)) for i, n in enumerate(AWKWARD))]
)


def round_trip(model, suffix):
    return read(tree_text(model, suffix).text, f"again{suffix}")


@pytest.mark.parametrize("seed", range(40))
def test_random_trees_come_back_equivalent(seed):
    rng = random.Random(seed)
    dynamic = random_tree(rng)
    static = random_tree(rng, kinds=STATIC_KINDS, dependencies=False, restrictions=False, erlang=False)
    assert meaning(round_trip(dynamic, ".dft")) == meaning(dynamic)
    assert prove(dynamic, round_trip(dynamic, ".json")).verdict == "equivalent"
    assert prove(static, round_trip(static, ".xml")).verdict == "equivalent"


@pytest.mark.parametrize("suffix", [".dft", ".json"])
def test_every_distribution_comes_back(suffix):
    model = read((INPUTS / "editor.json").read_text(), "editor.json")
    assert meaning(round_trip(model, suffix)) == meaning(model)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_figures_keep_every_digit(suffix):
    model = tree("T or A B", A=f"lambda={1e-9 / 3!r}", B=f"prob={0.1 + 0.2!r}")
    assert round_trip(model, suffix).events == model.events


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_awkward_names_come_back(suffix):
    assert meaning(round_trip(AWKWARD_TREE, suffix)) == meaning(AWKWARD_TREE)
    assert rules(tree_text(AWKWARD_TREE, suffix)) == ["name-respelt"]


def test_other_tools_see_only_names_that_they_can_read():
    statements = [line for line in tree_text(AWKWARD_TREE, ".dft").text.splitlines() if line.endswith("dorm=1;")]
    in_galileo = {re.fullmatch(r'"((?:(?!//)[^\s()*\\"])+)" lambda=.*', line)[1] for line in statements}
    nodes = json.loads(tree_text(AWKWARD_TREE, ".json").text)["nodes"][1:]
    in_storm = {re.sub("[ -]", "_", node["data"]["name"]) for node in nodes}
    events = ElementTree.fromstring(tree_text(AWKWARD_TREE, ".xml").text).iter("define-basic-event")
    in_xml = {re.fullmatch(r"(?!\d)\w+(-\w+)*", event.get("name"))[0] for event in events}
    assert len(in_galileo) == len(in_storm) == len(in_xml) == len(AWKWARD)


@pytest.mark.parametrize(
    "gates", ["T 2of4 A A B C", "T and A A B", "T or A", "T 1of2 A B", "T 2of2 A B", "T 2of3 A A A"]
)
def test_open_psa_formulas_have_distinct_inputs_and_a_real_choice(gates):
    model = tree(gates)
    root = ElementTree.fromstring(tree_text(model, ".xml").text)
    for formula in (node for node in root.iter() if node.tag in ("and", "or", "atleast")):
        assert len({child.get("name") for child in formula}) == len(formula) >= 2
        assert formula.tag != "atleast" or 1 < int(formula.get("min")) < len(formula)
    assert prove(model, round_trip(model, ".xml")).verdict == "equivalent"


def test_open_psa_gives_a_lone_event_a_gate():
    again = round_trip(read("toplevel Top; Top prob=0.5;"), ".xml")
    assert again.gates[again.top].inputs == ("Top",)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (tree("T pand A B"), 'the pand "T"'),
        (tree("T csp A B"), 'the csp "T"'),
        (tree("T and A B; D fdep C A"), 'the dependency "D"'),
        (tree("T and A B; S seq A B"), 'the seq "S"'),
        (tree("T or A", A="lambda=1 phases=2"), 'the distribution of "A"'),
        (tree("T or A", A="mean=1 stddev=2"), 'the distribution of "A"'),
    ],
)
def test_open_psa_refuses_what_it_cannot_hold(model, expected):
    with pytest.raises(InputError, match=f"Open-PSA cannot hold {expected}"):
        tree_text(model, ".xml")


@pytest.mark.parametrize(
    ("model", "suffix", "rule"),
    [
        (tree("T or A; U or T B"), ".xml", "left-out"),
        (tree("T or A", A="lambda=1 dorm=0"), ".xml", "left-out"),
        (tree("T wsp A B", B="lambda=1 dorm=2"), ".json", "storm-refuses"),
        (tree("T and A B; D fdep C T"), ".dft", "storm-refuses"),
        (tree("T wsp A B", B="shape=2 rate=1 dorm=0"), ".dft", "storm-ignores"),
    ],
)
def test_what_is_lost_is_reported(model, suffix, rule):
    assert rules(tree_text(model, suffix)) == [rule]


def test_the_suffix_picks_the_format(tmp_path):
    assert write_tree(read(CLEAN), tmp_path / "a.JSON") == ()
    assert json.loads((tmp_path / "a.JSON").read_text())["toplevel"] == "0"
    with pytest.raises(InputError, match="does not tell a format"):
        write_tree(read(CLEAN), tmp_path / "a.txt")
