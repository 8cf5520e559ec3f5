"""Two trees over common variables, and the query for their timing.

Where a top can recover, the two `top` terms are states at some instant. They differ if the tops ever do, and one is the
earlier if it is ever failed while the other works.
"""

from dataclasses import replace
from functools import cache, cached_property

from dftcheck.model.distributions import Onset
from dftcheck.model.terms import ALWAYS, NEVER, Term
from dftcheck.proof.queries import Query, Space
from dftcheck.proof.search import Search
from dftcheck.proof.trees.likeness import Likeness
from dftcheck.proof.trees.matching import Label, Side
from dftcheck.proof.trees.single_points import shared_single_points
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.semantics.failure_times import FailureTimes, failure_times

_MOST_OWN_RESTRICTIONS = 4


class Pair:
    """Two trees as failure times over common variables, ready for queries about how they differ."""

    def __init__(self, left: Side, right: Side, tolerance: Tolerance, *, simplify: bool = True) -> None:
        """Without `simplify`, the queries rest on no lemma, so that another solver can recheck them alone."""
        self.sides = left, right
        self.tolerance = tolerance.for_trees(left.tree, right.tree)
        self.space = Space()
        self.search = Search(self.space)
        self.shared = [label for label in left.events if label in right.events]
        self.likeness = Likeness(left, right, self.tolerance)
        self._simplify = simplify
        self._own = cache(self.space.own_failure)

    def _compile(self, fixed: dict[tuple[Label, Onset], Term]) -> tuple[FailureTimes, FailureTimes]:
        """The failure times of both trees, with the `fixed` events as constants. They are simplified on request."""

        def times(side: Side) -> FailureTimes:
            keys = {event.name: (label, event.onset) for label, event in side.events.items()}
            own = {name: fixed[key] if key in fixed else self._own(*key) for name, key in keys.items()}
            return failure_times(self.space.terms, side.tree, own, self.space.present_for(negation=side.tree.negates))

        left, right = map(times, self.sides)
        if self._simplify:
            if fatal := dict.fromkeys(self._unchanged_single_points(left, right), NEVER):
                left, right = (times.substituted(self.space.terms, fatal) for times in (left, right))
            right = right.mapped(self.search.merged(left.roots, right.roots))
            left, right = self._without_idle_restrictions(left, right), self._without_idle_restrictions(right, left)
        ours, theirs = self.space.comparable(left.top, right.top)
        return replace(left, top=ours), replace(right, top=theirs)

    def _without_idle_restrictions(self, times: FailureTimes, other: FailureTimes) -> FailureTimes:
        """`times` without the restrictions that the other tree lacks and that no timing can break.

        Such a restriction would make the exposure of all its events look different.
        """
        own = sorted(set(times.violations) - set(other.violations))
        if not 0 < len(own) <= _MOST_OWN_RESTRICTIONS:
            return times
        idle = [term for term in own if self.search.answer(Query(term, NEVER)) is None]
        return replace(times, violations=tuple(term for term in times.violations if term not in idle))

    def _unchanged_single_points(self, left: FailureTimes, right: FailureTimes) -> list[Term]:
        """The variables of the events that are single points of failure in both trees, and that need no comparing.

        Such an event has the same figures and maintenance in both, is never dormant, and is under no restriction. Both
        tops fail when it does, so the rest of the proof may assume that it never fails. Equal tops need no such help.
        """
        terms = self.space.terms
        if left.top == right.top or not (fatal := set(shared_single_points(terms, left.top, right.top))):
            return []
        fatal.difference_update(terms.variables([*left.violations, *right.violations]))
        unchanged = []
        for label in self.shared:
            ours, theirs = (side.events[label] for side in self.sides)
            is_never_dormant = ours.name not in left.activation and theirs.name not in right.activation
            if left.own[ours.name] in fatal and is_never_dormant and label not in self.likeness.unlike:
                unchanged.append(left.own[ours.name])
        return unchanged

    @cached_property
    def each_allowed(self) -> tuple[FailureTimes, FailureTimes]:
        """The failure times of both trees, where each event can do all that its own tree allows."""
        return self._compile({})

    @cached_property
    def both_allowed(self) -> tuple[FailureTimes, FailureTimes]:
        """The failure times of both trees, where each event can do only what both trees allow."""
        fixed: dict[tuple[Label, Onset], Term] = {}
        for label in self.shared:
            onsets = {side.events[label].onset for side in self.sides}
            if len(onsets) > 1:
                # An event that has always failed in one tree, and cannot have in the other, keeps both meanings.
                at_start = (Onset.ALWAYS, Onset.AT_START) if Onset.ALWAYS in onsets else ()
                fixed |= {(label, onset): ALWAYS if onset in at_start else NEVER for onset in onsets}
        return self._compile(fixed) if fixed else self.each_allowed

    def timing_query(self) -> Query:
        """The query for a timing that both trees allow, and in which their tops fail at different times."""
        left, right = self.both_allowed
        return Query(left.top, right.top, (*left.forbidden, *right.forbidden))
