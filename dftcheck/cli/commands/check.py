"""`dftcheck check`."""

from __future__ import annotations

import sys
from collections.abc import Sequence

import click

from dftcheck.checks.files import FileCheck, check_files
from dftcheck.checks.rules import WARNING_IDS
from dftcheck.cli import Exit
from dftcheck.cli.console import show, show_json
from dftcheck.cli.options import format_option, model_options, selection, timeout_option
from dftcheck.reports.check import checks_json, problem_lines, summary_lines

_EXAMPLES = """\b
Examples:
  dftcheck check examples/hcas.dft
  dftcheck check examples/*.dft --format json
  dftcheck check models/*.dft --strict --ignore storm-csp-dorm
"""


@click.command(epilog=_EXAMPLES)
@click.argument("models", metavar="M...", nargs=-1, required=True)
@click.option("--strict", is_flag=True, help="Exit with 1 if there is any warning.")
@click.option(
    "--ignore",
    "ignored",
    multiple=True,
    type=click.Choice(WARNING_IDS),
    metavar="ID",
    help="Leave out the warnings with this id. Repeatable.",
)
@model_options
@format_option
@timeout_option
@click.pass_context
def command(
    context: click.Context,
    models: tuple[str, ...],
    strict: bool,
    ignored: tuple[str, ...],
    parameters: dict[str, float],
    output_format: str,
) -> None:
    """List the errors and modelling warnings of every model.

    Warnings point at what is valid but probably not meant, and at where Storm would answer differently. Exits with 2
    if there is any error.
    """

    checks = check_files(models, parameters, ignored, selection())
    code = _exit_code(checks, strict)
    show(problem_lines(checks), sys.stderr)
    if output_format == "json":
        show_json(checks_json(checks, passed=code is Exit.SUCCESS))
    else:
        show(summary_lines(checks))
    context.exit(code)


def _exit_code(checks: Sequence[FileCheck], strict: bool) -> Exit:
    """The exit code for the worst outcome among the files: an error, an unfinished check, or a warning if `strict`."""
    if any(check.errors for check in checks):
        return Exit.BAD_INPUT
    if any(check.unfinished for check in checks):
        return Exit.NO_ANSWER
    return Exit.FAILURE if strict and any(check.warnings for check in checks) else Exit.SUCCESS
