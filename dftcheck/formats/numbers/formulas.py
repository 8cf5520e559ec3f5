"""The values of Galileo and of Storm's JSON: numbers, or formulas such as `2 * x / (1 - p)`, with or without units."""

from __future__ import annotations

import re
from collections.abc import Container, Mapping
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from dftcheck.formats.numbers.arithmetic import calculate, exact, rounded
from dftcheck.formats.numbers.figure_log import FigureKey, FigureLog
from dftcheck.formats.numbers.figures import BadFigure, is_number, not_a_number, read_number, slip_in
from dftcheck.formats.numbers.units import PURE, TIME, Unit, check_dimension, dimension_of, split_unit, unit_named
from dftcheck.runtime.errors import Place, nearest_name_hint

if TYPE_CHECKING:
    from lark import Token
    from lark import Tree as Syntax

_MOST_NAMES_TO_COMPARE = 200
_PER_UNIT = re.compile(r"/(?=\s*+([hyHY])(?!\w))")


class Amount(NamedTuple):
    """What a number or a formula comes to. If it has a dimension, the value is in hours, or per hour."""

    value: float
    dimension: int | None = None
    # The written figures that it is worked out from, through any chain of parameters. Empty unless they are noted.
    figures: frozenset[FigureKey] = frozenset()


class NoValue(BadFigure):
    """A parameter is used that has no value. That is no fault in a parameter that nothing uses in turn."""


# The amount of each parameter of a model or, where it has none, the reason.
ParameterValues = Mapping[str, Amount | NoValue]


class ValueSite(NamedTuple):
    """Where a value stands in a model, and the log in which its figures are to be noted."""

    log: FigureLog
    key: FigureKey
    place: Place  # of the first character of the value
    label: str
    source: str = ""  # where the user has the figure from

    def note(self, key: FigureKey, text: str, offset: int = 0) -> str:
        """Note a number that is `offset` characters into the value. Returns the text to read in its place."""
        return self.log.note(key, text, self._place_at(offset), self.label, self.source)

    def note_with_unit(self, key: FigureKey, number: str, unit: Unit, offset: int = 0) -> str:
        """Note a number that has a unit. The figure, and the text that is returned, are in hours or per hour."""
        in_hours, written = str(unit.in_hours(exact(number))), f"{number.strip()}{unit.symbol}"
        return self.log.note(key, in_hours, self._place_at(offset), self.label, self.source, written)

    def _place_at(self, offset: int) -> Place:
        return Place(self.place.source, (self.place.offset or 0) + offset)


def read_figure(
    text: str,
    parameters: ParameterValues,
    site: ValueSite | None = None,
    dimension: int = PURE,
    subject: str = "this figure",
    *,
    may_be_prefix: bool = False,
) -> float:
    """The value of a figure of one element, which is the owner in the key of `site`.

    Raises `BadFigure` as `read_amount` does, and if the value has a unit of another `dimension` than `subject` takes.
    """
    amount = read_amount(text, parameters, site, may_be_prefix=may_be_prefix)
    check_dimension(amount.dimension, dimension, subject)
    if site:
        site.log.derive(site.key.owner, amount.figures)
    return amount.value


def read_amount(
    text: str, parameters: ParameterValues, site: ValueSite | None = None, *, may_be_prefix: bool = False
) -> Amount:
    """The value of a number, or of a formula over the parameters. Raises `BadFigure`.

    With a `site`, each number in the text is noted in its log, which may replace it. With `may_be_prefix`, a text that
    is no ordinary formula may be one in Storm's notation, such as `(* 2 x)`.
    """
    if is_number(text):
        if site is None:
            return Amount(read_number(text))
        return Amount(read_number(site.note(site.key, text)), None, frozenset([site.key]))
    if split := split_unit(_with_divisions_marked(text, parameters)):
        number, unit = split
        if site is None:
            return Amount(rounded(unit.in_hours(exact(number))), unit.dimension)
        value = exact(site.note_with_unit(site.key, number, unit))
        return Amount(rounded(value), unit.dimension, frozenset([site.key]))
    root = _parse(text, parameters, may_be_prefix)
    figures = _note_figures(root, site, parameters) if site else frozenset[FigureKey]()
    results: dict[int, tuple[Decimal, int | None]] = {}
    for node in root.iter_subtrees():
        results[id(node)] = _result(node, results, parameters)
    value, dimension = results[id(root)]
    return Amount(rounded(value), dimension, figures)


def parameters_in(text: str, declared: Container[str]) -> list[str]:
    """The declared parameters that a value reads. Raises `BadFigure` if the text is no number and no formula."""
    if is_number(text) or split_unit(_with_divisions_marked(text, declared)):
        return []
    names = (str(node.children[0]) for node in _parse(text, declared, False).find_data("parameter"))
    return [name for name in names if name in declared]


def divides_by_unit_name(text: str, declared: Container[str]) -> str:
    """The parameter `h` or `y` if the text divides a number by it, which looks like a unit. Otherwise nothing."""
    names = (match[1] for match in _PER_UNIT.finditer(text) if text[: match.start()].rstrip()[-1:].isdigit())
    return next((name for name in names if name in declared), "")


def _with_divisions_marked(text: str, declared: Container[str]) -> str:
    """The text with ÷ for each slash before a parameter called `h` or `y`, so that the two are not read as a unit."""
    return _PER_UNIT.sub(lambda match: "÷" if match[1] in declared else "/", text)


def _parse(text: str, declared: Container[str], may_be_prefix: bool) -> Syntax[Token]:
    """The syntax tree of a formula. Raises `BadFigure` if the text is none."""
    # A JSON model without formulas needs no Lark.
    from lark import UnexpectedInput

    from dftcheck.formats.text.parsing import parser

    formulas = parser("formula", start=("start", "prefix"))
    try:
        return formulas.parse(_with_divisions_marked(text, declared), start="start")
    except UnexpectedInput as error:
        problem = not_a_number(text, error.pos_in_stream or 0)
    if not may_be_prefix:
        raise problem
    try:
        return formulas.parse(text, start="prefix")
    except UnexpectedInput:
        raise problem from None


def _note_figures(root: Syntax[Token], site: ValueSite, parameters: ParameterValues) -> frozenset[FigureKey]:
    """Note the numbers of a formula, and put those that the log changes into its syntax tree.

    Returns the keys of those numbers, and of the figures behind the parameters that the formula reads.
    """
    figures: set[FigureKey] = set()
    pending = [(root, site.key)]
    for node, key in pending:
        first = node.children[0]
        if not isinstance(first, str):
            operands = (child for child in node.children if not isinstance(child, str))
            pending += [(child, key.inside(f"{node.data} operand {n}")) for n, child in enumerate(operands, 1)]
        elif node.data == "number":
            figures.add(key)
            if unit := _unit_of(node):
                in_hours = site.note_with_unit(key, first.value, unit, first.start_pos or 0)
                hours = first.update("UNIT", "h" if unit.dimension == TIME else "/h")
                node.children[:] = first.update(value=in_hours), hours
            else:
                node.children[0] = first.update(value=site.note(key, first.value, first.start_pos or 0))
        else:
            figures |= _parameter(first, parameters).figures
    return frozenset(figures)


def _unit_of(number: Syntax[Token]) -> Unit | None:
    return unit_named(str(number.children[1])) if len(number.children) > 1 else None


def _result(
    node: Syntax[Token], results: Mapping[int, tuple[Decimal, int | None]], parameters: ParameterValues
) -> tuple[Decimal, int | None]:
    """The value and the dimension of one node of a formula. `results` has those of its operands, by their `id`."""
    first = node.children[0]
    if not isinstance(first, str):
        values, dimensions = zip(*(results[id(child)] for child in node.children), strict=True)
        return calculate(node.data, values), dimension_of(node.data, dimensions, values)
    if node.data == "parameter":
        amount = _parameter(first, parameters)
        return exact(amount.value), amount.dimension
    unit = _unit_of(node)
    return (unit.in_hours(exact(first)), unit.dimension) if unit else (exact(first), None)


def _parameter(token: Token, parameters: ParameterValues) -> Amount:
    """The amount of the parameter that a token names. Raises `BadFigure` if it is not declared, or has no value."""
    name, offset = str(token), token.start_pos or 0
    if name not in parameters:
        nearest = nearest_name_hint(name, parameters) if len(parameters) <= _MOST_NAMES_TO_COMPARE else ""
        hint = nearest or "write a number, or declare the parameter"
        problem = slip_in(name) or BadFigure(f'"{name}" is neither a number nor a parameter', hint)
        raise BadFigure(problem.message, problem.hint, offset)
    amount = parameters[name]
    if isinstance(amount, NoValue):
        raise NoValue(amount.message, amount.hint, offset)
    return amount
