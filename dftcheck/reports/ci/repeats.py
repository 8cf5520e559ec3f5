"""An edit that repeats in many files, as one of a shared event does in a plant: which files, and what it adds up to."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from dftcheck.ci.results import ModelResult, Outcome, Status
from dftcheck.diff.effects import ProbabilityChange
from dftcheck.model.tree import FaultModel
from dftcheck.reports.ci.review import placed_effect
from dftcheck.reports.edits import line_text, probability_line
from dftcheck.reports.text import Line, Span, counted, headings, table

_FEWEST_FILES = 3
_MOST_FILES_LISTED = 10
_MOST_END_STATES = 10
_URGENCY = (Outcome.FAILED, Outcome.UNKNOWN, Outcome.PASSED)


def with_same_edits(models: Iterable[ModelResult]) -> list[list[ModelResult]]:
    """The groups of models that have had the very same edits. Each begins with those that most need a review."""
    groups: dict[tuple[str, ...], list[ModelResult]] = {}
    for model in models:
        # Whatever else a model has to show would be lost in a group.
        has_more = model.old_path or model.problems or model.record.uncovered or model.record.idle
        if model.diff and model.diff.is_review and model.diff.edits and not has_more:
            groups.setdefault(tuple(sorted(edit.summary for edit in model.diff.edits)), []).append(model)
    return [sorted(group, key=_most_urgent_first) for group in groups.values() if len(group) >= _FEWEST_FILES]


def _most_urgent_first(model: ModelResult) -> tuple[int, bool, bool, float]:
    assert model.diff
    largest = max((edit.effect.magnitude for edit in model.diff.edits if edit.effect), default=0.0)
    is_accepted, is_harmless = model.status is Status.ACCEPTED, model.status is Status.EQUIVALENT
    return _URGENCY.index(model.outcome), not is_accepted, is_harmless, -round(largest, 9)


def _verdict(model: ModelResult) -> str:
    """What the edits mean for one file, in a word or two."""
    if not model.passed:
        return "undecided" if model.outcome is Outcome.UNKNOWN else "to be reviewed"
    return {Status.ACCEPTED: "accepted", Status.EQUIVALENT: "harmless"}.get(model.status, "small")


def summary_of(group: Sequence[ModelResult]) -> str:
    """A group in one sentence, such as "the same edit in each: to be reviewed in 2, small in 89"."""
    assert group[0].diff
    count, verdicts = len(group[0].diff.edits), list(map(_verdict, group))
    tally = ", ".join(f"{verdict} in {verdicts.count(verdict):,}" for verdict in dict.fromkeys(verdicts))
    return f"the same {'edit' if count == 1 else f'{count:,} edits'} in each: {tally}"


def file_lines(group: Sequence[ModelResult]) -> list[Line]:
    """The table of the files in which the edits matter most, each with the line and the effect of its worst edit."""
    rows: list[Sequence[Span]] = [headings("file", "line", "effect", "verdict")]
    for model in group[:_MOST_FILES_LISTED]:
        assert model.diff
        worst = model.diff.edits[0]
        has_drifted = not model.passed and model.drift and model.drift.is_exceeded
        verdict = "beyond max-drift" if has_drifted else _verdict(model)
        rows.append([model.path, line_text(worst), placed_effect(worst, model.mission_time), verdict])
    lines = table(rows, right_aligned=[1], indent=0)
    if others := group[_MOST_FILES_LISTED:]:
        lines.append([f"… and {counted(len(others), 'file')}; the JSON and JUnit reports list them"])
    return lines


def sum_lines(group: Sequence[ModelResult]) -> list[Line]:
    """The frequencies that the edits reach, added up over the files: of each end state, and of all sequences.

    What the edits do not reach is not measured, so the whole plant moves by a smaller fraction than this, or the same.
    """
    moved = [model for model in group if model.status is not Status.EQUIVALENT]
    if any(not model.probabilities for model in moved):
        return []
    parts: dict[str, list[ProbabilityChange]] = {}
    for model in moved:
        for end_state, change in _frequencies(model):
            parts.setdefault(end_state, []).append(change)
    sums = []
    for end_state, changes in parts.items():
        if len({(change.frequency_unit, change.time) for change in changes}) == 1:
            title = f"{end_state} in {counted(len(changes), 'file')}"
            title = title if end_state else f"the {counted(len(changes), 'sequence')} that this reaches"
            before, after = math.fsum(c.before for c in changes), math.fsum(c.after for c in changes)
            sums.append(replace(changes[0], top=title, before=before, after=after))
    return list(map(probability_line, sorted(sums, key=lambda change: -change.after)[:_MOST_END_STATES]))


def _frequencies(model: ModelResult) -> Iterator[tuple[str, ProbabilityChange]]:
    """Yield the frequency of each end state with its name, and that of each sequence with an empty name."""
    assert isinstance(model.new, FaultModel)
    # The first figure of a top is the one at the mission time.
    present = {change.top: change for change in reversed(model.probabilities) if not change.setting}
    for top, change in present.items():
        name = top or next(iter(model.new.tops))
        if change.frequency_unit and (name in model.new.end_states or name in model.new.sequences):
            yield (name if name in model.new.end_states else ""), change
