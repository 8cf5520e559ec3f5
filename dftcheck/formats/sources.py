"""Where a model's bytes come from."""

import sys
from pathlib import Path

from dftcheck.errors import InputError, Place, Source
from dftcheck.formats.decoding import decode


def read_source(spec: str) -> Source:
    """Read a path, or standard input for `-`."""
    if spec == "-":
        return decode("<stdin>", sys.stdin.buffer.read())
    try:
        return decode(spec, Path(spec).read_bytes())
    except OSError as error:
        raise InputError.at(Place(Source(spec)), f"cannot be read: {error.strerror}") from None
