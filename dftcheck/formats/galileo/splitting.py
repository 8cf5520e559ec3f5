"""Components and common-cause groups as plain events, OR gates and inspections.

    A lambda=λ dc=c ptc=p test=T overhaul=O mttr=m;   G ccf beta=b betad=d A B;

makes A the OR of up to three parts of its own, and of the three like parts that it shares with B:

    part              share of λ       moved to G   repaired
    undetected        (1 − c) p        b            after the next test
    detected          c                d            at once
    missed by tests   (1 − c)(1 − p)   b            after the next overhaul

A part whose share is 0 is left out, and a component with a single part stays one event.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from dftcheck.formats.attributes import COMPONENT_KEYS
from dftcheck.formats.galileo.components import Component, Group
from dftcheck.formats.numbers.arithmetic import calculate, exact, rounded
from dftcheck.formats.numbers.figure_log import FigureKey, FigureLog
from dftcheck.formats.numbers.figures import BadFigure, number_text
from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Constant, Distribution, Exponential
from dftcheck.model.elements import Dependency, Detection, Element, Event, Gate, GateKind, Inspection, Part, Restriction
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import InputError, Place

_ONE = Decimal(1)


class _Schedule(NamedTuple):
    """When the tests or the overhauls of a component take place."""

    kind: str  # "test" or "overhaul"
    period: float
    offset: float | None = None


class _Visited(NamedTuple):
    """A note that one schedule of a component or a group acts on one event."""

    owner: str
    schedule: _Schedule
    event: str
    place: Place | None
    figures: frozenset[FigureKey]


class Splitting:
    """Makes the plain elements of one model's components. Call `add` and `add_group`, and then `inspections`."""

    def __init__(self, written: Sequence[Inspection], defined: Collection[str], log: FigureLog | None) -> None:
        """`written` has the model's own inspections, and `defined` all names that the model defines."""
        self._written, self._defined, self._log = written, defined, log
        self._inspected = {name for inspection in written for name in inspection.inputs}
        self.elements: list[Event | Gate] = []
        self._visited: list[_Visited] = []
        # For each component that has become a gate, the parts on which a written inspection acts.
        self._inspected_parts: dict[str, list[str]] = {}

    def add(self, component: Component) -> None:
        """Add a component that is in no group."""
        self._add_own_parts(component, _shares(component), [], frozenset())

    def add_group(self, group: Group, members: Sequence[Component]) -> None:
        """Add the members of a group, and the parts that they have in common."""
        beta = group.values["beta"]
        factors = {kind: exact(beta) for kind in (None, *Detection)}
        factors[Detection.DETECTED] = exact(group.values.get("betad", beta))
        has_coverage = any(member.has_coverage for member in members)
        shares = [_shares(member, by_detection=has_coverage) for member in members]
        figures = group.figures.union(*(member.figures for member in members))
        common = []
        for kind in shares[0]:
            # The members' figures are the same, except while one edit of them is measured by itself.
            sizes = [_product(_size(member), own[kind]) for member, own in zip(members, shares, strict=True)]
            if factors[kind] and any(own[kind] for own in shares):
                size = calculate("div", [_product(calculate("add", sizes), factors[kind]), Decimal(len(members))])
                common.append(self._add_common_part(group, members, kind, size, figures))
        for member, own in zip(members, shares, strict=True):
            kept = {kind: _product(share, _complement(factors[kind])) for kind, share in own.items()}
            self._add_own_parts(member, kept, common, group.figures)

    def _add_own_parts(
        self,
        component: Component,
        shares: Mapping[Detection | None, Decimal],
        common: Sequence[Part],
        group_figures: frozenset[FigureKey],
    ) -> None:
        """Add the parts that have these shares of a component, and its OR over them and the `common` ones."""
        whole, figures = component.whole, component.figures | group_figures
        parts = [Part(whole.name, (whole.name,), kind) for kind, share in shares.items() if share]
        stays_whole = len(parts) == 1 and not common
        attributes = tuple((key, value) for key, value in component.values.items() if key in COMPONENT_KEYS)
        for part in parts:
            event = self._maintained(component, part.detection, self._is_tested(component))
            event = replace(event, attributes=attributes)
            if not stays_whole:
                size = _product(_size(component), shares[part.detection])
                event = replace(event, name=part.name, part=part, distribution=_resized(whole, size))
            self._add_event(event, figures)
            if schedule := _schedule(component, part.detection):
                self._visited.append(_Visited(whole.name, schedule, event.name, whole.place, figures))
        if not stays_whole:
            inputs = tuple(part.name for part in (*parts, *common))
            self.elements.append(Gate(whole.name, GateKind.OR, inputs, place=whole.place, label=whole.label))
            self._derive(whole.name, figures)
            found_by_tests = (part for part in (*parts, *common) if part.detection in (None, Detection.UNDETECTED))
            self._inspected_parts[whole.name] = [part.name for part in found_by_tests]

    def _add_common_part(
        self,
        group: Group,
        members: Sequence[Component],
        kind: Detection | None,
        size: Decimal,
        figures: frozenset[FigureKey],
    ) -> Part:
        """Add one common part. The tests of every member find it. `with_common_dormancy` settles its `dorm`."""
        part = Part(group.name, tuple(group.members), kind)
        slowest = min(members, key=lambda member: member.whole.repair)
        event = replace(
            self._maintained(slowest, kind, any(map(self._is_tested, members))),
            name=part.name,
            part=part,
            attributes=tuple(group.values.items()),
            distribution=_resized(slowest.whole, size),
            dorm=max(member.whole.dorm for member in members),
            dorm_written=any(member.whole.dorm_written for member in members),
            place=group.place,
            label=group.label,
        )
        self._add_event(event, figures)
        schedules = {schedule for member in members if (schedule := _schedule(member, kind))}
        for schedule in sorted(schedules, key=lambda schedule: (schedule.period, schedule.offset or 0)):
            self._visited.append(_Visited(group.name, schedule, event.name, group.place, figures))
        return part

    def _is_tested(self, component: Component) -> bool:
        return "test" in component.values or component.name in self._inspected

    @staticmethod
    def _maintained(component: Component, kind: Detection | None, is_tested: bool) -> Event:
        """The whole component as an event, with the repair and the `interval` of this kind of part."""
        whole = component.whole
        if kind is Detection.DETECTED:
            return replace(whole, interval=0)
        if kind is Detection.UNTESTED:
            if "overhaul" not in component.values:
                return replace(whole, repair=0.0, interval=0)
            return replace(whole, interval=0 if whole.repair else 1)
        if kind is Detection.UNDETECTED and not is_tested:
            return replace(whole, repair=0.0)
        if "test" in component.values and not whole.repair and not whole.interval:
            # A test finds a failure, which is the last phase.
            return replace(whole, interval=int(component.values.get("phases", 1)))
        return whole

    def _add_event(self, event: Event, figures: frozenset[FigureKey]) -> None:
        if part := event.part:
            for taken in (name for name in (part.name, part.whole) if name != part.owner and name in self._defined):
                message = f'"{taken}" is the name of a part of "{part.owner}", and of another element too'
                raise InputError.at(event.place, message, "rename that element")
        self.elements.append(event)
        self._derive(event.name, figures)

    def _derive(self, name: str, figures: Iterable[FigureKey]) -> None:
        if self._log:
            self._log.derive(name, figures)

    def inspections(self, others: Sequence[Element]) -> Iterator[Inspection]:
        """The written inspections, which now list parts, and an inspection for each schedule of each component.

        Events that bear on a dynamic element share one inspection for each schedule, as some such elements can be
        maintained only as a whole. `others` has the rest of the model's elements.
        """
        yield from map(self._listing_parts, self._written)
        coupled = _bearing_on_dynamics([*others, *self.elements]) if self._visited else set()
        plans: dict[tuple[str, float, float | None], list[_Visited]] = {}
        for visited in self._visited:
            kind, period, offset = visited.schedule
            title = f"{visited.owner} ({kind})"
            if visited.event in coupled:
                title = f"test every {number_text(period)}" + (f" from {number_text(offset)}" if offset else "")
            plans.setdefault((title, period, offset), []).append(visited)
        taken = {*self._defined, *(element.name for element in self.elements)}
        for (title, period, offset), listed in plans.items():
            taken.add(name := fresh_name(title, taken))
            self._derive(name, (key for visited in listed for key in visited.figures))
            inputs = tuple(dict.fromkeys(visited.event for visited in listed))
            yield Inspection(name, inputs, period, place=listed[0].place, offset=offset)

    def _listing_parts(self, inspection: Inspection) -> Inspection:
        """A written inspection, with the parts that a test finds in place of each split component."""
        if self._inspected_parts.keys().isdisjoint(inspection.inputs):
            return inspection
        places = {
            part: place
            for name, place in zip(inspection.inputs, inspection.input_places, strict=True)
            for part in self._inspected_parts.get(name) or [name]
        }
        return replace(inspection, inputs=tuple(places), input_places=tuple(places.values()))


def _product(first: Decimal, second: Decimal) -> Decimal:
    return calculate("mul", [first, second])


def _complement(share: Decimal) -> Decimal:
    return calculate("sub", [_ONE, share])


def _shares(component: Component, *, by_detection: bool = False) -> dict[Detection | None, Decimal]:
    """The share of each kind of part in a component, before any is moved to a common cause."""
    if not component.has_coverage and not by_detection:
        return {None: _ONE}
    detected, found = exact(component.values.get("dc", 0)), exact(component.values.get("ptc", 1))
    return {
        Detection.UNDETECTED: _product(_complement(detected), found),
        Detection.DETECTED: detected,
        Detection.UNTESTED: _product(_complement(detected), _complement(found)),
    }


def _size(component: Component) -> Decimal:
    """The figure that is shared out among the parts: the component's rate, or its constant probability."""
    law = component.whole.distribution
    assert isinstance(law, Exponential | Constant), "other distributions are refused before they are split"
    return exact(law.rate if isinstance(law, Exponential) else law.probability)


def _resized(whole: Event, size: Decimal) -> Distribution:
    """The distribution of an event, with another rate or probability."""
    try:
        return Constant(rounded(size)) if isinstance(whole.distribution, Constant) else Exponential(rounded(size))
    except BadFigure as problem:
        raise InputError.at(whole.place, f'for a part of "{whole.name}", {problem.message}', problem.hint) from None


def _schedule(component: Component, kind: Detection | None) -> _Schedule | None:
    """The visits that find this kind of part, or None if there are none."""
    values = component.values
    if kind is Detection.UNTESTED:
        return _Schedule("overhaul", values["overhaul"]) if "overhaul" in values else None
    if kind is Detection.DETECTED or "test" not in values:
        return None
    # A test at time 0 finds nothing, so the first that counts is after one period.
    offset = values.get("offset", 0.0)
    return _Schedule("test", values["test"], None if offset in (0, values["test"]) else offset)


def _bearing_on_dynamics(elements: Sequence[Element]) -> set[str]:
    """The names below a dynamic gate, a PDEP or a restriction, and below the triggers that can fail any of those."""
    causes: dict[str, list[str]] = {}
    roots: list[str] = []
    for element in elements:
        if isinstance(element, Gate):
            causes.setdefault(element.name, []).extend(element.inputs)
            roots += [] if element.kind.is_boolean else [element.name]
        elif isinstance(element, Dependency):
            for dependent in element.dependents:
                causes.setdefault(dependent, []).append(element.trigger)
            roots += element.inputs if element.has_draw else ()
        elif isinstance(element, Restriction):
            roots += element.inputs
    return reachable(roots, lambda name: causes.get(name, ()))


def with_common_dormancy(tree: Tree) -> Tree:
    """The tree in which each common part is as active as the most active member of its group.

    The part is below every member, so it wakes with the first of them. Until then it has the highest `dorm` among them,
    which is known only once the spare gates have given their defaults. A member of no unit is never dormant.
    """
    parts = [(event, event.part) for event in tree.events.values() if event.part]
    if not tree.spare_gates or not parts:
        return tree
    in_units = tree.unit(name for gate in tree.spare_gates for name in gate.inputs)
    own_dorm = {part.owner: event.dorm for event, part in parts if not part.is_common}
    events = dict(tree.events)
    for event, part in parts:
        if part.is_common:
            dorms = (own_dorm.get(name, event.dorm) if name in in_units else 1.0 for name in part.components)
            events[event.name] = replace(event, dorm=max(dorms), dorm_written=True)
    return replace(tree, events=events)
