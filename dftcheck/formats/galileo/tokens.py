"""The terminals of `grammars/galileo.lark` as one pattern. Lark would take longer to start than a small tree to solve.

    WORD.2: BARE | "<="   →   (?P<WORD>(?:…the pattern of BARE…)|<=)

The terminals match every text between them, and none depends on what a parser expects.
"""

import re
from collections.abc import Iterator
from functools import cache

from dftcheck.formats.text.parsing import grammar_text
from dftcheck.runtime.budget import check_time

_TOKENS_BETWEEN_TIME_CHECKS = 4096


class Token(str):
    __slots__ = ("start_pos", "type", "value")
    type: str
    value: str  # as a plain string
    start_pos: int


def tokens_of(text: str) -> Iterator[Token]:
    for count, match in enumerate(_pattern().finditer(text)):
        if count % _TOKENS_BETWEEN_TIME_CHECKS == 0:
            check_time()
        if kind := match.lastgroup:
            token = Token(value := match[kind])
            token.type, token.value, token.start_pos = kind, value, match.start(kind)
            yield token


def name_of(token: Token) -> str:
    """The name that a bare or quoted token stands for."""
    return token.value[1:-1] if token.type == "QUOTED" else token.value


@cache
def _pattern() -> re.Pattern[str]:
    terminals = re.findall(r"(?m)^([A-Z_]+)(?:\.(\d))?: (.*)", grammar_text("galileo"))
    definitions = {name: definition for name, _, definition in terminals}

    def translated(part: re.Match[str]) -> str:
        pattern, literal, name = part.groups()
        if pattern or name:
            return f"(?:{pattern or expanded(name)})"
        return re.escape(literal) if literal else "(?:" if part[0] == "(" else ""

    def expanded(name: str) -> str:
        return re.sub(r'//.*|/((?:\\.|[^\\/])+)/|"([^"]+)"|([A-Z_]+)|[( ]', translated, definitions[name])

    ranked = sorted(((priority, name) for name, priority, _ in terminals if priority), reverse=True)
    kept = "|".join(f"(?P<{name}>{expanded(name)})" for _, name in ranked)
    return re.compile(rf"{expanded('GAP')}(?:{kept}|\Z)")
