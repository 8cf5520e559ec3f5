"""`dftcheck reduce`."""

import sys

import click

from dftcheck.cli.console import STANDARD_OUTPUT, show, show_diagnostics, show_json, write_output
from dftcheck.cli.options import (
    check_output_format,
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
from dftcheck.formats.detection import format_named_by
from dftcheck.formats.loading import parse_model, require_tree
from dftcheck.formats.table import ALGEBRA, GALILEO, WRITTEN_FORMATS, suffixes_of
from dftcheck.formats.text.decoding import decode
from dftcheck.formats.writing import tree_text
from dftcheck.model.tree import Tree
from dftcheck.probability.analysis import analyze
from dftcheck.proof.comparing import certificate_for
from dftcheck.proof.results import Comparison, Match, Verdict
from dftcheck.proof.rewrites import require_equivalent_text
from dftcheck.reduction.merging import reduce_and_merge
from dftcheck.reduction.reducer import reduce
from dftcheck.reduction.structure_function import structure_function
from dftcheck.reports.reduction import reduction_json, reduction_lines
from dftcheck.runtime.errors import InputError, Place, Source
from dftcheck.runtime.files import write_atomically

_OUTPUT_FORMATS = (*WRITTEN_FORMATS, ALGEBRA)
_OUTPUT_SUFFIXES = f"{suffixes_of(WRITTEN_FORMATS)} for a tree, or {ALGEBRA.suffix} for the structure function"
_HELP = f"""Write a smaller tree, or the structure function, with a proof.

OUT's name tells which: {_OUTPUT_SUFFIXES}. Nothing is written until it is proved equivalent to MODEL.
"""
_EXAMPLES = """\b
Examples:
  dftcheck reduce examples/cpand.dft -o smaller.dft -t 1000
  dftcheck reduce examples/hcas.dft -o function.dfx
"""


@click.command(help=_HELP, epilog=_EXAMPLES)
@click.argument("model")
@click.option("-o", "--output", required=True, metavar="OUT", help="The file to write, or - for standard output.")
@click.option(
    "--to",
    type=click.Choice([each.key for each in _OUTPUT_FORMATS]),
    help=f"The format for -o -.  [default: {GALILEO.key}]",
)
@click.option("--merge-events", is_flag=True, help="Also merge events that are used only together, in an OR.")
@click.option("--certificate", metavar="FILE", help="Also write a proof that dftcheck verify checks without a solver.")
@time_option
@max_states_option
@model_options
@format_option
@timeout_option
def command(
    model: str,
    output: str,
    to: str | None,
    merge_events: bool,
    certificate: str | None,
    times: tuple[float, ...],
    max_states: int | None,
    parameters: dict[str, float],
    output_format: str,
) -> None:
    suffix = _suffix(output, to, output_format)
    if merge_events and suffix == ALGEBRA.suffix:
        raise click.UsageError("A structure function has no rates, so --merge-events cannot go with it.")
    for path in filter(None, (output, certificate)):
        refuse_to_overwrite(path, model)
    if certificate == output:
        raise click.UsageError("The model and its certificate would go to one file.")
    tree = require_tree(load_models(model, parameters=parameters)[0], "reduce")
    with progress_display():
        reduction, proved, matches = reduce_and_merge(tree) if merge_events else (reduce(tree), tree, ())
    text, warnings = (
        (structure_function(reduction), ()) if suffix == ALGEBRA.suffix else tree_text(reduction.tree, suffix)
    )
    require_equivalent_text(proved, text, suffix)
    analyses = [analyze(model, times, max_states=max_states) for model in (tree, reduction.tree)] if times else []
    if certificate is not None:
        write_atomically(certificate, _certificate(tree, text, suffix, matches))
    write_output(output, text.encode())
    show_diagnostics([*warnings, *fixed_parameters(tree.source, parameters)])
    if output_format == "json":
        show_json(reduction_json(reduction, output, analyses, matches))
    else:
        is_piped = output == STANDARD_OUTPUT
        show(
            reduction_lines(reduction, "the result" if is_piped else output, analyses, matches),
            sys.stderr if is_piped else None,
        )


def _suffix(output: str, to: str | None, output_format: str) -> str:
    """The suffix of the format to write, from the output's name or from `--to`. Refuses a contradiction."""
    check_output_format(output, to, output_format)
    if output == STANDARD_OUTPUT:
        return f".{to or GALILEO.key}"
    named = format_named_by(output)
    if named is None or named not in _OUTPUT_FORMATS:
        hint = f"end it with {_OUTPUT_SUFFIXES}"
        raise InputError.at(Place(Source(output)), "the file name does not tell a format", hint)
    return named.suffix


def _certificate(tree: Tree, text: str, suffix: str, matches: tuple[Match, ...]) -> str:
    """The certificate that the written text, as it is read back, is equivalent to the tree."""

    written = parse_model(decode(f"result{suffix}", text.encode()))
    return certificate_for(Comparison(Verdict.EQUIVALENT, matches=matches), tree, written)
