"""`dftcheck analyze --sweep`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from dftcheck.cli.console import show_result
from dftcheck.cli.options import load_models, refuse_to_overwrite
from dftcheck.cli.progress import progress_display
from dftcheck.formats.loading import require_tree
from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.formats.numbers.units import PURE, RATE, TIME, InHours, check_dimension, read_given
from dftcheck.probability.request import build_request
from dftcheck.probability.results import Quantity
from dftcheck.probability.sweep import DEFAULT_STEPS, Range, sweep
from dftcheck.reports.sweeps.tables import sweep_csv, sweep_json, sweep_lines
from dftcheck.runtime.files import write_atomically

# The dimension of each measure that is no probability.
_DIMENSIONS = {Quantity.MTTF: TIME} | dict.fromkeys(
    (Quantity.FREQUENCY, Quantity.MEAN_FREQUENCY, Quantity.PER_FLIGHT_HOUR), RATE
)
_NOT_WITH_A_SWEEP = ("importance", "simulate", "uncertainty", "runs", "seed")


def _number(text: str) -> float:
    try:
        return read_given(text)
    except BadFigure as error:
        raise click.BadParameter("; ".join(filter(None, (error.message, error.hint)))) from None


def sweep_range(_context: click.Context, _option: click.Parameter, text: str | None) -> Range | None:
    """The callback of `--sweep`."""
    if text is None:
        return None
    name, _, ends = (part.strip() for part in text.partition("="))
    if not name or ends.count(":") != 1:
        raise click.BadParameter(f"{text!r} is not NAME=FROM:TO.")
    return Range(name, *map(_number, ends.split(":")))


def sweep_limit(_context: click.Context, _option: click.Parameter, text: str | None) -> float | None:
    """The callback of `--limit`. The value may have a unit, as in 10FIT."""
    return None if text is None else _number(text)


def run_sweep(
    models: Sequence[str],
    span: Range,
    limit: float | None,
    asked: Sequence[Quantity],
    options: Mapping[str, Any],
    parameters: Mapping[str, float],
    output_format: str,
    picture: str | None,
) -> None:
    """Sweep one model and print the result. `options` are those of `analyze` that go into a request."""
    if refused := [name for name in _NOT_WITH_A_SWEEP if options[name]]:
        raise click.UsageError(f"--sweep cannot go with --{refused[0]}.")
    if len(models) > 1:
        raise click.UsageError("--sweep follows one top of one model.")
    if span.parameter in parameters:
        raise click.UsageError(f"{span.parameter!r} is given both to --set and to --sweep.")
    if picture:
        refuse_to_overwrite(picture, *models)
    tree = require_tree(load_models(*models, parameters={**parameters, span.parameter: span.high})[0], "analyze")
    request = build_request(tree, asked=asked, for_report=True, **{**options, "points": 0, "seed": 0})
    if isinstance(limit, InHours):
        quantity = next(each for each in request.quantities if each not in request.optional)
        quantity = Quantity.FREQUENCY if tree.initiators_of(tree.top) else quantity
        try:
            check_dimension(limit.dimension, _DIMENSIONS.get(quantity, PURE), f"the {quantity.words}")
        except BadFigure as error:
            raise click.BadParameter(f"{error.message}.", param_hint="--limit") from None
    with progress_display() as progress:
        found = sweep(tree, span, request, steps=options["points"] or DEFAULT_STEPS, limit=limit, progress=progress)
    show_result(found, output_format, sweep_lines, sweep_json, sweep_csv)
    if picture:
        from dftcheck.reports.sweeps.plot import plot_of_sweep

        write_atomically(picture, plot_of_sweep(found).file(Path(picture).suffix.lower().removeprefix(".")))
