"""Warnings where Storm would answer differently. The readers give those that need no look at the whole tree."""

from collections.abc import Iterator
from typing import NamedTuple

from dftcheck.checks.storm.races import possible_races
from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Event, Gate
from dftcheck.model.graphs import joined_groups, reachable
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import Diagnostic
from dftcheck.structure.influence import Scope, bearing_on_top

# How far the search for a timing goes, in steps times elements.
QUICK_EFFORT = 500_000
THOROUGH_EFFORT = 10_000_000


class _Construct(NamedTuple):
    """Something that Storm reads differently, wherever it stands."""

    element: Event | Gate
    rule: str
    in_storm: str
    here: str


def storm_warnings(tree: Tree, effort: int = QUICK_EFFORT) -> list[Diagnostic]:
    """Return a warning for each place where Storm would, or might, answer differently.

    `effort` bounds the search for an order of failures that shows a difference. No search is made unless the tree's
    structure allows one.
    """
    if tree.recovers:  # Storm has no answer to differ with
        return []
    warnings = _construct_warnings(tree)
    has_order = tree.restrictions or not all(gate.kind.is_static for gate in tree.gates.values())
    if has_order and (races := possible_races(tree)):
        from dftcheck.checks.storm.race_warnings import race_warnings  # few trees need the stepper and its search

        warnings += race_warnings(tree, races, effort)
    return warnings


def _construct_warnings(tree: Tree) -> list[Diagnostic]:
    """Warn of each construct that Storm reads differently and that bears on the top."""
    constructs = [
        *_erlang_events(tree),
        *_half_active_spares(tree),
        *_spares_that_can_be_disarmed(tree),
        *_units_that_a_sibling_disarms(tree),
        *_spares_outside_the_top(tree),
    ]
    if not constructs:
        return []

    relevant = bearing_on_top(tree, Scope.STATEMENTS)
    return [
        Diagnostic(f"Storm may answer differently: {in_storm}", element.place, here, rule)
        for element, rule, in_storm, here in constructs
        if element.name in relevant
    ]


def _erlang_events(tree: Tree) -> Iterator[_Construct]:
    """Find Erlang events that are dependents or dormant. Storm applies both only to the last phase."""
    for name, event in tree.events.items():
        if not event.has_phases:
            continue
        if name in tree.dependencies_on:
            in_storm = f'it lets a dependency fail "{name}" only in its last phase'
            here = "here the event fails at once; an OR gate over it and the trigger means that in both"
            yield _Construct(event, "storm-erlang", in_storm, here)
        elif name in tree.slowed:
            in_storm = f'it applies the dorm of "{name}" only to the last phase'
            yield _Construct(event, "storm-erlang", in_storm, "here dorm scales every phase")


def _half_active_spares(tree: Tree) -> Iterator[_Construct]:
    """Find spare units that share an element with the active part of the tree. Storm activates them whole."""
    units = dict.fromkeys(name for gate in tree.spare_gates for name in gate.inputs if name in tree.gates)
    outside = tree.unit([tree.top]) if units else set()
    if outside.isdisjoint(tree.unit(units)):
        return
    # Storm takes units that overlap as one.
    for group in joined_groups(sorted(tree.unit([name])) for name in units):
        shared = outside.intersection(group)
        for name in sorted(units.keys() & group) if shared else ():
            if slowed := tree.below([name]) & tree.slowed:
                in_storm = f'it wakes all of "{name}" at the start, as "{min(shared)}" links it to the rest of the tree'
                here = f'here "{min(slowed)}" stays dormant until "{name}" is in use'
                yield _Construct(tree.gates[name], "storm-spare-unit", in_storm, here)


def _units_that_a_sibling_disarms(tree: Tree) -> Iterator[_Construct]:
    """Find PAND and POR gates under a spare gate that share an element with another of its inputs."""
    for gate in tree.spare_gates:
        units = (tree.gates[name] for name in gate.inputs if name in tree.gates)
        for unit in (unit for unit in units if not unit.kind.is_monotone):
            check_time()
            parts = tree.below([unit.name])
            # Most units share nothing, which saves a walk over all their siblings.
            if all(len(tree.parents[part]) == 1 for part in parts):
                continue
            if shared := parts & tree.below(set(gate.inputs) - {unit.name}):
                in_storm = f'"{gate.name}" lets go of "{unit.name}" if "{min(shared)}" leaves it unable to fail'
                yield _Construct(unit, "storm-spare-unit", in_storm, "here a spare gate holds on to what works")


def _spares_that_can_be_disarmed(tree: Tree) -> Iterator[_Construct]:
    """Find spares with a PAND or POR that can be disarmed before they are claimed. Storm skips such a spare."""
    waiting = dict.fromkeys(name for gate in tree.spare_gates for name in gate.inputs[1:-1] if name in tree.gates)
    exposed: set[str] = set()
    disarmable: set[str] = set()
    for name in tree.bottom_up if waiting else ():
        gate, inputs = tree.gates.get(name), tree.inputs_of(name)
        if _can_fail_unclaimed(tree, name) or not exposed.isdisjoint(inputs):
            exposed.add(name)
            if (gate and not gate.kind.is_monotone) or not disarmable.isdisjoint(inputs):
                disarmable.add(name)
    for name in filter(disarmable.__contains__, waiting):
        in_storm = f'it passes over the spare "{name}" once the order of failures has left it unable to fail'
        yield _Construct(tree.gates[name], "storm-spare-unit", in_storm, "here any spare that works is claimed")


def _spares_outside_the_top(tree: Tree) -> Iterator[_Construct]:
    """Find events with a dormancy under a gate that has spares and is not below the top.

    Storm takes such a gate into any spare unit that it touches, and may never activate it.
    """
    outside = tree.gates.keys() - tree.below([tree.top]) if tree.spare_gates else set()
    above_spares = reachable(tree.below(tree.rivals), tree.parents.__getitem__) if outside else set()
    for name in sorted(tree.below(outside & above_spares)):
        event = tree.events.get(name)
        if event and event.onset is Onset.TIMED and event.dorm != 1:
            in_storm = f'it may leave "{name}" dormant, as it is under a gate with spares that is not below the top'
            yield _Construct(event, "storm-spare-unit", in_storm, "here such a gate is active, and wakes what it holds")


def _can_fail_unclaimed(tree: Tree, name: str) -> bool:
    """Whether the element can fail by itself, or through a dependency, before a spare gate has claimed it."""
    event = tree.events.get(name)
    if name in tree.dependencies_on or event is None:
        return name in tree.dependencies_on
    return event.onset is not Onset.TIMED or event.dorm != 0 or name not in tree.dormant_at_start
