"""What a change does to the minimal cut sequences and to the probability."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from dftcheck.cuts.results import CutSequences, Row
from dftcheck.model.distributions import Curve, Frequency
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.results import Measure

_Model = TypeVar("_Model", bound=FaultModel)

_MOST_SEQUENCES = 2000
_MOST_VALUES_REMEMBERED = 128


@dataclass(frozen=True)
class SequenceChanges:
    """Minimal cut sequences that only one version has, shortest first."""

    gained: tuple[tuple[str, ...], ...]
    lost: tuple[tuple[str, ...], ...]
    # None when all were compared; otherwise longer sequences than this were not.
    compared_to_length: int | None = None

    @property
    def new_single_points(self) -> tuple[str, ...]:
        """The events that fail the new version by themselves, and did not fail the old."""
        return tuple(sequence[0] for sequence in self.gained if len(sequence) == 1)


@dataclass(frozen=True)
class ProbabilityChange:
    """A measure of both versions at a mission time."""

    time: float
    before: float
    after: float
    measure: Measure = Measure.UNRELIABILITY
    # Of a model with several tops, the one that it is of.
    top: str = ""
    # The house events that are set otherwise than in the file, with their values.
    setting: tuple[tuple[str, bool], ...] = ()
    # If the two figures are frequencies, the unit of time that they are given per, such as "year".
    frequency_unit: str = ""

    @property
    def rise(self) -> float:
        """The change relative to the value before: 0.1 is ten percent more. From zero it is infinite."""
        if self.before == 0:
            return math.inf if self.after else 0.0
        return self.after / self.before - 1

    @property
    def magnitude(self) -> float:
        return magnitude(self.rise)


def magnitude(rise: float) -> float:
    """The size of a relative change, such that doubling and halving count the same."""
    return abs(math.log1p(rise)) if rise > -1 else math.inf


def usual_measure(*models: FaultModel) -> Measure:
    """The measure that shows best what an edit does to a model, or to its versions, for when the user names none."""
    if any(not isinstance(model.events[name].distribution, Curve) for model in models for name in model.maintained):
        return Measure.MEAN_UNAVAILABILITY
    return Measure.UNAVAILABILITY if any(model.recovers for model in models) else Measure.UNRELIABILITY


def frequency_unit(model: FaultModel, element: str | None = None) -> str:
    """The unit of time of the frequency of an element, by default of a tree's top. It is that of its first initiator.

    It is empty if the element reads none.
    """
    initiators = model.initiators_of(element or next(iter(model.tops.values())))
    return model.initiators[initiators[0]].unit if initiators else ""


class _RecentValues:
    """The values that this process has last computed, by the content of their trees. At first it keeps none."""

    def __init__(self) -> None:
        self.capacity = 0
        self._values: dict[object, float] = {}

    def value(self, tree: Tree, measure: Measure, time: float) -> float:
        """The exact measure of a tree at a time."""
        from dftcheck.probability.analysis import measure_at

        if not self.capacity:
            return measure_at(tree, measure, [time])[0]
        key = (tree.top, tree.elements, tree.inspections, measure, time)
        value = self._values.pop(key, None)
        self._values[key] = value = measure_at(tree, measure, [time])[0] if value is None else value
        if len(self._values) > self.capacity:
            del self._values[next(iter(self._values))]  # the one that was asked for longest ago
        return value


_RECENT_VALUES = _RecentValues()


def remember_values() -> None:
    """Let `value_of` remember its recent results from now on, in a worker that goes through versions of one model."""
    _RECENT_VALUES.capacity = _MOST_VALUES_REMEMBERED


def value_of(tree: Tree, measure: Measure, time: float, unit: str = "") -> float:
    """The exact figure of a top: its frequency per `unit` if it has initiators, and otherwise its measure at a time.

    An end state is the sum of its sequences. Raises `NoAnswer` where the figure is out of reach.
    """
    return _RECENT_VALUES.value(with_frequencies_per(unit or frequency_unit(tree), tree), measure, time)


def with_frequencies_per(unit: str, model: _Model) -> _Model:
    """The model with the frequency of every initiator converted to one unit of time. An empty unit changes nothing."""
    converted = {
        name: replace(model.events[name], distribution=Frequency(law.per(unit), unit))
        for name, law in model.initiators.items()
        if unit and law.unit != unit
    }
    return replace(model, events={**model.events, **converted}) if converted else model


def probability_changes(
    old: Tree, new: Tree, measure: Measure, times: Sequence[float]
) -> tuple[ProbabilityChange, ...]:
    """The exact value of a measure in both trees, at each time. Raises `NoAnswer` where it is out of reach."""
    unit = frequency_unit(old)
    return tuple(
        ProbabilityChange(
            time, value_of(old, measure, time, unit), value_of(new, measure, time, unit), measure, frequency_unit=unit
        )
        for time in times
    )


def sequence_changes(
    old: Tree, new: Tree, *, max_length: int | None, limit: int | None, renames: Mapping[str, str] | None = None
) -> SequenceChanges:
    """The minimal cut sequences that the new tree gains and loses.

    Sequences of one length are compared all together or not at all, since one that a shortened list leaves out would
    look lost. `renames` gives the new names of old events, so that a renamed event is no new point of failure.
    """
    from dftcheck.cuts.sequences import cut_sequences

    found = [cut_sequences(tree, max_length=max_length, limit=limit) for tree in (old, new)]
    before, after = _rows_by_events(found[0], renames or {}), _rows_by_events(found[1], {})
    compared_length = min(map(_complete_length, found))
    # Rows merge orders as the structure suggests, so rows that differ may still stand for the same sequences.
    differing = sorted((key for key in before.keys() | after.keys() if before.get(key) != after.get(key)), key=len)
    count = 0
    for events in differing:
        count += sum(row.sequence_count for rows in (before, after) for row in rows.get(events, ()))
        if count > _MOST_SEQUENCES and len(events) > 1:
            compared_length = min(compared_length, len(events) - 1)
            break
    old_sequences, new_sequences = (
        {
            sequence
            for events in differing
            if len(events) <= compared_length
            for row in rows.get(events, ())
            for sequence in row.expand()
        }
        for rows in (before, after)
    )
    return SequenceChanges(
        _ordered(new_sequences - old_sequences),
        _ordered(old_sequences - new_sequences),
        None if compared_length == math.inf else int(compared_length),
    )


def _rows_by_events(found: CutSequences, renames: Mapping[str, str]) -> dict[frozenset[str], set[Row]]:
    """The rows of cut sequences, with their events renamed, grouped by their set of events."""
    rows: dict[frozenset[str], set[Row]] = {}
    for row in found.rows:
        if not renames.keys().isdisjoint(row.events):
            timed, initial = ([renames.get(name, name) for name in names] for names in (row.timed, row.initial))
            row = row._replace(timed=tuple(timed), initial=tuple(sorted(initial)))
        rows.setdefault(frozenset(row.events), set()).add(row)
    return rows


def _complete_length(found: CutSequences) -> float:
    """The length up to which the rows hold every minimal cut sequence."""
    searched = math.inf if found.complete_up_to is None else found.complete_up_to
    return min(searched, len(found.rows[-1].events) - 1) if found.shortened else searched


def _ordered(sequences: Iterable[tuple[str, ...]]) -> tuple[tuple[str, ...], ...]:
    """The sequences with the shortest first, and those of the same events next to each other."""
    return tuple(sorted(sequences, key=lambda sequence: (len(sequence), sorted(sequence), sequence)))
