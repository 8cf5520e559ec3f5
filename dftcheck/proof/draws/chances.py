"""How likely the draws of PDEPs make it that a top is failed after given own failures.

`D pdep=0.4 T A B` fails `and A B` after T with probability 0.4, and two such PDEPs, one for each, do so with 0.16.
However the draws are coupled, one top is then sometimes failed while the other works.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from math import isfinite, prod
from typing import NamedTuple

from dftcheck.model.graphs import subsets
from dftcheck.model.terms import ALWAYS, NEVER, Op, Term
from dftcheck.proof.queries import Timing
from dftcheck.proof.trees.matching import Label, Side
from dftcheck.proof.trees.pair import Pair
from dftcheck.proof.trees.tolerance import rounded_probability
from dftcheck.runtime.budget import Budget

_ANY_CHANCE = Fraction(3, 10)
_EFFORT = 300_000  # in terms rebuilt


def chances_of(side: Side, *, uniform: bool) -> dict[str, Fraction]:
    """The rounded probability of each PDEP's draw, by name. With `uniform`, all get the same arbitrary one."""
    return {
        name: _ANY_CHANCE if uniform else rounded_probability(pdep.probability)
        for name, pdep in side.tree.draws.items()
    }


def outcomes_of(side: Side, names: Sequence[str], *, uniform: bool) -> Iterator[tuple[tuple[str, ...], Fraction]]:
    """Every outcome of the named draws: the names of the draws that succeed, and the probability of that."""
    chances = chances_of(side, uniform=uniform)
    for successes in subsets(names):
        yield (
            successes,
            prod((chances[name] if name in successes else 1 - chances[name] for name in names), start=Fraction(1)),
        )


def must_part(pair: Pair, failures: Mapping[Label, int], *, uniform: bool) -> bool:
    """Whether the tops can differ after these failures, however the draws of the two trees are coupled.

    That is so if the probability that one is failed and the probability that the other works add up to more than 1.
    Raises `OutOfEffort`.
    """
    timing: Timing = {}
    for side, times in zip(pair.sides, pair.both_allowed, strict=True):
        for label, time in failures.items():
            if label in side.events:
                own_failure = times.own[side.events[label].name]
                if pair.space.terms[own_failure].op is Op.VARIABLE:
                    timing[own_failure] = time
    if present := pair.space.present:
        timing[present.now] = max(timing.values(), default=0) + 1
    left, right = (_top_state_chances(pair, index, timing, uniform) for index in (0, 1))
    return left.failed + right.works > 1 or left.works + right.failed > 1


class _TopChances(NamedTuple):
    """The probabilities that a tree allows a timing and its top then works, and that it allows it and is failed."""

    works: Fraction
    failed: Fraction


def _top_state_chances(pair: Pair, index: int, timing: Timing, uniform: bool) -> _TopChances:
    """How likely the draws of tree `index` make each state of its top after the timing.

    The probabilities are found by Shannon expansion, one draw at a time.
    """
    space, terms, times = pair.space, pair.space.terms, pair.both_allowed[index]
    chance_of_draw = {times.own[name]: p for name, p in chances_of(pair.sides[index], uniform=uniform).items()}
    roots = [times.top, terms.earliest(times.forbidden)]
    never_failing = [term for term in terms.variables(roots) if term not in timing and term not in chance_of_draw]
    roots = terms.substituted(roots, dict.fromkeys(never_failing, NEVER))
    # A failure whose order does not matter becomes a constant. More outcomes then lead to the same terms.
    order_matters = space.in_order(terms.cone(roots)) | ({space.present.now} if space.present else set())
    roots = terms.substituted(roots, dict.fromkeys(timing.keys() - order_matters, ALWAYS))

    # A case is what has become of the two roots under the draws so far. Each has its probability.
    cases, budget = {tuple(roots): Fraction(1)}, Budget(_EFFORT)
    for draw in [variable for variable in terms.variables(roots) if variable in chance_of_draw]:
        next_cases: dict[tuple[Term, ...], Fraction] = defaultdict(Fraction)
        for case, weight in cases.items():
            budget.spend(len(terms.cone(case)))
            for outcome, chance in (ALWAYS, chance_of_draw[draw]), (NEVER, 1 - chance_of_draw[draw]):
                next_cases[tuple(terms.substituted(case, {draw: outcome}))] += weight * chance
        cases = next_cases

    all_terms = [term for case in cases for term in case]
    time_of = dict(zip(all_terms, pair.search.times(timing, all_terms), strict=True))
    works = failed = Fraction(0)
    for (top, forbidden), weight in cases.items():
        if isfinite(time_of[forbidden]):
            continue  # with these draws, the tree does not allow the timing
        if isfinite(time_of[top]):
            failed += weight
        else:
            works += weight
    return _TopChances(works, failed)
