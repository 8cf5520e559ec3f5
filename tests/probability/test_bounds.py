"""No bound, band or note is false."""

import math

import pytest

from dftcheck.formats.loading import load_model
from dftcheck.model.distributions import Glm
from dftcheck.probability.analysis import analyze, answer
from dftcheck.probability.components.event_chains import two_state_chain
from dftcheck.probability.markov.transient import Transient
from dftcheck.probability.request import Request
from dftcheck.probability.results import Point
from dftcheck.runtime.errors import InternalFault, NoAnswer
from tests.support.limits import judge_limits
from tests.support.models import INPUTS, tree


def test_whatever_is_reported_under_a_limit_contains_the_exact_value():
    judged = [judge_limits(seed) for seed in range(30)]
    assert [fault for _, faults in judged for fault in faults] == []
    labels = {label for labels, _ in judged for label in labels}
    assert {f"bounds under a limit on {limit}" for limit in ("states", "time", "diagram size")} <= labels
    assert {f"a result from {entry}" for entry in ("reduce -t", "cutseq -t", "the HTML page")} <= labels


@pytest.mark.parametrize("states", range(1, 8))
def test_a_cluster_that_is_explored_in_part_gives_no_false_bounds(run, states):
    model = INPUTS / "cut_short.dft"
    assert "at least" not in run("prove", model, model, "-t", 3.37, "--max-states", 2).stdout
    try:
        (point,) = answer(load_model(str(model)), Request((3.37,), bounds=True, max_states=states)).unreliability
    except NoAnswer:
        assert states < 4
    else:
        low, high = point.proved_range()
        assert low - 1e-7 <= 0.0287708 <= high + 1e-7


def test_a_point_refuses_to_pass_for_another_kind():
    bounded, estimated = Point.bounded(1, 0.1, 0.2), Point.estimated(1, 0.15, 0.1, 0.2)
    assert (Point(1, 0.1).proved_range(), bounded.proved_range()) == ((0.1, 0.1), (0.1, 0.2))
    for refused in bounded.exact_value, estimated.exact_value, estimated.proved_range:
        with pytest.raises(NoAnswer):
            refused()
    with pytest.raises(InternalFault):
        Point(1, 0.15, 0.1, 0.2)


@pytest.mark.parametrize("time", [1, 1000, 8760, 87600])
def test_a_mean_on_the_edge_of_a_band_gets_the_worse_band(run, run_json, time):
    arguments = "analyze", INPUTS / "band_edge.dft", "-t", time, "--mean-unavailability"
    assert run_json(*arguments)["mean_unavailability"][0]["sil"] == 2
    assert "SIL 2 band" in run(*arguments).stdout


def test_a_failure_that_rules_out_the_top_has_no_achievement_worth():
    found = analyze(load_model(str(INPUTS / "negated_importance.dft")), [87600], importance=True)
    worth = {row.event: row.achievement_worth for row in found.importance}
    assert (worth["C"], worth["D"]) == (0, 0)


def test_conditional_probabilities_keep_their_digits_under_negation():
    model = tree("T not G; G or H K; H and A B; K and A C", A="lambda=1", B="lambda=30", C="lambda=5")
    found = analyze(model, [1], unreliability=False, unavailability=True, importance=True)
    given_a = next(row.achievement_worth for row in found.importance if row.event == "A")
    assert given_a * found.unavailability[0].value == pytest.approx(math.exp(-35), rel=1e-9, abs=0)


@pytest.mark.parametrize(("options", "is_noted"), [((), True), (("-t", 87600), True), (("-t", 100), False)])
def test_it_says_where_splitting_a_probability_decides_the_figure(run, options, is_noted):
    assert ("not its rate" in run("analyze", INPUTS / "beta_over_rates.xml", *options).stdout) == is_noted


@pytest.mark.parametrize("command", ["analyze", "cutseq", "check", "prove", "diff", "reduce", "draw", "convert"])
def test_a_second_top_is_refused(run, command):
    result = run(command, INPUTS / "beta_over_rates.xml", "--top", "A", "--top", "B")
    assert (result.exit_code, "it takes one top" in result.stderr) == (2, True)


def test_cutseq_says_that_its_probabilities_include_inspections(run):
    arguments = "cutseq", INPUTS.parents[1] / "examples" / "overfill.dft"
    assert "probabilities include repairs and inspections" in run(*arguments, "-t", 100).stdout
    assert "probabilities include" not in run(*arguments).stdout


def test_the_short_cuts_for_unmaintained_chains_refuse_a_cycle():
    repaired = two_state_chain(Glm(0, 1, 2))
    with pytest.raises(InternalFault):
        repaired.final_distribution()
    with pytest.raises(InternalFault):
        Transient(repaired).at([1e9])
