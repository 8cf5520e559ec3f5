"""`dftcheck cutseq`."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import click

from dftcheck.cli.console import show, show_result
from dftcheck.cli.options import (
    FiniteRange,
    load_any_models,
    model_options,
    models_argument,
    table_format_option,
    time_option_with,
    timeout_option,
)
from dftcheck.cli.progress import progress_display
from dftcheck.cuts.sequences import cut_sequences
from dftcheck.formats.loading import require_one_top, require_tree
from dftcheck.model.distributions import Onset
from dftcheck.model.parts import with_whole_components
from dftcheck.model.tree import FaultModel
from dftcheck.reports import cut_sequences as report
from dftcheck.runtime.errors import NoAnswer

if TYPE_CHECKING:
    from dftcheck.cuts.leading.plant import LeadingCutSets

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
  dftcheck cutseq plant/*.JSInp --limit 20
"""


@click.command(epilog=_EXAMPLES)
@models_argument
@click.option("--max-length", type=click.IntRange(min=0), metavar="K", help="Only sequences of at most K failures.")
@click.option("--limit", type=click.IntRange(min=0), metavar="N", help=f"List at most N rows. [text: {_DEFAULT_LIMIT}]")
@click.option("--all", "list_all", is_flag=True, help="List every row.")
@click.option("--expand", is_flag=True, help="List every order on its own; --limit then counts sequences.")
@click.option("--count", "only_count", is_flag=True, help="Count the cut sets and sequences without listing them.")
@time_option_with("Rank rows by their probability at TIME.")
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
    models: tuple[str, ...],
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
    """List the minimal cut sequences of MODEL: the ways in which it can fail.

    A plant whose sequences have initiators, in one MODEL or in several, gets the cut sets with the highest frequency.
    """
    if len(times) > 1:
        raise click.UsageError("Rows can be ranked for one time only.")
    if list_all and limit is not None:
        raise click.UsageError("Give --limit or --all, not both.")
    if only_count and ((times and cut_off is None) or list_all or limit is not None):
        raise click.UsageError("--count lists nothing, so it cannot go with -t, --limit or --all.")

    asks_only_for_leading = not (list_all or expand or only_count) and max_length is None and cut_off is None
    how_many, time = _DEFAULT_LIMIT if limit is None else limit, times[0] if times else None
    if len(models) > 1:
        if not asks_only_for_leading:
            raise click.UsageError(
                "Several models get their leading cut sets, which go only with --limit, -t and --top."
            )
        _show_leading(_leading_of_files(models, parameters, how_many, time), output_format)
        return
    (model,) = load_any_models(*models, parameters=parameters)
    if asks_only_for_leading and isinstance(model, FaultModel) and _is_sum_of_frequencies(model):
        from dftcheck.cuts.leading.plant import leading_cut_sets

        with progress_display():
            leading = leading_cut_sets(model, how_many, time)
        _show_leading(leading, output_format)
        return
    tree = require_tree(require_one_top(model), "cutseq")
    if not times and not only_count and tree.initiators_of(tree.top) and not tree.with_onset(Onset.TIMED):
        times = (0.0,)  # constant probabilities can be ranked without a time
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


def _is_sum_of_frequencies(model: FaultModel) -> bool:
    """Whether a model is a static plant with initiators, or one end state of such a plant."""
    if not model.initiators or not model.is_boolean:
        return False
    return bool(model.sequences) if model.has_several_tops else model.view().top in model.end_states


def _leading_of_files(
    specs: Sequence[str], parameters: dict[str, float], limit: int, time: float | None
) -> LeadingCutSets:
    """The leading cut sets of several files, which are searched on all cores."""
    from dftcheck.cli.several_files import for_each_file
    from dftcheck.cuts.leading.plant import LeadingCutSets, leading_cut_sets, leading_of_files

    def search_each(count: int) -> list[LeadingCutSets]:
        job = partial(leading_cut_sets, limit=count, time=time)
        with progress_display() as progress:
            outcomes = for_each_file(specs, parameters, job, progress, show_warnings=count == limit)
        files = []
        for spec, outcome in zip(specs, outcomes, strict=True):
            if not isinstance(outcome, LeadingCutSets):
                raise NoAnswer(f"for {spec}, {outcome.why}")
            files.append(outcome)
        return files

    return leading_of_files(search_each, limit)


def _show_leading(found: LeadingCutSets, output_format: str) -> None:
    from dftcheck.reports.plants.leading_cut_sets import caveats, leading_csv, leading_json, leading_lines

    show_result(found, output_format, leading_lines, leading_json, leading_csv)
    if output_format == "csv":
        show(caveats(found), sys.stderr)
