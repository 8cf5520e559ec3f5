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
    first = pair_difference(pair)
    if first is None or not (left.tree.draws or right.tree.draws):
        return first

    # The trees differ under the likeliest pairing. That is enough if no other coupling of the draws could help.
    first_reason, first_counterexample = first
    surely_differ = _holds_for_every_coupling(pair, first_reason, first_counterexample)
    if surely_differ and first_reason is not Reason.TIMING:
        return first
    if surely_differ and all(
        _tops_differ_for_any_draws(pair, first_counterexample, uniform=uniform) for uniform in (True, False)
    ):
        return first

    # Another pairing may prove the trees equivalent, or show a truer reason for the difference.
    from dftcheck.proof.draws.screening import with_plausible_timing

    unpaired = Pair(left, right, tolerance, simplify=False)
    best = first
    for sides in islice(with_plausible_timing(unpaired, pairings), _MOST_TRIED):
        other = Pair(*sides, tolerance)
        if (found := pair_difference(other)) is None:
            return None
        # A pairing with equal timing is taken to be the right one.
        if _is_in_timing(best) and not _is_in_timing(found):
            best = found
        surely_differ = surely_differ or _holds_for_every_coupling(other, *found)
        if surely_differ and not _is_in_timing(best):
            return best

    # No pairing proves them equivalent, so only their probabilities can tell.
    if _is_in_timing(best) and (clearer := _counterexample_by_probability(pair, first_counterexample)):
        return clearer
    if surely_differ or _unless_too_large(probabilities_differ, pair, _event_labels(pair)):
        return best

    def are_equivalent(ours: Side, theirs: Side) -> bool:
        return pair_difference(Pair(ours, theirs, tolerance)) is None

    if _unless_too_large(are_one_mixture, *pair.sides, are_equivalent, uniform=tolerance.logic_only):
        return None
    raise NoAnswer("the PDEPs of one tree could not be paired with those of the other, yet no difference was found")


def _is_in_timing(difference: Difference) -> bool:
    """Whether the difference is in when the tops fail, and not in an event's exposure."""
    reason, _ = difference
    return reason is Reason.TIMING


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
    """Whether a counterexample under one pairing of the draws shows a difference under every coupling.

    Several arguments are tried, the cheapest first. False means only that none of them applies.
    """
    runs = _runs(pair, found)
    triggers_a_pdep = any(pdep.trigger in run.final.failed for side, run in runs for pdep in side.tree.draws.values())
    if not triggers_a_pdep:
        return True
    blames_a_draw = found.event in pair.sides[0].tree.draws and found.aspect is Aspect.DISTRIBUTION
    if reason is Reason.PARAMETER and found.aspect is not Aspect.DORM and not blames_a_draw:
        return True  # an event that matters has other figures
    uniform = pair.tolerance.logic_only
    if _tops_differ_for_any_draws(pair, found, uniform=uniform):
        return True
    if not blames_a_draw and recur_together(runs, uniform=uniform):
        return True
    failed_events = {label for side, run in runs for label in failures_of(side, run)}
    return _unless_too_large(probabilities_differ, pair, failed_events)


def _tops_differ_for_any_draws(pair: Pair, found: Counterexample, *, uniform: bool) -> bool:
    """Whether the failures of either run of the counterexample can make the tops differ, however draws are coupled.

    With `uniform`, all PDEPs are taken to have the same probability.
    """
    return any(
        _unless_too_large(must_part, pair, failures_of(side, run), uniform=uniform) for side, run in _runs(pair, found)
    )


def _counterexample_by_probability(pair: Pair, found: Counterexample) -> Difference | None:
    """Look for a counterexample after whose failures the two tops are not equally likely to be failed.

    It tries the given one, and then others that do without some of its events. Returns None if none is of that kind.
    """
    query, own_failures = pair.timing_query(), pair.both_allowed[0].own
    uniform = pair.tolerance.logic_only
    if _tops_differ_for_any_draws(pair, found, uniform=uniform):
        return Reason.TIMING, found
    shared_events = [label for label in found.order if label in pair.shared]
    for label in shared_events[:_MOST_TRIED]:
        failure = own_failures[pair.sides[0].events[label].name]
        without_event = replace(query, forbidden=(*query.forbidden, failure))
        if (timing := pair.search.answer(without_event)) is None:
            continue
        query = without_event
        reason, counterexample = witness(pair, pair.both_allowed, timing)
        if _tops_differ_for_any_draws(pair, counterexample, uniform=uniform):
            return reason, counterexample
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
        whole = _full_coupling(coupling)
        _, query = whole
        if query.left == query.right:
            return None
    for suspects, unlike in _partial_couplings(coupling):
        coupled = coupling.coupled(suspects, unlike)
        if found := difference(coupled, coupled.query(), suspects):
            return found
    return difference(*(whole or _full_coupling(coupling)), coupling.suspects)


def _full_coupling(coupling: Coupling) -> tuple[Coupled, Query]:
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
    # The events that would be suspects even if no figure had changed.
    by_structure = coupling.suspects_given([]) if unlike else suspects
    with_other_dormancy = coupling.prime_suspects
    if 0 < len(with_other_dormancy) < min(len(by_structure), _SAMPLE):
        yield with_other_dormancy, []
    if len(by_structure) > 3 * _SAMPLE:
        evenly_spread_sample = by_structure[:: len(by_structure) // _SAMPLE]
        yield evenly_spread_sample, []
    elif by_structure and unlike:
        yield by_structure, []
    if suspects and unlike:
        yield [], unlike
