"""Connectives, several tops, common causes and event trees."""

import pytest
from pytest import approx

from dftcheck.formats.loading import parse_model
from dftcheck.formats.reading import Reading
from dftcheck.runtime.errors import InputError, Source
from tests.formats.open_psa import event, gate, load, model, named, probabilities, probability, tag

EVENTS = event("A", 0.1), event("B", 0.2), event("C", 0.5)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (tag("not", "A"), 0.9),
        (tag("xor", "A", "B"), 0.26),
        (tag("nand", "A", "B"), 0.98),
        (tag("nor", "A", "B"), 0.72),
        (tag("iff", "A", "B"), 0.74),
        (tag("imply", "A", "B"), 0.92),
        (tag("cardinality", *"ABC", min=1, max=2), 1 - 0.36 - 0.01),
    ],
)
def test_connectives(formula, expected):
    assert probability(load(gate("T", formula), *EVENTS)) == approx(expected)


def test_each_gate_without_a_parent_is_a_top_with_only_its_own_elements():
    forest = load(gate("T", tag("or", "A", "G")), gate("U", tag("and", "G", "C")), gate("G", "B"), *EVENTS)
    assert probabilities(forest) == approx({"T": 0.28, "U": 0.1})
    assert [element.name for element in forest.trees["U"].elements] == ["U", "G", "B", "C"]


@pytest.mark.parametrize(
    ("path", "text"),
    [
        ("m.xml", model(gate("T", tag("or", "G", "B")), gate("G", "A"), *EVENTS)),
        ("m.dft", "toplevel T; T or G B; G or A; A prob=0.1; B prob=0.2;"),
    ],
)
def test_any_gate_can_be_the_top(path, text):
    assert probability(parse_model(Source(path, text), None, Reading("G"))) == approx(0.1)
    with pytest.raises(InputError, match='there is no "H" to take as the top'):
        parse_model(Source(path, text), None, Reading("H"))


def test_a_let_can_be_the_top():
    algebra = parse_model(Source("m.dfx", "let G = A; toplevel G + B;"), None, Reading("G"))
    assert algebra.terms[algebra.top].name == "A"


def group(kind, factors, members="CAB", total=0.1):
    listed = tag("members", *(named("basic-event", member) for member in members))
    levels = tag("factors", *(tag("factor", factor, level=level) for level, factor in factors.items()))
    return named("define-CCF-group", f"Group{members}", listed, tag("distribution", total), levels, model=kind)


@pytest.mark.parametrize(
    ("kind", "factors", "shares"),
    [
        ("beta-factor", {3: 0.2}, {"[A]": 0.8, "[A B C]": 0.2}),
        ("MGL", {2: 0.2, 3: 0.25}, {"[A]": 0.8, "[A B]": 0.075, "[A C]": 0.075, "[A B C]": 0.05}),
        ("MGL", {2: 0.2}, {"[A]": 0.8, "[A B]": 0.1, "[A C]": 0.1}),
        ("alpha-factor", {1: 0.8, 2: 0.15, 3: 0.05}, {"[A]": 0.64, "[A B]": 0.12, "[A C]": 0.12, "[A B C]": 0.12}),
        ("phi-factor", {1: 0.7, 2: 0, 3: 0.3}, {"[A]": 0.7, "[A B C]": 0.3}),
    ],
)
def test_a_member_is_the_or_of_the_sets_that_hold_it(kind, factors, shares):
    tree = load(gate("T", tag("and", *"ABC")), group(kind, factors))
    assert {name: tree.events[name].distribution.probability * 10 for name in tree.gates["A"].inputs} == approx(shares)


@pytest.mark.parametrize(
    ("definitions", "expected"),
    [
        ([group("gamma", {3: 0.2})], "unknown common-cause model"),
        ([group("beta-factor", {2: 0.2})], "the level 2 is out of range"),
        ([group("beta-factor", {3: 1.2})], "the factor is 1.2"),
        ([group("beta-factor", {3: 0.5}, total=1.5)], "the probability of a member"),
        ([group("MGL", {3: 0.2})], "no factor of level 2"),
        ([group("alpha-factor", {1: 0, 2: 0})], "a division by zero"),
        ([group("phi-factor", {1: 0.5, 2: 0.2})], "add up to 0.7"),
        ([group("MGL", {2: 0.2}, "AA")], "different members"),
        ([group("MGL", {2: 0.2}), event("A", 0.1)], '"A" is defined twice'),
        ([group("MGL", {2: 0.2}), group("MGL", {2: 0.2}, "AD")], '"A" is a member of "GroupCAB" already'),
        ([group("MGL", dict.fromkeys(range(2, 27), 0.5), "Abcdefghijklmnopqrstuvwxyz")], "more than 70,000 events"),
    ],
)
def test_a_faulty_group_is_refused(definitions, expected):
    with pytest.raises(InputError, match=expected):
        load(gate("T", "A"), *definitions)


def collect(*formulas):
    return "".join(tag("collect-formula" if isinstance(f, str) else "collect-expression", f) for f in formulas)


def fork(name, failure, success):
    return tag("fork", tag("path", *failure, state="no"), tag("path", *success, state="yes"), functional_event=name)


def event_tree(*start, name="E", parts=(), sequences=("Bad", "Good")):
    columns = [named("define-functional-event", column) for column in "FG"]
    ends = [named("define-sequence", sequence) for sequence in sequences]
    return named("define-event-tree", name, *columns, *ends, *parts, tag("initial-state", *start))


BAD, GOOD = named("sequence", "Bad"), named("sequence", "Good")
NOT_A, NOT_B = tag("not", "A"), tag("not", "B")
ON_A = fork("F", [collect("A"), BAD], [collect(NOT_A), GOOD])


def test_a_sequence_is_the_or_of_its_paths():
    second = named("define-branch", "Next", fork("G", [collect("B"), BAD], [collect(NOT_B), GOOD]))
    start = fork("F", [collect("A"), BAD], [collect(NOT_A), named("branch", "Next")])
    assert probabilities(load(event_tree(start, parts=[second]), *EVENTS)) == approx({"Bad": 0.28, "Good": 0.72})


@pytest.mark.parametrize(
    ("failure", "success", "expected"),
    [
        ((0.3, 0.5), (0.7,), 0.85),
        ((0.3, "A"), (0.7, "B"), 0.3 * 0.1 + 0.7 * 0.2),
        ((0.9, "A"), (0.8, NOT_A), 0.9 * 0.1 + 0.8 * 0.9),
        (("A",), (0.5, NOT_A), 0.1 + 0.5 * 0.9),
        ((), ("A",), 1),
    ],
)
def test_the_weights_of_paths_add_up(failure, success, expected):
    start = fork("F", [*map(collect, failure), BAD], [*map(collect, success), BAD])
    assert probabilities(load(event_tree(start), *EVENTS)) == approx({"Bad": expected, "Good": 0})


def test_a_house_event_is_set_for_what_is_collected_later_on_that_path():
    storm = named("define-rule", "Storm", named("set-house-event", "H", tag("constant", value="true")))
    start = fork("F", [collect(tag("not", "T")), named("rule", "Storm"), collect("T"), BAD], [collect("T"), GOOD])
    top = gate("T", tag("or", "A", tag("and", "H", "B")))
    definitions = event_tree(start), storm, top, named("define-house-event", "H"), *EVENTS
    assert probabilities(load(*definitions)) == approx({"T": 0.1, "Bad": 0.9 * 0.2, "Good": 0.1})
    assert probabilities(load(*definitions, H=1)) == approx({"T": 0.28, "Bad": 0, "Good": 0.28})


def test_a_link_goes_on_in_another_event_tree():
    link = named("define-sequence", "Leak", named("event-tree", "E"))
    first = event_tree(collect("B"), named("sequence", "Leak"), name="First", parts=[link], sequences=())
    assert probabilities(load(first, event_tree(ON_A), *EVENTS)) == approx({"Leak": 0.2, "Bad": 0.02, "Good": 0.18})


def test_the_states_of_functional_events_end_at_a_link():
    link = named("define-sequence", "Leak", named("event-tree", "E"))
    start = fork("F", [named("sequence", "Leak")], [named("sequence", "Tight")])
    first = event_tree(start, name="First", parts=[link], sequences=["Tight"])
    second = event_tree(tag("if", named("test-functional-event", "F", state="no"), collect("A"), collect("B")), BAD)
    assert probabilities(load(first, second, *EVENTS))["Bad"] == approx(0.2)


def test_each_initiating_event_has_its_own_sequences_and_can_be_tested():
    test = tag("and", named("test-initiating-event", "Fire"), named("test-functional-event", "F", state="no"))
    branch = named("define-branch", "End", tag("if", test, tag("block", collect("A", "B")), collect("C")), BAD)
    start = fork("F", [named("branch", "End")], [collect("B"), GOOD])
    initiators = (named("define-initiating-event", name, event_tree="E") for name in ("Fire", "Flood"))
    found = probabilities(load(*initiators, event_tree(start, parts=[branch]), *EVENTS))
    assert found == approx({"Fire.Bad": 0.02, "Flood.Bad": 0.5, "Fire.Good": 0.2, "Flood.Good": 0.2})


@pytest.mark.parametrize(
    ("tree", "expected"),
    [
        (event_tree(collect("A")), "must end with its only fork"),
        (event_tree(BAD, collect("A"), GOOD), "must end with its only fork"),
        (event_tree(named("sequence", "Worse")), '"Worse" is not defined'),
        (event_tree(fork("H", [BAD], [GOOD])), '"H" is not defined'),
        (event_tree(ON_A.replace("yes", "no")), "each with a state of its own"),
        (event_tree(BAD, parts=[named("define-branch", "L", named("branch", "L"))]), "leads back to itself"),
        (event_tree(named("event-tree", "E"), BAD), "leads back to itself"),
        (event_tree(named("event-tree", "O"), BAD) + event_tree(GOOD, name="O"), "last instruction of a sequence"),
        (event_tree(tag("if", 1), BAD), "<if> takes a condition"),
        (event_tree(tag("if", "<system-mission-time/>", collect("A")), BAD), "depends on the mission time"),
        (event_tree(named("set-house-event", "A", tag("constant", value=1)), BAD), "not a house-event"),
        (event_tree(named("set-house-event", "A", direction="both"), BAD), 'direction="both" is not supported'),
        (event_tree(named("set-gate", "A"), BAD), "is a basic-event, not a gate"),
        (event_tree(fork("F", [collect(0.9, "A"), BAD], [collect(0.8, "B"), BAD])), 'paths to "Bad" is 1.7'),
    ],
)
def test_a_faulty_event_tree_is_refused(tree, expected):
    with pytest.raises(InputError, match=expected):
        load(tree, *EVENTS)
