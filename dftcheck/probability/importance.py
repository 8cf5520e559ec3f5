"""Importance measures (Birnbaum 1969), from the top's probability with and without an event's own failure.

Under negation a failure may help the top to work. Birnbaum's measure and the criticality are then negative.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from dftcheck.model.distributions import Onset
from dftcheck.model.tree import Tree
from dftcheck.probability.components.cluster_chains import Part, Solution
from dftcheck.probability.results import Importance
from dftcheck.probability.static.fussell_vesely import CutSetUnions
from dftcheck.probability.static.module_probability import Influence
from dftcheck.probability.static.system import System
from dftcheck.structure.clusters import Cluster

# For each event in a cluster: a chain with the event as one more output, and the order of that chain's outputs.
Watches = Mapping[str, tuple[Part, tuple[str, ...]]]


def watching_clusters(tree: Tree, solution: Solution) -> Iterator[tuple[str, Cluster]]:
    """Each event in a cluster, with that cluster given the event's own failure as an output."""
    for cluster in solution.clusters.values():
        for name in filter(tree.events.__contains__, cluster.graph.events):
            yield name, replace(cluster, outputs=tuple(dict.fromkeys((*cluster.outputs, name))))


def importances(tree: Tree, solution: Solution, system: System, watches: Watches, time: float) -> list[Importance]:
    """For every event, the most critical first."""
    influences = system.influences(system.masses_at(time))
    top = influences[system.top][0][1]
    home = {name: outputs for outputs, cluster in solution.clusters.items() for name in cluster.graph.events}
    solved = {part: part.transient.at([time])[0] for part in dict.fromkeys(part for part, _ in watches.values())}
    rows = []
    for name in tree.events:
        influence: Influence | None
        if name in watches:
            (part, order), outputs = watches[name], home[name]
            given = dict(zip(system.leaves[outputs[0]].outcomes, influences[outputs[0]][1].given, strict=True))
            joint = dict(zip(part.chain.outcomes, solved[part], strict=True))
            chance, influence = _conditioned(joint, order.index(name), [order.index(o) for o in outputs], given)
        elif name in influences:
            (_, chance), influence = influences[name]
        else:
            chance, influence = 0.0, Influence((top, top), 0.0)
        rows.append(_measures(name, time, top, chance, influence))
    # Rounding keeps events that differ only by noise in the order of their names.
    rows.sort(key=lambda row: (-float(f"{row.criticality or 0:.8e}"), row.event))
    if not top:
        return rows
    masses = {name: own for name, (own, _) in influences.items()}
    always_failed = set(tree.with_onset(Onset.ALWAYS))
    apart = [row.event for row in rows if row.event not in watches]
    unions = CutSetUnions(system, solution.modules, always_failed).probabilities(masses, apart)
    return [replace(row, fussell_vesely=unions[row.event] / top) if row.event in unions else row for row in rows]


def _conditioned(
    joint: Mapping[int, float], event_bit: int, output_bits: Sequence[int], given: Mapping[int, float]
) -> tuple[float, Influence | None]:
    """The probability of the event, and its influence, which is undefined if the event is certain either way."""
    chances, with_top = [0.0, 0.0], [0.0, 0.0]
    for outcome, mass in joint.items():
        outputs = sum((outcome >> bit & 1) << place for place, bit in enumerate(output_bits))
        chances[outcome >> event_bit & 1] += mass
        with_top[outcome >> event_bit & 1] += mass * given[outputs]
    if not all(chances):
        return chances[1], None
    working, failed = with_top[0] / chances[0], with_top[1] / chances[1]
    difference = 0.0 if math.isclose(failed, working, rel_tol=1e-13) else failed - working
    return chances[1], Influence((working, failed), difference)


def _measures(event: str, time: float, top: float, chance: float, influence: Influence | None) -> Importance:
    if influence is None or not top:
        return Importance(event, time, influence.difference if influence else None, None, None, None)
    (working, failed), birnbaum = influence
    return Importance(
        event, time, birnbaum, birnbaum * chance / top, failed / top, top / working if working else math.inf
    )
