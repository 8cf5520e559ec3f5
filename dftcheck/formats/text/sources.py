"""Where a model's bytes come from."""

import os
import posixpath
import re
import sys
from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from dftcheck.formats.detection import ignores_case, in_any_case
from dftcheck.formats.reading import Resolver
from dftcheck.formats.table import GALILEO, MODEL_SUFFIXES
from dftcheck.formats.text.capacity import MOST_BYTES, check_size
from dftcheck.formats.text.decoding import decode
from dftcheck.runtime.errors import InputError, Place, Source, nearest_name_hint
from dftcheck.runtime.files import shown_path

STANDARD_INPUT = "-"
_CHUNK = 1 << 20
_MOST_SIBLINGS = 2000


def read_source(spec: str) -> Source:
    """Read a path, `REV:path` from git unless a file has that name, or standard input for `-`."""
    path = "<stdin>" if spec == STANDARD_INPUT else spec
    try:
        return decode(path, _read_bytes(spec))
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from None


def read_further(spec: str, model: str) -> Source:
    """Read a further file of `model`. If the model is `REV:path`, the file comes from that revision if it is there."""
    parts = _revision_parts(model)
    if parts and spec != STANDARD_INPUT and not _revision_parts(spec):
        from dftcheck.runtime.git import Repository

        path = Repository.here().path_of(spec)
        if path and (source := _from_revision(parts[0], path)):
            return source
    return read_source(spec)


def resolver_for(files: Sequence[Source]) -> Resolver:
    """The function that reads what these files include.

    It refuses a path outside the file's repository or, where there is no repository, outside its folder.
    """
    bounds: dict[str, Path] = {}
    in_git: dict[str, tuple[str, str]] = {}

    def resolve(including: Source, href: str) -> Source:
        if parts := in_git.get(including.path) or (including in files and located_in_git(including.path)):
            path = posixpath.normpath(posixpath.join(posixpath.dirname(parts[1]), href))
            if path.split("/")[0] == "..":
                raise InputError.at(None, "it is outside the model's repository", "move it inside")
            if ignores_case(including.path):
                path = in_any_case(path, _paths_in(parts[0]))
            if (source := _from_revision(parts[0], path)) is None:
                raise InputError.at(None, f"there is no such file in {parts[0] or 'the index'}")
            in_git[source.path] = parts[0], path
            return source
        bound = bounds.get(including.path) or _boundary(Path(os.path.realpath(Path(including.path).parent)))
        if ignores_case(including.path):
            href = _as_on_disk(Path(including.path).parent, href)
        file = Path(os.path.realpath(Path(including.path).parent / href))
        if not file.is_relative_to(bound) or ".git" in map(str.lower, file.relative_to(bound).parts):
            raise InputError.at(None, "it is outside the model's repository or folder", "move it inside, or use --with")
        shown = shown_path(file)
        if not os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises for a name that is too long)
            raise InputError.at(None, "there is no such file", nearest_name_hint(file.name, _siblings(shown)))
        bounds[shown] = bound
        return Source(shown, read_source(str(file)).text)

    return resolve


def _as_on_disk(folder: Path, href: str) -> str:
    """A relative path in the letter case of the folders and the file that it leads to from a folder."""
    steps: list[str] = []
    for step in href.split("/"):
        steps.append(in_any_case(step, _siblings(str(folder.joinpath(*steps, "_")))))
    return "/".join(steps)


def _paths_in(revision: str) -> list[str]:
    """The paths of all files in a revision, from the root of the repository. An empty one stands for the index."""
    from dftcheck.runtime.git import Repository

    repository = Repository.here()
    if revision:
        return repository.entries("ls-tree", "-r", "-z", "--name-only", "--full-tree", repository.commit(revision))
    return repository.entries("ls-files", "-z", "--full-name")


def _boundary(folder: Path) -> Path:
    """The root of the git repository that holds a folder, or else the folder itself."""
    return next((parent for parent in (folder, *folder.parents) if os.path.lexists(parent / ".git")), folder)


def _revision_parts(spec: str) -> tuple[str, str] | None:
    """The revision and the path of `REV:path`, or None if `spec` names an ordinary file."""
    if ":" not in spec or os.path.lexists(spec) or spec.startswith(("/", "./", "../")):
        return None
    from dftcheck.runtime.git import split_revision

    return split_revision(spec)


def located_in_git(spec: str) -> tuple[str, str] | None:
    """The revision of `REV:path`, and the path from the root of the repository at which the file was found."""
    if (parts := _revision_parts(spec)) is None:
        return None
    from dftcheck.runtime.git import Repository

    revision, typed = parts
    if not typed.startswith(("/", "./", "../")) and _from_revision(revision, posixpath.normpath(typed)):
        return revision, posixpath.normpath(typed)
    return revision, Repository.here().path_of(typed) or typed


def _from_revision(revision: str, path: str) -> Source | None:
    """The file at a path from the root of the repository, or None. An empty revision stands for the index."""
    from dftcheck.runtime.git import Repository

    repository = Repository.here()
    data = repository.read_files({path: f"{repository.commit(revision) if revision else ':0'}:{path}"}).get(path)
    return None if data is None else decode(f"{revision}:{path}", data)


def _read_bytes(spec: str) -> bytes:
    """The bytes of standard input, of a file in git, or of an ordinary file."""
    if spec == STANDARD_INPUT:
        return _within_limit(sys.stdin.buffer) if sys.stdin else b""
    if _revision_parts(spec):
        from dftcheck.runtime.git import read_revision

        return read_revision(spec)
    with Path(spec).open("rb") as file:
        check_size(spec, os.fstat(file.fileno()).st_size)
        return _within_limit(file)


def _within_limit(stream: BinaryIO) -> bytes:
    """All the bytes of a stream, or just enough of them to tell that it is too long."""
    return b"".join(islice(iter(lambda: stream.read(_CHUNK), b""), MOST_BYTES // _CHUNK + 1))


def _unreadable(path: str, error: OSError | ValueError) -> InputError:
    """The error for a path that could not be opened, with the likely cause."""
    place = Place(Source(path))
    if not path:
        return InputError.at(None, "a model's path is empty", "name a file, REV:path, or - for standard input")
    if isinstance(error, ValueError):
        return InputError.at(place, "this cannot be the name of a file")
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        return InputError.at(place, "this is a directory, not a model", "name a file in it")
    if isinstance(error, FileNotFoundError):
        return InputError.at(place, "there is no such file", _missing_file_hint(path))
    return InputError.at(place, f"cannot be read: {error.strerror}")


def _missing_file_hint(path: str) -> str:
    """What the user probably meant by a path that does not exist, or an empty string."""
    name, siblings = Path(path).name, _siblings(path)
    if "*" in name or "?" in name:
        return "a pattern is for the shell to expand; leave out the quotes, or name each file"
    if fuller := [name + suffix for suffix in MODEL_SUFFIXES if name + suffix in siblings]:
        return f'did you mean "{fuller[0]}"?'
    if re.fullmatch(r"(HEAD|main|master)([~^][0-9]*)*|origin/[^.]+", path):
        return f"a file in git is written REV:path, as in {path}:pump{GALILEO.suffix}"
    return nearest_name_hint(name, siblings)


def _siblings(path: str) -> list[str]:
    """The names of the files beside a path, as far as they can be listed."""
    try:
        return sorted(entry.name for entry in islice(Path(path).parent.iterdir(), _MOST_SIBLINGS))
    except (OSError, ValueError):
        return []
