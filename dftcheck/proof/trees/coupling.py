"""Exposure, as a question about order alone, by a coupling argument (Lindvall 1992).

Run the two trees side by side. An event fails at the same moment in both until its exposure has differed, and is free
in each from then on. Real runs can be paired in just that way, so if the tops of all such pairs fail together, the
trees have equal probabilities at every time.

Maintenance that is alike acts at the same moments in both. An event's exposure rests only on its cluster, which is
renewed with it, so at each instant the failures that have not been made good are such a pair of runs too.
"""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Event
from dftcheck.model.graphs import reachable
from dftcheck.model.terms import NEVER, Term
from dftcheck.proof.queries import Query
from dftcheck.proof.results import Exposure
from dftcheck.proof.trees.matching import Label
from dftcheck.proof.trees.pair import Pair
from dftcheck.runtime.budget import check_time
from dftcheck.semantics.failure_times import FailureTimes


@dataclass(frozen=True)
class Coupled:
    """The failure times of two trees in which some events have a separate variable in each.

    No `forbidden` term is finite in a pair of runs that the coupling allows.
    """

    left: FailureTimes
    right: FailureTimes
    forbidden: tuple[Term, ...]

    def query(self) -> Query:
        """The query whether the tops can differ in such a pair of runs."""
        return Query(self.left.top, self.right.top, self.forbidden)


class _Dormancy(NamedTuple):
    """The time at which an event becomes active, and the key of the factor on its rate before that."""

    until: Term
    rate_factor: Hashable


class Coupling:
    """Builds the query on exposure for a pair of trees.

    An event is *unlike* if its figures differ between the trees, and a *suspect* if it may be dormant or blocked at
    other times. Only these need a separate variable in each tree.
    """

    def __init__(self, pair: Pair) -> None:
        self.pair = pair
        self.terms = pair.space.terms
        self.times = pair.each_allowed
        self.events = {label: (pair.sides[0].events[label], pair.sides[1].events[label]) for label in pair.shared}
        # The events whose figures or maintenance differ. They are never tied.
        self.unlike = list(pair.likeness.unlike)

    def own(self, label: Label) -> Term:
        """The term for the own failure of a shared event in the left tree."""
        return self.times[0].own[self.events[label][0].name]

    @cached_property
    def suspects(self) -> list[Label]:
        """The events with equal figures whose exposure may differ between the trees.

        Their dormancy or their restrictions are not the same terms in both, or depend on an event that is unlike or a
        suspect.
        """
        return self.suspects_given(self.unlike)

    def suspects_given(self, unlike: Collection[Label]) -> list[Label]:
        """The suspects, if only the given ones of the unlike events may fail at different times in the two trees.

        It starts from the events that differ by themselves, and adds each event whose dormancy or blocking depends on
        one that has been found.
        """
        label_of = {self.own(label): label for label, (event, _) in self.events.items() if event.onset is Onset.TIMED}
        label_of.pop(NEVER, None)
        differing = [self.own(label) for label in unlike]
        # For each term, the terms that may change if it does, and the events whose exposure may.
        affected_by: dict[Term, list[Term]] = {}

        for variable, label in label_of.items():
            left, right = self._dormancies(label)
            if left != right:
                differing.append(variable)
            elif left is not None:
                affected_by.setdefault(left.until, []).append(variable)

        ours, theirs = (set(times.violations) for times in self.times)
        in_one_tree_only = ours ^ theirs
        differing += (variable for variable in self.terms.variables(in_one_tree_only) if variable in label_of)
        if not differing:
            return []

        for violation in ours & theirs:
            restricted = label_of.keys() & self.terms.variables([violation])
            affected_by.setdefault(violation, []).extend(restricted)
        for term in self.terms.cone(list(affected_by)):
            for operand in self.terms[term].operands:
                affected_by.setdefault(operand, []).append(term)

        affected = reachable(differing, lambda term: affected_by.get(term, ()))
        all_unlike = set(self.unlike)
        return [label for variable, label in label_of.items() if variable in affected and label not in all_unlike]

    @property
    def prime_suspects(self) -> list[Label]:
        """The suspects whose own dormancy differs. The others may be suspects only because they depend on these."""
        return [label for label in self.suspects if len(set(self._dormancies(label))) > 1]

    def _dormancies(self, label: Label) -> tuple[_Dormancy | None, _Dormancy | None]:
        """The dormancy of a shared event in the left tree and in the right one."""
        left_event, right_event = self.events[label]
        return self._dormancy(self.times[0], left_event), self._dormancy(self.times[1], right_event)

    def _dormancy(self, times: FailureTimes, event: Event) -> _Dormancy | None:
        """The dormancy of an event in one tree. None if it is never dormant, or fails as fast then as when active."""
        key_of = self.pair.tolerance.of_rate_factor
        if event.name not in times.activation or key_of(event.dorm) == key_of(None):
            return None
        return _Dormancy(times.activation[event.name], key_of(event.dorm))

    def coupled(self, suspects: Collection[Label], unlike: Collection[Label]) -> Coupled:
        """The two trees with a separate variable in each for the given events.

        A suspect must still fail at the same time in both until its exposure has differed. If only some of the suspects
        and unlike events are given, a difference that is found is real, but finding none proves nothing.
        """
        space, (left, right) = self.pair.space, self.times
        copies = {
            self.own(label): space.own_failure(label, self.events[label][0].onset)
            for label in (*unlike, *suspects)
            if self.events[label][0].onset is self.events[label][1].onset
        }
        right = right.substituted(self.terms, copies)
        restrictions = [self.terms.mentions(times.violations if suspects else ()) for times in (left, right)]
        ties = [self._fails_apart_too_soon(label, (left, right), restrictions) for label in suspects]
        return Coupled(left, right, (*left.forbidden, *right.forbidden, *ties))

    def _fails_apart_too_soon(
        self, label: Label, trees: Sequence[FailureTimes], restrictions: Sequence[Mapping[Term, list[Term]]]
    ) -> Term:
        """A term that is finite if the event fails in only one tree, without its exposure having differed before.

        The solver chooses the moment at which the exposure is to differ.
        """
        check_time()
        terms, (left_event, right_event) = self.terms, self.events[label]
        moment = self.pair.space.own_failure(label, Onset.TIMED)
        on_left = list(self._exposures(moment, left_event, trees[0], restrictions[0]))
        on_right = list(self._exposures(moment, right_event, trees[1], restrictions[1]))
        exposure_differs = terms.earliest(
            terms.latest((left_holds, right_holds))
            for (left_key, left_holds), (right_key, right_holds) in product(on_left, on_right)
            if left_key != right_key
        )
        fails_in_one_tree = terms.mismatch(trees[0].own[left_event.name], trees[1].own[right_event.name])
        return terms.before(fails_in_one_tree, exposure_differs)

    def _exposures(
        self, moment: Term, event: Event, times: FailureTimes, restrictions: Mapping[Term, list[Term]]
    ) -> Iterator[tuple[Hashable, Term]]:
        """The four exposures that an event can have: dormant or active, and free or blocked.

        Each is given as its key, with a term that equals `moment` if the event has that exposure just before then, and
        is NEVER otherwise. `restrictions` has, for each event's variable, the violations that mention it.
        """
        terms, own = self.terms, times.own[event.name]
        is_dormant = terms.not_after(moment, times.activation[event.name]) if self._dormancy(times, event) else NEVER
        violation_if_failing_now = terms.earliest(terms.substituted(restrictions.get(own, []), {own: moment}))
        is_free = terms.before(moment, violation_if_failing_now)
        is_active, is_blocked = terms.before(moment, is_dormant), terms.before(moment, is_free)
        for dorm, has_this_rate in (event.dorm, is_dormant), (None, is_active):
            for blocker, has_this_blocker in (None, is_free), ("a restriction", is_blocked):
                key = self.pair.tolerance.of_exposure(Exposure(event.distribution, dorm, blocker))
                yield key, terms.latest((has_this_rate, has_this_blocker))
