"""The commits that changed a model or accepted it, found through renames, further files and merges."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from dftcheck.ci.acceptances.file import is_acceptance_path
from dftcheck.ci.history.commits import Commit
from dftcheck.ci.history.results import FiledAcceptance
from dftcheck.ci.history.timeline import History
from dftcheck.ci.hook import merge_rounds
from dftcheck.ci.policy_file import may_hold_policy
from dftcheck.ci.repository.changes import Change, is_within
from dftcheck.ci.requirements.loosening import Loosening, find_loosenings
from dftcheck.formats.detection import format_named_by
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source, nearest_name_hint
from dftcheck.runtime.git import as_typed


@dataclass(frozen=True)
class Step:
    """A commit that changed a model or accepted it, before the change is judged.

    For a commit that loosened requirements, `model` and `path` are their policy.
    """

    commit: Commit
    model: str
    path: str
    acceptances: tuple[FiledAcceptance, ...]
    change: Change | None = None
    parent: str | None = None  # the one that `change` starts from
    loosenings: tuple[Loosening, ...] = ()


class StepSearch:
    """Walks from the newest commit to the oldest, and finds those that changed or accepted a selected model."""

    def __init__(self, history: History, typed_paths: Sequence[str]) -> None:
        self.warnings: list[Diagnostic] = []
        self.is_complete = True
        self._history = history
        self._selection = {typed: self._from_root(typed) for typed in typed_paths}
        # For each commit still to come, the last path of each model that is known to be renamed later, or is selected.
        self._last_paths: dict[str, dict[str, str]] = {}
        # The files that models include. They can have any suffix.
        self._parts: set[str] = set()
        self._links: frozenset[str] = frozenset()
        self._selected_models: set[str] = set()

    def _from_root(self, typed: str) -> str:
        path = self._history.repository.path_of(typed) if typed else None
        if path is None:
            raise InputError.at(Place(Source(typed or '""')), "this is not a path in the repository")
        return path

    def _is_named(self, file: str) -> bool:
        """Whether the user's paths include this file."""
        return not self._selection or any(is_within(file, selected) for selected in self._selection.values())

    def steps(self, wanted: set[str]) -> Iterator[Step]:
        """The steps of the selected models in the commits of these ids, the newest first."""
        commits = [commit for commit in self._history.graph.commits.values() if commit.id in wanted]
        if commits:
            self._note_present_models(commits[0].id)
        for commit in commits:
            check_time()
            last_paths = self._last_paths.pop(commit.id, {})
            if self._history.graph.is_cut_off(commit):
                self._note_shallow_clone(commit)
                continue
            steps = list(self._steps_of(commit, last_paths)) if self._may_matter(commit) else []
            self._hand_to_parents(commit, last_paths)
            yield from filter(self._is_selected, steps)

    def _is_selected(self, step: Step) -> bool:
        """Whether a step is about a selected model, or about the requirements of a policy that applies to one."""
        if step.model in self._selected_models or self._is_named(step.path):
            return True
        folder = step.path.rpartition("/")[0] or "."
        return may_hold_policy(step.path) and any(is_within(model, folder) for model in self._selected_models)

    def _note_present_models(self, head: str) -> None:
        """Note the further files of today's models, and the models that are selected through any of their files."""
        project = self._history.project(None, head)
        self._links = self._history.files.listing(head).links
        for path in project.present_paths():
            parts = project.after.parts_of(path)
            self._parts.update(parts)
            if any(map(self._is_named, (path, *parts))):
                self._selected_models.add(path)

    def _note_shallow_clone(self, commit: Commit) -> None:
        if self.is_complete:
            message = f"this clone is shallow, so the log lacks {commit.short_id} and all before it"
            hint = f"fetch the rest with: {self._history.repository.fetch_command('HEAD')}"
            self.warnings.append(Diagnostic(message, hint=hint, rule="shallow-clone"))
        self.is_complete = False

    def _may_matter(self, commit: Commit) -> bool:
        """Whether a commit touches any file that can bear on a model."""
        has_linked_models = any(format_named_by(link) or link in self._parts for link in self._links)
        return has_linked_models or any(
            format_named_by(path) or may_hold_policy(path) or is_acceptance_path(path) or path in self._parts
            for changed in self._history.graph.changed_files(commit)
            for path in changed.all
        )

    def _steps_of(self, commit: Commit, last_paths: Mapping[str, str]) -> Iterator[Step]:
        """A step for each model that a commit changes or accepts, whether or not it is selected."""
        added = self._history.added_acceptances(commit)
        filed = [each for each in added if isinstance(each, FiledAcceptance)]
        for error in (each for each in added if isinstance(each, InputError)):
            self.warnings += (replace(problem, rule="unreadable-acceptance") for problem in error.problems)
        for parent, change in self._own_changes(commit):
            model = last_paths.get(change.path, change.path)
            self._parts |= change.files - set(change.paths)
            if any(map(self._is_named, change.files)):
                self._selected_models.add(model)
            own = tuple(each for each in filed if each.acceptance.path in change.paths)
            filed = [each for each in filed if each not in own]
            yield Step(commit, model, change.path, own, change, parent)
        loosenings = self._loosenings(commit)
        for path in dict.fromkeys([*(each.acceptance.path for each in filed), *(each.file for each in loosenings)]):
            own = tuple(each for each in filed if each.acceptance.path == path)
            loosened = tuple(each for each in loosenings if each.file == path)
            yield Step(commit, last_paths.get(path, path), path, own, loosenings=loosened)

    def _loosenings(self, commit: Commit) -> list[Loosening]:
        """The requirements that a commit loosens by editing a policy, or by moving or removing a model."""
        if len(commit.parents) != 1:
            return []
        [changed] = self._history.graph.changed_files(commit)
        if not any(map(may_hold_policy, changed.all)) and not any(map(format_named_by, changed.deleted)):
            return []
        return find_loosenings(self._history.project(changed.parent, commit.id))

    def _own_changes(self, commit: Commit) -> Sequence[tuple[str | None, Change]]:
        """The changes that a commit makes, each with the parent that it starts from.

        What a merge merely brings in is in the log already. It makes a change where it joins two edits of one model,
        drops the work of one side, or has an edit of its own.
        """
        if len(commit.parents) < 2:
            parent = commit.parents[0] if commit.parents else None
            return [(parent, change) for change in self._history.changes(parent, commit.id)]
        found: dict[str, tuple[str | None, Change]] = {}
        rounds = merge_rounds(
            self._history.repository, commit.parents, lambda parent: self._history.project(parent, commit.id)
        )
        for parent, each in zip(commit.parents, rounds, strict=True):
            for change in each.changes:
                found.setdefault(change.path, (parent, change))
        return [found[path] for path in sorted(found)]

    def _hand_to_parents(self, commit: Commit, last_paths: Mapping[str, str]) -> None:
        """Tell each parent of a commit the last paths of its models."""
        for changed in self._history.graph.changed_files(commit):
            if changed.parent is None:
                continue
            earlier = {path: last for path, last in last_paths.items() if path not in changed.added}
            if any(map(format_named_by, changed.added)) and any(map(format_named_by, changed.deleted)):
                for change in self._history.changes(changed.parent, commit.id):
                    if change.old_path:
                        earlier[change.old_path] = last_paths.get(change.path, change.path)
            self._last_paths[changed.parent] = earlier | self._last_paths.get(changed.parent, {})

    def check_selection(self, head: str, steps: Sequence[Step]) -> None:
        """Raise `InputError` for a typed path under which there is no model, in HEAD or in any of these steps."""
        present = [path for path in self._history.files.listing(head).objects if format_named_by(path)]
        known = {*present, *self._parts, *(path for step in steps if step.change for path in step.change.files)}
        for typed, selected in self._selection.items():
            if not any(is_within(file, selected) for file in known):
                nearby = (as_typed(path, self._history.repository.folder) for path in present)
                exists = (self._history.repository.root / selected).exists()
                hint = "the log shows only models that are committed" if exists else ""
                message = "there is no model here in HEAD, or in the commits of the log"
                raise InputError.at(Place(Source(typed)), message, hint or nearest_name_hint(typed, nearby))
