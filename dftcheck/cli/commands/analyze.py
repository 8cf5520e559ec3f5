"""`dftcheck analyze`."""

from importlib.util import find_spec
from pathlib import Path

import click

from dftcheck.cli.console import show_diagnostics, show_result
from dftcheck.cli.options import (
    load_models,
    max_states_option,
    model_options,
    refuse_to_overwrite,
    table_format_option,
    time_option,
    timeout_option,
)
from dftcheck.cli.progress import progress_display
from dftcheck.formats.loading import require_tree
from dftcheck.runtime.files import write_atomically

_PLOT_POINTS = 201
_CSV_POINTS = 21

_EXAMPLES = """\b
Examples:
  dftcheck analyze pump.dft -t 1000 -t 8760 --mttf
  dftcheck analyze pump.dft -t 8760 --importance
  dftcheck analyze pump.dft -t 8760 --plot pump.svg
  dftcheck analyze pump.dft -t 8760 --points 101 --format csv > pump.csv
  dftcheck analyze pump.dft -t 8760 --set x=1e-4 --format json"""


def _picture_path(_: click.Context, __: click.Parameter, path: str | None) -> str | None:
    if path is not None and Path(path).suffix.lower() not in (".svg", ".png"):
        raise click.BadParameter("the file must end in .svg or .png.")
    if path is not None and path.lower().endswith(".png") and find_spec("matplotlib") is None:
        raise click.BadParameter("PNG needs matplotlib: pip install matplotlib. SVG needs nothing.")
    return path


@click.command(epilog=_EXAMPLES)
@click.argument("model")
@time_option
@click.option("--mttf", is_flag=True, help="Compute the mean time to failure.")
@click.option("--importance", is_flag=True, help="Rank the events at each time: Birnbaum, criticality, RAW and RRW.")
@click.option(
    "--points", type=click.IntRange(2, 100_000), metavar="N", help="Add N evenly spaced times, from 0 to the last -t."
)
@click.option(
    "--plot", "picture", metavar="FILE", callback=_picture_path, help="Draw the curve in a .svg or .png file."
)
@model_options
@click.option(
    "--plain",
    is_flag=True,
    help="Solve one chain for the whole tree: slow, but a cross-check. It stops at 100,000 states.",
)
@max_states_option
@timeout_option
@table_format_option
def command(
    model: str,
    times: tuple[float, ...],
    mttf: bool,
    importance: bool,
    points: int | None,
    picture: str | None,
    parameters: dict[str, float],
    plain: bool,
    max_states: int | None,
    output_format: str,
) -> None:
    """Compute the probability that MODEL has failed by given times.

    Without a time, it computes the mean time to failure.
    """
    from dftcheck.checks.storm.differences import storm_warnings
    from dftcheck.probability.analysis import analyze
    from dftcheck.probability.results import LimitReached
    from dftcheck.reports import analysis as report

    if output_format == "csv" and (mttf or (importance and points)):
        raise click.UsageError("CSV holds one table, the curve or the importance; use --format json for more.")
    if output_format == "csv" and not times:
        points = points or _CSV_POINTS
    if picture:
        refuse_to_overwrite(picture, model)
    tree = require_tree(load_models(model, parameters=parameters)[0], "analyze")
    show_diagnostics(storm_warnings(tree))
    try:
        with progress_display() as progress:
            analysis = analyze(
                tree,
                times,
                mttf=mttf or not (times or points),
                importance=importance,
                curve=points or (_PLOT_POINTS if picture else 0),
                plain=plain,
                max_states=max_states,
                progress=progress,
            )
    except LimitReached as limit:
        show_result(limit, output_format, report.bounds_lines, report.bounds_json, report.bounds_csv)
        raise
    shown = analysis.with_curve_listed() if points else analysis
    show_result(shown, output_format, report.analysis_lines, report.analysis_json, report.analysis_csv)
    if picture:
        from dftcheck.reports.pictures.plot import Plot

        plot = Plot([(analysis.top, analysis.curve)], analysis.unreliability)
        write_atomically(picture, plot.png() if picture.lower().endswith(".png") else plot.svg())
