"""Options that several commands share, and checks on the files that they name."""

import math
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import click

from dftcheck.cli.console import STANDARD_OUTPUT, show, show_diagnostics
from dftcheck.formats.detection import format_named_by
from dftcheck.formats.loading import Selection, Supplement, load_any_together, require_one_top
from dftcheck.formats.numbers.figures import BadFigure
from dftcheck.formats.numbers.units import TIME, InHours, check_dimension, read_given, split_unit
from dftcheck.formats.table import FORMATS_WITH_ADDED_FILES, names_of
from dftcheck.model.algebra import AnyModel, Model
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.runtime.budget import time_limit
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source

_Command = TypeVar("_Command", bound=Callable[..., object])
_AnyModel = TypeVar("_AnyModel", bound=AnyModel)
_TRUTH = {"true": "1", "false": "0"}


class FiniteRange(click.FloatRange):
    """A number in a range, which refuses "inf" and "nan"."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = float(super().convert(value, param, ctx))
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


class Time(FiniteRange):
    """A time of the model: a number in the model's own unit, or one that ends in h, d or y and is turned into hours."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        meta = ctx.meta if ctx else {}
        meta["dftcheck.has_time"] = True
        if isinstance(value, str) and split_unit(value):
            try:
                value = read_given(value)
                check_dimension(value.dimension if isinstance(value, InHours) else None, TIME, "it")
            except BadFigure as error:
                self.fail(f"{error.message}; {error.hint}.", param, ctx)
            meta["dftcheck.has_time_in_hours"] = True
        return super().convert(value, param, ctx)


def _start_clock(context: click.Context, _: click.Parameter, seconds: float | None) -> None:
    """The callback of `--timeout`: start the time limit, and tell it to the supervising process."""
    context.with_resource(time_limit(seconds))
    if announce := context.obj:
        announce(seconds)


def named_values(texts: tuple[str, ...], shape: str) -> dict[str, str]:
    """Parse the values of a repeated NAME=VALUE option into a dictionary. `shape` is the form to show in an error."""
    values: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise click.BadParameter(f"{text!r} is not {shape}.")
        if name in values:
            raise click.BadParameter(f"{name!r} is given twice.")
        values[name] = value
    return values


def _parameter_values(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> dict[str, float]:
    """The callback of `--set`: parse its values as numbers, which may have units, with true as 1 and false as 0."""
    try:
        values = named_values(texts, "NAME=VALUE")
        return {name: read_given(_TRUTH.get(text.lower(), text)) for name, text in values.items()}
    except BadFigure as error:
        raise click.BadParameter("; ".join(filter(None, (error.message, error.hint)))) from None


def _without_stray_numbers(context: click.Context, _: click.Parameter, specs: tuple[str, ...]) -> tuple[str, ...]:
    """The callback of `MODEL...`. A number after the first model has most likely lost its option, and is no file."""
    for spec in specs[1:]:
        if re.fullmatch(r"[0-9.]*[0-9](e[-+]?[0-9]+)?", spec) and not Path(spec).exists():
            raise click.UsageError(f"Got unexpected extra argument ({spec})", context)
    return specs


models_argument = click.argument("models", nargs=-1, required=True, metavar="MODEL...", callback=_without_stray_numbers)
format_option = click.option(
    "--format", "output_format", type=click.Choice(["text", "json"]), default="text", help="How to print the result."
)
table_format_option = click.option(
    "--format",
    "output_format",
    type=click.Choice(["text", "json", "csv"]),
    default="text",
    help="How to print the result.",
)
timeout_option = click.option(
    "--timeout",
    type=FiniteRange(min=0, min_open=True),
    metavar="SECONDS",
    expose_value=False,
    callback=_start_clock,
    help="Give up after this long, with exit code 3.",
)
set_option = click.option(
    "--set",
    "parameters",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_parameter_values,
    help="The value of a model's param or house event, such as 1e-4, 500FIT or 2d. Repeatable.",
)


def _remember(context: click.Context, option: click.Parameter, value: object) -> None:
    """Store an option's value in click's context, where `selection` finds it."""
    context.meta[f"dftcheck.{option.name}"] = value


def _remember_one_top(context: click.Context, option: click.Parameter, names: tuple[str, ...]) -> None:
    """Refuse a second --top, since click would silently keep only the last."""
    if len(set(names)) > 1:
        raise click.BadParameter(f"it takes one top, but got {', '.join(map(repr, names))}; run the command for each.")
    _remember(context, option, names[0] if names else None)


_top_option = click.option(
    "--top",
    multiple=True,
    metavar="NAME",
    expose_value=False,
    callback=_remember_one_top,
    help="Take this gate or sequence as the top.",
)
_with_option = click.option(
    "--with",
    "further",
    multiple=True,
    metavar="FILE",
    expose_value=False,
    callback=_remember,
    help=f"A further file of the same model, in {names_of(FORMATS_WITH_ADDED_FILES)}. Repeatable.",
)


def model_options(command: _Command) -> _Command:
    """Add `--set`, `--top` and `--with` to a command.

    The command receives `--set` as its argument `parameters`. The other two are read through `selection`.
    """
    return set_option(_top_option(_with_option(command)))


def selection() -> Selection:
    """What the present command line says about its models: `--top` and `--with`, and whether it gives a time."""
    context = click.get_current_context(silent=True)
    meta = context.meta if context else {}
    return Selection(
        meta.get("dftcheck.top"),
        meta.get("dftcheck.further", ()),
        has_time_in_hours=meta.get("dftcheck.has_time_in_hours", False),
        supplement_of=_policy_supplement,
        needs_figures=meta.get("dftcheck.has_time", False) or bool(context and context.info_name == "analyze"),
    )


def _policy_supplement(spec: str) -> Supplement:
    """Look for a policy. Most models need none, so the gate's modules are imported only now."""
    from dftcheck.cli.policy_settings import policy_supplement

    return policy_supplement(spec)


def time_option_with(help_text: str) -> Callable[[_Command], _Command]:
    """The option `-t`, with a help text that says what the command does with the time."""
    return click.option("-t", "--time", "times", multiple=True, type=Time(min=0), metavar="TIME", help=help_text)


def model_timeout_option(help_text: str, default: float | None = 300) -> Callable[[_Command], _Command]:
    """The option `--model-timeout`, with a help text that says what happens to a model that takes longer."""
    seconds = FiniteRange(min=0, min_open=True)
    return click.option(
        "--model-timeout", type=seconds, default=default, show_default=True, metavar="SECONDS", help=help_text
    )


def time_option(command: _Command) -> _Command:
    """Add `-t` for any number of mission times."""
    return time_option_with("A mission time, such as 8760 or 10y. Repeatable.")(command)


jobs_option = click.option(
    "-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Worker processes; by default one a core."
)
max_states_option = click.option(
    "--max-states",
    type=click.IntRange(min=1),
    metavar="N",
    help="Give up on a probability, with exit code 3, if a Markov chain has more states.  [default: 1,000,000]",
)


def load_models(*specs: str, parameters: Mapping[str, float]) -> list[Model]:
    """Read the models as `load_any_models` does, and refuse any that has several tops."""
    return list(map(require_one_top, load_any_models(*specs, parameters=parameters)))


def load_any_models(*specs: str, parameters: Mapping[str, float]) -> list[AnyModel]:
    """Read the models that a command line names, and print their warnings."""
    models = load_any_together(specs, parameters, selection())
    show_diagnostics(warning for model in models for warning in model.warnings)
    for model in models:
        if taken := _taken_from_policy(model, parameters):
            show([[f"note: the policy gives {model.source.path} {' and '.join(taken)}"]], sys.stderr)
    return models


def _taken_from_policy(model: AnyModel, given: Mapping[str, float]) -> list[str]:
    """The keys of the policy that a model needed in order to be read."""
    origin = model.origin if isinstance(model, FaultModel) else None
    has_parameters = origin is not None and len(origin.parameters) > len(given)
    has_files = origin is not None and bool(origin.further) and not selection().further
    return ["its parameters"] * has_parameters + ["its further files"] * has_files


def chosen_part(model: _AnyModel) -> _AnyModel | Tree:
    """Return the model cut down to what bears on the top that `--top` chose, or whole if there is no `--top`."""
    if selection().top is None or not isinstance(model, Tree):
        return model
    from dftcheck.checks.structure import connected_part

    return connected_part(model)


def check_output_format(output: str, to: str | None, output_format: str) -> None:
    """Refuse a `--to` or a `--format` that contradicts the output `-o` of a command that writes a model."""
    if output == STANDARD_OUTPUT and output_format == "json":
        raise click.UsageError("-o - prints the model itself, so --format json cannot go with it.")
    if to and (named := format_named_by(output)) and named.key != to:
        raise click.UsageError(f"--to {to} contradicts the name {output!r}, so the file could not be read again.")


def refuse_to_overwrite(output: str, *models: str) -> None:
    """Raise `InputError` if the output is one of these model files, or a file given with `--with`."""
    for model in (*models, *selection().further):
        with suppress(OSError, ValueError):
            if Path(model).samefile(output):
                hint = "its comments and parameters would be lost; write another file"
                raise InputError.at(Place(Source(output)), "this is a model that is being read", hint)


def fixed_parameters(source: Source, parameters: Mapping[str, float]) -> Iterator[Diagnostic]:
    """Yield a warning for each parameter, as a written model holds only its value."""
    for name in parameters:
        message = f'the parameter "{name}" is left out, and its value is written in its place'
        yield Diagnostic(message, Place(source), "run the command again for another value", "left-out")
