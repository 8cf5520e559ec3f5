"""What the prover answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from typing import NamedTuple

from dftcheck.model.algebra import AnyModel
from dftcheck.model.distributions import Distribution
from dftcheck.model.elements import Inspection
from dftcheck.model.formulas import Formula
from dftcheck.model.meaning import Extensions
from dftcheck.runtime.views import Reported
from dftcheck.semantics.replay import Run


class Verdict(StrEnum):
    """The answer to whether two models are equivalent."""

    EQUIVALENT = "equivalent"
    DIFFERENT = "different"
    UNKNOWN = "unknown"


class Reason(StrEnum):
    """The way in which two models differ."""

    TIMING = "timing"
    ACTIVATION = "activation"
    RESTRICTION = "restriction"
    PARAMETER = "parameter"


class Aspect(StrEnum):
    """What differs about an event, where the reason is `parameter`."""

    DISTRIBUTION = "distribution"
    DORM = "dorm"
    MAINTENANCE = "maintenance"
    UNCERTAINTY = "uncertainty"
    EXTENSION = "attribute"  # any other field of an event that has meaning
    SHARING = "sharing"  # the events with which it shares a random visit or a deviate


class Counterexamples(Enum):
    """How many of the tops that differ must get a counterexample. On a plant, each costs far more than its verdict."""

    ALL = auto()
    ONE = auto()
    NONE = auto()


class LawVerdict(StrEnum):
    """The answer to whether a law holds. It is vacuous if no timing meets its conditions."""

    PROVED = "proved"
    REFUTED = "refuted"
    VACUOUS = "vacuous"
    UNKNOWN = "unknown"


@dataclass(frozen=True)
class Maintenance:
    """What makes an event as new, or a PDEP draw again."""

    repair: float = 0.0
    # The phases that it must have completed for a visit to act on it. It is 0 without inspections.
    interval: int = 0
    inspections: tuple[Inspection, ...] = ()
    # Whether each visit renews it in any state, along with the rest of its cluster.
    afresh: bool = False


@dataclass(frozen=True)
class Exposure:
    """How likely an event, or the draw of a PDEP, is to fail at some moment."""

    distribution: Distribution
    dorm: float | None = None  # None while it is active
    blocked_by: str | None = None
    maintenance: Maintenance = Maintenance()
    uncertainty: Formula | None = None
    # Where the aspect is sharing: the other events that matter, and have one of its random visits or deviates.
    shared_with: tuple[str, ...] = ()
    extensions: Extensions = ()


@dataclass(frozen=True)
class Outcome:
    """What one of the two models does in a counterexample."""

    # For a top that can recover: since when it has been failed at the end, or infinity if it works then.
    top_time: float
    # A tree's run on the stepper, in its own names. An expression has none.
    run: Run | None = None
    # Unless the reason is timing: the exposure of the event at the end of the run,
    exposure: Exposure | None = None
    # and a longer run. The two models end theirs differently, which shows that the event matters.
    sequel: Run | None = None


@dataclass(frozen=True)
class Counterexample:
    """Own failures after which two models differ, and what each model does."""

    # The time of each own failure, earliest first.
    times: Mapping[str, int]
    left: Outcome
    right: Outcome
    # Unless the reason is timing: the event whose exposure differs after those failures.
    event: str | None = None
    aspect: Aspect | None = None
    # Where a dynamic gate is repaired event by event: every failure, repair and visit with its time, as `replay` spells
    # it. A name may then come more than once, and `times` has only its last time.
    steps: tuple[tuple[int, str], ...] = ()

    @property
    def timeline(self) -> tuple[tuple[int, str], ...]:
        """Each failure, repair and visit with its time, earliest first."""
        return self.steps or tuple((time, name) for name, time in self.times.items())

    @property
    def order(self) -> tuple[str, ...]:
        """The names of the events that fail, and any repairs and visits between them, earliest first."""
        return tuple(name for _, name in self.timeline)


class Match(NamedTuple):
    """Events of the left model, and those of the right that stand for them. One of the two sides is a single event."""

    left: tuple[str, ...]
    right: tuple[str, ...]


@dataclass(frozen=True)
class Comparison(Reported):
    """The verdict on two models, with its evidence and its limits. It is true only if they are equivalent."""

    verdict: Verdict
    reason: Reason | None = None
    counterexample: Counterexample | None = None
    # The side conditions, in the notation of `.dfx` files.
    assumed: tuple[str, ...] = ()
    # Whether exposure and rates were compared too, so that equivalent models have equal probabilities.
    covers_probability: bool = False
    # What limits the verdict, or why there is none.
    notes: tuple[str, ...] = ()
    # Events whose names differ. The proof rests on them.
    matches: tuple[Match, ...] = ()
    # For models with several tops, the verdict on each.
    tops: Mapping[str, "Comparison"] = field(default_factory=dict)
    # For each top that was paired with one of another name in the right model, that name. `tops` has the left's names.
    renamed_tops: Mapping[str, str] = field(default_factory=dict)
    # The two that were compared, where the result must be able to show itself.
    models: tuple[AnyModel, ...] = field(default=(), compare=False, repr=False)

    def __bool__(self) -> bool:
        """Whether the models are equivalent, for `if prove(a, b):`. Test an optional comparison with `is None`."""
        return self.verdict is Verdict.EQUIVALENT


@dataclass(frozen=True)
class LawResult:
    """The verdict on one law, with its evidence. It is true only if the law is proved."""

    name: str
    verdict: LawVerdict
    counterexample: Counterexample | None = None
    assumed: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.verdict is LawVerdict.PROVED


class LawResults(Reported, tuple[LawResult, ...]):
    """The results for the laws of one file. It is true if there are some, and all are proved."""

    __slots__ = ()

    def __bool__(self) -> bool:
        return len(self) > 0 and all(self)
