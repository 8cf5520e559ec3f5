"""Safety functions through the commands: their measures, importance, uncertainty and sweeps."""

import math
import pickle
from pathlib import Path

import pytest

from dftcheck.formats.loading import parse_any_model
from dftcheck.probability.analysis import analyze
from dftcheck.probability.results import Measure
from dftcheck.runtime.errors import Source

SENSORS = "".join(f"PT{n} lambda=2.5e-6 dc=0.9 test=1y mttr=8h;" for n in (1, 2, 3))
TWO_OF_THREE = f"toplevel T; T 2of3 PT1 PT2 PT3; {SENSORS} Sensors ccf beta=0.02 betad=0.01 PT1 PT2 PT3;"
ONE_VALVE = "toplevel A; A lambda=1000FIT test=T; param T;"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(text, name="m.dft"):
    Path(name).write_text(text)
    return name


def mean_of_tested(exposure):
    """The PFDavg of one event with λT = exposure, over whole test intervals."""
    return 1 + math.expm1(-exposure) / exposure


def test_a_vote_with_diagnostics_and_common_causes_agrees_with_one_plain_chain(run_json):
    found = run_json("analyze", written(TWO_OF_THREE), "-t", "10y", "--mean-unavailability", "--mean-frequency")
    assert found["mean_unavailability"] == [{"time": 87600, "value": pytest.approx(2.68304574e-05), "sil": 4}]
    assert found["mean_frequency"] == [{"time": 87600, "value": pytest.approx(4.3650334e-08), "sil": 3}]


@pytest.mark.parametrize("gates", ["T wsp A B;", "T pand A B;", "T and A B; D fdep A B;"])
def test_components_under_dynamic_gates_agree_with_the_plain_chain(gates):
    figures = "lambda=0.3 dc=0.5 test=2 mttr=0.5"
    text = f"toplevel T; {gates} A {figures}; B {figures} dorm=0.4 offset=1; G ccf beta=0.2 A B;"
    tree, asked = parse_any_model(Source("m.dft", text)), {"mean_frequency": True, "per_flight_hour": 1}
    fast, plain = (analyze(tree, [5], unreliability=False, plain=plain, **asked) for plain in (False, True))
    assert fast.mean_frequency[0].value == pytest.approx(plain.mean_frequency[0].value, rel=1e-7)
    assert fast.per_flight_hour[0].value == pytest.approx(plain.per_flight_hour[0].value, rel=1e-7)


def test_each_of_several_tops_keeps_what_acts_on_it_from_outside(run_json):
    gates = "X wsp A S; Y wsp B S; Z or C; D fdep E C; R seq F E;"
    path = written(f"toplevel X Y Z; {gates}" + "".join(f"{name} lambda=1 dorm=0.5;" for name in "ABSCEF"))
    for top in run_json("analyze", path, "-t", 1)["tops"]:
        alone = run_json("analyze", path, "-t", 1, "--top", top["top"])
        assert top["unreliability"][0]["value"] == pytest.approx(alone["unreliability"][0]["value"], rel=1e-12)
    assert set(parse_any_model(Source(path, Path(path).read_text())).trees["Z"].events) == {"C", "E", "F"}


def test_a_component_has_the_importance_of_the_event_that_it_stands_for(run_json):
    split, whole = (
        run_json(
            "analyze",
            written(f"toplevel T; T or G C; G and A B; A lambda=1 {more}; B lambda=2; C lambda=0.1;"),
            "-t",
            1,
            "--importance",
        )["importance"]
        for more in ("ptc=0.75 test=5", "")
    )
    assert [(row["event"], row.get("part_of")) for row in split if row["event"][0] == "A"] == [
        ("A", None),
        ("A (undetected)", "A"),
        ("A (missed by tests)", "A"),
    ]
    ours, theirs = (next(row for row in rows if row["event"] == "A") for rows in (split, whole))
    for key in ("birnbaum", "criticality", "raw", "rrw"):
        assert ours[key] == pytest.approx(theirs[key], rel=1e-7)


def test_importance_on_the_mean_frequency_is_the_share_of_the_failures(run_json):
    path = written("toplevel T; T or A B; A lambda=3e-9 mttr=1; B lambda=1e-9 test=10;")
    found = run_json("analyze", path, "-t", 100, "--mean-frequency", "--importance")
    assert found["importance_of"] == "mean_frequency"
    assert [row["criticality"] for row in found["importance"]] == pytest.approx([0.75, 0.25], rel=1e-6)


def test_importance_per_flight_hour_is_taken_at_the_ends_of_flights(run_json):
    path = written("toplevel T; T and A B; A lambda=0.01 test=1; B lambda=0.1 test=2;")
    rows = run_json("analyze", path, "-t", 2, "--per-flight-hour", 1, "--importance")["importance"]
    assert rows[0]["birnbaum"] == pytest.approx(-(math.expm1(-0.1) + math.expm1(-0.2)) / 2)


def test_the_spread_of_each_average(run_json):
    rate = '<uniform-deviate><float value="0.1"/><float value="0.3"/></uniform-deviate>'
    law = f'<periodic-test>{rate}<float value="2"/><float value="2"/><system-mission-time/></periodic-test>'
    parts = '<define-gate name="T"><or><basic-event name="A"/></or></define-gate>'
    parts += f'<define-basic-event name="A">{law}</define-basic-event>'
    path = written(f'<opsa-mef><define-fault-tree name="F">{parts}</define-fault-tree></opsa-mef>', "m.xml")
    measures = "--mean-unavailability", "--mean-frequency", "--per-flight-hour", 2
    found = run_json("analyze", path, "-t", 4, *measures, "--uncertainty")
    # Each measure rises with the rate, so its percentiles are those of the one sample of rates.
    at_test = found["uncertainty"][0]["percentiles"]["95"]
    assert at_test == pytest.approx(-math.expm1(-2 * 0.29), rel=0.01)
    assert {key: spreads[0]["percentiles"]["95"] for key, spreads in found["measure_uncertainty"].items()} == {
        "mean_unavailability": pytest.approx(mean_of_tested(-math.log1p(-at_test)), rel=1e-4),
        "mean_frequency": pytest.approx(at_test / 2, rel=1e-4),
        "per_flight_hour": pytest.approx(at_test / 2, rel=1e-9),
    }


def test_a_sweep_finds_the_longest_test_interval(run_json):
    # Up to the first test, the unavailability is 1 − exp(−λt); so this limit is reached as the interval passes 3y.
    limit = -math.expm1(-1e-6 * 3 * 8760)
    options = "-t", "4y", "--per-flight-hour", "4y", "--sweep", "T=0.5y:1y", "--points", 2, "--plot", "sweep.svg"
    steps = run_json("analyze", written(ONE_VALVE), *options)["sweep"]["steps"]
    assert steps == [{"at": at, "value": pytest.approx(-math.expm1(-1e-6 * at) / 35040)} for at in (4380, 8760)]
    assert "T in y" in Path("sweep.svg").read_text()
    path = written("toplevel A; A lambda=x; param x;")
    (crossing,) = run_json("analyze", path, "-t", "3y", "--sweep", "x=1FIT:1/y", "--limit", limit)["sweep"]["crossings"]
    assert crossing["rises"] and crossing["value"] <= limit
    assert crossing["at"] == pytest.approx(1e-6, rel=2e-6)


def test_a_sweep_says_in_words_where_the_limit_holds(run):
    path = written("toplevel A; A lambda=x; param x = 1;")
    assert (
        "The MTTF is at most 3 from x = 0.333334 on." in run("analyze", path, "--sweep", "x=0.1:1", "--limit", 3).stdout
    )
    assert "above 0.5 at every step" in run("analyze", path, "--sweep", "x=0.1:1", "--limit", 0.5).stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--sweep T=1:2 --mean-frequency --mttf", "a sweep follows one figure"),
        ("--sweep T=2:1", "from a lower value"),
        ("--sweep T=1:2y", "only one end"),
        ("--sweep T=1", "is not NAME=FROM:TO"),
        ("--sweep U=1:2 --set T=1", "no model declares"),
        ("--sweep T=1:2 --limit 1y", "is a plain number"),
        ("--sweep T=1:2 --simulate", "cannot go with --simulate"),
        ("--set T=1 --limit 1", "--limit goes with --sweep"),
        ("--set T=1 --mean-frequency --simulate", "gives no mean frequency"),
    ],
)
def test_what_cannot_be_asked(run, options, message):
    result = run("analyze", written(ONE_VALVE), "-t", 5, *options.split())
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_diff_ranks_edits_per_flight_hour(run_json):
    old, new = (written(f"toplevel A; A lambda=1e-9 test={test};", f"{test}.dft") for test in (5, 15))
    found = run_json("diff", old, new, "-t", 30, "--per-flight-hour", 5, exit_code=1)
    assert (found["total"]["before"], found["total"]["after"]) == pytest.approx((1e-9, 2e-9), rel=1e-6, abs=0)


def test_a_measure_keeps_its_flight_time_in_a_worker():
    measure = pickle.loads(pickle.dumps(Measure.PER_FLIGHT_HOUR.for_flights_of(2.5)))
    assert (measure.name, measure.flight_time) == ("PER_FLIGHT_HOUR", 2.5)
    assert measure != Measure.PER_FLIGHT_HOUR.for_flights_of(5)


def test_cut_sets_and_replays_name_components(run, run_json):
    path = written(TWO_OF_THREE)
    assert run_json("cutseq", path, "--count")["cut_sets"] == 4
    assert ["PT1", "PT2"] in run_json("cutseq", path, "--expand")["sequences"]
    assert "PT2 (undetected)" in run("replay", path, "PT1", "PT2").stdout


def test_statistics_of_the_solver_need_verbose(run):
    path = written("toplevel T; T pand A B; A lambda=1; B lambda=1;")
    assert ["states" in run("analyze", path, *more).stdout for more in ((), ("-v",))] == [False, True]


def test_a_sweep_of_a_top_with_an_initiator_is_a_frequency_in_its_unit(run, run_json):
    path = written(
        """<opsa-mef><define-fault-tree name="F">
        <define-gate name="T"><and><basic-event name="I"/><basic-event name="A"/></and></define-gate>
        <define-parameter name="f" unit="years-1"><float value="2"/></define-parameter>
        <define-parameter name="p"><float value="0.1"/></define-parameter>
        <define-basic-event name="I"><parameter name="f"/></define-basic-event>
        <define-basic-event name="A"><parameter name="p"/></define-basic-event></define-fault-tree></opsa-mef>""",
        "m.xml",
    )
    command = "analyze", path, "--sweep", "p=0.1:0.4", "--points", 2
    assert "frequency per year" in run(*command).stdout
    for limit in "0.5", "0.5/y":
        found = run_json(*command, "--frequency", "--limit", limit)["sweep"]
        assert (found["measure"], found["per"]) == ("frequency", "year")
        assert found["crossings"][0]["at"] == pytest.approx(0.25, rel=1e-5)


def test_a_command_that_needs_a_part_says_so(run):
    path = written(TWO_OF_THREE)
    assert '"Sensors (common cause, undetected)"' in run("replay", path, "Sensors").stderr
    assert "use --match-events" in run("prove", path, path, "--rename", "PT1=PT9").stderr
