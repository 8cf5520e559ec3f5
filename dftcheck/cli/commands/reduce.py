import click

from dftcheck.cli.console import show, show_diagnostics, show_json
from dftcheck.cli.options import (
    fixed_parameters,
    format_option,
    load_models,
    max_states_option,
    model_options,
    refuse_to_overwrite,
    time_option,
    timeout_option,
)
from dftcheck.cli.progress import progress_display
from dftcheck.formats.detection import MODEL_SUFFIXES, suffix_of
from dftcheck.formats.loading import require_tree
from dftcheck.runtime.errors import InputError, Place, Source
from dftcheck.runtime.files import write_atomically

_EXAMPLES = """\b
Examples:
  dftcheck reduce examples/cpand.dft -o smaller.dft -t 1000
  dftcheck reduce examples/hcas.dft -o function.dfx
"""


@click.command(epilog=_EXAMPLES)
@click.argument("model")
@click.option("-o", "--output", required=True, metavar="OUT", help="The file to write.")
@time_option
@max_states_option
@model_options
@format_option
@timeout_option
def command(
    model: str,
    output: str,
    times: tuple[float, ...],
    max_states: int | None,
    parameters: dict[str, float],
    output_format: str,
) -> None:
    """Write a smaller tree, or the structure function, with a proof.

    OUT's name tells which: .dft for a tree (or .json or .xml) and .dfx for the structure function. Nothing is written
    until it is proved equivalent to MODEL.
    """
    from dftcheck.formats.writing import tree_text
    from dftcheck.probability.analysis import analyze
    from dftcheck.proof.rewrites import require_equivalent_text
    from dftcheck.reduction.reducer import reduce
    from dftcheck.reduction.structure_function import structure_function
    from dftcheck.reports.reduction import reduction_json, reduction_lines

    suffix = suffix_of(output)
    if suffix not in MODEL_SUFFIXES:
        hint = "end it with .dft for a tree, or with .dfx for the structure function"
        raise InputError.at(Place(Source(output)), "the file name does not tell a format", hint)
    refuse_to_overwrite(output, model)
    tree = require_tree(load_models(model, parameters=parameters)[0], "reduce")
    with progress_display():
        reduction = reduce(tree)
    text, warnings = (structure_function(reduction), ()) if suffix == ".dfx" else tree_text(reduction.tree, suffix)
    require_equivalent_text(tree, text, suffix)
    analyses = [analyze(model, times, max_states=max_states) for model in (tree, reduction.tree)] if times else []
    write_atomically(output, text)
    show_diagnostics([*warnings, *fixed_parameters(tree.source, parameters)])
    if output_format == "json":
        show_json(reduction_json(reduction, output, analyses))
    else:
        show(reduction_lines(reduction, output, analyses))
