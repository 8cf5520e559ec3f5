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
    # Draws that are plainly the same in both trees can usually stay paired.
    same = {label for label, _ in _places(left, uniform) & _places(right, uniform)}
    unsure = [tuple(name for name in side.tree.draws if side.labels[name] not in same) for side in (left, right)]
    for ours, theirs in dict.fromkeys(((unsure[0], unsure[1]), (tuple(left.tree.draws), tuple(right.tree.draws)))):
        # Draws that visits repeat need not all be made at the same moments, as a mixture would have it.
        repeated = any(
            s.maintenance(name).inspections for s, names in ((left, ours), (right, theirs)) for name in names
        )
        if repeated or not 0 < max(len(ours), len(theirs)) <= _MOST_DRAWS:
            continue
        if _balance(_outcomes(left, ours, uniform), _outcomes(right, theirs, uniform), are_equivalent, budget):
            return True
    return False


def _places(side: Side, uniform: bool) -> set[tuple[Label, Hashable]]:
    """The label of each draw, with its probability and the events below its trigger and its dependents."""

    def events(names: Collection[str]) -> frozenset[Label]:
        return frozenset(side.labels[name] for name in side.tree.below(names) if name in side.tree.events)

    chances = chances_of(side, uniform=uniform)
    return {
        (side.labels[n], (chances[n], events([d.trigger]), events(d.dependents))) for n, d in side.tree.draws.items()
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
    room = {index: weight for index, (_, weight) in enumerate(theirs)}
    for side, weight in ours:
        for index in list(room):
            if not weight:
                break
            budget.spend(1)
            if are_equivalent(side, theirs[index][0]):
                moved = min(weight, room[index])
                weight, room[index] = weight - moved, room[index] - moved
                if not room[index]:
                    del room[index]
        if weight:
            return False
    return True
