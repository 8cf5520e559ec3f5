"""Each event's share of the top's probability, in a static approximation of the tree.

Importance sampling asks this of every run at every step, so a dynamic gate is replaced by static gates that fail about
when it does. A poor approximation costs runs, but does not bias the estimate: the weights undo whatever is chosen.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, assert_never

import numpy as np

from dftcheck.model.elements import Gate, GateFamily, GateKind
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.simulation.runs import Runs
from dftcheck.probability.static.lanes import flags_of
from dftcheck.probability.static.leaves import Value
from dftcheck.runtime.errors import NoAnswer, OutOfTime
from dftcheck.structure.bdd import Diagram, diagram_of
from dftcheck.structure.clusters import Decomposition
from dftcheck.structure.influence import InfluenceGraph, Names
from dftcheck.structure.modules import modules_of

_MOST_NODES = 20_000
# The probability that stands for a PAND or POR whose order is spoilt. It is not 0, as a visit may renew the gate.
_SPOILT = 1e-30
# A difference of two probabilities that is below this share of them is rounding.
_ROUNDING = 1e-13


class Shares(NamedTuple):
    """The share of the top's probability that depends on each event, in each run."""

    # The share that needs the event to have failed: its criticality importance.
    failed: Vector
    # The share that needs the event to work. It is 0 without negation.
    working: Vector


class _StaticTree:
    """Static gates that fail about when the gates of a graph do, over its events and a few added variables."""

    def __init__(self, graph: InfluenceGraph) -> None:
        self._graph, self._names = graph, Names(graph)
        self._gates: dict[str, Gate] = {}
        # For each PAND and POR, the variable that says that its inputs have not failed out of order.
        self.in_order: dict[str, str] = {}
        # The added variables that have a fixed probability.
        self.fixed: dict[str, float] = {}
        # For an element that can fail only after others, the gate that says that it and they have failed.
        self._stand_ins: dict[str, str] = {}
        self._add_waiting()
        for gate in graph.gates.values():
            self._gates[gate.name] = self._static_gate(gate)
        top = self._add(GateKind.OR, self._standing_for([graph.top]))
        self.logic = Decomposition(top, self._gates, {}, [])

    def _add(self, kind: GateKind, inputs: Sequence[str], name: str = "") -> str:
        """Add a gate, under a new name if none is given, and return its name."""
        name = name or self._names.after(inputs[0])
        self._gates[name] = Gate(name, kind, tuple(inputs))
        return name

    def _standing_for(self, names: Sequence[str]) -> list[str]:
        return [self._stand_ins.get(name, name) for name in names]

    def _add_waiting(self) -> None:
        """Make each dormant event wait to be activated, and each later input of a seq wait for the one before."""
        graph = self._graph
        always = self._names.after("always")
        self.fixed[always] = 1.0
        active = {name: self._names.after(name) for name in graph.wakers}
        for name in active:
            if name in graph.events:
                self._stand_ins[name] = self._add(GateKind.AND, [name, active[name]])
        for restriction in graph.restrictions.values():
            if restriction.kind.is_ordered:
                earlier, later = restriction.inputs
                self._stand_ins[later] = self._add(GateKind.AND, self._standing_for([later, earlier]))
        for name, wakers in graph.wakers.items():
            fails_while_dormant = self._names.after(name)
            self.fixed[fails_while_dormant] = min(graph.events[name].dorm, 1) if name in graph.events else 0.0
            # A spare is activated by an active gate whose earlier inputs have all failed.
            needs = [[active.get(gate, always), *graph.inputs_of(gate)[:index]] for gate, index in wakers]
            activations = [self._add(GateKind.AND, self._standing_for(need)) for need in needs]
            self._add(GateKind.OR, [fails_while_dormant, *activations], active[name])

    def _static_gate(self, gate: Gate) -> Gate:
        """The static gate that takes the place of `gate`."""
        inputs = self._standing_for(gate.inputs)
        match gate.kind.family:
            case GateFamily.THRESHOLD | GateFamily.NEGATING:
                return Gate(gate.name, gate.kind, tuple(inputs), gate.votes, most=gate.most)
            case GateFamily.PAND | GateFamily.POR:
                self.in_order[gate.name] = self._names.after(gate.name)
                needed = inputs if gate.kind.family is GateFamily.PAND else inputs[:1]
                return Gate(gate.name, GateKind.AND, (self.in_order[gate.name], *needed))
            case GateFamily.SPARE:
                rivals = [self._graph.inputs_of(name) for name in self._graph.rivals[gate.name] if name != gate.name]
                for index, spare in enumerate(gate.inputs[1:], 1):
                    # A rival gate takes the spare once its own earlier inputs have all failed.
                    taken = [self._add(GateKind.AND, own[: own.index(spare)]) for own in rivals if spare in own[1:]]
                    inputs[index] = self._add(GateKind.OR, [inputs[index], *taken])
                return Gate(gate.name, GateKind.AND, tuple(inputs))
            case _:
                assert_never(gate.kind.family)


def _diagrams_of(logic: Decomposition) -> dict[str, Diagram]:
    """The decision diagram of each module, with the top's last; or none at all if they are too large."""
    try:
        diagrams = {module.name: diagram_of(module) for module in modules_of(logic)}
    except OutOfTime:
        raise
    except NoAnswer:
        return {}
    return diagrams if sum(len(diagram.nodes) - 2 for diagram in diagrams.values()) <= _MOST_NODES else {}


class Criticality:
    """Computes the `Shares` of the events of one graph, for many runs at once."""

    def __init__(self, graph: InfluenceGraph) -> None:
        tree = _StaticTree(graph)
        self._events, self._in_order, self._fixed = list(graph.events), tree.in_order, tree.fixed
        self._diagrams = _diagrams_of(tree.logic)
        self.diagram_nodes = sum(len(diagram.nodes) for diagram in self._diagrams.values())

    def shares(self, runs: Runs, chances: Vector, earlier: Vector | None = None) -> Shares:
        """The shares, where `chances` has the probability that each event is failed at the aim of each run.

        If the top must first fail within a window before the aim, `earlier` has the part of each chance in which the
        event has failed before that window. What those failures alone give the top is then left out. So an event that
        fails the top by itself has no share until the window opens.
        """
        if not self._diagrams:
            return Shares(np.full(chances.shape, min(2 / len(chances), 1.0)), np.zeros(chances.shape))
        top, slopes = self._top_and_slopes(runs, chances)
        if earlier is not None:
            earlier_top, earlier_slopes = self._top_and_slopes(runs, earlier)
            # A run that is in its window has no earlier failures to leave out.
            is_waiting = runs.mixture is not None and runs.mixture.is_before_window(runs.now)
            top = np.maximum(top - earlier_top * is_waiting, _ROUNDING * top)
            slopes -= earlier_slopes * is_waiting
        slopes /= np.maximum(top, 1e-280)
        return Shares((chances * slopes).clip(0, 1), ((chances - 1) * slopes).clip(0, 1))

    def _top_and_slopes(self, runs: Runs, chances: Vector) -> tuple[Value, Vector]:
        """The top's probability and each event's Birnbaum importance, in each run, from the events' `chances`."""
        probabilities: dict[str, Value] = {**self._fixed, **dict(zip(self._events, chances, strict=True))}
        # Under separate repair no order is spoilt for good.
        probabilities |= dict.fromkeys(self._in_order.values(), 1.0)
        for planes in runs.planes:
            for gate in self._in_order.keys() & planes.live.keys():
                probabilities[self._in_order[gate]] = np.where(flags_of(planes.may_fail(gate), len(runs)), 1, _SPOILT)
        node_values = {}
        for module, diagram in self._diagrams.items():
            node_values[module] = _node_probabilities(diagram, probabilities)
            probabilities[module] = node_values[module][diagram.root]
        slopes = self._slopes(probabilities, node_values)
        by_event = np.array([slopes.get(name, 0.0) + np.zeros(len(runs)) for name in self._events])
        return probabilities[next(reversed(self._diagrams))], by_event

    def _slopes(self, probabilities: Mapping[str, Value], node_values: Mapping[str, list[Value]]) -> dict[str, Value]:
        """The Birnbaum importance of each variable for the top, by one pass down the diagrams."""
        slopes: dict[str, Value] = {next(reversed(self._diagrams)): 1.0}
        for module, diagram in reversed(self._diagrams.items()):
            values = node_values[module]
            reaching = {diagram.root: slopes.get(module, 0.0)}
            for node in range(diagram.root, 1, -1):
                level, if_working, if_failed = diagram.nodes[node]
                variable, flow = diagram.variables[level], reaching.pop(node, 0.0)
                slopes[variable] = slopes.get(variable, 0.0) + flow * (values[if_failed] - values[if_working])
                reaching[if_failed] = reaching.get(if_failed, 0.0) + flow * probabilities[variable]
                reaching[if_working] = reaching.get(if_working, 0.0) + flow * (1 - probabilities[variable])
        return slopes


def _node_probabilities(diagram: Diagram, probabilities: Mapping[str, Value]) -> list[Value]:
    """The probability that each node of the diagram leads to "failed", given those of the variables."""
    values: list[Value] = [0.0, 1.0]
    for level, if_working, if_failed in diagram.nodes[2:]:
        chance = probabilities[diagram.variables[level]]
        values.append(values[if_working] + chance * (values[if_failed] - values[if_working]))
    return values
