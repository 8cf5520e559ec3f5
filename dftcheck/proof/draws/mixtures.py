"""Proving trees equivalent whose draws do not correspond one to one.

A tree is a mixture of trees without draws, one for each outcome. Two PDEPs of 0.5 on one event give three outcomes
that fail it, of 0.25 each, and these together balance the one of a single PDEP of 0.75.
"""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import replace
from fractions import Fraction

from dftcheck.proof.draws.chances import chances_of, outcomes_of
from dftcheck.proof.trees.matching import Label, Side
from dftcheck.runtime.budget import Budget

_MOST_DRAWS = 6
_MOST_PROOFS = 150


def are_one_mixture(left: Side, right: Side, are_equivalent: Callable[[Side, Side], bool], *, uniform: bool) -> bool:
    """Whether the outcomes of the two trees' draws give equivalent trees with equal probabilities.

    True proves the trees equivalent, and False proves nothing. The sides must have the likeliest pairing of their
    draws. Raises `OutOfEffort`.
    """
    budget = Budget(_MOST_PROOFS)
    # Draws that are plainly the same in both trees can usually stay paired, so the first try leaves them out.
    same = {label for label, _ in _described_draws(left, uniform) & _described_draws(right, uniform)}
    unsure_draws = tuple(
        tuple(name for name in side.tree.draws if side.labels[name] not in same) for side in (left, right)
    )
    all_draws = tuple(left.tree.draws), tuple(right.tree.draws)
    for ours, theirs in dict.fromkeys((unsure_draws, all_draws)):
        # Draws that visits repeat need not all be made at the same moments, as a mixture would have it.
        if _any_is_repeated(left, ours) or _any_is_repeated(right, theirs):
            continue
        if not 0 < max(len(ours), len(theirs)) <= _MOST_DRAWS:
            continue
        if _balance(_outcomes(left, ours, uniform), _outcomes(right, theirs, uniform), are_equivalent, budget):
            return True
    return False


def _any_is_repeated(side: Side, draws: Sequence[str]) -> bool:
    """Whether an inspection renews the cluster of one of these draws, which is then made again."""
    return any(side.maintenance(name).inspections for name in draws)


def _described_draws(side: Side, uniform: bool) -> set[tuple[Label, Hashable]]:
    """The label of each draw, with its probability and the events below its trigger and its dependents."""

    def events_below(names: Collection[str]) -> frozenset[Label]:
        return frozenset(side.labels[name] for name in side.tree.below(names) if name in side.tree.events)

    chances = chances_of(side, uniform=uniform)
    return {
        (side.labels[name], (chances[name], events_below([pdep.trigger]), events_below(pdep.dependents)))
        for name, pdep in side.tree.draws.items()
    }


def _outcomes(side: Side, names: Sequence[str], uniform: bool) -> list[tuple[Side, Fraction]]:
    """For each outcome of the named draws, the tree in which they are fixed that way, and its probability."""
    outcomes = []
    for successes, weight in outcomes_of(side, names, uniform=uniform):
        drawn = (
            replace(d, probability=float(d.name in successes)) if d.name in names else d for d in side.tree.dependencies
        )
        outcomes.append((replace(side, tree=replace(side.tree, dependencies=tuple(drawn))), weight))
    return outcomes


def _balance(
    ours: list[tuple[Side, Fraction]],
    theirs: list[tuple[Side, Fraction]],
    are_equivalent: Callable[[Side, Side], bool],
    budget: Budget,
) -> bool:
    """Whether the probability of each of our outcomes can be shared out among equivalent outcomes of theirs."""
    their_unmatched = {index: probability for index, (_, probability) in enumerate(theirs)}
    for our_tree, unmatched in ours:
        for index in list(their_unmatched):
            if not unmatched:
                break
            budget.spend(1)
            their_tree, _ = theirs[index]
            if are_equivalent(our_tree, their_tree):
                matched = min(unmatched, their_unmatched[index])
                unmatched -= matched
                their_unmatched[index] -= matched
                if not their_unmatched[index]:
                    del their_unmatched[index]
        if unmatched:
            return False
    return True
