"""The writer of FTAP files, for static trees of constant probabilities and initiators."""

import re
import textwrap
from collections.abc import Iterator, Mapping

from dftcheck.formats.aliases import alias_warnings, aliases_for, quoted_name
from dftcheck.formats.caveats import Written, idle_maintenance_left_out, likewise
from dftcheck.formats.ftap.syntax import KEYWORDS, LABEL_MARK, NAME_MARK
from dftcheck.formats.lowering import Lowering
from dftcheck.formats.numbers.figures import number_text
from dftcheck.model.distributions import Constant, Frequency, Unspecified
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.runtime.errors import Diagnostic, InputError, Place

_LONGEST_NAME = 32
_LONGEST_STEM = 26  # of an alias, which may get a number
_LINE_WIDTH = 120


def ftap_text(model: FaultModel) -> Written:
    """The model as FTAP. Raises `InputError` for what the format cannot hold."""
    tree, tops = model.seen_from(model.view().top), list(model.tops.values())
    used = tree.below(tops)
    if refused := list(_refusals(tree, used)):
        raise InputError(*refused)
    lowering = Lowering(tree)
    plain = lowering.with_not_and_xor(gate for name, gate in tree.gates.items() if name in used)
    gates = {gate.name: gate for gate in lowering.without_xor(lowering.with_distinct_inputs(plain))}
    if not model.has_several_tops and tops[0] in tree.events:  # CAFTA solves only gates
        top = lowering.above(tops[0])
        gates[top.name], tops = top, [top.name]
    # A NOT gate becomes a minus sign wherever it is read, and is itself written only as a top or under another.
    negated = {name: gate.inputs[0] for name, gate in gates.items() if gate.kind is GateKind.NOT}

    def signed_inputs(name: str) -> list[tuple[str, str]]:
        if name in negated:
            return [("-", negated[name])]
        inputs = gates[name].inputs if name in gates else ()
        return [("-", negated[child]) if child in negated else ("", child) for child in inputs]

    needed = reachable(tops, lambda name: [child for _, child in signed_inputs(name)])
    elements: list[Gate | Event] = [*gates.values(), *tree.events.values()]
    elements = [element for element in elements if element.name in needed]
    aliases = aliases_for(elements, _spelling)
    lines = ["**CHAR32"]
    for gate in (element for element in elements if isinstance(element, Gate)):
        operator = {GateKind.AND: "*", GateKind.VOTE: str(gate.votes)}.get(gate.kind, "+")
        inputs = [sign + aliases.get(child, child) for sign, child in signed_inputs(gate.name)]
        lines += _wrapped([aliases.get(gate.name, gate.name), operator, *inputs])
    lines += ["ENDTREE", *_wrapped(["PROCESS", *(aliases.get(top, top) for top in tops)]), "IMPORT"]
    lines += (line for each in elements if isinstance(each, Event) for line in _figure_line(each, aliases))
    lines += (f"{NAME_MARK} {alias} {quoted_name(name)}" for name, alias in aliases.items())
    labelled = (element for element in elements if element.label)
    lines += (f"{LABEL_MARK} {aliases.get(each.name, each.name)} {quoted_name(each.label)}" for each in labelled)
    warnings = (*alias_warnings(aliases, "CAFTA", Place(tree.source)), *_omissions(tree, used))
    return Written("\n".join([*lines, "*XEQ"]) + "\n", warnings)


def _refusals(tree: Tree, used: set[str]) -> Iterator[Diagnostic]:
    """Errors for the dynamic elements, and for the events among the `used` names that have no plain figure."""
    for element in tree.elements:
        if not isinstance(element, Event) and not (isinstance(element, Gate) and element.kind.is_boolean):
            kind = element.kind.value if hasattr(element, "kind") else "dependency"
            yield Diagnostic(f'FTAP cannot hold the {kind} "{element.name}"', element.place, "FTAP holds static trees")
    by_reason: dict[str, list[Event]] = {}
    for name, event in tree.events.items():
        law = event.distribution
        if name not in used:
            continue
        if not isinstance(law, Constant | Frequency | Unspecified):
            by_reason.setdefault(f"is {law.title}", []).append(event)
        elif event.uncertainty or name in tree.maintained:
            by_reason.setdefault("has a deviate" if event.uncertainty else "is maintained", []).append(event)
        elif isinstance(law, Frequency) and law.unit != "year":
            by_reason.setdefault(f"has a frequency per {law.unit}", []).append(event)
    for reason, events in by_reason.items():
        message = f'FTAP cannot hold "{events[0].name}", which {reason}{likewise(events)}'
        yield Diagnostic(message, events[0].place, "it has only constant probabilities, and frequencies a year")


def _omissions(tree: Tree, used: set[str]) -> Iterator[Diagnostic]:
    """Warnings about what the text leaves out without changing any top."""
    whole = Place(tree.source)
    if unused := [element for element in tree.elements if element.name not in used]:
        message = f'"{unused[0].name}" is left out, as it is not below the top{likewise(unused)}'
        yield Diagnostic(message, unused[0].place, "it has no effect", "left-out")
    if used & tree.sequences.keys():
        yield Diagnostic("FTAP has no event trees", whole, "each sequence is written as a gate", "left-out")
    if any(event.dorm != 1 for event in tree.events.values()):
        message = "dorm is left out, as FTAP has no dormancy"
        yield Diagnostic(message, whole, "it has no effect in a tree without spares", "left-out")
    yield from idle_maintenance_left_out(tree)


def _spelling(element: Gate | Event) -> str:
    """The name of an element as FTAP can hold it: up to 32 characters of ASCII, without spaces or a leading sign."""
    name = re.sub(r"[^!-~]|^[-+*;/]", "_", element.name)
    if name.upper() in KEYWORDS:
        name += "_"
    return name if name == element.name and len(name) <= _LONGEST_NAME else name[:_LONGEST_STEM]


def _wrapped(words: list[str]) -> list[str]:
    """The words as one line and, if they are many, indented lines that continue it."""
    return textwrap.wrap(" ".join(words), _LINE_WIDTH, subsequent_indent="    ", break_on_hyphens=False)


def _figure_line(event: Event, aliases: Mapping[str, str]) -> Iterator[str]:
    """The line of an event under IMPORT. An event without figures has none."""
    name, law = aliases.get(event.name, event.name), event.distribution
    if isinstance(law, Frequency):
        yield f"  {number_text(law.frequency)} {name} I"
    elif isinstance(law, Constant):
        yield f"  {-1 if event.is_house and law.probability == 1 else number_text(law.probability)} {name}"
