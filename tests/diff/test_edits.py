import json
import random

import pytest

from dftcheck.checks.effects import tree_effect_warnings
from dftcheck.diff.edits import diff
from dftcheck.diff.warnings import introduced_warnings
from dftcheck.proof.equivalence import prove
from dftcheck.reports.edits import edits_headline
from dftcheck.runtime.errors import NoAnswer, OutOfTime
from tests.diff.planted import FAMILIES, planted
from tests.support.edits import disguised, rewritten, slipped
from tests.support.models import EXAMPLES, galileo, tree
from tests.support.random_trees import random_tree

POWER = (EXAMPLES / "power.dft").read_text()


def edited(*replacements):
    text = POWER
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return diff(galileo(POWER), galileo(text), time=10_000)


def suspects(found):
    return [edit for edit in found.edits if not edit.harmless]


@pytest.mark.parametrize(
    ("old", "new", "kind", "summary", "line"),
    [
        ("Grid lambda=1e-4", "Grid lambda=1e-8", "rate", "Grid: lambda 0.0001 → 1e-08", 9),
        ("Backup or", "Backup and", "gate-type", "Backup: or → and", 4),
        ("2of3", "1of3", "vote", "Diesels: 2of3 → 1of3", 5),
        ("Control Relay;", "Control Relay Monitor;", "input-added", "Backup: input Monitor added", 4),
        ("Switch Cooling", "Cooling", "input-dropped", "Backup: input Switch dropped", 4),
        ("Monitor PLC;", "PLC Monitor;", "inputs-reordered", "Control: inputs reordered as PLC, Monitor", 7),
        ("Flood PumpA PumpB", "Flood PumpA", "dependency", "Flooding: dependent PumpB dropped", 8),
        ("Flooding fdep", "Flooding pdep=0.5", "dependency", "Flooding: fdep → pdep=0.5", 8),
        ("wsp PumpA PumpB;", "wsp PumpA PumpB C; C lambda=1e-5 dorm=0;", "spare", "Cooling: spare C added", 6),
        ("PumpB lambda=2e-5 dorm=0.3", "PumpB lambda=2e-5 dorm=0", "dormancy", "PumpB: dorm 0.3 → 0", 15),
        ("toplevel LossOfPower", "toplevel Backup", "top", "Backup is the top, in place of LossOfPower", 4),
        ("Flood lambda=5e-8;", "Flood lambda=5e-8; Rule seq DG1 DG2;", "restriction", "Rule added: seq DG1, DG2", 19),
    ],
)
def test_an_edit_is_named_with_its_line(old, new, kind, summary, line):
    found = edited(old, new)
    [edit] = suspects(found)
    assert (found.verdict, edit.kind, edit.summary, edit.line) == ("different", kind, summary, line)
    assert edit.rise == found.total.rise != 0


@pytest.mark.parametrize(("before", "after", "words"), [("A", "C", "input A"), ("A B", "C D", "inputs A, B")])
def test_a_gate_whose_inputs_are_all_replaced_is_named_and_not_its_parent(before, after, words):
    old, new = (tree(f"T and P Q; P or G E; Q or A B C D; G or {inputs}") for inputs in (before, after))
    [edit] = diff(old, new).edits
    assert edit.summary == f"G: {words} replaced by {after.replace(' ', ', ')}"


def test_each_effect_is_that_of_the_edit_alone_and_a_fall_counts_like_a_rise():
    found = diff(tree("T and A B C"), tree("T and A B C", A="lambda=1.1", B="lambda=1e-4", C="lambda=2"), time=0.001)
    assert [(edit.element, edit.rise) for edit in found.edits] == [
        ("B", pytest.approx(1e-4 - 1, abs=1e-6)),
        ("C", pytest.approx(1, rel=1e-2)),
        ("A", pytest.approx(0.1, rel=1e-2)),
    ]


def test_without_a_time_the_shortest_cut_sequences_rank():
    found = diff(tree("T or G H; G and A B C; H and D E"), tree("T or G H; G and A B; H or D E"))
    assert [(edit.element, edit.sequences.gained[0]) for edit in found.edits] == [("H", ("D",)), ("G", ("A", "B"))]


def test_a_rename_does_not_hide_a_rate():
    found = edited("Grid", "Mains", "1e-4", "2e-4")
    assert [(edit.summary, edit.harmless) for edit in found.edits] == [
        ("Mains: lambda 0.0001 → 0.0002", False),
        ("Grid renamed Mains", True),
    ]


def test_a_split_does_not_hide_a_rate():
    found = edited("Grid lambda=1e-4;", "Grid or Line Yard; Line lambda=1e-4; Yard lambda=1e-4;")
    assert [(edit.kind, edit.element, edit.harmless) for edit in found.edits] == [
        ("rate", "Grid", False),
        ("split", "Grid", True),
    ]


def test_edits_that_undo_each_other_are_not_blamed():
    old = tree("T or G H; G and A B; H and C D; F fdep X A B")
    found = diff(old, tree("T or X G H; G and A B; H or C D"), time=0.01)
    assert [edit.summary for edit in suspects(found)] == ["H: and → or"]


def test_a_regrouping_that_wakes_a_spare_is_not_called_harmless():
    old = tree("T or S X; S csp A B", B="lambda=1 dorm=0")
    new = tree("T or S X Y; Y and X B; S csp A B", B="lambda=1 dorm=0")
    found = diff(old, new, time=1)
    assert (found.verdict, [edit.element for edit in suspects(found)]) == ("different", ["T"])


def test_a_longer_test_interval_is_judged_by_the_mean_unavailability():
    text = "toplevel A; A lambda=1e-6 interval=1; Test insp{} A;"
    [edit] = diff(galileo(text.format(100)), galileo(text.format(200)), time=1000).edits
    assert (edit.summary, edit.rise) == ("Test: insp100 → insp200", pytest.approx(1, rel=1e-3))


@pytest.mark.parametrize(
    ("found", "rule"),
    [
        (lambda: diff(tree("T or A B"), tree("T or A B", A="lambda=8760", B="lambda=8760"), time=1e-9), "rates-scaled"),
        (lambda: diff(tree("T or A B"), tree("T and A B"), time=100), "near-certain"),
    ],
)
def test_warnings(found, rule):
    assert [warning.rule for warning in found().warnings] == [rule]


def test_an_unfinished_check_of_the_old_version_makes_no_warning_new(monkeypatch):
    old, new = tree("T or A G; G and A B"), tree("T or A G C; G and A B")
    assert list(introduced_warnings(old, new, is_equivalent=False)) == [[], []]

    def late_for_the_old(trees, connected):
        if old in trees:
            raise OutOfTime("too late")
        return tree_effect_warnings(trees, connected)

    monkeypatch.setattr("dftcheck.checks.effects.tree_effect_warnings", late_for_the_old)
    stages = introduced_warnings(old, new, is_equivalent=False)
    assert next(stages) == []
    with pytest.raises(NoAnswer):
        next(stages)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(20))
def test_one_slip_among_rewrites_is_blamed(family, seed):
    old, new, blamed = planted(family, 50, seed)
    first, *others = suspects(diff(old, new, time=1 if family == "static" else None))
    assert first.element in blamed
    assert len(others) <= 2


@pytest.mark.parametrize("seed", range(150))
def test_there_is_a_suspect_exactly_where_the_trees_differ(seed):
    rng = random.Random(seed)
    old = random_tree(rng, 6)
    new = disguised(rng, rewritten(rng, slipped(rng, old) if seed % 3 else old))
    found = diff(old, new)
    assert found.verdict == prove(old, new).verdict or found.comparison.matches
    gaps = [note for note in found.notes if "house events" not in note and "no top reaches" not in note]
    assert bool(suspects(found) or gaps) == (found.verdict == "different")


def test_the_command_in_each_format(run, tmp_path):
    (tmp_path / "new.dft").write_text(POWER.replace("Backup or", '"<b>`|" and').replace("Backup;", '"<b>`|";'))
    arguments = "diff", EXAMPLES / "power.dft", tmp_path / "new.dft", "-t", 10_000, "--format"
    results = {name: run(*arguments, name) for name in ("text", "json", "markdown", "html")}
    assert {result.exit_code for result in results.values()} == {1}
    first = json.loads(results["json"].stdout)["edits"][0]
    assert (first["element"], first["kind"], first["harmless"], first["line"]) == ("<b>`|", "gate-type", False, 4)
    assert "<b>`|: or → and" in results["markdown"].stdout.split("```")[1]
    assert "&lt;b&gt;`|: or → and" in results["html"].stdout
    assert run("diff", EXAMPLES / "hcas.dft", EXAMPLES / "hcas.reduced.dft").exit_code == 0


def test_a_dropped_or_added_gate_is_named_and_not_its_inputs():
    whole, without = tree("T or A G; G or B H; H or C D"), tree("T or A")
    assert [edit.summary for edit in suspects(diff(whole, without))] == ["T: input G dropped"]
    assert [edit.summary for edit in suspects(diff(without, whole))] == ["T: input G added"]


def test_edits_that_were_not_tried_alone_are_only_suspected(monkeypatch):
    old, new = tree("T or G H; G and A B; H and C D"), tree("T or G H; G or A B; H or C D")
    assert edits_headline(diff(old, new)) == "2 edits change it"
    monkeypatch.setattr("dftcheck.diff.searching.isolation._FEWEST_PROOFS", 0)
    monkeypatch.setattr("dftcheck.diff.searching.isolation._MOST_EFFORT", 0)
    assert edits_headline(diff(old, new)) == "2 edits may change it"
