"""Simulation against closed forms and the exact engine. Each seed is fixed, and each margin is about 5 deviations."""

import math
import random

import numpy as np
import pytest

from dftcheck.formats.loading import load_model
from dftcheck.probability.analysis import analyze
from dftcheck.probability.simulation import biasing, estimates
from dftcheck.probability.simulation.intervals import Sums, probability_interval
from dftcheck.runtime import workers
from dftcheck.runtime.errors import InputError
from tests.formats.open_psa import TIME, event, gate, load, parameter, tag
from tests.support.models import INPUTS, tree
from tests.support.random_trees import random_recovering_tree, random_tree

FANS = tree("T csp A B", A="shape=2 rate=1000", B="shape=2 rate=1000 dorm=0")
MEASURES = {"unavailability": True, "mean_unavailability": True}


def is_near(point, exact):
    return abs(point.value - exact) <= 1.25 * (point.high - point.low) + 1e-9 * exact


def assert_agrees(model, times, widest=math.inf, **asked):
    exact, estimated = analyze(model, times, **asked), analyze(model, times, simulate=True, runs=4000, **asked)
    for name in ("unreliability", "unavailability", "mean_unavailability"):
        for point, other in zip(getattr(estimated, name), getattr(exact, name), strict=True):
            assert is_near(point, other.value), name
            assert point.high - point.low < widest * point.value


@pytest.mark.parametrize(("time", "exact"), [(300, 0.0013024), (9, 0.009**4 / 6)])
def test_it_runs_until_it_is_within_two_percent(time, exact):
    (point,) = analyze(FANS, [time], simulate=True).unreliability
    assert point.value == pytest.approx(exact, rel=0.04)
    assert 0.98 * point.value <= point.low < point.value < point.high <= 1.02 * point.value


def test_the_mttf():
    found = analyze(FANS, mttf=True, simulate=True)
    assert found.mttf == pytest.approx(1000 * math.sqrt(math.pi), rel=0.02)
    assert found.mttf_interval[0] < found.mttf < found.mttf_interval[1]
    never = analyze(tree("T pand A B"), mttf=True, simulate=True)
    assert (never.mttf, never.eventual_failure) == (math.inf, pytest.approx(0.5, abs=0.03))


@pytest.mark.parametrize("seed", range(24))
def test_random_trees_agree_with_the_exact_engine(seed):
    assert_agrees((random_recovering_tree if seed % 3 else random_tree)(random.Random(seed), 5), [1.7], **MEASURES)


@pytest.mark.parametrize(
    ("gates", "events"),
    [
        ("T and A B C", dict.fromkeys("ABC", "lambda=1e-4 repair=1")),
        ("T csp A B; I 2insp1 A B", dict.fromkeys("AB", "lambda=1e-5 dorm=0 interval=1")),
        ("T and A B; I insp3 A; J insp4 B", dict.fromkeys("AB", "lambda=1e-5 interval=1")),
        # Half of the risk is a rare chance at time 0, or three events that both sides of the AND share.
        ("T or A B", {"A": "prob=1e-9", "B": "lambda=1e-10"}),
        (
            "T and G H; G or A S; H or B S; S and X Y Z",
            dict.fromkeys("AB", "lambda=3e-6") | dict.fromkeys("XYZ", "lambda=1e-4"),
        ),
        # A rare draw, which each visit repeats.
        ("T or B; D pdep=1e-6 A B; I insp4 A B", {"A": "lambda=1e-3 interval=1", "B": "lambda=1e-9 interval=1"}),
    ],
)
def test_weighted_runs_find_rare_failures(gates, events):
    assert_agrees(tree(gates, **events), [10], widest=0.6, **MEASURES)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("name", "measure", "exact"),
    [("down_in_test", "unavailability", 8.673e-6), ("failed_at_start", "unreliability", 4.654e-7)],
)
def test_no_way_of_failing_is_starved(name, measure, exact, seed):
    model = load_model(str(INPUTS / f"{name}.xml"))
    (point,) = getattr(analyze(model, [10_000], simulate=True, runs=10_000, seed=seed, **{measure: True}), measure)
    assert is_near(point, exact)
    assert point.high < 1.4 * point.low


def test_a_lasting_failure_counts_beside_quick_repairs():
    model = tree("T or A R; R and B C", A="lambda=1e-12", **dict.fromkeys("BC", "lambda=3e-6 repair=20"))
    assert_agrees(model, [1000], widest=0.4)


def test_a_mean_allows_for_a_failure_that_no_run_met():
    """Nearly every run is down for the tests alone, which is half of the time."""
    down_in_tests = tag("periodic-test", 0, 0, 1, 10, 5, 0, 5, 0, 1, 0, TIME)
    model = load(gate("T", tag("or", "A", "B")), event("A", down_in_tests), event("B", 1e-5))
    (point,) = analyze(model, [100], mean_unavailability=True, simulate=True, runs=1000).mean_unavailability
    assert point.low < 0.5 + 0.5e-5 < point.high


def test_degenerate_weights_give_way_to_plain_runs(monkeypatch):
    """Every strategy is made to overshoot, so that the runs that fail have weights near 0 and far apart."""
    speeds = biasing.Bias.speeds
    monkeypatch.setattr(biasing.Bias, "speeds", lambda bias, runs: speeds(bias, runs) ** 1.8)
    found = analyze(tree("T or A", A="lambda=1e-6"), [1], simulate=True, runs=2000)
    (point,) = found.unreliability
    assert point.low <= 1e-6 <= point.high
    assert "comes from plain runs" in found.notes[0]


@pytest.mark.parametrize(("failures", "low", "high"), [(1, 0.0253, 5.572), (5, 1.623, 11.668), (100, 81.36, 121.63)])
def test_a_few_failures_get_about_the_exact_poisson_interval(failures, low, high):
    count = np.array([float(failures)])
    found = probability_interval(Sums(10**6, 0, count, count, count, np.ones((1, 1))), 0, is_weighted=False)
    assert (found.low * 10**6, found.high * 10**6) == pytest.approx((low, high), rel=0.005, abs=0.015)


def test_it_gives_up_with_a_note_when_its_effort_is_spent(monkeypatch):
    monkeypatch.setattr(estimates, "_MOST_EFFORT", 1000)
    found = analyze(FANS, [9], simulate=True)
    assert found.runs < 10_000
    assert "gave up" in found.notes[0]
    assert is_near(found.unreliability[0], 0.009**4 / 6)


def test_an_mttf_that_may_be_infinite_says_so():
    found = analyze(tree("T and A B", B="prob=0.9999999"), mttf=True, simulate=True, runs=1000)
    assert "the MTTF is infinite" in found.notes[0]
    assert not analyze(FANS, mttf=True, simulate=True, runs=1000).notes


def test_ageing_events_under_periodic_visits():
    model = tree("T and A B; I insp1 A B", A="shape=2.5 rate=3 interval=1", B="mean=0.5 stddev=0.6 interval=1")
    assert_agrees(model, [5.5], widest=0.4, unreliability=False, **MEASURES)


def test_a_visit_makes_a_whole_cluster_new():
    model = tree("T csp A B; I insp300 A B", A="shape=2 rate=1000 interval=1", B="shape=2 rate=1000 dorm=0 interval=1")
    assert is_near(analyze(model, [900], simulate=True, runs=8000).unreliability[0], 1 - (1 - 0.0013024) ** 3)


def test_a_repair_makes_an_ageing_event_new():
    found = analyze(tree("T or A", A="shape=3 rate=1 repair=1"), [15], unavailability=True, simulate=True, runs=4000)
    assert is_near(found.unavailability[0], 1 / (1 + math.gamma(4 / 3)))


def test_a_dormant_event_ages_slowly():
    weibull, exponential = (tree("T wsp A B", B=f"{law} dorm=0.3") for law in ("shape=1 rate=0.5", "lambda=2"))
    estimate = analyze(weibull, [1], simulate=True, runs=8000).unreliability[0]
    assert is_near(estimate, analyze(exponential, [1]).unreliability[0].value)


def test_periodic_tests_and_glm():
    tested = tag("periodic-test", 1e-3, 3e-3, 0.02, 100, 50, 0.1, 20, 0, 0.7, 0.05, TIME)
    model = load(gate("T", tag("and", "A", "B")), event("A", tested), event("B", tag("GLM", 0.2, 0.01, 0.02, TIME)))
    assert_agrees(model, [160, 400], **MEASURES)


def test_no_failure_gives_an_upper_bound():
    (point,) = analyze(tree("T and A B; M mutex A B"), [1], simulate=True, runs=1000).unreliability
    assert (point.low, point.value, point.high) == (0, point.high, pytest.approx(3 / 1000, rel=0.01))


def test_the_seed_decides_and_the_cores_do_not(monkeypatch):
    def estimate(seed=1):
        return analyze(FANS, [1000], simulate=True, runs=30_000, seed=seed).unreliability

    alone = estimate()
    monkeypatch.setattr(estimates, "_EFFORT_WORTH_WORKERS", 0)
    for cores in (1, 3):
        monkeypatch.setattr(workers, "_cores", lambda cores=cores: cores)
        assert estimate() == alone
    assert estimate(2) != alone


@pytest.mark.parametrize("flag", ["frequency", "steady_state", "importance"])
def test_what_it_cannot_estimate_is_refused_by_name(flag):
    with pytest.raises(InputError, match=flag.replace("_", " ")):
        analyze(FANS, [1], simulate=True, **{flag: True})


def uncertain(first, second, *more):
    return load(gate("T", tag("and", "A", "B")), event("A", first), event("B", second), *more)


def test_a_shared_parameter_is_drawn_once_a_sample():
    uniform = tag("uniform-deviate", 0, 1)
    (shared,) = analyze(
        uncertain(parameter("p"), parameter("p"), parameter("p", uniform)), [1], uncertainty=True
    ).uncertainty
    (apart,) = analyze(uncertain(uniform, uniform), [1], uncertainty=True).uncertainty
    assert (shared.mean, shared.deviation, shared.percentiles[50]) == pytest.approx(
        (1 / 3, (4 / 45) ** 0.5, 0.25), abs=0.015
    )
    assert (apart.mean, apart.deviation) == pytest.approx((1 / 4, 7**0.5 / 12), abs=0.01)
    assert sum(bar.share for bar in shared.histogram) == pytest.approx(1)


def test_samples_outside_the_unit_interval_are_reported():
    found = analyze(uncertain(tag("normal-deviate", 0.1, 0.1), 1.0), [1], uncertainty=True)
    assert found.uncertainty[0].percentiles[5] == 0
    assert 'of samples "A" left [0, 1]' in found.notes[0]


def test_a_model_without_deviates_has_no_spread():
    found = analyze(tree("T csp A B"), [1], uncertainty=True)
    assert (found.uncertainty[0].mean, found.uncertainty[0].deviation) == (pytest.approx(1 - 2 / math.e), 0)
    assert "no figure is uncertain" in found.notes[0]
