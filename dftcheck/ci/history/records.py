"""The record of each changed model for the gate's report: its acceptances, and what they do not cover."""

from collections.abc import Sequence
from dataclasses import replace

from dftcheck.ci.acceptances.covering import Content, covering_chain
from dftcheck.ci.history.results import FiledAcceptance, Record, Uncovered
from dftcheck.ci.history.summary import Summarising, edits_of, figures_of
from dftcheck.ci.history.trail import Gap, Way
from dftcheck.ci.repository.changes import Change
from dftcheck.ci.results import ModelResult, Status
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer
from dftcheck.runtime.workers import run_jobs


def with_records(
    results: Sequence[ModelResult], changes: Sequence[Change], way: Way, workers: int | None, seconds_each: float
) -> list[ModelResult]:
    """The results of some changes, each with the acceptances on its way. This changes no verdict."""
    results, found = list(results), []
    for index, change in enumerate(changes):
        try:
            found.append(_record_and_gaps(results[index], change, way))
        except InternalFault:
            raise
        except (NoAnswer, InputError) as error:
            found.append((Record(), []))
            note = f"the acceptances on the way are not listed: {error}"
            results[index] = replace(results[index], notes=(*results[index].notes, note))
    jobs = [Summarising(gap.change, ()) for _, gaps in found for gap in gaps]
    judged = iter(run_jobs(jobs, workers, seconds_each))
    return [
        replace(result, record=replace(record, uncovered=tuple(_uncovered(gap, next(judged)) for gap in gaps)))
        for result, (record, gaps) in zip(results, found, strict=True)
    ]


def _record_and_gaps(result: ModelResult, change: Change, way: Way) -> tuple[Record, list[Gap]]:
    """The acceptances of one model, and the parts of its change that they leave, which are still to be judged."""
    filed = way.acceptances(change)
    if not filed or change.old is None or result.status is Status.INVALID:
        return Record(), []
    gaps: list[Gap] = []
    if result.status is Status.ACCEPTED:
        chain = covering_chain(change.old, change.new, way.usable_acceptances(change))
        by_step = {replace(each.acceptance, written=None): each for each in filed if way.holds(each)}
        covering = [by_step[replace(step, written=None)] for step in chain]
    else:
        covering, gaps = way.coverage(change, filed)
    start = Content(change.old)
    idle = tuple((each, _why_idle(each, result, start, way)) for each in filed if each not in covering)
    return Record(tuple(covering), idle), gaps if covering else []


def _why_idle(filed: FiledAcceptance, result: ModelResult, start: Content, way: Way) -> str:
    """Why an acceptance covers no part of a change that starts from this version."""
    if not way.holds(filed):
        return "its file has been deleted or replaced since"
    if result.status is Status.ACCEPTED:
        return "the change is covered without it"
    if start.is_start_of(filed.acceptance):
        return "the model has been edited since it was accepted"
    return "it is for other versions of the model, as when the base has changed the model since"


def _uncovered(gap: Gap, result: ModelResult) -> Uncovered:
    edits, figures = edits_of(result), figures_of(result)
    return Uncovered(gap.commits, gap.reaches_working_tree, result.status, result.passed, edits, figures)
