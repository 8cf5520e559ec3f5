"""What the statements of a Galileo model define, collected until all are read.

Tests and common-cause groups act on events that may be defined anywhere, so components can be split only at the end.
"""

from collections.abc import Mapping, Sequence

from dftcheck.formats.assembly import Assembly
from dftcheck.formats.galileo.components import Component, Group, check_members, check_same_figures
from dftcheck.formats.galileo.names import Names
from dftcheck.formats.galileo.splitting import Splitting
from dftcheck.formats.numbers.figure_log import FigureLog
from dftcheck.model.elements import Element, Event, Inspection
from dftcheck.runtime.errors import Diagnostic, InputError, Place, nearest_name_hint


class Definitions:
    """The elements, inspections, components and groups of one model. After `finish`, the assembly has them all."""

    def __init__(self, assembly: Assembly, names: Names, log: FigureLog | None) -> None:
        self._assembly, self._names, self._log = assembly, names, log
        self._components: dict[str, Component] = {}
        self._groups: dict[str, Group] = {}
        self._inspections: list[Inspection] = []
        self._elements: list[Element] = []
        self._unreadable: set[str] = set()

    def add(self, part: Element | Inspection) -> None:
        """Take in an element or an inspection that needs no splitting."""
        if isinstance(part, Inspection):
            self._inspections.append(part)
        else:
            self._elements.append(part)
            self._assembly.add(part)

    def add_component(self, component: Component, place: Place) -> None:
        """Take in a component. Raises `InputError` if its name has another definition."""
        first = self._components.setdefault(component.name, component)
        if first.values != component.values:
            raise _defined_twice(component.name, place, first.whole.place)

    def add_group(self, group: Group) -> None:
        """Take in a common-cause group. Raises `InputError` if its name has another definition."""
        first = self._groups.setdefault(group.name, group)
        if (first.members.keys(), first.values) != (group.members.keys(), group.values):
            raise _defined_twice(group.name, group.place, first.place)

    def excuse(self, names: Sequence[str]) -> None:
        """Report nothing more about `names`, since their definitions may be in text that could not be read."""
        self._unreadable.update(names)
        self._assembly.excuse(names)

    def finish(self, tops: Mapping[str, Place]) -> None:
        """Add the plain events and gates that the components and groups stand for, and all inspections."""
        defined = {*self._components, *self._groups, *(each.name for each in self._elements)}
        defined.update(inspection.name for inspection in self._inspections)
        splitting = Splitting(self._inspections, defined, self._log)
        group_of: dict[str, str] = {}
        for group in self._groups.values():
            try:
                members = self._members_of(group, group_of)
                check_members(group, members, self._assembly.warnings)
                # An edit of one member's figure can be measured by itself only if the others may keep theirs.
                if not (self._log and self._log.changes_figures):
                    check_same_figures(group, members)
                splitting.add_group(group, members)
            except InputError as error:
                self._assembly.report(*error.problems)
                self.excuse([name for name in group.members if name in self._components])
        for name, component in self._components.items():
            try:
                if name not in group_of and name not in self._unreadable:
                    splitting.add(component)
            except InputError as error:
                self._assembly.report(*error.problems)
                self.excuse([name])
        self._check_group_names(tops)
        for element in splitting.elements:
            self._assembly.add(element)
        for inspection in splitting.inspections(self._elements):
            self._assembly.add(inspection)

    def _members_of(self, group: Group, group_of: dict[str, str]) -> list[Component]:
        """The components of a group, each noted in `group_of`. Raises `InputError` if one cannot be in it."""
        for name, place in group.members.items():
            if name in self._unreadable:
                raise InputError  # its own statement has been reported
            if name not in self._components:
                is_defined = self._names.is_defined(name)
                problem = "is no basic event" if is_defined else "is not defined"
                hint = "" if is_defined else nearest_name_hint(name, self._names.defined)
                raise InputError.at(place, f'"{name}" {problem}', hint or "the members of a group are basic events")
            if (other := group_of.setdefault(name, group.name)) != group.name:
                hint = "write any further common cause as an event of its own, under OR gates"
                raise InputError.at(place, f'"{name}" is in the group "{other}" already', hint)
        return [self._components[name] for name in group.members]

    def _check_group_names(self, tops: Mapping[str, Place]) -> None:
        """Report a group whose name is defined again, or is listed as if the group had an output."""
        parts: list[Element | Inspection] = [*self._elements, *self._inspections]
        parts += (component.whole for component in self._components.values())
        uses = dict(tops) if self._groups else {}
        for part in parts if self._groups else ():
            if part.name in self._groups:
                self._assembly.report(*_defined_twice(part.name, self._groups[part.name].place, part.place).problems)
            elif not isinstance(part, Event):
                uses |= zip(part.inputs, part.input_places, strict=True)
        for name in self._groups.keys() & uses.keys():
            hint = "it acts on its members by itself; list those"
            self._assembly.report(Diagnostic(f'the group "{name}" has no output', uses[name], hint))
            self.excuse([name])


def _defined_twice(name: str, place: Place, first: Place | None) -> InputError:
    hint = f"the other definition is on line {first.line} of {first.source.path}" if first else ""
    return InputError.at(place, f'"{name}" is defined twice, in different ways', hint)
