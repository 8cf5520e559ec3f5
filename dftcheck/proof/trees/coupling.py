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
    """Two trees in which some events have a variable in each, and the conditions on the pair of runs."""

    left: FailureTimes
    right: FailureTimes
    forbidden: tuple[Term, ...]

    def query(self) -> Query:
        return Query(self.left.top, self.right.top, self.forbidden)


class Coupling:
    def __init__(self, pair: Pair) -> None:
        self.pair = pair
        self.terms = pair.space.terms
        self.times = pair.each_allowed
        self.events = {label: (pair.sides[0].events[label], pair.sides[1].events[label]) for label in pair.shared}
        # The events whose figures or maintenance differ. They are never tied.
        self.unlike = list(pair.likeness.unlike)

    def own(self, label: Label) -> Term:
        return self.times[0].own[self.events[label][0].name]

    @cached_property
    def suspects(self) -> list[Label]:
        """The other events whose exposure may differ: it is not one term in both trees, or it rests on such events."""
        return self.suspects_given(self.unlike)

    def suspects_given(self, unlike: Collection[Label]) -> list[Label]:
        """The suspects when only these of the unlike events are free."""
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
        """The suspects whose own dormancy differs. The others may be suspects only through these."""
        return [label for label in self.suspects if len(set(map(self._dormancy, self.times, self.events[label]))) > 1]

    def _dormancy(self, times: FailureTimes, event: Event) -> tuple[Term, Hashable] | None:
        pace = self.pair.tolerance.of_pace
        matters = event.name in times.activation and pace(event.dorm) != pace(None)
        return (times.activation[event.name], pace(event.dorm)) if matters else None

    def coupled(self, suspects: Collection[Label], unlike: Collection[Label]) -> Coupled:
        """With only some of the `suspects` and `unlike` set free, a difference is real, but none proves nothing."""
        space, (left, right) = self.pair.space, self.times
        copies = {
            self.own(label): space.own_failure(label, self.events[label][0].onset)
            for label in (*unlike, *suspects)
            if self.events[label][0].onset is self.events[label][1].onset
        }
        right = right.substituted(self.terms, copies)
        restrictions = [self.terms.mentions(times.violations if suspects else ()) for times in (left, right)]
        ties = [self._parts_too_soon(label, (left, right), restrictions) for label in suspects]
        return Coupled(left, right, (*left.forbidden, *right.forbidden, *ties))

    def _parts_too_soon(
        self, label: Label, trees: Sequence[FailureTimes], restrictions: Sequence[Mapping[Term, list[Term]]]
    ) -> Term:
        """When the event fails in one tree only, although its exposure has not differed at the moment `probe`."""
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
        """Each exposure, with a term that is `probe` if the event has it just before then, and NEVER if not."""
        terms, own = self.terms, times.own[event.name]
        dormant = terms.not_after(probe, times.activation[event.name]) if self._dormancy(times, event) else NEVER
        free = terms.before(probe, terms.earliest(terms.substituted(restrictions.get(own, []), {own: probe})))
        paces = (event.dorm, dormant), (None, terms.before(probe, dormant))
        blockings = (None, free), ("a restriction", terms.before(probe, free))
        for (dorm, at_pace), (blocker, so_blocked) in product(paces, blockings):
            key = self.pair.tolerance.of_exposure(Exposure(event.distribution, dorm, blocker))
            yield key, terms.latest((at_pace, so_blocked))
