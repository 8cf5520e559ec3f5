"""All that the report for an assessor shows. Each part is small enough to pass between processes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from dftcheck.ci.history.commits import Commit
from dftcheck.ci.history.log import Log
from dftcheck.ci.requirements.loosening import REQUIREMENT_EDIT
from dftcheck.ci.results import Check, Outcome, RequirementResult, worst_outcome
from dftcheck.cuts.leading.plant import LeadingCutSets
from dftcheck.cuts.results import Row
from dftcheck.diff.review.sketch import Sketch
from dftcheck.model.event_trees import EventTree
from dftcheck.model.parts import LatentFailure
from dftcheck.probability.element_values import ElementValues, Value
from dftcheck.probability.plants.totals import ModelAnalysis, Plant, Total
from dftcheck.probability.results import Analysis, Importance, Measure, Quantity
from dftcheck.runtime.errors import Diagnostic


class Trait(Enum):
    """Something that a model uses, and that brings an assumption with it."""

    CONSTANT_RATES = auto()
    NO_REPAIR = auto()
    REPAIR = auto()
    TESTS = auto()
    SPARES = auto()
    ORDER_GATES = auto()
    DEPENDENCIES = auto()
    RESTRICTIONS = auto()
    NEGATION = auto()
    INITIATORS = auto()
    DEVIATES = auto()


class TopFigure(NamedTuple):
    """One top with its value or, without one, the reason."""

    name: str
    label: str
    size: int  # the number of gates and events below it
    value: Value | None
    why_missing: str = ""
    is_sequence: bool = False
    is_success_path: bool = False
    # Its size without what lies below the gates that constants settle, such as a branch that is switched off.
    unsettled_size: int = 0
    # Only a model of static and negating gates has these for every top. Otherwise a chapter looks for them.
    single_points: SinglePoints | None = None


class EventEntry(NamedTuple):
    """One basic event, as the report lists it."""

    name: str
    label: str
    figures: tuple[str, ...]
    written_at: str  # a path and a line
    sources: tuple[str, ...]  # the parameters that it is worked out from, each with its source if it has one
    is_house: bool = False
    is_part: bool = False  # of the component that is listed before it


class ParameterEntry(NamedTuple):
    """A number that the user wrote once for several events: a parameter, or a common-cause factor."""

    name: str
    role: str
    value: str
    label: str
    source: str
    written_at: str


@dataclass(frozen=True)
class Survey:
    """What a report says of one model as a whole: its fingerprint, the value of each top, and its events."""

    path: str
    fingerprint: str = ""
    other_files: Sequence[str] = ()
    given_values: Mapping[str, float] = field(default_factory=dict)  # from the policy and the command line
    # The value of each limit that the policy sets on the whole model, by its key.
    limits: Mapping[str, object] = field(default_factory=dict)
    # The mission time. It is None if none is given, or if the model has only constant probabilities.
    time: float | None = None
    is_constant: bool = False
    measure: Measure = Measure.UNRELIABILITY
    tops: Sequence[TopFigure] = ()
    event_trees: Sequence[EventTree] = ()
    sequence_remarks: Mapping[str, str] = field(default_factory=dict)
    events: Sequence[EventEntry] = ()
    parameters: Sequence[ParameterEntry] = ()
    latent: Sequence[LatentFailure] = ()
    traits: frozenset[Trait] = frozenset()
    warnings: Sequence[Diagnostic] = ()
    notes: Sequence[str] = ()
    # Only for a model whose sequences have frequencies, and so are added to those of other models.
    frequencies: ModelAnalysis | None = None
    leading: LeadingCutSets | None = None
    # Each initiator with each single failure that completes a sequence of the sum, or with None if it needs no failure.
    single_points_of_sum: frozenset[tuple[str, str | None]] | None = None
    # Why the model has no figures at all. An expression has none to give, and that is no gap.
    why_missing: str = ""
    is_expression: bool = False

    @property
    def may_lack_frequencies(self) -> bool:
        """Whether the model may have sequences with frequencies, which no sum includes."""
        if self.frequencies or self.is_expression:
            return False
        return not self.fingerprint or (Trait.INITIATORS in self.traits and bool(self.event_trees))

    @property
    def has_time(self) -> bool:
        """Whether the tops can have values: there is a mission time, or they need none."""
        return self.is_constant or self.time is not None


@dataclass(frozen=True)
class Cuts:
    """The leading cut sequences of one top. A row's `probability` is in the same measure as `whole`."""

    rows: Sequence[Row]
    # What the shares are taken of, and the words for that measure. Without it, the shortest rows are listed.
    whole: float | None = None
    measure: str = ""
    count: str = ""  # how many there are, in words
    notes: Sequence[str] = ()


class SinglePoints(NamedTuple):
    """The events that fail a top alone or, where it has an initiator, together with that."""

    rows: Sequence[Row]
    total: int
    # The initiators of the top. Each row has one of them beside its failure.
    initiators: Sequence[str] = ()


@dataclass(frozen=True)
class Case:
    """The subject of a chapter: one top of one model, with the measure, time and settings for its figures."""

    path: str
    top: str
    measure: Measure
    time: float | None
    # The parameters and house events that a requirement sets, with their values.
    values: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True)
class Chapter:
    """The facts behind one top. A part that could not be had is None or empty, and `missing` says why."""

    case: Case
    top: TopFigure
    # The names of the requirements that are about this case.
    requirements: Sequence[str] = ()
    is_constant: bool = False
    labels: Mapping[str, str] = field(default_factory=dict)
    # Whether the order of failures can matter.
    is_dynamic: bool = False
    # Its further measures, and its curve.
    analysis: Analysis | None = None
    importance: Sequence[Importance] = ()
    importance_of: Quantity = Quantity.UNRELIABILITY
    ranked_events: int = 0
    cuts: Cuts | None = None
    single_points: SinglePoints | None = None
    sketch: Sketch | None = None
    undrawn_elements: int = 0
    # How many of those lie below gates that constants settle, such as a branch that is switched off.
    settled_elements: int = 0
    values: ElementValues | None = None
    # The reason for each missing part, by the part's name in words.
    missing: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class RequiredSum:
    """A sum of frequencies that a requirement sets a limit on, with the conditions under which it is taken."""

    paths: frozenset[str]
    end_state: str | None  # None for the sum of all sequences
    time: float | None
    values: tuple[tuple[str, float], ...] = ()


@dataclass(frozen=True)
class PlantSums:
    """The models whose frequencies are added up, with their sums and their leading cut sets."""

    surveys: Sequence[Survey]
    sums: Plant
    leading: LeadingCutSets | None
    why_no_cut_sets: str = ""
    # For each initiator, the single failures that complete a sequence. An empty list means that it needs no failure.
    single_points: Mapping[str, Sequence[str]] | None = None
    # The names of the requirements that are about this sum.
    requirements: Sequence[str] = ()
    # Only for a sum that was worked out for those requirements, and is not that of the whole plant.
    required: RequiredSum | None = None

    @property
    def total(self) -> Total | None:
        """The sum that this is about: that of the required end state, or else that of all sequences."""
        if self.required is None or self.required.end_state is None:
            return self.sums.in_all
        return next((total for total in self.sums.end_states if total.name == self.required.end_state), None)


@dataclass(frozen=True)
class Provenance:
    """Where the models come from, and how to make the same report again."""

    arguments: Sequence[str]  # of the command, after `dftcheck report`
    since: str = ""  # the short id of the commit after which changes are listed
    commit: Commit | None = None
    is_in_repository: bool = False
    # The files of the models and of the policy that are not as in the commit.
    uncommitted: Sequence[str] = ()
    policy_files: Sequence[str] = ()
    # The models that are outside the repository, or that git or the policy leaves out. No policy applies to them.
    outside: Sequence[str] = ()
    # The models that were given as Python objects, which no command can name.
    from_python: Sequence[str] = ()


@dataclass(frozen=True)
class Assessment:
    """All that one report for an assessor says, before it is laid out as a page."""

    title: str
    provenance: Provenance
    requirements: Sequence[RequirementResult]
    # The policy's other checks, such as `min-cut-length` for a whole model.
    checks: Sequence[Check]
    surveys: Sequence[Survey]
    plants: Sequence[PlantSums]
    chapters: Sequence[Chapter]
    log: Log | None = None
    warnings: Sequence[Diagnostic] = ()
    # The sums that requirements are about, other than those among `plants`.
    required_sums: Sequence[PlantSums] = ()

    @property
    def verdicts(self) -> list[Outcome]:
        """The outcome of each requirement, and of each other check."""
        return [*(result.verdict for result in self.requirements), *(check.outcome for check in self.checks)]

    @property
    def outcome(self) -> Outcome | None:
        """The worst of the verdicts, or None if there is none."""
        return worst_outcome(self.verdicts) if self.verdicts else None

    @property
    def unaccepted_loosenings(self) -> list[str]:
        """The names of the requirements that a listed commit loosens or drops, where no acceptance covers that."""
        edits = (edit for entry in (self.log.entries if self.log else ()) if not entry.passed for edit in entry.edits)
        return sorted({edit.element for edit in edits if edit.kind == REQUIREMENT_EDIT})

    @property
    def unaccepted_changes(self) -> int:
        """How many of the listed changes of models have neither passed by themselves nor been accepted."""
        failed = (entry for entry in (self.log.entries if self.log else ()) if not entry.passed)
        return sum(not any(edit.kind == REQUIREMENT_EDIT for edit in entry.edits) for entry in failed)

    @property
    def gaps(self) -> list[str]:
        """A sentence for each model or top that should have a figure and has none, and for a history with holes."""
        gaps = [f"{survey.path}: {survey.why_missing}" for survey in self.surveys if survey.why_missing]
        for survey in self.surveys:
            gaps += [f'{survey.path}, "{top.name}": {top.why_missing}' for top in survey.tops if top.why_missing]
        if self.log and not self.log.is_complete:
            gaps.append("the history of the models is not complete")
        return gaps

    @property
    def top_count(self) -> int:
        return sum(len(survey.tops) for survey in self.surveys)

    @property
    def tops_with_chapter(self) -> int:
        return len({(chapter.case.path, chapter.case.top) for chapter in self.chapters})
