"""A plan to solve a module by variable elimination (Dechter 1999), for logic whose decision diagram would be large.

A diagram reads all variables in one line, so four trains that share their supports are each in the way of the others.
Elimination follows a tree instead. It starts with a small table for each event and for each wire into a gate, and joins
two tables at a time. A table has an axis only for the nodes of the circuit that also occur outside it. Its size depends
on how tangled the logic is (its treewidth), and not on how much of it there is.

All gates are ANDs with signed inputs. The axis of a node in a table has one of three meanings:

- its value, false or true, if the table has all the node's inputs, or none of them;
- whether its inputs so far are all true, if the table has some of them and none of its readers;
- both, if the table has some inputs and some readers. Of the four pairs, "true with a false input" is impossible.

This file only chooses the joins. `probability.static.eliminated` carries them out.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from dftcheck.model.logic import set_bits
from dftcheck.runtime.budget import check_time
from dftcheck.structure.circuit import TRUE, Circuit, Literal, circuit_of, without_votes
from dftcheck.structure.modules import Module

# The entries of the largest table that may be computed.
MOST_ENTRIES = 1 << 26
# The first round of annealing, in rotations. Elimination does so many products in the time of one rotation.
FIRST_ROTATIONS = 5000
_PRODUCTS_PER_ROTATION = 1000
# No plan is made if a node has more neighbours than this when its turn comes.
_MOST_NEIGHBOURS = 44
# Every table has a bit for every node, so the memory for a plan grows with the square of the wires.
_MOST_WIRES = 50_000
# Annealing accepts a rotation that makes two joins 2 ** (1 / this) times as costly with the probability 1 / e.
_FIRST_COLDNESS, _LAST_COLDNESS = 1.0, 12.0


class Nodes(NamedTuple):
    """Which nodes of the circuit some tables touch, as sets of bits."""

    # The nodes of which they have an input. The input of a variable is its probability.
    fed: int
    # The nodes of which they have a reader.
    read: int

    def together_with(self, other: Nodes) -> Nodes:
        return Nodes(self.fed | other.fed, self.read | other.read)


class Wire(NamedTuple):
    """An input of an AND gate: the literal that it reads, and the gate's node."""

    literal: Literal
    gate: int


@dataclass(frozen=True, eq=False, slots=True)
class Elimination:
    """The tables of a module, and the order in which to join them.

    Tables are numbered: first one for each variable, then for each output, for each wire, and for each join.
    Variable i is node i + 1 of the circuit.
    """

    variables: Sequence[str]
    outputs: Sequence[Literal]
    wires: Sequence[Wire]
    joins: Sequence[tuple[int, int]]
    # For each table, the nodes that it has an axis for; and those of them of which it has some inputs, but not all.
    axes: Sequence[int]
    partly_fed: Sequence[int]
    # The nodes in `partly_fed` of which it also has a reader. Their axes have three states.
    three_valued: Sequence[int]
    # The products that one evaluation takes, and the entries of the largest array on the way.
    work: float
    largest: float


def first_plan(module: Module) -> JoinTree | None:
    """Plan a module's elimination greedily. Returns None if it is too tangled, has a loop, or reads a cluster."""
    built = and_circuit_of(module)
    return None if built is None else greedy_plan(*built)


def and_circuit_of(module: Module, extra_variables: Sequence[str] = ()) -> tuple[Circuit, list[Literal]] | None:
    """The module as a circuit of ANDs, and its outputs. None if it is too large, has a loop, or reads a cluster.

    The circuit's variables are those of the module, and then the extra ones.
    """
    variables = [name for block in module.blocks for name in block]
    if len(variables) > len(module.blocks):
        return None
    if (built := circuit_of(module.outputs, module.gates, [*variables, *extra_variables], {})) is None:
        return None
    circuit, outputs = built
    votes = circuit.cone(*outputs).values()
    if sum(len(inputs) * min(needed, len(inputs) - needed + 1) for needed, inputs in votes) > _MOST_WIRES:
        return None
    return without_votes(circuit, outputs)


def greedy_plan(circuit: Circuit, outputs: Sequence[Literal]) -> JoinTree | None:
    """A first plan for a circuit of ANDs. Returns None if it is too tangled, or if an output is a constant."""
    wires = [Wire(literal, gate) for gate, vote in circuit.cone(*outputs).items() for literal in vote.inputs]
    order = _least_fill_order(wires)
    return None if order is None or min(outputs) <= TRUE else JoinTree(circuit.variables, outputs, wires, order)


def _least_fill_order(wires: Sequence[Wire]) -> list[int] | None:
    """An order in which to eliminate the nodes; None if it would make a table too large.

    Eliminating a node makes all its neighbours adjacent. The next node is always the one that adds the fewest edges.
    """
    neighbours: dict[int, set[int]] = {}
    for literal, gate in wires:
        neighbours.setdefault(literal >> 1, set()).add(gate)
        neighbours.setdefault(gate, set()).add(literal >> 1)
    # The same sets as bits, in which common neighbours are counted much faster.
    bits = {node: sum(1 << other for other in own) for node, own in neighbours.items()}

    def fill(node: int) -> int:
        own, own_bits = neighbours[node], bits[node]
        if len(own) > _MOST_NEIGHBOURS:
            return len(own) ** 2
        return len(own) * (len(own) - 1) - sum([(own_bits & bits[other]).bit_count() for other in own])

    fills = {node: fill(node) for node in neighbours}
    queue = sorted((added, node) for node, added in fills.items())
    order = []
    while queue:
        added, node = heapq.heappop(queue)
        if fills.get(node) != added:  # the entry is out of date
            continue
        check_time()
        order.append(node)
        del fills[node]
        if len(own := neighbours.pop(node)) > _MOST_NEIGHBOURS:
            return None
        for other in own:
            neighbours[other] |= own
            neighbours[other] -= {other, node}
            bits[other] = (bits[other] | bits[node]) ^ (1 << other | 1 << node)
        for other in own:
            fills[other] = fill(other)
            heapq.heappush(queue, (fills[other], other))
    return order


class JoinTree:
    """A binary tree over a module's tables, which says which to join with which. `improve` makes it cheaper."""

    def __init__(
        self, variables: Sequence[str], outputs: Sequence[Literal], wires: Sequence[Wire], order: Sequence[int]
    ) -> None:
        """For each node in `order`, join all the tables that touch it."""
        self._variables, self._outputs, self._wires = variables, outputs, wires
        # For each table, the nodes that it touches, and those that all other tables touch.
        self._inside = [Nodes(1 << node, 0) for node in range(1, len(variables) + 1)]
        self._inside += [Nodes(0, 1 << (literal >> 1)) for literal in outputs]
        self._inside += [Nodes(1 << gate, 1 << (literal >> 1)) for literal, gate in wires]
        self._children: dict[int, tuple[int, int]] = {}
        self._join_in_order(order)
        self._root = len(self._inside) - 1
        self._outside = [Nodes(0, 0)] * len(self._inside)
        for table, (left, right) in reversed(self._children.items()):
            self._outside[left] = self._outside[table].together_with(self._inside[right])
            self._outside[right] = self._outside[table].together_with(self._inside[left])
        self._costs = {
            table: _join_cost(self._inside[left], self._inside[right], self._outside[table])
            for table, (left, right) in self._children.items()
        }
        self._random = Random(0)

    def _join_in_order(self, order: Sequence[int]) -> None:
        """Build the tree. Each table waits in the bucket of the first node in `order` that it touches."""
        places = {node: place for place, node in enumerate(order)}
        buckets: list[list[tuple[int, set[int]]]] = [[] for _ in range(len(order) + 1)]

        def put(table: int, touched: set[int]) -> None:
            buckets[min(touched, default=len(order))].append((table, touched))

        for table, (fed, read) in enumerate(self._inside):
            put(table, {places[node] for node in set_bits(fed | read) if node in places})
        for place, bucket in enumerate(buckets):
            if not bucket:
                continue
            (joined, touched), *others = sorted(bucket, key=lambda entry: len(entry[1]))
            for table, more in others:
                self._children[len(self._inside)] = joined, table
                self._inside.append(self._inside[joined].together_with(self._inside[table]))
                joined, touched = len(self._inside) - 1, touched | more
            if place < len(order):
                put(joined, touched - {place})

    @property
    def work(self) -> float:
        """The number of products in one evaluation."""
        return sum(self._costs.values())

    def shares_of_work(self) -> dict[int, float]:
        """The share of the work that is in joins with an axis for a node, by node. It is 0 for any other node."""
        shares: dict[int, float] = defaultdict(float)
        work = self.work
        for table, (left, right) in self._children.items():
            for node in set_bits(_axes_of_join(self._inside[left], self._inside[right], self._outside[table])):
                shares[node] += self._costs[table] / work
        return shares

    def anneal(self, most_rotations: int) -> None:
        """Improve the plan in ever longer rounds, for as long as a round takes less time than carrying it out would."""
        rotations = FIRST_ROTATIONS
        while rotations <= most_rotations and rotations * _PRODUCTS_PER_ROTATION < self.work:
            self.improve(rotations)
            rotations *= 3

    def improve(self, rotations: int) -> None:
        """Try so many rotations, by simulated annealing (Kalachev, Panteleev and Yung 2021), and keep the best tree.

        A rotation turns the joins (A with B) with C into (A with C) with B. Only the table in between changes.
        """
        best_work, best = self.work, self._saved()
        tried = 0
        while tried < rotations:
            check_time()
            coldness = _FIRST_COLDNESS + (_LAST_COLDNESS - _FIRST_COLDNESS) * tried / rotations
            # Joins that cost next to nothing are left alone.
            least = max(self._costs.values()) ** 0.25
            for table in [table for table, cost in self._costs.items() if cost >= least]:
                self._try_rotation(table, coldness)
                tried += 1
            if (work := self.work) < best_work:
                best_work, best = work, self._saved()
        self._children, self._costs, self._inside, self._outside = best

    def _saved(self) -> tuple[dict[int, tuple[int, int]], dict[int, float], list[Nodes], list[Nodes]]:
        return dict(self._children), dict(self._costs), list(self._inside), list(self._outside)

    def _try_rotation(self, table: int, coldness: float) -> None:
        """Swap a child of this table with a grandchild on the other side, if that is not much more costly."""
        children, inside, choice = self._children, self._inside, self._random.getrandbits(2)
        middle, lowered = children[table][:: 1 if choice & 1 else -1]
        if middle not in children:
            middle, lowered = lowered, middle
            if middle not in children:
                return
        kept, raised = children[middle][:: 1 if choice & 2 else -1]
        new_inside = inside[kept].together_with(inside[lowered])
        new_outside = self._outside[table].together_with(inside[raised])
        lower = _join_cost(inside[kept], inside[lowered], new_outside)
        upper = _join_cost(new_inside, inside[raised], self._outside[table])
        growth = (lower + upper) / (self._costs[middle] + self._costs[table])
        if growth <= 1 or self._random.random() < math.exp(-coldness * math.log2(growth)):
            children[middle], children[table] = (kept, lowered), (middle, raised)
            inside[middle], self._outside[middle] = new_inside, new_outside
            self._costs[middle], self._costs[table] = lower, upper

    def elimination(self) -> Elimination:
        """The plan as it stands, with the joins in an order that keeps few large tables waiting."""
        leaves = len(self._inside) - len(self._children)
        parents_first = [self._root]
        for table in parents_first:
            parents_first += self._children.get(table, ())
        work_below = dict.fromkeys(range(leaves), 0.0)
        for table in reversed(parents_first):
            if table >= leaves:
                work_below[table] = self._costs[table] + sum(map(work_below.__getitem__, self._children[table]))
        last_first, pending = [], [self._root]
        while pending:
            if (table := pending.pop()) >= leaves:
                last_first.append(table)
                pending += sorted(self._children[table], key=work_below.__getitem__, reverse=True)
        tables = [*range(leaves), *reversed(last_first)]
        numbers = {table: number for number, table in enumerate(tables)}
        joins = [(numbers[left], numbers[right]) for left, right in map(self._children.__getitem__, tables[leaves:])]
        sides = [(self._inside[table], self._outside[table]) for table in tables]
        axes = [(inside.fed | inside.read) & (outside.fed | outside.read) for inside, outside in sides]
        partly_fed = [inside.fed & outside.fed for inside, outside in sides]
        three_valued = [partly & inside.read for partly, (inside, _) in zip(partly_fed, sides, strict=True)]
        largest = max(
            2.0 ** own.bit_count() * 1.5 ** three.bit_count() for own, three in zip(axes, three_valued, strict=True)
        )
        return Elimination(
            self._variables, self._outputs, self._wires, joins, axes, partly_fed, three_valued, self.work, largest
        )


def _axes_of_join(left: Nodes, right: Nodes, outside: Nodes) -> int:
    """The nodes that the join of two tables runs over: those that they share, and those that occur outside them."""
    in_left, in_right = left.fed | left.read, right.fed | right.read
    return (in_left & in_right) | ((in_left | in_right) & (outside.fed | outside.read))


def _join_cost(left: Nodes, right: Nodes, outside: Nodes) -> float:
    """The number of products in the join of two tables. `outside` has the nodes that all other tables touch."""
    (left_fed, left_read), (right_fed, right_read), outside_fed = left, right, outside.fed
    axes = _axes_of_join(left, right, outside)
    fed_by_both = left_fed & right_fed
    three_valued_after = (left_fed | right_fed) & outside_fed & (left_read | right_read)
    # A node gives two cases, or three or four where its inputs are spread over several tables.
    three_cases, four_cases = fed_by_both | three_valued_after, fed_by_both & three_valued_after
    cost: float = 2.0 ** axes.bit_count() * 1.5 ** three_cases.bit_count() * (4 / 3) ** four_cases.bit_count()
    return cost
