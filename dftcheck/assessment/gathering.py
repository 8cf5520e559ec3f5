"""From the user's choices to all that a report says. This is the way in, for the command and the API."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dftcheck.assessment.chapter import ChaptersJob
from dftcheck.assessment.choice import chosen_cases, most_drawn_of_each
from dftcheck.assessment.faults import raise_marked_fault
from dftcheck.assessment.results import Assessment, Case, Chapter, PlantSums, Survey
from dftcheck.assessment.subjects import Scope, Subject, find_scope
from dftcheck.assessment.survey import SurveyJob
from dftcheck.ci.history.log import Log, read_log
from dftcheck.ci.requirements.checking import check_requirements
from dftcheck.ci.results import Check, RequirementResult
from dftcheck.ci.selection import check_jobs, dangling_names
from dftcheck.cuts.leading.plant import merged
from dftcheck.formats.numbers.figures import number_text
from dftcheck.model.algebra import AnyModel
from dftcheck.probability.plants.totals import ModelAnalysis, added_together
from dftcheck.probability.results import Measure
from dftcheck.probability.settings import Progress
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError
from dftcheck.runtime.workers import Job, run_jobs
from dftcheck.structure.sharing import shared_diagrams

USUAL_TITLE = "Fault tree analysis"
_LEADING_CUT_SETS = 25


@dataclass(frozen=True)
class Choices:
    """What the user asks of a report. Each field is an option of `dftcheck report`."""

    models: Sequence[str | AnyModel] = ()
    time: float | None = None
    is_time_in_hours: bool = False
    measure: Measure | None = None
    flight_time: float | None = None
    parameters: Mapping[str, float] = field(default_factory=dict)
    further: Sequence[str] = ()
    tops: Sequence[str] = ()
    since: str | None = None
    title: str = USUAL_TITLE
    # With a limit, what the report holds depends on the speed of the machine.
    seconds_each: float = math.inf


def assess(choices: Choices, workers: int | None = None, progress: Progress | None = None) -> Assessment:
    """Gather a report, in worker processes. Raises `InputError` if a model, the policy or a choice is not valid."""
    if not all(0 < time < math.inf for time in (choices.time, choices.flight_time) if time is not None):
        raise InputError.at(None, "a time must be finite, and above 0")
    if (choices.measure is Measure.PER_FLIGHT_HOUR) != (choices.flight_time is not None):
        raise InputError.at(None, 'the measure "per-flight-hour" and a flight time go together')
    measure = choices.measure and choices.measure.for_flights_of(choices.flight_time)
    scope = find_scope(choices.models, choices.parameters, choices.further)
    since = _commit_named(choices.since, scope)

    def run(jobs: Sequence[Job[Any]], subject: str) -> list[Any]:
        def report(done: int) -> None:
            if progress:
                progress(f"{subject}: {done:,} of {len(jobs):,} are done")

        results = run_jobs(jobs, workers, choices.seconds_each, on_progress=report)
        check_time()
        return results

    with shared_diagrams():  # a worker that is forked here keeps its diagrams from model to model
        first_pass = [SurveyJob(s, choices.time, measure, choices.is_time_in_hours) for s in scope.subjects]
        surveys = _valid(run(first_pass, "models"))
        raise_marked_fault(survey.why_missing for survey in surveys)
        checks: list[Check] = []
        requirements: list[RequirementResult] = []
        if project := scope.project:
            checks = [*dangling_names(project), *run(list(check_jobs(project)), "checks")]
            requirements = check_requirements(project, workers=workers, seconds_each=choices.seconds_each)
        plants = list(_plants(surveys))
        cases = chosen_cases(surveys, plants, requirements, choices.tops)
        jobs = _chapter_jobs(list(cases), surveys, scope.subjects, were_named=bool(choices.tops))
        written: dict[Case, Chapter] = {own.case: own for chapters in run(jobs, "chapters") for own in chapters}
    chapters = [replace(written[case], requirements=names) for case, names in cases.items()]
    raise_marked_fault(why for chapter in chapters for why in chapter.missing.values())
    log = _history(choices, scope, workers)
    arguments = [*scope.provenance.arguments, *_options(choices, since)]
    provenance = replace(scope.provenance, arguments=arguments, since=since[:10] if since else "")
    warnings = [*scope.warnings, *(log.warnings if log else ())]
    return Assessment(choices.title, provenance, requirements, checks, surveys, plants, chapters, log, warnings)


def _commit_named(since: str | None, scope: Scope) -> str | None:
    """The id of the commit that `--since` names. A branch may move, so the report gives the id."""
    if since is None:
        return None
    if scope.project is None:
        raise InputError.at(None, "--since needs models that are in the git repository of the current folder")
    return scope.project.snapshots.repository.commit(since)


def _valid(results: Sequence[Any]) -> list[Survey]:
    """The surveys. Raises `InputError` with the errors of every model that is not valid."""
    if problems := [problem for result in results if not isinstance(result, Survey) for problem in result]:
        raise InputError(*dict.fromkeys(problems))
    return list(results)


def _plants(surveys: Sequence[Survey]) -> Iterator[PlantSums]:
    """Add up the models that have frequencies. Those with different mission times are added up apart."""
    groups: dict[float | None, list[Survey]] = {}
    for survey in surveys:
        if survey.frequencies:
            groups.setdefault(survey.time, []).append(survey)
    # A model that was cut short may hold sequences, so every sum is then only a lower bound.
    lost = [ModelAnalysis(survey.path, error=survey.why_missing) for survey in surveys if survey.may_lack_frequencies]
    for group in groups.values():
        sums = added_together([*(survey.frequencies for survey in group if survey.frequencies), *lost])
        lacking = [*(survey.path for survey in group if not survey.leading), *(model.path for model in lost)]
        if lacking:
            yield PlantSums(group, sums, None, f"those of {lacking[0]} could not be found")
        elif leading := merged([survey.leading for survey in group if survey.leading], _LEADING_CUT_SETS):
            yield PlantSums(group, sums, leading)
        else:
            yield PlantSums(group, sums, None, "the files repeat each other's; dftcheck cutseq searches further")


def _chapter_jobs(
    cases: Sequence[Case], surveys: Sequence[Survey], subjects: Sequence[Subject], *, were_named: bool
) -> list[ChaptersJob]:
    """One job for the cases of each model that have the same settings."""
    tops = {(survey.path, top.name): (survey, top) for survey in surveys for top in survey.tops}
    most_drawn = most_drawn_of_each([tops[case.path, case.top] for case in cases], were_named=were_named)
    groups: dict[tuple[str, tuple[tuple[str, float], ...]], list[Chapter]] = {}
    for case in cases:
        survey, top = tops[case.path, case.top]
        if case != Case(survey.path, top.name, survey.measure, survey.time):
            top = top._replace(value=None, why_missing="")  # the job measures it
        groups.setdefault((case.path, case.values), []).append(Chapter(case, top))
    by_path = {subject.path: subject for subject in subjects}
    return [
        ChaptersJob(by_path[path].with_values(dict(values)), own, most_drawn) for (path, values), own in groups.items()
    ]


def _history(choices: Choices, scope: Scope, workers: int | None) -> Log | None:
    if choices.since is None or scope.project is None:
        return None
    repository, values = scope.project.snapshots.repository, choices.parameters
    return read_log(
        repository,
        scope.typed_paths,
        since=choices.since,
        parameters=values,
        workers=workers,
        seconds_each=choices.seconds_each,
    )


def _options(choices: Choices, since: str | None) -> Iterator[str]:
    """The options of the command that makes this report. Those that cannot change it, such as `-j`, are left out."""
    if choices.time is not None:
        yield from ("-t", number_text(choices.time))
    if choices.measure:
        yield from ("--measure", choices.measure.value)
    if choices.flight_time is not None:
        yield from ("--flight-time", number_text(choices.flight_time))
    for name, value in sorted(choices.parameters.items()):
        yield from ("--set", f"{name}={number_text(value)}")
    for option, values in ("--with", choices.further), ("--top", choices.tops), ("--since", [since] if since else []):
        yield from (word for value in values for word in (option, value))
    if choices.title != USUAL_TITLE:
        yield from ("--title", choices.title)
    if math.isfinite(choices.seconds_each):
        yield from ("--model-timeout", number_text(choices.seconds_each))
