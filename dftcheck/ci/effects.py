"""What a change does to the cut sequences and the probability. These are extras: a verdict never waits long for one."""

from collections.abc import Generator, Sequence
from dataclasses import replace

from dftcheck.ci.results import ModelResult, Status
from dftcheck.diff.effects import SequenceChanges, probability_changes, sequence_changes
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer
from dftcheck.runtime.workers import EXTRA_OUT_OF_TIME, Draft

EXTRA_SECONDS = 5.0
_MOST_ROWS = 1000
_MOST_STATIC_ROWS = 10_000  # they are checked in bulk, not replayed one by one
_NO_PROBABILITY = "the unreliability was not computed"


def with_effects(result: ModelResult, times: Sequence[float]) -> Generator[Draft[ModelResult], None, ModelResult]:
    old, new = result.old, result.new
    if not (isinstance(old, Tree) and isinstance(new, Tree) and result.comparison and result.comparison.counterexample):
        return result
    if times and not result.probabilities:
        yield Draft(result, f"{_NO_PROBABILITY}, and the cut sequences were not compared", EXTRA_SECONDS)
        try:
            result = replace(result, probabilities=probability_changes(old, new, times))
        except (NoAnswer, InputError) as error:
            why = EXTRA_OUT_OF_TIME if seconds_left() <= 0 else error
            result = replace(result, notes=(*result.notes, f"{_NO_PROBABILITY}: {why}"))
    if result.status is Status.SAFER and result.passed:
        return result
    yield Draft(result, "the cut sequences were not compared", EXTRA_SECONDS)
    return replace(result, sequences=_within_reach(old, new))


def _within_reach(old: Tree, new: Tree) -> SequenceChanges:
    """Failing all else, the single points of failure: they tell the most, and are the quickest to find."""
    most_rows = _MOST_STATIC_ROWS if old.is_static and new.is_static else _MOST_ROWS
    try:
        with time_limit(seconds_left() / 2):
            changes = sequence_changes(old, new, max_length=None, limit=most_rows)
        if changes.compared_to_length != 0:
            return changes
    except NoAnswer as error:
        if isinstance(error, InternalFault):
            raise
    return sequence_changes(old, new, max_length=1, limit=None)
