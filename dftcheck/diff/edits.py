"""From two versions of a model to the edits between them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dftcheck.diff.conversion.audit import Audit, is_conversion
from dftcheck.diff.conversion.matching import Counterparts
from dftcheck.diff.effects import usual_measure
from dftcheck.diff.ranking import worst_first
from dftcheck.diff.results import Diff, Edit, EditKind
from dftcheck.diff.scope.caveats import with_caveats
from dftcheck.diff.scope.house_events import house_events, with_house_events_open
from dftcheck.diff.scope.tops import pair_tops, top_edits
from dftcheck.diff.searching.edit_search import EditSearch
from dftcheck.model.algebra import Algebra, AnyModel
from dftcheck.model.tree import FaultModel
from dftcheck.probability.results import Measure
from dftcheck.proof.comparing import compare
from dftcheck.proof.events.missing_figures import lacks_figures
from dftcheck.proof.results import Comparison, Counterexamples, Verdict
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import OutOfTime
from dftcheck.runtime.words import listed

__all__ = ["EditSearch", "diff", "explanations"]

_SECONDS_FOR_OTHER_SETTINGS = 5
_MOST_NAMES = 5
_RENAMED_TOPS = "a renamed top is compared with its old version, but the verdict goes by the names of tops"
_WITHOUT_FIGURES = "{path} has no figures, so only the logic is compared"
_NOT_LISTED = "the edits are not listed: it would take too long"
_HARMLESS_AT_PRESENT = "a harmless finding is proved so only for the present setting of the house events"
_LOGIC_ONLY = "figures were not compared, so the probabilities may differ"


def diff(
    old: AnyModel, new: AnyModel, *, time: float | None = None, measure: Measure | None = None, logic_only: bool = False
) -> Diff:
    """The edits that lead from the old model to the new, ranked by their effect on `measure` at `time`.

    If the new model looks like a converter's copy of the old, the result is an audit, with the edits in findings. If
    only one model has figures, only the logic is compared. At the time limit it returns what it has found, with a note.
    If a limit is set, computing the effects may use all of it.
    """
    is_patient = math.isfinite(seconds_left())
    if isinstance(old, Algebra) or isinstance(new, Algebra):
        comparison = compare(old, new, logic_only=logic_only, match_events=True)
        return next(explanations(old, new, comparison, time, measure))
    notes = [_LOGIC_ONLY] if logic_only else []
    if lacks_figures(old) != lacks_figures(new):
        logic_only, notes = True, [_WITHOUT_FIGURES.format(path=(old if lacks_figures(old) else new).source.path)]
    counterparts = Counterparts(old, new)
    try:
        is_audit = is_conversion(counterparts)
        # A plant has too many tops for each to get a counterexample in good time.
        wanted = Counterexamples.ONE if is_audit or old.initiators else Counterexamples.ALL
        comparison = counterparts.compare(logic_only=logic_only, counterexamples=wanted)
    except OutOfTime as error:
        return Diff(Comparison(Verdict.UNKNOWN, notes=(str(error),)), notes=(_NOT_LISTED,))
    if is_audit:
        found = Diff(comparison, time=time, measure=measure or usual_measure(old))
        last = replace(found, notes=(_NOT_LISTED,))
        with suppress(OutOfTime):
            for step in Audit(counterparts, found, logic_only=logic_only).steps(is_patient):
                last = step
    else:
        options = _Options(is_patient, logic_only, counterparts.by_wording)
        *_, last = _explanations(old, new, comparison, time, measure, options)
    in_doubt: set[str] = set()
    if last.verdict is Verdict.DIFFERENT and is_audit:
        notes += [_HARMLESS_AT_PRESENT] if house_events(old) and any(f.harmless for f in last.findings) else []
    elif last.verdict is Verdict.DIFFERENT:
        if in_doubt := _harmless_only_at_present(old, new, last.edits):
            names = listed(sorted(in_doubt), _MOST_NAMES)
            notes.append(f"the edit of {names} is proved harmless only for the present setting of the house events")
    elif last.verdict is Verdict.EQUIVALENT:
        caveats = with_caveats(comparison, old, new, logic_only=logic_only).notes[len(comparison.notes) :]
        notes += caveats
        in_doubt = _harmless_only_at_present(old, new, last.edits) if caveats and not is_audit else set()
    edits = tuple(replace(edit, only_at_present=edit.harmless and edit.element in in_doubt) for edit in last.edits)
    return replace(last, edits=edits, notes=(*last.notes, *notes))


class _Options(NamedTuple):
    """How the edits are searched for. `by_wording` has the events that their labels show to be renamed."""

    is_patient: bool
    logic_only: bool = False
    by_wording: Mapping[str, str] | None = None


def _harmless_only_at_present(old: FaultModel, new: FaultModel, edits: Sequence[Edit]) -> set[str]:
    """The elements whose edits are harmless at present, and are not proved so under other house events."""
    harmless = {edit.element for edit in edits if edit.harmless and edit.kind is not EditKind.RENAME}
    if not harmless or not (house_events(old) or house_events(new)) or not (shared := pair_tops(old, new).shared):
        return set()
    ours = with_house_events_open(old.with_tops({top: pair.old for top, pair in shared.items()}))
    theirs = with_house_events_open(new.with_tops({top: pair.new for top, pair in shared.items()}))
    try:
        with time_limit(min(_SECONDS_FOR_OTHER_SETTINGS, seconds_left() / 2)):
            comparison = compare(ours, theirs, match_events=True, counterexamples=Counterexamples.NONE)
            search = EditSearch(ours, theirs, Diff(comparison))
            search.align()
            search.isolate()
            harmless &= {search.edit_of(change).element for change in search.suspects}
    except OutOfTime:
        pass  # all of them stay in doubt
    return harmless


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
    yield from _explanations(old, new, comparison, time, measure, _Options(is_patient))


def _explanations(
    old: FaultModel,
    new: FaultModel,
    comparison: Comparison,
    time: float | None,
    measure: Measure | None,
    options: _Options,
) -> Iterator[Diff]:
    found = Diff(comparison, time=time, measure=measure or usual_measure(new))
    yield replace(found, notes=(_NOT_LISTED,))
    with suppress(OutOfTime):
        yield from _explanations_of_shared_tops(old, new, found, options)


def _explanations_of_shared_tops(old: FaultModel, new: FaultModel, found: Diff, options: _Options) -> Iterator[Diff]:
    """The diffs of the tops that both versions have, renamed ones included, with an edit for each other top."""
    tops = pair_tops(old, new)
    other_tops = tuple(top_edits(old, new, tops))
    if not tops.shared:
        yield replace(found, edits=other_tops)
        return

    def with_shared_tops(model: FaultModel, is_old: bool) -> FaultModel:
        if not (other_tops or tops.renamed):
            return model
        model = model.with_tops({top: pair.old if is_old else pair.new for top, pair in tops.shared.items()})
        return model.cut_to(model.tops)

    ours, theirs = with_shared_tops(old, is_old=True), with_shared_tops(new, is_old=False)
    is_recompared = bool(other_tops or tops.renamed)
    shared = found
    if is_recompared:
        comparison = compare(ours, theirs, logic_only=options.logic_only, match_events=True)
        if not comparison and options.by_wording:
            comparison = Counterparts(ours, theirs).compare(logic_only=options.logic_only)
        shared = replace(found, comparison=comparison)
    search = EditSearch(
        ours,
        theirs,
        shared,
        names_tops=old.has_several_tops or new.has_several_tops,
        logic_only=options.logic_only,
        by_wording=options.by_wording,
    )
    # The gate's verdict goes by the names of tops. That of `diff` does not.
    is_by_name = tops.renamed and not found.comparison.renamed_tops
    for own in search.steps(old, new, partial(with_shared_tops, is_old=True), options.is_patient):
        yield replace(
            own,
            comparison=found.comparison if is_recompared else own.comparison,
            edits=tuple(sorted((*other_tops, *own.edits), key=worst_first)),
            notes=(*own.notes, _RENAMED_TOPS) if is_by_name else own.notes,
        )
