"""Where a model's bytes come from."""

import os
import sys
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from dftcheck.formats.text.capacity import MOST_BYTES, check_size
from dftcheck.formats.text.decoding import decode
from dftcheck.runtime.errors import InputError, Place, Source, nearest_name_hint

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


def _read_bytes(spec: str) -> bytes:
    if spec == STANDARD_INPUT:
        return _within_limit(sys.stdin.buffer) if sys.stdin else b""
    if ":" in spec and not os.path.lexists(spec):
        from dftcheck.runtime.git import read_revision, split_revision

        if split_revision(spec) and not spec.startswith(("/", "./", "../")):
            return read_revision(spec)
    with Path(spec).open("rb") as file:
        check_size(spec, os.fstat(file.fileno()).st_size)
        return _within_limit(file)


def _within_limit(stream: BinaryIO) -> bytes:
    """All of it, or just enough to tell that it is too long."""
    return b"".join(islice(iter(lambda: stream.read(_CHUNK), b""), MOST_BYTES // _CHUNK + 1))


def _unreadable(path: str, error: OSError | ValueError) -> InputError:
    place = Place(Source(path))
    if not path:
        return InputError.at(None, "a model's path is empty", "name a file, REV:path, or - for standard input")
    if isinstance(error, ValueError):
        return InputError.at(place, "this cannot be the name of a file")
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises for a name that is too long)
        return InputError.at(place, "this is a directory, not a model", "name a file in it")
    if isinstance(error, FileNotFoundError):
        return InputError.at(place, "there is no such file", nearest_name_hint(Path(path).name, _siblings(path)))
    return InputError.at(place, f"cannot be read: {error.strerror}")


def _siblings(path: str) -> list[str]:
    try:
        return sorted(entry.name for entry in islice(Path(path).parent.iterdir(), _MOST_SIBLINGS))
    except OSError:
        return []
