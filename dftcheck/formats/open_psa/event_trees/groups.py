"""Groups of initiating events, and consequences with their groups, which are the end states."""

from collections.abc import Iterator, Mapping

from dftcheck.formats.aliases import TOP_MARK
from dftcheck.formats.open_psa.definitions import Definition, Namespace, note
from dftcheck.formats.open_psa.document import XmlElement
from dftcheck.formats.open_psa.gates import Gates
from dftcheck.formats.open_psa.schema import parts, truth
from dftcheck.formats.text.decoding import composed
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.graphs import cycle_through, is_cyclic, postorder, strong_components

# The name of the gate of each sequence, by the sequence and by the initiating event that reaches it.
SequenceGates = Mapping[tuple[Definition, str], str]


def is_top(node: XmlElement) -> bool:
    """Whether a sequence or an end state is a top, as it is unless it is marked otherwise."""
    return (mark := note(node, TOP_MARK)) is None or truth(mark)


def _members(spaces: Mapping[str, Namespace], kind: str) -> dict[Definition, list[Definition]]:
    """The members of each group of this kind, also those that it holds through other groups."""
    listed = {
        group: [spaces[node.tag].resolve(node) for node in parts(group.node)] for group in spaces[kind].by_name.values()
    }

    def held(definition: Definition) -> list[Definition]:
        return listed.get(definition, [])

    for component in strong_components(listed, held):
        first = component[0]
        if is_cyclic(component, held):
            cycle = " → ".join(group.name for group in cycle_through(first, held))
            raise first.node.error(f'the group "{first.name}" holds itself', f"the cycle is {cycle}")
        if first in listed and not listed[first]:
            raise first.node.error(f'the group "{first.name}" is empty', "list its members")
    return {group: [each for each in postorder([group], held) if each not in listed] for group in listed}


def give_event_trees_to_members(spaces: Mapping[str, Namespace]) -> None:
    """Write the event tree of each group of initiating events into the nodes of its members."""
    for group, members in _members(spaces, "initiating-event-group").items():
        if tree := group.node.attributes.get("event-tree"):
            spaces["event-tree"].resolve(group.node, attribute="event-tree")
            for member in members:
                if (own := member.node.attributes.setdefault("event-tree", tree)) != tree:
                    message = f'"{member.name}" starts "{own}", but its group "{group.name}" starts "{tree}"'
                    raise member.node.error(message, "give it one event tree")


def end_state_tops(spaces: Mapping[str, Namespace], sequences: SequenceGates, gates: Gates) -> Iterator[str]:
    """Add a gate for each consequence and each group of them, and yield the names of those gates."""
    by_reference: dict[tuple[str, str], list[str]] = {}
    for (sequence, initiator), name in sequences.items():
        for written in (sequence.name, sequence.name.removeprefix(sequence.scope)):
            by_reference.setdefault((initiator, written), []).append(name)
    summed = {each: [_sequence_of(each, spaces, by_reference)] for each in spaces["consequence"].by_name.values()}
    for group, members in _members(spaces, "consequence-group").items():
        summed[group] = list(dict.fromkeys(summed[member][0] for member in members))
    for definition, inputs in summed.items():
        if is_top(node := definition.node):
            name = gates.new_name(definition.name, f"{definition.name}[end state]")
            yield gates.add(Gate(name, GateKind.OR, tuple(inputs), place=node.place, label=node.label, end_state=True))


def _sequence_of(
    consequence: Definition, spaces: Mapping[str, Namespace], by_reference: Mapping[tuple[str, str], list[str]]
) -> str:
    """The gate of the one sequence that a consequence names, after its initiating event."""
    nodes = sorted(parts(consequence.node), key=lambda node: node.tag)
    if [node.tag for node in nodes] != ["initiating-event", "sequence"]:
        hint = "gather several in a <define-consequence-group>"
        raise consequence.node.error("a consequence takes one <initiating-event> and one <sequence>", hint)
    initiator, written = spaces["initiating-event"].resolve(nodes[0]).name, composed(nodes[1].attribute("name"))
    found = by_reference.get((initiator, written), [])
    if not found:
        raise nodes[1].error(f'"{initiator}" leads to no sequence "{written}"', "name one that its event tree reaches")
    if len(found) > 1:
        raise nodes[1].error(f'"{initiator}" leads to several sequences "{written}"', "write it as EventTree.Sequence")
    return found[0]
