"""The commits of a repository, and the files that each one changed.

Only git's plumbing is used, so that no setting of the user's changes the answers.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from dftcheck.runtime.git import Repository

# How many commits one git process compares with their parents. A walk that ends early then pays for few.
_BATCH = 500
_SHORT_ID = 10


@dataclass(frozen=True)
class Commit:
    """One commit. At the edge of a shallow clone it has no parents, just as the first commit has none."""

    id: str
    parents: tuple[str, ...]
    author: str  # as "Name <address>"
    date: datetime  # of the author, in the author's time zone
    subject: str

    @property
    def short_id(self) -> str:
        return self.id[:_SHORT_ID]


class ChangedFiles(NamedTuple):
    """The paths in which a commit differs from one of its parents. A renamed file is deleted and added."""

    parent: str | None  # None for a commit without parents, which adds all its files
    added: frozenset[str]
    deleted: frozenset[str]
    all: frozenset[str]


class CommitGraph:
    """The commits that lead to some heads. It asks git for each fact once, and only when that is needed."""

    def __init__(self, repository: Repository, heads: Sequence[str]) -> None:
        self._repository = repository
        self._heads = heads
        self._changed: dict[str, list[ChangedFiles]] = {}

    @cached_property
    def commits(self) -> Mapping[str, Commit]:
        """The commits by their ids, the newest first. No commit comes before any of its children."""
        if not self._heads:
            return {}
        options = ("--date-order", "--encoding=UTF-8", "--format=%x00%H%x00%P%x00%aN <%aE>%x00%aI%x00%s%x00")
        fields = self._repository.run("rev-list", *options, *self._heads, "--").decode(errors="replace").split("\0")
        commits = {}
        for start in range(1, len(fields) - 1, 6):  # the sixth field is git's own heading of the next commit
            name, parents, author, date, subject = fields[start : start + 5]
            commits[name] = Commit(name, tuple(parents.split()), author, _parsed_date(date), subject)
        return commits

    def since(self, start: str | None) -> set[str]:
        """The ids of the commits that do not lead to the commit `start`. Without a start, those are all."""
        revisions = [*self._heads, *([f"^{start}"] if start else [])]
        return set(self._repository.run("rev-list", *revisions, "--").decode().split()) if self._heads else set()

    def is_cut_off(self, commit: Commit) -> bool:
        """Whether a commit has parents that this shallow clone lacks."""
        if commit.parents:
            return False
        header = self._repository.run("cat-file", "commit", commit.id).partition(b"\n\n")[0]
        return b"\nparent " in header

    def changed_files(self, commit: Commit) -> Sequence[ChangedFiles]:
        """The files in which a commit differs from each of its parents, in their order."""
        if commit.id not in self._changed:
            order = list(self.commits.values())
            start = order.index(commit)
            self._compare([later for later in order[start : start + _BATCH] if later.id not in self._changed])
        return self._changed[commit.id]

    def _compare(self, commits: Sequence[Commit]) -> None:
        """Compare each of these commits with each of its parents, and remember the outcome."""
        pairs = [(commit.id, parent) for commit in commits for parent in commit.parents or (None,)]
        request = "".join(f"{name} {parent}\n" if parent else f"{name}\n" for name, parent in pairs).encode()
        options = ("--stdin", "--always", "--root", "-r", "-z", "--name-status", "--no-renames")
        fields = iter(os.fsdecode(self._repository.run("diff-tree", *options, stdin=request)).split("\0")[:-1])
        statuses: list[dict[str, str]] = []
        for field in fields:
            if len(field) == 1:  # a letter for the kind of change, which the path follows
                statuses[-1][next(fields)] = field
            else:  # the id of the next commit
                statuses.append({})
        for (name, parent), found in zip(pairs, statuses, strict=True):
            added, deleted = (frozenset(path for path in found if found[path] == letter) for letter in "AD")
            self._changed.setdefault(name, []).append(ChangedFiles(parent, added, deleted, frozenset(found)))


def _parsed_date(text: str) -> datetime:
    """The date that git has printed. A commit that was imported without a valid one gets the start of 1970."""
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return datetime.fromisoformat("1970-01-01T00:00:00+00:00")
