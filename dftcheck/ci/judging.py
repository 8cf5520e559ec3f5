"""The status of one changed model, and whether the policy lets it pass."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from dftcheck.ci.acceptances import Acceptance, reasons_for
from dftcheck.ci.effects import EXTRA_SECONDS, SECONDS_FOR_EDITS, Mission, Steps, measured, with_effects, with_evidence
from dftcheck.ci.policy import Require, Settings
from dftcheck.ci.released_matches import as_under_version_1, known_to_version_1
from dftcheck.ci.repository.changed_lines import changed_lines
from dftcheck.ci.repository.changes import Change
from dftcheck.ci.repository.text_edits import text_edits
from dftcheck.ci.results import ModelResult, Status
from dftcheck.ci.reviewing.expressions import blamed_lines, edits_of_unused_definitions
from dftcheck.ci.reviewing.limits import MATCHED_AND_CHANGED
from dftcheck.ci.reviewing.measuring import ROUNDING
from dftcheck.ci.reviewing.other_values import at_other_values
from dftcheck.ci.reviewing.review import EditReview, review_edits
from dftcheck.ci.reviewing.verdict import moved_up, version_2_warnings, with_review
from dftcheck.diff.results import Diff
from dftcheck.model.algebra import Algebra, AnyModel
from dftcheck.model.tree import FaultModel
from dftcheck.proof.comparing import Matched, matched, proposals_for
from dftcheck.proof.comparing import compare_within_limit as compare
from dftcheck.proof.expressions import same_assumptions
from dftcheck.proof.results import Comparison, Reason, Verdict
from dftcheck.proof.trees.safety import SaferBy, Safety, safety
from dftcheck.runtime.errors import Diagnostic, InputError, NoAnswer, Place, Source
from dftcheck.runtime.workers import Draft, Unfinished

_LARGE_FALL = 0.2
_NOT_CHECKED_UNDER_VERSION_2 = "it was not checked whether version 2 of the policy would pass it"


@dataclass(frozen=True)
class Judgement:
    """A job for a worker: to give one changed model its status, and to say whether it passes."""

    change: Change
    acceptances: tuple[Acceptance, ...]  # those for its paths

    def work(self) -> Steps:
        """Judge the change, and return the result.

        The drafts that it yields on the way are reported if time runs out.
        """
        before, after = self.change.old, self.change.new
        result = self._unjudged()
        try:
            result = replace(result, new=after.load() if after else None)
        except InputError as error:
            return replace(result, status=Status.INVALID, message="it is not a valid model", problems=error.problems)
        if before is None:
            warnings = result.new.warnings if isinstance(result.new, FaultModel) else ()
            return replace(result, status=Status.ADDED, passed=True, message="it is new, and valid", warnings=warnings)
        result = replace(result, reasons=reasons_for(before, after, self.acceptances))
        if after is None:
            return _with_acceptance_applied(replace(result, status=Status.REMOVED, message="the model is gone"))
        result = replace(result, changed_lines=changed_lines(before.text(), after.text()))
        try:
            result = replace(result, old=before.load())
        except InputError as error:
            message = "its version in the base is not valid, so there is nothing to compare it with"
            edits = Diff(Comparison(Verdict.UNKNOWN), tuple(text_edits(before, after)), is_review=True)
            return _with_acceptance_applied(replace(result, message=message, problems=error.problems, diff=edits))
        if isinstance(result.old, Algebra) or isinstance(result.new, Algebra):
            return (yield from self._as_expression(result))
        if self._is_under_version_2:
            return (yield from self._under_version_2(result))
        result = yield from self._under_version_1(result)
        return (yield from _with_version_2_warnings(result, self.change.settings))

    @property
    def _is_under_version_2(self) -> bool:
        """Whether the policy has version 2, before the change or after it."""
        return any(settings.version > 1 for settings, _ in self._policies())

    def _under_version_1(self, result: ModelResult) -> Steps:
        """Judge the change as a whole, and then explain it."""
        result = _with_acceptance_applied((yield from self.with_status(result)))
        return (yield from with_effects(result, self.missions()))

    def _as_expression(self, unjudged: ModelResult) -> Steps:
        """Judge a change of which one version, at least, is algebra. That has a single top, and no figures.

        Version 2 of the policy also compares the definitions that the top does not use, and lists the changed lines.
        """
        old, new, before, after = unjudged.old, unjudged.new, self.change.old, self.change.new
        if not (isinstance(old, Algebra) and isinstance(new, Algebra) and before and after):
            return (yield from self._under_version_1(unjudged))
        if not self._is_under_version_2:
            result = yield from self._under_version_1(unjudged)
            if result.status is not Status.EQUIVALENT:
                return result
            yield Draft(result, _NOT_CHECKED_UNDER_VERSION_2, SECONDS_FOR_EDITS)
            review = EditReview(tuple(edits_of_unused_definitions(old, new)))
            return replace(result, warnings=(*result.warnings, *version_2_warnings(result, review)))
        result = yield from self.with_status(unjudged)
        # The extras come last. Their drafts are reported as they stand, so those must have the final verdict.
        if result.status is Status.EQUIVALENT:
            undecided = replace(unjudged, message="its top behaves as before")
            yield Draft(_with_acceptance_applied(undecided), "the definitions that it does not use were not compared")
            review = EditReview(tuple(edits_of_unused_definitions(old, new)))
            if not review.passed:
                return _with_acceptance_applied(with_review(unjudged, review))
        result = yield from with_effects(_with_acceptance_applied(result), self.missions())
        if result.status is not Status.DIFFERENT:
            return result
        lines = tuple(blamed_lines(text_edits(before, after), new))
        return replace(result, diff=Diff(result.comparison or Comparison(Verdict.DIFFERENT), lines, is_review=True))

    def _under_version_2(self, unjudged: ModelResult) -> Steps:
        """Review each edit. Where the change edits the policy, it must pass under that of the base as well."""
        assert isinstance(unjudged.old, FaultModel) and isinstance(unjudged.new, FaultModel)
        if unjudged.reasons:
            # It passes whatever the review says, so the review is only an extra.
            yield Draft(_with_acceptance_applied(unjudged), "the edits are not listed", SECONDS_FOR_EDITS)
        current, prior = self.change.settings, self.change.prior_settings
        settings = current if current.version > 1 else prior
        result = with_review(unjudged, self._review(unjudged.old, unjudged.new, settings))
        if result.passed and min(current.version, prior.version) == 1:
            older = prior if current.version > 1 else current
            under_version_1 = replace(self, change=replace(self.change, settings=older, prior_settings=older))
            other = yield from under_version_1.with_status(unjudged)
            if not other.passed:
                note = "this change moves the policy to another version, so it must pass under both"
                other = replace(other, notes=(*other.notes, note))
                return (yield from with_effects(_with_acceptance_applied(other), under_version_1.missions()))
        elif result.passed and _limits_on_edits(prior) != _limits_on_edits(current):
            review = self._review(unjudged.old, unjudged.new, prior)
            if not review.passed:
                settings, result = prior, with_review(unjudged, review)
        if settings is prior and prior != current and not result.passed:
            result = replace(result, message=f"{result.message}, under the policy of the base")
        result = _with_acceptance_applied(replace(result, mission_time=settings.mission_time))
        return (yield from with_evidence(result))

    def _review(self, old: FaultModel, new: FaultModel, settings: Settings) -> EditReview:
        """The review at the policy's values or, if that passes, the first at other values that does not."""
        review = review_edits(old, new, settings)
        assert self.change.old and self.change.new
        if not review.passed:
            return review
        for other in at_other_values(self.change.old, self.change.new, self.change.set_by_requirements):
            other_review = review_edits(other.old, other.new, settings)
            if not other_review.passed:
                return replace(other_review, notes=(*other_review.notes, f"these figures are at {other.words}"))
        return review

    def cut_short(self, end: Unfinished[ModelResult]) -> ModelResult:
        """The result when the work was stopped: its latest draft with a note, or else `unknown`."""
        if end.draft is None:
            return replace(self._unjudged(), message=end.why)
        return replace(end.draft.result, notes=(*end.draft.result.notes, f"{end.draft.lack}: {end.why}"))

    def _unjudged(self) -> ModelResult:
        """The result to start from, which is `unknown` and does not pass."""
        result = ModelResult(self.change.path, Status.UNKNOWN, False, "", self.change.old_path)
        new = self.change.new
        return replace(result, parameters=new.used_parameters(), further=new.further) if new else result

    def missions(self) -> list[Mission]:
        """The measures and times that the two policies ask for, without repeats."""
        settings = [own for own, _ in self._policies()]
        missions = (Mission(own.mission_time, own.measure) for own in settings if own.mission_time and own.measure)
        return list(dict.fromkeys(missions))

    def _policies(self) -> list[tuple[Settings, str]]:
        """The model's settings after the change and before it, each with its name in messages.

        A change must satisfy both.
        """
        return [(self.change.settings, "the policy"), (self.change.prior_settings, "the policy of the base")]

    def with_status(self, result: ModelResult) -> Steps:
        """Compare the two valid versions, and return the result with its status.

        The questions come in this order: are they equivalent, do they differ in rates alone, and is the new one safer?
        If the policies allow it, the last two are asked again with renamed, split and merged events matched.
        """
        old, new = result.old, result.new
        assert old and new
        if result.reasons:
            # It passes whatever the proof says, so the proof is only an extra.
            yield Draft(_with_acceptance_applied(result), "the two versions were not compared", EXTRA_SECONDS)
        match_events = all(settings.match_events for settings, _ in self._policies())
        comparison = as_under_version_1(compare(old, new, match_events=match_events), old, new)
        if comparison.verdict is not Verdict.DIFFERENT and _have_other_assumptions(old, new):
            return replace(result, status=Status.DIFFERENT, message="its assume statements have changed")
        result = replace(result, comparison=comparison)
        if comparison.verdict is Verdict.EQUIVALENT:
            result = replace(result, matches=comparison.matches)
            return replace(
                result, status=Status.EQUIVALENT, passed=True, message=_with_matches("it behaves as before", result)
            )
        if comparison.verdict is Verdict.UNKNOWN:
            return replace(result, message="; ".join(comparison.notes))
        different = replace(result, status=Status.DIFFERENT, message="it behaves differently")
        if isinstance(old, Algebra) or isinstance(new, Algebra):
            return different
        undecided = replace(different, status=Status.UNKNOWN) if self._allows_any_difference() else different
        yield Draft(_with_acceptance_applied(undecided), "whether it is safer, or differs in rates alone, is not known")
        matches = known_to_version_1(next(proposals_for(old, new).exact(), ()), old, new) if match_events else ()
        for attempt in dict.fromkeys(((), matches)):
            versions = matched(old, new, attempt) if attempt else Matched(old, new, {})
            if (matches or comparison.reason is not Reason.TIMING) and _differ_in_rates_alone(versions):
                with_new_rates = replace(different, matches=attempt)
                message = _with_matches("only its rates have changed", with_new_rates)
                return (yield from self._within_limits(replace(with_new_rates, message=message)))
            found = _safety(versions)
            # A match counts only with a proof that the trees are the same, but for their rates or their new events.
            if found.by is SaferBy.REDUNDANCY or (found.by and not attempt):
                return self._as_safer(replace(result, safety=found, matches=attempt))
            different = replace(different, safety=Safety(None, MATCHED_AND_CHANGED) if found.by else found)
        return replace(different, message="it is neither equivalent nor safer")

    def _first_policy_where(self, asks: Callable[[Settings], object]) -> str | None:
        """The name of the first policy whose settings meet this condition, or None."""
        return next((name for settings, name in self._policies() if asks(settings)), None)

    def _allows_any_difference(self) -> bool:
        """Whether the policies could pass a change that is not equivalent."""
        forbids_new_logic = self._first_policy_where(lambda own: own.require == Require.EQUIVALENT)
        forbids_new_rates = self._first_policy_where(lambda own: own.max_rise is None)
        return not (forbids_new_logic and forbids_new_rates)

    def _as_safer(self, result: ModelResult) -> ModelResult:
        """The result for a change that is proved safer. It passes unless a policy's `require` asks for more."""
        by = result.safety and result.safety.by
        result = replace(
            result, status=Status.SAFER, message=_with_matches("it never fails earlier than before", result)
        )
        if strict := self._first_policy_where(lambda settings: settings.require == Require.EQUIVALENT):
            return replace(result, message=f"{result.message}, but {strict} requires equivalence")
        if by is SaferBy.REDUNDANCY:
            return replace(result, passed=True, message=f"{result.message}, by added redundancy")
        why = "the same events now have to do more to fail it, as when an OR is typed as AND"
        if strict := self._first_policy_where(lambda settings: settings.require == Require.REDUNDANCY):
            return replace(result, message=f"it is safer by logic, and {strict} requires redundancy", notes=(why,))
        hint = 'require = "redundancy" in the policy stops such a change'
        warning = Diagnostic(f"it passes as safer by logic: {why}", Place(Source(result.path)), hint, "safer-by-logic")
        return replace(result, passed=True, warnings=(warning,))

    def _within_limits(self, result: ModelResult) -> Steps:
        """The result for a change of rates alone.

        It passes if it is within `max-rise` and `max-fall` of both policies.
        """
        if name := self._first_policy_where(lambda settings: settings.max_rise is None):
            return replace(result, message=f"{result.message}, but {name} sets no max-rise")
        missions = self.missions()
        yield Draft(
            _with_acceptance_applied(replace(result, status=Status.UNKNOWN)),
            f"the rise in {missions[0].measure} is not known",
        )
        try:
            result = replace(result, probabilities=tuple(measured(result, missions)))
        except InputError as error:
            return replace(result, status=Status.UNKNOWN, message=f"{result.message}, but {error}")
        for settings, name in self._policies():
            mission = settings.mission_time, settings.measure
            rises = [change.rise for change in result.probabilities if (change.time, change.measure) == mission]
            for what, moves, limit in (
                ("rise", rises, settings.max_rise),
                ("fall", [-r for r in rises], settings.max_fall),
            ):
                if limit is not None and not (moves and all(move <= limit + ROUNDING for move in moves)):
                    message = f"{result.message}, but the {what} is over the {100 * limit:g}% that {name} allows"
                    return replace(result, message=message)
        result = replace(result, passed=True, message=f"{result.message}, within what the policy allows")
        lowest = min(result.probabilities, key=lambda change: change.rise)
        if -lowest.rise <= _LARGE_FALL or self.change.settings.max_fall is not None:
            return result
        message = f"it passes although its {lowest.measure} falls by {-100 * lowest.rise:.4g}%; is a rate mistyped?"
        hint = f"max-fall = {_LARGE_FALL} in the policy stops such a change"
        return replace(result, warnings=(Diagnostic(message, Place(Source(result.path)), hint, "large-fall"),))


def _limits_on_edits(settings: Settings) -> Settings:
    """The settings without those that a review of edits does not read."""
    return replace(settings, limits={}, parameters={}, further=(), max_drift=None)


def _with_version_2_warnings(result: ModelResult, settings: Settings) -> Steps:
    """Add a warning for each edit that has passed by itself under version 1, and would not under version 2."""
    if not result.passed or result.status is Status.ACCEPTED:
        return result
    assert isinstance(result.old, FaultModel) and isinstance(result.new, FaultModel)
    yield Draft(result, _NOT_CHECKED_UNDER_VERSION_2, SECONDS_FOR_EDITS)
    review = review_edits(result.old, result.new, moved_up(settings))
    return replace(result, warnings=(*result.warnings, *version_2_warnings(result, review)))


def _with_matches(message: str, result: ModelResult) -> str:
    """The message, with the number of matches of events that the result rests on, if any."""
    count = len(result.matches)
    return f"{message}, with {count:,} {'matches' if count > 1 else 'match'} of events" if count else message


def _have_other_assumptions(old: AnyModel, new: AnyModel) -> bool:
    """Whether two algebra files differ in their assumptions.

    A proof rests on those of both, so a new one could excuse any change.
    """
    return isinstance(old, Algebra) and isinstance(new, Algebra) and not same_assumptions(old, new)


def _differ_in_rates_alone(versions: Matched) -> bool:
    """Whether two versions are equivalent if their figures are left aside. Raises `NoAnswer` if that is undecided."""
    comparison = compare(versions.left, versions.right, logic_only=True, renames=versions.renames)
    if comparison.verdict is Verdict.UNKNOWN:
        raise NoAnswer("; ".join(comparison.notes))
    return comparison.verdict is Verdict.EQUIVALENT


def _safety(versions: Matched) -> Safety:
    """Whether the new version is safer, and by what. Of several tops, each must be equivalent or safer."""
    old, new, renames = versions
    if not (old.has_several_tops or new.has_several_tops):
        return safety(old.view(), new.view(), renames)
    ours, theirs = old.trees, new.trees
    if ours.keys() != theirs.keys():
        return Safety(None, "its tops have changed")
    kinds = set()
    for top, own in compare(old, new, renames=renames).tops.items():
        if own.verdict is not Verdict.EQUIVALENT:
            found = safety(ours[top], theirs[top], {a: b for a, b in renames.items() if a in ours[top].events})
            if found.by is None:
                return Safety(None, f"for {top}, {found.obstacle}")
            kinds.add(found.by)
    return Safety(SaferBy.REDUNDANCY if kinds == {SaferBy.REDUNDANCY} else SaferBy.LOGIC)


def _with_acceptance_applied(result: ModelResult) -> ModelResult:
    """The result as `accepted`, if it has an acceptance and would not pass otherwise.

    If it would, the reasons are dropped.
    """
    if result.passed or not result.reasons:
        return replace(result, reasons=())
    what = "change" if result.new else "removal"
    return replace(result, status=Status.ACCEPTED, passed=True, message=f"the {what} is on the record", problems=())
