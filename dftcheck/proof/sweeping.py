"""SAT sweeping (Kuehlmann et al. 2002): merge the inner terms of two models that are equal in every timing.

Random timings propose the pairs, and each is proved before it is merged. What lies above them then coincides.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from heapq import heappop, heappush

import numpy as np

from dftcheck.model.graphs import reachable
from dftcheck.model.terms import Term, Terms
from dftcheck.proof.queries import Query, Space
from dftcheck.proof.simulation.evaluation import INFINITY, RandomTimes, simulate
from dftcheck.proof.smt.smtlib import Script, encode
from dftcheck.proof.truth_tables import same_truth_table
from dftcheck.runtime.budget import Budget

# Whether the solver finds a script unsatisfiable within an effort.
Refuter = Callable[[Script, int], bool]

_LANES = 128
_SUPPORT_BITS = 16_384
_LEMMA_EFFORT = 1_000_000
# Sweeping stops when failed lemmas have used up a budget, which is counted in characters of script.
_WASTE, _WASTE_PER_TERM, _REWARD = 100_000, 100, 50_000
_COST_OF_A_CALL, _COST_OF_A_TERM = 3_000, 25


def sweep(
    space: Space, refutes: Refuter, left: Sequence[Term], right: Sequence[Term], forbidden: Sequence[Term]
) -> dict[Term, Term]:
    """For each term below `right`, one that is equal unless a `forbidden` term is finite, and close to `left`."""
    terms = space.terms
    known = terms.cone(left)
    matches = _Matches(space, refutes, terms.cone([*left, *right]), known, forbidden)
    # Truth tables alone are often enough, and then no time goes to the solver on pairs that only look alike.
    image = _merged(terms, known, right, partial(matches.equal_to, by_solver=False))
    if not matches.needs_solver or {image[root] for root in right} <= set(known):
        return image
    return _merged(terms, known, right, partial(matches.equal_to, by_solver=True))


def _merged(
    terms: Terms, known: Sequence[Term], roots: Sequence[Term], equal_to: Callable[[Term, Term], Term]
) -> dict[Term, Term]:
    image = {term: term for term in known}
    merged = dict(image)
    for term in terms.cone(roots):
        if term not in image:
            node = terms[term]
            rebuilt = terms.rebuilt(node, [image[operand] for operand in node.operands]) if node.operands else term
            if rebuilt not in merged:
                merged[rebuilt] = equal_to(rebuilt, term) if terms[rebuilt].operands else rebuilt
            image[term] = merged[rebuilt]
    return image


def _shared_frontier(terms: Terms, left: Term, right: Term) -> tuple[frozenset[Term], int]:
    """The highest compound terms that lie below both, and the number of terms from there up."""
    sides = {left: 1, right: 2}
    pending = sorted([-left, -right])
    frontier = set()
    while pending:
        term = -heappop(pending)
        if sides[term] == 3:
            frontier.add(term)
            continue
        for operand in terms[term].operands:
            if operand not in sides:
                heappush(pending, -operand)
            sides[operand] = sides.get(operand, 0) | sides[term]
    return frozenset(term for term in frontier if terms[term].operands), len(sides)


class _Matches:
    def __init__(
        self, space: Space, refutes: Refuter, cone: Sequence[Term], known: Sequence[Term], forbidden: Sequence[Term]
    ) -> None:
        self.space, self.refutes = space, refutes
        self.budgets = {by_solver: Budget(_WASTE + _WASTE_PER_TERM * len(cone)) for by_solver in (False, True)}
        self.needs_solver = False
        self.conditions = space.terms.mentions(forbidden)
        random_times = RandomTimes(space, cone, _LANES)
        times = simulate(space.terms, cone, random_times.lanes, _LANES, space.present.now if space.present else None)
        self.negations = frozenset(filter(space.is_negation, cone))
        self.signatures = {term: lanes.tobytes() for term, lanes in times.items()}
        self.supports = _supports(space.terms, cone, random_times.rows)
        self.alike: dict[bytes, Term] = {}
        self.twins: dict[tuple[bytes, int], Term] = {}
        for term in known:
            self.alike.setdefault(self.signatures[term], term)
            self.twins[self.signatures[term], self.supports[term]] = term
        # Rare terms all look like NEVER, which says nothing about them.
        self.alike.pop(np.full(_LANES, INFINITY).tobytes(), None)

    def equal_to(self, term: Term, original: Term, *, by_solver: bool) -> Term:
        """A known term that is proved equal to this one, which is equal to `original`; or else the term itself."""
        signature = self.signatures[original]
        candidates = self.twins.get((signature, self.supports[original])), self.alike.get(signature)
        for candidate in dict.fromkeys(candidates):
            if candidate is not None and self.budgets[by_solver].left > 0:
                if self.proves_equal(term, candidate, by_solver):
                    self.budgets[by_solver].charge(-_REWARD)
                    return candidate
                self.needs_solver = True
        return term

    def proves_equal(self, term: Term, candidate: Term, by_solver: bool) -> bool:
        """First with what the two share left opaque, and then in full."""
        terms = self.space.terms
        frontier, visited = _shared_frontier(terms, term, candidate)
        if same_truth_table(terms, term, candidate, frontier):
            return True
        self.budgets[by_solver].charge(_COST_OF_A_TERM * visited)
        if not by_solver:
            return False
        return any(self.is_refuted(term, candidate, opaque) for opaque in dict.fromkeys((frontier, frozenset[Term]())))

    def is_refuted(self, term: Term, candidate: Term, opaque: frozenset[Term]) -> bool:
        below = reachable((term, candidate), lambda part: () if part in opaque else self.space.terms[part].operands)
        conditions = {found for part in below for found in self.conditions.get(part, ())}
        script = encode(self.space, Query(term, candidate, tuple(sorted(conditions))), opaque | self.negations & below)
        if self.refutes(script, _LEMMA_EFFORT):
            return True
        self.budgets[True].charge(_COST_OF_A_CALL + len(script.text))
        return False


def _supports(terms: Terms, cone: Sequence[Term], rows: Mapping[Term, int]) -> dict[Term, int]:
    """For each term, the variables below it as a bit mask. Variables share bits in a huge model, to save memory."""
    masks: dict[Term, int] = {}
    for term in cone:
        masks[term] = 1 << rows[term] % _SUPPORT_BITS if term in rows else 0
        for operand in terms[term].operands:
            masks[term] |= masks[operand]
    return masks
