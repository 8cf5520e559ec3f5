"""The standing checks of the policy. Each is made on every run, and no acceptance waives one.

A check is one record at the end of this file: its key in the policy, the words that reports use, and its function.
The reader of the policy, the gate and the reports all take it from there. Named requirements are in `ci/requirements`.
"""

from collections import Counter
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from dftcheck.ci.keys import PATTERNS_KEY, Key, is_list, is_number, is_texts, limit_key
from dftcheck.ci.policy import Settings
from dftcheck.ci.released_matches import as_under_version_1
from dftcheck.ci.repository.snapshots import Version
from dftcheck.ci.results import Check, Outcome
from dftcheck.diff.effects import usual_measure
from dftcheck.model.algebra import Algebra
from dftcheck.model.tree import Tree
from dftcheck.probability.results import Certainty, Point
from dftcheck.proof.comparing import compare_within_limit
from dftcheck.proof.laws import prove_laws
from dftcheck.proof.results import LawVerdict, Verdict
from dftcheck.runtime.budget import check_time, seconds_left
from dftcheck.runtime.errors import Diagnostic, InputError, NoAnswer
from dftcheck.runtime.workers import Draft, Unfinished

_MOST_SEQUENCES_NAMED = 5


@dataclass(frozen=True)
class CheckJob:
    """A job for a worker: to make one check on one file, or on the two files of a pair."""

    kind_name: str
    versions: tuple[Version, ...]
    # What the policy says of each of those files.
    settings: tuple[Settings, ...]

    @property
    def kind(self) -> "StandingCheck":
        return next(kind for kind in STANDING_CHECKS if kind.name == self.kind_name)

    def work(self) -> Generator[Draft[Check], None, Check]:
        yield from ()  # a check has no partial result
        try:
            return self.kind.check(self)
        except InputError as error:
            return replace(self.result(Outcome.FAILED, "it cannot be checked"), problems=error.problems)

    def cut_short(self, end: Unfinished[Check]) -> Check:
        return self.result(Outcome.UNKNOWN, end.why)

    def result(self, outcome: Outcome, message: str) -> Check:
        """The result of this job, with this outcome and the message that explains it."""
        partner = self.versions[1].path if len(self.versions) > 1 else None
        return Check(self.kind_name, self.versions[0].path, outcome, message, partner)


@dataclass(frozen=True, kw_only=True)
class CheckKind:
    """The words in which reports speak of one kind of check."""

    # What the text, JSON and SARIF reports call it. Users' scripts rely on it, so it never changes.
    name: str
    # What must hold, as a sentence without its full stop.
    title: str
    # What to do when it does not hold.
    advice: str


@dataclass(frozen=True, kw_only=True)
class StandingCheck(CheckKind):
    """Something that a policy can ask for."""

    # Its key in the policy file, and the values that the key accepts.
    key: str
    values: Key
    # It raises `NoAnswer` where it cannot decide, and `InputError` for a file that cannot be read.
    check: Callable[[CheckJob], Check]


class TopVerdict(NamedTuple):
    """How one top stands against a limit, with the words that say so and, for a ceiling, its figure."""

    outcome: Outcome
    message: str
    figure: Point | None = None


# The check of a limit on one top. It takes the tree, the value of the limit's key, and the model's settings.
TopCheck = Callable[[Tree, Any, Settings], TopVerdict]


def on_every_top(check_top: TopCheck) -> Callable[[CheckJob], Check]:
    """The check of a limit that must hold for every top of a model."""
    return partial(_check_every_top, check_top)


def _check_every_top(check_top: TopCheck, job: CheckJob) -> Check:
    """Check each top in turn, and sum up. One top that fails outweighs any number that are undecided."""
    model, settings, key = job.versions[0].load(), job.settings[0], job.kind.key
    if isinstance(model, Algebra):
        raise NoAnswer(f"this needs a tree, and the file holds algebra; set {key} = false for it")
    if not model.has_several_tops:
        outcome, message, figure = check_top(model.view(), settings.limits[key], settings)
        return replace(job.result(outcome, message), highest=(model.view().top, figure) if figure else None)
    figures: dict[str, Point] = {}
    messages: dict[Outcome, list[str]] = {outcome: [] for outcome in Outcome}
    for top in model.tops:
        try:
            check_time()
            outcome, message, figure = check_top(model.trees[top], settings.limits[key], settings)
        except NoAnswer as error:
            if seconds_left() <= 0 and not messages[Outcome.FAILED]:
                raise
            outcome, message, figure = TopVerdict(Outcome.UNKNOWN, str(error))
        messages[outcome].append(f"{top}: {message}")
        if figure:
            figures[top] = figure
    highest = None
    if len(figures) == len(model.tops):
        highest = max(figures.items(), key=lambda entry: entry[1].proved_range()[1])
    worst = next(outcome for outcome in (Outcome.FAILED, Outcome.UNKNOWN, Outcome.PASSED) if messages[outcome])
    if worst is Outcome.PASSED:
        return replace(job.result(worst, f"it holds for all {len(model.tops):,} tops"), highest=highest)
    verb = "fails" if worst is Outcome.FAILED else "is undecided"
    summary = job.result(worst, f"it {verb} for {len(messages[worst]):,} of {len(model.tops):,} tops")
    problems = tuple(map(Diagnostic, messages[Outcome.FAILED] + messages[Outcome.UNKNOWN]))
    return replace(summary, problems=problems, highest=highest)


def check_ceiling(tree: Tree, ceiling: float, settings: Settings) -> TopVerdict:
    """Whether the policy's measure at the mission time is at most the ceiling. Bounds decide it if they can."""
    from dftcheck.probability.analysis import value_or_bounds

    assert settings.mission_time
    measure = settings.measure or usual_measure(tree)
    point, why_bounded = value_or_bounds(tree, measure, settings.mission_time)
    low, high = point.proved_range()
    value = f"{high:.6g}" if point.certainty is Certainty.EXACT else f"between {low:.6g} and {high:.6g}"
    found = f"the {measure.replace('-', ' ')} at {settings.mission_time:.12g} is {value}"
    if high <= ceiling:
        return TopVerdict(Outcome.PASSED, f"{found}, within {ceiling:.12g}", point)
    if low > ceiling:
        return TopVerdict(Outcome.FAILED, f"{found}, over {ceiling:.12g}", point)
    return TopVerdict(Outcome.UNKNOWN, f"{found}, which may be over {ceiling:.12g}: {why_bounded}", point)


def check_cut_length(tree: Tree, length: int, _: Settings) -> TopVerdict:
    """Whether every minimal cut sequence has at least this many events."""
    from dftcheck.cuts.sequences import cut_sequences

    found = cut_sequences(tree, max_length=length - 1, limit=_MOST_SEQUENCES_NAMED)
    if found.shortest is not None:
        named = [" → ".join(row.events) or "no failure at all" for row in found.rows]
        if found.shortened:
            named.append("…")
        return TopVerdict(Outcome.FAILED, f"it has cut sequences shorter than {length}: {'; '.join(named)}")
    if found.complete_up_to is not None and found.complete_up_to < length - 1:
        raise NoAnswer(f"cut sequences could be searched only up to length {found.complete_up_to}")
    # A repair that follows a single failure only undoes it, so it takes three failures for one to open a new way.
    if found.repairs_may_add and length > 3:
        raise NoAnswer(
            "a dynamic gate is repaired event by event, and a repair on the way may allow a shorter sequence"
        )
    return TopVerdict(Outcome.PASSED, f"no cut sequence is shorter than {length}")


def _check_pair(job: CheckJob) -> Check:
    """Whether the two models of a pair are equivalent. Events are matched only if the policy allows it for both."""
    left, right = (version.load() for version in job.versions)
    comparison = compare_within_limit(left, right, match_events=all(own.match_events for own in job.settings))
    if any(own.version == 1 for own in job.settings):
        comparison = as_under_version_1(comparison, left, right)
    if comparison.verdict is Verdict.UNKNOWN:
        raise NoAnswer("; ".join(comparison.notes))
    if comparison.verdict is Verdict.EQUIVALENT:
        scope = "" if comparison.covers_probability else " in timing; an expression has no rates"
        matches = [f"{' or '.join(match.left)} as {' or '.join(match.right)}" for match in comparison.matches]
        scope += f", with {'; '.join(matches)}" if matches else ""
        return job.result(Outcome.PASSED, f"the two are equivalent{scope}")
    return replace(job.result(Outcome.FAILED, "the two differ"), models=(left, right), comparison=comparison)


def _check_laws(job: CheckJob) -> Check:
    """Whether every law of a `.dfx` file is proved. A vacuous law fails, as does a file without laws."""
    algebra = job.versions[0].load()
    if not isinstance(algebra, Algebra) or not algebra.laws:
        return job.result(Outcome.FAILED, "the policy lists it under laws, but it holds none")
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
    return replace(job.result(outcome, tally), laws=unproved, problems=problems)


# The limits that a policy sets on a model, at its top or in a [[models]] rule.
LIMITS = (
    StandingCheck(
        name="max-unreliability",
        title="The probability must stay under its ceiling",
        advice="Improve the model, or the policy.",
        key="max-unreliability",
        values=limit_key(
            lambda value: is_number(value, 0, 1), "a probability between 0 and 1", needs_mission_time=True
        ),
        check=on_every_top(check_ceiling),
    ),
    StandingCheck(
        name="min-cut-length",
        title="Every cut sequence must have the least length",
        advice="Add redundancy, or mend the policy.",
        key="min-cut-length",
        values=limit_key(lambda value: type(value) is int and value >= 1, "a whole number of at least 1"),
        check=on_every_top(check_cut_length),
    ),
)

# The checks whose key, at the top of a policy, lists the files to check.
PAIR = StandingCheck(
    name="pair",
    title="Two models must stay equivalent",
    advice="Make the same change in both.",
    key="pairs",
    values=Key(
        lambda value: is_list(value, lambda pair: is_texts(pair) and len(pair) == len(set(pair)) == 2),
        'a list of two different paths each, such as [["full.dft", "reduced.dft"]]',
    ),
    check=_check_pair,
)
LAWS = StandingCheck(
    name="laws",
    title="Every law in the file must hold",
    advice="Mend the law; dftcheck prove shows its counterexample.",
    key="laws",
    values=PATTERNS_KEY,
    check=_check_laws,
)
STANDING_CHECKS = (*LIMITS, PAIR, LAWS)

# The check of the policy itself, which every run makes without being asked.
POLICY = CheckKind(
    name="policy", title="The policy must name files that exist", advice="Mend or remove the pattern or the path."
)
REQUIREMENT = CheckKind(
    name="requirement",
    title="Each named requirement of the policy must be met",
    advice="Improve the model, or mend the requirement.",
)
REQUIREMENT_CHANGE = CheckKind(
    name="requirement-change",
    title="A requirement must not be loosened or dropped without an acceptance",
    advice="Restore the requirement, or record the change by running dftcheck accept on the policy.",
)
CHECK_KINDS = (*STANDING_CHECKS, POLICY, REQUIREMENT, REQUIREMENT_CHANGE)
