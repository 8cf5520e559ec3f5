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
    """None if the trees are equivalent. A difference holds however the draws of their PDEPs are coupled."""
    pairings = matchings(left, right, tolerance)
    pair = Pair(*next(pairings), tolerance)
    if (first := pair_difference(pair)) is None or not (left.tree.draws or right.tree.draws):
        return first
    is_sure = _is_sure(pair, *first)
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
        best = found if best[0] is Reason.TIMING and found[0] is not Reason.TIMING else best
        if (is_sure := is_sure or _is_sure(other, *found)) and best[0] is not Reason.TIMING:
            return best
    if best[0] is Reason.TIMING and (plainer := _plainer(pair, first[1])):
        return plainer
    if is_sure or _unless_too_large(probabilities_differ, pair, _event_labels(pair)):
        return best

    def are_equivalent(ours: Side, theirs: Side) -> bool:
        return pair_difference(Pair(ours, theirs, tolerance)) is None

    if _unless_too_large(are_one_mixture, *pair.sides, are_equivalent, uniform=tolerance.logic_only):
        return None
    raise NoAnswer("the PDEPs of one tree could not be paired with those of the other, yet no difference was found")


def _unless_too_large(test: Callable[_Arguments, bool], *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> bool:
    try:
        return test(*args, **kwargs)
    except OutOfEffort:
        return False


def _event_labels(pair: Pair) -> set[Label]:
    return {side.labels[name] for side in pair.sides for name in side.tree.events}


def _runs(pair: Pair, found: Counterexample) -> list[tuple[Side, Run]]:
    runs = (outcome.sequel or outcome.run for outcome in (found.left, found.right))
    return [(side, run) for side, run in zip(pair.sides, runs, strict=True) if run]


def _is_sure(pair: Pair, reason: Reason, found: Counterexample) -> bool:
    """Whether a counterexample under one pairing of the draws shows that no other coupling of them can work."""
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
    runs = (failures_of(*entry) for entry in _runs(pair, found))
    return any(_unless_too_large(must_part, pair, failures, uniform=uniform) for failures in runs)


def _plainer(pair: Pair, found: Counterexample) -> Difference | None:
    """A counterexample after whose failures the two tops are not equally likely to be failed, if one is near."""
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
    if 0 < len(prime := coupling.prime_suspects) < min(len(structural), _SAMPLE):
        yield prime, []
    if len(structural) > 3 * _SAMPLE:
        yield structural[:: len(structural) // _SAMPLE], []
    elif structural and unlike:
        yield structural, []
    if suspects and unlike:
        yield [], unlike
