"""The unreliability of two models, side by side."""

from collections.abc import Sequence
from typing import NamedTuple

from dftcheck.model.algebra import Model
from dftcheck.model.tree import Tree
from dftcheck.probability.settings import Progress


class Probabilities(NamedTuple):
    """The unreliability of both models at one time. It is None for an expression, which has no rates."""

    time: float
    left: float | None
    right: float | None


def compared_probabilities(
    left: Model, right: Model, *, times: Sequence[float], equal: bool, max_states: int | None, progress: Progress | None
) -> list[Probabilities]:
    """The exact unreliability of both at each time. Trees that are proved `equal` are solved once, on the smaller."""
    from dftcheck.probability.analysis import analyze

    def values(model: Model) -> list[float | None]:
        if not isinstance(model, Tree):
            return [None] * len(times)
        return [
            point.exact_value()
            for point in analyze(model, times, max_states=max_states, progress=progress).unreliability
        ]

    if equal and isinstance(left, Tree) and isinstance(right, Tree):
        ours = theirs = values(min(right, left, key=lambda tree: len(tree.elements)))
    else:
        ours, theirs = values(left), values(right)
    return [Probabilities(*row) for row in zip(times, ours, theirs, strict=True)]
