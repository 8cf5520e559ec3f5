"""The Galileo reader."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lark import Token

from dftcheck.formats.aliases import GALILEO_LABEL, read_galileo_alias, read_galileo_label
from dftcheck.formats.assembly import Assembly
from dftcheck.formats.attributes import COMPONENT_KEYS, DIMENSIONS, GATE_KEYWORDS, check_key, check_value, make_event
from dftcheck.formats.galileo.components import (
    GROUP_KEYS,
    Component,
    Group,
    check_members,
    check_same_figures,
    make_component,
)
from dftcheck.formats.galileo.includes import ModelFiles, StatementFile, files_of
from dftcheck.formats.galileo.mistakes import Mistakes
from dftcheck.formats.galileo.slips import UnitSlips, repair_like_a_time
from dftcheck.formats.galileo.splitting import Splitting, with_common_dormancy
from dftcheck.formats.galileo.syntax import (
    ATTRIBUTES,
    DECLARATION_RULES,
    DECLARATIONS,
    NAMES,
    Statement,
    lists_undefined_keyword,
    split_attribute,
    written_key,
)
from dftcheck.formats.galileo.tables import declarations_in
from dftcheck.formats.numbers.declarations import Declaration, parameter_values
from dftcheck.formats.numbers.figure_log import FigureKey
from dftcheck.formats.numbers.figures import BadFigure, is_number, not_a_number
from dftcheck.formats.numbers.formulas import Amount, ValueSite, divides_by_unit_name, read_amount, read_figure
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.numbers.units import PURE, RATE, TIME, check_dimension, split_unit
from dftcheck.formats.reading import Reading
from dftcheck.formats.text.parsing import name_of, start_of
from dftcheck.model.elements import Dependency, Element, Event, Gate, GateKind, Inspection, Restriction, RestrictionKind
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.errors import Diagnostic, InputError, InternalFault, Place, Source, nearest_name_hint


def read_galileo(source: Source, parameters: Parameters, reading: Reading) -> FaultModel:
    """The model that a Galileo text defines with the files that it includes.

    Raises `InputError` with every mistake that can be told apart.
    """
    return _Reader(_with_parameters_told_from_events(files_of(source, reading.include)), parameters, reading).read()


def _all_statements(files: ModelFiles) -> Iterator[Statement]:
    return (statement for file in files.statement_files for statement in file.statements)


def _with_parameters_told_from_events(files: ModelFiles) -> ModelFiles:
    """Settle what `param lambda=1;` and `param prob=0.5;` are, which the grammar cannot tell.

    Each defines an event called "param", unless a value reads a parameter of that name that is not declared otherwise.
    """

    def may_be_either(statement: Statement) -> bool:
        return statement.rule == "event" and len(statement.tokens) == 2 and statement.tokens[0].type == "PARAM"

    if not any(map(may_be_either, _all_statements(files))):
        return files
    tokens = (token for statement in _all_statements(files) for token in statement.tokens)
    read = {
        word for token in tokens if token.type in ATTRIBUTES for word in re.findall(r"\w+", split_attribute(token)[1])
    }
    read -= {name_of(statement.tokens[1]) for statement in _all_statements(files) if statement.rule == "parameter"}

    def settled(statement: Statement) -> Statement:
        is_parameter = may_be_either(statement) and written_key(statement.tokens[1]) in read
        return statement._replace(rule="parameter_with_value") if is_parameter else statement

    statement_files = [file._replace(statements=list(map(settled, file.statements))) for file in files.statement_files]
    return files._replace(statement_files=statement_files)


def _defined_names(statements: Iterator[Statement]) -> set[str]:
    """The names that the statements define, or that a faulty one seems to define."""
    names = set()
    for tokens, _, rule in statements:
        if len(tokens) < 2 or tokens[0].type not in NAMES:
            continue
        is_definition = rule is not None and rule not in DECLARATION_RULES and not lists_undefined_keyword(tokens, ())
        if tokens[0].type not in DECLARATIONS or is_definition:
            names.add(name_of(tokens[0]))
    return names


def _value_start(attribute: Token, text: str) -> int:
    """The offset in the file of the value `text`, with which the token `key=value` ends."""
    return start_of(attribute) + len(attribute) - len(text)


class _Reader:
    """Turns the statements of one model's files into elements, and gathers every error on the way."""

    def __init__(self, files: ModelFiles, parameters: Parameters, reading: Reading) -> None:
        self.files = files
        # The file whose statements are being read.
        self.file = files.statement_files[0]
        self.assembly = Assembly(self.file.source, reading.top)
        self.has_chosen_top = reading.top is not None
        self.log = reading.figures
        self.defined = _defined_names(_all_statements(files))
        self.slips = UnitSlips()
        self.parameters = parameter_values(list(self.declarations()), parameters, self.log, self.assembly)
        self.aliases: dict[str, str] = {}
        self.labels: dict[str, str] = {}
        self.tops: dict[str, Place] = {}
        # A stray character may have broken a name in two, so nothing can be said about undefined names.
        self.names_are_garbled = False
        # What can be added only once all is read, as tests and groups act on events that are defined anywhere.
        self.component_names: set[str] = set()
        self.components: dict[str, Component] = {}
        self.groups: dict[str, Group] = {}
        self.inspections: list[Inspection] = []
        self.elements: list[Element] = []
        self.unreadable: set[str] = set()

    def place(self, token: Token) -> Place:
        return self.file.place(token)

    def name(self, token: Token) -> str:
        """The true name of the element that a token names."""
        written = name_of(token)
        return self.aliases.get(written, written)

    def each_file(self) -> Iterator[StatementFile]:
        """The files of statements in turn, each as the present one."""
        for file in self.files.statement_files:
            self.file = file
            yield file

    def declarations(self) -> Iterator[Declaration]:
        """The parameters of all files and tables. Raises `InputError` if one of them cannot be read."""
        for file in self.each_file():
            for tokens, _, rule in file.statements:
                if rule == "parameter_with_value":
                    with self.assembly:
                        yield self.parameter_with_value(tokens[1])
                elif len(tokens) > 1 and tokens[0].type == "PARAM" and tokens[1].type in NAMES:
                    yield Declaration(name_of(tokens[1]), self.place(tokens[1]))
                elif len(tokens) > 1 and tokens[0].type == "PARAM" and rule is None and tokens[1].type in ATTRIBUTES:
                    # The statement is faulty, and that is reported. Its uses need no errors of their own.
                    yield Declaration(written_key(tokens[1]), self.place(tokens[1]), "1")
        for table in self.files.tables:
            with self.assembly:
                yield from declarations_in(table, self.assembly)
        self.assembly.check()

    def parameter_with_value(self, attribute: Token) -> Declaration:
        """The parameter of `param name = value;`."""
        name, text = written_key(attribute), split_attribute(attribute)[1]
        if not re.fullmatch(r"[^\W\d]\w*", name):
            hint = "a name has letters, digits and _, and starts with a letter"
            raise InputError.at(self.place(attribute), f'"{name[:40]}" cannot be the name of a parameter', hint)
        if not (value := text.lstrip()):
            raise InputError.at(self.place(attribute), f'the value of "{name}" is empty', "write a number")
        return Declaration(name, Place(self.file.source, _value_start(attribute, value)), value)

    def read(self) -> FaultModel:
        """Take in the annotations first, as they may stand anywhere, then the statements, and build the model."""
        self.read_aliases()
        self.read_labels()
        self.component_names = set(self.names_of_components())
        for file in self.each_file():
            mistakes, previous = Mistakes(file.source, self.defined), None
            for statement in file.statements:
                self.statement(statement, previous, mistakes)
                previous = statement if statement.tokens else previous
        self.add_components()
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

    def annotations(self, *, labels: bool) -> Iterator[Token]:
        """The `//dftcheck:label` lines of all files, or else their `//dftcheck:name` lines."""
        for file in self.each_file():
            for _, end, _ in file.statements:
                if end and end.type == "ANNOTATION" and end.startswith(GALILEO_LABEL) == labels:
                    yield end

    def read_aliases(self) -> None:
        """Note the true names that the `//dftcheck:name` lines give."""
        taken = set(self.defined)
        for token in self.annotations(labels=False):
            written, name = read_galileo_alias(token, self.place(token))
            if self.aliases.get(written) == name:
                continue
            if written not in self.defined or written in self.aliases or name in taken:
                problem = "is not defined" if written not in self.defined else "cannot take this name as well"
                self.assembly.report(Diagnostic(f'"{written}" {problem}', self.place(token), "mend or remove the line"))
            else:
                self.aliases[written] = name
                taken.add(name)

    def read_labels(self) -> None:
        """Note the labels that the `//dftcheck:label` lines give."""
        for token in self.annotations(labels=True):
            written, label = read_galileo_label(token, self.place(token))
            if written not in self.defined or self.labels.setdefault(written, label) != label:
                problem = "has another label already" if written in self.defined else "is not defined"
                self.assembly.report(Diagnostic(f'"{written}" {problem}', self.place(token), "mend or remove the line"))

    def names_of_components(self) -> Iterator[str]:
        """The events that have one of `COMPONENT_KEYS`, and the members of groups."""
        for tokens, _, rule in _all_statements(self.files):
            if rule == "common_cause":
                yield from (self.name(token) for token in tokens[2:] if token.type in NAMES)
            elif rule == "event" and any(split_attribute(token)[0] in COMPONENT_KEYS for token in tokens[1:]):
                yield self.name(tokens[0])

    def add(self, head: Token, part: Element | Inspection) -> None:
        """Add the element that `head` names to the model, with its label."""
        if self.labels and (label := self.labels.get(name_of(head))):
            if not isinstance(part, Event | Gate):
                raise InputError.at(part.place, f'"{part.name}" cannot have a label', "only gates and events can")
            part = replace(part, label=label)
        if isinstance(part, Inspection):
            self.inspections.append(part)
        else:
            self.elements.append(part)
            self.assembly.add(part)

    def statement(self, statement: Statement, previous: Statement | None, mistakes: Mistakes) -> None:
        """Take in one statement, or report what is wrong with it."""
        tokens = statement.tokens
        if not tokens and not statement.has_semicolon:  # an annotation alone
            return
        if not statement.rule or not statement.has_semicolon or lists_undefined_keyword(tokens, self.defined):
            self.names_are_garbled |= any(token.type in ("STRAY", "INCLUDE") for token in tokens)
            self.assembly.report(*mistakes.of(statement, previous))
            self.excuse([self.name(token) for token in tokens if token.type in NAMES])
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
            self.excuse([self.name(tokens[0])])

    def excuse(self, names: Sequence[str]) -> None:
        """Report nothing more about `names`, since their definitions may be in text that could not be read."""
        self.unreadable.update(names)
        self.assembly.excuse(names)

    def toplevel(self, keyword: Token, names: Sequence[Token]) -> None:
        tops = {self.name(token): self.place(token) for token in names}
        written = [name_of(token) for token in names]
        if len(names) > 1 and self.defined.isdisjoint(written):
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
        whole = replace(component.whole, label=self.labels.get(name_of(head), ""))
        first = self.components.setdefault(name, replace(component, whole=whole, figures=figures))
        if first.values != values:
            raise _defined_twice(name, place, first.whole.place)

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
        group = Group(name, members, values, place, self.labels.get(name_of(head), ""), figures)
        first = self.groups.setdefault(name, group)
        if (first.members.keys(), first.values) != (members.keys(), values):
            raise _defined_twice(name, place, first.place)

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
        start, dimension = _value_start(attribute, text), DIMENSIONS.get(key, PURE)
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
        return ValueSite(self.log, key, Place(self.file.source, offset), self.labels.get(name_of(head), ""))

    def add_components(self) -> None:
        """Add the plain events and gates that the components and groups stand for, and all inspections."""
        defined = {*self.components, *self.groups, *(each.name for each in self.elements)}
        defined.update(inspection.name for inspection in self.inspections)
        splitting = Splitting(self.inspections, defined, self.log)
        group_of: dict[str, str] = {}
        for group in self.groups.values():
            try:
                members = self.members_of(group, group_of)
                check_members(group, members, self.assembly.warnings)
                # An edit of one member's figure can be measured by itself only if the others may keep theirs.
                if not (self.log and self.log.changes_figures):
                    check_same_figures(group, members)
                splitting.add_group(group, members)
            except InputError as error:
                self.assembly.report(*error.problems)
                self.excuse([name for name in group.members if name in self.components])
        for name, component in self.components.items():
            try:
                if name not in group_of and name not in self.unreadable:
                    splitting.add(component)
            except InputError as error:
                self.assembly.report(*error.problems)
                self.excuse([name])
        self.check_group_names()
        for element in splitting.elements:
            self.assembly.add(element)
        for inspection in splitting.inspections(self.elements):
            self.assembly.add(inspection)

    def members_of(self, group: Group, group_of: dict[str, str]) -> list[Component]:
        """The components of a group, each noted in `group_of`. Raises `InputError` if one cannot be in it."""
        for name, place in group.members.items():
            if name in self.unreadable:
                raise InputError  # its own statement has been reported
            if name not in self.components:
                is_defined = name in self.defined or name in self.aliases.values()
                problem = "is no basic event" if is_defined else "is not defined"
                hint = "" if is_defined else nearest_name_hint(name, self.defined)
                raise InputError.at(place, f'"{name}" {problem}', hint or "the members of a group are basic events")
            if (other := group_of.setdefault(name, group.name)) != group.name:
                hint = "write any further common cause as an event of its own, under OR gates"
                raise InputError.at(place, f'"{name}" is in the group "{other}" already', hint)
        return [self.components[name] for name in group.members]

    def check_group_names(self) -> None:
        """Report a group whose name is defined again, or is listed as if the group had an output."""
        parts: list[Element | Inspection] = [*self.elements, *self.inspections]
        parts += (component.whole for component in self.components.values())
        uses = dict(self.tops) if self.groups else {}
        for part in parts if self.groups else ():
            if part.name in self.groups:
                self.assembly.report(*_defined_twice(part.name, self.groups[part.name].place, part.place).problems)
            elif not isinstance(part, Event):
                uses |= zip(part.inputs, part.input_places, strict=True)
        for name in self.groups.keys() & uses.keys():
            hint = "it acts on its members by itself; list those"
            self.assembly.report(Diagnostic(f'the group "{name}" has no output', uses[name], hint))
            self.excuse([name])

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


def _defined_twice(name: str, place: Place, first: Place | None) -> InputError:
    hint = f"the other definition is on line {first.line} of {first.source.path}" if first else ""
    return InputError.at(place, f'"{name}" is defined twice, in different ways', hint)
