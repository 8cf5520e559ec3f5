"""Repair and inspection: what has no effect, and what tools disagree about and is therefore refused."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from dftcheck.model.distributions import AT_TIME_ZERO, Exponential, Onset, may_recover
from dftcheck.model.elements import Dependency, Event, Gate, Restriction
from dftcheck.model.graphs import joined_groups, postorder, reachable
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic


class DynamicPart(NamedTuple):
    """Dynamic gates, PDEPs and restrictions that share events, with the non-constant events that bear on them."""

    elements: list[Gate | Dependency | Restriction]
    events: list[str]


def quoted_names(names: Sequence[str], most: int = 5) -> str:
    """Names for a message: the first few in quotes, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(f'"{name}"' for name in names[:most]) + more


def dynamic_parts(tree: Tree) -> list[DynamicPart]:
    """The independent dynamic parts of a tree.

    In a valid tree, either no event of a part is maintained, or one inspection renews all of them at each visit.
    """
    gates = (gate for gate in tree.gates.values() if not gate.kind.is_boolean)
    elements: list[Gate | Dependency | Restriction] = [*gates, *tree.draws.values(), *tree.restrictions]
    by_name = {element.name: element for element in elements}
    constants = set(tree.with_onset(Onset.NEVER, Onset.ALWAYS))

    def sources(name: str) -> list[str]:
        names = tree.causes[name] if name in tree.causes else by_name[name].inputs
        return [source for source in names if source not in constants or source in tree.dependencies_on]

    groups = joined_groups([name, *sources(name)] for name in postorder(by_name, sources))
    return [
        DynamicPart(
            [by_name[name] for name in group if name in by_name],
            sorted(name for name in group if name in tree.events and name not in constants),
        )
        for group in groups
    ]


def maintenance_refusals(tree: Tree) -> Iterator[Diagnostic]:
    """An error for each repair or inspection to which the semantics gives no meaning."""
    if not tree.maintained:
        return
    for name, event in tree.events.items():
        has_no_lifetime = event.onset in AT_TIME_ZERO or may_recover(event.distribution)
        if has_no_lifetime and (event.repair or name in tree.inspections_of):
            message = f'"{name}" cannot be repaired or inspected, as its probability is {event.distribution.title}'
            yield Diagnostic(message, event.place, "give it a lambda, or remove its repair and interval")
    for part in dynamic_parts(tree):
        if tree.maintained.intersection(part.events) and (obstacles := _obstacles_to_joint_renewal(tree, part.events)):
            first = part.elements[0]
            kind = "pdep" if isinstance(first, Dependency) else first.kind.value
            message = f'the {kind} "{first.name}" can be maintained only as a whole'
            message += f", which is prevented by {quoted_names(obstacles)}"
            hint = f"list {quoted_names(part.events)} in one inspection only, each with interval=1 and without repair"
            yield Diagnostic(message, first.place, hint)


def _obstacles_to_joint_renewal(tree: Tree, events: Sequence[str]) -> list[str]:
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
            hint = "DFTCalc fails them once, and repairs them separately; write OR gates to leave no doubt"
            yield Diagnostic(message, dependency.place, hint, "dependent-under-repair")
