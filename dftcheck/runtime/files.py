"""Writing files so that an interruption or a full disk loses nothing."""

import errno
import os
from pathlib import Path

from dftcheck.runtime.errors import InputError, NoAnswer, Place, Source

# These are limits of the machine, and no fault of the command line.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def shown_path(path: str | os.PathLike[str]) -> str:
    """A path as messages give it: from the current folder or, if it is on another drive of Windows, whole."""
    try:
        return os.path.relpath(path)
    except ValueError:
        return str(path)


def portable_path(path: str) -> str:
    """A path with forward slashes. Windows takes those too, and no shell needs them quoted."""
    return path.replace(os.sep, "/")


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace the file whole or not at all. Text is written as UTF-8."""
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # a device or a pipe cannot be replaced
        else:
            _replace(Path(os.path.realpath(path)), data)
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise NoAnswer(f"{os.fspath(path)} cannot be written: {error.strerror}") from None
        raise InputError.at(Place(Source(os.fspath(path))), f"cannot be written: {error.strerror}") from None


def _replace(target: Path, data: bytes) -> None:
    """Write the data to a temporary file beside the target, then rename it to the target, keeping its permissions."""
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "the file is read-only")
    draft = target.with_name(f".dftcheck-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
