"""Expressions, units and deviates."""

import math

import numpy as np
import pytest
from pytest import approx

from dftcheck.formats.open_psa.schema import OPERATORS
from dftcheck.model.distributions import Constant, Curve, Exponential, Glm, PeriodicTest, Unspecified, Weibull
from dftcheck.model.formulas import DEVIATES, built_ins, evaluation
from dftcheck.model.formulas.evaluation import evaluate, sample_deviates
from dftcheck.runtime.errors import InputError
from tests.formats.open_psa import TIME, event, gate, load, parameter, tag
from tests.formats.reading import rules


def tree_with(value, *definitions, **parameters):
    return load(gate("T", "A"), event("A", value), *definitions, **parameters)


def event_with(value, *definitions, **parameters):
    return tree_with(value, *definitions, **parameters).events["A"]


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (tag("exponential", 0.1, tag("mul", TIME, 0.5)), Exponential(0.05)),
        (tag("exponential", tag("div", TIME, 4), 2), Exponential(0.5)),
        (tag("sub", 1, tag("exp", tag("mul", tag("neg", 0.2), TIME))), Exponential(0.2)),
        (tag("sub", 1, tag("exp", tag("neg", tag("pow", tag("div", TIME, 4), 2)))), Weibull(2, 4)),
        (tag("Weibull", 4, 2, 3, TIME), Weibull(2, 4, 3)),
        (tag("Weibull", 4, 2, 3, tag("sub", tag("mul", 2, TIME), 1)), Weibull(2, 2, 2)),
        (tag("GLM", 0.1, 2, 3, tag("mul", TIME, 2)), Glm(0.1, 4, 6)),
        (tag("periodic-test", 1, 2, 3, TIME), PeriodicTest(1, 2, 3)),
        (tag("periodic-test", 1, 4, 2, 3, tag("mul", TIME, 2)), PeriodicTest(2, 1, 1.5, 8)),
        (
            tag("periodic-test", 1, 2, 3, 9, 5, 0.1, 6, 0, 0.2, 0.3, TIME),
            PeriodicTest(1, 9, 5, 3, 2, 0.1, 6, False, 0.2, 0.3),
        ),
        (tag("ite", tag("gt", 1, 2), tag("div", 1, 0), tag("exponential", 3, TIME)), Exponential(3)),
        (tag("switch", tag("case", 0, 0.1), tag("case", 1, 0.2), tag("case", 1, 0.3), 0.4), Constant(0.2)),
        (tag("mul", TIME, 0), Constant(0)),
    ],
)
def test_a_known_distribution_is_recognised(value, expected):
    assert event_with(value).distribution == expected


def test_a_glm_without_failure_on_demand_is_a_repair():
    found = event_with(tag("GLM", 0, 2, 3, TIME))
    assert (found.distribution, found.repair) == (Exponential(2), 3)


def test_an_event_needs_no_figures():
    assert load(gate("T", "A"), event("A")).events["A"].distribution == Unspecified()


X = 0.3
CASES = {
    **{name: ((), getattr(math, name)(X)) for name in ("acos", "asin", "atan", "cos", "cosh", "sin", "sinh", "tan")},
    **{name: ((), getattr(math, name)(X)) for name in ("tanh", "exp", "log", "log10", "sqrt", "ceil", "floor")},
    **{name: ((X,), holds) for name, holds in {"eq": 1, "df": 0, "lt": 0, "gt": 0, "leq": 1, "geq": 1}.items()},
    "neg": ((), -X),
    "abs": ((), X),
    "not": ((), 0),
    "and": ((2, 0), 0),
    "or": ((0,), 1),
    "ite": ((2, 3), 2),
    "add": ((1, 2), 3.3),
    "sub": ((1, 2), -2.7),
    "mul": ((2, 3), 1.8),
    "div": ((2, 3), 0.05),
    "pow": ((2,), 0.09),
    "mod": ((0.25,), 0.05),
    "min": ((1, 0.2), 0.2),
    "max": ((1, 0.2), 1),
    "mean": ((1, 2), 1.1),
    "exponential": ((2,), 1 - math.exp(-0.6)),
    "Weibull": ((2, 1, 1.6), 1 - math.exp(-4)),
    "GLM": ((1, 2, 0.5), 1 / 3 - (1 / 3 - X) * math.exp(-1.5)),
    "periodic-test": ((2, 1, 5.5), 1 - math.exp(-0.15)),
}


def test_every_operator_has_a_case():
    assert CASES.keys() == evaluation.OPERATORS.keys() == OPERATORS.keys() - {"pi", "switch", *DEVIATES}


@pytest.mark.parametrize("operator", CASES)
def test_an_operator_has_one_value_for_a_constant_and_for_the_time(operator):
    others, expected = CASES[operator]
    constant, timed = (event_with(tag("div", tag("add", 5, tag(operator, x, *others)), 10)) for x in (X, TIME))
    assert constant.distribution.probability == approx((5 + expected) / 10)
    assert isinstance(timed.distribution, Curve)
    assert evaluate(timed.distribution.formula, [X, X]) == approx([(5 + expected) / 10] * 2)


@pytest.mark.parametrize(
    ("figures", "by_scram"),
    [
        ((0.01, 10, 5), [0.0487706, 0.00498752, 0.0295545, 0.00995017, 0.0860688]),
        ((0.01, 0.5, 10, 5), [0.0487706, 0.0427549, 0.0396928, 0.0665859, 0.0853806]),
        ((0.01, 0.02, 0.5, 10, 5, 0.1, 2, 1, 0.8, 0.05), [0.0487706, 0.152412, 0.132865, 0.219346, 0.124898]),
        ((0.01, 0.02, 0.5, 10, 5, 0.1, 2, 0, 0.8, 0.05), [0.0487706, 1, 0.132865, 0.999033, 0.124898]),
    ],
)
def test_periodic_tests(figures, by_scram):
    assert built_ins.periodic_test(*figures, [5, 5.5, 8, 16, 104]) == approx(by_scram, rel=1e-5)


def test_a_small_probability_keeps_its_digits():
    assert built_ins.periodic_test(1e-20, 10, 5, 1e9 + 1) == approx(6e-20, rel=1e-9, abs=0)
    assert built_ins.glm(0, 1e-20, 2, 1e3) == approx(5e-21, rel=1e-9, abs=0)


IN_YEARS = tag("system-mission-time", unit="years")


@pytest.mark.parametrize(
    ("definitions", "time", "rate", "warnings"),
    [
        ([parameter("r", 8.76, unit="years-1")], TIME, 1e-3, ["tools-differ"]),
        ([parameter("r", 500, unit="fit")], TIME, 5e-7, ["tools-differ"]),
        ([parameter("r", 2, unit="years-1")], IN_YEARS, 2, []),
        ([parameter("r", 1e-3, unit="hours-1")], IN_YEARS, 8.76, ["tools-differ"]),
        (
            [parameter("r", tag("div", 1, parameter("m"))), parameter("m", 2, unit="years")],
            TIME,
            1 / 17520,
            ["tools-differ"],
        ),
        (
            [parameter("r", tag("div", 1, parameter("m")), unit="years-1"), parameter("m", 2, unit="years")],
            TIME,
            1 / 17520,
            ["tools-differ"],
        ),
        (
            [parameter("r", tag("add", 1, parameter("s")), unit="hours-1"), parameter("s", 8760, unit="years-1")],
            TIME,
            2,
            ["unit-converted", "tools-differ"],
        ),
        ([parameter("r", 2, unit="days-1")], TIME, 2, ["unit-not-converted"]),
    ],
)
def test_units_are_converted_to_that_of_the_mission_time(definitions, time, rate, warnings):
    tree = tree_with(tag("exponential", parameter("r"), time), *definitions)
    assert (tree.events["A"].distribution.rate, rules(tree)) == (approx(rate), warnings)


def test_a_value_that_is_set_has_the_unit_of_its_parameter():
    found = event_with(tag("exponential", parameter("r"), TIME), parameter("r", 1, unit="years-1"), r=87.6)
    assert found.distribution == Exponential(0.01)


def test_a_converted_rate_times_a_bare_number_gets_a_warning():
    tree = tree_with(tag("exponential", parameter("r"), 1), parameter("r", 1, unit="years-1"))
    assert rules(tree) == ["unit-not-converted", "tools-differ"]


def test_conversions_that_cancel_out_leave_scram_with_the_same_value():
    definitions = parameter("r", 0.1, unit="years-1"), parameter("t", 2, unit="years")
    assert rules(tree_with(tag("exponential", parameter("r"), parameter("t")), *definitions)) == []


@pytest.mark.parametrize(
    ("dividend", "divisor", "differs"),
    [(7, 2, False), (7.5, 2, True), (7, 2.5, True), (1, 2.5, False), (TIME, 2, True), (tag("floor", TIME), 2, False)],
)
def test_scram_takes_mod_on_whole_numbers(dividend, divisor, differs):
    assert rules(tree_with(tag("div", tag("mod", dividend, divisor), 10))) == ["tools-differ"] * differs


SIGMA = math.log(3) / 1.644854


@pytest.mark.parametrize(
    ("deviate", "mean", "deviation"),
    [
        (tag("uniform-deviate", 0.1, 0.3), 0.2, 0.2 / math.sqrt(12)),
        (tag("normal-deviate", 0.2, 0.01), 0.2, 0.01),
        (tag("lognormal-deviate", 0.01, 3, 0.95), 0.01, 0.01 * math.sqrt(math.expm1(SIGMA**2))),
        (tag("lognormal-deviate", -3, 0.5), math.exp(-2.875), math.exp(-2.875) * math.sqrt(math.expm1(0.25))),
        (tag("gamma-deviate", 4, 0.01), 0.04, 0.02),
        (tag("beta-deviate", 2, 6), 0.25, math.sqrt(12 / 64 / 9)),
        (tag("histogram", 1, tag("bin", 2, 0.5), tag("bin", 5, 0.1)), 0.2, 0.4 * math.sqrt(3 / 16)),
    ],
)
def test_a_deviate_counts_as_its_mean_and_can_be_drawn(deviate, mean, deviation):
    found = event_with(deviate)
    assert [found.distribution.probability, evaluate(found.uncertainty, 1)] == approx([mean, mean])
    values = evaluate(found.uncertainty, 1, sample_deviates([found.uncertainty], np.random.default_rng(1), 50_000))
    assert [values.mean(), values.std()] == approx([mean, deviation], rel=0.03)


def test_events_share_a_draw_only_through_a_parameter():
    deviate = tag("uniform-deviate", 0.1, 0.3)
    shared = tag("exponential", parameter("r"), TIME)
    events = [event("A", shared), event("B", shared), event("C", deviate), event("D", deviate)]
    tree = load(gate("T", tag("or", *"ABCD")), *events, parameter("r", deviate))
    assert [found.uncertainty.deviates for found in tree.events.values()] == [["r"], ["r"], ["C#"], ["D#"]]
    assert tree.events["A"].distribution == Exponential(0.2)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (tag("log", 0), "this log has no real value"),
        (tag("acos", 2), "this <acos> has no finite value"),
        (tag("mul", TIME, tag("div", 1, 0)), "a division by zero"),
        (tag("exponential", -1, TIME), "negative rate"),
        (tag("Weibull", 0, 1, 0, TIME), "the scale of <Weibull> is 0"),
        (tag("GLM", 2, 1, 1, TIME), "on demand of <GLM> is above 1"),
        (tag("periodic-test", 1, 1, TIME), "takes 4 or 5 or 11 operands"),
        (tag("periodic-test", 1, 1, 1, 2, 0, 0, 3, 1, 1, 0, TIME), "longer than its period"),
        (tag("uniform-deviate", 0.3, 0.1), "lower bound"),
        (tag("uniform-deviate", 1, 3), "prob=2 is out of range"),
        (tag("uniform-deviate", 0, TIME), "of the mission time is not supported"),
        (tag("lognormal-deviate", 0.1, 0.5, 0.95), "an error factor from 1"),
        (tag("histogram", 2, tag("bin", 1, 0.5)), "do not rise"),
        (tag("histogram", 2), "a lower bound, and then bins"),
        (tag("switch", tag("case", 1, 0.5)), "and then a default"),
        (tag("test-initiating-event", name="I"), "only in the instructions of an event tree"),
    ],
)
def test_a_figure_without_meaning_is_refused(value, expected):
    with pytest.raises(InputError, match=expected):
        event_with(value)
