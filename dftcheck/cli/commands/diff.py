"""`dftcheck diff`."""

import click

from dftcheck.cli.console import show, show_diagnostics, show_document, show_json
from dftcheck.cli.options import Time, load_any_models, model_options, time_option_with, timeout_option
from dftcheck.cli.progress import progress_display
from dftcheck.cli.verdicts import EXIT_OF_VERDICT, repeated_options
from dftcheck.diff.edits import diff
from dftcheck.probability.results import Measure
from dftcheck.reports.edits import diff_json, diff_lines, diff_markdown
from dftcheck.reports.text import terminal_width

_EXAMPLES = """\b
Examples:
  dftcheck diff examples/power.dft examples/power.edited.dft -t 10000
  dftcheck diff examples/cooling.JSInp examples/cooling.converted.xml
  dftcheck diff HEAD:pump.dft pump.dft
  dftcheck diff main:pump.dft pump.dft -t 8760 --format html > review.html
"""


def _chosen_measure(name: str | None, mean_frequency: bool, flight_time: float | None) -> Measure | None:
    """The one measure that the options name, if any."""
    chosen = {Measure(name)} if name else set()
    chosen |= {Measure.MEAN_FREQUENCY} if mean_frequency else set()
    chosen |= {Measure.PER_FLIGHT_HOUR} if flight_time else set()
    if len(chosen) > 1:
        raise click.UsageError("Edits are ranked by one measure.")
    if Measure.PER_FLIGHT_HOUR in chosen and not flight_time:
        raise click.UsageError("That measure needs the length of a flight; give --per-flight-hour F.")
    return chosen.pop().for_flights_of(flight_time) if chosen else None


@click.command(epilog=_EXAMPLES)
@click.argument("old", metavar="A")
@click.argument("new", metavar="B")
@time_option_with("Rank the edits by their effect at TIME.")
@click.option(
    "--measure",
    type=click.Choice([measure.value for measure in Measure]),
    help="The measure by which -t ranks the edits.",
)
@click.option("--mean-frequency", is_flag=True, help="Short for --measure mean-frequency.")
@click.option(
    "--per-flight-hour",
    "--flight-time",
    "flight_time",
    type=Time(min=0, min_open=True),
    metavar="F",
    help="Rank the edits by the probability per flight hour, for flights of length F.",
)
@click.option("--logic-only", is_flag=True, help="Ignore differences in rates, and in the dorm of warm spares.")
@click.option("-v", "--verbose", is_flag=True, help="List every edit, and show a counterexample.")
@model_options
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["text", "json", "markdown", "html"]),
    default="text",
    help="How to print the result.",
)
@timeout_option
def command(
    old: str,
    new: str,
    times: tuple[float, ...],
    measure: str | None,
    mean_frequency: bool,
    flight_time: float | None,
    logic_only: bool,
    verbose: bool,
    parameters: dict[str, float],
    output_format: str,
) -> None:
    """List the edits that lead from A to B, the worst first.

    Edits that are proved harmless are folded away. Renamed, split and merged events are found, and renamed tops. If B
    is a conversion of A, its faults are listed, each with the number of places at which it repeats. Exits with 0 if the
    two are equivalent, and with 1 if they differ.
    """

    chosen = _chosen_measure(measure, mean_frequency, flight_time)
    if len(times) > 1 or (chosen and not times):
        raise click.UsageError("Edits are ranked for one time; give -t once.")
    left, right = load_any_models(old, new, parameters=parameters)
    with progress_display():
        found = diff(left, right, time=times[0] if times else None, measure=chosen, logic_only=logic_only)
    show_diagnostics(found.warnings)
    options = repeated_options(parameters)
    if output_format == "json":
        show_json(diff_json(found))
    elif output_format == "markdown":
        show_document(diff_markdown(found, left, right, options, verbose=verbose))
    elif output_format == "html":
        from dftcheck.diff.results import renames_of
        from dftcheck.diff.review.gathering import review_proof
        from dftcheck.proof.comparing import witnessed
        from dftcheck.reports.html.pages import proof_page

        shown = witnessed(found.comparison, left, right)
        review = review_proof(found.comparison, *shown, times=times, renames=renames_of(found, shown), edits=found)
        show_document(proof_page(review, options, found))
    else:
        show(diff_lines(found, left, right, options, most=terminal_width(), verbose=verbose))
    click.get_current_context().exit(EXIT_OF_VERDICT[found.verdict])
