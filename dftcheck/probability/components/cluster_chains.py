"""The Markov chains of dynamic clusters. Identical clusters share one chain.

The chain of a cluster that visits renew as a whole leaves those visits out. That of a cluster which is repaired event
by event holds all its maintenance.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

from dftcheck.model.distributions import Onset, markovian
from dftcheck.model.elements import Event
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree
from dftcheck.probability.components.event_chains import erlang_chain
from dftcheck.probability.markov.builder import ChainBuilder
from dftcheck.probability.markov.chain import Ctmc
from dftcheck.probability.markov.scheduled import method_for
from dftcheck.probability.markov.schedules import Schedule
from dftcheck.probability.markov.squaring import Squaring
from dftcheck.probability.markov.transient import Transient
from dftcheck.probability.results import SolvedChain
from dftcheck.probability.settings import Optimisations, StateLimit
from dftcheck.runtime.errors import Diagnostic, InputError, NoAnswer, OutOfTime
from dftcheck.structure.clusters import Cluster

_LOWEST_RATE, _HIGHEST_RATE = 1e-150, 1e150


@dataclass(eq=False)
class ClusterChain:
    """The chain of one kind of cluster, as far as it was explored."""

    name: str
    states: ChainBuilder
    # The bits of its outcomes, in runs of outputs that are interchangeable.
    runs: Sequence[range]
    # For each cluster that has this chain, its outputs in the order of those bits.
    uses: list[tuple[str, ...]] = field(default_factory=list)
    # Whether it has the repairs and visits of its events, and so may have cycles and jumps.
    is_repaired: bool = False
    # Whether a repaired chain is solved by squaring whatever its size, as uniformisation would be too slow.
    is_squared: bool = False

    @property
    def output_count(self) -> int:
        return self.runs[-1].stop

    @cached_property
    def transient(self) -> Transient:
        """The solver of the chain. If that is incomplete, the states that were not explored are absorbing."""
        states = self.states
        return Transient(states.build() if states.is_complete else states.truncated(states.explored, self.output_count))

    def is_within(self, limit: StateLimit) -> bool:
        """Whether the chain is complete, and has no more states than are allowed."""
        return self.states.is_complete and len(self.states) <= limit.max_states

    def summary(self) -> SolvedChain:
        """What a report says about this chain."""
        method = Squaring.name if self.is_squared else method_for(len(self.states))
        methods = (method,) if self.is_repaired else tuple(self.transient.errors)
        return SolvedChain(self.name, len(self.uses), len(self.states), len(self.states.rates), methods)


class ClusterExplorer:
    """Finds the chains of clusters, exploring each kind of cluster once."""

    def __init__(
        self, limit: StateLimit, optimisations: Optimisations, schedules: Mapping[str, frozenset[Schedule]]
    ) -> None:
        """`schedules` has those that act on each inspected event."""
        self._limit, self._optimisations, self._schedules = limit, optimisations, schedules
        self._schedule_numbers: dict[frozenset[Schedule], int] = {}
        self._known: dict[Hashable, ClusterChain] = {}

    @property
    def chains(self) -> list[ClusterChain]:
        return list(self._known.values())

    def chain_of(self, cluster: Cluster) -> tuple[ClusterChain, tuple[str, ...]]:
        """The cluster's chain, which is incomplete if a limit was reached, and its outputs in the chain's order."""
        from dftcheck.probability.statespace.event_merging import with_events_merged
        from dftcheck.probability.statespace.sequential import line_chain, stages_of, state_count

        enabled = self._optimisations
        # Merging events and writing down a line of phases both assume that nothing is repaired.
        if enabled.merge and not cluster.is_repaired:
            cluster = replace(cluster, graph=with_events_merged(cluster.graph, cluster.outputs))
        stages = stages_of(cluster.graph, cluster.outputs) if enabled.lines and not cluster.is_repaired else None
        if stages and state_count(stages) <= self._limit.max_states:
            key, outputs = stages if enabled.reuse else cluster, cluster.outputs
            if key not in self._known:
                self._known[key] = ClusterChain(cluster.name, line_chain(stages), [range(1)])
            chain = self._known[key]
        else:
            chain, outputs = self._explore(cluster)
        chain.uses.append(outputs)
        return chain, outputs

    def _explore(self, cluster: Cluster) -> tuple[ClusterChain, tuple[str, ...]]:
        """Search the cluster's states, unless a cluster of the same canonical form has been searched already."""
        from dftcheck.probability.statespace.exploration import Explorer
        from dftcheck.probability.statespace.isomorphism import CanonicalForm

        enabled = self._optimisations
        key: Hashable = cluster
        states, outputs = ChainBuilder(), cluster.outputs
        runs = [range(bit, bit + 1) for bit in range(len(outputs))]
        event_chains = maintenance = None
        if cluster.is_repaired:
            event_chains, maintenance = self._event_chains(cluster)
        try:
            form = CanonicalForm(cluster.graph, outputs, maintenance)
            key, outputs = form.key if enabled.reuse else cluster, tuple(form.outputs)
            if key not in self._known:
                swaps = form.inner_swaps() if enabled.symmetry else []
                if enabled.counting and not cluster.is_repaired:
                    runs, output_swaps = form.interchangeable_outputs()
                    swaps += output_swaps
                explorer = Explorer(form, swaps, dont_cares=enabled.dont_cares, event_chains=event_chains)
                states = explorer.chain
                explorer.explore(partial(self._limit.allows, cluster.name))
        except OutOfTime:
            pass  # what has been found so far still gives bounds
        chain = ClusterChain(cluster.name, states, runs, is_repaired=cluster.is_repaired)
        return self._known.setdefault(key, chain), outputs

    def _event_chains(self, cluster: Cluster) -> tuple[dict[str, Ctmc], dict[str, tuple[float, ...]]]:
        """The chain of each timed event of a repaired cluster, and numbers that are equal for equal maintenance."""
        require_one_kind_of_maintenance(cluster)
        chains: dict[str, Ctmc] = {}
        maintenance: dict[str, tuple[float, ...]] = {}
        for name, event in cluster.graph.events.items():
            if law := event.erlang:
                schedules = self._schedules.get(name, frozenset())
                number = self._schedule_numbers.setdefault(schedules, len(self._schedule_numbers))
                chains[name] = erlang_chain(event, law, schedules)
                maintenance[name] = event.repair, event.interval, number
        return chains, maintenance


def maintained_apart(cluster: Cluster) -> NoAnswer:
    """The error for a cluster that only a constant event holds together, and whose parts are maintained differently."""
    return NoAnswer(
        f'the cluster of "{cluster.name}" has parts that are maintained apart, but share a constant event;'
        " give each part a constant event of its own"
    )


def is_maintained_apart(cluster: Cluster, schedules: Mapping[str, frozenset[Schedule]]) -> bool:
    """Whether a constant event joins parts that are maintained differently. `schedules` has those of each event."""
    graph = cluster.graph
    if cluster.is_repaired:
        dynamic = (graph.origins.get(name, name) for name, gate in graph.gates.items() if not gate.kind.is_boolean)
        return bool(graph.restrictions) or not graph.repaired.issuperset([*dynamic, *graph.events])
    varying = (event for event in graph.events.values() if event.onset not in (Onset.NEVER, Onset.ALWAYS))
    return len({schedules.get(event.name, frozenset()) for event in varying}) > 1


def require_one_kind_of_maintenance(cluster: Cluster) -> None:
    """Raise `NoAnswer` unless all dynamic gates and restrictions of a repaired cluster belong to repaired parts."""
    if is_maintained_apart(cluster, {}):
        raise maintained_apart(cluster)


def check_clusters(tree: Tree, clusters: Iterable[Cluster]) -> None:
    """Refuse a tree with an event that would have to be in a cluster's chain, and cannot."""
    dynamic = {name: event for cluster in clusters for name, event in cluster.graph.events.items()}
    require_markovian(
        dynamic | dict(_events_under_spare_gates(tree)),
        "a spare gate, PAND, POR or restriction depends on it",
        "estimate the result with analyze --simulate, or approximate the event with an Erlang one (lambda and phases)",
    )


def _events_under_spare_gates(tree: Tree) -> Iterator[tuple[str, Event]]:
    """The events below the top's spare gates, if any event of the tree is not Markovian.

    Some spare gates are solved as static ones, but whether a model is accepted should not turn on that.
    """
    if tree.spare_gates and not all(markovian(event.distribution) for event in tree.events.values()):
        spare_gates = reachable([tree.top], tree.causes.__getitem__) & tree.rivals.keys()
        below = reachable(spare_gates, tree.causes.__getitem__)
        yield from ((name, event) for name, event in tree.events.items() if name in below)


def require_markovian(events: Mapping[str, Event], reason: str, hint: str) -> None:
    """Raise an error unless each event is exponential, Erlang or constant, with rates that the solvers can take."""
    refusals = [
        Diagnostic(
            f'"{event.name}" is {event.distribution.title}, so it cannot be solved here: {reason}', event.place, hint
        )
        for event in events.values()
        if not markovian(event.distribution)
    ]
    if refusals:
        raise InputError(*refusals)
    for event in events.values():
        rates = (law.rate, law.rate * (event.dorm or 1)) if (law := event.erlang) else ()
        if not all(_LOWEST_RATE <= rate <= _HIGHEST_RATE for rate in rates):
            raise NoAnswer(
                f'the rate of "{event.name}" is outside {_LOWEST_RATE:g} to {_HIGHEST_RATE:g}; use another unit of time'
            )
