"""What `analyze` shows of models that recover, or have several tops."""

import csv

import pytest

from tests.formats.open_psa import TIME, event, gate, model, tag
from tests.support.models import EXAMPLES

TRIP = EXAMPLES / "overfill.dft"
WIDE = "toplevel T;\nT 3of4 A B C D;\n" + "".join(
    f"{name} lambda=0.0{n + 1} repair=1;\n" for n, name in enumerate("ABCD")
)


@pytest.fixture
def written(tmp_path):
    def write(text):
        path = tmp_path / ("model.xml" if text.startswith("<") else "model.dft")
        path.write_text(text)
        return path

    return write


def test_a_maintained_tree_shows_both_measures_unasked(run, run_json):
    assert run("analyze", TRIP, "-t", 8760).stdout.splitlines()[2].split() == [
        "time",
        "unavailability",
        "unreliability",
    ]
    assert {"steady_state", "mttf"} <= run_json("analyze", TRIP).keys()


def test_each_measure_has_its_key_and_column(run, run_json):
    flags = ("-t", 8760, "--unavailability", "--mean-unavailability", "--frequency")
    found = run_json("analyze", TRIP, *flags)
    (row,) = csv.DictReader(run("analyze", TRIP, *flags, "--format", "csv").stdout.splitlines())
    keys = ("unavailability", "mean_unavailability", "frequency", "unreliability")
    assert {key: float(value) for key, value in row.items()} == {"time": 8760} | {k: found[k][0]["value"] for k in keys}
    assert found["mean_unavailability"][0]["sil"] == 3


def test_bounds_are_said_to_be_bounds(run, run_json, written):
    arguments = ("analyze", written(WIDE), "-t", 100, "--max-states", 5)
    found = run_json(*arguments)
    assert found["unreliability"][0]["low"] < found["unreliability"][0]["high"]
    assert found["relative_error"] is None
    text = run(*arguments).stdout
    assert ("has only bounds" in text, "--simulate" in text, "relative error" in text) == (True, True, False)
    assert "unreliability_low" in run(*arguments, "--format", "csv").stdout


def test_a_costly_unreliability_does_not_hold_up_what_was_asked_for(run_json, written):
    found = run_json("analyze", written(WIDE), "-t", 100, "--max-states", 5, "--unavailability")
    assert (found["unreliability"], len(found["unavailability"])) == ([], 1)
    assert "--unreliability" in found["notes"][0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--unavailability"], "give one with -t"),
        (["-t", 1, "--runs", 10], "go with --simulate"),
        (["-t", 1, "--simulate", "--plain"], "choose one"),
        (["-t", 1, "--steady-state", "--format", "csv"], "one table"),
    ],
)
def test_bad_usage(run, flags, message):
    result = run("analyze", TRIP, *flags)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_a_simulation_prints_its_interval_and_draws_its_curve(run, run_json, written, tmp_path):
    arguments = ("analyze", written("toplevel A;\nA shape=2 rate=1;\n"), "-t", 1, "--simulate", "--runs", 500)
    found = run_json(*arguments)
    assert (found["runs"], found["method"], *found["unreliability"][0]) == (
        500,
        "simulation",
        "time",
        "value",
        "low",
        "high",
    )
    assert "500 simulated runs" in run(*arguments, "--plot", tmp_path / "curve.svg").stdout
    assert "<polyline" in (tmp_path / "curve.svg").read_text()


def test_a_plot_has_the_mean_and_a_readable_axis(run, tmp_path):
    run("analyze", TRIP, "-t", 26280, "--mean-unavailability", "--plot", tmp_path / "trip.svg")
    picture = (tmp_path / "trip.svg").read_text()
    assert (picture.count("<polyline"), "× 1e-3" in picture, ">mean 0.00089" in picture) == (2, True, True)


def test_a_top_without_an_answer_does_not_hide_the_others(run, run_json, written):
    label = "<label>Pump fails</label>"
    tops = gate("Bad", tag("or", "A", "C")), gate("Good", tag("and", "A", "B"))
    path = written(model(*tops, event("A", label, 0.5), event("B", 0.25), event("C", tag("mul", 2, TIME))))
    bad, good = run_json("analyze", path, "-t", 1, exit_code=2)["tops"]
    assert (bad["top"], "is 2 at time 1" in bad["error"]) == ("Bad", True)
    assert (good["top"], good["unreliability"][0]["value"]) == ("Good", 0.125)
    assert "Pump fails" in run("analyze", path, "-t", 0.1, "--importance").stdout
    assert "Good,0.1,0.125" in run("analyze", path, "-t", 0.1, "--unreliability", "--format", "csv").stdout


def test_uncertainty_in_each_format(run, run_json, written):
    path = written(model(gate("T", tag("or", "A", "B")), event("A", tag("uniform-deviate", 0, 1)), event("B", 0.0)))
    arguments = ("analyze", path, "-t", 1, "--uncertainty", "--runs", 2000)
    (spread,) = run_json(*arguments)["uncertainty"]
    assert (spread["mean"], spread["percentiles"]["95"]) == pytest.approx((0.5, 0.95), abs=0.03)
    assert run_json(*arguments, "--seed", 1)["uncertainty"] != [spread]
    assert "2,000 samples" in run(*arguments).stdout
    assert run(*arguments, "--format", "csv").stdout.startswith("time,mean,deviation,p5,")
