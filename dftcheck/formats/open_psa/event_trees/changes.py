"""What <set-basic-event>, <set-gate> and <set-parameter> change for the rest of a path.

A changed event is a new event, such as `Valve[Feed=lost]`, which is named after the branch that changes it. The gates
above it are copied, just as they are for a house event that a path sets.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from dftcheck.formats.open_psa.definitions import Definition, Namespace, members_of
from dftcheck.formats.open_psa.document import XmlElement
from dftcheck.formats.open_psa.figures.common_cause import common_cause_elements
from dftcheck.formats.open_psa.figures.expressions import Expressions
from dftcheck.formats.open_psa.figures.initiators import event_from
from dftcheck.formats.open_psa.gates import Gates
from dftcheck.formats.open_psa.schema import only_part
from dftcheck.model.distributions import Unspecified
from dftcheck.model.elements import Event

INSTRUCTIONS = ("set-basic-event", "set-gate", "set-parameter")


class Change(NamedTuple):
    """An instruction on a path that changes a gate, an event or a parameter."""

    node: XmlElement
    owner: Definition  # that holds it
    target: Definition
    where: str  # the last branch before it, or else the owner's name
    formula: str = ""  # for <set-gate>, the element that takes the gate's place


class Changes:
    """Works out what the changes on a path come to. Paths with the same changes share their new events."""

    def __init__(self, namespaces: Mapping[str, Namespace], gates: Gates, expressions: Expressions) -> None:
        self._spaces, self._gates = namespaces, gates
        self._expressions: dict[tuple[Change, ...], Expressions] = {(): expressions}
        self._replacements: dict[tuple[Change, ...], dict[str, str]] = {(): {}}
        self._new_events: dict[Event, str] = {}  # by the changed event under its old name

    def expressions(self, changes: tuple[Change, ...]) -> Expressions:
        """The model's expressions, with the parameters that these changes set."""
        settings = tuple(change for change in changes if change.node.tag == "set-parameter")
        if settings not in self._expressions:
            values = {each.target.name: (only_part(each.node), each.owner._replace(scope="")) for each in settings}
            self._expressions[settings] = self._expressions[()].with_parameters(values)
        return self._expressions[settings]

    def replacements(self, changes: tuple[Change, ...]) -> Mapping[str, str]:
        """The element that takes the place of each gate and event that these changes affect."""
        if changes not in self._replacements:
            found = {change.target.name: change.formula for change in changes if change.node.tag == "set-gate"}
            changed = {event.name: (event, holders) for event, holders in self._changed_events(changes)}
            for name, (event, holders) in changed.items():
                if event != self._gates.elements[name]:
                    found[name] = self._new_event(event, holders, changes[-1].where)
            self._replacements[changes] = found
        return self._replacements[changes]

    def _changed_events(self, changes: tuple[Change, ...]) -> Iterator[tuple[Event, list[XmlElement]]]:
        """Each event that may have changed, under its old name, with the nodes that hold its figures.

        An event that a path sets by itself comes last, so that it wins.
        """
        expressions, unchanged = self.expressions(changes), self._expressions[()]
        settings = [change.node for change in changes if change.node.tag == "set-parameter"]
        for definition in self._spaces["event"].by_name.values() if settings else ():
            if definition.kind == "basic-event" and not definition.is_member and (content := definition.content):
                event = self._event(definition.name, content, definition, expressions)
                if event != self._event(definition.name, content, definition, unchanged):
                    yield event, [definition.node, *settings]
        for group in self._spaces["CCF-group"].by_name.values() if settings else ():
            members = [self._gates.events.resolve(member, group.scope).name for member in members_of(group.node)]
            events = [each for each in common_cause_elements(group, members, expressions) if isinstance(each, Event)]
            before = [each.name for each in common_cause_elements(group, members, unchanged) if isinstance(each, Event)]
            if [event.name for event in events] != before:
                raise settings[-1].error(f'this makes a factor of "{group.name}" 0, or no longer 0', "that is not read")
            yield from ((event, [group.node, *settings]) for event in events)
        for node, owner, target, *_ in changes:
            if node.tag == "set-basic-event":
                if target.is_member:
                    raise node.error(f'"{target.name}" is in a common-cause group', "set a parameter of that group")
                event = self._event(target.name, only_part(node), owner._replace(scope=""), expressions)
                yield replace(event, place=node.place), [node, *settings]

    def _event(self, name: str, content: XmlElement, owner: Definition, expressions: Expressions) -> Event:
        """The event of this name, with another expression."""
        old = self._gates.elements[name]
        assert isinstance(old, Event)
        blank = Event(name, Unspecified(), dorm_written=False, place=old.place, label=old.label)
        return event_from(content, owner, blank, expressions, is_initiator=old.is_initiator)

    def _new_event(self, event: Event, holders: list[XmlElement], where: str) -> str:
        """The name of the new event that has the figures of a changed one."""
        if event not in self._new_events:
            name = self._gates.new_name(f"{event.name}[{where}]")
            self._new_events[event] = self._gates.add(replace(event, name=name))
            self._gates.derived_from[name] = []
        name = self._new_events[event]
        self._gates.derived_from[name] = [*self._gates.derived_from[name], *holders]
        return name
