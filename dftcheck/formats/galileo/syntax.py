"""A Galileo text as a list of statements, parsed with `grammars/galileo.lark`.

A statement that breaks the grammar does not stop the parse. It is kept with its tokens, so that `mistakes.py` can name
the likely cause, and the parser starts afresh after its semicolon.
"""

from collections.abc import Container, Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from lark import Lark, Token, UnexpectedToken
from lark import Tree as Syntax

from dftcheck.formats.text.comments import without_comments
from dftcheck.formats.text.parsing import parser, start_of
from dftcheck.runtime.budget import check_time

# Groups of the grammar's tokens.
DECLARATIONS = frozenset(("TOPLEVEL", "PARAM", "INCLUDE"))
GATE_TYPES = frozenset(("GATE_TYPE", "VOTE_TYPE", "FDEP", "PDEP", "RESTRICTION_TYPE", "INSPECTION_TYPE", "CCF"))
ATTRIBUTES = frozenset(("ATTRIBUTE", "PDEP"))
KEYWORDS = (DECLARATIONS | GATE_TYPES) - ATTRIBUTES
NAMES = KEYWORDS | {"QUOTED", "WORD"}
# The rules of the statements that define no element.
DECLARATION_RULES = frozenset(("toplevel", "parameter", "parameter_with_value", "include"))

_TOKENS_BETWEEN_TIME_CHECKS = 4096


class Statement(NamedTuple):
    """The tokens up to a semicolon, an annotation or the end of the file, and what the grammar makes of them."""

    tokens: list[Token]
    end: Token | None  # the semicolon or the annotation, or None where the file ends first
    rule: str | None  # such as "toplevel", "event" or "gate"; None where the tokens fit no rule

    @property
    def has_semicolon(self) -> bool:
        return self.end is not None and self.end.type == "END"


@cache
def _parser() -> Lark:
    # The basic lexer cuts a text into the same tokens whatever the parser expects, so also after a mistake.
    return parser("galileo", lexer="basic", start=("start", "stray"))


def statements_of(text: str) -> Iterator[Statement]:
    """Parse a text statement by statement, the faulty ones included."""
    tokens: list[Token] = []
    for count, token in enumerate(_parser().lex(text)):
        if count % _TOKENS_BETWEEN_TIME_CHECKS == 0:
            check_time()
        if token.type in ("END", "ANNOTATION"):
            yield Statement(tokens, token, rule_of(tokens))
            tokens = []
        else:
            tokens.append(token)
    if tokens:
        yield Statement(tokens, None, rule_of(tokens))


def rule_of(tokens: Sequence[Token]) -> str | None:
    """The rule of the grammar that these tokens match when a semicolon follows them, or None if they match none."""
    rule = _parsed_rule(tuple(token.type for token in tokens))
    # One of these attributes alone makes an event, which may be called "param".
    is_event = rule == "parameter_with_value" and split_attribute(tokens[1])[0] in ("lambda", "prob")
    return "event" if is_event else rule


@lru_cache(maxsize=1024)
def _parsed_rule(token_types: tuple[str, ...]) -> str | None:
    """The parser looks only at the types of tokens, and a large file repeats a few sequences of them many times."""
    parse = _parser().parse_interactive("", start="start")
    try:
        for token_type in (*token_types, "END"):
            parse.feed_token(Token(token_type, ""))
        statement: Syntax[Token] = parse.feed_token(Token("$END", "")).children[0]
    except UnexpectedToken:
        return None
    element = statement.children[-1]
    return str(element.data if isinstance(element, Syntax) else statement.data)


def lists_undefined_keyword(tokens: Sequence[Token], defined: Container[str]) -> bool:
    """Whether a gate has a keyword among its inputs that is not `defined` as a name. A semicolon is missing then."""
    return any(token.type in KEYWORDS and token.value not in defined for token in tokens[2:])


def written_key(token: Token) -> str:
    """The key of `key=value`, in the letter case in which it is written."""
    return without_comments(token).partition("=")[0].replace("\u200b", " ").replace("\ufeff", " ").strip()


def split_attribute(token: Token) -> tuple[str, str]:
    """The key of `key=value` in lower case, and the value, which runs to the end of the token."""
    key, _, value = (without_comments(token) if "/" in token else token).partition("=")
    return key.strip().lower(), value.replace('"', " ")


def value_start(attribute: Token, text: str) -> int:
    """The offset in the file of the value `text`, with which the token `key=value` ends."""
    return start_of(attribute) + len(attribute) - len(text)
