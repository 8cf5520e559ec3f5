"""Single points of failure that two tops share.

The tops can differ only while such an event works. It can then be taken as never failing, which makes a common cause
that was lifted to the top vanish from both trees.
"""

from collections import Counter

from dftcheck.model.graphs import reachable
from dftcheck.model.logic import at_least
from dftcheck.model.terms import Op, Term, Terms

_MOST_CANDIDATES = 2_000
_LARGEST_VOTE = 100


def shared_single_points(terms: Terms, left: Term, right: Term) -> list[Term]:
    """Variables whose failure alone fails both terms.

    It looks only at those that one side lists among its top ORs, and that are used in more than one place.
    """
    cone = terms.cone([left, right])
    uses = Counter(operand for term in cone for operand in terms[term].operands)
    summands = reachable([left, right], lambda term: terms[term].operands if terms[term].op is Op.MIN else ())
    candidates = [term for term in sorted(summands) if terms[term].op is Op.VARIABLE and uses[term] > 1]
    bits = {term: 1 << index for index, term in enumerate(candidates[:_MOST_CANDIDATES])}
    masks = dict(bits)
    for term in cone if bits else ():
        node = terms[term]
        if node.threshold and node.votes <= _LARGEST_VOTE:
            masks[term] = at_least(node.threshold, [masks.get(operand, 0) for operand in node.operands])
    return [term for term, bit in bits.items() if bit & masks.get(left, 0) & masks.get(right, 0)]
