"""The picture formats that only Graphviz can write."""

import math
import shutil
import subprocess

from dftcheck.runtime.budget import OUT_OF_TIME, seconds_left
from dftcheck.runtime.errors import InputError, NoAnswer, OutOfTime, Place, Source

_HOW_TO_GET_IT = (
    "install it with apt install graphviz, brew install graphviz or winget install graphviz; .svg and .dot need nothing"
)
# Many viewers open no larger picture.
_MOST_PIXELS = 8000
_PIXELS_AN_INCH = 96


def is_shrunk(png: bytes) -> bool:
    """Whether a PNG has about the largest allowed width or height, as one that Graphviz has scaled down does."""
    return max(int.from_bytes(png[16:20]), int.from_bytes(png[20:24])) >= _MOST_PIXELS - _PIXELS_AN_INCH


def rendered(dot: str, picture_format: str, path: str, *, sideways: bool = False) -> bytes:
    """Run Graphviz on DOT text, and return the PNG or PDF. `path` is used only in error messages."""
    options = [f"-T{picture_format}"]
    if sideways:
        options.append("-Grankdir=LR")
    if picture_format == "png":
        options += [f"-Gdpi={_PIXELS_AN_INCH}", f"-Gsize={_MOST_PIXELS // _PIXELS_AN_INCH}"]
    program = shutil.which("dot")
    if program is None:
        message = f"{picture_format.upper()} needs Graphviz, and its dot program is not on the PATH"
        raise InputError.at(Place(Source(path)), message, _HOW_TO_GET_IT)
    timeout = seconds_left() if math.isfinite(seconds_left()) else None
    try:
        done = subprocess.run([program, *options], input=dot.encode(), capture_output=True, timeout=timeout)
    except subprocess.TimeoutExpired:
        raise OutOfTime(OUT_OF_TIME) from None
    if done.returncode or not done.stdout:
        complaint = " ".join(done.stderr.decode(errors="replace").split())[:300]
        raise NoAnswer(f"Graphviz could not draw {path}: {complaint or 'it gave no reason'}; .svg does not need it")
    return done.stdout
