"""A change must not loosen or drop a requirement of its base, unless an acceptance says so.

A requirement is more than its table: it takes its time and its parameters from the policy, and its `path` stands for
some files. Whatever of this changes counts as looser, unless it is certain not to be.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from dftcheck.ci.acceptances.file import Acceptance, RecordedEdit
from dftcheck.ci.checks import REQUIREMENT_CHANGE
from dftcheck.ci.fingerprint import digest_of
from dftcheck.ci.policy import Policy, Requirement
from dftcheck.ci.repository.changes import Project
from dftcheck.ci.repository.snapshots import Version
from dftcheck.ci.results import Check, Outcome
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.model.tree import FaultModel
from dftcheck.probability.results import Quantity
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer
from dftcheck.runtime.words import listed

# The `kind` of each edit in the acceptance of a loosened requirement.
REQUIREMENT_EDIT = "requirement"
_MOST_NAMES = 4


class _FileTerms(NamedTuple):
    """What a requirement takes from the policy for one of its files."""

    time: float | None
    flight_time: float | None
    parameters: Mapping[str, float]  # those that the file mentions, and that the requirement does not set


@dataclass(frozen=True)
class _Terms:
    """All that one requirement demands, on one side of a change."""

    requirement: Requirement
    policy: Policy
    models: Mapping[str, Version]  # those that its `path` matches
    # The models from which the change has taken its top, or else the sequences that it has taken from its sum.
    lost: tuple[str, ...] = ()

    def for_file(self, path: str) -> _FileTerms:
        requirement, settings = self.requirement, self.policy.settings(path)
        used = replace(self.models[path], parameters=settings.parameters).used_parameters()
        parameters = {name: value for name, value in used.items() if name not in requirement.values}
        return _FileTerms(requirement.time_under(settings), requirement.flight_time_under(settings), parameters)

    @cached_property
    def digest(self) -> str:
        """What an acceptance stores of these terms. Like a fingerprint, it must be the same in every release."""
        own = self.requirement
        files = {path: self.for_file(path) for path in self.models}
        terms = [own.name, own.top, own.measure, own.per, own.values, own.most, own.least, own.min_cut_length]
        return digest_of([json.dumps([terms, files, self.lost], sort_keys=True)])


@dataclass(frozen=True)
class Loosening:
    """A requirement of the base that a change has dropped, or may have made easier to meet."""

    name: str
    file: str  # the policy that has it now or, if it is dropped, that had it
    line: int | None
    edits: tuple[str, ...]  # each way in which it is looser, in words
    before: str  # the digest of its terms
    after: str | None  # None if it is dropped

    @property
    def recorded_edits(self) -> tuple[RecordedEdit, ...]:
        """The edits, as an acceptance stores them and the log shows them."""
        summaries = (f"{self.name}: {edit}" for edit in self.edits)
        return tuple(RecordedEdit(self.name, REQUIREMENT_EDIT, summary, self.line, False) for summary in summaries)


def find_loosenings(project: Project) -> list[Loosening]:
    """Each requirement of the base that the new policy does not hold in full, whichever paths the user has named."""
    comparer = _Comparer(project)
    return list(filter(None, map(comparer.loosening_of, project.prior_policy.requirements)))


def loosening_checks(project: Project, acceptances: Iterable[Acceptance]) -> Iterator[Check]:
    """A check for each requirement that a change loosens or drops. It passes if the change's acceptances cover that."""
    steps = list(acceptances)
    for loosening in find_loosenings(project):
        reasons = reasons_for_loosening(loosening, steps)
        message = "this change drops the requirement" if loosening.after is None else "this change may loosen it"
        yield Check(
            REQUIREMENT_CHANGE.name,
            loosening.file,
            Outcome.PASSED if reasons else Outcome.FAILED,
            f"{message}, and that is on the record" if reasons else message,
            name=loosening.name,
            line=loosening.line,
            edits=loosening.edits,
            reasons=reasons,
        )


def reasons_for_loosening(loosening: Loosening, acceptances: Sequence[Acceptance]) -> tuple[str, ...]:
    """The reasons of the acceptances that lead from the old terms to the new, one after another. Empty if none do."""
    routes: dict[str | None, tuple[str, ...]] = {loosening.before: ()}
    while step := next((each for each in acceptances if each.before in routes and each.after not in routes), None):
        routes[step.after] = (*routes[step.before], step.reason)
    return routes.get(loosening.after, ())


class _Comparer:
    """Compares the requirements of the base with those of the working tree."""

    def __init__(self, project: Project) -> None:
        self._project = project

    @cached_property
    def _new_paths(self) -> Mapping[str, str]:
        """The new path of each model that the change renames."""
        changes = Project(self._project.snapshots, (), self._project.parameters).find_changes()
        return {change.old_path: change.path for change in changes if change.old_path}

    def loosening_of(self, old: Requirement) -> Loosening | None:
        """How the change loosens one requirement of the base, or None if some requirement of its name is as strict."""
        project = self._project
        before = _Terms(old, project.prior_policy, _by_path(project.prior_models(old.applies_to)))
        namesakes = [new for new in project.policy.requirements if new.name == old.name]
        found = []
        for new in namesakes:
            after = _Terms(new, project.policy, _by_path(project.present_models(new.applies_to)))
            edits = tuple(dict.fromkeys([*_looser_keys(old, new), *self._looser_files(before, after)]))
            if lost := self._files_without_top(before, after):
                after = replace(after, lost=lost)
                edits += (f"{old.top} is gone from {listed(lost, _MOST_NAMES)}",)
            if uncounted := self._sequences_left_out(before, after):
                after = replace(after, lost=uncounted)
                edits += (f"its sum no longer counts {listed(uncounted, _MOST_NAMES)}",)
            if not edits:
                return None
            # A requirement of the same name that another policy had already is not this one.
            if new.file == old.file or not any(_is_same_entry(new, each) for each in project.prior_policy.requirements):
                found.append(Loosening(old.name, new.file, new.place.line, edits, before.digest, after.digest))
        dropped = Loosening(old.name, old.file, None, (f"dropped: {_limits_text(old)}",), before.digest, None)
        return min(found, key=lambda loosening: loosening.file != old.file, default=dropped)

    def _looser_files(self, before: _Terms, after: _Terms) -> Iterator[str]:
        """Yield the words for each file that a requirement no longer covers, or covers on other terms."""
        # The removal of a model needs an acceptance of its own. That is enough, unless another takes its place.
        has_same_path = [*before.requirement.paths.values()] == [*after.requirement.paths.values()]
        is_removal_enough = has_same_path and after.models.keys() <= before.models.keys()
        left_out = []
        for old_path in before.models:
            path = self._path_after(old_path, after)
            if path in after.models:
                yield from _looser_terms(before, old_path, after, path)
            elif path in self._project.snapshots.new or not is_removal_enough:
                left_out.append(path)
        if left_out:
            yield f"it no longer covers {listed(left_out, _MOST_NAMES)}"

    def _path_after(self, old_path: str, after: _Terms) -> str:
        return old_path if old_path in after.models else self._new_paths.get(old_path, old_path)

    def _files_without_top(self, before: _Terms, after: _Terms) -> tuple[str, ...]:
        """The files that had a part of the requirement's end state, and have lost it, as by a harmless rename.

        Of a single file, the requirement itself says that its top is gone.
        """
        top = before.requirement.top
        if top is None or top != after.requirement.top or len(after.models) < 2:
            return ()
        edited = self._edited_models(before, after)
        return tuple(path for path, old, new in edited if top in old.tops and top not in new.tops)

    def _sequences_left_out(self, before: _Terms, after: _Terms) -> tuple[str, ...]:
        """The tops that a requirement on all sequences has counted, and that are still there but no longer count.

        That happens when a sequence becomes a success path, for which it is enough to rename the state of a fork.
        """
        if before.requirement.top is not None or after.requirement.top is not None:
            return ()
        left_out = []
        for path, old, new in self._edited_models(before, after):
            counted = set(new.sequences_due_in_sum)
            for top in old.sequences_due_in_sum if old.initiators else ():
                if top in new.tops and top not in counted:
                    left_out.append(f"{top} in {path}")
        return tuple(left_out)

    def _edited_models(self, before: _Terms, after: _Terms) -> Iterator[tuple[str, FaultModel, FaultModel]]:
        """Yield the new path and both versions of each edited model, read with the values of the requirement."""
        for path, old in before.models.items():
            old = replace(old, parameters={**before.policy.settings(path).parameters, **self._project.parameters})
            new = after.models.get(self._path_after(path, after))
            if new and new.content() != old.content():
                ours, theirs = _model_for(before.requirement, old), _model_for(after.requirement, new)
                if ours and theirs:
                    yield new.path, ours, theirs


def _model_for(requirement: Requirement, version: Version) -> FaultModel | None:
    """A model as a requirement reads it. It is None for algebra or a faulty file, which the gate reports by itself."""
    try:
        model = version.load(Parameters({**version.parameters, **requirement.values}))
    except InternalFault:
        raise
    except (InputError, NoAnswer):
        return None
    return model if isinstance(model, FaultModel) else None


def _by_path(versions: Iterable[Version]) -> dict[str, Version]:
    return {version.path: version for version in versions}


def _is_same_entry(first: Requirement, second: Requirement) -> bool:
    return (first.file, first.name) == (second.file, second.name)


def _looser_keys(old: Requirement, new: Requirement) -> Iterator[str]:
    """Yield the words for each key of a requirement's own table whose new value is not certain to be as strict."""
    if old.most is not None and (new.most is None or new.most > old.most):
        yield _edit("max", old.most, new.most)
    if old.least is not None and (new.least is None or new.least < old.least):
        yield _edit("min", old.least, new.least)
    if (new.min_cut_length or 0) < (old.min_cut_length or 0):
        yield _edit("min-cut-length", old.min_cut_length, new.min_cut_length)
    if new.top != old.top:
        yield _edit("top", old.top, new.top)
    if old.has_limit_on_figure and new.measure != old.measure:
        yield _edit("measure", *(measure and measure.replace("_", "-") for measure in (old.measure, new.measure)))
    if old.has_limit_on_figure and new.per != old.per:
        yield _edit("per", old.per, new.per)
    for name in _differing(old.values, new.values):
        yield _edit(f"set {name}", old.values.get(name), new.values.get(name))


def _looser_terms(before: _Terms, old_path: str, after: _Terms, new_path: str) -> Iterator[str]:
    """Yield the words for each time or parameter that a requirement has otherwise for one of its files."""
    old, new = before.for_file(old_path), after.for_file(new_path)
    if before.requirement.has_limit_on_figure and before.requirement.measure == after.requirement.measure:
        # Only the unreliability is certain never to fall as time goes on.
        only_rises = before.requirement.measure is Quantity.UNRELIABILITY
        if new.time != old.time and not (only_rises and old.time and new.time and new.time > old.time):
            is_own = before.requirement.time or after.requirement.time
            yield _edit("time" if is_own else "mission-time", old.time, new.time)
        if new.flight_time != old.flight_time:
            yield _edit("flight-time", old.flight_time, new.flight_time)
    # A parameter that only one version of the model has comes or goes with an edit of the model, which is reviewed.
    differing = dict.fromkeys(_differing(old.parameters, new.parameters), 0.0)
    for version in before.models[old_path], after.models[new_path]:
        differing = replace(version, parameters=differing).used_parameters()
    for name in differing:
        if name not in before.requirement.values and name not in after.requirement.values:
            yield _edit(f"parameter {name}", old.parameters.get(name), new.parameters.get(name))


def _differing(old: Mapping[str, float], new: Mapping[str, float]) -> list[str]:
    """The names that have another value in one of two tables, or none."""
    return sorted(name for name in old.keys() | new.keys() if old.get(name) != new.get(name))


def _edit(key: str, old: str | float | None, new: str | float | None) -> str:
    """One changed value in words, such as "max: 1e-09 → 1e-07"."""
    texts = ("not given" if v is None else v if isinstance(v, str) else f"{v:.15g}" for v in (old, new))
    return f"{key}: {' → '.join(texts)}"


def _limits_text(requirement: Requirement) -> str:
    """The limits of a requirement, with its files, as the policy writes them."""
    limits = {"max": requirement.most, "min": requirement.least, "min-cut-length": requirement.min_cut_length}
    written = " and ".join(f"{key} = {value:.12g}" for key, value in limits.items() if value is not None)
    return f"{written} for {listed(list(requirement.paths), _MOST_NAMES)}"
