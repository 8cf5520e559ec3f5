"""What `diff` finds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from dftcheck.diff.effects import ProbabilityChange, SequenceChanges
from dftcheck.diff.footprints import Footprint
from dftcheck.model.algebra import Model
from dftcheck.model.tree import Tree
from dftcheck.probability.results import Measure
from dftcheck.proof.results import Comparison, Verdict
from dftcheck.runtime.errors import Diagnostic
from dftcheck.runtime.views import Reported


class EditKind(StrEnum):
    """What an edit changes. The values are those of `kind` in the JSON."""

    RATE = "rate"
    DORMANCY = "dormancy"
    MAINTENANCE = "maintenance"
    GATE_TYPE = "gate-type"
    VOTE = "vote"
    INPUT_ADDED = "input-added"
    INPUT_DROPPED = "input-dropped"
    INPUT_REPLACED = "input-replaced"
    INPUTS_REORDERED = "inputs-reordered"
    SPARE = "spare"
    DEPENDENCY = "dependency"
    RESTRICTION = "restriction"
    RENAME = "rename"
    SPLIT = "split"
    MERGE = "merge"
    REGROUPING = "regrouping"
    TOP = "top"
    ADDED = "added"  # an element that nothing lists
    REMOVED = "removed"
    LOGIC = "logic"  # a rewrite in which the edit could not be isolated
    TEXT = "text"  # changed lines, where the old version cannot be read as a model


@dataclass(frozen=True)
class Edit:
    """One difference between two versions, as an engineer would name it.

    `element` has its new name, unless it is gone.
    """

    element: str
    kind: EditKind
    before: str | None
    after: str | None
    # The edit in a few words, which start with the element's name.
    summary: str
    line: int | None = None
    old_line: int | None = None
    # Whether it is proved to make no difference to the new version.
    harmless: bool = False
    # What this edit alone does to the old version: 0.1 is ten percent more. Without a time, `sequences` tells it.
    rise: float | None = None
    sequences: SequenceChanges | None = None
    # Of a model with several tops, those that it lies below.
    tops: tuple[str, ...] = ()
    # Of a model in several files, the one that it is in, unless that is the first.
    file: str = ""
    # Whether it is a renamed, split or merged event.
    is_match: bool = False
    # Whether it changes only a number.
    is_figure: bool = False
    # The label that the model gives to `element`.
    label: str = ""
    # Under version 2 of the policy: the figures behind `rise`, and why the edit needs a review if it does.
    effect: ProbabilityChange | None = None
    objection: str = ""
    # Whether it is `harmless` only as far as the present setting of the house events goes.
    only_at_present: bool = False
    # The elements that a picture marks for it.
    footprint: Footprint = field(default=Footprint(), compare=False, repr=False)


@dataclass(frozen=True)
class Finding:
    """One fault of a conversion, with an edit for each place at which it repeats."""

    # What the edits have in common, with their count. It is empty if there is only one.
    title: str
    edits: tuple[Edit, ...]
    # The tops that these edits alone change in the source.
    tops: tuple[str, ...] = ()
    # The largest effect of these edits alone on any of those tops, as for an edit.
    rise: float | None = None
    sequences: SequenceChanges | None = None
    # Whether it is of a kind that spoils all results, such as trees that start at the wrong gate.
    comes_first: bool = False

    @property
    def harmless(self) -> bool:
        return all(edit.harmless for edit in self.edits)


@dataclass(frozen=True)
class Diff(Reported):
    """The verdict on two versions of a model, and the edits that lead from the old to the new."""

    comparison: Comparison
    # The worst first, and the harmless ones last.
    edits: tuple[Edit, ...] = ()
    measure: Measure = Measure.UNRELIABILITY
    time: float | None = None
    # The effect of all edits together.
    total: ProbabilityChange | None = None
    warnings: tuple[Diagnostic, ...] = ()
    # What is missing, and why.
    notes: tuple[str, ...] = ()
    # Whether each edit that is not called harmless was tried on its own.
    is_sifted: bool = False
    # Whether the gate has judged each edit, so that one without an objection is harmless or small.
    is_review: bool = False
    # Whether the new model was taken for a converter's copy of the old. `findings` then has its edits, in groups.
    is_audit: bool = False
    findings: tuple[Finding, ...] = ()
    # In an audit, the tops of the source that are sequences.
    sequence_tops: frozenset[str] = frozenset()

    @property
    def verdict(self) -> Verdict:
        return self.comparison.verdict


def renames_of(found: Diff | None, models: Sequence[Model]) -> dict[str, str]:
    """The new name of each event of the first model that the diff has found to be renamed."""
    renames = (edit for edit in (found.edits if found else ()) if edit.is_match and edit.kind is EditKind.RENAME)
    old = models[0].events if models and isinstance(models[0], Tree) else {}
    return {edit.before: edit.after for edit in renames if edit.before and edit.after and edit.before in old}
