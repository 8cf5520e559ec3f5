"""The unreliability or the frequency of two models, side by side."""

from collections.abc import Sequence
from typing import NamedTuple

from dftcheck.model.algebra import Model
from dftcheck.model.distributions import Frequency
from dftcheck.model.tree import Tree
from dftcheck.probability.results import Analysis
from dftcheck.probability.settings import Progress
from dftcheck.runtime.errors import NoAnswer


class Probabilities(NamedTuple):
    """The unreliability of both models at one time. It is None for an expression, which has no rates."""

    time: float
    left: float | None
    right: float | None
    # If they are frequencies instead, their unit of time.
    per: str = ""


def compared_probabilities(
    left: Model, right: Model, *, times: Sequence[float], equal: bool, max_states: int | None, progress: Progress | None
) -> list[Probabilities]:
    """The exact unreliability of both at each time, or the frequency of a top that reads initiators.

    Trees that are proved `equal` are solved once, on the smaller.
    """
    from dftcheck.probability.analysis import analyze

    def analysis_of(model: Model) -> Analysis | None:
        return analyze(model, times, max_states=max_states, progress=progress) if isinstance(model, Tree) else None

    if equal and isinstance(left, Tree) and isinstance(right, Tree):
        sides = [analysis_of(min(right, left, key=lambda tree: len(tree.elements)))] * 2
    else:
        sides = [analysis_of(left), analysis_of(right)]
    units = [side.per for side in sides if side]
    if any(units) and not all(units):
        raise NoAnswer("one top has a frequency and the other a probability, so they cannot be compared; analyze each")

    def values(side: Analysis | None) -> list[float | None]:
        if side is None:
            return [None] * len(times)
        if side.per:
            return [Frequency(point.exact_value(), side.per).per(units[0]) for point in side.frequency]
        if not side.unreliability:
            raise NoAnswer(f'the end state "{side.top}" has no unreliability; analyze gives its unavailability')
        return [point.exact_value() for point in side.unreliability]

    ours, theirs = map(values, sides)
    return [Probabilities(*row, per=next(iter(units), "")) for row in zip(times, ours, theirs, strict=True)]
