"""Replace each part of a tree that shares nothing with the rest by one event, and keep the part's rows aside.

A part is folded only if each way to fail it contains a minimal way that ends with the same event. The rest of the
tree sees nothing but the moment when the part fails, so a minimal sequence holds one of its minimal ways, or nothing.
That holds under a negation too, as a part works at first and never works again once it has failed.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple, assert_never

from dftcheck.cuts.families import EMPTY_ROW, Failure, Families, Family, Form
from dftcheck.cuts.results import Mode
from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Event, Gate, GateKind, Restriction
from dftcheck.model.graphs import postorder
from dftcheck.model.tree import Tree
from dftcheck.runtime.budget import check_time

# Without a bound, a long chain of gates would be copied once for each link.
_MOST_INPUTS_TAKEN_OVER = 16


@dataclass(frozen=True)
class Folded:
    """A tree with its independent parts replaced by single events."""

    tree: Tree
    # The rows that each event of the folded tree stands for. It fails with the last event of such a row.
    rows_of: Mapping[str, Family]


class _Sort(Enum):
    """How the events of a part behave. Only parts of one sort can become one event."""

    PLAIN = auto()  # they fail over time, and dormancy makes no difference
    INITIAL = auto()  # `prob` events
    # Each event of a longer row would have its own mode, so these two are folded only through ORs.
    WARM = auto()
    COLD = auto()


class _Part(NamedTuple):
    """An independent part of the tree that has been folded into one event."""

    event: str  # the smallest name in it
    sort: _Sort


def fold(tree: Tree, families: Families) -> Folded:
    """Fold the tree's independent parts from the bottom up, and add their rows to `families`."""
    folder = _Folder(tree, families)
    unfolded = Folded(tree, dict(folder.rows_of))
    for name in tree.bottom_up:
        if name in tree.gates:
            check_time()
            folder.fold_gate(tree.gates[name])
    folded = replace(tree, events=folder.events, gates=folder.gates, restrictions=tuple(folder.restrictions.values()))
    # Rivals claim in the order of their events' names, and folding keeps only the smallest name of each part.
    return Folded(folded, folder.rows_of) if _claim_order(folded) == _claim_order(tree) else unfolded


def _claim_order(tree: Tree) -> list[list[str]]:
    """The order in which each group of rival spare gates claims."""
    return sorted([gate.name for gate in group] for group in tree.rival_groups if len(group) > 1)


class _Folder:
    """A working copy of a tree's elements, which `fold_gate` changes gate by gate."""

    def __init__(self, tree: Tree, families: Families) -> None:
        self.tree = tree
        self.families = families
        self.events = dict(tree.events)
        self.gates = dict(tree.gates)
        self.restrictions = {restriction.name: restriction for restriction in tree.restrictions}
        self.rows_of = {
            name: families.failure(Failure(name, initial=event.onset is Onset.AT_START))
            for name, event in tree.events.items()
        }
        self.restriction_of = _restrictions_of_gates(tree)
        self.uses = Counter([tree.top, *(name for element in tree.elements for name in element.inputs)])
        self.uses.subtract(name for restriction in self.restriction_of.values() for name in restriction.inputs)
        # The events and gates that are one event by now, and that only one gate uses.
        self.parts = {
            name: _Part(name, self._sort(event))
            for name, event in tree.events.items()
            if self.uses[name] == 1 and event.onset in (Onset.TIMED, Onset.AT_START)
        }

    def _sort(self, event: Event) -> _Sort:
        if event.name in self.tree.slowed:
            return _Sort.WARM if event.dorm else _Sort.COLD
        return _Sort.INITIAL if event.onset is Onset.AT_START else _Sort.PLAIN

    def fold_gate(self, gate: Gate) -> None:
        """Fold as much of a gate as possible. The gates below it must have been folded already."""
        if gate.kind in (GateKind.AND, GateKind.OR) and gate.name not in self.restriction_of:
            self._merge_inputs(gate)
        elif gate.kind.is_spare:
            self._fold_spares(gate)
        elif all(name in self.parts for name in gate.inputs) and (family := self._closed_form(gate)):
            if gate.name in self.restriction_of:
                del self.restrictions[self.restriction_of[gate.name].name]
            self._collapse(gate, gate.inputs, family)

    def _collapse(self, gate: Gate, names: Sequence[str], family: Family) -> None:
        """Replace all of the gate's inputs by one event, whose rows are `family`."""
        event = self._absorb(names, family, self.parts[names[0]].sort)
        self._set_inputs(replace(gate, kind=GateKind.OR, votes=0), [event])

    def _fold_spares(self, gate: Gate) -> None:
        """Fold an active spare gate whose inputs are all parts, and are each either hot or cold.

        Dormant spare gates that only this one uses just add their inputs to its queue.
        """
        if gate.name in self.tree.dormant_at_start:
            return
        below = postorder(gate.inputs, lambda name: self.gates[name].inputs if self._is_nested(name) else ())
        queue = [name for name in below if not self._is_nested(name)]
        if all(name in self.parts and self.parts[name].sort in (_Sort.PLAIN, _Sort.COLD) for name in queue):
            for name in filter(self._is_nested, below):
                del self.gates[name]
            self._collapse(gate, queue, self._in_turn(queue))

    def _is_nested(self, name: str) -> bool:
        """Whether this is a dormant spare gate that only one gate uses."""
        return name in self.tree.rivals and name in self.tree.dormant_at_start and self.uses[name] == 1

    def _merge_inputs(self, gate: Gate) -> None:
        """Fold those inputs of an AND or OR that are parts into one event for each sort."""
        groups: dict[_Sort | str, list[str]] = {}
        for name in dict.fromkeys(name for child in gate.inputs for name in self._taken_over(child, gate.kind)):
            part = self.parts.get(name)
            merges = part and (gate.kind is GateKind.OR or part.sort in (_Sort.PLAIN, _Sort.INITIAL))
            groups.setdefault(part.sort if part and merges else name, []).append(name)
        inputs = []
        for key, names in groups.items():
            if isinstance(key, _Sort):
                family = self._at_least(1 if gate.kind is GateKind.OR else len(names), names)
                inputs.append(self._absorb(names, family, key))
            else:
                inputs.append(key)
        self._set_inputs(gate, inputs)

    def _taken_over(self, name: str, kind: GateKind) -> Sequence[str]:
        """Return the inputs that stand for this input of an AND or OR.

        A small gate of the same kind that nothing else uses is removed, and its inputs take its place.
        """
        gate = self.gates.get(name)
        if (
            gate is None
            or gate.kind is not kind
            or self.uses[name] > 1
            or name in self.parts
            or name in self.restriction_of
        ):
            return [name]
        return self.gates.pop(name).inputs if len(gate.inputs) <= _MOST_INPUTS_TAKEN_OVER else [name]

    def _closed_form(self, gate: Gate) -> Family | None:
        """The rows of a gate whose inputs are all parts, where they have a closed form."""
        sorts = {self.parts[name].sort for name in gate.inputs}
        match gate.kind:
            case GateKind.OR | GateKind.VOTE:
                is_alike = sorts in ({_Sort.PLAIN}, {_Sort.INITIAL})
                return self._at_least(gate.threshold, gate.inputs) if is_alike else None
            case GateKind.POR | GateKind.STRICT_POR:
                return self._rows(gate.inputs[0]) if sorts == {_Sort.PLAIN} else None
            case GateKind.AND | GateKind.PAND | GateKind.STRICT_PAND:  # an AND comes here only under a seq
                in_order = map(self._rows, self.restriction_of.get(gate.name, gate).inputs)
                return self.families.join_all(Form.OVERLAP, in_order) if sorts == {_Sort.PLAIN} else None
            case GateKind.WARM_SPARE | GateKind.COLD_SPARE | GateKind.HOT_SPARE:
                return None
            case (
                GateKind.NOT
                | GateKind.XOR
                | GateKind.NAND
                | GateKind.NOR
                | GateKind.IFF
                | GateKind.IMPLY
                | GateKind.CARDINALITY
            ):
                return None  # a part stays failed, and this gate may not
            case _:
                assert_never(gate.kind)

    def _rows(self, name: str) -> Family:
        return self.rows_of[self.parts[name].event]

    def _at_least(self, votes: int, names: Sequence[str]) -> Family:
        return self.families.at_least(votes, list(map(self._rows, names)))

    def _in_turn(self, names: Sequence[str]) -> Family:
        """The rows of a spare gate over these parts.

        A hot spare can fail at any time, and a cold one only after all that come before it.
        """
        family = EMPTY_ROW
        for name in names:
            if self.parts[name].sort is _Sort.COLD:
                family = self.families.join(Form.THEN, family, self.families.in_mode(self._rows(name), Mode.ACTIVE))
            else:
                family = self.families.join(Form.ANY_ORDER, family, self._rows(name))
        return family

    def _absorb(self, names: Sequence[str], family: Family, sort: _Sort) -> str:
        """Replace these parts by one event whose rows are `family`, and return its name."""
        kept = self.events[min(self.parts[name].event for name in names)]
        for name in names:
            self.gates.pop(name, None)
            del self.events[self.parts.pop(name).event]
        self.events[kept.name] = replace(kept, dorm=1.0) if sort is _Sort.PLAIN else kept
        self.rows_of[kept.name] = family
        self.parts[kept.name] = _Part(kept.name, sort)
        return kept.name

    def _set_inputs(self, gate: Gate, inputs: list[str]) -> None:
        """Give the gate new inputs. If only one part is left and one gate uses it, the gate becomes a part itself."""
        self.gates[gate.name] = replace(gate, inputs=tuple(inputs), input_places=())
        if len(inputs) == 1 and inputs[0] in self.tree.events and inputs[0] in self.parts and self.uses[gate.name] == 1:
            self.parts[gate.name] = self.parts[inputs[0]]


def _restrictions_of_gates(tree: Tree) -> dict[str, Restriction]:
    """Pair gates with restrictions over exactly their inputs, so that both can be folded together.

    A seq over the inputs of an AND gives it the sequences of a PAND. A mutex over those of an OR changes none.
    """
    restrictions = {
        (GateKind.AND if restriction.kind.is_ordered else GateKind.OR, frozenset(restriction.inputs)): restriction
        for restriction in tree.restrictions
    }
    gates = tree.gates.values() if restrictions else ()
    return {
        gate.name: restriction
        for gate in gates
        if (restriction := restrictions.pop((gate.kind, frozenset(gate.inputs)), None))
    }
