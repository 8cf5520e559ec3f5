"""Interned terms of the failure-time algebra. A term stands for a time in [0, ∞]."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum
from itertools import pairwise
from typing import NamedTuple, assert_never

from dftcheck.model.graphs import reachable

# An index into a `Terms`. Operands are made first, so ascending order is bottom-up.
Term = int

ALWAYS: Term = 0
NEVER: Term = 1


class Op(Enum):
    """The operators of the algebra. Each value says which time the operator gives."""

    CONSTANT = "ALWAYS or NEVER"
    VARIABLE = "a free time"
    MIN = "the earliest operand"
    MAX = "the latest operand"
    VOTE = "the k-th earliest operand"
    BEFORE = "the first operand if it is earlier than the second, else never"
    NOT_AFTER = "the first operand if it is no later than the second, else never"


class TermNode(NamedTuple):
    """What a term is made of: an operator with its operands, or the name of a variable or a constant."""

    op: Op
    operands: tuple[Term, ...] = ()
    votes: int = 0
    name: str = ""

    @property
    def threshold(self) -> int:
        """The rank among its operands of the time of a min, a max or a vote. It is 0 for any other term."""
        return 1 if self.op is Op.MIN else len(self.operands) if self.op is Op.MAX else self.votes


class Terms:
    """A store in which equal terms are one term. The constructors apply only laws that hold for every timing."""

    def __init__(self) -> None:
        self._nodes = [TermNode(Op.CONSTANT, name="ALWAYS"), TermNode(Op.CONSTANT, name="NEVER")]
        self._index: dict[TermNode, Term] = {}

    def __getitem__(self, term: Term) -> TermNode:
        return self._nodes[term]

    def _intern(self, node: TermNode) -> Term:
        """The term of this node, which is added to the store unless it is there already."""
        term = self._index.setdefault(node, len(self._nodes))
        if term == len(self._nodes):
            self._nodes.append(node)
        return term

    def variable(self, name: str) -> Term:
        """The variable of this name. It is the same term each time."""
        return self._intern(TermNode(Op.VARIABLE, name=name))

    def fresh_variable(self, name: str) -> Term:
        """A variable that differs from every other, whatever its name."""
        self._nodes.append(TermNode(Op.VARIABLE, name=name))
        return len(self._nodes) - 1

    def _extreme(self, op: Op, operands: Iterable[Term], neutral: Term, absorbing: Term) -> Term:
        """The MIN or MAX of the operands. A `neutral` operand is dropped, and an `absorbing` one is the result."""
        distinct = set(operands) - {neutral}
        if absorbing in distinct:
            return absorbing
        if len(distinct) < 2:
            return distinct.pop() if distinct else neutral
        return self._intern(TermNode(op, tuple(sorted(distinct))))

    def earliest(self, operands: Iterable[Term]) -> Term:
        """The time of the first of the operands, as for an OR gate."""
        return self._extreme(Op.MIN, operands, NEVER, ALWAYS)

    def latest(self, operands: Iterable[Term]) -> Term:
        """The time of the last of the operands, as for an AND gate."""
        return self._extreme(Op.MAX, operands, ALWAYS, NEVER)

    def vote(self, votes: int, operands: Iterable[Term]) -> Term:
        """The time at which so many of the operands have come."""
        listed = sorted(operands)
        votes -= listed.count(ALWAYS)
        open_operands = tuple(term for term in listed if term not in (ALWAYS, NEVER))
        if not 0 < votes <= len(open_operands):
            return ALWAYS if votes <= 0 else NEVER
        if votes == 1:
            return self.earliest(open_operands)
        if votes == len(open_operands):
            return self.latest(open_operands)
        return self._intern(TermNode(Op.VOTE, open_operands, votes))

    def before(self, first: Term, second: Term) -> Term:
        """The first time if it is strictly earlier than the second, else never."""
        if first in (NEVER, second) or second == ALWAYS:
            return NEVER
        return first if second == NEVER else self._intern(TermNode(Op.BEFORE, (first, second)))

    def not_after(self, first: Term, second: Term) -> Term:
        """The first time if it is no later than the second, else never."""
        if first in (ALWAYS, NEVER, second) or second == NEVER:
            return first
        return self._intern(TermNode(Op.NOT_AFTER, (first, second)))

    def simultaneous(self, first: Term, second: Term) -> Term:
        """The common time of the two if they are equal, else never."""
        return self.latest((self.not_after(first, second), self.not_after(second, first)))

    def mismatch(self, first: Term, second: Term) -> Term:
        """The earlier of two times if they differ, else never."""
        return self.earliest((self.before(first, second), self.before(second, first)))

    def pand(self, operands: Sequence[Term], *, strict: bool = False) -> Term:
        """The time of the last operand if all come in their order, else never. With `strict`, a tie is out of order."""
        ahead = self.before if strict else self.not_after
        return self.latest((operands[-1], *(ahead(first, second) for first, second in pairwise(operands))))

    def por(self, operands: Sequence[Term], *, strict: bool = False) -> Term:
        """The time of the first operand if no other comes earlier, else never. With `strict`, a tie is out of order."""
        ahead = self.before if strict else self.not_after
        return ahead(operands[0], self.earliest(operands[1:]))

    def rebuilt(self, node: TermNode, operands: Sequence[Term]) -> Term:
        """The operator of `node`, which is no constant or variable, on other operands."""
        match node.op:
            case Op.MIN:
                return self.earliest(operands)
            case Op.MAX:
                return self.latest(operands)
            case Op.VOTE:
                return self.vote(node.votes, operands)
            case Op.BEFORE:
                return self.before(*operands)
            case Op.NOT_AFTER:
                return self.not_after(*operands)
            case Op.CONSTANT | Op.VARIABLE:
                raise ValueError("it has no operands")
            case _:
                assert_never(node.op)

    def cone(self, roots: Iterable[Term]) -> list[Term]:
        """The roots and all their subterms, bottom-up."""
        return sorted(reachable(roots, lambda term: self._nodes[term].operands))

    def variables(self, roots: Iterable[Term]) -> list[Term]:
        """The variables that occur in these terms."""
        return [term for term in self.cone(roots) if self._nodes[term].op is Op.VARIABLE]

    def mentions(self, roots: Iterable[Term]) -> dict[Term, list[Term]]:
        """The roots that each variable lies below."""
        found: dict[Term, list[Term]] = {}
        for root in roots:
            for variable in self.variables([root]):
                found.setdefault(variable, []).append(root)
        return found

    def substituted(self, roots: Sequence[Term], replacements: Mapping[Term, Term]) -> list[Term]:
        """The roots, with each variable that has a replacement replaced."""
        return self.imported(self, roots, lambda variable: replacements.get(variable, variable))

    def imported(self, origin: Terms, roots: Sequence[Term], meaning: Callable[[Term], Term]) -> list[Term]:
        """Copies in this store of terms of `origin`.

        Each variable is replaced by the term that `meaning` gives for it.
        """
        copies = {ALWAYS: ALWAYS, NEVER: NEVER}
        for term in origin.cone(roots):
            node = origin[term]
            if node.op is Op.VARIABLE:
                copies[term] = meaning(term)
            elif node.operands:
                copies[term] = self.rebuilt(node, [copies[operand] for operand in node.operands])
        return [copies[root] for root in roots]
