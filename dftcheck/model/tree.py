"""A fault tree, with the facts about its structure that every engine needs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from dftcheck.model.distributions import Onset, may_recover
from dftcheck.model.elements import Dependency, Element, Event, Gate, Inspection, Restriction
from dftcheck.model.graphs import joined_groups, postorder, reachable, strong_components
from dftcheck.runtime.errors import Diagnostic, Source
from dftcheck.runtime.views import Drawn


@dataclass(frozen=True, eq=False, repr=False)
class Tree(Drawn):
    """A valid tree, as `build_tree` makes it. Every input is an event or a gate, and all names differ."""

    top: str
    events: Mapping[str, Event]
    gates: Mapping[str, Gate]
    dependencies: tuple[Dependency, ...] = ()
    restrictions: tuple[Restriction, ...] = ()
    source: Source = field(default=Source("<tree>"))
    warnings: tuple[Diagnostic, ...] = ()
    inspections: tuple[Inspection, ...] = ()

    def __repr__(self) -> str:
        return f"<Tree {self.source.path!r} of {len(self.elements)} elements>"

    @cached_property
    def elements(self) -> tuple[Element, ...]:
        return (*self.gates.values(), *self.dependencies, *self.restrictions, *self.events.values())

    @cached_property
    def is_static(self) -> bool:
        """Whether it has only AND, OR and voting gates."""
        return not (self.dependencies or self.restrictions) and all(gate.kind.is_static for gate in self.gates.values())

    @cached_property
    def is_boolean(self) -> bool:
        """Whether it has only static and negating gates. Then a gate rests on its cone, in any order of failures."""
        return not (self.dependencies or self.restrictions) and all(g.kind.is_boolean for g in self.gates.values())

    @cached_property
    def negates(self) -> bool:
        return any(gate.kind.is_negating for gate in self.gates.values())

    @cached_property
    def inspections_of(self) -> Mapping[str, Sequence[Inspection]]:
        """For each event that a visit can renew, or send to repair, the inspections that list it."""
        found: dict[str, list[Inspection]] = {}
        for inspection in self.inspections:
            for name in dict.fromkeys(inspection.inputs):
                if (event := self.events.get(name)) and (event.interval or event.repair):
                    found.setdefault(name, []).append(inspection)
        return found

    @cached_property
    def maintained(self) -> frozenset[str]:
        """The events that can work again after they have failed."""
        by_themselves = (name for name, event in self.events.items() if event.repair or may_recover(event.distribution))
        return frozenset([*by_themselves, *self.inspections_of])

    @property
    def recovers(self) -> bool:
        """Whether the top may work again after it has failed."""
        return self.negates or bool(self.maintained)

    def inputs_of(self, name: str) -> tuple[str, ...]:
        gate = self.gates.get(name)
        return gate.inputs if gate else ()

    def below(self, roots: Iterable[str]) -> set[str]:
        """The roots and all below them, through gate inputs only."""
        return reachable(roots, self.inputs_of)

    @cached_property
    def bottom_up(self) -> Sequence[str]:
        """Every event and gate, inputs first."""
        return postorder([self.top, *self.gates, *self.events], self.inputs_of)

    @cached_property
    def parents(self) -> Mapping[str, Sequence[str]]:
        """For each event and gate, the gates that have it as an input."""
        parents: dict[str, list[str]] = {name: [] for name in (*self.events, *self.gates)}
        for gate in self.gates.values():
            for name in dict.fromkeys(gate.inputs):
                parents[name].append(gate.name)
        return parents

    @cached_property
    def dependencies_on(self) -> Mapping[str, Sequence[Dependency]]:
        """For each dependent, the dependencies that can fail it. A `pdep=0` never can."""
        found: dict[str, list[Dependency]] = {}
        for dependency in self.dependencies:
            if dependency.probability > 0:
                for name in dict.fromkeys(dependency.dependents):
                    found.setdefault(name, []).append(dependency)
        return found

    @cached_property
    def draws(self) -> Mapping[str, Dependency]:
        """The PDEPs that may or may not act."""
        return {dependency.name: dependency for dependency in self.dependencies if dependency.has_draw}

    def with_onset(self, *onsets: Onset) -> list[str]:
        return [name for name, event in self.events.items() if event.onset in onsets]

    @cached_property
    def restrictions_on(self) -> Mapping[str, Sequence[Restriction]]:
        """For each input of a restriction, the restrictions that list it."""
        found: dict[str, list[Restriction]] = {}
        for restriction in self.restrictions:
            for name in restriction.inputs:
                found.setdefault(name, []).append(restriction)
        return found

    @cached_property
    def waits_for(self) -> Mapping[str, Sequence[str]]:
        """For each dependent event directly under a `seq`, what must fail before a dependency can fail it."""
        found: dict[str, list[str]] = {}
        for restriction in self.restrictions:
            if restriction.kind.is_ordered:
                for earlier, name in pairwise(restriction.inputs):
                    if name in self.events and name in self.dependencies_on:
                        found.setdefault(name, []).append(earlier)
        return found

    @cached_property
    def spare_gates(self) -> Sequence[Gate]:
        return [gate for gate in self.gates.values() if gate.kind.is_spare]

    def claim_rank(self, gate: Gate) -> list[list[str]]:
        """Gates claim in this order: by the smallest event name in the primary, then by the other event names."""
        return [sorted(self.below([name]) & self.events.keys()) for name in gate.inputs]

    @cached_property
    def rivals(self) -> Mapping[str, Sequence[Gate]]:
        """For each spare gate, those linked to it by shared inputs, itself included, in the order that they claim."""
        users: dict[str, list[str]] = {}
        for gate in self.spare_gates:
            for name in gate.inputs:
                users.setdefault(name, []).append(gate.name)
        rivals: dict[str, Sequence[Gate]] = {}
        for names in joined_groups(users.values()):
            group = [self.gates[name] for name in names]
            rivals.update(dict.fromkeys(names, sorted(group, key=self.claim_rank) if len(group) > 1 else group))
        return rivals

    @cached_property
    def rival_groups(self) -> Sequence[Sequence[Gate]]:
        return [group for name, group in self.rivals.items() if name == group[0].name]

    def unit(self, roots: Iterable[str]) -> set[str]:
        """The roots and all below them, down to but not through spare gates."""
        return reachable(roots, lambda name: () if name in self.rivals else self.inputs_of(name))

    @cached_property
    def dormant_at_start(self) -> frozenset[str]:
        """The events and gates that are dormant before anything has failed."""
        dormant = self.unit(name for gate in self.spare_gates for name in gate.inputs) - self.unit([self.top])
        active_primaries = [gate.inputs[0] for gate in self.spare_gates if gate.name not in dormant]
        woken = reachable(active_primaries, lambda name: self.inputs_of(name)[: 1 if name in self.rivals else None])
        return frozenset(dormant - woken)

    @cached_property
    def slowed(self) -> frozenset[str]:
        """The events whose rate changes when they are activated."""
        dormant = (self.events[name] for name in self.dormant_at_start if name in self.events)
        return frozenset(event.name for event in dormant if event.onset is Onset.TIMED and event.dorm != 1)

    def structural_causes(self, name: str) -> Sequence[str]:
        """What can fail a gate without a dependency: its inputs and, for a spare gate, those of its rivals."""
        if name in self.rivals:
            return [unit for rival in self.rivals[name] for unit in rival.inputs]
        return self.inputs_of(name)

    @cached_property
    def causes(self) -> Mapping[str, Sequence[str]]:
        """For each event and gate, everything whose failure can directly bring about its own."""
        return {
            name: tuple(
                dict.fromkeys(
                    (
                        *self.structural_causes(name),
                        *(dependency.trigger for dependency in self.dependencies_on.get(name, ())),
                        *self.waits_for.get(name, ()),
                    )
                )
            )
            for name in self.bottom_up
        }

    @cached_property
    def effects(self) -> Mapping[str, Sequence[str]]:
        """The inverse of `causes`."""
        effects: dict[str, list[str]] = {name: [] for name in self.causes}
        for name, causes in self.causes.items():
            for cause in causes:
                effects[cause].append(name)
        return effects

    @cached_property
    def strata(self) -> Sequence[list[str]]:
        """Every event and gate, causes first. The members of a loop share a stratum."""
        return strong_components(self.causes, self.causes.__getitem__)
