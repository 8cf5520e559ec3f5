"""From two versions of a model to the edits between them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from dftcheck.diff.changes import Change, Rule, Statement, Top, rules_of
from dftcheck.diff.counterexample import about_one_edit
from dftcheck.diff.isolation import Isolation
from dftcheck.diff.naming import name_change, name_match, name_renamed_gates
from dftcheck.diff.ranking import EffectMeter, worst_first
from dftcheck.diff.results import Diff, Edit, EditKind
from dftcheck.diff.versions import Versions
from dftcheck.diff.warnings import blind_spots, changed_units
from dftcheck.model.algebra import Algebra, AnyModel
from dftcheck.model.distributions import Curve, Onset
from dftcheck.model.elements import Event
from dftcheck.model.tree import FaultModel
from dftcheck.probability.results import Measure
from dftcheck.proof.comparing import compare, proposals_for
from dftcheck.proof.results import Comparison, Verdict
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer, OutOfTime

# The time for computing effects: a fixed part, a part for each edit, and the most in all.
_SECONDS = 1.5
_SECONDS_EACH = 0.75
_MOST_SECONDS = 20
_SECONDS_FOR_COUNTEREXAMPLE = 3
_MOST_EDITS_SEARCHED_IN_REWRITES = 10


def diff(old: AnyModel, new: AnyModel, *, time: float | None = None, measure: Measure | None = None) -> Diff:
    """The edits that lead from the old model to the new, ranked by their effect on `measure` at `time`.

    At the time limit it returns what it has found, with a note. If a limit is set, computing the effects may use all of
    it.
    """
    *_, last = explanations(
        old, new, compare(old, new, match_events=True), time, measure, math.isfinite(seconds_left())
    )
    return last


def explanations(
    old: AnyModel,
    new: AnyModel,
    comparison: Comparison,
    time: float | None,
    measure: Measure | None,
    is_patient: bool = False,
) -> Iterator[Diff]:
    """A series of diffs for two models that have been compared, each fuller than the last.

    Each is correct as it stands, so a caller that runs out of time can show the latest. Unless `is_patient` is set, the
    effects of the edits get only some seconds.
    """
    if isinstance(old, Algebra) or isinstance(new, Algebra):
        yield Diff(comparison, notes=("an expression has no gates, so no edits are listed",))
        return
    found = Diff(comparison, time=time, measure=measure or usual_measure(new))
    yield replace(found, notes=("the edits are not listed: it would take too long",))
    try:
        yield from _EditSearch(old, new, found, is_patient).steps()
    except OutOfTime:
        return


def usual_measure(tree: FaultModel) -> Measure:
    """The measure that shows best what an edit does to this model, for when the user names none."""
    if any(not isinstance(tree.events[name].distribution, Curve) for name in tree.maintained):
        return Measure.MEAN_UNAVAILABILITY
    return Measure.UNAVAILABILITY if tree.recovers else Measure.UNRELIABILITY


class _EditSearch:
    """The work of one diff: align the versions, prove changes harmless, name the rest, and compute their effects."""

    def __init__(self, old: FaultModel, new: FaultModel, found: Diff, is_patient: bool) -> None:
        self.is_patient = is_patient
        self.found, self.notes, self.matches_hold = found, list[str](), False
        self.top_edits = list(_added_and_removed_tops(old, new))
        self.names_tops = old.has_several_tops or new.has_several_tops
        self.shared_tops = sorted(old.paired_tops(new))
        if self.top_edits and self.shared_tops:
            old, new = (model.cut_to(self.shared_tops) if model.has_several_tops else model for model in (old, new))
        self.old, self.new = old, new

    def steps(self) -> Iterator[Diff]:
        """Do the work, and yield the diff so far after each stage."""
        comparison = self.found.comparison
        if not self.shared_tops:
            yield replace(self.found, edits=tuple(self.top_edits))
            return
        is_equivalent = bool(comparison.tops) and all(c.verdict is Verdict.EQUIVALENT for c in comparison.tops.values())
        is_equivalent |= comparison.verdict is Verdict.EQUIVALENT
        self.matches = comparison.matches if is_equivalent else proposals_for(self.old, self.new).likely()
        self.versions = Versions(self.old, self.new, self.matches, is_equivalent=is_equivalent)
        self.found = replace(
            self.found, warnings=() if is_equivalent else tuple(changed_units(self.versions.alignment))
        )
        suspects = [] if is_equivalent else self.versions.changes
        if not is_equivalent:
            yield self._diff_so_far(suspects, {}, ["no edit is yet proved harmless: it would take too long"])
            suspects = self._changes_that_matter()
        named = {
            change: self._named(change, harmless=False, closely=len(suspects) <= _MOST_EDITS_SEARCHED_IN_REWRITES)
            for change in suspects
        }
        if not suspects:
            yield self._diff_so_far(suspects, named, [])
        else:
            yield self._diff_so_far(suspects, named, ["the edits are not ranked: it would take too long"])
            weighed = self._with_effects(named)
            yield self._diff_so_far(suspects, weighed, [])
            if len(suspects) > 1 and comparison.counterexample:
                self._show_in_counterexample(min(weighed, key=lambda change: worst_first(weighed[change])), suspects)
                yield self._diff_so_far(suspects, weighed, [])

    def _show_in_counterexample(self, worst: Change, suspects: Sequence[Change]) -> None:
        """Replace the comparison's counterexample by one about the worst change, if one is found quickly."""
        # A counterexample shows all the figures of its event, so all changes of that event are made together.
        together = [change for change in suspects if isinstance(worst.new, Event) and change.new is worst.new]
        if (edited := self.versions.between(together or [worst])) is None:
            return
        renamed = {name for match in self.matches for names in match for name in names}
        with time_limit(min(_SECONDS_FOR_COUNTEREXAMPLE, seconds_left() * 0.9)):
            comparison = about_one_edit(self.found.comparison, self.old, edited, self.new, renamed)
        self.found = replace(self.found, comparison=comparison)

    def _changes_that_matter(self) -> list[Change]:
        """The changes that could not be proved harmless. A note says if not all of them were tried."""
        isolation = Isolation(self.versions)
        if self.found.verdict is Verdict.DIFFERENT and self.versions.changes:
            with self._as_far_as_possible("not every edit was tried on its own", seconds_left() * 0.7):
                isolation.run()
                self.found = replace(self.found, is_sifted=isolation.is_complete)
            if not isolation.is_complete:
                self.notes.append("there are too many edits to try each on its own, so more of them may be harmless")
        elif self.found.verdict is Verdict.UNKNOWN:
            self.notes.append("without a verdict, no edit is proved harmless")
        # The matches go with any proof that the other changes are enough.
        self.matches_hold = len(isolation.suspects) < len(self.versions.changes)
        if self.matches and isolation.suspects and not self.matches_hold:
            self.matches_hold = self.versions.suffice(isolation.suspects)
        if not self.versions.changes and not self.matches:
            self.notes.append("the edit could not be isolated; the counterexample shows how the two differ")
        return isolation.suspects

    def _with_effects(self, suspects: Mapping[Change, Edit]) -> dict[Change, Edit]:
        """The edit of each suspect change with its effect, as far as time allows.

        It also finds the effect of all together.
        """
        edits = dict(suspects)
        differing = [top for top, own in self.found.comparison.tops.items() if own.verdict is not Verdict.EQUIVALENT]
        is_timeless = self.found.time is None and not any(tree.with_onset(Onset.TIMED) for tree in (self.old, self.new))
        meter = EffectMeter(self.old, self.found.measure, 0.0 if is_timeless else self.found.time)
        seconds = min(_SECONDS + _SECONDS_EACH * len(suspects), _MOST_SECONDS)
        with self._as_far_as_possible(
            "not every effect is known", min(math.inf if self.is_patient else seconds, seconds_left() * 0.9)
        ):
            if not differing:
                total = next(meter.probabilities(self.new, ()), None)
                warnings = (*self.found.warnings, *blind_spots(self.old, self.new, [total] if total else []))
                self.found = replace(self.found, total=total, warnings=warnings)
            for change in suspects:
                model = self.new if len(suspects) == 1 else self.versions.between([change])
                tops = [top for top in differing if top in edits[change].tops]
                if model and (tops or not differing):
                    for edit in meter.weighed(edits[change], model, tops):
                        edits[change] = edit  # kept at once, in case time runs out before the next
        return edits

    @contextmanager
    def _as_far_as_possible(self, gap: str, seconds: float) -> Iterator[None]:
        """Run a block for at most so many seconds. If it cannot finish, add `gap` to the notes, and carry on."""
        try:
            with time_limit(seconds):
                yield
        except InternalFault:
            raise
        except (NoAnswer, InputError) as error:
            why = "it would take too long" if "time limit" in str(error) else error
            self.notes.append(f"{gap}: {why}")

    def _named(self, change: Change, *, harmless: bool, closely: bool = False) -> Edit:
        """The edit that describes a change, with the tops that it reaches if there are several."""
        edit = name_change(change, self.versions, harmless=harmless, closely=closely)
        if not self.names_tops:
            return edit
        reached = [*_tops_over(change.new, self.new)]
        # An inspection also reaches the events that it has ceased to list.
        if not change.new or isinstance(change.old, Rule):
            reached += _tops_over(change.old, self.old)
        return replace(edit, tops=tuple(dict.fromkeys(reached)))

    def _diff_so_far(self, suspects: Sequence[Change], weighed: dict[Change, Edit], gaps: list[str]) -> Diff:
        """The diff with every change as an edit, the worst first.

        `weighed` has edits that are ready, and `gaps` are notes on what is missing.
        """
        unproved = set(suspects)
        edits = [weighed.get(c) or self._named(c, harmless=c not in unproved) for c in self.versions.changes]
        hold = self.found.verdict is Verdict.EQUIVALENT or self.matches_hold
        edits += (
            replace(name_match(match, self.versions, self.old, self.new), harmless=hold) for match in self.matches
        )
        edits += name_renamed_gates(self.versions.alignment)
        firsts = self.old.source.path, self.new.source.path
        edits = [replace(edit, file="") if edit.file in firsts else edit for edit in edits]
        # A shared gate that was rewritten can show in several regions.
        distinct = {(edit.summary, edit.line): edit for edit in sorted(edits, key=worst_first, reverse=True)}
        return replace(
            self.found,
            edits=(*self.top_edits, *sorted(distinct.values(), key=worst_first)),
            notes=(*self.notes, *gaps),
        )


def _tops_over(statement: Statement | Top | None, model: FaultModel) -> Iterator[str]:
    """The tops whose trees hold this statement."""
    name = statement.name if statement else None
    for top, tree in model.trees.items():
        if name in tree.gates or name in tree.events or any(name == rule.name for rule in rules_of(tree)):
            yield top


def _added_and_removed_tops(old: FaultModel, new: FaultModel) -> Iterator[Edit]:
    """An edit for each top that only one of two models has. Two single tops are always counterparts."""
    if old.has_several_tops or new.has_several_tops:
        ours, theirs = old.tops.keys(), new.tops.keys()
        yield from (
            Edit(top, EditKind.TOP, top, None, f"{top} is no longer a top", tops=(top,))
            for top in sorted(ours - theirs)
        )
        yield from (
            Edit(top, EditKind.TOP, None, top, f"{top} is a new top", tops=(top,)) for top in sorted(theirs - ours)
        )
