"""Finding the proofs that the checker in `prelude.v` replays.

A SAT solver works on facts of the form a ≤ b. It is given an instance of transitivity only when a solution breaks it.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice, pairwise
from typing import NamedTuple

from dftcheck.certificate.circuit import TRUE, Circuit, Literal
from dftcheck.proof.certifying.sat import Clause, Solver
from dftcheck.proof.coq.terms import ALWAYS, NEVER, Term
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InternalFault

_ERRORS_PER_TERM = 2


class Condition(NamedTuple):
    """A side condition of a law: its two terms are equal, or its terms are all distinct."""

    is_equation: bool  # or else the terms are all distinct
    terms: Sequence[int]


class Lemma(NamedTuple):
    """One step of a proof for Coq: a clause of facts about order, and the reasons from which it follows."""

    # In Coq's syntax, with tN for term N.
    facts: list[str]
    reasons: list[str]


class Orders:
    """The facts a ≤ b between the terms of one law, as variables of a SAT solver, with the axioms that they obey."""

    def __init__(self, solver: Solver, terms: Sequence[Term], conditions: Sequence[Condition]) -> None:
        self.solver, self.terms = solver, terms
        self.facts: dict[tuple[int, int], Literal] = {}
        # The facts that the question speaks of. The others only serve transitivity, so a timing need not fit them.
        self.stated: dict[tuple[int, int], None] = {}
        self.pivots = {part for term in terms if term.constructor.startswith("When") for part in term.operands[:2]}
        # Each clause that Coq can derive by itself, with the reason.
        self.axioms: dict[frozenset[Literal], str] = {}
        # The pairs that may not tie, each with its place among what Coq knows at the start.
        self.apart: dict[tuple[int, int], int] = {}
        # How many clauses Coq knows from the law's conditions.
        self.known = 0
        for t, (constructor, operands) in enumerate(terms):
            self._add_axiom(f"Least t{t}", self.le(ALWAYS, t))
            self._add_axiom(f"Greatest t{t}", self.le(t, NEVER))
            for index, clause in enumerate(self._defining_clauses(t, constructor, *operands)):
                self._add_axiom(f"Unfold t{t} {index}", *clause)
        for is_equation, listed in conditions:
            # An equation is ≤ in both directions. Distinct terms are apart in every pair.
            pairs = (listed, listed[::-1]) if is_equation else combinations(listed, 2)
            for a, b in pairs:
                if is_equation:
                    self._add_axiom(f"Known {self.known}", self.le(a, b))
                else:
                    self.apart[a, b] = self.known
                self.known += 1

    def le(self, a: int, b: int) -> Literal:
        """The literal for term a being no later than term b. The pair is noted as one that a timing must fit."""
        self.stated |= {(a, b): None, (b, a): None}
        return self._fact(a, b)

    def _fact(self, a: int, b: int) -> Literal:
        """The literal for a ≤ b. A new pair gets both its literals, and the axiom that one of them holds."""
        if (a, b) not in self.facts:
            for x, y in (a, b), (b, a):
                self.facts[x, y] = self.solver.circuit.input(str(x), str(y))
            self._add_axiom(f"Total t{a} t{b}", self.facts[a, b], self.facts[b, a])
        return self.facts[a, b]

    def _add_axiom(self, reason: str, *clause: Literal) -> bool:
        """Give the solver a clause that Coq can derive for this reason, and return whether it is new."""
        if is_new := frozenset(clause) not in self.axioms:
            self.axioms[frozenset(clause)] = reason
            self.solver.add(list(clause))
        return is_new

    def _defining_clauses(self, t: int, constructor: str, a: int = -1, b: int = -1, x: int = -1) -> list[Clause]:
        """The clauses that define term t, whose operands are a, b and x, by its order relative to them."""
        le = self.le
        if constructor == "Or":
            return [[le(t, a)], [le(t, b)], [le(a, t), le(b, t)]]
        if constructor == "And":
            return [[le(a, t)], [le(b, t)], [le(t, a), le(t, b)]]
        if constructor.startswith("When"):
            condition = le(a, b) if constructor == "When true" else -le(a, b)
            return [[le(x, t)], [-condition, le(t, x)], [condition, le(NEVER, t)]]
        return []

    def allows(self, assumptions: Sequence[Literal]) -> bool:
        """Whether some timing meets the conditions and the assumed facts. If so, it is the solver's last solution."""
        while self.solver.solve(assumptions):
            broken = list(self._broken_axioms())
            was_new = [self._add_axiom(reason, *clause) for reason, clause in broken]
            if not any(was_new):
                return True
        return False

    def _broken_axioms(self) -> Iterator[tuple[str, Clause]]:
        """The axioms that the solver's last solution breaks, each with its reason.

        These are transitivity along a chain a ≤ … ≤ b where the solution denies a ≤ b, and ties that are forbidden.
        """
        later: list[list[int]] = [[] for _ in self.terms]
        denied: list[set[int]] = [set() for _ in self.terms]
        for a, b in self.stated:
            if self.solver.holds(self.facts[a, b]):
                later[a].append(b)
            else:
                denied[a].add(b)
        chains = [_chains_from(a, later) for a in range(len(self.terms))]
        for a, came_from in enumerate(chains):
            for b in islice((b for b in came_from if b in denied[a]), _ERRORS_PER_TERM):
                chain = [b]
                while chain[-1] != a:
                    chain.append(came_from[chain[-1]])
                yield from self._transitivity_along(chain[::-1])
        for (a, b), index in self.apart.items():
            if b in chains[a] and a in chains[b]:
                yield f"Known {index}", [-self.le(a, b), -self.le(b, a), self.le(NEVER, a)]

    def _transitivity_along(self, chain: Sequence[int]) -> Iterator[tuple[str, Clause]]:
        """The instances of transitivity that lead from the first term of a chain to its last.

        Each term is compared with one pivot. With few pivots there are few new facts, and they serve many chains.
        """
        pivot = max(chain, key=lambda term: (term in self.pivots, term))
        place = chain.index(pivot)
        below = ((x, y, pivot) for x, y in pairwise(chain[:place]))
        above = ((pivot, x, y) for x, y in pairwise(chain[place + 1 :]))
        for a, b, c in (*below, *above, (chain[0], pivot, chain[-1])):
            if a != b != c:
                yield f"Trans t{a} t{b} t{c}", [-self._fact(a, b), -self._fact(b, c), self._fact(a, c)]

    def proof(self, goals: Sequence[Literal]) -> list[Lemma]:
        """The lemmas that lead to the goals, in order and in Coq's syntax. The solver must have proved the goals."""
        learnt = [clause for clause in self.solver.lemmas() if TRUE not in clause]
        clauses = [*map(sorted, self.axioms), *learnt, *([goal] for goal in goals)]

        # Going back from the goals, find the reasons of each clause that is needed. Axioms need none.
        finder = _ReasonFinder(clauses)
        needed = set(range(len(clauses) - len(goals), len(clauses)))
        reasons: dict[int, list[int]] = {}
        for index in reversed(range(len(self.axioms), len(clauses))):
            if index in needed:
                reasons[index] = finder.reasons(index)
                needed.update(reasons[index])

        # Coq knows an axiom by its rule, and a lemma by its place after the conditions of the law.
        lemmas = sorted(reasons)
        name_of_clause = dict(enumerate(self.axioms.values()))
        name_of_clause |= {index: f"Known {place}" for place, index in enumerate(lemmas, self.known)}
        text_of_literal = {}
        for (a, b), fact in self.facts.items():
            text_of_literal[fact], text_of_literal[-fact] = f"yes t{a} t{b}", f"no t{a} t{b}"
        return [
            Lemma(
                facts=[text_of_literal[literal] for literal in clauses[index]],
                reasons=[name_of_clause[reason] for reason in reasons[index]],
            )
            for index in lemmas
        ]


def _chains_from(start: int, later: Sequence[Sequence[int]]) -> dict[int, int]:
    """For each term that a chain of ≤ from `start` leads to, the term before it on a shortest such chain."""
    came_from, queue = {start: start}, [start]
    for a in queue:
        for b in later[a]:
            if b not in came_from:
                came_from[b] = a
                queue.append(b)
    return came_from


class _ReasonFinder:
    """Unit propagation that remembers which clauses it used."""

    def __init__(self, clauses: Sequence[Clause]) -> None:
        self.clauses = clauses
        self.units = [index for index, clause in enumerate(clauses) if len(clause) == 1]
        self.clauses_with: dict[Literal, list[int]] = {}
        for index, clause in enumerate(clauses):
            for literal in clause:
                self.clauses_with.setdefault(literal, []).append(index)

    def reasons(self, lemma: int) -> list[int]:
        """The indices of the earlier clauses from which the clause at index `lemma` follows.

        With the lemma taken as false, each of them in turn forces one literal, and the last is false.
        """
        check_time()
        # Each literal that must be true, with the clause that forces it. None marks one that is assumed.
        forced: dict[Literal, int | None] = {-literal: None for literal in self.clauses[lemma]}
        # Lists of clauses that may force a literal. More are added as literals are forced.
        queue = [self.units, *(self.clauses_with.get(literal, []) for literal in self.clauses[lemma])]
        for index in (index for indices in queue for index in indices if index < lemma):
            not_false = [literal for literal in self.clauses[index] if -literal not in forced]
            if not not_false:
                return self._clauses_behind(index, forced)
            if len(not_false) == 1 and not_false[0] not in forced:
                forced[not_false[0]] = index
                queue.append(self.clauses_with.get(-not_false[0], []))
        raise InternalFault("a lemma of the SAT solver does not follow")

    def _clauses_behind(self, conflict: int, forced: dict[Literal, int | None]) -> list[int]:
        """The clauses that made every literal of the clause `conflict` false, in order, and then that clause."""
        latest_first = [conflict]
        to_explain = {-literal for literal in self.clauses[conflict]}
        for literal, reason in reversed(forced.items()):
            if literal in to_explain and reason is not None:
                latest_first.append(reason)
                to_explain.update(-other for other in self.clauses[reason])
        return latest_first[::-1]


def proof_of(terms: Sequence[Term], conditions: Sequence[Condition], left: int, right: int) -> list[Lemma] | None:
    """The lemmas that prove the terms `left` and `right` equal under the conditions, or None if the law is false."""
    with Solver(Circuit(), logged=True) as solver:
        orders = Orders(solver, terms, conditions)
        orders.pivots |= {left, right}
        goals = [orders.le(left, right), orders.le(right, left)]
        return None if any(orders.allows([-goal]) for goal in goals) else orders.proof(goals)


def example_of(terms: Sequence[Term], conditions: Sequence[Condition], events: Sequence[int]) -> list[bool] | None:
    """For each event, whether it fails at time 0 in a timing that meets the conditions and has no later failure.

    Returns None if there is no such timing, which means that the law is vacuous.
    """
    with Solver(Circuit()) as solver:
        orders = Orders(solver, terms, conditions)
        for event in events:
            solver.add([orders.le(event, ALWAYS), orders.le(NEVER, event)])
        if not orders.allows([-orders.le(NEVER, ALWAYS)]):
            return None
        return [solver.holds(orders.le(event, ALWAYS)) for event in events]
