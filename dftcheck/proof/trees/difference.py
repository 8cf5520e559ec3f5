"""Proving two trees equivalent: timing first, then exposure."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from dftcheck.proof.queries import Query
from dftcheck.proof.results import Counterexample, Reason
from dftcheck.proof.trees.coupling import Coupled, Coupling
from dftcheck.proof.trees.matching import Label, Side, matchings
from dftcheck.proof.trees.pair import Pair
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.proof.trees.witnesses import witness
from dftcheck.runtime.errors import NoAnswer

Difference = tuple[Reason, Counterexample]

MOST_MATCHINGS = 120
# With many suspects, freeing a sample of them finds most differences much sooner than freeing them all.
_SAMPLE = 12


def tree_difference(left: Side, right: Side, tolerance: Tolerance) -> Difference | None:
    """None if the trees are equivalent under some pairing of their draws."""
    likeliest, *others = islice(matchings(left, right, tolerance), MOST_MATCHINGS + 1)
    first = pair_difference(Pair(*likeliest, tolerance))
    if first is None or not others or _differ_however_paired(left, right, tolerance):
        return first
    are_too_many = len(others) == MOST_MATCHINGS
    # A pairing with equal timing is taken to be the right one.
    best = first
    for sides in () if are_too_many and first[0] is not Reason.TIMING else others:
        if (found := pair_difference(Pair(*sides, tolerance))) is None:
            return None
        best = found if best[0] is Reason.TIMING and found[0] is not Reason.TIMING else best
    if are_too_many and best[0] is Reason.TIMING:
        raise NoAnswer("there are too many ways to pair the PDEPs of one tree with those of the other")
    return best


def _differ_however_paired(left: Side, right: Side, tolerance: Tolerance) -> bool:
    """Whether their timing differs when every draw succeeds, or when none does. Any pairing allows both."""

    def drawn(side: Side, outcome: float) -> Side:
        dependencies = (replace(d, probability=outcome) if d.has_draw else d for d in side.tree.dependencies)
        return replace(side, tree=replace(side.tree, dependencies=tuple(dependencies)))

    pairs = (Pair(drawn(left, outcome), drawn(right, outcome), tolerance) for outcome in (0.0, 1.0))
    return any(pair.search.answer(pair.timing_query()) is not None for pair in pairs)


def pair_difference(pair: Pair) -> Difference | None:
    if (timing := pair.search.answer(pair.timing_query())) is not None:
        return witness(pair, pair.both_allowed, timing)
    coupling = Coupling(pair)
    return _exposure_difference(coupling) if coupling.suspects or coupling.unlike else None


def _exposure_difference(coupling: Coupling) -> Difference | None:
    pair = coupling.pair

    def difference(coupled: Coupled, query: Query, suspects: list[Label]) -> Difference | None:
        timing = pair.search.answer(query, lazily=not suspects)
        return None if timing is None else witness(pair, (coupled.left, coupled.right), timing)

    whole = None
    if not coupling.unlike:
        # Where no figure has changed, the lemmas often settle it, and sooner than the solver searches a sample.
        whole = _, query = _whole_question(coupling)
        if query.left == query.right:
            return None
    for suspects, unlike in _parts(coupling):
        coupled = coupling.coupled(suspects, unlike)
        if found := difference(coupled, coupled.query(), suspects):
            return found
    return difference(*(whole or _whole_question(coupling)), coupling.suspects)


def _whole_question(coupling: Coupling) -> tuple[Coupled, Query]:
    coupled = coupling.coupled(coupling.suspects, coupling.unlike)
    query = coupled.query()
    if len(coupling.suspects) > _SAMPLE:
        query = coupling.pair.search.simplified(query, conditionally=True)
    return coupled, query


def _parts(coupling: Coupling) -> Iterator[tuple[list[Label], list[Label]]]:
    """Suspects and unlike events to free first. That is quicker, and blames no event that merely comes along."""
    suspects, unlike = coupling.suspects, coupling.unlike
    structural = coupling.suspects_given([]) if unlike else suspects
    if len(structural) > 3 * _SAMPLE:
        yield structural[:: len(structural) // _SAMPLE], []
    elif structural and unlike:
        yield structural, []
    if suspects and unlike:
        yield [], unlike
