"""The mean frequency and the probability per flight hour, against closed forms and the plain chain."""

import math
from dataclasses import replace

import pytest

from dftcheck.formats.loading import parse_model
from dftcheck.probability.analysis import analyze
from dftcheck.proof.equivalence import prove
from dftcheck.runtime.errors import InputError, Source


def tree_of(text):
    return parse_model(Source("model.dft", text))


def mean_frequency(tree, time, **options):
    return analyze(tree, [time], unreliability=False, mean_frequency=True, **options).mean_frequency[0].value


def staggered(tree, **offsets):
    return replace(tree, inspections=tuple(replace(i, offset=offsets.get(i.name)) for i in tree.inspections))


def test_a_top_that_stays_failed_fails_at_most_once():
    tree = tree_of("toplevel T; T or A P; A lambda=0.1; P prob=0.25;")
    assert mean_frequency(tree, 4) == pytest.approx((1 - 0.75 * math.exp(-0.4)) / 4, rel=1e-12)


def test_a_repaired_event_fails_at_its_rate_while_it_works():
    mean_unavailability = 0.2 * (1 - (1 - math.exp(-7.5)) / 7.5)
    tree = tree_of("toplevel A; A lambda=0.5 repair=2;")
    assert mean_frequency(tree, 3) == pytest.approx(0.5 * (1 - mean_unavailability), rel=1e-8)


def test_a_tested_event_fails_at_most_once_between_two_tests():
    tree = staggered(tree_of("toplevel A; A lambda=0.5 interval=1; I insp2 A;"), I=0.5)
    failures = sum(1 - math.exp(-0.5 * span) for span in (0.5, 2, 2, 0.5))
    assert mean_frequency(tree, 5) == pytest.approx(failures / 5, rel=1e-8)


@pytest.mark.parametrize("plain", [False, True])
def test_a_visit_that_fails_the_top_counts(plain):
    # The top is failed at time 0, and again at each visit that finds A failed. The visit at 6 is not yet made.
    tree = tree_of("toplevel T; T not A; A lambda=0.5 interval=1; I insp2 A;")
    assert mean_frequency(tree, 6, plain=plain) == pytest.approx((1 + 2 * (1 - math.exp(-1))) / 6, rel=1e-8)


@pytest.mark.parametrize("offset", [0.3, 2.5])
@pytest.mark.parametrize("gate", ["and", "xor", "pand"])
def test_staggered_tests_agree_with_the_plain_chain(gate, offset):
    events = "A lambda=0.5 interval=1; B lambda=0.3 interval=1; C lambda=0.2 repair=1;"
    tree = staggered(tree_of(f"toplevel T; T and G C; G {gate} A B; {events} I insp1 A B; J insp1 C;"), I=offset)
    asked = {"mean_frequency": True, "per_flight_hour": 0.5, "mean_unavailability": True, "mttf": True}
    fast, plain = (analyze(tree, [0.7, 6], plain=plain, **asked) for plain in (False, True))
    for measure in ("mean_frequency", "per_flight_hour", "mean_unavailability", "unreliability"):
        values = [[point.value for point in getattr(found, measure)] for found in (fast, plain)]
        assert values[0] == pytest.approx(values[1], rel=1e-7)
    assert fast.mttf == pytest.approx(plain.mttf, rel=1e-7)


def test_the_first_failure_of_a_staggered_pair():
    tree = staggered(tree_of("toplevel T; T and A B; A lambda=1 interval=1; B lambda=1 interval=1; I insp1 A B;"), I=3)
    reliability = math.prod(1 - (1 - math.exp(-span)) ** 2 for span in (3, 1, 0.5))
    assert analyze(tree, [4.5]).unreliability[0].value == pytest.approx(1 - reliability, rel=1e-8)


def test_each_flight_is_measured_just_before_the_test_at_its_end():
    tree = tree_of("toplevel A; A lambda=0.01 interval=1; I insp0.3 A;")
    (point,) = analyze(tree, [0.65], per_flight_hour=0.1).per_flight_hour
    assert point.value == pytest.approx(sum(-math.expm1(-0.001 * n) for n in (1, 2, 3)) / 3 / 0.1, rel=1e-9)


@pytest.mark.parametrize(("time", "flight"), [(1, 2), (1, 0), (1, math.inf)])
def test_a_flight_must_fit_in_the_time(time, flight):
    with pytest.raises(InputError, match="flight"):
        analyze(tree_of("toplevel A; A lambda=1;"), [time], per_flight_hour=flight)


@pytest.mark.parametrize(("rate", "level"), [(2e-5, None), (9e-6, 1), (5e-8, 3), (1e-12, 4)])
def test_the_high_demand_band(rate, level):
    analysis = analyze(tree_of(f"toplevel A; A lambda={rate} repair=1;"), [100], mean_frequency=True)
    assert analysis.high_demand_level(analysis.mean_frequency[0]) == level


@pytest.mark.parametrize(
    ("offsets", "verdict"),
    [({"J": 2}, "equivalent"), ({"J": 6}, "equivalent"), ({"J": 3}, "different"), ({"I": 4}, "different")],
)
def test_the_prover_compares_the_times_of_visits(offsets, verdict):
    tree = tree_of("toplevel A; A lambda=1 interval=1; I insp2 A; J insp4 A;")
    assert prove(tree, staggered(tree, **offsets)).verdict == verdict
