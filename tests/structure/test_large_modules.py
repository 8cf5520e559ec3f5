"""What only large modules go through, forced on small ones and set against the gates as written."""

import random
from functools import reduce
from itertools import product
from operator import and_, or_

import pytest

from dftcheck.model.elements import GateKind
from dftcheck.probability.analysis import analyze
from dftcheck.structure import bdd, diagrams, modules
from dftcheck.structure.clusters import decompose
from dftcheck.structure.elimination import joins
from dftcheck.structure.influence import influence_graph
from dftcheck.structure.library import BCDDManager
from dftcheck.structure.ordering.order_search import OrderSearch
from dftcheck.structure.ordering.variable_order import Wiring
from dftcheck.structure.sharing import shared_diagrams
from tests.cuts.test_against_brute_force import assert_exact
from tests.structure.boolean_trees import is_failed, random_boolean_tree
from tests.structure.test_negation import enumerated, system_of
from tests.support.models import tree
from tests.support.random_trees import random_tree


def modules_of(model):
    return modules.modules_of(decompose(influence_graph(model)))


@pytest.fixture
def _rewriting(monkeypatch):
    monkeypatch.setattr(modules, "_FEWEST_REWRITTEN", 0)


@pytest.mark.usefixtures("_rewriting")
@pytest.mark.parametrize("seed", range(150))
def test_rewriting_keeps_the_function(seed):
    model = random_boolean_tree(random.Random(seed), 7, negation=seed % 2, constants=seed % 3 == 0)
    found = {module: bdd.diagram_of(module) for module in modules_of(model)}
    assert model.negates or not any(module.negates for module in found)
    chances = {name: event.distribution.probability for name, event in model.events.items()}
    for states in product(*({chance == 1, chance > 0} for chance in chances.values())):
        failed = {name for name, state in zip(chances, states, strict=True) if state}
        expected = is_failed(model, failed)
        for module, diagram in found.items():
            failed |= {module.name} if diagram.has_failed(failed) else set()
        assert (model.top in failed) == expected


@pytest.mark.usefixtures("_rewriting")
@pytest.mark.parametrize("seed", range(60))
def test_rewriting_above_clusters(seed):
    model = random_tree(random.Random(seed))
    plain = analyze(model, [1], plain=True).unreliability[0].value
    assert analyze(model, [1], importance=seed % 2).unreliability[0].value == pytest.approx(plain, abs=1e-12)
    assert_exact(model)


@pytest.mark.usefixtures("_rewriting")
@pytest.mark.parametrize("gates", ["T and L R; L or A B; R or A C", "T 2of3 L M R; L or A B; M or A C; R or A D"])
def test_a_common_input_is_factored_out(gates):
    found = modules_of(tree(gates))
    assert all(module.is_single_gate for module in found)
    assert found[-1].gates["T"].kind is GateKind.OR


@pytest.mark.parametrize("seed", range(60))
def test_diagrams_that_are_read_out_in_bulk(seed, monkeypatch):
    monkeypatch.setattr(bdd, "_MOST_TABLE_VARIABLES", 0)
    monkeypatch.setattr(diagrams, "_FEWEST_EXPORTED", 2)
    monkeypatch.setattr(diagrams, "_FEWEST_IN_AN_ARRAY", 99 * (seed % 2))
    monkeypatch.setattr("dftcheck.probability.static.module_probability._NODES_IN_WIDE_STEP", 0)
    if seed % 2 == 0 or seed % 3 == 0:  # all but the lists with complements
        monkeypatch.setattr(diagrams, "_split", None)
    model = random_boolean_tree(random.Random(seed), 8, negation=seed % 3)
    assert system_of(model).at([1])[0].failed == pytest.approx(enumerated(model), abs=1e-14)


def test_the_search_brings_together_what_belongs_together():
    links = "; ".join(f"G{index} and A{index} B{index} A{index + 1}" for index in range(12))
    model = tree(f"T or {' '.join(f'G{index}' for index in range(12))}; {links}")
    (module,) = modules.modules_of(decompose(influence_graph(model)), nested=False)
    wiring = Wiring(module)
    shuffled = random.Random(1).sample(range(wiring.count), wiring.count)
    improved = OrderSearch(wiring).improved(shuffled, 40)

    def diagram_size(order):
        manager = BCDDManager(1 << 18, 1 << 17, 1)
        variables = dict(zip(wiring.names(order), map(manager.var, manager.add_vars(len(order))), strict=True))
        ands = (reduce(and_, map(variables.get, model.gates[name].inputs)) for name in model.gates["T"].inputs)
        return reduce(or_, ands).node_count()

    before, after = diagram_size(shuffled), diagram_size(improved)
    assert sorted(improved) == sorted(shuffled)
    assert after < before / 5


def test_modules_of_one_shape_share_a_diagram():
    pattern = "T or L R; L and A B; R {} B C"
    texts = pattern.format("xor"), pattern.format("xor").replace("B", "X"), pattern.format("and")
    with shared_diagrams():
        first, renamed, other = (bdd.diagram_of(modules_of(tree(text))[-1]) for text in texts)
    assert first.nodes is renamed.nodes is not other.nodes
    assert [renamed.has_failed(failed) for failed in ("X", "XC", "B")] == [True, False, False]


def test_logic_that_fits_no_diagram_is_refused_by_name(monkeypatch):
    monkeypatch.setattr(bdd, "_MOST_TABLE_VARIABLES", 0)
    monkeypatch.setattr(bdd, "_build", lambda *_: (None, 0))
    monkeypatch.setattr(joins, "_MOST_NEIGHBOURS", 0)
    with pytest.raises(diagrams.TooLarge, match='under "T" is too large'):
        analyze(tree("T or L R; L and A B; R and B C"), [1])
