"""The parameters that a model declares, and their values: from `--set` or the policy, or else from the model."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from dftcheck.formats.assembly import Problems
from dftcheck.formats.numbers.figure_log import FigureLog, parameter_key
from dftcheck.formats.numbers.figures import BadFigure, number_text
from dftcheck.formats.numbers.formulas import Amount, NoValue, ValueSite, parameters_in, read_amount
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.numbers.units import RATE, TIME, InHours, check_dimension
from dftcheck.model.graphs import cycle_through, is_cyclic, strong_components
from dftcheck.runtime.errors import Diagnostic, InputError, Place


class Declaration(NamedTuple):
    """One `param` statement, one row of a table, or one entry among the parameters of Storm's JSON."""

    name: str
    place: Place  # of the value or, where there is none, of the name
    text: str = ""  # of the value: a number or a formula
    label: str = ""
    source: str = ""  # where the user has the value from
    # In a table the value is a number and a unit, so "/h" is the unit even where a parameter is called h.
    is_formula: bool = True

    def error(self, problem: BadFigure) -> Diagnostic:
        """The error for a fault in the value, at its place."""
        offset = min((self.place.offset or 0) + problem.offset, len(self.place.source.text))
        return Diagnostic(problem.message, Place(self.place.source, offset), problem.hint)


def parameter_values(
    declarations: Iterable[Declaration], parameters: Parameters, log: FigureLog | None, problems: Problems
) -> dict[str, Amount | NoValue]:
    """The value of each declared parameter. One may be worked out from others, wherever those are declared.

    If a declaration is wrong, it raises `InputError` with that and all earlier `problems`.
    """
    errors_before = len(problems.errors)
    declared = _by_name(declarations, problems)
    given = parameters.declare(declared)
    reads = {name: _parameters_read(declaration, declared, problems) for name, declaration in declared.items()}
    values: dict[str, Amount | NoValue] = {name: NoValue("") for name in declared}
    for group in strong_components(declared, reads.__getitem__):
        name = group[0]
        if is_cyclic(group, reads.__getitem__):
            cycle = " → ".join(cycle_through(name, reads.__getitem__))
            message = f'the parameter "{name}" is worked out from itself'
            problems.report(Diagnostic(message, declared[name].place, f"the cycle is {cycle}"))
            continue
        try:
            values[name] = _value(declared[name], given[name], values, log, problems)
        except BadFigure as problem:
            problems.report(declared[name].error(problem))
    if len(problems.errors) > errors_before:
        raise problems.failure()
    return values


def _by_name(declarations: Iterable[Declaration], problems: Problems) -> dict[str, Declaration]:
    """The declaration that counts for each name. A parameter may be declared again, but not with another value."""
    found: dict[str, Declaration] = {}
    for declaration in declarations:
        first = found.setdefault(declaration.name, declaration)
        if declaration.text and not first.text:
            found[declaration.name] = declaration
        elif declaration.text and "".join(declaration.text.split()) != "".join(first.text.split()):
            hint = f"the first is {first.text.strip()[:40]}, at {first.place}; to try another, use --set"
            problems.report(Diagnostic(f'the parameter "{first.name}" has two values', declaration.place, hint))
    return found


def _parameters_read(declaration: Declaration, declared: Mapping[str, Declaration], problems: Problems) -> list[str]:
    try:
        return parameters_in(declaration.text, declared) if declaration.text and declaration.is_formula else []
    except BadFigure as problem:
        problems.report(declaration.error(problem))
        return []


def _value(
    declaration: Declaration,
    given: float | None,
    values: Mapping[str, Amount | NoValue],
    log: FigureLog | None,
    problems: Problems,
) -> Amount | NoValue:
    """The value of one parameter. `values` has those that it reads, and a `given` value overrides the written one."""
    name, key = declaration.name, parameter_key(declaration.name)
    written: Amount | NoValue = NoValue(f'the parameter "{name}" has no value', f"add --set {name}=VALUE")
    if declaration.text:
        # A value that is overridden is still checked, but it is no figure of the model.
        site = None
        if log and given is None:
            site = ValueSite(log, key, declaration.place, declaration.label, declaration.source)
        try:
            written = read_amount(declaration.text, values if declaration.is_formula else {}, site)
        except NoValue as missing:
            written = missing
    if given is None:
        return written
    dimension = given.dimension if isinstance(given, InHours) else None
    if isinstance(written, Amount) and written.dimension in (RATE, TIME):
        _check_override(declaration, written.dimension, given, problems)
        dimension = written.dimension
    if log is None:
        return Amount(float(given), dimension)
    log.overridden[name] = declaration.text, declaration.place
    with_unit = given.text if isinstance(given, InHours) else ""
    value = float(log.note(key, repr(float(given)), declaration.place, declaration.label, written=with_unit))
    return Amount(value, dimension, frozenset([key]))


def _check_override(declaration: Declaration, dimension: int, given: float, problems: Problems) -> None:
    """Check a value that replaces one with a unit: a wrong unit is an error, and none gets a warning."""
    name, written = declaration.name, declaration.text.strip()[:40]
    if isinstance(given, InHours):
        try:
            check_dimension(given.dimension, dimension, f'the parameter "{name}"')
        except BadFigure as problem:
            message = f"{name}={given.text} cannot replace {written}: {problem.message}"
            raise InputError.at(declaration.place, message, problem.hint) from None
    elif given:
        counts = "per hour" if dimension == RATE else "in hours"
        message = f"{name}={number_text(given)} replaces {written} but has no unit, so it counts {counts}"
        problems.warnings.append(Diagnostic(message, declaration.place, "give it with its unit", "bare-number"))
