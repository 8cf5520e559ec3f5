"""Arithmetic on the figures of a model. It is decimal and long, so that 1 - 0.9999999 keeps its digits."""

import decimal
import operator
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import reduce

from dftcheck.formats.numbers.figures import BadFigure, out_of_range, read_number, representable

_CONTEXT = decimal.Context(
    prec=60, traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow, decimal.Underflow]
)
_BINARY: dict[str, Callable[[Decimal, Decimal], Decimal]] = {
    "add": _CONTEXT.add,
    "sub": _CONTEXT.subtract,
    "mul": _CONTEXT.multiply,
    "div": _CONTEXT.divide,
    "pow": _CONTEXT.power,
    "mod": _CONTEXT.remainder,
    "min": _CONTEXT.min,
    "max": _CONTEXT.max,
}
_UNARY: dict[str, Callable[[Decimal], Decimal]] = {
    "neg": _CONTEXT.minus,
    "exp": _CONTEXT.exp,
    "log": _CONTEXT.ln,
    "log10": _CONTEXT.log10,
    "sqrt": _CONTEXT.sqrt,
}
OPERATIONS = (*_BINARY, *_UNARY)
COMPARISONS: dict[str, Callable[[Decimal, Decimal], bool]] = {
    "eq": operator.eq,
    "df": operator.ne,
    "lt": operator.lt,
    "gt": operator.gt,
    "leq": operator.le,
    "geq": operator.ge,
}


def exact(figure: str | float) -> Decimal:
    """A number as a decimal, with the digits that it is written with. Raises `BadFigure` if it is no number."""
    text = str(figure).strip()
    return _CONTEXT.create_decimal(text) if read_number(text) else Decimal(0)


def calculate(operation: str, operands: Sequence[Decimal]) -> Decimal:
    """Apply one of `OPERATIONS` to the operands, from left to right. Raises `BadFigure` if there is no real value."""
    try:
        result = _UNARY[operation](operands[0]) if operation in _UNARY else reduce(_BINARY[operation], operands)
    except (decimal.Overflow, decimal.Underflow) as error:
        raise out_of_range(too_small=isinstance(error, decimal.Underflow)) from None
    except decimal.DecimalException:
        result = Decimal("NaN")
    if not result.is_finite():
        what = "power" if operation == "pow" else operation
        raise BadFigure("a division by zero" if operation == "div" else f"this {what} has no real value")
    return result


def rounded(value: Decimal) -> float:
    """The float nearest to a decimal. Raises `BadFigure` if it is too small or too large for one."""
    return representable(float(value), is_zero=value.is_zero())
