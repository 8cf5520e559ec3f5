"""The Galileo reader."""

from collections.abc import Sequence
from dataclasses import replace

from dftcheck.formats.aliases import GALILEO_LABEL, read_galileo_alias, read_galileo_label
from dftcheck.formats.assembly import Assembly
from dftcheck.formats.attributes import GATE_KEYWORDS, check_key, check_value, make_event
from dftcheck.formats.galileo.mistakes import Mistakes
from dftcheck.formats.galileo.syntax import (
    DECLARATIONS,
    INSPECTION,
    NAMES,
    VOTE,
    Shape,
    Statement,
    keyword_of,
    shape_of,
    split_attribute,
    statements_of,
)
from dftcheck.formats.galileo.tokens import Token, name_of
from dftcheck.formats.numbers.figures import BadFigure, read_number
from dftcheck.formats.numbers.formulas import read_figure
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.text.capacity import check_statement_count
from dftcheck.model.elements import Dependency, Element, Event, Gate, GateKind, Inspection, Restriction, RestrictionKind
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source


def read_galileo(source: Source, parameters: Parameters, top: str | None = None) -> Tree:
    check_statement_count(source)
    return _Reader(source, statements_of(source.text), parameters, top).read()


def _defines_a_name(items: Sequence[Token]) -> bool:
    if len(items) < 2 or items[0].type not in NAMES:
        return False
    return keyword_of(items[0]) not in DECLARATIONS or shape_of(items, ()) in (Shape.EVENT, Shape.GATE)


class _Reader:
    def __init__(self, source: Source, statements: list[Statement], parameters: Parameters, top: str | None) -> None:
        self.source = source
        self.statements = statements
        self.assembly = Assembly(source, top)
        self.defined = {name_of(items[0]) for items, _ in statements if _defines_a_name(items)}
        self.parameters = parameters.declare(
            name_of(items[1]) for items, _ in statements if len(items) > 1 and keyword_of(items[0]) == "param"
        )
        self.mistakes = Mistakes(source, set(self.defined))
        self.aliases: dict[str, str] = {}
        self.labels: dict[str, str] = {}
        self.top: Token | None = None
        # A stray character may have broken a name in two, so nothing can be said about undefined names.
        self.names_are_garbled = False

    def place(self, token: Token) -> Place:
        return Place(self.source, token.start_pos)

    def name(self, token: Token) -> str:
        written = name_of(token)
        return self.aliases.get(written, written)

    def read(self) -> Tree:
        marks = [end for _, end in self.statements if end and end.type == "ALIAS"]
        self.read_aliases([mark for mark in marks if not mark.startswith(GALILEO_LABEL)])
        self.read_labels([mark for mark in marks if mark.startswith(GALILEO_LABEL)])
        previous = None
        for statement in self.statements:
            self.statement(statement, previous)
            previous = statement if statement.items else previous
        if self.top is None and not self.assembly.errors:
            problem = "there is no toplevel" if self.statements else "the file is empty, apart from comments"
            raise InputError.at(Place(self.source), problem, 'name the top event: toplevel "System";')
        if self.top is None or self.names_are_garbled:
            raise self.assembly.failure()
        return self.assembly.tree(self.name(self.top), self.place(self.top))

    def read_aliases(self, tokens: list[Token]) -> None:
        taken = set(self.defined)
        for token in tokens:
            written, name = read_galileo_alias(token, self.place(token))
            if self.aliases.get(written) == name:
                continue
            if written not in self.defined or written in self.aliases or name in taken:
                problem = "is not defined" if written not in self.defined else "cannot take this name as well"
                self.assembly.report(Diagnostic(f'"{written}" {problem}', self.place(token), "mend or remove the line"))
            else:
                self.aliases[written] = name
                taken.add(name)

    def read_labels(self, tokens: list[Token]) -> None:
        for token in tokens:
            written, label = read_galileo_label(token, self.place(token))
            if written not in self.defined or self.labels.setdefault(written, label) != label:
                problem = "has another label already" if written in self.defined else "is not defined"
                self.assembly.report(Diagnostic(f'"{written}" {problem}', self.place(token), "mend or remove the line"))

    def add(self, head: Token, part: Element | Inspection) -> None:
        if self.labels and (label := self.labels.get(name_of(head))):
            if not isinstance(part, Event | Gate):
                raise InputError.at(part.place, f'"{part.name}" cannot have a label', "only gates and events can")
            part = replace(part, label=label)
        self.assembly.add(part)

    def statement(self, statement: Statement, previous: Statement | None) -> None:
        items, end = statement
        shape = shape_of(items, self.defined) if end and end.type == "END" else None
        try:
            if shape is Shape.EVENT:
                self.add(items[0], self.event(items[0], items[1:]))
            elif shape is Shape.GATE:
                self.add(items[0], self.gate(items[0], items[1], items[2:]))
            elif shape is Shape.DECLARATION:
                self.declaration(*items)
            elif items or (end and end.type == "END"):
                self.names_are_garbled |= any(item.type == "STRAY" for item in items)
                raise InputError(*self.mistakes.of(statement, previous))
        except InputError as error:
            self.assembly.report(*error.problems)
            self.assembly.excuse(self.name(item) for item in (items[:1] if shape else items) if item.type in NAMES)

    def declaration(self, keyword: Token, name: Token) -> None:
        if keyword_of(keyword) != "toplevel":
            return
        if self.top is not None and self.name(self.top) != self.name(name):
            hint = f'line {self.place(self.top).line} names "{self.name(self.top)}"'
            raise InputError.at(self.place(keyword), "a second, different toplevel", hint)
        self.top = name

    def event(self, head: Token, attributes: Sequence[Token]) -> Event:
        tokens: dict[str, Token] = {}
        values: dict[str, float] = {}

        def locate(key: str) -> Place:
            return self.place(tokens[key])

        for token in attributes:
            key, text = split_attribute(token)
            if key in tokens:
                raise InputError.at(self.place(token), f"{key} is given twice", "keep one")
            tokens[key] = token
            check_key(key, locate)
            values[key] = self.figure(token, text)
        return make_event(self.name(head), values, self.place(head), locate, self.assembly.warnings)

    def figure(self, attribute: Token, text: str) -> float:
        try:
            return read_figure(text, self.parameters)
        except BadFigure as problem:
            place = Place(self.source, attribute.start_pos + len(attribute) - len(text) + problem.offset)
            raise InputError.at(place, problem.message, problem.hint) from None

    def gate(self, head: Token, kind: Token, items: Sequence[Token]) -> Element | Inspection:
        keyword, name, place = keyword_of(kind), self.name(head), self.place(head)
        inputs, places = tuple(map(self.name, items)), tuple(map(self.place, items))
        if keyword in GATE_KEYWORDS:
            return Gate(name, GATE_KEYWORDS[keyword], inputs, 0, place, places)
        if kind.type == "ATTRIBUTE":
            probability = self.figure(kind, split_attribute(kind)[1])
            check_value("pdep", probability, lambda _: self.place(kind))
            return Dependency(name, inputs, probability, place, places)
        if keyword == "fdep":
            return Dependency(name, inputs, 1.0, place, places)
        if vote := VOTE.fullmatch(keyword):
            if vote[3] and int(vote[3]) != len(inputs):
                message = f'"{name}" is {kind}, but it lists {len(inputs)} inputs'
                raise InputError.at(self.place(kind), message, f"write {vote[2]}of{len(inputs)}, or mend the list")
            return Gate(name, GateKind.VOTE, inputs, int(vote[1] or vote[2]), place, places)
        if plan := INSPECTION.fullmatch(keyword):
            figure = self.visit_figure(kind, plan[2])
            if plan[1] is None:
                return Inspection(name, inputs, figure, place=place, input_places=places)
            check_value("phases", int(plan[1]), lambda _: self.place(kind))
            return Inspection(name, inputs, None, int(plan[1]), figure, place, places)
        return Restriction(name, RestrictionKind(keyword), inputs, place, places)

    def visit_figure(self, kind: Token, text: str) -> float:
        try:
            figure = read_number(text)
        except BadFigure as problem:
            raise InputError.at(self.place(kind), problem.message, problem.hint) from None
        if figure <= 0:
            raise InputError.at(self.place(kind), f"{kind} is out of range", "its period or rate must be above 0")
        return figure
