import json
import random
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from dftcheck.formats.loading import parse_any_model
from dftcheck.formats.writing import SUFFIXES, tree_text
from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Exponential
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.proof.equivalence import prove
from dftcheck.reduction.reducer import reduce
from dftcheck.runtime.errors import InputError, Source
from tests.formats.open_psa import TIME, event, gate, load, parameter, probabilities, tag
from tests.formats.reading import CLEAN, meaning, read, rules
from tests.formats.test_open_psa_plants import EVENTS, ON_A, event_tree
from tests.support.models import INPUTS, tree, write_tree
from tests.support.random_trees import STATIC_KINDS, random_recovering_tree, random_tree

AWKWARD = (
    *("a b", "a_b", "a-b", "a_b_2", " a", "a\tb", "a\nb", 'a"b', "a\\b", "a//b", "a/*b", "a*/", "A(1)", "a;b", "a=b"),
    *("é", "泵", "阀", "😀", "µ", "1", "-a", "a--b", "a.b", "<&>", "\x1b[0m", "\uffff", "a\u2028", "or", "toplevel"),
    *("a\n\u0301", "a*\u0301"),
)
AWKWARD_TREE = build_tree(
    "the top", [Gate("the top", GateKind.OR, AWKWARD), *(Event(n, Exponential(i)) for i, n in enumerate(AWKWARD))]
)


WITH_RATES = [suffix for suffix in SUFFIXES if suffix != ".ftp"]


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


@pytest.mark.parametrize("suffix", WITH_RATES)
def test_figures_keep_every_digit(suffix):
    model = tree("T or A B", A=f"lambda={1e-9 / 3!r}", B=f"prob={0.1 + 0.2!r}")
    assert round_trip(model, suffix).events == model.events


@pytest.mark.parametrize("suffix", WITH_RATES)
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
    "gates",
    ["T 2of4 A A B C", "T and A A B", "T or A", "T 1of2 A B", "T 2of2 A B", "T 2of3 A A A", "T 4of8 A A A B B C D E"],
)
def test_open_psa_formulas_have_distinct_inputs_and_a_real_choice(gates):
    model = tree(gates)
    root = ElementTree.fromstring(tree_text(model, ".xml").text)
    for formula in (node for node in root.iter() if node.tag in ("and", "or", "atleast")):
        assert len({child.get("name") for child in formula}) == len(formula) >= 2
        assert formula.tag != "atleast" or 1 < int(formula.get("min")) < len(formula)
    assert prove(model, round_trip(model, ".xml")).verdict == "equivalent"


def test_a_repeated_vote_is_written_with_and_and_or():
    assert "atleast" not in tree_text(tree("T 2of3 A A B"), ".xml").text


@pytest.mark.parametrize("seed", range(40))
def test_random_trees_that_recover_come_back_equivalent(seed):
    rng = random.Random(seed)
    model = random_recovering_tree(rng)
    assert prove(model, round_trip(model, ".dft")).verdict == "equivalent"
    kinds = [kind for kind in GateKind if kind.is_negating or kind.is_static]
    static = random_tree(rng, kinds=kinds, dependencies=False, restrictions=False, erlang=False)
    assert prove(static, round_trip(static, ".xml")).verdict == "equivalent"


def test_open_psa_holds_repair_and_periodic_inspection():
    model = tree("T and A B C; I insp8 A B", A="lambda=1 interval=1", B="lambda=1 repair=2", C="lambda=1 repair=3")
    written = tree_text(model, ".xml").text
    assert all(part in written for part in (tag("periodic-test", 1, 8, 8, TIME), tag("GLM", 0, 1, 3, TIME)))
    assert prove(model, read(written, "again.xml")).verdict == "equivalent"


def test_storm_json_holds_repair():
    model = tree("T or A", A="lambda=1 repair=3")
    assert round_trip(model, ".json").events == model.events


@pytest.mark.parametrize(
    "value",
    [
        tag("Weibull", 4, 2, 3, TIME),
        tag("GLM", 0.1, 2, 3, TIME),
        tag("periodic-test", 1, 2, 3, TIME),
        tag("periodic-test", 1, 4, 2, 3, TIME),
        tag("periodic-test", 1, 2, 3, 9, 5, 0.1, 6, 0, 0.2, 0.3, TIME),
        tag("switch", tag("case", tag("lt", TIME, 5), tag("mul", TIME, 0.1)), 0.5),
        tag("exponential", parameter("r"), TIME),
        tag("mul", parameter("r"), tag("histogram", 0, tag("bin", 1, tag("beta-deviate", 1, 2)))),
    ],
)
def test_open_psa_figures_come_back_and_are_refused_elsewhere(value):
    shared = parameter("r", tag("uniform-deviate", 0.1, 0.3))
    model = load(gate("T", tag("or", *"ABC")), event("A", value), event("B", value), event("C"), shared)
    assert round_trip(model, ".xml").events == model.events
    for suffix in (".dft", ".json"):
        with pytest.raises(InputError, match='cannot hold "A", which'):
            tree_text(model, suffix)


def test_several_tops_come_back_from_open_psa():
    forest = load(event_tree(ON_A.replace('"A"', '"T"')), gate("T", tag("or", "A", "B")), *EVENTS)
    again = parse_any_model(Source("again.xml", tree_text(forest, ".xml").text))
    assert probabilities(again) == pytest.approx({"T": 0.28, "Bad": 0.28, "Good": 0.72})
    with pytest.raises(InputError, match="Galileo cannot hold 3 tops"):
        tree_text(forest, ".dft")


@pytest.mark.parametrize("suffix", WITH_RATES)
def test_labels_survive_reducing_and_writing(suffix):
    label = 'The "main" <pump> & é */ /* ; \\'
    plain = tree("T or G C; G or A B")
    model = reduce(build_tree("T", [replace(element, label=label) for element in plain.elements])).tree
    assert {element.label for element in round_trip(model, suffix).elements} == {label}


@pytest.mark.parametrize(
    ("model", "suffix", "expected"),
    [
        (tree("T xor A B"), ".json", 'the xor gate "T"'),
        (tree("T or A; I insp1 A", A="lambda=1 interval=1"), ".json", 'the inspection "I"'),
        (tree("T or A; I 2insp1 A", A="lambda=1 interval=1"), ".xml", 'the maintenance of "A"'),
        (tree("T or A; I insp1 A; J insp2 A", A="lambda=1 interval=1"), ".xml", 'the maintenance of "A"'),
        (tree("T or A", A="shape=2 rate=1 repair=1"), ".xml", 'the maintenance of "A"'),
    ],
)
def test_what_a_format_cannot_carry_is_named(model, suffix, expected):
    with pytest.raises(InputError, match=f"cannot hold {expected}"):
        tree_text(model, suffix)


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
        (tree("T or A; I insp1 A"), ".xml", "left-out"),
        (tree("T or A", A="lambda=1 interval=1"), ".json", "left-out"),
        (tree("T xor A B"), ".dft", "storm-refuses"),
        (tree("T and A B", B="lambda=1 repair=5"), ".dft", "storm-refuses"),
        (tree("T and A B", B="lambda=1 repair=5"), ".json", "storm-ignores"),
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
