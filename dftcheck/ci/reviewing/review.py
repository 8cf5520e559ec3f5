"""Reviewing one old version of a model against one new one.

The old version is led to the new in three stages, with the house events open throughout:

1. It gets the new value of each written figure that both versions have.
2. It gets the new figures of events that still differ, as after a value was moved into a parameter and changed.
3. What is left must be proved equivalent to the new version. If it is not, the logic has changed.

Which figure, event or top is which is guessed. A wrong guess can ask for a needless review, but passes nothing: the
last stage is a proof, and every step before it is measured.
"""

import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

from dftcheck.ci.policy import Require, Settings
from dftcheck.ci.reviewing import limits
from dftcheck.ci.reviewing.every_setting import Excess, excess_under_other_settings
from dftcheck.ci.reviewing.measuring import Condition, Effects, Meter, is_visible
from dftcheck.ci.reviewing.passed_over import edits_of_unapplied, without_false_matches
from dftcheck.ci.reviewing.paths import sets_house_events, with_defaults_reversed
from dftcheck.ci.reviewing.scope import Scope
from dftcheck.ci.reviewing.steps import FigureStep, NewFigures, RemainingEdits, WrittenEdits
from dftcheck.diff.effects import ProbabilityChange
from dftcheck.diff.ranking import worst_first
from dftcheck.diff.results import Edit, EditKind
from dftcheck.diff.scope.house_events import as_written
from dftcheck.diff.scope.tops import top_edits
from dftcheck.diff.warnings import changed_units
from dftcheck.model.tree import FaultModel
from dftcheck.proof.results import Match, Verdict
from dftcheck.proof.trees.safety import SaferBy, Safety
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import Diagnostic, InputError, InternalFault, NoAnswer, OutOfTime
from dftcheck.runtime.workers import EXTRA_OUT_OF_TIME
from dftcheck.structure.sharing import shared_diagrams

# Once an edit needs a review, the effects of the others only inform the reviewer. They get this long in all.
_SECONDS_FOR_EXPLAINING = 15.0
_SLOWER_AGEING = "at time {time:g}, the events that are never repaired count as no older than at the mission time"
_CHANGES_SUMS = "it changes what the sum in all counts, or which tops have limits"
_CHANGES_START = "it changes what the sequences stand for"
_MORE_TIME = "time ran out before every effect was known; allow more with --model-timeout or --timeout"


@dataclass(frozen=True)
class EditReview:
    """What a review has found. The change passes if no edit has an `objection`."""

    # Those that need a review come first, then the small ones, then the harmless ones; the worst first in each.
    edits: tuple[Edit, ...] = ()
    # The figures before and after, at the mission time and the file's own setting, of each top that an edit reaches.
    # Those at another time or setting follow, where an edit's effect is from there. Success paths are left out.
    # It is empty if every edit is harmless.
    figures: tuple[ProbabilityChange, ...] = ()
    # False if every objection is only that something could not be proved or measured.
    is_decided: bool = True
    matches: tuple[Match, ...] = ()  # the renamed, split and merged events that the result rests on
    safety: Safety | None = None  # only if the logic has changed
    renamed_tops: tuple[tuple[str, str], ...] = ()  # the old name and the new
    warnings: tuple[Diagnostic, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return not any(edit.objection for edit in self.edits)

    @property
    def is_harmless(self) -> bool:
        """Whether every edit is proved harmless. A new top is."""
        return all(edit.harmless for edit in self.edits)


def review_edits(old: FaultModel, new: FaultModel, settings: Settings) -> EditReview:
    """Account for every edit between two versions of a model, as a loader gives them, under a policy's limits.

    What cannot be measured is an objection. It raises `NoAnswer` only if the edits themselves cannot be found.
    """
    with shared_diagrams():
        review = _Review(old, new, settings).result()
    if not review.passed or not (sets_house_events(old) or sets_house_events(new)):
        return review
    try:
        reversed_review = _Review(with_defaults_reversed(old), with_defaults_reversed(new), settings).result()
    except InputError as error:
        raise NoAnswer(f"it cannot be read with its house events set the other way: {_reason(error)}") from None
    objection = "it changes the logic under another setting of the house events"
    hidden = [
        replace(e, objection=objection, effect=None, rise=None)
        for e in reversed_review.edits
        if e.objection and not e.is_figure
    ]
    return replace(review, edits=(*hidden, *review.edits))


class _Review:
    """The work of one review. It collects the edits, each with its effect and with the objection to it, if any."""

    def __init__(self, old: FaultModel, new: FaultModel, settings: Settings) -> None:
        self.old, self.new, self.settings = old, new, settings
        self.figures = NewFigures(old, new)
        self.scope = Scope(old, new, self.figures.elements_of_cancelled)
        self.meter = Meter(self.scope, settings)
        self.edits: list[Edit] = []
        self.found = EditReview(renamed_tops=tuple(self.scope.pairs.renamed.items()))
        # Where an edit was measured, all edits together are measured too.
        self.conditions: dict[Condition, None] = {}
        self.reported_conditions: dict[Condition, None] = {}  # those of the effects that the report shows
        self._is_certain_to_fail = False
        self._explaining_limit = _Stopwatch(_SECONDS_FOR_EXPLAINING)

    def result(self) -> EditReview:
        self._review_tops()
        self.edits += (self._object_to(edit, "it can no longer be set") for edit in self.scope.lost_house_events())
        self.edits += (self._object_to(edit, _CHANGES_SUMS) for edit in self.scope.changed_roles())
        self.edits += (self._object_to(edit, _CHANGES_START) for edit in self.scope.changed_starts())
        if self.scope.tops:
            self._review_shared_tops()
        listed = {(edit.element, edit.kind) for edit in self.edits}
        self.edits += (e for e in self.scope.edits_outside() if (e.element, e.kind) not in listed)
        self._review_what_is_passed_over()
        self.found = replace(self.found, warnings=(*self.found.warnings, *self.scope.new_without_end_state()))
        edits = sorted(map(_as_written, self.edits), key=lambda edit: (not edit.objection, worst_first(edit)))
        for later in sorted({where.time for where in self.reported_conditions if where.ageing != 1}):
            self.found = replace(self.found, notes=(*self.found.notes, _SLOWER_AGEING.format(time=later)))
        if seconds_left() <= 0:
            self.found = replace(self.found, notes=(*self.found.notes, _MORE_TIME))
        is_decided = self._is_certain_to_fail or not any(edit.objection for edit in edits)
        return replace(self.found, edits=tuple(edits), is_decided=is_decided)

    def _object_to(self, edit: Edit, objection: str) -> Edit:
        """The edit with an objection that no further effort could remove. An empty text is no objection."""
        self._is_certain_to_fail |= bool(objection)
        return replace(edit, objection=objection)

    def _review_tops(self) -> None:
        for edit in top_edits(self.old, self.new, self.scope.pairs):
            is_new = edit.after is not None
            self.edits.append(replace(edit, harmless=True) if is_new else self._object_to(edit, "a top is lost"))

    def _review_what_is_passed_over(self) -> None:
        """Object to the edits that only the files show, and not the models."""
        matches = self.found.matches
        edits = without_false_matches(self.edits, matches, self.old, self.new)
        self._is_certain_to_fail |= edits != self.edits
        renames = {match.left[0]: match.right[0] for match in matches if len(match.left) == len(match.right) == 1}
        self.edits = [*edits, *edits_of_unapplied(self.old, self.new, {**renames, **self.scope.pairs.renamed})]

    def _review_shared_tops(self) -> None:
        """Go through the three stages. Logic comes first, as it is certain to need a review and cheap to find."""
        written = WrittenEdits(self.old, self.new, self.figures, self.scope)
        remaining = RemainingEdits(written.with_all, self.scope.of_new(self.new), written.start)
        self.edits += (self._object_to(edit, edit.objection) for edit in written.settled)
        self._review_matches(remaining)
        self._review_logic(remaining)
        has_several_steps = len(written.steps) + len(remaining.steps) > 1
        self._review_figures(written.steps, written.suffice, has_several_steps)
        self._review_figures(remaining.steps, remaining.suffice, has_several_steps)
        of_shared_tops = (edit for edit in self.edits if not _is_lost_top(edit))
        if not all(edit.harmless for edit in of_shared_tops):
            self._review_together(written, remaining)
            partners = {name: name for name in self.new.events if name in self.old.events}
            warnings = tuple(changed_units(self.old, self.new, partners))
            self.found = replace(self.found, warnings=warnings)
        self.found = replace(self.found, notes=(*remaining.notes, *self.found.notes))

    def _review_matches(self, remaining: RemainingEdits) -> None:
        """List the edits that are proved harmless. Matched events are not, if the policy forbids matching."""
        renamed = {edit.element for edit in remaining.harmless if edit.kind is EditKind.RENAME}
        for edit in remaining.harmless:
            if edit.element in renamed and self.settings.match_events and self._is_named_after(edit.element, renamed):
                continue
            if edit.is_match and not self.settings.match_events:
                edit = self._object_to(replace(edit, harmless=False), "the policy has match-events = false")
            self.edits.append(edit)
        if any(edit.is_match for edit in remaining.harmless):
            self.found = replace(self.found, matches=remaining.matches)

    def _is_named_after(self, name: str, others: Collection[str]) -> bool:
        """Whether a reader has made this event, and named it after one of the others, as `Valve (detected)` is."""
        event = self.new.events.get(name)
        is_derived = event is not None and event.place is not None and name not in event.place.source.text
        return is_derived and any(other != name and other in name for other in others)

    def _review_logic(self, remaining: RemainingEdits) -> None:
        """Object to each edit of the logic, unless the policy lets a safer model pass and this one is."""
        if not remaining.logic:
            return
        safety = None
        with self._unless_too_costly("whether it is safer is not known", is_needed=self._allows_new_logic):
            safety = remaining.safety(self.scope)
        self.found = replace(self.found, safety=safety)
        objection = _objection_to_logic(safety, self.settings)
        if not objection:
            self._review_safer_logic(remaining)
            return
        is_certain = safety is not None or not self._allows_new_logic
        self._is_certain_to_fail |= is_certain
        for step in remaining.logic:
            own = "it changes what is inspected" if step.edit.kind is EditKind.MAINTENANCE else objection
            edit = replace(step.edit, objection=step.edit.objection or own)
            with self._unless_too_costly("not every effect is known"):
                if models := step.models():
                    edit = self._with_effect(edit, self.meter.effects(*models))
            self.edits.append(edit)

    @property
    def _allows_new_logic(self) -> bool:
        return self.settings.require is not Require.EQUIVALENT

    def _review_safer_logic(self, remaining: RemainingEdits) -> None:
        """Let the edits of a safer logic pass, if together they keep every top within the limits."""
        edits = [step.edit for step in remaining.logic]
        try:
            before, after = remaining.without_and_with_logic()
            effects = self.meter.effects(before, after)
            edits = [self._with_effect(edit, effects) for edit in edits]
            if why := limits.why_effect_too_large(edits[0].effect, self.settings):
                self.edits += (self._object_to(edit, why) for edit in edits)
            else:
                excess = self._excess(before, after)
                self.edits += (self._with_excess(edit, excess) for edit in edits)
        except (NoAnswer, InputError) as error:
            self.edits += (replace(edit, objection=_cannot_be_measured(error)) for edit in edits)

    def _excess(self, before: FaultModel, after: FaultModel) -> Excess:
        """How the change between two models exceeds the limits under other settings of the house events, if it does."""
        allowed = limits.Allowed(self.settings.max_rise, self.settings.max_fall)
        return excess_under_other_settings(self.scope, self.meter, before, after, allowed)

    def _with_excess(self, edit: Edit, excess: Excess) -> Edit:
        """The edit with an objection to the excess, if there is one, and with the excess's example as its effect."""
        if not excess.example:
            return self._object_to(edit, excess.doubt)
        edit = self._with_effect(edit, Effects(excess.example))
        return self._object_to(edit, limits.why_effect_too_large(edit.effect, self.settings))

    def _review_figures(
        self, steps: Sequence[FigureStep], suffice: Callable[[list[FigureStep]], bool], has_several_steps: bool
    ) -> None:
        """Judge each edit of a figure by itself. `suffice` says if some of the steps do all that the whole do."""
        # The largest come first, so that they are measured even if time runs out.
        judged = {step: self._judged(step) for step in sorted(steps, key=lambda step: -step.factor)}
        harmless = [step for step in steps if judged[step].harmless]
        # Edits that are harmless one by one need not be so together: min(x, y) moves only if both x and y do.
        if harmless and has_several_steps and not suffice([step for step in steps if not judged[step].harmless]):
            for step in harmless:
                edit = replace(judged[step], harmless=False)
                judged[step] = self._object_to(edit, "it has an effect only together with another edit")
        self.edits += judged.values()

    def _judged(self, step: FigureStep) -> Edit:
        """The edit of one figure: harmless, small, or with the reason why it needs a review."""
        why_not_small = step.edit.objection or limits.why_factor_too_large(step.factor, self.settings)
        edit = replace(step.edit, objection="")
        try:
            with time_limit(self._seconds_for_measuring()):
                before, after = step.models()
                why_not_small = limits.why_no_figure_edit(before, after) or why_not_small
                try:
                    effects = self.meter.effects(before, after)
                except (NoAnswer, InputError) as error:
                    return self._without_figures(edit, self.scope.verdict(before, after), why_not_small, error)
                verdict = Verdict.DIFFERENT if effects.are_visible else self.scope.verdict(before, after)
                if verdict is Verdict.EQUIVALENT:
                    return replace(edit, harmless=True)
                edit = self._with_effect(edit, effects)
                objection = (
                    why_not_small
                    or limits.why_effect_too_large(edit.effect, self.settings)
                    or limits.why_derived_figure_too_large(before, after, self.settings)
                    or _why_unseen(effects)
                    or ("the policy sets no max-rise" if self.settings.max_rise is None else "")
                )
                if objection:
                    return self._object_to(edit, objection)
                return self._with_excess(edit, self._excess(before, after))
        except (NoAnswer, InputError) as error:
            return replace(edit, objection=why_not_small or _cannot_be_measured(error))

    def _without_figures(self, edit: Edit, verdict: Verdict, why_not_small: str, error: Exception) -> Edit:
        """The edit of a figure whose effect cannot be computed. It passes only if it is proved harmless."""
        objection = _cannot_be_measured(error)
        if verdict is Verdict.EQUIVALENT:
            return replace(edit, harmless=True)
        return self._object_to(edit, why_not_small) if why_not_small else replace(edit, objection=objection)

    def _with_effect(self, edit: Edit, effects: Effects) -> Edit:
        """The edit with the one of its effects that a reviewer should see."""
        self.conditions |= dict.fromkeys(where for where, change in effects.changes.items() if is_visible(change))
        effect = limits.largest(effects.changes.values(), self.settings)
        self.reported_conditions |= {where: None for where, change in effects.changes.items() if change is effect}
        return replace(edit, effect=effect, rise=effect.rise if effect else None)

    def _review_together(self, written: WrittenEdits, remaining: RemainingEdits) -> None:
        """Measure the new version against the old. If only the sum of small edits is too much, each needs a review."""
        start, end = written.start, remaining.goal
        if not self.scope.tops_between(written.with_all, end):
            end = written.with_all  # it is the same model, and may have been measured already
        renames = {match.left[0]: match.right[0] for match in remaining.matches}
        change_at = partial(self.meter.change, start, end, renames=renames)
        is_needed = not any(edit.objection for edit in self.edits)
        objection = ""
        try:
            with time_limit(self._seconds_for_measuring()):
                present = self.meter.changes_at_present(start, end)
                self.found = replace(self.found, figures=tuple(present.values()))
                wanted = self.conditions if is_needed else self.reported_conditions
                others = {where: change_at(where) for where in wanted if where not in present}
                reported = (change for where, change in others.items() if where in self.reported_conditions)
                self.found = replace(self.found, figures=(*present.values(), *reported))
                if is_needed:
                    worst = limits.largest([*present.values(), *others.values()], self.settings)
                    why = limits.why_effect_too_large(worst, self.settings)
                    if why and worst and worst not in self.found.figures:
                        self.found = replace(self.found, figures=(*self.found.figures, worst))
                    why = why or self._why_too_large_under_other_settings(start, end)
                    objection = why and f"with the other edits, {why}"
                    self._is_certain_to_fail |= bool(why)
        except (NoAnswer, InputError) as error:
            objection = _cannot_be_measured(error)
        if is_needed:
            self.edits = [edit if edit.harmless else replace(edit, objection=objection) for edit in self.edits]

    def _why_too_large_under_other_settings(self, start: FaultModel, end: FaultModel) -> str:
        """Why several small edits together are not small under some other setting. An example joins the figures."""
        if sum(not edit.harmless for edit in self.edits) < 2:
            return ""
        excess = self._excess(start, end)
        worst = limits.largest(excess.example.values(), self.settings)
        if worst:
            self.found = replace(self.found, figures=(*self.found.figures, worst))
        return excess.doubt or limits.why_effect_too_large(worst, self.settings)

    def _seconds_for_measuring(self) -> float | None:
        """How long the next measurement may take. There is no limit while the verdict may depend on it."""
        return self._explaining_limit.seconds_left() if self._is_certain_to_fail else None

    @contextmanager
    def _unless_too_costly(self, gap: str, *, is_needed: bool = False) -> Iterator[None]:
        """Run a block that only informs the reviewer, unless it `is_needed`. If it has no answer, note the gap."""
        try:
            with time_limit(None if is_needed else min(self._explaining_limit.seconds_left(), seconds_left() / 2)):
                yield
        except (NoAnswer, InputError) as error:
            note = f"{gap}: {_reason(error)}"
            if note not in self.found.notes:
                self.found = replace(self.found, notes=(*self.found.notes, note))


class _Stopwatch:
    """An allowance of time that starts to run when it is first asked for."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._start: float | None = None

    def seconds_left(self) -> float:
        if self._start is None:
            self._start = time.monotonic()
        return self._seconds - (time.monotonic() - self._start)


def _is_lost_top(edit: Edit) -> bool:
    return edit.kind is EditKind.TOP and not edit.after


def _why_unseen(effects: Effects) -> str:
    """Why an edit that is not harmless, and moves no top, cannot be called negligible; or an empty text."""
    if effects.are_visible or not effects.changes or not effects.may_be_hidden:
        return ""
    change = max(effects.changes.values(), key=lambda change: change.time)
    return f"the {change.measure} does not show it, even at time {change.time:g}"


def _objection_to_logic(safety: Safety | None, settings: Settings) -> str:
    """Why an edit of the logic needs a review under the policy's `require`, or an empty text if it needs none."""
    if settings.require is Require.EQUIVALENT or safety is None:
        return limits.CHANGES_LOGIC
    if safety.by is None:
        return f"{limits.CHANGES_LOGIC}, and the model is not provably safer"
    if safety.by is SaferBy.LOGIC and settings.require is Require.REDUNDANCY:
        return f"{limits.CHANGES_LOGIC} by more than added redundancy"
    return ""


def _reason(error: Exception) -> str:
    """Why there is no answer, as a clause. An internal fault is raised again, as it must not pass for a limit."""
    if isinstance(error, InternalFault):
        raise error
    if isinstance(error, InputError):
        return error.problems[0].message
    return EXTRA_OUT_OF_TIME if isinstance(error, OutOfTime) or "time limit" in str(error) else str(error)


def _cannot_be_measured(error: Exception) -> str:
    return f"its effect cannot be measured: {_reason(error)}"


def _as_written(edit: Edit) -> Edit:
    """The edit, with house events shown as they are set in the files."""
    before, after = (text and as_written(text) for text in (edit.before, edit.after))
    return replace(edit, before=before, after=after, summary=as_written(edit.summary))
