"""SAT sweeping (Kuehlmann et al. 2002): merge the inner terms of two models that are equal in every timing.

Random timings propose the pairs, and each is proved before it is merged. What lies above them then coincides.
"""

from collections.abc import Callable, Mapping, Sequence, Set
from enum import Enum, auto
from functools import partial
from heapq import heappop, heappush

import numpy as np

from dftcheck.model.graphs import reachable
from dftcheck.model.terms import Term, Terms
from dftcheck.proof.queries import Query, Space
from dftcheck.proof.simulation.enumeration import enumerated_answer, suits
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


class _Means(Enum):
    """How a lemma may be proved. Each has its own budget, so pairs that only look alike cannot starve a cheaper one."""

    TABLES = auto()
    SHALLOW_SOLVER = auto()  # with the dynamic parts that both models have left opaque, as the tables leave them
    SOLVER = auto()


def sweep(
    space: Space, refutes: Refuter, left: Sequence[Term], right: Sequence[Term], forbidden: Sequence[Term]
) -> dict[Term, Term]:
    """For each term below `right`, one that is equal unless a `forbidden` term is finite, and close to `left`."""
    terms = space.terms
    known = terms.cone(left)
    matches = _Matches(space, refutes, known, terms.cone(right), forbidden)
    for means in _Means if matches.dynamic and not matches.can_enumerate else (_Means.TABLES, _Means.SOLVER):
        image = _merged(terms, known, right, partial(matches.equal_to, means=means))
        if not matches.needs_solver or {image[root] for root in right} <= set(known):
            break
    return image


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


def _shared_frontier(terms: Terms, left: Term, right: Term, stops: Set[Term]) -> tuple[frozenset[Term], int]:
    """The highest compound terms that lie below both or are `stops`, and the number of terms from there up."""
    sides = {left: 1, right: 2}
    pending = sorted([-left, -right])
    frontier = set()
    while pending:
        term = -heappop(pending)
        if sides[term] == 3 or term in stops:
            frontier.add(term)
            continue
        for operand in terms[term].operands:
            if operand not in sides:
                heappush(pending, -operand)
            sides[operand] = sides.get(operand, 0) | sides[term]
    return frozenset(term for term in frontier if terms[term].operands), len(sides)


class _Matches:
    def __init__(
        self, space: Space, refutes: Refuter, known: Sequence[Term], new: Sequence[Term], forbidden: Sequence[Term]
    ) -> None:
        self.space, self.refutes = space, refutes
        cone = sorted({*known, *new})
        # What both models have, and that is not static. A lemma about the gates above seldom rests on its insides.
        self.dynamic = _above_comparisons(space, sorted(set(known).intersection(new)))
        self.budgets = {means: Budget(_WASTE + _WASTE_PER_TERM * len(cone)) for means in _Means}
        self.proved: dict[Term, Term] = {}
        self.needs_solver = False
        self.forbidden = tuple(forbidden)
        self.can_enumerate = suits(space, space.terms.cone([*cone, *forbidden]) if forbidden else cone)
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

    def equal_to(self, term: Term, original: Term, *, means: _Means) -> Term:
        """A known term that is proved equal to this one, which is equal to `original`; or else the term itself."""
        if term in self.proved:
            self.budgets[means].charge(-_REWARD)
            return self.proved[term]
        signature = self.signatures[original]
        candidates = self.twins.get((signature, self.supports[original])), self.alike.get(signature)
        for candidate in dict.fromkeys(candidates):
            if candidate is not None and self.budgets[means].left > 0:
                if self.proves_equal(term, candidate, means):
                    self.budgets[means].charge(-_REWARD)
                    self.proved[term] = candidate
                    return candidate
                self.needs_solver = True
        return term

    def proves_equal(self, term: Term, candidate: Term, means: _Means) -> bool:
        """First with what the two share left opaque, and then with as little as the means allow."""
        terms, budget = self.space.terms, self.budgets[means]
        stops = frozenset[Term]() if means is _Means.SOLVER else self.dynamic
        frontier, visited = _shared_frontier(terms, term, candidate, stops)
        if same_truth_table(terms, term, candidate, frontier):
            return True
        budget.charge(_COST_OF_A_TERM * visited)
        if means is _Means.TABLES:
            return False
        if self.can_enumerate:
            return enumerated_answer(self.space, Query(term, candidate, self.forbidden)) is None
        depths = [frontier] if frontier <= stops else [frontier, stops]
        return any(self.is_refuted(term, candidate, opaque, budget) for opaque in depths)

    def is_refuted(self, term: Term, candidate: Term, opaque: frozenset[Term], budget: Budget) -> bool:
        below = reachable((term, candidate), lambda part: () if part in opaque else self.space.terms[part].operands)
        conditions = {found for part in below for found in self.conditions.get(part, ())}
        script = encode(self.space, Query(term, candidate, tuple(sorted(conditions))), opaque | self.negations & below)
        if self.refutes(script, _LEMMA_EFFORT):
            return True
        budget.charge(_COST_OF_A_CALL + len(script.text))
        return False


def _above_comparisons(space: Space, cone: Sequence[Term]) -> frozenset[Term]:
    found: set[Term] = set()
    for term in cone:
        node = space.terms[term]
        if not found.isdisjoint(node.operands) or (
            node.operands and not node.threshold and not space.is_negation(term)
        ):
            found.add(term)
    return frozenset(found)


def _supports(terms: Terms, cone: Sequence[Term], rows: Mapping[Term, int]) -> dict[Term, int]:
    """For each term, the variables below it as a bit mask. Variables share bits in a huge model, to save memory."""
    masks: dict[Term, int] = {}
    for term in cone:
        masks[term] = 1 << rows[term] % _SUPPORT_BITS if term in rows else 0
        for operand in terms[term].operands:
            masks[term] |= masks[operand]
    return masks
