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
    """Z3 and numpy are imported on first use, since an unchanged model needs neither."""

    def __init__(self, space: Space) -> None:
        self.space = space

    @cached_property
    def solver(self) -> Solver:
        from dftcheck.proof.smt.solver import Solver

        return Solver()

    def merged(self, left: Sequence[Term], right: Sequence[Term], forbidden: Sequence[Term] = ()) -> dict[Term, Term]:
        """For each of `right`, a term that has as much in common with `left` as can be proved.

        It is equal in every timing in which no `forbidden` term is finite.
        """
        if set(right) <= set(left):
            return {term: term for term in right}
        from dftcheck.proof.sweeping import sweep

        return sweep(self.space, lambda script, effort: self.solver.refutes(script, effort), left, right, forbidden)

    def simplified(self, query: Query, *, conditionally: bool = False) -> Query:
        """The same question, made easier where its two sides are mostly alike."""
        image = self.merged([query.left], [query.right], query.forbidden if conditionally else ())
        return replace(query, right=image[query.right])

    def answer(self, query: Query, *, lazily: bool = True) -> Timing | None:
        """A timing that answers the query and from which no failure can be dropped, or None if there is none."""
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
        from dftcheck.proof.simulation.evaluation import times_in

        return times_in(self.space.terms, timing, roots)
