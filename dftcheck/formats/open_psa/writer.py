"""The writer of the Open-PSA Model Exchange Format, for trees without dynamic gates."""

from collections.abc import Iterator, Mapping, Sequence

from dftcheck.formats.aliases import INSPECTION_NAME, TOP_MARK, TRUE_NAME, alias_warnings, aliases_for, quoted_name
from dftcheck.formats.caveats import Written, idle_maintenance_left_out, likewise
from dftcheck.formats.galileo.writer import definition
from dftcheck.formats.lowering import Lowering
from dftcheck.formats.open_psa.event_trees.writer import EventTreeWriter
from dftcheck.formats.open_psa.figure_writer import Formulas, Parameter, as_distribution, built_in
from dftcheck.formats.open_psa.figures.initiators import UNITS_OF_TIME
from dftcheck.formats.open_psa.spelling import block, definition_lines, identifier
from dftcheck.model.distributions import Constant, Curve, Frequency, Onset
from dftcheck.model.elements import Element, Event, Gate, GateKind
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, InputError, Place

_UNITS_OF_RATE = {time: rate for rate, time in UNITS_OF_TIME.items()}


def open_psa_text(tree: Tree, tops: Sequence[str] = ()) -> Written:
    """The tree as Open-PSA, with these tops or else its own. Raises `InputError` for what the format cannot hold."""
    tops = tops or [tree.top]
    used = tree.below(tops)
    events = [event for name, event in tree.events.items() if name in used]
    formulas = Formulas(events)
    expressions = {event.name: _expression(event, tree, formulas) for event in events}
    if refused := list(_refusals(tree, [event for event in events if expressions[event.name] is None])):
        raise InputError(*refused)
    event_trees = EventTreeWriter(tree, tops)
    own_tops = [top for top in tops if top not in event_trees.written]
    # An event tree negates a fault tree where it collects it, so that no gate is needed for that.
    negated = {
        name: gate.inputs[0]
        for name in event_trees.collected
        if (gate := tree.gates.get(name)) and gate.kind is GateKind.NOT and not gate.label
    }
    lowering = Lowering(tree)
    gates = _plain_gates(tree, lowering, [*own_tops, *(negated.get(name, name) for name in event_trees.collected)])
    if len(tops) == 1 and tops[0] in tree.events:  # SCRAM wants a gate at the top
        gates.append(lowering.above(tops[0]))
        own_tops = [gates[-1].name]
    elements: list[Gate | Event] = [*gates, *events]
    aliases = aliases_for(elements, lambda element: identifier(element.name))
    references = {element.name: f'<{_kind(element)} name="{_name(element, aliases)}"/>' for element in elements}
    marks = _top_marks(gates, own_tops)
    gate_lines, data_lines = [], []
    for gate in gates:
        gate_lines += _define(gate, aliases, marks.get(gate.name, {}), _formula(gate, references))
    for event in events:
        visits = tree.inspections_of.get(event.name)
        notes = marks.get(event.name, {}) | ({INSPECTION_NAME: quoted_name(visits[0].name)} if visits else {})
        data_lines += _define(event, aliases, notes, list(filter(None, [expressions[event.name]])))
    data_lines += (line for parameter in formulas.parameters.values() for line in _define_parameter(parameter))
    body = event_trees.lines(
        lambda name: f"<not>{references[negated[name]]}</not>" if name in negated else references[name]
    )
    body += block("define-fault-tree", ' name="FaultTree"', gate_lines) if gates else []
    body += block("model-data", "", data_lines)
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', *block("opsa-mef", "", body)]
    warnings = (*alias_warnings(aliases, "Open-PSA", Place(tree.source)), *_omissions(tree, used))
    return Written("\n".join(lines) + "\n", warnings)


def _top_marks(gates: Sequence[Gate], tops: Sequence[str]) -> dict[str, dict[str, str]]:
    """The attributes that make these the tops among the fault trees, unless they are the gates without a parent."""
    roots = {gate.name for gate in gates}.difference(*(gate.inputs for gate in gates))
    if roots == set(tops):
        return {}
    return {name: {TOP_MARK: "true" if tops else "false"} for name in tops or roots}


def _expression(event: Event, tree: Tree, formulas: Formulas) -> str | None:
    """The XML of an event's value, or None if Open-PSA cannot state it."""
    if _kind(event) == "house-event":
        return f'<constant value="{str(event.onset is Onset.ALWAYS).lower()}"/>'
    if isinstance(law := event.distribution, Frequency):
        value = formulas.text(event.uncertainty) if event.uncertainty else built_in(Constant(law.frequency))
        return formulas.frequency(identifier(event.name), value or "", _UNITS_OF_RATE[law.unit])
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


def _plain_gates(tree: Tree, lowering: Lowering, roots: Sequence[str]) -> list[Gate]:
    """The gates below the roots as SCRAM reads them: no input twice, and no negation but NOT and an XOR of two."""
    below = tree.below(roots)
    plain = lowering.with_not_and_xor(gate for name, gate in tree.gates.items() if name in below)
    gates = {gate.name: gate for gate in lowering.with_distinct_inputs(plain)}
    # An input may have cancelled out, and a gate without a parent would be a top.
    needed = reachable(roots, lambda name: gates[name].inputs if name in gates else ())
    return [gate for gate in gates.values() if gate.name in needed]


def _kind(element: Gate | Event) -> str:
    """The tag by which an element is referred to."""
    if isinstance(element, Gate):
        return "gate"
    return "house-event" if element.is_house and element.onset in (Onset.NEVER, Onset.ALWAYS) else "basic-event"


def _name(element: Element, aliases: Mapping[str, str]) -> str:
    return aliases.get(element.name, element.name)


def _define(
    element: Gate | Event, aliases: Mapping[str, str], notes: Mapping[str, str], content: list[str]
) -> list[str]:
    """The lines that define an element, with its label, its true name, the attributes in `notes` and its content."""
    true_name = {TRUE_NAME: quoted_name(element.name)} if element.name in aliases else {}
    return definition_lines(_kind(element), _name(element, aliases), element.label, {**true_name, **notes}, content)


def _define_parameter(parameter: Parameter) -> list[str]:
    is_respelt = parameter.deviate not in ("", parameter.identifier)
    notes = {TRUE_NAME: quoted_name(parameter.deviate)} if is_respelt else {}
    unit = f' unit="{parameter.unit}"' if parameter.unit else ""
    return definition_lines("parameter", parameter.identifier, "", notes, [parameter.expression], unit)


def _formula(gate: Gate, references: Mapping[str, str]) -> list[str]:
    """The lines of a gate's formula. `references` has the XML that refers to each element."""
    inputs = [references[name] for name in gate.inputs]
    if gate.kind is GateKind.VOTE:
        return block("atleast", f' min="{gate.votes}"', inputs)
    return block(gate.kind.value, "", inputs) if inputs[1:] or gate.kind is GateKind.NOT else inputs
