"""The values of Galileo and of Storm's JSON: numbers, or formulas such as `2 * x / (1 - p)`."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from dftcheck.formats.numbers.arithmetic import calculate, exact, rounded
from dftcheck.formats.numbers.figure_log import FigureKey, FigureLog, parameter_key
from dftcheck.formats.numbers.figures import BadFigure, is_number, not_a_number, read_number, slip_in
from dftcheck.runtime.errors import Place, nearest_name_hint

if TYPE_CHECKING:
    from lark import Token
    from lark import Tree as Syntax

_MOST_NAMES_TO_COMPARE = 200


class ValueSite(NamedTuple):
    """Where a value stands in a model, and the log in which its figures are to be noted."""

    log: FigureLog
    key: FigureKey  # its owner is the element that has the value
    place: Place  # of the first character of the value
    label: str

    def note(self, key: FigureKey, text: str, offset: int = 0) -> str:
        """Note a number that is `offset` characters into the value. Returns the text to read in its place."""
        self.log.derive(self.key.owner, [key])
        return self.log.note(key, text, Place(self.place.source, (self.place.offset or 0) + offset), self.label)


def read_figure(text: str, parameters: Mapping[str, float | None], site: ValueSite | None = None) -> float:
    """The value of a number, or of a formula over the parameters, which are None where they have no value.

    With a `site`, each number in the text is noted in its log, which may replace it. Raises `BadFigure`.
    """
    if is_number(text):
        return read_number(site.note(site.key, text) if site else text)
    root = _parse(text)
    if site:
        _note_figures(root, site)
    values: dict[int, Decimal] = {}
    for node in root.iter_subtrees():
        values[id(node)] = _value(node, values, parameters)
    return rounded(values[id(root)])


def note_parameters(
    values: Mapping[str, float | None], places: Mapping[str, Place], log: FigureLog
) -> dict[str, float | None]:
    """Note the values that were given to the parameters declared at these places. Returns the values to use."""
    return {
        name: None if value is None else float(log.note(parameter_key(name), repr(value), places[name]))
        for name, value in values.items()
    }


def _parse(text: str) -> Syntax[Token]:
    """The syntax tree of a formula. Raises `BadFigure` if the text is none."""
    # A JSON model without formulas needs no Lark.
    from lark import UnexpectedInput

    from dftcheck.formats.text.parsing import parser

    try:
        return parser("formula").parse(text)
    except UnexpectedInput as error:
        raise not_a_number(text, error.pos_in_stream or 0) from None


def _note_figures(root: Syntax[Token], site: ValueSite) -> None:
    """Note the numbers and parameters of a formula, and put the numbers that the log changes into its syntax tree."""
    pending = [(root, site.key)]
    for node, key in pending:
        for index, child in enumerate(node.children):
            if not isinstance(child, str):
                pending.append((child, key.inside(f"{node.data} operand {index + 1}")))
            elif node.data == "number":
                node.children[index] = child.update(value=site.note(key, child.value, child.start_pos or 0))
            else:
                site.log.derive(site.key.owner, [parameter_key(child.value)])


def _value(node: Syntax[Token], values: Mapping[int, Decimal], parameters: Mapping[str, float | None]) -> Decimal:
    """The value of one node of a formula. `values` has those of its operands, by their `id`."""
    first = node.children[0]
    if not isinstance(first, str):
        return calculate(node.data, [values[id(child)] for child in node.children])
    return exact(first if node.data == "number" else _parameter_value(first, parameters))


def _parameter_value(token: Token, parameters: Mapping[str, float | None]) -> float:
    """The value of the parameter that a token names. Raises `BadFigure` if it is not declared, or has no value."""
    name, offset = str(token), token.start_pos or 0
    if name not in parameters:
        nearest = nearest_name_hint(name, parameters) if len(parameters) <= _MOST_NAMES_TO_COMPARE else ""
        hint = nearest or "write a number with no unit, or declare the parameter"
        problem = slip_in(name) or BadFigure(f'"{name}" is neither a number nor a parameter', hint)
        raise BadFigure(problem.message, problem.hint, offset)
    if (value := parameters[name]) is None:
        raise BadFigure(f'the parameter "{name}" has no value', f"add --set {name}=VALUE", offset)
    return value
