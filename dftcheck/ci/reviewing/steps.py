"""The steps that lead from an old version to a new one, each as an edit with the model before and after it."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from dftcheck.ci.reviewing import limits
from dftcheck.ci.reviewing.scope import Scope
from dftcheck.diff.changes import Change
from dftcheck.diff.edits import EditSearch
from dftcheck.diff.figures import EditedFigures, FigureEdit, figure_edits, name_figure_edit
from dftcheck.diff.results import Diff, Edit, EditKind
from dftcheck.diff.scope.house_events import open_house_events
from dftcheck.diff.scope.reach import changed_elements
from dftcheck.formats.origins import with_figures
from dftcheck.model.elements import Event
from dftcheck.model.tree import FaultModel
from dftcheck.proof.comparing import compare_within_limit, proposals_for
from dftcheck.proof.events.merging import with_merged
from dftcheck.proof.results import Match, Verdict
from dftcheck.proof.trees.safety import SaferBy, Safety, safety
from dftcheck.runtime.errors import InputError, NoAnswer

_NOT_ISOLATED = "the two versions differ, and no single edit was found to explain it"
_CANCELLED = "another edit cancels it, and it cannot be measured alone"


@dataclass(frozen=True, eq=False)
class FigureStep:
    """The edit of one figure. The edit has an objection already if it cannot be small, whatever its effect."""

    edit: Edit
    factor: float
    # The model without the edit and with it, as `Scope` gives models. It raises `InputError` if one is not valid.
    models: Callable[[], tuple[FaultModel, FaultModel]]


@dataclass(frozen=True, eq=False)
class LogicStep:
    """The edit of a gate, a dependency, a restriction or what an inspection lists."""

    edit: Edit
    # As for a figure, but None if the edit gives no valid model without others.
    models: Callable[[], tuple[FaultModel, FaultModel] | None]


class NewFigures:
    """The written figures that have a new value, sorted by what they do.

    Each is in `effective` if an element that is worked out from it has changed. Otherwise it is in `cancelled` if it
    would have changed one but for an edit elsewhere, or else in `without_effect`. The numbers of one definition count
    together there, so `3*1e-6` made `30*1e-7` is without effect.
    """

    def __init__(self, old: FaultModel, new: FaultModel) -> None:
        self.effective: list[FigureEdit] = []
        self.cancelled: list[FigureEdit] = []
        self.without_effect: list[FigureEdit] = []
        changed = changed_elements(old, new)
        renames, regrouped = _guessed_events(old, new)
        unseen: dict[tuple[str, str], list[FigureEdit]] = defaultdict(list)
        for edit in figure_edits(old, new, renames):
            elements = {*edit.old.elements, *edit.new.elements}
            if elements.isdisjoint(changed):
                unseen[edit.old.key.kind, edit.old.key.owner].append(edit)
            elif not elements <= regrouped:  # the figure of a part that keeps the name of the whole is not edited
                self.effective.append(edit)
        for edits in unseen.values():
            (self.cancelled if _change_an_element(old, edits) else self.without_effect).extend(edits)

    @property
    def elements_of_cancelled(self) -> set[str]:
        return {name for edit in self.cancelled for name in edit.old.elements}


def _change_an_element(model: FaultModel, edits: Sequence[FigureEdit]) -> bool:
    """Whether these edits alone would change an element of the model, or make it invalid."""
    if not any(edit.old.elements for edit in edits):
        return False
    try:
        return bool(changed_elements(model, with_figures(model, {edit.old.key: edit.new.value for edit in edits})))
    except InputError:
        return True


class WrittenEdits:
    """The first stage: a step for each written figure that has a new value.

    `start` is the old version, and `with_all` is that with all these steps made. `settled` has the edits that need
    no step: those without effect, and those that have an objection already.
    """

    def __init__(self, old: FaultModel, new: FaultModel, figures: NewFigures, scope: Scope) -> None:
        self._scope = scope
        self.settled = [replace(name_figure_edit(edit, new), harmless=True) for edit in figures.without_effect]
        try:
            self._figures = EditedFigures(old, [*figures.effective, *figures.cancelled])
        except InputError:  # they suit only the new logic, so the later stages account for the events that they change
            self._figures = EditedFigures(old, [])
            self.settled += (replace(name_figure_edit(edit, new), objection=_CANCELLED) for edit in figures.cancelled)
        self.start = scope.of_old(old)
        self.with_all = scope.of_old(self._figures.with_all) if self._figures.edits else self.start
        self._edit_of = {
            FigureStep(name_figure_edit(edit, new), edit.factor, partial(self._models, edit)): edit
            for edit in self._figures.edits
        }
        self.steps = list(self._edit_of)

    def _models(self, edit: FigureEdit) -> tuple[FaultModel, FaultModel]:
        return self.start, self._scope.of_old(self._figures.with_one(edit)) if self.steps[1:] else self.with_all

    def suffice(self, steps: Sequence[FigureStep]) -> bool:
        """Whether it is proved that these steps alone give the behaviour that all steps give."""
        try:
            edited = self._figures.with_only([self._edit_of[step] for step in steps])
        except InputError:
            return False
        return self._scope.verdict(self._scope.of_old(edited), self.with_all) is Verdict.EQUIVALENT


def _guessed_events(old: FaultModel, new: FaultModel) -> tuple[dict[str, str], set[str]]:
    """The new name of each event that seems renamed, and the events that seem split or merged with their sum kept."""
    if old.events.keys() == new.events.keys():
        return {}, set()
    proposals = proposals_for(old, new)
    groups = [match for match in next(proposals.exact(), ()) if not _is_rename(match)]
    renames = {match.left[0]: match.right[0] for match in proposals.likely() if _is_rename(match)}
    return renames, {name for match in groups for name in (*match.left, *match.right)}


def _is_rename(match: Match) -> bool:
    return len(match.left) == len(match.right) == 1


def _only_scales_figures(change: Change) -> bool:
    """Whether a change multiplies figures of an event, and so may be small. One that adds or drops a figure is not."""
    if not (isinstance(change.old, Event) and isinstance(change.new, Event)):
        return False
    factor = limits.event_factor(change.old, change.new)
    return factor is not None and math.isfinite(factor)


class RemainingEdits:
    """The last two stages: all that differs between `start`, which has the new written figures, and `goal`.

    Each edit is in `harmless`, in `steps` if it changes the figures of an event, or else in `logic`. `logic` is empty
    only if `start` with the `steps` is proved equivalent to `goal`. Raises `NoAnswer` if the prover has no verdict.

    `original` is the old version without the new written figures. A step is made on that wherever it can be, so that
    its effect is that of the edit alone.
    """

    def __init__(self, start: FaultModel, goal: FaultModel, original: FaultModel | None = None) -> None:
        self._start, self.goal, self._original = start, goal, original or start
        self.matches: tuple[Match, ...] = ()
        self.notes: tuple[str, ...] = ()
        self.harmless: list[Edit] = []
        self.steps: list[FigureStep] = []
        self.logic: list[LogicStep] = []
        # After an edit of written figures alone, nothing is left, and a proof for each top of a plant would be costly.
        self._is_same = (start.tops, start.elements, start.inspections) == (goal.tops, goal.elements, goal.inspections)
        if not self._is_same:
            self._find_edits(start, goal)

    def _find_edits(self, start: FaultModel, goal: FaultModel) -> None:
        """Compare the two models, and sort the edits between them into `harmless`, `steps` and `logic`."""
        comparison = compare_within_limit(start, goal, match_events=True)
        if comparison.verdict is Verdict.UNKNOWN:
            raise NoAnswer("; ".join(comparison.notes))
        self._search = search = EditSearch(start, goal, Diff(comparison))
        search.align()
        self.matches = tuple(search.matches)
        self._figure_changes = [change for change in search.suspects if change.fields]
        is_explained = comparison.verdict is Verdict.EQUIVALENT or self._figures_explain_all()
        if not is_explained:
            search.isolate()
            self._figure_changes = [change for change in search.suspects if change.fields]
        found = search.diff_so_far()
        self.notes = found.notes
        self.harmless = [edit for edit in found.edits if edit.harmless]
        of_logic = [change for change in search.suspects if not change.fields]
        restated = search.restated_changes if search.suspects else frozenset()
        if not restated.isdisjoint(search.suspects) and not all(map(_only_scales_figures, restated)):
            # What the user wrote stands in for the changes of parts, also for those that are harmless by themselves.
            self.logic = [LogicStep(edit, partial(self._from_start, make)) for _, edit, make in search.restated()]
            of_parts = [search.harmless_edit_of(change) for change in restated]
            self.harmless = [edit for edit in self.harmless if edit not in of_parts]
            of_logic = [change for change in of_logic if change not in restated]
            # The new figures of those parts then count as a part of that edit of the logic, which is never small.
            self._figure_changes = [change for change in self._figure_changes if change not in restated]
        self._change_of = {self._figure_step(change): change for change in self._figure_changes}
        self.steps = list(self._change_of)
        self.logic += (LogicStep(search.edit_of(change), partial(self._around, change)) for change in of_logic)
        self.logic += (LogicStep(edit, lambda: None) for edit in found.edits if edit.is_match and not edit.harmless)
        if not is_explained and not self.logic:
            top = next(iter(goal.tops))
            edit = Edit(top, EditKind.LOGIC, None, None, f"{top} behaves differently", objection=_NOT_ISOLATED)
            self.logic.append(LogicStep(edit, lambda: (start, goal)))

    def _from_start(self, make_edited: Callable[[], FaultModel]) -> tuple[FaultModel, FaultModel]:
        return self._start, make_edited()

    def _figures_explain_all(self) -> bool:
        """Try to prove that only the figures of events differ. If so, every other change is harmless."""
        if not self._figure_changes or not self._search.versions.suffice(self._figure_changes):
            return False
        if self.matches and not self._is_baseline_faithful():
            return False
        self._search.keep_only(self._figure_changes)
        return True

    @cached_property
    def _baseline(self) -> FaultModel:
        """`start`, in the form in which single changes are made to it: with each matched group as one event."""
        return self._search.versions.between([]) or self._start

    def _is_baseline_faithful(self) -> bool:
        """Whether the baseline behaves as `start` does. Merging events can change which spare gate claims first."""
        merged = with_merged(self._start, (match.left for match in self.matches))
        return compare_within_limit(merged, self._baseline).verdict is Verdict.EQUIVALENT

    def _around(self, change: Change) -> tuple[FaultModel, FaultModel] | None:
        edited = self._search.versions.between([change])
        return (self._baseline, edited) if edited else None

    def _figure_step(self, change: Change) -> FigureStep:
        """The step for a change in the figures of an event, or of a group of events that counts as one."""
        assert isinstance(change.old, Event) and isinstance(change.new, Event)
        edit = replace(self._search.edit_of(change), is_figure=True)
        edited = replace(change.old, **{field: getattr(change.new, field) for field in change.fields})
        factor = limits.event_factor(change.old, edited)
        if factor is None:
            what = "uncertainty" if edited.distribution == change.old.distribution else "distribution"
            edit = replace(edit, objection=f"it changes the {what}, in more than a number")
        elif group := next((m for m in self.matches if change.old.name in m.left and not _is_rename(m)), None):
            factor = max(factor, self._factor_within(group))
            if math.isinf(factor):
                edit = replace(edit, objection="the parts do not add up, as if a failure mode were added or dropped")

        def models() -> tuple[FaultModel, FaultModel]:
            alone = self._on_original(edited) if factor and math.isfinite(factor) else None
            if (found := alone or self._around(change)) is None:
                raise NoAnswer("it gives no valid model without the other edits")
            return found

        return FigureStep(edit, factor or math.inf, models)

    def _on_original(self, edited: Event) -> tuple[FaultModel, FaultModel] | None:
        """The original without and with the new figures of one event, or None if the step cannot be made on it.

        It cannot where a written figure has changed the same event.
        """
        group = next((match.left for match in self.matches if edited.name in match.left), (edited.name,))
        old_events = [self._original.events.get(name) for name in group]
        if self._original is self._start or None in old_events or old_events != [self._start.events[n] for n in group]:
            return None
        before = with_merged(self._original, [group])
        return before, replace(before, events={**before.events, group[0]: replace(edited, name=group[0])})

    def _factor_within(self, group: Match) -> float:
        """The most by which a part of a split or merged event may have moved. No house event is such a part."""
        if open_house_events(self._start).keys() & group.left or open_house_events(self.goal).keys() & group.right:
            return math.inf
        before = [self._start.events[name] for name in group.left]
        return limits.smallest_part_factor(before, [self.goal.events[name] for name in group.right])

    def suffice(self, steps: Sequence[FigureStep]) -> bool:
        """Whether it is proved that these steps, with the edits of the logic, give the behaviour of the goal."""
        logic = [change for change in self._search.suspects if change not in self._figure_changes]
        return self._search.versions.suffice([*logic, *(self._change_of[step] for step in steps)])

    def without_and_with_logic(self) -> tuple[FaultModel, FaultModel]:
        """The model with all the new figures and the old logic, and the same with the new logic."""
        versions = self._search.versions
        before, after = versions.between(self._figure_changes), versions.between(versions.changes)
        if before is None or after is None:
            raise NoAnswer("the new figures give no valid model without the new logic")
        return before, after

    def without_harmless_edits(self) -> tuple[FaultModel, FaultModel]:
        """Two models that behave as `start` and `goal` do, under common names, and differ in no harmless edit."""
        if self._is_same:
            return self._start, self.goal
        changes = self._search.versions.changes if self.logic else self._figure_changes
        after = self._search.versions.between(changes)
        if after is None or (self.logic and not self._search.versions.suffice(changes)):
            raise NoAnswer(_NOT_ISOLATED)
        return self._baseline, after

    def safety(self, scope: Scope) -> Safety:
        """Whether the new logic is safer than the old, and by what. Each top must be equivalent or safer."""
        before, after = self.without_and_with_logic()
        if not self._search.versions.suffice(self._search.versions.changes):
            return Safety(None, _NOT_ISOLATED)
        if self.matches and not self._is_baseline_faithful():
            return Safety(None, limits.MATCHED_AND_CHANGED)
        kinds = set()
        for top in scope.tops_between(before, after):
            trees = scope.tree_of(before, top), scope.tree_of(after, top)
            verdict = compare_within_limit(*trees).verdict
            if verdict is Verdict.UNKNOWN:
                raise NoAnswer(f"there is no verdict on {top}")
            if verdict is Verdict.DIFFERENT:
                found = safety(*trees)
                if found.by is None:
                    return Safety(None, f"for {top}, {found.obstacle}" if scope.title(top) else found.obstacle)
                kinds.add(found.by)
        if not kinds:
            return Safety(None, _NOT_ISOLATED)
        if kinds == {SaferBy.REDUNDANCY}:
            return Safety(SaferBy.REDUNDANCY)
        # A match counts only with a proof that the trees are the same, but for their figures or their new events.
        return Safety(None, limits.MATCHED_AND_CHANGED) if self.matches else Safety(SaferBy.LOGIC)
