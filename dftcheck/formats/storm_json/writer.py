"""The writer of Storm's JSON."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import assert_never

from dftcheck.formats.aliases import TRUE_NAME, alias_warnings, aliases_for, needs_escapes
from dftcheck.formats.caveats import Written, figures_refused, idle_maintenance_left_out, likewise, storm_caveats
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
from dftcheck.model.elements import Dependency, Element, Event, Gate, GateKind, Restriction
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, InputError, InternalFault, Place

_Keys = dict[str, object]


def storm_json_text(tree: Tree) -> Written:
    """The tree as Storm's JSON. Raises `InputError` for what that format cannot hold."""
    if refused := [*_refusals(tree), *figures_refused(tree, "Storm's JSON")]:
        raise InputError(*refused)
    ids = {element.name: str(index) for index, element in enumerate(tree.elements)}
    aliases = _aliases(tree)
    # One node a line keeps a change to one element a change to one line.
    nodes = ",\n".join(f"    {_node(element, ids, aliases)}" for element in tree.elements)
    text = f'{{\n  "toplevel": "{ids[tree.top]}",\n  "nodes": [\n{nodes}\n  ]\n}}\n'
    respelt = alias_warnings(aliases, "Storm", Place(tree.source))
    return Written(text, (*respelt, *idle_maintenance_left_out(tree), *storm_caveats(tree, drops_repair=True)))


def _refusals(tree: Tree) -> Iterator[Diagnostic]:
    """Errors for the negating gates and the inspections of a tree."""
    if gates := [gate for gate in tree.gates.values() if gate.kind.is_negating]:
        message = f'Storm\'s JSON cannot hold the {gates[0].kind.value} gate "{gates[0].name}"{likewise(gates)}'
        yield Diagnostic(message, gates[0].place)
    for inspection in dict.fromkeys(listing for found in tree.inspections_of.values() for listing in found):
        yield Diagnostic(f'Storm\'s JSON cannot hold the inspection "{inspection.name}"', inspection.place)


def _aliases(tree: Tree) -> dict[str, str]:
    """Aliases by name, if any are needed.

    Storm turns spaces and hyphens into underscores, which may make two names one.
    """
    in_storm = {element.name: re.sub("[ -]", "_", element.name) for element in tree.elements}
    clash = len(set(in_storm.values())) < len(in_storm)
    return aliases_for(tree.elements, lambda element: in_storm[element.name]) if clash else {}


def _node(element: Element, ids: Mapping[str, str], aliases: Mapping[str, str]) -> str:
    """The JSON text of one element, on one line."""
    data: _Keys = {"id": ids[element.name], "name": aliases.get(element.name, element.name)}
    if element.name in aliases:
        data[TRUE_NAME] = element.name
    if isinstance(element, Event):
        data |= {"type": "be", **_distribution(element.distribution), "dorm": number_text(element.dorm)}
        data |= {"repair": number_text(element.repair)} if element.repair else {}
    else:
        data |= {**_type(element), "children": [ids[name] for name in element.inputs]}
    if isinstance(element, Event | Gate) and element.label:
        data["description"] = element.label
    node = {"data": data, "group": "nodes", "classes": data["type"]}
    return json.dumps(node, ensure_ascii=needs_escapes(element.name))


def _type(element: Gate | Dependency | Restriction) -> _Keys:
    """The keys that state the type of a gate, a dependency or a restriction."""
    match element:
        case Dependency(probability=1):
            return {"type": "fdep"}
        case Dependency():
            return {"type": "pdep", "probability": number_text(element.probability)}
        case Restriction():
            return {"type": element.kind.value}
    match element.kind:
        case GateKind.AND | GateKind.OR:
            return {"type": element.kind.value}
        case GateKind.VOTE:
            return {"type": "vot", "voting": element.votes}
        case GateKind.PAND | GateKind.STRICT_PAND | GateKind.POR | GateKind.STRICT_POR:
            return {"type": element.kind.value.removesuffix("-excl"), "inclusive": not element.kind.is_strict}
        case GateKind.WARM_SPARE | GateKind.COLD_SPARE | GateKind.HOT_SPARE:
            return {"type": "spare"}
        case (
            GateKind.NOT
            | GateKind.XOR
            | GateKind.NAND
            | GateKind.NOR
            | GateKind.IFF
            | GateKind.IMPLY
            | GateKind.CARDINALITY
        ):
            raise InternalFault(f'a method that assumes no negation has met "{element.name}"')
        case _:
            assert_never(element.kind)


def _distribution(distribution: Distribution) -> _Keys:
    """The keys that state the distribution of an event."""
    match distribution:
        case Exponential(rate, 1):
            return {"distribution": "exponential", "rate": number_text(rate)}
        case Exponential(rate, phases):
            return {"distribution": "erlang", "rate": number_text(rate), "phases": phases}
        case Constant(0 | 1 as probability):
            return {"distribution": "const", "failed": probability == 1}
        case Constant(probability):
            return {"distribution": "probability", "prob": number_text(probability)}
        case Weibull(shape, scale):
            return {"distribution": "weibull", "shape": number_text(shape), "rate": number_text(scale)}
        case LogNormal(mean, stddev):
            return {"distribution": "lognormal", "mean": number_text(mean), "stddev": number_text(stddev)}
        case Glm() | PeriodicTest() | Curve() | Unspecified() | Frequency():
            raise InternalFault(f"an event that is {distribution.title} was not refused")
        case _:
            assert_never(distribution)
