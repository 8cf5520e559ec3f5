"""`dftcheck accept`."""

from collections.abc import Mapping
from pathlib import PurePath

import click

from dftcheck.ci.acceptances.accepting import accept
from dftcheck.ci.policy_file import may_hold_policy
from dftcheck.ci.repository.changes import Project
from dftcheck.ci.repository.snapshots import Snapshots
from dftcheck.cli.console import show, show_json
from dftcheck.cli.options import format_option, model_timeout_option, set_option
from dftcheck.reports.ci.accept import accept_json, accept_lines
from dftcheck.runtime.git import Repository

_EXAMPLES = """\b
Examples:
  dftcheck accept models/pump.dft --base origin/main --reason "Rates from the 2025 field data"
  dftcheck accept old.dft --base origin/main --reason "The subsystem was retired"
  dftcheck accept dftcheck.toml --base origin/main --reason "FC-2 is now classed as major"
"""


@click.command("accept", epilog=_EXAMPLES)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--base", required=True, metavar="REV", help="The revision that the gate compares with.")
@click.option("--reason", required=True, metavar="TEXT", help="Why the change is right. Reports show it.")
@set_option
@model_timeout_option("Record a change without the edits and figures that are not found in this time.")
@format_option
def command(
    paths: tuple[str, ...],
    base: str,
    reason: str,
    parameters: Mapping[str, float],
    model_timeout: float,
    output_format: str,
) -> None:
    """Record that a change or removal of a model is intended, so that the gate passes it.

    Writes a small file under .dftcheck/accepted; commit it with the model. It holds who accepted the change,
    when and why, with the edits and the figures. It is tied to the content of the model before and after, so a further
    edit fails again. From here on, max-drift is counted from this version.

    If a PATH is a policy, this records each of its requirements that the change loosens or drops.
    """

    if not any(map(str.isalnum, reason)) or reason.strip() == "TEXT":  # the placeholders of the hint and the help
        raise click.BadParameter("say why the change is right, in your own words.", param_hint="--reason")
    repository = Repository.here()
    policies = [path for path in paths if may_hold_policy(PurePath(path).name)]
    project = Project(Snapshots(repository, base), [path for path in paths if path not in policies], parameters)
    records = accept(project, reason.strip(), policies=policies, seconds_each=model_timeout)
    if output_format == "json":
        show_json(accept_json(records))
    else:
        show(accept_lines(records, repository))
