"""Which models changed, and which policy holds for each."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from dftcheck.ci.fingerprint import words
from dftcheck.ci.policy import Pattern, Policy, PolicyFile, Settings
from dftcheck.ci.policy_file import OWN_FILE, is_misnamed_policy, may_hold_policy, read_policy
from dftcheck.ci.repository.parts import Models, is_valid, takes_added_files
from dftcheck.ci.repository.renames import find_renames
from dftcheck.ci.repository.snapshots import Sides, Version, is_algebra_path
from dftcheck.formats.detection import evident_format, format_named_by, is_model
from dftcheck.formats.table import MODEL_SUFFIXES
from dftcheck.formats.text.decoding import composed
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source, nearest_name_hint
from dftcheck.runtime.git import as_typed


@dataclass(frozen=True)
class Change:
    """One model that was added, removed or changed. At least one of its two versions is there.

    It is judged by the policy of the base as well as by the new one, so that it cannot excuse itself.
    """

    path: str
    old: Version | None
    new: Version | None
    settings: Settings
    prior_settings: Settings
    # The values that the model's requirements set, by the requirement's name. The change must pass at these too.
    set_by_requirements: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    @property
    def old_path(self) -> str | None:
        """The model's path in the base if it was renamed, or else None."""
        return self.old.path if self.old and self.old.path != self.path else None

    @property
    def paths(self) -> tuple[str, ...]:
        return (self.path, self.old_path) if self.old_path else (self.path,)

    @property
    def files(self) -> set[str]:
        """The paths of the model and of all its further and included files, in either version."""
        return {*self.paths, *(part.path for version in (self.old, self.new) if version for part in version.parts)}


def _warning(path: str, message: str, rule: str, hint: str = "") -> Diagnostic:
    return Diagnostic(message, Place(Source(path)), hint, rule)


def _is_law_file(version: Version) -> bool:
    """Whether a file is algebra with laws and no top, and so is no model."""
    written = words(version.text().lower()) if is_algebra_path(version.path) else []  # keywords have any letter case
    return "law" in written and "toplevel" not in written


def _laws_in(version: Version | None) -> set[str]:
    """The words of each law in an algebra file."""
    written = words(version.text()) if version and is_algebra_path(version.path) else []
    statements = (statement.strip() for statement in " ".join(written).split(";"))
    return {statement for statement in statements if statement.lower().startswith("law ")}


def holds_model(version: Version) -> bool:
    """Whether a file holds a model. One whose content has not been fetched may hold one, and counts too."""
    return bool(version.fetch_command) or (is_model(version.path, version.data) and not _is_law_file(version))


def _is_opaque(version: Version) -> bool:
    """Whether a file's content is not what its name says, as when it is encrypted or missing.

    It may then stand for a model.
    """
    is_blank = not version.data.strip() and not version.unreadable
    return not is_blank and evident_format(version.text()) is not format_named_by(version.path)


def _was_model(before: Version, after: Version | None) -> bool:
    """Whether a file was a model in the base. One that could not be read there counts if it is a model now."""
    if holds_model(before) or _is_law_file(before):
        return holds_model(before)
    return after is not None and holds_model(after) and _is_opaque(before)


def _percent_hint(files: Sequence[PolicyFile]) -> str:
    """A hint if a policy's `max-rise` is 1 or more, which is probably a percentage. Otherwise it is empty."""
    rise = max((rule.values.get("max_rise") or 0 for file in files for rule in file.rules), default=0)
    return f"max-rise = {rise:g} allows a rise of {rise:.0%}; {rise:g}% is {rise / 100:g}" if rise >= 1 else ""


class Project:
    """The models and the policy of a repository, before and after. `typed_paths` narrows it down."""

    def __init__(self, snapshots: Sides, typed_paths: Sequence[str], parameters: Mapping[str, float]) -> None:
        self.snapshots = snapshots
        self.warnings: list[Diagnostic] = []
        self.policy = read_policy(snapshots.read_new(path) for path in snapshots.new if may_hold_policy(path))
        for path in sorted(filter(is_misnamed_policy, snapshots.new)):
            self.warnings.append(_warning(path, "this is not read as a policy", "not-judged", f"name it {OWN_FILE}"))
        self.prior_policy = self._read_prior_policy()
        self.parameters = parameters
        self._candidates = sorted(path for path in snapshots.old | snapshots.new if format_named_by(path))
        self.selection = [self._select(typed) for typed in typed_paths]

    def _read_prior_policy(self) -> Policy:
        """The policy of the base, with a warning for each policy file that the change touches.

        One that is not valid counts as none.
        """
        try:
            prior = read_policy(self.snapshots.read_old(filter(may_hold_policy, self.snapshots.old)).values())
        except InputError as error:
            message = f"the policy of the base cannot be read, so only the new one holds: {error.problems[0]}"
            self.warnings.append(Diagnostic(message, rule="policy-changed"))
            return Policy()
        for path in sorted({file.path for file in (*prior.files, *self.policy.files)}):
            before, after = ([file for file in policy.files if file.path == path] for policy in (prior, self.policy))
            if before != after:
                verb = "edits" if before and after else "removes" if before else "adds"
                hint = _percent_hint(after)
                self.warnings.append(_warning(path, f"this change {verb} the policy", "policy-changed", hint))
        return prior

    def _select(self, typed: str) -> str:
        """A path that the user typed, from the root of the repository. Raises `InputError` if it holds no model."""
        path = self.snapshots.repository.path_of(typed) if typed else None
        place = Place(Source(typed or '""'))
        if path is None:
            raise InputError.at(place, "this is not a path in the repository")
        files = self.snapshots.old | self.snapshots.new
        if any(is_within(file, path) and (self.after.owner_of(file) or self._before.owner_of(file)) for file in files):
            return path
        within = [candidate for candidate in self._candidates if is_within(candidate, path)]
        if not within:
            raise InputError.at(place, "there is no model here, in the base or in the working tree", self._hint(typed))
        if all(map(self._is_excluded, within)):
            self.warnings.append(_warning(path, "the policy excludes this, so it is not judged", "not-judged"))
        elif self.snapshots.new.issuperset(within) and not any(map(self._is_judged, within)):
            self.warnings.append(_warning(path, "there is no model here", "not-judged"))
        return path

    def _hint(self, typed: str) -> str:
        """Advice for a typed path that holds no model."""
        nearby = (as_typed(path, self.snapshots.repository.folder) for path in self._candidates)
        slip = "" if os.path.lexists(typed) else nearest_name_hint(typed, nearby)
        return slip or f"a model ends in {', '.join(MODEL_SUFFIXES)}, and is neither ignored by git nor in a submodule"

    def _is_judged(self, path: str) -> bool:
        return holds_model(self.read_new(path)) or (is_algebra_path(path) and self.policy.lists_laws(path))

    def is_selected(self, path: str) -> bool:
        """Whether the user's paths include this model.

        Naming any of its files does, and so does naming no path at all.
        """
        files = (path, *self.after.parts_of(path), *self._before.parts_of(path)) if self.selection else ()
        return not files or any(is_within(file, selected) for file in files for selected in self.selection)

    @cached_property
    def after(self) -> Models:
        """Which files make up each Open-PSA model in the working tree."""
        files = self.snapshots.new
        judged = (path for path in self._candidates if path in files and not self._is_excluded(path))
        return Models(files, self.snapshots.read_all_new, judged, self._further_after)

    @cached_property
    def _before(self) -> Models:
        """Which files make up each Open-PSA model in the base."""
        files = self.snapshots.old
        judged = (path for path in self._candidates if path in files and not self._is_excluded(path))
        return Models(files, self.snapshots.read_all_old, judged, self._further_before)

    def _further_after(self, version: Version) -> list[str]:
        """The files that the policy's `with` gives to a model in the working tree."""
        return self._matching(self.policy.settings(version.path).further, self.snapshots.new, version.path)

    def _further_before(self, version: Version) -> list[str]:
        """The files that `with` gives to a model in the base.

        A `with` that this change adds counts too, if the model is not valid without it.
        """
        patterns = self._policy_before(version.path).settings(version.path).further
        if not patterns and (added := self.policy.settings(version.path).further):
            values = {**self._parameters_after(version.path), **self._parameters_before(version.path)}
            patterns = () if is_valid(replace(version, parameters=values)) else added
        return self._matching(patterns, self.snapshots.old, version.path)

    def _matching(self, patterns: Sequence[Pattern], files: Collection[str], head: str) -> list[str]:
        """The Open-PSA files that match any of the patterns, other than the model's own file `head`."""
        others = (path for path in self._candidates if path in files and path != head and takes_added_files(path))
        return [path for path in others if any(pattern.matches(path) for pattern in patterns)] if patterns else []

    def _policy_before(self, path: str) -> Policy:
        """The policy of the base for this path. Where the base has none, the new policy holds at once."""
        return self.prior_policy if self.prior_policy.covers(path) else self.policy

    def _is_excluded(self, path: str) -> bool:
        """Whether a file is not judged. To exclude a file of the base, both policies must do so."""
        is_new = path not in self.snapshots.old
        return self.policy.excludes(path) and (is_new or self._policy_before(path).excludes(path))

    def present_paths(self) -> list[str]:
        """The files in the working tree that may be models."""
        return [path for path in self._candidates if path in self.snapshots.new and not self.policy.excludes(path)]

    def present_models(self, is_wanted: Callable[[str], bool]) -> Iterator[Version]:
        """The models in the working tree whose paths are wanted. A file that is a part of another model is none."""
        paths = (path for path in self.present_paths() if is_wanted(path) and not self.after.owner_of(path))
        return filter(holds_model, map(self.read_new, paths))

    def prior_models(self, is_wanted: Callable[[str], bool]) -> list[Version]:
        """The models in the base whose paths are wanted, with their other files, and without parameter values."""
        paths = (path for path in self._candidates if path in self.snapshots.old and is_wanted(path))
        judged = (path for path in paths if not self.prior_policy.excludes(path) and not self._before.owner_of(path))
        return list(filter(holds_model, map(self._before.whole, self.snapshots.read_all_old(judged).values())))

    def _parameters_after(self, path: str) -> dict[str, float]:
        return {**self.policy.settings(path).parameters, **self.parameters}

    def _parameters_before(self, path: str) -> dict[str, float]:
        return {**self._policy_before(path).settings(path).parameters, **self.parameters}

    def _with_parameters_before(self, version: Version) -> Version:
        """A model of the base with the parameter values that it had there.

        The new policy lends it any value without which it is not valid. A value that overrides a default is not lent,
        as that would hide the change. Version 1 of the policy lends all values.
        """
        path = version.path
        own = self._parameters_before(path)
        version = replace(version, parameters={**self._parameters_after(path), **own})
        lent = sorted(version.used_parameters().keys() - set(map(composed, own)))
        if not lent or max(self.policy.version_for(path), self._policy_before(path).version_for(path)) == 1:
            return version
        if is_valid(at_defaults := replace(version, parameters=own)):
            return at_defaults
        for name in lent:
            others = {other: value for other, value in version.parameters.items() if composed(other) != name}
            if is_valid(without := replace(version, parameters=others)):
                version = without
        return version

    def read_new(self, path: str) -> Version:
        """The model at this path in the working tree, with its other files and its parameter values."""
        return self.after.whole(replace(self.snapshots.read_new(path), parameters=self._parameters_after(path)))

    def find_changes(self) -> list[Change]:
        """The selected models that were added, removed, changed or renamed, in the order of their paths."""
        self._warn_of_other_trees()
        old, new = {}, {}
        for path, before, after in self._changed_files():
            if before and before.fetch_command and after and not holds_model(after) and not _is_opaque(after):
                self._warn_of_unreadable(before)
                continue
            if before and _was_model(before, after):
                old[path] = before
            if after and _is_law_file(after):
                self._warn_of_unlisted_laws(path)
            elif after and (path in old or holds_model(after)):
                new[path] = after
                if _laws_in(after) - _laws_in(before):
                    self._warn_of_unlisted_laws(path)
        removed = [version for path, version in old.items() if path not in new]
        for source, target in find_renames(removed, [version for path, version in new.items() if path not in old]):
            old[target] = old.pop(source)
        changes = (self._change(path, old.get(path), new.get(path)) for path in sorted(old.keys() | new.keys()))
        return [change for change in changes if any(map(self.is_selected, change.paths))]

    def _change(self, path: str, old: Version | None, new: Version | None) -> Change:
        old_path = old.path if old else path
        prior_settings = self._policy_before(old_path).settings(old_path)
        return Change(path, old, new, self.policy.settings(path), prior_settings, self._set_for(old_path, path))

    def _set_for(self, old_path: str, path: str) -> dict[str, Mapping[str, float]]:
        """The values that each requirement of a model sets, if it sets the same before and after the change."""
        prior = [(own.name, own.values) for own in self.prior_policy.requirements if own.applies_to(old_path)]
        current = [(own.name, own.values) for own in self.policy.requirements if own.applies_to(path)]
        return {name: values for name, values in current if values and (name, values) in prior}

    def _changed_files(self) -> Iterator[tuple[str, Version | None, Version | None]]:
        """The path, old version and new version of each possible model whose content differs."""
        paths = [path for path in self._candidates if self._may_have_changed(path) and not self._is_excluded(path)]
        old = self.snapshots.read_all_old(p for p in paths if p in self.snapshots.old and not self._before.owner_of(p))
        for path in paths:
            before = after = None
            if path in old:
                before = self._with_parameters_before(self._before.whole(old[path]))
            if path in self.snapshots.new and not self.after.owner_of(path):
                after = self.read_new(path)
            if not before or not after or before.content() != after.content() or self._is_judged_anew(path):
                yield path, before, after
            elif after.unreadable:
                self._warn_of_unreadable(after)

    def _may_have_changed(self, path: str) -> bool:
        """Whether a model's files or parameter values may differ from the base. No file is compared yet."""
        parts = self.after.parts_of(path)
        return (
            not self.snapshots.maybe_changed.isdisjoint((path, *parts))
            or parts != self._before.parts_of(path)
            or self.after.owner_of(path) != self._before.owner_of(path)
            or self.policy.settings(path).further != self._policy_before(path).settings(path).further
            or self._parameters_before(path) != self._parameters_after(path)
            or self._is_judged_anew(path)
        )

    def _is_judged_anew(self, path: str) -> bool:
        """Whether the change ends the exclusion of a file, which may have become invalid or have drifted meanwhile."""
        return self.policy.version_for(path) > 1 and self.prior_policy.excludes(path) and not self.policy.excludes(path)

    def _warn_of_unreadable(self, version: Version) -> None:
        if self.is_selected(version.path):
            self.warnings.append(_warning(version.label, f"it is not judged: {version.unreadable}", "not-judged"))

    def _warn_of_unlisted_laws(self, path: str) -> None:
        if self.is_selected(path) and not self.policy.lists_laws(path):
            message = "this file of laws has changed, and the policy does not list it, so they are not proved"
            self.warnings.append(_warning(path, message, "not-judged", "list it under laws, or under exclude"))

    def _warn_of_other_trees(self) -> None:
        """Warn of each changed submodule and link to a folder, as the gate does not look inside them."""
        others = dict.fromkeys(self.snapshots.changed_submodules, "submodule")
        links = filter(self.snapshots.is_link_to_folder, self.snapshots.changed_links)
        others |= dict.fromkeys(links, "link to a folder")
        for path, kind in others.items():
            if self.is_selected(path) and not self._is_excluded(path):
                message = f"this {kind} has changed, and the gate does not look inside it"
                self.warnings.append(_warning(path, message, "not-judged", "gate its models where they are kept"))


def is_within(path: str, selected: str) -> bool:
    """Whether a path is the selected file, or lies in the selected folder."""
    return selected in (".", path) or path.startswith(f"{selected}/")
