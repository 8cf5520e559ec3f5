"""`dftcheck draw`."""

from __future__ import annotations

from pathlib import PurePath

import click

from dftcheck.cli.console import show_diagnostics, write_output
from dftcheck.cli.options import chosen_part, load_any_models, model_options, time_option, timeout_option
from dftcheck.diff.review.sketch import sketch_of
from dftcheck.formats.detection import format_named_by
from dftcheck.formats.loading import require_fault_model
from dftcheck.model.algebra import AnyModel
from dftcheck.model.maintenance import quoted_names
from dftcheck.model.tree import FaultModel
from dftcheck.probability.element_values import ElementValues, element_values
from dftcheck.probability.request import require_figures
from dftcheck.reports.pictures.dot import dot_document
from dftcheck.reports.pictures.drawing import NO_VALUE, fault_tree_sketch, model_picture, with_values
from dftcheck.reports.pictures.rendering import rendered
from dftcheck.runtime.errors import Diagnostic, InputError, NoAnswer, Place, Source

_EXAMPLES = """\b
Examples:
  dftcheck draw examples/hcas.dft -o hcas.svg
  dftcheck draw examples/hcas.dft -t 100000 -o hcas.png -o hcas.pdf
  dftcheck draw HEAD:pump.dft -o - --to dot | dot -Tps > pump.ps
"""
_FORMATS = {".svg": "svg", ".dot": "dot", ".gv": "dot", ".png": "png", ".pdf": "pdf"}


@click.command(epilog=_EXAMPLES)
@click.argument("model", metavar="M")
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    required=True,
    metavar="OUT",
    help="A .svg, .dot, .png or .pdf file, or - for standard output. Repeatable.",
)
@click.option(
    "--to",
    "fallback",
    type=click.Choice(list(dict.fromkeys(_FORMATS.values()))),
    help="The format, if OUT's name does not tell it. [default: svg for -]",
)
@time_option
@model_options
@timeout_option
def command(
    model: str, outputs: tuple[str, ...], fallback: str | None, times: tuple[float, ...], parameters: dict[str, float]
) -> None:
    """Draw a tree or an expression with the usual gate symbols. With -t, show the value of every gate then.

    SVG, PNG and PDF show the same picture, with event trees drawn as event trees. DOT is the logic, for Graphviz.
    """
    formats = {path: _format_of(path, fallback) for path in outputs}
    if len(set(times)) > 1:
        raise click.UsageError("A picture shows the values at one time; give -t once.")
    loaded = chosen_part(load_any_models(model, parameters=parameters)[0])
    values = _values(require_fault_model(loaded, "draw -t"), times[0], "dot" in formats.values()) if times else None
    problems: list[Diagnostic] = []
    for path, picture_format in formats.items():
        try:
            write_output(path, _picture(loaded, values, picture_format, path))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    if values and values.reasons:
        missing = [name for name, value in values.by_name.items() if value is None]
        raise NoAnswer(f'the picture says "{NO_VALUE}" at {quoted_names(missing)}: {values.reasons[0]}')


def _format_of(path: str, fallback: str | None) -> str:
    """The picture format for an output: by its suffix, or else `fallback`. Refuses the name of a model file."""
    suffix = PurePath(path).suffix.lower()
    if format_named_by(path):
        raise click.UsageError(f"{path!r} is the name of a model, not of a picture.")
    picture_format = _FORMATS.get(suffix, fallback or ("svg" if path == "-" else None))
    if picture_format is None:
        raise click.UsageError(f"{path!r} does not end in {', '.join(_FORMATS)}; rename it, or give --to.")
    return picture_format


def _values(model: FaultModel, time: float, with_sequence_logic: bool) -> ElementValues:
    """The value of each element that is drawn. The gates inside sequences are drawn only in DOT."""
    from dftcheck.diff.effects import usual_measure

    sketch = sketch_of(model) if with_sequence_logic else fault_tree_sketch(model)
    names = dict.fromkeys([*model.tops.values(), *(sketch.nodes if sketch else ())])
    require_figures(model.view())
    return element_values(model, names, usual_measure(model), time)


def _picture(model: AnyModel, values: ElementValues | None, picture_format: str, path: str) -> bytes:
    """Draw the model in this format, and warn if a PNG had to be scaled down."""
    if picture_format == "dot":
        sketch = sketch_of(model)
        return dot_document(with_values(sketch, values) if values else sketch).encode()
    picture = rendered(model_picture(model, values), picture_format)
    if picture.is_shrunk:
        hint = "an .svg or a .pdf keeps its text legible at any size, and --top draws a part"
        show_diagnostics([Diagnostic("the picture is scaled down to fit", Place(Source(path)), hint, "scaled-down")])
    return picture.data
