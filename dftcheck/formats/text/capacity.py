"""The largest input that is read."""

from dftcheck.formats.text.comments import skeleton
from dftcheck.runtime.errors import InputError, Place, Source

MOST_BYTES = 100_000_000
MOST_ELEMENTS = 500_000


def check_size(path: str, size: int) -> None:
    """Raise `InputError` if a file of `size` bytes is too large to read."""
    if size > MOST_BYTES:
        message = f"the file is larger than the limit of {MOST_BYTES / 1e6:g} MB"
        raise InputError.at(Place(Source(path)), message, "is it a model? If so, split it into subsystems")


def check_element_count(source: Source, count: int) -> None:
    """Raise `InputError` if a model of `count` elements is too large to read."""
    if count > MOST_ELEMENTS:
        message = f"the model has {count:,} elements, and the limit is {MOST_ELEMENTS:,}"
        raise InputError.at(Place(source), message, "split it into subsystems")


def check_statement_count(source: Source) -> None:
    """Refuse a Galileo or `.dfx` text with too many elements before it is parsed. `toplevel` is not one."""
    if source.text.count(";") > MOST_ELEMENTS:
        check_element_count(source, skeleton(source.text).count(";") - 1)
