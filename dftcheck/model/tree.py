"""A fault model with its tops, the tree of one top, and the facts about their structure that every engine needs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Self

from dftcheck.model.distributions import Frequency, Onset, may_recover
from dftcheck.model.elements import Dependency, Element, Event, Gate, Inspection, Restriction
from dftcheck.model.event_trees import EventTree, SequenceOrigin, SequenceRole
from dftcheck.model.graphs import joined_groups, postorder, reachable, strong_components
from dftcheck.model.meaning import extensions_of
from dftcheck.runtime.errors import Diagnostic, Source
from dftcheck.runtime.views import Drawn


@dataclass(frozen=True, eq=False, repr=False)
class Origin:
    """How a model was read: all that `formats/origins.py` needs, beside the model's source, to read it again."""

    parameters: Mapping[str, float]  # the values that were given from outside
    top: str | None  # the element that was chosen as the top
    further: tuple[Source, ...]
    included: Mapping[tuple[str, str], Source]  # by the path of the including file, and the path that it writes
    converts_units: bool
    # The figures that have another value than the text gives them, by their keys.
    changed_figures: Mapping[tuple[str, str, str], Decimal | float] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class FaultModel(Drawn):
    """What a file of fault trees holds: elements, and the tops whose failure is of interest.

    It is valid, as `build_tree` makes it: every input is an event or a gate, and all names differ. Code that compares,
    writes or draws whole files takes a `FaultModel`. An engine works on one top at a time, and takes one of `trees`.
    """

    events: Mapping[str, Event]
    gates: Mapping[str, Gate]
    dependencies: tuple[Dependency, ...] = ()
    restrictions: tuple[Restriction, ...] = ()
    source: Source = field(default=Source("<tree>"))
    warnings: tuple[Diagnostic, ...] = ()
    inspections: tuple[Inspection, ...] = ()
    # For the name of each top, the gate or event that it is. The two differ only in a model that `diff` has edited.
    tops: Mapping[str, str] = field(kw_only=True)
    # How it was read. It describes the files, so it knows nothing of what `replace` has changed since.
    origin: Origin | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.source.path!r} of {len(self.elements)} elements>"

    @property
    def has_several_tops(self) -> bool:
        return len(self.tops) > 1

    @cached_property
    def trees(self) -> Mapping[str, Tree]:
        """The tree of each top, by the top's name. Each is built when it is first asked for."""
        return _TreesByTop(self)

    def view(self, top: str | None = None) -> Tree:
        """The tree of this top, or of the first top if none is named."""
        return self.trees[next(iter(self.tops)) if top is None else top]

    def seen_from(self, element: str) -> Tree:
        """A tree that has this gate or event as its top, and all the elements of the model, even those not below it."""
        return Tree(
            element,
            self.events,
            self.gates,
            self.dependencies,
            self.restrictions,
            self.source,
            self.warnings,
            self.inspections,
        )

    def with_tops(self, tops: Iterable[str] | Mapping[str, str]) -> FaultModel:
        """The same elements under other tops, given as gates and events or in the form of `tops`."""
        named = dict(tops) if isinstance(tops, Mapping) else {top: top for top in tops}
        if len(named) == 1:
            return self.seen_from(*named.values())
        return FaultModel(
            self.events,
            self.gates,
            self.dependencies,
            self.restrictions,
            self.source,
            self.warnings,
            self.inspections,
            tops=named,
        )

    def with_top_elements_replaced(self, replacements: Mapping[str, str]) -> Self:
        """A copy in which each top that is one of these elements is its replacement instead."""
        return replace(self, tops={top: replacements.get(name, name) for top, name in self.tops.items()})

    def cut_to(self, tops: Iterable[str]) -> FaultModel:
        """The model of only these tops, without the elements that cannot act on any of them.

        A dependency, a restriction or a spare gate can act on a top from outside. So each dynamic element that has
        something in common with what is kept is kept too, with all below it. A dynamic model of one top stays whole.
        """
        kept = self.with_tops({top: self.tops[top] for top in tops})
        if not self.is_boolean and not self.has_several_tops:
            return kept
        linked = reachable(kept.tops.values(), lambda name: (*self._listed_by(name), *self._actors_on.get(name, ())))
        names = sorted(linked, key=self._position_of.__getitem__)
        events = {name: self.events[name] for name in names if name in self.events}
        gates = {name: self.gates[name] for name in names if name in self.gates}
        inspections = []
        for inspection in self.inspections:
            if not events.keys().isdisjoint(inspection.inputs):
                visited = tuple(name for name in inspection.inputs if name in events)
                inspections.append(replace(inspection, inputs=visited))
        return replace(
            kept,
            events=events,
            gates=gates,
            dependencies=tuple(each for each in self.dependencies if each.name in linked),
            restrictions=tuple(each for each in self.restrictions if each.name in linked),
            inspections=tuple(inspections),
            warnings=(),
        )

    def _listed_by(self, name: str) -> tuple[str, ...]:
        """The inputs of any element, be it a gate, a dependency or a restriction."""
        return self.elements[self._position_of[name]].inputs

    @cached_property
    def _actors_on(self) -> Mapping[str, Sequence[str]]:
        """The dynamic gates, dependencies and restrictions that have an event or a gate below them, by its name."""
        actors: list[Element] = [gate for gate in self.gates.values() if not gate.kind.is_boolean]
        found: dict[str, list[str]] = {}
        for actor in [*actors, *self.dependencies, *self.restrictions]:
            for name in self.below(actor.inputs):
                found.setdefault(name, []).append(actor.name)
        return found

    @cached_property
    def _position_of(self) -> Mapping[str, int]:
        return {element.name: index for index, element in enumerate(self.elements)}

    def paired_tops(self, other: FaultModel) -> dict[str, str]:
        """The name in the other model of each top that has a counterpart there.

        Tops are paired by name, except that two single tops are paired whatever their names.
        """
        if self.has_several_tops or other.has_several_tops:
            return {top: top for top in self.tops if top in other.tops}
        return dict(zip(self.tops, other.tops, strict=True))

    @cached_property
    def elements(self) -> tuple[Element, ...]:
        """The gates, dependencies, restrictions and events. An inspection is no element."""
        return (*self.gates.values(), *self.dependencies, *self.restrictions, *self.events.values())

    @cached_property
    def uses_of_extensions(self) -> Mapping[str, Element | Inspection]:
        """The first element that sets each extension, by the extension's name, such as `Event.coverage`."""
        uses: dict[str, Element | Inspection] = {}
        parts: list[Element | Inspection] = [*self.elements, *self.inspections]
        for part in parts:
            for name, _ in extensions_of(part):
                uses.setdefault(f"{type(part).__name__}.{name}", part)
        return uses

    @cached_property
    def initiators(self) -> Mapping[str, Frequency]:
        """The frequency of each initiator, by the event's name."""
        laws = ((name, event.distribution) for name, event in self.events.items())
        return {name: law for name, law in laws if isinstance(law, Frequency)}

    def initiators_of(self, element: str) -> list[str]:
        """The initiators at or below a gate or an event. If there are any, its value is a frequency."""
        return [name for name, above in self._above_initiators.items() if element in above]

    @cached_property
    def _above_initiators(self) -> Mapping[str, set[str]]:
        """The gates above each initiator, with the initiator itself. Walking up is cheap: a whole plant lies below."""
        return {name: reachable([name], self.parents.__getitem__) for name in self.initiators}

    @cached_property
    def sequences(self) -> Mapping[str, SequenceOrigin]:
        """The event tree and the branches of each sequence, by the name of its gate."""
        return {name: gate.sequence for name, gate in self.gates.items() if gate.sequence}

    @cached_property
    def success_paths(self) -> frozenset[str]:
        """The sequences that have no failure branch."""
        return frozenset(name for name, origin in self.sequences.items() if origin.is_success_path)

    @cached_property
    def counted_sequences(self) -> Sequence[str]:
        """The tops that the sum over a plant includes: the sequences that have a failure, and end where they are.

        A sequence that goes on in another event tree is left out, as the sequences of that tree divide it up.
        """
        return self._tops_with_role(SequenceRole.COUNTED)

    @cached_property
    def partial_transfers(self) -> Sequence[str]:
        """The tops with a frequency that go on in another event tree on some paths, and end on others.

        No top holds only the paths that end. So if there is such a top, `counted_sequences` lack a part of the plant.
        The reader adds a top for those paths where it sees the link, so this takes a file that only marks the link.
        """
        return [top for top in self._tops_with_role(SequenceRole.PARTIAL_TRANSFER) if self.initiators_of(top)]

    @property
    def sequences_due_in_sum(self) -> Sequence[str]:
        """The tops that belong in the sum over a plant, wholly or with some of their paths."""
        return [*self.counted_sequences, *self.partial_transfers]

    def _tops_with_role(self, role: SequenceRole) -> list[str]:
        return [top for top in self.tops if top in self.sequences and self.sequences[top].role is role]

    @cached_property
    def end_states(self) -> Mapping[str, Sequence[str]]:
        """The sequences that each end state adds up, by the name of its gate."""
        return {name: gate.inputs for name, gate in self.gates.items() if gate.end_state}

    @cached_property
    def event_trees(self) -> Mapping[str, EventTree]:
        """The event trees that the sequences belong to, by name."""
        members: dict[str, dict[str, SequenceOrigin]] = {}
        for name, origin in self.sequences.items():
            members.setdefault(origin.event_tree, {})[name] = origin
        return {name: EventTree(name, sequences) for name, sequences in members.items()}

    @cached_property
    def is_static(self) -> bool:
        """Whether the model has only AND, OR and voting gates."""
        return not (self.dependencies or self.restrictions) and all(gate.kind.is_static for gate in self.gates.values())

    @cached_property
    def is_boolean(self) -> bool:
        """Whether the model has only static and negating gates.

        A gate then depends only on the present state of what is below it.
        """
        return not (self.dependencies or self.restrictions) and all(g.kind.is_boolean for g in self.gates.values())

    @cached_property
    def negates(self) -> bool:
        """Whether the model has a negating gate, such as NOT or XOR."""
        return any(gate.kind.is_negating for gate in self.gates.values())

    @cached_property
    def inspections_of(self) -> Mapping[str, Sequence[Inspection]]:
        """The inspections that list each event, for the events that a visit can renew or send to repair."""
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
        """The inputs of the gate of this name. An event has none."""
        gate = self.gates.get(name)
        return gate.inputs if gate else ()

    def below(self, roots: Iterable[str]) -> set[str]:
        """The roots and all below them, through gate inputs only."""
        return reachable(roots, self.inputs_of)

    @cached_property
    def bottom_up(self) -> Sequence[str]:
        """Every event and gate, inputs first."""
        return postorder([*sorted(self.tops.values()), *self.gates, *self.events], self.inputs_of)

    @cached_property
    def parents(self) -> Mapping[str, Sequence[str]]:
        """The gates that have an event or a gate as an input, by its name."""
        parents: dict[str, list[str]] = {name: [] for name in (*self.events, *self.gates)}
        for gate in self.gates.values():
            for name in dict.fromkeys(gate.inputs):
                parents[name].append(gate.name)
        return parents

    @cached_property
    def dependencies_on(self) -> Mapping[str, Sequence[Dependency]]:
        """The dependencies that can fail each dependent, by its name. A `pdep=0` never can."""
        found: dict[str, list[Dependency]] = {}
        for dependency in self.dependencies:
            if dependency.probability > 0:
                for name in dict.fromkeys(dependency.dependents):
                    found.setdefault(name, []).append(dependency)
        return found

    @cached_property
    def draws(self) -> Mapping[str, Dependency]:
        """The PDEPs whose probability is between 0 and 1, by name. Each is decided by one random draw."""
        return {dependency.name: dependency for dependency in self.dependencies if dependency.has_draw}

    def with_onset(self, *onsets: Onset) -> list[str]:
        """The names of the events that have one of these onsets."""
        return [name for name, event in self.events.items() if event.onset in onsets]

    @cached_property
    def restrictions_on(self) -> Mapping[str, Sequence[Restriction]]:
        """The restrictions that list an event or a gate, by its name."""
        found: dict[str, list[Restriction]] = {}
        for restriction in self.restrictions:
            for name in restriction.inputs:
                found.setdefault(name, []).append(restriction)
        return found

    @cached_property
    def waits_for(self) -> Mapping[str, Sequence[str]]:
        """The elements that must fail before a dependency can fail an event directly under a `seq`, by its name."""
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
        """The sort key by which spare gates claim: the names of the events below each input, the primary first."""
        return [sorted(self.below([name]) & self.events.keys()) for name in gate.inputs]

    @cached_property
    def rivals(self) -> Mapping[str, Sequence[Gate]]:
        """The spare gates that shared inputs link to each spare gate, itself included, in the order of their claims."""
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
        """Each group of rival spare gates, once."""
        return [group for name, group in self.rivals.items() if name == group[0].name]

    def unit(self, roots: Iterable[str]) -> set[str]:
        """What is activated along with these roots: all below them, down to but not through spare gates."""
        return reachable(roots, lambda name: () if name in self.rivals else self.inputs_of(name))

    @cached_property
    def dormant_at_start(self) -> frozenset[str]:
        """The events and gates that are dormant before anything has failed."""
        dormant = self.unit(name for gate in self.spare_gates for name in gate.inputs) - self.unit(self.tops.values())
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
        """The direct causes of each event and gate: the elements whose failure can bring about its own."""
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
        """The direct effects of each event and gate: the elements whose failure its own can bring about."""
        effects: dict[str, list[str]] = {name: [] for name in self.causes}
        for name, causes in self.causes.items():
            for cause in causes:
                effects[cause].append(name)
        return effects

    @cached_property
    def strata(self) -> Sequence[list[str]]:
        """The events and gates in groups, with causes before their effects.

        A group is one element, or a loop of them.
        """
        return strong_components(self.causes, self.causes.__getitem__)


@dataclass(frozen=True, eq=False, repr=False)
class _WithTop:
    """A base class of its own, so that `top` is the first argument of `Tree`."""

    top: str


@dataclass(frozen=True, eq=False, repr=False)
class Tree(FaultModel, _WithTop):
    """A model seen from one top. This is what the engines take. A model with a single top is its own tree."""

    tops: Mapping[str, str] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "tops", {self.top: self.top})

    @property
    def trees(self) -> Mapping[str, Tree]:
        return {self.top: self}

    def with_top_elements_replaced(self, replacements: Mapping[str, str]) -> Self:
        return replace(self, top=replacements.get(self.top, self.top))


class _TreesByTop(Mapping[str, Tree]):
    """The trees of a model, built on demand: a plant has thousands of tops, and a job may need only a few."""

    def __init__(self, model: FaultModel) -> None:
        self._model = model
        self._built: dict[str, Tree] = {}

    def __getitem__(self, top: str) -> Tree:
        if top not in self._built:
            self._built[top] = self._model.cut_to([top]).view()
        return self._built[top]

    def __contains__(self, top: object) -> bool:
        return top in self._model.tops

    def __iter__(self) -> Iterator[str]:
        return iter(self._model.tops)

    def __len__(self) -> int:
        return len(self._model.tops)
