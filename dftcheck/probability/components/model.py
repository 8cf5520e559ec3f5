"""A tree as static logic over components: single events and dynamic clusters, each with its own behaviour."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.graphs import joined_groups, postorder, reachable
from dftcheck.probability.components.behaviours import Behaviour, UnmaintainedEvent
from dftcheck.probability.markov.schedules import Calendar, RandomVisits
from dftcheck.structure.clusters import Cluster, Decomposition
from dftcheck.structure.influence import InfluenceGraph, Names, Scope
from dftcheck.structure.modules import Module, modules_of

_NO_GRAPH = InfluenceGraph("", {}, {}, {}, {}, {}, {}, {}, Scope.BEHAVIOUR)


@dataclass(frozen=True, eq=False)
class Component:
    """An event, a dynamic cluster, or several of those in one joint chain."""

    # The names by which the static logic reads it, in the order of the bits of its outcomes.
    outputs: tuple[str, ...]
    behaviour: Behaviour
    cluster: Cluster | None = None

    @property
    def random_visits(self) -> list[RandomVisits]:
        """The inspections with Erlang times that act on it."""
        return sorted(schedule for schedule in self.behaviour.schedules if isinstance(schedule, RandomVisits))


@dataclass(frozen=True, eq=False)
class ComponentModel:
    """Static gates over components, which are independent but for the random visits that they share.

    Every exact measure is computed from this. Its top is always a gate.
    """

    top: str
    gates: Mapping[str, Gate]
    components: Sequence[Component]
    # Whether a visit or a test may itself fail the output of a component.
    visits_may_fail_components: bool

    @property
    def behaviours(self) -> list[Behaviour]:
        return [component.behaviour for component in self.components]

    def with_behaviours(self, behaviours: Iterable[Behaviour]) -> ComponentModel:
        """The same logic with another behaviour for each component, in order."""
        pairs = zip(self.components, behaviours, strict=True)
        return replace(self, components=[replace(component, behaviour=behaviour) for component, behaviour in pairs])

    @cached_property
    def calendar(self) -> Calendar:
        """All periodic visits and tests."""
        return Calendar(schedule for behaviour in self.behaviours for schedule in behaviour.schedules)

    @cached_property
    def _component_of(self) -> Mapping[str, Component]:
        return {name: component for component in self.components for name in component.outputs}

    def inputs_of(self, name: str) -> Sequence[str]:
        return self.gates[name].inputs if name in self.gates else ()

    @cached_property
    def is_coherent(self) -> bool:
        """Whether no failure after time 0 can make the top work again."""
        negated = reachable((name for name, gate in self.gates.items() if gate.kind.is_negating), self.inputs_of)
        behaviours = (self._component_of[name].behaviour for name in negated - self.gates.keys())
        return not any(behaviour.fastest_rate or behaviour.schedules for behaviour in behaviours)

    @property
    def visits_may_fail_top(self) -> bool:
        """Whether the top may fail at the very moment of a visit or a test."""
        return self.visits_may_fail_components or not self.is_coherent

    def any_of(self, names: Sequence[str]) -> ComponentModel:
        """The model whose top is the OR of these elements, with only what is below them."""
        below = postorder(names, self.inputs_of)
        components = dict.fromkeys(self._component_of[name] for name in below if name not in self.gates)
        top = Names(self.gates, self._component_of).after(names[0])
        gates = {name: self.gates[name] for name in below if name in self.gates}
        gates[top] = Gate(top, GateKind.OR, tuple(names))
        return ComponentModel(top, gates, list(components), self.visits_may_fail_components)

    def in_series(self) -> list[list[str]]:
        """The inputs of the top's nested ORs, in groups that are independent of each other."""

        def is_or(name: str) -> bool:
            return name in self.gates and self.gates[name].connective is GateKind.OR

        through_ors = postorder([self.top], lambda name: self.inputs_of(name) if is_or(name) else ())
        causes = dict.fromkeys(name for name in through_ors if not is_or(name))
        links: list[Sequence[Hashable]] = [[name, *self.inputs_of(name)] for name in postorder(causes, self.inputs_of)]
        links += [[*component.outputs, *component.random_visits] for component in self.components]
        groups = (
            [name for name in group if isinstance(name, str) and name in causes] for group in joined_groups(links)
        )
        return [group for group in groups if group]

    def interchangeable(self, components: Sequence[Component]) -> list[list[int]]:
        """Groups of indices into `components` that behave alike, and that the same AND, OR and voting gates read."""
        readers: dict[str, list[Hashable]] = {}
        for gate in self.gates.values():
            for name in gate.inputs:
                readers.setdefault(name, []).append(gate.name if gate.kind.is_static else (gate.name, name))
        alike: dict[Hashable, list[int]] = {}
        for index, component in enumerate(components):
            if len(component.outputs) == 1:
                alike.setdefault((component.behaviour, *readers[component.outputs[0]]), []).append(index)
        return [indices for indices in alike.values() if len(indices) > 1]

    @property
    def shape(self) -> Hashable:
        """A key that is equal for two models that differ only in their names."""
        numbers = {name: number for number, name in enumerate(postorder([self.top], self.inputs_of))}
        gates = (
            replace(gate, name=str(numbers[gate.name]), inputs=tuple(str(numbers[name]) for name in gate.inputs))
            for gate in self.gates.values()
        )
        components = ((component.behaviour, *map(numbers.get, component.outputs)) for component in self.components)
        return frozenset(gates), frozenset(components)

    def modules_over(self, components: Sequence[Component], *, fold_constants: bool = True) -> list[Module]:
        """Split the gates into independent modules, given independent components that have all the outputs.

        With `fold_constants`, events that never fail, or always have, are taken out of the logic.
        """
        dependent = [Cluster(_NO_GRAPH, c.outputs, c.outputs[0]) for c in components if len(c.outputs) > 1]
        events = {
            c.outputs[0]: Event(c.outputs[0], c.behaviour.law)
            for c in components
            if isinstance(c.behaviour, UnmaintainedEvent)
        }
        return modules_of(Decomposition(self.top, self.gates, events, dependent, fold_constants))
