"""The failure distributions of basic events."""

import math
from enum import Enum
from typing import ClassVar, assert_never

from dftcheck.model.formulas import Formula
from dftcheck.model.meaning import Topic, meaningful, model_part


@model_part
class Exponential:
    """Failure at a constant rate. With several phases it is an Erlang distribution, and each phase has this rate."""

    title: ClassVar = "exponential"
    rate: float = meaningful(Topic.RATE)
    phases: int = meaningful(Topic.RATE, default=1)


@model_part
class Constant:
    """Failed at time 0 with this probability, and otherwise never."""

    title: ClassVar = "constant"
    probability: float = meaningful(Topic.RATE)


@model_part
class Weibull:
    """A Weibull lifetime: F(t) = 1 − exp(−((t − shift)/scale)^shape), from the shift on."""

    title: ClassVar = "Weibull"
    shape: float = meaningful(Topic.RATE)
    scale: float = meaningful(Topic.RATE)
    shift: float = meaningful(Topic.RATE, default=0.0)


@model_part
class LogNormal:
    """A log-normal lifetime. The mean and the standard deviation are those of the logarithm."""

    title: ClassVar = "log-normal"
    mean: float = meaningful(Topic.RATE)
    stddev: float = meaningful(Topic.RATE)


@model_part
class Glm:
    """Open-PSA's GLM: failed at time 0 with the probability `demand`, then failing and repaired at constant rates."""

    title: ClassVar = "a GLM"
    demand: float = meaningful(Topic.RATE)
    rate: float = meaningful(Topic.RATE)
    repair: float = meaningful(Topic.RATE)


@model_part
class PeriodicTest:
    """Open-PSA's periodic-test. The defaults give its shorter forms."""

    title: ClassVar = "periodically tested"
    rate: float = meaningful(Topic.RATE)
    period: float = meaningful(Topic.RATE)
    first_test: float = meaningful(Topic.RATE)
    repair: float = meaningful(Topic.RATE, default=math.inf)
    rate_in_test: float = meaningful(Topic.RATE, default=0.0)
    failure_by_test: float = meaningful(Topic.RATE, default=0.0)
    test_duration: float = meaningful(Topic.RATE, default=0.0)
    available_in_test: bool = meaningful(Topic.RATE, default=True)
    detection: float = meaningful(Topic.RATE, default=1.0)
    bad_restart: float = meaningful(Topic.RATE, default=0.0)


@model_part
class Curve:
    """Any other probability of being failed at the mission time. It need not rise, nor start at 0."""

    title: ClassVar = "a formula in the mission time"
    formula: Formula = meaningful(Topic.RATE)


@model_part
class Unspecified:
    """An event without figures. It may fail at any positive time, and has no probability."""

    title: ClassVar = "without figures"


# The units of time that a frequency can be given in, with the hours in each.
HOURS_IN = {"year": 8760, "hour": 1, "1e9 hours": 10**9}


@model_part
class Frequency:
    """How often an initiator occurs in one `unit` of time. It may be above 1, and it is no probability.

    To the logic, an initiator has either occurred at time 0 or not. Both fields are extensions, so whatever has not
    been taught about initiators refuses them.
    """

    title: ClassVar = "an initiator"
    frequency: float = meaningful(Topic.RATE)
    unit: str = meaningful(Topic.RATE, default="year")  # a key of `HOURS_IN`; a year where the file names none

    def per(self, unit: str) -> float:
        """The frequency in another unit, for adding up initiators that are written in several."""
        return self.frequency if unit == self.unit else self.frequency * HOURS_IN[unit] / HOURS_IN[self.unit]


Distribution = Exponential | Constant | Weibull | LogNormal | Glm | PeriodicTest | Curve | Unspecified | Frequency


class Onset(Enum):
    """When an event can have its own failure, whatever its figures are."""

    NEVER = "never"
    ALWAYS = "always"
    AT_START = "at the start or never"
    TIMED = "at any positive time"


AT_TIME_ZERO = (Onset.ALWAYS, Onset.AT_START)


def onset_of(distribution: Distribution) -> Onset:
    """When an event with this distribution can have its own failure."""
    match distribution:
        case Exponential(rate):
            return Onset.TIMED if rate else Onset.NEVER
        case Constant(probability):
            return Onset.NEVER if probability == 0 else Onset.ALWAYS if probability == 1 else Onset.AT_START
        case Frequency():
            return Onset.AT_START
        case Weibull() | LogNormal() | Glm() | PeriodicTest() | Curve() | Unspecified():
            return Onset.TIMED
        case _:
            assert_never(distribution)


def markovian(distribution: Distribution) -> Exponential | Constant | None:
    """The distribution itself if a Markov chain can hold it, or else None."""
    match distribution:
        case Exponential() | Constant():
            return distribution
        case Weibull() | LogNormal() | Glm() | PeriodicTest() | Curve() | Unspecified() | Frequency():
            return None
        case _:
            assert_never(distribution)


def constant_rate(distribution: Distribution) -> float | None:
    """The failure rate of a one-phase exponential distribution, or None for any other."""
    law = markovian(distribution)
    return law.rate if isinstance(law, Exponential) and law.phases == 1 else None


def may_recover(distribution: Distribution) -> bool:
    """Whether an event can work again by its distribution alone.

    Only static and negating gates may read such an event.
    """
    match distribution:
        case Glm() | PeriodicTest() | Curve():
            return True
        case Exponential() | Constant() | Weibull() | LogNormal() | Unspecified() | Frequency():
            return False
        case _:
            assert_never(distribution)
