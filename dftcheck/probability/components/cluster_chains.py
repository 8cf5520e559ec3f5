"""Modularisation (Gulati and Dugan 1997): a CTMC for each kind of dynamic cluster, and a BDD for each static module."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

from dftcheck.model.distributions import markovian
from dftcheck.model.elements import Event
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree
from dftcheck.probability.markov.builder import ChainBuilder
from dftcheck.probability.markov.transient import Transient
from dftcheck.probability.settings import Optimisations, StateLimit
from dftcheck.probability.static.leaves import CtmcLeaf, EventLeaf, Leaf
from dftcheck.probability.static.system import System
from dftcheck.runtime.errors import Diagnostic, InputError, NoAnswer, OutOfTime
from dftcheck.structure.bdd import Diagram, diagram_of
from dftcheck.structure.clusters import Cluster, decompose
from dftcheck.structure.influence import influence_graph
from dftcheck.structure.modules import Module, modules_of

_FEWEST_COUNTED_APART = 7
_RATES_IN_CHAINS = (1e-150, 1e150)


@dataclass(eq=False)
class Part:
    """One chain, and the outputs of each cluster that has it, in the order of the bits of its outcomes."""

    name: str
    transient: Transient
    # The bits of its outcomes, in runs of outputs that are interchangeable.
    runs: Sequence[range]
    uses: list[tuple[str, ...]] = field(default_factory=list)

    @property
    def chain(self) -> ChainBuilder:
        return self.transient.chain


class Explorations:
    """Finds the chains of clusters, each canonical form once."""

    def __init__(self, limit: StateLimit, optimisations: Optimisations) -> None:
        self._limit, self._optimisations = limit, optimisations
        self.parts: dict[Hashable, Part] = {}

    def of(self, cluster: Cluster) -> tuple[Part, tuple[str, ...]]:
        """Its chain, which is incomplete if the limit has run out, and its outputs in the chain's order."""
        from dftcheck.probability.statespace.event_merging import with_events_merged
        from dftcheck.probability.statespace.sequential import line_chain, stages_of, state_count

        chosen = self._optimisations
        if chosen.merge:
            cluster = replace(cluster, graph=with_events_merged(cluster.graph, cluster.outputs))
        stages = stages_of(cluster.graph, cluster.outputs) if chosen.lines else None
        if stages and state_count(stages) <= self._limit.max_states:
            key, outputs = stages if chosen.reuse else cluster, cluster.outputs
            if key not in self.parts:
                self.parts[key] = Part(cluster.name, Transient(line_chain(stages)), [range(1)])
            part = self.parts[key]
        else:
            part, outputs = self._explored(cluster)
        part.uses.append(outputs)
        return part, outputs

    def _explored(self, cluster: Cluster) -> tuple[Part, tuple[str, ...]]:
        from dftcheck.probability.statespace.exploration import Explorer
        from dftcheck.probability.statespace.isomorphism import CanonicalForm

        chosen = self._optimisations
        key: Hashable = cluster
        chain, outputs = ChainBuilder(), cluster.outputs
        runs = [range(bit, bit + 1) for bit in range(len(outputs))]
        try:
            form = CanonicalForm(cluster.graph, outputs)
            key, outputs = form.key if chosen.reuse else cluster, tuple(form.outputs)
            if key not in self.parts:
                swaps = form.inner_swaps() if chosen.symmetry else []
                if chosen.counting:
                    runs, output_swaps = form.interchangeable_outputs()
                    swaps += output_swaps
                explorer = Explorer(form, swaps, dont_cares=chosen.dont_cares)
                chain = explorer.chain
                explorer.explore(partial(self._limit.allows, cluster.name))
        except OutOfTime:
            pass  # what has been found so far still gives bounds
        return self.parts.setdefault(key, Part(cluster.name, Transient(chain), runs)), outputs


@dataclass(frozen=True, eq=False)
class Solution:
    top: str
    parts: Sequence[Part]
    # Each event that has a bearing on the top, and those of them that are in no cluster.
    events: Mapping[str, Event]
    static_events: Mapping[str, Event] = field(default_factory=dict)
    # Each cluster, under its outputs in the order that its part lists them.
    clusters: Mapping[tuple[str, ...], Cluster] = field(default_factory=dict)
    modules: Sequence[tuple[Module, Diagram | None]] = ()

    def system(self, leaf_of: Callable[[Part], Leaf] | None = None) -> System:
        shared = cache(EventLeaf)
        leaves: dict[tuple[str, ...], Leaf] = {(e.name,): shared(e.distribution) for e in self.static_events.values()}
        for part in self.parts:
            leaves |= dict.fromkeys(part.uses, leaf_of(part) if leaf_of else CtmcLeaf(part.transient, part.runs))
        return System(self.top, leaves, self.modules)


def plain_solution(tree: Tree, limit: StateLimit) -> Solution:
    from dftcheck.probability.statespace.stepped import plain_chain

    check_plain(tree)
    chain = plain_chain(tree, partial(limit.allows, tree.top))
    return Solution(tree.top, [Part(tree.top, Transient(chain), [range(1)], [(tree.top,)])], tree.events)


def clustered_solution(tree: Tree, limit: StateLimit, optimisations: Optimisations) -> Solution:
    graph = influence_graph(tree, simplify=optimisations.simplify)
    decomposition = decompose(graph, absorb=optimisations.absorb)
    check_clusters(tree, decomposition.clusters)
    modules = modules_of(decomposition, nested=optimisations.modules)
    # Bounds need the diagrams, so these go before exploring uses up the time, unless they depend on what it finds.
    diagrams = {module: diagram_for(module, limit) for module in modules if not _may_be_loose(module)}
    explorations = Explorations(limit, optimisations)
    # Small clusters go first, so that one which uses up the time spoils the bounds of no other.
    by_size = sorted(decomposition.clusters, key=lambda cluster: len(cluster.graph.events))
    clusters = {explorations.of(cluster)[1]: cluster for cluster in by_size}
    parts = list(explorations.parts.values())
    counted = frozenset(name for part in parts if is_mostly_counted(part.runs) for names in part.uses for name in names)
    diagrams |= {m: diagram_for(replace(m, loose=counted), limit) for m in modules if m not in diagrams}
    built = [(module, diagrams[module]) for module in modules]
    return Solution(decomposition.top, parts, graph.events, decomposition.events, clusters, built)


def check_clusters(tree: Tree, clusters: Iterable[Cluster]) -> None:
    dynamic = {name: event for cluster in clusters for name, event in cluster.graph.events.items()}
    _check_fit_for_chains(
        dynamic | dict(_under_spare_gates(tree)),
        "a spare gate, PAND, POR or restriction depends on it",
        "estimate the result with analyze --simulate, or approximate the event with an Erlang one (lambda and phases)",
    )


def check_plain(tree: Tree) -> None:
    _check_fit_for_chains(tree.events, "the plain chain takes in every event", "leave out --plain")


def diagram_for(module: Module, limit: StateLimit) -> Diagram | None:
    if module.is_single_gate:
        return None
    limit.report("building decision diagrams")
    return diagram_of(module)


def _may_be_loose(module: Module) -> bool:
    return max(map(len, module.blocks), default=0) > _FEWEST_COUNTED_APART


def is_mostly_counted(runs: Sequence[range]) -> bool:
    """Side by side, so many outputs make a diagram exponential. Where they lie apart, only their count is carried."""
    return runs[-1].stop - len(runs) >= _FEWEST_COUNTED_APART


def _under_spare_gates(tree: Tree) -> Iterator[tuple[str, Event]]:
    """Some spare gates are solved as static ones, but whether a model is accepted should not turn on that."""
    if tree.spare_gates and not all(markovian(event.distribution) for event in tree.events.values()):
        spare_gates = reachable([tree.top], tree.causes.__getitem__) & tree.rivals.keys()
        below = reachable(spare_gates, tree.causes.__getitem__)
        yield from ((name, event) for name, event in tree.events.items() if name in below)


def _check_fit_for_chains(events: Mapping[str, Event], reason: str, hint: str) -> None:
    refusals = [
        Diagnostic(
            f'"{event.name}" is {event.distribution.title}, so it cannot be solved here: {reason}', event.place, hint
        )
        for event in events.values()
        if not markovian(event.distribution)
    ]
    if refusals:
        raise InputError(*refusals)
    low, high = _RATES_IN_CHAINS
    for event in events.values():
        if (law := event.erlang) and not all(low <= law.rate * pace <= high for pace in (1, event.dorm or 1)):
            raise NoAnswer(f'the rate of "{event.name}" is outside {low:g} to {high:g}; use another unit of time')
