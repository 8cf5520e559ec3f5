"""Sizes at which recursion or quadratic work would show."""

import math

import pytest

from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Exponential
from dftcheck.model.elements import Dependency, Event, Gate, GateKind
from dftcheck.probability.analysis import analyze

COUNT = 3000
EVENTS = [Event(f"E{index}", Exponential(1.0)) for index in range(COUNT)]
NAMES = tuple(event.name for event in EVENTS)


@pytest.mark.parametrize("votes", [1, 3, COUNT // 2, COUNT - 100, COUNT])
def test_a_wide_voting_gate(votes):
    mttf = sum(1 / working for working in range(COUNT, COUNT - votes, -1))
    analysis = analyze(build_tree("T", [Gate("T", GateKind.VOTE, NAMES, votes), *EVENTS]), [mttf], mttf=True)
    log_failed = math.log(-math.expm1(-mttf))
    ways = [math.lgamma(COUNT + 1) - math.lgamma(k + 1) - math.lgamma(COUNT - k + 1) for k in range(COUNT + 1)]
    binomial = sum(math.exp(ways[k] + k * log_failed - (COUNT - k) * mttf) for k in range(votes, COUNT + 1))
    assert analysis.unreliability[0].value == pytest.approx(binomial, rel=1e-9)
    assert analysis.mttf == pytest.approx(mttf, rel=1e-8)


def test_a_deep_chain_of_gates():
    kinds = (GateKind.OR, GateKind.AND)
    below = [NAMES[0], *(f"G{index}" for index in range(1, COUNT))]
    gates = [Gate(below[index], kinds[index % 2], (below[index - 1], NAMES[index])) for index in range(1, COUNT)]
    expected = chance = -math.expm1(-1)
    for index in range(1, COUNT):
        expected = expected * chance if index % 2 else expected + (1 - expected) * chance
    assert analyze(build_tree(below[-1], gates + EVENTS), [1]).unreliability[0].value == pytest.approx(expected)


def test_a_deep_diagram():
    pairs = [Gate(f"G{index}", GateKind.AND, NAMES[index : index + 2]) for index in range(COUNT - 1)]
    model = build_tree("T", [Gate("T", GateKind.OR, tuple(gate.name for gate in pairs)), *pairs, *EVENTS])
    chance = -math.expm1(-0.02)
    last_works, last_failed = 1.0, 0.0
    for _ in EVENTS:
        last_works, last_failed = (last_works + last_failed) * (1 - chance), last_works * chance
    assert analyze(model, [0.02]).unreliability[0].value == pytest.approx(1 - last_works - last_failed)


def test_a_wide_or_under_a_pand_is_one_event():
    gates = [Gate("T", GateKind.PAND, ("G", NAMES[0])), Gate("G", GateKind.OR, NAMES[1:])]
    analysis = analyze(build_tree("T", gates + EVENTS), mttf=True)
    assert (analysis.states, analysis.eventual_failure) == (4, pytest.approx(1 - 1 / COUNT))


def test_a_long_loop_of_dependencies():
    loop = [Dependency(f"D{index}", (NAMES[index - 1], NAMES[index])) for index in range(COUNT)]
    model = build_tree("T", [Gate("T", GateKind.AND, (NAMES[0], NAMES[COUNT // 2])), *loop, *EVENTS])
    assert analyze(model, mttf=True).mttf == pytest.approx(1 / COUNT)
