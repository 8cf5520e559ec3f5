"""The independent sources of chance under the static top: single events, and the chains of clusters."""

import math
from collections.abc import Sequence
from typing import Any, Protocol, assert_never

from dftcheck.model.distributions import (
    Constant,
    Curve,
    Distribution,
    Exponential,
    Frequency,
    Glm,
    LogNormal,
    Onset,
    PeriodicTest,
    Unspecified,
    Weibull,
    onset_of,
)
from dftcheck.probability.markov.poisson import erlang
from dftcheck.probability.markov.transient import Transient
from dftcheck.runtime.errors import NoAnswer

# A probability at one time as a float, or at several as a numpy array. The same sums and products serve both.
Value = Any
# The probability mass of each outcome. With one output these are "works" and "has failed". Both are computed in their
# own right, as 1 − the other would lose the digits of a small one.
Masses = Sequence[Value]

_LARGEST_EXPONENT = 709
# The relative error of a probability that is neither exponential nor constant.
ERROR_OF_SPECIAL_FUNCTIONS = 5e-11


class Leaf(Protocol):
    """An event or a cluster that is independent of all others. An outcome says which of its outputs have failed."""

    @property
    def outcomes(self) -> Sequence[int]:
        """The possible outcomes, each with a bit set for every output that has failed."""

    @property
    def runs(self) -> Sequence[range]:
        """The places of the outputs, in groups that are interchangeable.

        Within a group, an outcome tells only how many have failed.
        """

    def at(self, times: Sequence[float]) -> Sequence[Sequence[float]]:
        """For each of the times, the probability of each outcome."""

    def in_the_end(self) -> Sequence[float]:
        """The probability of each outcome in the limit of infinite time."""

    def can_last(self) -> Sequence[bool]:
        """Whether each outcome has any chance to last for ever. Structure decides, so underflow cannot mislead."""


class EventLeaf:
    """The `Leaf` of one basic event that is never repaired. Its outcomes are "works" and "has failed"."""

    outcomes = (0, 1)
    runs = (range(1),)

    def __init__(self, distribution: Distribution) -> None:
        self.distribution = distribution

    def at(self, times: Sequence[float]) -> list[tuple[float, float]]:
        return [works_and_failed(self.distribution, time) for time in times]

    def in_the_end(self) -> tuple[float, float]:
        return (0.0, 1.0) if onset_of(self.distribution) is Onset.TIMED else works_and_failed(self.distribution, 0)

    def can_last(self) -> list[bool]:
        return [mass > 0 for mass in self.in_the_end()]


def _exp(exponent: float) -> float:
    """The exponential function, with infinity in place of an overflow error."""
    return math.exp(exponent) if exponent < _LARGEST_EXPONENT else math.inf


def works_and_failed(distribution: Distribution, time: float) -> tuple[float, float]:
    """The probabilities that an active event has not failed by this time, and that it has."""
    match distribution:
        case Constant(probability):
            return 1 - probability, probability
        case _ if time == 0:
            return 1.0, 0.0
        case Exponential(rate, 1):
            return math.exp(-rate * time), -math.expm1(-rate * time)
        case Exponential(rate, phases):
            return erlang(phases, rate * time)
        case Weibull(shape, scale, shift):
            hazard = _exp(shape * (math.log(time - shift) - math.log(scale))) if time > shift else 0.0
            return math.exp(-hazard), -math.expm1(-hazard)
        case LogNormal(mean, stddev):
            score = (math.log(time) - mean) / stddev / math.sqrt(2)
            return math.erfc(score) / 2, math.erfc(-score) / 2
        case Glm() | PeriodicTest() | Curve() | Unspecified() | Frequency():
            raise NoAnswer(f"an event that is {distribution.title} cannot be handled here")
        case _:
            assert_never(distribution)


def lifetimes(distribution: Distribution, dorm: float = 1.0) -> tuple[float, float] | None:
    """Two time scales of an event: a typical lifetime, and an age past which it adds nothing to a mean time.

    They allow for its dormancy factor `dorm`. The result is None for an event that fails at time 0 or never.
    """
    match distribution:
        case Exponential(rate, phases) if rate:
            return phases / rate / max(dorm, 1), 200 * phases / rate / min(dorm or 1, 1)
        case Weibull(shape, scale, shift):
            return shift + scale, shift + _exp(math.log(scale) + math.log(200 + 20 / shape) / shape)
        case LogNormal(mean, stddev):
            return _exp(mean), _exp(mean + stddev * (stddev + 20))
        case Exponential() | Constant():
            return None
        case Glm() | PeriodicTest() | Curve() | Unspecified() | Frequency():
            raise NoAnswer(f"an event that is {distribution.title} cannot be handled here")
        case _:
            assert_never(distribution)


class CtmcLeaf:
    """The `Leaf` of a dynamic cluster, whose probabilities come from its Markov chain."""

    def __init__(self, transient: Transient, runs: Sequence[range], *, unexplored_fail: bool = False) -> None:
        """`runs` groups the interchangeable outputs.

        In the states at which a partial chain was cut off, the outputs stay as they are or, with `unexplored_fail`, all
        fail. These give a lower and an upper bound.
        """
        self.transient, self.runs = transient, runs
        every = (1 << runs[-1].stop) - 1
        # A state that was not explored has a further bit set in its outcome, above those of the outputs.
        counted_as = [
            every if unexplored_fail and outcome > every else outcome & every for outcome in transient.chain.outcomes
        ]
        self.outcomes = [0, 1] if every == 1 else sorted(set(counted_as))
        place = {outcome: place for place, outcome in enumerate(self.outcomes)}
        self._places = [place[outcome] for outcome in counted_as]

    def _gathered(self, masses: Sequence[float]) -> list[float]:
        """Add up the probabilities of the chain's outcomes into those of this leaf's outcomes."""
        gathered = [0.0] * len(self.outcomes)
        for place, mass in zip(self._places, masses, strict=True):
            gathered[place] += mass
        return gathered

    def at(self, times: Sequence[float]) -> list[list[float]]:
        return [self._gathered(masses) for masses in self.transient.at(times)]

    def in_the_end(self) -> list[float]:
        return self._gathered(self.transient.chain.final_distribution())

    def can_last(self) -> list[bool]:
        return [outcome in self.transient.chain.final_outcomes for outcome in self.outcomes]
