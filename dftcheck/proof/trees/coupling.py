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
        """The suspects, if only the given ones of the unlike events may fail at different times in the two trees."""
        timed = {self.own(label): label for label, events in self.events.items() if events[0].onset is Onset.TIMED}
        timed.pop(NEVER, None)
        # For each term, the events whose exposure changes with it.
        exposed: dict[Term, list[Term]] = {}
        pending = [self.own(label) for label in unlike]
        for variable, label in timed.items():
            left, right = (self._dormancy(*entry) for entry in zip(self.times, self.events[label], strict=True))
            if left != right:
                pending.append(variable)
            elif left:
                exposed.setdefault(left[0], []).append(variable)
        ours, theirs = (set(times.violations) for times in self.times)
        pending += (variable for variable in self.terms.variables(ours ^ theirs) if variable in timed)
        for violation in ours & theirs if pending else ():
            exposed.setdefault(violation, []).extend(set(self.terms.variables([violation])) & timed.keys())
        for term in self.terms.cone(list(exposed)) if pending else ():
            for operand in self.terms[term].operands:
                exposed.setdefault(operand, []).append(term)
        loose = reachable(pending, lambda term: exposed.get(term, ()))
        never_tied = set(self.unlike)
        return [label for variable, label in timed.items() if variable in loose and label not in never_tied]

    @property
    def prime_suspects(self) -> list[Label]:
        """The suspects whose own dormancy differs. The others may be suspects only because they depend on these."""
        return [label for label in self.suspects if len(set(map(self._dormancy, self.times, self.events[label]))) > 1]

    def _dormancy(self, times: FailureTimes, event: Event) -> tuple[Term, Hashable] | None:
        """The time at which an event becomes active, and the factor on its rate until then.

        None if dormancy has no effect.
        """
        pace = self.pair.tolerance.of_pace
        matters = event.name in times.activation and pace(event.dorm) != pace(None)
        return (times.activation[event.name], pace(event.dorm)) if matters else None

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

        The solver chooses the moment, `probe`, at which the exposure is to differ.
        """
        check_time()
        terms, events = self.terms, self.events[label]
        probe = self.pair.space.own_failure(label, Onset.TIMED)
        left, right = (list(self._exposures(probe, *entry)) for entry in zip(events, trees, restrictions, strict=True))
        differs = terms.earliest(
            terms.latest((a, b)) for (ours, a), (theirs, b) in product(left, right) if ours != theirs
        )
        copies = (times.own[event.name] for times, event in zip(trees, events, strict=True))
        return terms.before(terms.mismatch(*copies), differs)

    def _exposures(
        self, probe: Term, event: Event, times: FailureTimes, restrictions: Mapping[Term, list[Term]]
    ) -> Iterator[tuple[Hashable, Term]]:
        """Each exposure that the event can have, with a term that is `probe` if it has it just before then, and else
        NEVER.
        """
        terms, own = self.terms, times.own[event.name]
        dormant = terms.not_after(probe, times.activation[event.name]) if self._dormancy(times, event) else NEVER
        free = terms.before(probe, terms.earliest(terms.substituted(restrictions.get(own, []), {own: probe})))
        dormancies = (event.dorm, dormant), (None, terms.before(probe, dormant))
        blockings = (None, free), ("a restriction", terms.before(probe, free))
        for (dorm, so_dormant), (blocker, so_blocked) in product(dormancies, blockings):
            key = self.pair.tolerance.of_exposure(Exposure(event.distribution, dorm, blocker))
            yield key, terms.latest((so_dormant, so_blocked))
