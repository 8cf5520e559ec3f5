"""Lark parsers for the files in `grammars/`, and the cache that saves building them on every run.

Lark stores a parser as a pickle, and loading a pickle can run code. Lark's own cache is in the shared folder for
temporary files, so it is not used. Ours is in the user's cache folder, and a file there is loaded only if it belongs
to the user and nobody else may read or write it. Where there can be no such file, the parser is built on each run.
"""

import hashlib
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import lark
from lark import Lark, Token

_PACKAGE = Path(__file__).parents[2]
_RIGHTS_OF_OTHERS = 0o077


def grammar_text(name: str) -> str:
    """The text of `grammars/NAME.lark`. A wheel carries the grammars inside the package; a checkout, beside it."""
    folder = _PACKAGE / "grammars" if (_PACKAGE / "grammars").is_dir() else _PACKAGE.parent / "grammars"
    return (folder / f"{name}.lark").read_text(encoding="utf-8")


@cache
def parser(name: str, *, start: tuple[str, ...] = ("start",), **options: str | bool) -> Lark:
    """The LALR parser of a grammar, with these options of Lark. It does not recurse, however deep the text nests."""
    grammar = grammar_text(name)
    file = _cache_file(name, repr((grammar, start, options, lark.__version__, sys.version_info[:2])))
    if file and (cached := _load(file)):
        return cached
    built = Lark(grammar, parser="lalr", start=list(start), **options)
    if file:
        _store(built, file)
    return built


def _cache_file(name: str, recipe: str) -> Path | None:
    """Where the parser that is built from `recipe` is kept, or None if this system offers no private place."""
    if not hasattr(os, "getuid"):
        return None
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 (Path raises)
    if not folder.is_absolute():
        return None
    return folder / "dftcheck" / f"{name}-{hashlib.sha256(recipe.encode()).hexdigest()[:32]}.parser"


def _is_private(status: os.stat_result) -> bool:
    return status.st_uid == os.getuid() and not status.st_mode & _RIGHTS_OF_OTHERS


def _load(file: Path) -> Lark | None:
    """The stored parser, or None if the file is missing, damaged or not private."""
    with suppress(Exception):  # a damaged pickle can raise anything
        if _is_private(file.parent.stat()):
            with file.open("rb") as stream:
                if _is_private(os.fstat(stream.fileno())):
                    return Lark.load(stream)
    return None


def _store(built: Lark, file: Path) -> None:
    """Write the parser whole or not at all. A cache that cannot be written is no error."""
    from tempfile import NamedTemporaryFile

    with suppress(OSError):
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if _is_private(file.parent.stat()):
            with NamedTemporaryFile(dir=file.parent) as draft:  # only its owner has any rights to it
                built.save(draft)
                draft.flush()
                Path(draft.name).replace(file)


def start_of(token: Token) -> int:
    """The offset of a token in the text that was parsed."""
    return token.start_pos or 0


def name_of(token: Token) -> str:
    """The name that a bare or quoted token stands for."""
    name: str = token.value
    return name[1:-1] if token.type == "QUOTED" else name
