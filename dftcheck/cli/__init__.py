"""The `dftcheck` command."""

from enum import IntEnum
from importlib import import_module
from pathlib import Path

import click

from dftcheck import __version__
from dftcheck.cli.console import show_diagnostics
from dftcheck.errors import Diagnostic, InputError, NoAnswer


class Exit(IntEnum):
    SUCCESS = 0
    FAILURE = 1
    BAD_INPUT = 2
    NO_ANSWER = 3


class _Commands(click.Group):
    """Imports only the command that runs, and turns errors into exit codes."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(path.stem for path in Path(__file__).with_name("commands").glob("[a-z]*.py"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(f"dftcheck.cli.commands.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> None:
        try:
            super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except InputError as error:
            show_diagnostics(error.problems)
            ctx.exit(Exit.BAD_INPUT)
        except NoAnswer as error:
            show_diagnostics([Diagnostic(f"no answer: {error}")])
            ctx.exit(Exit.NO_ANSWER)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="dftcheck")
def cli() -> None:
    """Prove dynamic fault trees equivalent, list their cut sequences and compute their probabilities."""


def main() -> None:
    cli(prog_name="dftcheck")
