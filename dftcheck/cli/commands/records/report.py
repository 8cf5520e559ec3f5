"""`dftcheck report`."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath

import click

from dftcheck.assessment.gathering import USUAL_TITLE, Choices, assess
from dftcheck.assessment.results import Assessment
from dftcheck.ci.results import Outcome
from dftcheck.cli.console import STANDARD_OUTPUT, Exit, show, show_diagnostics, write_output
from dftcheck.cli.options import Time, jobs_option, model_timeout_option, selection, set_option, timeout_option
from dftcheck.cli.progress import progress_display
from dftcheck.probability.results import Measure
from dftcheck.reports.html.assessment.page import assessment_page, summary_sentences
from dftcheck.reports.html.assessment.requirements import requirements_headline
from dftcheck.runtime.errors import NoAnswer, OutOfTime

_EXAMPLES = """\b
Examples:
  dftcheck report -o report.html
  dftcheck report --since v1.0 --title "Brake system, release 1.1" -o report.html
  dftcheck report examples/overfill.dft -t 10y -o overfill.html
  dftcheck report plant/*.JSInp -o plant.html
  dftcheck report huge.xml -t 8760 --model-timeout 60 -o huge.html
"""


def _page_path(_: click.Context, __: click.Parameter, path: str) -> str:
    """Refuse a name that is not that of a page, which may be a model, and a folder that is not there."""
    if path == STANDARD_OUTPUT:
        return path
    if PurePath(path).suffix.lower() not in (".html", ".htm"):
        raise click.BadParameter("the file must end in .html. For a PDF, print that page from a browser.")
    if not Path(path).parent.is_dir():
        raise click.BadParameter(f"there is no folder {str(Path(path).parent)!r}.")
    return path


def _assessed(choices: Choices, jobs: int | None) -> Assessment:
    """Gather the report. While that runs, and if `--timeout` ends it, tell the user how to limit a hard model."""
    advice = "" if math.isfinite(choices.seconds_each) else " (to limit each, use --model-timeout)"
    try:
        with progress_display() as progress:
            return assess(choices, jobs, progress and (lambda news: progress(news + advice)))
    except OutOfTime:
        raise NoAnswer(
            "the time limit was reached, and no page is written; with --model-timeout SECONDS,"
            " the page is written without what takes too long"
        ) from None


@click.command("report", epilog=_EXAMPLES)
@click.argument("paths", metavar="[PATH]...", nargs=-1)
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="FILE.html",
    callback=_page_path,
    help="The page, or - for standard output.",
)
@click.option(
    "-t",
    "--time",
    "times",
    multiple=True,
    type=Time(min=0, min_open=True),
    metavar="TIME",
    help="The mission time, such as 8760 or 10y.  [default: the policy's]",
)
@click.option(
    "--measure",
    type=click.Choice([measure.value for measure in Measure]),
    help="What to give for each top and gate.  [default: the policy's, or what suits the model]",
)
@click.option("--flight-time", type=Time(min=0, min_open=True), metavar="TIME", help="For --measure per-flight-hour.")
@click.option("--since", metavar="REV", help="Add the changes and acceptances that came after this revision.")
@click.option("--top", "tops", multiple=True, metavar="NAME", help="Give the details of this top only. Repeatable.")
@click.option("--title", default=USUAL_TITLE, show_default=True, help="The title of the report.")
@set_option
@click.option("--with", "further", multiple=True, metavar="FILE", help="A further file of the one model. Repeatable.")
@jobs_option
@model_timeout_option(
    "Limit each step of the work on one model, and say in the report what is then missing.", default=None
)
@timeout_option
def command(
    paths: Sequence[str],
    output: str,
    times: Sequence[float],
    measure: str | None,
    flight_time: float | None,
    since: str | None,
    tops: Sequence[str],
    title: str,
    parameters: Mapping[str, float],
    further: Sequence[str],
    jobs: int | None,
    model_timeout: float | None,
) -> None:
    """Write the document for an assessor, on the repository's models or on those at each PATH.

    It is one HTML page that prints on A4 or Letter: the requirements with their margins, each top with its tree, cut
    sequences and importance, the events, the assumptions, and how to make the same page again.

    Exits with 0 whatever the verdicts are, and with 3 if a top has no figure or a requirement is undecided.
    """
    if len(set(times)) > 1:
        raise click.UsageError("A report has one mission time; give -t once.")
    choices = Choices(
        models=paths,
        time=times[0] if times else None,
        is_time_in_hours=selection().has_time_in_hours,
        measure=Measure(measure) if measure else None,
        flight_time=flight_time,
        parameters=parameters,
        further=further,
        tops=tops,
        since=since,
        title=title,
        seconds_each=model_timeout or math.inf,
    )
    assessment = _assessed(choices, jobs)
    write_output(output, assessment_page(assessment).encode())
    show_diagnostics(assessment.warnings)
    if output != STANDARD_OUTPUT:
        show([text] for text in (f"wrote {output}", requirements_headline(assessment), *summary_sentences(assessment)))
    if assessment.gaps or Outcome.UNKNOWN in assessment.verdicts:
        click.get_current_context().exit(Exit.NO_ANSWER)
