"""The files of two commits, in the form in which the gate takes the base and the working tree."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from dftcheck.ci.policy_file import may_hold_policy
from dftcheck.ci.repository.snapshots import Sides, Version
from dftcheck.runtime.git import NOT_IN_LFS, SUBMODULE_MODE, SYMLINK_MODE, Repository, is_lfs_pointer

_MOST_LISTINGS_KEPT = 8


class Listing(NamedTuple):
    """The files of one commit."""

    # For each path, the name under which git has its content. That of a symbolic link is another in every commit.
    objects: Mapping[str, str]
    links: frozenset[str]


class CommittedFiles:
    """Reads files from commits. A content that many commits share is read once."""

    def __init__(self, repository: Repository) -> None:
        self.repository = repository
        self._listings: dict[str, Listing] = {}
        self._contents: dict[tuple[str, str], bytes | None] = {}

    def listing(self, commit: str | None) -> Listing:
        """The files of a commit, without its submodules. None stands for the emptiness before the first commit."""
        if commit is None:
            return Listing({}, frozenset())
        if commit not in self._listings:
            objects, links = {}, set()
            for entry in self.repository.entries("ls-tree", "-r", "-z", commit):
                details, _, path = entry.partition("\t")
                mode, _, name = details.split()
                if mode == SYMLINK_MODE:
                    links.add(path)
                if mode != SUBMODULE_MODE:
                    objects[path] = f"{commit}:{path}" if mode == SYMLINK_MODE else name
            if len(self._listings) == _MOST_LISTINGS_KEPT:
                del self._listings[next(iter(self._listings))]
            self._listings[commit] = Listing(objects, frozenset(links))
        return self._listings[commit]

    def read(self, commit: str | None, paths: Iterable[str], revision: str = "") -> dict[str, Version]:
        """The version in a commit of each of these files, by path. `revision` is how messages name the commit."""
        objects = self.listing(commit).objects
        names = {path: objects[path] for path in sorted(paths)}
        unread = {path: name for path, name in names.items() if (path, name) not in self._contents}
        found = self.repository.read_files(unread)
        self._contents |= {(path, name): found.get(path) for path, name in unread.items()}
        versions = {}
        for path, name in names.items():
            data = self._contents[path, name]
            if data is None:
                versions[path] = Version(path, b"", revision, "git does not have it, or it is a link to no file")
            elif is_lfs_pointer(data):
                command = self.repository.lfs_command(commit or "")
                versions[path] = Version(path, data, revision, NOT_IN_LFS, fetch_command=command)
            else:
                versions[path] = Version(path, data, revision)
        return versions


class CommitSides(Sides):
    """The files on the two sides of a change that is committed: `old` has those of a parent, and `new` the commit's.

    Nothing is read from the working tree. Without `with_policy`, both sides seem to have no policy.
    """

    def __init__(self, files: CommittedFiles, parent: str | None, commit: str, *, with_policy: bool = True) -> None:
        self._files, self._commit = files, commit
        self.repository = files.repository
        self.merge_base = parent
        self.base = (parent or "")[:12]
        before, after = files.listing(parent).objects, files.listing(commit).objects
        self.old, self.new = (
            {path for path in side if with_policy or not may_hold_policy(path)} for side in (before, after)
        )
        self.maybe_changed = {path for path in self.old | self.new if before.get(path) != after.get(path)}

    def read_old(self, paths: Iterable[str]) -> dict[str, Version]:
        return self._files.read(self.merge_base, paths, self.base)

    def read_all_new(self, paths: Iterable[str]) -> dict[str, Version]:
        return self._files.read(self._commit, paths)
