"""The measures of trees that recover, against closed forms, SCRAM's figures and the plain chain."""

import math
import random

import numpy as np
import pytest

from dftcheck.probability.analysis import analyze, answer, measure_at
from dftcheck.probability.components import static_logic
from dftcheck.probability.markov import scheduled
from dftcheck.probability.measures import engine, frequency
from dftcheck.probability.request import Request
from dftcheck.probability.results import LimitReached, Measure, Quantity, integrity_level
from dftcheck.runtime.errors import InputError, NoAnswer
from dftcheck.structure.bdd import TooLarge
from tests.formats.open_psa import TIME, event, gate, load, tag
from tests.support.models import example, tree
from tests.support.random_trees import random_recovering_tree

EVERYTHING = dict.fromkeys(("unavailability", "mean_unavailability", "frequency", "steady_state", "mttf"), True)


def close(expected, rel=1e-8):
    return pytest.approx(expected, rel=rel, abs=0)


def figures(found):
    points = found.unreliability + found.unavailability + found.mean_unavailability + found.frequency
    return [point.value for point in points] + [
        v for v in (found.steady_state, found.mttf, found.eventual_failure) if v is not None
    ]


def one_event(expression):
    return load(gate("T", tag("or", "A", "B")), event("A", expression), event("B", 0.0))


def test_one_repaired_event():
    down = -math.expm1(-3) / 3
    expected = [-math.expm1(-1), down, (1 - down) / 3, 1 - down, 1 / 3, 1, 1]
    assert figures(analyze(tree("T or A", A="lambda=1 repair=2"), [1], **EVERYTHING)) == close(expected)


@pytest.mark.parametrize("rate", [0.1, 1e-11])
def test_a_repaired_pair_keeps_its_digits(rate):
    found = analyze(tree("T and A B", **dict.fromkeys("AB", f"lambda={rate} repair=1")), [1e3], **EVERYTHING)
    down = rate / (rate + 1)
    assert (found.steady_state, found.frequency[0].value) == close((down**2, 2 * down**2))
    assert found.mttf == close((3 * rate + 1) / (2 * rate**2))
    if rate < 1e-6:
        assert found.unreliability[0].value == close(2 * rate**2 * 999)


def test_a_proof_test_is_seen_from_just_before_it():
    model = tree("T and A B; I insp0.1 A B", **dict.fromkeys("AB", "lambda=2 interval=1"))
    lost, half = math.expm1(-0.2) ** 2, math.expm1(-0.1) ** 2
    mean = 1 + 2 * math.expm1(-0.2) / 0.2 - math.expm1(-0.4) / 0.4
    found = analyze(model, [0.3, 0.35], **EVERYTHING)
    assert [point.value for point in found.unavailability] == close([lost, half])
    assert found.unreliability[1].value == close(1 - (1 - lost) ** 3 * (1 - half))
    assert (found.mean_unavailability[0].value, found.steady_state) == close((mean, mean))
    assert found.mttf == close(0.1 * (1 - mean) / lost)


@pytest.mark.parametrize("seed", range(40))
def test_random_trees_agree_with_the_plain_chain(seed):
    model = random_recovering_tree(random.Random(seed), 4)
    fast, plain = (figures(analyze(model, [0, 0.5, 1.7], plain=flag, **EVERYTHING)) for flag in (False, True))
    assert fast == close(plain, 2e-8)


@pytest.mark.parametrize(
    ("gates", "events"),
    [
        # Parts in series with clocks of their own, whose MTTF is a sum over a million cycles.
        ("T or G H; G and A B; H and C D; I insp3 A B; J insp2 C D", dict.fromkeys("ABCD", "lambda=3e-4 interval=1")),
        # The renewal equation, at 1e-20 and far into its exponential tail.
        ("T and A B; I 3insp4 A B", dict.fromkeys("AB", "lambda=1e-5 phases=2 interval=1")),
        # Two ages to integrate over.
        (
            "T 2of3 G H X; G csp A B; H pand C D; I 2insp4 A B; J 2insp1 C D",
            dict.fromkeys("ABCD", "lambda=.3 interval=1") | {"X": "prob=0.1"},
        ),
        # Interchangeable events in the chain of a shared inspection.
        ("T 2of3 A B C; I 2insp4 A B C", dict.fromkeys("ABC", "lambda=1 phases=2 interval=2")),
    ],
)
def test_each_method_agrees_with_the_plain_chain(gates, events):
    asked = EVERYTHING | {"mean_unavailability": False}
    fast, plain = (
        figures(analyze(tree(gates, **events), [1e-3, 7, 1e7], plain=flag, **asked)) for flag in (False, True)
    )
    assert fast == close(plain, 2e-8)


@pytest.mark.parametrize("inspection", ["I insp0.7 C", "I 2insp3 C"])
def test_large_chains_are_solved_as_small_ones_are(monkeypatch, inspection):
    asked = {"unavailability": True, "steady_state": True, "mttf": True}
    model = tree(
        "T 2of3 A B C; " + inspection,
        A="lambda=.01 repair=2",
        B="lambda=.02 repair=1",
        C="lambda=.5 phases=2 interval=2",
    )
    dense = figures(analyze(model, [2, 1e4], **asked))
    monkeypatch.setattr(scheduled, "MOST_DENSE_STATES", 0)
    sparse = analyze(model, [2, 1e4], **asked)
    assert figures(sparse) == close(dense)
    assert {chain.methods for chain in sparse.chains} == {("uniformisation",)}


@pytest.mark.parametrize(("rate", "is_cut_off"), [(1e-7, True), (0.5, False)])
def test_a_renewed_cluster_is_explored_only_as_far_as_shows(monkeypatch, rate, is_cut_off):
    events = {name: f"lambda={rate * (n + 1)} phases=4 dorm=0.5 interval=1" for n, name in enumerate("ABC")}
    model = tree("T or G X; G wsp A B C; I 2insp4 A B C X", X="lambda=1e-3 interval=1", **events)
    whole = analyze(model, [3], unavailability=True, steady_state=True)
    monkeypatch.setattr(engine, "_FIRST_TRUNCATION", 2)
    cut = analyze(model, [3], unavailability=True, steady_state=True)
    assert figures(cut) == close(figures(whole))
    assert (cut.states < whole.states) == is_cut_off


def test_interchangeable_outputs_are_told_apart_for_a_frequency():
    events = dict.fromkeys("ABS", "lambda=1 dorm=0 interval=1") | {"X": "lambda=2 repair=1"}
    model = tree("T or G K; K and H X; G csp A S; H csp B S; I insp1 A B S", **events)
    assert figures(analyze(model, [1.5], **EVERYTHING)) == close(
        figures(analyze(model, [1.5], plain=True, **EVERYTHING))
    )


def test_negation_lets_the_top_work_again():
    found = analyze(tree("T and A N; N not B", B="lambda=2"), [1], **EVERYTHING)
    assert found.unavailability[0].value == close(-math.expm1(-1) * math.exp(-2))
    assert found.unreliability[0].value == close(-math.expm1(-3) / 3)
    assert (found.frequency[0].value, found.eventual_failure) == close((math.exp(-3), 1 / 3))
    assert (found.steady_state, found.mttf) == (0, math.inf)


@pytest.mark.parametrize("most_nodes", [0, 2000])
def test_without_repair_the_frequency_is_the_slope_of_the_unreliability(monkeypatch, most_nodes):
    monkeypatch.setattr(frequency, "_MOST_NODES_FOR_PAIRS", most_nodes)
    ring = "; ".join(f"G{n} 2of3 E{n} E{(n + 1) % 20} E{(n + 7) % 20}" for n in range(20))
    model = tree(f"T vot2 {' '.join(f'G{n}' for n in range(20))}; {ring}", E3="prob=0", E4="shape=2 rate=1")
    found = analyze(model, [0.1 - 1e-6, 0.1, 0.1 + 1e-6], frequency=True)
    before, _, after = found.unreliability
    assert found.frequency[1].value == close((after.value - before.value) / 2e-6, 1e-7)


def test_a_repair_can_fail_a_top_that_negates():
    model = tree("T xor A B", **dict.fromkeys("AB", "lambda=1 repair=3"))
    assert analyze(model, [50], frequency=True).frequency[0].value == close(2 * (9 / 16 * 1 + 1 / 16 * 3))


def test_a_cluster_under_negation_gets_no_false_bounds():
    with pytest.raises(LimitReached) as reached:
        analyze(
            tree("T not G; G pand H K; H and A B; K and B C"),
            [1],
            unreliability=False,
            unavailability=True,
            max_states=2,
        )
    assert reached.value.bounds == ()


@pytest.mark.parametrize("states", [3, 20])
@pytest.mark.parametrize("upkeep", ["repair=1", "interval=1", "interval=1 repair=1"])
def test_bounds_hold_and_are_never_taken_for_a_value(states, upkeep):
    events = {name: f"lambda={0.01 * (n + 1)} {upkeep}" for n, name in enumerate("ABCDEFG")} | {
        "H": "lambda=.01 repair=2"
    }
    model = tree("T 3of8 A B C D E F G H" + "; I insp2 A B C D E F G" * ("interval" in upkeep), **events)
    exact = measure_at(model, Measure.UNRELIABILITY, [0, 1, 21])
    bounded = answer(model, Request((0.0, 1.0, 21.0), bounds=True, max_states=states))
    assert all(p.low <= value <= p.high == p.value for p, value in zip(bounded.unreliability, exact, strict=True))
    assert exact[2] / 20 < bounded.unreliability[2].low < bounded.unreliability[2].high < 1.5 * exact[2]
    assert "only bounds" in bounded.notes[0]
    with pytest.raises(LimitReached):
        measure_at(model, Measure.UNRELIABILITY, [21], max_states=states)
    with pytest.raises(NoAnswer, match="no exact MTTF"):
        analyze(model, mttf=True, max_states=states)


def test_bounds_count_the_failures_that_a_visit_brings_about():
    model = tree("T and A N; N not B; I insp1 B", A="lambda=.3 phases=3", B="lambda=50 interval=1")
    (point,) = answer(model, Request((3.5,), bounds=True, max_states=1)).unreliability
    assert point.low <= analyze(model, [3.5]).unreliability[0].value <= point.high


@pytest.mark.parametrize(
    ("operands", "time", "scram"),
    [
        ((1e-3, 100, 50), 150, 0.0951626),
        ((1e-3, 100, 50), 151, 0.0009995),
        ((1e-3, 0.02, 100, 50), 400, 0.0842027),
        ((7e-4, 6e-4, 4e-4, 120, 4740, 0.01, 20, 1, 0.9, 0.01), 8760, 0.668316),
        ((1e-3, 3e-3, 0.02, 100, 50, 0.1, 20, 0, 0.7, 0.05), 160, 0.995309),
        ((1e-3, 3e-3, 0.02, 100, 50, 0.1, 20, 0, 0.7, 0.05), 400, 0.23262),
    ],
)
def test_periodic_tests_give_what_scram_gives(operands, time, scram):
    model = one_event(tag("periodic-test", *operands, TIME))
    assert measure_at(model, Measure.UNAVAILABILITY, [time]) == close([scram], 5e-6)


def test_a_test_that_takes_a_component_out_fails_the_top():
    model = one_event(tag("periodic-test", 1e-3, 1e-3, 0.1, 100, 50, 0, 2, 0, 1, 0, TIME))
    found = analyze(model, [50, 51], mttf=True)
    assert [point.value for point in found.unreliability] == close([-math.expm1(-0.05), 1])
    assert found.mttf == close(-math.expm1(-0.05) / 1e-3)


def test_glm_and_shifted_weibull():
    found = analyze(one_event(tag("GLM", 0.1, 1, 3, TIME)), [0.5], unavailability=True, steady_state=True)
    assert figures(found) == close([1 - 0.9 * math.exp(-0.5), 0.25 - 0.15 * math.exp(-2), 0.25])
    found = analyze(one_event(tag("Weibull", 2, 1, 3, TIME)), [5], mean_unavailability=True, frequency=True)
    assert figures(found) == close([1 - 1 / math.e, 2 / math.e / 5, 0.5 / math.e])


def test_an_ageing_event_is_replaced_only_when_it_has_failed():
    def survives(age):
        return math.exp(-(age**2))

    found = analyze(
        tree("T or A; I insp1 A", A="shape=2 rate=1 interval=1"), [1.5], unavailability=True, steady_state=True
    )
    assert found.unavailability[0].value == close(survives(1) - survives(1.5) + (1 - survives(1)) * (1 - survives(0.5)))
    assert found.steady_state == close(1 - math.sqrt(math.pi) / 2 / sum(map(survives, range(9))))


def test_a_formula_has_an_unreliability_only_while_it_rises():
    model = one_event(tag("sin", TIME))
    assert figures(analyze(model, [1], mean_unavailability=True)) == close([math.sin(1), 1 - math.cos(1)])
    with pytest.raises(NoAnswer, match="formula in the mission time"):
        analyze(model, [3])
    with pytest.raises(InputError, match=r'"A" is -0\.756802 at time 4'):
        measure_at(model, Measure.UNAVAILABILITY, [4])


def test_built_ins_inside_a_formula_keep_their_tests_and_their_limits():
    tested = tag("periodic-test", 1e-3, 100, 100, tag("mul", 2, TIME))
    model, share = one_event(tag("mul", 0.5, tested)), 0.5 * (1 + math.expm1(-0.1) / 0.1)
    found = analyze(model, [204_800], unreliability=False, mean_unavailability=True, steady_state=True)
    assert figures(found) == close([share, share])
    # Every evenly spaced sample of it would fall on a test.
    with pytest.raises(NoAnswer, match="formula"):
        analyze(model, [204_800])
    shares = [event(name, tag("mul", 0.5, tag("exponential", 2, TIME))) for name in "AB"]
    model = load(gate("T", tag("or", "A", "B", "C")), *shares, event("C", tag("exponential", 1, TIME)))
    assert analyze(model, mttf=True).mttf == close((1 + 2 / 3 + 1 / 5) / 4)


def test_the_mean_of_a_formula_with_a_jump():
    model = one_event(tag("ite", tag("lt", TIME, 0.3), 0.1, 0.5))
    assert measure_at(model, Measure.MEAN_UNAVAILABILITY, [1]) == close([0.38])


def test_only_an_event_that_matters_needs_figures():
    with pytest.raises(InputError, match='without figures for "A"'):
        analyze(load(gate("T", tag("or", "A", "B")), event("A"), event("B", 0.1)), [1])


def test_ageing_under_repair_points_to_simulation():
    with pytest.raises(NoAnswer, match="--simulate"):
        analyze(tree("T or A", A="shape=2 rate=1 repair=1"), [1], unavailability=True)


def test_importance_is_measured_on_the_unavailability():
    model = tree("T and A B", A="lambda=1 repair=3", B="lambda=1 repair=1")
    for found in (analyze(model, [40], importance=True), analyze(model, importance=True, steady_state=True)):
        rows = {row.event: (row.birnbaum, row.criticality, row.achievement_worth) for row in found.importance}
        assert rows == {"A": close((0.5, 1, 4)), "B": close((0.25, 1, 2))}
    averaged = analyze(model, [1], importance=True, mean_unavailability=True).importance
    assert {row.event: row.birnbaum for row in averaged}["A"] == close(0.5 + math.expm1(-2) / 4)


def test_fussell_vesely_is_averaged_like_the_unavailability():
    model = tree(
        "T or F G; G and A B; I 1insp1 A B", F="lambda=1 repair=3", **dict.fromkeys("AB", "lambda=1 interval=1")
    )
    found = analyze(model, importance=True, steady_state=True)
    assert found.steady_state == close(1 / 2)
    assert {row.event: row.fussell_vesely for row in found.importance} == close({"F": 1 / 2, "A": 2 / 3, "B": 2 / 3})


def test_logic_that_is_too_large_gives_bounds_on_the_unavailability(monkeypatch):
    def refuse(module):
        raise TooLarge(module.name)

    model = tree("T or G H; G and A B; H and B C", **dict.fromkeys("ABC", "lambda=1 repair=1"))
    monkeypatch.setattr(static_logic, "solution_of", refuse)
    quantities = Quantity.UNAVAILABILITY, Quantity.UNRELIABILITY
    found = answer(model, Request((40.0,), quantities, quantities[1:], bounds=True))
    assert 0.37 < found.unavailability[0].low < 3 / 8 < found.unavailability[0].high < 0.38
    assert (found.unreliability, len(found.notes)) == ((), 2)
    with pytest.raises(NoAnswer):
        measure_at(model, Measure.UNAVAILABILITY, [40])


def test_importance_of_events_that_share_visits_is_conditional():
    model = tree("T csp A B; I 1insp2 A B", A="lambda=1 interval=1", B="lambda=1 dorm=0 interval=1")
    rows = {row.event: row for row in analyze(model, importance=True, steady_state=True).importance}
    assert (rows["A"].birnbaum, rows["B"].birnbaum, rows["A"].achievement_worth) == close((1 / 3, 1, 3))


@pytest.mark.parametrize("teeth", [7, 30_000])
def test_a_curve_reaches_the_top_and_the_bottom_of_each_tooth(teeth):
    model = tree("T or A; I insp1 A", A="lambda=1 interval=1")
    curve = analyze(model, [teeth], unavailability=True, unreliability=False, curve=11).curve
    times, values = np.array([(point.time, point.value) for point in curve]).T
    for part in range(1, 7):
        own = values[abs(times / teeth - (part + 0.4) / 7) < 0.1]
        assert (own.min(), own.max()) == pytest.approx((0, -math.expm1(-1)), abs=1e-6)


def test_the_example_has_the_textbook_pfd():
    handbook = (1.5e-6 * 4380) ** 2 + 8e-6 + (2.7e-6 * 8760) ** 2 / 3 + 1.5e-7 * 8760 / 2
    assert measure_at(example("overfill.dft"), Measure.MEAN_UNAVAILABILITY, [87600]) == close([handbook], 0.01)


def test_bands_of_integrity():
    assert list(map(integrity_level, (0.1, 0.099, 0.01, 1e-3, 9.9e-4, 1e-5, 0))) == [None, 1, 1, 2, 3, 4, 4]
