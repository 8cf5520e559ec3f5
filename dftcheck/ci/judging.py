"""The status of one changed model, and whether the policy lets it pass."""

from collections.abc import Generator
from dataclasses import dataclass, replace

from dftcheck.ci.acceptances import Acceptance, reasons_for
from dftcheck.ci.effects import EXTRA_SECONDS, with_effects
from dftcheck.ci.policy import Settings
from dftcheck.ci.repository.changed_lines import changed_lines
from dftcheck.ci.repository.changes import Change
from dftcheck.ci.results import ModelResult, Status
from dftcheck.diff.effects import probability_changes
from dftcheck.model.algebra import Algebra, Model
from dftcheck.model.tree import Tree
from dftcheck.proof.equivalence import prove
from dftcheck.proof.expressions import same_assumptions
from dftcheck.proof.results import Comparison, Reason, Verdict
from dftcheck.proof.trees.safety import is_safer
from dftcheck.runtime.budget import OUT_OF_TIME
from dftcheck.runtime.errors import InputError, NoAnswer, OutOfTime
from dftcheck.runtime.workers import Draft, Unfinished

_Steps = Generator[Draft[ModelResult], None, ModelResult]

# Rounding in the solver must not turn "no rise" into one.
_RISE_TOLERANCE = 1e-9


def compare(left: Model, right: Model, *, logic_only: bool = False) -> Comparison:
    """As `prove`, but it raises at the time limit, so that the report can name the limit that was reached."""
    comparison = prove(left, right, logic_only=logic_only)
    if OUT_OF_TIME in comparison.notes:
        raise OutOfTime(OUT_OF_TIME)
    return comparison


@dataclass(frozen=True)
class Judgement:
    """A job for a worker."""

    change: Change
    acceptances: tuple[Acceptance, ...]  # those for its paths

    def work(self) -> _Steps:
        before, after = self.change.old, self.change.new
        result = self._unjudged()
        try:
            result = replace(result, new=after.load() if after else None)
        except InputError as error:
            return replace(result, status=Status.INVALID, message="it is not a valid model", problems=error.problems)
        if before is None:
            return replace(result, status=Status.ADDED, passed=True, message="it is new, and valid")
        result = replace(result, reasons=reasons_for(before, after, self.acceptances))
        if after is None:
            return _settled(replace(result, status=Status.REMOVED, message="the model is gone"))
        result = replace(result, changed_lines=changed_lines(before.text(), after.text()))
        try:
            result = replace(result, old=before.load())
        except InputError as error:
            message = "its version in the base is not valid, so there is nothing to compare it with"
            return _settled(replace(result, message=message, problems=error.problems))
        result = _settled((yield from self._compared(result)))
        return (yield from with_effects(result, self._mission_times()))

    def cut_short(self, end: Unfinished[ModelResult]) -> ModelResult:
        if end.draft is None:
            return replace(self._unjudged(), message=end.why)
        return replace(end.draft.result, notes=(*end.draft.result.notes, f"{end.draft.lack}: {end.why}"))

    def _unjudged(self) -> ModelResult:
        parameters = self.change.new.used_parameters() if self.change.new else {}
        return ModelResult(self.change.path, Status.UNKNOWN, False, "", self.change.old_path, parameters=parameters)

    def _mission_times(self) -> list[float]:
        return sorted({settings.mission_time for settings, _ in self._policies() if settings.mission_time})

    def _policies(self) -> list[tuple[Settings, str]]:
        return [(self.change.settings, "the policy"), (self.change.prior_settings, "the policy of the base")]

    def _compared(self, result: ModelResult) -> _Steps:
        old, new = result.old, result.new
        assert old and new
        if result.reasons:
            # It passes whatever the proof says, so the proof is only an extra.
            yield Draft(_settled(result), "the two versions were not compared", EXTRA_SECONDS)
        comparison = compare(old, new)
        if comparison.verdict is not Verdict.DIFFERENT and _assume_otherwise(old, new):
            return replace(result, status=Status.DIFFERENT, message="its assume statements have changed")
        result = replace(result, comparison=comparison)
        if comparison.verdict is Verdict.EQUIVALENT:
            return replace(result, status=Status.EQUIVALENT, passed=True, message="it behaves as before")
        if comparison.verdict is Verdict.UNKNOWN:
            return replace(result, message="; ".join(comparison.notes))
        different = replace(result, status=Status.DIFFERENT, message="it behaves differently")
        if not (isinstance(old, Tree) and isinstance(new, Tree)):
            return different
        undecided = replace(different, status=Status.UNKNOWN) if self._may_differ() else different
        yield Draft(_settled(undecided), "whether it is safer, or differs in rates alone, is not known")
        if comparison.reason is not Reason.TIMING and _differ_in_rates_alone(old, new):
            return (
                yield from self._under_rise_limit(replace(different, message="only its rates have changed"), old, new)
            )
        if is_safer(old, new):
            return self._as_safer(result)
        return replace(different, message="it is neither equivalent nor safer")

    def _who_requires_equivalence(self) -> str | None:
        return next((name for settings, name in self._policies() if settings.require is Status.EQUIVALENT), None)

    def _who_has_no_rise_limit(self) -> str | None:
        return next((name for settings, name in self._policies() if settings.max_rise is None), None)

    def _may_differ(self) -> bool:
        return not (self._who_requires_equivalence() and self._who_has_no_rise_limit())

    def _as_safer(self, result: ModelResult) -> ModelResult:
        strict = self._who_requires_equivalence()
        message = "it never fails earlier than before" + (f", but {strict} requires equivalence" if strict else "")
        return replace(result, status=Status.SAFER, passed=not strict, message=message)

    def _under_rise_limit(self, result: ModelResult, old: Tree, new: Tree) -> _Steps:
        if name := self._who_has_no_rise_limit():
            return replace(result, message=f"{result.message}, but {name} sets no max-rise")
        yield Draft(_settled(replace(result, status=Status.UNKNOWN)), "the rise in unreliability is not known")
        result = replace(result, probabilities=probability_changes(old, new, self._mission_times()))
        rises = {change.time: change.rise for change in result.probabilities}
        for settings, name in self._policies():
            assert settings.mission_time and settings.max_rise is not None
            if not rises[settings.mission_time] <= settings.max_rise + _RISE_TOLERANCE:
                message = f"{result.message}, but the rise is over the {100 * settings.max_rise:g}% that {name} allows"
                return replace(result, message=message)
        return replace(result, passed=True, message=f"{result.message}, within what the policy allows")


def _assume_otherwise(old: Model, new: Model) -> bool:
    """A proof rests on the assumptions of both files, so a new one could excuse any change."""
    return isinstance(old, Algebra) and isinstance(new, Algebra) and not same_assumptions(old, new)


def _differ_in_rates_alone(old: Tree, new: Tree) -> bool:
    comparison = compare(old, new, logic_only=True)
    if comparison.verdict is Verdict.UNKNOWN:
        raise NoAnswer("; ".join(comparison.notes))
    return comparison.verdict is Verdict.EQUIVALENT


def _settled(result: ModelResult) -> ModelResult:
    """An acceptance counts only for a change that would otherwise not pass."""
    if result.passed or not result.reasons:
        return replace(result, reasons=())
    what = "change" if result.new else "removal"
    return replace(result, status=Status.ACCEPTED, passed=True, message=f"the {what} is on the record", problems=())
