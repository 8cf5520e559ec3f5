"""Which format a file is in, and whether it is meant as a model at all."""

from collections.abc import Collection
from pathlib import PurePath

from dftcheck.formats import dfx
from dftcheck.formats.format import Format
from dftcheck.formats.table import ALGEBRA, FORMATS, GALILEO

_BY_SUFFIX = {suffix.lower(): each for each in FORMATS for suffix in each.suffixes}
# A text in any other format may hold something that looks like a statement of these two, so they are asked last.
_FREE_FORM = (GALILEO, ALGEBRA)
_IN_ORDER_OF_ASKING = (*(each for each in FORMATS if each not in _FREE_FORM), *_FREE_FORM)


def suffix_of(path: str) -> str:
    """The suffix of a path, in lower case."""
    return PurePath(path).suffix.lower()


def format_with(suffix: str) -> Format:
    """The format that has this suffix, which must be one of the table."""
    return _BY_SUFFIX[suffix.lower()]


def format_named_by(path: str) -> Format | None:
    """The format that the suffix of a path stands for, if any."""
    return _BY_SUFFIX.get(suffix_of(path))


def ignores_case(including: str) -> bool:
    """Whether the paths that the file at this path names may be written in any letter case."""
    named = format_named_by(including)
    return named is not None and named.further_files is not None and named.further_files.ignores_case


def in_any_case(path: str, existing: Collection[str]) -> str:
    """The one existing path that differs from this one only in letter case. If there is not exactly one, the path."""
    if path in existing:
        return path
    alike = [other for other in existing if other.casefold() == path.casefold()]
    return alike[0] if len(alike) == 1 else path


def is_model(path: str, data: bytes) -> bool:
    """Whether a file is meant as a model, valid or not. It does not parse, so it is cheap."""
    named = format_named_by(path)
    # Without its zero bytes, UTF-16 shows its ASCII words too.
    return named is not None and named.is_model(data.replace(b"\0", b""))


def evident_format(text: str) -> Format | None:
    """The format that a text is plainly in, if there is one."""
    return next((each for each in _IN_ORDER_OF_ASKING if each.recognises(text)), None)


def format_of(path: str, text: str) -> Format:
    """The format in which to read a file: the one that its name tells, or else the one that suits its text."""
    return format_named_by(path) or evident_format(text) or (ALGEBRA if dfx.is_lone_toplevel(text) else GALILEO)
