"""The influence graph: all that bears on when each element fails, through logic, claims, activation or blocking.

Every analysis reads this one graph. Dependencies become gates in it: under `fdep T A`, what read A reads A′ = A or T.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import Constant, Onset
from dftcheck.model.elements import Dependency, Event, Gate, GateKind, Restriction
from dftcheck.model.graphs import is_cyclic, postorder, reachable, strong_components
from dftcheck.model.maintenance import repaired_members
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import check_time


class Scope(Enum):
    """What counts as bearing on an element. Each scope takes in those before it."""

    BEHAVIOUR = auto()  # what can change when it fails
    # For warnings: a restriction counts whole, and so do it and a `dorm` for an event that never takes time to fail.
    STATEMENTS = auto()
    # For cutting a tree down: any spare gate above it, without which it might be dormant or active at other times.
    HOLDERS = auto()


class Waker(NamedTuple):
    """A spare gate that activates an element by holding this input."""

    gate: str
    input: int


@dataclass(frozen=True, eq=False)
class InfluenceGraph:
    """A tree's elements, with dependencies turned into gates, and with the links that spares and restrictions add.

    Gates may form loops, which mean their least fixed point. A name from the tree stands for that event's own failure,
    or for that gate as its inputs fail it. Where a dependency can fail it too, its readers read a new OR gate. The draw
    of a PDEP is a constant event with the PDEP's name.
    """

    top: str
    events: Mapping[str, Event]
    gates: Mapping[str, Gate]
    # In the scope of behaviour, each seq has two inputs.
    restrictions: Mapping[str, Restriction]
    # For each spare gate, those linked to it by shared inputs, itself included, in the order that they claim.
    rivals: Mapping[str, Sequence[str]]
    # For each element whose dormancy makes a difference, what wakes it.
    wakers: Mapping[str, Sequence[Waker]]
    # For each gate or restriction with a new name, the element of the tree that it belongs to.
    origins: Mapping[str, str]
    # For each dependent, the OR gate that stands for its failure.
    read_as: Mapping[str, str]
    scope: Scope
    # Whether events that never fail, or always have, may be left out.
    is_simplified: bool = False
    # The tree's gates and events in dynamic parts that are repaired event by event.
    repaired: frozenset[str] = frozenset()

    def __contains__(self, name: object) -> bool:
        return name in self.events or name in self.gates or name in self.restrictions

    def inputs_of(self, name: str) -> Sequence[str]:
        element = self.gates.get(name) or self.restrictions.get(name)
        return element.inputs if element else ()

    def causes_of(self, name: str) -> Sequence[str]:
        """What can directly fail an element. The first of several rivals stands for the claims of all."""
        rivals = self.rivals.get(name)
        if rivals is None:
            return self.inputs_of(name)
        return [unit for rival in rivals for unit in self.inputs_of(rival)] if name == rivals[0] else rivals[:1]

    def gate_groups(self) -> list[tuple[list[Gate], bool]]:
        """The gates with their causes first, in groups: one gate, or a loop of them. The flag marks a loop."""
        return [
            ([self.gates[name] for name in group], is_cyclic(group, self.causes_of))
            for group in strong_components(self.gates, self.causes_of)
            if group[0] in self.gates
        ]

    def dormant_in_waking_order(self) -> list[str]:
        """The elements whose dormancy makes a difference, each after the spare gates that can wake it."""
        wakers_first = postorder(self.wakers, lambda name: [gate for gate, _ in self.wakers.get(name, ())])
        return [name for name in wakers_first if name in self.wakers]

    def guarded_by(self, restriction: Restriction) -> Sequence[str]:
        """The inputs of a restriction whose failure it may block. Outside the scope of behaviour, all of them count."""
        return restriction.guarded if self.scope is Scope.BEHAVIOUR else restriction.inputs

    @cached_property
    def blockers(self) -> Mapping[str, Sequence[str]]:
        """The restrictions that the own failure of each event might break, by the event's name."""
        found: dict[str, list[str]] = {}
        for restriction in self.restrictions.values():
            check_time()
            for name in reachable(self.guarded_by(restriction), self.causes_of) & self.events.keys():
                if self.scope is not Scope.BEHAVIOUR or self.events[name].onset is Onset.TIMED:
                    found.setdefault(name, []).append(restriction.name)
        return found

    @cached_property
    def recovering(self) -> set[str]:
        """The gates that one more failure may make work again: those that negate, and all above them."""
        negating = [name for name, gate in self.gates.items() if gate.kind.is_negating]
        return _above(self, negating) if negating else set()

    def influences_on(self, name: str) -> Sequence[str]:
        """All that directly bears on when an element fails: through logic, claims, activation or blocking."""
        direct = self.inputs_of(name)
        if name in self.rivals:
            rivals = self.rivals[name]
            direct = [*direct, *(rivals if name == rivals[0] else rivals[:1])]
        if name in self.wakers or name in self.blockers:
            direct = [*direct, *(gate for gate, _ in self.wakers.get(name, ())), *self.blockers.get(name, ())]
        return direct

    def only(self, names: Iterable[str]) -> InfluenceGraph:
        """Return the subgraph of these elements, in this order. They must include all their influences."""
        names = list(names)
        return replace(
            self,
            events={name: self.events[name] for name in names if name in self.events},
            gates={name: self.gates[name] for name in names if name in self.gates},
            restrictions={name: self.restrictions[name] for name in names if name in self.restrictions},
            rivals={name: self.rivals[name] for name in names if name in self.rivals},
            wakers={name: self.wakers[name] for name in names if name in self.wakers},
        )

    def relevant(self) -> InfluenceGraph:
        """Return the subgraph that bears on the top. Each element comes after its influences, except in loops."""
        return self.only(postorder([self.top], self.influences_on))

    @property
    def tree_names(self) -> set[str]:
        """The names that the graph's elements have in the user's tree."""
        return {self.origins.get(name, name) for name in (*self.events, *self.gates, *self.restrictions)}

    def reader_counts(self) -> Counter[str]:
        """Count how often each element is an input of a gate or a restriction."""
        readers: list[Gate | Restriction] = [*self.gates.values(), *self.restrictions.values()]
        return Counter(name for reader in readers for name in reader.inputs)


class Names:
    """A source of names that nothing else has."""

    def __init__(self, *taken: Container[str]) -> None:
        self._given: set[str] = set()
        self._taken = (self._given, *taken)

    def __contains__(self, name: object) -> bool:
        return any(name in names for names in self._taken)

    def after(self, stem: str) -> str:
        """Return a new name that starts with `stem`, such as `G′3`."""
        name = fresh_name(f"{stem}′{len(self._given)}", self)
        self._given.add(name)
        return name


def influence_graph(tree: Tree, *, simplify: bool = True, as_repaired: frozenset[str] = frozenset()) -> InfluenceGraph:
    """Build the graph of all that bears on the tree's top.

    With `simplify`, dependencies are lifted and nested gates merged. Without it, every event keeps its place and the
    distribution of its own failure. `as_repaired` has the members of further dynamic parts that are to be treated as
    if they were repaired event by event.
    """
    dependencies_on = lifted_dependencies(tree, as_repaired) if simplify else tree.dependencies_on
    graph = _without_idle_spare_gates(whole_graph(tree, dependencies_on, Scope.BEHAVIOUR, as_repaired).relevant())
    return _flattened(graph) if simplify else graph


def bearing_on_top(tree: Tree, scope: Scope) -> set[str]:
    """The names of the tree's elements that bear on its top."""
    graph = whole_graph(tree, tree.dependencies_on, scope).relevant()
    dependents = (name for name, gate in graph.read_as.items() if gate in graph)
    return graph.tree_names.union(dependency.name for name in dependents for dependency in tree.dependencies_on[name])


def whole_graph(
    tree: Tree,
    dependencies_on: Mapping[str, Sequence[Dependency]],
    scope: Scope,
    as_repaired: frozenset[str] = frozenset(),
) -> InfluenceGraph:
    """Build the influence graph of every element of the tree, whether or not it bears on the top.

    Each element in `dependencies_on` gets a new OR gate over its own failure and each dependency that can fail it.
    """
    names = Names(tree.events, tree.gates, {dependency.name for dependency in tree.dependencies})
    read_as = {name: names.after(name) for name in dependencies_on}

    def read(inputs: Sequence[str]) -> tuple[str, ...]:
        return tuple(map(read_as.get, inputs, inputs))

    gates = dict(tree.gates)
    if read_as:
        gates = {name: replace(gate, inputs=read(gate.inputs), input_places=()) for name, gate in gates.items()}
    origins = {gate: name for name, gate in read_as.items()}
    for name, dependencies in dependencies_on.items():
        ways = [name]
        for dependency in dependencies:
            needs = read([dependency.trigger, *tree.waits_for.get(name, ())])
            if dependency.has_draw:
                needs += (dependency.name,)
            if len(needs) == 1:
                ways.append(needs[0])
            else:
                way = names.after(name)
                gates[way] = Gate(way, GateKind.AND, needs)
                origins[way] = name
                ways.append(way)
        gates[read_as[name]] = Gate(read_as[name], GateKind.OR, tuple(ways))
    restrictions = {}
    for restriction in tree.restrictions:
        for inputs in restriction.clauses if scope is Scope.BEHAVIOUR else [restriction.inputs]:
            name = names.after(restriction.name)
            restrictions[name], origins[name] = Restriction(name, restriction.kind, read(inputs)), restriction.name
    events = {**tree.events, **{name: Event(name, Constant(pdep.probability)) for name, pdep in tree.draws.items()}}
    rivals: dict[str, list[str]] = {}
    for group in tree.rival_groups:
        group_names = [gate.name for gate in group]
        rivals |= dict.fromkeys(group_names, group_names)
    top = read_as.get(tree.top, tree.top)
    repaired = repaired_members(tree) | as_repaired
    wakers = _wakers(tree, scope, repaired)
    return InfluenceGraph(top, events, gates, restrictions, rivals, wakers, origins, read_as, scope, repaired=repaired)


def lifted_dependencies(tree: Tree, as_repaired: frozenset[str] = frozenset()) -> Mapping[str, Sequence[Dependency]]:
    """Return the dependencies on each element, with some moved up from a gate's inputs to the gate.

    A dependency that fails all inputs of a spare or static gate, which nothing else reads, may as well fail the gate.
    Its trigger then stays out of the gate's cluster, so one power supply does not tie many clusters into one. The
    gate's output stays the same, so gates above it may negate; the gate itself must be monotone. It must not be a
    spare gate under separate repair: a spare that the trigger has failed is not woken, which shows once it is repaired.
    """
    dependencies_on = dict(tree.dependencies_on)
    watched = {dependency.trigger for dependency in tree.dependencies} | {tree.top, *tree.restrictions_on}
    liftable = {n for n in dependencies_on if n in tree.events and n not in watched and len(tree.parents[n]) == 1}
    repaired_spare_gates = (repaired_members(tree) | as_repaired) & tree.rivals.keys() if liftable else ()
    for gate in tree.gates.values() if liftable else ():
        if gate.kind.is_monotone and liftable.issuperset(gate.inputs) and gate.name not in repaired_spare_gates:
            common = set.intersection(*({d.name for d in dependencies_on.get(name, ())} for name in gate.inputs))
            lifted = [dependency for dependency in dependencies_on.get(gate.inputs[0], ()) if dependency.name in common]
            for name in gate.inputs:
                dependencies_on[name] = [d for d in dependencies_on[name] if d.name not in common]
            dependencies_on[gate.name] = [*dependencies_on.get(gate.name, ()), *lifted]
    return {name: dependencies for name, dependencies in dependencies_on.items() if dependencies}


def _ever_dormant(tree: Tree, repaired: frozenset[str]) -> frozenset[str]:
    """The events and gates that may be dormant at some time.

    Under separate repair that includes a primary which another gate has as a spare, and may take while it is repaired.
    """
    contested = {unit for name in repaired & tree.rivals.keys() for unit in tree.inputs_of(name)[1:]}
    if not contested:
        return tree.dormant_at_start

    def kept_active(name: str) -> Sequence[str]:
        inputs = tree.inputs_of(name)
        return [unit for unit in inputs[:1] if unit not in contested] if name in tree.rivals else inputs

    in_units = tree.unit(unit for gate in tree.spare_gates for unit in gate.inputs)
    return frozenset(in_units - reachable([tree.top, *tree.rivals.keys() - in_units], kept_active))


def _wakers(tree: Tree, scope: Scope, repaired: frozenset[str]) -> dict[str, list[Waker]]:
    """Find the spare gates and inputs that activate each element whose dormancy counts in this scope."""
    wakers: dict[str, list[Waker]] = {}
    if not tree.spare_gates:
        return wakers
    dormant = _ever_dormant(tree, repaired)
    events = (event for name, event in tree.events.items() if name in dormant)
    sleepers = {event.name for event in events if event.onset is Onset.TIMED and event.dorm != 1}
    if scope is Scope.STATEMENTS:
        sleepers = {name for name, event in tree.events.items() if event.dorm != 1}
    elif scope is Scope.HOLDERS:
        sleepers = set(dormant := frozenset(tree.parents.keys() - tree.unit([tree.top])))
    # Lower gates go first, so it is known whether a nested spare gate has anything to wake.
    for name in filter(tree.rivals.__contains__, tree.bottom_up):
        check_time()
        for index, unit in enumerate(tree.inputs_of(name)):
            for member in tree.unit([unit]) & dormant & sleepers:
                wakers.setdefault(member, []).append(Waker(name, index))
                sleepers.add(name)
    return wakers


def _without_idle_spare_gates(graph: InfluenceGraph) -> InfluenceGraph:
    """Replace by an AND each spare gate that shares no input and activates nothing."""
    waking = {gate for wakers in graph.wakers.values() for gate, _ in wakers}
    idle = [name for name, rivals in graph.rivals.items() if len(rivals) == 1 and name not in waking]
    if not idle:
        return graph
    gates = {**graph.gates, **{name: Gate(name, GateKind.AND, graph.gates[name].inputs) for name in idle}}
    rivals = {name: rivals for name, rivals in graph.rivals.items() if gates[name].kind.is_spare}
    return replace(graph, gates=gates, rivals=rivals)


def _above(graph: InfluenceGraph, names: Iterable[str]) -> set[str]:
    """Return these names, and those of all gates above them."""
    readers: dict[str, list[str]] = {}
    for gate in graph.gates.values():
        for name in gate.inputs:
            readers.setdefault(name, []).append(gate.name)
    return reachable(names, lambda name: readers.get(name, ()))


def _flattened(graph: InfluenceGraph) -> InfluenceGraph:
    """Merge into each AND and OR the gates of its kind that only it reads. ORs also lose events that never fail."""
    readers = graph.reader_counts()
    readers[graph.top] += 1
    never = {name for name, event in graph.events.items() if event.onset is Onset.NEVER}
    # A gate that nothing can fail keeps its events, or a loop of such gates would be left without any.
    live = _above(graph, graph.events.keys() - never) if never else set()
    gates = dict(graph.gates)
    for name in reversed(list(graph.gates)):
        if name not in gates or (kind := gates[name].connective) is None:
            continue
        inputs: dict[str, None] = {}
        pending = list(reversed(gates[name].inputs))
        while pending:
            child = pending.pop()
            gate = gates.get(child) if readers[child] == 1 else None
            if gate and (gate.connective is kind or (gate.kind.is_static and len(gate.inputs) == 1)):
                pending += reversed(gates.pop(child).inputs)
            else:
                inputs[child] = None
        dropped = never if kind is GateKind.OR and name in live else ()
        kept = tuple(child for child in inputs if child not in dropped)
        if kept != gates[name].inputs:
            gates[name] = Gate(name, kind, kept)
    return replace(graph, gates=gates, is_simplified=True).relevant()
