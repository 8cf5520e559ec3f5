"""`dftcheck replay`."""

import click

from dftcheck.cli.console import show, show_json
from dftcheck.cli.options import format_option, load_models, model_options, timeout_option
from dftcheck.formats.loading import require_tree
from dftcheck.formats.text.decoding import composed
from dftcheck.reports.replay import replay_json, replay_lines
from dftcheck.semantics.replay import replay

_EXAMPLES = """\b
Examples:
  dftcheck replay examples/hcas.dft P B
  dftcheck replay examples/hcas.dft P2 P1 BP --format json
"""


@click.command(epilog=_EXAMPLES)
@click.argument("model")
@click.argument("events", nargs=-1, metavar="[EVENT]...")
@model_options
@format_option
@timeout_option
def command(model: str, events: tuple[str, ...], parameters: dict[str, float], output_format: str) -> None:
    """Show what happens when these events fail in this order.

    Events with prob fail together at time 0, so they go first. Naming a PDEP makes its draw succeed.
    Naming an inspection makes it visit, and repair:EVENT ends a repair.
    """

    tree = require_tree(load_models(model, parameters=parameters)[0], "replay")
    run = replay(tree, [composed(name) for name in events])
    if output_format == "json":
        show_json(replay_json(tree, run))
    else:
        show(replay_lines(tree, run))
