"""Proving two trees equivalent: timing first, then exposure."""

from collections.abc import Iterator
from itertools import islice

from dftcheck.errors import NoAnswer
from dftcheck.proof.coupling import Coupled, Coupling
from dftcheck.proof.likeness import Likeness
from dftcheck.proof.matching import Side, matchings
from dftcheck.proof.pair import Pair
from dftcheck.proof.results import Counterexample, Reason
from dftcheck.proof.witnesses import witness

Difference = tuple[Reason, Counterexample]

MOST_MATCHINGS = 120
# With many suspects, freeing one at a time finds most differences much sooner than freeing them all.
_LONE_SUSPECTS = 3


def tree_difference(left: Side, right: Side, likeness: Likeness) -> Difference | None:
    """None if the trees are equivalent under some pairing of their draws."""
    differences: list[Difference] = []
    for sides in matchings(left, right, likeness):
        if len(differences) == MOST_MATCHINGS:
            raise NoAnswer("there are too many ways to pair the PDEPs of one tree with those of the other")
        if (found := pair_difference(Pair(*sides, likeness))) is None:
            return None
        if found[0] is Reason.TIMING and not _uses_draws(found[1]):
            return found
        differences.append(found)
    # Where some pairing has equal timing, that is the right pairing.
    return next((found for found in differences if found[0] is not Reason.TIMING), differences[0])


def _uses_draws(counterexample: Counterexample) -> bool:
    return any(outcome.run and outcome.run.final.draws for outcome in (counterexample.left, counterexample.right))


def pair_difference(pair: Pair) -> Difference | None:
    if (timing := pair.search.answer(pair.timing_query())) is not None:
        return witness(pair, pair.both_allowed, timing)
    for coupled in _couplings(Coupling(pair)):
        if (timing := pair.search.answer(coupled.query())) is not None:
            return witness(pair, (coupled.left, coupled.right), timing)
    return None


def _couplings(coupling: Coupling) -> Iterator[Coupled]:
    """The last one is the whole question."""
    suspects = coupling.suspects
    if len(suspects) > _LONE_SUSPECTS:
        below_top = set(coupling.terms.variables([coupling.times[0].top]))
        for label in islice((label for label in suspects if coupling.own(label) in below_top), _LONE_SUSPECTS):
            yield coupling.coupled([label])
    if suspects or coupling.unlike:
        yield coupling.coupled(suspects)
