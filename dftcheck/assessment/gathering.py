"""From the user's choices to all that a report says. This is the way in, for the command and the API."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from dftcheck.assessment.chapter import ChaptersJob
from dftcheck.assessment.choice import chosen_cases
from dftcheck.assessment.drawing import drawing_limits
from dftcheck.assessment.faults import raise_marked_fault
from dftcheck.assessment.results import Assessment, Case, Chapter, PlantSums, RequiredSum, Survey
from dftcheck.assessment.subjects import Scope, Subject, find_scope
from dftcheck.assessment.sums import SumJob, added_up, required_sum, whole_plants
from dftcheck.assessment.survey import SurveyJob
from dftcheck.ci.history.log import Log, read_log
from dftcheck.ci.requirements.checking import check_requirements
from dftcheck.ci.results import Check, RequirementResult
from dftcheck.ci.selection import check_jobs, dangling_names
from dftcheck.formats.numbers.figures import number_text
from dftcheck.model.algebra import AnyModel
from dftcheck.probability.results import Measure
from dftcheck.probability.settings import Progress
from dftcheck.runtime.budget import check_time
from dftcheck.runtime.errors import InputError
from dftcheck.runtime.files import portable_path
from dftcheck.runtime.workers import Job, run_jobs
from dftcheck.structure.sharing import shared_diagrams

USUAL_TITLE = "Fault tree analysis"
# The chapters of one model are shared out among workers, in jobs whose tops have about so many elements together.
_ELEMENTS_IN_A_JOB = 6000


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
    # The page is then the same on every system, and so is the command that makes it again.
    models = [portable_path(model) if isinstance(model, str) else model for model in choices.models]
    choices = replace(choices, models=models, further=[portable_path(path) for path in choices.further])
    scope = find_scope(choices.models, choices.parameters, choices.further)
    since = _commit_named(choices.since, scope)

    announce = progress or (lambda _: None)

    def run(jobs: Sequence[Job[Any]], subject: str) -> list[Any]:
        def report(done: int) -> None:
            announce(f"{subject}: {done:,} of {len(jobs):,} are done")

        report(0)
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
            announce("checking the requirements")
            requirements = check_requirements(project, workers=workers, seconds_each=choices.seconds_each)
        plants, sums = _with_required_sums(list(whole_plants(surveys)), requirements, surveys, scope.subjects, run)
        cases = chosen_cases(surveys, plants, requirements, choices.tops)
        jobs = _chapter_jobs(list(cases), surveys, scope.subjects, were_named=bool(choices.tops))
        groups: list[list[Chapter]] = run(jobs, "groups of chapters")
    written = {chapter.case: chapter for group in groups for chapter in group}
    chapters = [replace(written[case], requirements=names) for case, names in cases.items()]
    raise_marked_fault(why for chapter in chapters for why in chapter.missing.values())
    announce("putting the page together" if choices.since is None else "reading the history")
    log = _history(choices, scope, workers)
    arguments = [*scope.provenance.arguments, *_options(choices, since)]
    provenance = replace(scope.provenance, arguments=arguments, since=since[:10] if since else "")
    warnings = [*scope.warnings, *(log.warnings if log else ())]
    return Assessment(choices.title, provenance, requirements, checks, surveys, plants, chapters, log, warnings, sums)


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


def _with_required_sums(
    plants: Sequence[PlantSums],
    requirements: Sequence[RequirementResult],
    surveys: Sequence[Survey],
    subjects: Sequence[Subject],
    run: Callable[[Sequence[Job[Any]], str], list[Any]],
) -> tuple[list[PlantSums], list[PlantSums]]:
    """The plants, with the requirements on their totals; and the other sums that requirements are about."""
    by_path = {survey.path: survey for survey in surveys}
    wanted: dict[RequiredSum, list[str]] = {}
    for result in requirements:
        if required := required_sum(result, by_path):
            wanted.setdefault(required, []).append(result.name)
    whole = []
    for plant in plants:
        total = RequiredSum(frozenset(survey.path for survey in plant.surveys), None, plant.surveys[0].time)
        whole.append(replace(plant, requirements=wanted.pop(total, ())))
    others = []
    for required, names in wanted.items():
        jobs = [SumJob(own, required, by_path[own.path].is_constant) for own in subjects if own.path in required.paths]
        parts: list[Survey] = run(jobs, f"files of {names[0]}")
        raise_marked_fault(part.why_missing for part in parts)
        found = added_up([part for part in parts if part.frequencies], [part for part in parts if not part.frequencies])
        others.append(replace(found, requirements=names, required=required))
    return whole, others


def _chapter_jobs(
    cases: Sequence[Case], surveys: Sequence[Survey], subjects: Sequence[Subject], *, were_named: bool
) -> list[ChaptersJob]:
    """The jobs for these cases. The cases of one job have the same model and the same settings."""
    tops = {(survey.path, top.name): (survey, top) for survey in surveys for top in survey.tops}
    chosen = [tops[case.path, case.top] for case in cases]
    is_large_plant = len({survey.path for survey, _ in chosen if survey.frequencies}) > 1 and not were_named
    limits = drawing_limits([top for _, top in chosen], is_large_plant=is_large_plant)
    groups: dict[tuple[str, tuple[tuple[str, float], ...]], list[Chapter]] = {}
    for case in cases:
        survey, top = tops[case.path, case.top]
        if case != Case(survey.path, top.name, survey.measure, survey.time):
            top = top._replace(value=None, why_missing="")  # the job measures it
        groups.setdefault((case.path, case.values), []).append(Chapter(case, top))
    by_path = {subject.path: subject for subject in subjects}
    return [
        ChaptersJob(by_path[path].with_values(dict(values)), batch, limits)
        for (path, values), chapters in groups.items()
        for batch in _batches(chapters)
    ]


def _batches(chapters: Sequence[Chapter]) -> Iterator[list[Chapter]]:
    """Split the chapters into runs of about the same size."""
    batch: list[Chapter] = []
    for chapter in chapters:
        if sum(own.top.size for own in batch) >= _ELEMENTS_IN_A_JOB:
            yield batch
            batch = []
        batch.append(chapter)
    yield batch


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
