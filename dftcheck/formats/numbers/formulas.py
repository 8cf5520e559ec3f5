"""Figures that may be formulas, such as `2 * x / (1 - p)`. Few are, so their parser is imported and built late."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING

from dftcheck.formats.numbers.arithmetic import calculate, exact, rounded
from dftcheck.formats.numbers.figures import BadFigure, is_number, not_a_number, read_number, slip_in
from dftcheck.runtime.errors import nearest_name_hint

if TYPE_CHECKING:
    from lark import Token
    from lark import Tree as Syntax

_MOST_NAMES_TO_COMPARE = 200


def read_figure(text: str, parameters: Mapping[str, float | None]) -> float:
    """A number, or a formula over the parameters, which are None where they have no value."""
    return read_number(text) if is_number(text) else _evaluate(text, parameters)


def _evaluate(text: str, parameters: Mapping[str, float | None]) -> float:
    from lark import UnexpectedInput

    from dftcheck.formats.text.parsing import parser

    try:
        root = parser("formula").parse(text)
    except UnexpectedInput as error:
        raise not_a_number(text, error.pos_in_stream or 0) from None
    values: dict[int, Decimal] = {}
    for node in root.iter_subtrees():
        values[id(node)] = _value(node, values, parameters)
    return rounded(values[id(root)])


def _value(node: Syntax[Token], values: Mapping[int, Decimal], parameters: Mapping[str, float | None]) -> Decimal:
    first = node.children[0]
    if not isinstance(first, str):
        return calculate(node.data, [values[id(child)] for child in node.children])
    return exact(first if node.data == "number" else _parameter(first, parameters))


def _parameter(token: Token, parameters: Mapping[str, float | None]) -> float:
    name, offset = str(token), token.start_pos or 0
    if name not in parameters:
        nearest = nearest_name_hint(name, parameters) if len(parameters) <= _MOST_NAMES_TO_COMPARE else ""
        hint = nearest or "write a number with no unit, or declare the parameter"
        problem = slip_in(name) or BadFigure(f'"{name}" is neither a number nor a parameter', hint)
        raise BadFigure(problem.message, problem.hint, offset)
    if (value := parameters[name]) is None:
        raise BadFigure(f'the parameter "{name}" has no value', f"add --set {name}=VALUE", offset)
    return value
