"""Events that a cluster cannot tell apart, as one event."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace

from dftcheck.diagrams.circuit import Circuit, connective
from dftcheck.model.elements import Constant, Event, Exponential, Gate, GateKind, Onset


def with_events_merged(circuit: Circuit, outputs: tuple[str, ...]) -> Circuit:
    """Of the inputs that only one OR reads, the first exponential to fail is exponential too. Constants merge alike."""
    readers = circuit.reader_counts()
    readers.update(outputs)
    events, gates = dict(circuit.events), dict(circuit.gates)
    for gate in circuit.gates.values():
        if (kind := connective(gate)) is None:
            continue
        alike: dict[Hashable, list[Event]] = {}
        for name in gate.inputs:
            if name in events and readers[name] == 1:
                alike.setdefault(_sort_of(events[name], circuit), []).append(events[name])
        for parts in alike.values():
            if len(parts) > 1 and (merged := _merged(parts, kind)):
                events[merged.name] = merged
                for part in parts[1:]:
                    del events[part.name]
        gates[gate.name] = Gate(gate.name, kind, tuple(name for name in gate.inputs if name in events or name in gates))
    wakers = {name: wakers for name, wakers in circuit.wakers.items() if name in events or name in gates}
    return replace(circuit, events=events, gates=gates, wakers=wakers)


def _sort_of(event: Event, circuit: Circuit) -> Hashable:
    if event.has_phases:
        return event.name
    return event.onset, tuple(circuit.wakers.get(event.name, ()))


def _merged(parts: list[Event], kind: GateKind) -> Event | None:
    """It takes the name of the first."""
    if parts[0].onset is Onset.AT_START:
        chances = [part.distribution.probability for part in parts if isinstance(part.distribution, Constant)]
        chance = math.prod(chances) if kind is GateKind.AND else -math.expm1(sum(math.log1p(-p) for p in chances))
        # Closer to 1, the chance of the opposite would lose its digits.
        return Event(parts[0].name, Constant(chance)) if 0 < chance < 0.999 else None
    if parts[0].onset is Onset.TIMED and kind is GateKind.OR:
        rates = [(part.distribution.rate, part.dorm) for part in parts if isinstance(part.distribution, Exponential)]
        total = math.fsum(rate for rate, _ in rates)
        return Event(parts[0].name, Exponential(total), math.fsum(rate * dorm for rate, dorm in rates) / total)
    return None
