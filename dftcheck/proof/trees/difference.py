"""Proving two trees equivalent: timing first, then exposure."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import ParamSpec

from dftcheck.proof.draws.chances import must_part
from dftcheck.proof.draws.mixtures import are_one_mixture
from dftcheck.proof.draws.reruns import failures_of, recur_together
from dftcheck.proof.draws.transform import probabilities_differ
from dftcheck.proof.queries import Query
from dftcheck.proof.results import Aspect, Counterexample, Reason
from dftcheck.proof.trees.coupling import Coupled, Coupling
from dftcheck.proof.trees.matching import Label, Side, matchings
from dftcheck.proof.trees.pair import Pair
from dftcheck.proof.trees.tolerance import Tolerance
from dftcheck.proof.trees.witnesses import witness
from dftcheck.runtime.errors import NoAnswer, OutOfEffort
from dftcheck.semantics.replay import Run

Difference = tuple[Reason, Counterexample]
_Arguments = ParamSpec("_Arguments")

MOST_MATCHINGS = 120
_MOST_TRIED = 12
# With many suspects, freeing a sample of them finds most differences much sooner than freeing them all.
_SAMPLE = 12


def tree_difference(left: Side, right: Side, tolerance: Tolerance) -> Difference | None:
    """The reason and a counterexample if the trees differ, or None if they are equivalent.

    With PDEPs, several pairings of their draws are tried, and a difference is returned only if it holds however the
    draws are coupled. Raises `NoAnswer` if neither can be shown.
    """
    pairings = matchings(left, right, tolerance)
    pair = Pair(*next(pairings), tolerance)
    if (first := pair_difference(pair)) is None or not (left.tree.draws or right.tree.draws):
        return first
    is_sure = _holds_for_every_coupling(pair, *first)
    if is_sure and (first[0] is not Reason.TIMING or all(_must_part(pair, first[1], uniform=u) for u in (True, False))):
        return first
    from dftcheck.proof.draws.screening import with_plausible_timing

    unpaired = Pair(left, right, tolerance, simplify=False)
    best = first
    for sides in islice(with_plausible_timing(unpaired, pairings), _MOST_TRIED):
        other = Pair(*sides, tolerance)
        if (found := pair_difference(other)) is None:
            return None
        # A pairing with equal timing is taken to be the right one.
        if best[0] is Reason.TIMING and found[0] is not Reason.TIMING:
            best = found
        is_sure = is_sure or _holds_for_every_coupling(other, *found)
        if is_sure and best[0] is not Reason.TIMING:
            return best
    if best[0] is Reason.TIMING and (clearer := _counterexample_by_probability(pair, first[1])):
        return clearer
    if is_sure or _unless_too_large(probabilities_differ, pair, _event_labels(pair)):
        return best

    def are_equivalent(ours: Side, theirs: Side) -> bool:
        return pair_difference(Pair(ours, theirs, tolerance)) is None

    if _unless_too_large(are_one_mixture, *pair.sides, are_equivalent, uniform=tolerance.logic_only):
        return None
    raise NoAnswer("the PDEPs of one tree could not be paired with those of the other, yet no difference was found")


def _unless_too_large(test: Callable[_Arguments, bool], *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> bool:
    """The result of the test, or False if it runs out of its budget of effort."""
    try:
        return test(*args, **kwargs)
    except OutOfEffort:
        return False


def _event_labels(pair: Pair) -> set[Label]:
    """The labels of the basic events of both trees, without the draws."""
    return {side.labels[name] for side in pair.sides for name in side.tree.events}


def _runs(pair: Pair, found: Counterexample) -> list[tuple[Side, Run]]:
    """The longest run that the counterexample has for each tree, with that tree's side."""
    runs = (outcome.sequel or outcome.run for outcome in (found.left, found.right))
    return [(side, run) for side, run in zip(pair.sides, runs, strict=True) if run]


def _holds_for_every_coupling(pair: Pair, reason: Reason, found: Counterexample) -> bool:
    """Whether a counterexample under one pairing of the draws shows a difference under every coupling."""
    runs = _runs(pair, found)
    if not any(pdep.trigger in run.final.failed for side, run in runs for pdep in side.tree.draws.values()):
        return True
    about_a_draw = found.event in pair.sides[0].tree.draws and found.aspect is Aspect.DISTRIBUTION
    if reason is Reason.PARAMETER and found.aspect is not Aspect.DORM and not about_a_draw:
        return True  # an event that matters has other figures
    uniform = pair.tolerance.logic_only
    if _must_part(pair, found, uniform=uniform) or (not about_a_draw and recur_together(runs, uniform=uniform)):
        return True
    return _unless_too_large(probabilities_differ, pair, {label for entry in runs for label in failures_of(*entry)})


def _must_part(pair: Pair, found: Counterexample, *, uniform: bool) -> bool:
    """Whether the failures of either run of the counterexample make the tops differ, however draws are coupled."""
    runs = (failures_of(*entry) for entry in _runs(pair, found))
    return any(_unless_too_large(must_part, pair, failures, uniform=uniform) for failures in runs)


def _counterexample_by_probability(pair: Pair, found: Counterexample) -> Difference | None:
    """Look for a counterexample after whose failures the two tops are not equally likely to be failed.

    It tries the given one, and then others that do without some of its events. Returns None if none is of that kind.
    """
    query, own = pair.timing_query(), pair.both_allowed[0].own
    if _must_part(pair, found, uniform=pair.tolerance.logic_only):
        return Reason.TIMING, found
    for label in [label for label in found.order if label in pair.shared][:_MOST_TRIED]:
        without = replace(query, forbidden=(*query.forbidden, own[pair.sides[0].events[label].name]))
        if (timing := pair.search.answer(without)) is not None:
            query, (reason, found) = without, witness(pair, pair.both_allowed, timing)
            if _must_part(pair, found, uniform=pair.tolerance.logic_only):
                return reason, found
    return None


def pair_difference(pair: Pair) -> Difference | None:
    """The difference between two trees under one pairing of their draws: in timing, or else in exposure. Or None."""
    if (timing := pair.search.answer(pair.timing_query())) is not None:
        return witness(pair, pair.both_allowed, timing)
    coupling = Coupling(pair)
    return _exposure_difference(coupling) if coupling.suspects or coupling.unlike else None


def _exposure_difference(coupling: Coupling) -> Difference | None:
    """A counterexample in which an event that matters has another exposure in each tree, or None if there is none."""
    pair = coupling.pair

    def difference(coupled: Coupled, query: Query, suspects: list[Label]) -> Difference | None:
        timing = pair.search.answer(query, lazily=not suspects)
        return None if timing is None else witness(pair, (coupled.left, coupled.right), timing)

    whole = None
    if not coupling.unlike:
        # Where no figure has changed, the lemmas often settle it, and sooner than the solver searches a sample.
        whole = _whole_question(coupling)
        _, query = whole
        if query.left == query.right:
            return None
    for suspects, unlike in _partial_couplings(coupling):
        coupled = coupling.coupled(suspects, unlike)
        if found := difference(coupled, coupled.query(), suspects):
            return found
    return difference(*(whole or _whole_question(coupling)), coupling.suspects)


def _whole_question(coupling: Coupling) -> tuple[Coupled, Query]:
    """The coupling in which all suspects and unlike events may fail apart, and its query."""
    coupled = coupling.coupled(coupling.suspects, coupling.unlike)
    query = coupled.query()
    if len(coupling.suspects) > _SAMPLE:
        query = coupling.pair.search.simplified(query, conditionally=True)
    return coupled, query


def _partial_couplings(coupling: Coupling) -> Iterator[tuple[list[Label], list[Label]]]:
    """Smaller choices of suspects and unlike events to try before all of them together.

    That is quicker, and does not blame an event whose exposure differs only as a consequence.
    """
    suspects, unlike = coupling.suspects, coupling.unlike
    structural = coupling.suspects_given([]) if unlike else suspects
    if 0 < len(prime := coupling.prime_suspects) < min(len(structural), _SAMPLE):
        yield prime, []
    if len(structural) > 3 * _SAMPLE:
        yield structural[:: len(structural) // _SAMPLE], []
    elif structural and unlike:
        yield structural, []
    if suspects and unlike:
        yield [], unlike
