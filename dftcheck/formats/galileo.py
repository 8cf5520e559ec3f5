"""The Galileo reader."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

from lark import Lark, Token, Transformer, UnexpectedInput

from dftcheck.errors import Diagnostic, InputError, Place, Source, nearest_name_hint
from dftcheck.formats.attributes import GATE_KEYWORDS, Attribute, check_range, make_event
from dftcheck.formats.parsing import parser, place_of
from dftcheck.model.build import build_tree
from dftcheck.model.elements import Dependency, Element, Gate, GateKind, Restriction, RestrictionKind
from dftcheck.model.tree import Tree

_VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_OTHER_KEYWORDS = ("fdep", "seq", "mutex")
_MISSING_SEMICOLON = "a semicolon is missing"

# Arithmetic in postfix order: numbers, parameters and operator signs.
_Formula = list[float | Token | str]


class _Setting(NamedTuple):
    key: Token
    formula: _Formula


_Item = Token | _Setting


class _Statements(Transformer[Token, list[list[_Item]]]):
    def start(self, children: list[list[_Item]]) -> list[list[_Item]]:
        return children

    def statement(self, children: list[_Item]) -> list[_Item]:
        return children

    def attribute(self, children: tuple[Token, _Formula]) -> _Setting:
        return _Setting(*children)

    def number(self, children: list[Token]) -> _Formula:
        return [float(children[0])]

    def parameter(self, children: list[Token]) -> _Formula:
        return [children[0]]

    def negate(self, children: list[_Formula]) -> _Formula:
        return [*children[0], -1.0, "*"]

    def add(self, children: list[_Formula]) -> _Formula:
        return [*children[0], *children[1], "+"]

    def subtract(self, children: list[_Formula]) -> _Formula:
        return [*children[0], *children[1], "-"]

    def multiply(self, children: list[_Formula]) -> _Formula:
        return [*children[0], *children[1], "*"]

    def divide(self, children: list[_Formula]) -> _Formula:
        return [*children[0], *children[1], "/"]


@cache
def _parser() -> Lark:
    return parser("galileo", _Statements())


def read_galileo(source: Source, parameters: Mapping[str, float]) -> Tree:
    try:
        statements: list[list[_Item]] = _parser().parse(source.text)  # type: ignore[assignment]
    except UnexpectedInput as error:
        raise _syntax_error(place_of(source, error)) from None
    return _Reader(source, parameters).read(statements)


def _syntax_error(place: Place) -> InputError:
    rest = place.source.text[place.offset :]
    if not rest.strip() or rest.lstrip().startswith("//"):
        return InputError.at(place, _MISSING_SEMICOLON, "end the last statement with one")
    if re.match(r",[0-9]", rest):
        return InputError.at(place, "a decimal comma", "write numbers with a point, such as 0.5")
    if '"' in rest.split(maxsplit=1)[0]:
        return InputError.at(place, "a stray or missing quote", "put each name between one pair of quotes")
    return InputError.at(place, f'unexpected "{rest.split(maxsplit=1)[0][:20]}"')


def _name(token: Token) -> str:
    return token[1:-1] if token.type == "QUOTED" else str(token)


def _keyword(item: _Item) -> str:
    return item.lower() if isinstance(item, Token) and item.type != "QUOTED" else ""


def _is_gate_keyword(word: str) -> bool:
    return word in GATE_KEYWORDS or word in _OTHER_KEYWORDS or _VOTE.fullmatch(word) is not None


class _Reader:
    def __init__(self, source: Source, parameters: Mapping[str, float]) -> None:
        self.source = source
        self.values = parameters
        self.declared: set[str] = set()
        self.top: Token | None = None
        self.warnings: list[Diagnostic] = []

    def place(self, item: _Item) -> Place:
        return Place(self.source, (item if isinstance(item, Token) else item.key).start_pos)

    def read(self, statements: list[list[_Item]]) -> Tree:
        errors: list[Diagnostic] = []
        elements: list[Element] = []
        # Declarations go first, since a parameter may be used above its `param`.
        for *items, end in sorted(statements, key=lambda items: _keyword(items[0]) != "param"):
            try:
                if not items:
                    raise InputError.at(self.place(end), "a stray semicolon", "remove it")
                if not self.declaration(items):
                    elements.append(self.element(items))
            except InputError as error:
                errors.extend(error.problems)
        if errors:
            raise InputError(*errors)
        if self.top is None:
            raise InputError.at(Place(self.source), "there is no toplevel", 'name the top event: toplevel "System";')
        return build_tree(
            _name(self.top), elements, self.source, top_place=self.place(self.top), warnings=self.warnings
        )

    def declaration(self, items: list[_Item]) -> bool:
        keyword = _keyword(items[0])
        if keyword not in ("toplevel", "param") or len(items) < 2 or not isinstance(items[1], Token):
            return False
        if len(items) > 2:
            raise InputError.at(self.place(items[2]), _MISSING_SEMICOLON, f"{keyword} takes one name")
        if keyword == "param":
            self.declared.add(_name(items[1]))
        elif self.top is not None and _name(self.top) != _name(items[1]):
            hint = f'line {self.place(self.top).line} names "{_name(self.top)}"'
            raise InputError.at(self.place(items[0]), "a second, different toplevel", hint)
        else:
            self.top = items[1]
        return True

    def element(self, items: list[_Item]) -> Element:
        head, *rest = items
        if not isinstance(head, Token) or not rest:
            raise InputError.at(self.place(head), "an incomplete statement", "is the semicolon before it a stray one?")
        if isinstance(rest[0], _Setting) and rest[0].key.lower() != "pdep":
            return make_event(_name(head), self.attributes(rest), self.place(head), self.warnings)
        return self.gate(head, rest[0], rest[1:])

    def attributes(self, items: list[_Item]) -> dict[str, Attribute]:
        attributes = {}
        for item in items:
            if isinstance(item, Token):
                raise InputError.at(self.place(item), _MISSING_SEMICOLON, "an event has only name=value attributes")
            if item.key.lower() in attributes:
                raise InputError.at(self.place(item), f"{item.key} is given twice")
            attributes[item.key.lower()] = self.attribute(item)
        return attributes

    def attribute(self, setting: _Setting) -> Attribute:
        stack: list[float] = []
        for entry in setting.formula:
            if isinstance(entry, float | Token):
                stack.append(entry if isinstance(entry, float) else self.parameter(entry))
            else:
                right, left = stack.pop(), stack.pop()
                quotient = left / right if right else math.nan
                stack.append({"+": left + right, "-": left - right, "*": left * right, "/": quotient}[entry])
        return Attribute(stack[0], self.place(setting))

    def parameter(self, token: Token) -> float:
        name = str(token)
        if name not in self.declared:
            hint = nearest_name_hint(name, self.declared) or f"write a finite number, or declare it: param {name};"
            raise InputError.at(self.place(token), f'"{name}" is neither a number nor a parameter', hint)
        if name not in self.values:
            raise InputError.at(self.place(token), f'the parameter "{name}" has no value', f"add --set {name}=VALUE")
        return self.values[name]

    def gate(self, head: Token, kind: _Item, items: Sequence[_Item]) -> Element:
        keyword, name, place = _keyword(kind), _name(head), self.place(head)
        if isinstance(kind, Token) and not _is_gate_keyword(keyword):
            hint = nearest_name_hint(keyword, [*GATE_KEYWORDS, *_OTHER_KEYWORDS])
            raise InputError.at(self.place(kind), f"unknown gate type {kind}", hint)
        for index, item in enumerate(items):
            if isinstance(item, _Setting):
                place = self.place(items[max(index - 1, 0)])
                raise InputError.at(place, _MISSING_SEMICOLON, "a gate has inputs, and no attributes")
        inputs = tuple(_name(item) for item in items if isinstance(item, Token))
        places = tuple(map(self.place, items))
        if isinstance(kind, _Setting):
            probability = self.attribute(kind)
            check_range("pdep", probability)
            return Dependency(name, inputs, probability.value, place, places)
        if keyword == "fdep":
            return Dependency(name, inputs, 1.0, place, places)
        if vote := _VOTE.fullmatch(keyword):
            if vote[3] and int(vote[3]) != len(inputs):
                message = f'"{name}" is {kind}, but it lists {len(inputs)} inputs'
                raise InputError.at(self.place(kind), message, f"write {vote[2]}of{len(inputs)}, or mend the list")
            return Gate(name, GateKind.VOTE, inputs, int(vote[1] or vote[2]), place, places)
        if keyword in GATE_KEYWORDS:
            return Gate(name, GATE_KEYWORDS[keyword], inputs, 0, place, places)
        return Restriction(name, RestrictionKind(keyword), inputs, place, places)
