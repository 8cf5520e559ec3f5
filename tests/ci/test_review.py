"""Version 2 of the policy: a change passes only if each edit is proved harmless, or is small by itself."""

import math
from dataclasses import replace

import pytest

from dftcheck.ci.policy import DEFAULTS, Require
from dftcheck.ci.repository.snapshots import Version
from dftcheck.ci.reviewing.review import review_edits
from dftcheck.probability.results import Measure
from tests.support.models import ROOT

POLICY = replace(DEFAULTS[2], mission_time=8760.0, max_rise=0.05, max_fall=0.2, max_factor=2.0)
PLANT = (ROOT / "tests/inputs/reviewed_plant.xml").read_text()
COOLING = """toplevel T; T or Trains Header; Trains and A B; A or PumpA ValveA; B or PumpB ValveB;
PumpA lambda=1e-5; PumpB lambda=1e-5; ValveA lambda=2e-6; ValveB lambda=3e-6; Header lambda=1e-9;"""
TRIP = """toplevel T; T or Logic Valve; Logic lambda=1e-6 repair=0.125;
Test insp8760 Valve; Valve lambda=1e-6 interval=1;"""
SPARES = """toplevel T; T or Cpu Order; Cpu wsp Main Standby; Order pand Guard Heater; Loss pdep=0.5 Bus Main Standby;
Main lambda=1e-5; Standby lambda=1.1e-5 dorm=0.3; Guard lambda=4e-6; Heater lambda=3e-5; Bus lambda=1e-7;"""
SWITCHED = "toplevel T; T or A G; G and H B C; H prob=0; A prob=0.01; B prob=0.5; C prob=0.4;"
BRAKES = "toplevel T; T and A B; U and M C; A lambda=1e-5; B lambda=2e-5; M lambda=1e-6; C lambda=3e-5;"


def xml(*definitions):
    return f'<opsa-mef><define-fault-tree name="F">{"".join(definitions)}</define-fault-tree></opsa-mef>'


def gate(name, kind, *inputs):
    listed = "".join(f'<event name="{name}"/>' for name in inputs)
    return f'<define-gate name="{name}"><{kind}>{listed}</{kind}></define-gate>'


def number(value):
    return f'<float value="{value}"/>' if isinstance(value, int | float) else value


def event(name, value):
    return f'<define-basic-event name="{name}">{number(value)}</define-basic-event>'


def parameter(name, value):
    return f'<define-parameter name="{name}">{number(value)}</define-parameter>'


def house(name):
    return f'<define-house-event name="{name}"><constant value="false"/></define-house-event>'


def minor(value, *definitions):
    """A model whose top hardly depends on the event that has this value."""
    return xml(gate("T", "or", "Major", "Minor"), event("Major", 0.1), event("Minor", value), *definitions)


LEAST = minor('<min><parameter name="x"/><parameter name="y"/></min>', parameter("x", 1e-9), parameter("y", 1e-9))
POWER = minor('<pow><float value="10"/><float value="-5"/></pow>')
MANY_FLAGS = xml(
    gate("T", "or", "A", "G"),
    gate("G", "and", "B", "H3", "H17", "Any"),
    gate("Any", "or", *(f"H{index}" for index in range(30))),
    *(house(f"H{index}") for index in range(30)),
    event("A", 0.01),
    event("B", 0.2),
)
# With Out true, the top is little more than B.
STANDBY = "toplevel T; T or A G; G and B X; X or C Out; Out prob=0; A prob=0.01; B prob=0.1; C prob=0.001;"
# Its first test is at the mission time, so until then it makes no difference what a test finds or starts.
PARTLY_TESTED = "toplevel V; V lambda=5e-6 test=1y ptc=0.9 overhaul=10y;"
PRODUCT = minor('<mul><parameter name="x"/><float value="0.25"/></mul>', parameter("x", 0.5))


def flagged(text, flags=40):
    """A Galileo model in which the flag Out has become a tree of so many."""
    names = [f"F{index}" for index in range(flags)]
    return text.replace("Out prob=0;", f"Out and {' '.join(names)}; {' '.join(f'{n} prob=0;' for n in names)}")


SET_ON_PATH = PLANT.replace(
    '<path state="fail"><collect-formula><gate name="NoFW"/>',
    '<path state="fail"><set-house-event name="FireCase"><constant value="false"/></set-house-event>'
    '<collect-formula><gate name="NoFW"/>',
)
WITH_INITIATOR = """<opsa-mef><define-initiating-event name="LOOP" event-tree="ET"><parameter name="f"/>
</define-initiating-event><define-event-tree name="ET"><define-functional-event name="AC"/>
<define-sequence name="OK"/><define-sequence name="CD"/><initial-state><fork functional-event="AC">
<path state="ok"><collect-formula><not><basic-event name="DG"/></not></collect-formula><sequence name="OK"/></path>
<path state="fail"><collect-formula><basic-event name="DG"/></collect-formula><sequence name="CD"/></path>
</fork></initial-state></define-event-tree><model-data>
<define-parameter name="f" unit="years-1"><float value="3"/></define-parameter>
<define-basic-event name="DG"><float value="0.9"/></define-basic-event></model-data></opsa-mef>"""


def reviewed(text, replacements, **settings):
    new = text
    for old, edited in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in new
        new = new.replace(old, edited)
    path = "m.xml" if text.startswith("<") else "m.dft"
    versions = (Version(path, own.encode(), parameters={"p": 1e-5} if "param p" in own else {}) for own in (text, new))
    return review_edits(*(version.load() for version in versions), replace(POLICY, **settings))


HARMLESS = {
    "a comment": (COOLING, "T or", "// why\nT or"),
    "a label": (PLANT, '<define-gate name="B">', '<define-gate name="B"><label>Train B</label>'),
    "reordered inputs": (COOLING, "Trains Header", "Header Trains"),
    "a regrouping": (COOLING, "Trains and A B;", "Trains or X Y; X and PumpA B; Y and ValveA B;"),
    "a renamed event": (COOLING, "PumpA", "Main"),
    "a renamed house event": (PLANT, "FireCase", "Blaze"),
    "a renamed sequence": (PLANT, '"CD"', '"Melt"'),
    "renamed sequences": (PLANT, '"CD"', '"Melt"', '"OK"', '"Fine"', '"Degraded"', '"Weak"'),
    "a renamed parameter": (PLANT, "qDG", "q"),
    "a renamed member of a group": (PLANT, "DGA", "Diesel"),
    "a split that keeps the name": (
        COOLING,
        "A or PumpA",
        "A or Seal PumpA",
        "PumpA lambda=1e-5",
        "PumpA lambda=6e-6; Seal lambda=4e-6",
    ),
    "a split inspected event": (
        TRIP,
        "Logic Valve",
        "Logic V W",
        "8760 Valve; Valve lambda=1e-6",
        "8760 V W; W lambda=3e-7 interval=1; V lambda=7e-7",
    ),
    "a value moved into a parameter": (COOLING, "PumpA lambda=1e-5", "param p; PumpA lambda=p"),
    "factors that cancel exactly": (COOLING.replace("3e-6", "3*1e-6"), "3*1e-6", "30*1e-7"),
    "a new top": (
        PLANT,
        "</define-fault-tree>",
        gate("Dark", "or", "Bus", "Lamp") + event("Lamp", 0.1) + "</define-fault-tree>",
    ),
    "a regrouping of an unreached gate": (BRAKES, "U and M C", "U and V C; V or M"),
    "a renamed unreached gate": (BRAKES, "U and", "V and"),
    "an unreached gate dropped, and an unrelated one added": (BRAKES, "U and M C", "V or A B"),
    "a new unreached gate": (BRAKES, "U and", "V or A M; U and"),
    "the rate of an absorbed event": ("toplevel T; T or A G; G and A B; A lambda=1e-5; B lambda=1e-6;", "1e-6", "1e-2"),
    "the dormancy of an active event": (COOLING, "Header lambda=1e-9", "Header lambda=1e-9 dorm=0.1"),
    "a rename beside a set house event": (SET_ON_PATH, "TDP", "Pump"),
}
SMALL = {
    "a rename with 2%": (COOLING, "PumpA", "Main", "Main lambda=1e-5", "Main lambda=1.02e-5"),
    "a regrouping with 2%": (COOLING, "T or Trains Header", "T or G; G or Header Trains", "2e-6", "2.04e-6"),
    "a split with 2%": (COOLING, "PumpA lambda=1e-5", "PumpA or X Y; X lambda=6e-6; Y lambda=4.2e-6"),
    "a split, and 2% elsewhere": (
        COOLING,
        "PumpA lambda=1e-5",
        "PumpA or X Y; X lambda=6e-6; Y lambda=4e-6",
        "3e-6",
        "3.06e-6",
    ),
    "a move into a parameter with 2%": (COOLING, "PumpA lambda=1e-5", "param p; PumpA lambda=1.02*p"),
    "a renamed parameter with 1%": (PLANT, "qDG", "q", '"0.02"', '"0.0202"'),
    "a renamed inspection with 1%": (TRIP, "Test insp8760", "Proof insp8850"),
    "a minor rate doubled": (COOLING, "1e-9", "2e-9"),
    "a negligible rate doubled": (COOLING.replace("1e-9", "1e-30"), "1e-30", "2e-30"),
    "a dormancy": (SPARES, "dorm=0.3", "dorm=0.31"),
    "a PDEP": (SPARES, "pdep=0.5", "pdep=0.51"),
    "an error factor": (PLANT, '<float value="3"/>', '<float value="3.2"/>'),
    "2% behind a house event": (PLANT, '"0.1"', '"0.102"'),
    "2% behind many house events": (MANY_FLAGS, '"0.2"', '"0.204"'),
    "2% beside many house events": (flagged(STANDBY, 300), "B prob=0.1", "B prob=0.102"),
    "2% in each of many events beside many house events": (
        flagged(STANDBY).replace(
            "B prob=0.1;", "B or P Q R S; param q = 0.02; P prob=q; Q prob=q; R prob=q; S prob=q;"
        ),
        "0.02",
        "0.0204",
    ),
    "2% and a rename beside many house events": (
        flagged(STANDBY),
        "B",
        "Z",
        "F7",
        "Y",
        "0.1;",
        "0.102;",
        "0.01",
        "0.0102",
    ),
    "2% in a dynamic model with many house events": (
        flagged("toplevel T; T pand B X; X or C Out; Out prob=0; B lambda=1e-5; C lambda=2e-5;", 10),
        "2e-5",
        "2.04e-5",
    ),
    "a figure doubled that no setting makes matter": (flagged(STANDBY.replace("0.001", "1e-7")), "1e-7", "2e-7"),
    "figures that cancel, each of them small": (PRODUCT, '"0.5"', '"0.512"', '"0.25"', '"0.244140625"'),
    "2% where the top is certain": ("toplevel A; A lambda=0.1;", "0.1", "0.102"),
    "a success path that halves": (WITH_INITIATOR, '"0.9"', '"0.94"'),
    "a frequency": (WITH_INITIATOR, '"3"', '"3.1"'),
    "a frequency in another unit": (WITH_INITIATOR, 'years-1"><float value="3"', 'hours-1"><float value="3.42e-4"'),
    "the coverage of a test": (PARTLY_TESTED, "0.9", "0.897"),
}
# Each has the element to blame, and words of the objection.
SLIPS = {
    "a tenfold test interval": ((TRIP, "8760", "87600"), "Test", "factor of 10;"),
    "a test after the mission": ((TRIP, "8760", "10000"), "Test", "max-rise"),
    "a test interval that the mission cuts short": ((TRIP.replace("8760", "4380"), "4380", "5000"), "Test", "max-rise"),
    "a renamed inspection": ((TRIP, "Test insp8760", "Proof insp13140"), "Proof", "max-rise"),
    "a lost inspection": ((TRIP, "Test insp8760 Valve;", ""), "Test", "what is inspected"),
    "a part that nobody tests": (
        (TRIP, "Logic Valve", "Logic Valve W", "Valve lambda=1e-6", "W lambda=1e-9 interval=1; Valve lambda=0.999e-6"),
        "T",
        "logic",
    ),
    "a lost repair": ((TRIP, " repair=0.125", ""), "Logic", "from or to 0"),
    "wear that starts after the mission": (
        (
            minor(
                '<Weibull><float value="1e4"/><float value="2"/><float value="1e4"/><system-mission-time/></Weibull>'
            ),
            '"2"/><float value="1e4"',
            '"2"/><float value="1.9e7"',
        ),
        "Minor",
        "factor",
    ),
    "two slips that cancel": (
        (COOLING, "PumpA lambda=1e-5", "PumpA lambda=1.6e-5", "PumpB lambda=1e-5", "PumpB lambda=6e-6"),
        "PumpA",
        "max-rise",
    ),
    "small rises that add up": ((COOLING, "lambda=1e-5", "lambda=1.05e-5"), "PumpA", "with the other edits"),
    "small rises that add up behind a house event": (
        (SWITCHED, "0.5", "0.52", "0.4;", "0.416;"),
        "B",
        "with the other edits",
    ),
    "a minor rate cut": ((COOLING, "1e-9", "1e-12"), "Header", "factor of 1000;"),
    "a rate made 0": ((COOLING, "1e-9", "0"), "Header", "from or to 0"),
    "a minor rate cut under a new name": ((COOLING, "Header", "Pipe", "1e-9", "1e-12"), "Pipe", "factor of 1000;"),
    "a minor rate cut in a formula": ((COOLING, "1e-9", "1e-9/1000"), "Header", "factor of 1000;"),
    "an exponent": ((POWER, '"-5"', '"-9"'), "Minor", "the probability of Minor"),
    "a second phase": (
        (COOLING.replace("1e-9", "1e-9 phases=1"), "phases=1", "phases=2"),
        "Header",
        "the probability of Header",
    ),
    "another distribution": ((COOLING, "lambda=1e-9", "prob=8.76e-6"), "Header", "the distribution"),
    "a lost uncertainty": ((PLANT, '<parameter name="qDG"/>', '<float value="0.02"/>'), "[DGA DGB]", "the uncertainty"),
    "figures that act only together": ((LEAST, "1e-09", "1e-06"), "x", "together"),
    "a failure mode lost in a merge": (
        (
            "toplevel T; T or A B; A lambda=1e-5; B lambda=1e-9;",
            "A B; A lambda=1e-5; B lambda=1e-9",
            "C; C lambda=1e-5",
        ),
        "T",
        "",
    ),
    "a failure mode added in a split": (
        (COOLING, "PumpA lambda=1e-5", "PumpA or X Y; X lambda=1.01e-5; Y lambda=1e-9"),
        "PumpA",
        "do not add up",
    ),
    "a twin in place of a shared event": (
        (BRAKES.replace("U and M", "U and A"), "U and A C", "U and Z C; Z lambda=1e-5"),
        "U",
        "logic",
    ),
    "another event of the same rate": (
        (PLANT.replace("0.005", "0.1"), '<basic-event name="Operator"/>', '<basic-event name="Cable"/>'),
        "NoFW",
        "logic",
    ),
    "a new failure mode under an AND": ((COOLING, "and A B;", "and A B S; S prob=0.999;"), "Trains", "logic"),
    "a warm spare made cold": ((SPARES.replace(" dorm=0.3", ""), "wsp", "csp"), "Standby", "from or to 0"),
    "an edit behind a probability of 0": ((SWITCHED, "H B C", "H B"), "G", "logic"),
    "a house event switched": ((SWITCHED.replace("0.5", "1e-9"), "prob=0;", "prob=1;"), "H", "switches a house event"),
    "one house event for another": (
        (PLANT, '<house-event name="FireCase"/>', '<house-event name="Outage"/>'),
        "Fire",
        "logic",
    ),
    "a house event made a constant": (
        (PLANT, '<house-event name="Outage"/>', '<constant value="false"/>'),
        "B",
        "logic",
    ),
    "a house event made a basic event": ((MANY_FLAGS, house("H3"), event("H3", 0)), "H3", "no longer be set"),
    "a setting dropped from a path": ((SET_ON_PATH, SET_ON_PATH, PLANT), "CD", "another setting"),
    "40% behind many house events": ((MANY_FLAGS, '"0.2"', '"0.12"'), "B", "max-fall"),
    "an event absorbed at present": (
        ("toplevel T; T or A G; G and B X; X or A H; H prob=0; A prob=0.01; B prob=0.2;", "0.2", "0.3"),
        "B",
        "max-rise",
    ),
    "little at present, and much under another setting": ((STANDBY, "0.1;", "0.15;"), "B", "max-rise"),
    "little at present, and much under one of many settings": (
        (flagged(STANDBY), "0.1;", "0.15;"),
        "B",
        "by up to 50%",
    ),
    "small rises that add up only under another setting": (
        (STANDBY.replace("B X;", "B D X; D prob=0.5;"), "0.1;", "0.104;", "0.5;", "0.52;"),
        "B",
        "with the other edits",
    ),
    "small rises that add up only under one of many settings": (
        (flagged(STANDBY).replace("B X;", "B D X; D prob=0.5;"), "0.1;", "0.104;", "0.5;", "0.52;"),
        "B",
        "with the other edits",
    ),
    "a success branch that halves under one of many settings": (
        (
            MANY_FLAGS.replace('<event name="B"/>', '<not><event name="B"/></not>').replace("0.2", "0.96"),
            "0.96",
            "0.98",
        ),
        "B",
        "fall",
    ),
    "the coverage of a test that the mission does not see": ((PARTLY_TESTED, "0.9", "0.82"), "V", "max-rise"),
    "the same without an overhaul": ((PARTLY_TESTED.replace(" overhaul=10y", ""), "0.9", "0.82"), "V", "max-rise"),
    "a repair time that the mission hardly sees": (
        ("toplevel V; V lambda=5e-6 test=8700h mttr=1000h;", "1000h", "1900h"),
        "V",
        "max-rise",
    ),
    "figures that cancel exactly": ((PRODUCT, '"0.5"', '"0.0625"', '"0.25"', '"2"'), "x", "factor of 8;"),
    "a figure that a new formula cancels": (
        (COOLING.replace("Header lambda=1e-9", "param q = 1e-9; Header lambda=q"), "1e-9", "1e-6", "=q", "=q/1000"),
        "q",
        "factor of 1000;",
    ),
    "a figure that is valid only as it is cancelled": ((PRODUCT, '"0.5"', '"50"', '"0.25"', '"0.0025"'), "x", "factor"),
    "a test interval beside an event that is never repaired": (
        (TRIP.replace("Logic Valve", "Logic Valve Pipe") + "Pipe lambda=1e-6;", "8760", "13140"),
        "Test",
        "max-rise",
    ),
    "a move into a parameter that another edit masks": (
        (
            "toplevel T; T or A B; A prob=0.01; B prob=0.001;",
            "A prob=0.01; B prob=0.001",
            "param q = 0.00157; A prob=0.0105; B prob=q",
        ),
        "B",
        "the top rises",
    ),
    "an unreached gate that is renamed and mostly changed": (
        (BRAKES, "U and M C", "V or M A B N; N lambda=1e-9"),
        "V",
        "logic",
    ),
    "an unreached gate that is made a top under another name": (
        (BRAKES, "toplevel T", "toplevel T V", "U and", "V or"),
        "V",
        "logic",
    ),
    "an unreached gate that is renamed with its events": (
        (BRAKES, "U and M C", "V or X Y", "M lambda", "X lambda", "C lambda", "Y lambda"),
        "V",
        "logic",
    ),
    "a rate where the top is certain": (("toplevel A; A lambda=0.1;", "0.1", "0.19"), "A", "max-rise"),
    "a renamed unreached gate": ((BRAKES, "U and", "V or"), "V", "logic"),
    "an unreached gate made an event": ((BRAKES, "U and M C", "U lambda=1e-9"), "U", "logic"),
    "a rate below an unreached gate": ((BRAKES, "1e-6", "1.5e-6"), "M", "U rises"),
    "another top": ((BRAKES, "toplevel T", "toplevel U"), "U", "logic"),
    "swapped sequences": (
        (
            PLANT,
            '<sequence name="CD"',
            '<sequence name="X"',
            '<sequence name="Degraded"',
            '<sequence name="CD"',
            '"X"',
            '"Degraded"',
        ),
        "CD",
        "logic",
    ),
    "tops swallowed by a new one": (
        (PLANT, "</define-fault-tree>", gate("Any", "or", "NoAC", "NoFW") + "</define-fault-tree>"),
        "NoAC",
        "a top is lost",
    ),
    "a frequency": ((WITH_INITIATOR, '"3"', '"4"'), "f", "CD rises"),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_harmless_edits_pass(name):
    text, *replacements = HARMLESS[name]
    review = reviewed(text, replacements)
    assert (review.passed, review.is_harmless, review.notes, review.warnings) == (True, True, (), ()), review.edits


@pytest.mark.parametrize("name", SMALL)
def test_small_edits_pass(name):
    text, *replacements = SMALL[name]
    review = reviewed(text, replacements)
    assert (review.passed, review.is_harmless, review.notes) == (True, False, ()), review.edits


@pytest.mark.parametrize("name", SLIPS)
def test_slips_need_a_review(name):
    (text, *replacements), element, words = SLIPS[name]
    review = reviewed(text, replacements)
    assert review.is_decided
    assert any(e.element == element and e.objection and words in e.objection for e in review.edits), review.edits


def test_an_effect_behind_a_house_event_is_measured_under_its_other_setting():
    [edit] = reviewed(SWITCHED, ("0.5", "0.3")).edits
    assert edit.effect.setting == (("H", True),)
    assert (edit.effect.before, edit.effect.after) == pytest.approx((1 - 0.99 * 0.8, 1 - 0.99 * 0.88))


def test_an_effect_is_shown_under_a_setting_where_it_is_too_large():
    [edit] = reviewed(STANDBY, ("0.1;", "0.15;")).edits
    assert edit.effect.setting == (("Out", True),)
    assert (edit.effect.before, edit.effect.after) == pytest.approx((1 - 0.99 * 0.9, 1 - 0.99 * 0.85))


def test_added_redundancy_is_held_to_max_fall_under_every_setting():
    replacements = "B X;", "B X S; S prob=0.5;"
    [edit] = reviewed(STANDBY, replacements, require=Require.REDUNDANCY).edits
    assert (edit.effect.setting, "max-fall" in edit.objection) == ((("Out", True),), True)


def test_a_value_that_is_moved_into_a_parameter_is_measured_alone():
    text = "toplevel T; T or A B; A prob=0.01; B prob=0.001;"
    review = reviewed(text, ("A prob=0.01; B prob=0.001", "param q = 0.0015; A prob=0.02; B prob=q"))
    [effect] = [edit.effect for edit in review.edits if edit.element == "B"]
    assert (effect.before, effect.after) == pytest.approx((1 - 0.99 * 0.999, 1 - 0.99 * 0.9985))


def test_a_frequency_is_the_initiator_times_the_probability():
    [figure] = reviewed(WITH_INITIATOR, ('"3"', '"4"')).figures
    assert (figure.top, figure.frequency_unit) == ("CD", "year")
    assert (figure.before, figure.after) == pytest.approx((2.7, 3.6))


def test_only_the_tops_that_an_edit_reaches_are_measured():
    assert {figure.top for figure in reviewed(PLANT, ('"0.03"', '"0.0303"')).figures} == {"NoFW", "Degraded", "CD"}


def test_a_renamed_member_of_a_group_is_listed_without_the_events_of_the_group():
    assert [edit.summary for edit in reviewed(PLANT, ("DGA", "Diesel")).edits] == ["DGA renamed Diesel"]


def test_a_parameter_is_blamed_once():
    [edit] = reviewed(PLANT, ('"0.02"', '"0.03"')).edits
    assert (edit.element, edit.line, edit.summary) == ("qDG", 33, "qDG: lognormal-deviate mean 0.02 → 0.03")


def test_a_measure_that_cannot_show_an_edit_does_not_pass_it():
    [edit] = reviewed(TRIP, ("0.125", "0.1"), measure=Measure.UNRELIABILITY).edits
    assert "the unreliability does not show it" in edit.objection


def test_what_cannot_be_measured_is_undecided():
    text = xml(gate("T", "or", "A", "B"), event("A", 0.1), '<define-basic-event name="B"/>')
    review = reviewed(text, ('"0.1"', '"0.101"'))
    assert (review.passed, review.is_decided) == (False, False)
    assert "cannot be measured" in review.edits[0].objection


@pytest.mark.parametrize(
    ("require", "replacements", "passes"),
    [
        (Require.REDUNDANCY, ("and A B;", "and A B S; S prob=0.9;"), True),
        (Require.REDUNDANCY, ("and A B;", "and A B S; S prob=0.9;", "2e-6", "2.04e-6"), True),
        (Require.REDUNDANCY, ("and A B;", "and A B S; S prob=0.5;"), False),
        (Require.REDUNDANCY, ("and A B;", "and A B S; S prob=0.9;", "1e-9", "1e-12"), False),
        (Require.REDUNDANCY, ("Trains Header;", "Trains G; G and Header PumpA;"), False),
        (Require.SAFER, ("Trains Header;", "Trains G; G and Header PumpA;"), True),
        (Require.SAFER, ("Trains Header;", "Trains;"), False),
        (Require.SAFER, ("Trains Header;", "Trains Header S; S lambda=1e-12;"), False),
    ],
)
def test_require_lets_safer_logic_pass_within_max_fall(require, replacements, passes):
    assert reviewed(COOLING, replacements, require=require).passed == passes


@pytest.mark.parametrize(
    ("settings", "replacements", "words"),
    [
        ({"match_events": False}, ("PumpA", "Main"), "match-events"),
        ({"max_rise": None}, ("2e-6", "2.01e-6"), "max-rise"),
    ],
)
def test_a_policy_can_be_stricter(settings, replacements, words):
    assert words in reviewed(COOLING, replacements, **settings).edits[0].objection


def test_an_effect_is_that_of_its_edit_alone():
    text = "toplevel T; T and A B; A lambda=1e-5; B lambda=2e-5;"
    rises = {edit.element: edit.rise for edit in reviewed(text, ("1e-5", "1.5e-5", "2e-5", "1.2e-5")).edits}
    expected = {"A": math.expm1(-0.1314) / math.expm1(-0.0876) - 1, "B": math.expm1(-0.10512) / math.expm1(-0.1752) - 1}
    assert rises == pytest.approx(expected)
