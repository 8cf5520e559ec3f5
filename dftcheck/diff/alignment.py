"""Which gate of the new tree is which of the old, when gates have been renamed, regrouped and edited.

Gates with equal signatures are counterparts. Each pair has a region: the gates from it down to the next pairs. Where
the two regions differ, an edit lies within. With `T or A G; G and B C` against `U or H A; H or B C`, taking H for G
makes U equal to T, so the edit is in G. This is single-fault diagnosis, as in circuit design (Veneris and Hajj 1999).
"""

from collections import ChainMap
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from heapq import nlargest
from typing import NamedTuple, cast

from dftcheck.diff.signatures import (
    MOST_EXACT,
    critical_inputs,
    free_inputs,
    is_telling,
    sampled,
    signature_of,
    sort_of,
)
from dftcheck.model.build import fresh_name
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.graphs import postorder
from dftcheck.model.meaning import extensions_of
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.budget import Budget, check_time

_CANDIDATES_EACH = 3
_MOST_LOOK_ALIKES = 2500
_LEAST_OVERLAP = 0.5
# A set of events is the bits of an integer. Beyond so many events they share bits, which only blurs a guess.
_MOST_EVENT_BITS = 1 << 14


class Pair(NamedTuple):
    """The names of one element in the old version and in the new."""

    old: str
    new: str


class Alignment:
    """The pairing of the gates and events of two versions of a model.

    `partners` pairs the events: for each event of the new model that the old one has too, it gives the old name. The
    gates are paired from there. `effort` limits the guesses, in evaluations of a gate.
    """

    def __init__(self, old: FaultModel, new: FaultModel, partners: Mapping[str, str], effort: int) -> None:
        self.old, self.new = old, new
        # For the name of each top of the old model, the gate or event that it is in each version.
        self.tops = {top: Pair(old.tops[top], new.tops[other]) for top, other in old.paired_tops(new).items()}
        # For each paired element of the new model its name in the old, and the reverse.
        self.old_name = dict(partners)
        self.new_name = {name: partner for partner, name in partners.items()}
        taken = {element.name for element in old.elements}
        every = taken.union(new.parents)
        # For what only the new tree has, a name that the old tree has no use for.
        self._own_names = {name: fresh_name(f"{name}′", every) if name in taken else name for name in new.parents}
        self.budget = Budget(effort)
        self._in_use = old.below(old.tops.values()), new.below(new.tops.values())
        self._signatures: dict[str, int] = {}
        self._events_below: dict[str, int] = {}
        for name in old.bottom_up:
            self._record_signature(name, old.gates.get(name), old.inputs_of(name))
        for pair in (*self._top_gates(), *self._unedited()):
            self._join(pair)
        self._align()

    def common(self, name: str) -> str:
        """What a new element is called among the old ones: the name of its counterpart, or else a free name."""
        return self.old_name.get(name) or self._own_names[name]

    def gate_pairs(self) -> list[Pair]:
        """The gates that have a counterpart, in the order of the new model."""
        return [Pair(self.old_name[name], name) for name in self.new.gates if name in self.old_name]

    def is_unedited(self, pair: Pair) -> bool:
        """Whether two gates are of one kind, and their inputs are counterparts."""
        old, new = self.old.gates[pair.old], self.new.gates[pair.new]
        is_same_kind = old.kind is new.kind and extensions_of(old) == extensions_of(new)
        return is_same_kind and _shape(old, old.inputs) == _shape(new, map(self.common, new.inputs))

    def have_equal_signatures(self, pair: Pair) -> bool:
        """Whether an old and a new element seem to do the same. Only a proof can tell for sure."""
        return self._signatures[pair.old] == self._signatures[self.common(pair.new)]

    def old_region(self, root: str) -> list[Gate]:
        """This gate of the old model and the gates below it that have no counterpart, inputs first."""
        return _region(self.old.gates, root, self.new_name.__contains__)

    def new_region(self, root: str) -> list[Gate]:
        """This gate of the new model and the gates below it that have no counterpart, inputs first."""
        return _region(self.new.gates, root, self.old_name.__contains__)

    def agrees(self, pair: Pair, old: Gate | None = None, new: Gate | None = None) -> bool:
        """Whether the regions of two gates seem to do the same: they have one output in all sampled states.

        To try out an edit, give `old` or `new`: that gate then takes the place of the gate of its name.
        """
        gates = _with(self.old.gates, old), _with(self.new.gates, new)
        # The pairs at which the regions end. A rewrite may have seen through one, so those on one side only are opened.
        opened: set[str] = set()

        def is_end(name: str | None) -> bool:
            return name in self.new_name and name not in opened

        while True:
            check_time()
            ours = _region(gates[0], pair.old, is_end)
            theirs = _region(gates[1], pair.new, lambda name: is_end(self.old_name.get(name)))
            self.budget.charge(len(ours) + len(theirs))
            leaves = set(_leaves(ours)), set(map(self.common, _leaves(theirs)))
            if all(
                _output(ours, inputs) == _output(theirs, {name: inputs[self.common(name)] for name in _leaves(theirs)})
                for inputs in self._trials(ours, theirs, free_inputs(sorted(leaves[0] | leaves[1])))
            ):
                return True
            if not (on_one_side := (leaves[0] ^ leaves[1]) & self.old.gates.keys()):
                return False
            opened |= on_one_side

    def _trials(self, ours: Sequence[Gate], theirs: Sequence[Gate], free: dict[str, int]) -> Iterator[dict[str, int]]:
        """The sets of input states on which two regions are compared. Regions with many inputs get more than one."""
        yield free
        if len(free) > MOST_EXACT:
            yield free | critical_inputs(ours)
            yield free | {self.common(name): states for name, states in critical_inputs(theirs).items()}

    def _join(self, pair: Pair) -> bool:
        """Make two elements counterparts, unless either has one already. Returns whether it did."""
        if pair.old in self.new_name or pair.new in self.old_name:
            return False
        self.old_name[pair.new], self.new_name[pair.old] = pair.old, pair.new
        return True

    def _record_signature(self, name: str, gate: Gate | None, inputs: Sequence[str]) -> None:
        """Note the signature of a gate or event, and the set of events below it. Its inputs must be noted already."""
        if gate is None:
            self._signatures[name] = sampled(name)
            self._events_below.setdefault(name, 1 << (len(self._events_below) % _MOST_EVENT_BITS))
            return
        self._signatures[name] = signature_of(gate, [self._signatures[part] for part in inputs], heeds_order=False)
        self._events_below[name] = 0
        for part in inputs:
            self._events_below[name] |= self._events_below[part]

    def _top_gates(self) -> Iterator[Pair]:
        """The pairs of tops that are two versions of one gate."""
        old_gates, new_gates = self.old.gates, self.new.gates
        for _, pair in sorted(self.tops.items()):
            # Where either top stands unedited in both versions, another gate has been made the top.
            is_another = pair.old != pair.new and any(old_gates.get(name) == new_gates.get(name) for name in pair)
            if pair.old in old_gates and pair.new in new_gates and not is_another:
                yield pair

    def _unedited(self) -> list[Pair]:
        """The gates whose definitions are the same in both versions, unless they are so few that this may be chance."""
        same = [Pair(name, name) for name, gate in self.new.gates.items() if self.old.gates.get(name) == gate]
        # The statement of the tops counts as one more line.
        unedited_lines = len(same) + all(pair.old == pair.new for pair in self.tops.values())
        return same if 2 * unedited_lines > min(len(self.old.gates), len(self.new.gates)) else []

    def _align(self) -> None:
        """Pair gates until each pair either seems to agree, or has nothing within it that could still be paired."""
        settled: set[Pair] = set()
        self._join_equals()
        while pending := [pair for pair in self.gate_pairs() if pair not in settled]:
            for pair in pending:
                check_time()
                if self.is_unedited(pair) or self.agrees(pair) or not self._pair_within(pair):
                    settled.add(pair)
            self._join_equals()

    def _join_equals(self) -> None:
        """Pair the gates that have the same inputs, and then those that have the same signature."""
        unpaired = self._join_same_shapes()
        old_by_signature: dict[int, list[str]] = {}
        for name in self.old.gates:
            if name not in self.new_name:
                old_by_signature.setdefault(self._signatures[name], []).append(name)
        for signature, new_names in unpaired.items():
            self._join_look_alikes(signature, old_by_signature.get(signature, []), new_names)

    def _join_same_shapes(self) -> dict[int, list[str]]:
        """Pair gates of one kind whose inputs are counterparts. Returns the other new gates, by their signatures."""
        old_by_shape: dict[Hashable, list[str]] = {}
        for free in (gate for gate in self.old.gates.values() if gate.name not in self.new_name):
            old_by_shape.setdefault(_shape(free, free.inputs), []).append(free.name)
        unpaired: dict[int, list[str]] = {}
        for name in (name for name in self.new.bottom_up if name not in self.old_name):
            gate, inputs = self.new.gates.get(name), list(map(self.common, self.new.inputs_of(name)))
            same_shaped = old_by_shape.get(_shape(gate, inputs), []) if gate else []
            if (counterpart := self._preferred(name, same_shaped)) is not None:
                self._join(Pair(counterpart, name))
                continue
            self._record_signature(self.common(name), gate, inputs)
            if gate:
                unpaired.setdefault(self._signatures[self.common(name)], []).append(name)
        return unpaired

    def _preferred(self, new: str, candidates: Sequence[str]) -> str | None:
        """The old gate to pair with a new one: its namesake, or else the first that no namesake is waiting for."""
        free = [old for old in candidates if old not in self.new_name]
        return new if new in free else next((old for old in free if not self._has_namesake(old)), None)

    def _join_look_alikes(self, signature: int, old_names: Sequence[str], new_names: Sequence[str]) -> None:
        """Pair gates that have this signature and enough events in common, the most alike first."""
        if len(old_names) * len(new_names) > _MOST_LOOK_ALIKES:
            return
        # A gate that is nearly always or never failed shares its signature with many, so all its events must agree.
        least_overlap = _LEAST_OVERLAP if is_telling(signature) else 1
        pairs = [Pair(old, new) for old in old_names for new in new_names]
        for pair in sorted(pairs, key=self._likeness, reverse=True):
            are_used_alike = (pair.old in self._in_use[0]) == (pair.new in self._in_use[1])
            if are_used_alike and self._overlap(pair) >= least_overlap:
                self._join(pair)

    def _has_namesake(self, old: str) -> bool:
        """Whether the new model has a gate of this old gate's name and definition, which is not yet paired."""
        return old not in self.old_name and self.new.gates.get(old) == self.old.gates[old]

    def _overlap(self, pair: Pair) -> float:
        """The share of the events below either element that are below both."""
        ours, theirs = self._events_below[pair.old], self._events_below[self.common(pair.new)]
        return (ours & theirs).bit_count() / (ours | theirs).bit_count()

    def _shared_inputs(self, pair: Pair) -> float:
        """The share of the inputs of either gate that both have."""
        ours, theirs = set(self.old.inputs_of(pair.old)), set(map(self.common, self.new.inputs_of(pair.new)))
        return len(ours & theirs) / len(ours | theirs)

    def _likeness(self, pair: Pair) -> tuple[float, ...]:
        """A sort key that is larger for gates that are more alike: by name, then by events below, then by inputs."""
        return pair.old == pair.new, self._overlap(pair), self._shared_inputs(pair)

    def _pair_within(self, pair: Pair) -> bool:
        """Pair gates inside two regions that differ, to pin the edit down further. Returns whether any were paired."""
        ours, theirs = self.old_region(pair.old)[:-1], self.new_region(pair.new)[:-1]
        for gate in theirs:
            self._record_signature(self.common(gate.name), gate, list(map(self.common, gate.inputs)))
        candidates = list(self._candidates(ours, theirs))
        gains = {guess: gain for guess in candidates if (gain := self._gain(guess, pair, ours, theirs))}
        if gains:
            return self._join(max(gains, key=lambda guess: (gains[guess], self._likeness(guess))))
        # No one guess explains it, so there are several edits. A gate that only groups its parent's inputs has none.
        grouping = _grouping_gates(self.old, pair.old, ours), _grouping_gates(self.new, pair.new, theirs)
        sure = [
            guess
            for guess in sorted(candidates, key=self._likeness, reverse=True)
            if self._is_sure(guess)
            if guess.old not in grouping[0] or guess.new not in grouping[1]
            if guess.old == guess.new or not (guess.old in grouping[0] or guess.new in grouping[1])
        ]
        joined = [self._join(guess) for guess in (*sure, *self._refilled_inputs(pair))]
        return any(joined)

    def _refilled_inputs(self, pair: Pair) -> Iterator[Pair]:
        """The gates that an unedited gate lists in both versions, and in which every input was replaced.

        They have no event in common with their old selves, so only their name and their place show what they were.
        """
        gate = self.old.gates[pair.old]
        for name in gate.inputs if gate == self.new.gates[pair.new] else ():
            is_free = name not in self.new_name and name not in self.old_name
            if is_free and name in self.old.gates and name in self.new.gates and not self._overlap(Pair(name, name)):
                yield Pair(name, name)

    def _is_sure(self, guess: Pair) -> bool:
        """Whether two gates are so alike that they can be paired although that does not explain the difference."""
        kinds = self.old.gates[guess.old].kind, self.new.gates[guess.new].kind
        if kinds[0] is kinds[1] and not kinds[0].is_static:
            return self._overlap(guess) >= _LEAST_OVERLAP
        return (guess.old == guess.new and self._overlap(guess) > 0) or self._shared_inputs(guess) >= _LEAST_OVERLAP

    def _candidates(self, ours: Sequence[Gate], theirs: Sequence[Gate]) -> Iterator[Pair]:
        """Yield pairs of each old gate and the few new gates that are most like it, for as long as the effort lasts."""
        for gate in ours:
            if self.budget.left > 0:
                self.budget.charge(len(theirs))
                yield from nlargest(_CANDIDATES_EACH, (Pair(gate.name, new.name) for new in theirs), key=self._likeness)

    def _gain(self, guess: Pair, root: Pair, ours: Sequence[Gate], theirs: Sequence[Gate]) -> int:
        """A score for a guessed pair: how many gates above it become equal, plus a bonus if the roots agree."""
        if self.budget.left <= 0 or not self._overlap(guess):
            return 0
        self.budget.charge(len(theirs))
        changed = {guess.new: self._signatures[guess.old]}
        for gate in theirs:
            if gate.name != guess.new and not changed.keys().isdisjoint(gate.inputs):
                inputs = [changed.get(name, self._signatures[self.common(name)]) for name in gate.inputs]
                changed[gate.name] = signature_of(gate, inputs, heeds_order=False)
        known = {self._signatures[gate.name] for gate in ours} - {changed.pop(guess.new)}
        gain = len(set(filter(is_telling, changed.values())) & known)
        self._join(guess)
        explains = self.agrees(root)
        del self.old_name[guess.new], self.new_name[guess.old]
        return gain + explains * (len(theirs) + 1)


def _with(gates: Mapping[str, Gate], gate: Gate | None) -> Mapping[str, Gate]:
    """The gates, with this one in place of the gate of its name. Nothing is copied."""
    return ChainMap({gate.name: gate}, cast("dict[str, Gate]", gates)) if gate else gates


def _shape(gate: Gate, inputs: Iterable[str]) -> Hashable:
    """A key that is equal for gates that do the same with the same inputs."""
    return sort_of(gate), tuple(sorted(inputs) if gate.kind.is_static else inputs)


def _region(gates: Mapping[str, Gate], root: str, is_end: Callable[[str], bool]) -> list[Gate]:
    """The root gate and the gates below it, inputs first, down to those for which `is_end` is true."""

    def inner(name: str) -> list[str]:
        return [child for child in gates[name].inputs if child in gates and not is_end(child)]

    return [gates[name] for name in postorder([root], inner)]


def _leaves(region: Sequence[Gate]) -> set[str]:
    """The inputs of a region that are not gates of it."""
    return {name for gate in region for name in gate.inputs} - {gate.name for gate in region}


def _output(region: Sequence[Gate], inputs: Mapping[str, int]) -> int:
    """The signature of a region's last gate, given the signatures of its leaves."""
    values = dict(inputs)
    for gate in region:
        values[gate.name] = signature_of(gate, [values[name] for name in gate.inputs], heeds_order=True)
    return values[region[-1].name]


def _grouping_gates(tree: FaultModel, root: str, region: Sequence[Gate]) -> set[str]:
    """The gates of a region that only group inputs: an AND under an AND, an OR under an OR, or one with one input."""
    kinds: dict[str, GateKind | None] = {gate.name: gate.connective for gate in (*region, tree.gates[root])}
    return {
        gate.name
        for gate in region
        if gate.connective
        and (not gate.inputs[1:] or any(kinds.get(p) is gate.connective for p in tree.parents[gate.name]))
    }
