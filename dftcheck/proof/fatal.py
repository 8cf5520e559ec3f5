"""Variables whose failure is sure to fail a term.

If one is fatal to both tops, they can part only before it fails. It can then be taken as never failing, which makes a
common cause that was lifted to the top vanish from both trees.
"""

from collections import Counter
from functools import reduce
from operator import and_, or_

from dftcheck.model.graphs import reachable
from dftcheck.model.terms import Op, Term, Terms
from dftcheck.proof.truth_tables import at_least

_MOST_CANDIDATES = 2_000
_LARGEST_VOTE = 100


def fatal_to_both(terms: Terms, left: Term, right: Term) -> list[Term]:
    """Some of them: those that one side lists among its ORs, and that are used in more than one place."""
    cone = terms.cone([left, right])
    uses = Counter(operand for term in cone for operand in terms[term].operands)
    summands = reachable([left, right], lambda term: terms[term].operands if terms[term].op is Op.MIN else ())
    candidates = [term for term in sorted(summands) if terms[term].op is Op.VARIABLE and uses[term] > 1]
    bits = {term: 1 << index for index, term in enumerate(candidates[:_MOST_CANDIDATES])}
    masks = dict(bits)
    for term in cone if bits else ():
        op, operands, votes, _ = terms[term]
        inputs = [masks.get(operand, 0) for operand in operands]
        if op is Op.VOTE and votes <= _LARGEST_VOTE:
            masks[term] = at_least(votes, inputs)
        elif op in (Op.MIN, Op.MAX):
            masks[term] = reduce(or_ if op is Op.MIN else and_, inputs)
    return [term for term, bit in bits.items() if bit & masks.get(left, 0) & masks.get(right, 0)]
