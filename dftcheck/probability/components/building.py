"""A tree as static logic over components: single events and dynamic clusters, each with its own behaviour."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import assert_never

from dftcheck.model.distributions import (
    Constant,
    Curve,
    Exponential,
    Glm,
    LogNormal,
    Onset,
    PeriodicTest,
    Unspecified,
    Weibull,
)
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.graphs import joined_groups, postorder, reachable
from dftcheck.model.tree import Tree
from dftcheck.probability.components.behaviours import Behaviour, ClusterLife, Lifetime, Markov, Renewed, TwoStates
from dftcheck.probability.components.cluster_chains import Explorations, Part, check_clusters
from dftcheck.probability.components.event_chains import erlang_chain, periodic_test_chain
from dftcheck.probability.components.non_markovian import Given, Replaced
from dftcheck.probability.markov.schedules import Calendar, Clock, RandomVisits, Schedule, schedule_of
from dftcheck.probability.settings import Optimisations, StateLimit
from dftcheck.runtime.errors import InternalFault, NoAnswer
from dftcheck.semantics.maintenance import renewed_clusters
from dftcheck.structure.clusters import Cluster, decompose
from dftcheck.structure.influence import Names, influence_graph


@dataclass(frozen=True, eq=False)
class Component:
    # In the order of the bits of its outcomes.
    outputs: tuple[str, ...]
    behaviour: Behaviour
    cluster: Cluster | None = None

    @property
    def random_visits(self) -> list[RandomVisits]:
        return sorted(schedule for schedule in self.behaviour.schedules if isinstance(schedule, RandomVisits))


@dataclass(frozen=True, eq=False)
class Equipment:
    """Components are independent, but for the random visits that they share. The top is always a gate."""

    top: str
    gates: Mapping[str, Gate]
    components: Sequence[Component]
    # Whether a visit or a test may fail the output of a component.
    visits_harm: bool

    @property
    def behaviours(self) -> list[Behaviour]:
        return [component.behaviour for component in self.components]

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(schedule for behaviour in self.behaviours for schedule in behaviour.schedules)

    @cached_property
    def _home(self) -> Mapping[str, int]:
        return {name: number for number, component in enumerate(self.components) for name in component.outputs}

    def inputs_of(self, name: str) -> Sequence[str]:
        return self.gates[name].inputs if name in self.gates else ()

    @cached_property
    def is_coherent(self) -> bool:
        """Whether no failure after time 0 can make the top work again."""
        negated = reachable((name for name, gate in self.gates.items() if gate.kind.is_negating), self.inputs_of)
        behaviours = (self.components[self._home[name]].behaviour for name in negated - self.gates.keys())
        return not any(behaviour.pace or behaviour.schedules for behaviour in behaviours)

    @property
    def visits_may_fail_top(self) -> bool:
        return self.visits_harm or not self.is_coherent

    def any_of(self, names: Sequence[str]) -> Equipment:
        """With the OR of these as its top, and only what is below that."""
        below = postorder(names, self.inputs_of)
        numbers = dict.fromkeys(self._home[name] for name in below if name not in self.gates)
        top = Names(self.gates, self._home).after(names[0])
        gates = {name: self.gates[name] for name in below if name in self.gates}
        gates[top] = Gate(top, GateKind.OR, tuple(names))
        return Equipment(top, gates, [self.components[number] for number in numbers], self.visits_harm)

    def in_series(self) -> list[list[str]]:
        """Independent groups of elements. The top is failed just when one of those elements is."""

        def is_or(name: str) -> bool:
            return name in self.gates and self.gates[name].connective is GateKind.OR

        spread = postorder([self.top], lambda name: self.inputs_of(name) if is_or(name) else ())
        ways = dict.fromkeys(name for name in spread if not is_or(name))
        links: list[Sequence[Hashable]] = [[name, *self.inputs_of(name)] for name in postorder(ways, self.inputs_of)]
        links += [[*component.outputs, *component.random_visits] for component in self.components]
        groups = ([name for name in group if isinstance(name, str) and name in ways] for group in joined_groups(links))
        return [group for group in groups if group]

    def twins(self, components: Sequence[Component]) -> list[list[int]]:
        """The places of those that are interchangeable: alike, and read by the same votes."""
        readers: dict[str, list[Hashable]] = {}
        for gate in self.gates.values():
            for name in gate.inputs:
                readers.setdefault(name, []).append(gate.name if gate.kind.is_static else (gate.name, name))
        alike: dict[Hashable, list[int]] = {}
        for place, component in enumerate(components):
            if len(component.outputs) == 1:
                alike.setdefault((component.behaviour, *readers[component.outputs[0]]), []).append(place)
        return [places for places in alike.values() if len(places) > 1]

    @property
    def shape(self) -> Hashable:
        """Equal for two that differ only in their names."""
        numbers = {name: number for number, name in enumerate(postorder([self.top], self.inputs_of))}
        gates = (
            replace(g, name=str(numbers[g.name]), inputs=tuple(str(numbers[n]) for n in g.inputs))
            for g in self.gates.values()
        )
        components = ((c.behaviour, *map(numbers.get, c.outputs)) for c in self.components)
        return frozenset(gates), frozenset(components)


def schedules_of(tree: Tree) -> dict[str, frozenset[Schedule]]:
    """For each inspected event, and each PDEP that draws again at a visit."""
    found = {name: frozenset(map(schedule_of, inspections)) for name, inspections in tree.inspections_of.items()}
    for cluster in renewed_clusters(tree):
        found |= dict.fromkeys(cluster.draws, frozenset([schedule_of(cluster.inspection)]))
    return found


def schedule_of_cluster(cluster: Cluster, schedules: Mapping[str, frozenset[Schedule]]) -> Schedule | None:
    events = cluster.graph.events.values()
    plans = {schedules.get(e.name, frozenset()) for e in events if e.onset not in (Onset.NEVER, Onset.ALWAYS)}
    if len(plans) > 1:
        raise NoAnswer(
            f'the cluster of "{cluster.name}" has parts that are maintained apart, but share a constant event;'
            " give each part a constant event of its own"
        )
    return next((schedule for plan in plans for schedule in plan), None)


class Workshop:
    """Makes the components of one tree. Those that are alike share one behaviour."""

    def __init__(self, tree: Tree, limit: StateLimit, optimisations: Optimisations, cut_off: int | None) -> None:
        """A renewed cluster rarely gets far from new. With `cut_off`, only so many of its first states are explored."""
        self._tree, self._limit = tree, limit
        self._optimisations = optimisations
        self._whole = Explorations(limit, self._optimisations)
        self._partial = cut_off and Explorations(limit.at_most(cut_off), self._optimisations)
        self._schedules = schedules_of(tree)
        self._known: dict[Hashable, Behaviour] = {}
        self._life, self._renewed = cache(ClusterLife), cache(Renewed)

    def equipment(self) -> Equipment:
        tree = self._tree
        graph = influence_graph(tree, simplify=self._optimisations.simplify)
        parts = decompose(graph, absorb=self._optimisations.absorb)
        check_clusters(tree, parts.clusters)
        events = (Component((name,), self._of_event(event)) for name, event in parts.events.items())
        # A PDEP whose trigger has always failed may act at once when it draws again.
        harm = bool(tree.draws and tree.with_onset(Onset.ALWAYS)) or any(map(_test_harms, parts.events.values()))
        components = [*events, *map(self.of_cluster, parts.clusters)]
        return Equipment(parts.top, parts.gates, components, harm).any_of([parts.top])

    def of_cluster(self, cluster: Cluster) -> Component:
        schedule = schedule_of_cluster(cluster, self._schedules)
        explorations = (schedule and self._partial) or self._whole
        part, outputs = explorations.of(cluster)
        is_whole = part.chain.is_complete and len(part.chain) <= self._limit.max_states
        if not is_whole and (explorations is self._whole or not part.chain.explored or self._limit.is_out_of_time):
            raise self._limit.exceeded(f'the cluster of "{part.name}"', len(part.chain))
        life = self._life(part)
        return Component(outputs, self._renewed(life, schedule) if schedule else life, cluster)

    @property
    def parts(self) -> list[Part]:
        return [part for own in (self._whole, self._partial) if own for part in own.parts.values()]

    def _of_event(self, event: Event) -> Behaviour:
        schedules = self._schedules.get(event.name, frozenset())
        key = event.distribution, event.repair, event.interval, schedules
        if key not in self._known:
            self._known[key] = self._behaviour(event, schedules)
        return self._known[key]

    def _behaviour(self, event: Event, schedules: frozenset[Schedule]) -> Behaviour:
        only = next(iter(schedules)) if len(schedules) == 1 and not event.repair else None
        match law := event.distribution:
            case Exponential(0, _):
                return Lifetime(event.name, Constant(0))
            case Exponential(rate, phases):
                life = TwoStates(Glm(0, rate, 0)) if phases == 1 else Lifetime(event.name, law)
                if not schedules and (phases == 1 or not event.repair):
                    return TwoStates(Glm(0, rate, event.repair)) if event.repair else life
                if only and event.interval == 1:
                    return Renewed(life, only)
                acts_on_failure = not schedules or (event.interval or phases) == phases
                return Markov(erlang_chain(event, law, schedules), life=life if acts_on_failure else None)
            case Constant():
                return Renewed(Lifetime(event.name, law), only) if only else Lifetime(event.name, law)
            case Weibull() | LogNormal():
                if not schedules and not event.repair:
                    return Lifetime(event.name, law)
                if isinstance(only, Clock) and not any(event.name in c.events for c in renewed_clusters(self._tree)):
                    return Replaced(event.name, law, only)
                raise NoAnswer(
                    f'"{event.name}" is {law.title}, so its maintenance has no exact solution; estimate with --simulate'
                )
            case Glm():
                return TwoStates(law)
            case PeriodicTest():
                is_plain = not _test_harms(event) and (not law.test_duration or law.rate_in_test == law.rate)
                return Markov(periodic_test_chain(law), life=TwoStates(Glm(0, law.rate, 0)) if is_plain else None)
            case Curve():
                return Given(event, law)
            case Unspecified():
                raise InternalFault(f'"{event.name}" has no figures')
            case _:
                assert_never(law)


def _test_harms(event: Event) -> bool:
    law = event.distribution
    return isinstance(law, PeriodicTest) and bool(
        law.failure_by_test or (law.test_duration and not law.available_in_test)
    )


def with_behaviours(equipment: Equipment, behaviours: Iterable[Behaviour]) -> Equipment:
    pairs = zip(equipment.components, behaviours, strict=True)
    return replace(equipment, components=[replace(component, behaviour=behaviour) for component, behaviour in pairs])
