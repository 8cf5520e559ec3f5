"""What the review page of the CI gate shows."""

from collections.abc import Sequence
from dataclasses import replace

from dftcheck.ci.results import Check, GateResult, ModelResult, Outcome, Status
from dftcheck.diff.results import renames_of
from dftcheck.diff.review.extras import Sequences
from dftcheck.diff.review.gathering import Review, review_of, with_extras
from dftcheck.model.algebra import Model
from dftcheck.proof.comparing import witnessed

_MOST_WITH_EXTRAS = 10


def review_gate(result: GateResult) -> list[Review]:
    """A review for each changed model and then for each check, in their order.

    Only the most urgent get curves and cut sequences.
    """
    subjects: list[ModelResult | Check] = [*result.models, *result.checks]
    reviews = [_review_change(s) if isinstance(s, ModelResult) else _review_check(s) for s in subjects]

    def urgency(index: int) -> tuple[bool, bool]:
        """A sort key that puts what does not pass first, and equivalent changes last."""
        subject = subjects[index]
        is_harmless = isinstance(subject, ModelResult) and subject.status is Status.EQUIVALENT
        return subject.outcome is Outcome.PASSED, is_harmless

    order = sorted((index for index, review in enumerate(reviews) if review.trees), key=urgency)[:_MOST_WITH_EXTRAS]
    for index, review in zip(order, with_extras([reviews[index] for index in order]), strict=True):
        reviews[index] = review
    return reviews


def _review_check(check: Check) -> Review:
    """The review of a pair that differs. Any other check has nothing to draw."""
    return review_of(() if check.comparison is None else witnessed(check.comparison, *check.models), check.comparison)


def _review_change(change: ModelResult) -> Review:
    """The review of a changed model: both versions if they were compared, or else each that has a single top."""
    present = [model for model in (change.old, change.new) if model and change.status is not Status.INVALID]
    if change.comparison is not None:
        models: Sequence[Model] = witnessed(change.comparison, *present)
    else:
        models = [model.view() for model in present if not model.has_several_tops]
    times = list(dict.fromkeys(probability.time for probability in change.probabilities))
    review = review_of(models, change.comparison, times, renames_of(change.diff, models), change.diff)
    return replace(review, sequences=Sequences(changes=change.sequences))
