"""`dftcheck analyze`."""

import click

from dftcheck.cli.console import show, show_json
from dftcheck.cli.options import format_option, load_models, set_option, time_option, timeout_option
from dftcheck.formats.loading import require_tree


@click.command()
@click.argument("model")
@time_option
@click.option("--mttf", is_flag=True, help="Compute the mean time to failure.")
@set_option
@format_option
@timeout_option
def command(model: str, times: tuple[float, ...], mttf: bool, parameters: dict[str, float], output_format: str) -> None:
    """Compute the probability that MODEL has failed by given times."""
    from dftcheck.probability.analysis import analyze
    from dftcheck.reports.analysis import analysis_json, analysis_lines

    tree = require_tree(load_models(model, parameters=parameters)[0], "analyze")
    analysis = analyze(tree, times, mttf=mttf or not times)
    if output_format == "json":
        show_json(analysis_json(analysis))
    else:
        show(analysis_lines(analysis))
