"""A tree as tables for simulation. Each event is a small process, and all their states are numbered in one row."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, assert_never

import numpy as np

from dftcheck.model.distributions import (
    Constant,
    Curve,
    Exponential,
    Glm,
    LogNormal,
    Onset,
    PeriodicTest,
    Unspecified,
    Weibull,
)
from dftcheck.model.elements import Event
from dftcheck.model.tree import Tree
from dftcheck.probability.components.ageing import Ageing
from dftcheck.probability.components.building import schedule_of_cluster, schedules_of
from dftcheck.probability.components.event_chains import erlang_chain, periodic_test_chain, two_state_chain
from dftcheck.probability.markov.chain import Ctmc, Indices, Transitions
from dftcheck.probability.markov.schedules import Calendar, RandomVisits, Schedule
from dftcheck.probability.statespace.successors import Successors
from dftcheck.probability.static.lanes import StaticTop
from dftcheck.probability.static.leaves import Value
from dftcheck.runtime.errors import InputError
from dftcheck.semantics.maintenance import renewed_clusters
from dftcheck.structure.clusters import Cluster, decompose
from dftcheck.structure.influence import InfluenceGraph, influence_graph

# It stands for one phase of any lifetime. The hazard of an ageing event takes the place of its rate.
_ONE_PHASE = Exponential(1.0)


class Choice:
    """For each state, a random next one. A state for which there is none stays."""

    def __init__(self, moves: Iterable[Transitions], states: int) -> None:
        options: dict[int, list[tuple[int, float]]] = {}
        for own in moves:
            for source, target, weight in zip(*(part.tolist() for part in own), strict=True):
                options.setdefault(source, []).append((target, weight))
        widest = max(map(len, options.values()), default=1)
        self._targets = np.repeat(np.arange(states)[:, None], widest, axis=1)
        self._chances = np.tile(np.eye(1, widest), (states, 1))
        self.totals = np.zeros(states)
        for source, listed in options.items():
            targets, weights = zip(*listed, strict=True)
            self.totals[source], self._targets[source, : len(listed)] = sum(weights), targets
            self._chances[source, : len(listed)] = np.array(weights) / sum(weights)
        self.random_states = max(sum(len(listed) > 1 for listed in options.values()), 1)

    def drawn(self, states: Indices, rng: np.random.Generator, evenness: Value = 0.0) -> tuple[Indices, Value]:
        """With the logarithms of their weights. In the share `evenness` of draws, all options are equally likely."""
        if self._chances.shape[1] == 1:
            return self._targets[states, 0], np.zeros(states.shape)
        chances = self._chances[states]
        possible = chances > 0
        used = chances + np.asarray(evenness)[..., None] * (possible / possible.sum(axis=-1, keepdims=True) - chances)
        bounds = np.cumsum(used, axis=-1)
        places = (rng.random((*states.shape, 1)) * bounds[..., -1:] >= bounds[..., :-1]).sum(axis=-1, keepdims=True)
        natural, biased = (np.take_along_axis(own, places, -1)[..., 0] for own in (chances, used))
        return self._targets[states, places[..., 0]], np.log(natural / biased)


class Dynamics(NamedTuple):
    """The clusters that one schedule renews, or that none does. The state-space generator's rules move them."""

    successors: Successors
    graph: InfluenceGraph
    outputs: Sequence[str]
    schedule: Schedule | None


class Visit(NamedTuple):
    # The events that it acts on, and those of them that it makes new even if they work.
    rows: Indices
    whole: np.ndarray
    choice: Choice


class Tables:
    def __init__(self, tree: Tree) -> None:
        self.graph = graph = influence_graph(tree)
        parts, self.schedules = decompose(graph, absorb=False), schedules_of(tree)
        self.top, self.events = StaticTop(parts.top, parts.gates), list(graph.events.values())
        self.row_of = {event.name: row for row, event in enumerate(self.events)}
        self.static_rows = {name: self.row_of[name] for name in parts.events}
        self.ageing: dict[int, Ageing] = {}
        whole = {name for cluster in renewed_clusters(tree) for name in (*cluster.events, *cluster.draws)}
        processes = [self._process(event, event.name in whole) for event in self.events]
        self.firsts = np.cumsum([0, *map(len, processes)])[:-1]
        count = sum(map(len, processes))

        def placed(row: int, moves: Transitions, kept: np.ndarray | slice = slice(None)) -> Transitions:
            return Transitions(
                moves.sources[kept] + self.firsts[row], moves.targets[kept] + self.firsts[row], moves.weights[kept]
            )

        # Wear leads to the next state, and a repair to any other.
        wears = [process.transitions.targets == process.transitions.sources + 1 for process in processes]
        self.wear_rates = Choice((placed(n, p.transitions, wears[n]) for n, p in enumerate(processes)), count).totals
        self.repair = Choice((placed(n, p.transitions, ~wears[n]) for n, p in enumerate(processes)), count)
        self.repaired_rows = np.flatnonzero([not wear.all() for wear in wears])
        self.failed = np.array([outcome for process in processes for outcome in process.outcome_of], dtype=bool)
        self.start = Choice((placed(n, _starts(process)) for n, process in enumerate(processes)), count)
        self.failed_at_start = np.array([process.initial @ process.outcome_of for process in processes])
        self.visits: dict[Schedule, Visit] = {}
        for schedule in dict.fromkeys(
            schedule for process in processes for (schedule,) in sorted(process.jumps, key=repr)
        ):
            rows = [row for row, process in enumerate(processes) if (schedule,) in process.jumps]
            choice = Choice((placed(row, processes[row].jumps[schedule,]) for row in rows), count)
            self.visits[schedule] = Visit(
                np.array(rows), np.array([self.events[n].name in whole for n in rows]), choice
            )
        self.calendar = Calendar(self.visits)
        self.random_visits = [schedule for schedule in self.visits if isinstance(schedule, RandomVisits)]
        self.dynamics = _dynamics(graph, parts.clusters, self.schedules)

    def _process(self, event: Event, is_renewed_whole: bool) -> Ctmc:
        schedules = self.schedules.get(event.name, frozenset())
        match law := event.distribution:
            case Exponential():
                process = erlang_chain(event, law, schedules)
            case Weibull() | LogNormal():
                self.ageing[self.row_of[event.name]] = law
                process = erlang_chain(event, _ONE_PHASE, schedules)
            case Constant(probability):
                process = two_state_chain(Glm(probability, 0, 0))
            case Glm():
                process = two_state_chain(law)
            case PeriodicTest():
                process = periodic_test_chain(law)
            case Curve() | Unspecified():
                message = f'"{event.name}" is {law.title}, which does not say when it fails, so it cannot be simulated'
                raise InputError.at(event.place, message, "leave out --simulate")
            case _:
                assert_never(law)
        return process.renewed_by(*schedules) if is_renewed_whole and schedules else process


def _starts(process: Ctmc) -> Transitions:
    states = np.flatnonzero(process.initial)
    return Transitions(0 * states, states, process.initial[states])


def _dynamics(
    graph: InfluenceGraph, clusters: Iterable[Cluster], schedules: Mapping[str, frozenset[Schedule]]
) -> list[Dynamics]:
    groups: dict[Schedule | None, list[Cluster]] = {}
    for cluster in clusters:
        groups.setdefault(schedule_of_cluster(cluster, schedules), []).append(cluster)
    found = []
    for schedule, group in groups.items():
        names = [name for c in group for name in (*c.graph.events, *c.graph.gates, *c.graph.restrictions)]
        own, outputs = graph.only(names), [name for cluster in group for name in cluster.outputs]
        timed = {name: replace(e, distribution=_ONE_PHASE) for name, e in own.events.items() if e.onset is Onset.TIMED}
        own = replace(own, events={**own.events, **timed})
        found.append(Dynamics(Successors(own, outputs, names), own, outputs, schedule))
    return found
