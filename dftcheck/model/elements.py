"""The elements of a fault tree. Two elements are equal when they mean the same, wherever they were written."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum

from dftcheck.errors import Place


@dataclass(frozen=True, slots=True)
class Exponential:
    """Erlang when it has several phases, each with this rate."""

    rate: float
    phases: int = 1


@dataclass(frozen=True, slots=True)
class Constant:
    """Failed at time 0 with this probability, and otherwise never."""

    probability: float


@dataclass(frozen=True, slots=True)
class Weibull:
    """F(t) = 1 − exp(−(t/scale)^shape)."""

    shape: float
    scale: float


@dataclass(frozen=True, slots=True)
class LogNormal:
    """The mean and standard deviation are those of the logarithm."""

    mean: float
    stddev: float


Distribution = Exponential | Constant | Weibull | LogNormal


class Onset(Enum):
    """When an event can have its own failure, whatever its figures are."""

    NEVER = "never"
    ALWAYS = "always"
    AT_START = "at the start or never"
    TIMED = "at any positive time"


@dataclass(frozen=True, slots=True)
class Event:
    name: str
    distribution: Distribution
    dorm: float = 1.0
    # While this is false, `build_tree` takes `dorm` from the spare gates above the event.
    dorm_written: bool = field(default=True, compare=False)
    place: Place | None = field(default=None, compare=False, repr=False)

    @property
    def inputs(self) -> tuple[str, ...]:
        return ()

    @property
    def has_phases(self) -> bool:
        return isinstance(self.distribution, Exponential) and self.distribution.phases > 1

    @property
    def onset(self) -> Onset:
        match self.distribution:
            case Exponential(rate=0) | Constant(probability=0):
                return Onset.NEVER
            case Constant(probability=1):
                return Onset.ALWAYS
            case Constant():
                return Onset.AT_START
            case _:
                return Onset.TIMED


class GateKind(Enum):
    """The values are Galileo keywords."""

    AND = "and"
    OR = "or"
    VOTE = "vot"
    PAND = "pand"
    POR = "por"
    STRICT_PAND = "pand-excl"
    STRICT_POR = "por-excl"
    # The three spare kinds behave alike. They differ only in the `dorm` that they give an event that has none.
    WARM_SPARE = "wsp"
    COLD_SPARE = "csp"
    HOT_SPARE = "hsp"

    def __init__(self, keyword: str) -> None:
        self.is_static = keyword in ("and", "or", "vot")
        self.is_spare = keyword in ("wsp", "csp", "hsp")
        self.is_pand = keyword.startswith("pand")
        self.is_por = keyword.startswith("por")
        self.is_strict = keyword.endswith("-excl")


@dataclass(frozen=True, slots=True)
class Gate:
    name: str
    kind: GateKind
    inputs: tuple[str, ...]
    votes: int = 0  # only for VOTE
    place: Place | None = field(default=None, compare=False, repr=False)
    input_places: tuple[Place, ...] = field(default=(), compare=False, repr=False)

    @property
    def threshold(self) -> int:
        """How many failed inputs fail a static gate. An input that is listed twice counts twice."""
        if self.kind is GateKind.VOTE:
            return self.votes
        return 1 if self.kind is GateKind.OR else len(self.inputs)


@dataclass(frozen=True, slots=True)
class Dependency:
    """An FDEP, or a PDEP when the probability is below 1. The first input is the trigger."""

    name: str
    inputs: tuple[str, ...]
    probability: float = 1.0
    place: Place | None = field(default=None, compare=False, repr=False)
    input_places: tuple[Place, ...] = field(default=(), compare=False, repr=False)

    @property
    def trigger(self) -> str:
        return self.inputs[0]

    @property
    def dependents(self) -> tuple[str, ...]:
        return self.inputs[1:]

    @property
    def has_draw(self) -> bool:
        return 0 < self.probability < 1


class RestrictionKind(Enum):
    """The values are Galileo keywords."""

    SEQ = "seq"
    MUTEX = "mutex"


@dataclass(frozen=True, slots=True)
class Restriction:
    name: str
    kind: RestrictionKind
    inputs: tuple[str, ...]
    place: Place | None = field(default=None, compare=False, repr=False)
    input_places: tuple[Place, ...] = field(default=(), compare=False, repr=False)


Element = Event | Gate | Dependency | Restriction
