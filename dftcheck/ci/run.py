"""The gate, from a project to its result."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from dftcheck.ci.acceptances.covering import read_acceptances
from dftcheck.ci.checks import REQUIREMENT
from dftcheck.ci.history.drift import DriftCase, with_drift_checked
from dftcheck.ci.history.records import with_records
from dftcheck.ci.history.trail import Way
from dftcheck.ci.hook import Round
from dftcheck.ci.judging import Judgement
from dftcheck.ci.repository.changes import Change, Project
from dftcheck.ci.repository.policy_changes import looser_policy_warnings
from dftcheck.ci.requirements.checking import check_requirements
from dftcheck.ci.requirements.loosening import loosening_checks
from dftcheck.ci.results import Check, GateResult, RequirementResult
from dftcheck.ci.selection import check_jobs, dangling_names
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.runtime.workers import run_jobs
from dftcheck.structure.sharing import shared_diagrams


def run_gate(project: Project, *, workers: int | None, seconds_each: float) -> GateResult:
    """Judge every changed model of a project, and make every check of its policy, with a time limit for each."""
    return run_rounds([Round(project, project.find_changes())], workers=workers, seconds_each=seconds_each)


def run_rounds(rounds: Sequence[Round], *, workers: int | None, seconds_each: float) -> GateResult:
    """The gate's result over one or more bases, as during a merge. The checks are made once.

    A report has one base, which its commands repeat. So the first round that does not pass is the result.
    """
    results: list[GateResult] = []
    for each in rounds:
        results.append(_run(each, workers, seconds_each, with_checks=not results))
        if not results[-1].passed:
            return results[-1]
    models = {model.path: model for result in reversed(results) for model in result.models}
    base = " and ".join(result.base for result in results)
    return replace(results[0], base=base, models=tuple(models[path] for path in sorted(models)))


def _run(each: Round, workers: int | None, seconds_each: float, *, with_checks: bool) -> GateResult:
    """Judge the changes of one round in worker processes. `with_checks` adds all that does not depend on the base."""
    project, changes = each
    snapshots = project.snapshots
    acceptances = read_acceptances(snapshots)
    way = Way(project, acceptances)
    checks = list(check_jobs(project)) if with_checks else []
    _check_parameters(project, changes)
    judgements = [Judgement(change, way.usable_acceptances(change)) for change in changes]
    with shared_diagrams():  # a worker that is forked here keeps its diagrams from one file of a plant to the next
        results = run_jobs([*judgements, *checks], workers, seconds_each)
    cases = [DriftCase(j.change, j.acceptances, way.in_base(j.change), way.in_heads(j.change)) for j in judgements]
    models = with_drift_checked(results[: len(judgements)], cases, way.history, workers, seconds_each)
    models = with_records(models, changes, way, workers, seconds_each)
    # Where time runs out, a loosening may be missed. The requirements come after it, so they are then unknown.
    loosenings = list(loosening_checks(project, acceptances.values()))
    requirements = check_requirements(project, workers=workers, seconds_each=seconds_each) if with_checks else []
    of_requirements = [*map(_as_check, requirements), *loosenings]
    return GateResult(
        snapshots.base,
        snapshots.merge_base,
        models=tuple(models),
        checks=(*dangling_names(project), *results[len(judgements) :], *of_requirements),
        warnings=(*project.warnings, *looser_policy_warnings(project, changes)),
        folder=snapshots.repository.folder,
        parameters=project.parameters,
    )


def _as_check(result: RequirementResult) -> Check:
    """The check that reports a requirement: at its model or, unless there is just one, at its table in the policy."""
    requirement = result.requirement
    is_at_model = len(result.paths) == 1 and not result.problems
    return Check(
        REQUIREMENT.name,
        result.paths[0] if is_at_model else requirement.file,
        result.verdict,
        result.message,
        problems=result.problems,
        name=result.name,
        line=None if is_at_model else requirement.place.line,
        requirement=result,
    )


def _check_parameters(project: Project, changes: Sequence[Change]) -> None:
    """Raise `InputError` for a `--set` that no model declares. That model need not have changed."""
    if not project.parameters:
        return
    parameters = Parameters(project.parameters)
    for version in chain(map(project.read_new, project.present_paths()), (c.old for c in changes if c.old)):
        parameters.declare(version.used_parameters())
    parameters.check_all_declared()
