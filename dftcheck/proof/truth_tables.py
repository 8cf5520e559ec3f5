"""Deciding small static lemmas without the solver.

Two terms of min, max and votes are the same time in every timing exactly when they are the same Boolean function.
"""

from collections.abc import Set
from functools import cache, reduce
from operator import and_, or_

from dftcheck.model.graphs import reachable
from dftcheck.model.terms import Op, Term, Terms

_MOST_LEAVES = 16
_STATIC = (Op.MIN, Op.MAX, Op.VOTE)


def same_truth_table(terms: Terms, left: Term, right: Term, opaque: Set[Term]) -> bool:
    """True only if the terms are equal. Whatever is `opaque` or not static is a leaf, and there can be only a few."""

    def operands(term: Term) -> tuple[Term, ...]:
        return terms[term].operands if terms[term].op in _STATIC and term not in opaque else ()

    cone = sorted(reachable((left, right), operands))
    leaves = [term for term in cone if not operands(term)]
    if len(leaves) > _MOST_LEAVES:
        return False
    tables = dict(zip(leaves, _columns(len(leaves)), strict=True))
    for term in (term for term in cone if term not in tables):
        op, _, votes, _ = terms[term]
        inputs = [tables[operand] for operand in operands(term)]
        tables[term] = at_least(votes, inputs) if op is Op.VOTE else reduce(or_ if op is Op.MIN else and_, inputs)
    return tables[left] == tables[right]


@cache
def _columns(count: int) -> list[int]:
    """For each of so many leaves, a number whose bit r says whether it has failed in row r."""
    columns: list[int] = []
    for rows in (1 << index for index in range(count)):
        columns = [*(column | column << rows for column in columns), (1 << rows) - 1 << rows]
    return columns


def at_least(votes: int, inputs: list[int]) -> int:
    """The bits that are set in that many of the inputs."""
    reached = [-1, *[0] * votes]
    for table in inputs:
        for count in range(votes, 0, -1):
            reached[count] |= reached[count - 1] & table
    return reached[votes]
