"""The reader of SAPHSOLVE input: one event tree of a SAPHIRE project, with the fault trees and events that it needs.

Each fault tree is written out whole, so most gates stand in the file many times. A gate's number belongs to its own
tree, and flags can make it differ from one tree to the next. Copies that are the same all the way down become one gate.
"""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.plant import PlantBuilder
from dftcheck.formats.reading import Reading
from dftcheck.formats.saphsolve.document import Record, offsets_of, parse_document
from dftcheck.model.distributions import Constant
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.graphs import postorder, reachable
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import Place, Source

_GATE_KINDS = {kind.value: kind for kind in (GateKind.AND, GateKind.OR, GateKind.NAND, GateKind.NOR)}
_GATE_KEYS = {"gateid", "gatetype", "numinputs", "gateinput", "eventinput", "compgateinput", "compeventinput"}
_SECTIONS = {"header", "sysgatelist", "faulttreelist", "sequencelist", "eventlist"}
_CONSTANTS = {"<TRUE>": 1.0, "<PASS>": 1.0, "<FALSE>": 0.0}
# An entry of a "logiclist" has the fault tree in its low 18 bits. Bit 18 says that it is one, and bit 31 marks success.
_TREE_BITS, _IS_TREE, _SUCCESS = (1 << 18) - 1, 1 << 18, 1 << 31


def read_saphsolve(source: Source, parameters: Parameters, reading: Reading) -> FaultModel:
    """The model in a SAPHSOLVE file. Its tops are the fault trees and the sequences."""
    return _Reader(source, PlantBuilder(source, parameters, reading)).model()


class _Reader:
    """Reads one file. Events are added as gates and sequences come to need them, so unused ones are left out."""

    def __init__(self, source: Source, builder: PlantBuilder) -> None:
        self._source, self._builder = source, builder
        self._document = parse_document(source)
        self._events = self._by_number(self._records("eventlist", "value", "event"), "id")
        systems = self._by_number(self._records("sysgatelist", "name", "system"), "id")
        self._tree_names = {number: system.name() for number, system in systems.items()}
        self._names_in_file = {number: event.name() for number, event in self._events.items()}
        builder.reserve([*self._tree_names.values(), *self._names_in_file.values()])
        builder.list_events(self._names_in_file.values())
        self._sequences = list(self._records("sequencelist", "seqid", "sequence"))
        self._initiators = {sequence.number("initid") for sequence in self._sequences if "initid" in sequence.fields}
        self._trees_with_gates: set[str] = set()
        self._event_names: dict[int, str] = {}  # of the events that were added
        self._event_numbers: dict[str, int] = {}
        # For a gate number, the record of its first copy and the name of that gate, unless it reads a later copy.
        self._first_records: dict[int, dict[str, Any]] = {}
        self._first_names: dict[int, str] = {}
        self._numbers_seen: set[int] = set()
        self._copies: dict[tuple[object, ...], str] = {}  # the name of every gate, by its number and its logic

    def model(self) -> FaultModel:
        for key in sorted(self._document.fields.keys() - _SECTIONS):
            place = Place(self._source, next(offsets_of(self._source, key, re.escape(key))))
            self._builder.warn(f'the section "{key}" is not applied', place, "it is not known", "not-applied")
            self._builder.pass_over("", f"section {key}", json.dumps(self._document.fields[key], sort_keys=True), place)
        tops = self._fault_trees()
        self._builder.assembly.check()
        return self._builder.model([*tops.values(), *self._sequence_tops(tops)])

    def _records(self, section: str, key: str, kind: str) -> Iterator[Record]:
        """The records of a section, each at the place of its `key`."""
        for fields, offset in zip(
            self._document.objects(section), offsets_of(self._source, section, key), strict=False
        ):
            yield Record(fields, Place(self._source, offset), kind)

    def _by_number(self, records: Iterator[Record], key: str) -> dict[int, Record]:
        found: dict[int, Record] = {}
        for record in records:
            first = found.setdefault(record.number(key), record)
            if first is not record and first.fields != record.fields:
                message = f"{record.kind} {record.number(key)} is defined twice, in different ways"
                raise record.error(message, f"the first definition is on line {first.place.line}")
        return found

    def _fault_trees(self) -> dict[int, str]:
        """Add all fault trees, and return the name of the top of each by the tree's number."""
        trees: dict[int, tuple[Record, list[dict[str, Any]]]] = {}
        for tree in self._records("faulttreelist", "ftheader", "fault tree"):
            header = tree.part("ftheader", "fault tree")
            number = header.number("ftid")
            if number in trees:
                raise header.error(f"fault tree {number} is defined twice", "keep one")
            if number not in self._tree_names:
                raise header.error(f'fault tree {number} has no name in "sysgatelist"')
            trees[number] = header, tree.objects("gatelist")
        self._trees_with_gates = {self._tree_names[number] for number, (_, gates) in trees.items() if gates}
        offsets = offsets_of(self._source, "faulttreelist", "gateid")
        tops = {}
        for number, (header, gates) in trees.items():
            check_time()
            located = list(zip(gates, offsets, strict=False))
            with self._builder.assembly:
                tops[number] = self._fault_tree(self._tree_names[number], header, located)
        return tops

    def _fault_tree(self, name: str, header: Record, gates: list[tuple[dict[str, Any], int]]) -> str:
        """Add one fault tree from its gates and their offsets, and return the name of its top."""
        if header.fields.get("defflag"):
            hint = "only the flags that SAPHIRE has written into the gates and events count"
            self._builder.warn(f'the flag set of "{name}" is not applied', header.place, hint, "not-applied")
            self._builder.pass_over(name, "flag set", str(header.fields["defflag"]), header.place)
        if not gates:
            below = self._event(header.number("evid"), header)
        elif (below := self._gates(name, gates).get(header.number("gtid"), "")) == "":
            raise header.error(f'the top of "{name}" is gate {header.number("gtid")}, which is not among its gates')
        return name if below == name else self._builder.add(Gate(name, GateKind.OR, (below,), place=header.place))

    def _gates(self, tree: str, gates: list[tuple[dict[str, Any], int]]) -> dict[int, str]:
        """Add the gates of one tree that no earlier tree has, and return the names of all its gates by number."""
        names: dict[int, str] = {}
        unread: dict[int, Record] = {}
        written: dict[int, tuple[dict[str, Any], int]] = {}
        for entry in gates:
            fields, offset = entry
            if type(number := fields.get("gateid")) is not int:
                number = self._gate_record(*entry).number("gateid")
            if number in written and written[number][0] != fields:
                raise self._gate_record(*entry).error(f'gate {number} is defined twice in "{tree}"', "keep one")
            written[number] = entry
            if self._first_records.get(number) == fields:
                names[number] = self._first_names[number]
            else:
                unread[number] = self._gate_record(fields, offset)
        # A gate that is written as before still differs if a gate below it does, or is missing from this tree.
        parents: dict[int, list[int]] = {}
        for number in names:
            fields = written[number][0]
            for child in (*(fields.get("gateinput") or ()), *(fields.get("compgateinput") or ())):
                parents.setdefault(child, []).append(number)
        for number in reachable(parents.keys() - names.keys(), lambda child: parents.get(child, ())):
            if names.pop(number, None):
                unread[number] = self._gate_record(*written[number])

        def unread_inputs(number: int) -> list[int]:
            gate = unread[number]
            return [child for child in (*gate.numbers("gateinput"), *gate.numbers("compgateinput")) if child in unread]

        for number in postorder(sorted(unread), unread_inputs):
            names[number] = self._gate(number, unread[number], tree, names, written)
        return names

    def _gate_record(self, fields: dict[str, Any], offset: int) -> Record:
        return Record(fields, Place(self._source, offset), "gate")

    def _gate(self, number: int, gate: Record, tree: str, names: Mapping[int, str], written: Mapping[int, Any]) -> str:
        """The name of a gate, which is added unless an equal copy was. `names` has the gates below it."""
        if not gate.fields.keys() <= _GATE_KEYS:
            key = min(gate.fields.keys() - _GATE_KEYS)
            raise gate.error(f'the key "{key}" of gate {number} is not known', "it may change the logic; remove it")
        plain, negated = gate.numbers("gateinput"), gate.numbers("compgateinput")
        for child in (*plain, *negated):
            if child not in names:
                fault = "which leads back to it" if child in written else "which is not among its gates"
                raise gate.error(f'gate {number} of "{tree}" reads gate {child}, {fault}')
        inputs = [names[child] for child in plain]
        inputs += [self._event(event, gate) for event in gate.numbers("eventinput")]
        inputs += [self._builder.negation(names[child], gate.place) for child in negated]
        for event in gate.numbers("compeventinput"):
            inputs.append(self._builder.negation(self._event(event, gate), gate.place))
        if gate.fields.get("numinputs", len(inputs)) != len(inputs):
            message = f'gate {number} of "{tree}" lists {len(inputs)} inputs, but its "numinputs" says otherwise'
            self._builder.warn(message, gate.place, "the listed inputs count; is one lost?", "count-differs")
        kind, votes = self._gate_kind(gate, number, len(inputs))
        logic = number, kind, votes, *inputs
        if logic not in self._copies:
            name = self._copies[logic] = self._builder.new_name(f"G{number}", f"G{number}[{tree}]")
            self._builder.add(Gate(name, kind, tuple(inputs), votes, gate.place))
            reads_first_copies = all(names[child] == self._first_names.get(child) for child in (*plain, *negated))
            if number not in self._numbers_seen and reads_first_copies:
                self._first_records[number], self._first_names[number] = gate.fields, name
            self._numbers_seen.add(number)
        return self._copies[logic]

    def _gate_kind(self, gate: Record, number: int, count: int) -> tuple[GateKind, int]:
        """The kind of a gate that has `count` inputs, and the threshold if it is a vote."""
        word = gate.word("gatetype").lower()
        if word in _GATE_KINDS:
            return _GATE_KINDS[word], 0
        if not (vote := re.fullmatch(r"([0-9]{1,9}) */ *([0-9]{1,9})", word)):
            raise gate.error(f'gate {number} has the type "{word[:40]}"', 'a type is and, or, nand, nor or "2/3"')
        if int(vote[2]) != count:
            message = f"gate {number} is {word}, but has {count} inputs"
            self._builder.warn(message, gate.place, "the listed inputs count; is one lost?", "count-differs")
        return GateKind.VOTE, int(vote[1])

    def _event(self, number: int, user: Record) -> str:
        """The name of the event with this number, which is added at its first use."""
        if number not in self._event_names:
            if number not in self._events:
                raise user.error(f'this {user.kind} reads event {number}, which is not in "eventlist"')
            event, name = self._events[number], self._names_in_file[number]
            if self._event_numbers.setdefault(name, number) != number:
                raise event.error(f'events {self._event_numbers[name]} and {number} are both "{name}"', "rename one")
            if name in self._trees_with_gates:
                hint = "it counts with its own value, and not with the logic of that tree"
                self._builder.warn(f'the event "{name}" stands for a fault tree', event.place, hint, "not-applied")
                name = self._builder.new_name(f"{name}[event]")
            self._event_names[number] = name
            with self._builder.assembly:
                self._add_event(name, event, is_initiator=number in self._initiators)
        return self._event_names[number]

    def _add_event(self, name: str, event: Record, *, is_initiator: bool) -> None:
        builder, place = self._builder, event.place
        value, calculation = str(event.value("value")), event.word("calctype").upper()
        if process_flag := event.word("processf").upper():
            builder.pass_over(name, "process flag", process_flag, place)
        if calculation == "I" or (calculation in ("T", "F") and not _is_exactly(value, calculation == "T")):
            builder.pass_over(name, "calculation type", calculation, place)
        if calculation == "I" or process_flag == "X":
            message = f'the flag that tells SAPHIRE to ignore or to develop "{name}" is not applied'
            builder.warn(message, place, "the event counts with its value", "not-applied")
        if is_initiator or event.word("initf").upper() == "I":
            builder.add_initiator(name, value, place)
        elif name in _CONSTANTS and _is_exactly(value, _CONSTANTS[name]):
            builder.add(Event(name, Constant(_CONSTANTS[name]), place=place, is_house=True))
        elif calculation in ("T", "F") and _is_exactly(value, calculation == "T"):
            builder.add_flag(name, calculation == "T", place)
        else:
            if calculation in ("T", "F"):
                message = f'"{name}" is a house event of type {calculation}, but its value is {value[:40]}'
                builder.warn(message, place, "the value counts", "not-applied")
            builder.add_probability(name, value, place)

    def _sequence_tops(self, trees: Mapping[int, str]) -> Iterator[str]:
        """Add the sequences, and yield their names. `trees` has the top of each fault tree by its number."""
        if not self._sequences:
            return
        header = self._document.part("header", "header")
        event_tree = header.part("eventtree", "event tree")
        if "initevent" in event_tree.fields:
            self._initiators.add(event_tree.number("initevent"))
        for number, sequence in self._by_number(iter(self._sequences), "seqid").items():
            with self._builder.assembly:
                systems = [self._system(entry, sequence, trees) for entry in sequence.numbers("logiclist")]
                if sequence.fields.get("numlogic", len(systems)) != len(systems):
                    message = f'sequence {number} lists {len(systems)} systems, but its "numlogic" says otherwise'
                    self._builder.warn(message, sequence.place, "the listed ones count; is one lost?", "count-differs")
                record, key = (sequence, "initid") if "initid" in sequence.fields else (event_tree, "initevent")
                initiator = self._event(record.number(key), sequence)
                yield self._builder.add_sequence(event_tree.name(), str(number), initiator, systems, sequence.place)

    def _system(self, entry: int, sequence: Record, trees: Mapping[int, str]) -> tuple[str, bool]:
        """The top of the fault tree that an entry of a "logiclist" names, and whether that tree fails."""
        bits = entry + (1 << 32) if -_SUCCESS <= entry < 0 else entry  # written as a signed number
        if bits & ~(_TREE_BITS | _IS_TREE | _SUCCESS):
            hint = "only the low 18 bits, bit 18 and bit 31 are known"
            raise sequence.error(f'the entry {entry} of this "logiclist" has bits whose meaning is not known', hint)
        if bits & _TREE_BITS not in trees:
            raise sequence.error(f'this sequence reads fault tree {bits & _TREE_BITS}, which is not in "faulttreelist"')
        return trees[bits & _TREE_BITS], not bits & _SUCCESS


def _is_exactly(text: str, value: float) -> bool:
    """Whether a text is this number."""
    try:
        return float(text) == value
    except ValueError:
        return False
