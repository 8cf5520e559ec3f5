"""Doing one job on each of many model files, on all cores."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

import click

from dftcheck.cli.console import show_diagnostics
from dftcheck.cli.options import selection
from dftcheck.formats.loading import Selection, load_any_model, require_fault_model
from dftcheck.formats.numbers.parameters import Parameters
from dftcheck.formats.text.sources import STANDARD_INPUT
from dftcheck.model.tree import FaultModel
from dftcheck.probability.settings import Progress
from dftcheck.runtime.budget import OUT_OF_TIME, seconds_left, time_limit
from dftcheck.runtime.errors import Diagnostic, InputError, OutOfTime
from dftcheck.runtime.workers import Draft, Unfinished, run_jobs
from dftcheck.structure.sharing import shared_diagrams

_Result = TypeVar("_Result")
# A worker stops this long before the time limit, so that it can hand in what it has.
_SECONDS_TO_HAND_IN = 0.2


@dataclass(frozen=True)
class _Outcome(Generic[_Result]):
    """What became of one file: the job's result, or why there is none."""

    result: _Result | Unfinished[None]
    warnings: Sequence[Diagnostic] = ()
    errors: Sequence[Diagnostic] = ()
    declared: frozenset[str] = frozenset()  # the names of its parameters


@dataclass(frozen=True)
class _FileJob(Generic[_Result]):
    """Reads one file and does the job on it, in a worker process."""

    spec: str
    values: Mapping[str, float]
    selection: Selection
    job: Callable[[FaultModel], _Result]
    command: str
    seconds: float

    def work(self) -> Generator[Draft[_Outcome[_Result]], None, _Outcome[_Result]]:
        yield from ()
        parameters = Parameters(self.values)
        try:
            with time_limit(min(seconds_left(), self.seconds) - _SECONDS_TO_HAND_IN):
                model = require_fault_model(load_any_model(self.spec, parameters, self.selection), self.command)
                return _Outcome(self.job(model), model.warnings, declared=parameters.declared)
        except InputError as error:
            return _Outcome(Unfinished(str(error)), errors=error.problems)
        except OutOfTime:
            return _Outcome(Unfinished(OUT_OF_TIME))

    def cut_short(self, end: Unfinished[_Outcome[_Result]]) -> _Outcome[_Result]:
        return _Outcome(Unfinished(end.why))


def for_each_file(
    specs: Sequence[str],
    values: Mapping[str, float],
    job: Callable[[FaultModel], _Result],
    progress: Progress | None,
    *,
    show_warnings: bool = True,
) -> list[_Result | Unfinished[None]]:
    """Read each file and do the job on it. Returns each result, or why time or memory did not allow one.

    It prints the files' warnings, and raises `InputError` with the errors of all. The job must be fit to be pickled.
    """
    _check_distinct(specs)
    command = click.get_current_context().info_name or ""
    jobs = [_FileJob(spec, values, selection(), job, command, seconds_left()) for spec in specs]

    def report(done: int) -> None:
        if progress:
            progress(f"{done:,} of {len(jobs):,} files are done")

    # A worker that is forked here keeps its diagrams from file to file.
    with shared_diagrams():
        outcomes: list[_Outcome[_Result]] = run_jobs(jobs, None, math.inf, on_progress=report)
    if errors := [error for outcome in outcomes for error in outcome.errors]:
        raise InputError(*dict.fromkeys(errors))
    if not any(isinstance(outcome.result, Unfinished) for outcome in outcomes):
        parameters = Parameters(values)
        parameters.declare(name for outcome in outcomes for name in outcome.declared)
        parameters.check_all_declared()
    if show_warnings:
        show_diagnostics(warning for outcome in outcomes for warning in outcome.warnings)
    return [outcome.result for outcome in outcomes]


def _check_distinct(specs: Sequence[str]) -> None:
    """Refuse what cannot be one of several files, and a file that is named twice, which a sum would count twice."""
    if STANDARD_INPUT in specs:
        raise click.UsageError("Standard input cannot be one of several models; give each as a file.")
    if selection().further:
        raise click.UsageError("--with adds a file to one model, so it cannot go with several.")
    seen: set[Path] = set()
    for spec in specs:
        if (path := Path(spec).resolve()) in seen:
            raise click.UsageError(f"{spec} is given twice.")
        seen.add(path)
