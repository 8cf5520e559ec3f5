"""What the gate found. Paths are relative to the root of the repository, with forward slashes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

from dftcheck.ci.history.results import Drift, Record
from dftcheck.runtime.errors import Diagnostic

if TYPE_CHECKING:
    from dftcheck.diff.effects import ProbabilityChange, SequenceChanges
    from dftcheck.diff.results import Diff
    from dftcheck.model.algebra import AnyModel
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
class Check:
    """The result of checking one standing requirement. It is checked whether or not its files have changed."""

    kind: str  # the name of one of `requirements.CHECK_KINDS`
    path: str
    outcome: Outcome
    message: str
    partner: str | None = None  # the second model of a pair
    models: tuple[AnyModel, ...] = ()  # those of a pair that differs
    comparison: Comparison | None = None
    laws: tuple[LawResult, ...] = ()  # those that are not proved
    problems: tuple[Diagnostic, ...] = ()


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
        """The worst outcome of any model or check. A definite failure outweighs a missing answer."""
        outcomes = {model.outcome for model in self.models} | {check.outcome for check in self.checks}
        return next((worst for worst in (Outcome.FAILED, Outcome.UNKNOWN) if worst in outcomes), Outcome.PASSED)

    @property
    def passed(self) -> bool:
        return self.outcome is Outcome.PASSED
