"""Measures of trees whose events are repaired or inspected one by one under dynamic gates."""

import math
import random

import pytest

from dftcheck.cuts.sequences import cut_sequences
from dftcheck.probability.analysis import analyze
from dftcheck.probability.settings import Optimisations
from dftcheck.runtime.errors import NoAnswer
from tests.support.models import galileo
from tests.support.repaired_trees import LATENT_MONITOR, pool, random_repaired_tree, repaired


def measures(tree, time=0.9, **options):
    found = analyze(tree, [time], unavailability=True, frequency=True, **options)
    return [found.unreliability[0].value, found.unavailability[0].value, found.frequency[0].value]


def test_the_standby_pair_has_the_textbook_values():
    rate, repair = 1e-3, 0.1
    tree = galileo(f"toplevel T; T csp A B; A lambda={rate} repair={repair}; B lambda={rate} dorm=0 repair={repair};")
    found, ratio = analyze(tree, steady_state=True, mttf=True), rate / repair
    assert found.mttf == pytest.approx((2 * rate + repair) / rate**2)
    assert found.steady_state == pytest.approx(ratio**2 / 2 / (1 + ratio + ratio**2 / 2))


def test_a_latent_monitor_is_exposed_since_its_last_check():
    monitor, command = 2e-7, 2e-5
    # The monitor fails before the last flight or within it, and the command after it within that flight.
    in_flight = -math.expm1(-command) + command / (monitor + command) * math.expm1(-monitor - command)
    expected = -math.expm1(-monitor * 999) * -math.expm1(-command) + math.exp(-monitor * 999) * in_flight
    found = analyze(galileo(LATENT_MONITOR), [1000], unavailability=True, unreliability=False)
    assert found.unavailability[0].value == pytest.approx(expected, rel=1e-7)


def test_many_flights_between_checks_are_taken_at_once():
    # The top fails in the last flight with the chance that it has in the same flight of the first cycle.
    found = analyze(galileo(LATENT_MONITOR), [4000, 100_000], unavailability=True, unreliability=False).unavailability
    assert found[1].value == pytest.approx(found[0].value, rel=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_the_engine_agrees_with_the_plain_chain(seed):
    tree = random_repaired_tree(random.Random(seed))
    assert measures(tree) == pytest.approx(measures(tree, plain=True), rel=1e-7, abs=1e-30)


@pytest.mark.parametrize("seed", range(6))
def test_simulation_agrees_with_the_engine(seed):
    tree = random_repaired_tree(random.Random(seed))
    point = analyze(tree, [0.9], unavailability=True, unreliability=False, simulate=True, runs=4000).unavailability[0]
    assert abs(point.value - measures(tree)[1]) <= 1.5 * (point.high - point.low) + 1e-9


def test_visits_that_coincide_renew_together():
    tree = galileo(
        "toplevel T; T or H; G wsp A C D; H wsp B C; I insp0.25 C; J insp0.5 D; K insp0.5 A;"
        "A lambda=2 interval=1; B lambda=2; C lambda=3 dorm=0.5 interval=1; D lambda=3 dorm=0.5 interval=1;"
    )
    assert measures(tree, 1.7) == pytest.approx(measures(tree, 1.7, plain=True), rel=1e-8)


@pytest.mark.parametrize("votes", [1, 2, 4])
def test_a_pool_is_counted_without_changing_a_measure(votes):
    tree = galileo(pool(4, 2, votes))
    assert measures(tree, 500) == pytest.approx(measures(tree, 500, optimisations=Optimisations(symmetry=False)))


def test_like_units_on_shared_spares_need_few_states():
    found = analyze(galileo(pool(20, 3)), [1000], unavailability=True)
    assert max(chain.states for chain in found.chains) == 21 * 2**3


def test_importance_conditions_on_the_event():
    found = analyze(repaired("T csp A B;"), steady_state=True, importance=True)
    # Both rates are 1. The states: both work 2/5, only A is failed 3/10, only B 1/10, and both 1/5.
    assert {row.event: row.birnbaum for row in found.importance} == pytest.approx({"A": 2 / 5, "B": 2 / 3})


def test_the_limit_on_states_names_simulation():
    with pytest.raises(NoAnswer, match="--simulate"):
        analyze(galileo(pool(20, 3)), [1000], max_states=50)


def test_cut_sequences_hold_no_repair_and_get_no_probability():
    found = cut_sequences(repaired("T csp A B;"), expand=True)
    assert [row.sequences for row in found.rows] == [(("A", "B"),)]
    assert found.repairs_may_add
    with pytest.raises(NoAnswer, match='separate maintenance of "A" under the csp "T"'):
        cut_sequences(repaired("T csp A B;"), time=1)


@pytest.mark.parametrize("measure", ["unreliability", "unavailability", "mean_unavailability"])
@pytest.mark.parametrize("repair", ["", "mttr=0.5"])
def test_a_simulation_that_skips_idle_visits_agrees_with_the_exact_value(measure, repair):
    tree = galileo(f"toplevel T; T pand A B; A lambda=1e-3 test=700; B lambda=0.02 test=1 offset=0.3 {repair};")
    asked = {"unreliability": False, measure: True}
    (exact,) = getattr(analyze(tree, [600.2], **asked), measure)
    (found,) = getattr(analyze(tree, [600.2], simulate=True, runs=4096, **asked), measure)
    assert abs(found.value - exact.value) < found.high - found.low < exact.value


def test_the_mean_over_more_than_50_000_visits():
    rate = 1e-3
    tree = galileo(f"toplevel A; A lambda={rate} test=1;")
    found = analyze(tree, [50_100], unreliability=False, mean_unavailability=True, mean_frequency=True)
    assert found.mean_unavailability[0].value == pytest.approx(1 + math.expm1(-rate) / rate, rel=1e-7)
    assert found.mean_frequency[0].value == pytest.approx(-math.expm1(-rate), rel=1e-7)


@pytest.mark.parametrize("flag", [0, 1])
@pytest.mark.parametrize("first", ["", "test=0.25"])
def test_parts_that_are_maintained_apart_may_share_a_flag(flag, first):
    events = f"A lambda=1 {first}; B lambda=1 {first}; C lambda=2 mttr=1; D lambda=1; F prob={flag};"
    shared = galileo(f"toplevel T; T or G H; G pand X B; H pand Y D; X or F A; Y or F C; {events}")
    # The same system, with a flag for each part.
    apart = galileo(f"toplevel T; T or G H; G pand X B; H pand Y D; X or F A; Y or E C; {events} E prob={flag};")
    assert measures(shared) == pytest.approx(measures(apart))


def test_gates_that_are_tested_apart_compete_for_a_spare_that_never_fails():
    tree = galileo(
        "toplevel T; T or G H; G wsp A S; H wsp B S; A lambda=1 test=1; B lambda=1 test=1.5; S lambda=0 dorm=1;"
    )
    # One gate lacks a spare exactly while both primaries are failed. At 1.75, their tests were 0.75 and 0.25 ago.
    assert measures(tree, 1.75)[1] == pytest.approx(math.expm1(-0.75) * math.expm1(-0.25))
    assert measures(tree, 1.75) == pytest.approx(measures(tree, 1.75, plain=True))


@pytest.mark.parametrize("maintenance", ["", "test=1000", "test=100000"])
def test_a_chain_that_is_too_stiff_for_uniformisation_is_squared(monkeypatch, maintenance):
    tree = galileo(f"toplevel T; T wsp A B; A lambda=1e-6 mttr=1; B lambda=1e-6 dorm=0.5 {maintenance};")
    expected = analyze(tree, [250_000], unavailability=True, unreliability=False, plain=True).unavailability[0].value
    monkeypatch.setattr("dftcheck.probability.markov.scheduled.MOST_DENSE_STATES", 0)
    monkeypatch.setattr("dftcheck.probability.settings.SOLVING_EFFORT", 1e5)
    found = analyze(tree, [250_000], unavailability=True, unreliability=False)
    assert found.unavailability[0].value == pytest.approx(expected, rel=1e-8)
    assert found.chains[0].methods == ("squaring",)


def test_cut_sets_have_probabilities_if_only_another_top_reads_a_repaired_gate():
    events = "A lambda=1 repair=2; B lambda=0.5; C lambda=1 dorm=0;"
    tree = galileo(f"toplevel T; T and A B; U wsp A C; {events}")
    [row], [alone] = (cut_sequences(each, time=1).rows for each in (tree, galileo(f"toplevel T; T and A B; {events}")))
    assert row.probability == pytest.approx(alone.probability)
    assert row.probability == pytest.approx(math.expm1(-3) / 3 * math.expm1(-0.5))
