"""Each optimisation, on or off, gives the value of the plain chain; and each does save work."""

import math
import random
from dataclasses import fields

import pytest

from dftcheck.probability.analysis import analyze
from dftcheck.probability.results import LimitReached
from dftcheck.probability.settings import Optimisations
from dftcheck.probability.statespace.bit_slicing import pack, unpack
from tests.support.mirrored_trees import mirrored_tree
from tests.support.models import tree
from tests.support.random_trees import random_tree

SWITCHES = [field.name for field in fields(Optimisations)]
ALL_OFF = dict.fromkeys(SWITCHES, False)
SETTINGS = [{}, ALL_OFF, *({name: False} for name in SWITCHES), *(ALL_OFF | {name: True} for name in SWITCHES)]


def figures(model, **options):
    analysis = analyze(model, [0, 0.7], mttf=True, **options)
    return [*(point.value for point in analysis.unreliability), analysis.mttf, analysis.eventual_failure]


@pytest.mark.parametrize("generate", [random_tree, mirrored_tree])
@pytest.mark.parametrize("setting", range(len(SETTINGS)))
def test_random_trees_get_the_value_of_the_plain_chain(generate, setting):
    rng = random.Random(setting)
    remaining = 25 if setting else 120
    while remaining:
        model = generate(rng)
        try:
            expected = figures(model, plain=True, max_states=200)
        except LimitReached:
            continue
        found = figures(model, optimisations=Optimisations(**SETTINGS[setting]))
        assert found == pytest.approx(expected, rel=1e-8, abs=0), model.elements
        remaining -= 1


def triads(count):
    """Voting triads with a spare each, whose members hang on one network element a column."""
    gates = [f"T or {' '.join(f'V{row}' for row in range(count))}"]
    for row in range(count):
        gates += [f"V{row} 2of3 Ga{row} Gb{row} Gc{row}", *(f"G{c}{row} csp {c}{row} s{row}" for c in "abc")]
    gates += [f"D{c} fdep N{c} {' '.join(f'{c}{row}' for row in range(count))}" for c in "abcs"]
    events = {f"{c}{row}": "lambda=0.11 dorm=0" for c in "abcs" for row in range(count)}
    return tree("; ".join(gates), **events, **{f"N{c}": "lambda=0.017" for c in "abcs"})


def test_symmetry_holds_where_triggers_move_with_their_dependents():
    assert figures(triads(1)) == pytest.approx(figures(triads(1), plain=True), rel=1e-10)
    unreduced = figures(triads(3), optimisations=Optimisations(symmetry=False))
    assert figures(triads(3)) == pytest.approx(unreduced, rel=1e-10)


def test_symmetry_respects_who_claims_first():
    # X and Y look alike, but when D fails both primaries X takes the spare, so it is Y that decides.
    model = tree("T or L R; L and X U; R and Y V; X csp A S; Y csp B S; F fdep D A B", S="lambda=1 dorm=0")
    assert figures(model) == pytest.approx(figures(model, plain=True), rel=1e-8)
    ordered = tree(
        "T pand G Z; G or L R; L and X U; R and Y V; X csp A S; Y csp B S; F fdep D A B", S="lambda=1 dorm=0"
    )
    assert figures(ordered) == pytest.approx(figures(ordered, plain=True), rel=1e-8)


def test_a_trigger_does_not_merge_with_the_dormant_event_that_it_fails():
    model = tree("T csp A B; D fdep X B", B="lambda=1 dorm=0", X="lambda=2 dorm=0")
    assert figures(model) == pytest.approx(figures(model, plain=True), rel=1e-8)


def modules_with_one_spare(count, top="and"):
    gates = [f"T {top} {' '.join(f'M{i}' for i in range(count))}"]
    gates += [f"M{i} or P{i} G{i}; G{i} wsp A{i} S" for i in range(count)]
    return tree("; ".join(gates), S="lambda=1 dorm=0.5", **{f"P{i}": f"lambda={0.1 * (i + 1)}" for i in range(count)})


@pytest.mark.parametrize("top", ["and", "or", "vot2"])
def test_interchangeable_outputs_may_feed_parts_that_differ(top):
    model = modules_with_one_spare(4, top)
    assert figures(model) == pytest.approx(figures(model, plain=True), rel=1e-8)


def test_counted_outputs_may_lie_apart_and_among_those_of_other_clusters():
    gates = [f"T vot5 {' '.join(f'M{i}' for i in range(8))}"]
    gates += [f"M{i} 2of3 G{i} H{i} P{i}; G{i} csp A{i} S; H{i} csp B{i} R" for i in range(8)]
    rates = {f"P{i}": f"lambda={1 + i}" for i in range(8)}
    model = tree("; ".join(gates), S="lambda=2 dorm=0", R="lambda=0.5 dorm=0", **rates)
    counted, listed = (analyze(model, [0.7], optimisations=Optimisations(counting=on)) for on in (True, False))
    assert counted.unreliability[0].value == pytest.approx(listed.unreliability[0].value, rel=1e-10)
    assert counted.diagram_nodes < listed.diagram_nodes / 10


def test_many_gates_that_share_one_spare_need_few_states():
    assert analyze(modules_with_one_spare(25), [1]).states <= 5 * 25


WARM = dict.fromkeys("BDF", "lambda=1 dorm=0.5")


@pytest.mark.parametrize(
    ("switch", "model"),
    [
        ("simplify", tree("T and X Y; X wsp A B; Y wsp C D; F0 fdep P A B C D", B=WARM["B"], D="lambda=2 dorm=0")),
        ("absorb", triads(2)),
        ("merge", tree("T and P Q; P pand G Z; Q pand G Y; G or A B C")),
        ("reuse", tree("T and X Y Z; X wsp A B; Y wsp C D; Z wsp E F", **WARM)),
        ("dont_cares", tree("T pand G Z; G or X Y; X and A B; Y and C D", B="lambda=2", C="lambda=3")),
        ("counting", modules_with_one_spare(3)),
        ("symmetry", tree("T pand G Z; G and A B C D E")),
    ],
)
def test_each_optimisation_makes_chains_smaller(switch, model):
    def transitions(**setting):
        return sum(chain.transitions for chain in analyze(model, optimisations=Optimisations(**setting)).chains)

    assert transitions() < transitions(**{switch: False})


def test_one_power_supply_does_not_join_the_clusters_that_it_feeds():
    gates = [f"T and {' '.join(f'G{i}' for i in range(30))}", *(f"G{i} csp A{i} B{i}" for i in range(30))]
    supply = f"D fdep P {' '.join(f'A{i} B{i}' for i in range(30))}"
    analysis = analyze(tree("; ".join([*gates, supply]), **{f"B{i}": "lambda=1 dorm=0" for i in range(30)}), [5])
    assert (analysis.states, analysis.chains[0].copies) == (3, 30)
    assert analysis.unreliability[0].value == pytest.approx(1 - math.exp(-5) * (1 - (1 - 6 * math.exp(-5)) ** 30))


@pytest.mark.parametrize(("planes", "lanes"), [(1, 1), (8, 8), (13, 70), (64, 3)])
def test_packing_transposes_bits(planes, lanes):
    rng = random.Random(planes)
    bits = [rng.getrandbits(lanes) for _ in range(planes)]
    states = pack(bits, lanes)
    expected = [sum((plane >> lane & 1) << index for index, plane in enumerate(bits)) for lane in range(lanes)]
    assert [int.from_bytes(state, "little") for state in states] == expected
    assert unpack(states)[:planes] == bits
