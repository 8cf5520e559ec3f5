"""The reader of the Open-PSA Model Exchange Format."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from dftcheck.formats.aliases import INSPECTION_NAME, TOP_MARK, unquoted_name
from dftcheck.formats.assembly import Assembly
from dftcheck.formats.caveats import likewise
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.open_psa.definitions import Definition, Namespace, definitions, members_of, note
from dftcheck.formats.open_psa.document import XmlElement
from dftcheck.formats.open_psa.event_trees.groups import end_state_tops, give_event_trees_to_members, is_top
from dftcheck.formats.open_psa.event_trees.paths import EventTrees
from dftcheck.formats.open_psa.event_trees.sequences import sequence_gates
from dftcheck.formats.open_psa.figures.common_cause import common_cause_elements
from dftcheck.formats.open_psa.figures.expressions import Expressions
from dftcheck.formats.open_psa.figures.given import in_declared_units
from dftcheck.formats.open_psa.figures.initiators import event_from
from dftcheck.formats.open_psa.figures.written import WrittenFigures
from dftcheck.formats.open_psa.gates import Gates
from dftcheck.formats.open_psa.inclusion import parse_with_includes
from dftcheck.formats.open_psa.schema import EVENT_KINDS, ROOTS, truth, unsupported
from dftcheck.formats.reading import Reading, check_top
from dftcheck.formats.text.capacity import check_element_count
from dftcheck.model.distributions import Constant, Exponential, PeriodicTest, Unspecified
from dftcheck.model.elements import Event, Inspection
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Diagnostic, Source, nearest_name_hint


def read_open_psa(source: Source, parameters: Parameters, reading: Reading) -> FaultModel:
    """The model that an Open-PSA file and its further files define. Raises `InputError` with all their mistakes."""
    assembly = Assembly(source)
    roots = [_root(file, reading, assembly) for file in (source, *reading.further)]
    assembly.check()
    spaces: dict[str, Namespace] = defaultdict(Namespace)
    for root in roots:
        for definition, keys in definitions(root):
            with assembly:
                spaces["event" if definition.kind in EVENT_KINDS else definition.kind].add(definition, keys)
    assembly.check()
    parameters = in_declared_units(parameters, spaces["parameter"])
    figures = WrittenFigures(spaces, reading.figures) if reading.figures else None
    if figures:
        parameters = figures.note_all(parameters)
    expressions = Expressions(
        roots, spaces["parameter"], parameters, reading.converts_units, reading.takes_rates_for_frequencies
    )
    gates = Gates(assembly, spaces["event"])
    _add_fault_trees(spaces, gates, expressions, parameters)
    assembly.check()
    tops = _top_gates(gates)
    give_event_trees_to_members(spaces)
    sequences = sequence_gates(EventTrees(spaces, gates, expressions).paths(), gates)
    tops += [*sequences.tops, *end_state_tops(spaces, sequences.names, gates)]
    if figures:
        figures.note_derived(gates.derived_from, dict.fromkeys([*sequences.names.values(), *sequences.tops]))
    if reading.top is not None:
        check_top(reading.top, gates.elements, source)
        tops = [reading.top]
    if not tops:
        hint = "a model needs a <define-gate> or a sequence; give a file of data alone with --with"
        raise roots[0].error("there is no gate", hint)
    assembly.warnings += [*expressions.warnings, *_undeclared_events(gates)]
    whole = assembly.tree(tops[0], gates.elements[tops[0]].place)
    if reading.top is not None:
        return replace(whole.cut_to(tops), warnings=whole.warnings)
    return whole.with_tops(tops)


def _undeclared_events(gates: Gates) -> Iterator[Diagnostic]:
    """One warning if basic events are used but not defined. The standard allows that, but it may be a slip."""
    if gates.undeclared:
        name, node = next(iter(gates.undeclared.items()))
        message = f'"{name}" is not defined, so it is an event without figures{likewise(gates.undeclared)}'
        hint = nearest_name_hint(name, gates.events.by_name) or "define it, or name the file that does with --with"
        yield Diagnostic(message, node.place, hint, "no-figures")


def _root(source: Source, reading: Reading, assembly: Assembly) -> XmlElement:
    """Parse one file with its includes, and report all in it that is not supported."""
    check_element_count(source, source.text.count("<define-gate") + source.text.count("<define-basic-event"))
    root = parse_with_includes(source, reading.include)
    if root.tag not in ROOTS:
        message = f"this is XML of another kind, with the root <{root.tag}>"
        raise root.error(message, "the root of an Open-PSA model is <opsa-mef>")
    for refusal in unsupported(root):
        assembly.report(refusal)
    return root


def _add_fault_trees(
    spaces: Mapping[str, Namespace], gates: Gates, expressions: Expressions, parameters: Parameters
) -> None:
    """Add the gates, the events, the inspections and the elements of the common-cause groups to `gates`."""
    defined = gates.events.by_name
    houses = (name for name, definition in defined.items() if definition.kind == "house-event")
    switches = parameters.declare(name for name in houses if name not in spaces["parameter"].by_name)
    starts = spaces["initiating-event"].by_name.values()
    named = (node for start in starts for node in start.node.children if node.tag == "basic-event")
    initiators = {gates.events.resolve(node).name for node in named if gates.events.has(node, "")}
    visits: dict[tuple[str, float], list[str]] = {}
    for name, definition in defined.items():
        with gates.assembly:
            if definition.kind == "gate":
                if definition.content is None:
                    raise definition.node.error(f'"{name}" has no formula', "give it an <and>, <or> or <atleast>")
                gates.define(name, definition.content, definition.scope, definition.node)
            elif definition.kind == "house-event":
                gates.add(_house_event(definition, switches.get(name)))
            elif not definition.is_member:
                event = _basic_event(definition, expressions, is_initiator=name in initiators)
                gates.add(_inspected(event, definition, visits))
    for (name, period), listed in visits.items():
        gates.assembly.add(Inspection(gates.new_name(name), tuple(listed), period, place=defined[listed[0]].node.place))
    groups: dict[str, str] = {}
    for group in spaces["CCF-group"].by_name.values():
        with gates.assembly:
            members = [gates.events.resolve(member, group.scope).name for member in members_of(group.node)]
            _check_one_group(group, members, groups)
            for element in common_cause_elements(group, members, expressions):
                if element.name in gates.elements:
                    raise group.node.error(
                        f'"{element.name}" is defined, and is also an event of this group', "rename it"
                    )
                gates.add(element)
                if isinstance(element, Event):
                    gates.derived_from[element.name] = [group.node]


def _check_one_group(group: Definition, members: Sequence[str], groups: dict[str, str]) -> None:
    """Raise `InputError` if a member is in another group already. `groups` has the group of each member so far."""
    for member in members:
        if (first := groups.setdefault(member, group.name)) != group.name:
            raise group.node.error(f'"{member}" is a member of "{first}" already', "an event can be in one group only")


def _house_event(definition: Definition, given: float | None) -> Event:
    """A house event as a constant event. `given` is its value from `--set`, if it has one."""
    node, content = definition.node, definition.content
    state = float(content is not None and truth(content))
    if given not in (None, 0, 1):
        raise node.error(f'the house event "{definition.name}" is given the value {given:g}', "set it to 1 or 0")
    constant = Constant(state if given is None else given)
    return Event(definition.name, constant, place=node.place, label=node.label, is_house=True)


def _basic_event(definition: Definition, expressions: Expressions, *, is_initiator: bool) -> Event:
    node, content = definition.node, definition.content
    event = Event(definition.name, Unspecified(), dorm_written=False, place=node.place, label=node.label)
    return event if content is None else event_from(content, definition, event, expressions, is_initiator=is_initiator)


def _inspected(event: Event, definition: Definition, visits: dict[tuple[str, float], list[str]]) -> Event:
    """Undo what the writer did to an inspected event, which it wrote as a marked periodic test.

    The event is added to `visits`, under the inspection's name and period. Any other event is returned as it is.
    """
    test, mark = event.distribution, note(definition.node, INSPECTION_NAME)
    if not mark or not isinstance(test, PeriodicTest) or event.uncertainty or not test.repair:
        return event
    if test != PeriodicTest(test.rate, test.period, test.period, test.repair):
        return event
    visits.setdefault((unquoted_name(mark.attribute("value"), mark.place), test.period), []).append(event.name)
    repair = test.repair if math.isfinite(test.repair) else 0.0
    return replace(event, distribution=Exponential(test.rate), repair=repair, interval=1)


def _top_gates(gates: Gates) -> list[str]:
    """The names of the gates and events that are marked as tops, or else of the gates that are no other's input."""
    defined = gates.events.by_name
    if marked := [name for name, each in defined.items() if (mark := note(each.node, TOP_MARK)) and truth(mark)]:
        return marked
    inputs = {name for element in gates.elements.values() for name in element.inputs}
    names = [name for name, each in defined.items() if each.kind == "gate"]
    # Where every gate has a parent there is a cycle, which is reported from whichever is taken.
    roots = [name for name in names if name not in inputs] or names[:1]
    return [name for name in roots if is_top(defined[name].node)]
