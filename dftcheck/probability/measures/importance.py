"""Importance measures (Birnbaum 1969), from the top's probability with and without an event's own failure.

They are taken at a time, or with each probability averaged over time. Under negation a failure may help the top to
work; Birnbaum's measure and the criticality are then negative.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from operator import add
from typing import NamedTuple

import numpy as np

from dftcheck.model.distributions import Onset
from dftcheck.model.tree import Tree
from dftcheck.probability.components.behaviours import Behaviour
from dftcheck.probability.components.model import Component
from dftcheck.probability.effects import Effect, Effects
from dftcheck.probability.markov.quadrature import Rule
from dftcheck.probability.measures.availability import Availability
from dftcheck.probability.measures.safety.averages import ends_of_flights
from dftcheck.probability.results import Importance, Quantity
from dftcheck.probability.settings import StateLimit
from dftcheck.probability.static.fussell_vesely import CutSetUnions
from dftcheck.probability.static.leaves import Masses, Value
from dftcheck.probability.static.module_probability import Influence
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import OutOfTime
from dftcheck.structure.clusters import Cluster

# For so few times, plain floats are much quicker than arrays.
_MOST_TIMES_ONE_BY_ONE = 4
# The backward pass holds about so many values for each one of the forward pass.
_BACKWARD_VALUES = 3


class _Batch(NamedTuple):
    """One scenario as floats, or many as arrays."""

    # The index of each scenario's time in the averaging rule, and its weight among the scenarios of that time.
    time_indices: Value
    weights: Value
    # Its weight in the average over all times.
    overall_weights: Value
    probabilities: Mapping[Behaviour, Masses]

    def weighted_sum(self, values: Value) -> float:
        """What these values of the scenarios add to the average over all times."""
        weighted = self.overall_weights * values
        return weighted if isinstance(weighted, float) else float(weighted.sum())


class _Probe:
    """Reads the effect of one event.

    `home` is the component of the model that the event is part of. `reporter` has the same outputs, and the event
    among them: it is `home` itself, or a copy of a cluster with one more output.
    """

    def __init__(self, event: str, home: Component, reporter: Component) -> None:
        self.event, self.home, self.reporter = event, home, reporter
        self._is_independent = reporter is home and len(home.outputs) == 1 and not (home.random_visits or home.cluster)
        if not self._is_independent:
            outcomes, event_bit = reporter.behaviour.outcomes, reporter.outputs.index(event)
            home_bits = [reporter.outputs.index(name) for name in home.outputs]
            index_of = {outcome: index for index, outcome in enumerate(home.behaviour.outcomes)}
            as_home = (sum((o >> bit & 1) << place for place, bit in enumerate(home_bits)) for o in outcomes)
            # For each outcome of the reporter: whether the event has failed, and which outcome of its home that is.
            self._event_states = np.array([outcome >> event_bit & 1 for outcome in outcomes])
            self._home_outcomes = np.array([index_of[outcome] for outcome in as_home])

    def sums(self, batch: _Batch, influence: Influence, time_count: int) -> Value:
        """What a batch adds to the sums from which `effect` follows. `influence` is that of the event's home."""
        probabilities, (top_given, birnbaum) = batch.probabilities[self.reporter.behaviour], influence
        if self._is_independent:
            return list(map(batch.weighted_sum, (*top_given, birnbaum, birnbaum * probabilities[1])))
        # By the state of the event and the time: its probability, and that of it together with a failed top.
        chances, with_failed_top = np.zeros((2, 2, time_count))
        indices = np.atleast_1d(batch.time_indices)
        for state, outcome, mass in zip(self._event_states, self._home_outcomes, probabilities, strict=True):
            chances[state] += np.bincount(indices, np.atleast_1d(batch.weights * mass), time_count)
            joint = batch.weights * mass * top_given[outcome]
            with_failed_top[state] += np.bincount(indices, np.atleast_1d(joint), time_count)
        return [chances, with_failed_top]

    def effect(self, sums: Value, rule: Rule) -> Effect:
        """The effect of the event, averaged over the times of the rule, from the `sums` of all batches."""
        if self._is_independent:
            return Effect(*sums)
        chances, with_failed_top = sums
        if not chances.all():
            return Effect(math.nan, math.nan, math.nan, math.nan)
        if_working, if_failed = with_failed_top / chances
        birnbaum = np.where(np.isclose(if_failed, if_working, rtol=1e-13, atol=0), 0.0, if_failed - if_working)
        return Effect(*(float(rule.weights @ own) for own in (if_working, if_failed, birnbaum, birnbaum * chances[1])))


class ImportanceRanking:
    """Ranks the events of a tree. One backward pass over the diagrams serves all events, in each scenario."""

    def __init__(
        self,
        tree: Tree,
        availability: Availability,
        with_event_as_output: Callable[[Cluster, str], Component],
        limit: StateLimit,
        flight_time: float | None = None,
    ) -> None:
        """`with_event_as_output` gives a copy of a cluster that also reports one of its events."""
        self._tree, self._availability, self._flight_time = tree, availability, flight_time
        # What a reader must know about the rows so far.
        self.notes: list[str] = []
        # The models from which importance is read, each with the events that are read from it.
        self._probes: dict[Availability, list[_Probe]] = {availability: []}
        model, homes = availability.model, _components_by_output(availability)
        for component in model.components:
            if not component.cluster:
                if (name := component.outputs[0]) in tree.events:
                    self._probes[availability].append(_Probe(name, homes[name], homes[name]))
                continue
            for name in filter(tree.events.__contains__, component.cluster.graph.events):
                reporter = with_event_as_output(component.cluster, name)
                if homes[component.outputs[0]] is component:
                    self._probes[availability].append(_Probe(name, component, reporter))
                else:
                    # The cluster is part of a joint chain, which must be built again with the copy in its place.
                    components = [reporter if other is component else other for other in model.components]
                    variant = Availability(replace(model, components=components), limit, simplify=False)
                    home = _components_by_output(variant)[name]
                    self._probes[variant] = [_Probe(name, home, home)]

    def _averaging_rule(self, quantity: Quantity, time: float) -> Rule:
        """The times and weights over which the measure averages the unavailability, with its values there."""
        availability, moment = self._availability, np.array([time])
        if quantity is Quantity.STEADY_STATE:
            return availability.long_run_cycle()
        if quantity is Quantity.MEAN_UNAVAILABILITY and time:
            rule = availability.integral(availability.failed, moment)
            return rule._replace(weights=rule.weights / time)
        if quantity is Quantity.PER_FLIGHT_HOUR and self._flight_time:
            ends = ends_of_flights(self._flight_time, time)
            return Rule(ends, np.full(len(ends), 1 / len(ends)), availability.failed(ends))
        if any(component.random_visits for component in availability.model.components):
            return Rule(moment, np.ones(1), availability.failed(moment))
        # For one time, a leaf's plain floats are much quicker than arrays, and its chain remembers them.
        return Rule(moment, np.ones(1), np.array([availability.system.at([time])[0].failed]))

    def effects(self, quantity: Quantity, time: float) -> Effects:
        """The effect of every event on this measure."""
        return self._effects(self._averaging_rule(quantity, time), quantity is Quantity.STEADY_STATE)

    def _effects(self, rule: Rule, in_the_long_run: bool) -> Effects:
        top = float(rule.total)
        effects = dict.fromkeys(self._tree.events, Effect(top, top, 0.0, 0.0))
        for availability, probes in self._probes.items():
            availability.nodes_in_a_panel = self._availability.nodes_in_a_panel
            effects |= _averaged_effects(availability, probes, rule, in_the_long_run)
        return Effects(top, effects)

    def rows(self, quantity: Quantity, time: float, with_fussell_vesely: bool = True) -> list[Importance]:
        """The importance of every event for this measure, the most critical first."""
        rule, in_the_long_run = self._averaging_rule(quantity, time), quantity is Quantity.STEADY_STATE
        effects = self._effects(rule, in_the_long_run)
        top, events = effects.value, effects.most_critical_first()
        unions = self._cut_set_unions(events, rule, in_the_long_run) if top and with_fussell_vesely else {}
        return [
            effects.by_event[name].importance(name, time, top, unions[name] / top if name in unions else None)
            for name in events
        ]

    def _cut_set_unions(self, events: Sequence[str], rule: Rule, in_the_long_run: bool) -> dict[str, float]:
        """The probability that some cut set with an event has failed, for each event in no cluster or joint chain.

        This is the numerator of the Fussell-Vesely value, averaged over the times and weights of `rule`. An event is
        left out, with a note, where that would take too much work or half of the time that is left.
        """
        availability = self._availability
        dependent = {name for c in availability.model.components if c.cluster for name in c.cluster.graph.events}
        dependent.update(name for c in availability.components if len(c.outputs) > 1 for name in c.outputs)
        wanted = [name for name in events if name not in dependent]
        sums = dict.fromkeys(wanted, 0.0)
        try:
            with time_limit(seconds_left() / 2):
                for batch in _batches(availability, rule, in_the_long_run, ()):
                    masses = availability.propagate(batch.probabilities.__getitem__)
                    found = self._cut_sets.probabilities(masses, list(sums))
                    sums = {name: sums[name] + batch.weighted_sum(found[name]) for name in found}
        except OutOfTime:
            sums = {}
        if len(sums) < len(wanted):
            self.notes.append(
                "the Fussell-Vesely value is left out where the cut sets are too many; the criticality is close to it"
                " while failures are rare"
            )
        return sums

    @cached_property
    def _cut_sets(self) -> CutSetUnions:
        always_failed = set(self._tree.with_onset(Onset.ALWAYS))
        return CutSetUnions(self._availability.system, self._availability.solutions, always_failed)


def _components_by_output(availability: Availability) -> dict[str, Component]:
    return {name: component for component in availability.components for name in component.outputs}


def _batches(
    availability: Availability, rule: Rule, in_the_long_run: bool, further: Sequence[Behaviour]
) -> Iterator[_Batch]:
    """The scenarios at the rule's times, with the probabilities of each component's behaviour and of `further` ones."""
    behaviours = list(dict.fromkeys([*(component.behaviour for component in availability.components), *further]))
    extra_values = _BACKWARD_VALUES * availability.system.breadth
    for scenarios in availability.scenarios(rule.nodes, in_the_long_run, extra_values):
        indices, weights = scenarios.time_indices, scenarios.weights
        overall = rule.weights[indices] * weights
        if len(indices) > _MOST_TIMES_ONE_BY_ONE:
            yield _Batch(indices, weights, overall, {own: list(scenarios.probabilities(own)) for own in behaviours})
            continue
        if scenarios.ages or in_the_long_run:
            tables = [scenarios.probabilities(behaviour).T.tolist() for behaviour in behaviours]
        else:
            times = scenarios.times[indices].tolist()
            tables = [behaviour.leaf.at(times) for behaviour in behaviours]
        for column, scenario in enumerate(zip(indices.tolist(), weights.tolist(), overall.tolist(), strict=True)):
            yield _Batch(*scenario, {own: table[column] for own, table in zip(behaviours, tables, strict=True)})


def _averaged_effects(
    availability: Availability, probes: Sequence[_Probe], rule: Rule, in_the_long_run: bool
) -> dict[str, Effect]:
    """The effect of each probe's event, averaged over the times of the rule."""
    sums: list[list[Value]] = []
    for batch in _batches(availability, rule, in_the_long_run, [probe.reporter.behaviour for probe in probes]):
        influences = availability.system.influences(availability.propagate(batch.probabilities.__getitem__))
        added = [probe.sums(batch, influences[probe.home.outputs[0]], len(rule.nodes)) for probe in probes]
        sums = [list(map(add, old, new)) for old, new in zip(sums, added, strict=True)] if sums else added
    return {probe.event: probe.effect(own, rule) for probe, own in zip(probes, sums, strict=True)}
