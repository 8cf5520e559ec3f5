"""Importance for the unavailability: at a time, or with each conditional probability averaged over time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from dftcheck.model.distributions import Onset
from dftcheck.model.tree import Tree
from dftcheck.probability.components.building import Workshop
from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.markov.quadrature import Rule
from dftcheck.probability.measures.availability import Availability
from dftcheck.probability.results import Importance, Quantity
from dftcheck.probability.settings import StateLimit
from dftcheck.probability.static.fussell_vesely import CutSetUnions


class Ranking:
    def __init__(self, tree: Tree, availability: Availability, workshop: Workshop, limit: StateLimit) -> None:
        self._tree, self._availability, self._workshop, self._limit = tree, availability, workshop, limit

    @cached_property
    def _views(self) -> list[tuple[Availability, list[str]]]:
        """Each has some events among its outputs. One in a cluster needs a chain of its own, in which it is one."""
        equipment, events = self._availability.equipment, self._tree.events
        views = [
            (
                self._availability,
                [c.outputs[0] for c in equipment.components if not c.cluster and c.outputs[0] in events],
            )
        ]
        for component in equipment.components:
            cluster = component.cluster
            for name in filter(events.__contains__, cluster.graph.events if cluster else ()):
                assert cluster
                watched = self._workshop.of_cluster(
                    replace(cluster, outputs=tuple(dict.fromkeys((*cluster.outputs, name))))
                )
                components = [watched if other is component else other for other in equipment.components]
                views.append(
                    (Availability(replace(equipment, components=components), self._limit, simplify=False), [name])
                )
        return views

    def _rule(self, quantity: Quantity, time: float) -> Rule:
        availability, moment = self._availability, np.array([time])
        if quantity is Quantity.STEADY_STATE:
            return availability.last_cycle()
        if quantity is Quantity.MEAN_UNAVAILABILITY and time:
            rule = availability.integral(availability.failed, moment)
            return rule._replace(weights=rule.weights / time)
        return Rule(moment, np.ones(1), availability.failed(moment))

    def rows(self, quantity: Quantity, time: float) -> list[Importance]:
        """For every event, the most critical first."""
        rule = self._rule(quantity, time)
        top = float(rule.total)
        found = dict.fromkeys(self._tree.events, np.array([top, top, 0, 0]))
        for view, names in self._views:
            view.nodes_in_a_panel = self._availability.nodes_in_a_panel
            table = _conditionals(view, names, rule.nodes, quantity is Quantity.STEADY_STATE)
            found |= {name: rule.weights @ own for name, own in zip(names, table, strict=True)}
        rows = [_row(name, time, top, *averages.tolist()) for name, averages in found.items()]
        # Rounding keeps events that differ only by noise in the order of their names.
        rows.sort(key=lambda row: (-float(f"{row.criticality or 0:.8e}"), row.event))
        unions = self._unions([row.event for row in rows], rule, quantity is Quantity.STEADY_STATE) if top else {}
        return [replace(row, fussell_vesely=unions[row.event] / top) if row.event in unions else row for row in rows]

    def _unions(self, events: Sequence[str], rule: Rule, late: bool) -> dict[str, float]:
        """That a cut set with an event has failed, for those events that are in no cluster or joint chain."""
        view = self._availability
        inside = {name for c in view.equipment.components if c.cluster for name in c.cluster.graph.events}
        inside.update(name for component in view.components if len(component.outputs) > 1 for name in component.outputs)
        sums = {name: 0.0 for name in events if name not in inside}
        for owner, weight in _each_scenario(view, rule.nodes, late):
            found = self._cut_sets.probabilities(view.system.masses_at(0), list(sums))
            sums = {name: sums[name] + float(rule.weights[owner]) * weight * found[name] for name in found}
        return sums

    @cached_property
    def _cut_sets(self) -> CutSetUnions:
        view = self._availability
        return CutSetUnions(view.system, view.modules, set(self._tree.with_onset(Onset.ALWAYS)))


def _each_scenario(view: Availability, times: Vector, late: bool) -> Iterator[tuple[int, float]]:
    """The place of its time, and its weight. Meanwhile the leaves have its masses."""
    slots = list(dict.fromkeys(view.slots.values()))
    for batch in view.scenarios(times, late):
        tables = [batch.masses(slot.behaviour).T.tolist() for slot in slots]
        for owner, weight, *masses in zip(batch.owners.tolist(), batch.weights.tolist(), *tables, strict=True):
            for slot, own in zip(slots, masses, strict=True):
                slot.masses = own
            yield owner, weight


def _row(
    event: str, time: float, top: float, working: float, failed: float, birnbaum: float, risk: float
) -> Importance:
    if math.isnan(birnbaum) or not top:
        return Importance(event, time, None if math.isnan(birnbaum) else birnbaum, None, None, None)
    return Importance(event, time, birnbaum, risk / top, failed / top, top / working if working else math.inf)


def _conditionals(view: Availability, names: Sequence[str], times: Vector, late: bool) -> Iterator[Vector]:
    """For each event, a row for each time: Q₀, Q₁, their difference, and that times the event's probability."""
    homes = {name: component for component in view.components for name in component.outputs}
    failing = {
        name: np.array([outcome >> homes[name].outputs.index(name) & 1 for outcome in homes[name].behaviour.outcomes])
        for name in names
    }
    # That the event works and is failed; the same together with the top's failure; and the event's influence alone.
    sums = {name: np.zeros((len(times), 7)) for name in names}
    for owner, weight in _each_scenario(view, times, late):
        influences = view.system.influences(view.system.masses_at(0))
        for name in names:
            chances, (given, gap) = influences[homes[name].outputs[0]]
            both = (np.bincount(failing[name], own, 2) for own in (chances, np.multiply(chances, given)))
            sums[name][owner] += weight * np.concatenate([*both, [given[0], given[-1], gap]])
    for name in names:
        chance, (working, failed, difference) = sums[name][:, 1], sums[name][:, 4:].T
        if len(homes[name].outputs) > 1 or homes[name].random_visits:
            with np.errstate(invalid="ignore"):
                working, failed = (sums[name][:, 2:4] / sums[name][:, :2]).T
            difference = np.where(np.isclose(failed, working, 1e-13, 0), 0, failed - working)
        yield np.column_stack([working, failed, difference, difference * chance])
