"""The search for the edits between two versions that have the same tops, and for the effect of each."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial

from dftcheck.diff.changes import Change, Rule, Statement, Top, rules_of
from dftcheck.diff.counterexample import about_one_edit
from dftcheck.diff.figures import EditedFigures, FigureEdit, figure_edits, name_figure_edit
from dftcheck.diff.naming import name_change, name_match, name_renamed_gates
from dftcheck.diff.ranking import EffectMeter, worst_first
from dftcheck.diff.results import Diff, Edit
from dftcheck.diff.searching.isolation import Isolation
from dftcheck.diff.searching.restating import Restatement, restatements, with_restatements
from dftcheck.diff.versions import Versions
from dftcheck.diff.warnings import blind_spots, changed_units
from dftcheck.model.distributions import Onset
from dftcheck.model.elements import Event, Inspection
from dftcheck.model.graphs import reachable
from dftcheck.model.tree import FaultModel
from dftcheck.proof.comparing import proposals_for
from dftcheck.proof.results import Match, Verdict
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer

# The time for computing effects: a fixed part, a part for each edit, and the most in all.
_SECONDS = 1.5
_SECONDS_EACH = 0.75
_MOST_SECONDS = 20
# The only edit of a plant of so many elements needs no rank, so its effect is not worth a long wait.
_LARGE_PLANT, _SECONDS_FOR_ONLY_EDIT = 1000, 0.75
_SECONDS_FOR_COUNTEREXAMPLE = 3
_MOST_EDITS_SEARCHED_IN_REWRITES = 10

# What an edit describes: a change of the model, or what the user wrote to bring about some such changes.
_Cause = Change | FigureEdit | Restatement


def seconds_for_effects(edits: int) -> float:
    """The time that the effects of so many edits may take, unless the user has set a limit."""
    return min(_SECONDS + _SECONDS_EACH * edits, _MOST_SECONDS)


@contextmanager
def as_far_as_possible(gap: str, seconds: float, notes: list[str]) -> Iterator[None]:
    """Run a block for at most so many seconds. If it cannot finish, add `gap` to the notes, and carry on."""
    try:
        with time_limit(seconds):
            yield
    except InternalFault:
        raise
    except (NoAnswer, InputError) as error:
        why = "it would take too long" if "time limit" in str(error) else error
        notes.append(f"{gap}: {why}")


class EditSearch:
    """The search for the edits between two models that have the same tops. `found` has the verdict on them.

    `align` pairs their elements, and makes every change a suspect unless the models are equivalent. `isolate` then
    drops the suspects that it proves harmless. `steps` does both, and computes the effects of the rest.
    """

    def __init__(
        self,
        old: FaultModel,
        new: FaultModel,
        found: Diff,
        *,
        names_tops: bool = False,
        logic_only: bool = False,
        pairs_namesakes: bool = False,
        by_wording: Mapping[str, str] | None = None,
    ) -> None:
        """`pairs_namesakes` is as for `Versions`. `by_wording` has the events that their labels show to be renamed."""
        self._logic_only, self._pairs_namesakes = logic_only, pairs_namesakes
        renames = (by_wording or {}).items()
        self._by_wording = {a: b for a, b in renames if a in old.events and b in new.events and b not in old.events}
        self._old, self._new, self._found = old, new, found
        self._names_tops = names_tops
        self.notes: list[str] = []
        self._matches_hold = found.verdict is Verdict.EQUIVALENT
        # The edits of the suspects, and of the written figures that stand in for some of them.
        self._edits: dict[_Cause, Edit] = {}
        self._derived: set[Change] = set()

    def align(self) -> None:
        """Pair the events and gates of the two models, and list the changes between them."""
        is_equivalent = self._found.verdict is Verdict.EQUIVALENT
        self._restatements = [] if is_equivalent else restatements(self._old, self._new)
        self.matches = self._found.comparison.matches if is_equivalent else self._likely_matches()
        self.versions = Versions(
            self._old,
            self._new,
            self.matches,
            is_equivalent=is_equivalent,
            logic_only=self._logic_only,
            pairs_namesakes=self._pairs_namesakes,
        )
        self.suspects = [] if is_equivalent else self.versions.changes

    def _likely_matches(self) -> tuple[Match, ...]:
        matches = proposals_for(self._old, self._new, self._by_wording).likely()
        parts = {name for each in self._restatements for name in (*each.old_events, *each.new_events)}
        matches = tuple(match for match in matches if parts.isdisjoint((*match.left, *match.right)))
        grouped = {name for match in matches for name in match.left}
        return (*(Match((old,), (new,)) for old, new in self._by_wording.items() if old not in grouped), *matches)

    def isolate(self) -> None:
        """Drop the suspects that can be proved harmless. A note says if not all of them were tried."""
        isolation = Isolation(self.versions)
        if self._found.verdict is Verdict.DIFFERENT and self.versions.changes:
            with as_far_as_possible("not every edit was tried on its own", seconds_left() * 0.7, self.notes):
                isolation.run()
                self._found = replace(self._found, is_sifted=isolation.is_complete)
            if not isolation.is_complete:
                self.notes.append("there are too many edits to try each on its own, so more of them may be harmless")
        elif self._found.verdict is Verdict.UNKNOWN:
            self.notes.append("without a verdict, no edit is proved harmless")
        # The matches go with any proof that the other changes are enough.
        self._matches_hold = len(isolation.suspects) < len(self.versions.changes)
        if self.matches and isolation.suspects and not self._matches_hold:
            self._matches_hold = self.versions.suffice(isolation.suspects)
        if not self.versions.changes and not self.matches and self._found.verdict is not Verdict.EQUIVALENT:
            self.notes.append("the edit could not be isolated; the counterexample shows how the two differ")
        self.suspects = isolation.suspects

    def keep_only(self, suspects: Sequence[Change]) -> None:
        """Drop all other suspects. The caller has proved that these changes, with the matches, give the new model."""
        self.suspects, self._matches_hold = list(suspects), True

    def edit_of(self, suspect: Change) -> Edit:
        """The edit that describes a suspect change. If there are few, it is looked for even within a rewrite."""
        if suspect not in self._edits:
            closely = len(self.suspects) <= _MOST_EDITS_SEARCHED_IN_REWRITES
            self._edits[suspect] = self._named(suspect, harmless=False, closely=closely)
        return self._edits[suspect]

    @cached_property
    def restated_changes(self) -> frozenset[Change]:
        """The changes that come only from components which are split in another way. `restated` speaks for them."""
        if not self._restatements:
            return frozenset()
        restated = with_restatements(self._old, self._new, self._restatements)
        rest = Versions(restated, self._new, self.matches, is_equivalent=False, logic_only=self._logic_only).changes
        changed = {name for change in self.versions.changes for name in _names_in(change)}
        if any(changed.isdisjoint(_names_in(change)) for change in rest):
            return frozenset()  # another edit lies within one of the changes, which must not hide it
        still_changed = {name for change in rest for name in _names_in(change)}
        return frozenset(change for change in self.versions.changes if still_changed.isdisjoint(_names_in(change)))

    def restated(self) -> Iterator[tuple[Restatement, Edit, Callable[[], FaultModel]]]:
        """Each restatement of components with its edit, and a function for the old model with only that edit."""
        for each in self._restatements:
            events = (self._new.events[name] for name in sorted(each.new_events) if self._names_tops)
            tops = tuple(dict.fromkeys(top for event in events for top in _tops_over(event, self._new)))
            edit = self._as_in_report(replace(each.edit, tops=tops))
            yield each, edit, partial(with_restatements, self._old, self._new, [each])

    def harmless_edit_of(self, change: Change) -> Edit:
        """The edit that describes a change which is no suspect."""
        return self._named(change, harmless=True)

    def match_edits(self) -> Iterator[Edit]:
        """An edit for each match of events. It is harmless if a proof has borne the matches out."""
        for match in self.matches:
            edit = name_match(match, self.versions, self._old, self._new)
            yield self._as_in_report(replace(edit, harmless=self._matches_hold))

    def steps(
        self, whole_old: FaultModel, whole_new: FaultModel, narrow: Callable[[FaultModel], FaultModel], is_patient: bool
    ) -> Iterator[Diff]:
        """Do all the work, and yield the diff so far after each stage.

        The whole models are those that were read from files, and `narrow` makes the searched model of the old one.
        """
        self.align()
        if self._found.verdict is not Verdict.EQUIVALENT:
            alignment = self.versions.alignment
            warnings = tuple(changed_units(alignment.old, alignment.new, alignment.old_name))
            self._found = replace(self._found, warnings=warnings)
            yield self.diff_so_far("no edit is yet proved harmless: it would take too long")
            self.isolate()
        if not self.suspects:
            yield self.diff_so_far()
            return
        self._derived |= self.restated_changes
        figures = self._blame_written_figures(whole_old, whole_new)
        models: dict[_Cause, Callable[[], FaultModel | None]] = {
            edit: partial(_with_one_figure, figures, edit, narrow)
            for edit in self._edits
            if isinstance(edit, FigureEdit)
        }
        for restatement, edit, make_model in self.restated():
            self._edits[restatement], models[restatement] = edit, make_model
        for change in (change for change in self.suspects if change not in self._derived):
            self.edit_of(change)
            models[change] = partial(self.versions.between, [change])
        yield self.diff_so_far("the edits are not ranked: it would take too long")
        self._add_effects(models, is_patient)
        yield self.diff_so_far()
        worst = min(self._edits, key=lambda change: worst_first(self._edits[change]))
        if (
            len(self.suspects) > 1
            and not self._logic_only
            and self._found.comparison.counterexample
            and isinstance(worst, Change)
        ):
            self._show_in_counterexample(worst)
            yield self.diff_so_far()

    def _blame_written_figures(self, old: FaultModel, new: FaultModel) -> EditedFigures:
        """Put each edited parameter, factor or operand in the place of the suspects that are worked out from it."""
        # A `test` or an `overhaul` is a figure of its component, from which an inspection is worked out.
        worked_out = [
            change
            for change in self.suspects
            if change not in self._derived and (change.fields or _is_of_inspection(change))
        ]
        suspected = {name for change in worked_out for name in _names_in(change)}
        renames = {match.left[0]: match.right[0] for match in self.matches}
        edits = figure_edits(old, new, renames) if suspected else []
        edits = [edit for edit in edits if not edit.is_attribute and not suspected.isdisjoint(_elements_of(edit))]
        try:
            figures = EditedFigures(old, edits)
        except InputError:
            return EditedFigures(old, [])
        for change in [*worked_out, *filter(_is_of_inspection, self.versions.changes)]:
            if edits and _is_made_in(figures.with_all, change):
                self._derived.add(change)
        for edit in edits:
            derived = (change for change in worked_out if not _elements_of(edit).isdisjoint(_names_in(change)))
            tops = (top for change in derived for top in self._tops_reached_by(change))
            self._edits[edit] = replace(name_figure_edit(edit, new), tops=tuple(dict.fromkeys(tops)))
        return figures

    def _show_in_counterexample(self, worst: Change) -> None:
        """Replace the comparison's counterexample by one about the worst change, if one is found quickly."""
        # A counterexample shows all the figures of its event, so all changes of that event are made together.
        together = [change for change in self.suspects if isinstance(worst.new, Event) and change.new is worst.new]
        if (edited := self.versions.between(together or [worst])) is None:
            return
        renamed = {name for match in self.matches for names in match for name in names}
        with time_limit(min(_SECONDS_FOR_COUNTEREXAMPLE, seconds_left() * 0.9)):
            reached = self._edits[worst].tops
            comparison = about_one_edit(self._found.comparison, self._old, edited, self._new, renamed, reached)
        self._found = replace(self._found, comparison=comparison)

    def _add_effects(self, models: Mapping[_Cause, Callable[[], FaultModel | None]], is_patient: bool) -> None:
        """Give each edit its effect, as far as time allows, and find the effect of all together.

        `models` makes the old model with only one edit.
        """
        found = self._found
        differing = [top for top, own in found.comparison.tops.items() if own.verdict is not Verdict.EQUIVALENT]
        is_timeless = found.time is None and not any(model.with_onset(Onset.TIMED) for model in (self._old, self._new))
        meter = EffectMeter(self._old, found.measure, 0.0 if is_timeless else found.time)
        seconds = math.inf if is_patient else seconds_for_effects(len(models))
        if len(models) == 1 and not is_patient and self._old.initiators and len(self._old.elements) > _LARGE_PLANT:
            seconds = _SECONDS_FOR_ONLY_EDIT
        with as_far_as_possible("not every effect is known", min(seconds, seconds_left() * 0.9), self.notes):
            if not differing and not self._logic_only:
                total = next(meter.probabilities(self._new, ()), None)
                warnings = (*found.warnings, *blind_spots(self._old, self._new, [total] if total else []))
                self._found = replace(found, total=total, warnings=warnings)
            for change, make_model in models.items():
                model = self._new if len(models) == 1 and not self._logic_only else make_model()
                tops = [top for top in differing if top in self._edits[change].tops]
                if model and (tops or not differing):
                    for edit in meter.weighed(self._edits[change], model, tops):
                        self._edits[change] = edit  # kept at once, in case time runs out before the next

    def _named(self, change: Change, *, harmless: bool, closely: bool = False) -> Edit:
        """The edit that describes a change, with the tops that it reaches if there are several."""
        edit = name_change(change, self.versions, harmless=harmless, closely=closely)
        return self._as_in_report(replace(edit, tops=self._tops_reached_by(change)))

    def _tops_reached_by(self, change: Change) -> tuple[str, ...]:
        if not self._names_tops:
            return ()
        reached = [*_tops_over(change.new, self._new)]
        # An inspection also reaches the events that it has ceased to list.
        if not change.new or isinstance(change.old, Rule):
            reached += _tops_over(change.old, self._old)
        return tuple(dict.fromkeys(reached))

    def _as_in_report(self, edit: Edit) -> Edit:
        """The edit with the label of its element, and without a file if it is in the model's first."""
        element = self._new.gates.get(edit.element) or self._new.events.get(edit.element)
        is_in_first_file = edit.file in (self._old.source.path, self._new.source.path)
        return replace(edit, file="" if is_in_first_file else edit.file, label=element.label if element else "")

    def diff_so_far(self, *gaps: str) -> Diff:
        """The diff with every change as an edit, the worst first. `gaps` are notes on what is still missing."""
        suspects = set(self.suspects)
        edits = [edit for change, edit in self._edits.items() if not isinstance(change, Change)]
        for change in (change for change in self.versions.changes if change not in self._derived):
            edits.append(self._edits.get(change) or self._named(change, harmless=change not in suspects))
        edits += self.match_edits()
        edits += map(self._as_in_report, name_renamed_gates(self.versions.alignment))
        # A shared gate that was rewritten can show in several regions.
        distinct = {(edit.summary, edit.line): edit for edit in sorted(edits, key=worst_first, reverse=True)}
        edits = sorted(distinct.values(), key=worst_first)
        return replace(self._found, edits=tuple(edits), notes=(*self.notes, *gaps))


def _names_in(change: Change) -> list[str]:
    return [statement.name for statement in (change.old, change.new) if statement]


def _elements_of(edit: FigureEdit) -> set[str]:
    """The elements and inspections that are worked out from a figure, in either version."""
    return {*edit.old.elements, *edit.new.elements}


def _is_of_inspection(change: Change) -> bool:
    return isinstance(change.old or change.new, Inspection)


def _is_made_in(model: FaultModel, change: Change) -> bool:
    """Whether a model has the new side of this change of an event's figures, or of an inspection."""
    if _is_of_inspection(change):
        if change.new:
            return change.new in model.inspections
        return all(visits.name not in _names_in(change) for visits in model.inspections)
    event = model.events.get(change.old.name if change.old else "")
    return all(getattr(event, field, None) == getattr(change.new, field) for field in change.fields)


def _with_one_figure(
    figures: EditedFigures, edit: FigureEdit, narrow: Callable[[FaultModel], FaultModel]
) -> FaultModel | None:
    """The searched old model with one written figure edited, or None if that is not valid."""
    try:
        return narrow(figures.with_one(edit))
    except InputError:
        return None


def _tops_over(statement: Statement | Top | None, model: FaultModel) -> Iterator[str]:
    """The tops whose trees hold this statement."""
    name = statement.name if statement else None
    if model.is_boolean and model.has_several_tops and not model.inspections:
        above = reachable([name] if name and name in model.parents else [], model.parents.__getitem__)
        yield from (top for top, element in model.tops.items() if element in above)
        return
    for top, tree in model.trees.items():
        if name in tree.gates or name in tree.events or any(name == rule.name for rule in rules_of(tree)):
            yield top
