"""The audit of a conversion, on the example plant and on copies of it that a small converter spoils."""

import json
import random
from dataclasses import replace
from pathlib import Path

import pytest

from dftcheck.certificate.claims import NotCovered
from dftcheck.diff.conversion.matching import compare_matching
from dftcheck.diff.edits import diff
from dftcheck.formats.loading import load_any_model, parse_any_model
from dftcheck.model.distributions import Constant, Unspecified
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.tree import FaultModel
from dftcheck.proof.comparing import certificate_for, compare
from dftcheck.proof.events.wording import paired_by_wording
from dftcheck.proof.results import Counterexamples, Verdict
from dftcheck.reports.edits import diff_json, diff_lines
from dftcheck.runtime.errors import Source

EXAMPLES = Path(__file__).parents[2] / "examples"
PLANT = load_any_model(str(EXAMPLES / "cooling.JSInp"))


def converted(model=PLANT, *, spoil=lambda gate, tree: gate, labels=True, seed=0):
    """A copy with every name a number, and its own repeat of each gate in each tree. `spoil` may edit any repeat."""
    numbers = iter(random.Random(seed).sample(range(1000), 1000))
    names = {name: f"N{next(numbers)}" for name in (*model.events, *model.tops)}
    events = {names[n]: replace(e, name=names[n], label=n if labels else "") for n, e in model.events.items()}
    gates = {}

    def copied(name, tree):
        if name in model.events:
            return names[name]
        if name in model.tops and names[name] in gates:
            return names[name]
        own = names[name] if name in model.tops else f"N{next(numbers)}"
        gate = spoil(model.gates[name], tree := name if name in model.tops else tree)
        inputs = {part: copied(part, tree) for part in gate.inputs}
        origin = gate.sequence
        if origin:
            paths = [[b._replace(collected=tuple(inputs.get(n) for n in b.collected)) for b in p] for p in origin.paths]
            origin = replace(origin, paths=tuple(tuple(b for b in p if all(b.collected)) for p in paths))
        gates[own] = replace(gate, name=own, inputs=tuple(inputs.values()), input_places=(), sequence=origin)
        return own

    tops = {copied(top, top): names[top] for top in model.tops}
    return FaultModel(events, gates, source=Source("copy.xml"), tops=tops).cut_to(tops)


def with_gate(name, only_in=None, **fields):
    return lambda gate, tree: replace(gate, **fields) if gate.name == name and only_in in (None, tree) else gate


def with_figures(model, figure):
    return replace(model, events={name: replace(e, distribution=figure(e)) for name, e in model.events.items()})


def summaries(found):
    return [finding.title or finding.edits[0].summary for finding in found.findings]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("labels", [True, False])
def test_a_faithful_copy_is_equivalent_only_with_matches(seed, labels):
    copy = converted(seed=seed, labels=labels)
    assert compare_matching(PLANT, copy).verdict is Verdict.DIFFERENT
    found = compare_matching(PLANT, copy, match_events=True)
    assert found.verdict is Verdict.EQUIVALENT
    assert found.renamed_tops.keys() == PLANT.tops.keys()
    assert len(found.matches) == len(PLANT.events)
    audit = diff(PLANT, copy)
    assert audit.verdict is Verdict.EQUIVALENT
    assert not audit.findings


def test_renamed_tops_get_no_certificate():
    copy = converted()
    with pytest.raises(NotCovered, match="tops that have other names"):
        certificate_for(compare_matching(PLANT, copy, match_events=True), PLANT, copy)


def test_the_example_has_three_faults_and_the_wrong_start_comes_first():
    found = diff(PLANT, load_any_model(str(EXAMPLES / "cooling.converted.xml")))
    first, *others = found.findings
    assert first.edits[0].summary == "BLEED (FT2.TOP) starts at G6, and not at its top G7"
    assert first.tops == ("FEEDLOSS.2", "FEEDLOSS.3")
    assert sorted(len(finding.edits) for finding in others) == [1, 2]
    document = json.loads(json.dumps(diff_json(found)))
    assert [index for finding in document["findings"] for index in finding["edits"]] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("spoil", "words", "tops"),
    [
        (with_gate("G8", votes=1), "2of3 → 1of3", {"RECIRC", "FEEDLOSS.2"}),
        (with_gate("G6", kind=GateKind.OR), "and → or", {"BLEED", "FEEDLOSS.2", "FEEDLOSS.3"}),
        (with_gate("G1", "RECIRC", inputs=("GRID",)), "input DIESEL dropped", {"RECIRC", "FEEDLOSS.2"}),
        (with_gate("G9", inputs=("G1", "G8", "TANK")), "SUMP", {"RECIRC", "FEEDLOSS.2"}),
        (with_gate("not-BLEED", kind=GateKind.OR), "has lost its negation", {"FEEDLOSS.2"}),
        (with_gate("FEEDLOSS.2", inputs=("IE-LOSS-OF-FEED", "FEED", "RECIRC")), "not-BLEED dropped", {"FEEDLOSS.2"}),
        (with_gate("RECIRC", inputs=("G8",)), "starts at G8", {"RECIRC", "FEEDLOSS.2"}),
    ],
)
def test_one_fault_is_one_finding(spoil, words, tops):
    copy = converted(spoil=spoil)
    assert compare_matching(PLANT, copy, match_events=True).verdict is Verdict.DIFFERENT
    found = diff(PLANT, copy)
    [finding] = found.findings
    assert words in finding.edits[0].summary
    assert set(finding.tops) == tops
    assert any(note.startswith("apart from these findings") for note in found.notes)
    assert diff_lines(found, PLANT, copy, verbose=True)


def test_a_fault_in_every_repeat_of_a_gate_is_counted():
    found = diff(PLANT, converted(spoil=with_gate("G1", kind=GateKind.OR)))
    assert summaries(found) == ["4 AND gates have become OR"]


def test_the_effect_is_the_largest_on_any_top():
    [finding] = diff(PLANT, converted(spoil=with_gate("G1", "BLEED", inputs=("GRID",)))).findings
    rest = (1 - 0.02) * (1 - 0.001**2)  # the operator and the relief valves work
    bleed = (1 - (1 - 0.02) * rest) / (1 - (1 - 0.02 * 0.03) * rest)
    assert finding.tops == ("BLEED", "FEEDLOSS.2", "FEEDLOSS.3")
    assert finding.rise == pytest.approx(bleed - 1)


def test_figures_that_have_moved_by_one_factor_are_one_finding():
    def halved(event):
        return event.distribution if event.is_initiator else Constant(event.distribution.probability / 2)

    assert summaries(diff(PLANT, with_figures(converted(), halved))) == ["13 figures are divided by 2"]
    assert diff(PLANT, with_figures(converted(), halved), logic_only=True).verdict is Verdict.EQUIVALENT


def test_a_file_without_figures_is_compared_in_logic_alone():
    bare = with_figures(converted(), lambda _: Unspecified())
    found = diff(PLANT, bare)
    assert found.verdict is Verdict.EQUIVALENT
    assert not found.comparison.covers_probability
    assert "copy.xml has no figures, so only the logic is compared" in found.notes
    spoilt = with_figures(converted(spoil=with_gate("G8", votes=1)), lambda _: Unspecified())
    assert [len(diff(*pair).findings) for pair in ((PLANT, spoilt), (spoilt, PLANT))] == [1, 1]


def test_a_house_event_hides_no_logic_from_a_file_without_figures():
    def model(text):
        return parse_any_model(Source("tree.dft", f"toplevel T; T or A G; {text}"))

    source = model("G and H B; A prob=0.1; B prob=0.2; H prob=0;")
    bare, spoilt = (with_figures(m, lambda _: Unspecified()) for m in (source, model("G and H; A prob=0.1; H prob=0;")))
    assert compare(source, bare, logic_only=True).verdict is Verdict.EQUIVALENT
    assert compare(source, spoilt, logic_only=True).verdict is Verdict.DIFFERENT


def test_logic_only_lists_no_rates():
    texts = "T and A B; A lambda=1; B lambda=2;", "T or A B; A lambda=3; B lambda=2;"
    old, new = (parse_any_model(Source("tree.dft", f"toplevel T; {text}")) for text in texts)
    assert [edit.summary for edit in diff(old, new, logic_only=True).edits] == ["T: and → or"]


@pytest.mark.parametrize("seed", range(12))
def test_screening_gives_the_verdicts_of_the_prover(seed):
    generator = random.Random(seed)
    gate = generator.choice([gate for gate in PLANT.gates.values() if len(gate.inputs) > 1])
    edited = replace(gate, kind=generator.choice([GateKind.AND, GateKind.OR]), votes=0)
    event = replace(PLANT.events[generator.choice(["TANK", "SUMP"])], distribution=Constant(generator.choice([0, 0.5])))
    events = {**PLANT.events, event.name: event} if seed % 2 else PLANT.events
    other = replace(PLANT, gates={**PLANT.gates, gate.name: edited}, events=events)
    full, brief = (compare(PLANT, other, counterexamples=own) for own in (Counterexamples.ALL, Counterexamples.ONE))
    assert {top: own.verdict for top, own in brief.tops.items()} == {top: own.verdict for top, own in full.tops.items()}
    assert bool(brief.counterexample) == bool(full.counterexample)


@pytest.mark.parametrize(
    ("left", "right", "pairs"),
    [
        ({"F&B": ""}, {"BE1": "F&B"}, {"F&B": "BE1"}),
        ({"F&B": "", "X1-1": "", "X11": ""}, {"f_b": "", "X1_1": ""}, {"F&B": "f_b", "X1-1": "X1_1"}),
        ({"BE1": "pump", "BE2": "valve"}, {"BE1": "valve", "BE2": "pump"}, {"BE1": "BE2", "BE2": "BE1"}),
        ({"A": "pump", "B": "pump"}, {"C": "pump", "D": "pump"}, {}),
        ({"X95": ""}, {"IC-X95": ""}, {"X95": "IC-X95"}),
    ],
)
def test_names_and_labels_pair_events_only_where_they_are_unique(left, right, pairs):
    ours, theirs = (
        {name: Event(name, Constant(0.1), label=label) for name, label in own.items()} for own in (left, right)
    )
    assert paired_by_wording(ours, theirs) == pairs


def edited(model, *gates):
    return replace(model, gates={**model.gates, **{gate.name: gate for gate in gates}})


def test_regrouping_hides_no_fault():
    copy = edited(
        PLANT,
        Gate("G7", GateKind.OR, ("G1", "Group")),
        Gate("Group", GateKind.OR, ("G6", "OPERATOR")),
        replace(PLANT.gates["G6"], kind=GateKind.OR),
    )
    [summary] = summaries(diff(PLANT, converted(copy)))
    assert summary.endswith(": and → or")


def test_end_states_are_matched_and_their_sequences_compared():
    def with_end_states(*damaged):
        model = edited(
            PLANT,
            Gate("DAMAGE", GateKind.OR, damaged, end_state=True),
            Gate("MELT", GateKind.OR, ("FEEDLOSS.3",), end_state=True),
        )
        return model.with_tops([*PLANT.tops, "DAMAGE", "MELT"])

    source = with_end_states("FEEDLOSS.2")
    assert diff(source, converted(source)).verdict is Verdict.EQUIVALENT
    [finding] = diff(source, converted(with_end_states("FEEDLOSS.2", "FEEDLOSS.3"))).findings
    assert finding.edits[0].summary.endswith("input FEEDLOSS.3 added")
    assert finding.tops == ("DAMAGE",)


def test_a_top_that_only_acts_like_its_input_has_no_wrong_start():
    def model(path, event):
        text = f"toplevel T U; T or H G; G or A; H or {event}; U or A B C; A prob=0.1; B prob=0.2; C prob=0.3;"
        return replace(parse_any_model(Source("plant.dft", text)), source=Source(path))

    assert summaries(diff(model("plant.dft", "C"), model("copy.xml", "A"))) == ["H: input C replaced by A"]


def test_a_verbose_audit_names_a_lost_top_once(run, tmp_path):
    source = "toplevel T U Lost; T or A B; U and A B; Lost and A C; A prob=0.1; B prob=0.2; C prob=0.3;"
    (tmp_path / "a.dft").write_text(source)
    (tmp_path / "a.ftp").write_text("T + A B\nU * A B\nENDTREE\nIMPORT\n 0.1 A\n 0.2 B\n")
    text = run("diff", tmp_path / "a.dft", tmp_path / "a.ftp", "--verbose").stdout
    assert text.count("Lost") == 1 and "Lost is no top of the copy" in text
    assert "could not be isolated" not in text
