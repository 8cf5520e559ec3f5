"""`dftcheck analyze`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from dftcheck.checks.storm.differences import storm_warnings
from dftcheck.cli.console import Exit, show_diagnostics, show_no_answer, show_result
from dftcheck.cli.options import (
    Time,
    load_any_models,
    max_states_option,
    model_options,
    models_argument,
    refuse_to_overwrite,
    table_format_option,
    time_option,
    timeout_option,
)
from dftcheck.cli.progress import progress_display
from dftcheck.cli.sweeping import run_sweep, sweep_limit, sweep_range
from dftcheck.formats.loading import require_fault_model
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.probability.analysis import answer
from dftcheck.probability.plants.totals import ModelAnalysis, added_together, analyze_model, labels_of
from dftcheck.probability.request import Request, build_request
from dftcheck.probability.results import LimitReached, Quantity, Unanswered
from dftcheck.probability.sweep import Range
from dftcheck.reports import analysis as analysis_report
from dftcheck.reports import tops as tops_report
from dftcheck.runtime.files import write_atomically

_PLOT_POINTS = 201
_CSV_POINTS = 21

_EXAMPLES = """\b
Examples:
  dftcheck analyze pump.dft -t 1000 -t 8760 --mttf
  dftcheck analyze pump.dft -t 8760 --importance
  dftcheck analyze trip.dft -t 87600 --mean-unavailability --plot trip.svg
  dftcheck analyze plant/*.JSInp --importance
  dftcheck analyze trip.dft -t 10y --mean-unavailability --sweep T=0.5y:4y --limit 1e-3
  dftcheck analyze brakes.dft -t 6000 --per-flight-hour 5
  dftcheck analyze fans.dft -t 300 --simulate
  dftcheck analyze pump.dft -t 8760 --points 101 --format csv > pump.csv
  dftcheck analyze pump.dft -t 8760 --set x=1e-4 --format json"""


def _picture_path(_: click.Context, __: click.Parameter, path: str | None) -> str | None:
    if path is not None and Path(path).suffix.lower() not in (".svg", ".png", ".pdf"):
        raise click.BadParameter("the file must end in .pdf, .svg or .png.")
    return path


@click.command(epilog=_EXAMPLES)
@models_argument
@time_option
@click.option("--unreliability", is_flag=True, help="The probability that the top has been failed by each time.")
@click.option("--unavailability", is_flag=True, help="The probability that the top is failed at each time.")
@click.option(
    "--mean-unavailability",
    is_flag=True,
    help="The unavailability averaged from 0 to each time (PFDavg), with its SIL band.",
)
@click.option(
    "--mean-frequency",
    is_flag=True,
    help="The expected failures of the top up to each time, over that time (PFH, PMHF), with its SIL band.",
)
@click.option(
    "--per-flight-hour",
    type=Time(min=0, min_open=True),
    metavar="F",
    help="The mean probability per flight hour up to each time, for flights of length F.",
)
@click.option("--frequency", is_flag=True, help="The top's failures per unit time, at each time.")
@click.option("--steady-state", is_flag=True, help="The long-run share of time for which the top is failed.")
@click.option("--mttf", is_flag=True, help="The mean time to the top's first failure.")
@click.option("--importance", is_flag=True, help="Rank the events: Birnbaum, criticality, RAW, RRW and Fussell-Vesely.")
@click.option(
    "--points",
    type=click.IntRange(2, 100_000),
    metavar="N",
    help="Add N evenly spaced times, from 0 to the last -t. With --sweep, take N steps.",
)
@click.option(
    "--plot", "picture", metavar="FILE", callback=_picture_path, help="Draw the curve in a .svg, .png or .pdf file."
)
@click.option("--simulate", is_flag=True, help="Estimate by simulation, until the 95% interval is within 2%.")
@click.option("--uncertainty", is_flag=True, help="The spread of the measures over the model's deviates.")
@click.option(
    "--runs", type=click.IntRange(2, 10**12), metavar="N", help="Make exactly N runs, or N uncertainty samples."
)
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Start the random numbers from N.  [default: 0]")
@click.option("--all", "list_all", is_flag=True, help="List every sequence, top and event of a plant in the text.")
@click.option(
    "--sweep",
    "span",
    metavar="NAME=FROM:TO",
    callback=sweep_range,
    help="Follow the measure over a range of a parameter, such as T=0.5y:4y.",
)
@click.option(
    "--limit", metavar="VALUE", callback=sweep_limit, help="With --sweep, find where the measure crosses VALUE."
)
@click.option("-v", "--verbose", is_flag=True, help="Also show the solver's statistics and its error.")
@model_options
@click.option(
    "--plain",
    is_flag=True,
    help="Solve the whole tree as one Markov chain of up to 100,000 states: slow, but a cross-check.",
)
@max_states_option
@timeout_option
@table_format_option
def command(
    models: tuple[str, ...],
    picture: str | None,
    list_all: bool,
    span: Range | None,
    limit: float | None,
    verbose: bool,
    parameters: dict[str, float],
    output_format: str,
    **options: Any,
) -> None:
    """Compute the probability that MODEL has failed by given times, and other measures.

    A model with repair, inspections or negation also gets its unavailability. Without a time, it computes the mean time
    to failure and, of a maintained model, the steady state. A model of constant probabilities needs no time.

    A top that reads initiators gets its frequency. The sequences of all MODELs are added up by event tree, by end state
    and in all.
    """
    options["flight_time"] = options["per_flight_hour"]
    asked = [quantity for quantity in Quantity if options.pop(quantity.value)]
    if span:
        run_sweep(models, span, limit, asked, options, parameters, output_format, picture)
        return
    if limit is not None:
        raise click.UsageError("--limit goes with --sweep.")
    is_timeless = Quantity.MTTF in asked or Quantity.STEADY_STATE in asked
    if output_format == "csv" and (
        is_timeless or (options["points"] and (options["importance"] or options["uncertainty"]))
    ):
        raise click.UsageError("CSV holds one table, the curve or the importance; use --format json for more.")
    if (options["runs"] or options["seed"] is not None) and not (options["simulate"] or options["uncertainty"]):
        raise click.UsageError("--runs and --seed go with --simulate or --uncertainty.")
    options["seed"] = options["seed"] or 0
    request_for = partial(_request, asked, options, output_format == "csv", bool(picture))
    if len(models) > 1:
        if picture:
            raise click.UsageError("--plot draws one top of one model.")
        _several_files(models, parameters, request_for, output_format, list_all)
        return
    (model,) = models
    if picture:
        refuse_to_overwrite(picture, model)
    loaded = require_fault_model(load_any_models(model, parameters=parameters)[0], "analyze")
    if not loaded.has_several_tops:
        _one_top(loaded.view(), request_for(loaded), output_format, picture, verbose)
    elif picture:
        raise click.UsageError("the model has several tops; choose the one to plot with --top.")
    else:
        with progress_display() as progress:
            shows_every_top = list_all or output_format == "json"
            results = analyze_model(loaded, request_for(loaded), progress, ranks_only_sums=not shows_every_top)
        _show_several([results], output_format, list_all)


def _request(
    asked: list[Quantity], options: dict[str, Any], is_csv: bool, has_plot: bool, model: FaultModel
) -> Request:
    """The request for one model. Without a time, CSV holds a curve, unless the model is a plant with initiators."""
    wants_curve = is_csv and not options["times"] and not model.initiators
    points = options["points"] or (_CSV_POINTS if wants_curve else 0)
    curve = (points or _PLOT_POINTS) if has_plot else 0
    options = options | {"points": points, "curve": curve}
    return build_request(model, asked=asked, for_report=True, **options)


def _one_top(tree: Tree, request: Request, output_format: str, picture: str | None, verbose: bool) -> None:
    """Analyse one tree and print the result, or its bounds if a limit is reached. Write the plot if one is wanted."""

    show_diagnostics(storm_warnings(tree))
    try:
        with progress_display() as progress:
            analysis = answer(tree, request, progress)
    except LimitReached as limit:
        show_result(
            limit, output_format, analysis_report.bounds_lines, analysis_report.bounds_json, analysis_report.bounds_csv
        )
        raise
    as_lines = partial(analysis_report.analysis_lines, labels=labels_of(tree), verbose=verbose)
    show_result(analysis, output_format, as_lines, analysis_report.analysis_json, analysis_report.analysis_csv)
    if picture:
        from dftcheck.reports.pictures.plot import plot_of

        write_atomically(picture, plot_of(analysis).file(Path(picture).suffix.lower().removeprefix(".")))


def _analyze_file(request_for: Callable[[FaultModel], Request], model: FaultModel) -> ModelAnalysis:
    return analyze_model(model, request_for(model), ranks_only_sums=True)


def _several_files(
    specs: Sequence[str],
    parameters: dict[str, float],
    request_for: Callable[[FaultModel], Request],
    output_format: str,
    list_all: bool,
) -> None:
    """Analyse the files on all cores, and print their results and sums."""
    from dftcheck.cli.several_files import for_each_file

    with progress_display() as progress:
        outcomes = for_each_file(specs, parameters, partial(_analyze_file, request_for), progress)
    results = [
        outcome if isinstance(outcome, ModelAnalysis) else ModelAnalysis(spec, error=outcome.why)
        for spec, outcome in zip(specs, outcomes, strict=True)
    ]
    _show_several(results, output_format, list_all)


def _show_several(models: Sequence[ModelAnalysis], output_format: str, list_all: bool) -> None:
    """Print the results for several tops. If anything has no answer, exit with 3, or with 2 for bad input."""
    first_model = models[0]
    if len(models) == 1 and not first_model.sequences and not first_model.end_states:
        as_lines = partial(tops_report.tops_lines, labels=first_model.labels)
        show_result(first_model.tops, output_format, as_lines, tops_report.tops_json, tops_report.tops_csv)
    else:
        from dftcheck.reports.plants.sums import plant_csv, plant_json, plant_lines

        show_result(
            added_together(models), output_format, partial(plant_lines, list_all=list_all), plant_json, plant_csv
        )
    tops = [top for model in models for top in model.tops]
    missing = [top for top in tops if isinstance(top, Unanswered)]
    if missing:
        first = next((top for top in missing if top.is_bad_input), missing[0])
        show_no_answer(
            f'for {len(missing):,} of {len(tops):,} tops; for "{first.top}", {first.reason}',
            "to analyse one top by itself, use --top",
        )
    if failed := [model for model in models if model.error]:
        show_no_answer(f"for {len(failed):,} of {len(models):,} files; for {failed[0].path}, {failed[0].error}")
    if notes := [note for model in models for note in model.notes]:
        show_no_answer(notes[0])
    if missing or failed or notes:
        click.get_current_context().exit(Exit.BAD_INPUT if any(top.is_bad_input for top in missing) else Exit.NO_ANSWER)
