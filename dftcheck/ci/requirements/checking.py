"""From the requirements of a policy to their figures, margins and verdicts."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_FLOOR, Context

from dftcheck.ci.policy import Requirement
from dftcheck.ci.repository.changes import Project
from dftcheck.ci.requirements.measuring import Share, ShareJob
from dftcheck.ci.results import Outcome, RequirementResult, worst_outcome
from dftcheck.probability.results import Certainty, Point, Quantity
from dftcheck.runtime.errors import Diagnostic, nearest_name_hint
from dftcheck.runtime.words import listed
from dftcheck.runtime.workers import run_jobs
from dftcheck.structure.sharing import shared_diagrams

# A figure that is this close to its limit meets it: 0.1 × 0.1 is a little more than 0.01 in floating point.
_ROUNDING = 1e-12
_MOST_NAMES = 6


def check_requirements(
    project: Project, *, workers: int | None = None, seconds_each: float = 300
) -> list[RequirementResult]:
    """Check each requirement of the project's policy on the working tree, with a time limit for each of its files.

    The results are in the order of the policy. A requirement is left out only if it has files, and the user's paths
    include neither any of them nor its policy.
    """
    jobs_of: list[tuple[Requirement, list[ShareJob]]] = []
    for requirement in project.policy.requirements:
        versions = list(project.present_models(requirement.applies_to))
        if not versions or any(map(project.is_selected, [requirement.file, *(version.path for version in versions)])):
            jobs = [ShareJob(requirement, version, project.policy.settings(version.path)) for version in versions]
            jobs_of.append((requirement, jobs))
    with shared_diagrams():  # the files of a plant have much logic in common
        shares = iter(run_jobs([job for _, jobs in jobs_of for job in jobs], workers, seconds_each))
    return [_result(requirement, [next(shares) for _ in jobs], project) for requirement, jobs in jobs_of]


def _result(requirement: Requirement, shares: Sequence[Share], project: Project) -> RequirementResult:
    """The result of a requirement, from the share of each file that its `path` matches."""
    counted = [share for share in shares if share.tops]
    paths = tuple(share.path for share in counted or shares)
    result = RequirementResult(requirement, paths, requirement.top or _only_top(counted), Outcome.FAILED, "")
    problems = [*_missing_files(requirement, shares, project), *(error for s in shares for error in s.errors)]
    if not problems and all(share.is_read for share in shares):
        problems = list(_misfits(requirement, shares))
    if problems:
        message = f"it cannot be checked: {problems[0].message}"
        return replace(result, message=message, problems=tuple(dict.fromkeys(problems)))
    verdicts = []
    if requirement.has_limit_on_figure:
        result, outcome, message = _with_figure(result, shares, project)
        verdicts.append((outcome, message))
    if requirement.min_cut_length:
        verdicts.append(_cut_length(shares))
        result = replace(result, cut_length_verdict=verdicts[-1][0])
    messages = [message for _, message in verdicts]
    # An end state that is spelt otherwise in one file would be left out of the sum without a word.
    if without_top := [share.path for share in shares if share.is_read and not share.tops]:
        messages.append(f"there is no {requirement.top} in {listed(without_top, _MOST_NAMES)}")
    return replace(result, verdict=worst_outcome(outcome for outcome, _ in verdicts), message="; ".join(messages))


def _only_top(counted: Sequence[Share]) -> str | None:
    """The name of the one top that counts, or None if there are several or none."""
    tops = [top for share in counted for top in share.tops]
    return tops[0] if len(tops) == 1 else None


def _missing_files(requirement: Requirement, shares: Sequence[Share], project: Project) -> Iterator[Diagnostic]:
    """An error for each path or pattern of a requirement that leads to no model."""
    for written, pattern in requirement.paths.items():
        if any(pattern.matches(share.path) for share in shares):
            continue
        matching = sorted(filter(pattern.matches, project.snapshots.new))
        if owner := next(filter(None, map(project.after.owner_of, matching)), None):
            hint = f'it is a part of a model: name its main file, "{owner}"'
        elif any(map(project.policy.excludes, matching)):
            hint = "the policy excludes it"
        else:
            folder = requirement.file.rpartition("/")[0]
            nearby = (path.removeprefix(f"{folder}/") for path in project.present_paths())
            hint = nearest_name_hint(written, nearby) or "restore the model, or mend the path"
        yield Diagnostic(f'there is no model "{written}"', pattern.place, hint)


def _misfits(requirement: Requirement, shares: Sequence[Share]) -> Iterator[Diagnostic]:
    """An error for each way in which a requirement does not fit its files, which have all been read."""
    place, top = requirement.place, requirement.top
    counted = [share for share in shares if share.tops]
    tops = list(dict.fromkeys(name for share in shares for name in share.all_tops))
    choices = f"the tops are {listed(tops, _MOST_NAMES)}"
    if top is None and (undecided := next((share for share in shares if not share.tops), None)):
        yield Diagnostic(f"{undecided.path} has several tops", place, f"name one with the key top; {choices}")
    elif top is not None and not counted:
        files = listed([share.path for share in shares], _MOST_NAMES)
        yield Diagnostic(f'there is no top "{top}" in {files}', place, nearest_name_hint(top, tops) or choices)
    elif len(counted) > 1 and not all(share.is_summable for share in counted):
        files = listed([share.path for share in counted], _MOST_NAMES)
        hint = "only an end state, or all sequences, can be added up over files; name one file"
        yield Diagnostic(f"it is about a top in each of {files}", place, hint)
    elif len({share.time for share in counted if share.time}) > 1:
        yield Diagnostic("its files have different mission times", place, "give the requirement a time")
    elif len({share.unit for share in counted if share.figures}) > 1:
        yield Diagnostic("only some of its files have initiators", place, "leave the others out of its path")
    declared = sorted({name for share in counted for name in share.declared})
    for name in (name for name in requirement.values if counted and name not in declared):
        message = f'it sets "{name}", and the model has no such parameter or house event'
        yield Diagnostic(message, place, nearest_name_hint(name, declared))


def _with_figure(
    result: RequirementResult, shares: Sequence[Share], project: Project
) -> tuple[RequirementResult, Outcome, str]:
    """The result with its figure, and whether that meets the limit, with the words that say so."""
    from dftcheck.probability.plants.sums import weighted_sum

    requirement = result.requirement
    assert requirement.measure and result.limit is not None
    # A file that was not read may have a part of the sum.
    if lacking := next((share for share in shares if not share.is_read or (share.tops and not share.figures)), None):
        where = f" in {lacking.path}" if len(shares) > 1 else ""
        return result, Outcome.UNKNOWN, f"the {requirement.measure.words}{where} is not known: {lacking.why_incomplete}"
    counted = [share for share in shares if share.tops]
    points = [point for share in counted for point in share.figures]
    result = replace(
        result,
        figure=weighted_sum(points, [1.0] * len(points)),
        time=next((share.time for share in counted if share.time), None),
        flight_time=requirement.flight_time_under(project.policy.settings(counted[0].path)),
        unit=counted[0].unit,
    )
    assert result.figure and result.limit is not None
    outcome = _held_against(result.figure, max(share.relative_error for share in counted), requirement)
    return result, outcome, f"{_subject(result)} is {_figure_text(result)}, {_relation(result, outcome)}"


def _held_against(figure: Point, relative_error: float, requirement: Requirement) -> Outcome:
    """Whether a figure meets the requirement's limit. It is unknown unless all values that it may have agree."""
    low, high = figure.proved_range()
    if relative_error > _ROUNDING:
        low, high = low * (1 - relative_error), high * (1 + relative_error)
    if requirement.least is not None:
        least = requirement.least * (1 - _ROUNDING)
        is_met, is_missed = low >= least, high < least
    else:
        assert requirement.most is not None
        most = requirement.most * (1 + _ROUNDING)
        is_met, is_missed = high <= most, low > most
    return Outcome.PASSED if is_met else Outcome.FAILED if is_missed else Outcome.UNKNOWN


def _subject(result: RequirementResult) -> str:
    """The words for what a figure is of, such as "the unreliability of Fire at 8760 with Overhaul=1"."""
    measure = result.requirement.measure
    assert measure
    noun = "steady-state unavailability" if measure is Quantity.STEADY_STATE else measure.words
    words = [f"the {noun} of {result.top or 'all sequences'}"]
    if len(result.paths) > 1:
        words.append(f"in {len(result.paths):,} files")
    if result.time:
        words.append(f"at {result.time:.12g}")
    if result.flight_time:
        words.append(f"for flights of {result.flight_time:.12g}")
    if values := result.requirement.values:
        words.append("with " + " ".join(f"{name}={value:.12g}" for name, value in values.items()))
    return " ".join(words)


def _figure_text(result: RequirementResult) -> str:
    """A figure with few digits, but with enough to tell it from its limit. Bounds are shown as such."""
    assert result.figure and result.limit is not None
    low, high = result.figure.proved_range()
    digits = next((n for n in range(4, 13) if f"{high:.{n}g}" != f"{result.limit:.{n}g}"), 4)
    text = f"{high:.{digits}g}"
    if result.figure.certainty is not Certainty.EXACT:
        text = f"only known to lie between {low:.{digits}g} and {text}"
    return f"{text} per {result.unit}" if result.unit else text


def _relation(result: RequirementResult, outcome: Outcome) -> str:
    """How a figure stands to its limit, with the margin."""
    assert result.figure and result.margin is not None
    is_least = result.requirement.least is not None
    limit = f"the {'minimum' if is_least else 'limit'} of {result.limit:.12g}"
    if outcome is Outcome.UNKNOWN:
        return f"which is too close to {limit} to tell"
    if outcome is Outcome.FAILED:
        words = f"{'under' if is_least else 'over'} {limit}"
        is_measurable = result.margin > 0 and result.figure.certainty is Certainty.EXACT
        return f"{words} by {_factor_text(1 / result.margin)}" if is_measurable else words
    words = f"{'above' if is_least else 'within'} {limit}"
    if result.margin == float("inf"):
        return words
    at_least = "" if result.figure.certainty is Certainty.EXACT else "at least "
    return f"{words} (margin: {at_least}{_factor_text(max(result.margin, 1), rounded_down)})"


def rounded_down(number: float, digits: int) -> float:
    """A number rounded down to so many significant digits, as a margin must never be overstated."""
    # The first rounding keeps a margin of 2 from becoming 1.99 by an error in the last bit.
    return float(Context(prec=digits, rounding=ROUND_FLOOR).create_decimal(f"{number:.13g}"))


def _factor_text(factor: float, rounded: Callable[[float, int], float] = lambda number, _: number) -> str:
    """A factor of 1 or more in words: "a factor of 3.2", or "4.5%" if it is near 1."""
    if factor >= 1.5:
        return f"a factor of {rounded(factor, 3):.3g}"
    return f"{rounded(100 * round(factor - 1, 11), 2):.2g}%"


def _cut_length(shares: Sequence[Share]) -> tuple[Outcome, str]:
    """Whether the cut sequences of all files are long enough, with the words of the file that is worst."""
    found = []
    for share in (share for share in shares if share.tops or not share.is_read):
        unknown = Outcome.UNKNOWN, f"the length of its cut sequences is not known: {share.why_incomplete}"
        outcome, message = share.cut_length or unknown
        is_one_of_many = len(shares) > 1 and outcome is not Outcome.PASSED
        found.append((outcome, f"in {share.path}, {message}" if is_one_of_many else message))
    worst = worst_outcome(outcome for outcome, _ in found)
    return next(entry for entry in found if entry[0] is worst)
