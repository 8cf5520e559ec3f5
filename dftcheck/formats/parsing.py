"""Lark parsers for the two grammars."""

from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput, UnexpectedToken

from dftcheck.errors import Place, Source

_PACKAGE = Path(__file__).parent.parent


@cache
def _grammar(name: str) -> str:
    # A wheel carries the grammars inside the package; a checkout has them beside it.
    folder = _PACKAGE / "grammars" if (_PACKAGE / "grammars").is_dir() else _PACKAGE.parent / "grammars"
    return (folder / f"{name}.lark").read_text(encoding="utf-8")


def parser(name: str, transformer: Transformer[Token, Any] | None = None, **options: Any) -> Lark:
    """An LALR parser. A transformer runs as rules are reduced, so nesting costs no recursion."""
    return Lark(_grammar(name), parser="lalr", transformer=transformer, **options)


def place_of(source: Source, error: UnexpectedInput) -> Place:
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        return Place(source, error.token.end_pos or 0)
    return Place(source, error.pos_in_stream or 0)
