"""`dftcheck cutseq`."""

import sys

import click

from dftcheck.cli.console import show, show_result
from dftcheck.cli.options import FiniteRange, Time, load_models, model_options, table_format_option, timeout_option
from dftcheck.cuts.sequences import cut_sequences
from dftcheck.formats.loading import require_tree
from dftcheck.model.parts import with_whole_components
from dftcheck.reports import cut_sequences as report
from dftcheck.runtime.errors import NoAnswer

_DEFAULT_LIMIT = 100
# JSON and CSV that go to a file or a pipe are not shortened up to this size.
_MOST_IN_A_FILE = 1_000_000

_EXAMPLES = """\b
Examples:
  dftcheck cutseq examples/hcas.dft
  dftcheck cutseq examples/cpand.dft --count
  dftcheck cutseq examples/hecs.dft -t 1000 --limit 10
  dftcheck cutseq examples/hecs.dft -t 100 --cut-off 1e-4
  dftcheck cutseq examples/mcs.dft --max-length 4 --expand --format csv
"""


@click.command(epilog=_EXAMPLES)
@click.argument("model")
@click.option("--max-length", type=click.IntRange(min=0), metavar="K", help="Only sequences of at most K failures.")
@click.option("--limit", type=click.IntRange(min=0), metavar="N", help=f"List at most N rows. [text: {_DEFAULT_LIMIT}]")
@click.option("--all", "list_all", is_flag=True, help="List every row.")
@click.option("--expand", is_flag=True, help="List every order on its own; --limit then counts sequences.")
@click.option("--count", "only_count", is_flag=True, help="Count the cut sets and sequences without listing them.")
@click.option(
    "-t",
    "--time",
    "times",
    multiple=True,
    type=Time(min=0),
    metavar="TIME",
    help="Rank rows by their probability at TIME.",
)
@click.option(
    "--cut-off",
    type=FiniteRange(min=0, max=1, min_open=True),
    metavar="P",
    help="Leave out cut sets less likely than P at TIME, and say how much they could add.",
)
@model_options
@table_format_option
@timeout_option
def command(
    model: str,
    max_length: int | None,
    limit: int | None,
    list_all: bool,
    expand: bool,
    only_count: bool,
    times: tuple[float, ...],
    cut_off: float | None,
    parameters: dict[str, float],
    output_format: str,
) -> None:
    """List the minimal cut sequences of MODEL: the ways in which it can fail."""
    if len(times) > 1:
        raise click.UsageError("Rows can be ranked for one time only.")
    if list_all and limit is not None:
        raise click.UsageError("Give --limit or --all, not both.")
    if only_count and ((times and cut_off is None) or list_all or limit is not None):
        raise click.UsageError("--count lists nothing, so it cannot go with -t, --limit or --all.")

    tree = require_tree(load_models(model, parameters=parameters)[0], "cutseq")
    if not times and cut_off is None:  # parts differ only in how likely they are to be failed
        tree = with_whole_components(tree)
    sys.set_int_max_str_digits(0)  # a count can have thousands of digits
    is_default = limit is None and not list_all and not only_count
    if only_count:
        limit = 0
    elif is_default:
        limit = _DEFAULT_LIMIT
    goes_to_a_file = output_format != "text" and not sys.stdout.isatty()
    result = cut_sequences(
        tree,
        max_length=max_length,
        limit=limit,
        expand=expand,
        time=times[0] if times else None,
        whole_up_to=_MOST_IN_A_FILE if is_default and goes_to_a_file and not times else 0,
        cut_off=cut_off,
    )
    if only_count:
        show_result(result, output_format, report.count_lines, report.count_json, report.count_csv)
    else:
        show_result(result, output_format, report.list_lines, report.list_json, report.list_csv)
    if output_format == "csv":
        show(report.caveats(result), sys.stderr)
        if not (result.is_counted_whole if only_count else result.complete):
            show([[report.coverage(result, "count") if only_count else report.completeness(result)]], sys.stderr)
    # The shortest rows are right even where the search stopped, but neither a count nor a ranking is.
    if result.gave_up and (only_count or times or not result.shortened):
        raise NoAnswer(
            f"the search is too large beyond length {result.complete_up_to}; "
            "--max-length K searches up to K, however long that takes"
        )
