"""What a change is, and what it does. These are extras: a verdict never waits long for one."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from dftcheck.ci.results import ModelResult, Status
from dftcheck.diff.edits import explanations
from dftcheck.diff.effects import ProbabilityChange, SequenceChanges, probability_changes, sequence_changes
from dftcheck.diff.results import renames_of
from dftcheck.diff.scope.reach import changed_elements
from dftcheck.diff.warnings import blind_spots, introduced_warnings
from dftcheck.model.algebra import Algebra
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.results import Measure
from dftcheck.proof.comparing import compare
from dftcheck.proof.results import Reason, Verdict
from dftcheck.runtime.budget import seconds_left, time_limit
from dftcheck.runtime.errors import Diagnostic, InputError, InternalFault, NoAnswer
from dftcheck.runtime.workers import EXTRA_OUT_OF_TIME, Draft

_WARNINGS_UNCHECKED = "it was not checked for new warnings"
EXTRA_SECONDS = 5.0
SECONDS_FOR_EDITS = 20.0
_MOST_ROWS = 1000
_MOST_STATIC_ROWS = 10_000  # they are checked in bulk, not replayed one by one

Steps = Generator[Draft[ModelResult], None, ModelResult]


class Mission(NamedTuple):
    """A measure and the time at which a policy takes it."""

    time: float
    measure: Measure


def with_effects(result: ModelResult, missions: Sequence[Mission]) -> Steps:
    """Add to a judged change its edits, probabilities, cut sequences and new warnings, and return it.

    Before each of these it yields the result so far, which is reported if time runs out. The edits are ranked for the
    first mission.
    """
    old, new, comparison = result.old, result.new, result.comparison
    if old is None or new is None or comparison is None:
        return result
    if not isinstance(old, Algebra) and not isinstance(new, Algebra):
        result = yield from _with_edits(result, missions[0] if missions else None)
    if len(old.trees) == len(new.trees) == 1 and comparison.counterexample:
        result = yield from _with_probabilities(result, missions)
        if result.status is not Status.SAFER or not result.passed:
            result = yield from _with_sequences(result, *old.trees.values(), *new.trees.values())
    result = _with_obstacle(result)
    if not isinstance(old, Algebra) and not isinstance(new, Algebra):
        result = _with_warnings(result, blind_spots(old, new, result.probabilities))
    return (yield from _with_new_warnings(result, may_lose_effect=True))


def with_evidence(result: ModelResult) -> Steps:
    """Add to a reviewed change its counterexample, its cut sequences and its new warnings, and return it."""
    old, new = result.old, result.new
    assert isinstance(old, FaultModel) and isinstance(new, FaultModel) and result.diff
    edits = result.diff.edits
    if new.has_several_tops and new.sequences and edits and all(edit.is_figure for edit in edits):
        # A plant's figures say all that a counterexample could, and its warnings cost less than a draft of its models.
        stages = introduced_warnings(old, new, is_equivalent=False)
        with time_limit(EXTRA_SECONDS):
            return _with_extra_or_note(result, partial(_with_next_warnings, result, stages), _WARNINGS_UNCHECKED)
    if result.comparison is None:
        lack = "there is no counterexample"
        yield Draft(result, lack, EXTRA_SECONDS)
        result = _with_extra_or_note(result, partial(_with_counterexample, result, old, new), lack)
    changes_logic = any(edit.objection and not edit.is_figure for edit in edits)
    if changes_logic and result.comparison is not None and not (old.has_several_tops or new.has_several_tops):
        result = yield from _with_sequences(result, old.view(), new.view())
    return (yield from _with_new_warnings(result, may_lose_effect=not all(edit.is_figure for edit in edits)))


def _with_counterexample(result: ModelResult, old: FaultModel, new: FaultModel) -> ModelResult:
    """The result with the way in which the two versions differ under the present setting, if they do.

    It is about the logic if that has changed. Of several tops, only the one that the edit moves the most is compared.
    """
    assert result.diff
    logic = [edit for edit in result.diff.edits if not (edit.harmless or edit.is_figure)]
    if old.has_several_tops or new.has_several_tops:
        effect = (logic or result.diff.edits)[0].effect
        if effect is None or effect.setting or effect.top not in old.tops or effect.top not in new.tops:
            return result
        own = compare(old.trees[effect.top], new.trees[effect.top], match_events=bool(result.matches))
        comparison = replace(own, tops={effect.top: own})
    else:
        comparison = compare(old, new, match_events=True)
    is_beside_the_point = logic and comparison.reason is Reason.PARAMETER
    if comparison.verdict is not Verdict.DIFFERENT or is_beside_the_point:
        return result
    return replace(result, comparison=comparison)


def _with_sequences(result: ModelResult, *trees: Tree) -> Steps:
    """Add the cut sequences that the new tree, which comes second, gains and loses."""
    lack = "the cut sequences were not compared"
    yield Draft(result, lack, EXTRA_SECONDS)
    compared = partial(_affordable_sequence_changes, trees[0], trees[1], renames_of(result.diff, trees))
    return _with_extra_or_note(result, lambda: replace(result, sequences=compared()), lack)


def _with_new_warnings(result: ModelResult, *, may_lose_effect: bool) -> Steps:
    """Add the warnings of `check` that the change brings in. Those that need a proof need `may_lose_effect`."""
    old, new = result.old, result.new
    assert old and new
    if isinstance(old, FaultModel) and isinstance(new, FaultModel) and _differ_only_in_wording(old, new):
        return result
    is_equivalent = result.comparison is not None and result.comparison.verdict is Verdict.EQUIVALENT
    stages = introduced_warnings(old, new, is_equivalent=is_equivalent)
    lacks = [_WARNINGS_UNCHECKED, "it was not checked for events that have lost their effect"]
    for lack in lacks if may_lose_effect else lacks[:1]:
        yield Draft(result, lack, EXTRA_SECONDS)
        result = _with_extra_or_note(result, partial(_with_next_warnings, result, stages), lack)
    return result


def _differ_only_in_wording(old: FaultModel, new: FaultModel) -> bool:
    """Whether two versions have the same tops and elements, and their readers have the same to say of them."""
    old_warnings, new_warnings = ({warning.message for warning in model.warnings} for model in (old, new))
    return old.tops == new.tops and new_warnings <= old_warnings and not changed_elements(old, new)


def _with_next_warnings(result: ModelResult, stages: Iterator[list[Diagnostic]]) -> ModelResult:
    """The result with the warnings of the next stage of `introduced_warnings`."""
    return _with_warnings(result, next(stages, []))


def _with_warnings(result: ModelResult, warnings: Iterable[Diagnostic]) -> ModelResult:
    return replace(result, warnings=tuple(dict.fromkeys((*result.warnings, *warnings))))


def _with_extra_or_note(result: ModelResult, extra: Callable[[], ModelResult], lack: str) -> ModelResult:
    """The result that `extra` computes. If it has no answer, the given result gets a note that begins with `lack`."""
    try:
        return extra()
    except InternalFault:
        raise
    except (NoAnswer, InputError) as error:
        return replace(result, notes=(*result.notes, f"{lack}: {EXTRA_OUT_OF_TIME if seconds_left() <= 0 else error}"))


def _with_edits(result: ModelResult, mission: Mission | None) -> Steps:
    """Add the diff of the two versions. A note says if they would be equivalent with their events matched."""
    old, new, comparison = result.old, result.new, result.comparison
    assert old and new and comparison is not None and not isinstance(old, Algebra) and not isinstance(new, Algebra)
    yield Draft(result, "the edits are not listed", SECONDS_FOR_EDITS)
    if comparison.verdict is Verdict.DIFFERENT and old.events.keys() != new.events.keys():
        with_matches = compare(old, new, match_events=True)
        if with_matches.verdict is Verdict.EQUIVALENT:
            note = "it is equivalent once renamed, split and merged events are matched; match-events = true allows that"
            comparison, result = with_matches, replace(result, notes=(*result.notes, note))
    for found in explanations(old, new, comparison, *(mission or (None, None))):
        yield Draft(replace(result, diff=found), "the edits are not all explained")
    if comparison.verdict is Verdict.DIFFERENT:  # its counterexample may now be about the worst edit
        result = replace(result, comparison=found.comparison)
    return replace(result, diff=found, warnings=(*result.warnings, *found.warnings))


def _with_probabilities(result: ModelResult, missions: Sequence[Mission]) -> Steps:
    """Add the measure before and after for each mission, unless the result has them already."""
    if not missions or result.probabilities:
        return result
    if len(missions) == 1 and result.diff and result.diff.total:
        return replace(result, probabilities=(result.diff.total,))
    lack = f"the {missions[0].measure} was not computed"
    yield Draft(result, f"{lack}, and the cut sequences were not compared", EXTRA_SECONDS)
    return _with_extra_or_note(result, lambda: replace(result, probabilities=tuple(measured(result, missions))), lack)


def measured(result: ModelResult, missions: Sequence[Mission]) -> Iterator[ProbabilityChange]:
    """The measure before and after, for each mission.

    Of a model with several tops, for each top that is not equivalent.
    """
    old, new = result.old, result.new
    assert result.comparison is not None
    assert old and new and not isinstance(old, Algebra) and not isinstance(new, Algebra)
    pairs = {} if old.has_several_tops or new.has_several_tops else {"": (old.view(), new.view())}
    for top, comparison in result.comparison.tops.items():
        if comparison.verdict is not Verdict.EQUIVALENT:
            pairs[top] = old.trees[top], new.trees[top]
    for top, trees in pairs.items():
        for time, measure in sorted(missions):
            yield replace(probability_changes(*trees, measure, [time])[0], top=top)


def _with_obstacle(result: ModelResult) -> ModelResult:
    """Add a note on why a change that looks like an improvement is not called safer."""
    if result.passed or not (result.safety and result.safety.obstacle):
        return result
    if result.probabilities:
        looks_better = all(change.rise < 0 for change in result.probabilities)
    else:
        looks_better = result.sequences is None or not result.sequences.new_single_points
    note = f"it is not provably safer: {result.safety.obstacle}"
    return replace(result, notes=(note, *result.notes)) if looks_better else result


def _affordable_sequence_changes(old: Tree, new: Tree, renames: Mapping[str, str]) -> SequenceChanges:
    """The cut sequences gained and lost. If all are too costly, only the single points of failure are compared."""
    most_rows = _MOST_STATIC_ROWS if old.is_static and new.is_static else _MOST_ROWS
    try:
        with time_limit(seconds_left() / 2):
            changes = sequence_changes(old, new, max_length=None, limit=most_rows, renames=renames)
        if changes.compared_to_length != 0:
            return changes
    except NoAnswer as error:
        if isinstance(error, InternalFault):
            raise
    return sequence_changes(old, new, max_length=1, limit=None, renames=renames)
