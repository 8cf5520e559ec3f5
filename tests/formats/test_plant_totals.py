"""Which sequences of an Open-PSA plant its total counts, in the file and in its converted copy."""

import json
from itertools import pairwise

import pytest

A, B = '<basic-event name="A"/>', '<basic-event name="B"/>'


def formula(text):
    return f"<collect-formula>{text}</collect-formula>"


def weight(value):
    return f'<collect-expression><float value="{value}"/></collect-expression>'


def end(name):
    return f'<sequence name="{name}"/>'


def fork(event, **paths):
    ways = "".join(f'<path state="{state}">{content}</path>' for state, content in paths.items())
    return f'<fork functional-event="{event}">{ways}</fork>'


def plant(initial_state):
    """A plant whose initiator comes twice a year. A has the probability 0.1, and B 0.2."""
    return f"""<opsa-mef>
    <define-initiating-event name="Trip" event-tree="Tree"><frequency><float value="2"/></frequency>
    </define-initiating-event>
    <define-event-tree name="Tree">
    <define-functional-event name="F"/><define-functional-event name="G"/><define-functional-event name="H"/>
    <define-sequence name="Good"/><define-sequence name="Bad"/>
    <initial-state>{initial_state}</initial-state></define-event-tree>
    <model-data><define-basic-event name="A"><float value="0.1"/></define-basic-event>
    <define-basic-event name="B"><float value="0.2"/></define-basic-event></model-data></opsa-mef>"""


def system(works, fails, then_good=None, then_bad=None, event="F"):
    """A fork whose branches collect these formulas."""
    return fork(event, yes=formula(works) + (then_good or end("Good")), no=formula(fails) + (then_bad or end("Bad")))


SPLIT = fork("H", success=weight(0.7) + end("Good"), failure=weight(0.3) + end("Bad"))
CASES = {
    "weights": (SPLIT, 2 * 0.3),
    "a weight before the forks": (weight(0.5) + system(f"<not>{A}</not>", A), 2 * 0.5 * 0.1),
    "a weight and then a formula": (
        fork("G", success=weight(0.7) + system(f"<not>{A}</not>", A), failure=weight(0.3) + end("Bad")),
        2 * (0.7 * 0.1 + 0.3),
    ),
    "one sequence after both weights": (
        system(f"<not>{A}</not>", A, then_good=SPLIT.replace("Bad", "Good")),
        2,
    ),
    "nor": (system(f"<nor>{A}{B}</nor>", f"<or>{A}{B}</or>"), 2 * (1 - 0.9 * 0.8)),
    "nand": (system(f"<nand>{A}{B}</nand>", f"<and>{A}{B}</and>"), 2 * 0.1 * 0.2),
    "an and of negations": (system(f"<and><not>{A}</not><not>{B}</not></and>", f"<or>{A}{B}</or>"), 2 * 0.28),
    "a failure beside a negation": (system(f"<and><not>{A}</not>{B}</and>", A), 2 * (0.9 * 0.2 + 0.1)),
}


@pytest.mark.parametrize(("initial_state", "total"), CASES.values(), ids=CASES)
def test_a_copy_has_the_same_total(tmp_path, run, initial_state, total):
    files = [tmp_path / name for name in ("plant.xml", "copy.xml", "copy_of_copy.xml")]
    files[0].write_text(plant(initial_state))
    for source, copy in pairwise(files):
        assert run("convert", source, "-o", copy).exit_code == 0
    for file in files:
        document = json.loads(run("analyze", file, "--format", "json").stdout)
        assert document["total"]["frequency"][0]["value"] == pytest.approx(total)


def test_a_system_may_be_asked_twice_before_a_weight(tmp_path, run):
    def asked_again(event):
        return system(f"<not>{A}</not>", A, SPLIT, SPLIT, event)

    # Four paths have the weight 0.7, but two of them need A both to work and to fail.
    first = fork("F", yes=formula(f"<not>{A}</not>") + formula(A) + asked_again("G"), no=asked_again("G"))
    (path := tmp_path / "plant.xml").write_text(plant(first))
    tops = json.loads(run("analyze", path, "--format", "json").stdout)["tops"]
    assert {top["top"]: top["frequency"][0]["value"] for top in tops} == pytest.approx({"Good": 1.4, "Bad": 0.6})


def test_a_proof_says_if_the_totals_count_other_sequences(tmp_path, run):
    text = plant(system(f"<not>{A}</not>", A))
    (old := tmp_path / "old.xml").write_text(text)
    (new := tmp_path / "new.xml").write_text(text.replace('state="yes"', 'state="lost"'))
    note = 'only one of the two counts "Good"'
    assert note in " ".join(run("prove", old, new).stdout.split())
    assert "totals" not in run("prove", old, old).stdout


def test_a_note_names_the_sequences_that_have_no_frequency(tmp_path, run):
    second_start = '<define-initiating-event name="Fire" event-tree="Tree"/><model-data>'
    (path := tmp_path / "plant.xml").write_text(
        plant(system(f"<not>{A}</not>", A)).replace("<model-data>", second_start)
    )
    document = json.loads(run("analyze", path, "--format", "json").stdout)
    assert document["total"]["frequency"][0]["value"] == pytest.approx(0.2)
    assert "no sum includes a sequence whose initiating event has no frequency: Fire.Bad" in document["notes"]
