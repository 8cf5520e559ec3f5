"""The standing requirements of the policy. Each is checked on every run, and no acceptance waives one."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

from dftcheck.ci.judging import compare
from dftcheck.ci.policy import PolicyFile
from dftcheck.ci.repository.changes import Project
from dftcheck.ci.repository.parts import is_open_psa_path
from dftcheck.ci.repository.snapshots import Version, is_algebra_path
from dftcheck.ci.results import Check, CheckKind, Outcome
from dftcheck.model.algebra import Algebra
from dftcheck.model.tree import Tree
from dftcheck.probability.results import LimitReached, Measure
from dftcheck.proof.laws import prove_laws
from dftcheck.proof.results import LawVerdict, Verdict
from dftcheck.runtime.budget import check_time, seconds_left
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


@dataclass(frozen=True)
class Limit(Requirement):
    """It must hold for every top of the model."""

    @abstractmethod
    def check_top(self, tree: Tree) -> Check: ...

    def check(self) -> Check:
        model = self.version.load()
        if isinstance(model, Algebra):
            raise NoAnswer(f"this needs a tree, and the file holds algebra; set {self.kind} = false for it")
        if not model.has_several_tops:
            return self.check_top(model.view())
        found: dict[Outcome, list[str]] = {outcome: [] for outcome in Outcome}
        for top in model.trees:
            try:
                check_time()
                check = self.check_top(model.trees[top])
            except NoAnswer as error:
                if seconds_left() <= 0 and not found[Outcome.FAILED]:
                    raise
                check = self.result(Outcome.UNKNOWN, str(error))
            found[check.outcome].append(f"{top}: {check.message}")
        worst = next(outcome for outcome in (Outcome.FAILED, Outcome.UNKNOWN, Outcome.PASSED) if found[outcome])
        if worst is Outcome.PASSED:
            return self.result(worst, f"it holds for all {len(model.trees):,} tops")
        verb = "fails" if worst is Outcome.FAILED else "is undecided"
        summary = self.result(worst, f"it {verb} for {len(found[worst]):,} of {len(model.trees):,} tops")
        return replace(summary, problems=tuple(map(Diagnostic, found[Outcome.FAILED] + found[Outcome.UNKNOWN])))


@dataclass(frozen=True)
class Ceiling(Limit):
    kind = CheckKind.UNRELIABILITY
    measure: Measure
    time: float
    ceiling: float

    def check_top(self, tree: Tree) -> Check:
        low, high, why_bounded = self._bounds(tree)
        value = f"{high:.6g}" if low == high else f"between {low:.6g} and {high:.6g}"
        found = f"the {self.measure.replace('-', ' ')} at {self.time:.12g} is {value}"
        if high <= self.ceiling:
            return self.result(Outcome.PASSED, f"{found}, within {self.ceiling:.12g}")
        if low > self.ceiling:
            return self.result(Outcome.FAILED, f"{found}, over {self.ceiling:.12g}")
        return self.result(Outcome.UNKNOWN, f"{found}, which may be over {self.ceiling:.12g}: {why_bounded}")

    def _bounds(self, tree: Tree) -> tuple[float, float, str]:
        """They are certain, since nothing here is simulated."""
        from dftcheck.probability.analysis import measure_at

        try:
            [value] = measure_at(tree, self.measure, [self.time])
        except LimitReached as limit:
            if not limit.bounds:
                raise
            return limit.bounds[0].lower, limit.bounds[0].upper, str(limit)
        return value, value, ""


@dataclass(frozen=True)
class LeastLength(Limit):
    kind = CheckKind.CUT_LENGTH
    length: int

    def check_top(self, tree: Tree) -> Check:
        from dftcheck.cuts.sequences import cut_sequences

        found = cut_sequences(tree, max_length=self.length - 1, limit=_MOST_SEQUENCES_NAMED)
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
    match_events: bool

    def check(self) -> Check:
        models = self.version.load(), self.partner.load()
        comparison = compare(*models, match_events=self.match_events)
        if comparison.verdict is Verdict.UNKNOWN:
            raise NoAnswer("; ".join(comparison.notes))
        if comparison.verdict is Verdict.EQUIVALENT:
            scope = "" if comparison.covers_probability else " in timing; an expression has no rates"
            matches = [f"{' or '.join(match.left)} as {' or '.join(match.right)}" for match in comparison.matches]
            scope += f", with {'; '.join(matches)}" if matches else ""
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
    def is_limited(path: str) -> bool:
        settings = project.policy.settings(path)
        return (settings.max_unreliability, settings.min_cut_length) != (None, None) and project.is_selected(path)

    for version in project.present_models(is_limited):
        settings = project.policy.settings(version.path)
        if settings.max_unreliability is not None:
            assert settings.mission_time
            yield Ceiling(version, settings.measure, settings.mission_time, settings.max_unreliability)
        if settings.min_cut_length is not None:
            yield LeastLength(version, settings.min_cut_length)
    for paths in dict.fromkeys((pair.left, pair.right) for file in project.policy.files for pair in file.pairs):
        if project.snapshots.new.issuperset(paths) and any(map(project.is_selected, paths)):
            left, right = map(project.read_new, paths)
            yield Twins(left, right, all(project.policy.settings(path).match_events for path in paths))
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
        if any(project.present_models(pattern.matches)):
            continue
        if owner := next(filter(None, map(project.after.owner_of, filter(pattern.matches, models))), None):
            hint = f'a model has the rules of its main file: name "{owner.removeprefix(file.folder)}"'
            yield Diagnostic(f'"{pattern.text}" matches only parts of a model', pattern.place, hint)
        else:
            yield problem(pattern.text, "matches no model", pattern.place, models)
    xml = sorted(filter(is_open_psa_path, project.snapshots.new))
    for rule in (rule for rule in file.rules if rule.values.get("further")):
        for pattern in rule.values["further"]:
            if not any(map(pattern.matches, xml)):
                yield problem(pattern.text, "matches no .xml file", pattern.place, xml)
        if not any(map(rule.matches, xml)):
            yield Diagnostic("only an Open-PSA model can have further files", pattern.place, "remove with")
    for pattern in file.laws:
        if not any(map(pattern.matches, algebra)):
            yield problem(pattern.text, "matches no .dfx file", pattern.place, algebra)
    for pair in file.pairs:
        for path in (pair.left, pair.right):
            if path not in project.snapshots.new:
                yield problem(path.removeprefix(file.folder), "is not a file in the repository", pair.place, models)
