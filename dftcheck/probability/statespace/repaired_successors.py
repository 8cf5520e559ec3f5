"""The successors of many states of a cluster whose events are repaired or inspected one by one.

Each event moves through its own small chain, which has its wear, its repair and the jumps of its visits. A state holds
the number of each event's state in binary digits, beside the bits of the gates.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from dftcheck.model.logic import without
from dftcheck.probability.markov.chain import Ctmc, instants_of
from dftcheck.probability.markov.schedules import Schedule
from dftcheck.probability.statespace.repaired_gates import RepairedGates
from dftcheck.probability.statespace.successors import Planes
from dftcheck.structure.dont_cares import Fact
from dftcheck.structure.influence import InfluenceGraph


class Move(NamedTuple):
    """An event goes to this state of its own chain."""

    event: str
    target: int


class RepairedSuccessors(RepairedGates):
    """The rules by which the states of one repaired cluster start and change, with time and at visits."""

    def __init__(
        self, graph: InfluenceGraph, outputs: Sequence[str], order: Sequence[str], chains: Mapping[str, Ctmc]
    ) -> None:
        """`chains` has the chain of each event that takes time to fail, in which wear leads to the next state."""
        self._chains = chains
        self._dorms = {name: graph.events[name].dorm for name in chains}
        super().__init__(graph, outputs, order)
        schedules = list(dict.fromkeys(s for chain in chains.values() for s in sorted(chain.schedules, key=repr)))
        # The schedules that may visit at one instant. Who gets a shared spare can depend on what is renewed together.
        self.visits: list[tuple[Schedule, ...]] = [(schedule,) for schedule in schedules]
        if any(len(rivals) > 1 for rivals in graph.rivals.values()):
            self.visits += [clocks for clocks in instants_of(schedules) if len(clocks) > 1]

    def slots_of(self, name: str) -> Iterator[Fact]:
        yield from super().slots_of(name)
        digits = (len(self._chains[name]) - 1).bit_length() if name in self._chains else 0
        yield from (Fact("phase", name, place) for place in range(digits))

    def moves(self, planes: Planes, every_lane: int) -> Iterator[tuple[Move, float, int]]:
        """Yield each wear and repair that can happen, with a rate and the lanes in which it has that rate."""
        for name, chain in self._chains.items():
            for source, target, rate in zip(*(part.tolist() for part in chain.transitions), strict=True):
                lanes = _lanes_in_state(planes.phase[name], source, every_lane)
                dormant = lanes & planes.dormant.get(name, 0) if target == source + 1 else 0
                if active := lanes ^ dormant:
                    yield Move(name, target), rate, active
                if dormant and self._dorms[name]:
                    yield Move(name, target), rate * self._dorms[name], dormant

    def step(self, planes: Planes, movers: Mapping[Move, int], every_lane: int) -> int:
        """Make each move in its lanes, and update `planes` with all that follows. No lane is blocked, so it gives 0."""
        own: dict[str, int] = {}
        for move, lanes in movers.items():
            self._make(planes, own, move, lanes)
        self.settle(planes, own, every_lane)
        return 0

    def visit(self, planes: Planes, together: tuple[Schedule, ...], every_lane: int) -> None:
        """Update `planes` for an instant at which these schedules visit."""
        own: dict[str, int] = {}
        for name, chain in self._chains.items():
            for jump in chain.jumps_at(together):
                digits = list(planes.phase[name])
                for source, target in zip(jump.sources.tolist(), jump.targets.tolist(), strict=True):
                    self._make(planes, own, Move(name, target), _lanes_in_state(digits, source, every_lane))
        self.settle(planes, own, every_lane)

    def _make(self, planes: Planes, own: dict[str, int], move: Move, lanes: int) -> None:
        """Put an event into its new state in these lanes, and record in `own` where it is failed from now on."""
        digits = planes.phase[move.event]
        for place, digit in enumerate(digits):
            digits[place] = digit | lanes if move.target >> place & 1 else without(digit, lanes)
        failed = own.get(move.event, planes.failed[move.event])
        own[move.event] = failed | lanes if self._chains[move.event].outcome_of[move.target] else without(failed, lanes)


def _lanes_in_state(digits: Sequence[int], state: int, every_lane: int) -> int:
    """The lanes in which these binary digits spell the number `state`."""
    lanes = every_lane
    for place, digit in enumerate(digits):
        lanes = lanes & digit if state >> place & 1 else without(lanes, digit)
    return lanes
