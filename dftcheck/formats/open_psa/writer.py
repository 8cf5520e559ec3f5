"""The writer of the Open-PSA Model Exchange Format, for static trees."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from html import escape
from typing import assert_never

from dftcheck.formats.aliases import TRUE_NAME, alias_warnings, aliases_for, quoted_name
from dftcheck.formats.caveats import Written
from dftcheck.formats.galileo.writer import distribution_text
from dftcheck.formats.numbers.figures import number_text
from dftcheck.model.build import fresh_name
from dftcheck.model.distributions import (
    Constant,
    Curve,
    Exponential,
    Glm,
    LogNormal,
    PeriodicTest,
    Unspecified,
    Weibull,
)
from dftcheck.model.elements import Element, Event, Gate, GateKind
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, InputError, NoAnswer, Place

_TIME = "<system-mission-time/>"
# The letters of Latin-1, Greek and Cyrillic that every edition of XML allows in a name.
_LETTERS = "A-Za-z_À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωА-я"


def open_psa_text(tree: Tree) -> Written:
    used = tree.below([tree.top])
    events = [event for name, event in tree.events.items() if name in used]
    if refused := list(_refusals(tree, events)):
        raise InputError(*refused)
    gates = _plain_gates(tree, [gate for name, gate in tree.gates.items() if name in used])
    elements: list[Element] = [*gates, *events]
    aliases = aliases_for(elements, _identifier)
    references = {
        element.name: f'<{"gate" if isinstance(element, Gate) else "basic-event"} name="{_name(element, aliases)}"/>'
        for element in elements
    }
    gate_lines = [line for gate in gates for line in _define("gate", gate, aliases, _formula(gate, references))]
    event_lines = [line for event in events for line in _define("basic-event", event, aliases, [_expression(event)])]
    body = [*_block("define-fault-tree", ' name="FaultTree"', gate_lines), *_block("model-data", "", event_lines)]
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', *_block("opsa-mef", "", body)]
    warnings = (*alias_warnings(aliases, "Open-PSA", Place(tree.source)), *_omissions(tree, used))
    return Written("\n".join(lines) + "\n", warnings)


def _refusals(tree: Tree, events: Sequence[Event]) -> Iterator[Diagnostic]:
    hint = "Open-PSA holds static trees; write .dft or .json instead"
    # One outside the top's cone is refused as well, since it can act on what is inside.
    for element in tree.elements:
        if not isinstance(element, Event) and not (isinstance(element, Gate) and element.kind.is_static):
            kind = element.kind.value if hasattr(element, "kind") else "dependency"
            yield Diagnostic(f'Open-PSA cannot hold the {kind} "{element.name}"', element.place, hint)
    for event in events:
        if not _expression(event):
            message = (
                f'Open-PSA cannot hold the distribution of "{event.name}": {distribution_text(event.distribution)}'
            )
            yield Diagnostic(message, event.place, "it has no Erlang or log-normal lifetimes; write .dft or .json")


def _omissions(tree: Tree, used: set[str]) -> Iterator[Diagnostic]:
    if unused := [element for element in tree.elements if element.name not in used]:
        others = f" (and likewise {len(unused) - 1:,} more)" if len(unused) > 1 else ""
        message = f'"{unused[0].name}" is left out, as it is not below the top{others}'
        yield Diagnostic(message, unused[0].place, "in Open-PSA every gate without a parent is a top", "left-out")
    if any(event.dorm != 1 for event in tree.events.values()):
        message = "dorm is left out, as Open-PSA has no dormancy"
        yield Diagnostic(message, Place(tree.source), "it has no effect in a tree without spares", "left-out")


def _plain_gates(tree: Tree, gates: Sequence[Gate]) -> list[Gate]:
    """Open-PSA needs a gate at the top, and allows no input twice: a repeated vote goes through a gate of its own."""
    taken = {element.name for element in tree.elements}
    relays: list[Gate] = []

    def relay(name: str, stem: str) -> str:
        relays.append(Gate(fresh_name(stem, taken), GateKind.OR, (name,)))
        taken.add(relays[-1].name)
        return relays[-1].name

    def plain(gate: Gate) -> Gate:
        first_at = {name: index for index, name in reversed(list(enumerate(gate.inputs)))}
        if not 1 < gate.threshold < len(gate.inputs):
            kind = GateKind.OR if gate.threshold == 1 else GateKind.AND
            return replace(gate, kind=kind, inputs=tuple(dict.fromkeys(gate.inputs)))
        inputs = (n if first_at[n] == i else relay(n, f"{gate.name}_{i + 1}") for i, n in enumerate(gate.inputs))
        return replace(gate, inputs=tuple(inputs))

    if tree.top in tree.events:
        relay(tree.top, "Top")
    return [*map(plain, gates), *relays]


def _identifier(element: Element) -> str:
    name = element.name
    if not re.fullmatch(f"[{_LETTERS}0-9-]+", name):
        name = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    name = re.sub(f"[^{_LETTERS}0-9-]|^-|-(?=-|$)", "_", name)
    return name if re.match(f"[{_LETTERS}]", name) else f"_{name}"


def _name(element: Element, aliases: Mapping[str, str]) -> str:
    return aliases.get(element.name, element.name)


def _block(tag: str, attributes: str, lines: Sequence[str]) -> list[str]:
    return [f"<{tag}{attributes}>", *(f"  {line}" for line in lines), f"</{tag}>"]


def _define(kind: str, element: Element, aliases: Mapping[str, str], content: list[str]) -> list[str]:
    if element.name in aliases:
        value = escape(quoted_name(element.name))
        content = [f'<attributes><attribute name="{TRUE_NAME}" value="{value}"/></attributes>', *content]
    return _block(f"define-{kind}", f' name="{_name(element, aliases)}"', content)


def _formula(gate: Gate, references: Mapping[str, str]) -> list[str]:
    inputs = [references[name] for name in gate.inputs]
    if gate.kind is GateKind.VOTE:
        return _block("atleast", f' min="{gate.votes}"', inputs)
    return _block(gate.kind.value, "", inputs) if len(inputs) > 1 else inputs


def _expression(event: Event) -> str:
    """Empty where the format has none for the distribution."""
    match event.distribution:
        case Constant(probability):
            return _float(probability)
        case Exponential(rate, 1):
            return f"<exponential>{_float(rate)}{_TIME}</exponential>"
        case Weibull(shape, scale):
            return f"<Weibull>{_float(scale)}{_float(shape)}{_float(0)}{_TIME}</Weibull>"
        case Exponential() | LogNormal():
            return ""
        case Glm() | PeriodicTest() | Curve() | Unspecified():
            raise NoAnswer(f"an event that is {event.distribution.title} cannot be handled here")
        case _:
            assert_never(event.distribution)


def _float(value: float) -> str:
    return f'<float value="{number_text(value)}"/>'
