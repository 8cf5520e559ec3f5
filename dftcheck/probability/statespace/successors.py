"""The successors of many states at once: the stepper's rules, applied to bit planes.

Spare claims are the one rule that is written again here, bit-sliced. `analyze --plain` checks it against the stepper.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import assert_never

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.graphs import is_cyclic, postorder, strong_components
from dftcheck.model.logic import at_least, without
from dftcheck.runtime.errors import InternalFault
from dftcheck.semantics.step_rules import Failures, InManyStates, breaks, disarms, gives_out
from dftcheck.structure.dont_cares import Bit, Fact
from dftcheck.structure.influence import InfluenceGraph


class Planes:
    """The bits of a batch of states, by their meaning."""

    def __init__(self, slots: Sequence[Fact], planes: Sequence[int]) -> None:
        self._slots = slots
        self.failed: dict[str, int] = {}
        # Has not failed, yet may, and is not forgotten. For a restriction: may still block something.
        self.live: dict[str, int] = {}
        self.dormant: dict[str, int] = {}
        # A spare that has not failed and that no gate holds.
        self.free: dict[str, int] = {}
        # For a spare gate, a plane for each input.
        self.held: dict[str, list[int]] = {}
        # For an Erlang event, the binary digits of how many phases it has passed.
        self.phase: dict[str, list[int]] = {}
        self._single = {"failed": self.failed, "live": self.live, "dormant": self.dormant, "free": self.free}
        self._several = {"held": self.held, "phase": self.phase}
        for (table, name, _), plane in zip(slots, planes, strict=False):
            if table in self._single:
                self._single[table][name] = plane
            else:
                self._several[table].setdefault(name, []).append(plane)

    def in_order(self) -> list[int]:
        single, several = self._single, self._several
        return [single[table][name] if table in single else several[table][name][i] for table, name, i in self._slots]

    def may_fail(self, name: str) -> int:
        return self.live[name] | self.failed[name]


class Successors:
    def __init__(self, graph: InfluenceGraph, outputs: Sequence[str], order: Sequence[str]) -> None:
        self._graph = graph
        self._timed = {name: law for name, event in graph.events.items() if (law := event.erlang)}
        self._spares = {unit for name in graph.rivals for unit in graph.inputs_of(name)[1:]}
        # The outputs go first, so that a packed state starts with its outcome.
        slots = [Fact("failed", name) for name in outputs] + [slot for name in order for slot in self._slots_of(name)]
        self.slots: list[Fact] = list(dict.fromkeys(slots))
        self._strata = [
            ([graph.gates[name] for name in stratum], is_cyclic(stratum, graph.causes_of))
            for stratum in strong_components(graph.gates, graph.causes_of)
            if stratum[0] in graph.gates
        ]
        wakers_first = postorder(graph.wakers, lambda name: [gate for gate, _ in graph.wakers.get(name, ())])
        self._sleepers = [name for name in wakers_first if name in graph.wakers]

    def _slots_of(self, name: str) -> Iterator[Fact]:
        graph = self._graph
        counts: dict[Bit, int] = {
            "live": 1,
            "failed": name not in graph.restrictions,
            "dormant": name in graph.wakers,
            "free": name in self._spares,
            "held": len(graph.inputs_of(name)) if name in graph.rivals else 0,
            "phase": (self._timed[name].phases - 1).bit_length() if name in self._timed else 0,
        }
        return (Fact(table, name, index) for table, count in counts.items() for index in range(count))

    def start(self, constants: Mapping[str, int], every_lane: int) -> Planes:
        """The states at time 0, given the lanes in which each `prob` event has failed."""
        graph = self._graph
        primaries = {graph.inputs_of(name)[0] for name in graph.rivals}
        planes = Planes(self.slots, [0] * len(self.slots))
        planes.live |= dict.fromkeys([*self._timed, *graph.gates, *graph.restrictions], every_lane)
        planes.dormant |= dict.fromkeys(graph.wakers, every_lane)
        planes.free |= dict.fromkeys(self._spares - primaries, every_lane)
        for held in planes.held.values():
            held[0] = every_lane
        always = {name: every_lane for name, event in graph.events.items() if event.onset is Onset.ALWAYS}
        self._instant(planes, always | dict(constants))
        return planes

    def moves(self, planes: Planes) -> Iterator[tuple[str, float, int]]:
        """Each event that can move on, with a rate and the lanes in which it has that rate."""
        for name, distribution in self._timed.items():
            dormant = planes.live[name] & planes.dormant.get(name, 0)
            if active := planes.live[name] ^ dormant:
                yield name, distribution.rate, active
            if dormant and (rate := distribution.rate * self._graph.events[name].dorm):
                yield name, rate, dormant

    def step(self, planes: Planes, movers: Mapping[str, int]) -> int:
        """Let each event pass a phase in its lanes. The result is the lanes in which that breaks a restriction."""
        own = {name: self._pass_phase(planes, name, lanes) for name, lanes in movers.items()}
        return self._instant(planes, own)

    def _pass_phase(self, planes: Planes, name: str, lanes: int) -> int:
        """The lanes in which it was the last."""
        digits = planes.phase.get(name, [])
        last = lanes
        for place, digit in enumerate(digits):
            if (self._timed[name].phases - 1) >> place & 1:
                last &= digit
        carry = lanes ^ last
        for place, digit in enumerate(digits):
            digits[place], carry = digit ^ carry, digit & carry
        return last

    def _instant(self, planes: Planes, own: Mapping[str, int]) -> int:
        before, now = InManyStates(dict(planes.failed)), InManyStates(planes.failed)
        for name, lanes in own.items():
            _fail(planes, name, lanes)
        for gates, cyclic in self._strata:
            self._spread(planes, before, now, gates, cyclic)
        self._wake(planes)
        for gates, _ in self._strata:
            for gate in gates:
                planes.live[gate.name] &= _still_possible(planes, before, now, gate)
        return self._judge_restrictions(planes, now)

    def _spread(self, planes: Planes, before: Failures, now: Failures, gates: list[Gate], cyclic: bool) -> None:
        held: dict[str, list[int]] = {}
        free: dict[str, int] = {}
        while True:
            known = [planes.failed[gate.name] for gate in gates]
            for gate in gates:
                if not gate.kind.is_spare:
                    _fail(planes, gate.name, planes.live[gate.name] & gives_out(gate, before, now))
                elif (rivals := self._graph.rivals[gate.name])[0] == gate.name:
                    _claim(planes, [self._graph.gates[name] for name in rivals], held, free)
            if not cyclic or known == [planes.failed[gate.name] for gate in gates]:
                break
        # Claims are judged on the result of the instant, so only those of the last round stand.
        planes.held |= held
        planes.free |= free

    def _wake(self, planes: Planes) -> None:
        for name in self._sleepers:
            for gate, index in self._graph.wakers[name]:
                waking = without(planes.held[gate][index], planes.dormant.get(gate, 0))
                planes.dormant[name] = without(planes.dormant[name], waking)

    def _judge_restrictions(self, planes: Planes, now: Failures) -> int:
        broken = 0
        for name, restriction in self._graph.restrictions.items():
            inputs = restriction.inputs
            broken |= planes.live[name] & breaks(restriction, now)
            if restriction.kind.is_ordered:
                planes.live[name] &= without(planes.live[inputs[1]], planes.failed[inputs[0]])
            elif len(inputs) > 1:
                planes.live[name] &= at_least(2, [planes.may_fail(child) for child in inputs])
        return broken


def _fail(planes: Planes, name: str, lanes: int) -> None:
    if lanes:
        planes.failed[name] |= lanes
        planes.live[name] = without(planes.live[name], lanes)


def _claim(planes: Planes, rivals: list[Gate], held: dict[str, list[int]], free: dict[str, int]) -> None:
    """Note in `held` and `free` how these gates replace failed inputs, and fail those that cannot."""
    free |= {unit: without(planes.free[unit], planes.failed[unit]) for gate in rivals for unit in gate.inputs[1:]}
    for gate in rivals:
        seeking = 0
        held[gate.name] = []
        # The inputs before the one that a gate holds are never free, so one pass from the left is enough.
        for unit, holding in zip(gate.inputs, planes.held[gate.name], strict=True):
            lost = holding & planes.failed[unit]
            if claimed := seeking and seeking & free[unit]:
                free[unit] ^= claimed
            held[gate.name].append(holding ^ lost | claimed)
            seeking = seeking ^ claimed | lost
        _fail(planes, gate.name, planes.live[gate.name] & seeking)


def _still_possible(planes: Planes, before: Failures, now: Failures, gate: Gate) -> int:
    """Where a gate that has not failed may yet."""
    possible = [planes.may_fail(name) for name in gate.inputs]
    match gate.kind:
        case GateKind.AND | GateKind.OR | GateKind.VOTE:
            return at_least(gate.threshold, possible)
        case GateKind.PAND | GateKind.STRICT_PAND:
            return without(at_least(len(possible), possible), disarms(gate, before, now))
        case GateKind.POR | GateKind.STRICT_POR:
            return without(possible[0], disarms(gate, before, now))
        case GateKind.WARM_SPARE | GateKind.COLD_SPARE | GateKind.HOT_SPARE:
            return at_least(1, [held & lanes for held, lanes in zip(planes.held[gate.name], possible, strict=True)])
        case (
            GateKind.NOT
            | GateKind.XOR
            | GateKind.NAND
            | GateKind.NOR
            | GateKind.IFF
            | GateKind.IMPLY
            | GateKind.CARDINALITY
        ):
            raise InternalFault(f'a method that assumes no negation has met "{gate.name}"')
        case _:
            assert_never(gate.kind)
