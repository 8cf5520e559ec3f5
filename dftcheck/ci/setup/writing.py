"""Writing the files that are missing, and no others."""

import os
from dataclasses import dataclass

from dftcheck.ci.policy_file import OWN_FILE
from dftcheck.ci.repository.changes import Project
from dftcheck.ci.setup.first_policy import first_policy
from dftcheck.ci.setup.recipes import Recipe
from dftcheck.ci.setup.survey import Survey, survey
from dftcheck.runtime.errors import InputError, Place, Source
from dftcheck.runtime.files import write_atomically
from dftcheck.runtime.git import Repository, as_typed


@dataclass(frozen=True)
class Setup:
    """What `init` found and wrote. Paths start at the root of the repository."""

    found: Survey
    policy: str
    recipe: Recipe | None
    written: tuple[str, ...]
    time: float | None  # as it was given


def set_up(project: Project, time: float | None, recipe: Recipe | None, *, is_in_hours: bool = False) -> Setup:
    """Write a first policy and the recipe's file, each unless it is there already.

    A policy in a folder above counts as being there, since a new one below it could loosen it. `is_in_hours` says that
    the time was given with a unit.
    """
    repository = project.snapshots.repository
    holding = [file.path for file in project.policy.files if repository.folder.startswith(file.folder)]
    policy = holding[-1] if holding else repository.folder + OWN_FILE
    has_policy = bool(holding) or _exists(project, policy)
    if has_policy and (time or not recipe):
        hint = "set mission-time in it, and leave out -t" if time else "edit it; --ci adds only the CI file"
        place = Place(Source(as_typed(policy, repository.folder)))
        raise InputError.at(place, "there is a policy already, and init overwrites nothing", hint)
    found = survey(project, has_time_in_hours=is_in_hours)
    files = {} if has_policy else {policy: first_policy(found, repository.folder, time)}
    if recipe and not _exists(project, recipe.path):
        files[recipe.path] = recipe.text
    for path, text in files.items():
        _write(repository, path, text)
    return Setup(found, policy, recipe, tuple(files), time)


def _exists(project: Project, path: str) -> bool:
    """Whether a file is in the repository or on the disk. Git may ignore it, or a sparse checkout may lack it."""
    return path in project.snapshots.new or os.path.lexists(project.snapshots.repository.root / path)


def _write(repository: Repository, path: str, text: str) -> None:
    try:
        (repository.root / path).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.at(Place(Source(path)), f"cannot be written: {error.strerror}") from None
    write_atomically(repository.root / path, text)
