"""Deciding small static lemmas without the solver.

Two terms of min, max and votes are the same time in every timing exactly when they are the same Boolean function.
"""

from collections.abc import Set

from dftcheck.model.graphs import reachable
from dftcheck.model.logic import at_least, truth_columns
from dftcheck.model.terms import Term, Terms

_MOST_LEAVES = 16


def same_truth_table(terms: Terms, left: Term, right: Term, opaque: Set[Term]) -> bool:
    """Whether a truth table proves the two terms equal. False proves nothing.

    Terms that are `opaque` or not static count as the table's variables. With more than 16 of those, no table is made.
    """

    def operands(term: Term) -> tuple[Term, ...]:
        return terms[term].operands if terms[term].threshold and term not in opaque else ()

    cone = sorted(reachable((left, right), operands))
    leaves = [term for term in cone if not operands(term)]
    if len(leaves) > _MOST_LEAVES:
        return False
    tables = truth_columns(leaves)
    for term in (term for term in cone if term not in tables):
        tables[term] = at_least(terms[term].threshold, [tables[operand] for operand in operands(term)])
    return tables[left] == tables[right]
