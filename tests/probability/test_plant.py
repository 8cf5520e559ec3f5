"""Frequencies, end states and the sums over a plant, against enumeration and closed forms."""

import csv
import io
import json
import math
import random
from dataclasses import replace
from itertools import product

import pytest

import dftcheck
from dftcheck.cuts.leading.plant import leading_cut_sets
from dftcheck.cuts.sequences import cut_sequences
from dftcheck.formats.loading import load_any_model
from dftcheck.model.distributions import Frequency
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.event_trees import Branch, SequenceOrigin
from dftcheck.probability.analysis import analyze, answer, measure_at, measure_tops
from dftcheck.probability.plants import shared_tops
from dftcheck.probability.plants.totals import ModelAnalysis, added_together, analyze_model
from dftcheck.probability.request import build_request
from dftcheck.probability.results import Measure, Quantity, Unanswered
from dftcheck.reports.plants.sums import plant_lines
from dftcheck.reports.text import plain
from dftcheck.reports.tops import tops_lines
from dftcheck.runtime import budget
from dftcheck.runtime.errors import InputError
from dftcheck.structure import bdd, diagrams
from dftcheck.structure.diagrams import TooLarge
from tests.structure.boolean_trees import MEANINGS, random_boolean_tree
from tests.support.models import tree
from tests.support.plants import saphsolve

INITIATORS = {"E0": 2.5, "E1": 0.01}
ORIGIN = SequenceOrigin("ET", "E0", ((Branch("F", "failure", True),),))


def random_plant(seed):
    """Random logic with two initiators, four sequences over it, an end state of three, and two plain tops."""
    rng = random.Random(seed)
    logic = random_boolean_tree(rng, 9, negation=seed % 3)
    events = {
        name: replace(event, distribution=Frequency(INITIATORS[name]))
        for name, event in logic.events.items()
        if name in INITIATORS
    }
    names = list(logic.gates)
    gates = {
        f"S{n}": Gate(f"S{n}", GateKind.AND, ("Start", *rng.choices(names, k=2)), sequence=ORIGIN) for n in range(4)
    }
    gates["End"] = Gate("End", GateKind.OR, ("S0", "S1", "S2"), end_state=True)
    tops = [*gates, logic.top, names[0]]
    gates = {**logic.gates, "Start": Gate("Start", GateKind.OR, tuple(INITIATORS)), **gates}
    return replace(logic, events={**logic.events, **events}, gates=gates).with_tops(tops)


def states(model, initiator, **fixed):
    """Yield each state given one initiator: its probability, the uncertain events that fail, and all values."""
    chances = {n: e.distribution.probability for n, e in model.events.items() if n not in INITIATORS} | fixed
    for failures in product(*({chance == 1, chance > 0} for chance in chances.values())):
        values = dict(zip(chances, failures, strict=True)) | {name: name == initiator for name in INITIATORS}
        for name, gate in model.gates.items():
            values[name] = MEANINGS[gate.kind](gate, [values[child] for child in gate.inputs])
        weight = math.prod(chance if values[name] else 1 - chance for name, chance in chances.items())
        yield weight, frozenset(name for name, chance in chances.items() if values[name] and chance < 1), values


def enumerated(model, tops, **fixed):
    """The sum of the frequencies of these tops, or of their probabilities if they read no initiator."""
    weights = {name: INITIATORS[name] for name in model.initiators_of(tops[0])} or {None: 1}
    return sum(
        frequency * weight * sum(values[top] for top in tops)
        for initiator, frequency in weights.items()
        for weight, _, values in states(model, initiator, **fixed)
    )


def use_method(seed, monkeypatch):
    """Solve by truth table, by a diagram that is read out as an array, by elimination, or top by top."""

    def refuse(module):
        raise TooLarge(module.name)

    if seed % 4 == 1:
        monkeypatch.setattr(bdd, "_MOST_TABLE_VARIABLES", 0)
        monkeypatch.setattr(diagrams, "_FEWEST_EXPORTED", 2)
        monkeypatch.setattr("dftcheck.probability.static.module_probability._NODES_IN_WIDE_STEP", 0)
    elif seed % 4 == 2:
        monkeypatch.setattr(bdd.DiagramSearch, "first_attempt", lambda _: None)
    elif seed % 4 == 3:
        monkeypatch.setattr(shared_tops, "solution_of", refuse)


@pytest.mark.parametrize("seed", range(32))
def test_values_and_importance_of_a_random_plant(seed, monkeypatch):
    use_method(seed, monkeypatch)
    model = random_plant(seed)
    parts = {top: list(model.end_states.get(top, [top])) for top in model.tops}
    expected = {top: [pytest.approx(enumerated(model, own), abs=1e-13)] for top, own in parts.items()}
    assert measure_tops(model, Measure.UNAVAILABILITY, [1]) == expected
    assert measure_at(model.view("End"), Measure.UNRELIABILITY, [1]) == expected["End"]
    request = build_request(model, [], [], for_report=True, importance=True)
    plant = added_together([analyze_model(model, request, ranks_only_sums=True)])
    for total, sequences in (plant.in_all, ["S0", "S1", "S2", "S3"]), (plant.end_states[0], parts["End"]):
        value, rows = enumerated(model, sequences), {row.event: row for row in total.importance}
        assert total.frequency[0].value == pytest.approx(value, abs=1e-13)
        for name in (name for name, event in model.events.items() if event.chance and value):
            working, failed = (enumerated(model, sequences, **{name: state}) for state in (0, 1))
            row = rows.get(name)
            found = (row.birnbaum, row.achievement_worth, 1 / row.reduction_worth) if row else (0, 1, 1)
            assert found == pytest.approx((failed - working, failed / value, working / value), abs=1e-10)
        assert sum(rows[name].birnbaum * frequency for name, frequency in INITIATORS.items()) == pytest.approx(value)


@pytest.mark.parametrize("seed", range(40))
def test_leading_cut_sets_of_a_random_plant(seed, monkeypatch):
    use_method(seed % 2, monkeypatch)
    model = random_plant(seed)
    end_state, expected = model.view("End"), {}
    for initiator, frequency in INITIATORS.items():
        failing = [failed for _, failed, values in states(model, initiator) if values["End"]]
        for own in failing:
            if not any(other < own for other in failing):
                expected[own | {initiator}] = frequency * math.prod(model.events[name].chance for name in own)
    ranked = sorted(expected.values(), reverse=True)
    for limit in 2, 1000:
        found = leading_cut_sets(end_state, limit, None)
        assert [own.frequency for own in found.cut_sets] == pytest.approx(ranked[:limit])
        assert all(
            expected[frozenset([own.initiator, *own.events])] == pytest.approx(own.frequency) for own in found.cut_sets
        )
        assert found.floor == pytest.approx(ranked[limit] if limit < len(ranked) else 0)
        assert found.total == pytest.approx(enumerated(model, ["S0", "S1", "S2"]))
    rows = cut_sequences(end_state, time=0).rows
    assert {frozenset(row.events): row.probability for row in rows} == pytest.approx(expected)


def with_initiator(model, name, frequency):
    return replace(model, events={**model.events, name: Event(name, frequency)})


def test_an_initiator_may_act_through_a_dependency_of_a_dynamic_tree():
    model = with_initiator(tree("T csp A B; D fdep I A", B="lambda=2 dorm=0"), "I", Frequency(3.0, "hour"))
    found = analyze(model, [0.5])
    assert (found.frequency[0].value, found.per) == (pytest.approx(3 * (1 - math.exp(-1))), "hour")
    with pytest.raises(InputError, match="cannot be simulated"):
        analyze(model, [0.5], simulate=True)


def test_initiators_in_two_units_are_added_in_the_first():
    model = tree("T and S A; S or I J", A="prob=0.5")
    model = with_initiator(with_initiator(model, "I", Frequency(2.0)), "J", Frequency(1e-3, "hour"))
    found = dftcheck.analyze(model)
    assert (found.frequency[0].value, found.per, found.timeless) == (pytest.approx(0.5 * 10.76), "year", True)


def test_an_end_state_adds_no_probability_to_a_frequency():
    model = with_initiator(tree("T or S B; S and I A"), "I", Frequency(2.0))
    model = replace(model, gates={**model.gates, "T": replace(model.gates["T"], end_state=True)})
    with pytest.raises(InputError, match='would add frequencies to the probability of "B"'):
        analyze(model, [1])


def test_a_sequence_of_1e_minus_20_keeps_its_digits_beside_likely_ones():
    model = tree(
        "X and F G; Y and F N; N not G; F or A B; G and A C; Z or X Y", A="prob=1e-10", B="prob=0.5", C="prob=1e-10"
    )
    found = measure_tops(model.with_tops("XY"), Measure.UNAVAILABILITY, [1])
    assert found == {"X": [pytest.approx(1e-20, rel=1e-13, abs=0)], "Y": [pytest.approx(0.5 + 5e-11, rel=1e-13)]}


def test_the_tops_that_are_done_at_the_time_limit_are_kept(monkeypatch):
    names = [f"T{n}" for n in range(300)]
    model = tree("; ".join(f"{name} and A B" for name in names), A="lambda=1 repair=1").with_tops(names)
    readings = iter(range(10**9))
    monkeypatch.setattr(budget, "time", type("Clock", (), {"monotonic": staticmethod(readings.__next__)}))
    with budget.time_limit(1500):
        found = measure_tops(model, Measure.MEAN_UNAVAILABILITY, [1])
    assert isinstance(found["T0"], list) and isinstance(found["T299"], Unanswered)


SYSTEMS = {"Feed": {"F": ("or", ["Pump", "Bus"])}, "Bleed": {"B": ("or", ["Valve", "Bus"])}}
CHANCES = {"Pump": 0.02, "Valve": 0.05, "Bus": 0.001}


def both(bus):
    return bus + (1 - bus) * 0.02 * 0.05


TRIP = 2 * both(0.001), 2 * 0.999 * 0.02 * 0.95
FIRE = 0.1 * both(0.5)


@pytest.fixture
def files(tmp_path):
    texts = {
        "trip1.JSInp": saphsolve("Trip", 2, SYSTEMS, [["Feed", "Bleed"], ["/Feed"]], CHANCES),
        "trip2.JSInp": saphsolve("Trip", 2, SYSTEMS, [["Feed", "/Bleed"]], CHANCES, first_sequence=3),
        "fire.JSInp": saphsolve("Fire", 0.1, SYSTEMS, [["Feed", "Bleed"]], CHANCES | {"Bus": 0.5}),
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    return [tmp_path / name for name in texts]


def test_several_files_are_added_up_by_name(run_json, files):
    document, total = run_json("analyze", *files, "--importance"), sum(TRIP) + FIRE
    assert document["total"]["frequency"] == [{"time": None, "value": pytest.approx(total), "share": 1}]
    by_tree = {entry["name"]: entry["frequency"][0]["value"] for entry in document["event_trees"]}
    assert by_tree == pytest.approx({"Fire": FIRE, "Trip": sum(TRIP)})
    tops = {top["top"]: top for top in document["tops"]}
    assert tops["Trip.3"]["frequency"][0]["share"] == pytest.approx(TRIP[1] / total)
    assert "share" not in tops["Trip.2"]["frequency"][0] and "success path: Trip.2" in document["notes"][0]
    rows = {row["event"]: row for row in document["total"]["importance"]}
    assert rows["Bus"]["birnbaum"] == pytest.approx(2 * 0.98 + 0.1 * 0.999)
    assert rows["Bus"]["raw"] == pytest.approx(2.1 / total)
    assert (rows["IE-Fire"]["criticality"], rows["IE-Fire"]["raw"]) == (pytest.approx(FIRE / total), None)
    assert [entry["event"] for entry in document["different_figures"]] == ["Bus"]


def test_text_and_csv_of_several_files(run, files):
    text = run("analyze", *files, "--importance").stdout
    assert text.startswith(f"{sum(TRIP) + FIRE:.6g} per year in all, from 3 sequences of 2 event trees, in 3 files")
    assert "Bus is 0.001 in trip1.JSInp, and 0.5 in fire.JSInp" in text
    rows = list(csv.DictReader(io.StringIO(run("analyze", *files, "--format", "csv").stdout)))
    assert sum(float(row["share"]) for row in rows if row["kind"] == "sequence") == pytest.approx(1)


def test_a_file_is_not_counted_twice_and_a_bad_one_stops_the_sum(run, files):
    assert "given twice" in run("analyze", *files, files[0]).stderr
    assert "no model declares" in run("analyze", *files, "--set", "x=1").stderr
    files[1].write_text("{")
    result = run("analyze", *files)
    assert (result.exit_code, result.stdout) == (2, "") and "trip2.JSInp:1" in result.stderr


def test_a_sum_with_a_part_missing_is_only_a_lower_bound(run, files, monkeypatch):
    def fail_for_fire(model, *arguments, **options):
        if "fire" in model.source.path:
            raise MemoryError
        return analyze_model(model, *arguments, **options)

    monkeypatch.setattr("dftcheck.cli.commands.analyze.analyze_model", fail_for_fire)
    result = run("analyze", *files, "--format", "json")
    total = json.loads(result.stdout)["total"]
    assert result.exit_code == 3 and "frequency" not in total
    assert total["at_least"][0]["value"] == pytest.approx(sum(TRIP))
    assert run("analyze", *files).stdout.startswith("at least ")


def test_leading_cut_sets_of_several_files_are_minimal_across_them(run_json, files):
    document = run_json("cutseq", *files)
    found = [(row["events"], row["frequency"]) for row in document["rows"]]
    assert found == [
        (["IE-Fire", "Bus"], pytest.approx(0.05)),
        (["IE-Trip", "Pump"], pytest.approx(0.04)),
        (["IE-Trip", "Bus"], pytest.approx(0.002)),
        (["IE-Fire", "Pump", "Valve"], pytest.approx(1e-4)),
    ]
    assert document["complete"] and not run_json("cutseq", *files, "--limit", 3)["complete"]


def test_prove_gives_the_frequency(run_json, files):
    document = run_json("prove", files[0], files[0], "--top", "Trip.1", "-t", 1)
    assert (document["frequency"][0]["value"], document["per"]) == (pytest.approx(TRIP[0]), "year")


def test_too_many_repaired_events_for_a_joint_chain_get_bounds(monkeypatch):
    figures = {name: f"lambda=0.00{n + 1} repair=1" for n, name in enumerate("ABCD")}
    model = tree("T and L R; L or A B; R or C D", **figures)
    exact = analyze(model, [100]).unreliability[0].value
    monkeypatch.setattr("dftcheck.probability.measures.subsystems.MOST_JOINED", 3)
    (point,) = answer(model, build_request(model, [100], [], for_report=True)).unreliability
    assert exact / 10 < point.low < exact < point.high < 1.05 * exact


@pytest.mark.parametrize("seed", range(25))
def test_the_bounds_of_a_huge_model_hold_with_shared_and_unrepaired_events(monkeypatch, seed):
    rng = random.Random(seed)
    laws = "lambda=0.01 repair=1", "lambda=0.03 repair=0.1", "lambda=0.002 repair=5", "lambda=0.004", "prob=0.05"
    figures = {name: rng.choice(laws[:3] if name in "AB" else laws) for name in "ABCDEF"}
    trains = (
        f"{name} {rng.choice(['or', '2of3'])} {' '.join(rng.sample('CDEF', 2))} {own}" for name, own in ("LA", "RB")
    )
    model, times = tree(f"T and L R; {'; '.join(trains)}", **figures), [0, 0.5, 20, 300]
    exact = analyze(model, times).unreliability
    monkeypatch.setattr("dftcheck.probability.measures.subsystems.MOST_JOINED", 1)
    monkeypatch.delattr("dftcheck.probability.measures.availability.Availability.frequency")
    points = answer(model, build_request(model, times, [], for_report=True)).unreliability
    assert all(point.low <= own.value <= point.high for point, own in zip(points, exact, strict=True))
    assert points[-1].high < 5 * exact[-1].value


def test_the_unreliability_has_an_upper_bound_where_the_frequency_has_no_diagram(monkeypatch):
    def too_large(_):
        raise TooLarge("T")

    figures = {name: f"lambda=0.00{n + 1} repair=1" for n, name in enumerate("ABCD")}
    model = tree("T and L R; L or A B; R or C D", **figures)
    exact = analyze(model, [100]).unreliability[0].value
    monkeypatch.setattr("dftcheck.probability.measures.availability.with_diagrams", too_large)
    (point,) = answer(model, build_request(model, [100], [], for_report=True, max_states=2)).unreliability
    assert point.low < exact < point.high < 1.05 * exact


def test_a_long_list_of_tops_without_an_answer_is_not_spelt_out():
    done = replace(analyze(tree("T and A B"), [1]), top="Done")

    def text(missing):
        tops = [done, *(Unanswered(f"Late{n}", "time ran out") for n in range(missing))]
        return [plain(line) for line in tops_lines(tops, {})]

    assert [line.split()[0] for line in text(2)[1:4]] == ["Done", "Late0", "Late1"]
    assert text(900)[1].split()[0] == "Done" and text(900)[2] == "  … and 900 tops without an answer"


def test_the_headline_counts_only_the_files_that_were_solved(files):
    model = load_any_model(str(files[0]))
    done = analyze_model(model, build_request(model, [], [], for_report=True))
    late = ModelAnalysis("late.JSInp", error="time ran out")
    assert plain(plant_lines(added_together([done, late]))[0]).endswith("in 1 of 2 files")


def test_a_sequence_of_an_end_state_still_gets_every_measure():
    model = tree("T or X Y; X and A B; Y and A C")
    model = replace(model, gates={**model.gates, "T": replace(model.gates["T"], end_state=True)}).with_tops("TX")
    end_state, sequence = analyze_model(model, build_request(model, [1], [Quantity.MTTF], for_report=True)).tops
    assert end_state.unreliability[0].value == pytest.approx(2 * (1 - math.exp(-1)) ** 2)
    assert "MTTF is left out" in end_state.notes[0] and sequence.mttf == pytest.approx(1.5)


def test_an_end_state_with_a_success_path_has_no_share_of_the_sum_that_leaves_it_out():
    model = with_initiator(
        tree("Safe or S; Melt or F; S and I N; F and I A; N not A", A="prob=0.1"), "I", Frequency(2.0)
    )
    origins = {"S": SequenceOrigin("ET", "I", ((Branch("A", "success", False),),)), "F": ORIGIN}
    gates = {
        name: replace(gate, sequence=origins.get(name), end_state=name in ("Safe", "Melt"))
        for name, gate in model.gates.items()
    }
    model = replace(model, gates=gates).with_tops(["S", "F", "Safe", "Melt"])
    plant = added_together([analyze_model(model, build_request(model, [], [], for_report=True))])
    found = {total.name: (total.frequency[0].value, plant.share(total)) for total in plant.end_states}
    assert found == {"Safe": (pytest.approx(1.8), None), "Melt": (pytest.approx(0.2), 1)}


def event_tree_xml(name, event, if_failed):
    """An event tree that forks on one event. `if_failed` holds the instructions of its sequence of failure."""
    read = f'<basic-event name="{event}"/>'
    return f"""<define-event-tree name="{name}"><define-functional-event name="F"/>
    <define-sequence name="{name}Works"/><define-sequence name="{name}Fails">{if_failed}</define-sequence>
    <initial-state><fork functional-event="F">
    <path state="success"><collect-formula><not>{read}</not></collect-formula><sequence name="{name}Works"/></path>
    <path state="failure"><collect-formula>{read}</collect-formula><sequence name="{name}Fails"/></path>
    </fork></initial-state></define-event-tree>"""


def test_a_sequence_that_links_to_another_event_tree_is_counted_once(tmp_path, run):
    link = '<event-tree name="Second"/>'
    (path := tmp_path / "linked.xml").write_text(
        f"""<opsa-mef>
        <define-initiating-event name="Trip" event-tree="First"><parameter name="f"/></define-initiating-event>
        {event_tree_xml("First", "a", link)}{event_tree_xml("Second", "b", "")}
        <model-data><define-parameter name="f" unit="years-1"><float value="2"/></define-parameter>
        <define-basic-event name="a"><float value="0.1"/></define-basic-event>
        <define-basic-event name="b"><float value="0.3"/></define-basic-event></model-data></opsa-mef>"""
    )
    copy = tmp_path / "copy.xml"
    assert run("convert", path, "-o", copy).exit_code == 0
    for file in path, copy:
        report = run("analyze", file).stdout
        assert report.startswith("0.2 per year in all, from 2 sequences")
        assert "counted by the sequences there: FirstFails" in report
        assert "with 0.2 per year in all" in run("cutseq", file).stdout


def test_a_proof_says_if_equal_sequences_give_another_sum_in_all(tmp_path, run):
    text = f"""<opsa-mef>
        <define-initiating-event name="Trip" event-tree="First"><parameter name="f"/></define-initiating-event>
        {event_tree_xml("First", "a", "")}
        <model-data><define-parameter name="f" unit="years-1"><float value="2"/></define-parameter>
        <define-basic-event name="a"><float value="0.1"/></define-basic-event></model-data></opsa-mef>"""
    old, new = tmp_path / "old.xml", tmp_path / "new.xml"
    old.write_text(text)
    new.write_text(text.replace('state="success"', 'state="lost"'))
    assert run("analyze", old).stdout.startswith("0.2 per") and run("analyze", new).stdout.startswith("2 per")
    for command in "prove", "diff":
        assert "only one model counts FirstWorks" in run(command, old, new).stdout
        assert "only one model" not in run(command, old, old).stdout
