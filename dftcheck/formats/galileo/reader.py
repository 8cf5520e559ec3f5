"""The Galileo reader."""

from collections.abc import Sequence
from dataclasses import replace

from lark import Token

from dftcheck.formats.aliases import GALILEO_LABEL, read_galileo_alias, read_galileo_label
from dftcheck.formats.assembly import Assembly
from dftcheck.formats.attributes import GATE_KEYWORDS, check_key, check_value, make_event
from dftcheck.formats.galileo.mistakes import Mistakes
from dftcheck.formats.galileo.syntax import (
    DECLARATIONS,
    NAMES,
    Statement,
    lists_undefined_keyword,
    split_attribute,
    statements_of,
)
from dftcheck.formats.numbers.figure_log import FigureKey
from dftcheck.formats.numbers.figures import BadFigure, read_number
from dftcheck.formats.numbers.formulas import ValueSite, note_parameters, read_figure
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.reading import Reading
from dftcheck.formats.text.capacity import check_statement_count
from dftcheck.formats.text.parsing import name_of, start_of
from dftcheck.model.elements import Dependency, Element, Event, Gate, GateKind, Inspection, Restriction, RestrictionKind
from dftcheck.model.tree import Tree
from dftcheck.runtime.errors import Diagnostic, InputError, InternalFault, Place, Source


def read_galileo(source: Source, parameters: Parameters, reading: Reading) -> Tree:
    """The tree that a Galileo text defines. Raises `InputError` with every mistake that can be told apart."""
    check_statement_count(source)
    return _Reader(source, list(statements_of(source.text)), parameters, reading).read()


def _defined_names(statements: Sequence[Statement]) -> set[str]:
    """The names that the statements define, or that a faulty one seems to define."""
    names = set()
    for tokens, _, rule in statements:
        if len(tokens) < 2 or tokens[0].type not in NAMES:
            continue
        is_definition = rule not in (None, "toplevel", "parameter") and not lists_undefined_keyword(tokens, ())
        if tokens[0].type not in DECLARATIONS or is_definition:
            names.add(name_of(tokens[0]))
    return names


class _Reader:
    """Turns the statements of one file into elements, and gathers every error on the way."""

    def __init__(self, source: Source, statements: list[Statement], parameters: Parameters, reading: Reading) -> None:
        self.source = source
        self.statements = statements
        self.assembly = Assembly(source, reading.top)
        self.log = reading.figures
        self.defined = _defined_names(statements)
        declared = [tokens[1] for tokens, _, _ in statements if len(tokens) > 1 and tokens[0].type == "PARAM"]
        self.parameters = parameters.declare(map(name_of, declared))
        if self.log:
            places = {name_of(token): self.place(token) for token in declared}
            self.parameters = note_parameters(self.parameters, places, self.log)
        self.mistakes = Mistakes(source, set(self.defined))
        self.aliases: dict[str, str] = {}
        self.labels: dict[str, str] = {}
        self.top: Token | None = None
        # A stray character may have broken a name in two, so nothing can be said about undefined names.
        self.names_are_garbled = False

    def place(self, token: Token) -> Place:
        return Place(self.source, start_of(token))

    def name(self, token: Token) -> str:
        """The true name of the element that a token names."""
        written = name_of(token)
        return self.aliases.get(written, written)

    def read(self) -> Tree:
        """Take in the annotations first, as they may stand anywhere, then the statements, and build the tree."""
        marks = [end for _, end, _ in self.statements if end and end.type == "ANNOTATION"]
        self.read_aliases([mark for mark in marks if not mark.startswith(GALILEO_LABEL)])
        self.read_labels([mark for mark in marks if mark.startswith(GALILEO_LABEL)])
        previous = None
        for statement in self.statements:
            self.statement(statement, previous)
            previous = statement if statement.tokens else previous
        if self.top is None and not self.assembly.errors:
            problem = "there is no toplevel" if self.statements else "the file is empty, apart from comments"
            raise InputError.at(Place(self.source), problem, 'name the top event: toplevel "System";')
        if self.top is None or self.names_are_garbled:
            raise self.assembly.failure()
        return self.assembly.tree(self.name(self.top), self.place(self.top))

    def read_aliases(self, tokens: list[Token]) -> None:
        """Note the true names that the `//dftcheck:name` lines give."""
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
        """Note the labels that the `//dftcheck:label` lines give."""
        for token in tokens:
            written, label = read_galileo_label(token, self.place(token))
            if written not in self.defined or self.labels.setdefault(written, label) != label:
                problem = "has another label already" if written in self.defined else "is not defined"
                self.assembly.report(Diagnostic(f'"{written}" {problem}', self.place(token), "mend or remove the line"))

    def add(self, head: Token, part: Element | Inspection) -> None:
        """Add the element that `head` names to the model, with its label."""
        if self.labels and (label := self.labels.get(name_of(head))):
            if not isinstance(part, Event | Gate):
                raise InputError.at(part.place, f'"{part.name}" cannot have a label', "only gates and events can")
            part = replace(part, label=label)
        self.assembly.add(part)

    def statement(self, statement: Statement, previous: Statement | None) -> None:
        """Take in one statement, or report what is wrong with it."""
        tokens = statement.tokens
        if not tokens and not statement.has_semicolon:  # an annotation alone
            return
        if not statement.rule or not statement.has_semicolon or lists_undefined_keyword(tokens, self.defined):
            self.names_are_garbled |= any(token.type == "STRAY" for token in tokens)
            self.assembly.report(*self.mistakes.of(statement, previous))
            self.assembly.excuse(self.name(token) for token in tokens if token.type in NAMES)
            return
        try:
            if statement.rule == "toplevel":
                self.toplevel(*tokens)
            elif statement.rule == "event":
                self.add(tokens[0], self.event(tokens[0], tokens[1:]))
            elif statement.rule != "parameter":  # parameters were declared first
                self.add(tokens[0], self.element_with_inputs(statement.rule, tokens[0], tokens[1], tokens[2:]))
        except InputError as error:
            self.assembly.report(*error.problems)
            self.assembly.excuse([self.name(tokens[0])])

    def toplevel(self, keyword: Token, name: Token) -> None:
        if self.top is not None and self.name(self.top) != self.name(name):
            hint = f'line {self.place(self.top).line} names "{self.name(self.top)}"'
            raise InputError.at(self.place(keyword), "a second, different toplevel", hint)
        self.top = name

    def event(self, head: Token, attributes: Sequence[Token]) -> Event:
        """The basic event of a statement `head key=value…;`."""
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
            values[key] = self.figure(token, text, head, "event", key)
        return make_event(self.name(head), values, self.place(head), locate, self.assembly.warnings)

    def figure(self, attribute: Token, text: str, head: Token, kind: str, role: str) -> float:
        """The value of an attribute that ends with `text`. The rest says whose figure it is, as for `site`."""
        start = start_of(attribute) + len(attribute) - len(text)
        try:
            return read_figure(text, self.parameters, self.site(head, kind, role, start))
        except BadFigure as problem:
            raise InputError.at(Place(self.source, start + problem.offset), problem.message, problem.hint) from None

    def site(self, head: Token, kind: str, role: str, offset: int) -> ValueSite | None:
        """Where to note a value of the element that `head` names, or None if this reading notes no figures."""
        if self.log is None:
            return None
        key = FigureKey(kind, self.name(head), role)
        return ValueSite(self.log, key, Place(self.source, offset), self.labels.get(name_of(head), ""))

    def element_with_inputs(self, rule: str, head: Token, kind: Token, listed: Sequence[Token]) -> Element | Inspection:
        """The element of a statement `head kind listed…;` that matches this rule of the grammar."""
        name, place = self.name(head), self.place(head)
        inputs, places = tuple(map(self.name, listed)), tuple(map(self.place, listed))
        match rule:
            case "gate":
                return Gate(name, GATE_KEYWORDS[kind.lower()], inputs, 0, place, places)
            case "vote":
                return Gate(name, GateKind.VOTE, inputs, self.votes(name, kind, len(inputs)), place, places)
            case "dependency":
                return Dependency(name, inputs, self.dependency_probability(head, kind), place, places)
            case "restriction":
                return Restriction(name, RestrictionKind(kind.lower()), inputs, place, places)
            case "inspection":
                return replace(self.inspection(head, kind), inputs=inputs, input_places=places)
        raise InternalFault(f'the reader does not know the rule "{rule}" of the grammar')

    def votes(self, name: str, kind: Token, input_count: int) -> int:
        """The threshold of `vot2` or `2of3`."""
        votes, _, total = kind.lower().removeprefix("vot").partition("of")
        if total and int(total) != input_count:
            message = f'"{name}" is {kind}, but it lists {input_count} inputs'
            raise InputError.at(self.place(kind), message, f"write {votes}of{input_count}, or mend the list")
        return int(votes)

    def dependency_probability(self, head: Token, kind: Token) -> float:
        if kind.type == "FDEP":
            return 1.0
        probability = self.figure(kind, split_attribute(kind)[1], head, "dependency", "pdep")
        check_value("pdep", probability, lambda _: self.place(kind))
        return probability

    def inspection(self, head: Token, kind: Token) -> Inspection:
        """The inspection, still without inputs. `insp8760` has a period, and `2insp4` has phases and their rate."""
        phases, _, period_or_rate = kind.lower().partition("insp")
        figure = self.period_or_rate(
            kind, period_or_rate, self.site(head, "inspection", "rate" if phases else "period", start_of(kind))
        )
        if not phases:
            return Inspection(self.name(head), (), figure, place=self.place(head))
        count = read_figure(phases, {}, self.site(head, "inspection", "phases", start_of(kind)))
        check_value("phases", count, lambda _: self.place(kind))
        return Inspection(self.name(head), (), None, int(count), figure, self.place(head))

    def period_or_rate(self, kind: Token, text: str, site: ValueSite | None) -> float:
        """The number that ends the type of an inspection. No formula can stand there."""
        try:
            figure = read_number(site.note(site.key, text) if site else text)
        except BadFigure as problem:
            raise InputError.at(self.place(kind), problem.message, problem.hint) from None
        if figure <= 0:
            raise InputError.at(self.place(kind), f"{kind} is out of range", "its period or rate must be above 0")
        return figure
