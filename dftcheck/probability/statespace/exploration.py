"""State-space generation for a dynamic cluster (Volk, Junges and Katoen 2018), breadth first, a frontier at a time."""

from array import array
from collections.abc import Iterable, Mapping
from itertools import compress, islice
from typing import Any

from dftcheck.model.logic import truth_columns
from dftcheck.probability.markov.builder import Allowance, ChainBuilder
from dftcheck.probability.markov.chain import Ctmc
from dftcheck.probability.statespace.bit_slicing import flags, pack, unpack
from dftcheck.probability.statespace.isomorphism import CanonicalForm
from dftcheck.probability.statespace.repaired_successors import RepairedSuccessors
from dftcheck.probability.statespace.successors import Planes, Successors
from dftcheck.probability.statespace.symmetry import Symmetry
from dftcheck.structure.dont_cares import SlicedDontCares

# A batch is large enough to hide the interpreter, and small enough to stay in the processor's cache.
_BITS_IN_BATCH = 1 << 24
_MOST_LANES = 1 << 16
# The memory of a state's entry in the tables, and of a transition until the chain is solved.
_BYTES_PER_STATE, _BYTES_PER_TRANSITION = 150, 60


class Explorer:
    """Builds the Markov chain of one cluster in `chain`. Call `explore` once."""

    def __init__(
        self,
        form: CanonicalForm,
        swaps: Iterable[Mapping[str, str]],
        *,
        dont_cares: bool,
        event_chains: Mapping[str, Ctmc] | None = None,
    ) -> None:
        """States that differ only by one of the `swaps` are merged. `dont_cares` clears what no longer matters.

        A cluster that is repaired event by event needs the `event_chains`. All of it may matter again, so it has no
        don't-cares.
        """
        self._graph, self._outputs = form.graph, len(form.outputs)
        self._successors: Successors | RepairedSuccessors
        if event_chains is None:
            self._successors = Successors(form.graph, form.outputs, form.order)
        else:
            self._successors, dont_cares = RepairedSuccessors(form.graph, form.outputs, form.order, event_chains), False
        self._slots = self._successors.slots
        self._dont_cares = SlicedDontCares(form.graph, form.outputs, self._slots) if dont_cares else None
        self._symmetry = Symmetry(swaps, self._slots)
        self._numbers: dict[bytes, int] = {}
        self._states: list[bytes] = []
        # Bit i of an outcome is the form's output i. The chain is valid, though partial, whenever exploring stops.
        self.chain = ChainBuilder()

    def explore(self, allows: Allowance) -> None:
        """Add states and transitions to `chain` until it is complete, or `allows` refuses its states and bytes."""
        chain = self.chain
        chances = {name: chance for name, event in self._graph.events.items() if (chance := event.chance)}
        if not allows(1 << len(chances), self._memory(1 << len(chances))):
            return
        self._start(chances)
        lanes = min(_MOST_LANES, _BITS_IN_BATCH // len(self._slots))
        # A state takes a lane for each event that can move, which is about half of them.
        batch = max(2 * lanes // len(self._graph.events), 1)
        while chain.explored < len(chain) and allows(len(chain), self._memory(len(chain))):
            self._expand(range(chain.explored, min(chain.explored + batch, len(chain))))

    def _memory(self, states: int) -> int:
        """About how many bytes the chain takes with so many states, and the transitions that it has now."""
        return states * (_BYTES_PER_STATE + len(self._slots) // 8) + len(self.chain.rates) * _BYTES_PER_TRANSITION

    def _start(self, chances: dict[str, float]) -> None:
        """Add an initial state for each way in which the `prob` events, with these `chances`, can have failed."""
        weights = [1.0]
        for chance in chances.values():
            weights = [weight * factor for factor in (1 - chance, chance) for weight in weights]
        planes = self._successors.start(truth_columns(list(chances)), (1 << len(weights)) - 1)
        initial = self.chain.initial
        for state, weight in zip(self._numbered(self._packed(planes, len(weights))), weights, strict=True):
            initial[state] = initial.get(state, 0.0) + weight

    def _expand(self, frontier: range) -> None:
        """Add all transitions out of the states numbered in `frontier`. Each gets a lane, and all step together."""
        chain = self.chain
        sources: list[int] = []
        rates = array("d")
        movers: dict[Any, int] = {}
        states = self._planes(frontier)
        for move, rate, lanes in self._successors.moves(states, (1 << len(frontier)) - 1):
            new_lanes = ((1 << lanes.bit_count()) - 1) << len(sources)
            movers[move] = movers.get(move, 0) | new_lanes
            sources += compress(frontier, flags(lanes))
            rates += array("d", [rate]) * lanes.bit_count()
        if sources:
            planes = self._planes(sources)
            blocked = self._successors.step(planes, movers, (1 << len(sources)) - 1)
            targets = self._packed(planes, len(sources))
            if blocked:
                allowed = flags(blocked ^ ((1 << len(sources)) - 1))
                sources, targets = list(compress(sources, allowed)), list(compress(targets, allowed))
                rates = array("d", compress(rates, allowed))
            chain.sources.fromlist(sources)
            chain.targets.fromlist(self._numbered(targets))
            chain.rates += rates
        if isinstance(self._successors, RepairedSuccessors):
            for together in self._successors.visits:
                planes = self._planes(frontier)
                self._successors.visit(planes, together, (1 << len(frontier)) - 1)
                chain.after_visit.setdefault(together, []).extend(self._numbered(self._packed(planes, len(frontier))))
        chain.mark_explored(frontier.stop)

    def _planes(self, states: Iterable[int]) -> Planes:
        """The states with these numbers as planes, a lane each."""
        return Planes(self._slots, unpack(list(map(self._states.__getitem__, states))))

    def _packed(self, planes: Planes, lanes: int) -> list[bytes]:
        """The state in each lane of `planes` as bytes, after clearing don't-cares and sorting symmetric parts."""
        bits = planes.in_order()
        if self._dont_cares:
            bits = self._dont_cares.cleared(bits, (1 << lanes) - 1)
        self._symmetry.apply(bits)
        return pack(bits, lanes)

    def _numbered(self, states: Iterable[bytes]) -> list[int]:
        """The number of each of the packed `states`. A state that is new is added to the chain."""
        numbers = self._numbers
        found = [numbers.setdefault(state, len(numbers)) for state in states]
        # A dict keeps its order, so the new states are its last keys.
        new = list(islice(reversed(numbers), len(numbers) - len(self._states)))
        new.reverse()
        self._states += new
        # The first bits of a state are its outputs.
        size, mask = self._outputs // 8 + 1, (1 << self._outputs) - 1
        self.chain.outcome_of += [int.from_bytes(state[:size], "little") & mask for state in new]
        return found
