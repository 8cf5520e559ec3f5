"""Formulas such as `2 * x / (1 - p)`. Few files have any, so this module is imported late."""

from collections.abc import Mapping
from decimal import Decimal
from functools import cache

from lark import Lark, Token, UnexpectedInput
from lark import Tree as Syntax

from dftcheck.errors import nearest_name_hint
from dftcheck.formats.arithmetic import calculate, exact, rounded
from dftcheck.formats.figures import BadFigure, not_a_number, slip_in
from dftcheck.formats.parsing import parser, start_of

_MOST_NAMES_TO_COMPARE = 200


@cache
def _parser() -> Lark:
    return parser("formula")


def evaluate(text: str, parameters: Mapping[str, float | None]) -> float:
    try:
        root = _parser().parse(text)
    except UnexpectedInput as error:
        raise not_a_number(text, error.pos_in_stream or 0) from None
    values: dict[int, Decimal] = {}
    for node in root.iter_subtrees():
        values[id(node)] = _value(node, values, parameters)
    return rounded(values[id(root)])


def _value(node: Syntax[Token], values: Mapping[int, Decimal], parameters: Mapping[str, float | None]) -> Decimal:
    first = node.children[0]
    if not isinstance(first, Token):
        return calculate(node.data, [values[id(child)] for child in node.children])
    return exact(first if node.data == "number" else _parameter(first, parameters))


def _parameter(token: Token, parameters: Mapping[str, float | None]) -> float:
    name = str(token)
    if name not in parameters:
        nearest = nearest_name_hint(name, parameters) if len(parameters) <= _MOST_NAMES_TO_COMPARE else ""
        hint = nearest or "write a number with no unit, or declare the parameter"
        problem = slip_in(name) or BadFigure(f'"{name}" is neither a number nor a parameter', hint)
        raise BadFigure(problem.message, problem.hint, start_of(token))
    if (value := parameters[name]) is None:
        raise BadFigure(f'the parameter "{name}" has no value', f"add --set {name}=VALUE", start_of(token))
    return value
