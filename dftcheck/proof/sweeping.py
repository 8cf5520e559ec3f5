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
_BASE_BUDGET, _BUDGET_PER_TERM, _REFUND_FOR_A_PROOF = 100_000, 100, 50_000
_COST_OF_A_CALL, _COST_OF_A_TERM = 3_000, 25
# Bits that say below which of two terms a third one lies.
_BELOW_LEFT, _BELOW_RIGHT = 1, 2


class _Method(Enum):
    """The methods by which two terms may be proved equal, the cheapest first.

    Each has its own budget, so pairs that only look alike cannot use up that of a cheaper method.
    """

    TABLES = auto()
    SHALLOW_SOLVER = auto()  # with the dynamic parts that both models have left opaque, as the tables leave them
    SOLVER = auto()


def sweep(
    space: Space, refutes: Refuter, left: Sequence[Term], right: Sequence[Term], forbidden: Sequence[Term]
) -> dict[Term, Term]:
    """Map each term below `right` to an equal one that is built from the terms below `left` as far as possible.

    They are equal in every timing in which no `forbidden` term is finite.
    """
    terms = space.terms
    known = terms.cone(left)
    finder = _EqualTermFinder(space, refutes, known, terms.cone(right), forbidden)
    shallow_can_help = finder.dynamic and not finder.can_enumerate
    for method in list(_Method) if shallow_can_help else [_Method.TABLES, _Method.SOLVER]:
        image = _merged(terms, known, right, partial(finder.equal_to, method=method))
        if not finder.needs_solver or {image[root] for root in right} <= set(known):
            break
    return image


def _merged(
    terms: Terms, known: Sequence[Term], roots: Sequence[Term], equal_to: Callable[[Term, Term], Term]
) -> dict[Term, Term]:
    """Rebuild the terms below the roots from the bottom up, and return what each has become.

    Each rebuilt term is replaced by the `known` term that `equal_to` finds for it, if any.
    """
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
    """The highest compound terms that lie below both `left` and `right`, or are among the `stops`.

    Also returns the number of terms that were visited to find them, as a measure of the effort.
    """
    sides = {left: _BELOW_LEFT, right: _BELOW_RIGHT}
    # A term has a higher number than its operands, so the heap of negated numbers gives it before them.
    pending = sorted([-left, -right])
    frontier = set()
    while pending:
        term = -heappop(pending)
        if sides[term] == _BELOW_LEFT | _BELOW_RIGHT or term in stops:
            frontier.add(term)
            continue
        for operand in terms[term].operands:
            if operand not in sides:
                heappush(pending, -operand)
            sides[operand] = sides.get(operand, 0) | sides[term]
    return frozenset(term for term in frontier if terms[term].operands), len(sides)


class _EqualTermFinder:
    """Finds, for a term of the right model, a term of the left model that is proved equal to it.

    The candidates are terms with the same times in random timings, and first those that also read the same variables.
    """

    def __init__(
        self, space: Space, refutes: Refuter, known: Sequence[Term], new: Sequence[Term], forbidden: Sequence[Term]
    ) -> None:
        self.space, self.refutes = space, refutes
        cone = sorted({*known, *new})
        # The dynamic terms that both models have. A lemma about the gates above seldom depends on their insides.
        self.dynamic = _above_comparisons(space, sorted(set(known).intersection(new)))
        self.budgets = {method: Budget(_BASE_BUDGET + _BUDGET_PER_TERM * len(cone)) for method in _Method}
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
        self.by_signature: dict[bytes, Term] = {}
        self.by_signature_and_support: dict[tuple[bytes, int], Term] = {}
        for term in known:
            self.by_signature.setdefault(self.signatures[term], term)
            self.by_signature_and_support[self.signatures[term], self.supports[term]] = term
        # Rare terms all look like NEVER, which says nothing about them.
        self.by_signature.pop(np.full(_LANES, INFINITY).tobytes(), None)

    def equal_to(self, term: Term, original: Term, *, method: _Method) -> Term:
        """A known term that is proved equal to `term`, or else `term` itself.

        `original` is the term from which it was rebuilt, and whose random times suggest the candidates.
        """
        if term in self.proved:
            self.budgets[method].charge(-_REFUND_FOR_A_PROOF)
            return self.proved[term]
        signature = self.signatures[original]
        candidates = (
            self.by_signature_and_support.get((signature, self.supports[original])),
            self.by_signature.get(signature),
        )
        for candidate in dict.fromkeys(candidates):
            if candidate is not None and self.budgets[method].left > 0:
                if self.proves_equal(term, candidate, method):
                    self.budgets[method].charge(-_REFUND_FOR_A_PROOF)
                    self.proved[term] = candidate
                    return candidate
                self.needs_solver = True
        return term

    def proves_equal(self, term: Term, candidate: Term, method: _Method) -> bool:
        """Whether the method proves the two terms equal. False proves nothing.

        The parts that they share are first taken as free times, and then as few of them as the method allows.
        """
        terms, budget = self.space.terms, self.budgets[method]
        stops = frozenset[Term]() if method is _Method.SOLVER else self.dynamic
        frontier, visited = _shared_frontier(terms, term, candidate, stops)
        if same_truth_table(terms, term, candidate, frontier):
            return True
        budget.charge(_COST_OF_A_TERM * visited)
        if method is _Method.TABLES:
            return False
        if self.can_enumerate:
            return enumerated_answer(self.space, Query(term, candidate, self.forbidden)) is None
        depths = [frontier] if frontier <= stops else [frontier, stops]
        return any(self.solver_proves_equal(term, candidate, opaque, budget) for opaque in depths)

    def solver_proves_equal(self, term: Term, candidate: Term, opaque: frozenset[Term], budget: Budget) -> bool:
        """Whether Z3 shows that no timing makes the two terms differ, with the `opaque` terms as free times.

        A failure is charged to the budget.
        """
        below = reachable((term, candidate), lambda part: () if part in opaque else self.space.terms[part].operands)
        conditions = {found for part in below for found in self.conditions.get(part, ())}
        script = encode(self.space, Query(term, candidate, tuple(sorted(conditions))), opaque | self.negations & below)
        if self.refutes(script, _LEMMA_EFFORT):
            return True
        budget.charge(_COST_OF_A_CALL + len(script.text))
        return False


def _above_comparisons(space: Space, cone: Sequence[Term]) -> frozenset[Term]:
    """The terms among `cone` that compare two times, or have such a term below them."""
    found: set[Term] = set()
    for term in cone:
        node = space.terms[term]
        is_comparison = node.operands and not node.threshold and not space.is_negation(term)
        if is_comparison or not found.isdisjoint(node.operands):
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
