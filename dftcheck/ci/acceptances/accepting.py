"""Writing acceptances: who accepts which change, and what they have seen of it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from dftcheck.ci.acceptances.covering import Content, read_acceptances
from dftcheck.ci.acceptances.file import FOLDER, Acceptance, stored_bytes
from dftcheck.ci.history.baseline import find_baseline
from dftcheck.ci.history.drift import DriftCase, DriftJob, policies_with_drift
from dftcheck.ci.history.results import Drift
from dftcheck.ci.history.summary import Summarising, edits_of, figures_of
from dftcheck.ci.history.trail import Way, is_judged_as_written
from dftcheck.ci.repository.changes import Change, Project, holds_model
from dftcheck.ci.repository.snapshots import Sides, Version
from dftcheck.ci.requirements.loosening import find_loosenings
from dftcheck.ci.results import ModelResult, Status
from dftcheck.formats.detection import format_named_by
from dftcheck.formats.table import OPEN_PSA
from dftcheck.runtime.errors import InputError, NoAnswer, Place, Source
from dftcheck.runtime.files import write_atomically
from dftcheck.runtime.git import Repository
from dftcheck.runtime.workers import run_jobs


@dataclass(frozen=True)
class Recorded:
    """An acceptance that has just been written."""

    acceptance: Acceptance
    replaced: tuple[str, ...]  # the files of earlier acceptances of the same change


def accept(project: Project, reason: str, *, policies: Sequence[str] = (), seconds_each: float) -> list[Recorded]:
    """Record every selected change. Nothing is written unless all of them can be accepted.

    `policies` are the typed paths of policy files, whose loosened requirements are recorded too.
    The edits and figures of each model get `seconds_each`. What is not found in that time is noted as missing.
    """
    snapshots = project.snapshots
    earlier = read_acceptances(snapshots)
    way = Way(project, earlier)
    changes = _selected_changes(project)
    by, date = _author(snapshots.repository)
    drift_jobs = [_drift_job(change, way) for change in changes]
    acceptances = [
        replace(_acceptance(change, reason, snapshots.merge_base or "", job is not None), by=by, date=date)
        for change, job in zip(changes, drift_jobs, strict=True)
    ]
    of_requirements = [replace(each, by=by, date=date) for each in _for_requirements(project, policies, reason)]
    files = (acceptance.file for acceptance in (*acceptances, *of_requirements))
    if ignored := next((file for file in files if snapshots.repository.ask("check-ignore", file)), None):
        hint = 'add the line "!.dftcheck/" to .gitignore, and mend any other line that matches'
        raise InputError.at(Place(Source(ignored)), "git ignores this file, so it would never reach CI", hint)
    measurable = [job for job in drift_jobs if isinstance(job, DriftJob)]
    outcomes = run_jobs([*(Summarising(change, ()) for change in changes), *measurable], None, seconds_each)
    measured = iter(outcomes[len(changes) :])
    drifts = [next(measured) if isinstance(job, DriftJob) else job for job in drift_jobs]
    described = map(_described, acceptances, outcomes[: len(changes)], drifts)
    return [_record(snapshots, acceptance, earlier) for acceptance in (*described, *of_requirements)]


def _for_requirements(project: Project, typed_paths: Sequence[str], reason: str) -> Iterator[Acceptance]:
    """An acceptance for each loosened requirement of these policy files. Raises `InputError` for one that has none."""
    loosenings = find_loosenings(project) if typed_paths else []
    for path, typed in {project.snapshots.repository.path_of(typed): typed for typed in typed_paths}.items():
        own = [loosening for loosening in loosenings if loosening.file == path]
        if not own:
            hint = "use the same --base as for the gate; other edits of a policy need no acceptance"
            raise InputError.at(Place(Source(typed)), "no requirement of this policy is loosened or dropped", hint)
        for each in own:
            base, edits = project.snapshots.merge_base or "", each.recorded_edits
            yield Acceptance(each.file, reason, base, each.before, each.after, written=("", ""), edits=edits)


def _selected_changes(project: Project) -> list[Change]:
    """The change of each model that the user has named. Raises `InputError` for a path that names none.

    A model that has not changed since the base may still have drifted, so it counts where `max-drift` is set.
    """
    changes = project.find_changes() if project.selection else []
    for path in project.selection:
        if any(path in change.files for change in changes):
            continue
        main_file = project.after.owner_of(path) or path
        settings = project.policy.settings(main_file)
        version = project.read_new(main_file) if main_file in project.present_paths() else None
        if settings.max_drift is None or version is None or not holds_model(version):
            raise _not_changed(path, is_folder=(project.snapshots.repository.root / path).is_dir())
        changes.append(Change(main_file, version, version, settings, settings))
    return changes


def _not_changed(path: str, *, is_folder: bool = False) -> InputError:
    hint = "use the same --base as for the gate; if the change is committed, the base is before it"
    hint += ". To accept a looser requirement, name the policy"
    if is_folder:
        hint = "name each changed model by its own path"
    return InputError.at(Place(Source(path)), "this is not a model that has changed since the base", hint)


def _author(repository: Repository) -> tuple[str | None, datetime]:
    """The author and the date that git would give to a commit made now. The author is None if git knows none."""
    identity = re.fullmatch(r"(.+>) ([0-9]+) ([-+][0-9]{4})", repository.ask("var", "GIT_AUTHOR_IDENT") or "")
    if identity is None:
        return None, datetime.now(UTC).astimezone().replace(microsecond=0)
    return identity[1], datetime.fromtimestamp(int(identity[2]), datetime.strptime(identity[3], "%z").tzinfo)


def _drift_job(change: Change, way: Way) -> DriftJob | str | None:
    """The job that measures how far a model has drifted, or a text that says why that cannot be known.

    It is None if there is no `max-drift`, or if the model has not drifted at all before this change.
    """
    policies = policies_with_drift(change)
    if not (policies and change.old and change.new):
        return None
    try:
        baselines = [find_baseline(way.history, way.in_base(change))]
        if heads := way.in_heads(change):  # an acceptance on the way may have moved the baseline
            baselines.append(find_baseline(way.history, {**heads, **way.in_base(change)}))
    except NoAnswer as error:
        return f"the drift is not known: {error}"
    versions = [_identity(change.old), _identity(change.new)]
    for baseline in filter(None, baselines):
        if baseline.stored_figures or _identity(baseline.version) not in versions:
            case = DriftCase(change, (), way.in_base(change), heads)
            return DriftJob.of(baseline, case, policies, way.history)
    return None


def _identity(version: Version) -> tuple[str | None, str]:
    """What two versions share if no top can have drifted between them, at any values of their parameters."""
    content = Content(version)
    return content.fingerprint, content.written


def _acceptance(change: Change, reason: str, base: str, may_have_drifted: bool) -> Acceptance:
    """The acceptance of a change. Raises `InputError` if the new version is not valid, or the change needs none."""
    if change.new:
        change.new.load()
    if change.old is None:
        raise InputError.at(Place(Source(change.path)), "this model is new, and needs no acceptance")
    before, after = Content(change.old), Content(change.new)
    units, written = (before.units, after.units), (before.written, after.written)
    complements = before.lost_digits.digest, after.lost_digits.digest
    counting = [(before.fingerprint, after.fingerprint), units, complements]
    if is_judged_as_written(change):
        counting.append(written)
    if all(first == second for first, second in counting) and not may_have_drifted:
        if change.old is change.new:
            raise _not_changed(change.path)
        raise InputError.at(Place(Source(change.path)), "its logic and rates are the same, so it needs no acceptance")
    assert before.fingerprint
    return Acceptance(
        change.path,
        reason,
        base,
        before.fingerprint,
        after.fingerprint,
        units=units if OPEN_PSA in map(format_named_by, change.paths) else None,
        complements=complements if any(complements) else None,
        written=written,
    )


def _described(acceptance: Acceptance, result: ModelResult, drift: Drift | str | None) -> Acceptance:
    """The acceptance with the edits and the figures of its change, and with the drift that it clears."""
    notes = [*([result.message] if result.status is Status.UNKNOWN else []), *result.notes]
    notes += result.diff.notes if result.diff else ()
    return replace(
        acceptance,
        edits=edits_of(result),
        figures=figures_of(result),
        drift=drift.figures if isinstance(drift, Drift) else (),
        notes=(*notes, drift) if isinstance(drift, str) else tuple(notes),
    )


def _record(snapshots: Sides, acceptance: Acceptance, earlier: dict[str, Acceptance]) -> Recorded:
    """Write an acceptance, and delete the earlier ones that start from the same version of the same model."""
    root = snapshots.repository.root
    replaced = tuple(
        file
        for file, other in earlier.items()
        if (other.path, other.before) == (acceptance.path, acceptance.before) and file != acceptance.file
    )
    try:
        (root / FOLDER).mkdir(parents=True, exist_ok=True)
        write_atomically(root / acceptance.file, stored_bytes(acceptance))
        for file in replaced:
            (root / file).unlink(missing_ok=True)
    except OSError as error:
        raise InputError.at(Place(Source(FOLDER)), f"cannot be written: {error.strerror}") from None
    return Recorded(acceptance, replaced)
