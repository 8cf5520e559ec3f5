"""Pools of spares under repair, in which it does not matter which gate holds which spare.

Under `T 2of3 G1 G2 G3`, where each Gn is `wsp Pn S1 S2`, the order of claims decides which gates are failed, but not
how many: that is the number of failed primaries and spares, less 2. It does not decide which spares are held either:
those are the first ones that work. So the gates can be replaced by votes. The primaries then differ in nothing but
their figures, and symmetry reduction only counts those that are alike.

Each step assumes that gates switch back to an earlier input as soon as they can, so it is only for repaired parts.
"""

from collections.abc import Sequence
from dataclasses import replace

from dftcheck.model.elements import Gate, GateKind
from dftcheck.structure.influence import InfluenceGraph, Names, Waker


def with_pools_counted(graph: InfluenceGraph) -> InfluenceGraph:
    """The graph in which each pool of a repaired part is replaced by votes, and by one spare gate for each spare."""
    groups = [group for name, group in graph.rivals.items() if name == group[0] and name in graph.repaired]
    for group in groups:
        if all(name in graph.rivals for name in group) and _is_pool(graph, group):
            graph = _counted(graph, group).relevant()
    return graph


def _readers(graph: InfluenceGraph, group: Sequence[str]) -> list[Gate]:
    """The gates that have a member of the group as an input."""
    members = set(group)
    return [gate for gate in graph.gates.values() if not members.isdisjoint(gate.inputs)]


def _is_pool(graph: InfluenceGraph, group: Sequence[str]) -> bool:
    """Whether these rival gates are always active, have the same spares in the same order, and are only counted."""
    members = set(group)
    if len(group) < 2 or graph.top in members or not members.isdisjoint(graph.wakers):
        return False
    if len({tuple(graph.inputs_of(name)[1:]) for name in group}) > 1:
        return False
    return all(
        reader.kind.is_static and sorted(name for name in reader.inputs if name in members) == sorted(group)
        for reader in _readers(graph, group)
    )


def _counted(graph: InfluenceGraph, group: Sequence[str]) -> InfluenceGraph:
    """The graph with this pool replaced. It still has the elements that nothing needs any more."""
    names, gates, origins = Names(graph, graph.origins), dict(graph.gates), dict(graph.origins)
    primaries, spares = [graph.inputs_of(name)[0] for name in group], graph.inputs_of(group[0])[1:]
    rivals = {name: others for name, others in graph.rivals.items() if name not in group}

    def add(kind: GateKind, inputs: Sequence[str], votes: int = 0) -> str:
        name = names.after(group[0])
        gates[name], origins[name] = Gate(name, kind, tuple(inputs), votes), group[0]
        return name

    # Gate number n now stands for "at least n gates are failed".
    for count, name in enumerate(group, 1):
        gates[name] = Gate(name, GateKind.VOTE, (*primaries, *spares), len(spares) + count)
    for reader in _readers(graph, group):
        others = [name for name in reader.inputs if name not in group]
        # With fewer failed gates than this the reader works, whatever its other inputs do.
        fewest = max(reader.threshold - len(others), 1)
        deciding = group[fewest - 1 : reader.threshold]
        inputs = (*deciding, *(name for name in gates[reader.name].inputs if name not in group))
        gates[reader.name] = Gate(reader.name, GateKind.VOTE, inputs, reader.threshold - fewest + 1)

    # Spare number n is needed once n of the primaries and the spares before it are failed.
    holders = {}
    for place, spare in enumerate(spares, 1):
        is_needed = add(GateKind.VOTE, [*primaries, *spares[: place - 1]], place)
        holders[place] = holder = add(GateKind.WARM_SPARE, [is_needed, spare])
        rivals[holder] = [holder]
    wakers = {
        name: list(dict.fromkeys(Waker(holders[waker.input], 1) if waker.gate in group else waker for waker in own))
        for name, own in graph.wakers.items()
    }
    return replace(graph, gates=gates, rivals=rivals, wakers=wakers, origins=origins)
