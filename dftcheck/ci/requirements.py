"""The standing requirements of the policy. Each is checked on every run, and no acceptance waives one."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

from dftcheck.ci.judging import compare
from dftcheck.ci.policy import PolicyFile
from dftcheck.ci.repository.changes import Project, holds_model
from dftcheck.ci.repository.snapshots import Version, is_algebra_path
from dftcheck.ci.results import Check, CheckKind, Outcome
from dftcheck.model.algebra import Algebra
from dftcheck.model.tree import Tree
from dftcheck.proof.laws import prove_laws
from dftcheck.proof.results import LawVerdict, Verdict
from dftcheck.runtime.errors import Diagnostic, InputError, NoAnswer, Place, nearest_name_hint
from dftcheck.runtime.workers import Draft, Unfinished

_MOST_SEQUENCES_NAMED = 5


@dataclass(frozen=True)
class Requirement(ABC):
    """A job for a worker."""

    kind: ClassVar[CheckKind]
    version: Version

    @abstractmethod
    def check(self) -> Check: ...

    def work(self) -> Generator[Draft[Check], None, Check]:
        yield from ()  # a check has no partial result
        try:
            return self.check()
        except InputError as error:
            return replace(self.result(Outcome.FAILED, "it cannot be checked"), problems=error.problems)

    def cut_short(self, end: Unfinished[Check]) -> Check:
        return self.result(Outcome.UNKNOWN, end.why)

    def result(self, outcome: Outcome, message: str) -> Check:
        return Check(self.kind, self.version.path, outcome, message)

    def tree(self) -> Tree:
        model = self.version.load()
        if not isinstance(model, Tree):
            raise NoAnswer(f"this needs a tree, and the file holds algebra; set {self.kind} = false for it")
        return model


@dataclass(frozen=True)
class Ceiling(Requirement):
    kind = CheckKind.UNRELIABILITY
    time: float
    ceiling: float

    def check(self) -> Check:
        from dftcheck.probability.analysis import analyze

        value = analyze(self.tree(), [self.time]).unreliability[0].value
        outcome, relation = (Outcome.PASSED, "within") if value <= self.ceiling else (Outcome.FAILED, "over")
        return self.result(
            outcome, f"the unreliability at {self.time:.12g} is {value:.6g}, {relation} {self.ceiling:.12g}"
        )


@dataclass(frozen=True)
class LeastLength(Requirement):
    kind = CheckKind.CUT_LENGTH
    length: int

    def check(self) -> Check:
        from dftcheck.cuts.sequences import cut_sequences

        found = cut_sequences(self.tree(), max_length=self.length - 1, limit=_MOST_SEQUENCES_NAMED)
        if found.shortest is not None:
            named = [" → ".join(row.events) or "no failure at all" for row in found.rows] + ["…"] * found.shortened
            return self.result(Outcome.FAILED, f"it has cut sequences shorter than {self.length}: {'; '.join(named)}")
        if found.complete_up_to is not None and found.complete_up_to < self.length - 1:
            raise NoAnswer(f"cut sequences could be searched only up to length {found.complete_up_to}")
        return self.result(Outcome.PASSED, f"no cut sequence is shorter than {self.length}")


@dataclass(frozen=True)
class Twins(Requirement):
    kind = CheckKind.PAIR
    partner: Version

    def check(self) -> Check:
        models = self.version.load(), self.partner.load()
        comparison = compare(*models)
        if comparison.verdict is Verdict.UNKNOWN:
            raise NoAnswer("; ".join(comparison.notes))
        if comparison.verdict is Verdict.EQUIVALENT:
            scope = "" if comparison.covers_probability else " in timing; an expression has no rates"
            return self.result(Outcome.PASSED, f"the two are equivalent{scope}")
        return replace(self.result(Outcome.FAILED, "the two differ"), models=models, comparison=comparison)

    def result(self, outcome: Outcome, message: str) -> Check:
        return replace(super().result(outcome, message), partner=self.partner.path)


@dataclass(frozen=True)
class Laws(Requirement):
    kind = CheckKind.LAWS

    def check(self) -> Check:
        algebra = self.version.load()
        if not isinstance(algebra, Algebra) or not algebra.laws:
            return self.result(Outcome.FAILED, "the policy lists it under laws, but it holds none")
        results = prove_laws(algebra)
        counts = Counter(law.verdict for law in results)
        tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in LawVerdict if counts[verdict])
        places = {law.name: law.place for law in algebra.laws}
        unproved = tuple(law for law in results if law.verdict is not LawVerdict.PROVED)
        if counts[LawVerdict.REFUTED] or counts[LawVerdict.VACUOUS]:
            outcome = Outcome.FAILED
        else:
            outcome = Outcome.UNKNOWN if unproved else Outcome.PASSED
        problems = tuple(Diagnostic(f"{law.name} is {law.verdict}", places[law.name]) for law in unproved)
        return replace(self.result(outcome, tally), laws=unproved, problems=problems)


def requirements(project: Project) -> Iterator[Requirement]:
    for path in filter(project.is_selected, project.present_paths()):
        settings = project.policy.settings(path)
        if settings.max_unreliability is None and settings.min_cut_length is None:
            continue
        if holds_model(version := project.read_new(path)):
            if settings.max_unreliability is not None:
                assert settings.mission_time
                yield Ceiling(version, settings.mission_time, settings.max_unreliability)
            if settings.min_cut_length is not None:
                yield LeastLength(version, settings.min_cut_length)
    for paths in dict.fromkeys((pair.left, pair.right) for file in project.policy.files for pair in file.pairs):
        if project.snapshots.new.issuperset(paths) and any(map(project.is_selected, paths)):
            yield Twins(*map(project.read_new, paths))
    for path in _algebra_paths(project):
        if project.policy.lists_laws(path) and project.is_selected(path):
            yield Laws(project.read_new(path))


def _algebra_paths(project: Project) -> list[str]:
    return sorted(path for path in project.snapshots.new if is_algebra_path(path))


def dangling_names(project: Project) -> Iterator[Check]:
    """A rule that names no file guards nothing, which is what a slip or a forgotten rename leaves behind."""
    for file in project.policy.files:
        if problems := tuple(_dangling_in(file, project)):
            yield Check(CheckKind.POLICY, file.path, Outcome.FAILED, "it names what is not there", problems=problems)


def _dangling_in(file: PolicyFile, project: Project) -> Iterator[Diagnostic]:
    models, algebra = project.present_paths(), _algebra_paths(project)

    def problem(name: str, fault: str, place: Place, known: list[str]) -> Diagnostic:
        hint = nearest_name_hint(name, (path.removeprefix(file.folder) for path in known))
        return Diagnostic(f'"{name}" {fault}', place, hint or "mend it, or remove it if its files are gone")

    for pattern in (pattern for rule in file.rules for pattern in rule.patterns):
        if not any(holds_model(project.read_new(path)) for path in filter(pattern.matches, models)):
            yield problem(pattern.text, "matches no model", pattern.place, models)
    for pattern in file.laws:
        if not any(map(pattern.matches, algebra)):
            yield problem(pattern.text, "matches no .dfx file", pattern.place, algebra)
    for pair in file.pairs:
        for path in (pair.left, pair.right):
            if path not in project.snapshots.new:
                yield problem(path.removeprefix(file.folder), "is not a file in the repository", pair.place, models)
