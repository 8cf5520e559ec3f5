"""The likely cause when Galileo text is not a statement."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from lark import Token

from dftcheck.formats.attributes import COMPONENT_KEYS, DISTRIBUTION_KEYS, EVENT_KEYS, GATE_KEYWORDS
from dftcheck.formats.galileo.syntax import (
    ATTRIBUTES,
    DECLARATIONS,
    GATE_TYPES,
    KEYWORDS,
    NAMES,
    Statement,
    lists_undefined_keyword,
    rule_of,
    split_attribute,
)
from dftcheck.formats.text.characters import stray_character
from dftcheck.formats.text.parsing import name_of, start_of
from dftcheck.runtime.errors import Diagnostic, Place, Source, nearest_name_hint

_TYPE_WORDS = (*GATE_KEYWORDS, "fdep", "seq", "mutex", "ccf")
_TYPES_HINT = (
    "the types are and, or, 2of3, not, xor, pand, por, wsp, csp, hsp, fdep, pdep=0.5, seq, mutex, insp8760 and ccf"
)
# The other gates of DFTCalc and DFTRES, and what to write instead.
_FOREIGN_TYPES = (
    (r"ru(_\w+)?|r(epair)?box\w*", "repair units", "each event has its own repair, as in repair=0.5"),
    (r"[0-9]*rep[0-9][-+.0-9e]*", "replacements", "an inspection renews its events that have interval=1"),
    (r"sand", "sequential AND gates", "write an and gate and a seq"),
    (r"(pand|por)_\w+", "other variants of pand and por", "pand and por allow ties; pand-excl and por-excl do not"),
    (r"rdep\w*", "rate dependencies", "model the faster wear as a spare with a dorm"),
)
_ATTRIBUTE_HINT = "write key=value, with no space in a number or before its unit, as in lambda=500FIT"
_FOREIGN_COMMENTS = ("#", "%")
_STRAY_HINTS = {
    ",": "only spaces stand between inputs, and between attributes",
    "=": 'an attribute has a key and a value, as in lambda=0.5; the top is named as toplevel "System";',
}


class Mistakes:
    """Explains the statements of one file that break the grammar. `defined` holds the names that the file defines."""

    def __init__(self, source: Source, defined: set[str]) -> None:
        self._source = source
        self._defined = set(defined)

    def of(self, statement: Statement, previous: Statement | None) -> Iterator[Diagnostic]:
        """At least one error for a statement that fits no rule or has no semicolon. `previous` is the one before."""
        tokens = statement.tokens
        semicolon = statement.end if statement.has_semicolon else None
        if semicolon and not tokens:
            yield self._at(semicolon, "a stray semicolon", "remove it")
            return
        *unended, last = self._pieces(tokens)
        if semicolon is None:
            unended.append(last)
        # Where semicolons are missing, some definitions have only now come to light.
        self._defined.update(name_of(piece[0]) for piece in (*unended, last) if rule_of(piece) == "event")
        in_prose = False
        for piece in unended:
            if self._is_plausible(piece):
                place = Place(self._source, start_of(piece[-1]) + len(piece[-1]))
                yield self._stray(piece) or Diagnostic("a semicolon is missing", place, "every statement ends with one")
            elif not in_prose:
                yield self._prose(piece, is_title=previous is None and piece[0] is tokens[0] and piece is not last)
            in_prose = not self._is_plausible(piece)
        if semicolon and (rule_of(last) is None or lists_undefined_keyword(last, self._defined)):
            yield self._stray(last) or self._misshapen(last, None if unended else previous, is_first=not previous)

    def _at(self, token: Token, message: str, hint: str) -> Diagnostic:
        return Diagnostic(message, Place(self._source, start_of(token)), hint)

    def _pieces(self, tokens: list[Token]) -> list[list[Token]]:
        """Cut the tokens wherever another statement seems to start."""
        cuts = [0]
        for index in range(1, len(tokens) - 1):
            is_complete = index - cuts[-1] > 1 and tokens[cuts[-1]] not in _FOREIGN_COMMENTS
            may_end = is_complete or self._starts_line(tokens[index - 1], tokens[index])
            if may_end and self._starts_statement(*tokens[index - 1 : index + 2]):
                cuts.append(index)
        return [tokens[start:stop] for start, stop in pairwise([*cuts, len(tokens)])]

    def _starts_statement(self, before: Token, token: Token, after: Token) -> bool:
        """Whether `token` seems to be the first of a statement, judging by its two neighbours."""
        if token.type in DECLARATIONS:
            return token.value not in self._defined
        if token.type not in NAMES or not (after.type in ATTRIBUTES or after.type in GATE_TYPES):
            return False
        if self._starts_line(before, token):
            return after.value not in self._defined
        # Within a line it takes more: what comes before must be able to end a statement.
        can_end = before.type in ATTRIBUTES or before.type == "QUOTED" or before.value in self._defined
        opens = after.type in GATE_TYPES or split_attribute(after)[0] in DISTRIBUTION_KEYS
        return can_end and opens and after.value not in self._defined

    def _starts_line(self, before: Token, token: Token) -> bool:
        return "\n" in self._source.text[start_of(before) : start_of(token)]

    def _is_plausible(self, piece: Sequence[Token]) -> bool:
        """Whether the piece was meant as a statement. "Pumps and valves" has the shape of one, but no known inputs."""
        if piece[0] in _FOREIGN_COMMENTS:
            return False
        if len(piece) > 1 and piece[0].type in DECLARATIONS:
            return True
        if any(token.type in ATTRIBUTES and split_attribute(token)[0] in EVENT_KEYS for token in piece):
            return True
        known_inputs = any(token.type == "QUOTED" or token.value in self._defined for token in piece[2:])
        return any(token.type in GATE_TYPES for token in piece) and (known_inputs or piece[0].type == "QUOTED")

    def _prose(self, piece: Sequence[Token], *, is_title: bool) -> Diagnostic:
        """The error for text that was not meant as a statement, such as a title or a remark."""
        if piece[0].startswith("/*") or not piece[0][0].isprintable():
            return stray_character(Place(self._source, start_of(piece[0])))
        message = "a title above the first statement" if is_title else "this text is not a statement"
        return self._at(piece[0], message, "make it a comment: start each of its lines with //")

    def _stray(self, piece: Sequence[Token]) -> Diagnostic | None:
        """The error for the first character of the piece that belongs to no token, if there is one."""
        token = next((token for token in piece if token.type == "STRAY"), None)
        if token is None:
            return None
        return stray_character(Place(self._source, start_of(token)), _STRAY_HINTS.get(token.value, ""))

    def _misshapen(self, piece: Sequence[Token], previous: Statement | None, *, is_first: bool) -> Diagnostic:
        """The error for a piece that has its semicolon and only valid tokens, but fits no rule of the grammar."""
        head, *rest = piece
        if head.type in DECLARATIONS and not (rest and rest[0].type in GATE_TYPES):
            return self._declaration(head, rest)
        if nearest_name_hint(head.partition("=")[0], ["toplevel"]) and head.type != "QUOTED" and len(piece) <= 2:
            return self._at(head, f"no statement starts with {head[:40]}", 'name the top event: toplevel "System";')
        if is_first and not self._is_plausible(piece) and all(token.type in KEYWORDS | {"WORD"} for token in piece):
            return self._prose(piece, is_title=True)
        word = rest[0].partition("=")[0].strip().lower() if rest and rest[0].value not in self._defined else ""
        for pattern, feature, hint in _FOREIGN_TYPES:
            if re.fullmatch(pattern, word):
                return self._at(rest[0], f"{feature} ({word[:40]}) are not supported", hint)
        if self._is_fragment(piece):
            return self._fragment(head, previous)
        if rest[0].type == "ATTRIBUTE":
            odd = next(token for token in rest if token.type not in ATTRIBUTES)
            return self._at(odd, f"{odd[:40]} is not an attribute", _ATTRIBUTE_HINT)
        if rest[0].type in GATE_TYPES:
            odd = next(token for token in rest[1:] if not self._can_be_input(token))
            return self._at(odd, f"{odd[:40]} is not an input", "a gate lists only names; is a semicolon missing?")
        return self._unknown_type(rest)

    def _declaration(self, head: Token, rest: Sequence[Token]) -> Diagnostic:
        """The error for a `toplevel`, `param` or `include` statement that fits no rule."""
        if head.type == "INCLUDE":
            return self._at(head, f"{head} takes one path", 'write it between quotes: include "rates.csv";')
        if head.type == "PARAM" and len(rest) > 1 and rest[0].type in ATTRIBUTES:
            return self._at(rest[1], f"{head} takes one value", "write a unit without a space, as in 2d or 500FIT")
        if head.type == "PARAM":
            return self._at(head, f"{head} takes one name", "give a value with =, as in param x = 2d;")
        return self._at(head, f"{head} takes one name for each top", "put a name with spaces between quotes")

    def _can_be_input(self, token: Token) -> bool:
        return token.value in self._defined if token.type in KEYWORDS else token.type in NAMES

    def _is_fragment(self, piece: Sequence[Token]) -> bool:
        """Whether the piece is what a semicolon cut off from a statement."""
        if len(piece) == 1 or piece[0].type in ATTRIBUTES or piece[0].type in GATE_TYPES:
            return True
        return all(token.type in NAMES and name_of(token) in self._defined for token in piece[1:])

    def _fragment(self, head: Token, previous: Statement | None) -> Diagnostic:
        """The error for half a statement that starts at `head`. It blames the semicolon before it where it can."""
        if previous and previous.end and (head.type in ATTRIBUTES or not self._starts_line(previous.end, head)):
            return self._at(previous.end, "a stray semicolon", "what follows it is not a statement by itself")
        message = f"the statement of {head[:40]} has no gate type and no attributes"
        return self._at(head, message, "is there a stray semicolon before or after it?")

    def _unknown_type(self, rest: Sequence[Token]) -> Diagnostic:
        """The error for a definition whose second word is no gate type. `rest` starts at that word."""
        word = name_of(rest[0]).lower()
        if rest[0].type == "QUOTED" and word in _TYPE_WORDS:
            hint = "write the type without quotes"
        elif (key := word.partition(":")[0]) in (*EVENT_KEYS, *COMPONENT_KEYS, "pdep"):
            return self._at(rest[0], f"{key} has no equals sign", f"write it as in {key}=0.5")
        elif any(token.type in ATTRIBUTES or token.type in GATE_TYPES for token in rest):
            hint = "put a name with spaces between quotes"
        elif "insp" in word:
            hint = "write insp8760 for a period, or 2insp4 for two phases at the rate 4"
        elif re.match(r"vot|[0-9]", word):
            hint = "write a voting gate as 2of3 or vot2"
        elif word in ("nand", "nor", "iff", "imply", "xnor"):
            hint = "write it with not, and, or and xor"
        else:
            hint = nearest_name_hint(word, _TYPE_WORDS) or _TYPES_HINT
        return self._at(rest[0], f'unknown gate type "{name_of(rest[0])[:40]}"', hint)
