"""The Galileo reader, which turns each statement into an element, a component or a group."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lark import Token

from dftcheck.formats.assembly import Assembly
from dftcheck.formats.attributes import COMPONENT_KEYS, DIMENSIONS, GATE_KEYWORDS, check_key, check_value, make_event
from dftcheck.formats.galileo.collecting import Definitions
from dftcheck.formats.galileo.components import GROUP_KEYS, Group, make_component
from dftcheck.formats.galileo.includes import ModelFiles, files_of
from dftcheck.formats.galileo.mistakes import Mistakes
from dftcheck.formats.galileo.names import Names
from dftcheck.formats.galileo.parameters import declarations_of, with_parameters_told_from_events
from dftcheck.formats.galileo.slips import UnitSlips, repair_like_a_time
from dftcheck.formats.galileo.splitting import with_common_dormancy
from dftcheck.formats.galileo.syntax import (
    DECLARATION_RULES,
    NAMES,
    Statement,
    lists_undefined_keyword,
    split_attribute,
    value_start,
)
from dftcheck.formats.numbers.declarations import parameter_values
from dftcheck.formats.numbers.figure_log import FigureKey
from dftcheck.formats.numbers.figures import BadFigure, is_number, not_a_number
from dftcheck.formats.numbers.formulas import Amount, ValueSite, divides_by_unit_name, read_amount, read_figure
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.numbers.units import PURE, RATE, TIME, check_dimension, split_unit
from dftcheck.formats.reading import Reading
from dftcheck.formats.text.parsing import name_of, start_of
from dftcheck.model.elements import Dependency, Element, Event, Gate, GateKind, Inspection, Restriction, RestrictionKind
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import InputError, InternalFault, Place, Source, nearest_name_hint


def read_galileo(source: Source, parameters: Parameters, reading: Reading) -> FaultModel:
    """The model that a Galileo text defines with the files that it includes.

    Raises `InputError` with every mistake that can be told apart.
    """
    return _Reader(with_parameters_told_from_events(files_of(source, reading.include)), parameters, reading).read()


class _Reader:
    """Turns the statements of one model's files into elements, and gathers every error on the way."""

    def __init__(self, files: ModelFiles, parameters: Parameters, reading: Reading) -> None:
        self.files = files
        # The file whose statements are being read.
        self.file = files.statement_files[0]
        self.assembly = Assembly(self.file.source, reading.top)
        self.has_chosen_top = reading.top is not None
        self.log = reading.figures
        self.slips = UnitSlips()
        declarations = list(declarations_of(files, self.assembly))
        self.parameters = parameter_values(declarations, parameters, self.log, self.assembly)
        self.names = Names(files, self.assembly)
        self.name = self.names.true_name
        self.definitions = Definitions(self.assembly, self.names, self.log)
        self.tops: dict[str, Place] = {}
        # A stray character may have broken a name in two, so nothing can be said about undefined names.
        self.names_are_garbled = False
        self.component_names = set(self.names_of_components())

    def place(self, token: Token) -> Place:
        return self.file.place(token)

    def read(self) -> FaultModel:
        """Take in the statements of all files, and build the model."""
        for file in self.files.statement_files:
            self.file = file
            mistakes, previous = Mistakes(file.source, self.names.defined), None
            for statement in file.statements:
                self.statement(statement, previous, mistakes)
                previous = statement if statement.tokens else previous
        self.definitions.finish(self.tops)
        if not self.tops and not self.assembly.errors:
            main = self.files.statement_files[0]
            problem = "there is no toplevel" if main.statements else "the file is empty, apart from comments"
            raise InputError.at(Place(main.source), problem, 'name the top event: toplevel "System";')
        if not self.tops or self.names_are_garbled:
            raise self.assembly.failure()
        self.assembly.warnings += self.slips.warnings()
        (top, place), *further = self.tops.items()
        tree = with_common_dormancy(self.assembly.tree(top, place, dict(further)))
        return tree.with_tops(list(self.tops)) if further and not self.has_chosen_top else tree

    def names_of_components(self) -> Iterator[str]:
        """The events that have one of `COMPONENT_KEYS`, and the members of groups."""
        for tokens, _, rule in self.files.statements():
            if rule == "common_cause":
                yield from (self.name(token) for token in tokens[2:] if token.type in NAMES)
            elif rule == "event" and any(split_attribute(token)[0] in COMPONENT_KEYS for token in tokens[1:]):
                yield self.name(tokens[0])

    def add(self, head: Token, part: Element | Inspection) -> None:
        """Add the element that `head` names to the model, with its label."""
        if label := self.names.label(head):
            if not isinstance(part, Event | Gate):
                raise InputError.at(part.place, f'"{part.name}" cannot have a label', "only gates and events can")
            part = replace(part, label=label)
        self.definitions.add(part)

    def statement(self, statement: Statement, previous: Statement | None, mistakes: Mistakes) -> None:
        """Take in one statement, or report what is wrong with it."""
        tokens = statement.tokens
        if not tokens and not statement.has_semicolon:  # an annotation alone
            return
        if not statement.rule or not statement.has_semicolon or lists_undefined_keyword(tokens, self.names.defined):
            self.names_are_garbled |= any(token.type in ("STRAY", "INCLUDE") for token in tokens)
            self.assembly.report(*mistakes.of(statement, previous))
            self.definitions.excuse([self.name(token) for token in tokens if token.type in NAMES])
            return
        try:
            if statement.rule == "toplevel":
                self.toplevel(tokens[0], tokens[1:])
            elif statement.rule == "event":
                self.event(tokens[0], tokens[1:])
            elif statement.rule == "common_cause":
                self.common_cause(tokens[0], tokens[2:])
            elif statement.rule not in DECLARATION_RULES:  # parameters and includes were taken in first
                self.add(tokens[0], self.element_with_inputs(statement.rule, tokens[0], tokens[1], tokens[2:]))
        except InputError as error:
            self.assembly.report(*error.problems)
            self.definitions.excuse([self.name(tokens[0])])

    def toplevel(self, keyword: Token, names: Sequence[Token]) -> None:
        tops = {self.name(token): self.place(token) for token in names}
        written = [name_of(token) for token in names]
        if len(names) > 1 and self.names.defined.isdisjoint(written):
            message = "toplevel takes one name for each top, and none of these is defined"
            raise InputError.at(self.place(keyword), message, "put a name with spaces between quotes")
        if self.tops and self.tops.keys() != tops.keys():
            first, place = next(iter(self.tops.items()))
            where = f"line {place.line}" + ("" if place.source is self.file.source else f" of {place.source.path}")
            hint = f'{where} names "{first}"; list several tops in one statement, as in toplevel A B;'
            raise InputError.at(self.place(keyword), "a second, different toplevel", hint)
        self.tops = tops

    def event(self, head: Token, attributes: Sequence[Token]) -> None:
        """Take in the basic event or the component of a statement `head key=value…;`."""
        if head.type == "PARAM" and not any(split_attribute(token)[0] in DIMENSIONS for token in attributes):
            raise InputError.at(self.place(attributes[-1]), "param takes one value", "give each its own statement")
        tokens, amounts = self.attributes(head, "event", attributes)
        name, place, file = self.name(head), self.place(head), self.file
        values = {key: amount.value for key, amount in amounts.items()}
        figures = frozenset[FigureKey]().union(*(amount.figures for amount in amounts.values()))

        def locate(key: str) -> Place:
            return file.place(tokens[key])

        if "repair" in amounts:
            self.assembly.warnings += repair_like_a_time(name, amounts, locate("repair"))
        if name not in self.component_names:
            self.add(head, make_event(name, values, place, locate, self.assembly.warnings))
            if self.log:
                self.log.derive(name, figures)
            return
        component = make_component(name, values, place, locate, self.assembly.warnings)
        whole = replace(component.whole, label=self.names.label(head))
        self.definitions.add_component(replace(component, whole=whole, figures=figures), place)

    def common_cause(self, head: Token, rest: Sequence[Token]) -> None:
        """Take in the group of a statement `head ccf key=value… member…;`."""
        name, place = self.name(head), self.place(head)
        tokens, amounts = self.attributes(head, "common-cause group", [t for t in rest if t.type not in NAMES])
        for key, amount in amounts.items():
            check_value(key, amount.value, lambda key: self.place(tokens[key]))
        if "beta" not in amounts:
            raise InputError.at(place, f'the group "{name}" has no beta', "give the common share, as in ccf beta=0.05")
        members: dict[str, Place] = {}
        for token in (token for token in rest if token.type in NAMES):
            if self.name(token) in members:
                raise InputError.at(self.place(token), f'"{name}" lists "{self.name(token)}" twice', "list it once")
            members[self.name(token)] = self.place(token)
        if len(members) < 2:
            raise InputError.at(place, f'the group "{name}" needs at least two members', "list its events")
        values = {key: amount.value for key, amount in amounts.items()}
        figures = frozenset[FigureKey]().union(*(amount.figures for amount in amounts.values()))
        self.definitions.add_group(Group(name, members, values, place, self.names.label(head), figures))

    def attributes(
        self, head: Token, kind: str, attributes: Sequence[Token]
    ) -> tuple[dict[str, Token], dict[str, Amount]]:
        """The token and the amount of each attribute of an event or a group, by its key."""
        tokens: dict[str, Token] = {}
        amounts: dict[str, Amount] = {}
        for token in attributes:
            key, text = split_attribute(token)
            if key in tokens:
                raise InputError.at(self.place(token), f"{key} is given twice", "keep one")
            tokens[key] = token
            if kind == "event":
                check_key(key, lambda key: self.place(tokens[key]), COMPONENT_KEYS)
            elif key not in GROUP_KEYS:
                hint = nearest_name_hint(key, GROUP_KEYS) or "a group has beta, and may have betad"
                raise InputError.at(self.place(token), f'unknown attribute "{key}" of a group', hint)
            amounts[key] = self.amount(token, text, head, kind, key)
        return tokens, amounts

    def amount(self, attribute: Token, text: str, head: Token, kind: str, key: str) -> Amount:
        """The value of an attribute that ends with `text`. The rest says whose figure it is, as for `site`."""
        start, dimension = value_start(attribute, text), DIMENSIONS.get(key, PURE)
        try:
            amount = read_amount(text, self.parameters, self.site(head, kind, key, start))
            check_dimension(amount.dimension, dimension, key)
        except BadFigure as problem:
            place = Place(self.file.source, start + problem.offset)
            raise InputError.at(place, problem.message, problem.hint) from None
        self.slips.note(key, dimension, amount, self.place(attribute))
        if "/" in text and (parameter := divides_by_unit_name(text, self.parameters)):
            self.slips.note_division(parameter, self.place(attribute))
        return amount

    def site(self, head: Token, kind: str, role: str, offset: int) -> ValueSite | None:
        """Where to note a value of the element that `head` names, or None if this reading notes no figures."""
        if self.log is None:
            return None
        key = FigureKey(kind, self.name(head), role)
        return ValueSite(self.log, key, Place(self.file.source, offset), self.names.label(head))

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
        probability = self.amount(kind, split_attribute(kind)[1], head, "dependency", "pdep")
        check_value("pdep", probability.value, lambda _: self.place(kind))
        if self.log:
            self.log.derive(self.name(head), probability.figures)
        return probability.value

    def inspection(self, head: Token, kind: Token) -> Inspection:
        """The inspection, still without inputs. `insp8760` has a period, and `2insp4` has phases and their rate."""
        phases, _, period_or_rate = kind.lower().partition("insp")
        figure = self.period_or_rate(head, kind, period_or_rate, "rate" if phases else "period")
        if not phases:
            return Inspection(self.name(head), (), figure, place=self.place(head))
        count = read_figure(phases, {}, self.site(head, "inspection", "phases", start_of(kind)))
        check_value("phases", count, lambda _: self.place(kind))
        return Inspection(self.name(head), (), None, int(count), figure, self.place(head))

    def period_or_rate(self, head: Token, kind: Token, text: str, role: str) -> float:
        """The number that ends the type of an inspection. It may have a unit, but no formula can stand there."""
        site, dimension = self.site(head, "inspection", role, start_of(kind)), RATE if role == "rate" else TIME
        try:
            if not is_number(text) and not split_unit(text):
                raise not_a_number(text)
            figure = read_figure(text, {}, site, dimension, f"the {role} of an inspection")
        except BadFigure as problem:
            raise InputError.at(self.place(kind), problem.message, problem.hint) from None
        if figure <= 0:
            raise InputError.at(self.place(kind), f"{kind} is out of range", "its period or rate must be above 0")
        self.slips.note("insp", dimension, Amount(figure, None if is_number(text) else dimension), self.place(kind))
        return figure
