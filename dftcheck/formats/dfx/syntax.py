"""A `.dfx` text as a syntax tree, or the likely cause for each statement that has none."""

import re
from itertools import pairwise

from lark import Lark, Token, UnexpectedInput, UnexpectedToken
from lark import Tree as Syntax

from dftcheck.formats.assembly import Problems
from dftcheck.formats.text.characters import stray_character
from dftcheck.formats.text.comments import skeleton
from dftcheck.formats.text.parsing import parser, start_of
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import Diagnostic, Place, Source

_KEYWORD = r"(?i)(?:let|assume|toplevel|law)\b"
_STATEMENTS_HINT = "a statement starts with let, assume, toplevel or law, and a comment with //"
_OPERATOR_HINTS = {
    **dict.fromkeys("*&∧⋅×•", "AND is written as a point: A . B"),
    **dict.fromkeys("|∨", "OR is written as a plus: A + B"),
    **dict.fromkeys("!¬", "there is no negation"),
    **dict.fromkeys("≤⩽", "write <="),
    **dict.fromkeys(">≥", "turn it round, and write < or <="),
    **dict.fromkeys("∆△", "write ~"),
    **dict.fromkeys("[]{}", "brackets are round; put an unusual name between quotes"),
}


def _parser() -> Lark:
    return parser("algebra", propagate_positions=True)


def parse_dfx(source: Source) -> Syntax[Token]:
    """The syntax tree of an algebra text. Raises `InputError` with one error for each faulty statement."""
    try:
        return _parser().parse(source.text)
    except UnexpectedInput as error:
        problems = Problems(source)
        problems.report(_cause(source, 0, error))
        resume = _offset(error)
    # Each later statement is parsed alone, so that one mistake hides no other.
    ends = [match.end() for match in re.finditer(r";|\Z", skeleton(source.text)) if match.end() > resume]
    for start, end in pairwise(ends):
        check_time()
        try:
            _parser().parse(source.text[start:end])
        except UnexpectedInput as error:
            problems.report(_cause(source, start, error))
    raise problems.failure()


def _offset(error: UnexpectedInput) -> int:
    """Where a parse error is, in the text that was parsed."""
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        return error.token.end_pos or 0
    return error.pos_in_stream or 0


def _cause(source: Source, start: int, error: UnexpectedInput) -> Diagnostic:
    """The likely cause of a parse error. `start` is the offset in the file of the text that was parsed."""
    place = Place(source, start + _offset(error))
    if not isinstance(error, UnexpectedToken):
        return stray_character(place, _OPERATOR_HINTS.get(source.text[start + _offset(error)], ""))
    token, expected = error.token, error.expected
    before = error.token_history[0] if error.token_history else None
    if "_LET" in expected:
        if token == ";":
            return Diagnostic("a stray semicolon", place, "remove it")
        is_title = before is None and start == 0 and ";" not in place.line_text
        message = "a title above the first statement" if is_title else f'no statement starts with "{token[:40]}"'
        return Diagnostic(
            message, place, _STATEMENTS_HINT if is_title else f"{_STATEMENTS_HINT}; is a semicolon stray?"
        )
    if token.type == "$END":
        message = "a semicolon is missing" if "SEMICOLON" in expected else "the file ends inside a statement"
        return Diagnostic(message, place, "close every bracket, and end every statement with a semicolon")
    if before and "SEMICOLON" in expected and re.fullmatch(_KEYWORD, token):
        place = Place(source, start + start_of(before) + len(before))
        return Diagnostic("a semicolon is missing", place, "every statement ends with one")
    return Diagnostic(f'unexpected "{token[:40]}"', place, _token_hint(token))


def _token_hint(token: Token) -> str:
    """A hint for a token that cannot stand where it does."""
    if token.type == "ORDER":
        return "<, <= and ~ stand between two operands and do not chain; add brackets"
    if token.type == "COUNT":
        return "a number is not a time: write ALWAYS for 0, and quote a name that starts with a digit"
    return "is an operand, an operator or a bracket missing?"
