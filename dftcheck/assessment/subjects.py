"""Which models a report is about, which policy holds for each, and which commit they come from."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from dftcheck.assessment.results import Provenance
from dftcheck.ci.history.commits import CommitGraph
from dftcheck.ci.policy import Settings
from dftcheck.ci.policy_file import OWN_FILE, may_hold_policy
from dftcheck.ci.repository.changes import Project
from dftcheck.ci.repository.snapshots import Snapshots, Version
from dftcheck.formats.detection import format_named_by
from dftcheck.formats.loading import Selection, load_any_model
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.model.algebra import AnyModel
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source
from dftcheck.runtime.git import Repository


@dataclass(frozen=True)
class Subject:
    """One model of a report: a file of the repository, which is read when needed, or a model that is read."""

    path: str
    content: Version | AnyModel
    # What the policy says of it. It is None where no policy holds.
    settings: Settings | None = None

    def load(self) -> AnyModel:
        return self.content.load() if isinstance(self.content, Version) else self.content

    def with_values(self, values: Mapping[str, float]) -> "Subject":
        """This model with the parameters and house events that a requirement sets. Only a policy's models have any."""
        if not values:
            return self
        assert isinstance(self.content, Version)
        return replace(self, content=replace(self.content, parameters={**self.content.parameters, **values}))


@dataclass(frozen=True)
class Scope:
    """The models of a report, with the project that those of the repository belong to."""

    subjects: Sequence[Subject]
    provenance: Provenance
    project: Project | None = None
    # The paths that the user typed and that are in the repository.
    typed_paths: Sequence[str] = ()
    warnings: Sequence[Diagnostic] = field(default_factory=tuple)


def find_scope(given: Sequence[str | AnyModel], parameters: Mapping[str, float], further: Sequence[str] = ()) -> Scope:
    """The models under these paths, or all of the repository if none is given. Raises `InputError` if there are none.

    A model of the repository is read as the gate reads it, under its policy. Any other is read as `analyze` reads it.
    """
    typed = [path for path in given if isinstance(path, str)]
    repository = _repository(is_needed=not given)
    snapshots = Snapshots(repository, "HEAD") if repository else None
    inside = [path for path in typed if snapshots and not further and _is_in(snapshots, path)]
    project = Project(snapshots, inside, parameters) if snapshots and (inside or not given) else None
    subjects = list(_subjects_of(project)) if project else []
    arguments = list(project.selection) if project else []
    if project:  # a file that the policy excludes is still reported on, if the user names it
        excluded = {path for path, own in zip(inside, project.selection, strict=True) if project.policy.excludes(own)}
        inside = [path for path in inside if path not in excluded or Path(path).is_dir()]
        arguments = [own for own in arguments if not (project.policy.excludes(own) and own in project.snapshots.new)]
    outside = [spec for path in typed if path not in inside for spec in _files_under(path)]
    outside = list({os.path.realpath(spec): spec for spec in reversed(outside)}.values())[::-1]
    if further and len(outside) != 1:
        raise InputError.at(None, "--with adds a file to one model", "name that model, or use the policy's key with")
    used = {name for s in subjects if isinstance(s.content, Version) for name in s.content.used_parameters()}
    for model in _read_outside(outside, parameters, used, further):
        subjects.append(Subject(model.source.path, model))
    objects = [Subject(model.source.path, model) for model in given if not isinstance(model, str)]
    subjects = _with_distinct_paths([*subjects, *objects])
    if not subjects:
        raise InputError.at(None, "there is no model to report on", "name a model, or go to the repository that has it")
    provenance = Provenance([*arguments, *outside], outside=outside, from_python=[own.path for own in objects])
    if project:
        provenance = _with_commit(provenance, project, subjects)
    warnings = [*(project.warnings if project else ()), *_unread_policies(outside)]
    return Scope(subjects, provenance, project, inside, [w for w in warnings if w.rule != "policy-changed"])


def _repository(*, is_needed: bool) -> Repository | None:
    """The repository of the current folder. Without one it is None, unless the report cannot do without."""
    try:
        return Repository.here()
    except InputError as error:
        if is_needed:
            raise InputError.at(None, error.problems[0].message, "name the models, or go to their repository") from None
        return None


def _is_in(snapshots: Snapshots, typed: str) -> bool:
    """Whether a typed path is a file that git would commit, or a folder with such files."""
    path = snapshots.repository.path_of(typed) if os.path.lexists(typed) else None
    if path is None:
        return False
    return path == "." or path in snapshots.new or any(file.startswith(f"{path}/") for file in snapshots.new)


def _subjects_of(project: Project) -> Iterator[Subject]:
    for version in project.present_models(project.is_selected):
        has_policy = project.policy.covers(version.path)
        yield Subject(version.path, version, project.policy.settings(version.path) if has_policy else None)


def _files_under(path: str) -> list[str]:
    """A path that is not in the repository, as a list. A folder is refused, as nothing tells its models from parts."""
    if Path(path).is_dir():
        names = sorted(file.name for file in Path(path).iterdir() if format_named_by(file.name))
        hint = f"name its models, as in {Path(path, '*' + Path(names[0]).suffix)}" if names else "name the models"
        raise InputError.at(Place(Source(path)), "this folder is not in the repository of the current folder", hint)
    return [path]


def _read_outside(
    specs: Sequence[str], values: Mapping[str, float], used: set[str], further: Sequence[str]
) -> list[AnyModel]:
    """Read the models that are not in the repository.

    Raises `InputError` for a value that none of them declares, unless it is `used` by a model of the repository.
    """
    parameters = Parameters(values)
    parameters.declare(used)
    models, problems = [], list[Diagnostic]()
    for spec in specs:
        try:
            models.append(load_any_model(spec, parameters, Selection(None, tuple(further))))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    parameters.check_all_declared()
    return models


def _with_distinct_paths(subjects: Sequence[Subject]) -> list[Subject]:
    """The subjects with a number after each path that an earlier one has too, as models from Python may."""
    seen: dict[str, int] = {}
    distinct = []
    for subject in subjects:
        count = seen[subject.path] = seen.get(subject.path, 0) + 1
        distinct.append(subject if count == 1 else replace(subject, path=f"{subject.path} ({count})"))
    return distinct


def _with_commit(provenance: Provenance, project: Project, subjects: Sequence[Subject]) -> Provenance:
    """Add the commit, the policy files, and the files that have been edited since that commit."""
    snapshots = project.snapshots
    versions = [subject.content for subject in subjects if isinstance(subject.content, Version)]
    policies = [file.path for file in project.policy.files if any(v.path.startswith(file.folder) for v in versions)]
    files = {*policies, *(file.path for version in versions for file in (version, *version.parts))}
    suspects = files & snapshots.maybe_changed
    old, new = snapshots.read_old(suspects & snapshots.old), snapshots.read_all_new(suspects)
    edited = {path for path in suspects if path not in old or old[path].text() != new[path].text()}
    # A model or a policy that has been deleted changes the report as much as one that has been edited.
    deleted = (path for path in snapshots.old - snapshots.new if may_hold_policy(path) or format_named_by(path))
    edited |= {path for path in deleted if may_hold_policy(path) or project.is_selected(path)}
    head = snapshots.merge_base
    commit = CommitGraph(snapshots.repository, [head]).commits[head] if head else None
    return replace(provenance, commit=commit, is_in_repository=True, uncommitted=sorted(edited), policy_files=policies)


def _unread_policies(specs: Sequence[str]) -> Iterator[Diagnostic]:
    """Warn of a policy file beside or above a model to which no policy is applied."""
    for spec in specs:
        folders = Path(spec).resolve().parents if Path(spec).is_file() else ()
        if any((folder / OWN_FILE).is_file() for folder in folders):
            message = f"the {OWN_FILE} above this model is not applied, so its requirements are not checked"
            hint = "run the command in the model's git repository; neither git nor the policy may leave the model out"
            yield Diagnostic(message, Place(Source(spec)), hint, "not-judged")
