"""Merging the inner terms of two models that are equal in every timing, so that what lies above them coincides.

Random timings propose the pairs, and the solver proves each one before it is merged.
"""

import random
from collections.abc import Hashable, Iterator, Mapping, Sequence
from heapq import heappop, heappush

import numpy as np

from dftcheck.model.elements import Onset
from dftcheck.model.terms import Op, Term, Terms
from dftcheck.proof.queries import Query, Space
from dftcheck.proof.simulation import INFINITY, simulate
from dftcheck.proof.smtlib import encode
from dftcheck.proof.solver import Solver

_LANES = 128
_SUPPORT_BITS = 16_384
_LEMMA_EFFORT = 1_000_000
# Sweeping stops when failed lemmas have used up an allowance, which is counted in characters of script.
_WASTE, _WASTE_PER_TERM, _REWARD, _COST_OF_A_CALL = 100_000, 100, 50_000, 3_000


def sweep(
    space: Space, solver: Solver, left: Sequence[Term], right: Sequence[Term], forbidden: Sequence[Term]
) -> dict[Term, Term]:
    """For each term below `right`, one that is equal unless a `forbidden` term is finite, and close to `left`."""
    terms = space.terms
    known = terms.cone(left)
    matches = _Matches(space, solver, terms.cone([*left, *right]), known, forbidden)
    image = {term: term for term in known}
    merged = dict(image)
    for term in terms.cone(right):
        if term not in image:
            node = terms[term]
            rebuilt = terms.rebuilt(node, [image[operand] for operand in node.operands]) if node.operands else term
            if rebuilt not in merged:
                merged[rebuilt] = matches.equal_to(rebuilt, term) if terms[rebuilt].operands else rebuilt
            image[term] = merged[rebuilt]
    return image


def shared_frontier(terms: Terms, left: Term, right: Term) -> set[Term]:
    """The highest terms that lie below both. Only what lies above them is visited."""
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
    return frontier


class _Matches:
    def __init__(
        self, space: Space, solver: Solver, cone: Sequence[Term], known: Sequence[Term], forbidden: Sequence[Term]
    ) -> None:
        self.space, self.solver = space, solver
        self.allowance = _WASTE + _WASTE_PER_TERM * len(cone)
        self.conditions = space.terms.mentions(forbidden)
        # The copies of one event get one row of random times, since they mostly fail together.
        variables = [term for term in cone if space.terms[term].op is Op.VARIABLE]
        numbers: dict[Hashable, int] = {}
        rows = {term: numbers.setdefault(space.owners.get(term, term), len(numbers)) for term in variables}
        self.signatures = _signatures(space, cone, rows)
        self.supports = _supports(space.terms, cone, rows)
        self.alike: dict[bytes, Term] = {}
        self.twins: dict[tuple[bytes, int], Term] = {}
        for term in known:
            self.alike.setdefault(self.signatures[term], term)
            self.twins[self.signatures[term], self.supports[term]] = term
        # Rare terms all look like NEVER, which says nothing about them.
        self.alike.pop(np.full(_LANES, INFINITY).tobytes(), None)

    def equal_to(self, term: Term, original: Term) -> Term:
        """A known term that is proved equal to this one, which is equal to `original`; or else the term itself."""
        signature = self.signatures[original]
        for candidate in dict.fromkeys(
            (self.twins.get((signature, self.supports[original])), self.alike.get(signature))
        ):
            if candidate is not None and self.proves_equal(term, candidate):
                return candidate
        return term

    def proves_equal(self, term: Term, candidate: Term) -> bool:
        for opaque in self.abstractions(term, candidate):
            script = encode(self.space, Query(term, candidate), opaque)
            if conditions := {found for variable in script.variables for found in self.conditions.get(variable, ())}:
                script = encode(self.space, Query(term, candidate, tuple(sorted(conditions))), opaque)
            if self.solver.refutes(script, _LEMMA_EFFORT):
                self.allowance += _REWARD
                return True
            self.allowance -= _COST_OF_A_CALL + len(script.text)
        return False

    def abstractions(self, term: Term, candidate: Term) -> Iterator[set[Term]]:
        """What to leave opaque, from the smallest query to the whole."""
        terms = self.space.terms
        if self.allowance > 0:
            frontier = {term for term in shared_frontier(terms, term, candidate) if terms[term].operands}
            yield frontier
            if frontier and self.allowance > 0:
                yield set()


def _signatures(space: Space, cone: Sequence[Term], rows: Mapping[Term, int]) -> dict[Term, bytes]:
    noise = random.Random(0).randbytes(4 * _LANES * len(rows))
    table = (np.frombuffer(noise, np.int32).reshape(-1, _LANES) & 0x3FFFFFFF) + 1
    at_start = {term for term in rows if space.onsets.get(term) is Onset.AT_START}
    variables = {term: table[row] % 2 * INFINITY if term in at_start else table[row] for term, row in rows.items()}
    return {term: lanes.tobytes() for term, lanes in simulate(space.terms, cone, variables, _LANES).items()}


def _supports(terms: Terms, cone: Sequence[Term], rows: Mapping[Term, int]) -> dict[Term, int]:
    """For each term, the variables below it as a bit mask. Variables share bits in a huge model, to save memory."""
    masks: dict[Term, int] = {}
    for term in cone:
        masks[term] = 1 << rows[term] % _SUPPORT_BITS if term in rows else 0
        for operand in terms[term].operands:
            masks[term] |= masks[operand]
    return masks
