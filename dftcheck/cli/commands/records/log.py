"""`dftcheck log`."""

from collections.abc import Mapping, Sequence

import click

from dftcheck.ci.history.log import read_log
from dftcheck.cli import Exit
from dftcheck.cli.console import show, show_diagnostics, show_document, show_json
from dftcheck.cli.options import jobs_option, model_timeout_option, set_option, timeout_option
from dftcheck.reports.ci.log import log_json, log_lines, log_markdown
from dftcheck.runtime.git import Repository

_EXAMPLES = """\b
Examples:
  dftcheck log models/pump.dft
  dftcheck log --since v1.0 --format markdown
"""


@click.command("log", epilog=_EXAMPLES)
@click.argument("paths", metavar="[PATH]...", nargs=-1)
@click.option("--since", metavar="REV", help="Leave out this revision, and all that led to it.")
@click.option(
    "--format",
    "output_format",
    type=click.Choice(["text", "json", "markdown"]),
    default="text",
    help="How to print the result.",
)
@set_option
@jobs_option
@model_timeout_option("Give up on a change after this long, with the status unknown, and go on with the others.")
@timeout_option
def command(
    paths: Sequence[str],
    since: str | None,
    output_format: str,
    parameters: Mapping[str, float],
    jobs: int | None,
    model_timeout: float,
) -> None:
    """Tell the history of each model, in the whole repository or under each PATH.

    Lists each commit that changed a model, the newest first, with the gate's verdict, the worst edit and the figures,
    and each acceptance with who made it and why. Renames are followed.

    Exits with 0 whatever the verdicts are, and with 3 if a shallow clone or a limit has left a gap.
    """
    log = read_log(
        Repository.here(), paths, since=since, parameters=parameters, workers=jobs, seconds_each=model_timeout
    )
    show_diagnostics(log.warnings)
    if output_format == "json":
        show_json(log_json(log))
    elif output_format == "markdown":
        show_document(log_markdown(log))
    else:
        show(log_lines(log))
    if not log.is_complete:
        click.get_current_context().exit(Exit.NO_ANSWER)
