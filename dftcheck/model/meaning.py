"""Which fields of an element have meaning. Each field says so once, where it is declared.

    @model_part
    class Event:
        dorm: float = meaningful(Topic.DORMANCY, default=1.0)   # it changes how the model behaves
        label: str = incidental(default="")                     # it only changes how the model reads

Equality, the prover's comparison of exposure, the diff, event matching, pictures and fingerprints all follow from these
declarations. An engine or a writer cannot guess what a new field does, so it refuses one that it does not list as
known. The certificate checker is independent of all this, and keeps its own list.
"""

from collections.abc import Hashable, Sequence
from dataclasses import MISSING, Field, dataclass, field, fields
from enum import StrEnum
from functools import cache
from typing import Any, TypeVar, dataclass_transform

_Part = TypeVar("_Part")


class Topic(StrEnum):
    """What a field is about. `diff` reports the changed fields of one topic as one edit."""

    NAME = "name"
    LOGIC = "logic"
    RATE = "rate"
    DORMANCY = "dormancy"
    MAINTENANCE = "maintenance"


# The fields that every engine and writer handles or refuses by rules of its own, and that fingerprints spell out.
# Never add to this table. A field that is not in it is an *extension*: it is refused wherever it is not known, and it
# gets a fingerprint row of its own, so that stored fingerprints stay as they are.
CORE_FIELDS = {
    "Event": ("name", "distribution", "dorm", "repair", "interval", "uncertainty"),
    "Gate": ("name", "kind", "inputs", "votes", "most"),
    "Dependency": ("name", "inputs", "probability"),
    "Restriction": ("name", "kind", "inputs"),
    "Inspection": ("name", "inputs", "period", "phases", "rate"),
    "Exponential": ("rate", "phases"),
    "Constant": ("probability",),
    "Weibull": ("shape", "scale", "shift"),
    "LogNormal": ("mean", "stddev"),
    "Glm": ("demand", "rate", "repair"),
    "PeriodicTest": (
        *("rate", "period", "first_test", "repair", "rate_in_test", "failure_by_test", "test_duration"),
        *("available_in_test", "detection", "bad_restart"),
    ),
    "Curve": ("formula",),
    "Unspecified": (),
}

# The extensions of plants, for the `known` lists of engines and writers.
INITIATORS = ("Event.frequency", "Event.unit")
END_STATES = ("Gate.end_state",)
# The extension of periodic tests whose first visit is not after one period.
STAGGERED_TESTS = ("Inspection.offset",)

# The name and the value of each extension that is set to other than its default.
Extensions = tuple[tuple[str, Hashable], ...]


def meaningful(topic: Topic, *, default: Any = MISSING) -> Any:
    """Declare a field that can change how the model behaves. The default of an extension must mean "absent"."""
    return field(default=default, metadata={"topic": topic})


def incidental(*, default: Any) -> Any:
    """Declare a field that never changes how the model behaves, such as a label or a place in a file."""
    return field(default=default, compare=False, repr=False, metadata={"topic": None})


@dataclass_transform(frozen_default=True, field_specifiers=(meaningful, incidental))
def model_part(cls: type[_Part]) -> type[_Part]:
    """Make the class of an element or a distribution a frozen dataclass, whose equality is that of its meaning.

    It raises `TypeError`, as the class is defined, for a field that is declared neither meaningful nor incidental.
    """
    part: Any = dataclass(frozen=True, slots=True)(cls)
    for declared in fields(part):
        if "topic" not in declared.metadata:
            raise TypeError(
                f"{cls.__name__}.{declared.name} does not say whether it has meaning; "
                "declare it with meaningful(topic, default=…) or incidental(default=…)"
            )
    checked: type[_Part] = part
    return checked


def meaningful_fields(part: Any) -> Sequence[Field[Any]]:
    """The fields of an element or a distribution that have meaning, in the order of their declaration."""
    return _meaningful_fields(part.__class__)


@cache
def _meaningful_fields(cls: Any) -> Sequence[Field[Any]]:
    return [declared for declared in fields(cls) if declared.metadata.get("topic", Topic.LOGIC) is not None]


@cache
def _extension_fields(cls: Any) -> Sequence[Field[Any]]:
    core = {name for base in cls.__mro__ for name in CORE_FIELDS.get(base.__name__, ())}
    return [declared for declared in _meaningful_fields(cls) if declared.name not in core]


def fields_by_topic(part: Any) -> dict[Topic, tuple[str, ...]]:
    """The names of the meaningful fields of an element, for each topic that it has."""
    grouped: dict[Topic, tuple[str, ...]] = {}
    for declared in meaningful_fields(part):
        topic = declared.metadata["topic"]
        grouped[topic] = (*grouped.get(topic, ()), declared.name)
    return grouped


def extensions_of(part: Any) -> Extensions:
    """The extensions that are set on an element, inspection or distribution. An event has its distribution's too."""
    found = []
    for holder in (part, part.distribution) if hasattr(part, "distribution") else (part,):
        for declared in _extension_fields(holder.__class__):
            if (value := getattr(holder, declared.name)) != declared.default:
                found.append((declared.name, value))
    return tuple(sorted(found, key=lambda extension: extension[0]))


def extension_texts(extensions: Extensions) -> list[str]:
    """Each extension as reports show it, such as `coverage=0.9`."""
    return [f"{name}={value}" for name, value in extensions]
