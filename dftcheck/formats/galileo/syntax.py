"""A Galileo text as statements, and what kind each one is."""

import re
from collections.abc import Container, Sequence
from enum import Enum, auto
from typing import NamedTuple

from dftcheck.formats.attributes import GATE_KEYWORDS
from dftcheck.formats.galileo.tokens import Token, tokens_of
from dftcheck.formats.text.comments import without_comments

VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
# `insp8760` has a period, and `2insp4` has phases and their rate.
INSPECTION = re.compile(r"([0-9]{1,9})?insp([-+]?\.?[0-9][-+.,0-9e]*)")
ELEMENT_KEYWORDS = dict.fromkeys((*GATE_KEYWORDS, "fdep", "seq", "mutex"))
DECLARATIONS = ("toplevel", "param")
NAMES = frozenset(("QUOTED", "WORD"))


class Statement(NamedTuple):
    items: list[Token]
    end: Token | None  # a semicolon or an alias, or nothing where the file ends first


class Shape(Enum):
    DECLARATION = auto()
    EVENT = auto()
    GATE = auto()  # dependencies, restrictions and inspections too


def statements_of(text: str) -> list[Statement]:
    """The rules of the grammar."""
    statements: list[Statement] = []
    items: list[Token] = []
    for token in tokens_of(text):
        if token.type in ("END", "ALIAS"):
            statements.append(Statement(items, token))
            items = []
        else:
            items.append(token)
    return [*statements, Statement(items, None)] if items else statements


def keyword_of(token: Token) -> str:
    """A bare word in lower case. Nothing else is ever a keyword."""
    return token.lower() if token.type == "WORD" else ""


def split_attribute(token: Token) -> tuple[str, str]:
    """The key in lower case, and the value, which runs to the end of the token."""
    key, _, value = (without_comments(token) if "/" in token else token).partition("=")
    return key.strip().lower(), value.replace('"', " ")


def is_gate_type(token: Token) -> bool:
    if token.type == "ATTRIBUTE":
        return split_attribute(token)[0] == "pdep"
    keyword = keyword_of(token)
    return keyword in ELEMENT_KEYWORDS or bool(VOTE.fullmatch(keyword) or INSPECTION.fullmatch(keyword))


def shape_of(items: Sequence[Token], defined: Container[str]) -> Shape | None:
    """None when the items are not one statement. A keyword can be an input only if it is `defined` as a name."""
    if len(items) < 2 or items[0].type not in NAMES:
        return None
    if len(items) == 2 and items[1].type in NAMES and keyword_of(items[0]) in DECLARATIONS:
        return Shape.DECLARATION
    if is_gate_type(items[1]):
        return Shape.GATE if all(item.type == "QUOTED" or _is_bare_input(item, defined) for item in items[2:]) else None
    return Shape.EVENT if all(item.type == "ATTRIBUTE" for item in items[1:]) else None


def _is_bare_input(item: Token, defined: Container[str]) -> bool:
    return item.type == "WORD" and (item.value in defined or not (is_gate_type(item) or item.lower() in DECLARATIONS))
