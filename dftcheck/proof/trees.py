"""Proving two trees equivalent: timing first, then exposure."""

from collections.abc import Iterator

from dftcheck.errors import NoAnswer
from dftcheck.proof.coupling import Coupling
from dftcheck.proof.likeness import Likeness
from dftcheck.proof.matching import Label, Side, matchings
from dftcheck.proof.pair import Pair
from dftcheck.proof.results import Counterexample, Reason
from dftcheck.proof.witnesses import witness

Difference = tuple[Reason, Counterexample]

MOST_MATCHINGS = 120
# With many suspects, freeing a sample of them finds most differences much sooner than freeing them all.
_SAMPLE = 12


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
    coupling = Coupling(pair)
    for suspects in _suspect_sets(coupling):
        coupled = coupling.coupled(suspects)
        query = coupled.query()
        if len(suspects) > _SAMPLE and suspects is coupling.suspects:
            query = pair.search.simplified(query, conditionally=True)
        if (timing := pair.search.answer(query, lazily=not suspects)) is not None:
            return witness(pair, (coupled.left, coupled.right), timing)
    return None


def _suspect_sets(coupling: Coupling) -> Iterator[list[Label]]:
    """The last one is the whole question."""
    suspects = coupling.suspects
    if len(suspects) > 3 * _SAMPLE:
        yield suspects[:: len(suspects) // _SAMPLE]
    if suspects or coupling.unlike:
        yield suspects
