"""What each edit alone does to the old version, so that the worst comes first. A fall counts as much as a rise."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from dftcheck.diff.effects import (
    ProbabilityChange,
    frequency_unit,
    magnitude,
    sequence_changes,
    value_of,
    with_frequencies_per,
)
from dftcheck.diff.results import Edit, EditKind
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.results import Measure
from dftcheck.structure.sharing import shared_diagrams

_LONGEST_COMPARED = (2, 4, 6, None)
_MOST_ROWS = 2000
# The ranks of edits, the worst first.
_HAS_EFFECT, _EFFECT_UNKNOWN, _NO_EFFECT_SEEN, _NO_EFFECT, _HARMLESS = range(5)


class _Value(NamedTuple):
    """The probability of a top, or its frequency per year."""

    value: float
    is_frequency: bool


def _joint_values(model: FaultModel, tops: Sequence[str], measure: Measure, time: float) -> dict[str, _Value]:
    """The exact values of these tops of a Boolean model, solved together. A top that has none is left out.

    So is a top above a maintained event. It would be solved alone, and hold up the values of the others.
    """
    from dftcheck.probability.analysis import measure_tops

    maintained = reachable(model.maintained, model.parents.__getitem__)
    if not (suited := [top for top in tops if model.tops[top] not in maintained]):
        return {}
    return {
        top: _Value(values[0], is_frequency=bool(frequency_unit(model, model.tops[top])))
        for top, values in measure_tops(with_frequencies_per("year", model), measure, [time], suited).items()
        if isinstance(values, list)
    }


class EffectMeter:
    """Compares edited models with the old version, by a measure at a time or else by their cut sequences."""

    def __init__(self, old: FaultModel, measure: Measure, time: float | None) -> None:
        self._old, self._measure, self._time = old, measure, time
        self._value = cache(self._value_of)
        self._values: dict[str, _Value] = {}  # of the old tops that were solved together

    def _value_of(self, tree: Tree, unit: str) -> float:
        return value_of(tree, self._measure, self._time or 0.0, unit)

    def _pairs(self, model: FaultModel, tops: Sequence[str]) -> Iterator[tuple[str, Tree, Tree]]:
        """The name, old tree and edited tree of each of these tops, the smallest first.

        No tops means the only one, without a name.
        """
        if not tops:
            yield "", self._old.view(), model.view()
        counterpart = self._old.paired_tops(model)
        for top in sorted(tops, key=lambda top: len(self._old.trees[top].elements)):
            yield top, self._old.trees[top], model.trees[counterpart[top]]

    def probabilities(self, model: FaultModel, tops: Sequence[str]) -> Iterator[ProbabilityChange]:
        """The measure before and after, for each of these tops, the smallest tree first.

        Without a time it yields nothing.
        """
        for top, old, new in self._pairs(model, tops) if self._time is not None else ():
            yield self._change(top, old, new)

    def _change(self, top: str, old: Tree, new: Tree) -> ProbabilityChange:
        unit = frequency_unit(old)
        before, after = self._value(old, unit), self._value(new, unit)
        return ProbabilityChange(self._time or 0.0, before, after, self._measure, top, frequency_unit=unit)

    def _rises(self, model: FaultModel, tops: Sequence[str]) -> Iterator[float]:
        """The relative change of each of these tops. The tops of a plant are solved together, as they share logic.

        A top that has a frequency in one version and a probability in the other is left out.
        """
        if self._time is not None and len(tops) > 1 and self._old.is_boolean and model.is_boolean:
            counterpart = self._old.paired_tops(model)
            unsolved = [top for top in tops if top not in self._values]
            with shared_diagrams():  # an edit of a figure leaves the logic as it is
                self._values |= _joint_values(self._old, unsolved, self._measure, self._time)
                after = _joint_values(model, [counterpart[top] for top in tops], self._measure, self._time)
            solved = [top for top in tops if top in self._values and counterpart[top] in after]
            for top in solved:
                ours, theirs = self._values[top], after[counterpart[top]]
                if ours.is_frequency == theirs.is_frequency:
                    yield ProbabilityChange(self._time, ours.value, theirs.value).rise
            if not (tops := [top for top in tops if top not in solved]):
                return
        for top, old, new in self._pairs(model, tops) if self._time is not None else ():
            if bool(frequency_unit(old)) == bool(frequency_unit(new)):
                yield self._change(top, old, new).rise

    def weighed(self, edit: Edit, model: FaultModel, tops: Sequence[str]) -> Iterator[Edit]:
        """Copies of the edit with ever better values of its effect. `model` is the old version with only that edit.

        Of several tops, the one that changes the most counts.
        """
        for rise in self._rises(model, tops):
            if edit.rise is None or magnitude(rise) > magnitude(edit.rise):
                yield (edit := replace(edit, rise=rise))
        if self._time is None and edit.kind not in (EditKind.RATE, EditKind.MAINTENANCE):
            _, old, new = next(self._pairs(model, tops))
            for length in _LONGEST_COMPARED:
                found = sequence_changes(old, new, max_length=length, limit=_MOST_ROWS)
                yield replace(edit, sequences=found)
                if found.gained or found.lost or found.compared_to_length != length:
                    return


def worst_first(edit: Edit) -> tuple[float, ...]:
    """The sort key of an edit.

    One whose effect is not known comes after those that have an effect, and before those that have none.
    """
    line = edit.line or edit.old_line or 0
    if edit.harmless:
        return _HARMLESS, line
    if edit.kind is EditKind.TOP and edit.after is None:  # a lost top has lost its whole figure
        return _HAS_EFFECT, -magnitude(-1.0), line
    if edit.kind is EditKind.TOP and edit.before is None:
        return _NO_EFFECT, line
    if edit.rise is not None:
        return (_HAS_EFFECT, -magnitude(edit.rise), line) if edit.rise else (_NO_EFFECT, line)
    if edit.sequences and (moved := [*edit.sequences.gained, *edit.sequences.lost]):
        return _HAS_EFFECT, min(map(len, moved)), -len(moved), line
    rank = _NO_EFFECT_SEEN if edit.kind is EditKind.REGROUPING or edit.sequences else _EFFECT_UNKNOWN
    return rank, edit.kind is EditKind.RATE, line
