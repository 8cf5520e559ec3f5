"""The elements of a fault tree. Two elements are equal when they mean the same, wherever they were written."""

from enum import Enum, StrEnum, auto
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, assert_never

from dftcheck.model.distributions import Constant, Distribution, Exponential, Frequency, Onset, markovian, onset_of
from dftcheck.model.event_trees import SequenceOrigin
from dftcheck.model.formulas import Formula
from dftcheck.model.meaning import Topic, incidental, meaningful, model_part
from dftcheck.runtime.errors import InternalFault, Place


class Detection(StrEnum):
    """How the failure of one part of a component comes to light. The values are the words that name the part."""

    UNDETECTED = "undetected"  # only at a test, if there is one
    DETECTED = "detected"  # at once, by diagnostics
    UNTESTED = "missed by tests"  # only at an overhaul, if there is one


class Part(NamedTuple):
    """Says of an event that a reader has split it off a component, or off all members of a common-cause group."""

    # The name of the component, or of the group.
    owner: str
    # The components that have it among their inputs: the owner itself, or the members of the group.
    components: tuple[str, ...]
    # None where only a common-cause group splits the component, and neither diagnostics nor partial tests do.
    detection: Detection | None

    @property
    def is_common(self) -> bool:
        """Whether the part is a common cause."""
        return self.components != (self.owner,)

    @property
    def whole(self) -> str:
        """What reports call this part and its fellows together: "PT1", or "Sensors (common cause)"."""
        return f"{self.owner} (common cause)" if self.is_common else self.owner

    @property
    def name(self) -> str:
        """The name of the event that is this part, such as "PT1 (undetected)"."""
        if self.is_common:
            return f"{self.owner} (common cause, {self.detection})" if self.detection else self.whole
        return f"{self.owner} ({self.detection or 'independent'})"


@model_part
class Event:
    """A basic event: a component or a condition that fails by its own distribution."""

    name: str = meaningful(Topic.NAME)
    distribution: Distribution = meaningful(Topic.RATE)
    dorm: float = meaningful(Topic.DORMANCY, default=1.0)
    # Whether the file gives `dorm`. If not, `build_tree` takes `dorm` from the spare gates above the event.
    dorm_written: bool = incidental(default=True)
    place: Place | None = incidental(default=None)
    label: str = incidental(default="")
    # The rate at which it is repaired, or 0.
    repair: float = meaningful(Topic.MAINTENANCE, default=0.0)
    # An inspection acts on it once it has completed so many phases, or 0 where that is not written.
    interval: int = meaningful(Topic.MAINTENANCE, default=0)
    # Where figures are uncertain, its probability as a formula of deviates. `distribution` has each at its mean.
    uncertainty: Formula | None = meaningful(Topic.RATE, default=None)
    # A constant that is meant as a switch, and not as a failure.
    is_house: bool = incidental(default=False)
    # Where the user wrote a component, and the reader made several events of it. See `parts.py`.
    part: Part | None = incidental(default=None)
    # The attributes of its component or group that the reader has turned into parts and inspections, such as `dc`.
    attributes: tuple[tuple[str, float], ...] = incidental(default=())

    @property
    def inputs(self) -> tuple[str, ...]:
        return ()

    @property
    def onset(self) -> Onset:
        """When the event can have its own failure: never, at time 0, or later."""
        return onset_of(self.distribution)

    @property
    def erlang(self) -> Exponential | None:
        """The event's distribution if it fails by passing one or more exponential phases, or else None."""
        law = markovian(self.distribution)
        return law if isinstance(law, Exponential) and law.rate else None

    @property
    def is_initiator(self) -> bool:
        """Whether the event has a frequency in place of a probability."""
        return isinstance(self.distribution, Frequency)

    @property
    def has_phases(self) -> bool:
        return isinstance(self.distribution, Exponential) and self.distribution.phases > 1

    @property
    def chance(self) -> float | None:
        """The event's probability if it may or may not have failed at time 0, or else None."""
        law = markovian(self.distribution)
        return law.probability if isinstance(law, Constant) and 0 < law.probability < 1 else None


class GateFamily(Enum):
    """Kinds of gate that the engines can treat alike."""

    THRESHOLD = auto()  # failed while so many inputs are
    NEGATING = auto()  # any other function of its inputs' present state, so it can work again
    PAND = auto()
    POR = auto()
    SPARE = auto()


class GateKind(Enum):
    """What a gate does with its inputs. The values are Galileo keywords."""

    AND = "and"
    OR = "or"
    VOTE = "vot"
    NOT = "not"
    XOR = "xor"  # an odd number of inputs have failed
    NAND = "nand"
    NOR = "nor"
    IFF = "iff"  # an even number of inputs work
    IMPLY = "imply"  # the first input works, or the second has failed
    CARDINALITY = "cardinality"  # from `votes` to `most` inputs have failed
    PAND = "pand"
    POR = "por"
    STRICT_PAND = "pand-excl"
    STRICT_POR = "por-excl"
    # The three spare kinds behave alike. They differ only in the `dorm` that they give an event that has none.
    WARM_SPARE = "wsp"
    COLD_SPARE = "csp"
    HOT_SPARE = "hsp"

    @cached_property
    def family(self) -> GateFamily:
        """The family by which engines choose their method for this kind."""
        match self:
            case GateKind.AND | GateKind.OR | GateKind.VOTE:
                return GateFamily.THRESHOLD
            case (
                GateKind.NOT
                | GateKind.XOR
                | GateKind.NAND
                | GateKind.NOR
                | GateKind.IFF
                | GateKind.IMPLY
                | GateKind.CARDINALITY
            ):
                return GateFamily.NEGATING
            case GateKind.PAND | GateKind.STRICT_PAND:
                return GateFamily.PAND
            case GateKind.POR | GateKind.STRICT_POR:
                return GateFamily.POR
            case GateKind.WARM_SPARE | GateKind.COLD_SPARE | GateKind.HOT_SPARE:
                return GateFamily.SPARE
            case _:
                assert_never(self)

    @cached_property
    def is_static(self) -> bool:
        """Whether it is AND, OR or a vote: a gate with no memory and no negation."""
        return self.family is GateFamily.THRESHOLD

    @cached_property
    def is_negating(self) -> bool:
        return self.family is GateFamily.NEGATING

    @cached_property
    def is_boolean(self) -> bool:
        """Whether it is static or negating, so that its state follows from the present state of its inputs."""
        return self.is_static or self.is_negating

    @cached_property
    def is_spare(self) -> bool:
        return self.family is GateFamily.SPARE

    @cached_property
    def is_strict(self) -> bool:
        """Whether two inputs that fail at the same instant count as out of order."""
        return self in (GateKind.STRICT_PAND, GateKind.STRICT_POR)

    @cached_property
    def is_monotone(self) -> bool:
        """Whether an earlier failure of an input never makes the gate fail later."""
        match self.family:
            case GateFamily.THRESHOLD | GateFamily.SPARE:
                return True
            case GateFamily.NEGATING | GateFamily.PAND | GateFamily.POR:
                return False
            case _:
                assert_never(self.family)


@model_part
class Gate:
    """An element that fails when its inputs have failed in the way that its kind asks for."""

    name: str = meaningful(Topic.NAME)
    kind: GateKind = meaningful(Topic.LOGIC)
    inputs: tuple[str, ...] = meaningful(Topic.LOGIC)
    votes: int = meaningful(Topic.LOGIC, default=0)  # only for VOTE and CARDINALITY
    place: Place | None = incidental(default=None)
    input_places: tuple[Place, ...] = incidental(default=())

    label: str = incidental(default="")
    most: int = meaningful(Topic.LOGIC, default=0)  # only for CARDINALITY
    # Only for an OR whose inputs are sequences. Its value is then their sum, even where two can happen together.
    end_state: bool = meaningful(Topic.LOGIC, default=False)
    # Where the gate is a sequence, its event tree and the branches that lead to it.
    sequence: SequenceOrigin | None = incidental(default=None)

    @property
    def threshold(self) -> int:
        """How many inputs must fail for the gate to fail. An input that is listed twice counts twice."""
        match self.kind:
            case GateKind.OR | GateKind.POR | GateKind.STRICT_POR:
                return 1
            case GateKind.VOTE:
                return self.votes
            case GateKind.AND | GateKind.PAND | GateKind.STRICT_PAND:
                return len(self.inputs)
            case GateKind.WARM_SPARE | GateKind.COLD_SPARE | GateKind.HOT_SPARE:
                return len(self.inputs)  # unless a rival takes some
            case (
                GateKind.NOT
                | GateKind.XOR
                | GateKind.NAND
                | GateKind.NOR
                | GateKind.IFF
                | GateKind.IMPLY
                | GateKind.CARDINALITY
            ):
                raise InternalFault(f'a method that assumes no negation has met "{self.name}"')
            case _:
                assert_never(self.kind)

    @property
    def connective(self) -> GateKind | None:
        """OR or AND if the gate is one in effect, as a `1of3` is an OR. Otherwise None."""
        if self.kind.is_static and self.threshold in (1, len(self.inputs)):
            return GateKind.OR if self.threshold == 1 else GateKind.AND
        return None


@model_part
class Dependency:
    """An FDEP, or a PDEP when the probability is below 1. The first input is the trigger."""

    name: str = meaningful(Topic.NAME)
    inputs: tuple[str, ...] = meaningful(Topic.LOGIC)
    probability: float = meaningful(Topic.RATE, default=1.0)
    place: Place | None = incidental(default=None)
    input_places: tuple[Place, ...] = incidental(default=())

    @property
    def trigger(self) -> str:
        return self.inputs[0]

    @property
    def dependents(self) -> tuple[str, ...]:
        return self.inputs[1:]

    @property
    def has_draw(self) -> bool:
        """Whether it is left to chance if the dependency acts, as it is for a PDEP between 0 and 1."""
        return 0 < self.probability < 1


class RestrictionKind(Enum):
    """What a restriction forbids. The values are Galileo keywords."""

    SEQ = "seq"
    MUTEX = "mutex"

    @cached_property
    def is_ordered(self) -> bool:
        """Whether it restricts the order of failures, and not their number."""
        match self:
            case RestrictionKind.SEQ:
                return True
            case RestrictionKind.MUTEX:
                return False
            case _:
                assert_never(self)


@model_part
class Restriction:
    """A SEQ, whose inputs can fail only in their order, or a MUTEX, of whose inputs at most one can fail."""

    name: str = meaningful(Topic.NAME)
    kind: RestrictionKind = meaningful(Topic.LOGIC)
    inputs: tuple[str, ...] = meaningful(Topic.LOGIC)
    place: Place | None = incidental(default=None)
    input_places: tuple[Place, ...] = incidental(default=())

    @property
    def clauses(self) -> list[tuple[str, ...]]:
        """The inputs of the smallest restrictions that together say the same: for a seq, each two neighbours."""
        return list(pairwise(self.inputs)) if self.kind.is_ordered else [self.inputs]

    @property
    def guarded(self) -> tuple[str, ...]:
        """The inputs whose failure can break the restriction. The first input of a SEQ is free to fail."""
        return self.inputs[1:] if self.kind.is_ordered else self.inputs


@model_part
class Inspection:
    """A plan of visits to the events that it lists.

    It visits every `period`. Where that is None, the time between visits is random: Erlang, with `phases` phases at
    `rate` each.
    """

    name: str = meaningful(Topic.NAME)
    inputs: tuple[str, ...] = meaningful(Topic.MAINTENANCE)
    period: float | None = meaningful(Topic.MAINTENANCE, default=None)
    phases: int = meaningful(Topic.MAINTENANCE, default=1)
    rate: float = meaningful(Topic.MAINTENANCE, default=0.0)
    place: Place | None = incidental(default=None)
    input_places: tuple[Place, ...] = incidental(default=())
    # The time of the first periodic visit, above 0. It is None where that is after one period.
    offset: float | None = meaningful(Topic.MAINTENANCE, default=None)


# An inspection is no element: it has no part in the logic.
Element = Event | Gate | Dependency | Restriction
