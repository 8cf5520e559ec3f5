"""A tree with its dependencies turned into gates, and every link between its elements made explicit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from dftcheck.limits import check_time
from dftcheck.model.build import fresh_name
from dftcheck.model.elements import Constant, Dependency, Event, Gate, GateKind, Onset, Restriction, RestrictionKind
from dftcheck.model.graphs import postorder, reachable
from dftcheck.model.tree import Tree


@dataclass(frozen=True, eq=False)
class Circuit:
    """Gates may form loops, which mean their least fixed point.

    A name from the tree stands for that event's own failure, or for that gate as its inputs fail it. Where a dependency
    can fail it too, its readers read a new OR gate. The draw of a PDEP is a constant event with the PDEP's name.
    """

    top: str
    events: Mapping[str, Event]
    gates: Mapping[str, Gate]
    # Each seq has two inputs.
    restrictions: Mapping[str, Restriction]
    # For each spare gate, those linked to it by shared inputs, itself included, in the order that they claim.
    rivals: Mapping[str, Sequence[str]]
    # For each element whose dormancy makes a difference, the spare gates that wake it and the input to hold.
    wakers: Mapping[str, Sequence[tuple[str, int]]]
    # For each gate that was added for a dependency, the element of the tree that it belongs to.
    origins: Mapping[str, str]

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

    @cached_property
    def blockers(self) -> Mapping[str, Sequence[str]]:
        """For each event, the restrictions that its own failure might break."""
        found: dict[str, list[str]] = {}
        for restriction in self.restrictions.values():
            check_time()
            guarded = restriction.inputs[restriction.kind is RestrictionKind.SEQ :]
            for name in reachable(guarded, self.causes_of):
                if name in self.events and self.events[name].onset is Onset.TIMED:
                    found.setdefault(name, []).append(restriction.name)
        return found

    def influences_on(self, name: str) -> Sequence[str]:
        """All that directly bears on when an element fails: through logic, claims, activation or blocking."""
        direct = self.inputs_of(name)
        if name in self.rivals:
            rivals = self.rivals[name]
            direct = [*direct, *(rivals if name == rivals[0] else rivals[:1])]
        if name in self.wakers or name in self.blockers:
            direct = [*direct, *(gate for gate, _ in self.wakers.get(name, ())), *self.blockers.get(name, ())]
        return direct

    def only(self, names: Iterable[str]) -> Circuit:
        """These elements alone, in this order. They must include all their influences."""
        names = list(names)
        return Circuit(
            self.top,
            {name: self.events[name] for name in names if name in self.events},
            {name: self.gates[name] for name in names if name in self.gates},
            {name: self.restrictions[name] for name in names if name in self.restrictions},
            {name: self.rivals[name] for name in names if name in self.rivals},
            {name: self.wakers[name] for name in names if name in self.wakers},
            self.origins,
        )

    def relevant(self) -> Circuit:
        """Without the elements that have no bearing on the top. Influences come first, except in loops."""
        return self.only(postorder([self.top], self.influences_on))

    def reader_counts(self) -> Counter[str]:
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
        name = fresh_name(f"{stem}′{len(self._given)}", self)
        self._given.add(name)
        return name


def circuit_of(tree: Tree, *, simplify: bool = True) -> Circuit:
    """All that bears on the top. Without `simplify`, every event keeps its place and the law of its own failure."""
    dependencies_on = lifted_dependencies(tree) if simplify else tree.dependencies_on
    names = Names(tree.events, tree.gates, {dependency.name for dependency in tree.dependencies})
    read_as = {name: names.after(name) for name in dependencies_on}

    def read(inputs: Sequence[str]) -> tuple[str, ...]:
        return tuple(map(read_as.get, inputs, inputs))

    gates = dict(tree.gates)
    if read_as:
        gates = {name: Gate(name, gate.kind, read(gate.inputs), gate.votes) for name, gate in gates.items()}
    origins = {gate: name for name, gate in read_as.items()}
    for name, dependencies in dependencies_on.items():
        ways = [name]
        for dependency in dependencies:
            needs = read([dependency.trigger, *tree.waits_for.get(name, ())]) + (dependency.name,) * dependency.has_draw
            ways.append(needs[0] if len(needs) == 1 else names.after(name))
            if len(needs) > 1:
                gates[ways[-1]], origins[ways[-1]] = Gate(ways[-1], GateKind.AND, needs), name
        gates[read_as[name]] = Gate(read_as[name], GateKind.OR, tuple(ways))
    draws = {d.name: Event(d.name, Constant(d.probability)) for d in tree.dependencies if d.has_draw}
    restrictions = [
        Restriction(names.after(restriction.name), restriction.kind, read(inputs))
        for restriction in tree.restrictions
        for inputs in (
            pairwise(restriction.inputs) if restriction.kind is RestrictionKind.SEQ else [restriction.inputs]
        )
    ]
    circuit = Circuit(
        read_as.get(tree.top, tree.top),
        {**tree.events, **draws},
        gates,
        {restriction.name: restriction for restriction in restrictions},
        _rivals(tree),
        _wakers(tree),
        origins,
    ).relevant()
    return _flattened(_without_idle_spare_gates(circuit)) if simplify else _without_idle_spare_gates(circuit)


def lifted_dependencies(tree: Tree) -> Mapping[str, Sequence[Dependency]]:
    """A dependency that fails all inputs of a spare or static gate, which nothing else reads, may as well fail it.

    Its trigger then stays out of the gate's cluster, so one power supply does not tie many clusters into one.
    """
    dependencies_on = dict(tree.dependencies_on)
    watched = {dependency.trigger for dependency in tree.dependencies} | {tree.top, *tree.restrictions_on}
    liftable = {n for n in dependencies_on if n in tree.events and n not in watched and len(tree.parents[n]) == 1}
    for gate in tree.gates.values() if liftable else ():
        if (gate.kind.is_spare or gate.kind.is_static) and liftable.issuperset(gate.inputs):
            common = set.intersection(*({d.name for d in dependencies_on.get(name, ())} for name in gate.inputs))
            lifted = [dependency for dependency in dependencies_on.get(gate.inputs[0], ()) if dependency.name in common]
            for name in gate.inputs:
                dependencies_on[name] = [d for d in dependencies_on[name] if d.name not in common]
            dependencies_on[gate.name] = [*dependencies_on.get(gate.name, ()), *lifted]
    return {name: dependencies for name, dependencies in dependencies_on.items() if dependencies}


def _rivals(tree: Tree) -> dict[str, Sequence[str]]:
    groups = ([gate.name for gate in group] for name, group in tree.rivals.items() if name == group[0].name)
    return {name: group for group in groups for name in group}


def _wakers(tree: Tree) -> dict[str, list[tuple[str, int]]]:
    wakers: dict[str, list[tuple[str, int]]] = {}
    if not tree.spare_gates:
        return wakers
    # Lower gates go first, so it is known whether a nested spare gate has anything to wake.
    waking: set[str] = set()
    for name in filter(tree.rivals.__contains__, tree.bottom_up):
        check_time()
        for index, unit in enumerate(tree.inputs_of(name)):
            for member in tree.unit([unit]) & tree.dormant_at_start:
                event = tree.events.get(member)
                if member in waking or (event and event.onset is Onset.TIMED and event.dorm != 1):
                    wakers.setdefault(member, []).append((name, index))
                    waking.add(name)
    return wakers


def _without_idle_spare_gates(circuit: Circuit) -> Circuit:
    """A spare gate that has no rival and wakes nothing is an AND."""
    waking = {gate for wakers in circuit.wakers.values() for gate, _ in wakers}
    idle = [name for name, rivals in circuit.rivals.items() if len(rivals) == 1 and name not in waking]
    if not idle:
        return circuit
    gates = {**circuit.gates, **{name: Gate(name, GateKind.AND, circuit.gates[name].inputs) for name in idle}}
    rivals = {name: rivals for name, rivals in circuit.rivals.items() if gates[name].kind.is_spare}
    return replace(circuit, gates=gates, rivals=rivals)


def connective(gate: Gate) -> GateKind | None:
    """OR or AND, where the gate is one in effect."""
    if gate.kind.is_static and gate.threshold in (1, len(gate.inputs)):
        return GateKind.OR if gate.threshold == 1 else GateKind.AND
    return None


def _above(circuit: Circuit, names: Iterable[str]) -> set[str]:
    readers: dict[str, list[str]] = {}
    for gate in circuit.gates.values():
        for name in gate.inputs:
            readers.setdefault(name, []).append(gate.name)
    return reachable(names, lambda name: readers.get(name, ()))


def _flattened(circuit: Circuit) -> Circuit:
    """Each AND and OR takes over those of its kind that only it reads, and each OR drops events that never fail."""
    readers = circuit.reader_counts()
    readers[circuit.top] += 1
    never = {name for name, event in circuit.events.items() if event.onset is Onset.NEVER}
    # A gate that nothing can fail keeps its events, or a loop of such gates would be left without any.
    live = _above(circuit, circuit.events.keys() - never) if never else set()
    gates = dict(circuit.gates)
    for name in reversed(list(circuit.gates)):
        if name not in gates or (kind := connective(gates[name])) is None:
            continue
        inputs: dict[str, None] = {}
        pending = list(reversed(gates[name].inputs))
        while pending:
            child = pending.pop()
            gate = gates.get(child) if readers[child] == 1 else None
            if gate and (connective(gate) is kind or (gate.kind.is_static and len(gate.inputs) == 1)):
                pending += reversed(gates.pop(child).inputs)
            else:
                inputs[child] = None
        dropped = never if kind is GateKind.OR and name in live else ()
        kept = tuple(child for child in inputs if child not in dropped)
        if kept != gates[name].inputs:
            gates[name] = Gate(name, kind, kept)
    return replace(circuit, gates=gates).relevant()
