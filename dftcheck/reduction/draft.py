"""A tree that rules can edit in place."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from dftcheck.model.build import build_tree, fresh_name
from dftcheck.model.distributions import Constant, Onset
from dftcheck.model.elements import Dependency, Element, Event, Gate, GateKind, Inspection, Restriction
from dftcheck.model.tree import Tree

Connector = Gate | Dependency | Restriction


def inspections_for(tree: Tree, events: Mapping[str, Event]) -> tuple[Inspection, ...]:
    """The tree's inspections, each listing only those of the given events that it acts on. Empty ones are dropped."""
    visited = {
        name for name in tree.inspections_of if name in events and (events[name].interval or events[name].repair)
    }
    return tuple(
        replace(inspection, inputs=inputs, input_places=())
        for inspection in tree.inspections
        if (inputs := tuple(name for name in inspection.inputs if name in visited))
    )


class TreeDraft:
    """An editable copy of a tree, which keeps track of the elements that list each element."""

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
        """Build and validate the edited tree. Raises `InputError` if the edits have made it invalid."""
        events = {name: element for name, element in self.elements.items() if isinstance(element, Event)}
        inspections = inspections_for(self.origin, events)
        return build_tree(self.top, self.elements.values(), self.origin.source, inspections=inspections)

    def put(self, element: Element) -> None:
        """Add the element, or replace the one of the same name."""
        self._unlink(element.name)
        self.elements[element.name] = element
        for name in element.inputs:
            self._users[name][element.name] = None

    def remove(self, name: str) -> None:
        """Remove the named element. The caller must take it out of the lists of other elements."""
        self._unlink(name)
        del self.elements[name]

    def _unlink(self, name: str) -> None:
        """Forget that the named element uses its present inputs."""
        self._users.setdefault(name, {})
        for listed in self.elements[name].inputs if name in self.elements else ():
            self._users[listed].pop(name, None)

    def set_inputs(self, element: Connector, inputs: Iterable[str]) -> None:
        """Store the element with these inputs. Repeated inputs of an AND or an OR are dropped."""
        listed = tuple(inputs)
        if isinstance(element, Gate) and element.kind in (GateKind.AND, GateKind.OR):
            listed = tuple(dict.fromkeys(listed))
        self.put(replace(element, inputs=listed, input_places=()))

    def set_vote(self, name: str, votes: int, inputs: Iterable[str]) -> None:
        """Define the named gate as failing when `votes` of the inputs have: an OR, an AND or a vote, as fits."""
        listed = tuple(inputs)
        kind = GateKind.OR if votes == 1 else GateKind.AND if votes == len(listed) else GateKind.VOTE
        label = old.label if (old := self.gate(name)) else ""
        self.set_inputs(Gate(name, kind, (), votes if kind is GateKind.VOTE else 0, label=label), listed)

    def add(self, gate: Gate) -> str:
        """Add a new gate and return its name, which gets a number if it is taken."""
        name = fresh_name(gate.name, self._users)
        self.put(replace(gate, name=name, label=""))
        return name

    def add_vote(self, stem: str, votes: int, inputs: Iterable[str]) -> str:
        """Add a static gate as `set_vote` does, under an unused name that starts with `stem`. Returns that name."""
        name = fresh_name(stem, self._users)
        self.set_vote(name, votes, inputs)
        return name

    def some_constant(self, value: Constant, near: Iterable[str]) -> str:
        """The name of an event that has always failed, or never does, as `value` says.

        It is one of the `near` events if one fits, and otherwise an event that is added for the purpose.
        """
        onset = Onset.ALWAYS if value.probability else Onset.NEVER
        stem = onset.name.capitalize()
        for name in (*near, stem):
            if name in self.elements and self.constant(name) is onset:
                return name
        name = fresh_name(stem, self._users)
        self.put(Event(name, value))
        return name

    def redirect(self, old: str, new: str) -> None:
        """Let all that reads `old` read `new` instead, and remove `old`.

        No dependency may have `old` as a dependent.
        """
        for user in self.users(old):
            self.set_inputs(user, (new if name == old else name for name in user.inputs))
        self.top = new if self.top == old else self.top
        self.remove(old)

    def users(self, name: str) -> list[Connector]:
        """The gates, dependencies and restrictions that list the named element."""
        return [user for key in self._users[name] if not isinstance(user := self.elements[key], Event)]

    def causes(self, name: str) -> list[Dependency]:
        """The dependencies that have the named element as a dependent."""
        return [user for user in self.users(name) if isinstance(user, Dependency) and name in user.dependents]

    def gate(self, name: str) -> Gate | None:
        """The gate of this name, or None if there is no such gate."""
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
        """NEVER or ALWAYS for an event that never fails or has always failed, whatever happens. Otherwise None."""
        event = self.elements[name]
        if not isinstance(event, Event) or event.uncertainty:
            return None
        is_constant = event.onset is Onset.ALWAYS or (event.onset is Onset.NEVER and not self.causes(name))
        return event.onset if is_constant else None
