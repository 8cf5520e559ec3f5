"""The named requirements of a repository's policy."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from dftcheck.api.files import Path, paths_as_texts
from dftcheck.runtime.budget import time_limit
from dftcheck.runtime.errors import InputError

if TYPE_CHECKING:
    from dftcheck.ci.results import RequirementResult


def check_requirements(
    paths: Path | Iterable[Path] = (), *, parameters: Mapping[str, float] | None = None, timeout: float | None = None
) -> tuple[RequirementResult, ...]:
    """Check the requirements of the policy in the current folder's repository, on the files as they are now.

    With `paths`, only the requirements that have a file there are checked. Raises `InputError` if there is none to
    check, so that no script takes an empty result for a pass. At the time limit a verdict is "unknown".

    The work is done in worker processes. So on Windows and macOS, a script must call this under
    `if __name__ == "__main__":`.
    """
    from dftcheck.ci.repository.changes import Project
    from dftcheck.ci.repository.snapshots import Snapshots
    from dftcheck.ci.requirements import checking
    from dftcheck.runtime.git import Repository

    typed = paths_as_texts(paths)
    project = Project(Snapshots(Repository.here(), "HEAD"), typed, parameters or {})
    with time_limit(timeout):
        results = checking.check_requirements(project, seconds_each=math.inf)
    for warning in project.warnings:
        warnings.warn(str(warning), stacklevel=2)
    if not results:
        hint = "write it under [[requirements]] in dftcheck.toml"
        raise InputError.at(None, "the policy has no requirement on these models", hint)
    return tuple(results)
