"""The chain of a cluster, a whole frontier of packed states at a time."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Mapping
from itertools import compress, islice

from dftcheck.diagrams.logic import truth_columns
from dftcheck.model.elements import Constant, Onset
from dftcheck.probability.chain import Allowance, Chain
from dftcheck.probability.forgetting import Forgetting
from dftcheck.probability.instants import Instants, Planes
from dftcheck.probability.lanes import flags, pack, unpack
from dftcheck.probability.shapes import Shape
from dftcheck.probability.symmetry import Symmetry

# A batch is large enough to hide the interpreter, and small enough to stay in the processor's cache.
_BITS_IN_BATCH = 1 << 24
_MOST_LANES = 1 << 16
# The memory of a state's entry in the tables, and of a transition until the chain is solved.
_BYTES_PER_STATE, _BYTES_PER_TRANSITION = 150, 60


class Explorer:
    def __init__(self, shape: Shape, swaps: Iterable[Mapping[str, str]], *, forgetting: bool) -> None:
        self._circuit, self._outputs = shape.circuit, len(shape.outputs)
        self._instants = Instants(shape.circuit, shape.outputs, shape.order)
        self._slots = self._instants.slots
        self._forgetting = Forgetting(shape.circuit, shape.outputs, self._slots) if forgetting else None
        self._symmetry = Symmetry(swaps, self._slots)
        self._numbers: dict[bytes, int] = {}
        self._states: list[bytes] = []
        # Bit i of an outcome is the shape's output i. It is sound to cut it off at any moment.
        self.chain = Chain()

    def explore(self, allows: Allowance) -> None:
        chain = self.chain
        chances = {
            name: event.distribution.probability
            for name, event in self._circuit.events.items()
            if isinstance(event.distribution, Constant) and event.onset is Onset.AT_START
        }
        if not allows(1 << len(chances), self._memory(1 << len(chances))):
            return
        self._start(chances)
        batch = max(min(_MOST_LANES, _BITS_IN_BATCH // len(self._slots)) * 2 // len(self._circuit.events), 1)
        while chain.explored < len(chain) and allows(len(chain), self._memory(len(chain))):
            self._expand(range(chain.explored, min(chain.explored + batch, len(chain))))

    def _memory(self, states: int) -> int:
        return states * (_BYTES_PER_STATE + len(self._slots) // 8) + len(self.chain.rates) * _BYTES_PER_TRANSITION

    def _start(self, chances: dict[str, float]) -> None:
        weights = [1.0]
        for chance in chances.values():
            weights = [weight * factor for factor in (1 - chance, chance) for weight in weights]
        planes = self._instants.start(truth_columns(list(chances)), (1 << len(weights)) - 1)
        initial = self.chain.initial
        for state, weight in zip(self._numbered(self._packed(planes, len(weights))), weights, strict=True):
            initial[state] = initial.get(state, 0.0) + weight

    def _expand(self, frontier: range) -> None:
        """Give every transition out of these states a lane, and take all those steps together."""
        chain = self.chain
        sources: list[int] = []
        rates = array("d")
        movers: dict[str, int] = {}
        states = Planes(self._slots, unpack(self._states[frontier.start : frontier.stop]))
        for name, rate, lanes in self._instants.moves(states):
            movers[name] = movers.get(name, 0) | (1 << lanes.bit_count()) - 1 << len(sources)
            sources += compress(frontier, flags(lanes))
            rates += array("d", [rate]) * lanes.bit_count()
        if sources:
            planes = Planes(self._slots, unpack(list(map(self._states.__getitem__, sources))))
            blocked = self._instants.step(planes, movers)
            targets = self._packed(planes, len(sources))
            if blocked:
                allowed = flags(blocked ^ (1 << len(sources)) - 1)
                sources, targets = list(compress(sources, allowed)), list(compress(targets, allowed))
                rates = array("d", compress(rates, allowed))
            chain.sources.fromlist(sources)
            chain.targets.fromlist(self._numbered(targets))
            chain.rates += rates
        chain.mark_explored(frontier.stop)

    def _packed(self, planes: Planes, lanes: int) -> list[bytes]:
        bits = planes.in_order()
        if self._forgetting:
            bits = self._forgetting.apply(bits, (1 << lanes) - 1)
        self._symmetry.apply(bits)
        return pack(bits, lanes)

    def _numbered(self, states: Iterable[bytes]) -> list[int]:
        numbers = self._numbers
        found = [numbers.setdefault(state, len(numbers)) for state in states]
        new = list(islice(reversed(numbers), len(numbers) - len(self._states)))[::-1]
        self._states += new
        size, mask = self._outputs // 8 + 1, (1 << self._outputs) - 1
        self.chain.outcome_of += [int.from_bytes(state[:size], "little") & mask for state in new]
        return found
