"""From the edits of a faulty copy to findings: one fault that repeats is one finding, with a count."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from dftcheck.diff.changes import Change
from dftcheck.diff.conversion.unfolding import Unfolded
from dftcheck.diff.footprints import Footprint, Touched
from dftcheck.diff.results import Edit, EditKind, Finding
from dftcheck.model.distributions import Constant, Exponential, Frequency
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.meaning import Topic

# The most digits to which a figure counts as rounded. The prover compares 12.
_MOST_DIGITS = 11


class Fault(NamedTuple):
    """One edit of the copy, with what it has in common with other edits that have the same cause."""

    change: Change | None
    edit: Edit
    # The finding's title if several faults have it, as "gates have lost an input". Faults without one stand alone.
    plural: str = ""
    # Whether it is of a kind that spoils all results, and so goes before any other.
    comes_first: bool = False


def fault_of(change: Change, edit: Edit, unfolded: Unfolded) -> Fault:
    """Describe a change between the rebuilt models in the names of the two files, and say what kind of fault it is."""
    old, new = change.old, change.new
    if isinstance(old, Event) and isinstance(new, Event):
        fault = Fault(change, edit, _kind_of_figure_fault(old, new) if change.topic is Topic.RATE else "")
    elif isinstance(old, Gate) and isinstance(new, Gate):
        fault = _gate_fault(change, old, new, edit, unfolded)
    else:
        fault = Fault(change, edit)
    was = old.name if old and new and fault.edit.element == new.name else ""
    return fault._replace(edit=in_file_names(fault.edit, unfolded, was))


def _gate_fault(change: Change, old: Gate, new: Gate, edit: Edit, unfolded: Unfolded) -> Fault:
    if start := unfolded.wrong_starts.get(old.name):
        top = _top_gate(unfolded, old)
        summary = f"{old.name} starts at {start}, and not at its top{f' {top}' if top else ''}"
        edit = replace(edit, kind=EditKind.TOP, before=top or old.inputs[0], after=start, summary=summary)
        return Fault(change, edit, "trees of the copy start at the wrong gate", comes_first=True)
    if (old.kind is GateKind.NOT) != (new.kind is GateKind.NOT) and len(old.inputs) == len(new.inputs) == 1:
        verb = "lost" if old.kind is GateKind.NOT else "gained"
        return Fault(change, _negation_edit(edit, new, verb, unfolded), f"negations are {verb}")
    dropped = [name for name in old.inputs if name not in new.inputs]
    added = [name for name in new.inputs if name not in old.inputs]
    if edit.kind is EditKind.INPUT_DROPPED:
        non_initiators = [name for name in dropped if name not in unfolded.source.initiators]
        if 0 < len(non_initiators) < len(dropped):
            return Fault(change, edit, f"{_kind_of_loss(old, non_initiators, unfolded)}, and their initiator")
        return Fault(change, edit, _kind_of_loss(old, dropped, unfolded))
    if edit.kind is EditKind.INPUT_ADDED:
        return Fault(change, edit, "gates have gained an input")
    if edit.kind is EditKind.VOTE:
        return Fault(change, edit, f"votes have become {new.votes} out of their inputs")
    if edit.kind is EditKind.GATE_TYPE:
        return Fault(change, edit, f"{_kind_name(old)} gates have become {_kind_name(new)}")
    if edit.kind is EditKind.INPUT_REPLACED and len(added) == 1:
        return Fault(change, edit, f"gates read {_shown(added[0], unfolded)} in place of another input")
    if edit.kind is EditKind.INPUT_REPLACED and len(dropped) == 1:
        return Fault(change, edit, f"gates read other inputs in place of {_shown(dropped[0], unfolded)}")
    return Fault(change, edit)


def _negation_edit(edit: Edit, link: Gate, verb: str, unfolded: Unfolded) -> Edit:
    """The edit for a negation that is lost or gained. It is said of the gate that reads it, if there is only one."""
    readers = [unfolded.copy.gates[name] for name in unfolded.copy.parents[link.name]]
    if len(readers) != 1 or not (place := readers[0].place):
        return replace(edit, kind=EditKind.GATE_TYPE, summary=f"{link.name} has {verb} its negation")
    name, summary = readers[0].name, f"{readers[0].name}: input {link.inputs[0]} has {verb} its negation"
    file = "" if place.source.path == unfolded.copy.source.path else place.source.path
    return replace(edit, element=name, kind=EditKind.GATE_TYPE, summary=summary, line=place.line, file=file, label="")


def _top_gate(unfolded: Unfolded, link: Gate) -> str:
    """The top gate of a tree of the source, if it has a name of its own."""
    (tree,) = link.inputs
    gate = unfolded.source.gates[tree]
    return gate.inputs[0] if gate.kind.is_static and len(gate.inputs) == 1 else ""


def _kind_name(gate: Gate) -> str:
    kind = gate.connective or gate.kind
    return "VOTE" if kind is GateKind.VOTE else kind.value.upper()


def _kind_of_loss(gate: Gate, dropped: Sequence[str], unfolded: Unfolded) -> str:
    """The title for gates that have lost inputs such as these."""
    source = unfolded.source
    if dropped and all(name in source.initiators for name in dropped):
        return f"{'sequences' if gate.sequence else 'gates'} have lost their initiator, and with it their frequency"
    if dropped and all(name in unfolded.wrong_starts.values() for name in dropped):
        return "gates have lost the input at which a tree of the copy wrongly starts"
    if dropped and all(name in source.gates and source.gates[name].kind is GateKind.NOT for name in dropped):
        return "sequences have lost success branches" if gate.sequence else "gates have lost their negated inputs"
    if gate.sequence:
        return "sequences have lost a branch"
    return "end states have lost a sequence" if gate.end_state else "gates have lost an input"


def _kind_of_figure_fault(old: Event, new: Event) -> str:
    """The title for events whose figures have changed as this one's has, or an empty text if there is no pattern."""
    if old.is_initiator != new.is_initiator:
        return "initiators have a probability in place of a frequency" if old.is_initiator else "events are initiators"
    before, after = _sole_figure(old), _sole_figure(new)
    if type(old.distribution) is not type(new.distribution):
        return "events have another kind of distribution"
    if before is None or after is None:
        return ""
    if before == after:
        return "events differ in the unit or the uncertainty of their figures"
    if after in (0, 1):
        return f"events have the figure {after:g}"
    if _is_rounded(before, after) or _is_rounded(after, before):
        return "figures are rounded differently"
    if not before:
        return "events have a figure in place of 0"
    factor = after / before
    return f"figures are multiplied by {factor:.3g}" if factor > 1 else f"figures are divided by {1 / factor:.4g}"


def _sole_figure(event: Event) -> float | None:
    """An event's probability, rate or frequency, if that is all that its distribution has."""
    match event.distribution:
        case Constant(figure) | Frequency(figure) | Exponential(figure, 1):
            return figure
        case _:
            return None


def _is_rounded(exact: float, rounded: float) -> bool:
    """Whether one figure is the other to two significant digits or more, or is as near as six digits would be."""
    roundings = (float(f"{exact:.{digits}g}") for digits in range(2, _MOST_DIGITS + 1))
    return abs(exact - rounded) <= 1e-6 * exact or rounded in roundings


def _shown(name: str, unfolded: Unfolded) -> str:
    """What the source calls an element of the rebuilt models."""
    return unfolded.origins[name].old if name in unfolded.origins else name


def in_file_names(edit: Edit, unfolded: Unfolded, was: str = "") -> Edit:
    """The edit with its element named as in the copy. Its summary has the source's name, and then the copy's.

    `was` is the element's name in the rebuilt source, if that is another.
    """
    origins, name = unfolded.origins, edit.element
    in_copy = origins[name].new if name in origins else unfolded.names_in_copy.get(name, name)
    in_source = _shown(was or name, unfolded)
    title = in_source if in_copy == in_source else f"{in_source} ({in_copy})"

    def plain(text: str) -> str:
        mentioned = [rebuilt for rebuilt in origins if rebuilt in text] if " (" in text else []
        for rebuilt in sorted(mentioned, key=len, reverse=True):
            text = text.replace(rebuilt, origins[rebuilt].old)
        return text

    has_title = edit.summary.startswith(name)
    return replace(
        edit,
        element=in_copy,
        summary=title + plain(edit.summary.removeprefix(name)) if has_title else plain(edit.summary),
        before=edit.before and plain(edit.before),
        after=edit.after and plain(edit.after),
        label=edit.label if in_copy == in_source != edit.label else "",
        footprint=Footprint(Touched(frozenset([in_source])), Touched(frozenset([in_copy]))),
    )


def grouped(faults: Iterable[Fault]) -> Iterator[list[Fault]]:
    """The faults in groups that seem to have one cause. Harmless ones are kept apart from the others."""
    groups: dict[Hashable, list[Fault]] = {}
    for fault in faults:
        # Without a pattern, only the repeats of one gate of the source belong together.
        in_source = fault.edit.footprint.old.changed, fault.edit.kind, fault.edit.before
        groups.setdefault((fault.plural or in_source, fault.edit.harmless), []).append(fault)
    for group in groups.values():
        yield sorted(group, key=lambda fault: fault.edit.line or fault.edit.old_line or 0)


def finding_of(group: Sequence[Fault]) -> Finding:
    """The finding for a group of faults. One that stands alone is its own title."""
    first, edits = group[0], tuple(fault.edit for fault in group)
    if len(group) == 1:
        return Finding("", edits, comes_first=first.comes_first)
    title = f"{len(group):,} {first.plural or 'repeats of one gate have the same fault'}"
    return Finding(title, edits, comes_first=first.comes_first)
