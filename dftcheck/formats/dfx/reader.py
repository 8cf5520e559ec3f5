"""The reader of failure-time algebra (`.dfx`)."""

import re
from collections.abc import Callable, Iterator, Mapping

from lark import Token
from lark import Tree as Syntax

from dftcheck.formats.assembly import Problems
from dftcheck.formats.dfx.syntax import parse_dfx
from dftcheck.formats.reading import check_top
from dftcheck.formats.text.capacity import check_statement_count
from dftcheck.formats.text.comments import without_comments
from dftcheck.formats.text.parsing import name_of
from dftcheck.model.algebra import Algebra, Condition, Definition, Law
from dftcheck.model.graphs import cycle_through, is_cyclic, reachable, strong_components
from dftcheck.model.terms import ALWAYS, NEVER, Term, Terms
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source, nearest_name_hint

_CONSTANTS = {"ALWAYS": ALWAYS, "NEVER": NEVER}
_CONDITIONS = {"ALL_DISTINCT": None, "COLD_SPARE": 1, "NEVER_EVENTS": 2}
_ORDERS = {
    **dict.fromkeys(("<", "◁"), Terms.before),
    **dict.fromkeys(("<=", "⊴"), Terms.not_after),
    **dict.fromkeys(("~", "Δ"), Terms.simultaneous),
}


def _spare(terms: Terms, main: Term, active: Term, dormant: Term, *others: Term) -> Term:
    """The failure time of a main unit with one spare, which has an `active` and a `dormant` failure time.

    `others` are further times at which the pair fails.
    """
    lost_while_dormant = terms.latest((main, terms.before(dormant, main)))
    return terms.earliest((lost_while_dormant, terms.pand((main, active), strict=True), *others))


def _warm_spare(terms: Terms, main: Term, active: Term, dormant: Term) -> Term:
    """The term of WSP. It also fails if the main unit and the spare fail together."""
    return _spare(terms, main, active, dormant, terms.simultaneous(main, active), terms.simultaneous(main, dormant))


def _shared_spare(terms: Terms, main: Term, rival: Term, active: Term, dormant: Term) -> Term:
    """The term of SHARED_SPARE. It also fails with the main unit if the rival has taken the spare before."""
    return _spare(terms, main, active, dormant, terms.pand((rival, main), strict=True))


# The number of operands, or None for two or more, and the meaning.
_FUNCTIONS: dict[str, tuple[int | None, Callable[..., Term]]] = {
    "PAND": (None, lambda terms, *operands: terms.pand(operands)),
    "POR": (None, lambda terms, *operands: terms.por(operands)),
    "CSP": (2, lambda terms, *operands: terms.pand(operands, strict=True)),
    "HSP": (2, lambda terms, *operands: terms.latest(operands)),
    "FDEP": (2, lambda terms, *operands: terms.earliest(operands)),
    "WSP": (3, _warm_spare),
    "SHARED_SPARE": (4, _shared_spare),
}


def read_dfx(source: Source, top: str | None = None) -> Algebra:
    """The top and the laws that an algebra text states. `top` names a `let` to take as the top instead."""
    check_statement_count(source)
    return _Reader(source).read(_branches(parse_dfx(source)), top)


def _branches(node: Syntax[Token]) -> list[Syntax[Token]]:
    return [child for child in node.children if isinstance(child, Syntax)]


def _tokens(node: Syntax[Token]) -> list[Token]:
    return [child for child in node.children if isinstance(child, Token)]


def _references(node: Syntax[Token]) -> Iterator[str]:
    """The names that an expression or a statement mentions."""
    return (name_of(_tokens(reference)[0]) for reference in node.find_data("reference"))


def _outline(statement: Syntax[Token]) -> list[tuple[str, int, list[str]]]:
    """A summary that is equal for two statements that differ only in spacing, comments and needless brackets."""
    return [(node.data, len(node.children), list(map(str, _tokens(node)))) for node in statement.iter_subtrees()]


class _Reader:
    """Turns the syntax trees of one file into terms, and gathers every error on the way."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.terms = Terms()
        self.named: dict[str, Term] = {}
        self.definitions: dict[str, Definition] = {}
        self.problems = Problems(source)

    def place(self, where: Token | Syntax[Token]) -> Place:
        return Place(self.source, where.start_pos if isinstance(where, Token) else where.meta.start_pos)

    def refuse(self, where: Token | Syntax[Token], message: str, hint: str = "") -> Term:
        """Note an error, and give a term to go on with, so that later errors are found as well."""
        self.problems.report(Diagnostic(message, self.place(where), hint))
        return NEVER

    def read(self, statements: list[Syntax[Token]], chosen: str | None) -> Algebra:
        """The algebra of all the statements. `chosen` names a `let` to take as the top."""

        def of_kind(*kinds: str) -> list[Syntax[Token]]:
            return [statement for statement in statements if statement.data in kinds]

        self.define(self.by_name(of_kind("let")), of_kind("assume", "law", "toplevel"))
        assumptions = tuple(condition for statement in of_kind("assume") for condition in self.conditions(statement))
        laws = tuple(self.law(name, statement) for name, statement in self.by_name(of_kind("law")).items())
        tops = [self.term(_branches(statement)[0]) for statement in of_kind("toplevel")]
        if len(set(tops)) > 1:
            self.refuse(of_kind("toplevel")[-1], "a second, different toplevel", "keep one")
        self.problems.check()
        if chosen is not None:
            check_top(chosen, self.named, self.source)
            tops = [self.named[chosen]]
            self.problems.warnings = [warning for warning in self.problems.warnings if warning.rule != "unused-let"]
        if not tops and not laws:
            raise InputError.at(Place(self.source), "there is no toplevel and no law", "add one: toplevel A + B;")
        warnings = tuple(self.problems.warnings)
        return Algebra(
            self.terms, tops[0] if tops else None, assumptions, laws, self.source, warnings, self.definitions
        )

    def by_name(self, statements: list[Syntax[Token]]) -> dict[str, Syntax[Token]]:
        """The `let` or `law` statements by their names. Two different ones of one name are an error."""
        named: dict[str, Syntax[Token]] = {}
        for statement in statements:
            token = _tokens(statement)[0]
            first = named.setdefault(name_of(token), statement)
            if first is not statement and _outline(first) != _outline(statement):
                hint = f"the first definition is on line {self.place(first).line}"
                self.refuse(token, f'"{name_of(token)}" is defined twice, in different ways', hint)
        return named

    def define(self, lets: Mapping[str, Syntax[Token]], users: list[Syntax[Token]]) -> None:
        """Work out the term of every `let`, in the order that they use each other. Warn of any that no `users` need."""
        uses = {name: [used for used in _references(let) if used in lets] for name, let in lets.items()}
        for component in strong_components(lets, uses.__getitem__):
            name = component[0]
            token = _tokens(lets[name])[0]
            if token in _CONSTANTS:
                self.refuse(token, f"{name} is a constant, and cannot be defined", "choose another name")
            if is_cyclic(component, uses.__getitem__):
                cycle = " → ".join(cycle_through(name, uses.__getitem__))
                self.refuse(token, f'"{name}" is defined by itself', f"the cycle is {cycle}")
            self.named[name] = self.term(_branches(lets[name])[0])
        if lets:
            mentioned = [name for user in users for name in _references(user) if name in lets]
            used = reachable(mentioned, uses.__getitem__)
            self.problems.warnings += [self.unused(let) for name, let in lets.items() if name not in used]
            listed = {*mentioned, *(name for names in uses.values() for name in names)}
            for name in (name for name in lets if name in self.named):
                self.definitions[name] = Definition(
                    self.named[name], self.place(lets[name]), name in used, name in listed
                )

    def unused(self, let: Syntax[Token]) -> Diagnostic:
        token = _tokens(let)[0]
        hint = "remove it, or look for a misspelt use, which is read as an event"
        return Diagnostic(f'"{name_of(token)}" is defined, but never used', self.place(token), hint, "unused-let")

    def law(self, name: str, statement: Syntax[Token]) -> Law:
        left, right = map(self.term, _branches(statement)[:2])
        return Law(name, left, right, tuple(self.conditions(statement)), self.place(_tokens(statement)[0]))

    def text(self, node: Syntax[Token]) -> str:
        """A part of the file as it is written, on one line and without comments."""
        written = without_comments(self.source.text[node.meta.start_pos : node.meta.end_pos])
        return re.sub(r'("[^"]*")|\s+', lambda match: match[1] or " ", written)

    def conditions(self, statement: Syntax[Token]) -> Iterator[Condition]:
        """The side conditions that an `assume` or a `law` lists."""
        last = _branches(statement)[-1]
        for node in _branches(last) if last.data == "conditions" else ():
            sides = _branches(node)
            if len(sides) == 2:
                yield Condition(self.text(node), never=(self.terms.mismatch(*map(self.term, sides)),))
                continue
            kind = _tokens(sides[0])[0].upper() if sides[0].data == "call" else ""
            if kind not in _CONDITIONS:
                hint = nearest_name_hint(kind, _CONDITIONS) or f"write {', '.join(_CONDITIONS)} or EXPR = EXPR"
                self.refuse(node, "this is not a condition", hint)
                continue
            self.has_operands(sides[0], _CONDITIONS[kind])
            operands = tuple(map(self.term, _branches(sides[0])))
            if kind == "ALL_DISTINCT":
                yield Condition(self.text(node), distinct=operands)
            else:
                yield Condition(self.text(node), never=(self.terms.latest(operands),))

    def term(self, root: Syntax[Token]) -> Term:
        """The term of an expression."""
        check_time()
        meanings: dict[int, Term] = {}
        for node in root.iter_subtrees():
            meanings[id(node)] = self.apply(node, [meanings[id(branch)] for branch in _branches(node)])
        return meanings[id(root)]

    def apply(self, node: Syntax[Token], operands: list[Term]) -> Term:
        """The term of one node of an expression, from the terms of its operands."""
        match node.data:
            case "sum":
                return self.terms.earliest(operands)
            case "product":
                return self.terms.latest(operands)
            case "comparison":
                return _ORDERS[_tokens(node)[0]](self.terms, *operands)
            case "call":
                return self.call(node, operands)
            case _:
                return self.reference(_tokens(node)[0])

    def reference(self, token: Token) -> Term:
        """The term that a name stands for: a constant, a `let`, or else an event."""
        if token in _CONSTANTS:
            return _CONSTANTS[token]
        if name_of(token) in self.named:
            return self.named[name_of(token)]
        if token.upper() in _CONSTANTS:
            message = f'"{token}" is read as an event, and not as the constant {token.upper()}'
            hint = "write the constant in capitals, or the event between quotes"
            self.problems.warnings.append(Diagnostic(message, self.place(token), hint, "constant-as-event"))
        return self.terms.variable(name_of(token))

    def call(self, node: Syntax[Token], operands: list[Term]) -> Term:
        """The term of a function such as PAND or VOT, applied to these operands."""
        function, *counts = _tokens(node)
        if function.upper() == "VOT":
            has_one_number_first = counts == [node.children[1]]
            if not has_one_number_first or not 1 <= int(counts[0]) <= len(operands):
                hint = "write VOT(k, A, B, …) with k between 1 and the number of operands"
                return self.refuse(function, "VOT has no valid threshold", hint)
            return self.terms.vote(int(counts[0]), operands)
        if function.upper() in _CONDITIONS:
            return self.refuse(function, f"{function} is a condition, not a time", "put it after given or assume")
        if function.upper() not in _FUNCTIONS:
            hint = nearest_name_hint(function, [*_FUNCTIONS, "VOT"]) or f"there are VOT, {', '.join(_FUNCTIONS)}"
            return self.refuse(function, f'unknown function "{function}"', hint)
        arity, meaning = _FUNCTIONS[function.upper()]
        return meaning(self.terms, *operands) if self.has_operands(node, arity) else NEVER

    def has_operands(self, call: Syntax[Token], arity: int | None) -> bool:
        """Whether a call has `arity` operands, or two or more for None, and no number. If not, an error is noted."""
        function, *numbers = _tokens(call)
        if numbers:
            self.refuse(numbers[0], "a number is not a time", "only VOT takes one, as its first argument")
            return False
        given = len(_branches(call))
        is_right_count = given >= 2 if arity is None else given == arity
        if not is_right_count:
            self.refuse(function, f"{function} takes {arity or 'at least 2'} operands, not {given}")
        return is_right_count
