"""Warnings that the structure alone shows."""

from collections.abc import Iterator, Set
from dataclasses import replace

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Dependency, Element
from dftcheck.model.graphs import postorder, reachable
from dftcheck.model.maintenance import quoted_names
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic
from dftcheck.structure.influence import Scope, bearing_on_top

# A rate above 1 that is this many times any other is probably a typing slip.
_OUTLYING = 1e5


def connected_part(tree: Tree) -> Tree:
    """Return the tree without the elements that have no bearing on its top. What is kept keeps all its inputs."""
    elements = {element.name: element for element in tree.elements}
    kept = reachable(elements.keys() & bearing_on_top(tree, Scope.STATEMENTS), lambda name: elements[name].inputs)
    inspections = (
        replace(i, inputs=tuple(filter(kept.__contains__, i.inputs)), input_places=()) for i in tree.inspections
    )
    return replace(
        tree,
        events={name: event for name, event in tree.events.items() if name in kept},
        gates={name: gate for name, gate in tree.gates.items() if name in kept},
        dependencies=tuple(dependency for dependency in tree.dependencies if dependency.name in kept),
        restrictions=tuple(restriction for restriction in tree.restrictions if restriction.name in kept),
        inspections=tuple(inspection for inspection in inspections if inspection.inputs),
    )


def structure_warnings(tree: Tree, connected: Set[str]) -> list[Diagnostic]:
    """Return the warnings that need no proof. `connected` names the elements that bear on a top."""
    finders = _unreachable, _never_failing, _active_spares, _outlying_rate
    return [warning for finder in finders for warning in finder(tree, connected)]


def _unreachable(tree: Tree, connected: Set[str]) -> Iterator[Diagnostic]:
    """Warn once of each part that is not connected to the top, at its uppermost element."""
    loose = {element.name: element for element in tree.elements if element.name not in connected}
    listed = {name for element in loose.values() for name in element.inputs}
    reported: set[str] = set()

    def loose_inputs(name: str) -> list[str]:
        return [child for child in loose[name].inputs if child in loose and child not in reported]

    for name, element in loose.items():
        if name not in listed:
            *parts, _ = postorder([name], loose_inputs)
            reported.update(parts)
            message = f'"{name}" is not connected to the top'
            if parts:
                message += f", nor is what only it uses: {quoted_names(parts)}"
            yield Diagnostic(message, element.place, _connection_hint(element), "unreachable")


def _connection_hint(element: Element) -> str:
    if isinstance(element, Dependency):
        return "with pdep=0 it never acts" if element.probability == 0 else "none of its dependents bears on the top"
    return "is it missing from the inputs of a gate? If not, remove it"


def _never_failing(tree: Tree, connected: Set[str]) -> Iterator[Diagnostic]:
    """Warn of events that nothing can fail, other than house events."""
    for name, event in tree.events.items():
        is_meant = event.is_house or name in tree.dependencies_on
        if event.onset is Onset.NEVER and name in connected and not is_meant:
            message = f'"{name}" can never fail: its rate or probability is 0, and no dependency fails it'
            yield Diagnostic(message, event.place, "give it a rate, or remove it", "event-never-fails")


def _active_spares(tree: Tree, connected: Set[str]) -> Iterator[Diagnostic]:
    """Warn of spares that are never dormant, because something active uses them too."""
    outside = tree.unit([tree.top]) if tree.spare_gates else set()
    for gate in tree.spare_gates:
        for index, name in enumerate(gate.inputs):
            if index and name not in tree.dormant_at_start and gate.name in connected:
                why = "the top also reaches it outside any spare gate" if name in outside else "a primary contains it"
                message = f'the spare "{name}" of "{gate.name}" is active from the start, because {why}'
                place = gate.input_places[index] if gate.input_places else gate.place
                yield Diagnostic(message, place, "it fails at its full rate, whatever its dorm", "spare-active")


def _outlying_rate(tree: Tree, connected: Set[str]) -> Iterator[Diagnostic]:
    """Warn if the highest of three or more rates is implausibly far above the others."""
    rates = sorted(
        (law.rate, name) for name, event in tree.events.items() if name in connected and (law := event.erlang)
    )
    if len(rates) >= 3 and rates[-1][0] > max(1, _OUTLYING * rates[-2][0]):
        rate, name = rates[-1]
        message = f'"{name}" has the rate {rate:g}, and no other event has more than {rates[-2][0]:g}'
        hint = "has its exponent lost a minus sign, or is this its mean time to failure?"
        yield Diagnostic(message, tree.events[name].place, hint, "rate-outlier")
