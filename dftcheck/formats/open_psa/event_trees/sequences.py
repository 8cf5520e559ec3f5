"""The sequences of event trees as gates: the OR, over the paths to each, of all that the path collects.

A weight becomes an event. Paths exclude each other, so two that the same failures can satisfy get exclusive events:
F with weight 0.3, or G with weight 0.6   becomes   (F and W1) or (G and not W1 and W2),   W1 = 0.3,   W2 = 0.6 / 0.7
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from dftcheck.formats.aliases import ON_SOME_PATHS, TRANSFER_MARK
from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.formats.open_psa.definitions import Definition, note, true_name
from dftcheck.formats.open_psa.document import XmlElement
from dftcheck.formats.open_psa.event_trees.groups import SequenceGates, is_top
from dftcheck.formats.open_psa.event_trees.paths import Path
from dftcheck.formats.open_psa.figures.expressions import check_probability
from dftcheck.formats.open_psa.figures.lifetimes import event_with
from dftcheck.formats.open_psa.figures.values import Value, number, operation
from dftcheck.formats.open_psa.gates import Gates
from dftcheck.model.distributions import Unspecified
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.event_trees import BYPASS, MADE_UP_STATE, Branch, SequenceOrigin
from dftcheck.model.graphs import joined_groups, reachable
from dftcheck.runtime.budget import check_time

_Formulas = tuple[str, ...]
# The standard leaves the names of states free. These decide only where the logic of a branch does not.
_SUCCESS_WORDS = ("success", "succeeds", "s", "ok", "works", "working", "w", "available")
_FAILURE_WORDS = ("failure", "fails", "fail", "failed", "f", "lost", "unavailable")
_NEGATIONS = (GateKind.NOT, GateKind.NOR, GateKind.NAND)


class AddedSequences(NamedTuple):
    """The gates that stand for the sequences of a model."""

    names: SequenceGates
    tops: list[str]


def sequence_gates(paths: Mapping[Definition, Sequence[Path]], gates: Gates) -> AddedSequences:
    """Add a gate for each sequence and each initiator that reaches it, and return the names of those gates.

    A name starts with the event tree's where it is taken otherwise, and with the initiator's where there are several.
    If only some paths to `S` go on in another event tree, the sum over a plant needs the others by themselves. They
    become the further sequence `S[ends]`.
    """
    own_names = {sequence: sequence.name.removeprefix(sequence.scope) for sequence in paths}
    counts = Counter(own_names.values())
    names = {}
    tops: list[str] = []
    for sequence, own in own_names.items():
        initiators = list(dict.fromkeys(path.initiator for path in paths[sequence])) or [""]
        for initiator in initiators:
            stems = [own, sequence.name] if counts[own] == 1 else [sequence.name]
            stems = [alias] if (alias := true_name(sequence.node)) else stems
            prefix = f"{initiator}." if initiator and len(initiators) > 1 else ""
            name = gates.new_name(*(prefix + stem for stem in stems))
            own_paths = [path for path in paths[sequence] if path.initiator == initiator]
            origin = _origin(sequence, own_paths, gates)
            ending = [path for path in own_paths if not path.is_transfer]
            if 0 < len(ending) < len(own_paths) and any(_has_frequency(path, gates) for path in ending):
                added = [name, gates.new_name(f"{name}[ends]")]
                _define(name, sequence.node, replace(origin, also_ends_here=False), own_paths, gates)
                _define(added[1], sequence.node, _origin(sequence, ending, gates), ending, gates)
            else:
                added = [name]
                _define(name, sequence.node, origin, own_paths, gates)
            tops += added if is_top(sequence.node) else ()
            names[sequence, initiator] = name
    return AddedSequences(names, tops)


def _has_frequency(path: Path, gates: Gates) -> bool:
    """Whether a path reads an initiator, so that the sum over a plant can include it."""
    below = (gates.elements[name] for name in reachable(_formulas_of(path), lambda name: gates.elements[name].inputs))
    return any(isinstance(element, Event) and element.is_initiator for element in below)


def _origin(sequence: Definition, paths: Sequence[Path], gates: Gates) -> SequenceOrigin:
    """Where a sequence stands in its event tree, from the paths by which one initiating event reaches it."""
    if not paths:
        return SequenceOrigin(sequence.scope.removesuffix("."), "", ())
    is_transfer = any(path.is_transfer for path in paths)
    also_ends_here = is_transfer and not all(path.is_transfer for path in paths)
    if not is_transfer and (mark := note(sequence.node, TRANSFER_MARK)) is not None:
        is_transfer, also_ends_here = True, mark.attributes.get("value") == ON_SOME_PATHS
    branches = tuple(tuple(_branches(path, gates)) for path in paths)
    return SequenceOrigin(paths[0].event_tree, paths[0].initiator, branches, is_transfer, also_ends_here)


def _branches(path: Path, gates: Gates) -> Iterator[Branch]:
    """The branches of a path. One is a success only if neither its formulas nor its state say otherwise."""
    ends = [*((turn.formulas, turn.weights) for turn in path.turns[1:]), (len(path.formulas), len(path.weights))]
    for turn, (formulas, weights) in zip(path.turns, ends, strict=False):
        collected, word = path.formulas[turn.formulas : formulas], turn.state.lower()
        if word.startswith(MADE_UP_STATE):
            continue
        has_weight = weights > turn.weights
        if collected:
            fails = word in _FAILURE_WORDS or not all(_is_negation(name, gates) for name in collected)
        else:
            fails = word not in _SUCCESS_WORDS
        if collected or has_weight or word != BYPASS:
            yield Branch(turn.functional_event, turn.state, fails, collected)


def _is_negation(name: str, gates: Gates) -> bool:
    """Whether a formula says that something works: it is a NOT, a NOR or a NAND, or an AND or OR of only such."""

    def joined(name: str) -> Sequence[str]:
        element = gates.elements[name]
        return element.inputs if isinstance(element, Gate) and element.kind in (GateKind.AND, GateKind.OR) else ()

    operands = (gates.elements[each] for each in reachable([name], joined) if not joined(each))
    return all(isinstance(operand, Gate) and operand.kind in _NEGATIONS for operand in operands)


def _negated_by(name: str, gates: Gates) -> str:
    """The input of an element if that is a NOT gate, or else an empty text."""
    element = gates.elements[name]
    return element.inputs[0] if isinstance(element, Gate) and element.kind is GateKind.NOT and element.inputs else ""


def _formulas_of(path: Path) -> _Formulas:
    return tuple(dict.fromkeys((*path.frequencies, *path.formulas)))


def _products(name: str, node: XmlElement, paths: Sequence[Path], gates: Gates) -> list[_Formulas]:
    """The products of which the sequence `name` is the OR. This adds an event for the weight of each."""
    products: list[_Formulas] = []
    weights: dict[_Formulas, list[Value]] = {}
    weight_nodes: dict[_Formulas, list[XmlElement]] = {}
    for path in paths:
        formulas = _formulas_of(path)
        if path.weights:
            weights.setdefault(formulas, []).append(operation("mul", *path.weights))
            weight_nodes.setdefault(formulas, []).extend(path.weight_nodes)
        else:
            products.append(formulas or (gates.constant(True, node),))
    for group in _overlapping(list(weights), gates):
        totals = [operation("add", *weights[formulas]) for formulas in group]
        if (operation("add", *totals).mean.number or 0) > 1:
            members = set(group)
            weighted = [path for path in paths if path.weights and _formulas_of(path) in members]
            products += _weighted_fork_by_fork(name, node, weighted, gates)
            continue
        written = [weight for formulas in group for weight in weight_nodes[formulas]]
        products += _weighted(name, node, list(zip(group, totals, strict=True)), written, gates)
    return list(dict.fromkeys(products)) or [(gates.constant(False, node),)]


def _define(name: str, node: XmlElement, origin: SequenceOrigin, paths: Sequence[Path], gates: Gates) -> None:
    """Add the gate `name` of a sequence, as the OR over these paths."""
    try:
        products = _products(name, node, paths, gates)
    except BadFigure as problem:
        raise node.error(f'in the weight of "{name}", {problem.message}', problem.hint) from None
    if len(products) == 1:
        gates.add(Gate(name, GateKind.AND, products[0], place=node.place, label=node.label, sequence=origin))
        return
    inputs = tuple(
        gates.add(Gate(gates.new_name(f"{name}.path{index}"), GateKind.AND, product, place=node.place))
        for index, product in enumerate(products, 1)
    )
    gates.add(Gate(name, GateKind.OR, inputs, place=node.place, label=node.label, sequence=origin))


class _Stage(NamedTuple):
    """Paths that have the same first weights, with the events that stand for those."""

    paths: Sequence[Path]
    weights: int
    events: _Formulas


def _weighted_fork_by_fork(name: str, node: XmlElement, paths: Sequence[Path], gates: Gates) -> Iterator[_Formulas]:
    """The products of paths whose weights add up to more than 1, although no failures satisfy all of them.

    Each weight gets an event of its own, which excludes only the weights beside it whose paths may hold together.
    """
    # Linked event trees may ask for one system twice. A path on which it both works and fails needs no weight.
    yield from (_formulas_of(path) for path in paths if _contradicts_itself(path, gates))
    stages = [_Stage([path for path in paths if not _contradicts_itself(path, gates)], 0, ())]
    for stage in stages:
        index = stage.weights
        by_weight: dict[object, list[Path]] = {}
        for path in stage.paths:
            if len(path.weights) > index:
                turns = tuple(turn for turn in path.turns if turn.weights <= index)
                by_weight.setdefault((turns, path.weight_nodes[index]), []).append(path)
            elif any(other is not path and _may_hold_together(path, other, gates) for other in stage.paths):
                raise node.error(f'the weights of the paths to "{name}" add up to more than 1', "check each fork")
            else:
                yield (*_formulas_of(path), *stage.events)
        choices = list(by_weight.values())
        numbers: dict[_Formulas, list[int]] = {}
        for position, choice in enumerate(choices):
            for path in choice:
                numbers.setdefault(_formulas_of(path), []).append(position)
        overlaps = (
            [n for formulas in group for n in numbers[formulas]] for group in _overlapping(list(numbers), gates)
        )
        for positions in joined_groups(overlaps):
            rivals = [choices[position] for position in positions]
            weights = [((), choice[0].weights[index]) for choice in rivals]
            total = operation("add", *(weight for _, weight in weights))
            check_probability(total, node, f'the weight of the paths to "{name}"')
            events = _weighted(name, node, weights, [choice[0].weight_nodes[index] for choice in rivals], gates)
            stages += (_Stage(each, index + 1, (*stage.events, *own)) for each, own in zip(rivals, events, strict=True))


def _contradicts_itself(path: Path, gates: Gates) -> bool:
    """Whether a path collects both a formula and its negation."""
    return any(_negated_by(name, gates) in path.formulas for name in path.formulas)


def _may_hold_together(first: Path, second: Path, gates: Gates) -> bool:
    return len(_overlapping([_formulas_of(first), _formulas_of(second)], gates)) == 1


def _overlapping(products: Sequence[_Formulas], gates: Gates) -> list[list[_Formulas]]:
    """Group the products of formulas that may hold together.

    Two products are known to exclude each other only if one negates what the other collects.
    """

    def links() -> Iterator[tuple[_Formulas, ...]]:
        yield from ((product,) for product in products)
        for first, second in combinations(products, 2):
            check_time()
            if denied[first].isdisjoint(second) and denied[second].isdisjoint(first):
                yield first, second

    denied = {product: {_negated_by(name, gates) for name in product} for product in products}
    return joined_groups(links())


def _weighted(
    name: str, node: XmlElement, weights: Sequence[tuple[_Formulas, Value]], written: Sequence[XmlElement], gates: Gates
) -> Iterator[_Formulas]:
    """Each product of formulas, with the events added that give it its weight and exclude the products before it.

    `written` has the nodes that these weights come from.
    """
    earlier: list[str] = []
    left = number(1)
    for formulas, weight in weights:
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
