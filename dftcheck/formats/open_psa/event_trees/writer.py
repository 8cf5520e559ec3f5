"""The event trees and the end states of a model, as Open-PSA."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

from dftcheck.formats.aliases import ON_SOME_PATHS, TOP_MARK, TRANSFER_MARK
from dftcheck.formats.open_psa.event_trees.layout import Layout, Way, lay_out
from dftcheck.formats.open_psa.spelling import Identifiers, block, definition_lines
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.tree import Tree

_DEEPEST_INDENT = 60


class EventTreeWriter:
    """Lays out the event trees of a model, and writes them.

    `written` has the sequences and the end states. The writer of fault trees leaves those out, and defines `collected`.
    """

    def __init__(self, tree: Tree, tops: Collection[str]) -> None:
        self._tree, self._tops = tree, set(tops)
        self._end_states = [tree.gates[top] for top in tops if top in tree.end_states]
        summed = {name for gate in self._end_states for name in gate.inputs}
        members: dict[tuple[str, str], list[Gate]] = {}
        for name, origin in tree.sequences.items():
            gate = tree.gates[name]
            is_plain = gate.kind in (GateKind.AND, GateKind.OR) and set(tree.parents[name]) <= tree.end_states.keys()
            # A single top is no event tree, and reads better as a gate.
            if name in summed or (is_plain and name in self._tops and len(tops) > 1):
                members.setdefault((origin.event_tree, origin.initiating_event), []).append(gate)
        self._trees = [(*key, gates, lay_out(gates, tree.gates)) for key, gates in members.items()]
        self.written = {gate.name for gates in (*members.values(), self._end_states) for gate in gates}
        self.collected = {name for *_, layout in self._trees for way in layout.all_ways() for name in way.collected}

    def lines(self, formula_of: Callable[[str], str]) -> list[str]:
        """The definitions of the initiating events, event trees and end states. `formula_of` refers to an element."""
        lines: list[str] = []
        starts, trees, sequences = Identifiers(), Identifiers(), Identifiers()
        references: dict[str, list[str]] = {}  # for each sequence, what a consequence says of it
        for name, initiating_event, gates, layout in self._trees:
            tree_id, tree_notes = trees.add(name)
            start_id, start_notes = starts.add(initiating_event or name)
            start = definition_lines("initiating-event", start_id, "", start_notes, [], f' event-tree="{tree_id}"')
            functional_events = Identifiers()
            columns = [functional_events.add(column) for column in layout.columns]
            content = [line for key, notes in columns for line in definition_lines("functional-event", key, "", notes)]
            sequence_ids = {}
            for gate in gates:
                sequence_ids[gate.name], notes = sequences.add(gate.name)
                notes |= {} if gate.name in self._tops else {TOP_MARK: "false"}
                if gate.sequence and gate.sequence.is_transfer:
                    notes |= {TRANSFER_MARK: ON_SOME_PATHS if gate.sequence.also_ends_here else "true"}
                content += definition_lines("sequence", sequence_ids[gate.name], gate.label, notes)
                references[gate.name] = [
                    f'<initiating-event name="{start_id}"/>',
                    f'<sequence name="{sequence_ids[gate.name]}"/>',
                ]
            forks = _fork_lines(layout, [key for key, _ in columns], sequence_ids, formula_of)
            content += block("initial-state", "", list(forks))
            lines += [*start, *definition_lines("event-tree", tree_id, "", tree_notes, content)]
        return [*lines, *self._end_state_lines(references)]

    def _end_state_lines(self, references: Mapping[str, list[str]]) -> Iterator[str]:
        """A consequence for each end state of one sequence, and a group of consequences for any other."""
        identifiers = Identifiers()
        named = [(gate, *identifiers.add(gate.name)) for gate in self._end_states]
        for gate, key, notes in named:
            if len(gate.inputs) == 1:
                yield from definition_lines("consequence", key, gate.label, notes, references[gate.inputs[0]])
                continue
            members = [identifiers.add(f"{key}-{number}")[0] for number in range(1, len(gate.inputs) + 1)]
            for member, sequence in zip(members, gate.inputs, strict=True):
                yield from definition_lines("consequence", member, "", {TOP_MARK: "false"}, references[sequence])
            listed = [f'<consequence name="{member}"/>' for member in members]
            yield from definition_lines("consequence-group", key, gate.label, notes, listed)


def _fork_lines(
    layout: Layout, columns: Sequence[str], sequences: Mapping[str, str], formula_of: Callable[[str], str]
) -> Iterator[str]:
    """The content of <initial-state>. `columns` and `sequences` have the identifiers to write."""
    pending: list[tuple[int, Way | str]] = [(0, layout.start)]
    while pending:
        depth, item = pending.pop()
        if isinstance(item, str):
            yield "  " * min(depth, _DEEPEST_INDENT) + item
            continue
        parts: list[tuple[int, Way | str]] = [
            (depth, f"<collect-formula>{formula_of(name)}</collect-formula>") for name in item.collected
        ]
        if item.sequence:
            parts.append((depth, f'<sequence name="{sequences[item.sequence]}"/>'))
        else:
            states = Identifiers()
            parts.append((depth, f'<fork functional-event="{columns[item.column]}">'))
            for way in item.ways:
                parts += [(depth + 1, f'<path state="{states.add(way.state)[0]}">'), (depth + 2, way)]
                parts.append((depth + 1, "</path>"))
            parts.append((depth, "</fork>"))
        pending += reversed(parts)
