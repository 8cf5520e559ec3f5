"""A change in brief, as the log shows it and an acceptance stores it: its verdict, its edits and its figures."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from dftcheck.ci.acceptances.file import Acceptance, RecordedEdit, RecordedFigure
from dftcheck.ci.effects import EXTRA_SECONDS, Steps
from dftcheck.ci.judging import Judgement
from dftcheck.ci.policy import Settings
from dftcheck.ci.repository.changes import Change
from dftcheck.ci.results import ModelResult, Status
from dftcheck.diff.edits import usual_measure
from dftcheck.diff.effects import ProbabilityChange, probability_changes
from dftcheck.model.algebra import AnyModel
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.workers import Draft, Unfinished

# A model with more tops than this has figures only for the tops that a change has moved.
_MOST_UNMOVED_TOPS = 10


@dataclass(frozen=True)
class Summarising:
    """A job for a worker: to judge a change as the gate does, and to give figures for it even if no top has moved.

    Its results hold no models, as a log has hundreds of them.
    """

    change: Change
    acceptances: tuple[Acceptance, ...]

    def work(self) -> Steps:
        steps = Judgement(self.change, self.acceptances).work()
        try:
            while True:
                draft = next(steps)
                yield replace(draft, result=_without_models(draft.result))
        except StopIteration as end:
            result: ModelResult = end.value
        if not result.probabilities and isinstance(result.new, FaultModel):
            yield Draft(_without_models(result), "there are no figures", EXTRA_SECONDS)
            result = _with_figures(result, result.new, self.change.settings)
        return _without_models(result)

    def cut_short(self, end: Unfinished[ModelResult]) -> ModelResult:
        return Judgement(self.change, self.acceptances).cut_short(end)


def _without_models(result: ModelResult) -> ModelResult:
    return replace(result, old=None, new=None)


def _with_figures(result: ModelResult, new: FaultModel, settings: Settings) -> ModelResult:
    """The result of a change for which the gate has taken no figures, with those that there are.

    A new model, and one whose base is not valid, has no value before. That is marked as not a number.
    """
    old = result.old
    if isinstance(old, FaultModel) and result.status is not Status.EQUIVALENT:
        return replace(result, probabilities=tuple(_moved(old, new, settings)))
    if len(new.tops) > _MOST_UNMOVED_TOPS or not settings.mission_time:
        return result
    changes = []
    for top, tree in new.trees.items():
        measure = settings.measure or usual_measure(tree)
        [change] = probability_changes(tree, tree, measure, [settings.mission_time])
        before = change.before if result.status is Status.EQUIVALENT else math.nan
        changes.append(replace(change, before=before, top=top if new.has_several_tops else ""))
    return replace(result, probabilities=tuple(changes))


def edits_of(result: ModelResult) -> tuple[RecordedEdit, ...]:
    """The edits of a judged change, the worst first."""
    edits = result.diff.edits if result.diff else ()
    return tuple(RecordedEdit(edit.element, edit.kind.value, edit.summary, edit.line, edit.harmless) for edit in edits)


def figures_of(result: ModelResult) -> tuple[RecordedFigure, ...]:
    """The measures of a judged change, before and after."""
    return tuple(map(_recorded, result.probabilities))


def _recorded(change: ProbabilityChange) -> RecordedFigure:
    before = None if math.isnan(change.before) else change.before
    return RecordedFigure(change.top, change.measure.value, change.time, before, change.after)


def moved_figures(old: AnyModel, new: AnyModel, settings: Settings) -> Iterator[RecordedFigure]:
    """The measure in two versions of each top that may have moved. Raises `NoAnswer` where it is out of reach."""
    if isinstance(old, FaultModel) and isinstance(new, FaultModel):
        yield from map(_recorded, _moved(old, new, settings))


def _moved(old: FaultModel, new: FaultModel, settings: Settings) -> Iterator[ProbabilityChange]:
    for ours, theirs in old.paired_tops(new).items() if settings.mission_time else ():
        measure = settings.measure or usual_measure(new.trees[theirs])
        [change] = probability_changes(old.trees[ours], new.trees[theirs], measure, [settings.mission_time or 0])
        yield replace(change, top=theirs if new.has_several_tops else "")


def as_version_2(settings: Settings) -> Settings:
    """The settings of a version 1 policy, with the `max-drift` that `init` writes."""
    return replace(settings, max_drift=0.2)
