"""The one question that every proof comes down to: is there a timing in which two times differ?"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from dftcheck.model.distributions import Onset
from dftcheck.model.terms import ALWAYS, NEVER, Op, Term, Terms
from dftcheck.semantics.negation import Present

# The order of the variables that fail: 0 is time 0, and a variable that is left out never fails.
Timing = dict[Term, int]


@dataclass
class Space:
    """The terms of a proof, and what every query may assume about their variables.

    Nothing is assumed about a variable that is not listed.
    """

    terms: Terms = field(default_factory=Terms)
    onsets: dict[Term, Onset] = field(default_factory=dict)
    # The event that a timed variable belongs to. Different events never fail at the same finite time.
    owners: dict[Term, Hashable] = field(default_factory=dict)
    # Further sets of variables, in each of which no two fail at the same finite time.
    distinct: list[Sequence[Term]] = field(default_factory=list)
    # The instant of which negation speaks, once a tree has needed it.
    present: Present | None = None

    def present_for(self, *, negation: bool) -> Present | None:
        """The instant at which negation is judged. It is created when a tree with `negation` first asks; else None."""
        if negation and self.present is None:
            self.present = Present(self.terms, self.own_failure(("now",), Onset.TIMED))
        return self.present

    def comparable(self, *tops: Term) -> list[Term]:
        """A term for each top, such that the terms differ exactly if the tops ever do.

        They are the tops' times or, if a top can work again, their states at the present instant.
        """
        present = self.present
        return list(map(present.state, tops)) if present and present.is_in(*tops) else list(tops)

    def is_negation(self, term: Term) -> bool:
        """Whether the term stands for a negation, which is written as `now < operand`."""
        node = self.terms[term]
        return self.present is not None and node.op is Op.BEFORE and node.operands[0] == self.present.now

    def ends_now(self, query: "Query") -> bool:
        """Whether the query is only about states, so that nothing after the present instant can matter to it."""
        if self.present is None:
            return False
        now, sides = self.present.now, {query.left, query.right} - {NEVER}
        # A lemma can put a negation below a comparison, and its time is then needed after all.
        are_states = all(side == now or self.is_negation(side) for side in sides)
        return are_states and now not in self.in_order(self.terms.cone(query.roots))

    def in_order(self, cone: Sequence[Term]) -> set[Term]:
        """The terms among `cone` whose time is compared with another's. For the rest, only failed or not counts."""
        comparisons = (term for term in cone if not self.terms[term].threshold and not self.is_negation(term))
        return set(self.terms.cone(operand for term in comparisons for operand in self.terms[term].operands))

    def is_at_start(self, variable: Term) -> bool:
        """Whether the variable belongs to a `prob` event or a draw, which fails at time 0 or never."""
        return self.onsets.get(variable) is Onset.AT_START

    def own_failure(self, event: Hashable, onset: Onset) -> Term:
        """A new variable for the time of an event's own failure, or a constant if that is certain or impossible."""
        if onset in (Onset.ALWAYS, Onset.NEVER):
            return ALWAYS if onset is Onset.ALWAYS else NEVER
        variable = self.terms.fresh_variable(str(event))
        self.onsets[variable] = onset
        if onset is Onset.TIMED:
            self.owners[variable] = event
        return variable


@dataclass(frozen=True)
class Query:
    """Asks for a timing in which no `forbidden` term is finite, and `left` and `right` differ.

    Every operator depends only on the past, so such a timing can be cut off just after the earlier of the two. It is
    therefore enough to ask for one in which exactly one of them is finite.
    """

    left: Term
    right: Term
    forbidden: tuple[Term, ...] = ()
    # Only a timing in which `left` is the earlier will do.
    left_first: bool = False

    @property
    def roots(self) -> list[Term]:
        return [self.left, self.right, *self.forbidden]
