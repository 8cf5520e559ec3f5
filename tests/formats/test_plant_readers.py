"""SAPHSOLVE input, FTAP and MAR-D, and their conversion."""

import math
import subprocess

import pytest
from pytest import approx

from dftcheck.ci.repository.parts import Models
from dftcheck.ci.repository.snapshots import Version
from dftcheck.formats.loading import load_any_model, parse_any_model
from dftcheck.formats.origins import with_figures, written_figures
from dftcheck.formats.writing import tree_text
from dftcheck.model.distributions import Frequency
from dftcheck.proof.rewrites import require_equivalent_text
from dftcheck.runtime.errors import InputError, Source
from tests.formats.plants import (
    FAILS,
    FTAP,
    LATE,
    MAR_D,
    MELT,
    WORKS,
    saphsolve,
    saphsolve_document,
    value,
    write_project,
)


def ftap(text=FTAP):
    return parse_any_model(Source("plant.ftp", text))


def converted(model, suffix):
    text = tree_text(model, suffix).text
    require_equivalent_text(model, text, suffix)
    return parse_any_model(Source(f"copy{suffix}", text))


def test_saphsolve_input_has_trees_and_sequences_as_tops():
    model = saphsolve(saphsolve_document())
    assert list(model.tops) == ["FEED", "BLEED", "ET.1", "ET.2", "ET.3"]
    assert [value(model, top) for top in ("ET.2", "ET.3")] == approx([LATE, MELT])
    assert model.success_paths == {"ET.1"}
    assert model.event_trees["ET"].functional_events == ["FEED", "BLEED"]
    assert '"gateid": 6' in model.gates["G6"].place.line_text
    assert "0.05" in model.events["VALVE"].place.line_text


def test_a_gate_number_belongs_to_its_own_tree():
    document = saphsolve_document()
    first, second = document["faulttreelist"]
    second["gatelist"] = [first["gatelist"][0], {"gateid": 7, "gatetype": "and", "compeventinput": [3]}]
    second["ftheader"]["gtid"] = 5
    model = saphsolve(document)
    assert model.gates["G5[BLEED]"].inputs == ("G7[BLEED]", "PUMP")
    assert [value(model, top) for top in ("FEED", "BLEED")] == approx([1 - 0.98 * 0.999, 1 - 0.98 * 0.05])


@pytest.mark.parametrize("gates", [None, [], [{}]])
def test_a_tree_without_gates_is_its_event(gates):
    document = saphsolve_document()
    document["faulttreelist"][1] = {"ftheader": {"ftid": 2, "gtid": 1, "evid": 3}, "gatelist": gates}
    document["sysgatelist"][1]["name"] = "VALVE"
    model = saphsolve(document)
    assert value(model, "ET.3") == approx(2.5 * (1 - 0.98 * 0.999) * 0.05)
    assert converted(model, ".xml").tops.keys() == model.tops.keys()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda d: d["faulttreelist"][1]["gatelist"].pop(), "reads gate 7, which is not among its gates"),
        (lambda d: d["faulttreelist"][0]["gatelist"][1].update(gateinput=[5]), "leads back to it"),
        (lambda d: d["faulttreelist"][0]["gatelist"][0].update(houseinput=[1]), '"houseinput" of gate 5 is not known'),
        (lambda d: d["faulttreelist"][0]["ftheader"].update(gtid=8), "is gate 8, which is not among"),
        (lambda d: d["eventlist"][1].update(value=1.5), 'probability of "PUMP" is 1.5'),
        (lambda d: d["eventlist"][1].update(name="BUS"), 'are both "BUS"'),
        (lambda d: d["sequencelist"][0].update(logiclist=[1 << 25 | 1]), "bits whose meaning is not known"),
    ],
)
def test_faulty_saphsolve_input_is_refused(edit, message):
    document = saphsolve_document()
    edit(document)
    with pytest.raises(InputError, match=message):
        saphsolve(document)


def test_sequences_that_repeat_or_disagree_about_order_are_written_as_an_event_tree():
    document = saphsolve_document()
    paths = [[FAILS + 1, FAILS + 2], [FAILS + 2, WORKS + 1], [FAILS + 1], []]
    document["sequencelist"] += [{"seqid": n, "logiclist": path} for n, path in enumerate(paths, 4)]
    assert list(converted(saphsolve(document), ".xml").event_trees["ET"].sequences) == [f"ET.{n}" for n in range(1, 8)]


def test_ftap_has_initiators_negation_and_continued_lines():
    model = ftap()
    assert [value(model, top) for top in model.tops] == approx([MELT, LATE])
    assert not model.warnings
    assert ftap(FTAP.replace("1.0E-03 BUS", "-1.0E+00 BUS")).events["BUS"].is_house
    assert value(ftap(FTAP.replace("LIMIT 1.0E-12", "FALSE BUS")), "MELT") == approx(2.5 * 0.02 * 0.05)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("    BLEED", "BLEED", "not followed by"),
        ("2.5E+00 TRIP I", "2.5E+00 TRIP", 'probability of "TRIP" is 2.5'),
        ("2.0E-02", "2,0E-02", "decimal comma"),
        ("1.0E-03 UNUSED", "0.3 BUS", "two different figures"),
        ("PROCESS MELT", "PROCESS MELD", "which is no gate"),
        (FTAP[FTAP.index("ENDTREE") :], "", "ends before ENDTREE"),
    ],
)
def test_faulty_ftap_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        ftap(FTAP.replace(old, new))


def test_ftap_warns_of_what_it_does_not_apply():
    model = ftap(FTAP.replace("LIMIT", "PRIME").replace("02 PUMP", "02 PUMPE"))
    assert [warning.rule for warning in model.warnings] == ["not-applied", "no-figures"]


def test_ftap_is_written_with_any_names_and_negations():
    long = "x" * 40
    text = f'toplevel T; T xor "-a b" N {long}; N not M; M not IMPORT; "-a b" prob=.1; IMPORT prob=.2; {long} prob=.3;'
    model = parse_any_model(Source("m.dft", text + '//dftcheck:label "IMPORT" "A * pump"'))
    copy = converted(model, ".ftp")
    assert copy.events == model.events
    assert copy.events["IMPORT"].label == "A * pump"


def test_a_project_from_windows(tmp_path):
    model = load_any_model(write_project(tmp_path))
    assert list(model.tops) == ["FEED", "POWER", "BLEED", "ET.1", "ET.2", "ET.3", "OK", "DAMAGE"]
    assert [value(model, top) for top in ("ET.3", "DAMAGE")] == approx([MELT, MELT + LATE])
    assert (model.events["PUMP"].label, model.events["PUMP"].place.line) == ("Feed pump, train A", 4)
    assert not model.warnings
    copy = converted(model, ".xml")
    assert (copy.end_states, copy.sequences, copy.initiators) == (model.end_states, model.sequences, model.initiators)
    [key] = [key for key in written_figures(model) if key.role == "frequency"]
    assert value(with_figures(model, {key: 5}), "ET.3") == approx(2 * MELT)


def test_types_of_calculation_and_rules(tmp_path):
    rows = MAR_D["BEI"].replace("1, , , 0, 0.02, 0, 0, 0, , , 0, 0.02", "3, , , 0, 1, 1E-3, 0, 24, , , 0, 0.02371")
    rows = rows.replace("1, , , 0, 0.05,", "C, , , 0, 1,")
    model = load_any_model(write_project(tmp_path, BEI=rows, FTY="DEMO, FEED=\nif PUMP then DeleteRoot; endif\n"))
    assert [value(model, name) for name in ("PUMP", "VALVE")] == approx([-math.expm1(-0.024), 0.05])
    assert [warning.rule for warning in model.warnings] == ["calculated-probability", "not-applied"]


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"SQL": "DEMO, ET, 1=\n/FEED"}, "does not end with a full stop"),
        ({"ETA": "DEMO=\n"}, "has no initiating event"),
        ({"FTL": "DEMO, FEED =\nFEED ORR PUMP"}, "a type of gate that is known"),
        ({"BEI": "DEMO =\nPUMP, 1, 0.3"}, "has 3 fields"),
        ({"BEI": ""}, "cannot be read: the file is empty"),
    ],
)
def test_a_faulty_project_is_refused(tmp_path, changed, message):
    with pytest.raises(InputError, match=message):
        load_any_model(write_project(tmp_path, **changed))


def test_a_project_is_read_from_one_revision(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_project(tmp_path)
    for command in ("init -q", "add .", "-c user.name=a -c user.email=a@example.org commit -qm first"):
        subprocess.run(["git", *command.split()], check=True)
    write_project(tmp_path, BEI=MAR_D["BEI"].replace("2.5", "5"))
    assert [value(load_any_model(spec), "ET.3") for spec in ("HEAD:demo.mard", "demo.mard")] == approx([MELT, 2 * MELT])


def test_the_gate_takes_a_project_for_one_model(tmp_path):
    write_project(tmp_path)
    files = {path.relative_to(tmp_path).as_posix(): path.read_bytes() for path in tmp_path.rglob("*.*")}
    models = Models(files, lambda paths: {path: Version(path, files[path]) for path in paths}, files, lambda _: ())
    assert {models.owner_of(path) for path in files if path != "demo.mard"} == {"demo.mard"}
    assert value(models.whole(Version("demo.mard", files["demo.mard"])).load(), "ET.3") == approx(MELT)


@pytest.mark.parametrize(
    ("columns", "frequency", "rules"),
    [
        ("2.5, 0, 0, 0, I, , 0, 2.5, Y", Frequency(2.5), []),
        ("1.0, 0, 0, 0, I, , 0, 2.5, Y", Frequency(2.5), ["calculated-probability"]),
        ("2.5, 0, 0, 0, I, , 0, , Y", Frequency(2.5), []),
        ("0.001, 0, 0, 0, I, , 0, 0.001, H", Frequency(0.001, "hour"), []),
        ("0.001, 0, 0, 0, I, , 0, 8.76, H", Frequency(0.001, "hour"), []),
    ],
)
def test_an_initiator_of_type_n_has_the_calculated_frequency(tmp_path, columns, frequency, rules):
    rows = MAR_D["BEI"].replace("2.5, 0, 0, 0, I, , 0, 2.5, Y", columns)
    model = load_any_model(write_project(tmp_path, BEI=rows))
    assert model.initiators == {"TRIP": frequency}
    assert [warning.rule for warning in model.warnings] == rules
