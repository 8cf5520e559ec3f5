"""The sequences of one cluster that can be its share of a minimal cut sequence.

Both passes follow a sequence together with all its proper subsequences, as a set of states. The first finds the minimal
ways to meet each demand: a set of outputs that the top can need together. The second sorts those by their effect.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import NamedTuple

from dftcheck.cuts.families import Failure, Families, Family, Form
from dftcheck.cuts.machine import Budget, Machine, Outputs, States
from dftcheck.cuts.relevance import Relevance
from dftcheck.cuts.words import Words
from dftcheck.model.tree import Tree


class Effect(NamedTuple):
    """All that the rest of the tree can see of a cluster's sequence."""

    # The outputs that it fails: one set for each way that the draws can go, unless a subsequence does as much.
    failed: frozenset[Outputs]
    # The largest sets of outputs that its proper subsequences fail.
    failed_by_less: frozenset[Outputs]


class Ways(NamedTuple):
    """Sequences of the same events of a cluster, with the same effect."""

    effect: Effect
    events: frozenset[str]
    rows: Family


class _Trace(NamedTuple):
    """The states after a sequence, and after its proper subsequences."""

    whole: States
    less: States

    def after(self, machine: Machine, event: str) -> _Trace | None:
        """None where the longer sequence is impossible, or leads only to where a subsequence does."""
        whole = machine.after(self.whole, event)
        if not whole:
            return None
        less = self.whole.union(self.less, machine.after(self.less, event))
        return None if whole <= less else _Trace(frozenset(whole - less), less)


# Sequences as a tree with shared branches: for each node, where each event leads. Node 0 is the root.
_Graph = list[dict[str, int]]


class _Demand:
    """A breadth-first search for the minimal sequences that fail all outputs of a machine."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._graph: _Graph = [{}]
        self._ends: list[tuple[int, int]] = []
        self._depth = 0
        start = machine.start()
        self.frontier = {} if self._is_met(start) else {_Trace(start, frozenset()): 0}

    def _is_met(self, states: States) -> bool:
        return self._machine.outputs in map(self._machine.failed, states)

    def deepen(self) -> None:
        self._depth += 1
        nodes: dict[_Trace, int] = {}
        for trace, node in self.frontier.items():
            for event in self._machine.events(trace.whole):
                after = trace.after(self._machine, event)
                if after and not self._is_met(after.less):
                    if after not in nodes:
                        nodes[after] = len(self._graph)
                        self._graph.append({})
                    self._graph[node][event] = nodes[after]
        self.frontier = {trace: node for trace, node in nodes.items() if not self._is_met(trace.whole)}
        self._ends += [(node, self._depth) for trace, node in nodes.items() if trace not in self.frontier]

    def found(self, max_length: int) -> dict[int, dict[str, int]]:
        """The graph without its dead ends. A node with no way on ends a sequence."""
        kept: dict[int, dict[str, int]] = {node: {} for node, depth in self._ends if depth <= max_length}
        for node in reversed(range(len(self._graph))):
            if edges := {event: to for event, to in self._graph[node].items() if to in kept}:
                kept[node] = edges
        return kept


class _Prefix(NamedTuple):
    # The node that it has reached in the graph of each demand that it can still meet.
    places: tuple[tuple[int, int], ...]
    trace: _Trace
    failures: frozenset[Failure]


class ClusterSearch:
    def __init__(self, tree: Tree, outputs: Outputs, demands: Iterable[Outputs], budget: Budget) -> None:
        relevance = Relevance(tree)
        machine = cache(lambda goal: Machine(tree, relevance, goal, budget))
        self._machine = machine(outputs)
        self._demands = [_Demand(machine(demand)) for demand in demands]

    @property
    def is_finished(self) -> bool:
        return not any(demand.frontier for demand in self._demands)

    def deepen(self) -> None:
        """Search one event further."""
        for demand in self._demands:
            demand.deepen()

    def idle_effect(self) -> Effect:
        """The effect of the empty sequence."""
        return self._effect(_Trace(self._machine.start(), frozenset()))

    def ways(self, max_length: int, families: Families, rows_of: Mapping[str, Family], budget: Budget) -> list[Ways]:
        """The sequences found, up to a length that has been searched."""
        self._machine.budget = budget
        words = Words(families, cache(lambda failure: families.in_mode(rows_of[failure.event], failure.mode)))
        edges, ends = self._follow([demand.found(max_length) for demand in self._demands])
        sources: list[set[int]] = [set() for _ in edges]
        for node, targets in enumerate(edges):
            for target in targets.values():
                sources[target].add(node)
        ways = []
        for (failures, effect, _), nodes in ends.items():
            initial = sorted(failure.event for failure in failures if failure.initial)
            layers = [nodes]
            for _ in range(len(failures) - len(initial)):
                layers.append(sorted({source for node in layers[-1] for source in sources[node]}))
            budget.spend(100 * sum(map(len, layers)))
            at_start = families.join_all(Form.ANY_ORDER, map(rows_of.__getitem__, initial))
            rows = families.coupled(at_start, words.merged(words.paths(edges, layers[::-1])))
            ways.append(Ways(effect, frozenset(failure.event for failure in failures), rows))
        return ways

    def _follow(
        self, graphs: list[dict[int, dict[str, int]]]
    ) -> tuple[list[dict[Failure, int]], dict[_End, list[int]]]:
        """One graph for all demands, and the nodes at which its sequences end, by what a row's sequences must share."""
        places = tuple((index, 0) for index, graph in enumerate(graphs) if graph)
        prefixes = [_Prefix(places, _Trace(self._machine.start(), frozenset()), frozenset())]
        numbers = {prefixes[0]: 0}
        edges: list[dict[Failure, int]] = []
        ends: dict[_End, list[int]] = {}
        for number, prefix in enumerate(prefixes):
            edges.append({})
            for failure, longer in self._extensions(prefix, graphs):
                edges[number][failure] = numbers.setdefault(longer, len(prefixes))
                if len(numbers) > len(prefixes):
                    prefixes.append(longer)
            is_end = any(not graphs[index][node] for index, node in prefix.places)
            if is_end and (effect := self._effect(prefix.trace)).failed:
                outcomes = frozenset((self._machine.draws(n), self._machine.failed(n)) for n in prefix.trace.whole)
                ends.setdefault(_End(prefix.failures, effect, outcomes), []).append(number)
        return edges, ends

    def _extensions(
        self, prefix: _Prefix, graphs: list[dict[int, dict[str, int]]]
    ) -> Iterator[tuple[Failure, _Prefix]]:
        machine = self._machine
        places: dict[str, list[tuple[int, int]]] = {}
        for index, node in prefix.places:
            for event, to in graphs[index][node].items():
                places.setdefault(event, []).append((index, to))
        for event in sorted(places):
            if trace := prefix.trace.after(machine, event):
                failure = machine.failure(
                    (n for n in prefix.trace.whole if machine.step(n, event) in trace.whole), event
                )
                yield failure, _Prefix(tuple(places[event]), trace, prefix.failures | {failure})

    def _effect(self, trace: _Trace) -> Effect:
        by_less = set(map(self._machine.failed, trace.less))
        largest = frozenset(outputs for outputs in by_less if not any(outputs < other for other in by_less))
        failed = map(self._machine.failed, trace.whole)
        return Effect(
            frozenset(outputs for outputs in failed if not any(outputs <= other for other in largest)), largest
        )


class _End(NamedTuple):
    failures: frozenset[Failure]
    effect: Effect
    # What fails under each way of the draws, so that the sequences of a row all need the same draws.
    outcomes: frozenset[tuple[frozenset[str], Outputs]]
