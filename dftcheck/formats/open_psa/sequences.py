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
from dftcheck.formats.open_psa.figures.expressions import check_probability
from dftcheck.formats.open_psa.figures.lifetimes import event_with
from dftcheck.formats.open_psa.figures.values import Value, number, operation
from dftcheck.formats.open_psa.gates import Gates
from dftcheck.model.distributions import Unspecified
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.graphs import joined_groups
from dftcheck.runtime.budget import check_time

_Formulas = tuple[str, ...]


def sequence_tops(paths: Mapping[Definition, Sequence[Path]], gates: Gates) -> Iterator[str]:
    """Add a gate for each sequence and each initiator that reaches it, and yield the names of those gates.

    A name starts with the event tree's where it is taken otherwise, and with the initiator's where there are several.
    """
    own_names = {sequence: sequence.name.removeprefix(sequence.scope) for sequence in paths}
    counts = Counter(own_names.values())
    for sequence, own in own_names.items():
        initiators = list(dict.fromkeys(path.initiator for path in paths[sequence])) or [""]
        for initiator in initiators:
            stems = [own, sequence.name] if counts[own] == 1 else [sequence.name]
            prefix = f"{initiator}." if initiator and len(initiators) > 1 else ""
            name = gates.new_name(*(prefix + stem for stem in stems))
            try:
                _define(name, sequence.node, [path for path in paths[sequence] if path.initiator == initiator], gates)
            except BadFigure as problem:
                raise sequence.node.error(f'in the weight of "{name}", {problem.message}', problem.hint) from None
            yield name


def _define(name: str, node: Node, paths: Sequence[Path], gates: Gates) -> None:
    """Add the gate `name` as the OR over these paths, with an event for the weight of each."""
    products: list[_Formulas] = []
    weights: dict[_Formulas, list[Value]] = {}
    weight_nodes: dict[_Formulas, list[Node]] = {}
    for path in paths:
        formulas = tuple(dict.fromkeys(path.formulas))
        if path.weights:
            weights.setdefault(formulas, []).append(operation("mul", *path.weights))
            weight_nodes.setdefault(formulas, []).extend(path.weight_nodes)
        else:
            products.append(formulas or (gates.constant(True, node),))
    for group in _overlapping(list(weights), gates):
        totals = [operation("add", *weights[formulas]) for formulas in group]
        check_probability(operation("add", *totals), node, f'the weight of the paths to "{name}"')
        written = [weight for formulas in group for weight in weight_nodes[formulas]]
        products += _weighted(name, node, dict(zip(group, totals, strict=True)), written, gates)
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
    """Group the products of formulas that may hold together.

    Two products are known to exclude each other only if one negates what the other collects.
    """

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


def _weighted(
    name: str, node: Node, weights: Mapping[_Formulas, Value], written: Sequence[Node], gates: Gates
) -> Iterator[_Formulas]:
    """Each product of formulas, with the events added that give it its weight and exclude the products before it.

    `written` has the nodes that these weights come from.
    """
    earlier: list[str] = []
    left = number(1)
    for formulas, weight in weights.items():
        check_probability(weight, node, f'the weight of a path to "{name}"')
        event = Event(gates.new_name(f"{name}.weight"), Unspecified(), place=node.place)
        gates.derived_from[event.name] = written
        share = weight if left.number == 1 or left.mean.number == 0 else operation("div", weight, left)
        product = (*formulas, gates.add(event_with(share, event, node.place)))
        if earlier:
            none = Gate(gates.new_name(f"{event.name}.alone"), GateKind.NOR, tuple(earlier), place=node.place)
            product += (gates.add(none),)
        yield product
        earlier.append(event.name)
        left = operation("sub", left, weight)
