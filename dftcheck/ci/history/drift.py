"""`max-drift`: many small changes must not add up to a large one that nobody has reviewed."""

from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple, Self

from dftcheck.ci.acceptances.covering import reasons_for
from dftcheck.ci.acceptances.file import Acceptance, RecordedFigure
from dftcheck.ci.history.baseline import Baseline, ShallowHistory, find_baseline, versions_since
from dftcheck.ci.history.movement import movements
from dftcheck.ci.history.results import Drift
from dftcheck.ci.history.summary import recorded_figure
from dftcheck.ci.history.timeline import History
from dftcheck.ci.policy import Settings
from dftcheck.ci.repository.changes import Change
from dftcheck.ci.results import ModelResult, Status
from dftcheck.ci.reviewing.measuring import ROUNDING
from dftcheck.ci.reviewing.other_values import at_other_values
from dftcheck.ci.reviewing.verdict import moved_up
from dftcheck.model.algebra import AnyModel
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Diagnostic, InputError, InternalFault, NoAnswer, Place, Source
from dftcheck.runtime.git import Repository
from dftcheck.runtime.workers import Draft, Unfinished, run_jobs

# Under version 1 of the policy, the drift that gets a warning, and the time to measure it in.
_USUAL_MAX_DRIFT = 0.2
_SECONDS_FOR_WARNING = 5.0


class DriftCase(NamedTuple):
    """A change whose drift may have to be checked, and the commits from which to look back for its baseline."""

    change: Change
    acceptances: Sequence[Acceptance]  # those that came with the change
    in_base: Mapping[str, str]  # the model's path in the base, by the id of that commit
    in_heads: Mapping[str, str]  # the same for the last commits of the change, if it has any


@dataclass(frozen=True)
class DriftJob:
    """A job for a worker: to measure how far a model is from its baseline. It gives a `Drift`, or why there is none."""

    baseline: Baseline
    change: Change
    policies: tuple[Settings, ...]  # each has a `max_drift`
    # What it takes to read the versions after the baseline: the model's path in the last commits, and `--set`.
    repository: Repository
    starts: Mapping[str, str]
    parameters: Mapping[str, float]
    seconds: float | None = None  # a time limit other than that of one model

    @classmethod
    def of(cls, baseline: Baseline, case: DriftCase, policies: tuple[Settings, ...], history: History) -> Self:
        starts = {**case.in_heads, **case.in_base}
        return cls(baseline, case.change, policies, history.repository, starts, history.parameters)

    def work(self) -> Generator[Draft[Drift | str], None, Drift | str]:
        yield Draft("", "", self.seconds)
        return self.measure()

    def measure(self) -> Drift | str:
        """The drift under the first policy that it exceeds, or else under the first. Raises `NoAnswer` at a limit."""
        assert self.change.new
        try:
            old, new = self.baseline.version.load(), self.change.new.load()
            stored = self.baseline.stored_figures
            drifts = [self._drift(self._figures(old, new, settings), settings, stored) for settings in self.policies]
            return next((drift for drift in chain(drifts, self._at_other_values()) if drift.is_exceeded), drifts[0])
        except InputError as error:
            return f"its drift since {self.baseline.commit.short_id} cannot be measured: {error}"

    def _at_other_values(self) -> Iterator[Drift]:
        """The drift at each of the other parameter values at which a change is reviewed."""
        assert self.change.new
        for other in at_other_values(self.baseline.version, self.change.new, self.change.set_by_requirements):
            for settings in self.policies:
                figures = map(recorded_figure, movements(other.old, (), other.new, settings))
                yield replace(self._drift(figures, settings, stored_figures=()), at_values=other.words)

    def _figures(self, old: AnyModel, new: AnyModel, settings: Settings) -> Iterable[RecordedFigure]:
        if not (isinstance(old, FaultModel) and isinstance(new, FaultModel)):
            return ()  # an expression has no figures
        history = History(self.repository, list(self.starts), self.parameters)
        later = versions_since(history, self.baseline, self.starts)
        return map(recorded_figure, movements(old, later, new, settings))

    def cut_short(self, end: Unfinished[Drift | str]) -> Drift | str:
        return f"its drift since {self.baseline.commit.short_id} is not known: {end.why}"

    def _drift(
        self, figures: Iterable[RecordedFigure], settings: Settings, stored_figures: Sequence[RecordedFigure]
    ) -> Drift:
        """The drift that these figures show. A stored figure takes the place of the one in the baseline."""
        assert settings.max_drift is not None
        stored = {_subject(figure): figure.after for figure in stored_figures}
        moved = tuple(replace(figure, before=stored.get(_subject(figure), figure.before)) for figure in figures)
        is_exceeded = any(abs(figure.rise or 0) > settings.max_drift + ROUNDING for figure in moved)
        return Drift(self.baseline.commit, self.baseline.accepted, settings.max_drift, moved, is_exceeded)


def _subject(figure: RecordedFigure) -> object:
    return figure.top, figure.measure, figure.time, figure.setting, figure.unit


def policies_with_drift(change: Change) -> tuple[Settings, ...]:
    """The settings after a change and before it, as far as they set `max-drift`. A change must satisfy both."""
    both = [change.settings, *([] if change.prior_settings == change.settings else [change.prior_settings])]
    return tuple(settings for settings in both if settings.max_drift is not None)


@dataclass(frozen=True)
class DriftCheck:
    """What is known of a change's drift before anything is measured."""

    # The job that measures it, or a text that says why its baseline is not known, or None if there is nothing to check.
    plan: DriftJob | str | None
    reasons: tuple[str, ...] = ()  # of the acceptances that cover the change

    @classmethod
    def of(cls, case: DriftCase, history: History) -> Self:
        change, policies = case.change, policies_with_drift(case.change)
        if not (policies and change.old and change.new):
            return cls(None)
        reasons: tuple[str, ...] = ()
        try:
            reasons = reasons_for(change.old, change.new, case.acceptances)
            # An acceptance of this very change is no baseline for it: the report shows the drift that it accepts.
            starts = case.in_base if reasons else {**case.in_heads, **case.in_base}
            # The plan is used only for a change that passes by itself, and the old version of that is valid.
            baseline = find_baseline(history, starts, valid=change.old)
        except InternalFault:
            raise
        except ShallowHistory as error:
            return cls(str(error), reasons)
        except (NoAnswer, InputError) as error:
            return cls(f"the version from which max-drift counts is not known: {error}", reasons)
        return cls(DriftJob.of(baseline, case, policies, history) if baseline else None, reasons)

    def job_for(self, result: ModelResult) -> DriftJob | None:
        """The job to run for a change that has this result, or None if its drift need not or cannot be measured."""
        job = self.plan
        if isinstance(job, DriftJob) and _passes_by_itself(result):
            return None if _is_bounded_already(job.baseline, result, job.change, job.policies) else job
        return None

    def applied_to(self, result: ModelResult, drift: Drift | str | None) -> ModelResult:
        """The result of the change, held against `max-drift`. `drift` is what the job gave, if one was run."""
        known = self.plan if isinstance(self.plan, str) else drift
        return _with_drift(result, known, self.reasons) if known and _passes_by_itself(result) else result


def _passes_by_itself(result: ModelResult) -> bool:
    return result.passed and result.status not in (Status.ACCEPTED, Status.ADDED)


def with_drift_checked(
    results: Sequence[ModelResult],
    cases: Sequence[DriftCase],
    history: History,
    workers: int | None,
    seconds_each: float,
) -> list[ModelResult]:
    """The results of some changes, in which each that passes by itself has also been held against `max-drift`.

    Under version 1 of the policy, a drift that version 2 would have failed gets a warning.
    """
    checks: dict[int, DriftCheck] = {}
    jobs: dict[int, DriftJob] = {}
    for index, (result, case) in enumerate(zip(results, cases, strict=True)):
        if not _passes_by_itself(result):
            continue
        if policies_with_drift(case.change):
            checks[index] = DriftCheck.of(case, history)
            job = checks[index].job_for(result)
        else:
            job = _job_for_warning(result, case, history)
        if job:
            jobs[index] = job
    drifts = dict(zip(jobs, run_jobs(list(jobs.values()), workers, seconds_each), strict=True))
    checked = []
    for index, result in enumerate(results):
        drift = drifts.get(index)
        checked.append(checks[index].applied_to(result, drift) if index in checks else _with_warning(result, drift))
    return checked


def _is_bounded_already(baseline: Baseline, result: ModelResult, change: Change, policies: Sequence[Settings]) -> bool:
    """Whether a change starts at the baseline, and has passed limits that are at least as tight as `max-drift`."""
    if baseline.stored_figures or not change.old or baseline.version.content() != change.old.content():
        return False
    return result.status is Status.EQUIVALENT or all(
        limit is not None and settings.max_drift is not None and limit <= settings.max_drift
        for settings in policies
        for limit in (settings.max_rise, settings.max_fall)
    )


def _job_for_warning(result: ModelResult, case: DriftCase, history: History) -> DriftJob | None:
    """The job that finds whether version 2 of the policy would have failed a change for its drift, if it might."""
    change = case.change
    if change.settings.version > 1 or change.settings.mission_time is None or result.status is Status.EQUIVALENT:
        return None
    try:
        baseline = find_baseline(history, {**case.in_heads, **case.in_base}, policy_version=1)
    except (NoAnswer, InputError):
        return None
    if baseline is None or change.old is None or baseline.version.content() == change.old.content():
        return None
    settings = replace(moved_up(change.settings), max_drift=_USUAL_MAX_DRIFT)
    return replace(DriftJob.of(baseline, case, (settings,), history), seconds=_SECONDS_FOR_WARNING)


def _with_drift(result: ModelResult, drift: Drift | str, reasons: tuple[str, ...]) -> ModelResult:
    """The result of a change that passes by itself, given its drift, or a text that says why that is not known.

    `reasons` are those of the acceptances that cover the change.
    """
    if isinstance(drift, Drift):
        result = replace(result, drift=drift)
        if not drift.is_exceeded:
            return result
    if reasons:
        return replace(result, status=Status.ACCEPTED, message="the change is on the record", reasons=reasons)
    if isinstance(drift, Drift):
        return replace(result, passed=False, message=f"the change passes by itself, but {_complaint(drift)}")
    if result.status is Status.EQUIVALENT:  # it moves no top, so it cannot be what takes the model over the limit
        return replace(result, notes=(*result.notes, f"max-drift was not checked: {drift}"))
    return replace(result, status=Status.UNKNOWN, passed=False, message=f"the change passes by itself, but {drift}")


def _complaint(drift: Drift) -> str:
    since = "was last accepted" if drift.accepted else "came under the policy"
    values = f", at {drift.at_values}" if drift.at_values else ""
    return f"the model has moved by more than max-drift ({100 * drift.limit:g}%) since it {since}{values}"


def _with_warning(result: ModelResult, drift: Drift | str | None) -> ModelResult:
    if not (isinstance(drift, Drift) and drift.is_exceeded):
        return result
    message = f"version 2 of the policy would fail this change: {_complaint(drift)}, in {drift.commit.short_id}"
    warning = Diagnostic(message, Place(Source(result.path)), "dftcheck log shows how it came about", "drift")
    return replace(result, warnings=(*result.warnings, warning))
