"""How much to speed up each event, so that a rare failure of the top at a chosen time becomes common.

The change of measure without variance speeds up an event by how much its failure raises the chance of the top's. That
chance is approximated (L'Ecuyer and Tuffin 2011), by a static likeness of the tree. For `T and A B` with p = 1e-5 each,
both are wholly critical, so each is sped up 1e5 times, to fail about once in the time that is left.
A poor likeness costs runs, and nothing else: the weights undo whatever is chosen here.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, assert_never

import numpy as np

from dftcheck.model.distributions import Glm, PeriodicTest
from dftcheck.model.elements import Event, Gate, GateFamily, GateKind
from dftcheck.probability.components import ageing
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.schedules import Clock
from dftcheck.probability.simulation.runs import Runs
from dftcheck.probability.simulation.tables import Tables
from dftcheck.probability.static.lanes import flags_of
from dftcheck.probability.static.leaves import Value
from dftcheck.runtime.errors import NoAnswer, OutOfTime
from dftcheck.structure.bdd import Diagram, diagram_of
from dftcheck.structure.clusters import Decomposition
from dftcheck.structure.influence import InfluenceGraph, Names
from dftcheck.structure.modules import modules_of

_MOST_NODES = 20_000
_SLOWEST = 0.1
# Against a likeness that overrates one way to fail, a share of the effort goes by flattened probabilities, and a little
# to every event.
_FLATTENING, _FLATTENED_SHARE, _EVEN_SHARE = 0.25, 0.25, 0.2


class _Likeness(NamedTuple):
    """Static gates that fail about when those of a graph do."""

    logic: Decomposition
    # For each order gate, the variable that arms it; and the variables that have a fixed probability.
    arming: Mapping[str, str]
    fixed: Mapping[str, float]


def _likeness(graph: InfluenceGraph) -> _Likeness:
    names, gates, arming = Names(graph), dict[str, Gate](), dict[str, str]()
    fixed = {(always := names.after("always")): 1.0}

    def added(kind: GateKind, inputs: Sequence[str], name: str = "") -> str:
        name = name or names.after(inputs[0])
        gates[name] = Gate(name, kind, tuple(inputs))
        return name

    # What stands for an element that can fail only after others: a dormant event, or a later input of a seq.
    awake = {name: names.after(name) for name in graph.wakers}
    in_turn = {name: added(GateKind.AND, [name, awake[name]]) for name in awake if name in graph.events}
    for earlier, later in (r.inputs for r in graph.restrictions.values() if r.kind.is_ordered):
        in_turn[later] = added(GateKind.AND, [in_turn.get(later, later), in_turn.get(earlier, earlier)])
    for name, wakers in graph.wakers.items():
        fixed[asleep := names.after(name)] = min(graph.events[name].dorm, 1) if name in graph.events else 0.0
        needs = ([awake.get(gate, always), *graph.inputs_of(gate)[:index]] for gate, index in wakers)
        ways = [added(GateKind.AND, [in_turn.get(need, need) for need in own]) for own in needs]
        added(GateKind.OR, [asleep, *ways], awake[name])
    for name, gate in graph.gates.items():
        inputs = [in_turn.get(child, child) for child in gate.inputs]
        match gate.kind.family:
            case GateFamily.THRESHOLD | GateFamily.NEGATING:
                gates[name] = Gate(name, gate.kind, tuple(inputs), gate.votes, most=gate.most)
                continue
            case GateFamily.PAND | GateFamily.POR:
                arming[name] = names.after(name)
                inputs = [arming[name], *(inputs if gate.kind.family is GateFamily.PAND else inputs[:1])]
            case GateFamily.SPARE:
                rivals = [graph.inputs_of(rival) for rival in graph.rivals[name] if rival != name]
                for index, unit in enumerate(gate.inputs[1:], 1):
                    # A rival takes it once all before it in that rival's list are gone.
                    takers = [added(GateKind.AND, own[: own.index(unit)]) for own in rivals if unit in own[1:]]
                    inputs[index] = added(GateKind.OR, [inputs[index], *takers])
            case _:
                assert_never(gate.kind.family)
        gates[name] = Gate(name, GateKind.AND, tuple(inputs))
    top = added(GateKind.OR, [in_turn.get(graph.top, graph.top)])
    return _Likeness(Decomposition(top, gates, {}, []), arming, fixed)


def _diagrams(likeness: Decomposition) -> list[tuple[str, Diagram]]:
    """None at all, if they are too large."""
    try:
        found = [(module.name, diagram_of(module)) for module in modules_of(likeness)]
    except OutOfTime:
        raise
    except NoAnswer:
        return []
    return found if sum(len(diagram.nodes) - 2 for _, diagram in found) <= _MOST_NODES else []


class Bias:
    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        likeness, self._arming, self._fixed = _likeness(tables.graph)
        self._diagrams = _diagrams(likeness)
        self.size = sum(len(diagram.nodes) for _, diagram in self._diagrams)
        # The clock that makes each event as new, if one does; and otherwise about how long its failure lasts.
        self._clocks: dict[int, Clock] = {}
        self._outages = np.array([[self._outage(row, event)] for row, event in enumerate(tables.events)])
        self.shortest_outage = float(self._outages.min())
        self._redrawn = np.array([[(e.chance or 0) * (e.name in tables.schedules)] for e in tables.events])
        # For each state, the moves that are left to a failure: those that no visit undoes, and the others.
        self._lasting, self._passing = np.zeros((2, len(tables.failed)))
        for event, first in zip(tables.events, tables.firsts, strict=True):
            phases = law.phases if (law := event.erlang) else 1
            unnoticed = (event.interval or phases) - 1 if event.name in tables.schedules or event.repair else 0
            self._lasting[first : first + unnoticed] = range(unnoticed, 0, -1)
        for state in reversed(np.flatnonzero((tables.wear_rates > 0) & ~tables.failed)):
            self._passing[state] = self._passing[state + 1] + (not self._lasting[state])
        self._log_orders = np.array(
            [math.lgamma(a + 1) + math.lgamma(b + 1) for a, b in zip(self._lasting, self._passing, strict=True)]
        )

    def _outage(self, row: int, event: Event) -> float:
        schedules, law = self._tables.schedules.get(event.name, frozenset()), event.distribution
        repair = law.repair if isinstance(law, Glm | PeriodicTest) else event.repair
        waits = [schedule.mean_wait for schedule in schedules]
        if isinstance(law, PeriodicTest):
            waits = [max(law.period / (law.detection or 1e-9), law.first_test)]
        elif len(schedules) == 1 and not repair and isinstance(clock := next(iter(schedules)), Clock):
            self._clocks[row] = clock
            return math.inf
        return (min(waits, default=0) + (1 / repair if repair else 0)) or math.inf

    def started(self, aims: Vector, rng: np.random.Generator) -> Runs:
        """With the critical among the failures at time 0 made common."""
        runs, chances = Runs(self._tables, len(aims), rng), self._tables.failed_at_start[:, None]
        runs.aims = aims
        if ((chances > 0) & (chances < 1)).any():
            runs.states[:] = self._tables.firsts[:, None]
            runs = Runs(
                self._tables, len(aims), rng, np.minimum(self._urgencies(runs, chances)[0], 1) * (chances < 0.5)
            )
            runs.aims = aims
        return runs

    def speeds(self, runs: Runs) -> Vector:
        """The factor on each rate in each lane: of wear, then of repairs, then of random visits."""
        tables, (criticality, gains, losses) = self._tables, self._urgencies(runs, None)
        slowing = np.maximum(1 - criticality * losses, _SLOWEST)
        # Only what undoes a failure at once is slowed: not an early phase of a visit, nor one that starts a repair.
        visits = []
        for inspection, phases in zip(tables.random_visits, runs.visit_phases, strict=True):
            renewed = [row for row in tables.visits[inspection].rows if not tables.events[row].repair]
            visits.append(np.where(phases == inspection.phases - 1, slowing[renewed].min(axis=0, initial=1), 1))
        return np.vstack([1 + criticality * gains, slowing[tables.repaired_rows], *visits])

    def _urgencies(self, runs: Runs, at_start: Vector | None) -> tuple[Vector, Vector, Vector]:
        """For each event, its criticality, the factor that its next move gains, and the share that a renewal loses."""
        tables, states, aims, left = self._tables, runs.states, runs.aims, np.maximum(runs.aims - runs.now, 0)
        # How long a failure has to come in, and how likely one that comes now is to last until the aim.
        exposures = np.minimum(left, self._outages)
        persistence = np.exp(-0.7 * left / self._outages)
        for row, clock in self._clocks.items():
            exposures[row] = np.minimum(left, clock.ages(aims))
            persistence[row] = left <= exposures[row] + 1e-13 * aims
        failed = tables.failed[states]
        # What has failed may be renewed, and fail again.
        states = np.where(failed, tables.firsts[:, None], states)
        rates, lasting, passing = tables.wear_rates[states], self._lasting[states], self._passing[states]
        whole, short = rates * left, rates * exposures
        for (row, law), ages in zip(tables.ageing.items(), runs.ages, strict=True):
            ages = ages * (~failed[row] & (persistence[row] > 0))
            short[row] = ageing.hazard(law, ages + exposures[row]) - ageing.hazard(law, ages)
        whole, short = np.maximum(whole, 1e-200), np.maximum(short, 1e-200)
        logs = lasting * np.log(whole) + passing * np.log(short) - self._log_orders[states]
        chances = -np.expm1(-np.exp(np.clip(logs, -600, 5))) * (rates > 0)
        chances = np.where(
            failed, np.maximum(persistence, chances), np.maximum(chances, self._redrawn * (persistence < 1))
        )
        if at_start is not None:
            chances = chances + at_start * (1 - chances)
        criticality = self._criticality(runs, chances) * (1 - _FLATTENED_SHARE) + _EVEN_SHARE / len(states)
        criticality += self._criticality(runs, chances**_FLATTENING) * _FLATTENED_SHARE
        gains = np.where(lasting > 0, lasting / whole, passing * persistence / short)
        losses = (
            (runs.states != tables.firsts[:, None]) * (lasting * ~failed == 0) * persistence / (persistence + short)
        )
        return criticality, np.where(short > 1e-200, gains * (1 - chances), 0), losses

    def _criticality(self, runs: Runs, chances: Vector) -> Vector:
        """The share of the top's probability that goes with each event, by one pass up and one down."""
        if not self._diagrams:
            return np.full(chances.shape, 2 / len(chances))
        known: dict[str, Value] = {**self._fixed, **dict(zip(self._tables.row_of, chances, strict=True))}
        for planes in runs.planes:
            for gate in self._arming.keys() & planes.live.keys():
                # A visit may arm it again.
                known[self._arming[gate]] = np.where(flags_of(planes.may_fail(gate), len(runs)), 1, 1e-30)
        values: dict[str, list[Vector | float]] = {}
        for name, diagram in self._diagrams:
            own = values[name] = [0.0, 1.0]
            for level, low, high in diagram.nodes[2:]:
                own.append(own[low] + known[diagram.variables[level]] * (own[high] - own[low]))
            known[name] = own[diagram.root] + np.zeros(len(runs))
        top = self._diagrams[-1][0]
        slopes: dict[str, Vector | float] = {top: 1 / np.maximum(known[top], 1e-280)}
        for name, diagram in reversed(self._diagrams):
            reach, own = {diagram.root: slopes.get(name, 0.0)}, values[name]
            for node in range(diagram.root, 1, -1):
                (level, low, high), flow = diagram.nodes[node], reach.pop(node, 0.0)
                variable = diagram.variables[level]
                slopes[variable] = slopes.get(variable, 0.0) + flow * (own[high] - own[low])
                reach[high] = reach.get(high, 0.0) + flow * known[variable]
                reach[low] = reach.get(low, 0.0) + flow * (1 - known[variable])
        return np.array([known[name] * slopes.get(name, 0.0) for name in self._tables.row_of]).clip(0, 1)
