"""The leading cut sets of a plant or of an end state, in one file or in many.

A cut set is an initiator with the events that must fail after it. It is left out if it holds another of the same
initiator, even one of another sequence: the plant is damaged by then.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from dftcheck.cuts.leading.threshold import ThresholdSearch, WeightedSet
from dftcheck.cuts.listing.likelihood import event_chance
from dftcheck.model.distributions import Constant, Distribution, Frequency, Onset
from dftcheck.model.graphs import postorder
from dftcheck.model.logic import present_output, set_bits
from dftcheck.model.meaning import END_STATES, INITIATORS, STAGGERED_TESTS
from dftcheck.model.refusals import unknown_extensions
from dftcheck.model.tree import FaultModel
from dftcheck.probability.plants.shared_tops import Case, SharedTops, grouped
from dftcheck.probability.plants.sums import summed_parts
from dftcheck.probability.plants.totals import DifferentFigures, different_figures, why_sums_lack_paths
from dftcheck.probability.static.leaves import EventLeaf, Leaf
from dftcheck.probability.static.system import System
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer, OutOfEffort, Place
from dftcheck.runtime.views import Reported
from dftcheck.structure.bdd import diagram_of
from dftcheck.structure.circuit import Circuit, Literal
from dftcheck.structure.diagrams import TooLarge
from dftcheck.structure.modules import joint_modules, with_negation_in_top
from dftcheck.structure.solving import joint_diagram_of, solution_of

# The sets that the search of one file may make, for each threshold.
_MOST_SETS = 5_000_000
_FIRST_STEP = 10.0


class CutSet(NamedTuple):
    """An initiator, with events whose failure then leads to a sequence while all others work."""

    frequency: float
    initiator: str
    events: tuple[str, ...]  # the least likely first
    sequence: str
    path: str


@dataclass(frozen=True)
class LeadingCutSets(Reported):
    """The cut sets with the highest frequencies, from the highest down."""

    cut_sets: Sequence[CutSet]
    # No minimal cut set that is left out has a higher frequency than this. It is 0 if none is left out.
    floor: float
    # The exact frequency of the sequences together, and the unit of time of all frequencies.
    total: float
    per: str
    time: float | None
    labels: Mapping[str, str]
    # The figures of each event, by the path of the file.
    figures: Mapping[str, Mapping[str, Distribution]]

    @property
    def different_figures(self) -> list[DifferentFigures]:
        """The listed events whose figures differ between files."""
        listed = {name for cut_set in self.cut_sets for name in (cut_set.initiator, *cut_set.events)}
        return different_figures({path: {n: own[n] for n in listed & own.keys()} for path, own in self.figures.items()})


def summed_sequences(model: FaultModel) -> list[str]:
    """The gates whose cut sets count: the parts of a model's one top, or else its sequences with a failure."""
    if not model.has_several_tops:
        return summed_parts(model, *model.tops.values())
    return list(model.counted_sequences)


def leading_cut_sets(model: FaultModel, limit: int, time: float | None) -> LeadingCutSets:
    """The `limit` cut sets of a model's `summed_sequences` that have the highest frequency at a time."""
    if problems := unknown_extensions(model, "the search for cut sets", (*INITIATORS, *END_STATES, *STAGGERED_TESTS)):
        raise InputError(*problems)
    if not model.is_boolean:
        raise InputError.at(
            Place(model.source), "the leading cut sets need static logic", "choose a sequence with --top"
        )
    if model.has_several_tops and model.partial_transfers:
        place = model.gates[model.partial_transfers[0]].place
        raise InputError.at(place, why_sums_lack_paths(model), "or choose a sequence or an end state with --top")
    sequences = summed_sequences(model)
    shared = SharedTops(model, sequences)
    cases = [Case(name, initiator) for name in sequences for initiator in shared.initiators_of(name)]
    if not cases:
        hint = "cut sets are ranked across sequences by their frequency; give one model, and choose a top with --top"
        raise InputError.at(Place(model.source), "no sequence has an initiator with a frequency", hint)
    unit = model.initiators[cases[0].initiator].unit
    weights = {case: model.initiators[case.initiator].per(unit) for case in cases}
    circuit, roots = shared.circuit(cases)
    searches = list(_searches(model, circuit, roots, weights, time))
    cut_sets, floor = _lowering_the_threshold(searches, limit)
    _confirm(model, sequences, cut_sets)
    listed = {name for cut_set in cut_sets for name in (cut_set.initiator, *cut_set.events)}
    labels = {name: model.events[name].label for name in listed if model.events[name].label}
    figures = {model.source.path: {name: event.distribution for name, event in model.events.items()}}
    return LeadingCutSets(cut_sets, floor, math.fsum(search.total for search in searches), unit, time, labels, figures)


def merged(files: Sequence[LeadingCutSets], limit: int) -> LeadingCutSets | None:
    """The `limit` leading cut sets of several files. None if the files have not listed enough of theirs to tell."""
    unit = files[0].per
    factors = [Frequency(1.0, file.per).per(unit) for file in files]
    pairs = list(zip(files, factors, strict=True))
    floor = max(file.floor * factor for file, factor in pairs)
    candidates = (own._replace(frequency=own.frequency * factor) for file, factor in pairs for own in file.cut_sets)
    cut_sets = list(islice(_minimal_in_order(own for own in candidates if own.frequency >= floor), limit + 1))
    if len(cut_sets) < limit and floor:
        return None
    return LeadingCutSets(
        cut_sets[:limit],
        cut_sets[limit].frequency if len(cut_sets) > limit else floor,
        math.fsum(file.total * factor for file, factor in pairs),
        unit,
        files[0].time,
        {name: label for file in reversed(files) for name, label in file.labels.items()},
        {path: figures for file in files for path, figures in file.figures.items()},
    )


def leading_of_files(search_each: Callable[[int], Sequence[LeadingCutSets]], limit: int) -> LeadingCutSets:
    """The `limit` leading cut sets of several files. `search_each` finds a given number of them in every file."""
    of_each = limit
    while (found := merged(search_each(of_each), limit)) is None:
        of_each *= 4  # cut sets of one file have made some of another's redundant
    return found


class _GroupSearch:
    """The search for the cut sets of some cases that share a diagram. Raises `TooLarge` if they have none."""

    def __init__(
        self,
        model: FaultModel,
        circuit: Circuit,
        roots: Mapping[Case, Literal],
        weights: Mapping[Case, float],
        time: float | None,
    ) -> None:
        self._path = model.source.path
        modules, outputs = joint_modules(circuit, list(roots.values()))
        self._cases = [
            (case, output, weights[case]) for case, output in zip(roots, outputs, strict=True) if weights[case]
        ]
        self.total = math.fsum(weight for _, output, weight in self._cases if output is True)
        self.best = max((weight for _, output, weight in self._cases if output is True), default=0.0)
        self._search: ThresholdSearch | None = None
        self._names: list[str] = []
        if not modules:
            return
        *lower, joint = with_negation_in_top(modules)
        joint = replace(joint, is_joint=True)
        variables = {name for module in modules for (name,) in module.blocks}
        chances = {name: _chance(model, name, time) for name in circuit.variables if name in variables}
        self._names = sorted(chances, key=lambda name: (chances[name], name))
        events = {name: WeightedSet(chances[name], 1 << place) for place, name in enumerate(self._names)}
        diagram = joint_diagram_of(joint) if len(roots) > 1 else diagram_of(joint)
        self._search = search = ThresholdSearch(lower, joint, diagram, events)
        leaves: dict[tuple[str, ...], Leaf] = {(name,): EventLeaf(Constant(chance)) for name, chance in chances.items()}
        solved = [(module, None if module.is_single_gate else solution_of(module)) for module in lower]
        masses = System(joint.name, leaves, [*solved, (joint, diagram)]).masses_at(0.0)
        uncertain = [(output, weight) for _, output, weight in self._cases if isinstance(output, str)]
        self.total += math.fsum(weight * masses[output][1] for output, weight in uncertain)
        self.best = max([self.best, *(weight * search.best_of(output) for output, weight in uncertain)])

    def above(self, threshold: float, budget: Budget) -> tuple[list[CutSet], bool]:
        """The minimal cut sets of each case that reach this frequency, and whether there may be others."""
        thresholds: dict[str, float] = {}
        for _, output, weight in self._cases:
            if isinstance(output, str):
                thresholds[output] = min(threshold / weight, thresholds.get(output, math.inf))
        found: dict[str | bool, list[WeightedSet]] = {True: [WeightedSet(1.0, 0)], False: []}
        found.update(self._search.above(thresholds, budget).items() if self._search else ())
        cut_sets, has_left_out = [], bool(self._search and self._search.has_left_out)
        for case, output, weight in self._cases:
            for chance, events in found[output]:
                if chance * weight < threshold:
                    has_left_out = True
                    break
                names = tuple(map(self._names.__getitem__, set_bits(events)))
                cut_sets.append(CutSet(float(chance * weight), case.initiator, names, case.element, self._path))
        return cut_sets, has_left_out


def _chance(model: FaultModel, name: str, time: float | None) -> float:
    """The probability that an event is failed. Raises `InputError` if that needs a time, and there is none."""
    event = model.events[name]
    if event.chance is not None and name not in model.maintained:
        return event.chance
    chance = event_chance(model.view(), name, time or 0.0)  # it refuses an event without figures
    if time is None:
        raise InputError.at(event.place, f'the probability of "{name}" needs a time; give one with -t')
    return chance


def _searches(
    model: FaultModel,
    circuit: Circuit,
    roots: Mapping[Case, Literal],
    weights: Mapping[Case, float],
    time: float | None,
) -> Iterator[_GroupSearch]:
    """A search for the cases of each initiator, or for parts of them where one diagram would be too large."""
    pending = grouped(circuit, roots)
    while pending:
        cases = pending.pop()
        try:
            yield _GroupSearch(model, circuit, {case: roots[case] for case in cases}, weights, time)
        except TooLarge:
            if len(cases) == 1:
                raise TooLarge(cases[0].element) from None
            pending += cases[: len(cases) // 2], cases[len(cases) // 2 :]


def _lowering_the_threshold(searches: Sequence[_GroupSearch], limit: int) -> tuple[list[CutSet], float]:
    """The `limit` leading cut sets, and the most that the frequency of any other can be."""
    threshold, step, count = max(search.best for search in searches), _FIRST_STEP, 0
    while True:
        threshold /= step
        budget = Budget(_MOST_SETS)
        try:
            found = [search.above(threshold, budget) for search in searches]
        except OutOfEffort:
            raise NoAnswer("too many cut sets have about the same frequency; ask for fewer with --limit") from None
        cut_sets = list(islice(_minimal_in_order(own for sets, _ in found for own in sets), limit + 1))
        if len(cut_sets) > limit:
            return cut_sets[:limit], cut_sets[limit].frequency
        if not threshold or not any(has_left_out for _, has_left_out in found):
            return cut_sets, 0.0
        # Where a step has found nothing new, the next is longer.
        step, count = step * _FIRST_STEP if len(cut_sets) == count else _FIRST_STEP, len(cut_sets)


def _minimal_in_order(cut_sets: Iterable[CutSet]) -> Iterator[CutSet]:
    """Yield the cut sets from the highest frequency down, without those that hold an earlier one."""

    def order(own: CutSet) -> tuple[object, ...]:
        # Rounding keeps cut sets that differ only by noise in the order of their names.
        return -float(f"{own.frequency:.12e}"), len(own.events), own.initiator, own.events, own.sequence, own.path

    # The sets so far, by their initiator and their least likely event.
    earlier: dict[tuple[str, ...], list[frozenset[str]]] = {}
    for cut_set in sorted(cut_sets, key=order):
        events = frozenset(cut_set.events)
        keys = [(cut_set.initiator,), *((cut_set.initiator, name) for name in events)]
        if not any(other <= events for key in keys for other in earlier.get(key, ())):
            earlier.setdefault((cut_set.initiator, *cut_set.events[:1]), []).append(events)
            yield cut_set


def _confirm(model: FaultModel, sequences: Sequence[str], cut_sets: Sequence[CutSet]) -> None:
    """Check on the model's own gates that each set leads to its sequence, and that none does with an event less."""
    # Each state has a lane: each cut set has one for itself, and then one without each of its events.
    planes, lanes, first_lanes = dict.fromkeys(model.events, 0), 0, []
    for cut_set in cut_sets:
        own = (2 << len(cut_set.events)) - 1
        planes[cut_set.initiator] |= own << lanes
        for place, name in enumerate(cut_set.events, 1):
            planes[name] |= (own ^ 1 << place) << lanes
        first_lanes.append(lanes)
        lanes += len(cut_set.events) + 1
    every_lane = (1 << lanes) - 1
    planes |= dict.fromkeys(model.with_onset(Onset.ALWAYS), every_lane)
    for name in postorder(sequences, model.inputs_of):
        if gate := model.gates.get(name):
            planes[name] = present_output(gate, [planes[child] for child in gate.inputs], every_lane)
    for cut_set, first in zip(cut_sets, first_lanes, strict=True):
        if planes[cut_set.sequence] >> first & (2 << len(cut_set.events)) - 1 != 1:
            raise InternalFault(f'{", ".join(cut_set.events)} is no minimal cut set of "{cut_set.sequence}"')
