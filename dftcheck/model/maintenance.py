"""Repair and inspection: what has no effect, and what tools disagree about and is therefore refused."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from dftcheck.model.distributions import AT_TIME_ZERO, Exponential, Onset, may_recover
from dftcheck.model.elements import Dependency, Event, Gate, Restriction
from dftcheck.model.graphs import cycle_through, is_cyclic, joined_groups, postorder, reachable
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.runtime.errors import Diagnostic


class DynamicPart(NamedTuple):
    """Dynamic gates, PDEPs and restrictions that share events, with the non-constant events that bear on them."""

    elements: list[Gate | Dependency | Restriction]
    events: list[str]


def quoted_names(names: Sequence[str], most: int = 5) -> str:
    """Names for a message: the first few in quotes, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(f'"{name}"' for name in names[:most]) + more


def dynamic_parts(tree: FaultModel) -> list[DynamicPart]:
    """The independent dynamic parts of a tree.

    A part has no maintenance, or is renewed as a whole by one inspection, or is one of `repaired_parts`.
    """
    gates = (gate for gate in tree.gates.values() if not gate.kind.is_boolean)
    elements: list[Gate | Dependency | Restriction] = [*gates, *tree.draws.values(), *tree.restrictions]
    by_name = {element.name: element for element in elements}
    constants = set(tree.with_onset(Onset.NEVER, Onset.ALWAYS))

    def sources(name: str) -> list[str]:
        names = tree.causes[name] if name in tree.causes else by_name[name].inputs
        if name in tree.gates and tree.gates[name].kind.is_spare:
            return list(names)  # gates compete even for a spare that never fails
        return [source for source in names if source not in constants or source in tree.dependencies_on]

    groups = joined_groups([name, *sources(name)] for name in postorder(by_name, sources))
    return [
        DynamicPart(
            [by_name[name] for name in group if name in by_name],
            sorted(name for name in group if name in tree.events and name not in constants),
        )
        for group in groups
    ]


def repaired_parts(tree: FaultModel) -> list[DynamicPart]:
    """The dynamic parts whose events are repaired or inspected one by one, and not renewed as a whole.

    Their gates can work again while they remember some of the past, so no method for failure times holds for them.
    """
    if not tree.maintained or tree.is_boolean:
        return []
    maintained = (part for part in dynamic_parts(tree) if not tree.maintained.isdisjoint(part.events))
    return [part for part in maintained if _obstacles_to_joint_renewal(tree, part.events)]


def members_of(tree: FaultModel, part: DynamicPart) -> set[str]:
    """The gates and events of a dynamic part: its own gates, and all that can fail them or the inputs of its rules."""
    gates = (element.name for element in part.elements if element.name in tree.gates)
    inputs = (name for element in part.elements for name in element.inputs)
    return reachable([*gates, *inputs], tree.causes.__getitem__)


def repaired_members(tree: FaultModel) -> frozenset[str]:
    """The gates and events of all `repaired_parts`."""
    return frozenset(name for part in repaired_parts(tree) for name in members_of(tree, part))


def separate_repair_in_words(tree: FaultModel) -> str:
    """A phrase that names the first repaired part, for a method that refuses it. It is empty if there is none."""
    for part in repaired_parts(tree):
        event = next(name for name in part.events if name in tree.maintained)
        return f'the separate maintenance of "{event}" under {_in_words(part.elements[0])}'
    return ""


def without_separate_repair(tree: Tree) -> Tree:
    """The tree in which the events of repaired parts have no maintenance. It is the same until the first repair."""
    names = repaired_members(tree) & tree.maintained
    unmaintained = {name: replace(tree.events[name], repair=0.0, interval=0) for name in names}
    return replace(tree, events={**tree.events, **unmaintained}) if names else tree


def _in_words(element: Gate | Dependency | Restriction) -> str:
    """An element's kind and name, for a message."""
    return f'the {"pdep" if isinstance(element, Dependency) else element.kind.value} "{element.name}"'


def maintenance_refusals(tree: Tree) -> Iterator[Diagnostic]:
    """An error for each repair or inspection to which the semantics gives no meaning."""
    if not tree.maintained:
        return
    for name, event in tree.events.items():
        has_no_lifetime = event.onset in AT_TIME_ZERO or may_recover(event.distribution)
        if has_no_lifetime and (event.repair or name in tree.inspections_of):
            message = f'"{name}" cannot be repaired or inspected, as its probability is {event.distribution.title}'
            hint = "give it a lambda, or remove its repair and interval; either describes another system"
            yield Diagnostic(message, event.place, hint)
    for part in repaired_parts(tree):
        yield from islice(_separate_repair_refusals(tree, part), 1)


def _separate_repair_refusals(tree: Tree, part: DynamicPart) -> Iterator[Diagnostic]:
    """An error for each thing in a part that has no meaning if its events are maintained one by one."""
    obstacles = quoted_names(_obstacles_to_joint_renewal(tree, part.events))
    for element in part.elements:
        if not isinstance(element, Gate):
            message = f"{_in_words(element)} can be maintained only as a whole, which is prevented by {obstacles}"
            hint = (
                f"tools disagree on what it does under separate repair. One inspection of {quoted_names(part.events)},"
                " each with interval=1 and no repair, is accepted, but that is another system and may look far safer"
            )
            yield Diagnostic(message, element.place, hint)
    for event in map(tree.events.__getitem__, part.events):
        if may_recover(event.distribution):
            message = f'"{event.name}" is {event.distribution.title}, which {_in_words(part.elements[0])} cannot read'
            yield Diagnostic(message, event.place, "under a dynamic gate, state maintenance by repair and inspections")
    sharing = [gate for gate in part.elements if len(tree.rivals.get(gate.name, ())) > 1]
    loops = (stratum for stratum in tree.strata if is_cyclic(stratum, tree.causes.__getitem__)) if sharing else ()
    in_loops = {name for loop in loops for name in loop}
    by_primary: dict[str, str] = {}
    for gate in sharing:
        if (other := by_primary.setdefault(gate.inputs[0], gate.name)) != gate.name:
            message = f'"{other}" and "{gate.name}" have one primary, and nothing says which gets it after a repair'
            yield Diagnostic(message, gate.place, "under separate repair, each spare gate needs a primary of its own")
        if gate.name in in_loops:
            loop = " → ".join(cycle_through(gate.name, tree.effects.__getitem__))
            message = f"{_in_words(gate)} shares a spare and can fail one, so its state after a repair is not defined"
            yield Diagnostic(message, gate.place, f"the loop is {loop}")


def _obstacles_to_joint_renewal(tree: FaultModel, events: Sequence[str]) -> list[str]:
    """The events that prevent all of these from being renewed by the one inspection that lists the most of them."""
    listed = Counter(inspection.name for name in events for inspection in tree.inspections_of.get(name, ()))
    if not listed:
        return [name for name in events if name in tree.maintained]
    common = [listed.most_common(1)[0][0]]
    return [
        name
        for name in events
        if [inspection.name for inspection in tree.inspections_of.get(name, ())] != common
        or tree.events[name].interval != 1
        or tree.events[name].repair
    ]


def with_maintenance_settled(tree: Tree) -> Tree:
    """The tree with its warnings about maintenance.

    An event whose `interval` is beyond its last phase becomes unmaintained.
    """
    if not tree.inspections and not any(event.repair or event.interval for event in tree.events.values()):
        return tree
    never_visited = [name for name in tree.inspections_of if tree.events[name].interval > _phases(tree.events[name])]
    warnings = [*tree.warnings, *_idle_maintenance(tree, never_visited), *_dependents_under_repair(tree)]
    idle = {name: replace(tree.events[name], interval=0, repair=0.0) for name in never_visited}
    return replace(tree, events={**tree.events, **idle}, warnings=tuple(warnings))


def _phases(event: Event) -> int:
    return event.distribution.phases if isinstance(event.distribution, Exponential) else 1


def _idle_maintenance(tree: Tree, never_visited: Collection[str]) -> Iterator[Diagnostic]:
    """A warning for each inspection and `interval` that has no effect."""
    for inspection in tree.inspections:
        listed = (name for name in dict.fromkeys(inspection.inputs) if name in tree.events)
        if unaffected := [name for name in listed if name not in tree.inspections_of]:
            message = f'the inspection "{inspection.name}" has no effect on {quoted_names(unaffected)}'
            hint = "a visit acts only on events with an interval or a repair; add interval=1"
            yield Diagnostic(message, inspection.place, hint, "idle-maintenance")
        elif not any(name in tree.events for name in inspection.inputs):
            message = f'the inspection "{inspection.name}" lists no event, so it has no effect'
            yield Diagnostic(message, inspection.place, "gates are passed over; list their events", "idle-maintenance")
    if unlisted := [name for name, event in tree.events.items() if event.interval and name not in tree.inspections_of]:
        message = f"interval has no effect on {quoted_names(unlisted)}, which no inspection lists"
        hint = 'add an inspection, as in "Test" insp8760 "A" "B";'
        yield Diagnostic(message, tree.events[unlisted[0]].place, hint, "idle-maintenance")
    for name in never_visited:
        event = tree.events[name]
        message = f'no visit acts on "{name}", as interval={event.interval} is beyond its last phase, {_phases(event)}'
        yield Diagnostic(message, event.place, "interval counts phases, not time; try interval=1", "idle-maintenance")


def _dependents_under_repair(tree: Tree) -> Iterator[Diagnostic]:
    """A warning for each dependency among maintained events that other tools would read differently."""
    for dependency in tree.dependencies:
        events = sorted(reachable(dependency.inputs, tree.causes.__getitem__) & tree.events.keys())
        events = [name for name in events if tree.events[name].onset is not Onset.NEVER]
        # Where all are renewed together, the two readings agree.
        if (
            dependency.probability
            and tree.maintained.intersection(events)
            and _obstacles_to_joint_renewal(tree, events)
        ):
            message = f'the dependents of "{dependency.name}" are failed for as long as "{dependency.trigger}" is'
            hint = "DFTCalc fails them once and repairs them separately, so its results will differ"
            yield Diagnostic(message, dependency.place, hint, "dependent-under-repair")
