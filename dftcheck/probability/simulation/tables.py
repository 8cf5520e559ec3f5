"""A tree as tables for simulation. Each event is a small process, and all their states are numbered in one row."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, assert_never

import numpy as np

from dftcheck.model.distributions import (
    Constant,
    Curve,
    Exponential,
    Frequency,
    Glm,
    LogNormal,
    Onset,
    PeriodicTest,
    Unspecified,
    Weibull,
)
from dftcheck.model.elements import Event, GateFamily
from dftcheck.model.tree import Tree
from dftcheck.probability.components.ageing import Ageing
from dftcheck.probability.components.building import schedule_of_cluster, schedules_of
from dftcheck.probability.components.cluster_chains import require_one_kind_of_maintenance
from dftcheck.probability.components.event_chains import erlang_chain, periodic_test_chain, two_state_chain
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Ctmc, Indices, Transitions
from dftcheck.probability.markov.schedules import Calendar, RandomVisits, Schedule
from dftcheck.probability.statespace.repaired_gates import RepairedGates
from dftcheck.probability.statespace.successors import Successors
from dftcheck.probability.static.lanes import StaticTop
from dftcheck.probability.static.leaves import Value
from dftcheck.runtime.errors import InputError
from dftcheck.semantics.maintenance import renewed_clusters
from dftcheck.structure.clusters import Cluster, decompose
from dftcheck.structure.influence import InfluenceGraph, influence_graph
from dftcheck.structure.pools import with_pools_counted

# A stand-in for any lifetime, where only its states matter. An ageing event's hazard takes the place of this rate.
_ONE_PHASE = Exponential(1.0)


class Choice:
    """A random successor for each state. A state without any move is its own successor."""

    def __init__(self, moves: Iterable[Transitions], states: int) -> None:
        """The weights of the `moves` are rates or probabilities. `states` is the number of states."""
        options: dict[int, list[tuple[int, float]]] = {}
        for own in moves:
            for source, target, weight in zip(*(part.tolist() for part in own), strict=True):
                options.setdefault(source, []).append((target, weight))
        widest = max(map(len, options.values()), default=1)
        self._targets = np.repeat(np.arange(states)[:, None], widest, axis=1)
        self._chances = np.tile(np.eye(1, widest), (states, 1))
        # For each state, the sum of the weights of its moves.
        self.totals = np.zeros(states)
        for source, listed in options.items():
            targets, weights = zip(*listed, strict=True)
            self.totals[source], self._targets[source, : len(listed)] = sum(weights), targets
            self._chances[source, : len(listed)] = np.array(weights) / sum(weights)
        # How many states have more than one successor.
        self.random_states = sum(len(listed) > 1 for listed in options.values())

    def draw(self, states: Indices, rng: np.random.Generator, evenness: Value = 0.0) -> tuple[Indices, Vector]:
        """Draw a successor of each of the `states`. In the share `evenness` of draws, all are equally likely.

        Also returns, for each successor drawn, its probability in such an even draw over its true probability.
        """
        if not self.random_states:
            return self._targets[states, 0], np.ones(states.shape)
        true_chances = self._chances[states]
        is_possible = true_chances > 0
        even_chances = is_possible / is_possible.sum(axis=-1, keepdims=True)
        chances = true_chances + np.asarray(evenness)[..., None] * (even_chances - true_chances)
        running_totals = np.cumsum(chances, axis=-1)
        thresholds = rng.random((*states.shape, 1)) * running_totals[..., -1:]
        places = (thresholds >= running_totals[..., :-1]).sum(axis=-1, keepdims=True)
        ratios = np.take_along_axis(even_chances, places, -1) / np.take_along_axis(true_chances, places, -1)
        return self._targets[states, places[..., 0]], ratios[..., 0]


class ClusterGroup(NamedTuple):
    """The dynamic clusters that one schedule renews, or that none does, with the rules that step their gates."""

    # `RepairedGates` for the group of all clusters that are repaired event by event. No schedule renews that one.
    successors: Successors | RepairedGates
    graph: InfluenceGraph
    outputs: Sequence[str]
    schedule: Schedule | None


class Visit(NamedTuple):
    """What one visit or test of a schedule does."""

    # The events that it acts on.
    rows: Indices
    # For each of these events, whether the visit makes it as new even if it works.
    always_renewed: np.ndarray
    choice: Choice


class Tables:
    """All that a run needs to know of a tree. An event is known by its row, which is its place in `events`."""

    def __init__(self, tree: Tree) -> None:
        self.graph = graph = with_pools_counted(influence_graph(tree))
        parts, self.schedules = decompose(graph, absorb=False), schedules_of(tree)
        self.top, self.events = StaticTop(parts.top, parts.gates), list(graph.events.values())
        self.negates = any(gate.kind.family is GateFamily.NEGATING for gate in graph.gates.values())
        self.row_of = {event.name: row for row, event in enumerate(self.events)}
        # The events that the static top reads directly.
        self.static_rows = {name: self.row_of[name] for name in parts.events}
        self.cluster_groups = _cluster_groups(graph, parts.clusters, self.schedules)
        laws = [event.distribution for event in self.events]
        # The law of each Weibull or log-normal event, by its row.
        self.ageing: dict[int, Ageing] = {row: law for row, law in enumerate(laws) if isinstance(law, Ageing)}
        self.test_periods = np.array([law.period if isinstance(law, PeriodicTest) else np.inf for law in laws])

        always_renewed = {name for cluster in renewed_clusters(tree) for name in (*cluster.events, *cluster.draws)}
        processes = [self._process(event, event.name in always_renewed) for event in self.events]
        # For each event, the number of its first state, in which it is as new.
        self.new_states = np.cumsum([0, *map(len, processes)])[:-1]
        # For each state, whether its event is failed in it.
        self.failed = np.array([outcome for process in processes for outcome in process.outcome_of], dtype=bool)
        self.start = self._choice(dict(enumerate(map(_starting_moves, processes))))
        self.failed_at_start = np.array([process.initial @ process.outcome_of for process in processes])

        wear, repairs = zip(*(_wear_and_repair(process.transitions) for process in processes), strict=True)
        self.wear_rates = self._choice(dict(enumerate(wear))).totals
        self.repair = self._choice(dict(enumerate(repairs)))
        self.repaired_rows = np.flatnonzero([len(moves.sources) for moves in repairs])

        jumps: dict[Schedule, dict[int, Transitions]] = {}
        for row, process in enumerate(processes):
            for (schedule,) in sorted(process.jumps, key=repr):
                jumps.setdefault(schedule, {})[row] = process.jumps[schedule,]
        self.visits: dict[Schedule, Visit] = {}
        for schedule, by_row in jumps.items():
            renewed = np.array([self.events[row].name in always_renewed for row in by_row])
            self.visits[schedule] = Visit(np.array(list(by_row)), renewed, self._choice(by_row))
        self.calendar = Calendar(self.visits)
        self.random_visits = [schedule for schedule in self.visits if isinstance(schedule, RandomVisits)]

    def _choice(self, moves_by_row: Mapping[int, Transitions]) -> Choice:
        """One `Choice` over the states of all events, from moves in which each event numbers its own states from 0."""
        renumbered = [
            Transitions(moves.sources + self.new_states[row], moves.targets + self.new_states[row], moves.weights)
            for row, moves in moves_by_row.items()
        ]
        return Choice(renumbered, len(self.failed))

    def _process(self, event: Event, is_renewed_whole: bool) -> Ctmc:
        """The states and moves of one event. If `is_renewed_whole`, each visit starts it afresh from any state."""
        schedules = self.schedules.get(event.name, frozenset())
        match law := event.distribution:
            case Exponential():
                process = erlang_chain(event, law, schedules)
            case Weibull() | LogNormal():
                process = erlang_chain(event, _ONE_PHASE, schedules)
            case Constant(probability):
                process = two_state_chain(Glm(probability, 0, 0))
            case Glm():
                process = two_state_chain(law)
            case PeriodicTest():
                process = periodic_test_chain(law)
            case Curve() | Unspecified() | Frequency():
                message = f'"{event.name}" is {law.title}, which does not say when it fails, so it cannot be simulated'
                raise InputError.at(event.place, message, "leave out --simulate")
            case _:
                assert_never(law)
        return process.renewed_by(*schedules) if is_renewed_whole and schedules else process


def _wear_and_repair(moves: Transitions) -> tuple[Transitions, Transitions]:
    """Split the moves of one event into wear, which leads to the next state, and repairs, which lead to any other."""
    is_wear = moves.targets == moves.sources + 1
    return Transitions(*(part[is_wear] for part in moves)), Transitions(*(part[~is_wear] for part in moves))


def _starting_moves(process: Ctmc) -> Transitions:
    """The start of a process as moves: from state 0 to each state that it may start in, with the probability."""
    states = np.flatnonzero(process.initial)
    return Transitions(0 * states, states, process.initial[states])


def _cluster_groups(
    graph: InfluenceGraph, clusters: Iterable[Cluster], schedules: Mapping[str, frozenset[Schedule]]
) -> list[ClusterGroup]:
    """Group the clusters by the schedule that renews them.

    In each group's graph, every timed event has one phase, since the runs keep track of phases and ages themselves.
    """
    groups: dict[tuple[bool, Schedule | None], list[Cluster]] = {}
    for cluster in clusters:
        if cluster.is_repaired:
            require_one_kind_of_maintenance(cluster)
        groups.setdefault((cluster.is_repaired, schedule_of_cluster(cluster, schedules)), []).append(cluster)
    found = []
    for (is_repaired, schedule), group in groups.items():
        names = [name for c in group for name in (*c.graph.events, *c.graph.gates, *c.graph.restrictions)]
        own, outputs = graph.only(names), [name for cluster in group for name in cluster.outputs]
        timed = {name: replace(e, distribution=_ONE_PHASE) for name, e in own.events.items() if e.onset is Onset.TIMED}
        own = replace(own, events={**own.events, **timed})
        rules = RepairedGates if is_repaired else Successors
        found.append(ClusterGroup(rules(own, outputs, names), own, outputs, schedule))
    return found
