"""The acceptances on the way from the base of the gate to the working tree, and the changes that they do not cover."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from dftcheck.ci.acceptances.covering import Content, as_judged
from dftcheck.ci.acceptances.file import Acceptance
from dftcheck.ci.history.commits import Commit
from dftcheck.ci.history.results import FiledAcceptance
from dftcheck.ci.history.timeline import Appearance, History
from dftcheck.ci.repository.changes import Change, Project
from dftcheck.ci.repository.snapshots import Snapshots
from dftcheck.runtime.errors import InputError, NoAnswer


class _Stop(NamedTuple):
    """One version of a model on the way, and the commit that made it. The base and the working tree have no commit."""

    content: Content
    commit: Commit | None


class Gap(NamedTuple):
    """A part of a change that no acceptance covers."""

    change: Change
    commits: tuple[Commit, ...]  # the oldest first
    reaches_working_tree: bool  # whether it has edits that are not committed


def is_judged_as_written(change: Change) -> bool:
    """Whether the edits that a fingerprint cannot see count for a change, as they do from version 2 of the policy."""
    return max(change.settings.version, change.prior_settings.version) > 1


class Way:
    """The commits from the base of the gate to the working tree, as they bear on each changed model."""

    def __init__(self, project: Project, added: Mapping[str, Acceptance]) -> None:
        """`added` has the acceptances that are in the working tree and not in the base, by their files."""
        self._project, self._added = project, added
        repository = project.snapshots.repository
        self._base = project.snapshots.merge_base
        self._heads = [*filter(None, [repository.find_commit("HEAD")]), *repository.merging()]
        self.history = History(repository, self._heads, project.parameters)
        self._in_between = self.history.graph.since(self._base) if self._heads != [self._base] else set()
        self._appearances: dict[str, list[Appearance]] = {}

    def in_base(self, change: Change) -> dict[str, str]:
        """The model's path in the base, by the id of that commit."""
        return {self._base: change.old.path} if self._base and change.old else {}

    def in_heads(self, change: Change) -> dict[str, str]:
        """The model's path in HEAD and in each commit that is being merged, by the id of the commit."""
        paths = {head: self._path_in(head, change) for head in self._heads if head != self._base}
        return {head: path for head, path in paths.items() if path}

    def _path_in(self, head: str, change: Change) -> str | None:
        files = self.history.files.listing(head).objects
        if known := next((path for path in change.paths if path in files), None):
            return known
        if change.new is None:
            return None
        # The model was renamed in a commit, and then again in the working tree.
        since_head = Project(Snapshots(self.history.repository, head), (), self._project.parameters).find_changes()
        return next((later.old_path for later in since_head if later.path == change.path), None)

    def _appearances_of(self, change: Change) -> list[Appearance]:
        """The model in each commit after the base, the oldest first."""
        if change.path not in self._appearances:
            starts = self.in_heads(change) if self._in_between and change.old else {}
            self._appearances[change.path] = list(self.history.appearances(starts, within=self._in_between))[::-1]
        return self._appearances[change.path]

    def acceptances(self, change: Change) -> list[FiledAcceptance]:
        """The acceptances of a model since the base, the oldest first. Their files may have been deleted since."""
        committed: dict[str, FiledAcceptance] = {}
        paths = set(change.paths)
        for appearance in self._appearances_of(change):
            paths |= appearance.paths
            committed |= {filed.file: filed for filed in self.history.acceptances_for(appearance)}
        found = {file: filed for file, filed in committed.items() if file not in self._project.snapshots.old}
        for file, acceptance in self._added.items():
            if acceptance.path in paths:
                found[file] = FiledAcceptance(acceptance, file, found[file].commit if file in found else None)
        return list(found.values())

    def holds(self, filed: FiledAcceptance) -> bool:
        """Whether the working tree still has the file of an acceptance."""
        return filed.file in self._added

    def usable_acceptances(self, change: Change) -> tuple[Acceptance, ...]:
        """The acceptances that may cover a change, alone or as a chain.

        Under version 2 of the policy, they may be for any path that the model had on the way. And one that does not
        store how the accepted version was written gets that from the commit which added it.
        """
        if not is_judged_as_written(change):
            own = (acceptance for acceptance in self._added.values() if acceptance.path in change.paths)
            return tuple(as_judged(acceptance, as_written=False) for acceptance in own)
        try:
            held = filter(self.holds, self.acceptances(change)) if self._added else ()
            return tuple(as_judged(self._with_written_digest(filed, change), as_written=True) for filed in held)
        except (NoAnswer, InputError):  # without the history, only those that store all about themselves can count
            own = (each for each in self._added.values() if each.path in change.paths)
            return tuple(acceptance for acceptance in own if acceptance.written)

    def _with_written_digest(self, filed: FiledAcceptance, change: Change) -> Acceptance:
        acceptance = filed.acceptance
        if acceptance.written is None:
            for appearance in self._appearances_of(change):
                if appearance.commit == filed.commit and self.history.content(appearance).is_end_of(acceptance):
                    return replace(acceptance, written=("", self.history.content(appearance).written))
        return acceptance

    def coverage(self, change: Change, filed: Sequence[FiledAcceptance]) -> tuple[list[FiledAcceptance], list[Gap]]:
        """The acceptances that cover a part of a change, and the parts that are left, the oldest first."""
        stops, as_written = self._stops(change), is_judged_as_written(change)
        spans = {each.file: _span(each.acceptance, stops, as_written) for each in filed if self.holds(each)}
        covering = [each for each in filed if spans.get(each.file)]
        gaps, reached = [], 0
        last = len(stops) - 1
        for start, end in [*sorted(filter(None, spans.values())), (last, last)]:
            if start > reached:
                gaps.append(_gap(change, stops, reached, start))
            reached = max(reached, end)
        return covering, gaps

    def _stops(self, change: Change) -> list[_Stop]:
        """Each version of a model from the base to the working tree. Neighbours differ in their files or values."""
        stops, final = [_Stop(Content(change.old), None)], Content(change.new)
        known = final if change.new else stops[0].content
        changing = (each for each in self._appearances_of(change) if self.history.may_have_changed(each, known))
        for stop in (*(_Stop(self.history.content(each), each.commit) for each in changing), _Stop(final, None)):
            latest, version = stops[-1].content.version, stop.content.version
            if not (latest and version and latest.content() == version.content()):
                stops.append(stop)
        return stops


def _span(acceptance: Acceptance, stops: Sequence[_Stop], as_written: bool) -> tuple[int, int] | None:
    """The positions of the first and last version that an acceptance covers, or None unless both are on the way.

    It reaches over the commits that change only comments or layout, at either end.
    """
    ends = [i for i, stop in enumerate(stops) if stop.content.is_end_of(acceptance, as_written=as_written)]
    starts = [i for i, stop in enumerate(stops) if stop.content.is_start_of(acceptance, as_written=as_written)]
    end = next((end for end in ends if starts and end >= starts[0]), None)
    if end is None:
        return None
    start = max(start for start in starts if start <= end)
    while start - 1 in starts:
        start -= 1
    while end + 1 in ends:
        end += 1
    return start, end


def _gap(change: Change, stops: Sequence[_Stop], start: int, end: int) -> Gap:
    """The part of a change between the versions at two positions."""
    part = replace(change, old=stops[start].content.version, new=stops[end].content.version)
    commits = tuple(stop.commit for stop in stops[start + 1 : end + 1] if stop.commit)
    return Gap(part, commits, stops[end].commit is None)
