"""From a tree to its components. An event or cluster without maintenance is one whose schedule is empty."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from functools import cache, cached_property, partial
from typing import assert_never

from dftcheck.model.distributions import (
    Constant,
    Curve,
    Exponential,
    Frequency,
    Glm,
    LogNormal,
    Onset,
    PeriodicTest,
    Unspecified,
    Weibull,
)
from dftcheck.model.elements import Event
from dftcheck.model.maintenance import dynamic_parts, members_of
from dftcheck.model.tree import Tree
from dftcheck.probability.components.behaviours import (
    Behaviour,
    ChainBehaviour,
    ConstantRates,
    RenewedAtVisits,
    RepairedCluster,
    UnmaintainedCluster,
    UnmaintainedEvent,
)
from dftcheck.probability.components.cluster_chains import (
    ClusterChain,
    ClusterExplorer,
    check_clusters,
    is_maintained_apart,
    maintained_apart,
)
from dftcheck.probability.components.event_chains import erlang_chain, periodic_test_chain
from dftcheck.probability.components.model import Component, ComponentModel
from dftcheck.probability.components.non_markovian import ReplacedIfFailed, TimeFormula
from dftcheck.probability.markov.schedules import Clock, Schedule, schedule_of
from dftcheck.probability.settings import Optimisations, StateLimit
from dftcheck.runtime.errors import InternalFault, NoAnswer
from dftcheck.semantics.maintenance import renewed_clusters
from dftcheck.structure.clusters import Cluster, Decomposition, decompose
from dftcheck.structure.influence import InfluenceGraph, influence_graph
from dftcheck.structure.modules import Module, modules_of
from dftcheck.structure.pools import with_pools_counted


class ComponentBuilder(ABC):
    """Makes the `ComponentModel` of one tree, in stages, so that bounds can be had from a stage that was cut short."""

    # The name under which the modules, or a component, give the top.
    top: str
    # The events that bear on the top, and those of them that are in no chain.
    events: Mapping[str, Event]
    static_events: Mapping[str, Event]

    @abstractmethod
    def modules(self) -> list[Module]:
        """The modules over the events and clusters. They are independent only if nothing is maintained."""

    @abstractmethod
    def explore(self) -> list[ClusterChain]:
        """Explore the chain of every cluster as far as the limits allow."""

    @abstractmethod
    def model(self) -> ComponentModel:
        """The components and the logic above them. Raises `NoAnswer` if a chain is too large."""

    @property
    @abstractmethod
    def chains(self) -> list[ClusterChain]:
        """The chains of clusters that have been explored so far."""


class ClusterBuilder(ComponentBuilder):
    """Makes a component of each event and each dynamic cluster. Components that are alike share one behaviour."""

    def __init__(self, tree: Tree, limit: StateLimit, optimisations: Optimisations, truncate_at: int | None) -> None:
        """A cluster that visits renew rarely gets far from new, so only its first `truncate_at` states are explored."""
        self._tree, self._limit, self._optimisations = tree, limit, optimisations
        self._schedules = schedules_of(tree)
        graph, self._decomposition = self._decomposed(frozenset())
        if joined := self._members_of_joined_parts():
            graph, self._decomposition = self._decomposed(joined)
        check_clusters(tree, self._decomposition.clusters)
        self.top, self.events, self.static_events = self._decomposition.top, graph.events, self._decomposition.events
        self._in_full = ClusterExplorer(limit, optimisations, self._schedules)
        self._truncating = (
            ClusterExplorer(limit.at_most(truncate_at), optimisations, self._schedules) if truncate_at else None
        )
        self._chains: dict[Cluster, tuple[ClusterChain, tuple[str, ...]]] = {}
        self._event_behaviours: dict[Hashable, Behaviour] = {}
        self._unmaintained, self._renewed = cache(UnmaintainedCluster), cache(RenewedAtVisits)
        self._repaired = cache(partial(RepairedCluster, effort=limit.solving_effort))

    def _decomposed(self, as_repaired: frozenset[str]) -> tuple[InfluenceGraph, Decomposition]:
        """The tree's influence graph and its clusters, with these gates and events treated as repaired one by one."""
        enabled = self._optimisations
        graph = influence_graph(self._tree, simplify=enabled.simplify, as_repaired=as_repaired)
        graph = with_pools_counted(graph) if enabled.symmetry else graph
        return graph, decompose(graph, absorb=enabled.absorb)

    def _members_of_joined_parts(self) -> frozenset[str]:
        """The gates and events of dynamic parts that are maintained differently, but share a constant event.

        One chain can hold them all by the rules of separate repair, as those also cover gates that are never repaired
        or are renewed as a whole. The rules do not cover PDEPs and restrictions, so parts with those are left out.
        """
        tree = self._tree
        clusters = self._decomposition.clusters if tree.maintained else ()
        joined = {n for each in clusters if is_maintained_apart(each, self._schedules) for n in each.graph.tree_names}
        members: set[str] = set()
        for part in dynamic_parts(tree) if joined else ():
            has_only_gates = all(element.name in tree.gates for element in part.elements)
            if has_only_gates and any(name in joined for name in (*part.events, *(g.name for g in part.elements))):
                members |= members_of(tree, part)
        return frozenset(members)

    def modules(self) -> list[Module]:
        return modules_of(self._decomposition, nested=self._optimisations.modules)

    def explore(self) -> list[ClusterChain]:
        # Small clusters go first, so that one which uses up the time spoils the bounds of no other.
        for cluster in sorted(self._decomposition.clusters, key=lambda cluster: len(cluster.graph.events)):
            self._chain_of(cluster)
        return self.chains

    @property
    def chains(self) -> list[ClusterChain]:
        return self._in_full.chains + (self._truncating.chains if self._truncating else [])

    def model(self) -> ComponentModel:
        """A component for each static event and each cluster, under the static gates."""
        tree, parts = self._tree, self._decomposition
        components = [Component((name,), self._shared_behaviour(event)) for name, event in parts.events.items()]
        components += [self.component_of(cluster, *self._chain_of(cluster)) for cluster in parts.clusters]
        # A PDEP whose trigger has always failed may act at once when it draws again at a visit.
        redraw_may_fail = bool(tree.draws and tree.with_onset(Onset.ALWAYS))
        visits_may_fail = redraw_may_fail or any(map(_test_may_fail_it, parts.events.values()))
        return ComponentModel(parts.top, parts.gates, components, visits_may_fail).any_of([parts.top])

    @cached_property
    def extra_explorer(self) -> ClusterExplorer:
        """The explorer for variants of the clusters, whose chains are no part of the model."""
        return ClusterExplorer(self._limit, self._optimisations, self._schedules)

    def _chain_of(self, cluster: Cluster) -> tuple[ClusterChain, tuple[str, ...]]:
        """The cluster's chain and its outputs in that chain's order, explored on first use."""
        if cluster not in self._chains:
            is_renewed = schedule_of_cluster(cluster, self._schedules) is not None
            explorer = self._truncating if is_renewed and self._truncating else self._in_full
            self._chains[cluster] = explorer.chain_of(cluster)
        return self._chains[cluster]

    def component_of(self, cluster: Cluster, chain: ClusterChain, outputs: tuple[str, ...]) -> Component:
        """The cluster as a component, with its maintenance. Raises `NoAnswer` if its chain was cut short by a limit."""
        schedule = schedule_of_cluster(cluster, self._schedules)
        may_be_truncated = schedule and self._truncating and chain.states.explored and not self._limit.is_out_of_time
        if not chain.is_within(self._limit) and not may_be_truncated:
            raise self._limit.exceeded(f'the cluster of "{chain.name}"', len(chain.states))
        if cluster.is_repaired:
            return Component(outputs, self._repaired(chain), cluster)
        unmaintained = self._unmaintained(chain)
        return Component(outputs, self._renewed(unmaintained, schedule) if schedule else unmaintained, cluster)

    def _shared_behaviour(self, event: Event) -> Behaviour:
        """The behaviour of an event outside the clusters: one object for all events with the same figures."""
        schedules = self._schedules.get(event.name, frozenset())
        key = event.distribution, event.repair, event.interval, schedules
        if (behaviour := self._event_behaviours.get(key)) is None:
            behaviour = self._event_behaviours[key] = self._behaviour(event, schedules)
        return behaviour

    def _behaviour(self, event: Event, schedules: frozenset[Schedule]) -> Behaviour:
        """The simplest behaviour that is right for this event under these inspections."""
        # The schedule whose visits make the event as new at once, if that is all its maintenance.
        renewing = next(iter(schedules)) if len(schedules) == 1 and not event.repair else None
        match law := event.distribution:
            case Exponential(0, _):
                return UnmaintainedEvent(event.name, Constant(0))
            case Exponential():
                return _erlang_behaviour(event, law, schedules, renewing)
            case Constant():
                unmaintained = UnmaintainedEvent(event.name, law)
                return RenewedAtVisits(unmaintained, renewing) if renewing else unmaintained
            case Weibull() | LogNormal():
                if not schedules and not event.repair:
                    return UnmaintainedEvent(event.name, law)
                is_in_renewed_cluster = any(event.name in cluster.events for cluster in renewed_clusters(self._tree))
                if isinstance(renewing, Clock) and not renewing.is_staggered and not is_in_renewed_cluster:
                    return ReplacedIfFailed(event.name, law, renewing)
                raise NoAnswer(
                    f'"{event.name}" is {law.title}, so its maintenance has no exact solution; estimate with --simulate'
                )
            case Glm():
                return ConstantRates(law)
            case PeriodicTest():
                has_one_rate = not law.test_duration or law.rate_in_test == law.rate
                is_exponential_at_first = has_one_rate and not _test_may_fail_it(event)
                until_failure = ConstantRates(Glm(0, law.rate, 0)) if is_exponential_at_first else None
                return ChainBehaviour(periodic_test_chain(law), until_failure=until_failure)
            case Curve():
                return TimeFormula(event, law)
            case Unspecified() | Frequency():
                raise InternalFault(f'"{event.name}" has no probability, as it is {law.title}')
            case _:
                assert_never(law)


def _erlang_behaviour(
    event: Event, law: Exponential, schedules: frozenset[Schedule], renewing: Schedule | None
) -> Behaviour:
    """The behaviour of an exponential or Erlang event: a closed form where there is one, and otherwise its chain."""
    if law.phases == 1 and not schedules:
        return ConstantRates(Glm(0, law.rate, event.repair))
    unmaintained = ConstantRates(Glm(0, law.rate, 0)) if law.phases == 1 else UnmaintainedEvent(event.name, law)
    if not schedules and not event.repair:
        return unmaintained
    if renewing and event.interval == 1:
        return RenewedAtVisits(unmaintained, renewing)
    waits_for_failure = not schedules or (event.interval or law.phases) == law.phases
    return ChainBehaviour(
        erlang_chain(event, law, schedules), until_failure=unmaintained if waits_for_failure else None
    )


def _test_may_fail_it(event: Event) -> bool:
    """Whether the event has a periodic test that can fail it, or that takes it out of service."""
    law = event.distribution
    return isinstance(law, PeriodicTest) and bool(
        law.failure_by_test or (law.test_duration and not law.available_in_test)
    )


def schedules_of(tree: Tree) -> dict[str, frozenset[Schedule]]:
    """The schedules that act on each inspected event, and on each PDEP that draws again at a visit."""
    found = {name: frozenset(map(schedule_of, inspections)) for name, inspections in tree.inspections_of.items()}
    for cluster in renewed_clusters(tree):
        found |= dict.fromkeys(cluster.draws, frozenset([schedule_of(cluster.inspection)]))
    return found


def schedule_of_cluster(cluster: Cluster, schedules: Mapping[str, frozenset[Schedule]]) -> Schedule | None:
    """The schedule that renews the whole cluster, or None if it is not maintained or is repaired event by event."""
    if cluster.is_repaired:
        return None
    if is_maintained_apart(cluster, schedules):
        raise maintained_apart(cluster)
    events = cluster.graph.events.values()
    plans = (schedules.get(e.name, frozenset()) for e in events if e.onset not in (Onset.NEVER, Onset.ALWAYS))
    return next((schedule for plan in plans for schedule in plan), None)
