"""What each edit alone does to the old version, so that the worst comes first. A fall counts as much as a rise."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from dftcheck.diff.effects import ProbabilityChange, sequence_changes
from dftcheck.diff.results import Edit, EditKind
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.results import Measure

_LONGEST_COMPARED = (2, 4, 6, None)
_MOST_ROWS = 2000


class Scale:
    """Weighs models against the old version, by a measure at a time or else by cut sequences."""

    def __init__(self, old: FaultModel, measure: Measure, time: float | None) -> None:
        self._old, self._measure, self._time = old, measure, time
        self._value = cache(self._value_of)

    def _value_of(self, tree: Tree) -> float:
        from dftcheck.probability.analysis import measure_at

        return measure_at(tree, self._measure, [self._time or 0.0])[0]

    def _pairs(self, model: FaultModel, tops: Sequence[str]) -> Iterator[tuple[str, Tree, Tree]]:
        """The name, old tree and new tree of each of these tops, the smallest first. None means the only top."""
        if not tops:
            yield "", self._old.view(), model.view()
        counterpart = self._old.paired_tops(model)
        for top in sorted(tops, key=lambda top: len(self._old.trees[top].elements)):
            yield top, self._old.trees[top], model.trees[counterpart[top]]

    def probabilities(self, model: FaultModel, tops: Sequence[str]) -> Iterator[ProbabilityChange]:
        """For each of these tops, the smallest first."""
        for top, old, new in self._pairs(model, tops) if self._time is not None else ():
            yield ProbabilityChange(self._time or 0.0, self._value(old), self._value(new), self._measure, top)

    def weighed(self, edit: Edit, model: FaultModel, tops: Sequence[str]) -> Iterator[Edit]:
        """Ever better answers: of several tops, the one that changes the most counts."""
        for change in self.probabilities(model, tops):
            if edit.rise is None or _size(change.rise) > _size(edit.rise):
                yield (edit := replace(edit, rise=change.rise))
        if self._time is None and edit.kind not in (EditKind.RATE, EditKind.MAINTENANCE):
            _, old, new = next(self._pairs(model, tops))
            for length in _LONGEST_COMPARED:
                found = sequence_changes(old, new, max_length=length, limit=_MOST_ROWS)
                yield replace(edit, sequences=found)
                if found.gained or found.lost or found.compared_to_length != length:
                    return


def _size(rise: float) -> float:
    return abs(math.log1p(rise)) if rise > -1 else math.inf


def worst_first(edit: Edit) -> tuple[float, ...]:
    """Those whose effect is not known stand between those that have one, and those that have none."""
    line = edit.line or edit.old_line or 0
    if edit.harmless:
        return 4, line
    if edit.rise is not None:
        return (0, -_size(edit.rise), line) if edit.rise else (3, line)
    if edit.sequences and (moved := [*edit.sequences.gained, *edit.sequences.lost]):
        return 0, min(map(len, moved)), -len(moved), line
    return 2 if edit.kind is EditKind.REGROUPING or edit.sequences else 1, edit.kind is EditKind.RATE, line
