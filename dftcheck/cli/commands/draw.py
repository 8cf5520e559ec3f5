"""`dftcheck draw`."""

from __future__ import annotations

from pathlib import PurePath

import click

from dftcheck.cli.console import show_diagnostics, write_output
from dftcheck.cli.options import chosen_part, load_any_models, model_options, timeout_option
from dftcheck.diff.review.sketch import Sketch, sketch_of
from dftcheck.formats.detection import format_named_by
from dftcheck.reports.pictures import dot, graphviz, svg
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source

_EXAMPLES = """\b
Examples:
  dftcheck draw examples/hcas.dft -o hcas.svg
  dftcheck draw examples/hcas.dft -o hcas.dot -o hcas.png
  dftcheck draw HEAD:pump.dft -o - --to dot | dot -Tps > pump.ps
"""
_FORMATS = {".svg": "svg", ".dot": "dot", ".gv": "dot", ".png": "png", ".pdf": "pdf"}
# A PNG with more events than this is laid out from left to right, as symbols are far wider than they are high.
_MOST_EVENTS_ABREAST = 60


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
@model_options
@timeout_option
def command(model: str, outputs: tuple[str, ...], fallback: str | None, parameters: dict[str, float]) -> None:
    """Draw a tree or an expression with the usual gate symbols.

    SVG and DOT need no other program. PNG and PDF are the DOT picture, rendered by Graphviz.
    """

    formats = {path: _format_of(path, fallback) for path in outputs}
    sketch = sketch_of(chosen_part(load_any_models(model, parameters=parameters)[0]))
    problems: list[Diagnostic] = []
    # Graphviz goes last, so that whatever becomes of it, the rest is written.
    for path in sorted(formats, key=lambda path: formats[path] in ("png", "pdf")):
        try:
            write_output(path, _picture(sketch, formats[path], path))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)


def _format_of(path: str, fallback: str | None) -> str:
    """The picture format for an output: by its suffix, or else `fallback`. Refuses the name of a model file."""
    suffix = PurePath(path).suffix.lower()
    if format_named_by(path):
        raise click.UsageError(f"{path!r} is the name of a model, not of a picture.")
    picture_format = _FORMATS.get(suffix, fallback or ("svg" if path == "-" else None))
    if picture_format is None:
        raise click.UsageError(f"{path!r} does not end in {', '.join(_FORMATS)}; rename it, or give --to.")
    return picture_format


def _picture(sketch: Sketch, picture_format: str, path: str) -> bytes:
    """Render the sketch in this format, and warn if a PNG had to be scaled down."""

    if picture_format == "svg":
        return svg.svg_document(sketch).encode()
    text = dot.dot_document(sketch)
    if picture_format == "dot":
        return text.encode()
    is_wide = picture_format == "png" and sum(not node.inputs for node in sketch.nodes.values()) > _MOST_EVENTS_ABREAST
    picture = graphviz.rendered(text, picture_format, path, sideways=is_wide)
    if picture_format == "png" and graphviz.is_shrunk(picture):
        hint = "an .svg keeps its text legible at any size, and --top draws a part"
        show_diagnostics([Diagnostic("the picture is scaled down to fit", Place(Source(path)), hint, "scaled-down")])
    return picture
