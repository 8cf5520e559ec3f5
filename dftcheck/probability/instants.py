"""What the stepper does to one state, done to a plane of states at a time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from dftcheck.diagrams.circuit import Circuit
from dftcheck.diagrams.logic import at_least
from dftcheck.model.elements import Exponential, Gate, Onset, RestrictionKind
from dftcheck.model.graphs import is_cyclic, postorder, strong_components

# One bit of a state: the table of `Planes` that it is in, its element, and its place among that element's bits there.
Slot = tuple[str, str, int]


class Planes:
    """The bits of a batch of states, by their meaning."""

    def __init__(self, slots: Sequence[Slot], planes: Sequence[int]) -> None:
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


class Instants:
    def __init__(self, circuit: Circuit, outputs: Sequence[str], order: Sequence[str]) -> None:
        self._circuit = circuit
        self._timed = {
            name: event.distribution
            for name, event in circuit.events.items()
            if isinstance(event.distribution, Exponential) and event.onset is Onset.TIMED
        }
        self._spares = {unit for name in circuit.rivals for unit in circuit.inputs_of(name)[1:]}
        # The outputs go first, so that a packed state starts with its outcome.
        slots = [("failed", name, 0) for name in outputs] + [slot for name in order for slot in self._slots_of(name)]
        self.slots: list[Slot] = list(dict.fromkeys(slots))
        self._strata = [
            ([circuit.gates[name] for name in stratum], is_cyclic(stratum, circuit.causes_of))
            for stratum in strong_components(circuit.gates, circuit.causes_of)
            if stratum[0] in circuit.gates
        ]
        wakers_first = postorder(circuit.wakers, lambda name: [gate for gate, _ in circuit.wakers.get(name, ())])
        self._sleepers = [name for name in wakers_first if name in circuit.wakers]

    def _slots_of(self, name: str) -> Iterator[Slot]:
        circuit = self._circuit
        counts = {
            "live": 1,
            "failed": name not in circuit.restrictions,
            "dormant": name in circuit.wakers,
            "free": name in self._spares,
            "held": len(circuit.inputs_of(name)) if name in circuit.rivals else 0,
            "phase": (self._timed[name].phases - 1).bit_length() if name in self._timed else 0,
        }
        return ((table, name, index) for table, count in counts.items() for index in range(count))

    def start(self, constants: Mapping[str, int], every_lane: int) -> Planes:
        """The states at time 0, given the lanes in which each `prob` event has failed."""
        circuit = self._circuit
        primaries = {circuit.inputs_of(name)[0] for name in circuit.rivals}
        planes = Planes(self.slots, [0] * len(self.slots))
        planes.live |= dict.fromkeys([*self._timed, *circuit.gates, *circuit.restrictions], every_lane)
        planes.dormant |= dict.fromkeys(circuit.wakers, every_lane)
        planes.free |= dict.fromkeys(self._spares - primaries, every_lane)
        for held in planes.held.values():
            held[0] = every_lane
        always = {name: every_lane for name, event in circuit.events.items() if event.onset is Onset.ALWAYS}
        self._instant(planes, always | dict(constants))
        return planes

    def moves(self, planes: Planes) -> Iterator[tuple[str, float, int]]:
        """Each event that can move on, with a rate and the lanes in which it has that rate."""
        for name, distribution in self._timed.items():
            dormant = planes.live[name] & planes.dormant.get(name, 0)
            if active := planes.live[name] ^ dormant:
                yield name, distribution.rate, active
            if dormant and (rate := distribution.rate * self._circuit.events[name].dorm):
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
        before = dict(planes.failed)
        for name, lanes in own.items():
            _fail(planes, name, lanes)
        for gates, cyclic in self._strata:
            self._spread(planes, before, gates, cyclic)
        self._wake(planes)
        for gates, _ in self._strata:
            for gate in gates:
                planes.live[gate.name] &= _still_possible(planes, before, gate)
        return self._judge_restrictions(planes)

    def _spread(self, planes: Planes, before: Mapping[str, int], gates: list[Gate], cyclic: bool) -> None:
        held: dict[str, list[int]] = {}
        free: dict[str, int] = {}
        while True:
            known = [planes.failed[gate.name] for gate in gates]
            for gate in gates:
                if not gate.kind.is_spare:
                    _fail(planes, gate.name, planes.live[gate.name] & _gives_out(planes, before, gate))
                elif (rivals := self._circuit.rivals[gate.name])[0] == gate.name:
                    _claim(planes, [self._circuit.gates[name] for name in rivals], held, free)
            if not cyclic or known == [planes.failed[gate.name] for gate in gates]:
                break
        # Claims are judged on the result of the instant, so only those of the last round stand.
        planes.held |= held
        planes.free |= free

    def _wake(self, planes: Planes) -> None:
        for name in self._sleepers:
            for gate, index in self._circuit.wakers[name]:
                waking = _without(planes.held[gate][index], planes.dormant.get(gate, 0))
                planes.dormant[name] = _without(planes.dormant[name], waking)

    def _judge_restrictions(self, planes: Planes) -> int:
        broken = 0
        for name, restriction in self._circuit.restrictions.items():
            inputs = restriction.inputs
            if restriction.kind is RestrictionKind.SEQ:
                waiting = _without(planes.live[name], planes.failed[inputs[0]])
                broken |= waiting & planes.failed[inputs[1]]
                planes.live[name] = waiting & planes.live[inputs[1]]
            elif len(inputs) > 1:
                broken |= planes.live[name] & at_least(2, [planes.failed[child] for child in inputs])
                planes.live[name] &= at_least(2, [planes.may_fail(child) for child in inputs])
        return broken


def _without(lanes: int, others: int) -> int:
    # `lanes & ~others` is slower, as Python stores a negative number by its magnitude.
    return lanes ^ (lanes & others)


def _fail(planes: Planes, name: str, lanes: int) -> None:
    if lanes:
        planes.failed[name] |= lanes
        planes.live[name] = _without(planes.live[name], lanes)


def _any(planes: Mapping[str, int], names: Sequence[str]) -> int:
    return at_least(1, [planes[name] for name in names]) if names else 0


def _out_of_order(planes: Planes, before: Mapping[str, int], pand: Gate) -> int:
    in_time = before if pand.kind.is_strict else planes.failed
    lanes = 0
    for earlier, later in pairwise(pand.inputs):
        lanes |= _without(planes.failed[later], in_time[earlier])
    return lanes


def _gives_out(planes: Planes, before: Mapping[str, int], gate: Gate) -> int:
    """Where its inputs fail a live gate that is no spare gate."""
    if gate.kind.is_por:
        too_early = _any(planes.failed, gate.inputs[1:]) if gate.kind.is_strict else 0
        return _without(planes.failed[gate.inputs[0]], too_early)
    enough = at_least(gate.threshold, [planes.failed[name] for name in gate.inputs])
    return _without(enough, _out_of_order(planes, before, gate)) if gate.kind.is_pand else enough


def _claim(planes: Planes, rivals: list[Gate], held: dict[str, list[int]], free: dict[str, int]) -> None:
    """Note in `held` and `free` how these gates replace failed inputs, and fail those that cannot."""
    free |= {unit: _without(planes.free[unit], planes.failed[unit]) for gate in rivals for unit in gate.inputs[1:]}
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


def _still_possible(planes: Planes, before: Mapping[str, int], gate: Gate) -> int:
    """Where a gate that has not failed may yet."""
    possible = [planes.may_fail(name) for name in gate.inputs]
    if gate.kind.is_spare:
        return at_least(1, [holding & lanes for holding, lanes in zip(planes.held[gate.name], possible, strict=True)])
    if gate.kind.is_por:
        return _without(possible[0], _any(planes.failed, gate.inputs[1:]))
    enough = at_least(gate.threshold, possible)
    return _without(enough, _out_of_order(planes, before, gate)) if gate.kind.is_pand else enough
