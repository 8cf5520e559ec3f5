"""The reader of MAR-D: a whole project, or a file of fault trees by itself, which has no figures."""

from collections.abc import Iterator, Mapping

from dftcheck.formats.aliases import plain_label
from dftcheck.formats.mard.events import Figures
from dftcheck.formats.mard.logic import WrittenGate, WrittenTree, parse_tree
from dftcheck.formats.mard.project import NOT_APPLIED, Block, Project
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.plant import PlantBuilder
from dftcheck.formats.reading import Reading
from dftcheck.formats.text.words import Word
from dftcheck.model.distributions import Constant
from dftcheck.model.elements import Event, Gate, GateKind
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Source

_CONSTANTS = {"<true>": 1.0, "<pass>": 1.0, "<false>": 0.0}
# The field that names a flag set, in the attributes of a fault tree and in those of a sequence.
_FLAG_SET_FIELDS = {"FTA": 21, "SQA": 19}
# The sections of an event tree's diagram from which SAPHIRE makes its sequences. The others hold texts and layout.
_LOGIC_OF_DIAGRAM = ("^TOPS", "^LOGIC", "^SEQUENCES", "^NODESUBS")


def read_mard(source: Source, parameters: Parameters, reading: Reading) -> FaultModel:
    """The model of a project. Its tops are the fault trees, the sequences and the end states."""
    builder = PlantBuilder(source, parameters, reading)
    return _Reader(Project(source, reading.include, builder), builder).model()


def _key(word: Word) -> str:
    """What identifies a name. To SAPHIRE, letter case and the sign of negation are no part of it."""
    return word.text.removeprefix("/").casefold()


class _Reader:
    """Reads one project. Events are added as gates and sequences come to need them, so unused ones are left out."""

    def __init__(self, project: Project, builder: PlantBuilder) -> None:
        self._project, self._builder = project, builder
        self._trees = [parse_tree(block, builder) for block in project.blocks("FTL")]
        self._figures = Figures(project.rows("BEI"), builder)
        builder.assembly.check()
        gates = [gate for tree in self._trees for gate in tree.gates]
        # The gates by their keys. A tree that has one root under another name becomes a gate too.
        self._gate_names = {_key(gate.name): gate.name.text for gate in reversed(gates)}
        for tree in self._trees:
            if len(_roots(tree)) == 1:
                self._gate_names.setdefault(_key(tree.name), tree.name.text)
        self._event_names: dict[str, str] = {}  # of those that were added, by their keys
        self._initiators = self._initiators_by_event_tree()
        self._event_labels = self._labels("BED")
        self._gate_labels = self._labels("FTD") | self._labels("GTD")
        builder.reserve(self._gate_names.values())
        builder.reserve(word.text.removeprefix("/") for gate in gates for word in gate.inputs)
        builder.reserve(row.name.text for row in self._figures.rows.values())

    def model(self) -> FaultModel:
        tops = [top for tree in self._trees for top in self._add_tree(tree)]
        sequences = self._add_sequences()
        self._builder.assembly.check()
        tops += [*sequences.values(), *self._add_end_states(sequences)]
        self._warn_of_what_is_not_applied(has_sequences=bool(sequences))
        self._pass_over_rules_and_diagrams()
        return self._builder.model(dict.fromkeys(tops))

    def _labels(self, kind: str) -> dict[str, str]:
        """The descriptions in the files of a kind, by the key of what they describe."""
        return {key: label for block in self._project.blocks(kind) for key, label in _descriptions(block)}

    def _initiators_by_event_tree(self) -> dict[str, Word]:
        initiators: dict[str, Word] = {}
        for name, *rest in self._project.rows("ETA"):
            if rest and rest[0].text and _key(initiators.setdefault(_key(name), rest[0])) != _key(rest[0]):
                raise name.error(f'the event tree "{name.text}" has two initiating events', "keep one")
        return initiators

    def _add_tree(self, tree: WrittenTree) -> list[str]:
        """Add the gates of a tree, and return its top. A block that holds several unconnected trees has several."""
        builder = self._builder
        for gate in tree.gates:
            with builder.assembly:
                self._add_gate(gate)
        for transfer in tree.transfers:
            if _key(transfer) not in self._gate_names:
                message = f'"{transfer.text}" is a transfer to a tree that has no logic here'
                builder.warn(message, transfer.place, "it is read as a basic event", "not-applied")
        roots = _roots(tree)
        if not tree.gates or any(_key(gate.name) == _key(tree.name) for gate in tree.gates):
            return [self._element(tree.name)]
        if len(roots) != 1:
            return [self._element(root) for root in roots or [tree.gates[0].name]]
        name, label = self._gate_names[_key(tree.name)], self._gate_labels.get(_key(tree.name), "")
        return [builder.add(Gate(name, GateKind.OR, (self._element(roots[0]),), place=tree.name.place, label=label))]

    def _add_gate(self, gate: WrittenGate) -> None:
        builder, name = self._builder, self._gate_names[_key(gate.name)]
        inputs = tuple(
            builder.negation(self._element(word), word.place) if word.text.startswith("/") else self._element(word)
            for word in gate.inputs
        )
        if gate.kind is GateKind.VOTE and gate.stated_inputs != len(inputs):
            message = f'"{name}" is {gate.votes}/{gate.stated_inputs}, but has {len(inputs)} inputs'
            builder.warn(message, gate.name.place, "the listed inputs count; is one lost?", "count-differs")
        places, label = tuple(word.place for word in gate.inputs), self._gate_labels.get(_key(gate.name), "")
        builder.add(Gate(name, gate.kind, inputs, gate.votes, gate.name.place, places, label))

    def _element(self, word: Word) -> str:
        """The name of the gate or the event that a word refers to."""
        return self._gate_names.get(_key(word)) or self._event(word)

    def _event(self, word: Word) -> str:
        """The name of the event that a word refers to, which is added at its first use."""
        builder, key = self._builder, _key(word)
        if key in self._event_names:
            return self._event_names[key]
        row, label = self._figures.rows.get(key), self._event_labels.get(key, "")
        name = row.name.text if row else word.text.removeprefix("/")
        if key in self._gate_names:  # an initiating event whose frequency SAPHIRE has worked out from a fault tree
            hint = "it counts with its own frequency, and not with the logic of that tree"
            builder.warn(f'the initiating event "{name}" stands for a fault tree', word.place, hint, "not-applied")
            name = builder.new_name(f"{name}[event]")
        builder.reserve([name])
        self._event_names[key] = name
        with builder.assembly:
            if not key:
                raise word.error("/ is not followed by a name", "leave out the space after it")
            if key in _CONSTANTS:
                builder.add(Event(name, Constant(_CONSTANTS[key]), place=word.place, label=label, is_house=True))
            elif row:
                is_initiator = any(_key(initiator) == key for initiator in self._initiators.values())
                self._figures.add_event(name, row, label, starts_event_tree=is_initiator)
            else:
                builder.add_without_figures(name, word.place, label)
                if self._project.has("BEI"):
                    hint = "it is read as an event without figures; check its spelling"
                    builder.warn(f'"{name}" is no gate, and has no row of figures', word.place, hint, "no-figures")
        return name

    def _add_sequences(self) -> dict[tuple[str, str], str]:
        """Add the sequences. Returns the name of each, by the keys of its event tree and of its number."""
        labels = {
            (_key(block.heading[1]), key): label
            for block in self._project.blocks("SQD")
            if block.heading[1:]
            for key, label in _descriptions(block)
        }
        names: dict[tuple[str, str], str] = {}
        for block in self._project.blocks("SQL"):
            with self._builder.assembly:
                if len(block.heading) != 3 or not all(field.text for field in block.heading[1:]):
                    raise block.heading[0].error("this heading names no sequence", 'write it as "PROJECT, TREE, 1 ="')
                _, tree, number = block.heading
                key = _key(tree), _key(number)
                if key in names:
                    raise number.error(f'the sequence "{names[key]}" is defined twice', "keep one")
                if key[0] not in self._initiators:
                    hint = "the project's .ETA file must name one"
                    raise tree.error(f'the event tree "{tree.text}" has no initiating event', hint)
                systems = [(self._element(word), not word.text.startswith("/")) for word in _systems(block)]
                initiator, place = self._event(self._initiators[key[0]]), (block.lines or block.heading)[0].place
                label = labels.get(key, "")
                names[key] = self._builder.add_sequence(tree.text, number.text, initiator, systems, place, label)
        return names

    def _add_end_states(self, sequences: Mapping[tuple[str, str], str]) -> Iterator[str]:
        """Add a gate for each end state that a sequence has, and yield the names of those gates."""
        end_state_of: dict[str, Word] = {}
        for block in self._project.blocks("SQA"):
            if len(block.heading) < 2:
                raise block.heading[0].error("this heading names no event tree", 'write it as "PROJECT, TREE ="')
            for number, *rest in (line.fields() for line in block.lines):
                sequence = sequences.get((_key(block.heading[1]), _key(number)))
                if sequence is None:
                    message = f'the sequence "{block.heading[1].text}.{number.text}" has no logic, so it is left out'
                    self._builder.warn(message, number.place, "is the project's .SQL file complete?", "not-applied")
                elif rest and rest[0].text and _key(end_state_of.setdefault(sequence, rest[0])) != _key(rest[0]):
                    raise rest[0].error(f'the sequence "{sequence}" has two end states', "keep one")
        members: dict[str, list[str]] = {}
        for sequence, end_state in end_state_of.items():
            members.setdefault(_key(end_state), []).append(sequence)
        labels = self._labels("ESD")
        for key, inputs in members.items():
            places, first = tuple(end_state_of[name].place for name in inputs), end_state_of[inputs[0]]
            name = self._builder.new_name(first.text, f"{first.text}[end state]")
            gate = Gate(name, GateKind.OR, tuple(inputs), 0, first.place, places, labels.get(key, ""), end_state=True)
            yield self._builder.add(gate)

    def _warn_of_what_is_not_applied(self, *, has_sequences: bool) -> None:
        warn = self._builder.warn
        for kind, contents in NOT_APPLIED.items():
            # SAPHIRE has applied the linkage rules to the sequences that it exports.
            if (line := self._project.first_content(kind)) and not (kind == "ETR" and has_sequences):
                hint = "where SAPHIRE uses them, its results differ"
                warn(f"the {contents} in this file are not applied", line.place, f"{hint} ({contents})", "not-applied")
        for kind, index in _FLAG_SET_FIELDS.items():
            for block in self._project.blocks(kind):
                prefix = f"{block.heading[1].text}." if kind == "SQA" else ""
                for fields in (line.fields() for line in block.lines):
                    if len(fields) > index and (flag_set := fields[index]).text:
                        message = f'the flag set "{flag_set.text}" of "{fields[0].text}" is not applied'
                        warn(message, flag_set.place, "set its house events with --set", "not-applied")
                        self._builder.pass_over(prefix + fields[0].text, "flag set", flag_set.text, flag_set.place)
        if self._initiators and not has_sequences:
            place = next(iter(self._initiators.values())).place
            warn("the event trees have no sequences", place, "link them in SAPHIRE, and export again", "not-applied")

    def _pass_over_rules_and_diagrams(self) -> None:
        """Note each line of the rules, of the change sets and of the logic in the diagrams of the event trees."""
        for kind, contents in NOT_APPLIED.items():
            for block in self._project.free_blocks(kind):
                owner = ".".join(field.text for field in block.heading[1:])
                for line in block.lines:
                    self._builder.pass_over(owner, contents, line.text, line.place)
        for block in self._project.free_blocks("ETL"):
            owner, section = block.heading[1].text if block.heading[1:] else "", ""
            for line in block.lines:
                if line.text.startswith("^"):
                    section = line.text.split()[0].upper()
                elif section in _LOGIC_OF_DIAGRAM:
                    self._builder.pass_over(owner, "event-tree diagram", line.text, line.place, is_input=True)


def _roots(tree: WrittenTree) -> list[Word]:
    """The gates of a tree that none of its gates reads."""
    inputs = {_key(word) for gate in tree.gates for word in gate.inputs}
    return list({_key(gate.name): gate.name for gate in tree.gates if _key(gate.name) not in inputs}.values())


def _systems(block: Block) -> list[Word]:
    """The systems on the path of a sequence. A full stop ends them, and shows that none was cut off."""
    words = [word for line in block.lines for word in line.words()]
    if not words or not words[-1].text.endswith("."):
        raise (words or block.heading)[-1].error("this sequence does not end with a full stop", "is it complete?")
    last = words.pop()
    return words if last.text == "." else [*words, last._replace(text=last.text[:-1])]


def _descriptions(block: Block) -> Iterator[tuple[str, str]]:
    """The key and the description in each line of a block. A description may hold commas."""
    for line in block.lines:
        name, *fields = line.fields()
        texts = [field.text for field in fields]
        if texts and texts[-1].casefold() == _key(block.heading[0]):  # the project's name
            texts.pop()
        while texts[1:] and texts[-1] in ("", "S"):  # S marks a subtree
            texts.pop()
        if label := plain_label(", ".join(texts).strip('"')):
            yield _key(name), label
