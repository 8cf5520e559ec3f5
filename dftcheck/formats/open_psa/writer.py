"""The writer of the Open-PSA Model Exchange Format, for trees without dynamic gates."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from html import escape

from dftcheck.formats.aliases import INSPECTION_NAME, TOP_MARK, TRUE_NAME, alias_warnings, aliases_for, quoted_name
from dftcheck.formats.caveats import Written, idle_maintenance_left_out, likewise
from dftcheck.formats.galileo.writer import definition
from dftcheck.formats.lowering import Lowering
from dftcheck.formats.open_psa.figure_writer import Formulas, Parameter, as_distribution, built_in
from dftcheck.model.distributions import Curve, Onset
from dftcheck.model.elements import Element, Event, Gate, GateKind, Inspection
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, InputError, Place

# The letters of Latin-1, Greek and Cyrillic that every edition of XML allows in a name.
_LETTERS = "A-Za-z_À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωА-я"


def open_psa_text(tree: Tree, tops: Sequence[str] = ()) -> Written:
    """The tree as Open-PSA, with these tops or else its own. Raises `InputError` for what the format cannot hold."""
    tops = tops or [tree.top]
    used = tree.below(tops)
    events = [event for name, event in tree.events.items() if name in used]
    formulas = Formulas(events)
    expressions = {event.name: _expression(event, tree, formulas) for event in events}
    if refused := list(_refusals(tree, [event for event in events if expressions[event.name] is None])):
        raise InputError(*refused)
    gates = _plain_gates(tree, used, tops)
    elements: list[Gate | Event] = [*gates, *events]
    aliases = aliases_for(elements, _identifier)
    references = {element.name: f'<{_kind(element)} name="{_name(element, aliases)}"/>' for element in elements}
    # A top that is also an input, as a fault tree is to a sequence, would no longer be one.
    a_top_is_an_input = any(not set(gate.inputs).isdisjoint(tops) for gate in gates)
    marked = set(tops) if a_top_is_an_input and len(tops) > 1 else set()
    gate_lines, data_lines = [], []
    for gate in gates:
        notes = {TOP_MARK: "true"} if gate.name in marked else {}
        gate_lines += _define(gate, aliases, notes, _formula(gate, references))
    for event in events:
        visits = tree.inspections_of.get(event.name)
        notes = {INSPECTION_NAME: quoted_name(visits[0].name)} if visits else {}
        data_lines += _define(event, aliases, notes, list(filter(None, [expressions[event.name]])))
    data_lines += (line for parameter in formulas.parameters.values() for line in _define_parameter(parameter))
    body = [*_block("define-fault-tree", ' name="FaultTree"', gate_lines), *_block("model-data", "", data_lines)]
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', *_block("opsa-mef", "", body)]
    warnings = (*alias_warnings(aliases, "Open-PSA", Place(tree.source)), *_omissions(tree, used))
    return Written("\n".join(lines) + "\n", warnings)


def _expression(event: Event, tree: Tree, formulas: Formulas) -> str | None:
    """The XML of an event's value, or None if Open-PSA cannot state it."""
    if _kind(event) == "house-event":
        return f'<constant value="{str(event.onset is Onset.ALWAYS).lower()}"/>'
    distribution = as_distribution(event, tree)
    formula = event.uncertainty or (distribution.formula if isinstance(distribution, Curve) else None)
    if formula:
        return formulas.text(formula)
    return built_in(distribution) if distribution else None


def _refusals(tree: Tree, unwritable: Sequence[Event]) -> Iterator[Diagnostic]:
    """Errors for the dynamic elements of a tree, and for the events that are `unwritable`."""
    hint = "Open-PSA holds static trees"
    # One outside the top's cone is refused as well, since it can act on what is inside.
    for element in tree.elements:
        is_combinational = isinstance(element, Gate) and element.kind.is_boolean
        if not isinstance(element, Event) and not is_combinational:
            kind = element.kind.value if hasattr(element, "kind") else "dependency"
            yield Diagnostic(f'Open-PSA cannot hold the {kind} "{element.name}"', element.place, hint)
    for event in unwritable:
        if as_distribution(event, tree):
            message = f'Open-PSA cannot hold the distribution of "{event.name}": {definition(event)}'
            yield Diagnostic(message, event.place, "it has no Erlang or log-normal lifetimes")
        else:
            hint = "it can repair an event with a constant rate, and test it at one fixed period"
            yield Diagnostic(f'Open-PSA cannot hold the maintenance of "{event.name}"', event.place, hint)


def _omissions(tree: Tree, used: set[str]) -> Iterator[Diagnostic]:
    """Warnings about what the text leaves out without changing any top. `used` has the names below the tops."""
    if unused := [element for element in tree.elements if element.name not in used]:
        message = f'"{unused[0].name}" is left out, as it is not below the top{likewise(unused)}'
        yield Diagnostic(message, unused[0].place, "in Open-PSA every gate without a parent is a top", "left-out")
    if any(event.dorm != 1 for event in tree.events.values()):
        message = "dorm is left out, as Open-PSA has no dormancy"
        yield Diagnostic(message, Place(tree.source), "it has no effect in a tree without spares", "left-out")
    yield from idle_maintenance_left_out(tree)


def _plain_gates(tree: Tree, used: set[str], tops: Sequence[str]) -> list[Gate]:
    """The gates as SCRAM reads them: a gate at each top, no input twice, and no negation but NOT and an XOR of two."""
    lowering = Lowering(tree)
    plain = lowering.with_not_and_xor(gate for name, gate in tree.gates.items() if name in used)
    gates = {gate.name: gate for gate in lowering.with_distinct_inputs(plain)}
    # An input may have cancelled out, and a gate without a parent would be a top.
    needed = reachable(tops, lambda name: gates[name].inputs if name in gates else ())
    return [*(gate for gate in gates.values() if gate.name in needed), *map(lowering.above, tree.events.keys() & tops)]


def _identifier(element: Element | Inspection) -> str:
    """The name of an element, spelt as an identifier that Open-PSA allows."""
    name = element.name
    if not re.fullmatch(f"[{_LETTERS}0-9-]+", name):
        name = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    name = re.sub(f"[^{_LETTERS}0-9-]|^-|-(?=-|$)", "_", name)
    return name if re.match(f"[{_LETTERS}]", name) else f"_{name}"


def _kind(element: Gate | Event) -> str:
    """The tag by which an element is referred to."""
    if isinstance(element, Gate):
        return "gate"
    return "house-event" if element.is_house and element.onset in (Onset.NEVER, Onset.ALWAYS) else "basic-event"


def _name(element: Element, aliases: Mapping[str, str]) -> str:
    return aliases.get(element.name, element.name)


def _block(tag: str, attributes: str, lines: Sequence[str]) -> list[str]:
    """The lines of an XML element that has these lines as its content."""
    return [f"<{tag}{attributes}>", *(f"  {line}" for line in lines), f"</{tag}>"]


def _define(
    element: Gate | Event, aliases: Mapping[str, str], notes: Mapping[str, str], content: list[str]
) -> list[str]:
    """The lines that define an element, with its label, its true name, the attributes in `notes` and its content."""
    label = [f"<label>{escape(element.label, quote=False)}</label>"] if element.label else []
    true_name = {TRUE_NAME: quoted_name(element.name)} if element.name in aliases else {}
    lines = [*label, *_attributes({**true_name, **notes}), *content]
    return _block(f"define-{_kind(element)}", f' name="{_name(element, aliases)}"', lines)


def _define_parameter(parameter: Parameter) -> list[str]:
    is_respelt = parameter.deviate not in ("", parameter.identifier)
    notes = _attributes({TRUE_NAME: quoted_name(parameter.deviate)} if is_respelt else {})
    return _block("define-parameter", f' name="{parameter.identifier}"', [*notes, parameter.expression])


def _attributes(notes: Mapping[str, str]) -> list[str]:
    listed = "".join(f'<attribute name="{key}" value="{escape(value)}"/>' for key, value in notes.items())
    return [f"<attributes>{listed}</attributes>"] if notes else []


def _formula(gate: Gate, references: Mapping[str, str]) -> list[str]:
    """The lines of a gate's formula. `references` has the XML that refers to each element."""
    inputs = [references[name] for name in gate.inputs]
    if gate.kind is GateKind.VOTE:
        return _block("atleast", f' min="{gate.votes}"', inputs)
    return _block(gate.kind.value, "", inputs) if inputs[1:] or gate.kind is GateKind.NOT else inputs
