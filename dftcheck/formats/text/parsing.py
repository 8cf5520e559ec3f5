"""Lark parsers for the files in `grammars/`."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lark import Lark, Token
from lark.common import LexerConf
from lark.lexer import Lexer

from dftcheck.runtime.budget import check_time

_PACKAGE = Path(__file__).parents[2]
_TOKENS_BETWEEN_TIME_CHECKS = 4096


def parser(name: str, **options: Any) -> Lark:
    """An LALR parser. A transformer among the options runs as rules are reduced, so nesting costs no recursion."""
    # A wheel carries the grammars inside the package; a checkout has them beside it.
    folder = _PACKAGE / "grammars" if (_PACKAGE / "grammars").is_dir() else _PACKAGE.parent / "grammars"
    return Lark((folder / f"{name}.lark").read_text(encoding="utf-8"), parser="lalr", **options)


class OnePassLexer(Lexer):
    """A grammar's terminals as one pattern, which is faster than Lark's own lexers as it does not count lines.

    The terminals must match every text between them, and no terminal may depend on the parser's state.
    """

    def __init__(self, conf: LexerConf) -> None:
        by_priority = sorted(conf.terminals, key=lambda terminal: -terminal.priority)
        patterns = {terminal.name: terminal.pattern.to_regexp() for terminal in by_priority}
        ignored = "".join(map(patterns.pop, conf.ignore))
        kept = "|".join(f"(?P<{name}>{pattern})" for name, pattern in patterns.items())
        self._pattern = re.compile(rf"{ignored}(?:{kept}|\Z)")

    def lex(self, text: str) -> Iterator[Token]:  # type: ignore[override]
        for count, match in enumerate(self._pattern.finditer(text)):
            if count % _TOKENS_BETWEEN_TIME_CHECKS == 0:
                check_time()
            if kind := match.lastgroup:
                yield Token(kind, match[kind], match.start(kind))


def start_of(token: Token) -> int:
    return token.start_pos or 0


def name_of(token: Token) -> str:
    """The name that a bare or quoted token stands for."""
    name: str = token.value
    return name[1:-1] if token.type == "QUOTED" else name
