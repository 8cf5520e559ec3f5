"""What an analysis finds."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum

from dftcheck.runtime.errors import NoAnswer


class Measure(StrEnum):
    """What a limit of the policy, or the effect of an edit, is measured in."""

    UNRELIABILITY = "unreliability"
    UNAVAILABILITY = "unavailability"
    MEAN_UNAVAILABILITY = "mean-unavailability"


@dataclass(frozen=True, slots=True)
class Point:
    """The probability that the top has failed by a time."""

    time: float
    value: float


@dataclass(frozen=True, slots=True)
class Importance:
    """How much one event matters at one time. A measure is None where it is undefined."""

    event: str
    time: float
    birnbaum: float | None
    criticality: float | None
    achievement_worth: float | None
    reduction_worth: float | None


@dataclass(frozen=True, slots=True)
class SolvedChain:
    """One Markov chain, which stands for `copies` identical clusters."""

    name: str
    copies: int
    states: int
    transitions: int
    methods: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Analysis:
    top: str
    # One point for each time that was asked for, in that order.
    unreliability: tuple[Point, ...]
    # These two are None unless the MTTF was asked for. It is infinite when the top may never fail.
    mttf: float | None
    eventual_failure: float | None
    method: str
    chains: tuple[SolvedChain, ...]
    diagram_nodes: int
    relative_error: float
    importance: tuple[Importance, ...] = ()
    curve: tuple[Point, ...] = ()

    @property
    def states(self) -> int:
        return sum(chain.states for chain in self.chains)

    def with_curve_listed(self) -> Analysis:
        """With the points of the curve among those that were asked for, in order of time."""
        points = {point.time: point for point in self.curve + self.unreliability}
        return replace(self, unreliability=tuple(points[time] for time in sorted(points)))


@dataclass(frozen=True, slots=True)
class Bounds:
    """The unreliability at this time is certain to lie between these two."""

    time: float
    lower: float
    upper: float


class LimitReached(NoAnswer):
    """A cluster was too large for the state limit or the time limit. What was explored gives bounds."""

    def __init__(self, message: str, limit: str, cluster: str, states: int, bounds: tuple[Bounds, ...]) -> None:
        super().__init__(message, limit, cluster, states, bounds)
        self.limit = limit  # "max-states" or "timeout"
        self.cluster = cluster
        self.states = states
        self.bounds = bounds

    def __str__(self) -> str:
        return str(self.args[0])
