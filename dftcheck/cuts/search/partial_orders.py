"""Sets of orders of the same failures, written as few partial orders (rows) that share none.

ABC, ACB and CAB are all the ways to shuffle C into A → B, so they are the one row `(A → B), C`.
ABC and BAC have only C in a fixed place, so they are the row `(A, B) → C`.
"""

from collections.abc import Callable, Container, Mapping, Sequence
from typing import NamedTuple

from dftcheck.cuts.families import EMPTY_ROW, Failure, Families, Family, Form
from dftcheck.model.graphs import joined_groups, postorder
from dftcheck.runtime.budget import check_time

# A deterministic graph: for each node, where each failure leads.
Edges = Sequence[Mapping[Failure, int]]
# A node of `OrderSets`, which stands for the paths from it to END. Equal sets of orders are one node.
OrderSet = int
END: OrderSet = 0


class _Split(NamedTuple):
    """Some orders, written as the join of two shorter sets of orders."""

    form: Form
    first: OrderSet
    rest: OrderSet


class OrderSets:
    """Stores sets of orders as a shared graph, and turns each into rows. `rows_of` gives the rows of one failure."""

    def __init__(self, families: Families, rows_of: Callable[[Failure], Family]) -> None:
        self._families = families
        self._rows_of = rows_of
        self._edges: list[dict[Failure, OrderSet]] = [{}]
        self._index: dict[frozenset[tuple[Failure, OrderSet]], OrderSet] = {}
        self._merged = {END: EMPTY_ROW}

    def paths(self, edges: Edges, layers: Sequence[Sequence[int]]) -> OrderSet:
        """The orders along the paths from the one node of the first layer to any node of the last."""
        copies = dict.fromkeys(layers[-1], END)
        for layer in reversed(layers[:-1]):
            for node in layer:
                if kept := {failure: copies[to] for failure, to in edges[node].items() if to in copies}:
                    copies[node] = self._index.setdefault(frozenset(kept.items()), len(self._edges))
                    if copies[node] == len(self._edges):
                        self._edges.append(kept)
        return copies[layers[0][0]]

    def merged(self, orders: OrderSet) -> Family:
        """Return a family whose rows allow exactly these orders, each once."""
        splits: dict[OrderSet, list[_Split]] = {}

        def parts(node: OrderSet) -> list[OrderSet]:
            splits[node] = [] if node in self._merged else self._split(node)
            return [part for _, *sides in splits[node] for part in sides]

        families, merged = self._families, self._merged
        for node in postorder([orders], parts):
            if splits[node]:
                joins = (families.join(form, merged[left], merged[right]) for form, left, right in splits[node])
                merged[node] = families.any_of(joins)
            elif node not in merged:
                (failure,) = self._edges[node]
                merged[node] = self._rows_of(failure)
        return merged[orders]

    def _split(self, orders: OrderSet) -> list[_Split]:
        """Disjoint joins of shorter orders that add up to these. A single failure has none."""
        check_time()
        layers = self._layers(orders)
        if len(layers) == 2:
            return []
        groups = self._ordered_groups(layers)
        if len(groups) > 1:
            # The groups commute, so each order is a shuffle of one in which the first group leads.
            return self._cut(Form.ANY_ORDER, self._layers(orders, set(groups[0])))
        last = len(layers) - 2
        # A failure that stands for several events has a place only for the last of them, which THEN cannot express.
        long_ones = (depth for depth, layer in enumerate(layers) if any(map(self._starts_long, layer)))
        first = min(last, max(long_ones, default=0) + 1)
        depth = min(range(last, first - 1, -1), key=lambda depth: len(layers[depth]))
        return self._cut(Form.OVERLAP if depth == last else Form.THEN, layers[: depth + 1])

    def _cut(self, form: Form, layers: list[list[OrderSet]]) -> list[_Split]:
        """Split the orders at each node of the last layer, into the paths to it and the paths from it."""
        return [_Split(form, self.paths(self._edges, [*layers[:-1], [rest]]), rest) for rest in layers[-1]]

    def _starts_long(self, orders: OrderSet) -> bool:
        """Whether one of the orders starts with a folded failure that stands for several events."""
        return any(self._families.longest(self._rows_of(failure)) > 1 for failure in self._edges[orders])

    def _layers(self, orders: OrderSet, only: Container[Failure] | None = None) -> list[list[OrderSet]]:
        """List the nodes that are 0, 1, 2, … failures away from `orders`, following `only` some failures if given."""
        layers = [[orders]]
        while True:
            steps = (step for node in layers[-1] for step in self._edges[node].items())
            layer = dict.fromkeys(to for failure, to in steps if only is None or failure in only)
            if not layer:
                return layers
            layers.append(list(layer))

    def _ordered_groups(self, layers: list[list[OrderSet]]) -> list[list[Failure]]:
        """The failures, grouped so that neighbours from different groups can always swap."""
        edges = self._edges
        links: dict[tuple[Failure, ...], None] = {}
        for node in (node for layer in layers for node in layer):
            for first, middle in edges[node].items():
                links[first,] = None
                for second, end in edges[middle].items():
                    if edges[edges[node].get(second, END)].get(first) != end:
                        links[first, second] = None
        return joined_groups(links)
