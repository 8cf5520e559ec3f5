"""What the policy above a model gives it, for commands other than the gate. It needs no git repository."""

import os
from pathlib import Path

from dftcheck.ci.policy_file import POLICY_FILES, read_policy
from dftcheck.ci.repository.parts import takes_added_files
from dftcheck.ci.repository.snapshots import Version
from dftcheck.formats.loading import Supplement
from dftcheck.formats.text.sources import STANDARD_INPUT, located_in_git, read_source
from dftcheck.runtime.errors import InputError
from dftcheck.runtime.files import shown_path
from dftcheck.runtime.git import Repository


def policy_supplement(spec: str) -> Supplement:
    """The `parameters` and the `with` files that the policy gives to the model at a path, or at `REV:path`.

    A model in a revision gets the policy of that revision. Raises `InputError` if a policy is not valid.
    """
    if spec == STANDARD_INPUT:
        return Supplement({}, ())
    revision, in_git = located_in_git(spec) or (None, "")
    file = Repository.here().root / in_git if in_git else Path(os.path.realpath(Path(spec).parent)) / Path(spec).name
    root = next((folder for folder in file.parents if os.path.lexists(folder / ".git")), file.parents[-1])
    candidates = (folder / name for folder in file.parents if folder.is_relative_to(root) for name in POLICY_FILES)
    versions = [version for path in candidates if (version := _version(path, root, revision))]
    settings = read_policy(versions).settings(file.relative_to(root).as_posix())
    further = {
        shown_path(other)
        for pattern in settings.further
        for other in (root / pattern.folder).rglob("*")
        if takes_added_files(other.name) and other != file and pattern.matches(other.relative_to(root).as_posix())
    }
    return Supplement(settings.parameters, tuple(sorted(further)))


def _version(path: Path, root: Path, revision: str | None) -> Version | None:
    """The file at this path in the working tree or in a revision, or None if there is none or it is empty."""
    relative = path.relative_to(root).as_posix()
    try:
        if revision is None:
            return Version(relative, path.read_bytes())
        return Version(relative, read_source(f"{revision}:{relative}").text.encode(), revision)
    except (OSError, InputError):
        return None
