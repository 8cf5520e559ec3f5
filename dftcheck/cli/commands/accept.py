"""`dftcheck accept`."""

from collections.abc import Mapping

import click

from dftcheck.ci.acceptances import accept
from dftcheck.ci.repository.changes import Project
from dftcheck.ci.repository.snapshots import Snapshots
from dftcheck.cli.console import show, show_json
from dftcheck.cli.options import format_option, set_option
from dftcheck.reports.ci.accept import accept_json, accept_lines
from dftcheck.runtime.git import Repository

_EXAMPLES = """\b
Examples:
  dftcheck accept models/pump.dft --base origin/main --reason "Rates from the 2025 field data"
  dftcheck accept old.dft --base origin/main --reason "The subsystem was retired"
"""


@click.command("accept", epilog=_EXAMPLES)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--base", required=True, metavar="REV", help="The revision that the gate compares with.")
@click.option("--reason", required=True, metavar="TEXT", help="Why the change is right. Reports show it.")
@set_option
@format_option
def command(
    paths: tuple[str, ...], base: str, reason: str, parameters: Mapping[str, float], output_format: str
) -> None:
    """Record that a change or removal of a model is intended, so that the gate passes it.

    Writes a small file under .dftcheck/accepted; commit it with the model. It is tied to the content of the model
    before and after, so a further edit of the logic or the rates fails again.
    """

    if not any(map(str.isalnum, reason)) or reason.strip() == "TEXT":  # the placeholders of the hint and the help
        raise click.BadParameter("say why the change is right, in your own words.", param_hint="--reason")
    repository = Repository.here()
    records = accept(Project(Snapshots(repository, base), paths, parameters), reason.strip())
    if output_format == "json":
        show_json(accept_json(records))
    else:
        show(accept_lines(records, repository))
