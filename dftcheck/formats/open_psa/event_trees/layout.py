"""From the sequences of a model back to event trees of forks, for the writer.

The logic that is written always comes from a sequence's gate. Its recorded branches only say at which fork each input
is collected. Sequences need not ask the same functional events, so those that pass one by share a path "bypass".
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from dftcheck.model.build import fresh_name
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.event_trees import BYPASS, MADE_UP_STATE, Branch, functional_events_in_order

# A functional event that tells apart sequences whose branches are the same. It also collects the inputs that belong to
# no branch, such as the event of a weight, which would make a success branch read as a failure.
_SPLIT = "Split"


class _Route(NamedTuple):
    """One way to a sequence: its branches, and all the elements that must hold on it."""

    sequence: str
    branches: tuple[Branch, ...]
    inputs: tuple[str, ...]


@dataclass
class Way:
    """The start of an event tree, or a path of a fork. It collects elements, and ends in a sequence or a fork."""

    state: str
    collected: list[str]
    sequence: str = ""
    column: int = 0  # of the fork's functional event
    ways: list["Way"] = field(default_factory=list)


class Layout(NamedTuple):
    """An event tree as it is written. A functional event has two columns if paths disagree about its order."""

    columns: list[str]
    start: Way

    def all_ways(self) -> list[Way]:
        ways = [self.start]
        for way in ways:
            ways += way.ways
        return ways


def lay_out(sequences: Sequence[Gate], gates: Mapping[str, Gate]) -> Layout:
    """The event tree of sequences that have one initiating event. Each must be an AND or an OR gate."""
    routes = [route for sequence in sequences for route in _routes(sequence, gates)]
    if not all(set(branch.collected) <= set(route.inputs) for route in routes for branch in route.branches):
        # The gates are no longer what the branches collect, so the forks stay bare and each route collects at its end.
        routes = [
            route._replace(branches=tuple(branch._replace(collected=()) for branch in route.branches))
            for route in routes
        ]
    columns = functional_events_in_order(route.branches for route in routes)
    placed = [(route, list(_in_columns(route.branches, columns))) for route in routes]
    split = len(columns)
    on_branches = {name for route in routes for branch in route.branches for name in branch.collected}
    everywhere = [n for n in routes[0].inputs if n not in on_branches and all(n in route.inputs for route in routes)]
    start = Way("", everywhere)
    pending = [(start, placed)]
    while pending:
        way, ahead = pending.pop()
        if len(ahead) == 1 and not ahead[0][1]:
            route = ahead[0][0]
            earlier = {*everywhere, *(name for branch in route.branches for name in branch.collected)}
            remaining = [name for name in route.inputs if name not in earlier]
            if not remaining or way is start or way.state.startswith(MADE_UP_STATE):
                way.collected += remaining
                way.sequence = route.sequence
                continue
        way.column = min((steps[0][0] for _, steps in ahead if steps), default=split)
        groups: dict[tuple[str, tuple[str, ...]], list[tuple[_Route, list[tuple[int, Branch]]]]] = {}
        for number, (route, steps) in enumerate(ahead, 1):
            if way.column == split:
                groups[f"{MADE_UP_STATE}{number}", ()] = [(route, steps)]
            elif steps and steps[0][0] == way.column:
                groups.setdefault((steps[0][1].state, steps[0][1].collected), []).append((route, steps[1:]))
            else:
                groups.setdefault((BYPASS, ()), []).append((route, steps))
        for (state, collected), group in groups.items():
            way.ways.append(Way(fresh_name(state, [other.state for other in way.ways]), list(collected)))
            pending.append((way.ways[-1], group))
        if way.column == split == len(columns):
            columns.append(_SPLIT)
    return Layout(columns, start)


def _routes(sequence: Gate, gates: Mapping[str, Gate]) -> Iterator[_Route]:
    """The products of which a sequence is the OR, each with the branches of its path if it is clear which that is."""
    products = [sequence.inputs]
    if sequence.kind is GateKind.OR:
        below = [gates.get(name) for name in sequence.inputs]
        products = [
            gate.inputs if gate and gate.kind is GateKind.AND else (name,)
            for name, gate in zip(sequence.inputs, below, strict=True)
        ]
    paths = list(sequence.sequence.paths if sequence.sequence else ())
    for inputs in products:
        fitting = (path for path in paths if all(set(branch.collected) <= set(inputs) for branch in path))
        # Paths that differ only in their weights share a product. It has a failure if any of them has.
        path = max(fitting, key=_size_and_failure, default=paths[0] if paths else ())
        if path in paths:
            paths.remove(path)
        yield _Route(sequence.name, path, inputs)


def _size_and_failure(path: Sequence[Branch]) -> tuple[int, bool]:
    """How many elements a path collects, and whether it has a failure branch."""
    return len({name for branch in path for name in branch.collected}), any(branch.is_failure for branch in path)


def _in_columns(branches: Sequence[Branch], columns: list[str]) -> Iterator[tuple[int, Branch]]:
    """Each branch with its column, from left to right. A column is added where none to the right has its name."""
    position = 0
    for branch in branches:
        if branch.functional_event not in columns[position:]:
            columns.append(branch.functional_event)
        position = columns.index(branch.functional_event, position) + 1
        yield position - 1, branch
