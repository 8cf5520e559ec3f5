"""What the prover answers."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from dftcheck.model.distributions import Distribution
from dftcheck.semantics.replay import Run


class Verdict(StrEnum):
    EQUIVALENT = "equivalent"
    DIFFERENT = "different"
    UNKNOWN = "unknown"


class Reason(StrEnum):
    TIMING = "timing"
    ACTIVATION = "activation"
    RESTRICTION = "restriction"
    PARAMETER = "parameter"


class LawVerdict(StrEnum):
    PROVED = "proved"
    REFUTED = "refuted"
    VACUOUS = "vacuous"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Exposure:
    """How likely an event, or the draw of a PDEP, is to fail at some moment."""

    distribution: Distribution
    dorm: float | None = None  # None while it is active
    blocked_by: str | None = None


@dataclass(frozen=True)
class Outcome:
    """What one of the two models does in a counterexample."""

    top_time: float
    # A tree's run on the stepper, in its own names. An expression has none.
    run: Run | None = None
    # Unless the reason is timing: the exposure of the event at the end of the run,
    exposure: Exposure | None = None
    # and a longer run. The two models end theirs differently, which shows that the event matters.
    sequel: Run | None = None


@dataclass(frozen=True)
class Counterexample:
    # The time of each own failure, earliest first.
    times: Mapping[str, int]
    left: Outcome
    right: Outcome
    # Unless the reason is timing: the event whose exposure differs after those failures.
    event: str | None = None

    @property
    def order(self) -> tuple[str, ...]:
        return tuple(self.times)


@dataclass(frozen=True)
class Comparison:
    verdict: Verdict
    reason: Reason | None = None
    counterexample: Counterexample | None = None
    # The side conditions, in the notation of `.dfx` files.
    assumed: tuple[str, ...] = ()
    # Whether exposure and rates were compared too, so that equivalent models have equal probabilities.
    covers_probability: bool = False
    # What limits the verdict, or why there is none.
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class LawResult:
    name: str
    verdict: LawVerdict
    counterexample: Counterexample | None = None
    assumed: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
