"""All minimal cut sequences of a tree as one family: from folded parts, through clusters and modules, to the top."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from dftcheck.cuts.families import EMPTY_ROW, NO_ROWS, Families, Form
from dftcheck.cuts.search.automaton import Outputs
from dftcheck.cuts.search.cluster_search import ClusterSearch, Effect, Needs, Ways
from dftcheck.cuts.search.folding import fold
from dftcheck.cuts.search.minimal_solutions import Block, Choice, Minimiser, Solutions
from dftcheck.cuts.search.subtrees import cluster_tree, with_lifted_dependencies
from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Event
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import OutOfEffort
from dftcheck.structure.bdd import Diagram, diagram_of, on_deep_stack
from dftcheck.structure.clusters import Cluster, Decomposition, decompose
from dftcheck.structure.coherent import CoherentFunctions
from dftcheck.structure.influence import InfluenceGraph, influence_graph
from dftcheck.structure.modules import Module, modules_of, with_negation_in_top

# The budget for each pass over one cluster, when no maximum length is given. It comes to some seconds.
MOST_WORK = 80_000_000
# The budget for each attempt to drop the negations of a module, in nodes. It comes to some seconds too.
MOST_NODES = 1_000_000
# Each effect of a cluster is a level of a ZDD, beside those of the events.
_MOST_EFFECTS = 50_000


class Solved(NamedTuple):
    """The minimal solutions of a tree's top, and how far they can be trusted."""

    solutions: Solutions
    # Where the search of some cluster was cut off. Longer rows may be missing, or may not be minimal.
    exact_up_to: int | None


def solve(tree: Tree, families: Families, max_length: int | None) -> Solved:
    """Find the tree's minimal cut sequences, and add them to `families`.

    The search of a cluster stops at `max_length` or, without one, when its budget runs out.
    """
    return on_deep_stack(_Solver(tree, families, max_length).solve, len(tree.elements) + _MOST_EFFECTS)


def _parts_of(graph: InfluenceGraph) -> Decomposition:
    """Split the graph into clusters that can be searched separately, under a static top.

    Clusters are combined by the most that each sequence fails, which assumes that failing more outputs never helps the
    top. Under a negation that holds only for a lone output that works at first. Otherwise the whole tree is one
    cluster.
    """
    parts = decompose(graph, absorb=False)
    negated = reachable((name for name, gate in parts.gates.items() if gate.kind.is_negating), graph.inputs_of)
    for cluster in parts.clusters:
        may_start_failed = any(event.onset is Onset.ALWAYS for event in cluster.graph.events.values())
        if (len(cluster.outputs) > 1 or may_start_failed) and not negated.isdisjoint(cluster.outputs):
            return Decomposition(graph.top, {}, {}, [Cluster(graph, (graph.top,), graph.top)])
    return replace(parts, folds_constants=True)


class _Solver:
    """Solves a tree from the bottom up: its events, then its clusters, then its modules."""

    def __init__(self, tree: Tree, families: Families, max_length: int | None) -> None:
        self._families = families
        self._max_length = max_length
        self._exact_up_to: int | None = None
        self._folded = fold(with_lifted_dependencies(tree), families)
        self._parts = _parts_of(influence_graph(self._folded.tree, simplify=False))
        self._minimiser = Minimiser(families)
        self._clusters_with_several_outputs = {c.outputs[0]: c for c in self._parts.clusters if len(c.outputs) > 1}
        self._solved = {name: self._solve_event(event) for name, event in self._parts.events.items()}

    def solve(self) -> Solved:
        """Solve the clusters with one output, then each module in turn, and return the solutions of the top."""
        for cluster in self._parts.clusters:
            if len(cluster.outputs) == 1:
                self._solved[cluster.outputs[0]] = self._solve_lone_output(cluster)
        for module in with_negation_in_top(modules_of(self._parts), self._folded.tree.draws):
            self._solved[module.name] = (
                self._solve_single_gate(module) if module.is_single_gate else self._solve_module(module)
            )
        return Solved(self._solved[self._parts.top], self._exact_up_to)

    def _solve_event(self, event: Event) -> Solutions:
        # An event that the tree lacks is the draw of a PDEP. In coherent logic, one that fires is never a hindrance.
        if event.onset is Onset.ALWAYS or event.name not in self._folded.tree.events:
            return Solutions(EMPTY_ROW, EMPTY_ROW)
        rows = NO_ROWS if event.onset is Onset.NEVER else self._folded.rows_of[event.name]
        return Solutions(rows, rows)

    def _solve_single_gate(self, module: Module) -> Solutions:
        """Solve a module that is one AND, OR or vote over independent inputs, without a diagram."""
        gate = module.gates[module.name]
        inputs = [self._solved[name] for name in gate.inputs if self._solved[name].rows != EMPTY_ROW]
        needed = max(0, gate.threshold - len(gate.inputs) + len(inputs))
        rows = self._families.at_least(needed, [solutions.rows for solutions in inputs])
        if all(solutions.rows == solutions.cut_sets for solutions in inputs):
            return Solutions(rows, rows)
        return Solutions(rows, self._families.at_least(needed, [solutions.cut_sets for solutions in inputs]))

    def _solve_module(self, module: Module) -> Solutions:
        """Solve a module through its BDD, and search the clusters that have several outputs in it."""
        clusters = [self._clusters_with_several_outputs[block[0]] for block in module.blocks if len(block) > 1]
        elements = {name: element for c in clusters for name, element in zip(c.outputs, c.tree_outputs, strict=True)}
        diagram = diagram_of(module)
        if module.negates:
            diagram = self._without_negations(diagram)
        diagram = replace(diagram, variables=[elements.get(name, name) for name in diagram.variables])
        needs = self._minimiser.needs(diagram, [c.tree_outputs for c in clusters]) if clusters else []
        blocks = {
            block[0]: Block.single(block[0], self._solved[block[0]]) for block in module.blocks if len(block) == 1
        }
        for cluster, its_needs in zip(clusters, needs, strict=True):
            blocks[cluster.tree_outputs[0]] = self._search_cluster(cluster, its_needs)
        return self._minimiser.solutions(diagram, [blocks[name] for name in diagram.variables if name in blocks])

    def _without_negations(self, diagram: Diagram) -> Diagram:
        """Return the monotone diagram with the same cut sets.

        If that is too large, only the cut sets up to some length are kept, and `_exact_up_to` records it.
        """
        draws = self._folded.tree.draws.keys()
        settled = {name for name, solutions in self._solved.items() if solutions.rows == EMPTY_ROW} - draws
        with suppress(OutOfEffort):
            return CoherentFunctions(Budget(MOST_NODES)).closure(diagram, settled)
        # One failure may fail many outputs of a cluster.
        free = {*draws, *(name for cluster in self._clusters_with_several_outputs.values() for name in cluster.outputs)}
        if (length := self._max_length) is not None:
            found = CoherentFunctions(Budget()).shortened(diagram, settled, length, free)
        else:
            found, length = CoherentFunctions(Budget()).shortened(diagram, settled, 0, free), 0
            with suppress(OutOfEffort):
                while length < len(diagram.variables):
                    found = CoherentFunctions(Budget(MOST_NODES)).shortened(diagram, settled, length + 1, free)
                    length += 1
        self._exact_up_to = length if self._exact_up_to is None else min(length, self._exact_up_to)
        return found

    def _solve_lone_output(self, cluster: Cluster) -> Solutions:
        """Solve a cluster with one output, which the rest of the tree can then treat as an event."""
        block = self._search_cluster(cluster, Needs([frozenset(cluster.tree_outputs)], bool))
        if any(block.idle):
            return Solutions(EMPTY_ROW, EMPTY_ROW)
        any_of = self._families.any_of
        return Solutions(any_of(choice.rows for choice in block.choices), any_of(block.cut_sets))

    def _search_cluster(self, cluster: Cluster, needs: Needs) -> Block:
        """Search a cluster for the sequences that meet these needs, and return them as a block of variables."""
        tree = cluster_tree(self._folded.tree, cluster)
        search = ClusterSearch(tree, frozenset(cluster.tree_outputs), needs, self._budget())
        idle = search.idle()
        return self._block(cluster.tree_outputs, idle, self._ways(search))

    def _budget(self) -> Budget:
        return Budget(MOST_WORK if self._max_length is None else math.inf)

    def _ways(self, search: ClusterSearch) -> list[Ways]:
        """Search as far as the budget goes, and note where that is short of the end."""
        bound = self._max_length if self._exact_up_to is None else self._exact_up_to
        depth = 0
        try:
            while not search.is_finished and depth != bound:
                search.deepen()
                depth += 1
            is_whole = search.is_finished
        except OutOfEffort:
            is_whole = False
        while True:
            try:
                ways = search.ways(depth, self._families, self._folded.rows_of, self._budget())
            except OutOfEffort:
                depth, is_whole = depth * 3 // 4, False
            else:
                self._exact_up_to = self._exact_up_to if is_whole else depth
                return ways

    def _block(self, outputs: Sequence[str], idle: frozenset[Outputs], ways: list[Ways]) -> Block:
        """Group a cluster's sequences into one choice for each effect.

        Their cut sets are grouped by all the effects that each can have, so that no cut set is counted twice.
        """
        families = self._families
        by_effect: dict[Effect, list[Ways]] = {}
        effects_of: dict[frozenset[str], dict[Effect, None]] = {}
        for way in ways:
            by_effect.setdefault(way.effect, []).append(way)
            effects_of.setdefault(way.events, {})[way.effect] = None
        groups: dict[frozenset[Effect], list[int]] = {}
        for events, effects in effects_of.items():
            cut_sets = families.join_all(Form.ANY_ORDER, (self._folded.rows_of[event] for event in sorted(events)))
            groups.setdefault(frozenset(effects), []).append(cut_sets)
        places: dict[Effect, list[int]] = {effect: [] for effect in by_effect}
        for place, group in enumerate(groups):
            for effect in group:
                places[effect].append(place)
        choices = [
            Choice(effect, families.any_of(way.rows for way in its_ways), places[effect])
            for effect, its_ways in by_effect.items()
        ]
        return Block(outputs, idle, choices, list(map(families.any_of, groups.values())))
