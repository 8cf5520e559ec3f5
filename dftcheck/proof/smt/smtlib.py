"""A query as SMT-LIB.

A time is a flag `fN`, false for infinity, and a real `tN`. Only the operands of temporal operators get the real, so
everything above them is plain Boolean logic. A question about states is cut off at the present instant, which
leaves negation Boolean too. Users' names appear only in comments.
"""

import json
import re
from collections.abc import Sequence, Set
from typing import NamedTuple

from dftcheck.model.distributions import Onset
from dftcheck.model.graphs import reachable
from dftcheck.model.terms import ALWAYS, NEVER, Op, Term
from dftcheck.proof.queries import Query, Space
from dftcheck.runtime.budget import check_time

_COMPARISONS = {Op.BEFORE: "<", Op.NOT_AFTER: "<="}
# Past this many cells a counting circuit is larger than it is worth, and a sum takes its place.
_LARGEST_COUNTER = 20_000
# Z3 flattens nested definitions, which is quadratic in a long chain. At this depth a constant takes over.
_DEEPEST_DEFINITION = 40
_TERM_NUMBER = re.compile(r"(?<=[ft])[0-9]+")
_NAME = re.compile(r"f[0-9]\w*")


class Script(NamedTuple):
    """A query as SMT-LIB text, with what is needed to read a timing from the solver's solution."""

    text: str
    # The free terms of the query. Any that has no real is taken to fail last, in this order.
    variables: Sequence[Term]
    # The variables that have a real. The order of the others makes no difference to the query.
    ordered: Set[Term]

    def shape(self) -> str:
        """The text with its terms renumbered in order of appearance. Scripts of the same shape have the same answer."""
        numbers: dict[str, str] = {}
        return _TERM_NUMBER.sub(lambda match: numbers.setdefault(match[0], str(len(numbers))), self.text)


def encode(space: Space, query: Query, opaque: Set[Term] = frozenset(), *, comments: bool = False) -> Script:
    """The query as an SMT-LIB script that is satisfiable if some timing answers it.

    Each `opaque` term is taken as a free time. With any of those, only `unsat` carries over to the query itself.
    """
    return _Encoder(space, query, opaque, comments).script()


def standalone(title: str, space: Space, query: Query) -> str:
    """The query as SMT-LIB for any solver, with a title. Several such texts can follow each other in one file."""
    body = encode(space, query, comments=True).text
    return f"; {json.dumps(title)[1:-1]}\n(set-logic QF_UFLRA)\n{body}\n(check-sat)\n(reset)\n"


def _joined(operator: str, operands: Sequence[str]) -> str:
    """The operator applied to the operands, or the operand itself if there is only one."""
    return operands[0] if len(operands) == 1 else f"({operator} {' '.join(operands)})"


class _Encoder:
    """Writes the SMT-LIB lines of one query, term by term from the variables up."""

    def __init__(self, space: Space, query: Query, opaque: Set[Term], comments: bool) -> None:
        self.space, self.terms, self.query, self.opaque, self.comments = space, space.terms, query, opaque, comments
        self.lines: list[str] = []
        self.now = space.present.now if space.present and space.ends_now(query) else None
        self.cone = sorted(reachable(query.roots, self.operands) - {ALWAYS, NEVER})
        self.compared = {operand for term in self.cone if self.is_comparison(term) for operand in self.operands(term)}
        self.ordered = {term for term in reachable(self.compared, self.operands) if self.is_free(term)}
        self.depths: dict[str, int] = {}
        self.times = {ALWAYS: "0.0"}

    def operands(self, term: Term) -> tuple[Term, ...]:
        """The term's operands. An opaque term counts as having none."""
        return () if term in self.opaque else self.terms[term].operands

    def is_free(self, term: Term) -> bool:
        """Whether the solver chooses the term's time: it is a variable, or opaque."""
        return term > NEVER and not self.operands(term)

    def is_comparison(self, term: Term) -> bool:
        """Whether the term compares two times, so that its operands need reals."""
        return self.terms[term].op in _COMPARISONS and term not in self.opaque and not self.is_negation(term)

    def is_negation(self, term: Term) -> bool:
        """Whether the term is a negation that can be written as a Boolean `not`."""
        return self.now is not None and term not in self.opaque and self.space.is_negation(term)

    def flag(self, term: Term) -> str:
        """The Boolean expression for the term's time being finite."""
        return f"f{term}" if term > NEVER else "true" if term == ALWAYS else "false"

    def define(self, name: str, body: str) -> str:
        """Write a definition of the Boolean `name` as `body`, and return the name."""
        depth = 1 + max((self.depths.get(word, 0) for word in _NAME.findall(body)), default=0)
        if depth < _DEEPEST_DEFINITION:
            self.depths[name] = depth
            self.lines.append(f"(define-fun {name} () Bool {body})")
        else:
            self.lines.append(f"(declare-const {name} Bool) (assert (= {name} {body}))")
        return name

    def script(self) -> Script:
        """Write all terms, the side conditions and the assertion that the two sides differ, and return the script."""
        for term in self.cone:
            if self.is_free(term):
                self.declare(term)
            elif self.is_negation(term):
                now, operand = map(self.flag, self.operands(term))
                self.define(f"f{term}", f"(and {now} (not {operand}))")
            elif self.is_comparison(term):
                self.compare(term)
            else:
                self.gate(f"f{term}", term, [self.flag(operand) for operand in self.operands(term)])
                if term in self.compared:
                    self.define_time(term)
        self.forbid_ties()
        self.lines += [f"(assert (not {self.flag(term)}))" for term in self.query.forbidden]
        left, right = self.flag(self.query.left), self.flag(self.query.right)
        self.lines.append(
            f"(assert (and {left} (not {right})))" if self.query.left_first else f"(assert (xor {left} {right}))"
        )
        variables = sorted(filter(self.is_free, self.cone), key=lambda term: term == self.now)
        return Script("\n".join(self.lines), variables, self.ordered)

    def declare(self, term: Term) -> None:
        """Declare the flag of a free term and, if its order matters, its time."""
        comment = f" ; {json.dumps(self.terms[term].name)}" if self.comments else ""
        self.lines.append(f"(declare-const f{term} Bool){comment}")
        if term in self.ordered:
            onset = self.space.onsets.get(term)
            bound = "=" if onset is Onset.AT_START else ">" if onset is Onset.TIMED else ">="
            self.times[term] = f"t{term}"
            self.lines.append(f"(declare-const t{term} Real) (assert ({bound} t{term} 0.0))")

    def compare(self, term: Term) -> None:
        """Define the flag of `A < B` or `A <= B`. Its time is that of A."""
        first, second = self.operands(term)
        in_order = f"({_COMPARISONS[self.terms[term].op]} {self.times[first]} {self.times[second]})"
        self.define(f"f{term}", f"(and {self.flag(first)} (or (not {self.flag(second)}) {in_order}))")
        self.times[term] = self.times[first]

    def gate(self, name: str, term: Term, inputs: list[str]) -> str:
        """Define `name` as the term's OR, AND or vote over the Boolean expressions `inputs`, and return the name."""
        node = self.terms[term]
        if node.op is Op.VOTE:
            return self.define(name, self.at_least(name, node.votes, inputs))
        return self.define(name, _joined("or" if node.op is Op.MIN else "and", inputs))

    def at_least(self, name: str, votes: int, inputs: list[str]) -> str:
        """A Boolean expression for at least `votes` of the inputs being true. Helper definitions start with `name`."""
        slack = len(inputs) - votes
        if votes * slack > _LARGEST_COUNTER:
            return f"(>= {_joined('+', [f'(ite {flag} 1.0 0.0)' for flag in inputs])} {votes}.0)"
        # reached[count]: that many of the inputs so far have failed.
        reached = ["true"] + ["false"] * votes
        for index, flag in enumerate(inputs):
            for count in range(min(index + 1, votes), max(index - slack, 0), -1):
                body = f"(or {reached[count]} (and {flag} {reached[count - 1]}))"
                reached[count] = self.define(f"{name}_{index}_{count}", body)
        return reached[votes]

    def define_time(self, root: Term) -> None:
        """Declare the time of a static term: the instant by which it has failed, and before which it has not."""
        check_time()
        self.lines.append(f"(declare-const t{root} Real)")
        below = sorted(reachable([root], lambda term: () if term in self.times else self.operands(term)))
        has_failed = []
        for prefix, relation in ("by", "<="), ("before", "<"):
            failed: dict[Term, str] = {}
            for term in below:
                if term in self.times:
                    failed[term] = f"(and f{term} ({relation} {self.times[term]} t{root}))"
                else:
                    inputs = [failed[operand] for operand in self.operands(term)]
                    failed[term] = self.gate(f"f{term}_{prefix}_t{root}", term, inputs)
            has_failed.append(failed[root])
        self.lines.append(f"(assert (=> f{root} (and {has_failed[0]} (not {has_failed[1]}))))")
        self.times[root] = f"t{root}"

    def forbid_ties(self) -> None:
        """Assert that different events do not fail at the same finite time.

        A function from a time to the event that fails then says so without a clause for each pair.
        """
        owners = self.space.owners
        groups = [[(term, owners[term]) for term in sorted(self.ordered) if term in owners]]
        groups += [[(term, term) for term in group if term in self.ordered] for group in self.space.distinct]
        for index, members in enumerate(groups):
            numbers = {owner: number for number, (_, owner) in enumerate(members)}
            if len(numbers) > 1:
                self.lines.append(f"(declare-fun owner{index} (Real) Real)")
                for term, owner in members:
                    self.lines.append(f"(assert (=> f{term} (= (owner{index} t{term}) {numbers[owner]}.0)))")
