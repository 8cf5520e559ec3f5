"""Event merging: the events that a cluster cannot tell apart become one. It assumes that they are all Markovian."""

import math
from collections.abc import Hashable
from dataclasses import replace

from dftcheck.model.distributions import Constant, Exponential, Onset
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.structure.influence import InfluenceGraph


def with_events_merged(graph: InfluenceGraph, outputs: tuple[str, ...]) -> InfluenceGraph:
    """Of the inputs that only one OR reads, the first exponential to fail is exponential too. Constants merge alike."""
    readers = graph.reader_counts()
    readers.update(outputs)
    events, gates = dict(graph.events), dict(graph.gates)
    for gate in graph.gates.values():
        if (kind := gate.connective) is None:
            continue
        alike: dict[Hashable, list[Event]] = {}
        for name in gate.inputs:
            if name in events and readers[name] == 1:
                alike.setdefault(_sort_of(events[name], graph), []).append(events[name])
        for parts in alike.values():
            if len(parts) > 1 and (merged := _merged(parts, kind)):
                events[merged.name] = merged
                for part in parts[1:]:
                    del events[part.name]
        gates[gate.name] = Gate(gate.name, kind, tuple(name for name in gate.inputs if name in events or name in gates))
    wakers = {name: wakers for name, wakers in graph.wakers.items() if name in events or name in gates}
    return replace(graph, events=events, gates=gates, wakers=wakers)


def _sort_of(event: Event, graph: InfluenceGraph) -> Hashable:
    if event.has_phases:
        return event.name
    return event.onset, tuple(graph.wakers.get(event.name, ()))


def _merged(parts: list[Event], kind: GateKind) -> Event | None:
    """It takes the name of the first."""
    if parts[0].onset is Onset.AT_START:
        chances = [chance for part in parts if (chance := part.chance)]
        chance = math.prod(chances) if kind is GateKind.AND else -math.expm1(sum(math.log1p(-p) for p in chances))
        # Closer to 1, the chance of the opposite would lose its digits.
        return Event(parts[0].name, Constant(chance)) if 0 < chance < 0.999 else None
    if parts[0].onset is Onset.TIMED and kind is GateKind.OR:
        rates = [(law.rate, part.dorm) for part in parts if (law := part.erlang)]
        total = math.fsum(rate for rate, _ in rates)
        return Event(parts[0].name, Exponential(total), math.fsum(rate * dorm for rate, dorm in rates) / total)
    return None
