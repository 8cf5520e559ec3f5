"""A whole plant, in one file or in many: its frequency by sequence, by event tree, by end state and in all.

Each model is analysed by itself, into a `ModelAnalysis` that is small enough to pass between processes.
`added_together` then matches event trees, end states and events by name.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from dftcheck.model.distributions import Distribution, Frequency, Onset, onset_of
from dftcheck.model.elements import Event, Gate
from dftcheck.model.tree import FaultModel
from dftcheck.probability.analysis import TopAnalyser
from dftcheck.probability.effects import Effects, added_up
from dftcheck.probability.plants.shared_tops import Case
from dftcheck.probability.plants.sums import summed_parts, weighted_sum
from dftcheck.probability.request import Request
from dftcheck.probability.results import NO_FUSSELL_VESELY, Analysis, Importance, Point, Unanswered, for_ranking
from dftcheck.probability.settings import Progress
from dftcheck.runtime.errors import InternalFault, NoAnswer
from dftcheck.runtime.views import Reported
from dftcheck.runtime.words import listed
from dftcheck.structure.sharing import shared_diagrams

_MOST_NAMES_IN_A_NOTE = 3
# Among the names of end states, this stands for the sum of all sequences.
_IN_ALL = ""


class SequenceFacts(NamedTuple):
    """Where a sequence that has a frequency stands in its plant."""

    event_tree: str
    end_states: tuple[str, ...]
    # The functional events that fail on the way to it. It is None unless the sum in all includes the sequence.
    failures: tuple[str, ...] | None
    # A sequence that the sum leaves out is a success path, or else goes on in another event tree.
    is_success_path: bool = False
    # Whether only some of its paths go on in another event tree. The sums then lack the others.
    is_partial_transfer: bool = False


@dataclass(frozen=True)
class ModelAnalysis:
    """The results for the tops of one file, with what is needed to add them to those of others."""

    path: str
    tops: Sequence[Analysis | Unanswered] = ()
    sequences: Mapping[str, SequenceFacts] = field(default_factory=dict)
    # The end states that have a frequency.
    end_states: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    # With importance: for each end state and for all sequences, the unit of the frequency, and the effects on it at
    # each time. A sum is missing here if those could not be had, and `notes` then says why.
    effects: Mapping[str, tuple[str, Mapping[float, Effects]]] = field(default_factory=dict)
    figures: Mapping[str, Distribution] = field(default_factory=dict)
    notes: Sequence[str] = ()
    # Why the file has no results at all, or else empty.
    error: str = ""
    # The sequences that have a failure but no initiator, so that no sum of frequencies can include them.
    without_frequency: Sequence[str] = ()


class Part(NamedTuple):
    """One top of one file, as a part of a sum."""

    model: ModelAnalysis
    result: Analysis | Unanswered


@dataclass(frozen=True)
class Total:
    """A sum of frequencies: of one sequence, an event tree, an end state, or the whole plant."""

    name: str
    # One point for each time. Unless `is_complete`, parts are missing, and the sum is at least this.
    frequency: tuple[Point, ...]
    is_complete: bool
    sequence_count: int
    importance: tuple[Importance, ...] = ()
    # Whether it is an end state with a success path. It is then no part of the sum in all, and has no share of it.
    has_success_path: bool = False


class DifferentFigures(NamedTuple):
    """An event that has not the same figures in all files, with the files that give it each."""

    event: str
    paths: Mapping[Distribution, Sequence[str]]


@dataclass(frozen=True)
class Plant(Reported):
    """The results for some models, and the sums of their frequencies. `in_all` is None if no sequence has one."""

    models: Sequence[ModelAnalysis]
    in_all: Total | None
    # Each of these lists begins with its largest.
    event_trees: Sequence[Total]
    end_states: Sequence[Total]
    sequences: Sequence[tuple[ModelAnalysis, Total]]
    # The unit of time of all these frequencies, and whether they hold at any time.
    per: str
    timeless: bool
    different_figures: Sequence[DifferentFigures]
    notes: Sequence[str]

    def share(self, total: Total, time_index: int = 0) -> float | None:
        """A sum's share of the whole plant. It is None unless both are known exactly, and the whole is not 0."""
        if not (self.in_all and self.in_all.is_complete and total.is_complete) or total.has_success_path:
            return None
        part, whole = total.frequency[time_index], self.in_all.frequency[time_index]
        return part.value / whole.value if whole.low is None and part.low is None and whole.value else None


def labels_of(model: FaultModel) -> dict[str, str]:
    """The label of each event and gate that has one."""
    return {e.name: e.label for e in model.elements if isinstance(e, Event | Gate) and e.label}


def analyze_model(
    model: FaultModel, request: Request, progress: Progress | None = None, *, ranks_only_sums: bool = False
) -> ModelAnalysis:
    """Carry out a request on each top of a model, and prepare the sums of its frequencies.

    With `ranks_only_sums`, a model that has such sums gets the importance only of those, and not of each top.
    """
    analyser = TopAnalyser(model, request, progress)
    with shared_diagrams():
        sums = analyser.sums
        with_frequency = [top for top, element in model.tops.items() if sums.reads_initiator(element)]
        end_states = [top for top in with_frequency if top in model.end_states]
        sequences = _facts(model, [top for top in with_frequency if top in model.sequences], end_states)
        analysis = partial(analyser.analysis, with_importance=not (ranks_only_sums and sequences))
        tops = analyser.for_each_top(analysis)
        labels = labels_of(model)
        labels = {
            name: labels[name] for name in [*tops, *(model.events if request.importance else ())] if name in labels
        }
        notes = [why_sums_lack_paths(model)] if any(facts.is_partial_transfer for facts in sequences.values()) else []
        found = ModelAnalysis(model.source.path, list(tops.values()), sequences, end_states, labels, notes=notes)
        found = replace(found, without_frequency=[top for top in model.counted_sequences if _is_unsummed(top, model)])
        return _with_effects(found, model, analyser) if request.importance else found


def _is_unsummed(sequence: str, model: FaultModel) -> bool:
    """Whether some path leads to a sequence, but no initiator gives it a frequency."""
    return bool(model.sequences[sequence].paths) and not model.initiators_of(sequence)


def why_sums_lack_paths(model: FaultModel) -> str:
    """The cause and the remedy, in words, for a model that has `partial_transfers`."""
    return (
        f"only some paths to {listed(model.partial_transfers, _MOST_NAMES_IN_A_NOTE)} go on in another event tree, and"
        " the sum in all lacks those that end there; give them a sequence of their own"
    )


def _facts(model: FaultModel, sequences: Iterable[str], end_states: Iterable[str]) -> dict[str, SequenceFacts]:
    """The event tree, the end states and the failures of each of these sequences."""
    members = {name: set(summed_parts(model, name)) for name in end_states}
    facts, counted = {}, set(model.counted_sequences)
    for name in sequences:
        origin = model.sequences[name]
        failures = dict.fromkeys(b.functional_event for path in origin.paths for b in path if b.is_failure)
        own_end_states = tuple(end_state for end_state, parts in members.items() if name in parts)
        shown = tuple(failures) if name in counted else None
        is_partial = name in model.partial_transfers
        facts[name] = SequenceFacts(origin.event_tree, own_end_states, shown, origin.is_success_path, is_partial)
    return facts


def _with_effects(found: ModelAnalysis, model: FaultModel, analyser: TopAnalyser) -> ModelAnalysis:
    """Add to a model's results the effects of its events on each end state, and on all its sequences together."""
    sums, answered = analyser.sums, {top.top for top in found.tops if isinstance(top, Analysis)}
    members = {name: [name] for name in found.end_states}
    members[_IN_ALL] = [name for name, facts in found.sequences.items() if facts.failures is not None]
    effects, notes = {}, list(found.notes)
    for name, tops in members.items():
        if not tops or not answered.issuperset(tops):
            continue
        unit = sums.unit_of(tops[0])
        summands: dict[Case, float] = {
            case: model.initiators[case.initiator].per(unit) for top in tops for case in sums.summands(top)
        }
        try:
            effects[name] = unit, analyser.effects(summands)
        except InternalFault:
            raise
        except NoAnswer as problem:
            notes.append(f"the importance is left out: in {found.path}, {problem}")
    figures = {name: event.distribution for name, event in model.events.items()}
    return replace(found, effects=effects, figures=figures, notes=notes)


def added_together(models: Sequence[ModelAnalysis]) -> Plant:
    """Add up the frequencies of some models, which must have been analysed for the same times."""
    sequences: list[Part] = []
    event_trees: dict[str, list[Part]] = {}
    end_states: dict[str, list[Part]] = {}
    for model in models:
        for result in model.tops:
            facts = model.sequences.get(result.top)
            if facts and facts.failures is not None:
                sequences.append(Part(model, result))
                event_trees.setdefault(facts.event_tree, []).append(sequences[-1])
            elif result.top in model.end_states:
                end_states.setdefault(result.top, []).append(Part(model, result))
    parts = [*sequences, *(part for own in end_states.values() for part in own)]
    answered = [part.result for part in parts if isinstance(part.result, Analysis)]
    unit = answered[0].per if answered else ""
    # A file that could not be read may hold sequences of any event tree or end state.
    has_all_files = not any(model.error for model in models)

    def total(name: str, own: Sequence[Part], count: int, *, is_whole: bool = has_all_files) -> Total:
        results = [part.result for part in own if isinstance(part.result, Analysis)]
        weights = [_conversion(result.per, unit) for result in results]
        points = tuple(
            weighted_sum(row, weights) for row in zip(*(result.frequency for result in results), strict=True)
        )
        return Total(name, points, is_whole and len(results) == len(own), count)

    def with_importance(found: Total, key: str, own: Sequence[Part]) -> Total:
        contributing = list({part.model.path: part.model for part in own}.values())
        if not found.is_complete or not all(key in model.effects for model in contributing):
            return found
        by_model = [model.effects[key] for model in contributing]
        rows: list[Importance] = []
        for time in by_model[0][1]:
            rows += added_up([at[time].scaled(_conversion(per, unit)) for per, at in by_model]).importances(time)
        return replace(found, importance=tuple(rows))

    sizes = Counter(name for model in models for facts in model.sequences.values() for name in facts.end_states)
    by_end_state = [with_importance(total(name, own, sizes[name]), name, own) for name, own in end_states.items()]
    success_paths = [facts for model in models for facts in model.sequences.values() if facts.is_success_path]
    with_success_path = {name for facts in success_paths for name in facts.end_states}
    by_end_state = [replace(found, has_success_path=found.name in with_success_path) for found in by_end_state]
    by_sequence = [(part.model, total(part.result.top, [part], 1, is_whole=True)) for part in sequences]
    lack_paths = {own.event_tree for model in models for own in model.sequences.values() if own.is_partial_transfer}
    by_event_tree = [
        total(name, own, len(own), is_whole=has_all_files and name not in lack_paths)
        for name, own in event_trees.items()
    ]
    of_all = total("in all", sequences, len(sequences), is_whole=has_all_files and not lack_paths)
    in_all = with_importance(of_all, _IN_ALL, sequences) if sequences else None
    notes = [note for model in models for note in model.notes] + _notes_on_sums(models, sequences)
    if any(found and found.importance for found in (in_all, *by_end_state)):
        notes.append(NO_FUSSELL_VESELY)
    return Plant(
        models,
        in_all,
        event_trees=sorted(by_event_tree, key=_largest_first),
        end_states=sorted(by_end_state, key=_largest_first),
        sequences=sorted(by_sequence, key=lambda entry: _largest_first(entry[1])),
        per=unit,
        timeless=all(result.timeless for result in answered),
        different_figures=different_figures({model.path: model.figures for model in models}),
        notes=list(dict.fromkeys(notes)),
    )


def _conversion(unit: str, into: str) -> float:
    """The factor that turns a frequency in one unit of time into one in another."""
    return Frequency(1.0, unit).per(into)


def _largest_first(total: Total) -> tuple[float, str]:
    """A sort key, by the value at the last time. Rounding keeps equal sums in the order of their names."""
    return -for_ranking(total.frequency[-1].value) if total.frequency else 1.0, total.name


def _notes_on_sums(models: Sequence[ModelAnalysis], sequences: Sequence[Part]) -> list[str]:
    """What a reader must know about which sequences the sums include."""
    notes = []
    left_out = [entry for model in models for entry in model.sequences.items() if entry[1].failures is None]
    if paths := [name for name, facts in left_out if facts.is_success_path]:
        notes.append(f"no sum by event tree or in all includes a success path: {listed(paths, _MOST_NAMES_IN_A_NOTE)}")
    if transfers := [name for name, facts in left_out if not (facts.is_success_path or facts.is_partial_transfer)]:
        names = listed(transfers, _MOST_NAMES_IN_A_NOTE)
        notes.append(f"a sequence that goes on in another event tree is counted by the sequences there: {names}")
    if unsummed := [name for model in models if model.sequences for name in model.without_frequency]:
        names = listed(unsummed, _MOST_NAMES_IN_A_NOTE)
        notes.append(f"no sum includes a sequence whose initiating event has no frequency: {names}")
    counts = Counter((part.model.sequences[part.result.top].event_tree, part.result.top) for part in sequences)
    if repeated := [name for (_, name), count in counts.items() if count > 1]:
        names = listed(repeated, _MOST_NAMES_IN_A_NOTE)
        notes.append(f"several files have a sequence of the same name, and the sums count each of them: {names}")
    if sequences and (others := [model.path for model in models if not model.sequences and not model.error]):
        notes.append(
            f"no sum includes a file without sequences that have a frequency: {listed(others, _MOST_NAMES_IN_A_NOTE)}"
        )
    return notes


def different_figures(figures: Mapping[str, Mapping[str, Distribution]]) -> list[DifferentFigures]:
    """The events whose figures differ between files, given those of each event by file.

    An event that is 0 or 1 wherever it occurs is a flag, which files are meant to set differently. It is not listed.
    """
    paths: dict[str, dict[Distribution, list[str]]] = {}
    for path, own in figures.items():
        for name, distribution in own.items():
            paths.setdefault(name, {}).setdefault(distribution, []).append(path)
    return [
        DifferentFigures(name, by_figures)
        for name, by_figures in sorted(paths.items())
        if len(by_figures) > 1 and any(onset_of(law) not in (Onset.NEVER, Onset.ALWAYS) for law in by_figures)
    ]
