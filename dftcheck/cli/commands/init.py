"""`dftcheck init`."""

import click

from dftcheck.ci.repository.changes import Project
from dftcheck.ci.repository.snapshots import Snapshots
from dftcheck.ci.setup.recipes import Service, installed_origin, recipe
from dftcheck.ci.setup.writing import set_up
from dftcheck.cli.console import show, show_json
from dftcheck.cli.options import Time, format_option, selection, timeout_option
from dftcheck.reports.ci.init import init_json, init_lines
from dftcheck.runtime.git import Repository

_EXAMPLES = """\b
Examples:
  dftcheck init -t 8760
  dftcheck init -t 8760 --ci github
  dftcheck init --ci pre-commit
"""


@click.command("init", epilog=_EXAMPLES)
@click.option(
    "-t",
    "--time",
    type=Time(min=0, min_open=True),
    metavar="TIME",
    help="The mission time, in the unit of the rates. By default it is guessed.",
)
@click.option(
    "--ci", type=click.Choice(list(map(str, Service))), help="Also write the file that runs the gate in this CI."
)
@format_option
@timeout_option
def command(time: float | None, ci: str | None, output_format: str) -> None:
    """Set up the gate for the models in this folder and below.

    Writes a strict, commented policy in dftcheck.toml. It overwrites nothing.
    """

    repository = Repository.here()
    project = Project(Snapshots(repository, "HEAD"), (), {})
    ci_file = recipe(Service(ci), installed_origin()) if ci else None
    setup = set_up(project, time, ci_file, is_in_hours=selection().has_time_in_hours)
    if output_format == "json":
        show_json(init_json(setup))
    else:
        show(init_lines(setup, repository.folder, repository.add_command(setup.written)))
