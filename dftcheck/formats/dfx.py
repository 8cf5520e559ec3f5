"""The reader of failure-time algebra (`.dfx`)."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cache

from lark import Lark, Token, UnexpectedInput, UnexpectedToken
from lark import Tree as Syntax

from dftcheck.errors import Diagnostic, InputError, Place, Source, nearest_name_hint
from dftcheck.formats.parsing import parser, place_of
from dftcheck.model.algebra import Algebra, Condition, Law
from dftcheck.model.graphs import cycle_through, is_cyclic, strong_components
from dftcheck.model.terms import ALWAYS, NEVER, Term, Terms

_CONSTANTS = {"ALWAYS": ALWAYS, "NEVER": NEVER}
_CONDITIONS = ("ALL_DISTINCT", "COLD_SPARE", "NEVER_EVENTS")
_ORDERS = {
    **dict.fromkeys(("<", "◁"), Terms.before),
    **dict.fromkeys(("<=", "⊴"), Terms.not_after),
    **dict.fromkeys(("~", "Δ"), Terms.simultaneous),
}


def _spare(terms: Terms, main: Term, active: Term, dormant: Term, *others: Term) -> Term:
    lost_while_dormant = terms.latest((main, terms.before(dormant, main)))
    return terms.earliest((lost_while_dormant, terms.pand((main, active), strict=True), *others))


def _warm_spare(terms: Terms, main: Term, active: Term, dormant: Term) -> Term:
    return _spare(terms, main, active, dormant, terms.simultaneous(main, active), terms.simultaneous(main, dormant))


def _shared_spare(terms: Terms, main: Term, rival: Term, active: Term, dormant: Term) -> Term:
    return _spare(terms, main, active, dormant, terms.pand((rival, main), strict=True))


# The number of operands, or None for two or more, and the meaning.
_FUNCTIONS: dict[str, tuple[int | None, Callable[..., Term]]] = {
    "PAND": (None, lambda terms, *operands: terms.pand(operands)),
    "POR": (None, lambda terms, *operands: terms.por(operands)),
    "CSP": (2, lambda terms, *operands: terms.pand(operands, strict=True)),
    "HSP": (2, lambda terms, *operands: terms.latest(operands)),
    "FDEP": (2, lambda terms, *operands: terms.earliest(operands)),
    "WSP": (3, _warm_spare),
    "SHARED_SPARE": (4, _shared_spare),
}


@cache
def _parser() -> Lark:
    return parser("algebra", propagate_positions=True)


def read_dfx(source: Source) -> Algebra:
    try:
        statements = _branches(_parser().parse(source.text))
    except UnexpectedInput as error:
        raise _syntax_error(source, error) from None
    return _Reader(source).read(statements)


def _syntax_error(source: Source, error: UnexpectedInput) -> InputError:
    place = place_of(source, error)
    if not isinstance(error, UnexpectedToken):
        character = source.text[error.pos_in_stream or 0]
        return InputError.at(place, f"unexpected {character!r}", 'put an unusual name between straight quotes: "A-1"')
    if error.token.type == "$END":
        return InputError.at(place, "the file ends inside a statement", "is a semicolon or a bracket missing?")
    if error.token.type == "ORDER":
        hint = "<, <= and ~ stand between two operands and do not chain; add brackets"
    elif "LET" in error.expected:
        hint = "a statement starts with let, assume, toplevel or law"
    else:
        hint = "is an operator, a bracket or a semicolon missing?"
    return InputError.at(place, f'unexpected "{error.token[:40]}"', hint)


def _branches(node: Syntax[Token]) -> list[Syntax[Token]]:
    return [child for child in node.children if isinstance(child, Syntax)]


def _tokens(node: Syntax[Token]) -> list[Token]:
    return [child for child in node.children if isinstance(child, Token)]


def _name(token: Token) -> str:
    return token[1:-1] if token.type == "QUOTED" else str(token)


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.terms = Terms()
        self.named: dict[str, Term] = {}
        self.warnings: list[Diagnostic] = []

    def error(self, where: Token | Syntax[Token], message: str, hint: str = "") -> InputError:
        offset = where.start_pos if isinstance(where, Token) else where.meta.start_pos
        return InputError.at(Place(self.source, offset), message, hint)

    def read(self, statements: list[Syntax[Token]]) -> Algebra:
        def of_kind(kind: str) -> list[Syntax[Token]]:
            return [statement for statement in statements if statement.data == kind]

        self.define(self.by_name(of_kind("let")))
        assumptions = tuple(condition for statement in of_kind("assume") for condition in self.conditions(statement))
        laws = tuple(self.law(name, statement) for name, statement in self.by_name(of_kind("law")).items())
        tops = [self.term(_branches(statement)[0]) for statement in of_kind("toplevel")]
        if len(set(tops)) > 1:
            raise self.error(of_kind("toplevel")[-1], "a second, different toplevel", "keep one")
        if not tops and not laws:
            raise InputError.at(Place(self.source), "there is no toplevel and no law", "add one: toplevel A + B;")
        return Algebra(self.terms, tops[0] if tops else None, assumptions, laws, self.source, tuple(self.warnings))

    def by_name(self, statements: list[Syntax[Token]]) -> dict[str, Syntax[Token]]:
        named: dict[str, Syntax[Token]] = {}
        for statement in statements:
            token = _tokens(statement)[0]
            first = named.setdefault(_name(token), statement)
            if first is not statement and self.text(first) != self.text(statement):
                hint = f"the first definition is on line {first.meta.line}"
                raise self.error(token, f'"{_name(token)}" is defined twice, in different ways', hint)
        return named

    def define(self, lets: dict[str, Syntax[Token]]) -> None:
        """Evaluate every `let`, in the order that they use each other."""
        uses = {
            name: [used for node in let.find_data("reference") if (used := _name(_tokens(node)[0])) in lets]
            for name, let in lets.items()
        }
        for component in strong_components(lets, uses.__getitem__):
            name = component[0]
            token = _tokens(lets[name])[0]
            if token in _CONSTANTS:
                raise self.error(token, f"{name} is a constant, and cannot be defined")
            if is_cyclic(component, uses.__getitem__):
                cycle = " → ".join(cycle_through(name, uses.__getitem__))
                raise self.error(token, f'"{name}" is defined by itself', f"the cycle is {cycle}")
            self.named[name] = self.term(_branches(lets[name])[0])

    def law(self, name: str, statement: Syntax[Token]) -> Law:
        left, right = map(self.term, _branches(statement)[:2])
        place = Place(self.source, _tokens(statement)[0].start_pos)
        return Law(name, left, right, tuple(self.conditions(statement)), place)

    def text(self, node: Syntax[Token]) -> str:
        written = self.source.text[node.meta.start_pos : node.meta.end_pos]
        return re.sub(r'("[^"\n]*")|(?:\s|//[^\n]*|/\*(?s:.*?)\*/)+', lambda match: match[1] or " ", written)

    def conditions(self, statement: Syntax[Token]) -> Iterator[Condition]:
        last = _branches(statement)[-1]
        for node in _branches(last) if last.data == "conditions" else ():
            sides = _branches(node)
            if len(sides) == 2:
                yield Condition(self.text(node), never=(self.terms.mismatch(*map(self.term, sides)),))
                continue
            kind = _tokens(sides[0])[0].upper() if sides[0].data == "call" else ""
            if kind not in _CONDITIONS:
                hint = nearest_name_hint(kind, _CONDITIONS) or f"write {', '.join(_CONDITIONS)} or EXPR = EXPR"
                raise self.error(node, "this is not a condition", hint)
            self.check_operands(sides[0], {"COLD_SPARE": 1, "NEVER_EVENTS": 2}.get(kind), _tokens(sides[0])[1:])
            operands = tuple(map(self.term, _branches(sides[0])))
            if kind == "ALL_DISTINCT":
                yield Condition(self.text(node), distinct=operands)
            else:
                yield Condition(self.text(node), never=(self.terms.latest(operands),))

    def term(self, root: Syntax[Token]) -> Term:
        meanings: dict[int, Term] = {}
        for node in root.iter_subtrees():
            meanings[id(node)] = self.apply(node, [meanings[id(branch)] for branch in _branches(node)])
        return meanings[id(root)]

    def apply(self, node: Syntax[Token], operands: list[Term]) -> Term:
        match node.data:
            case "sum":
                return self.terms.earliest(operands)
            case "product":
                return self.terms.latest(operands)
            case "comparison":
                return _ORDERS[_tokens(node)[0]](self.terms, *operands)
            case "call":
                return self.call(node, operands)
            case _:
                return self.reference(_tokens(node)[0])

    def reference(self, token: Token) -> Term:
        if token in _CONSTANTS:
            return _CONSTANTS[token]
        if _name(token) in self.named:
            return self.named[_name(token)]
        if token.upper() in _CONSTANTS:
            message = f'"{token}" is read as an event, and not as the constant {token.upper()}'
            hint = "write the constant in capitals, or the event between quotes"
            self.warnings.append(Diagnostic(message, Place(self.source, token.start_pos), hint, "constant-as-event"))
        return self.terms.variable(_name(token))

    def call(self, node: Syntax[Token], operands: list[Term]) -> Term:
        function, *counts = _tokens(node)
        if function.upper() == "VOT":
            if counts != [node.children[1]] or not 1 <= int(counts[0]) <= len(operands):
                hint = "write VOT(k, A, B, …) with k between 1 and the number of operands"
                raise self.error(function, "VOT has no valid threshold", hint)
            return self.terms.vote(int(counts[0]), operands)
        if function.upper() in _CONDITIONS:
            raise self.error(function, f"{function} is a condition, not a time", "put it after given or assume")
        if function.upper() not in _FUNCTIONS:
            hint = nearest_name_hint(function, [*_FUNCTIONS, "VOT"]) or f"there are VOT, {', '.join(_FUNCTIONS)}"
            raise self.error(function, f'unknown function "{function}"', hint)
        arity, meaning = _FUNCTIONS[function.upper()]
        self.check_operands(node, arity, counts)
        return meaning(self.terms, *operands)

    def check_operands(self, call: Syntax[Token], arity: int | None, counts: list[Token]) -> None:
        function, given = _tokens(call)[0], len(_branches(call))
        if counts:
            raise self.error(counts[0], "a number is not a time", "only VOT takes one, as its first argument")
        if given != (arity or max(given, 2)):
            raise self.error(function, f"{function} takes {arity or 'at least 2'} operands, not {given}")
