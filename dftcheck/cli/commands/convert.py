"""`dftcheck convert`."""

from collections.abc import Mapping

import click

from dftcheck.cli.console import STANDARD_OUTPUT, show, show_diagnostics, show_json, write_output
from dftcheck.cli.options import (
    check_output_format,
    chosen_part,
    fixed_parameters,
    format_option,
    load_any_models,
    model_options,
    refuse_to_overwrite,
    timeout_option,
)
from dftcheck.formats.detection import format_with
from dftcheck.formats.loading import require_fault_model
from dftcheck.formats.table import WRITTEN_FORMATS, one_of
from dftcheck.formats.writing import tree_suffix, tree_text
from dftcheck.proof.rewrites import require_equivalent_text

_HELP = f"""Write a tree in another format.

OUT's name tells which: {one_of(f"{each.name} ({each.suffix})" for each in WRITTEN_FORMATS)}. What that format cannot
hold is refused. The new text is read back and proved equivalent to MODEL before anything is written. Comments and
layout are not carried over, and common-cause groups become plain gates. Open-PSA keeps event trees, end states and
frequencies.
"""
_EXAMPLES = """\b
Examples:
  dftcheck convert examples/hcas.dft -o hcas.json
  dftcheck convert static.dft -o static.xml
  dftcheck convert model.json --to dft -o -
"""


@click.command("convert", help=_HELP, epilog=_EXAMPLES)
@click.argument("model")
@click.option("-o", "--output", required=True, metavar="OUT", help="The file to write, or - for standard output.")
@click.option(
    "--to",
    type=click.Choice([each.key for each in WRITTEN_FORMATS]),
    help="The format, where OUT's name does not tell it.",
)
@model_options
@format_option
@timeout_option
def command(model: str, output: str, to: str | None, parameters: Mapping[str, float], output_format: str) -> None:
    _check_usage(model, output, to, output_format)
    suffix = f".{to}" if to else tree_suffix(output)
    (loaded,) = load_any_models(model, parameters=parameters)
    tree = require_fault_model(loaded, "convert")
    text, warnings = tree_text(chosen_part(tree), suffix)
    require_equivalent_text(tree, text, suffix)
    show_diagnostics([*warnings, *fixed_parameters(tree.source, parameters)])
    write_output(output, text.encode())
    if output_format == "json":
        show_json({"output": output, "format": format_with(suffix).key, "verdict": "equivalent"})
    elif output != STANDARD_OUTPUT:
        show([[f"Wrote {output} as {format_with(suffix).name}, proved equivalent to {tree.source.path}"]])


def _check_usage(model: str, output: str, to: str | None, output_format: str) -> None:
    """Refuse options that contradict each other, and an output that would overwrite the model."""
    if output == STANDARD_OUTPUT and not to:
        raise click.UsageError("-o - needs --to, to say which format to write.")
    check_output_format(output, to, output_format)
    if output != STANDARD_OUTPUT:
        refuse_to_overwrite(output, model)
