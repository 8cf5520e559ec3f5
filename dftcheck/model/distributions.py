"""The failure distributions of basic events."""

from dataclasses import dataclass
from enum import Enum
from typing import ClassVar, assert_never


@dataclass(frozen=True, slots=True)
class Exponential:
    """Erlang when it has several phases, each with this rate."""

    title: ClassVar = "exponential"
    rate: float
    phases: int = 1


@dataclass(frozen=True, slots=True)
class Constant:
    """Failed at time 0 with this probability, and otherwise never."""

    title: ClassVar = "constant"
    probability: float


@dataclass(frozen=True, slots=True)
class Weibull:
    """F(t) = 1 − exp(−(t/scale)^shape)."""

    title: ClassVar = "Weibull"
    shape: float
    scale: float


@dataclass(frozen=True, slots=True)
class LogNormal:
    """The mean and standard deviation are those of the logarithm."""

    title: ClassVar = "log-normal"
    mean: float
    stddev: float


Distribution = Exponential | Constant | Weibull | LogNormal


class Onset(Enum):
    """When an event can have its own failure, whatever its figures are."""

    NEVER = "never"
    ALWAYS = "always"
    AT_START = "at the start or never"
    TIMED = "at any positive time"


AT_TIME_ZERO = (Onset.ALWAYS, Onset.AT_START)


def onset_of(distribution: Distribution) -> Onset:
    match distribution:
        case Exponential(rate):
            return Onset.TIMED if rate else Onset.NEVER
        case Constant(probability):
            return Onset.NEVER if probability == 0 else Onset.ALWAYS if probability == 1 else Onset.AT_START
        case Weibull() | LogNormal():
            return Onset.TIMED
        case _:
            assert_never(distribution)


def markovian(distribution: Distribution) -> Exponential | Constant | None:
    """The distribution itself, if a CTMC can hold it."""
    match distribution:
        case Exponential() | Constant():
            return distribution
        case Weibull() | LogNormal():
            return None
        case _:
            assert_never(distribution)


def constant_rate(distribution: Distribution) -> float | None:
    """The failure rate of a distribution that has no memory."""
    law = markovian(distribution)
    return law.rate if isinstance(law, Exponential) and law.phases == 1 else None
