"""The version of a model from which `max-drift` is counted.

It is the version that was last accepted or, failing that, the one with which the model came under the policy. An
accepted version is recognised by its content, so a rebase or a squash does not lose it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from dftcheck.ci.acceptances.file import RecordedFigure
from dftcheck.ci.history.commits import Commit
from dftcheck.ci.history.results import FiledAcceptance
from dftcheck.ci.history.timeline import Appearance, History
from dftcheck.ci.policy_file import may_hold_policy
from dftcheck.ci.repository.parts import is_valid
from dftcheck.ci.repository.snapshots import Version
from dftcheck.runtime.errors import NoAnswer


@dataclass(frozen=True)
class Baseline:
    """The version from which a model's drift is counted, and the commit that has it."""

    version: Version
    commit: Commit
    accepted: FiledAcceptance | None  # None where the model came under the policy with this version
    # Where no commit has the very version that was accepted, the figures that its acceptance stores count instead.
    stored_figures: tuple[RecordedFigure, ...] = ()


class ShallowHistory(NoAnswer):
    """The baseline lies before the first commit of a shallow clone."""


def find_baseline(
    history: History, starts: Mapping[str, str], *, policy_version: int = 2, valid: Version | None = None
) -> Baseline | None:
    """The baseline of a model, or None if no commit has it accepted or under the policy.

    `starts` has the model's path in the commits to look back from. A policy counts if it has at least the version
    `policy_version`. Raises `ShallowHistory` if the clone lacks the commits that would tell.

    `valid` is a version that the caller has read or will read, which is taken to be valid without a reading here.
    """
    seen: list[Appearance] = []
    withdrawn: set[str] = set()
    remaining = history.appearances(starts)
    position = 0
    while appearance := _at(position, seen, remaining):
        withdrawn.update(history.withdrawn_files(appearance))
        filed = [each for each in history.acceptances_for(appearance) if each.acceptance.after]
        filed = [each for each in filed if each.file not in withdrawn]
        is_cut_off = history.graph.is_cut_off(appearance.commit)
        if filed and (found := _accepted_version(history, filed, position, seen, remaining)):
            return found
        if is_cut_off and (filed or _is_under_policy(history, appearance, policy_version)):
            command = history.repository.fetch_command("HEAD")
            raise ShallowHistory(f"this shallow clone lacks the history that max-drift needs; run {command}")
        if found := _by_stored_figures(history, filed, appearance):
            return found
        position += 1
    return _first_under_policy(history, seen[::-1], policy_version, valid)


def versions_since(history: History, baseline: Baseline, starts: Mapping[str, str]) -> Iterator[Version]:
    """The versions of a model that were committed after its baseline, the oldest first."""
    appearances = list(history.appearances(starts, within=history.graph.since(baseline.commit.id)))
    for appearance in reversed(appearances):
        if history.may_have_changed(appearance, history.content(appearances[0])):
            yield from filter(None, [history.content(appearance).version])


def _at(position: int, seen: list[Appearance], remaining: Iterator[Appearance]) -> Appearance | None:
    """The appearance at this position, or None if there are fewer. `seen` holds those taken from `remaining`."""
    if position == len(seen) and (following := next(remaining, None)):
        seen.append(following)
    return seen[position] if position < len(seen) else None


def _accepted_version(
    history: History,
    filed: Sequence[FiledAcceptance],
    position: int,
    seen: list[Appearance],
    remaining: Iterator[Appearance],
) -> Baseline | None:
    """The last version that one of these acceptances leads to. The commit at `position` added them all.

    That commit nearly always has the version. But a record can also be committed before its change, or after it.
    """
    known = history.content(seen[position])

    def accepted_in(appearance: Appearance) -> Baseline | None:
        content = history.content(appearance)
        accepted = next((each for each in filed if content.is_end_of(each.acceptance)), None)
        return Baseline(content.version, appearance.commit, accepted) if accepted and content.version else None

    if found := accepted_in(seen[position]):
        return found
    index = 0
    while appearance := _at(index, seen, remaining):
        if history.may_have_changed(appearance, known):
            if found := accepted_in(appearance):
                return found
            if index > position and all(history.content(appearance).is_start_of(each.acceptance) for each in filed):
                break  # the accepted change was made after this
        index += 1
    return None


def _by_stored_figures(history: History, filed: Sequence[FiledAcceptance], appearance: Appearance) -> Baseline | None:
    """The baseline for an accepted version that no commit has, as when it was squashed with a later edit.

    It is None for an acceptance that stores no figures, which then does not count. Nor does one whose change was given
    up, so that the commit which adds the record still has the version that it starts from.
    """
    with_figures = [each for each in filed if each.acceptance.figures and each.date]
    with_figures = [each for each in with_figures if not history.content(appearance).is_start_of(each.acceptance)]
    version = history.content(appearance).version if with_figures else None
    if version is None or not is_valid(version):
        return None
    with_figures.sort(key=lambda each: each.date.timestamp() if each.date else 0)
    figures = tuple(figure for each in with_figures for figure in each.acceptance.figures)
    return Baseline(version, appearance.commit, with_figures[-1], figures)


def _is_under_policy(history: History, appearance: Appearance, policy_version: int) -> bool:
    policy, path = history.policy(appearance.commit.id), appearance.path
    return policy.covers(path) and policy.version_for(path) >= policy_version and not policy.excludes(path)


def _first_under_policy(
    history: History, oldest_first: Sequence[Appearance], policy_version: int, valid: Version | None
) -> Baseline | None:
    """The first valid version of a model under the policy.

    To take a model from under the policy and put it back does not give it a new baseline.
    """
    has_come = False
    for appearance in oldest_first:
        if not has_come:
            touched = (path for changed in history.graph.changed_files(appearance.commit) for path in changed.all)
            is_new_here = set(appearance.earlier_paths) != {appearance.path}
            may_have_come = is_new_here or any(map(may_hold_policy, touched))
            has_come = may_have_come and _is_under_policy(history, appearance, policy_version)
        version = history.content(appearance).version if has_come else None
        if version and ((valid and version.content() == valid.content()) or is_valid(version)):
            return Baseline(version, appearance.commit, None)
    return None
