"""Event merging: the events that a cluster cannot tell apart become one. It assumes that they are all Markovian."""

import math
from collections.abc import Hashable
from dataclasses import replace

from dftcheck.model.distributions import Constant, Exponential, Onset
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.structure.influence import InfluenceGraph


def with_events_merged(graph: InfluenceGraph, outputs: tuple[str, ...]) -> InfluenceGraph:
    """A copy of the graph in which events that only one gate reads, and that are not `outputs`, are merged.

    Exponential inputs of an OR become one event with the sum of their rates. Constant inputs of an OR or an AND become
    one constant.
    """
    readers = graph.reader_counts()
    readers.update(outputs)
    events, gates = dict(graph.events), dict(graph.gates)
    for gate in graph.gates.values():
        if (kind := gate.connective) is None:
            continue
        alike: dict[Hashable, list[Event]] = {}
        for name in gate.inputs:
            if name in events and readers[name] == 1:
                alike.setdefault(_merging_key(events[name], graph), []).append(events[name])
        for parts in alike.values():
            if len(parts) > 1 and (merged := _merged(parts, kind)):
                events[merged.name] = merged
                for part in parts[1:]:
                    del events[part.name]
        gates[gate.name] = Gate(gate.name, kind, tuple(name for name in gate.inputs if name in events or name in gates))
    wakers = {name: wakers for name, wakers in graph.wakers.items() if name in events or name in gates}
    return replace(graph, events=events, gates=gates, wakers=wakers)


def _merging_key(event: Event, graph: InfluenceGraph) -> Hashable:
    """A key that is equal for events that may merge: both timed or both constant, and activated alike.

    An Erlang event merges with none, so its key is its name.
    """
    if event.has_phases:
        return event.name
    return event.onset, tuple(graph.wakers.get(event.name, ()))


def _merged(parts: list[Event], kind: GateKind) -> Event | None:
    """One event that stands for the AND or the OR of `parts`, under the first one's name; None if there is none."""
    if parts[0].onset is Onset.AT_START:
        chances = [chance for part in parts if (chance := part.chance)]
        all_fail = math.prod(chances)
        chance = all_fail if kind is GateKind.AND else -math.expm1(sum(math.log1p(-p) for p in chances))
        # Closer to 1, the chance of the opposite would lose its digits.
        return Event(parts[0].name, Constant(chance)) if 0 < chance < 0.999 else None
    if parts[0].onset is Onset.TIMED and kind is GateKind.OR:
        rates = [(law.rate, part.dorm) for part in parts if (law := part.erlang)]
        total = math.fsum(rate for rate, _ in rates)
        dormant_total = math.fsum(rate * dorm for rate, dorm in rates)
        return Event(parts[0].name, Exponential(total), dormant_total / total)
    return None
