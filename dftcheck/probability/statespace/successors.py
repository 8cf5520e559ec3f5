"""The successors of many states at once: the stepper's rules, applied to bit planes.

Spare claims are the one rule that is written again here, bit-sliced. `analyze --plain` checks it against the stepper.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import assert_never

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.logic import at_least, without
from dftcheck.runtime.errors import InternalFault
from dftcheck.semantics.step_rules import Failures, InManyStates, breaks, disarms, gives_out
from dftcheck.structure.dont_cares import Bit, Fact
from dftcheck.structure.influence import InfluenceGraph


class Planes:
    """A batch of states of a cluster. Each table maps an element's name to a plane, which has a bit for each state."""

    def __init__(self, slots: Sequence[Fact], planes: Sequence[int]) -> None:
        """`slots` says what each of the `planes` means. Planes beyond the last slot are ignored."""
        self._slots = slots
        self.failed: dict[str, int] = {}
        # Where an element has not failed, still can, and still matters; where a restriction may still block something.
        self.live: dict[str, int] = {}
        self.dormant: dict[str, int] = {}
        # Where a spare has not failed and no gate holds it.
        self.free: dict[str, int] = {}
        # For a spare gate, a plane for each input: where the gate holds that input.
        self.held: dict[str, list[int]] = {}
        # For an Erlang event, the binary digits of how many phases it has passed, or of the state of its own chain.
        self.phase: dict[str, list[int]] = {}
        # Under separate repair: where a unit is active, and for a PAND, where each input has failed in time.
        self.active_unit: dict[str, int] = {}
        self.in_order_of: dict[str, list[int]] = {}
        self._single = {
            "failed": self.failed,
            "live": self.live,
            "dormant": self.dormant,
            "free": self.free,
            "active_unit": self.active_unit,
        }
        self._several = {"held": self.held, "phase": self.phase, "in_order": self.in_order_of}
        for (table, name, _), plane in zip(slots, planes, strict=False):
            if table in self._single:
                self._single[table][name] = plane
            else:
                self._several[table].setdefault(name, []).append(plane)

    def in_order(self) -> list[int]:
        """All planes as one list, in the order of the slots. This undoes the constructor."""
        single, several = self._single, self._several
        return [single[table][name] if table in single else several[table][name][i] for table, name, i in self._slots]

    def may_fail(self, name: str) -> int:
        """The lanes in which the element has failed, or still can."""
        return self.live[name] | self.failed[name]


class Successors:
    """The rules by which the states of one cluster start and change. `slots` says what each bit of a state means."""

    def __init__(self, graph: InfluenceGraph, outputs: Sequence[str], order: Sequence[str]) -> None:
        """`order` lists all elements, in the order that their bits take in a state, after the `outputs`."""
        self._graph = graph
        self._timed = {name: law for name, event in graph.events.items() if (law := event.erlang)}
        self._spares = {unit for name in graph.rivals for unit in graph.inputs_of(name)[1:]}
        # The outputs go first, so that a packed state starts with its outcome.
        slots = [Fact("failed", name) for name in outputs] + [slot for name in order for slot in self._slots_of(name)]
        self.slots: list[Fact] = list(dict.fromkeys(slots))
        self._gate_groups = graph.gate_groups()
        self._dormant_at_start = graph.dormant_in_waking_order()

    def _slots_of(self, name: str) -> Iterator[Fact]:
        """The bits that one element needs in a state."""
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
        """The states at time 0. `constants` has, for each `prob` event, the lanes in which it has failed."""
        graph = self._graph
        primaries = {graph.inputs_of(name)[0] for name in graph.rivals}
        planes = Planes(self.slots, [0] * len(self.slots))
        planes.live |= dict.fromkeys([*self._timed, *graph.gates, *graph.restrictions], every_lane)
        planes.dormant |= dict.fromkeys(graph.wakers, every_lane)
        planes.free |= dict.fromkeys(self._spares - primaries, every_lane)
        for held in planes.held.values():
            held[0] = every_lane
        always = {name: every_lane for name, event in graph.events.items() if event.onset is Onset.ALWAYS}
        self._settle_instant(planes, always | dict(constants))
        return planes

    def moves(self, planes: Planes, _every_lane: int) -> Iterator[tuple[str, float, int]]:
        """Yield each event that can pass a phase, with a rate and the lanes in which it has that rate.

        An event may come twice: with its active rate, and with its dormant one.
        """
        for name, distribution in self._timed.items():
            dormant = planes.live[name] & planes.dormant.get(name, 0)
            if active := planes.live[name] ^ dormant:
                yield name, distribution.rate, active
            if dormant and (rate := distribution.rate * self._graph.events[name].dorm):
                yield name, rate, dormant

    def step(self, planes: Planes, movers: Mapping[str, int], _every_lane: int = 0) -> int:
        """Let each event in `movers` pass a phase in its lanes, and update `planes` with all that follows.

        Returns the lanes in which that breaks a restriction. The caller must discard or restore those.
        """
        own = {name: self._pass_phase(planes, name, lanes) for name, lanes in movers.items()}
        return self._settle_instant(planes, own)

    def _pass_phase(self, planes: Planes, name: str, lanes: int) -> int:
        """Count one more phase of the event in `lanes`. Returns the lanes in which that was its last phase."""
        digits = planes.phase.get(name, [])
        # The counter never passes phases − 1, so it is at that number where it has all of that number's bits.
        last = lanes
        for place, digit in enumerate(digits):
            if ((self._timed[name].phases - 1) >> place) & 1:
                last &= digit
        # Add 1 to the counter in the other lanes.
        carry = lanes ^ last
        for place, digit in enumerate(digits):
            digits[place], carry = digit ^ carry, digit & carry
        return last

    def _settle_instant(self, planes: Planes, own: Mapping[str, int]) -> int:
        """Fail each event in its lanes in `own`, and apply to `planes` all that follows in the same instant.

        Returns the lanes in which the result breaks a restriction.
        """
        before, now = InManyStates(dict(planes.failed)), InManyStates(planes.failed)
        for name, lanes in own.items():
            _fail(planes, name, lanes)
        for gates, cyclic in self._gate_groups:
            self._spread_failures(planes, before, now, gates, cyclic)
        self._activate(planes)
        for gates, _ in self._gate_groups:
            for gate in gates:
                planes.live[gate.name] &= _still_possible(planes, before, now, gate)
        return self._check_restrictions(planes, now)

    def _spread_failures(
        self, planes: Planes, before: Failures, now: Failures, gates: list[Gate], cyclic: bool
    ) -> None:
        """Fail each of the `gates` where its inputs make it fail, and let spare gates claim.

        If the gates are `cyclic`, this is repeated until no more fail.
        """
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

    def _activate(self, planes: Planes) -> None:
        """End the dormancy of each element in the lanes where an active spare gate holds it."""
        for name in self._dormant_at_start:
            for gate, index in self._graph.wakers[name]:
                waking = without(planes.held[gate][index], planes.dormant.get(gate, 0))
                planes.dormant[name] = without(planes.dormant[name], waking)

    def _check_restrictions(self, planes: Planes, now: Failures) -> int:
        """Return the lanes in which a seq or a mutex is broken, and mark where each can no longer block anything."""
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
    """Mark the element as failed, and no longer live, in these lanes."""
    if lanes:
        planes.failed[name] |= lanes
        planes.live[name] = without(planes.live[name], lanes)


def _claim(planes: Planes, rivals: list[Gate], held: dict[str, list[int]], free: dict[str, int]) -> None:
    """Let spare gates that share spares, in claim order, replace their failed inputs. Fail those that find none.

    The new holdings go into `held` and `free`, and not yet into `planes`.
    """
    free |= {unit: without(planes.free[unit], planes.failed[unit]) for gate in rivals for unit in gate.inputs[1:]}
    for gate in rivals:
        seeking = 0  # the lanes in which the gate has lost its input, and has found no other yet
        held[gate.name] = []
        # The inputs before the one that a gate holds are never free, so one pass from the left is enough.
        for unit, holding in zip(gate.inputs, planes.held[gate.name], strict=True):
            lost = holding & planes.failed[unit]
            claimed = seeking & free[unit] if seeking else 0
            if claimed:
                free[unit] ^= claimed
            held[gate.name].append((holding ^ lost) | claimed)
            seeking = (seeking ^ claimed) | lost
        _fail(planes, gate.name, planes.live[gate.name] & seeking)


def _still_possible(planes: Planes, before: Failures, now: Failures, gate: Gate) -> int:
    """The lanes in which a gate that has not failed still can, judging by its inputs and their order so far."""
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
