"""Edits that split a component in another way: an attribute such as `dc` or `test` comes or goes, or a group's member.

Such an edit replaces parts, gates and inspections that the user never wrote. Reports speak of the attribute instead.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from dftcheck.diff.footprints import Footprint, Touched
from dftcheck.diff.results import Edit, EditKind
from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Constant, constant_rate
from dftcheck.model.elements import Event
from dftcheck.model.graphs import joined_groups
from dftcheck.model.tree import FaultModel


class _Owner(NamedTuple):
    """A component or a common-cause group, in one version."""

    # Its own parts, or the event itself if it is not split.
    events: Sequence[Event]
    # The parts that a component has in common with others.
    common: Sequence[Event]

    @property
    def members(self) -> tuple[str, ...]:
        """The members of a group. A component has none."""
        part = self.events[0].part
        return part.components if part and part.is_common else ()

    @property
    def shape(self) -> object:
        """What decides which elements are derived from a component. No name of a group is in it."""
        parts = (event.part for event in (*self.events, *self.common) if event.part)
        kinds = {(part.detection, frozenset(part.components)) for part in parts}
        return kinds, {key for event in (*self.events[:1], *self.common) for key, _ in event.attributes}

    @property
    def figures(self) -> dict[str, str] | None:
        """The attributes as text, in hours, or None for a component without a constant rate or probability."""
        first = self.events[0]
        values = dict(first.attributes)
        if not self.members:
            laws = [event.distribution for event in (*self.events, *self.common)]
            if isinstance(first.distribution, Constant):
                values["prob"] = math.fsum(law.probability for law in laws if isinstance(law, Constant))
            elif constant_rate(first.distribution) is None:
                return None
            else:
                values["lambda"] = math.fsum(constant_rate(law) or 0.0 for law in laws)
            values["dorm"] = first.dorm
            if "mttr" not in values and (repair := max(event.repair for event in self.events)):
                values["repair"] = repair
        return {key: f"{value:.12g}" for key, value in values.items()}


@dataclass(frozen=True, eq=False)
class Restatement:
    """Components that are split in another way in the new version, together with the groups that link them."""

    edit: Edit
    components: frozenset[str]
    # The events that stand for them in each version.
    old_events: frozenset[str]
    new_events: frozenset[str]


def _owners(model: FaultModel) -> dict[str, _Owner]:
    """Each component and each common-cause group of a model, by name. A plain event counts as a component."""
    own: dict[str, list[Event]] = {}
    common: dict[str, list[Event]] = {}
    for name, event in model.events.items():
        own.setdefault(event.part.owner if event.part else name, []).append(event)
        for member in event.part.components if event.part and event.part.is_common else ():
            common.setdefault(member, []).append(event)
    return {name: _Owner(events, common.get(name, ())) for name, events in own.items()}


def restatements(old: FaultModel, new: FaultModel) -> list[Restatement]:
    """The restatements between two versions.

    It leaves out those that it cannot describe in full: where a member is in only one version, has no constant rate or
    probability, or is listed by an inspection that the user wrote.
    """
    if not any(event.attributes for model in (old, new) for event in model.events.values()):
        return []
    before, after = _owners(old), _owners(new)
    written = (visits for model in (old, new) for visits in model.inspections if visits.input_places)
    inspected = {name for visits in written for name in visits.inputs}
    found = []
    for names in joined_groups([name, *owner.members] for owners in (before, after) for name, owner in owners.items()):
        ours, theirs = ({name: owners[name] for name in names if name in owners} for owners in (before, after))
        components = set(names) - {name for side in (ours, theirs) for name, owner in side.items() if owner.members}
        if not components or not all(name in ours and name in theirs for name in components):
            continue
        if all(ours[name].shape == theirs[name].shape for name in components):
            continue
        old_events, new_events = (
            frozenset(event.name for owner in side.values() for event in owner.events) for side in (ours, theirs)
        )
        is_described = all(owner.figures is not None for side in (ours, theirs) for owner in side.values())
        is_edited = _meaning(old, old_events) != _meaning(new, new_events)
        if is_described and is_edited and inspected.isdisjoint(old_events | new_events):
            footprint = Footprint(Touched(old_events | components), Touched(new_events | components))
            if edit := _edit(ours, theirs, new):
                found.append(
                    Restatement(replace(edit, footprint=footprint), frozenset(components), old_events, new_events)
                )
    return found


def _meaning(model: FaultModel, events: Collection[str]) -> object:
    """A key for these events and their visits, which is equal in two versions if nothing about them has changed."""
    visits = {(name, own.period, own.offset) for name in events for own in model.inspections_of.get(name, ())}
    return {model.events[name] for name in events}, visits


def _edit(before: Mapping[str, _Owner], after: Mapping[str, _Owner], new: FaultModel) -> Edit | None:
    """Describe all changes of these components and groups as one edit, on the line of the first that changed."""
    owners_by_words: dict[str, list[str]] = {}
    for name, owner in sorted({**before, **after}.items(), key=lambda entry: (not entry[1].members, entry[0])):
        if name in before and name in after:
            words = ", ".join(_differences(before[name], after[name]))
        else:
            words = f"ccf of {' '.join(owner.members)} {'added' if name in after else 'removed'}"
        if words:
            owners_by_words.setdefault(words, []).append(name)
    if not owners_by_words:
        return None
    element = next(iter(owners_by_words.values()))[0]
    ours, theirs = before.get(element), after.get(element)
    old_place, new_place = (owner.events[0].place if owner else None for owner in (ours, theirs))
    place = new_place or old_place
    return Edit(
        element,
        EditKind.DEPENDENCY if {**before, **after}[element].members else EditKind.MAINTENANCE,
        _statement(ours),
        _statement(theirs),
        "; ".join(f"{', '.join(names)}: {words}" for words, names in owners_by_words.items()),
        new_place.line if new_place else None,
        old_place.line if old_place else None,
        file=place.source.path if place and place.source.path != new.source.path else "",
    )


def _differences(before: _Owner, after: _Owner) -> Iterator[str]:
    """What differs between two versions of a component or a group, in words."""
    yield from (f"member {name} added" for name in after.members if name not in before.members)
    yield from (f"member {name} removed" for name in before.members if name not in after.members)
    ours, theirs = before.figures or {}, after.figures or {}
    for key in {**ours, **theirs}:
        if key not in ours:
            yield f"{key}={theirs[key]} added"
        elif key not in theirs:
            yield f"{key}={ours[key]} removed"
        elif ours[key] != theirs[key]:
            yield f"{key} {ours[key]} → {theirs[key]}"


def _statement(owner: _Owner | None) -> str | None:
    """The attributes and members of a component or a group, as Galileo has them."""
    if owner is None:
        return None
    return " ".join([*(f"{key}={value}" for key, value in (owner.figures or {}).items()), *owner.members])


def with_restatements(old: FaultModel, new: FaultModel, chosen: Collection[Restatement]) -> FaultModel:
    """The old version, in which the chosen components and groups are as in the new, with their tests."""
    gone = {name for each in chosen for name in (*each.old_events, *each.components)}
    come = {name for each in chosen for name in (*each.new_events, *each.components)}
    events = {name: event for name, event in old.events.items() if name not in gone}
    events |= {name: event for name, event in new.events.items() if name in come}
    gates = {name: gate for name, gate in old.gates.items() if name not in gone}
    gates |= {name: gate for name, gate in new.gates.items() if name in come}
    inspections = {
        visits.name: replace(visits, inputs=listed)
        for visits in old.inspections
        if (listed := tuple(name for name in visits.inputs if name not in gone))
    }
    for visits in new.inspections:
        if listed := tuple(name for name in visits.inputs if name in come):
            # Events under dynamic gates share one inspection for each schedule.
            shared = inspections.get(visits.name)
            if shared and (shared.period, shared.offset) == (visits.period, visits.offset):
                inspections[shared.name] = replace(shared, inputs=(*shared.inputs, *listed))
            else:
                name = fresh_name(visits.name, inspections)
                inspections[name] = replace(visits, name=name, inputs=listed)
    return replace(old, events=events, gates=gates, inspections=tuple(inspections.values()))
