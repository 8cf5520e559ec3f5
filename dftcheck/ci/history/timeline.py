"""One model through the commits: its path in each, its versions, and the acceptances that were recorded for it."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from dftcheck.ci.acceptances.covering import Content
from dftcheck.ci.acceptances.file import Acceptance, is_acceptance_path, read_acceptance
from dftcheck.ci.history.commits import Commit, CommitGraph
from dftcheck.ci.history.results import FiledAcceptance
from dftcheck.ci.history.sides import CommitSides, CommittedFiles
from dftcheck.ci.policy import Policy
from dftcheck.ci.policy_file import may_hold_policy, read_policy
from dftcheck.ci.repository.changes import Change, Project
from dftcheck.ci.repository.parts import takes_added_files
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError
from dftcheck.runtime.git import Repository

_MOST_PROJECTS_KEPT = 8


@dataclass(frozen=True)
class Appearance:
    """A model in one commit, whether or not the commit changed it."""

    commit: Commit
    path: str
    # Its path in each parent of the commit, or None where that parent does not have the model.
    earlier_paths: tuple[str | None, ...]

    @property
    def paths(self) -> set[str]:
        return {self.path, *filter(None, self.earlier_paths)}


class History:
    """The models, the policy and the acceptances in the commits that lead to some heads.

    `parameters` are the values of `--set`, which hold for every version.
    """

    def __init__(self, repository: Repository, heads: Sequence[str], parameters: Mapping[str, float]) -> None:
        self.repository = repository
        self.graph = CommitGraph(repository, heads)
        self.files = CommittedFiles(repository)
        self.project = lru_cache(_MOST_PROJECTS_KEPT)(self._project)
        self.parameters = parameters
        self._changes: dict[tuple[str | None, str], Sequence[Change]] = {}
        self._contents: dict[tuple[str, str], Content] = {}
        self._policies: dict[str, Policy] = {}
        self._acceptances: dict[tuple[str, str], Acceptance | InputError] = {}

    def _project(self, parent: str | None, commit: str) -> Project:
        """The models in a commit and in one of its parents. If the commit's policy is not valid, they have none."""
        try:
            return Project(CommitSides(self.files, parent, commit), (), self.parameters)
        except InputError:
            return Project(CommitSides(self.files, parent, commit, with_policy=False), (), self.parameters)

    def changes(self, parent: str | None, commit: str) -> Sequence[Change]:
        """The models in which a commit differs from one of its parents, just as the gate would find them."""
        if (parent, commit) not in self._changes:
            self._changes[parent, commit] = self.project(parent, commit).find_changes()
        return self._changes[parent, commit]

    def policy(self, commit: str) -> Policy:
        """The policy of a commit. One that is not valid counts as none."""
        if commit not in self._policies:
            files = self.files.read(commit, filter(may_hold_policy, self.files.listing(commit).objects))
            try:
                self._policies[commit] = read_policy(files.values())
            except InputError:
                self._policies[commit] = Policy()
        return self._policies[commit]

    def content(self, appearance: Appearance) -> Content:
        """The version of a model in a commit, with its other files and the parameter values of that time."""
        key = appearance.commit.id, appearance.path
        if key not in self._contents:
            self._contents[key] = Content(self.project(None, appearance.commit.id).read_new(appearance.path))
        return self._contents[key]

    def appearances(self, starts: Mapping[str, str], within: Container[str] | None = None) -> Iterator[Appearance]:
        """Follow a model back through every parent and every rename, and yield it in each commit, the newest first.

        `starts` has its path in the commits to start from. With `within`, only the commits of these ids are visited.
        """
        paths = dict(starts)
        for commit in self.graph.commits.values():
            if not paths:
                return
            if (path := paths.pop(commit.id, None)) is None or (within is not None and commit.id not in within):
                continue
            check_time()
            earlier = []
            for changed in self.graph.changed_files(commit):
                before = self._path_before(changed.parent, commit.id, path) if path in changed.added else path
                earlier.append(before)
                if before and changed.parent:
                    paths.setdefault(changed.parent, before)
            yield Appearance(commit, path, tuple(earlier))

    def _path_before(self, parent: str | None, commit: str, path: str) -> str | None:
        """The path in a parent of a model whose file the commit adds, or None unless the model was renamed."""
        changes = self.changes(parent, commit) if parent else ()
        return next((change.old_path for change in changes if change.path == path), None)

    def may_have_changed(self, appearance: Appearance, known: Content) -> bool:
        """Whether a commit may have changed a model, which has about the same files as its version `known`."""
        files = {appearance.path, *(part.path for part in (known.version.parts if known.version else ()))}
        has_parts = len(files) > 1

        def bears_on_it(path: str) -> bool:
            return path in files or may_hold_policy(path) or (has_parts and takes_added_files(path))

        for changed in self.graph.changed_files(appearance.commit):
            if any(map(bears_on_it, changed.all)):
                return True
        return not files.isdisjoint(self._links)

    @property
    def _links(self) -> frozenset[str]:
        """The symbolic links of the newest commit. A link changes with its target, which git does not report."""
        return self.files.listing(next(iter(self.graph.commits))).links

    def added_acceptances(self, commit: Commit) -> list[FiledAcceptance | InputError]:
        """The acceptances that a commit adds, for any model, or the error in each that cannot be read.

        A merge adds only those that none of its parents has.
        """
        first, *others = (changed.added for changed in self.graph.changed_files(commit))
        files = sorted(filter(is_acceptance_path, first.intersection(*others)))
        read = self._read_acceptances(commit.id, files)
        return [
            found if isinstance(found, InputError) else FiledAcceptance(found, file, commit)
            for file, found in zip(files, read, strict=True)
        ]

    def acceptances_for(self, appearance: Appearance) -> list[FiledAcceptance]:
        """The acceptances that a commit adds for this model."""
        added = self.added_acceptances(appearance.commit)
        readable = (filed for filed in added if isinstance(filed, FiledAcceptance))
        return [filed for filed in readable if filed.acceptance.path in appearance.paths]

    def withdrawn_files(self, appearance: Appearance) -> Iterator[str]:
        """The files of the acceptances that a commit takes back, as `git revert` does.

        It deletes such a file, and has the model as it was before the accepted change.
        """
        changed, *other_parents = self.graph.changed_files(appearance.commit)
        if other_parents or changed.parent is None:
            return
        files = sorted(filter(is_acceptance_path, changed.deleted))
        for file, found in zip(files, self._read_acceptances(changed.parent, files), strict=True):
            if isinstance(found, InputError) or found.path not in appearance.paths:
                continue
            if found.before != found.after and self.content(appearance).is_start_of(found):
                yield file

    def _read_acceptances(self, commit: str, files: Sequence[str]) -> list[Acceptance | InputError]:
        """The acceptance in each of these files of a commit, or else what is wrong with the file."""
        if unread := [file for file in files if (commit, file) not in self._acceptances]:
            for file, version in self.files.read(commit, unread, commit[:12]).items():
                try:
                    self._acceptances[commit, file] = read_acceptance(version)
                except InputError as error:
                    self._acceptances[commit, file] = error
        return [self._acceptances[commit, file] for file in files]
