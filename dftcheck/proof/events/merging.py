"""Events that act only through their OR, as one event with the sum of their rates."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

from dftcheck.model.distributions import Constant, Exponential, PeriodicTest, constant_rate
from dftcheck.model.elements import Dependency, Event, Gate, GateKind, Inspection, Restriction
from dftcheck.model.meaning import extensions_of
from dftcheck.model.tree import FaultModel
from dftcheck.proof.trees.tolerance import NEARLY_CERTAIN, complement, depends_on_complements
from dftcheck.runtime.errors import InternalFault

_Model = TypeVar("_Model", bound=FaultModel)
_Linking = TypeVar("_Linking", Gate, Dependency, Restriction, Inspection)

# How far 1 − p of a merged event may be from the exact value: one unit in the 12th digit, at most.
_COMPLEMENT_TOLERANCE = 1e-11


def or_classes(tree: FaultModel, *, with_tested: bool = False) -> list[list[str]]:
    """The largest groups of events that can be merged: exponential ones, or those with a `prob`.

    An element is observed if anything but an OR gate reads it. The events of a group are not observed, and lead
    through ORs to the very same observed elements. So they wake and are blocked together, and the first to fail counts.
    With `with_tested`, exponential events that the same visits renew at once form groups too.
    """
    observed = {*tree.tops.values(), *tree.restrictions_on, *(dependency.trigger for dependency in tree.dependencies)}
    observed.update(name for gate in tree.gates.values() if gate.connective is not GateKind.OR for name in gate.inputs)
    seen_at: dict[str, frozenset[str]] = {}
    for name in reversed(tree.bottom_up):
        above = [frozenset([name])] if name in observed else [seen_at[parent] for parent in tree.parents[name]]
        seen_at[name] = above[0] if len(above) == 1 else frozenset[str]().union(*above)
    groups: dict[Hashable, list[str]] = {}
    for name, event in tree.events.items():
        # Two repaired events in series are not one, nor is the sum of two uncertain rates one deviate.
        visits = _renewing_visits(tree, event) if with_tested else None
        is_plain = (visits or name not in tree.maintained) and event.uncertainty is None and not extensions_of(event)
        if is_plain and seen_at[name] and (event.chance or failure_rate(event)):
            groups.setdefault((seen_at[name], event.onset, visits), []).append(name)
    return [names for names in groups.values() if len(names) > 1]


def failure_rate(event: Event) -> float | None:
    """The constant rate at which an event fails, whether it is exponential or periodically tested; or else None."""
    law = event.distribution
    return law.rate if isinstance(law, PeriodicTest) else constant_rate(law)


def _renewing_visits(tree: FaultModel, event: Event) -> Hashable:
    """A key for the visits that renew an exponential event at once. It is None if anything else maintains the event."""
    law = event.distribution
    if isinstance(law, PeriodicTest):
        is_simple = law == PeriodicTest(law.rate, law.period, law.first_test) and event.name not in tree.inspections_of
        return (law.period, law.first_test) if is_simple and not event.repair else None
    if event.repair or event.interval != 1 or not constant_rate(law):
        return None
    return frozenset(map(_visit_times, tree.inspections_of.get(event.name, ()))) or None


def _visit_times(inspection: Inspection) -> Hashable:
    """A key that two inspections share only if they always visit together. Random visits are each their own."""
    if inspection.period is None:
        return inspection.name
    return inspection.period, inspection.offset or inspection.period


def chance_that_all_work(events: Iterable[Event]) -> Fraction:
    """∏(1 − p) over these `prob` events, exactly."""
    return math.prod((complement(event.chance or 0.0) for event in events), start=Fraction(1))


def loses_complement(events: Sequence[Event]) -> bool:
    """Whether merging these events gives a probability so near to 1 that a float cannot hold its 1 − p.

    Four events of 0.99999 all work with probability 1e-20, but as one event they would have `prob=1`.
    """
    if not events[0].chance:
        return False
    merged = summed(events).distribution
    assert isinstance(merged, Constant)
    if merged.probability <= NEARLY_CERTAIN:
        return False
    exact = chance_that_all_work(events)
    return abs(complement(merged.probability) - exact) > exact * Fraction(_COMPLEMENT_TOLERANCE)


def summed(events: Sequence[Event]) -> Event:
    """One event for the first failure among these: it has the first one's name, and their combined figures."""
    if events[0].chance:
        chance = -math.expm1(math.fsum(math.log1p(-(event.chance or 0)) for event in events))
        if chance > NEARLY_CERTAIN:  # here even the last bit shows in 1 − p
            chance = float(1 - chance_that_all_work(events))
        return replace(events[0], distribution=Constant(chance))
    rates = [failure_rate(event) or 0 for event in events]
    dormant = math.fsum(rate * event.dorm for rate, event in zip(rates, events, strict=True))
    dorm = events[0].dorm if all(event.dorm == events[0].dorm for event in events) else dormant / math.fsum(rates)
    law, rate = events[0].distribution, math.fsum(rates)
    total = replace(law, rate=rate) if isinstance(law, PeriodicTest) else Exponential(rate)
    return replace(events[0], distribution=total, dorm=dorm)


def with_merged(tree: _Model, groups: Iterable[Sequence[str]]) -> _Model:
    """The model in which the first event of each group has the figures of the whole group.

    The other events of a group never fail. They stay in the model, since names decide which spare gate claims first.
    """
    groups = [group for group in groups if len(group) > 1]
    if not groups:
        return tree
    home = {name: index for index, names in enumerate(or_classes(tree, with_tested=True)) for name in names}
    events = dict(tree.events)
    for first, *others in groups:
        if first not in home or any(home.pop(name, None) != home[first] for name in others):
            raise InternalFault(f'the events to be merged with "{first}" do not act only through their OR')
        del home[first]
        members = [tree.events[name] for name in (first, *others)]
        if loses_complement(members) and depends_on_complements(tree):
            raise InternalFault(f'merging events with "{first}" would round away the probability that they all work')
        events[first] = summed(members)
        events |= {name: replace(tree.events[name], distribution=Constant(0)) for name in others}
    return replace(tree, events=events)


def tidily_merged(tree: _Model, groups: Iterable[Sequence[str]]) -> tuple[_Model, Mapping[str, str]]:
    """The model as from `with_merged`, but without the other events of each group, or any OR left with one input.

    That may change which spare gate claims first. Also returns, for a group's first event, the highest gate that it
    replaces.
    """
    groups = [group for group in groups if len(group) > 1]
    tree = with_merged(tree, groups)
    stand_in = {name: group[0] for group in groups for name in group}
    gates, titles = dict(tree.gates), {}
    for gate in (tree.gates[name] for name in tree.bottom_up if name in tree.gates) if groups else ():
        inputs = tuple(stand_in.get(name, name) for name in gate.inputs)
        if gate.connective is GateKind.OR and not stand_in.keys().isdisjoint(gate.inputs):
            inputs = tuple(dict.fromkeys(inputs))
            if len(inputs) == 1 and gate.name not in tree.dependencies_on:
                stand_in[gate.name], titles[inputs[0]] = inputs[0], gates.pop(gate.name).name
                continue
        if inputs != gate.inputs:
            gates[gate.name] = replace(gate, inputs=inputs, input_places=())
    events = {name: event for name, event in tree.events.items() if stand_in.get(name, name) == name}
    # The first event of a group stands for the others in an inspection too.
    merged_away = tree.events.keys() - events.keys()
    visits = (replace(own, inputs=tuple(n for n in own.inputs if n not in merged_away)) for own in tree.inspections)
    inspections = tuple(own for own in visits if own.inputs) if groups else tree.inspections
    return renamed(replace(tree, events=events, gates=gates, inspections=inspections), stand_in), titles


def renamed(tree: _Model, names: Mapping[str, str]) -> _Model:
    """The model with the elements in `names`, and all mentions of them, given their new names."""
    if not names:
        return tree

    def new(name: str) -> str:
        return names.get(name, name)

    def relinked(element: _Linking) -> _Linking:
        return replace(element, name=new(element.name), inputs=tuple(map(new, element.inputs)))

    return replace(
        tree.with_top_elements_replaced(names),
        events={new(name): replace(event, name=new(name)) for name, event in tree.events.items()},
        gates={new(name): relinked(gate) for name, gate in tree.gates.items()},
        dependencies=tuple(map(relinked, tree.dependencies)),
        restrictions=tuple(map(relinked, tree.restrictions)),
        inspections=tuple(map(relinked, tree.inspections)),
    )
