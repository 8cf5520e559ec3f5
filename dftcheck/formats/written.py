"""What a writer returns."""

from typing import NamedTuple

from dftcheck.errors import Diagnostic


class Written(NamedTuple):
    text: str
    # What the format, or the tool that it belongs to, treats differently.
    warnings: tuple[Diagnostic, ...] = ()
