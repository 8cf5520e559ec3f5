"""The plain chain of `--plain`: one chain for the whole tree, straight from the reference stepper, with no reduction.

It is the cross-check for everything faster. If the top cannot work again, the chain ends at the top's failure.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from dftcheck.model.elements import Event, Gate, GateKind, Inspection
from dftcheck.model.graphs import subsets
from dftcheck.model.tree import Tree
from dftcheck.probability.components.behaviours import Behaviour, ChainBehaviour, UnmaintainedCluster
from dftcheck.probability.components.building import ComponentBuilder
from dftcheck.probability.components.cluster_chains import ClusterChain, require_markovian
from dftcheck.probability.components.model import Component, ComponentModel
from dftcheck.probability.markov.builder import ChainBuilder
from dftcheck.probability.markov.chain import transitions_of
from dftcheck.probability.markov.schedules import Calendar, Schedule, schedule_of
from dftcheck.probability.settings import StateLimit
from dftcheck.probability.statespace.stepped import has_room
from dftcheck.semantics.stepper import State, Stepper
from dftcheck.structure.modules import Module


class _TreeState(NamedTuple):
    """A state of the plain chain."""

    stepped: State
    # The phases that each event has completed, then the phase of each inspection with Erlang times.
    phases: tuple[int, ...]
    # The events whose repair a visit has started.
    in_repair: frozenset[str]


# States, each with the rate or the probability of going there.
_Successors = Iterator[tuple[float, _TreeState]]


class _Rules:
    """What can happen in a tree: at the start, as time passes, and at a visit."""

    def __init__(self, tree: Tree) -> None:
        self._tree, self._stepper = tree, Stepper(tree)
        self._laws = {name: law for name, event in tree.events.items() if (law := event.erlang)}
        self._random_inspections = [inspection for inspection in tree.inspections if inspection.period is None]
        self._phased = [*self._laws, *(inspection.name for inspection in self._random_inspections)]
        # The probability of each event that may be failed at time 0, and of each PDEP's draw.
        self.chances = {name: chance for name, event in tree.events.items() if (chance := event.chance)}
        self.chances |= {name: pdep.probability for name, pdep in tree.draws.items()}

    def _phases_of(self, state: _TreeState) -> dict[str, int]:
        return dict(zip(self._phased, state.phases, strict=True))

    def _with_phases(self, state: _TreeState, changed: Mapping[str, int]) -> _TreeState:
        return state._replace(phases=tuple(map(changed.get, self._phased, state.phases)))

    def _renewed(self, state: _TreeState, events: Sequence[str], draws: Iterable[str] | None = None) -> _TreeState:
        """The state with these events as new and, if they are given, these draws of the PDEPs."""
        stepped = self._stepper.renew(state.stepped, events, draws)
        renewed = _TreeState(stepped, state.phases, state.in_repair.difference(events))
        return self._with_phases(renewed, dict.fromkeys(events, 0))

    def without_wear_of_failed(self, state: _TreeState) -> _TreeState:
        """The state with every failed event at its last phase. Without repair, its own wear no longer matters."""
        failed = state.stepped.failed
        return self._with_phases(state, {name: law.phases for name, law in self._laws.items() if name in failed})

    def starts(self) -> _Successors:
        """The states at time 0, with their probabilities."""
        for constants, draws in self._stepper.starts():
            chosen = {*constants, *draws}
            probability = math.prod(p if name in chosen else 1 - p for name, p in self.chances.items())
            yield probability, _TreeState(self._stepper.start(constants, draws), (0,) * len(self._phased), frozenset())

    def after_visit(self, state: _TreeState, inspections: Sequence[Inspection]) -> _Successors:
        """The states after these inspections have visited together, with their probabilities."""
        tree, completed = self._tree, self._phases_of(state)
        visited = [
            tree.events[name]
            for name, own in tree.inspections_of.items()
            if name in self._laws and not set(own).isdisjoint(inspections)
        ]
        worn = [e for e in visited if completed[e.name] >= (e.interval or self._laws[e.name].phases)]
        state = state._replace(in_repair=state.in_repair.union(event.name for event in worn if event.repair))
        clusters = [cluster for cluster in self._stepper.clusters if cluster.inspection in inspections]
        renewed = [event.name for event in worn if not event.repair]
        renewed += [name for cluster in clusters for name in cluster.events]
        drawing = sorted(name for cluster in clusters for name in cluster.draws)
        for drawn in subsets(drawing):
            probability = math.prod(self.chances[n] if n in drawn else 1 - self.chances[n] for n in drawing)
            yield probability, self._renewed(state, renewed, state.stepped.draws.difference(drawing).union(drawn))

    def transitions(self, state: _TreeState) -> _Successors:
        """The next states with their rates: an event wears or fails, a repair ends, or an inspection draws nearer."""
        completed = self._phases_of(state)
        for name, law in self._laws.items():
            if completed[name] < law.phases and (rate := law.rate * self._stepper.rate_factor(state.stepped, name)):
                is_last_phase = completed[name] + 1 == law.phases
                # The stepper gives None if a restriction blocks the failure.
                if stepped := self._stepper.step(state.stepped, name) if is_last_phase else state.stepped:
                    yield rate, self._with_phases(state._replace(stepped=stepped), {name: completed[name] + 1})
            waits_for_visit = name in self._tree.inspections_of
            is_under_repair = name in state.in_repair if waits_for_visit else completed[name] == law.phases
            if is_under_repair and (repair_rate := self._tree.events[name].repair):
                yield repair_rate, self._renewed(state, [name])
        for inspection in self._random_inspections:
            phase = (completed[inspection.name] + 1) % inspection.phases
            later = self._with_phases(state, {inspection.name: phase})
            for probability, target in [(1.0, later)] if phase else self.after_visit(later, [inspection]):
                yield inspection.rate * probability, target


class ReferenceBuilder(ComponentBuilder):
    """Makes the whole tree one component. Every event must be exponential, Erlang or constant."""

    def __init__(self, tree: Tree, limit: StateLimit) -> None:
        require_markovian(tree.events, "the plain chain takes in every event", "leave out --plain")
        self._tree, self._limit, self._rules = tree, limit, _Rules(tree)
        self.top, self.events, self.static_events = tree.top, tree.events, dict[str, Event]()
        self._states = ChainBuilder()
        # None stands for all states with a failed top, if that cannot work again.
        self._numbers: dict[_TreeState | None, int] = {}
        self._found: list[_TreeState | None] = []
        calendar = Calendar(map(schedule_of, tree.inspections))
        self._visiting: dict[tuple[Schedule, ...], list[Inspection]] = {
            tick.clocks: [inspection for inspection in tree.inspections if schedule_of(inspection) in tick.clocks]
            for tick in (*calendar.before_origin(), *calendar.in_cycle())
        }
        self._jumps: dict[tuple[Schedule, ...], list[tuple[int, int, float]]] = {key: [] for key in self._visiting}

    def _number(self, state: _TreeState) -> int:
        """The number of a state in the chain, to which it is added if it is new."""
        has_failed = self._tree.top in state.stepped.failed
        key: _TreeState | None = state
        if not self._tree.recovers:
            key = None if has_failed else self._rules.without_wear_of_failed(state)
        if key not in self._numbers:
            self._numbers[key] = len(self._found)
            self._found.append(key)
            self._states.outcome_of.append(int(has_failed))
        return self._numbers[key]

    def _expand(self, source: int, state: _TreeState) -> None:
        """Add the transitions and the jumps out of one state."""
        for rate, successor in self._rules.transitions(state):
            if (target := self._number(successor)) != source and rate:
                self._states.sources.append(source)
                self._states.targets.append(target)
                self._states.rates.append(rate)
        for clocks, inspections in self._visiting.items() if self._tree.recovers else ():
            for probability, successor in self._rules.after_visit(state, inspections):
                self._jumps[clocks].append((source, self._number(successor), probability))

    @cached_property
    def _chain(self) -> ClusterChain:
        """The chain without its jumps, explored breadth first as far as the limits allow."""
        tree, states = self._tree, self._states
        allows = partial(self._limit.allows, tree.top)
        unexplored = ClusterChain(tree.top, ChainBuilder(), [range(1)], [(tree.top,)])
        if not has_room(tree, 2 ** len(self._rules.chances), allows):
            return unexplored
        for probability, start in self._rules.starts():
            if not has_room(tree, len(states), allows):
                return unexplored
            number = self._number(start)
            states.initial[number] = states.initial.get(number, 0.0) + probability
        while has_room(tree, len(states), allows) and states.explored < len(states):
            if state := self._found[states.explored]:
                self._expand(states.explored, state)
            states.mark_explored(states.explored + 1)
        return replace(unexplored, states=states)

    def modules(self) -> list[Module]:
        return []

    def explore(self) -> list[ClusterChain]:
        return [self._chain]

    @property
    def chains(self) -> list[ClusterChain]:
        # With cycles and jumps, it is reported as a joint chain.
        return [] if self._tree.recovers else [self._chain]

    def model(self) -> ComponentModel:
        """The whole tree as one component, under an OR gate of one input."""
        if not self._chain.is_within(self._limit):
            raise self._limit.exceeded("the plain chain", len(self._chain.states))
        behaviour: Behaviour
        if self._tree.recovers:
            jumps = {clocks: transitions_of(jump) for clocks, jump in self._jumps.items()}
            behaviour = ChainBehaviour(replace(self._states.build(), jumps=jumps), effort=self._limit.solving_effort)
        else:
            behaviour = UnmaintainedCluster(self._chain)
        top = Gate(f"{self.top}′", GateKind.OR, (self.top,))
        components = [Component((self.top,), behaviour)]
        return ComponentModel(top.name, {top.name: top}, components, visits_may_fail_components=True)
