"""The present state of the top: its failure frequency, and its unavailability at a time, on average and in the end.

Independent components combine under the decision diagram. Those that share random visits are made independent: if each
visit renews them, by fixing the time since the last one and integrating over it; otherwise by joining their chains.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from dftcheck.model.elements import Event
from dftcheck.model.graphs import joined_groups
from dftcheck.probability.components.behaviours import (
    Behaviour,
    Flows,
    Lifetime,
    Markov,
    OnlyCounted,
    Renewed,
    total_pace,
)
from dftcheck.probability.components.building import Component, Equipment
from dftcheck.probability.components.cluster_chains import diagram_for, is_mostly_counted
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.chain import Indices
from dftcheck.probability.markov.joint import Joint
from dftcheck.probability.markov.quadrature import TOLERANCE, Rule, gauss, graded, integrate
from dftcheck.probability.markov.schedules import RandomVisits
from dftcheck.probability.measures.frequency import Frequency
from dftcheck.probability.settings import StateLimit
from dftcheck.probability.static.multivalued import Block
from dftcheck.probability.static.system import System
from dftcheck.runtime.errors import NoAnswer
from dftcheck.structure.clusters import Cluster, Decomposition
from dftcheck.structure.influence import InfluenceGraph, Scope
from dftcheck.structure.modules import Module, modules_of

# Each further age multiplies the points of the integral by some hundreds.
_MOST_AGES = 2
_MOST_JOINED_BESIDE_AN_AGE = 8
_NODES_IN_A_PANEL = (8, 12, 18, 32, 64, 128)
_MOST_ARRAY_ENTRIES = 16_000_000
_NO_GRAPH = InfluenceGraph("", {}, {}, {}, {}, {}, {}, {}, Scope.BEHAVIOUR)


class Scenarios(NamedTuple):
    """Each is one of the times, with an age for each inspection that is integrated over, and a weight."""

    times: Vector
    owners: Indices
    weights: Vector
    ages: Mapping[RandomVisits, Vector]
    in_the_long_run: bool

    def _asked(self, behaviour: Behaviour) -> tuple[Behaviour, Vector, Indices]:
        if isinstance(behaviour, Renewed) and isinstance(behaviour.schedule, RandomVisits):
            return behaviour.life, *np.unique(self.ages[behaviour.schedule], return_inverse=True)
        first = self.owners[0]
        return behaviour, self.times[first : self.owners[-1] + 1], self.owners - first

    def masses(self, behaviour: Behaviour) -> Vector:
        asked, times, places = self._asked(behaviour)
        return (asked.long_run if self.in_the_long_run and asked is behaviour else asked.masses)(times)[:, places]

    def flows(self, behaviour: Behaviour) -> Flows:
        asked, times, places = self._asked(behaviour)
        return {change: flow[places] for change, flow in asked.flows(times).items()}


class Slot:
    """A behaviour as a leaf of the static top. While it is given masses, it has those at every time."""

    def __init__(self, behaviour: Behaviour) -> None:
        self.behaviour, self.outcomes, self.runs = behaviour, behaviour.outcomes, behaviour.runs
        self.masses: Sequence[float] = ()

    def at(self, times: Sequence[float]) -> list[Sequence[float]]:
        return [self.masses] * len(times) if self.masses else list(self.behaviour.masses(np.array(times)).T.tolist())

    def in_the_end(self) -> Sequence[float]:
        return list(self.behaviour.long_run(np.ones(1))[:, 0])

    def can_last(self) -> list[bool]:
        return [mass > 0 for mass in self.in_the_end()]


def modules_over(equipment: Equipment, components: Sequence[Component], *, folding: bool = True) -> list[Module]:
    """With `folding`, events that are certain are taken out of the logic."""
    joint = [Cluster(_NO_GRAPH, c.outputs, c.outputs[0]) for c in components if len(c.outputs) > 1]
    lives = {c.outputs[0]: c.behaviour.law for c in components if isinstance(c.behaviour, Lifetime)}
    events = {name: Event(name, law) for name, law in lives.items()}
    return modules_of(Decomposition(equipment.top, equipment.gates, events, joint, folding))


class Availability:
    def __init__(
        self, equipment: Equipment, limit: StateLimit, *, for_frequency: bool = False, simplify: bool = True
    ) -> None:
        """With `simplify`, certain events lose their place, and interchangeable ones are not told apart."""
        self._simplify = simplify
        self.equipment, self._limit = equipment, limit
        self.shortest = 1 / total_pace(equipment.behaviours)
        self._ages: list[RandomVisits] = []
        # Where a random visit can fail the top, only a chain has that among its flows.
        self.components = list(self._independent(0 if for_frequency and equipment.visits_may_fail_top else _MOST_AGES))
        modules = modules_over(equipment, self.components, folding=simplify)
        loose = frozenset(name for c in self.components if is_mostly_counted(c.behaviour.runs) for name in c.outputs)
        self.modules = [(module, diagram_for(replace(module, loose=loose), limit)) for module in modules]
        slot = cache(Slot)
        self.slots = {c.outputs: slot(c.behaviour) for c in self.components}
        self.system = System(equipment.top, self.slots, self.modules)
        self.nodes_in_a_panel = _NODES_IN_A_PANEL[0]

    def _independent(self, most_ages: int) -> Iterator[Component]:
        components = self.equipment.components
        links: Iterator[list[Component | RandomVisits]] = ([c, *c.random_visits] for c in components)
        groups = [[c for c in group if isinstance(c, Component)] for group in joined_groups(links)]
        for group in sorted(groups, key=lambda group: -sum(len(c.outputs) + 99 * bool(c.cluster) for c in group)):
            is_renewed = all(isinstance(c.behaviour, Renewed) for c in group)
            is_small = len(group) <= _MOST_JOINED_BESIDE_AN_AGE and not any(c.cluster for c in group)
            if not group[0].random_visits:
                yield from group
            elif is_renewed and len(self._ages) < most_ages and not (is_small and (self._ages or len(group) == 1)):
                self._ages += group[0].random_visits
                yield from group
            else:
                yield self._joined(group)

    def _joined(self, group: Sequence[Component]) -> Component:
        joint = Joint([c.behaviour.process() for c in group], twins=self.equipment.twins(group) * self._simplify)
        if not joint.explore(self._limit.max_joint_states, self._limit.report):
            subject = f'the chain of all that "{group[0].random_visits[0].name}" visits'
            raise self._limit.exceeded(subject, len(joint), self._limit.max_joint_states)
        outputs = tuple(name for component in group for name in component.outputs)
        process = replace(joint.process(), outcome_of=joint.outcomes([len(c.outputs) for c in group]))
        return Component(outputs, Markov(process, len(outputs), effort=self._limit.solving_effort))

    def _age_rule(self, visits: RandomVisits, time: float) -> tuple[Vector, Vector]:
        """The distribution of the time since the last visit. With no visit yet, that is the time itself."""
        edges = np.unique(np.minimum(visits.edges(self.shortest), time))
        ages, weights = (part.ravel() for part in gauss(edges[:-1], edges[1:], self.nodes_in_a_panel))
        weights = weights * visits.survival(ages)
        if math.isinf(time):
            return ages, weights / visits.mean_wait
        unvisited = np.array([min(time, visits.longest_wait)])
        return np.append(ages, unvisited), np.append(
            weights * visits.intensity(time - ages), visits.survival(unvisited)
        )

    def scenarios(self, times: Vector, in_the_long_run: bool = False, breadth: int = 0) -> Iterator[Scenarios]:
        """In batches that fit in memory."""
        size = max(_MOST_ARRAY_ENTRIES // (self.system.breadth + breadth), 1)
        group = max(size // 500 ** len(self._ages), 1)
        for first in range(0, len(times), group):
            owners = np.arange(first, min(first + group, len(times)))
            table = np.ones((1, len(owners)))
            if self._ages:
                tables = [self._ages_at(math.inf if in_the_long_run else times[owner]) for owner in owners]
                owners, table = np.repeat(owners, [own.shape[1] for own in tables]), np.hstack(tables)
            for part in (slice(start, start + size) for start in range(0, len(owners), size)):
                ages = dict(zip(self._ages, table[1:, part], strict=True))
                yield Scenarios(times, owners[part], table[0, part], ages, in_the_long_run)

    def _ages_at(self, time: float) -> Vector:
        """A row of weights, then a row of ages for each inspection."""
        ages, weights = zip(*(self._age_rule(visits, time) for visits in self._ages), strict=True)
        grids = [np.prod(np.meshgrid(*weights), axis=0), *np.meshgrid(*ages)]
        return np.array(grids).reshape(len(grids), -1)

    def _expected(self, value: Callable[[Scenarios], Vector], times: Vector, late: bool, breadth: int = 0) -> Vector:
        before = None
        for self.nodes_in_a_panel in _NODES_IN_A_PANEL:
            found = np.zeros(len(times))
            for batch in self.scenarios(times, late, breadth):
                found += np.bincount(batch.owners, batch.weights * value(batch), len(times))
            if not self._ages or (before is not None and np.allclose(found, before, TOLERANCE / 3, 1e-55)):
                return found
            before = found
        raise NoAnswer("the integral over the time since the last visit does not converge; estimate with --simulate")

    def masses(self, of_behaviour: Callable[[Behaviour], Vector]) -> Mapping[str, Sequence[Vector]]:
        """Of every component and module, in some scenarios."""
        slots = {id(slot): slot for slot in self.slots.values()}
        return self.system.masses(lambda leaf: list(of_behaviour(slots[id(leaf)].behaviour)))

    def failed(self, times: Vector, *, in_the_long_run: bool = False) -> Vector:
        found = self._expected(lambda batch: self.masses(batch.masses)[self.system.top][1], times, in_the_long_run)
        return np.minimum(found, 1)

    def working(self, times: Vector, *, in_the_long_run: bool = False) -> Vector:
        return self._expected(lambda batch: self.masses(batch.masses)[self.system.top][0], times, in_the_long_run)

    @cached_property
    def _frequency(self) -> Frequency:
        if any(len(slot.runs) < len(outputs) for outputs, slot in self.slots.items()):
            raise OnlyCounted
        blocks = {outputs[0]: Block(outputs, slot.outcomes, slot.runs) for outputs, slot in self.slots.items()}
        return Frequency(self.modules, blocks)

    def frequency(self, times: Vector) -> Vector:
        """Without the failures that a tick of a clock brings about."""

        def of_top(batch: Scenarios) -> Vector:
            flows = cache(batch.flows)
            of_leaves = {outputs[0]: flows(slot.behaviour) for outputs, slot in self.slots.items()}
            found: Vector = self._frequency.of_top(self.masses(batch.masses), of_leaves)
            return found

        with np.errstate(invalid="ignore"):
            return self._expected(of_top, times, False, self._frequency.size + self.system.breadth)

    def integral(self, function: Callable[[Vector], Vector], times: Vector) -> Rule:
        """Of one of its measures, from 0 to each of these positive times."""
        end = float(times.max())
        kinks = [kink for behaviour in self.equipment.behaviours for kink in behaviour.kinks if kink < end]
        breaks = [*np.linspace(0, end, 17), *times, *kinks, *self.equipment.calendar.times(0, end)]
        visits = [1 / visits.rate for component in self.equipment.components for visits in component.random_visits]
        return integrate(function, graded(breaks, min([self.shortest, *visits])), times)

    def mean(self, times: Vector) -> Vector:
        means, later = self.failed(0 * times[:1]).repeat(len(times)), times[times > 0]
        if len(later):
            means[times > 0] = self.integral(self.failed, later).up_to(later) / later
        return np.minimum(means, 1)

    def last_cycle(self) -> Rule:
        """The unavailability over one cycle of the clocks in the long run, with weights that add up to 1."""
        calendar = self.equipment.calendar
        if not calendar.clocks:
            return Rule(np.ones(1), np.ones(1), self.failed(np.ones(1), in_the_long_run=True))
        breaks = [calendar.origin + time for time in (0, *(tick.time for tick in calendar.in_cycle()), calendar.cycle)]
        rule = integrate(lambda times: self.failed(times, in_the_long_run=True), graded(breaks, self.shortest))
        return rule._replace(weights=rule.weights / calendar.cycle)
