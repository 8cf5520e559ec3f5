import random

import pytest

from dftcheck.model.build import build_tree
from dftcheck.model.distributions import Exponential
from dftcheck.model.elements import Dependency, Event, Gate, GateKind
from dftcheck.semantics.stepper import Stepper
from dftcheck.structure.bdd import diagram_of
from dftcheck.structure.clusters import decompose
from dftcheck.structure.influence import influence_graph
from dftcheck.structure.modules import modules_of
from dftcheck.structure.ordering.variable_order import Wiring
from tests.support.models import tree
from tests.support.random_trees import STATIC_KINDS


def static_tree(rng, count):
    """With shared inputs, and dependencies that form loops."""
    elements = [Event(f"E{index}", Exponential(1.0)) for index in range(count)]
    unread = [event.name for event in elements]
    while len(unread) > 1:
        inputs = (*unread[:2], *(rng.choice(elements).name for _ in range(rng.choice([0, 0, 1, 2]))))
        kind = rng.choice(STATIC_KINDS)
        elements.append(Gate(f"G{len(elements)}", kind, inputs, 2 if kind is GateKind.VOTE else 0))
        unread = [*unread[2:], elements[-1].name]
    links = [Dependency(f"D{index}", tuple(e.name for e in rng.sample(elements, 2))) for index in range(count // 6)]
    return build_tree(unread[0], elements + links)


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("count", [6, 14, 40])
def test_diagrams_agree_with_the_stepper(count, nested):
    rng = random.Random(count)
    for _ in range(12):
        model = static_tree(rng, count)
        stepper, parts = Stepper(model), decompose(influence_graph(model))
        diagrams = {module.name: diagram_of(module) for module in modules_of(parts, nested=nested)}
        for density in range(30):
            failed = {name for name in model.events if rng.random() < density / 30}
            expected = model.top in stepper.instant(stepper.pristine(), failed).failed
            for name, diagram in diagrams.items():
                failed |= {name} if diagram.has_failed(failed) else set()
            assert (parts.top in failed) == expected


def clusters(model, **options):
    found = decompose(influence_graph(model), **options).clusters
    return sorted(("".join(sorted(cluster.graph.events)), len(cluster.outputs)) for cluster in found)


COLD = {"S": "lambda=1 dorm=0"}


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        pytest.param(tree("T and A B; F fdep X A B"), [], id="a dependency into static gates"),
        pytest.param(tree("T hsp A B"), [], id="a spare gate that wakes nothing"),
        pytest.param(tree("T or P Q; P pand A B; Q por C D"), [("AB", 1), ("CD", 1)], id="independent gates"),
        pytest.param(tree("T or G; G csp A S; H csp B S", **COLD), [("ABS", 1)], id="a rival outside the cone"),
        pytest.param(tree("T or X; F fdep S X; G csp A S", **COLD), [("AS", 1)], id="woken from outside the cone"),
        pytest.param(tree("T or B C; R seq A B"), [("AB", 1)], id="blocked from outside the cone"),
        pytest.param(tree("T or A C; R seq A B"), [], id="first in a seq, so never blocked"),
        pytest.param(tree("T or P X; P pand A B; F fdep X P"), [("AB", 1)], id="a dependency on a cluster's output"),
        pytest.param(tree("T or P C; P pand A B; F fdep X A"), [("ABX", 1)], id="a dependency into a cluster"),
        pytest.param(tree("T and L R; L or P X; R or A Y; P pand A B"), [("AB", 2)], id="two outputs"),
    ],
)
def test_what_makes_a_cluster(model, expected):
    assert clusters(model) == expected


def test_absorbing_static_logic_leaves_fewer_outputs():
    model = tree("T or G H X; G csp A S; H csp B S", **COLD)
    assert (clusters(model, absorb=False), clusters(model)) == ([("ABS", 2)], [("ABS", 1)])


def test_every_order_keeps_the_outputs_of_a_cluster_adjacent():
    model = tree("T 2of3 L M R; L or G X; M and X Y Z; R or H Y; G csp A S; H csp B S", **COLD)
    wiring = Wiring(modules_of(decompose(influence_graph(model)))[-1])
    for order in map(wiring.names, [*wiring.depth_first_orders(), *wiring.interleaving_orders()]):
        assert sorted(order) == ["G", "H", "X", "Y", "Z"]
        assert abs(order.index("G") - order.index("H")) == 1


def test_an_order_is_found_where_the_written_one_is_exponential():
    gates = {f"{side}G{index}": f"and {side}{index} S{index}" for side in "AB" for index in range(40)}
    model = tree("; ".join([f"T or {' '.join(gates)}", *(f"{name} {body}" for name, body in gates.items())]))
    assert len(diagram_of(modules_of(decompose(influence_graph(model)))[-1]).nodes) < 200
