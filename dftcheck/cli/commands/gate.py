"""`dftcheck gate`."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import click

from dftcheck.ci.hook import hook_rounds
from dftcheck.ci.repository.changes import Project
from dftcheck.ci.repository.snapshots import Snapshots
from dftcheck.ci.results import GateResult, Outcome
from dftcheck.ci.run import run_gate, run_rounds
from dftcheck.cli import Exit
from dftcheck.cli.console import show, show_diagnostics, show_document
from dftcheck.cli.options import jobs_option, model_timeout_option, set_option, timeout_option
from dftcheck.formats.detection import is_model
from dftcheck.reports.ci.findings import gate_lines
from dftcheck.runtime.files import write_atomically
from dftcheck.runtime.git import Repository

_EXAMPLES = """\b
Examples:
  dftcheck gate --base HEAD
  dftcheck gate --base origin/main models/
  dftcheck gate --base origin/main --report gate.xml --report gate.sarif --report gate.md
"""
# Each has a module in dftcheck.reports.ci, with a function FORMAT_report.
_FORMATS = ("text", "json", "github", "markdown", "junit", "sarif")
_SUFFIXES = {
    ".sarif": "sarif",
    ".sarif.json": "sarif",
    ".json": "json",
    ".xml": "junit",
    ".md": "markdown",
    ".html": "html",
    ".txt": "text",
}
_EXITS = {Outcome.PASSED: Exit.SUCCESS, Outcome.FAILED: Exit.FAILURE, Outcome.UNKNOWN: Exit.NO_ANSWER}


class _Report(NamedTuple):
    """A file to write, as one `--report` names it."""

    format: str
    path: Path


def _report(text: str) -> _Report:
    """Parse one `--report`, which is FORMAT=FILE or a file whose suffix tells the format. Refuses a model's file."""
    name, equals, path = text.partition("=")
    if not (equals and (name in _FORMATS or name in _SUFFIXES.values())):
        name, path = next((name for suffix, name in _SUFFIXES.items() if text.lower().endswith(suffix)), ""), text
    if not name or not path:
        raise click.BadParameter(f"{text!r} neither ends in one of {', '.join(_SUFFIXES)} nor is FORMAT=FILE.")
    target = Path(path)
    with suppress(OSError):  # writing it will say what is wrong
        if target.is_file() and is_model(path, target.read_bytes()):
            raise click.BadParameter(f"{path!r} is a model, and would be overwritten.")
    return _Report(name, target)


def _reports(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> list[_Report]:
    reports = list(dict.fromkeys(map(_report, texts)))
    if len({report.path.absolute() for report in reports}) < len(reports):
        raise click.BadParameter("two reports would go to one file.")
    return reports


@click.command("gate", epilog=_EXAMPLES)
@click.argument("paths", metavar="[PATH]...", nargs=-1)
@click.option("--base", metavar="REV", help="Compare with the merge base of this revision and HEAD.")
@click.option("--format", "output_format", type=click.Choice(_FORMATS), default="text", help="How to print the result.")
@click.option(
    "--report",
    "reports",
    multiple=True,
    metavar="[FORMAT=]FILE",
    callback=_reports,
    help="Also write a report: .json, .xml (JUnit), .sarif, .md, .html or .txt. Repeatable.",
)
@click.option(
    "--certificates",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Also write DIR/PATH.cert for each model that passes by a proof.",
)
@set_option
@click.option("--no-untracked", is_flag=True, help="Leave out files that have not been added to git.")
@click.option(
    "--pre-commit",
    "is_hook",
    is_flag=True,
    help="Run as a pre-commit hook: choose the base itself, and leave out untracked files.",
)
@jobs_option
@model_timeout_option("Give up on a model after this long, with the status unknown, and go on with the others.")
@timeout_option
def command(
    paths: Sequence[str],
    base: str | None,
    output_format: str,
    reports: Sequence[_Report],
    certificates: Path | None,
    parameters: Mapping[str, float],
    no_untracked: bool,
    is_hook: bool,
    jobs: int | None,
    model_timeout: float,
) -> None:
    """Judge every model that has changed since REV, in the whole repository or under each PATH.

    Under the policy that `dftcheck init` writes, a model passes when each edit is proved harmless or is small, when it
    is new, or when the change is accepted with `dftcheck accept`. Without a policy, any safer model passes too.

    Exits with 0 if all pass, 1 if any fails, and otherwise 3.
    """

    if base is None and not is_hook:
        raise click.UsageError("Give --base: HEAD to judge what is not yet committed, or origin/main for the branch.")
    repository = Repository.here()

    def against(revision: str) -> Project:
        return Project(Snapshots(repository, revision, untracked=not (no_untracked or is_hook)), paths, parameters)

    if base is None or (is_hook and base == "HEAD"):
        result = run_rounds(hook_rounds(repository, against), workers=jobs, seconds_each=model_timeout)
    else:
        result = run_gate(against(base), workers=jobs, seconds_each=model_timeout)
    show_diagnostics(result.warnings)
    if output_format == "text":
        show(gate_lines(result))
    else:
        show_document(_render(output_format, result))
    sys.stdout.flush()
    # The page is the only report that takes time, which may be short by now.
    for report in sorted(reports, key=lambda report: report.format == "html"):
        with suppress(OSError):  # writing it will say what is wrong
            report.path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(report.path, _render(report.format, result))
    if certificates:
        from dftcheck.ci.certificates import write_certificates

        show_diagnostics(write_certificates(result, certificates, workers=jobs, seconds_each=model_timeout))
    click.get_current_context().exit(_EXITS[result.outcome])


def _render(name: str, result: GateResult) -> str:
    """The gate's result as a document in the format of this name."""
    if name == "html":
        from dftcheck.ci.review_page import review_gate
        from dftcheck.reports.html.pages import gate_page

        return gate_page(result, review_gate(result))
    module = import_module(f"dftcheck.reports.ci.{'findings' if name == 'text' else name}")
    text: str = getattr(module, f"{name}_report")(result)
    return text
