"""Clusters whose events fail one after another, and those that only look like it."""

import math
import random

import pytest

from dftcheck.probability.analysis import analyze
from dftcheck.probability.results import LimitReached
from dftcheck.probability.statespace.sequential import stages_of
from dftcheck.structure.clusters import decompose
from dftcheck.structure.influence import influence_graph
from tests.support.models import tree

COUNT = 1000
NAMES = [f"E{index}" for index in range(COUNT)]
EVERY = " ".join(NAMES)


def nested(kind, *, leftwards):
    if leftwards:
        below = ["E0", *(f"G{index}" for index in range(1, COUNT))]
        return "; ".join(f"G{index} {kind} {below[index - 1]} E{index}" for index in range(COUNT - 1, 0, -1))
    below = [*(f"G{index}" for index in range(COUNT - 1)), NAMES[-1]]
    return "; ".join(f"G{index} {kind} E{index} {below[index + 1]}" for index in range(COUNT - 1))


@pytest.mark.parametrize(
    "gates",
    [f"T csp {EVERY}", f"T and {EVERY}; S seq {EVERY}", nested("csp", leftwards=True), nested("csp", leftwards=False)],
    ids=["wide", "seq", "nested left", "nested right"],
)
def test_a_thousand_events_in_turn_take_an_erlang_time(gates):
    analysis = analyze(tree(gates, **dict.fromkeys(NAMES, "lambda=1 dorm=0")), [COUNT], mttf=True)
    fewer = sum(math.exp(k * math.log(COUNT) - COUNT - math.lgamma(k + 1)) for k in range(COUNT))
    assert (analysis.unreliability[0].value, analysis.mttf) == pytest.approx((1 - fewer, COUNT), rel=1e-9)


@pytest.mark.parametrize("gates", [f"T pand {EVERY}", nested("pand", leftwards=True)], ids=["wide", "nested"])
def test_a_pand_over_a_thousand_events(gates):
    # Each rate is 0.505 of the last, which keeps the rates and the result within floating point.
    rates = [0.505 ** (index - COUNT // 2) for index in range(COUNT)]
    model = tree(gates, **{name: f"lambda={rate}" for name, rate in zip(NAMES, rates, strict=True)})
    in_order = math.prod(rate / math.fsum(rates[index:]) for index, rate in enumerate(rates))
    assert in_order > 0
    assert analyze(model, mttf=True).eventual_failure == pytest.approx(in_order, rel=1e-9, abs=0)


def near_line(rng):
    events, gates = {}, []

    def event():
        name = f"E{len(events)}"
        events[name] = (
            f"lambda={rng.randint(1, 4)} dorm={rng.choice([0] * 6 + [0.5, 1])} phases={rng.choice([1] * 5 + [2])}"
        )
        return name

    def element(kind, depth):
        if len(events) > 4 or (depth and rng.random() < 0.7):
            return rng.choice(list(events)) if events and rng.random() < 0.03 else event()
        name, own = (
            f"G{len(gates)}",
            kind if not depth or rng.random() < 0.7 else rng.choice(["or", "and", "pand", "csp"]),
        )
        gates.append(name)
        inputs = dict.fromkeys(element(kind, depth + 1) for _ in range(rng.randint(1, 3)))
        gates[gates.index(name)] = f"{name} {own} {' '.join(inputs)}"
        return name

    kind = rng.choice(["pand", "pand-excl", "csp", "csp", "and"])
    element(kind, 0)
    if kind == "and" and len(events) > 1:
        gates.append(f"S seq {' '.join(rng.sample(list(events), rng.randint(max(len(events) - 1, 2), len(events))))}")
    return tree("; ".join(gates), **events)


def test_random_near_lines_get_the_value_of_the_plain_chain():
    rng = random.Random(1)
    lines = 0
    for _ in range(300):
        model = near_line(rng)
        found, expected = (analyze(model, [0.7], mttf=True, plain=plain) for plain in (False, True))
        assert (found.unreliability[0].value, found.mttf, found.eventual_failure) == pytest.approx(
            (expected.unreliability[0].value, expected.mttf, expected.eventual_failure), rel=1e-8, abs=0
        ), model.elements
        lines += any(
            stages_of(cluster.graph, cluster.outputs) for cluster in decompose(influence_graph(model)).clusters
        )
    assert 50 < lines < 250


def test_a_line_past_the_state_limit_gives_bounds():
    model = tree("T csp A B C D", **dict.fromkeys("BCD", "lambda=1 dorm=0"))
    with pytest.raises(LimitReached) as stop:
        analyze(model, [1], max_states=3)
    (bounds,) = stop.value.bounds
    assert bounds.lower <= 1 - math.exp(-1) * (1 + 1 + 1 / 2 + 1 / 6) <= bounds.upper < 1
