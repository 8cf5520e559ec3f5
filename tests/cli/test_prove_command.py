import pytest
import z3

from tests.support.models import EXAMPLES

HCAS = EXAMPLES / "hcas.dft"


def test_a_proof_then_the_probability(run_json):
    report = run_json("prove", HCAS, EXAMPLES / "hcas.reduced.dft", "-t", 100000)
    assert (report["verdict"], report["reason"], report["counterexample"]) == ("equivalent", None, None)
    assert report["unreliability"][0]["value"] == pytest.approx(0.346001, abs=5e-7)


def test_a_difference_then_both_probabilities(run_json):
    report = run_json("prove", HCAS, EXAMPLES / "hcas.lost_switch.dft", "-t", 100000, exit_code=1)
    assert report["counterexample"] == {"order": ["CS"], "times": {"CS": 1}, "left": 1, "right": "inf"}
    assert report["unreliability"] == [pytest.approx({"time": 1e5, "left": 0.346001, "right": 0.277219}, abs=5e-7)]


def test_a_difference_in_exposure_names_the_event(run_json):
    report = run_json("prove", HCAS, EXAMPLES / "hcas.lost_dormancy.dft", exit_code=1)
    found = report["counterexample"]
    assert (report["reason"], found["order"], found["event"]) == ("activation", [], "B")
    assert (found["exposure"]["left"]["dorm"], found["exposure"]["right"]["dorm"]) == (0, None)


def test_a_proof_of_logic_alone_gives_both_probabilities(run_json):
    models = EXAMPLES / "nested_trigger.dft", EXAMPLES / "nested_trigger.new_rate.dft"
    [row] = run_json("prove", *models, "--logic-only", "-t", 1)["unreliability"]
    assert row["left"] < row["right"]
    assert "value" not in row


def test_a_solver_that_gives_up_is_unknown(run_json, monkeypatch):
    monkeypatch.setattr(z3.Solver, "check", lambda _: z3.unknown)
    assert (
        run_json("prove", EXAMPLES / "cpand.dft", EXAMPLES / "cpand.reduced.dft", exit_code=3)["verdict"] == "unknown"
    )


def test_there_is_json_even_if_time_runs_out_while_reading(run_json):
    assert run_json("prove", HCAS, HCAS, "--timeout", 1e-9, exit_code=3)["verdict"] == "unknown"
    assert run_json("prove", EXAMPLES / "laws/laws.dfx", "--timeout", 1e-9, exit_code=3) == {"laws": []}


def test_past_the_state_limit_there_are_the_verdict_and_bounds(run_json):
    report = run_json("prove", HCAS, HCAS, "-t", 100000, "--max-states", 3, exit_code=3)
    assert (report["verdict"], report["limit"]) == ("equivalent", "max-states")
    assert report["bounds"][0]["lower"] < 0.346001 < report["bounds"][0]["upper"]


def test_a_counterexample_that_the_stepper_rejects_is_no_answer(run, monkeypatch):
    monkeypatch.setattr("dftcheck.semantics.failure_times.cold_events", lambda _: [])
    result = run("prove", HCAS, EXAMPLES / "hcas.lost_dormancy.dft")
    assert result.exit_code == 3
    assert "stepper" in result.stdout


def test_the_verdict_stands_when_the_probability_is_refused(run, tmp_path):
    model = tmp_path / "wear.dft"
    model.write_text("toplevel T; T wsp A B; A shape=2 rate=1; B lambda=1 dorm=0;")
    result = run("prove", model, model, "-t", 1)
    assert (result.exit_code, result.stdout.split()[0]) == (2, "EQUIVALENT")


@pytest.mark.parametrize(
    ("laws", "exit_code"),
    [("law a: A = A;", 0), ("law a: A = A; law b: A = B;", 1), ("law a: A = A given ALWAYS = NEVER;", 1)],
)
def test_exit_codes_for_laws(run, laws, exit_code):
    assert run("prove", "-", stdin=laws).exit_code == exit_code


@pytest.mark.parametrize(
    "arguments",
    [
        [HCAS],
        [EXAMPLES / "hcas.dfx"],
        [EXAMPLES / "laws/laws.dfx", "-t", 1],
        [HCAS, EXAMPLES / "laws/laws.dfx"],
        [EXAMPLES / "hcas.dfx", EXAMPLES / "hcas.dfx", "-t", 1],
        [HCAS, HCAS, "-t", "nan"],
        [HCAS, HCAS, "--rename", "P"],
        [HCAS, HCAS, "--set", "x=1"],
        [HCAS, HCAS, "--smtlib", HCAS],
        [HCAS, HCAS, "--report", "page.txt"],
    ],
)
def test_bad_usage(run, arguments):
    result = run("prove", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")


def test_names_stay_text(run, tmp_path):
    name = "[/bold]\x1b[2J$(x)"
    for file, kind in ("left.dft", "and"), ("right.dft", "or"):
        text = f'toplevel T; T {kind} "{name}" G; G and "{name}" B; "{name}" lambda=1; B lambda=1;'
        (tmp_path / file).write_text(text)
    output = run("prove", tmp_path / "left.dft", tmp_path / "right.dft").stdout
    assert "'[/bold]\\x1b[2J$(x)'" in output
    assert "\x1b" not in output


def test_replay(run_json, run):
    report = run_json("replay", HCAS, "P2", "P1", "BP")
    assert report["time"] == 3
    assert report["steps"][0]["claims"] == {"Pump2": "BP"}
    assert report["steps"][2]["failed"] == ["Pump2", "Pumps", "System"]
    assert run_json("replay", HCAS, "P")["time"] == "inf"
    refused = run("replay", HCAS, "MOTR")
    assert refused.exit_code == 2
    assert 'did you mean "MOTOR"?' in refused.stderr
