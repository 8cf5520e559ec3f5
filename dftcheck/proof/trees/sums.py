"""What a proof about frequencies and end states needs beyond equal logic.

A frequency is a sum over the initiators that a top reads, and an end state is a sum over its sequences. Two tops that
fail alike can therefore have different values: `A or (A and I)` fails as `A` does, yet it counts the frequency of I.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from dftcheck.model.distributions import Constant
from dftcheck.model.elements import Event
from dftcheck.model.maintenance import quoted_names
from dftcheck.model.tree import Tree
from dftcheck.proof.trees.matching import Label, Side
from dftcheck.proof.trees.tolerance import Tolerance


def initiators_read(side: Side) -> dict[Label, str]:
    """The names of the initiators below the top, by their labels."""
    return {side.labels[name]: name for name in side.tree.initiators_of(side.tree.top)}


def unlike_initiators(left: Side, right: Side) -> list[str]:
    """The names of the initiators that only one top reads as an initiator, or that have two frequencies."""
    ours, theirs = initiators_read(left), initiators_read(right)
    return [
        name
        for label, name in (theirs | ours).items()
        if label not in ours or label not in theirs or Tolerance().difference(left.figures(label), right.figures(label))
    ]


def without_initiators(side: Side) -> Side:
    """The side in which no initiator occurs."""
    absent = {name: Event(name, Constant(0.0)) for name in side.tree.initiators}
    return replace(side, tree=replace(side.tree, events={**side.tree.events, **absent}))


def never_failing() -> Side:
    """A side whose top never fails."""
    return Side(Tree("never", {"never": Event("never", Constant(0.0))}, {}), {"never": ("constant", "never")})


def summed_sequences(side: Side) -> Sequence[str] | None:
    """The sequences that the top adds up if it is an end state, or else None."""
    return side.tree.end_states.get(side.tree.top)


def moved_sequences(left: Side, right: Side) -> str:
    """A note on the sequences that only one of two end states has, or an empty text if they have the same."""
    ours, theirs = set(summed_sequences(left) or ()), set(summed_sequences(right) or ())
    notes = (
        f'Only in {side.tree.source.path} does the end state "{side.tree.top}" have {quoted_names(sorted(own))}.'
        for side, own in ((left, ours - theirs), (right, theirs - ours))
        if own
    )
    return " ".join(notes)


def sides_of_sequence(name: str, *sides: Side) -> Iterator[Side]:
    """Each side, cut down to one of the sequences of its end state."""
    for side in sides:
        tree = side.tree.seen_from(name).cut_to([name]).view()
        yield Side(tree, {own: side.labels[own] for own in (*tree.events, *tree.draws)})
