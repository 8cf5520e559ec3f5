"""A change in brief, as the log shows it and an acceptance stores it: its verdict, its edits and its figures."""

import math
from dataclasses import dataclass, replace

from dftcheck.ci.acceptances.file import Acceptance, RecordedEdit, RecordedFigure
from dftcheck.ci.effects import EXTRA_SECONDS, Steps
from dftcheck.ci.judging import Judgement
from dftcheck.ci.policy import Settings
from dftcheck.ci.repository.changes import Change
from dftcheck.ci.results import ModelResult, Status
from dftcheck.ci.reviewing.measuring import Meter
from dftcheck.ci.reviewing.scope import Scope
from dftcheck.diff.effects import ProbabilityChange, frequency_unit, usual_measure, value_of
from dftcheck.model.distributions import Onset
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.workers import Draft, Unfinished

# A model with more tops than this has figures only for the tops that a change may have moved.
_MOST_UNMOVED_TOPS = 10


@dataclass(frozen=True)
class Summarising:
    """A job for a worker: to judge a change as the gate does, and to give figures for it even if no top has moved.

    It leaves out counterexamples, cut sequences and warnings. Its results hold no models, as a log has hundreds.
    """

    change: Change
    acceptances: tuple[Acceptance, ...]

    def work(self) -> Steps:
        result = yield from self._judged()
        new, settings = result.new, self.change.settings
        if not result.probabilities and isinstance(new, FaultModel):
            if settings.mission_time is None and new.with_onset(Onset.TIMED):
                return _without_models(result)
            yield Draft(_without_models(result), "there are no figures", EXTRA_SECONDS)
            result = replace(result, probabilities=_figures(result, new, settings))
        return _without_models(result)

    def _judged(self) -> Steps:
        """The gate's result, as soon as it has the verdict and the edits."""
        steps = Judgement(self.change, self.acceptances).work()
        while True:
            try:
                draft = next(steps)
            except StopIteration as end:
                result: ModelResult = end.value
                return result
            # What follows the edits is an extra, and each extra starts with a time limit of its own.
            if draft.result.diff is not None and draft.seconds is not None:
                return draft.result
            yield replace(draft, result=_without_models(draft.result))

    def cut_short(self, end: Unfinished[ModelResult]) -> ModelResult:
        return Judgement(self.change, self.acceptances).cut_short(end)


def _without_models(result: ModelResult) -> ModelResult:
    return replace(result, old=None, new=None)


def _figures(result: ModelResult, new: FaultModel, settings: Settings) -> tuple[ProbabilityChange, ...]:
    """The figures of a change for which the gate has taken none.

    A model that is new, or whose base is not valid, has no value before. That is marked as not a number.
    """
    if isinstance(result.old, FaultModel) and result.status is not Status.EQUIVALENT:
        scope = Scope(result.old, new)
        if not scope.tops:
            return ()
        meter, before, after = Meter(scope, settings), scope.of_old(result.old), scope.of_new(new)
        return tuple(meter.change(before, after, condition) for condition in meter.at_present(before, after))
    changes = []
    for top in new.tops if len(new.tops) <= _MOST_UNMOVED_TOPS else ():
        tree, time = new.trees[top], settings.mission_time or 0.0
        measure, unit = settings.measure or usual_measure(tree), frequency_unit(tree)
        value = value_of(tree, measure, time, unit)
        value_before = value if result.status is Status.EQUIVALENT else math.nan
        title = top if new.has_several_tops else ""
        changes.append(ProbabilityChange(time, value_before, value, measure, title, frequency_unit=unit))
    return tuple(changes)


def edits_of(result: ModelResult) -> tuple[RecordedEdit, ...]:
    """The edits of a judged change, the worst first."""
    edits = result.diff.edits if result.diff else ()
    return tuple(RecordedEdit(edit.element, edit.kind.value, edit.summary, edit.line, edit.harmless) for edit in edits)


def figures_of(result: ModelResult) -> tuple[RecordedFigure, ...]:
    """The measures of a judged change, before and after."""
    return tuple(map(recorded_figure, result.probabilities))


def recorded_figure(change: ProbabilityChange) -> RecordedFigure:
    return RecordedFigure(
        change.top,
        "frequency" if change.frequency_unit else change.measure.value,
        change.time or None,
        None if math.isnan(change.before) else change.before,
        change.after,
        setting=" ".join(f"{name}={str(value).lower()}" for name, value in change.setting),
        unit=change.frequency_unit,
    )
