"""What the gate found. Paths are relative to the root of the repository, with forward slashes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

from dftcheck.ci.history.results import Drift, Record
from dftcheck.runtime.errors import Diagnostic

if TYPE_CHECKING:
    from dftcheck.ci.policy import Requirement
    from dftcheck.diff.effects import ProbabilityChange, SequenceChanges
    from dftcheck.diff.results import Diff
    from dftcheck.model.algebra import AnyModel
    from dftcheck.probability.results import Point
    from dftcheck.proof.results import Comparison, LawResult, Match
    from dftcheck.proof.trees.safety import Safety


class Status(StrEnum):
    """What a change did to a model. The values are those of `status` in the JSON."""

    EQUIVALENT = "equivalent"
    SAFER = "safer"
    DIFFERENT = "different"
    ACCEPTED = "accepted"
    ADDED = "added"
    REMOVED = "removed"
    INVALID = "invalid"
    UNKNOWN = "unknown"


class Outcome(StrEnum):
    """What a changed model, a check or the whole run means for the gate."""

    PASSED = "passed"
    FAILED = "failed"
    UNKNOWN = "unknown"


def worst_outcome(outcomes: Iterable[Outcome]) -> Outcome:
    """The worst of some outcomes. A definite failure outweighs a missing answer."""
    found = set(outcomes)
    return next((worst for worst in (Outcome.FAILED, Outcome.UNKNOWN) if worst in found), Outcome.PASSED)


@dataclass(frozen=True)
class ModelResult:
    """The judgement of one changed model."""

    path: str
    status: Status
    passed: bool
    message: str  # why it has this status, and why that passes or fails
    old_path: str | None = None  # only after a rename
    old: AnyModel | None = None
    new: AnyModel | None = None
    comparison: Comparison | None = None  # the old model is on the left
    sequences: SequenceChanges | None = None
    probabilities: tuple[ProbabilityChange, ...] = ()
    reasons: tuple[str, ...] = ()  # as given to `dftcheck accept`
    problems: tuple[Diagnostic, ...] = ()
    notes: tuple[str, ...] = ()  # what was left out, and why
    changed_lines: tuple[tuple[int, int], ...] = ()  # first and last line of each edit, in the new file
    parameters: Mapping[str, float] = field(default_factory=dict)  # the values that the new model uses
    further: tuple[str, ...] = ()  # the other files of the new model that the policy names
    safety: Safety | None = None
    matches: tuple[Match, ...] = ()  # the matched events that its status rests on
    diff: Diff | None = None
    mission_time: float | None = None  # that of the review, under version 2 of the policy
    warnings: tuple[Diagnostic, ...] = ()
    record: Record = field(default_factory=Record)  # the acceptances since the base
    drift: Drift | None = None  # only where it was measured

    @property
    def outcome(self) -> Outcome:
        if self.passed:
            return Outcome.PASSED
        return Outcome.UNKNOWN if self.status is Status.UNKNOWN else Outcome.FAILED


@dataclass(frozen=True)
class RequirementResult:
    """How the models stand against one named requirement of the policy."""

    requirement: Requirement
    paths: tuple[str, ...]  # the files that have its top or, if none has, all that its `path` matches
    top: str | None  # None for the sum of all sequences
    verdict: Outcome
    message: str  # the figure, the limit and the margin in words, or why they are not known
    # The value or, as its `certainty` says, proved bounds. It is None if it is not known, or has no limit.
    figure: Point | None = None
    time: float | None = None  # None where the figure does not depend on time
    flight_time: float | None = None
    unit: str = ""  # for the frequency of a top with initiators, the unit of time that it is given per
    cut_length_verdict: Outcome | None = None  # None without `min-cut-length`
    problems: tuple[Diagnostic, ...] = ()  # why it cannot be checked

    @property
    def name(self) -> str:
        return self.requirement.name

    @property
    def text(self) -> str:
        return self.requirement.text

    @property
    def limit(self) -> float | None:
        """The requirement's `max` or, for the MTTF, its `min`."""
        return self.requirement.least if self.requirement.most is None else self.requirement.most

    @property
    def margin(self) -> float | None:
        """The factor by which the figure may worsen before it reaches the limit. Below 1, it is beyond the limit.

        For bounds, it is the margin of the worse one.
        """
        if self.figure is None or self.limit is None:
            return None
        low, high = self.figure.proved_range()
        room, used = (low, self.limit) if self.requirement.most is None else (self.limit, high)
        return room / used if used else math.inf


@dataclass(frozen=True)
class Check:
    """The result of one standing check or named requirement. It is made whether or not its files have changed."""

    kind: str  # the name of one of `checks.CHECK_KINDS`
    path: str
    outcome: Outcome
    message: str
    partner: str | None = None  # the second model of a pair
    models: tuple[AnyModel, ...] = ()  # those of a pair that differs
    comparison: Comparison | None = None
    laws: tuple[LawResult, ...] = ()  # those that are not proved
    problems: tuple[Diagnostic, ...] = ()
    # For a ceiling on a whole model: the top that is highest, and its figure. There is none unless every top has one.
    highest: tuple[str, Point] | None = None
    # The rest is only for a named requirement, or for a change that loosens one.
    name: str = ""
    line: int | None = None  # of the requirement, if `path` is its policy
    requirement: RequirementResult | None = None
    edits: tuple[str, ...] = ()  # each way in which it is looser
    reasons: tuple[str, ...] = ()  # of the acceptances that cover those


@dataclass(frozen=True)
class GateResult:
    """All that one run of the gate found."""

    base: str  # as the user named it
    merge_base: str | None  # None before the first commit
    models: tuple[ModelResult, ...]
    checks: tuple[Check, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()
    # What a command that the report suggests must repeat: the folder that the gate ran in, and its `--set` values.
    folder: str = ""
    parameters: Mapping[str, float] = field(default_factory=dict)

    @property
    def outcome(self) -> Outcome:
        """The worst outcome of any model or check."""
        return worst_outcome([*(model.outcome for model in self.models), *(check.outcome for check in self.checks)])

    @property
    def requirements(self) -> list[RequirementResult]:
        return [check.requirement for check in self.checks if check.requirement]

    @property
    def passed(self) -> bool:
        return self.outcome is Outcome.PASSED
