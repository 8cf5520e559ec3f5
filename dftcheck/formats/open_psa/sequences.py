"""The sequences of event trees as gates: the OR, over the paths to each, of all that the path collects.

A weight becomes an event. Paths exclude each other, so two that the same failures can satisfy get exclusive events:
F with weight 0.3, or G with weight 0.6   becomes   (F and W1) or (G and not W1 and W2),   W1 = 0.3,   W2 = 0.6 / 0.7
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.formats.open_psa.definitions import Definition
from dftcheck.formats.open_psa.document import Node
from dftcheck.formats.open_psa.event_trees import Path
from dftcheck.formats.open_psa.expressions import check_probability
from dftcheck.formats.open_psa.gates import Gates
from dftcheck.formats.open_psa.lifetimes import event_with
from dftcheck.formats.open_psa.values import Value, number, operation
from dftcheck.model.distributions import Unspecified
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.graphs import joined_groups
from dftcheck.runtime.budget import check_time

_Formulas = tuple[str, ...]


def sequence_tops(paths: Mapping[Definition, Sequence[Path]], gates: Gates) -> Iterator[str]:
    """One is named after its event tree too where its own name is taken, and after each of several initiators."""
    own_names = {sequence: sequence.name.removeprefix(sequence.scope) for sequence in paths}
    counts = Counter(own_names.values())
    for sequence, own in own_names.items():
        initiators = list(dict.fromkeys(path.initiator for path in paths[sequence])) or [""]
        for initiator in initiators:
            stems = [own, sequence.name] if counts[own] == 1 else [sequence.name]
            name = gates.new_name(*(f"{initiator}.{stem}" if initiator and initiators[1:] else stem for stem in stems))
            try:
                _define(name, sequence.node, [path for path in paths[sequence] if path.initiator == initiator], gates)
            except BadFigure as problem:
                raise sequence.node.error(f'in the weight of "{name}", {problem.message}', problem.hint) from None
            yield name


def _define(name: str, node: Node, paths: Sequence[Path], gates: Gates) -> None:
    products: list[_Formulas] = []
    weights: dict[_Formulas, list[Value]] = {}
    for path in paths:
        formulas = tuple(dict.fromkeys(path.formulas))
        if path.weights:
            weights.setdefault(formulas, []).append(operation("mul", *path.weights))
        else:
            products.append(formulas or (gates.constant(True, node),))
    for group in _overlapping(list(weights), gates):
        totals = [operation("add", *weights[formulas]) for formulas in group]
        check_probability(operation("add", *totals), node, f'the weight of the paths to "{name}"')
        products += _weighted(name, node, dict(zip(group, totals, strict=True)), gates)
    products = list(dict.fromkeys(products)) or [(gates.constant(False, node),)]
    if len(products) == 1:
        gates.add(Gate(name, GateKind.AND, products[0], place=node.place, label=node.label))
        return
    inputs = tuple(
        gates.add(Gate(gates.new_name(f"{name}.path{index}"), GateKind.AND, product, place=node.place))
        for index, product in enumerate(products, 1)
    )
    gates.add(Gate(name, GateKind.OR, inputs, place=node.place, label=node.label))


def _overlapping(products: Sequence[_Formulas], gates: Gates) -> list[list[_Formulas]]:
    """Groups between which the formulas plainly exclude each other, as one path negates what another collects."""

    def negated(product: _Formulas) -> set[str]:
        parts = (gates.elements[name] for name in product)
        return {part.inputs[0] for part in parts if isinstance(part, Gate) and part.kind is GateKind.NOT}

    def links() -> Iterator[tuple[_Formulas, ...]]:
        yield from ((product,) for product in products)
        for first, second in combinations(products, 2):
            check_time()
            if denied[first].isdisjoint(second) and denied[second].isdisjoint(first):
                yield first, second

    denied = {product: negated(product) for product in products}
    return joined_groups(links())


def _weighted(name: str, node: Node, weights: Mapping[_Formulas, Value], gates: Gates) -> Iterator[_Formulas]:
    earlier: list[str] = []
    left = number(1)
    for formulas, weight in weights.items():
        check_probability(weight, node, f'the weight of a path to "{name}"')
        event = Event(gates.new_name(f"{name}.weight"), Unspecified(), place=node.place)
        share = weight if left.number == 1 or left.mean.number == 0 else operation("div", weight, left)
        product = (*formulas, gates.add(event_with(share, event, node.place)))
        if earlier:
            none = Gate(gates.new_name(f"{event.name}.alone"), GateKind.NOR, tuple(earlier), place=node.place)
            product += (gates.add(none),)
        yield product
        earlier.append(event.name)
        left = operation("sub", left, weight)
