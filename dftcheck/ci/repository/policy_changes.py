"""Warnings for the models that a change leaves less well guarded, by an edit of the policy or by a move.

The change itself is judged under both policies, so the looser one would first show in a later change, when it passes.
"""

from collections.abc import Iterator, Sequence

from dftcheck.ci.policy import Require, Settings
from dftcheck.ci.repository.changes import Change, Project
from dftcheck.runtime.errors import Diagnostic, Place, Source
from dftcheck.runtime.words import listed

_RULE = "policy-loosened"
_MOST_NAMES = 4
_FROM_STRICTEST = list(Require)


def looser_policy_warnings(project: Project, changes: Sequence[Change]) -> Iterator[Diagnostic]:
    """A warning for each way in which models under version 2 of the policy are held less strictly after the change."""
    new_paths = {change.old_path: change.path for change in changes if change.old_path}

    def losses(old_path: str) -> tuple[str, ...]:
        path = new_paths.get(old_path, old_path)
        is_kept = path in project.snapshots.new and project.is_selected(path)
        return _losses(project, old_path, path) if is_kept and project.prior_policy.version_for(old_path) > 1 else ()

    paths_by_losses: dict[tuple[str, ...], list[str]] = {}
    if new_paths or project.prior_policy != project.policy:
        for version in project.prior_models(lambda old_path: bool(losses(old_path))):
            paths_by_losses.setdefault(losses(version.path), []).append(new_paths.get(version.path, version.path))
    for lost, paths in paths_by_losses.items():
        message = f"later changes of {listed(paths, _MOST_NAMES)} may be judged less strictly: {'; '.join(lost)}"
        yield Diagnostic(message, Place(Source(paths[0])), "if that is not intended, mend the policy", _RULE)
    has_version_2 = any(file.version > 1 for file in project.policy.files)
    for change in changes if has_version_2 else ():
        if change.old is None and not project.policy.covers(change.path):
            message = "no policy applies to this new model, so its changes will be judged under version 1"
            yield Diagnostic(message, Place(Source(change.path)), "move it below a policy, or give it one", _RULE)


def _losses(project: Project, old_path: str, path: str) -> tuple[str, ...]:
    """The words for each way in which the new policy is looser for a model than the old one was at its old path."""
    if project.policy.excludes(path):
        return ("the policy excludes it",)
    if not project.policy.covers(path):
        return ("no policy applies",)
    before, after = project.prior_policy.settings(old_path), project.policy.settings(path)
    return tuple(f"{key} {_text(old)} → {_text(new)}" for key, old, new in _looser_keys(before, after))


def _looser_keys(before: Settings, after: Settings) -> Iterator[tuple[str, object, object]]:
    """Yield each key whose new value is not certain to be as strict, with its old value and its new one."""
    if after.version < before.version:
        yield "version", before.version, after.version
        return
    if _FROM_STRICTEST.index(after.require) > _FROM_STRICTEST.index(before.require):
        yield "require", before.require, after.require
    # Without max-rise no edit is small, whereas each other limit that is left out allows anything.
    if after.max_rise is not None and (before.max_rise is None or after.max_rise > before.max_rise):
        yield "max-rise", before.max_rise, after.max_rise
    ceilings = {
        "max-fall": (before.max_fall, after.max_fall),
        "max-factor": (before.max_factor, after.max_factor),
        "max-drift": (before.max_drift, after.max_drift),
        "max-unreliability": (before.limits.get("max-unreliability"), after.limits.get("max-unreliability")),
    }
    for key, (old, new) in ceilings.items():
        if old is not None and (new is None or new > old):
            yield key, old, new
    old_length, new_length = (settings.limits.get("min-cut-length") for settings in (before, after))
    if (new_length or 1) < (old_length or 1):
        yield "min-cut-length", old_length, new_length
    if before.mission_time and after.mission_time != before.mission_time:
        yield "mission-time", before.mission_time, after.mission_time
    if after.measure != before.measure:
        old_measure, new_measure = (own.measure and own.measure.replace("_", "-") for own in (before, after))
        yield "measure", old_measure, new_measure


def _text(value: object) -> str:
    return "not given" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
