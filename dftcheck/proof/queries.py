"""The one question that every proof comes down to: is there a timing in which two times differ?"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from dftcheck.model.distributions import Onset
from dftcheck.model.terms import ALWAYS, NEVER, Term, Terms

# The order of the variables that fail: 0 is time 0, and a variable that is left out never fails.
Timing = dict[Term, int]


@dataclass
class Space:
    """Terms, and what is known about their variables in every query. Nothing is known about one that is not listed."""

    terms: Terms = field(default_factory=Terms)
    onsets: dict[Term, Onset] = field(default_factory=dict)
    # The event that a timed variable belongs to. Different events never fail at the same finite time.
    owners: dict[Term, Hashable] = field(default_factory=dict)
    # Further sets of variables, in each of which no two fail at the same finite time.
    distinct: list[Sequence[Term]] = field(default_factory=list)

    def is_at_start(self, variable: Term) -> bool:
        return self.onsets.get(variable) is Onset.AT_START

    def own_failure(self, event: Hashable, onset: Onset) -> Term:
        """A new time for this event."""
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
