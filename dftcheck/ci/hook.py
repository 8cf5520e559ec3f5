"""What the pre-commit hook compares with. pre-commit names no base, so it follows from how the hook was run."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from dftcheck.ci.repository.changes import Change, Project
from dftcheck.runtime.errors import InputError
from dftcheck.runtime.git import Repository

_MAIN_BRANCHES = ("origin/HEAD", "origin/main", "origin/master", "main", "master")


class Round(NamedTuple):
    """The changes to judge against one base."""

    project: Project
    changes: Sequence[Change]


def hook_rounds(repository: Repository, project_against: Callable[[str], Project]) -> list[Round]:
    """What the hook has to judge: one round against its base or, during a merge, one against each parent."""
    if merged := repository.merging():
        return list(merge_rounds(repository, ["HEAD", *(commit[:12] for commit in merged)], project_against))
    project = project_against(_base(repository))
    return [Round(project, project.find_changes())]


def _base(repository: Repository) -> str:
    """The revision to compare with, as it follows from how the hook was run."""
    if start := os.environ.get("PRE_COMMIT_FROM_REF"):
        end = os.environ.get("PRE_COMMIT_TO_REF", "HEAD")
        if repository.commit(end) != repository.find_commit("HEAD"):
            message = f'the gate judges the working tree, and --to-ref "{end}" is not checked out'
            raise InputError.at(None, message, "check it out, or use --to-ref HEAD")
        return start
    head = repository.find_commit("HEAD")
    if "GIT_INDEX_FILE" in os.environ or head is None:  # git sets it for the hooks of a commit
        return "HEAD"
    # By hand or in CI, as with --all-files: the branch, or else what is not committed, or else the last commit.
    main = next(filter(repository.find_commit, _MAIN_BRANCHES), None)
    if main and repository.ask("merge-base", main, head) != head:
        return main
    if repository.ask("status", "--porcelain", "--untracked-files=no"):
        return "HEAD"
    return "HEAD~1" if repository.is_shallow() or repository.find_commit("HEAD~1") else "HEAD"


def merge_rounds(
    repository: Repository, parents: Sequence[str], project_against: Callable[[str], Project]
) -> Iterator[Round]:
    """Yield a round for each parent of a merge.

    A model is compared with each parent that has changed it since the fork, or else with HEAD. So what one side brings
    in is not judged again, and a resolution that drops either side's work is seen.
    """
    fork = repository.ask("merge-base", "--octopus", *parents)
    at_fork = _earlier_contents(project_against(fork).find_changes()) if fork else {}
    rounds = [Round(project, project.find_changes()) for project in map(project_against, parents)]
    edited = []
    for earlier in (_earlier_contents(changes) for _, changes in rounds):
        edited.append({path for path in earlier.keys() | at_fork.keys() if earlier.get(path) != at_fork.get(path)})
    edited[0] |= {change.path for change in rounds[0].changes}.difference(*edited)
    for (project, changes), paths in zip(rounds, edited, strict=True):
        yield Round(project, [change for change in changes if change.path in paths])


def _earlier_contents(changes: Sequence[Change]) -> Mapping[str, object]:
    """The content that each changed model had in the base, by path. A model that is not listed has not changed."""
    return {change.path: change.old.content() if change.old else "absent" for change in changes}
