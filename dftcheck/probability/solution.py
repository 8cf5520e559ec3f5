"""A tree taken apart: a chain for each kind of cluster, and a diagram for each module."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial

from dftcheck.diagrams.bdd import Diagram, diagram_of
from dftcheck.diagrams.circuit import circuit_of
from dftcheck.diagrams.clusters import Cluster, decompose
from dftcheck.diagrams.modules import Module, modules_of
from dftcheck.errors import Diagnostic, InputError, NoAnswer, OutOfTime
from dftcheck.model.elements import Event, Exponential, LogNormal, Weibull
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree
from dftcheck.probability.chain import Chain
from dftcheck.probability.leaves import ChainLeaf, EventLeaf, Leaf
from dftcheck.probability.settings import Budget, Optimisations
from dftcheck.probability.system import System
from dftcheck.probability.transient import Transient

_FEWEST_COUNTED_APART = 7
_NOT_MARKOVIAN = {Weibull: "Weibull", LogNormal: "log-normal"}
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
    def chain(self) -> Chain:
        return self.transient.chain


class Explorations:
    """Finds the chains of clusters, each shape once."""

    def __init__(self, budget: Budget, optimisations: Optimisations) -> None:
        self._budget, self._optimisations = budget, optimisations
        self.parts: dict[Hashable, Part] = {}

    def of(self, cluster: Cluster) -> tuple[Part, tuple[str, ...]]:
        """Its chain, which is incomplete if the budget has run out, and its outputs in the chain's order."""
        from dftcheck.probability.lines import line_chain, stages_of, state_count
        from dftcheck.probability.merging import with_events_merged

        chosen = self._optimisations
        if chosen.merge:
            cluster = replace(cluster, circuit=with_events_merged(cluster.circuit, cluster.outputs))
        stages = stages_of(cluster.circuit, cluster.outputs) if chosen.lines else None
        if stages and state_count(stages) <= self._budget.max_states:
            key, outputs = stages if chosen.reuse else cluster, cluster.outputs
            if key not in self.parts:
                self.parts[key] = Part(cluster.name, Transient(line_chain(stages)), [range(1)])
            part = self.parts[key]
        else:
            part, outputs = self._explored(cluster)
        part.uses.append(outputs)
        return part, outputs

    def _explored(self, cluster: Cluster) -> tuple[Part, tuple[str, ...]]:
        from dftcheck.probability.explore import Explorer
        from dftcheck.probability.shapes import Shape

        chosen = self._optimisations
        key: Hashable = cluster
        chain, outputs = Chain(), cluster.outputs
        runs = [range(bit, bit + 1) for bit in range(len(outputs))]
        try:
            shape = Shape(cluster.circuit, outputs)
            key, outputs = shape.key if chosen.reuse else cluster, tuple(shape.outputs)
            if key not in self.parts:
                swaps = shape.inner_swaps() if chosen.symmetry else []
                if chosen.counting:
                    runs, output_swaps = shape.interchangeable_outputs()
                    swaps += output_swaps
                explorer = Explorer(shape, swaps, forgetting=chosen.forgetting)
                chain = explorer.chain
                explorer.explore(partial(self._budget.allows, cluster.name))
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
            leaves |= dict.fromkeys(part.uses, leaf_of(part) if leaf_of else ChainLeaf(part.transient, part.runs))
        return System(self.top, leaves, self.modules)


def plain_solution(tree: Tree, budget: Budget) -> Solution:
    from dftcheck.probability.plain import plain_chain

    _check_fit_for_chains(tree.events, "the plain chain takes in every event", "leave out --plain")
    chain = plain_chain(tree, partial(budget.allows, tree.top))
    return Solution(tree.top, [Part(tree.top, Transient(chain), [range(1)], [(tree.top,)])], tree.events)


def clustered_solution(tree: Tree, budget: Budget, optimisations: Optimisations) -> Solution:
    circuit = circuit_of(tree, simplify=optimisations.simplify)
    decomposition = decompose(circuit, absorb=optimisations.absorb)
    dynamic = {name: event for cluster in decomposition.clusters for name, event in cluster.circuit.events.items()}
    _check_fit_for_chains(
        dynamic | dict(_under_spare_gates(tree)),
        "a spare gate, PAND, POR or restriction depends on it",
        "only static gates can read such an event; approximate it with an Erlang event (lambda and phases)",
    )
    modules = modules_of(decomposition, nested=optimisations.modules)
    # Bounds need the diagrams, so these go before exploring uses up the time, unless they depend on what it finds.
    diagrams = {module: _diagram(module, budget) for module in modules if not _may_be_loose(module)}
    explorations = Explorations(budget, optimisations)
    # Small clusters go first, so that one which uses up the time spoils the bounds of no other.
    by_size = sorted(decomposition.clusters, key=lambda cluster: len(cluster.circuit.events))
    clusters = {explorations.of(cluster)[1]: cluster for cluster in by_size}
    parts = list(explorations.parts.values())
    counted = frozenset(name for part in filter(_is_mostly_counted, parts) for names in part.uses for name in names)
    diagrams |= {m: _diagram(replace(m, loose=counted), budget) for m in modules if m not in diagrams}
    built = [(module, diagrams[module]) for module in modules]
    return Solution(decomposition.top, parts, circuit.events, decomposition.events, clusters, built)


def _diagram(module: Module, budget: Budget) -> Diagram | None:
    if module.is_single_gate:
        return None
    budget.report("building decision diagrams")
    return diagram_of(module)


def _may_be_loose(module: Module) -> bool:
    return max(map(len, module.blocks), default=0) > _FEWEST_COUNTED_APART


def _is_mostly_counted(part: Part) -> bool:
    """Side by side, so many outputs make a diagram exponential. Where they lie apart, only their count is carried."""
    return len(part.uses[0]) - len(part.runs) >= _FEWEST_COUNTED_APART


def _under_spare_gates(tree: Tree) -> Iterator[tuple[str, Event]]:
    """Some spare gates are solved as static ones, but whether a model is accepted should not turn on that."""
    if tree.spare_gates and any(type(event.distribution) in _NOT_MARKOVIAN for event in tree.events.values()):
        spare_gates = reachable([tree.top], tree.causes.__getitem__) & tree.rivals.keys()
        below = reachable(spare_gates, tree.causes.__getitem__)
        yield from ((name, event) for name, event in tree.events.items() if name in below)


def _check_fit_for_chains(events: Mapping[str, Event], reason: str, hint: str) -> None:
    refusals = [
        Diagnostic(f'"{event.name}" is {law}, so it cannot be solved here: {reason}', event.place, hint)
        for event in events.values()
        if (law := _NOT_MARKOVIAN.get(type(event.distribution)))
    ]
    if refusals:
        raise InputError(*refusals)
    low, high = _RATES_IN_CHAINS
    for event in events.values():
        rate = event.distribution.rate if isinstance(event.distribution, Exponential) else 0
        if rate and not all(low <= rate * pace <= high for pace in (1, event.dorm or 1)):
            raise NoAnswer(f'the rate of "{event.name}" is outside {low:g} to {high:g}; use another unit of time')
