"""What a change does to the cut sequences and the probability. These are extras: a verdict never waits long for one."""

import math
from collections.abc import Generator, Iterable, Sequence
from dataclasses import replace

from dftcheck.cuts.results import CutSequences, Row
from dftcheck.errors import InputError, InternalFault, NoAnswer
from dftcheck.gate.results import ModelResult, ProbabilityChange, SequenceChanges, Status
from dftcheck.gate.workers import EXTRA_OUT_OF_TIME, Draft
from dftcheck.limits import seconds_left, time_limit
from dftcheck.model.tree import Tree

EXTRA_SECONDS = 5.0
_MOST_ROWS = 1000
_MOST_STATIC_ROWS = 10_000  # they are checked in bulk, not replayed one by one
_MOST_SEQUENCES = 2000
_NO_PROBABILITY = "the unreliability was not computed"


def with_effects(result: ModelResult, times: Sequence[float]) -> Generator[Draft[ModelResult], None, ModelResult]:
    old, new = result.old, result.new
    if not (isinstance(old, Tree) and isinstance(new, Tree) and result.comparison and result.comparison.counterexample):
        return result
    if times and not result.probabilities:
        yield Draft(result, f"{_NO_PROBABILITY}, and the cut sequences were not compared", EXTRA_SECONDS)
        try:
            result = replace(result, probabilities=probability_changes(result, times))
        except (NoAnswer, InputError) as error:
            why = EXTRA_OUT_OF_TIME if seconds_left() <= 0 else error
            result = replace(result, notes=(*result.notes, f"{_NO_PROBABILITY}: {why}"))
    if result.status is Status.SAFER and result.passed:
        return result
    yield Draft(result, "the cut sequences were not compared", EXTRA_SECONDS)
    return replace(result, sequences=_within_reach(old, new))


def _within_reach(old: Tree, new: Tree) -> SequenceChanges:
    """Failing all else, the single points of failure: they tell the most, and are the quickest to find."""
    try:
        with time_limit(seconds_left() / 2):
            changes = sequence_changes(old, new, max_length=None, limit=min(map(_most_rows, (old, new))))
        if changes.compared_to_length != 0:
            return changes
    except NoAnswer as error:
        if isinstance(error, InternalFault):
            raise
    return sequence_changes(old, new, max_length=1, limit=None)


def _most_rows(tree: Tree) -> int:
    is_static = not (tree.dependencies or tree.restrictions) and all(g.kind.is_static for g in tree.gates.values())
    return _MOST_STATIC_ROWS if is_static else _MOST_ROWS


def probability_changes(result: ModelResult, times: Sequence[float]) -> tuple[ProbabilityChange, ...]:
    from dftcheck.probability.analysis import analyze

    assert isinstance(result.old, Tree) and isinstance(result.new, Tree)
    points = zip(analyze(result.old, times).unreliability, analyze(result.new, times).unreliability, strict=True)
    return tuple(ProbabilityChange(before.time, before.value, after.value) for before, after in points)


def sequence_changes(old: Tree, new: Tree, *, max_length: int | None, limit: int | None) -> SequenceChanges:
    """A length is compared whole or not at all, since what a list leaves out would look lost."""
    from dftcheck.cuts.sequences import cut_sequences

    found = [cut_sequences(tree, max_length=max_length, limit=limit) for tree in (old, new)]
    before, after = map(_rows_by_events, found)
    reach = min(map(_reach, found))
    # Rows merge orders as the structure suggests, so rows that differ may still stand for the same sequences.
    suspects = sorted((key for key in before.keys() | after.keys() if before.get(key) != after.get(key)), key=len)
    count = 0
    for events in suspects:
        count += sum(row.sequence_count for rows in (before, after) for row in rows.get(events, ()))
        if count > _MOST_SEQUENCES and len(events) > 1:
            reach = min(reach, len(events) - 1)
            break
    had, has = (
        {
            sequence
            for events in suspects
            if len(events) <= reach
            for row in rows.get(events, ())
            for sequence in row.expand()
        }
        for rows in (before, after)
    )
    return SequenceChanges(_ordered(has - had), _ordered(had - has), None if reach == math.inf else int(reach))


def _rows_by_events(found: CutSequences) -> dict[frozenset[str], set[Row]]:
    rows: dict[frozenset[str], set[Row]] = {}
    for row in found.rows:
        rows.setdefault(frozenset(row.events), set()).add(row)
    return rows


def _reach(found: CutSequences) -> float:
    """The length up to which the rows hold every sequence."""
    searched = math.inf if found.complete_up_to is None else found.complete_up_to
    return min(searched, len(found.rows[-1].events) - 1) if found.shortened else searched


def _ordered(sequences: Iterable[tuple[str, ...]]) -> tuple[tuple[str, ...], ...]:
    return tuple(sorted(sequences, key=lambda sequence: (len(sequence), sorted(sequence), sequence)))
