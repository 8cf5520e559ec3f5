"""Rebuilding a source and its copy so that they differ only where the copy has a fault.

A converter may repeat a shared gate in each tree, and spoil only some of the repeats. So the two models are walked down
together from their tops. Where both have the same logic, the copy takes the source's gate. Where they do not, both get
a gate of one name, such as `G300 (FT42.G300)`. Gates for which no counterpart is found are left to the alignment.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from heapq import nlargest

from dftcheck.diff.alignment import Pair
from dftcheck.diff.conversion.resemblance import Outline, Resemblance
from dftcheck.model.build import fresh_name
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.graphs import postorder
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.budget import check_time
from dftcheck.structure.circuit import TRUE, Literal

# The share of their events that two gates must have in common: to be paired as inputs, and to be nearly the same gate.
_LEAST_OVERLAP, _NEARLY_ALL = 0.3, 0.8
# Beyond so many pairs of unlike inputs of one gate, none is tried.
_MOST_CANDIDATES = 40_000


@dataclass(frozen=True)
class Unfolded:
    """A source and its copy with the same names for their tops, their events, and the gates that were paired."""

    source: FaultModel
    copy: FaultModel
    # For each gate that was paired and differs, its names in the two files.
    origins: Mapping[str, Pair]
    # For each such gate whose tree starts further down in the copy, the gate of the source at which it starts.
    wrong_starts: Mapping[str, str]
    # For each other gate or event of `copy`, its name in the copy's file, if it has another there.
    names_in_copy: Mapping[str, str]


def unfold(resemblance: Resemblance, tops: Mapping[str, Pair], asked: Iterable[Pair]) -> Unfolded:
    """Rebuild the two models under these tops. A pair has the element that a top is in the source and in the copy.

    `asked` has further pairs of a top of the source and the gate that sequences of the copy ask in its place.
    """
    return _Unfolder(resemblance, tops, asked).unfolded()


class _Unfolder:
    """Walks down pairs of elements, and collects the gates of the two rebuilt models."""

    def __init__(self, resemblance: Resemblance, tops: Mapping[str, Pair], asked: Iterable[Pair]) -> None:
        self._resemblance, self._tops = resemblance, tops
        self._source, self._copy = resemblance.source, resemblance.copy
        self._paired_tops = {*tops.values(), *asked}
        self._pair_of_top = {pair.new: pair for pair in tops.values()}
        self._taken = set(self._source.model.parents)
        self._source_event = {new: old for old, new in resemblance.events.items()}
        self._with_logic: dict[Literal, list[str]] = {}
        for name in self._source.model.bottom_up:
            if name not in self._source.model.end_states and name not in self._source.model.sequences:
                self._with_logic.setdefault(self._source.literals[name], []).append(name)
        self._gates: tuple[dict[str, Gate], dict[str, Gate]] = {}, {}
        self._pair_names: dict[Pair, str] = {}
        self._own_names: dict[str, str] = {}  # of the copy's elements that have no counterpart
        self._wrong_starts: dict[str, str] = {}
        self._pending_pairs: list[Pair] = []
        self._pending_own: list[str] = []
        self._overlap = cache(resemblance.overlap)

    def unfolded(self) -> Unfolded:
        names = {top: self._names_for(pair) for top, pair in self._tops.items()}
        while self._pending_pairs or self._pending_own:
            check_time()
            if self._pending_pairs:
                self._build_pair(self._pending_pairs.pop())
            else:
                self._build_alone(self._pending_own.pop())
        source, copy = self._source.model, self._copy.model
        in_copy = {own: name for name, own in self._own_names.items()} | dict(self._resemblance.events)
        events = {own: replace(copy.events[name], name=own) for own, name in in_copy.items() if name in copy.events}
        return Unfolded(
            _model(source, {top: pair.old for top, pair in names.items()}, source, self._gates[0], {}),
            _model(copy, {top: pair.new for top, pair in names.items()}, source, self._gates[1], events),
            {name: pair for pair, name in self._pair_names.items()},
            self._wrong_starts,
            in_copy,
        )

    def _new_name(self, stem: str) -> str:
        self._taken.add(name := fresh_name(stem, self._taken))
        return name

    def _names_for(self, pair: Pair) -> Pair:
        """The names that two counterparts have in the rebuilt models. Any gates that they need are built later."""
        while True:
            if self._are_alike(pair):
                return Pair(pair.old, pair.old)
            if pair in self._paired_tops or (lower := self._past_a_mere_link(pair)) is None:
                break
            pair = lower
        is_negated = self._source.is_negation(pair.old) != self._copy.is_negation(pair.new)
        are_gates = pair.old in self._source.model.gates and pair.new in self._copy.model.gates
        if not (are_gates or is_negated or pair in self._paired_tops):
            return Pair(pair.old, self._name_alone(pair.new))
        if pair not in self._pair_names:
            self._pair_names[pair] = self._new_name(f"{pair.old} ({pair.new})")
            self._pending_pairs.append(pair)
        return Pair(self._pair_names[pair], self._pair_names[pair])

    def _are_alike(self, pair: Pair) -> bool:
        """Whether the source's element can stand for the copy's. An end state cannot, as it is a sum."""
        is_sum = pair.old in self._source.model.end_states or pair.new in self._copy.model.end_states
        return not is_sum and self._resemblance.have_same_logic(*pair)

    def _past_a_mere_link(self, pair: Pair) -> Pair | None:
        """The pair below, if just one of the two only passes its input on and is no remnant of the other. Else None."""
        old, new = pair
        old_inputs, new_inputs = self._source.inputs_of(old), self._copy.inputs_of(new)
        if self._source.passes_on(old) == self._copy.passes_on(new):
            return None
        if self._source.passes_on(old):
            lower, rivals = Pair(old_inputs[0], new), [Pair(old_inputs[0], name) for name in new_inputs]
        else:
            lower, rivals = Pair(old, new_inputs[0]), [Pair(name, new_inputs[0]) for name in old_inputs]
        is_negation = self._source.is_negation(lower.old) and self._copy.is_negation(lower.new)
        return lower if is_negation or all(self._weight(lower) >= self._weight(rival) for rival in rivals) else None

    def _weight(self, pair: Pair) -> float:
        """The evidence that two elements are counterparts."""
        resemblance, overlap = self._resemblance, self._overlap(*pair)
        return overlap + resemblance.have_same_logic(*pair) + (overlap > 0 and resemblance.share_wording(*pair)) / 2

    def _name_alone(self, new: str) -> str:
        """The rebuilt name of an element of the copy that has no counterpart at its place."""
        if new in self._source_event:
            return self._source_event[new]
        literal = self._copy.literals[new]
        if literal > TRUE and (equals := self._with_logic.get(literal)):
            return max(equals, key=lambda old: self._resemblance.share_wording(old, new))
        if new not in self._own_names:
            self._own_names[new] = self._new_name(new)
            self._pending_own += [new] if new in self._copy.model.gates else []
        return self._own_names[new]

    def _build_alone(self, new: str) -> None:
        """Add a gate that has no counterpart to the rebuilt copy."""
        name, inputs = self._own_names[new], tuple(map(self._name_as_input, self._copy.inputs_of(new)))
        self._gates[1][name] = _rebuilt(self._copy.model.gates[new], name, inputs)

    def _name_as_input(self, new: str) -> str:
        """The rebuilt name of an input of the copy that has no counterpart at its place. A paired top stays paired."""
        pair = self._pair_of_top.get(new)
        return self._names_for(pair).new if pair else self._name_alone(new)

    def _build_pair(self, pair: Pair) -> None:
        """Add the gate of this pair to each rebuilt model."""
        name = self._pair_names[pair]
        old, new = _as_gate(self._source, pair.old), _as_gate(self._copy, pair.new)
        negated = self._source.is_negation(pair.old), self._copy.is_negation(pair.new)
        if start := self._wrong_start(pair):
            self._wrong_starts[name] = start
            # Other faults of this tree are found by comparing the copy's true top, if it still has it.
            old, new = _link(old, pair.old), _link(new, self._name_alone(pair.new))
        elif negated[0] != negated[1]:
            below = self._names_for(
                Pair(self._source.without_negation(pair.old), self._copy.without_negation(pair.new))
            )
            old, new = _link(old, below.old, negated[0]), _link(new, below.new, negated[1])
        elif lower := self._past_a_mere_link(pair):
            below = self._names_for(lower)
            old, new = _link(old, below.old), _link(new, below.new)
        else:
            old, new = self._with_paired_inputs(old, new)
        self._gates[0][name], self._gates[1][name] = _rebuilt(old, name, old.inputs), _rebuilt(new, name, new.inputs)

    def _wrong_start(self, pair: Pair) -> str | None:
        """The gate further down in the source's tree at which the copy's tree wrongly starts, or None."""
        source, copy = self._source, self._copy
        if pair not in self._paired_tops or pair.old in source.model.sequences or pair.old in source.model.end_states:
            return None
        top, start = source.first_real_element(pair.old), copy.first_real_element(pair.new)
        if copy.passes_on(pair.new) and not source.passes_on(pair.old) and self._is_what_is_left(top, start):
            return None
        if self._have_namesake_inputs(top, start):
            return None
        inner = [name for name in postorder([top], source.inputs_of) if name in source.model.gates]
        # In a tie the highest gate comes first, so that the top wins if it can.
        likely = nlargest(8, reversed(inner), key=lambda name: self._overlap(name, start))
        best = max(likely, key=lambda name: self._weight(Pair(name, start)), default=top)
        is_alike = self._resemblance.have_same_logic(best, start) or self._overlap(best, start) >= _NEARLY_ALL
        is_surely_not_top = self._resemblance.have_same_logic(best, start) or self._overlap(top, start) < _NEARLY_ALL
        is_input_lost = self._resemblance.share_wording(top, start) and top != pair.old
        is_lower = best != top and source.without_negation(top) != best
        return best if is_lower and is_alike and is_surely_not_top and not is_input_lost else None

    def _have_namesake_inputs(self, old: str, new: str) -> bool:
        """Whether two gates have several inputs of the same wording, and no others. Any fault is then further down."""
        ours, theirs = self._source.inputs_of(old), self._copy.inputs_of(new)
        wordings = {wording for name in ours for wording in self._source.wordings(name)}
        return 1 < len(ours) == len(theirs) and all(not wordings.isdisjoint(self._copy.wordings(n)) for n in theirs)

    def _is_what_is_left(self, top: str, start: str) -> bool:
        """Whether the copy's element is like an input of the source's top. The top has then lost its other inputs."""
        return any(self._overlap(name, start) >= _NEARLY_ALL for name in self._source.inputs_of(top))

    def _with_paired_inputs(self, old: Gate, new: Gate) -> tuple[Gate, Gate]:
        """The two gates, with the rebuilt names of their inputs."""
        ours, theirs = list(old.inputs), list(new.inputs)
        unpaired = set(range(len(theirs)))
        for old_index, new_index in self._input_pairs(old, new):
            ours[old_index], theirs[new_index] = self._names_for(Pair(old.inputs[old_index], new.inputs[new_index]))
            unpaired.remove(new_index)
        for index in sorted(unpaired):
            theirs[index] = self._name_as_input(new.inputs[index])
        if len(theirs) == 1 and new.kind.is_static and old.connective and not new.end_state:
            new = replace(new, kind=old.connective, votes=0)  # one input is passed on by an AND as by an OR
        elif len(ours) == 1 and old.kind.is_static and new.connective and not old.end_state:
            old = replace(old, kind=new.connective, votes=0)
        return replace(old, inputs=tuple(ours)), replace(new, inputs=tuple(theirs))

    def _input_pairs(self, old: Gate, new: Gate) -> Iterator[tuple[int, int]]:
        """The positions of the inputs that are counterparts: first those with the same logic, then the likeliest."""
        free: dict[Literal, list[int]] = {}
        for index, name in enumerate(old.inputs):
            free.setdefault(self._source.literals[name], []).append(index)
        theirs = []
        wordings = {
            wording: self._source.literals[name] for name in old.inputs for wording in self._source.wordings(name)
        }

        def is_unlike_its_namesake(index: int) -> bool:
            literal = self._copy.literals[new.inputs[index]]
            return any(wordings.get(wording, literal) != literal for wording in self._copy.wordings(new.inputs[index]))

        # An input that has come to equal another must not take the counterpart of that other.
        for index in sorted(range(len(new.inputs)), key=is_unlike_its_namesake):
            name = new.inputs[index]
            if (equals := free.get(self._copy.literals[name])) and not old.end_state:
                yield equals.pop(0), index
            else:
                theirs.append(index)
        ours = sorted(index for indices in free.values() for index in indices)
        if len(ours) * len(theirs) > _MOST_CANDIDATES:
            return
        weights = {
            (i, j): self._input_weight(old, new, Pair(old.inputs[i], new.inputs[j])) for i in ours for j in theirs
        }
        taken: tuple[set[int], set[int]] = set(), set()
        for i, j in sorted(filter(weights.__getitem__, weights), key=weights.__getitem__, reverse=True):
            if i not in taken[0] and j not in taken[1]:
                taken[0].add(i)
                taken[1].add(j)
                yield i, j

    def _input_weight(self, old: Gate, new: Gate, inputs: Pair) -> float:
        """The evidence that two inputs of these gates are counterparts, or 0 if it is too weak."""
        source, copy = self._source, self._copy
        plain = Pair(source.without_negation(inputs.old), copy.without_negation(inputs.new))
        same_sign = source.is_negation(inputs.old) == copy.is_negation(inputs.new)
        if plain in self._paired_tops or self._resemblance.have_same_logic(*plain):
            return 4.0 + same_sign
        if old.end_state or inputs.old not in source.model.gates or inputs.new not in copy.model.gates:
            return 0.0
        overlap = self._overlap(*plain)
        if self._resemblance.share_wording(*plain) and (overlap or self._resemblance.share_wording(old.name, new.name)):
            return 1.0 + overlap
        # Where a gate only groups its parent's inputs, the inputs may just have been grouped otherwise.
        only_groups = _only_groups(source, plain.old, old), _only_groups(copy, plain.new, new)
        groups_alike = all(only_groups) and len(old.inputs) == len(new.inputs)
        is_regrouped = any(only_groups) and overlap < 1 and not groups_alike and old.connective is new.connective
        return overlap if overlap >= _LEAST_OVERLAP and not is_regrouped else 0.0


def _only_groups(outline: Outline, name: str, parent: Gate) -> bool:
    gate = outline.model.gates.get(name)
    return bool(gate and parent.connective and gate.connective is parent.connective and not outline.passes_on(name))


def _as_gate(outline: Outline, name: str) -> Gate:
    """A gate without its padding. For an event, it is a gate that passes the event on."""
    if gate := outline.model.gates.get(name):
        return replace(gate, inputs=outline.inputs_of(name))
    return Gate(name, GateKind.OR, (name,), place=outline.model.events[name].place)


def _link(gate: Gate, below: str, negates: bool = False) -> Gate:
    """A gate at the place of this one that passes one element on, or negates it."""
    return replace(gate, kind=GateKind.NOT if negates else GateKind.OR, inputs=(below,), votes=0, most=0)


def _rebuilt(gate: Gate, name: str, inputs: Sequence[str]) -> Gate:
    return replace(gate, name=name, inputs=tuple(inputs), input_places=())


def _model(
    like: FaultModel,
    tops: Mapping[str, str],
    source: FaultModel,
    gates: Mapping[str, Gate],
    events: Mapping[str, Event],
) -> FaultModel:
    """A model of the file of `like`, with the source's elements and these, as far as they are below the tops."""
    whole = FaultModel({**source.events, **events}, {**source.gates, **gates}, source=like.source, tops=tops)
    return whole.cut_to(tops)
