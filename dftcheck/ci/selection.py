"""Which standing checks a run of the gate makes on which files, and which names in the policy lead to no file."""

from collections.abc import Iterator

from dftcheck.ci.checks import LAWS, LIMITS, PAIR, POLICY, CheckJob
from dftcheck.ci.policy import PolicyFile
from dftcheck.ci.repository.changes import Project
from dftcheck.ci.repository.parts import takes_added_files
from dftcheck.ci.repository.snapshots import is_algebra_path
from dftcheck.ci.results import Check, Outcome
from dftcheck.formats.loading import NO_FURTHER_FILES
from dftcheck.formats.table import ALGEBRA, FORMATS_WITH_ADDED_FILES, suffixes_of
from dftcheck.runtime.errors import Diagnostic, Place, nearest_name_hint


def check_jobs(project: Project) -> Iterator[CheckJob]:
    """A job for each limit on each model that has it, then for each pair, then for each file of laws."""
    policy = project.policy

    def is_limited(path: str) -> bool:
        return bool(policy.settings(path).limits) and project.is_selected(path)

    for version in project.present_models(is_limited):
        settings = policy.settings(version.path)
        for limit in LIMITS:
            if limit.key in settings.limits:
                yield CheckJob(limit.name, (version,), (settings,))
    for paths in dict.fromkeys((pair.left, pair.right) for file in policy.files for pair in file.pairs):
        if project.snapshots.new.issuperset(paths) and any(map(project.is_selected, paths)):
            yield CheckJob(PAIR.name, tuple(map(project.read_new, paths)), tuple(map(policy.settings, paths)))
    for path in _algebra_paths(project):
        if policy.lists_laws(path) and project.is_selected(path):
            yield CheckJob(LAWS.name, (project.read_new(path),), (policy.settings(path),))


def _algebra_paths(project: Project) -> list[str]:
    return sorted(path for path in project.snapshots.new if is_algebra_path(path))


def dangling_names(project: Project) -> Iterator[Check]:
    """A failed check for each policy file that names files which are not there.

    Such a rule guards nothing. It is what a slip or a forgotten rename leaves behind.
    """
    for file in project.policy.files:
        if problems := tuple(_dangling_in(file, project)):
            yield Check(POLICY.name, file.path, Outcome.FAILED, "it names what is not there", problems=problems)


def _dangling_in(file: PolicyFile, project: Project) -> Iterator[Diagnostic]:
    """An error for each pattern or path of one policy file that leads to no file of the right kind."""
    models, algebra = project.present_paths(), _algebra_paths(project)

    def problem(name: str, fault: str, place: Place, known: list[str]) -> Diagnostic:
        hint = nearest_name_hint(name, (path.removeprefix(file.folder) for path in known))
        return Diagnostic(f'"{name}" {fault}', place, hint or "mend it, or remove it if its files are gone")

    for pattern in (pattern for rule in file.rules for pattern in rule.patterns):
        if any(project.present_models(pattern.matches)):
            continue
        if owner := next(filter(None, map(project.after.owner_of, filter(pattern.matches, models))), None):
            hint = f'a model has the rules of its main file: name "{owner.removeprefix(file.folder)}"'
            yield Diagnostic(f'"{pattern.text}" matches only parts of a model', pattern.place, hint)
        else:
            yield problem(pattern.text, "matches no model", pattern.place, models)
    addable = sorted(filter(takes_added_files, project.snapshots.new))
    for rule in (rule for rule in file.rules if rule.values.get("further")):
        for pattern in rule.values["further"]:
            if not any(map(pattern.matches, addable)):
                yield problem(
                    pattern.text, f"matches no {suffixes_of(FORMATS_WITH_ADDED_FILES)} file", pattern.place, addable
                )
        if not any(map(rule.matches, addable)):
            yield Diagnostic(NO_FURTHER_FILES, pattern.place, "remove with")
    for pattern in file.laws:
        if not any(map(pattern.matches, algebra)):
            yield problem(pattern.text, f"matches no {ALGEBRA.suffix} file", pattern.place, algebra)
    for pair in file.pairs:
        for path in (pair.left, pair.right):
            if path not in project.snapshots.new:
                yield problem(path.removeprefix(file.folder), "is not a file in the repository", pair.place, models)
