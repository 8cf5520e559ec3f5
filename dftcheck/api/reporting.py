"""The report for an assessor."""

import os
import warnings
from collections.abc import Iterable, Mapping

from dftcheck.api.files import Model, Path, models_as_list
from dftcheck.probability.results import Measure
from dftcheck.runtime.budget import time_limit
from dftcheck.runtime.errors import InputError
from dftcheck.runtime.files import write_atomically


def write_report(
    output: Path,
    models: Model | Path | Iterable[Model | Path] = (),
    time: float | None = None,
    *,
    measure: str | None = None,
    flight_time: float | None = None,
    parameters: Mapping[str, float] | None = None,
    tops: str | Iterable[str] = (),
    since: str | None = None,
    title: str | None = None,
    timeout: float | None = None,
) -> dict[str, str]:
    """Write the HTML page of `dftcheck report` on these models or, without any, on those of the repository.

    Returns the verdict of each named requirement by its name: "passed", "failed" or "unknown". What the page lacks, and
    each other check of the policy that does not pass, is passed to Python's `warnings`.

    The work is done in worker processes. So on Windows and macOS, a script must call this under
    `if __name__ == "__main__":`.
    """
    from dftcheck.assessment.gathering import USUAL_TITLE, Choices, assess
    from dftcheck.reports.html.assessment.page import assessment_page

    if not os.fspath(output).lower().endswith((".html", ".htm")):
        raise InputError.at(None, "the report is a page, so its file must end in .html", "give the output first")
    if measure is not None and measure not in list(Measure):
        raise InputError.at(None, f"a measure is one of {', '.join(Measure)}")
    given = models_as_list(models)
    choices = Choices(
        models=[model if isinstance(model, Model) else os.fspath(model) for model in given],
        time=None if time is None else float(time),
        measure=Measure(measure) if measure else None,
        flight_time=flight_time,
        parameters=parameters or {},
        tops=[tops] if isinstance(tops, str) else list(tops),
        since=since,
        title=title or USUAL_TITLE,
    )
    with time_limit(timeout):
        assessment = assess(choices)
    write_atomically(output, assessment_page(assessment))
    unmet = [f"{check.path}: {check.message}" for check in assessment.checks if check.outcome != "passed"]
    for message in (*map(str, assessment.warnings), *assessment.gaps, *unmet):
        warnings.warn(message, stacklevel=2)
    return {result.name: str(result.verdict) for result in assessment.requirements}
