"""The reader of FTAP files."""

import re
from collections.abc import Mapping

from dftcheck.formats.ftap.syntax import parse_sections
from dftcheck.formats.numbers.figures import is_number, not_a_number
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.plant import PlantBuilder
from dftcheck.formats.reading import Reading
from dftcheck.formats.text.words import Word
from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Source, nearest_name_hint

_OPERATORS = {"+": GateKind.OR, "*": GateKind.AND}
_TRUE_FLAG = -1


def read_ftap(source: Source, parameters: Parameters, reading: Reading) -> FaultModel:
    """The model in an FTAP file. Its tops are what PROCESS lists, or else the gates that are no other's input."""
    return _Reader(source, PlantBuilder(source, parameters, reading)).model()


class _Reader:
    """Reads one file. IMPORT lists a whole database, so only the events that gates read are added."""

    def __init__(self, source: Source, builder: PlantBuilder) -> None:
        self._builder = builder
        self._sections = parse_sections(source, builder)
        self._gates = {words[0].text: words[0] for words in self._sections.gates}
        # The first use of each name as an input, without its sign.
        self._inputs: dict[str, Word] = {}
        for words in self._sections.gates:
            for word in words[2:]:
                self._inputs.setdefault(word.text.removeprefix("-"), word)
        self._figures = self._figures_by_name()
        self._flags = self._flags_by_name()
        builder.reserve(map(self._name, [*self._gates, *self._inputs, *self._figures]))
        builder.list_events(map(self._name, self._figures))

    def model(self) -> FaultModel:
        builder, listed = self._builder, self._sections.lists["PROCESS"]
        for words in self._sections.gates:
            with builder.assembly:
                self._add_gate(words)
        for word in listed:
            if not any(word.text in names for names in (self._gates, self._inputs, self._figures)):
                hint = nearest_name_hint(word.text, self._gates) or "list only gates"
                builder.assembly.report(*word.error(f'PROCESS lists "{word.text}", which is no gate', hint).problems)
        for written, use in ({word.text: word for word in listed} | self._inputs).items():
            if written and written not in self._gates:
                with builder.assembly:
                    self._add_event(written, use)
        roots = [name for name in self._gates if name not in self._inputs] or list(self._gates)[:1]
        return builder.model(dict.fromkeys(map(self._name, [word.text for word in listed] or roots)))

    def _name(self, written: str) -> str:
        """The name in the model of what the file spells in this way."""
        return self._sections.true_names.get(written, written)

    def _figures_by_name(self) -> Mapping[str, list[Word]]:
        """The words of each line under IMPORT, by the name that it is about."""
        figures: dict[str, list[Word]] = {}
        for words in self._sections.figures:
            with self._builder.assembly:
                value = words[0]
                if not is_number(value.text):
                    problem = not_a_number(value.text)
                    raise value.error(problem.message, problem.hint)
                if len(words) not in (2, 3) or (words[2:] and words[2].text.upper() != "I"):
                    raise words[-1].error("this is not a value and a name", "only I, for an initiator, may follow them")
                first = figures.setdefault(words[1].text, words)
                if (float(first[0].text), len(first)) != (float(value.text), len(words)):
                    hint = f"the first is on line {first[0].place.line}"
                    raise value.error(f'"{words[1].text}" has two different figures', hint)
                if words[1].text in self._gates:
                    message = f'the figure of the gate "{words[1].text}" is not applied'
                    self._builder.warn(message, value.place, "the gate counts with its inputs", "not-applied")
                    self._builder.pass_over(self._name(words[1].text), "figure", value.text, value.place)
        return figures

    def _flags_by_name(self) -> Mapping[str, tuple[bool, Word]]:
        """The state that TRUE or FALSE gives to an event, with the word that lists it."""
        flags: dict[str, tuple[bool, Word]] = {}
        for state in (True, False):
            for word in self._sections.lists[str(state).upper()]:
                with self._builder.assembly:
                    if word.text in self._gates or word.text not in self._inputs:
                        raise word.error(f'"{word.text}" is no event of this file', "TRUE and FALSE take only events")
                    if flags.setdefault(word.text, (state, word))[0] != state:
                        raise word.error(f'"{word.text}" is both TRUE and FALSE', "keep one")
        return flags

    def _add_gate(self, words: list[Word]) -> None:
        head, operator = words[0], words[1].text if words[1:] else ""
        if operator not in _OPERATORS and not re.fullmatch("[0-9]{1,9}", operator):
            hint = "a gate is a name, then +, * or a threshold, then its inputs; indent a line that continues one"
            raise words[:2][-1].error(f'"{head.text[:40]}" is not followed by +, * or a threshold', hint)
        if head.text.startswith("-"):
            raise head.error("the name of a gate starts with -", "that sign negates an input; rename the gate")
        inputs = []
        for word in words[2:]:
            written = word.text.removeprefix("-")
            if not written or written in _OPERATORS or written.startswith("-"):
                raise word.error(f'"{word.text[:40]}" is no input', "start each gate on a new line; negate as in -A")
            name = self._name(written)
            inputs.append(name if written == word.text else self._builder.negation(name, word.place))
        kind, votes = (_OPERATORS[operator], 0) if operator in _OPERATORS else (GateKind.VOTE, int(operator))
        places, label = tuple(word.place for word in words[2:]), self._sections.labels.get(head.text, "")
        self._builder.add(Gate(self._name(head.text), kind, tuple(inputs), votes, head.place, places, label))

    def _add_event(self, written: str, use: Word) -> None:
        builder, name, label = self._builder, self._name(written), self._sections.labels.get(written, "")
        if written in self._flags:
            state, word = self._flags[written]
            builder.add_flag(name, state, word.place, label)
            if written in self._figures:
                value = self._figures[written][0]
                builder.pass_over(name, "figure", value.text, value.place, is_input=True)
        elif written not in self._figures:
            builder.add_without_figures(name, use.place, label)
            if self._figures:
                hint = "it is read as an event without figures; check its spelling"
                builder.warn(f'"{name}" is no gate, and IMPORT does not list it', use.place, hint, "no-figures")
        else:
            value, _, *mark = self._figures[written]
            if float(value.text) == _TRUE_FLAG:
                builder.add_flag(name, True, value.place, label)
            elif mark:
                builder.add_initiator(name, value.text, value.place, label)
            else:
                builder.add_probability(name, value.text, value.place, label)
