"""The history of the models of a repository: each commit that changed one, with its verdict, and each acceptance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from dftcheck.ci.acceptances.covering import Content, as_judged
from dftcheck.ci.acceptances.file import Acceptance, RecordedEdit, RecordedFigure
from dftcheck.ci.effects import Steps
from dftcheck.ci.history.commits import Commit
from dftcheck.ci.history.drift import DriftCase, DriftCheck
from dftcheck.ci.history.results import FiledAcceptance
from dftcheck.ci.history.steps import Step, StepSearch
from dftcheck.ci.history.summary import Summarising, edits_of, figures_of
from dftcheck.ci.history.timeline import History
from dftcheck.ci.history.trail import is_judged_as_written
from dftcheck.ci.policy import Policy
from dftcheck.ci.policy_file import may_hold_policy
from dftcheck.ci.requirements.loosening import Loosening, reasons_for_loosening
from dftcheck.ci.results import ModelResult, Status
from dftcheck.diff.effects import remember_values
from dftcheck.runtime.errors import Diagnostic
from dftcheck.runtime.git import Repository
from dftcheck.runtime.views import Reported
from dftcheck.runtime.workers import Draft, Unfinished, run_jobs
from dftcheck.structure.sharing import shared_diagrams


@dataclass(frozen=True)
class LogEntry:
    """What one commit did to one model.

    A commit that only records an acceptance has an entry too. So has one that loosens a requirement, under its policy.
    """

    commit: Commit
    model: str  # the last path that the model had, which is the same in all its entries
    path: str  # in this commit
    old_path: str | None  # only if this commit renamed it
    status: Status
    passed: bool
    message: str
    edits: tuple[RecordedEdit, ...] = ()  # the worst first
    figures: tuple[RecordedFigure, ...] = ()
    acceptances: tuple[FiledAcceptance, ...] = ()  # those that this commit adds
    # The acceptance that covers this change as a part of a larger one, or that another commit adds.
    covered_by: FiledAcceptance | None = None
    notes: tuple[str, ...] = ()  # what is missing, and why

    @property
    def worst_edit(self) -> RecordedEdit | None:
        return self.edits[0] if self.edits else None


@dataclass(frozen=True)
class Log(Reported):
    """The history of some models, the newest entry first."""

    entries: tuple[LogEntry, ...]
    since: str | None = None  # as the user named it
    # False if a shallow clone hides some of the commits, or if a limit has left a change without a verdict.
    is_complete: bool = True
    warnings: tuple[Diagnostic, ...] = ()

    @property
    def acceptances(self) -> tuple[FiledAcceptance, ...]:
        return tuple(filed for entry in self.entries for filed in entry.acceptances)


def read_log(
    repository: Repository,
    typed_paths: Sequence[str] = (),
    *,
    since: str | None = None,
    parameters: Mapping[str, float] | None = None,
    workers: int | None = None,
    seconds_each: float = 300,
) -> Log:
    """The history up to HEAD of the models under these paths, or of all. With `since`, only what came after it.

    Each change is judged as the gate would have judged it against the commit before. Raises `InputError` for a
    revision that does not exist, and for a path under which no commit has a model.
    """
    head = repository.find_commit("HEAD")
    history = History(repository, [head] if head else [], parameters or {})
    search = StepSearch(history, typed_paths)
    steps = list(search.steps(history.graph.since(None if since is None else repository.commit(since))))
    if head:
        search.check_selection(head, steps)
    present_policy = history.policy(head) if head else Policy()
    steps = [_under_present_policy_if_none(step, history, present_policy) for step in steps]
    judged = _judged([step for step in steps if step.change], history, workers, seconds_each)
    # A commit after one with an invalid model is `unknown` too, but no more time or history would change that.
    is_all_judged = not any(result.status is Status.UNKNOWN and not result.problems for result in judged)
    results = iter(judged)
    entries = [_entry(step, next(results) if step.change else None) for step in steps]
    entries = _with_later_acceptances(entries, steps, history)
    entries = _with_loosenings_accepted_later(entries, steps)
    if any(_lacks_mission_time(step, entry) for step, entry in zip(steps, entries, strict=True)):
        message = "some changes have no figures, as no policy gives them a mission-time"
        search.warnings.append(Diagnostic(message, hint="dftcheck init writes a policy that does", rule="no-time"))
    return Log(tuple(entries), since, search.is_complete and is_all_judged, tuple(search.warnings))


def _lacks_mission_time(step: Step, entry: LogEntry) -> bool:
    """Whether a change of a model has no figures, and its policy has no time to take them at."""
    return bool(step.change and entry.edits and not entry.figures and step.change.settings.mission_time is None)


def _under_present_policy_if_none(step: Step, history: History, present: Policy) -> Step:
    """The step as it is or, if no policy held for its model at the time, with today's settings."""
    if step.change is None or not present.covers(step.model):
        return step
    if any(history.policy(commit).covers(step.path) for commit in filter(None, (step.commit.id, step.parent))):
        return step
    settings = replace(present.settings(step.model), max_drift=None)
    return replace(step, change=replace(step.change, settings=settings, prior_settings=settings))


def _judged(steps: Sequence[Step], history: History, workers: int | None, seconds_each: float) -> list[ModelResult]:
    """The gate's result for the change of each step."""
    jobs = []
    for step in steps:
        assert step.change
        as_written = is_judged_as_written(step.change)
        acceptances = tuple(as_judged(filed.acceptance, as_written=as_written) for filed in step.acceptances)
        starts = {step.parent: step.change.old.path} if step.parent and step.change.old else {}
        check = DriftCheck.of(DriftCase(step.change, acceptances, starts, {}), history)
        jobs.append(_CommitJob(Summarising(step.change, acceptances), check, seconds_each))
    with shared_diagrams():  # most commits leave the logic as it is
        return run_jobs(jobs, workers, seconds_each, keeps_neighbours=True)


@dataclass(frozen=True)
class _CommitJob:
    """A job for a worker: to judge the change of one commit, with its drift.

    The review, the drift and the neighbouring commits ask for many of the same figures, so the worker remembers them.
    """

    summarising: Summarising
    check: DriftCheck
    seconds_for_drift: float

    def work(self) -> Steps:
        remember_values()
        result = yield from self.summarising.work()
        if job := self.check.job_for(result):
            yield Draft(result, "the drift was not measured", self.seconds_for_drift)
        return self.check.applied_to(result, job.measure() if job else None)

    def cut_short(self, end: Unfinished[ModelResult]) -> ModelResult:
        result = self.summarising.cut_short(end)
        job = self.check.job_for(result)
        return self.check.applied_to(result, job.cut_short(Unfinished(end.why)) if job else None)


def _entry(step: Step, result: ModelResult | None) -> LogEntry:
    """The entry of a step. `result` is None if the step changes no model."""
    if result is None and may_hold_policy(step.path):
        return _entry_of_policy(step)
    if result is None:
        message = "this commit records an acceptance, and leaves the model as it is"
        entry = LogEntry(step.commit, step.model, step.path, None, Status.ACCEPTED, True, message)
        return replace(entry, acceptances=step.acceptances)
    return LogEntry(
        step.commit,
        step.model,
        step.path,
        result.old_path,
        result.status,
        result.passed,
        result.message,
        edits=edits_of(result),
        figures=figures_of(result),
        acceptances=step.acceptances,
        notes=(*result.notes, *(result.diff.notes if result.diff else ()), *map(str, result.problems)),
    )


def _entry_of_policy(step: Step) -> LogEntry:
    """The entry of a commit that loosens requirements, or records that they are loosened."""
    entry = LogEntry(step.commit, step.model, step.path, None, Status.ACCEPTED, True, "", acceptances=step.acceptances)
    if unaccepted := _unaccepted(step):
        edits = tuple(edit for loosening in unaccepted for edit in loosening.recorded_edits)
        message = "this commit may loosen a requirement, and no acceptance covers that"
        return replace(entry, status=Status.DIFFERENT, passed=False, message=message, edits=edits)
    edits = tuple(edit for filed in step.acceptances for edit in filed.acceptance.edits)
    return replace(entry, message="this commit records that a requirement is loosened", edits=edits)


def _unaccepted(step: Step) -> list[Loosening]:
    """The loosenings of a commit that its own acceptances do not cover."""
    acceptances = [filed.acceptance for filed in step.acceptances]
    return [loosening for loosening in step.loosenings if not reasons_for_loosening(loosening, acceptances)]


def _with_loosenings_accepted_later(entries: Sequence[LogEntry], steps: Sequence[Step]) -> list[LogEntry]:
    """The entries, in which a commit that loosened requirements is `accepted` if later acceptances cover them all."""
    entries = list(entries)
    still_open = [(position, loosening) for position, step in enumerate(steps) for loosening in _unaccepted(step)]
    for position, step in enumerate(steps):
        for filed in step.acceptances:
            run = _loosenings_covered(filed.acceptance, [each for each in still_open if each[0] >= position])
            still_open = [each for each in still_open if each not in run]
            for index in {index for index, _ in run} - {index for index, _ in still_open}:
                entries[index] = _as_covered(entries[index], filed, step.commit)
    return entries


def _loosenings_covered(
    acceptance: Acceptance, candidates: Sequence[tuple[int, Loosening]]
) -> list[tuple[int, Loosening]]:
    """The run of loosenings that an acceptance covers, out of candidates that come with their positions in the log."""
    names = {edit.element for edit in acceptance.edits}
    run = []
    wanted = acceptance.after
    for position, loosening in candidates:
        if loosening.name in names and loosening.after == wanted:
            run.append((position, loosening))
            if loosening.before == acceptance.before:
                return run
            wanted = loosening.before
    return []


def _as_covered(entry: LogEntry, filed: FiledAcceptance, commit: Commit) -> LogEntry:
    """The entry as `accepted`, by an acceptance that this commit adds."""
    message = f"the acceptance in {commit.short_id} covers it"
    return replace(entry, status=Status.ACCEPTED, passed=True, message=message, covered_by=filed)


def _with_later_acceptances(entries: Sequence[LogEntry], steps: Sequence[Step], history: History) -> list[LogEntry]:
    """The entries, in which a change that did not pass in its own commit is `accepted` if an acceptance covers it.

    That is so for the commits of a branch that was accepted as a whole, and where the record was committed apart.
    """
    entries = list(entries)
    changes: dict[str, list[tuple[int, Content, Content]]] = {}
    for index, step in enumerate(steps):
        if step.change and step.change.old:
            changes.setdefault(step.model, []).append((index, Content(step.change.old), Content(step.change.new)))
    for position, step in enumerate(steps):
        for filed in step.acceptances:
            if step.change and entries[position].status is Status.ACCEPTED and not entries[position].covered_by:
                continue  # it covers the change of its own commit
            as_written = history.policy(step.commit.id).version_for(step.path) > 1
            for index in _covered(filed, position, changes.get(step.model, ()), as_written=as_written):
                if not entries[index].passed and entries[index].status is not Status.INVALID:
                    entries[index] = _as_covered(entries[index], filed, step.commit)
    return entries


def _covered(
    filed: FiledAcceptance, position: int, changes: Sequence[tuple[int, Content, Content]], *, as_written: bool
) -> list[int]:
    """The positions in the log of the run of changes that an acceptance covers. `position` is that of its own commit.

    `changes` has the position and the two versions of each change of the model, the newest first. An acceptance is
    spent once it is committed, so the run must end no later than the model's next change.
    """
    acceptance = filed.acceptance
    later = [change for change in changes if change[0] < position]
    candidates = [*later[-1:], *changes[len(later) :]]
    ends = [i for i, (_, _, new) in enumerate(candidates) if new.is_end_of(acceptance, as_written=as_written)]
    if not ends:
        return []
    # An end in the acceptance's own commit, or before it, is taken in preference to one after it.
    first = next((i for i in ends if candidates[i][0] >= position), ends[0])
    run: list[int] = []
    wanted = acceptance.after
    for index, old, new in candidates[first:]:
        if new.fingerprint == wanted:
            run.append(index)
            if old.is_start_of(acceptance, as_written=as_written):
                return run
            wanted = old.fingerprint
    return []
