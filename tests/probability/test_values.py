"""Values against closed forms."""

import math
from decimal import Decimal, localcontext

import pytest

from dftcheck.probability.analysis import analyze
from dftcheck.runtime.errors import InputError, NoAnswer
from tests.support.models import example, tree

both_methods = pytest.mark.parametrize("plain", [False, True], ids=["clusters", "plain"])


def close(expected, tolerance=1e-10):
    return pytest.approx(expected, rel=tolerance, abs=0)


def value(model, time, **options):
    return analyze(model, [time], **options).unreliability[0].value


def failed(rate, time=1.0):
    return -math.expm1(-rate * time)


def sum_of_exponentials(rates, time):
    """P(the sum is at most `time`) for distinct rates, with digits to spare for the cancellation."""
    with localcontext(prec=400):
        rates = [Decimal(rate) for rate in rates]
        terms = (math.prod(o / (o - r) for o in rates if o != r) * (-r * Decimal(time)).exp() for r in rates)
        return float(1 - sum(terms))


def cold_spares(rates):
    events = {f"S{index}": f"lambda={rate} dorm=0" for index, rate in enumerate(rates)}
    return f"csp {' '.join(events)}", events


COLD = {"B": "lambda=1 dorm=0"}
CLOSED_FORMS = [
    (tree("T or A B"), failed(2), 0.5),
    (tree("T and A B"), failed(1) ** 2, 1.5),
    (tree("T 2of3 A B C"), 3 * failed(1) ** 2 - 2 * failed(1) ** 3, 5 / 6),
    (tree("T vot2 A A B"), failed(1), 1),
    (tree("T and X Y; X or A B; Y or A C"), 1 - math.exp(-1) * (1 - failed(1) ** 2), 2 / 3),
    (tree("T csp A B", **COLD), 1 - 2 / math.e, 2),
    (tree("T wsp A B", B="lambda=1 dorm=0.5"), sum_of_exponentials([1.5, 1], 1), 1 / 1.5 + 1),
    (tree("T or X Y; X csp A B; Y csp C B", **COLD), 1 - 3 * math.exp(-2), 1),
    (tree("T pand A B"), failed(1) ** 2 / 2, math.inf),
    (tree("T por A B"), failed(2) / 2, math.inf),
    (tree("T pand-excl A B; D fdep A B"), 0, math.inf),
    (tree("T pand A B; D fdep A B"), failed(2) / 2, math.inf),
    (tree("T and A B; D fdep A B; E fdep B A"), failed(2), 0.5),
    (tree("T and A B; D pdep=0.25 X A B", A="lambda=0", B="lambda=0"), failed(1) / 4, math.inf),
    (tree("T or B; S seq A B"), 1 - 2 / math.e, 2),
    (tree("T or A; M mutex A B"), failed(2) / 2, math.inf),
    (tree("T or B; G csp A B", **COLD), failed(1), 1),
    (tree("T or B; D fdep G B; G csp A C", B="lambda=0", C="lambda=1 dorm=0"), 1 - 2 / math.e, 2),
    (tree("T or X; D fdep B X; G csp A B", X="lambda=0", **COLD), 1 - 2 / math.e, 2),
    (tree("T or A", A="lambda=2 phases=3"), 1 - 5 * math.exp(-2), 1.5),
    (tree("T csp A B", A="lambda=2 phases=2", B="lambda=2 dorm=0"), 1 - 5 * math.exp(-2), 1.5),
    (tree("T or A B", A="prob=0.25"), 0.25 + 0.75 * failed(1), 0.75),
    (tree("T or A B", A="prob=1"), 1, 0),
]


@both_methods
@pytest.mark.parametrize(("model", "unreliability", "mttf"), CLOSED_FORMS)
def test_closed_forms(model, unreliability, mttf, plain):
    analysis = analyze(model, [1], mttf=True, plain=plain)
    assert analysis.unreliability[0].value == close(unreliability)
    assert analysis.mttf == close(mttf, 1e-8)


@both_methods
def test_the_cardiac_assist_system(plain):
    assert value(example("hcas.dft"), 100_000, plain=plain) == close(0.3460009990918891)


@both_methods
def test_times_keep_their_order_and_may_be_zero(plain):
    points = analyze(tree("T pand A B", A="prob=0.5", B="prob=0.5"), [2, 0, 2], plain=plain).unreliability
    assert [(point.time, point.value) for point in points] == [(2, close(0.25)), (0, 0.25), (2, close(0.25))]


@pytest.mark.parametrize("time", [-1, math.inf, math.nan])
def test_a_time_that_is_none_is_refused(time):
    with pytest.raises(InputError, match="a time must be"):
        analyze(tree("T or A B"), [time])


@both_methods
@pytest.mark.parametrize("time", [1e-12, 1e-3, 1, 1e4, 1e8, 3e9, 1e300])
def test_stiff_chains_keep_the_digits_of_tiny_results(time, plain):
    rates = [1e3, 1e-9, 1, 2e-9, 1e-4]
    gate, events = cold_spares(rates)
    assert value(tree(f"T {gate}", **events), time, plain=plain) == close(sum_of_exponentials(rates, time))


def test_large_stiff_chains_take_steps_that_grow():
    slow, fast = [1e-9, 2e-9, 5e-9], [1e3 / 3**index for index in range(8)]
    gate, events = cold_spares(slow)
    events |= {f"F{index}": f"lambda={rate}" for index, rate in enumerate(fast)}
    # The idle trigger ties both sides into one cluster, without changing either.
    model = tree(f"T and G H; G {gate}; H and {' '.join(list(events)[3:])}; D pdep=1e-200 H S0", **events)
    times = [20, 1e4, 1e8, 1e9, 1e11, 5e3]
    analysis = analyze(model, times)
    assert analysis.chains[0].methods == ("rational steps",)
    expected = [sum_of_exponentials(slow, t) * math.prod(failed(rate, t) for rate in fast) for t in times]
    assert [point.value for point in analysis.unreliability] == close(expected, analysis.relative_error)


def test_tiny_static_results_keep_their_digits():
    rare = dict.fromkeys("ABC", "lambda=1e-20")
    assert value(tree("T or A B C", **rare), 1) == close(3e-20)
    assert value(tree("T or X Y; X and A B; Y and A C", **rare), 1) == close(2e-40)


def test_the_mttf_spans_many_decades():
    gate, events = cold_spares([1e3, 1e-9, 1])
    assert analyze(tree(f"T and G X; G {gate}", X="lambda=1e6", **events), mttf=True).mttf == close(1e9 + 1.001, 1e-8)
    rare_and_long = tree("T and X Y; Y or A B", X="lambda=1", A="prob=0.999999", B="lambda=1e-12")
    assert analyze(rare_and_long, mttf=True).mttf == close(1e6 + 1, 1e-8)


@both_methods
def test_the_slightest_chance_never_to_fail_makes_the_mttf_infinite(plain):
    analysis = analyze(tree("T por A B", B="lambda=1e-100"), mttf=True, plain=plain)
    assert (analysis.mttf, analysis.eventual_failure) == (math.inf, 1)


def test_a_chance_never_to_fail_counts_even_where_it_underflows():
    events = {f"E{index}": "prob=0.999" for index in range(200)}
    assert analyze(tree(f"T or {' '.join(events)}", **events), mttf=True).mttf == math.inf


def test_outputs_that_cannot_both_last_give_a_finite_mttf():
    model = tree("T and X Y; X or P Q C; Y or P Q D; P pand A B; Q pand B A", C="lambda=0", D="prob=0.5")
    assert analyze(model, mttf=True).mttf == close(1.5, 1e-8)


@both_methods
def test_the_probability_of_ever_failing(plain):
    assert analyze(tree("T pand A B C"), mttf=True, plain=plain).eventual_failure == close(1 / 6)


@pytest.mark.parametrize(
    ("attributes", "unreliability", "mttf"),
    [
        ("shape=2 rate=3", failed(4 / 9), 3 * math.gamma(1.5)),
        ("shape=0.2 rate=3", failed((2 / 3) ** 0.2), 3 * math.gamma(6)),
        ("shape=300 rate=3", (2 / 3) ** 300, 3 * math.gamma(1 + 1 / 300)),
        ("mean=1 stddev=3", math.erfc((1 - math.log(2)) / 3 / math.sqrt(2)) / 2, math.exp(5.5)),
        # P(Poisson(n) ≥ n) = 1/2 + 1/(3√(2πn)) + O(n^−3/2)
        ("lambda=500000 phases=1000000", 0.5 + 1 / (3 * math.sqrt(2e6 * math.pi)), 2),
        ("lambda=1 phases=120", math.exp(-2) * sum(2**k / math.factorial(k) for k in range(120, 160)), 120),
    ],
)
def test_other_distributions_under_static_gates(attributes, unreliability, mttf):
    analysis = analyze(
        tree("T or A G; G pand B C; D fdep W A", A="lambda=0", B="lambda=0", W=attributes), [2], mttf=True
    )
    assert analysis.unreliability[0].value == close(unreliability)
    assert analysis.mttf == close(mttf, 1e-7)


def test_many_phases_in_a_cluster():
    spared = tree("T csp A B", A="lambda=600 phases=599", B="lambda=600 dorm=0")
    whole = tree("T or A", A="lambda=600 phases=600")
    assert [value(spared, time) for time in (0.7, 1, 1e6)] == close([value(whole, time) for time in (0.7, 1, 1e6)])


@pytest.mark.parametrize("gates", ["T pand W A", "T hsp A W", "T or A; S seq W A", "T por A B; D fdep W B"])
def test_a_weibull_event_under_a_dynamic_element_is_refused_by_name(gates):
    with pytest.raises(InputError, match=r'test\.dft:\d+:\d+: "W" is Weibull'):
        analyze(tree(gates, W="shape=2 rate=1"), [1])


def test_rates_that_would_overflow_a_chain_give_no_answer():
    with pytest.raises(NoAnswer, match='the rate of "A"'):
        analyze(tree("T pand A B", A="lambda=1e308", B="lambda=1e308"), [1])


def test_a_curve_ends_at_the_last_time_or_where_it_flattens():
    model = tree("T pand A B")
    assert [point.time for point in analyze(model, [0.3, 0.1], curve=4).curve] == [0, 0.1, 0.2, 0.3]
    curve = analyze(model, curve=3).curve
    assert [(point.time, point.value) for point in curve] == [(t, close(failed(1, t) ** 2 / 2)) for t in (0, 5, 10)]


def test_an_mttf_far_below_the_scale_of_every_event():
    events = {f"W{index}": "shape=0.25 rate=1" for index in range(300)}
    assert analyze(tree(f"T or {' '.join(events)}", **events), mttf=True).mttf == close(24 / 300**4, 1e-7)


@pytest.mark.parametrize("attributes", ["lambda=1e308", "mean=800 stddev=1", "shape=0.001 rate=1"])
def test_an_mttf_that_floating_point_cannot_hold_gives_no_answer(attributes):
    with pytest.raises(NoAnswer, match="beyond the range"):
        analyze(tree("T or A", A=attributes), mttf=True)


def test_many_times_at_once_agree_with_each_alone():
    names = [f"E{index}" for index in range(24)]
    gates = f"T and V W; V vot9 {' '.join(names)}; W vot12 {' '.join(names)} L R; L or G E0; R or H E1"
    model = tree(f"{gates}; G csp A S; H csp B S", S="lambda=1 dorm=0", E3="shape=2 rate=1", E4="prob=0.5")
    curve = analyze(model, [2], curve=200).curve[::40]
    assert [point.value for point in curve] == close([value(model, point.time) for point in curve])


@both_methods
@pytest.mark.parametrize("loop", ["G or A B; D fdep G A", "G and A B; D fdep A B; E fdep B A"])
def test_a_loop_that_nothing_can_start_never_fails(loop, plain):
    never = {"A": "lambda=0", "B": "prob=0"}
    assert value(tree(loop, **never), 1, plain=plain) == 0
    assert value(tree(f"T or G X; {loop}", **never), 1, plain=plain) == close(failed(1))
    assert value(tree(f"T por X G; {loop}", **never), 1, plain=plain) == close(failed(1))
