"""The history of the models in a git repository."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from dftcheck.api.files import Path, paths_as_texts
from dftcheck.runtime.budget import time_limit

if TYPE_CHECKING:
    from dftcheck.ci.history.log import Log


def log(
    paths: Path | Iterable[Path] = (),
    *,
    since: str | None = None,
    parameters: Mapping[str, float] | None = None,
    timeout: float | None = None,
) -> Log:
    """Each commit that changed or accepted a model under these paths, in the repository of the current folder.

    The log's own warnings go to Python's `warnings`. The work is done in worker processes, so on Windows and macOS a
    script must call this under `if __name__ == "__main__":`.
    """
    from dftcheck.ci.history.log import read_log
    from dftcheck.runtime.git import Repository

    typed = paths_as_texts(paths)
    with time_limit(timeout):
        found = read_log(Repository.here(), typed, since=since, parameters=parameters)
    for warning in found.warnings:
        warnings.warn(str(warning), stacklevel=2)
    return found
