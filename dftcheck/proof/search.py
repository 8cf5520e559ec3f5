"""Answering queries: by identity of terms where that is enough, and else with the solver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import isfinite
from typing import TYPE_CHECKING

from dftcheck.model.terms import Term
from dftcheck.proof.queries import Query, Space, Timing
from dftcheck.proof.smt.smtlib import encode

if TYPE_CHECKING:
    from dftcheck.proof.smt.solver import Solver

# Most side conditions play no part in a proof, so each is added only once a timing breaks it, for this many rounds.
_LAZY_ROUNDS = 3
_MANY_VARIABLES = 300


class Search:
    """Answers queries about the terms of one space, each by the cheapest method that settles it.

    Z3 and numpy are imported on first use, since an unchanged model needs neither.
    """

    def __init__(self, space: Space) -> None:
        self.space = space

    @cached_property
    def solver(self) -> Solver:
        from dftcheck.proof.smt.solver import Solver

        return Solver()

    def merged(self, left: Sequence[Term], right: Sequence[Term], forbidden: Sequence[Term] = ()) -> dict[Term, Term]:
        """For each term of `right`, an equal term that shares as many parts with `left` as can be proved.

        The two are equal in every timing in which no `forbidden` term is finite.
        """
        if set(right) <= set(left):
            return {term: term for term in right}
        from dftcheck.proof.sweeping import sweep

        return sweep(self.space, lambda script, effort: self.solver.refutes(script, effort), left, right, forbidden)

    def simplified(self, query: Query, *, conditionally: bool = False) -> Query:
        """The same query, with the parts of its right side that are proved equal to parts of the left replaced by them.

        With `conditionally`, those proofs may use the query's side conditions.
        """
        image = self.merged([query.left], [query.right], query.forbidden if conditionally else ())
        return replace(query, right=image[query.right])

    def answer(self, query: Query, *, lazily: bool = True) -> Timing | None:
        """A timing that answers the query and from which no failure can be dropped, or None if there is none.

        A query over few events is answered by trying every timing. Otherwise random timings are tried, and then Z3.
        With `lazily`, Z3 is given a side condition only after one of its timings has broken it.
        """
        if query.left == query.right:
            return None
        from dftcheck.proof.simulation.enumeration import enumerated_answer, suits
        from dftcheck.proof.simulation.guessing import guess, guess_with_copies
        from dftcheck.proof.simulation.shrinking import shrink

        forbidden = tuple(dict.fromkeys(query.forbidden))
        cone = self.space.terms.cone(query.roots)
        if suits(self.space, cone):
            timing = enumerated_answer(self.space, query)
            return None if timing is None else shrink(self.space, query, timing)
        is_large = len(self.space.terms.variables([query.left, query.right])) > _MANY_VARIABLES
        if (timing := guess(self.space, query) if is_large else guess_with_copies(self.space, query, cone)) is not None:
            return shrink(self.space, query, timing)
        relaxed = replace(query, forbidden=() if lazily else forbidden)
        rounds = 0
        while (timing := self.solver.solve(self.space, encode(self.space, relaxed))) is not None:
            timing = shrink(self.space, relaxed, timing)
            broken = [
                term for term, time in zip(forbidden, self.times(timing, forbidden), strict=True) if isfinite(time)
            ]
            if not broken:
                return timing
            rounds += 1
            relaxed = replace(query, forbidden=(*relaxed.forbidden, *broken) if rounds < _LAZY_ROUNDS else forbidden)
        return None

    def times(self, timing: Timing, roots: Sequence[Term]) -> list[float]:
        """The time of each root term in the timing, with infinity for a term that never fails."""
        from dftcheck.proof.simulation.evaluation import times_in

        return times_in(self.space.terms, timing, roots)
