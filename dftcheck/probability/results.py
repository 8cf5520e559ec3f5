"""What an analysis finds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from dftcheck.runtime.errors import InternalFault, NoAnswer
from dftcheck.runtime.views import Reported

_LEAST_RELATIVE_ERROR = 1e-12
_WITH_FLIGHT_TIME = "per-flight-hour for flights of "
NO_FUSSELL_VESELY = (
    "the Fussell-Vesely value is left out, as it needs all cut sets; the criticality is the share of the result that"
    " goes if the event never fails"
)


class Measure(StrEnum):
    """What a limit of the policy, or the effect of an edit, is measured in."""

    UNRELIABILITY = "unreliability"
    UNAVAILABILITY = "unavailability"
    MEAN_UNAVAILABILITY = "mean-unavailability"
    MEAN_FREQUENCY = "mean-frequency"
    # It can be computed only once `for_flights_of` has given it the length of a flight.
    PER_FLIGHT_HOUR = "per-flight-hour"

    def for_flights_of(self, length: float | None) -> Measure:
        """The probability per flight hour for flights of this length, if that is the measure. Any other stays itself.

        The result has the `name` of its member, and a text of its own: "per-flight-hour for flights of 5".
        """
        if self.name != "PER_FLIGHT_HOUR" or length is None:
            return self
        return Measure(f"{_WITH_FLIGHT_TIME}{repr(float(length)).removesuffix('.0')}")

    @property
    def flight_time(self) -> float | None:
        """The length of a flight, if `for_flights_of` has given one."""
        return float(self.removeprefix(_WITH_FLIGHT_TIME)) if self.startswith(_WITH_FLIGHT_TIME) else None

    @classmethod
    def _missing_(cls, value: object) -> Measure | None:
        """Make the variant that `for_flights_of` asks for. `enum` calls this for a value that is no member."""
        if not isinstance(value, str) or not value.startswith(_WITH_FLIGHT_TIME):
            return None
        variant = str.__new__(cls, value)
        variant._name_, variant._value_ = cls.PER_FLIGHT_HOUR.name, value
        return variant

    def __reduce_ex__(self, protocol: object) -> tuple[type[Measure], tuple[str]]:
        """Pickle a measure by its value, as its name would lose the length of a flight."""
        return Measure, (self.value,)


class Quantity(StrEnum):
    """What an analysis can find. The values are the keys in JSON, and the attributes of `Analysis`."""

    UNAVAILABILITY = "unavailability"
    MEAN_UNAVAILABILITY = "mean_unavailability"
    MEAN_FREQUENCY = "mean_frequency"
    PER_FLIGHT_HOUR = "per_flight_hour"
    FREQUENCY = "frequency"
    UNRELIABILITY = "unreliability"
    STEADY_STATE = "steady_state"
    MTTF = "mttf"

    @property
    def words(self) -> str:
        if self is Quantity.PER_FLIGHT_HOUR:
            return "probability per flight hour"
        return "MTTF" if self is Quantity.MTTF else self.value.replace("_", " ")


OVER_TIME = tuple(quantity for quantity in Quantity if quantity not in (Quantity.STEADY_STATE, Quantity.MTTF))
# The measures that are averages from time 0 on. They are the figures that safety standards ask for.
AVERAGES = (Quantity.MEAN_UNAVAILABILITY, Quantity.MEAN_FREQUENCY, Quantity.PER_FLIGHT_HOUR)
# The SIL bands of a frequency per hour lie so much lower than those of a probability.
_HIGH_DEMAND_FACTOR = 1e4


def for_ranking(value: float) -> float:
    """A value without its last digits, so that rounding errors cannot change the order of a list."""
    return float(f"{value:.10e}")


class Certainty(StrEnum):
    """What kind of figure a `Point` holds."""

    EXACT = "exact"  # the value, but for the stated rounding error
    BOUNDED = "bounded"  # the value is proved to lie between `low` and `high`
    ESTIMATED = "estimated"  # from a simulation, with `low` to `high` as its 95% interval


@dataclass(frozen=True, slots=True)
class Point:
    """One measure at one time: an exact value, proved bounds, or an estimate, as `certainty` says.

    Code that decides anything from a point calls `exact_value` or `proved_range`, which refuse the wrong kind.
    """

    time: float
    # The exact value, the upper bound, or the estimate.
    value: float
    # Both are None if the value is exact.
    low: float | None = field(default=None, repr=False)
    high: float | None = field(default=None, repr=False)
    certainty: Certainty = field(default=Certainty.EXACT, repr=False)

    def __post_init__(self) -> None:
        if (self.low is None or self.high is None) != (self.certainty is Certainty.EXACT):
            raise InternalFault(f"a figure that is {self.certainty} has the range {self.low} to {self.high}")

    @classmethod
    def bounded(cls, time: float, low: float, high: float) -> Point:
        """A point whose value is proved to lie between `low` and `high`."""
        return cls(time, high, low, high, Certainty.BOUNDED)

    @classmethod
    def estimated(cls, time: float, value: float, low: float, high: float) -> Point:
        """A simulated point, with its 95% interval."""
        return cls(time, value, low, high, Certainty.ESTIMATED)

    def exact_value(self) -> float:
        """The value. Raises `NoAnswer` if the point is only bounded or estimated."""
        if self.certainty is not Certainty.EXACT:
            raise NoAnswer(f"the figure at {self.time:.12g} is only {self.certainty}, and an exact one is needed")
        return self.value

    def proved_range(self) -> tuple[float, float]:
        """The least and the most that the value can be. Raises `NoAnswer` for an estimate, which proves nothing."""
        if self.certainty is Certainty.BOUNDED:
            assert self.low is not None and self.high is not None
            return self.low, self.high
        return self.exact_value(), self.exact_value()


@dataclass(frozen=True, slots=True)
class Importance:
    """How much one event matters at one time. A measure is None where it is undefined."""

    event: str
    time: float
    # With Q the probability of the top, Q₁ that given the event's own failure, and Q₀ that given none:
    birnbaum: float | None  # Q₁ − Q₀
    criticality: float | None  # (Q − Q₀) / Q
    achievement_worth: float | None  # RAW: Q₁ / Q
    reduction_worth: float | None  # RRW: Q / Q₀
    # The probability that a minimal cut set with the event has failed, over Q.
    fussell_vesely: float | None = None
    # Where the event is one of several parts, the component or common cause, which has a row of its own.
    part_of: str = ""


@dataclass(frozen=True, slots=True)
class SolvedChain:
    """One Markov chain, which stands for `copies` identical clusters."""

    name: str
    copies: int
    states: int
    transitions: int
    methods: tuple[str, ...]
    # Whether it joins maintained parts, and is not that of a dynamic cluster.
    is_joint: bool = False


@dataclass(frozen=True, slots=True)
class Bar:
    """One bar of a histogram: the share of the samples between two values."""

    low: float
    high: float
    share: float


@dataclass(frozen=True, slots=True)
class Spread:
    """A measure at one time, over samples of the uncertain parameters."""

    time: float
    mean: float
    deviation: float
    percentiles: Mapping[int, float]
    histogram: tuple[Bar, ...]


@dataclass(frozen=True, slots=True)
class Analysis(Reported):
    """The measures of one top. Each has a point for each time, in the given order; one not asked for is empty."""

    top: str
    unreliability: tuple[Point, ...] = ()
    # The MTTF is infinite when the top may never fail.
    mttf: float | None = None
    eventual_failure: float | None = None
    method: str = "clusters"
    chains: tuple[SolvedChain, ...] = ()
    diagram_nodes: int = 0
    relative_error: float = 0.0
    importance: tuple[Importance, ...] = ()
    curve: tuple[Point, ...] = ()
    unavailability: tuple[Point, ...] = ()
    mean_unavailability: tuple[Point, ...] = ()
    frequency: tuple[Point, ...] = ()
    steady_state: float | None = None
    uncertainty: tuple[Spread, ...] = ()
    # What the curve shows, and what the importance is measured on.
    curve_of: Quantity = Quantity.UNRELIABILITY
    importance_of: Quantity = Quantity.UNRELIABILITY
    # Of a simulation, or of the samples of uncertain parameters.
    runs: int = 0
    mttf_interval: tuple[float, float] | None = None
    # Why a value is only bounded, or left out.
    notes: tuple[str, ...] = ()
    # Whether no time was given, as the model has only constant probabilities. Each measure then has one point, at 0.
    timeless: bool = False
    # If the top reads initiators, the unit of time of its frequency, such as "year".
    per: str = ""
    mean_frequency: tuple[Point, ...] = ()
    per_flight_hour: tuple[Point, ...] = ()
    # `uncertainty` is the spread of the unavailability. This has the spread of each other measure that was asked for.
    measure_uncertainty: Mapping[Quantity, tuple[Spread, ...]] = field(default_factory=dict, hash=False)

    @property
    def states(self) -> int:
        return sum(chain.states for chain in self.chains)

    def points(self, quantity: Quantity) -> tuple[Point, ...]:
        """The points of one of the measures in `OVER_TIME`."""
        points: tuple[Point, ...] = getattr(self, quantity.value)
        return points

    def integrity_level(self, mean_unavailability: Point) -> int | None:
        """The SIL band of a PFDavg. Where its range or its rounding error straddles an edge, the worse band."""
        return integrity_level(self._highest(mean_unavailability))

    def high_demand_level(self, mean_frequency: Point) -> int | None:
        """The SIL band of a PFH: SIL n ends at 10⁻ⁿ⁻⁴ per hour. At an edge it is the worse band."""
        return integrity_level(self._highest(mean_frequency) * _HIGH_DEMAND_FACTOR)

    def _highest(self, point: Point) -> float:
        """The most that a point's value may be, given its range and the rounding error."""
        highest = point.value if point.high is None else point.high
        return highest * (1 + max(self.relative_error, _LEAST_RELATIVE_ERROR))

    def with_curve_listed(self) -> Analysis:
        """This analysis with the points of its curve among those that were asked for, in order of time."""
        points = {point.time: point for point in self.curve + self.points(self.curve_of)}
        listed: dict[str, Any] = {self.curve_of.value: tuple(points[time] for time in sorted(points))}
        return replace(self, **listed)


@dataclass(frozen=True, slots=True)
class Unanswered:
    """A top of a model with several, for which there is no result."""

    top: str
    reason: str
    # Whether the model is at fault, and not a limit.
    is_bad_input: bool = False


def integrity_level(mean_unavailability: float) -> int | None:
    """The low-demand band of IEC 61508 that a PFDavg falls in. SIL n ends at 10⁻ⁿ, and none is higher than 4."""
    return max((level for level in range(1, 5) if mean_unavailability < 10.0**-level), default=None)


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
