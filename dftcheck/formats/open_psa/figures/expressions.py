"""The values of Open-PSA expressions, with their parameters looked up and their units converted."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from decimal import Decimal
from functools import cached_property, partial
from typing import NamedTuple

from dftcheck.formats.numbers.arithmetic import calculate, exact
from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.open_psa.definitions import Definition, Namespace
from dftcheck.formats.open_psa.document import XmlElement
from dftcheck.formats.open_psa.figures.values import TIME, Value, number, operation
from dftcheck.formats.open_psa.schema import MISSION_TIMES, OPERATORS, TESTS, truth
from dftcheck.model.build import fresh_name
from dftcheck.model.formulas import DEVIATES
from dftcheck.model.graphs import postorder
from dftcheck.runtime.errors import Diagnostic, InputError

# The hours in the time that each unit is made of.
_TIMES = {"hours": 1, "years": 8760}
_RATES = {"hours-1": 1, "years-1": 8760, "fit": 10**9}
_HOURS = _TIMES | _RATES
_OTHER_UNITS = ("", "bool", "int", "float", "demands")

# Whether a <test-…> holds on the path that is being walked.
Test = Callable[[XmlElement], bool]


class _Use(NamedTuple):
    """An expression in one place of use. A parameter has several if it is wanted in several units of time."""

    node: XmlElement
    owner: Definition
    hours: int  # in the unit of time in which its value is wanted


class _Result(NamedTuple):
    """The value of one use of an expression, with what that value depends on."""

    value: Value | InputError  # an error counts only if no condition discards it
    units: frozenset[str] = frozenset()  # of the parameters that it reads, and "time" if it reads that
    has_test: bool = False


class RateParameter(NamedTuple):
    """A parameter in a unit of rate."""

    name: str
    unit: str


class Expressions:
    """Works out the expressions of one model, each once. Unless it `converts`, all units are ignored."""

    def __init__(
        self,
        roots: Sequence[XmlElement],
        namespace: Namespace,
        parameters: Parameters,
        converts: bool,
        finds_rates: bool = True,
    ) -> None:
        self.warnings: dict[Diagnostic, None] = {}
        self._namespace = namespace
        self._given = parameters.declare(namespace.by_name)
        self._converts, self._finds_rates = converts, finds_rates
        self._set_on_path: Mapping[str, tuple[XmlElement, Definition]] = {}
        self._results: dict[_Use, _Result] = {}
        self._deviates: dict[tuple[XmlElement, str], Value] = {}
        self._deviate_names: set[str] = set()
        self._hours = self._mission_unit(roots)
        self._make_unconverted = partial(Expressions, roots, namespace, parameters, converts=False)
        self._has_warned_of_units = False

    @cached_property
    def _unconverted(self) -> "Expressions":
        """The same expressions as SCRAM reads them, with every unit ignored."""
        return self._make_unconverted()

    def value(self, root: XmlElement, owner: Definition, test: Test | None = None) -> Value:
        """The value of an expression of `owner`, in the mission's unit of time. Raises `InputError` if it has none.

        On a path of an event tree, `test` says which <test-…> elements hold.
        """
        value, units = self._worked_out(_Use(root, owner, self._hours), test)
        if units.isdisjoint((*_TIMES, "time")) and any(_HOURS[unit] != self._hours for unit in units):
            message = f'a rate in "{owner.name}" is converted, but no time there has a unit'
            hint = (
                "make the time that it is multiplied by a parameter with a unit; if the result is meant as a frequency,"
                " make that a parameter with the unit of the rate"
            )
            self._warn(root, message, hint, "unit-not-converted")
        if units - {"time"} and not self._has_warned_of_units and self._units_matter(value, root, owner, test):
            self._has_warned_of_units = True
            message = f'SCRAM ignores units, so it gets another value for "{owner.name}", and perhaps for more'
            self._warn(root, message, "to get the same in both, write all figures in one unit of time", "tools-differ")
        return value

    def value_in(self, unit: str, root: XmlElement, owner: Definition) -> Value:
        """The value of an expression that is a frequency, in this unit of rate."""
        return self._worked_out(_Use(root, owner, _RATES[unit]), None)[0]

    def rate_parameter(self, root: XmlElement, owner: Definition) -> RateParameter | None:
        """The parameter in a unit of rate that an expression is, directly or through parameters without a unit."""
        use, seen = _Use(root, owner, self._hours), set()
        while self._finds_rates and use.node.tag == "parameter" and use.node not in seen:
            seen.add(use.node)
            parameter, unit = self._parameter(use)
            if unit or not (operands := self._operands(use)):
                return RateParameter(parameter.name, unit) if unit in _RATES else None
            use = operands[0]
        return None

    def with_parameters(self, values: Mapping[str, tuple[XmlElement, Definition]]) -> "Expressions":
        """The same expressions on a path that sets parameters. `values` has the new expression and its owner."""
        changed = copy(self)  # it shares the deviates and the warnings
        changed.set_parameters(values)
        return changed

    def set_parameters(self, values: Mapping[str, tuple[XmlElement, Definition]]) -> None:
        """Give parameters other expressions, and forget all that was worked out."""
        self._set_on_path, self._results, self._has_warned_of_units = values, {}, True

    def _worked_out(self, start: _Use, test: Test | None) -> tuple[Value, frozenset[str]]:
        """The value of one use of an expression, and the units that it reads."""
        uses = [] if start in self._results else postorder([start], self._unknown_operands)
        for use in uses:
            if self._unknown_operands(use):
                raise use.node.error("a parameter is defined by itself", "break the cycle")
            self._results[use] = self._result(use, test)
        value, units, _ = self._results[start]
        for use in uses:
            if self._results[use].has_test:
                del self._results[use]
        if isinstance(value, InputError):
            raise value
        return value, units

    def _units_matter(self, value: Value, root: XmlElement, owner: Definition, test: Test | None) -> bool:
        """Whether an expression has another value when no unit is converted. Conversions may cancel out."""
        try:
            return self._unconverted.value(root, owner, test).mean.formula() != value.mean.formula()
        except (InputError, BadFigure):
            return True

    def _warn(self, node: XmlElement, message: str, hint: str, rule: str) -> None:
        self.warnings[Diagnostic(message, node.place, hint, rule)] = None

    def _mission_unit(self, roots: Iterable[XmlElement]) -> int:
        """The hours in the unit of the mission time. It also warns of each unit that is not known."""
        clocks: dict[str, XmlElement] = {}
        for node in _descendants(roots):
            if unit := node.attributes.get("unit"):
                if node.tag in MISSION_TIMES and unit in _TIMES:
                    clocks.setdefault(unit, node)
                elif unit not in _OTHER_UNITS and (unit not in _HOURS or node.tag in MISSION_TIMES):
                    hint = "times are in hours or years, and rates in hours-1, years-1 or fit"
                    self._warn(
                        node,
                        f'the unit "{unit}" is not known here, so nothing is converted',
                        hint,
                        "unit-not-converted",
                    )
        if len(clocks) > 1:
            message = "the mission time is in hours elsewhere, so it is here too"
            self._warn(
                clocks["years"], message, "give a unit to each rate and time that is in years", "unit-not-converted"
            )
        return _TIMES["years" if list(clocks) == ["years"] else "hours"]

    def _parameter(self, use: _Use) -> tuple[Definition, str]:
        """The parameter that a reference names, and its unit if that is to be converted, or else an empty string."""
        parameter = self._namespace.resolve(use.node, use.owner.scope)
        defined, stated = parameter.node.attributes.get("unit"), use.node.attributes.get("unit")
        if defined and stated and defined != stated:
            message = f'"{parameter.name}" is defined in {defined}, not in {stated}'
            self._warn(use.node, message, "its definition counts", "unit-not-converted")
        unit = defined or stated or ""
        return parameter, unit if unit in _HOURS and self._converts else ""

    def _operands(self, use: _Use) -> list[_Use]:
        """The uses that this one is worked out from: its operands or, for a parameter, its definition."""
        if use.node.tag != "parameter":
            return [use._replace(node=operand) for operand in _operand_nodes(use.node)]
        parameter, unit = self._parameter(use)
        if parameter.name in self._set_on_path:
            return [_Use(*self._set_on_path[parameter.name], _HOURS.get(unit, use.hours))]
        if self._given[parameter.name] is not None:
            return []
        if parameter.content is None:
            raise parameter.node.error(f'"{parameter.name}" has no value', 'give it one, as in <float value="0.01"/>')
        return [_Use(parameter.content, parameter, _HOURS.get(unit, use.hours))]

    def _unknown_operands(self, use: _Use) -> list[_Use]:
        """The operands that have not been worked out yet."""
        return [operand for operand in self._operands(use) if operand not in self._results]

    def _result(self, use: _Use, test: Test | None) -> _Result:
        """Work out one use, whose operands are known."""
        node, operands = use.node, [self._results[operand] for operand in self._operands(use)]
        units = frozenset[str]().union(*(operand.units for operand in operands))
        has_test = node.tag in TESTS or any(operand.has_test for operand in operands)
        try:
            if node.tag == "parameter":
                return self._converted(use, operands[0] if operands else None)
            if node.tag in MISSION_TIMES:
                return _Result(self._scaled(TIME, self._hours, use.hours), frozenset(["time"]))
            return _Result(self._value(use, [operand.value for operand in operands], test), units, has_test)
        except BadFigure as problem:
            return _Result(node.error(problem.message, problem.hint), units, has_test)

    def _converted(self, use: _Use, content: _Result | None) -> _Result:
        """The value of a parameter in the unit that its use wants. `content` is None where `--set` gives the value."""
        parameter, unit = self._parameter(use)
        value, units, has_test = content or _Result(number(exact(self._given[parameter.name] or 0)))
        if not unit or isinstance(value, InputError):
            return _Result(value, units, has_test)
        if others := sorted(other for other in units - {"time"} if _HOURS[other] != _HOURS[unit]):
            message = f'"{parameter.name}" is in {unit}, so what it reads in {others[0]} is converted first'
            self._warn(parameter.node, message, "remove any factor that converts it a second time", "unit-converted")
        hours = (_HOURS[unit], use.hours) if unit in _TIMES else (use.hours, _HOURS[unit])
        return _Result(self._scaled(value, *hours), frozenset([unit]), has_test)

    def _scaled(self, value: Value, times: int, over: int) -> Value:
        """The value multiplied by `times` and divided by `over`."""
        return value if times == over else operation("div", operation("mul", value, number(times)), number(over))

    def _value(self, use: _Use, operands: Sequence[Value | InputError], test: Test | None) -> Value | InputError:
        """The value of a literal, a test or an operator, or else the error of an operand that it needs."""
        node = use.node
        if node.tag in ("float", "int"):
            return number(exact(node.attribute("value")))
        if node.tag == "bool":
            return number(truth(node))
        if node.tag in TESTS:
            if test is None:
                raise node.error(
                    f"<{node.tag}> is supported only in the instructions of an event tree", "move it there"
                )
            return number(test(node))
        counts = OPERATORS[node.tag]
        has_right_count = len(operands) in counts if counts else len(operands) >= 1
        if not has_right_count:
            expected = " or ".join(map(str, counts)) or "one or more"
            raise node.error(f"<{node.tag}> takes {expected} operands, not {len(operands)}")
        if node.tag in ("ite", "switch"):
            return _chosen(operands)
        values = [operand for operand in operands if isinstance(operand, Value)]
        if len(values) < len(operands):
            return next(operand for operand in operands if isinstance(operand, InputError))
        if node.tag == "periodic-test" and len(values) == 11 and values[9].mean.number != 0:
            message = "a bad restart is taken to follow only a repair, as in SCRAM, and not every test"
            self._warn(node, message, "count a bad restart after a test among the failures by the test", "tools-differ")
        if node.tag == "mod" and not _is_same_on_whole_numbers(*values):
            message = "<mod> keeps the fractions of its operands here, but SCRAM cuts them to whole numbers first"
            self._warn(node, message, "to get the same in both, put each operand in <floor>", "tools-differ")
        return self._deviate(use, values) if node.tag in DEVIATES else operation(node.tag, *values)

    def _deviate(self, use: _Use, operands: Sequence[Value]) -> Value:
        """The one draw that a deviate stands for.

        It is named after its parameter if it is all of that, and is otherwise numbered within its definition.
        """
        node, owner = use.node, use.owner
        if node.tag == "histogram":
            message = "each bin gives a value, and its width is the weight, as the standard says"
            self._warn(node, message, "SCRAM takes the bounds for the values, and the rest for weights", "tools-differ")
        key = node, repr([operand.formula() for operand in operands])
        if key not in self._deviates:
            stem = owner.name if owner.kind == "parameter" and owner.content is node else f"{owner.name}#"
            name = fresh_name(stem, self._deviate_names)
            self._deviates[key] = operation(node.tag, *operands, name=name)
            self._deviate_names.add(name)
        return self._deviates[key]


def _is_same_on_whole_numbers(dividend: Value, divisor: Value) -> bool:
    """Whether a <mod> surely has the same value when its operands are cut to whole numbers."""
    if dividend.number is None or divisor.number is None:
        return all(_is_whole(operand) for operand in (dividend, divisor))
    if not int(divisor.number):
        return False
    cut = [Decimal(int(dividend.number)), Decimal(int(divisor.number))]
    return calculate("mod", [dividend.number, divisor.number]) == calculate("mod", cut)


def _is_whole(value: Value) -> bool:
    return value.operator in ("floor", "ceil") if value.number is None else value.number == int(value.number)


def _chosen(operands: Sequence[Value | InputError]) -> Value | InputError:
    """The value of an <ite> or a <switch>. Its operands are each condition and its value, and last the default."""
    result = operands[-1]
    cases = list(zip(operands[:-1:2], operands[1:-1:2], strict=True))
    # The first case that holds decides, so the result is built from the last case backwards.
    for condition, value in reversed(cases):
        if isinstance(condition, Value) and condition.number is not None:
            result = value if condition.number else result
        elif isinstance(condition, Value) and isinstance(value, Value) and isinstance(result, Value):
            result = operation("ite", condition, value, result)
        else:
            result = next(part for part in (condition, value, result) if isinstance(part, InputError))
    return result


def _operand_nodes(node: XmlElement) -> list[XmlElement]:
    """The operands of an expression. The cases of a switch and the bins of a histogram give two each."""
    children = node.children
    if node.tag == "switch":
        if not children or children[-1].tag == "case" or any(case.tag != "case" for case in children[:-1]):
            raise node.error("<switch> takes cases, and then a default")
        *cases, default = children
        return [*_operands_of_pairs(cases), default]
    if node.tag == "histogram":
        if len(children) < 2 or children[0].tag == "bin" or any(each.tag != "bin" for each in children[1:]):
            raise node.error("<histogram> takes a lower bound, and then bins")
        lower_bound, *bins = children
        return [lower_bound, *_operands_of_pairs(bins)]
    return children


def _operands_of_pairs(pairs: Sequence[XmlElement]) -> list[XmlElement]:
    """The operands of all these cases or bins, in order. Raises `InputError` unless each has two."""
    for pair in pairs:
        if len(pair.children) != 2:
            raise pair.error(f"<{pair.tag}> takes 2 operands, not {len(pair.children)}")
    return [operand for pair in pairs for operand in pair.children]


def _descendants(roots: Iterable[XmlElement]) -> Iterator[XmlElement]:
    nodes = list(roots)
    for node in nodes:
        nodes += node.children
        yield node


def check_probability(value: Value, node: XmlElement, what: str) -> Decimal | None:
    """Raise `InputError` at `node` unless a value is between 0 and 1. Returns its mean, or None if that varies."""
    mean = value.mean.number
    if mean is not None and not 0 <= mean <= 1:
        raise node.error(f"{what} is {float(mean):g}", "it must be between 0 and 1")
    return mean
