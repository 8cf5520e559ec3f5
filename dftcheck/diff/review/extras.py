"""The curves and cut sequences of a page. They run in workers, so that none can delay or spoil the verdict for long."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

from dftcheck.cuts.results import CutSequences
from dftcheck.diff.effects import SequenceChanges, sequence_changes
from dftcheck.model.tree import Tree
from dftcheck.probability.results import Analysis
from dftcheck.runtime.errors import InputError
from dftcheck.runtime.workers import EXTRA_OUT_OF_TIME, Draft, Unfinished

_CURVE_POINTS = 61
_MOST_ROWS_SHOWN = 25
_MOST_ROWS_COMPARED = 1000


@dataclass(frozen=True)
class Curves:
    """The probability curve of each tree of a page, as far as the work got. All curves end at the same time."""

    analyses: tuple[Analysis, ...] = ()
    note: str = ""


@dataclass(frozen=True)
class Sequences:
    """The minimal cut sequences of each tree of a page, or of none, and how they differ."""

    lists: tuple[CutSequences, ...] = ()
    changes: SequenceChanges | None = None
    note: str = ""


@dataclass(frozen=True)
class CurvesJob:
    """A job for a worker: to compute the curves of these trees."""

    trees: Sequence[Tree]
    times: Sequence[float]

    def work(self) -> Generator[Draft[Curves], None, Curves]:
        """Compute one curve after the other. Without `times`, the first tree chooses where all the curves end."""
        from dftcheck.probability.analysis import analyze

        curves, times = Curves(), self.times
        recovers = any(tree.recovers for tree in self.trees)
        measure = "unavailability" if recovers else "unreliability"
        for tree in self.trees:
            yield Draft(curves, f"The {measure} of {tree.source.path} is not shown")
            try:
                analysis = analyze(
                    tree, times, unreliability=not recovers, unavailability=recovers, curve=_CURVE_POINTS
                )
            except InputError as error:
                return replace(curves, note=f"The {measure} is not shown: {error}")
            curves, times = Curves((*curves.analyses, analysis)), times or [analysis.curve[-1].time]
        return curves

    def cut_short(self, end: Unfinished[Curves]) -> Curves:
        draft = end.draft or Draft(Curves(), "The unreliability is not shown")
        return replace(draft.result, note=_note(draft.lack, end.why))


@dataclass(frozen=True)
class SequencesJob:
    """A job for a worker: to list the cut sequences of these trees and, with `compare`, those gained and lost."""

    trees: Sequence[Tree]
    compare: bool

    def work(self) -> Generator[Draft[Sequences], None, Sequences]:
        """List ever longer sequences, so that the short ones are there if time runs out."""
        from dftcheck.cuts.sequences import cut_sequences

        found = Sequences()
        # Short sequences are the most telling and the quickest to find, so they go first.
        for length in (1, 2, None):
            lists = tuple(cut_sequences(tree, max_length=length, limit=_MOST_ROWS_SHOWN) for tree in self.trees)
            found = replace(found, lists=lists)
            yield Draft(found, "Not all cut sequences are shown")
            if self.compare:
                changes = sequence_changes(*self.trees, max_length=length, limit=_MOST_ROWS_COMPARED)
                found = replace(found, changes=changes) if changes.compared_to_length != 0 else found
                yield Draft(found, "Not all cut sequences are shown")
        return found

    def cut_short(self, end: Unfinished[Sequences]) -> Sequences:
        draft = end.draft or Draft(Sequences(), "The cut sequences are not shown")
        return replace(draft.result, note=_note(draft.lack, end.why))


def _note(lack: str, why: str) -> str:
    # No option lifts the limit of an extra, so the advice that comes with a time limit would mislead.
    return f"{lack}: {EXTRA_OUT_OF_TIME if 'time limit' in why else why}"
