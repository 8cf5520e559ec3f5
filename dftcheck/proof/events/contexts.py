"""Which events stand in the same place in two trees, by colour refinement (Weisfeiler and Leman 1968).

An element's colour at depth n sums up all that lies within n links of it. Gates are flattened first, so that
`A or (B or X)` and `Y or A or B` give X and Y one colour.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence

from dftcheck.model.elements import Dependency, Gate, Inspection, Restriction
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.budget import check_time

_DEEPEST = 12


def colours_by_depth(
    trees: Sequence[FaultModel], labels: Sequence[Mapping[str, Hashable]]
) -> list[list[dict[str, int]]]:
    """For each depth from 0, and each tree, the colour of each element. `labels` are the events' first colours.

    Two elements have the same colour at depth n if they look alike up to n links away.
    """
    numbers: dict[Hashable, int] = {}

    def number(key: Hashable) -> int:
        return numbers.setdefault(key, len(numbers))

    graphs, first = [], []
    for tree, own in zip(trees, labels, strict=True):
        colours = {name: number(("event", own[name])) for name in tree.events}
        links: dict[str, list[tuple[int, str]]] = {name: [] for name in tree.events}
        for element, inputs in _flattened(tree):
            colours[element.name] = number(_kind_colour(element))
            links.setdefault(element.name, [])
            for index, name in enumerate(inputs):
                links[element.name].append((1 + _role(element, index), name))
                links.setdefault(name, []).append((-1 - _role(element, index), element.name))
        if tree.has_several_tops:  # tops are paired by name, so the name is part of the place
            for top in sorted(tree.tops):
                colours[tree.tops[top]] = number(("top", top, colours[tree.tops[top]]))
        graphs.append(links)
        first.append(colours)
    depths = [first]
    for _ in range(_DEEPEST):
        check_time()
        depths.append(
            [
                {name: number((last[name], *sorted((role, last[to]) for role, to in links[name]))) for name in links}
                for links, last in zip(graphs, depths[-1], strict=True)
            ]
        )
    return depths


def _kind_colour(element: Gate | Dependency | Restriction | Inspection) -> Hashable:
    """The first colour of an element that is not an event: its kind, with all kinds of spare gate as one."""
    if isinstance(element, Gate):
        return element.connective or (element.kind.family if element.kind.is_spare else element.kind)
    return element.kind if isinstance(element, Restriction) else type(element).__name__


def _role(element: Gate | Dependency | Restriction | Inspection, index: int) -> int:
    """A number for the part that the input at `index` plays in the element. Inputs that can swap get the same."""
    if isinstance(element, Gate):
        return 0 if element.kind.is_boolean else index
    if isinstance(element, Restriction):
        return index if element.kind.is_ordered else 0
    is_dependent = isinstance(element, Dependency) and index > 0
    return 1 if is_dependent else 0


def _can_dissolve(gate: Gate, *, into: Gate) -> bool:
    """Whether the gate is an AND or an OR whose inputs could be listed in its parent instead."""
    return gate.connective is not None and (gate.connective is into.connective or len(gate.inputs) <= 1)


def _flattened(tree: FaultModel) -> Iterator[tuple[Gate | Dependency | Restriction | Inspection, list[str]]]:
    """Each gate, dependency, restriction and inspection with its inputs.

    An unshared AND or OR is merged into its parent if that is of its kind, or if it has only one input.
    """
    rules: list[Dependency | Restriction | Inspection] = [*tree.dependencies, *tree.restrictions, *tree.inspections]
    listed = {*tree.tops.values(), *(name for rule in rules for name in rule.inputs)}
    dissolved: set[str] = set()
    for gate in (tree.gates[name] for name in reversed(tree.bottom_up) if name in tree.gates):
        if gate.name in dissolved:
            continue
        inputs, pending = [], list(reversed(gate.inputs))
        while pending:
            inner = tree.gates.get(name := pending.pop())
            is_private = len(tree.parents[name]) == 1 and name not in listed
            if inner and is_private and _can_dissolve(inner, into=gate):
                if name not in dissolved:
                    pending += reversed(inner.inputs)
                dissolved.add(name)
            else:
                inputs.append(name)
        yield gate, inputs
    yield from ((rule, list(rule.inputs)) for rule in rules)
