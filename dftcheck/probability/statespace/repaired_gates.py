"""The gates of clusters whose events are repaired or inspected one by one, in many states at once.

It states the rules of `semantics/repair.py` again, on bit planes. The state space and the simulation both use it, and
`analyze --plain` checks it against the stepper. It assumes that there is no restriction, that no two spare gates have
the same primary, and that gates which share a spare are in no loop. A valid tree has none of these in a repaired part.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import pairwise
from operator import and_, or_
from typing import assert_never

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Gate, GateFamily
from dftcheck.model.logic import at_least, without
from dftcheck.probability.statespace.successors import Planes
from dftcheck.runtime.errors import InternalFault
from dftcheck.structure.dont_cares import Bit, Fact
from dftcheck.structure.influence import InfluenceGraph


class RepairedGates:
    """Judges the gates of a graph afresh after each instant. `slots` says what each bit of a state means."""

    def __init__(self, graph: InfluenceGraph, outputs: Sequence[str], order: Sequence[str]) -> None:
        """`order` lists all elements, in the order that their bits take in a state, after the `outputs`."""
        for name in graph.restrictions:
            raise InternalFault(f'the restriction "{name}" is in a cluster that is repaired event by event')
        self._graph = graph
        self._units = {graph.inputs_of(gate)[place] for wakers in graph.wakers.values() for gate, place in wakers}
        slots = [Fact("failed", name) for name in outputs] + [slot for name in order for slot in self.slots_of(name)]
        self.slots: list[Fact] = list(dict.fromkeys(slots))
        self._gate_groups = graph.gate_groups()
        self._may_be_dormant = graph.dormant_in_waking_order()

    def slots_of(self, name: str) -> Iterator[Fact]:
        """The bits that one element needs in a state."""
        graph = self._graph
        is_pand = name in graph.gates and graph.gates[name].kind.family is GateFamily.PAND
        counts: dict[Bit, int] = {
            "failed": 1,
            "dormant": name in graph.wakers,
            "active_unit": name in self._units,
            "held": len(graph.inputs_of(name)) if name in graph.rivals else 0,
            "in_order": len(graph.inputs_of(name)) - 1 if is_pand else 0,
        }
        return (Fact(table, name, index) for table, count in counts.items() for index in range(count))

    def start(self, constants: Mapping[str, int], every_lane: int) -> Planes:
        """The states at time 0. `constants` has, for each `prob` event, the lanes in which it has failed."""
        planes = Planes(self.slots, [0] * len(self.slots))
        for held in planes.held.values():
            held[0] = every_lane
        self._activate(planes, every_lane)
        always = {name: every_lane for name, event in self._graph.events.items() if event.onset is Onset.ALWAYS}
        self.settle(planes, always | dict(constants), every_lane)
        return planes

    def settle(self, planes: Planes, own: Mapping[str, int], every_lane: int) -> None:
        """Update `planes` for an instant after which each event in `own` is failed by itself in just these lanes."""
        graph, before, failed = self._graph, dict(planes.failed), planes.failed
        failed |= own
        # A loop starts from nothing failed, so nothing keeps itself failed.
        failed |= dict.fromkeys(graph.gates, 0)
        for gates, is_loop in self._gate_groups:
            if len(rivals := graph.rivals.get(gates[0].name, ())) > 1 and gates[0].name == rivals[0]:
                self._choose(planes, rivals, every_lane)
            while True:
                known = [failed[gate.name] for gate in gates]
                for gate in gates:
                    failed[gate.name] = self._output(gate, planes, before, every_lane)
                if not is_loop or known == [failed[gate.name] for gate in gates]:
                    break
        for name, rivals in graph.rivals.items():
            if len(rivals) == 1:
                self._choose(planes, [name], every_lane)
        for name in planes.in_order_of:
            planes.in_order_of[name] = _in_order(graph.gates[name], planes, before)
        self._activate(planes, every_lane)

    def _output(self, gate: Gate, planes: Planes, before: Mapping[str, int], every_lane: int) -> int:
        """The lanes in which a gate is failed now, given its inputs and the planes `before` the instant."""
        inputs = [planes.failed[name] for name in gate.inputs]
        match gate.kind.family:
            case GateFamily.THRESHOLD:
                return at_least(gate.threshold, inputs)
            case GateFamily.SPARE if len(self._graph.rivals[gate.name]) > 1:
                return every_lane ^ reduce(or_, planes.held[gate.name])
            case GateFamily.SPARE:
                return reduce(and_, inputs)
            case GateFamily.PAND:
                return reduce(and_, _in_order(gate, planes, before), inputs[-1])
            case GateFamily.POR:
                others = inputs[1:] if gate.kind.is_strict else [before[name] for name in gate.inputs[1:]]
                fails_first = without(inputs[0], reduce(or_, others, before[gate.inputs[0]]))
                return fails_first | (inputs[0] & before[gate.name])
            case GateFamily.NEGATING:
                raise InternalFault(f'a method that assumes no negation has met "{gate.name}"')
            case _:
                assert_never(gate.kind.family)

    def _choose(self, planes: Planes, rivals: Sequence[str], every_lane: int) -> None:
        """Let each gate in turn take its first input that works and is free, until a round changes none."""
        taken: dict[str, int] = {}
        for name in rivals:
            for unit, lanes in zip(self._graph.inputs_of(name), planes.held[name], strict=True):
                taken[unit] = taken.get(unit, 0) | lanes
        has_changed = True
        while has_changed:
            has_changed = False
            for name in rivals:
                seeking, held = every_lane, planes.held[name]
                for place, unit in enumerate(self._graph.inputs_of(name)):
                    by_others = without(taken[unit], held[place])
                    chosen = without(seeking, planes.failed[unit] | by_others)
                    has_changed |= chosen != held[place]
                    held[place], taken[unit], seeking = chosen, by_others | chosen, seeking ^ chosen

    def _activate(self, planes: Planes, every_lane: int) -> None:
        """Work out which units are active, and so which elements are dormant."""
        graph, active = self._graph, planes.active_unit
        for unit in active:
            # A failed unit stays active. If it is just one event, nothing in it is left to wear.
            active[unit] &= planes.failed[unit] if unit in graph.gates else 0
        for name in self._may_be_dormant:
            units = set()
            for gate, place in graph.wakers[name]:
                units.add(unit := graph.inputs_of(gate)[place])
                active[unit] |= without(planes.held[gate][place], planes.dormant.get(gate, 0))
            planes.dormant[name] = every_lane ^ reduce(or_, map(active.__getitem__, units))


def _in_order(pand: Gate, planes: Planes, before: Mapping[str, int]) -> list[int]:
    """The lanes in which each input of a PAND but the last is failed, and failed in time for the next one."""
    found = []
    for place, (earlier, later) in enumerate(pairwise(pand.inputs)):
        was_too_early = without(before[later], planes.in_order_of[pand.name][place])
        ties = without(planes.failed[later], before[earlier]) if pand.kind.is_strict else 0
        found.append(without(planes.failed[earlier], (planes.failed[later] & was_too_early) | ties))
    return found
