"""What a certificate can claim, and the models that it can speak of."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any, NamedTuple

from dftcheck.runtime.errors import DftcheckError, InputError, Place


class Relation(StrEnum):
    """What a certificate says about its models."""

    EQUIVALENT = "equivalent"
    SAFER = "safer"  # the second model than the first
    REDUNDANT = "safer by redundancy"
    LAWS = "laws"  # every law of one file holds, and none is vacuous

    @property
    def is_safer(self) -> bool:
        """Whether the relation is one of the two kinds of `safer`."""
        return self in (Relation.SAFER, Relation.REDUNDANT)


class Match(NamedTuple):
    """Events of the two models that stand for each other. Several on one side stand for the first of their failures."""

    left: tuple[str, ...]
    right: tuple[str, ...]


@dataclass(frozen=True)
class Claim:
    """A relation, with the options and the pairing of events under which it is claimed to hold."""

    relation: Relation = Relation.EQUIVALENT
    logic_only: bool = False
    renames: Mapping[str, str] = field(default_factory=dict)
    matches: tuple[Match, ...] = ()


class NotCovered(InputError):
    """A model holds something that the checker has no meaning for."""


class Rejected(DftcheckError):
    """The certificate does not prove its claim about these models."""


# The fields that the checker gives a meaning, or that have none. Any other must have its default, so that nothing
# which is added to the model can be overlooked here.
_KNOWN = {
    "Tree": "top tops events gates dependencies restrictions inspections",
    # A claim about several tops is a claim about the tree of each, and each of those is examined in turn.
    "FaultModel": "tops events gates dependencies restrictions inspections",
    # The definitions only give names to terms.
    "Algebra": "terms top assumptions laws definitions",
    "Law": "left right conditions",
    "Condition": "text never distinct",
    "Event": "distribution dorm dorm_written repair interval",
    "Inspection": "inputs period phases rate offset",
    "Glm": "demand rate repair",
    "PeriodicTest": "rate period first_test repair rate_in_test failure_by_test test_duration available_in_test"
    " detection bad_restart",
    "Gate": "kind inputs votes most end_state",
    "Dependency": "inputs probability",
    "Restriction": "kind inputs",
    "Exponential": "rate phases",
    "Constant": "probability",
    "Weibull": "shape scale shift",
    "LogNormal": "mean stddev",
    "Unspecified": "",
    "Frequency": "frequency unit",
}
_WORDING = {
    "name",
    "label",
    "is_house",
    "part",
    "attributes",
    "sequence",
    "place",
    "input_places",
    "source",
    "origin",
    "warnings",
}


def require_covered(part: Any, owner: str, place: Place | None) -> None:
    """Raise `NotCovered` unless the checker knows the meaning of this part of a model, and of every field that it sets.

    `owner` and `place` say in the message where the part belongs.
    """
    kind, hint = type(part).__name__, "prove gives a verdict without a certificate"
    if kind not in _KNOWN:
        raise NotCovered.at(place, f"certificates do not cover {owner}, which is {getattr(part, 'title', kind)}", hint)
    for entry in fields(part):
        known = entry.name in _WORDING or entry.name in _KNOWN[kind].split()
        if not known and getattr(part, entry.name) != entry.default:
            raise NotCovered.at(place, f"certificates do not cover the {entry.name} of {owner}", hint)
