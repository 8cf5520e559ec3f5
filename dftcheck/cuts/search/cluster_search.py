"""The sequences of one cluster that can be its share of a minimal cut sequence.

Both passes follow a sequence together with all its proper subsequences, as a set of states. The first finds the minimal
ways to meet each demand: a set of outputs that the top can need together. The second sorts those by their effect.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

from dftcheck.cuts.families import Failure, Families, Family, Form
from dftcheck.cuts.search.automaton import Automaton, Draws, Outputs, States
from dftcheck.cuts.search.partial_orders import OrderSets
from dftcheck.model.graphs import joined_groups
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import Budget
from dftcheck.semantics.stepper import Stepper
from dftcheck.structure.influence import Scope, whole_graph

# Beyond so many demands on the same outputs, one search for any set of them is cheaper than one search for each.
MOST_DEMANDS = 16
# In the units of a `Budget`, for each node of a graph of sequences that is turned into rows.
_MERGE_COST = 300


class Needs(NamedTuple):
    """What the static top can want of a cluster."""

    # The sets of outputs that its minimal solutions have. None when there are too many to list.
    demands: Sequence[Outputs] | None
    # Whether these outputs leave nothing for any other failure to add.
    suffice: Callable[[Outputs], bool]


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
    subsequences: States

    def after(self, automaton: Automaton, event: str) -> _Trace | None:
        """Extend the sequence by one event.

        Returns None if that is impossible, or leads only where a subsequence does.
        """
        whole = automaton.after(self.whole, event)
        if not whole:
            return None
        subsequences = self.whole.union(self.subsequences, automaton.after(self.subsequences, event))
        return None if whole <= subsequences else _Trace(whole - subsequences, subsequences)

    def effect(self, automaton: Automaton) -> Effect:
        """The outputs that the sequence fails and its subsequences do not, and those that the subsequences fail."""
        largest: list[Outputs] = []
        for outputs in sorted(set(map(automaton.failed, self.subsequences)), key=len, reverse=True):
            if not any(map(outputs.issubset, largest)):
                largest.append(outputs)
        failed = (outputs for outputs in map(automaton.failed, self.whole) if not any(map(outputs.issubset, largest)))
        return Effect(frozenset(failed), frozenset(largest))


class _SequenceGraph(NamedTuple):
    """Sequences as the paths of a graph from node 0 to one of the `ends`."""

    edges: dict[int, dict[str, int]]
    ends: set[int]


class _GoalSearch:
    """A breadth-first search for the minimal sequences that fail all outputs of an automaton, or any set of them."""

    def __init__(self, automaton: Automaton, suffices: Callable[[Outputs], bool], *, any_set: bool) -> None:
        self._automaton = automaton
        self._suffices = cache(lambda number: suffices(automaton.failed(number)))
        self._any_set = any_set
        self._edges: list[dict[str, int]] = [{}]
        self._ends: list[tuple[int, int]] = []
        self._depth = 0
        self.frontier = {} if self._is_over(automaton.start) else {_Trace(automaton.start, frozenset()): 0}

    def _is_over(self, states: States) -> bool:
        """Whether one of these states meets the goal, so that no longer sequence can be minimal."""
        return any(map(self._suffices, states))

    def deepen(self) -> None:
        """Extend every sequence of the frontier by one event, and note those that meet the goal."""
        self._depth += 1
        nodes: dict[_Trace, int] = {}
        for trace, node in self.frontier.items():
            for event in self._automaton.events(trace.whole):
                after = trace.after(self._automaton, event)
                if after and not self._is_over(after.subsequences):
                    if after not in nodes:
                        nodes[after] = len(self._edges)
                        self._edges.append({})
                    self._edges[node][event] = nodes[after]
        self.frontier = {trace: node for trace, node in nodes.items() if not self._is_over(trace.whole)}
        for trace, node in nodes.items():
            is_end = bool(trace.effect(self._automaton).failed) if self._any_set else trace not in self.frontier
            if is_end:
                self._ends.append((node, self._depth))

    def found(self, max_length: int) -> _SequenceGraph:
        """Return the graph of the minimal sequences of at most this length, without its dead ends."""
        ends = {node for node, depth in self._ends if depth <= max_length}
        kept: dict[int, dict[str, int]] = {}
        for node in reversed(range(len(self._edges))):
            edges = {event: to for event, to in self._edges[node].items() if to in kept}
            if edges or node in ends:
                kept[node] = edges
        return _SequenceGraph(kept, ends)


class _Prefix(NamedTuple):
    """The beginning of one or more sequences that the goal searches have found."""

    # The node that it has reached in the graph of each goal search that it is still in.
    places: tuple[tuple[int, int], ...]
    trace: _Trace
    failures: frozenset[Failure]


class ClusterSearch:
    """Finds the sequences of one cluster that can be part of a minimal cut sequence of the whole tree.

    Call `deepen` until `is_finished`, or as far as the budget allows, and then `ways` for the result.
    """

    def __init__(self, tree: Tree, outputs: Outputs, needs: Needs, budget: Budget) -> None:
        stepper, graph = Stepper(tree), whole_graph(tree, tree.dependencies_on, Scope.BEHAVIOUR)
        automaton = cache(lambda goal: Automaton(stepper, graph, goal, budget, keeps_draws=False))
        self._automaton = (
            Automaton(stepper, graph, outputs, budget, keeps_draws=True) if tree.draws else automaton(outputs)
        )
        self._searches: list[_GoalSearch] = []
        self._unstarted = [
            partial(_GoalSearch, automaton(goal), needs.suffice if any_set else goal.issubset, any_set=any_set)
            for goal, any_set in _goals(outputs, needs.demands)
        ]

    @property
    def is_finished(self) -> bool:
        return not self._unstarted and not any(search.frontier for search in self._searches)

    def deepen(self) -> None:
        """Search one event further."""
        self._searches += [start() for start in self._unstarted]
        self._unstarted = []
        for search in self._searches:
            search.deepen()

    def idle(self) -> frozenset[Outputs]:
        """The sets of outputs that have failed without any own failure: one set for each way that the draws can go."""
        return frozenset(map(self._automaton.failed, self._automaton.start))

    def ways(self, max_length: int, families: Families, rows_of: Mapping[str, Family], budget: Budget) -> list[Ways]:
        """Return the sequences found, as rows grouped by their events and their effect.

        `max_length` must not exceed the depth that has been searched. `rows_of` gives the rows that each event stands
        for.
        """
        self._automaton.budget = budget
        orders = OrderSets(families, cache(lambda failure: families.in_mode(rows_of[failure.event], failure.mode)))
        edges, ends = self._follow([search.found(max_length) for search in self._searches])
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
            budget.spend(_MERGE_COST * sum(map(len, layers)))
            at_start = families.join_all(Form.ANY_ORDER, map(rows_of.__getitem__, initial))
            rows = families.coupled(at_start, orders.merged(orders.paths(edges, layers[::-1])))
            ways.append(Ways(effect, frozenset(failure.event for failure in failures), rows))
        return ways

    def _follow(self, graphs: list[_SequenceGraph]) -> tuple[list[dict[Failure, int]], dict[_End, list[int]]]:
        """Merge the graphs of all goal searches into one.

        Returns its edges, and the nodes at which sequences end, grouped by what the sequences of one row must share.
        """
        places = tuple((index, 0) for index, graph in enumerate(graphs) if graph.ends)
        prefixes = [_Prefix(places, _Trace(self._automaton.start, frozenset()), frozenset())]
        numbers = {prefixes[0]: 0}
        edges: list[dict[Failure, int]] = []
        ends: dict[_End, list[int]] = {}
        for number, prefix in enumerate(prefixes):
            edges.append({})
            for failure, longer in self._extensions(prefix, graphs):
                edges[number][failure] = numbers.setdefault(longer, len(prefixes))
                if len(numbers) > len(prefixes):
                    prefixes.append(longer)
            is_end = any(node in graphs[index].ends for index, node in prefix.places)
            if is_end and (effect := prefix.trace.effect(self._automaton)).failed:
                outcomes = frozenset((self._automaton.draws(n), self._automaton.failed(n)) for n in prefix.trace.whole)
                ends.setdefault(_End(prefix.failures, effect, outcomes), []).append(number)
        return edges, ends

    def _extensions(self, prefix: _Prefix, graphs: list[_SequenceGraph]) -> Iterator[tuple[Failure, _Prefix]]:
        """Yield each failure that can follow the prefix in one of the graphs, with the longer prefix."""
        automaton = self._automaton
        places: dict[str, list[tuple[int, int]]] = {}
        for index, node in prefix.places:
            for event, to in graphs[index].edges[node].items():
                places.setdefault(event, []).append((index, to))
        for event in sorted(places):
            if trace := prefix.trace.after(automaton, event):
                failure = automaton.failure(
                    (n for n in prefix.trace.whole if automaton.step(event)(n) & trace.whole), event
                )
                yield failure, _Prefix(tuple(places[event]), trace, prefix.failures | {failure})


def _goals(outputs: Outputs, demands: Sequence[Outputs] | None) -> Iterator[tuple[Outputs, bool]]:
    """Yield the goal of each search: its outputs, and whether any set of them will do rather than all."""
    if demands is None:
        yield outputs, True
        return
    groups = joined_groups(map(sorted, demands))
    group_of = {name: index for index, group in enumerate(groups) for name in group}
    demands_on: list[list[Outputs]] = [[] for _ in groups]
    for demand in demands:
        demands_on[group_of[min(demand)]].append(demand)
    for group, its_demands in zip(groups, demands_on, strict=True):
        if len(its_demands) > MOST_DEMANDS:
            yield frozenset(group), True
        else:
            yield from ((demand, False) for demand in its_demands)


class _End(NamedTuple):
    """What sequences must have in common to be merged into the same rows."""

    failures: frozenset[Failure]
    effect: Effect
    # What fails under each way of the draws, so that the sequences of a row all need the same draws.
    outcomes: frozenset[tuple[Draws, Outputs]]
