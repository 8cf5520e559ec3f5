"""The present state of the top: its failure frequency, and its unavailability at a time, on average and in the end.

Independent components combine under the decision diagram. Those that share random visits are made independent: if each
visit renews them, by fixing their age (the time since the last visit) and integrating over it; otherwise by joining
their chains.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from dftcheck.model.graphs import joined_groups
from dftcheck.probability.components.behaviours import (
    Behaviour,
    ChainBehaviour,
    Flows,
    OutputsOnlyCounted,
    RenewedAtVisits,
    total_rate,
)
from dftcheck.probability.components.model import Component, ComponentModel
from dftcheck.probability.components.static_logic import StaticLogic, with_diagrams
from dftcheck.probability.markov.arrays import Indices, Vector
from dftcheck.probability.markov.joint import JointChainExplorer
from dftcheck.probability.markov.quadrature import TOLERANCE, Rule, gauss, graded, integrate
from dftcheck.probability.markov.schedules import MOST_TICKS, RandomVisits
from dftcheck.probability.measures.frequency import Frequency
from dftcheck.probability.settings import StateLimit
from dftcheck.probability.static.leaves import Masses
from dftcheck.probability.static.system import System
from dftcheck.runtime.errors import NoAnswer
from dftcheck.structure.diagrams import Diagram

# Each further inspection whose age is integrated over multiplies the scenarios by about `_SCENARIOS_PER_AGE`.
_MOST_AGES, _SCENARIOS_PER_AGE = 2, 500
_MOST_JOINED_BESIDE_AN_AGE = 8
_NODES_IN_A_PANEL = (8, 12, 18, 32, 64, 128)
_MOST_ARRAY_ENTRIES = 16_000_000
# Enough for an aircraft's life in flights of one hour.
_MOST_TICKS_IF_SMALL, _MOST_TICKS_TIMES_COMPONENTS = 200_000, 2_000_000


class Scenarios(NamedTuple):
    """A batch of cases in which the components are independent: each is a time, with an age for each inspection.

    The weights of the scenarios of one time add up to 1. Without random visits, each time is one scenario.
    """

    times: Vector
    # For each scenario, the index of its time.
    time_indices: Indices
    weights: Vector
    ages: Mapping[RandomVisits, Vector]
    in_the_long_run: bool

    def _lookup(self, behaviour: Behaviour) -> tuple[Behaviour, Vector, Indices]:
        """Which behaviour to evaluate for this one, at which distinct times, and which of those each scenario has."""
        if isinstance(behaviour, RenewedAtVisits) and isinstance(behaviour.schedule, RandomVisits):
            return behaviour.unmaintained, *np.unique(self.ages[behaviour.schedule], return_inverse=True)
        first, last = self.time_indices[0], self.time_indices[-1]
        return behaviour, self.times[first : last + 1], self.time_indices - first

    def probabilities(self, behaviour: Behaviour) -> Vector:
        """The probability of each outcome of a behaviour, with a column for each scenario."""
        evaluated, times, columns = self._lookup(behaviour)
        is_long_run = self.in_the_long_run and evaluated is behaviour
        return (evaluated.long_run(times) if is_long_run else evaluated.probabilities(times))[:, columns]

    def flows(self, behaviour: Behaviour) -> Flows:
        """How often each outcome of a behaviour turns into each other, in each scenario."""
        evaluated, times, columns = self._lookup(behaviour)
        return {change: flow[columns] for change, flow in evaluated.flows(times).items()}


class Availability:
    """Computes the measures that depend only on the top's state at each moment, and not on its past."""

    def __init__(
        self,
        model: ComponentModel,
        limit: StateLimit,
        logic: StaticLogic | None = None,
        *,
        for_frequency: bool = False,
        simplify: bool = True,
    ) -> None:
        """`logic` may be given if the model has no random visits, so that its components are independent as they are.

        With `simplify`, events that are certain are dropped, and interchangeable ones are not told apart.
        """
        self.model, self._limit, self._simplify = model, limit, simplify
        self.shortest_time_scale = 1 / total_rate(model.behaviours)
        self._integrated_over: list[RandomVisits] = []
        if logic:
            assert not any(component.behaviour.schedules for component in model.components)
            self.components = list(model.components)
        else:
            # Where a random visit can fail the top, only a chain has that among its flows.
            most_ages = 0 if for_frequency and model.visits_may_fail_top else _MOST_AGES
            self.components = list(self._made_independent(most_ages))
            logic = StaticLogic(model.top, model.modules_over(self.components, fold_constants=simplify), limit)
        self.solutions = logic.with_solutions((c.outputs, c.behaviour.runs) for c in self.components)
        self.system = System(logic.top, {c.outputs: c.behaviour.leaf for c in self.components}, self.solutions)
        # The fineness of the integral over ages at which the latest result converged.
        self.nodes_in_a_panel = _NODES_IN_A_PANEL[0]

    @property
    def diagram_nodes(self) -> int:
        return sum(len(solution.nodes) - 2 for _, solution in self.solutions if isinstance(solution, Diagram))

    def _made_independent(self, most_ages: int) -> Iterator[Component]:
        """The components, with each group that shares random visits either joined, or marked for integration."""

        def cost_of_joining(group: Sequence[Component]) -> int:
            """A rough size of the group's joint chain, in which a cluster counts like a hundred events."""
            return sum(len(component.outputs) + (99 if component.cluster else 0) for component in group)

        links: Iterator[list[Component | RandomVisits]] = ([c, *c.random_visits] for c in self.model.components)
        groups = [[c for c in group if isinstance(c, Component)] for group in joined_groups(links)]
        for group in sorted(groups, key=cost_of_joining, reverse=True):
            if not group[0].random_visits:
                yield from group
                continue
            is_renewed = all(isinstance(c.behaviour, RenewedAtVisits) for c in group)
            is_small = len(group) <= _MOST_JOINED_BESIDE_AN_AGE and not any(c.cluster for c in group)
            is_cheaper_joined = is_small and (self._integrated_over or len(group) == 1)
            if is_renewed and len(self._integrated_over) < most_ages and not is_cheaper_joined:
                self._integrated_over += group[0].random_visits
                yield from group
            else:
                yield self._joined(group)

    def _joined(self, group: Sequence[Component]) -> Component:
        """One component for a group that shares random visits, with the joint chain of them and their inspections."""
        interchangeable = self.model.interchangeable(group) if self._simplify else []
        joint = JointChainExplorer([c.behaviour.chain() for c in group], interchangeable=interchangeable)
        if not joint.explore(self._limit.max_joint_states, self._limit.report):
            subject = f'the chain of all that "{group[0].random_visits[0].name}" visits'
            raise self._limit.exceeded(subject, len(joint), self._limit.max_joint_states)
        outputs = tuple(name for component in group for name in component.outputs)
        chain = replace(joint.chain(), outcome_of=joint.outcomes([len(c.outputs) for c in group]))
        return Component(outputs, ChainBehaviour(chain, len(outputs), effort=self._limit.solving_effort))

    def _age_distribution(self, visits: RandomVisits, time: float) -> tuple[Vector, Vector]:
        """Ages and weights for the time since the last visit. With no visit yet, the age is the time itself."""
        edges = np.unique(np.minimum(visits.edges(self.shortest_time_scale), time))
        ages, weights = (part.ravel() for part in gauss(edges[:-1], edges[1:], self.nodes_in_a_panel))
        weights = weights * visits.survival(ages)
        if math.isinf(time):
            return ages, weights / visits.mean_wait
        never_visited = np.array([min(time, visits.longest_wait)])
        weights = np.append(weights * visits.intensity(time - ages), visits.survival(never_visited))
        return np.append(ages, never_visited), weights

    def _age_combinations(self, time: float) -> Vector:
        """Each combination of ages at a time as a column: its weight, then the age of each inspection."""
        ages, weights = zip(*(self._age_distribution(visits, time) for visits in self._integrated_over), strict=True)
        grids = [np.prod(np.meshgrid(*weights), axis=0), *np.meshgrid(*ages)]
        return np.array(grids).reshape(len(grids), -1)

    def scenarios(self, times: Vector, in_the_long_run: bool = False, extra_values: int = 0) -> Iterator[Scenarios]:
        """The scenarios of these times, in batches that fit in memory with `extra_values` more floats for each."""
        batch_size = max(_MOST_ARRAY_ENTRIES // (self.system.breadth + extra_values), 1)
        times_at_once = max(batch_size // _SCENARIOS_PER_AGE ** len(self._integrated_over), 1)
        for first in range(0, len(times), times_at_once):
            indices = np.arange(first, min(first + times_at_once, len(times)))
            table = np.ones((1, len(indices)))
            if self._integrated_over:
                tables = [self._age_combinations(math.inf if in_the_long_run else times[index]) for index in indices]
                indices, table = np.repeat(indices, [own.shape[1] for own in tables]), np.hstack(tables)
            for start in range(0, len(indices), batch_size):
                batch = slice(start, start + batch_size)
                ages = dict(zip(self._integrated_over, table[1:, batch], strict=True))
                yield Scenarios(times, indices[batch], table[0, batch], ages, in_the_long_run)

    def _expected(
        self, value: Callable[[Scenarios], Vector], times: Vector, in_the_long_run: bool, extra_values: int = 0
    ) -> Vector:
        """The mean of a value over its scenarios at each time, with ever finer ages until that converges."""
        previous = None
        for nodes in _NODES_IN_A_PANEL:
            self.nodes_in_a_panel = nodes
            found = np.zeros(len(times))
            for batch in self.scenarios(times, in_the_long_run, extra_values):
                found += np.bincount(batch.time_indices, batch.weights * value(batch), len(times))
            has_converged = previous is not None and np.allclose(found, previous, TOLERANCE / 3, 1e-55)
            if has_converged or not self._integrated_over:
                return found
            previous = found
        raise NoAnswer("the integral over the time since the last visit does not converge; estimate with --simulate")

    @cached_property
    def _behaviour_of_leaf(self) -> dict[int, Behaviour]:
        return {id(component.behaviour.leaf): component.behaviour for component in self.components}

    def propagate(self, probabilities: Callable[[Behaviour], Vector | Sequence[float]]) -> dict[str, Masses]:
        """The outcome probabilities of every component and module, by name, given those of each behaviour."""
        return self.system.masses(lambda leaf: list(probabilities(self._behaviour_of_leaf[id(leaf)])))

    def failed(self, times: Vector, *, in_the_long_run: bool = False) -> Vector:
        """The unavailability at each time."""
        top = self.system.top
        return np.minimum(self._expected(lambda s: self.propagate(s.probabilities)[top][1], times, in_the_long_run), 1)

    def working(self, times: Vector, *, in_the_long_run: bool = False) -> Vector:
        """The availability at each time, which keeps its digits where the unavailability is near 1."""
        return self._expected(lambda s: self.propagate(s.probabilities)[self.system.top][0], times, in_the_long_run)

    @cached_property
    def _frequency(self) -> Frequency:
        if any(len(component.behaviour.runs) < len(component.outputs) for component in self.components):
            raise OutputsOnlyCounted
        return Frequency(self.system, with_diagrams(self.solutions))

    def frequency_from(
        self, probabilities: Callable[[Behaviour], Vector], flows: Callable[[Behaviour], Flows]
    ) -> Vector:
        """The failure frequency of the top in each of some scenarios, from what each behaviour does in them."""
        of_leaves = {component.outputs[0]: flows(component.behaviour) for component in self.components}
        found: Vector = self._frequency.of_top(self.propagate(probabilities), of_leaves)
        return found

    def frequency(self, times: Vector) -> Vector:
        """The failures of the top per unit time at each time, without those at the very moment of a periodic visit."""

        def of_top(batch: Scenarios) -> Vector:
            return self.frequency_from(batch.probabilities, cache(batch.flows))

        with np.errstate(invalid="ignore"):
            return self._expected(of_top, times, False, self._frequency.size + self.system.breadth)

    @property
    def _most_ticks(self) -> int:
        """The most periodic visits that an integral may pass. A small model can afford more of them."""
        if self._integrated_over:
            return MOST_TICKS
        return max(MOST_TICKS, min(_MOST_TICKS_IF_SMALL, _MOST_TICKS_TIMES_COMPONENTS // (len(self.components) or 1)))

    def integral(self, function: Callable[[Vector], Vector], times: Vector) -> Rule:
        """Integrate one of this class's measures from 0, accurately up to each of these positive times."""
        end = float(times.max())
        kinks = [kink for behaviour in self.model.behaviours for kink in behaviour.kinks if kink < end]
        breaks = [0, *times, *kinks, *self.model.calendar.all_times(end, self._most_ticks)]
        phases = [1 / visits.rate for component in self.model.components for visits in component.random_visits]
        edges = graded(breaks, min([self.shortest_time_scale, *phases]))
        # No panel is long, even where nothing is known to happen.
        return integrate(function, np.union1d(edges, np.linspace(0, end, 17)), times)

    def mean(self, times: Vector) -> Vector:
        """The mean unavailability from 0 to each time. At time 0 it is the unavailability there."""
        means, later = self.failed(np.zeros(1)).repeat(len(times)), times[times > 0]
        if len(later):
            means[times > 0] = self.integral(self.failed, later).up_to(later) / later
        return np.minimum(means, 1)

    def long_run_cycle(self) -> Rule:
        """The unavailability over one cycle of periodic visits in the long run, with weights that add up to 1."""
        calendar = self.model.calendar
        if not calendar.clocks:
            return Rule(np.ones(1), np.ones(1), self.failed(np.ones(1), in_the_long_run=True))
        breaks = [calendar.origin + time for time in (0, *(tick.time for tick in calendar.in_cycle()), calendar.cycle)]
        edges = graded(breaks, self.shortest_time_scale)
        rule = integrate(lambda times: self.failed(times, in_the_long_run=True), edges)
        return rule._replace(weights=rule.weights / calendar.cycle)
