"""Importance measures (Birnbaum 1969), from the top's probability with and without an event's own failure.

They are taken at a time, or with each probability averaged over time. Under negation a failure may help the top to
work; Birnbaum's measure and the criticality are then negative.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from dftcheck.model.distributions import Onset
from dftcheck.model.tree import Tree
from dftcheck.probability.components.behaviours import Behaviour
from dftcheck.probability.components.model import Component
from dftcheck.probability.markov.quadrature import Rule
from dftcheck.probability.measures.availability import Availability
from dftcheck.probability.results import Importance, Quantity
from dftcheck.probability.settings import StateLimit
from dftcheck.probability.static.fussell_vesely import CutSetUnions
from dftcheck.probability.static.module_probability import Influence
from dftcheck.structure.clusters import Cluster


@dataclass(slots=True)
class _Effect:
    """What one event does to the probability Q that the top is failed. A field is NaN where it is undefined."""

    # Q given that the event has not had its own failure (Q₀), and given that it has (Q₁).
    top_if_working: float = 0.0
    top_if_failed: float = 0.0
    # Q₁ − Q₀, computed without that subtraction where possible.
    birnbaum: float = 0.0
    # Q − Q₀: Birnbaum's measure times the probability of the event.
    added_risk: float = 0.0

    def add(self, other: "_Effect", weight: float) -> None:
        """Add another effect, times a weight, to this running average."""
        self.top_if_working += weight * other.top_if_working
        self.top_if_failed += weight * other.top_if_failed
        self.birnbaum += weight * other.birnbaum
        self.added_risk += weight * other.added_risk

    def importance(self, event: str, time: float, top: float) -> Importance:
        """The measures that follow from this effect, where the top is failed with the probability `top`."""
        if math.isnan(self.birnbaum) or not top:
            return Importance(event, time, None if math.isnan(self.birnbaum) else self.birnbaum, None, None, None)
        return Importance(
            event,
            time,
            birnbaum=self.birnbaum,
            criticality=self.added_risk / top,
            achievement_worth=self.top_if_failed / top,
            reduction_worth=top / self.top_if_working if self.top_if_working else math.inf,
        )


# One scenario as an event sees it: its weight, the probability of each outcome of the component that tells the event's
# state, and the influence on the top of the component that the event is part of.
_Sample = tuple[float, Sequence[float], Influence]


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

    def effect(self, samples: Sequence[_Sample]) -> _Effect:
        """The effect of the event at one time, from all the scenarios of that time."""
        if self._is_independent:
            effect = _Effect()
            for weight, (_, chance), ((if_working, if_failed), birnbaum) in samples:
                effect.add(_Effect(if_working, if_failed, birnbaum, birnbaum * chance), weight)
            return effect
        # By the state of the event: its probability, and the probability of that together with a failed top.
        chances, with_failed_top = np.zeros(2), np.zeros(2)
        for weight, probabilities, (top_given, _) in samples:
            joint = np.multiply(probabilities, np.take(top_given, self._home_outcomes))
            chances += weight * np.bincount(self._event_states, probabilities, 2)
            with_failed_top += weight * np.bincount(self._event_states, joint, 2)
        if not chances.all():
            return _Effect(math.nan, math.nan, math.nan, math.nan)
        if_working, if_failed = (with_failed_top / chances).tolist()
        birnbaum = 0.0 if math.isclose(if_failed, if_working, rel_tol=1e-13) else if_failed - if_working
        return _Effect(if_working, if_failed, birnbaum, birnbaum * float(chances[1]))


class ImportanceRanking:
    """Ranks the events of a tree. One backward pass over the diagrams serves all events, in each scenario."""

    def __init__(
        self,
        tree: Tree,
        availability: Availability,
        with_event_as_output: Callable[[Cluster, str], Component],
        limit: StateLimit,
    ) -> None:
        """`with_event_as_output` gives a copy of a cluster that also reports one of its events."""
        self._tree, self._availability = tree, availability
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
        return Rule(moment, np.ones(1), availability.failed(moment))

    def rows(self, quantity: Quantity, time: float) -> list[Importance]:
        """The importance of every event for this measure, the most critical first."""
        rule, in_the_long_run = self._averaging_rule(quantity, time), quantity is Quantity.STEADY_STATE
        top = float(rule.total)
        effects = dict.fromkeys(self._tree.events, _Effect(top, top))
        for availability, probes in self._probes.items():
            availability.nodes_in_a_panel = self._availability.nodes_in_a_panel
            effects |= _averaged_effects(availability, probes, rule, in_the_long_run)
        rows = [effect.importance(name, time, top) for name, effect in effects.items()]
        # Rounding keeps events that differ only by noise in the order of their names.
        rows.sort(key=lambda row: (-float(f"{row.criticality or 0:.8e}"), row.event))
        unions = self._cut_set_unions([row.event for row in rows], rule, in_the_long_run) if top else {}
        return [replace(row, fussell_vesely=unions[row.event] / top) if row.event in unions else row for row in rows]

    def _cut_set_unions(self, events: Sequence[str], rule: Rule, in_the_long_run: bool) -> dict[str, float]:
        """For each event in no cluster or joint chain, the probability that a cut set with it has failed."""
        availability = self._availability
        dependent = {name for c in availability.model.components if c.cluster for name in c.cluster.graph.events}
        dependent.update(name for c in availability.components if len(c.outputs) > 1 for name in c.outputs)
        sums = {name: 0.0 for name in events if name not in dependent}
        for index, weight, probabilities in _each_scenario(availability, rule, in_the_long_run, ()):
            found = self._cut_sets.probabilities(availability.propagate(probabilities.__getitem__), list(sums))
            sums = {name: sums[name] + float(rule.weights[index]) * weight * found[name] for name in found}
        return sums

    @cached_property
    def _cut_sets(self) -> CutSetUnions:
        always_failed = set(self._tree.with_onset(Onset.ALWAYS))
        return CutSetUnions(self._availability.system, self._availability.modules, always_failed)


def _components_by_output(availability: Availability) -> dict[str, Component]:
    return {name: component for component in availability.components for name in component.outputs}


def _each_scenario(
    availability: Availability, rule: Rule, in_the_long_run: bool, further: Sequence[Behaviour]
) -> Iterator[tuple[int, float, Mapping[Behaviour, Sequence[float]]]]:
    """For each scenario at the rule's times: the index of its time, its weight, and each behaviour's probabilities."""
    behaviours = list(dict.fromkeys([*(component.behaviour for component in availability.components), *further]))
    for batch in availability.scenarios(rule.nodes, in_the_long_run):
        if batch.ages or in_the_long_run:
            tables = [batch.probabilities(behaviour).T.tolist() for behaviour in behaviours]
        else:
            # For a few times, a leaf's plain floats are much quicker than arrays.
            times = batch.times[batch.time_indices].tolist()
            tables = [behaviour.leaf.at(times) for behaviour in behaviours]
        for index, weight, *columns in zip(batch.time_indices.tolist(), batch.weights.tolist(), *tables, strict=True):
            yield index, weight, dict(zip(behaviours, columns, strict=True))


def _averaged_effects(
    availability: Availability, probes: Sequence[_Probe], rule: Rule, in_the_long_run: bool
) -> dict[str, _Effect]:
    """The effect of each probe's event, averaged over the times of the rule."""
    averages = {probe.event: _Effect() for probe in probes}
    scenarios = _each_scenario(availability, rule, in_the_long_run, [probe.reporter.behaviour for probe in probes])
    for index, of_one_time in groupby(scenarios, key=lambda scenario: scenario[0]):
        samples: list[list[_Sample]] = [[] for _ in probes]
        for _, weight, probabilities in of_one_time:
            influences = availability.system.influences(availability.propagate(probabilities.__getitem__))
            for probe, own in zip(probes, samples, strict=True):
                own.append((weight, probabilities[probe.reporter.behaviour], influences[probe.home.outputs[0]][1]))
        for probe, own in zip(probes, samples, strict=True):
            averages[probe.event].add(probe.effect(own), float(rule.weights[index]))
    return averages
