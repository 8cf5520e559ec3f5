"""A tree that rules can edit in place."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from dftcheck.model.build import build_tree, fresh_name
from dftcheck.model.distributions import Constant, Onset
from dftcheck.model.elements import Dependency, Element, Event, Gate, GateKind, Inspection, Restriction
from dftcheck.model.tree import Tree

Connector = Gate | Dependency | Restriction


def inspections_for(tree: Tree, events: Mapping[str, Event]) -> tuple[Inspection, ...]:
    """The tree's inspections, as far as they act on these events."""
    visited = {
        name for name in tree.inspections_of if name in events and (events[name].interval or events[name].repair)
    }
    return tuple(
        replace(inspection, inputs=inputs, input_places=())
        for inspection in tree.inspections
        if (inputs := tuple(name for name in inspection.inputs if name in visited))
    )


class Draft:
    def __init__(self, tree: Tree) -> None:
        self.origin = tree
        self.top = tree.top
        self.elements: dict[str, Element] = {}
        # For each element, the names of those that list it, in a stable order.
        self._users: dict[str, dict[str, None]] = {element.name: {} for element in tree.elements}
        self._users |= {inspection.name: {} for inspection in tree.inspections}
        for element in tree.elements:
            self.put(element)

    def finish(self) -> Tree:
        events = {name: element for name, element in self.elements.items() if isinstance(element, Event)}
        inspections = inspections_for(self.origin, events)
        return build_tree(self.top, self.elements.values(), self.origin.source, inspections=inspections)

    def put(self, element: Element) -> None:
        self._unlink(element.name)
        self.elements[element.name] = element
        for name in element.inputs:
            self._users[name][element.name] = None

    def remove(self, name: str) -> None:
        self._unlink(name)
        del self.elements[name]

    def _unlink(self, name: str) -> None:
        self._users.setdefault(name, {})
        for listed in self.elements[name].inputs if name in self.elements else ():
            self._users[listed].pop(name, None)

    def set_inputs(self, element: Connector, inputs: Iterable[str]) -> None:
        listed = tuple(inputs)
        if isinstance(element, Gate) and element.kind in (GateKind.AND, GateKind.OR):
            listed = tuple(dict.fromkeys(listed))
        self.put(replace(element, inputs=listed, input_places=()))

    def set_vote(self, name: str, votes: int, inputs: Iterable[str]) -> None:
        """Define a static gate, as an OR or an AND if it is one."""
        listed = tuple(inputs)
        kind = GateKind.OR if votes == 1 else GateKind.AND if votes == len(listed) else GateKind.VOTE
        label = old.label if (old := self.gate(name)) else ""
        self.set_inputs(Gate(name, kind, (), votes if kind is GateKind.VOTE else 0, label=label), listed)

    def add(self, gate: Gate) -> str:
        """Add a new gate, with a number after its name if that is taken."""
        name = fresh_name(gate.name, self._users)
        self.put(replace(gate, name=name, label=""))
        return name

    def add_vote(self, stem: str, votes: int, inputs: Iterable[str]) -> str:
        name = fresh_name(stem, self._users)
        self.set_vote(name, votes, inputs)
        return name

    def some_constant(self, value: Constant, near: Iterable[str]) -> str:
        """An event that has always failed, or never does: one of these names if there is one, or else a new one."""
        onset = Onset.ALWAYS if value.probability else Onset.NEVER
        stem = onset.name.capitalize()
        for name in (*near, stem):
            if name in self.elements and self.constant(name) is onset:
                return name
        name = fresh_name(stem, self._users)
        self.put(Event(name, value))
        return name

    def redirect(self, old: str, new: str) -> None:
        """Let all that reads `old` read `new` instead, and remove `old`, which is no dependent."""
        for user in self.users(old):
            self.set_inputs(user, (new if name == old else name for name in user.inputs))
        self.top = new if self.top == old else self.top
        self.remove(old)

    def users(self, name: str) -> list[Connector]:
        return [user for key in self._users[name] if not isinstance(user := self.elements[key], Event)]

    def causes(self, name: str) -> list[Dependency]:
        return [user for user in self.users(name) if isinstance(user, Dependency) and name in user.dependents]

    def gate(self, name: str) -> Gate | None:
        element = self.elements.get(name)
        return element if isinstance(element, Gate) else None

    def plain_gate(self, name: str) -> Gate | None:
        """The gate of this name, if nothing but its inputs can fail it."""
        gate = self.gate(name)
        return gate if gate and not self.causes(name) else None

    def private_gate(self, name: str) -> Gate | None:
        """The gate of this name, if just one element lists it."""
        return self.gate(name) if len(self._users[name]) == 1 and name != self.top else None

    def constant(self, name: str) -> Onset | None:
        """NEVER or ALWAYS, for an event that is one of these whatever happens."""
        event = self.elements[name]
        if not isinstance(event, Event) or event.uncertainty:
            return None
        is_constant = event.onset is Onset.ALWAYS or (event.onset is Onset.NEVER and not self.causes(name))
        return event.onset if is_constant else None
