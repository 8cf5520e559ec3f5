"""The Galileo writer. It spells everything out, so that other tools read the same tree."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import assert_never

from dftcheck.formats.aliases import alias_warnings, aliases_for, galileo_alias, galileo_label
from dftcheck.formats.caveats import Written, figures_refused, likewise, storm_caveats
from dftcheck.formats.lowering import Lowering
from dftcheck.formats.numbers.figures import number_text
from dftcheck.model.distributions import (
    Constant,
    Curve,
    Distribution,
    Exponential,
    Frequency,
    Glm,
    LogNormal,
    PeriodicTest,
    Unspecified,
    Weibull,
)
from dftcheck.model.elements import Dependency, Element, Event, Gate, GateKind, Inspection
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, InputError, Place

# Found by loading files into Storm, which is stricter about the names of events than about others.
_UNREADABLE_IN_ANY_NAME = r'[\s\x00-\x1f"]|/(?=[/*])'
_UNREADABLE_IN_EVENT_NAME = _UNREADABLE_IN_ANY_NAME + r"|[][(){}\\+*?|^$]"


def galileo_text(tree: Tree) -> Written:
    """The tree as Galileo. Raises `InputError` for figures that Galileo cannot state."""
    if refused := list(figures_refused(tree, "Galileo")):
        raise InputError(*refused)
    staggered = _staggered_tests(tree)
    inspections = [inspection for inspection in tree.inspections if not inspection.offset]
    gates = Lowering(tree).with_not_and_xor(tree.gates.values())
    parts: list[Element | Inspection] = [*gates, *tree.dependencies, *tree.restrictions, *inspections]
    parts += tree.events.values()
    aliases = aliases_for(parts, _spelling)
    lines = [f'toplevel "{aliases.get(tree.top, tree.top)}";']
    for part in parts:
        name = aliases.get(part.name, part.name)
        label = f" {galileo_label(name, part.label)}" if isinstance(part, Event | Gate) and part.label else ""
        test = f" {staggered[part.name]}" if isinstance(part, Event) and part.name in staggered else ""
        lines.append(f'"{name}" {definition(part, aliases)}{test};{label}')
    lines += (galileo_alias(alias, name) for name, alias in aliases.items())
    warnings = (*alias_warnings(aliases, "Storm", Place(tree.source)), *_caveats(tree, staggered))
    return Written("\n".join(lines) + "\n", warnings)


def _staggered_tests(tree: Tree) -> dict[str, str]:
    """The attributes `test` and `offset`, for each event on which an inspection with an offset acts.

    The statement of an inspection cannot hold an offset. Raises `InputError` if an event would need two such tests.
    """
    attributes = {}
    for name, inspections in tree.inspections_of.items():
        schedules = {(visits.period, visits.offset) for visits in inspections if visits.period and visits.offset}
        if len(schedules) > 1:
            message = f'Galileo cannot hold "{name}" as a plain event, as {len(schedules)} of its tests have an offset'
            raise InputError.at(tree.events[name].place, message, "an event takes only one test with an offset")
        for period, offset in schedules:
            attributes[name] = f"test={number_text(period)} offset={number_text(offset)}"
    return attributes


def _caveats(tree: Tree, staggered: Mapping[str, str]) -> Iterator[Diagnostic]:
    """The warnings about what Storm will make of the file. `staggered` is from `_staggered_tests`."""
    if staggered:
        first = next(iter(staggered))
        message = f'Storm cannot read the file, as "{first}" has a test with an offset{likewise(staggered)}'
        yield Diagnostic(message, tree.events[first].place, "dftcheck reads it", "storm-refuses")
    else:
        yield from storm_caveats(tree)


def _spelling(element: Element | Inspection) -> str:
    """The name of an element, with an underscore for each character that Storm cannot read."""
    return re.sub(
        _UNREADABLE_IN_EVENT_NAME if isinstance(element, Event) else _UNREADABLE_IN_ANY_NAME, "_", element.name
    )


def definition(element: Element | Inspection, aliases: Mapping[str, str] | None = None) -> str:
    """What follows the name in an element's statement.

    Reports use it too, so what Galileo cannot hold is spelt in the same manner.
    """
    if isinstance(element, Event):
        figures = {"repair": element.repair, "interval": element.interval}
        maintenance = "".join(f" {key}={number_text(value)}" for key, value in figures.items() if value)
        return f"{distribution_text(element.distribution)} dorm={number_text(element.dorm)}{maintenance}"
    if isinstance(element, Dependency):
        keyword = "fdep" if element.probability == 1 else f"pdep={number_text(element.probability)}"
    elif isinstance(element, Inspection):
        keyword = f"{'' if element.period else element.phases}insp{number_text(element.period or element.rate)}"
    elif isinstance(element, Gate) and element.kind is GateKind.VOTE:
        keyword = f"{element.votes}of{len(element.inputs)}"
    elif isinstance(element, Gate) and element.kind is GateKind.CARDINALITY:
        keyword = f"{element.votes}to{element.most}of{len(element.inputs)}"
    else:
        keyword = element.kind.value
    return " ".join([keyword, *(f'"{aliases.get(name, name) if aliases else name}"' for name in element.inputs)])


def distribution_text(distribution: Distribution) -> str:
    """A distribution as the attributes of an event, as in `lambda=0.5 phases=2`."""
    match distribution:
        case Exponential(rate, phases):
            return f"lambda={number_text(rate)}" + (f" phases={phases}" if phases > 1 else "")
        case Constant(probability):
            return f"prob={number_text(probability)}"
        case Weibull(shape, scale, shift):
            shifted = f" shift={number_text(shift)}" if shift else ""
            return f"shape={number_text(shape)} rate={number_text(scale)}{shifted}"
        case LogNormal(mean, stddev):
            return f"mean={number_text(mean)} stddev={number_text(stddev)}"
        case Glm() | PeriodicTest():
            given = ((field, getattr(distribution, field.name)) for field in fields(distribution))
            figures = (f"{field.name}={number_text(value)}" for field, value in given if value != field.default)
            return " ".join(["GLM" if isinstance(distribution, Glm) else "periodic-test", *figures])
        case Curve(formula):
            return f"prob={formula.text}"
        case Frequency(frequency, unit):
            return f"frequency={number_text(frequency)}" + ("" if unit == "year" else f" per {unit}")
        case Unspecified():
            return "no figures"
        case _:
            assert_never(distribution)
