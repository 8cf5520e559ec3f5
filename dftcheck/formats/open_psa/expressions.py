"""The values of Open-PSA expressions."""

import math
from collections.abc import Sequence
from decimal import Decimal
from enum import Enum

from dftcheck.formats.numbers.arithmetic import OPERATIONS, calculate, exact, rounded
from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.open_psa.definitions import Definition, Namespace
from dftcheck.formats.open_psa.document import Node
from dftcheck.formats.open_psa.schema import LIFETIMES, truth
from dftcheck.model.graphs import postorder


class _Time(Enum):
    MISSION = "the mission time"


# A number, the mission time, or a lifetime as Galileo attributes.
_Value = Decimal | _Time | dict[str, float]
# An expression with the scope in which its names are looked up.
_Scoped = tuple[Node, str]


class Expressions:
    def __init__(self, namespace: Namespace, parameters: Parameters) -> None:
        self._namespace = namespace
        self._given = parameters.declare(namespace.by_name)
        self._values: dict[Node, _Value] = {}

    def attributes(self, event: Definition) -> dict[str, float]:
        """The distribution of a basic event, as Galileo attributes."""
        root = _content(event)
        for node, scope in postorder([(root, event.scope)], self._unknown_operands):
            try:
                self._values[node] = self._value(node, scope)
            except BadFigure as problem:
                raise node.error(problem.message, problem.hint) from None
        value = self._values[root]
        try:
            return value if isinstance(value, dict) else {"prob": rounded(_numbers(root, [value])[0])}
        except BadFigure as problem:
            raise root.error(problem.message, problem.hint) from None

    def _operands(self, node: Node, scope: str) -> list[_Scoped]:
        if node.tag != "parameter":
            return [(child, scope) for child in node.children]
        parameter = self._namespace.resolve(node, scope)
        return [] if self._given[parameter.name] is not None else [(_content(parameter), parameter.scope)]

    def _unknown_operands(self, scoped: _Scoped) -> list[_Scoped]:
        return [operand for operand in self._operands(*scoped) if operand[0] not in self._values]

    def _value(self, node: Node, scope: str) -> _Value:
        if self._unknown_operands((node, scope)):
            raise node.error("a parameter is defined by itself", "break the cycle")
        operands = [self._values[operand] for operand, _ in self._operands(node, scope)]
        match node.tag:
            case "float" | "int":
                return exact(node.attribute("value"))
            case "bool":
                return Decimal(truth(node))
            case "system-mission-time":
                return _Time.MISSION
            case "parameter":
                return operands[0] if operands else exact(self._given[self._namespace.resolve(node, scope).name] or 0)
        arity = (OPERATIONS | LIFETIMES)[node.tag]
        if len(operands) != (arity or max(len(operands), 1)):
            raise node.error(f"<{node.tag}> takes {arity or 'one or more'} operands, not {len(operands)}")
        return _lifetime(node, operands) if node.tag in LIFETIMES else calculate(node.tag, _numbers(node, operands))


def _content(definition: Definition) -> Node:
    if definition.content is None:
        raise definition.node.error(f'"{definition.name}" has no value', 'give it one, as in <float value="0.01"/>')
    return definition.content


def _numbers(node: Node, values: Sequence[_Value]) -> list[Decimal]:
    numbers = [value for value in values if isinstance(value, Decimal)]
    if len(numbers) < len(values):
        hint = "<system-mission-time/> can only be the last operand of an event's <exponential> or <Weibull>"
        raise node.error(f"<{node.tag}> depends on the mission time in a way that is not supported", hint)
    return numbers


def _lifetime(node: Node, operands: Sequence[_Value]) -> _Value:
    if node.tag == "exponential" and operands[-1] is not _Time.MISSION:
        rate, time = _numbers(node, operands)
        if rate < 0 or time < 0:
            raise node.error("<exponential> has a negative rate or time")
        return exact(-math.expm1(-rounded(calculate("mul", (rate, time)))))
    figures = list(map(rounded, _numbers(node, operands[:-1])))
    if node.tag == "exponential":
        return {"lambda": figures[0]}
    if figures[2] != 0 or operands[-1] is not _Time.MISSION:
        hint = "its last two operands must be 0 and <system-mission-time/>"
        raise node.error("a <Weibull> with a shift or a fixed time is not supported", hint)
    return {"rate": figures[0], "shape": figures[1]}
