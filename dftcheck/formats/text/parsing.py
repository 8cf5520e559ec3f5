"""Lark parsers for the files in `grammars/`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lark import Lark, Token

_PACKAGE = Path(__file__).parents[2]


def grammar_text(name: str) -> str:
    # A wheel carries the grammars inside the package; a checkout has them beside it.
    folder = _PACKAGE / "grammars" if (_PACKAGE / "grammars").is_dir() else _PACKAGE.parent / "grammars"
    return (folder / f"{name}.lark").read_text(encoding="utf-8")


def parser(name: str, **options: Any) -> Lark:
    """An LALR parser. A transformer among the options runs as rules are reduced, so nesting costs no recursion."""
    from lark import Lark

    return Lark(grammar_text(name), parser="lalr", **options)


def start_of(token: Token) -> int:
    return token.start_pos or 0


def name_of(token: Token) -> str:
    """The name that a bare or quoted token stands for."""
    name: str = token.value
    return name[1:-1] if token.type == "QUOTED" else name
