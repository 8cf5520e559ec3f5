"""A tree as independent dynamic clusters under a static top. Only a cluster needs a state space."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Event, Gate
from dftcheck.model.graphs import joined_groups, postorder
from dftcheck.runtime.errors import InternalFault
from dftcheck.structure.influence import InfluenceGraph, Names


@dataclass(frozen=True, eq=False)
class Cluster:
    """Dynamic elements with all that bears on them. Nothing outside has any effect on it."""

    graph: InfluenceGraph
    # The members that the static top reads.
    outputs: tuple[str, ...]
    # An element of the tree by which users can find it.
    name: str

    @property
    def is_repaired(self) -> bool:
        """Whether its events are repaired or inspected one by one, so that its chain must hold their maintenance."""
        events = self.graph.events.values()
        return any(event.name in self.graph.repaired and event.onset is Onset.TIMED for event in events)

    @property
    def tree_outputs(self) -> list[str]:
        """The outputs, under the names that they have in the user's tree."""
        return [self.graph.origins.get(name, name) for name in self.outputs]


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A tree, split into dynamic clusters and the static logic above them.

    `gates` and `events` are those outside all clusters. The gates read each other, the events and the clusters'
    outputs. `top` may be a gate, an event or a cluster's output.
    """

    top: str
    gates: Mapping[str, Gate]
    events: Mapping[str, Event]
    clusters: Sequence[Cluster]
    # Whether the modules may leave out events that never fail, or always have.
    folds_constants: bool = False


def decompose(graph: InfluenceGraph, *, absorb: bool = True) -> Decomposition:
    """Split an influence graph into independent dynamic clusters and the static gates above them.

    With `absorb`, a cluster also takes the static gates that read nothing else, which leaves it fewer outputs. What has
    failed in a cluster stays failed, so it never takes a negating gate.
    """
    stateful = (name for name, gate in graph.gates.items() if not gate.kind.is_boolean)
    members = postorder([*graph.restrictions, *stateful], graph.influences_on)
    for name in members:
        if name in graph.gates and graph.gates[name].kind.is_negating:
            raise InternalFault(f'the negating gate "{name}" bears on a dynamic gate or a restriction')
    groups = joined_groups([name, *graph.influences_on(name)] for name in members)
    group_of = {name: index for index, group in enumerate(groups) for name in group}
    if absorb and groups:
        graph = _absorb(graph, group_of)
    gates = {name: gate for name, gate in graph.gates.items() if name not in group_of}
    read = dict.fromkeys([graph.top, *(name for gate in gates.values() for name in gate.inputs)])
    outputs: list[list[str]] = [[] for _ in groups]
    for name in filter(group_of.__contains__, read):
        outputs[group_of[name]].append(name)
    return Decomposition(
        graph.top,
        gates,
        {name: event for name, event in graph.events.items() if name not in group_of},
        [_cluster(graph, names) for names in outputs],
        graph.is_simplified,
    )


def _cluster(graph: InfluenceGraph, outputs: list[str]) -> Cluster:
    """Build the cluster of everything that influences these outputs."""
    members = graph.only(postorder(outputs, graph.influences_on))
    return Cluster(members, tuple(outputs), graph.origins.get(outputs[0], outputs[0]))


def _absorb(graph: InfluenceGraph, group_of: dict[str, int]) -> InfluenceGraph:
    """Move static gates into the clusters that they read, by adding them to `group_of`. Returns the changed graph.

    A gate moves whole if all its inputs are in one cluster. An AND or OR that has several inputs in one cluster gets a
    new gate over those, and the new gate moves.
    """
    gates, origins, names = dict(graph.gates), dict(graph.origins), Names(graph)
    for name, gate in graph.gates.items():
        if name in group_of or gate.kind.is_negating:
            continue
        by_group: dict[int | None, list[str]] = {}
        for child in gate.inputs:
            by_group.setdefault(group_of.get(child), []).append(child)
        if len(by_group) == 1 and gate.inputs[0] in group_of:
            group_of[name] = group_of[gate.inputs[0]]
        elif len(by_group) > 1 and (kind := gate.connective):
            inputs = []
            for group, children in by_group.items():
                if group is None or len(children) == 1:
                    inputs += children
                else:
                    part = names.after(name)
                    gates[part], group_of[part] = Gate(part, kind, tuple(children)), group
                    origins[part] = origins.get(children[0], children[0])
                    inputs.append(part)
            gates[name] = Gate(name, kind, tuple(inputs))
    return replace(graph, gates=gates, origins=origins)
