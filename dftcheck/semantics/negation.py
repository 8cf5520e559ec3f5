"""Negation in the algebra of failure times, as of one instant `now`, which is a variable like any other.

`now < A` is `now` if A still works then, and else never. `T and A N; N not B` gives max(A, now < B), which is no later
than `now` exactly if T is failed then. Every operator still depends only on the past, as the prover's arguments need.
"""

from collections.abc import Sequence
from functools import reduce
from typing import assert_never

from dftcheck.model.elements import Gate, GateKind
from dftcheck.model.graphs import postorder
from dftcheck.model.terms import ALWAYS, NEVER, Term, Terms
from dftcheck.runtime.errors import InternalFault


class Present:
    """Builds the terms of negating gates, as of the instant `now`.

    These terms say only what is failed at `now`, so they must not be operands of a comparison.
    """

    def __init__(self, terms: Terms, now: Term) -> None:
        self.terms, self.now = terms, now
        self._opposite = {ALWAYS: NEVER, NEVER: ALWAYS}

    def state(self, term: Term) -> Term:
        """`now` if the term is failed then, and else never. Two of these differ exactly where the states do."""
        return self.terms.before(self.now, self.terms.before(self.now, term))

    def is_in(self, *roots: Term) -> bool:
        """Whether any of these terms depends on `now`."""
        return self.now in self.terms.cone(roots)

    def opposite(self, root: Term) -> Term:
        """Return a term that is failed at `now` exactly if `root` is not.

        The negation is pushed down to the leaves, so that trees which differ by De Morgan's laws get the same terms.
        """
        terms, known = self.terms, self._opposite

        def open_operands(term: Term) -> Sequence[Term]:
            return terms[term].operands if term not in known and terms[term].threshold else ()

        for term in (term for term in postorder([root], open_operands) if term not in known):
            node = terms[term]
            if node.threshold:
                known[term] = terms.vote(len(node.operands) + 1 - node.threshold, map(known.__getitem__, node.operands))
            else:
                known[term] = terms.before(self.now, term)
            known.setdefault(known[term], term)
        return known[root]

    def output(self, gate: Gate, inputs: Sequence[Term]) -> Term:
        """Return the term of a negating gate, given the terms of its inputs."""
        terms, opposite = self.terms, self.opposite
        match gate.kind:
            case GateKind.NOT | GateKind.NOR:
                return opposite(terms.earliest(inputs))
            case GateKind.NAND:
                return opposite(terms.latest(inputs))
            case GateKind.XOR:
                return self._odd(inputs)
            case GateKind.IFF:
                # A chain of IFFs is the XOR of an odd number of inputs, and the negated XOR of an even number.
                return self._odd(inputs if len(inputs) % 2 else [*inputs, ALWAYS])
            case GateKind.IMPLY:
                return terms.earliest((opposite(inputs[0]), inputs[1]))
            case GateKind.CARDINALITY:
                return terms.latest((terms.vote(gate.votes, inputs), opposite(terms.vote(gate.most + 1, inputs))))
            case (
                GateKind.AND
                | GateKind.OR
                | GateKind.VOTE
                | GateKind.PAND
                | GateKind.STRICT_PAND
                | GateKind.POR
                | GateKind.STRICT_POR
                | GateKind.WARM_SPARE
                | GateKind.COLD_SPARE
                | GateKind.HOT_SPARE
            ):
                raise InternalFault(f'"{gate.name}" was taken for a negating gate')
            case _:
                assert_never(gate.kind)

    def _odd(self, inputs: Sequence[Term]) -> Term:
        """Return a term that is failed at `now` if an odd number of the inputs are."""
        terms, opposite = self.terms, self.opposite

        def either(first: Term, second: Term) -> Term:
            return terms.earliest((terms.latest((first, opposite(second))), terms.latest((opposite(first), second))))

        # In a fixed order, as a long parity in another order is hard for a solver.
        return reduce(either, sorted(inputs, reverse=True))
