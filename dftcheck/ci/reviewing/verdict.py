"""From the review of a model's edits to its status, and to the warning that a version 1 policy gets in its place."""

from collections.abc import Iterator
from dataclasses import replace

from dftcheck.ci.policy import DEFAULTS, USUAL_MAX_FACTOR, USUAL_MAX_FALL, Settings
from dftcheck.ci.results import ModelResult, Status
from dftcheck.ci.reviewing.review import EditReview
from dftcheck.diff.results import Diff, EditKind
from dftcheck.probability.results import Measure
from dftcheck.proof.results import Comparison, Verdict
from dftcheck.runtime.errors import Diagnostic, Place, Source

_MOST_WARNINGS = 5


def with_review(result: ModelResult, review: EditReview) -> ModelResult:
    """The result of a changed model, with the status, the edits and the figures that its review gives it."""
    status = _status(review)
    verdicts = {Status.EQUIVALENT: Verdict.EQUIVALENT, Status.UNKNOWN: Verdict.UNKNOWN}
    comparison = Comparison(verdicts.get(status, Verdict.DIFFERENT), matches=review.matches)
    return replace(
        result,
        status=status,
        passed=review.passed,
        message=_message(review),
        comparison=comparison if status is Status.EQUIVALENT else None,
        diff=Diff(comparison, review.edits, notes=review.notes, is_review=True),
        probabilities=review.figures,
        matches=review.matches,
        safety=review.safety,
        warnings=(*result.warnings, *review.warnings),
    )


def _status(review: EditReview) -> Status:
    if review.is_harmless:
        return Status.EQUIVALENT
    if not review.is_decided:
        return Status.UNKNOWN
    changes_only_logic = all(e.harmless or not (e.is_figure or e.kind is EditKind.TOP) for e in review.edits)
    return Status.SAFER if review.safety and review.safety.by and changes_only_logic else Status.DIFFERENT


def _message(review: EditReview) -> str:
    """Why the model passes or fails, as in "2 edits need a review, 1 is fine"."""
    if review.is_harmless:
        new_tops = sum(edit.kind is EditKind.TOP and edit.before is None for edit in review.edits)
        extra = f", and has {new_tops:,} new {'tops' if new_tops > 1 else 'top'}" if new_tops else ""
        return f"it behaves as before{extra}"
    if review.passed and review.safety:
        return f"it is safer by {review.safety.by}, within what the policy allows"
    if review.passed:
        return "every edit is small or harmless"
    objected = sum(bool(edit.objection) for edit in review.edits)
    fine = len(review.edits) - objected
    text = "1 edit needs a review" if objected == 1 else f"{objected:,} edits need a review"
    return f"{text}, {fine:,} {'is' if fine == 1 else 'are'} fine" if fine else text


def moved_up(settings: Settings) -> Settings:
    """The settings of a version 1 policy, as they would be after moving up to version 2 in the way of the manual."""
    return replace(
        DEFAULTS[2],
        mission_time=settings.mission_time,
        measure=None if settings.measure is Measure.UNRELIABILITY else settings.measure,
        max_rise=settings.max_rise,
        max_fall=USUAL_MAX_FALL if settings.max_fall is None else settings.max_fall,
        max_factor=USUAL_MAX_FACTOR,
    )


def version_2_warnings(result: ModelResult, review: EditReview) -> Iterator[Diagnostic]:
    """A warning for each edit that has passed under version 1 of the policy, and would not under version 2."""
    objected = [edit for edit in review.edits if edit.objection]
    hint = 'to stop such a change, see "Moving up from version 1" in docs/policy.md'
    for edit in objected[:_MOST_WARNINGS]:
        place = Place(Source(edit.file or result.path))
        if result.new and edit.line and not edit.file:
            place = Place(result.new.source, result.new.source.line_starts[edit.line - 1])
        message = f"version 2 of the policy would ask for a review of this edit: {edit.summary} ({edit.objection})"
        yield Diagnostic(message, place, hint if edit is objected[0] else "", "version-2")
    if others := objected[_MOST_WARNINGS:]:
        message = f"version 2 of the policy would ask for a review of {len(others):,} more of its edits"
        yield Diagnostic(message, Place(Source(result.path)), rule="version-2")
