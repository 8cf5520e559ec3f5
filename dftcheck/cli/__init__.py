"""The `dftcheck` command."""

import copy
import io
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from dftcheck.cli.console import Exit, show_diagnostics, show_no_answer
from dftcheck.cli.faults import exit_code_of
from dftcheck.cli.usage import command_hint, usage_hint
from dftcheck.cli.wildcards import with_paths_expanded
from dftcheck.reports.text import printable
from dftcheck.runtime.errors import InputError, NoAnswer
from dftcheck.runtime.fallback_json import fallback_json
from dftcheck.runtime.shell import is_posix_shell
from dftcheck.runtime.supervisor import Announce
from dftcheck.version import __version__

__all__ = ["Exit", "cli", "main"]


@cache
def _command_modules() -> dict[str, str]:
    """The name of each command's module, by the command's name, in alphabetical order."""
    folder = Path(__file__).with_name("commands")
    files = sorted((file for file in folder.rglob("*.py") if file.name[0].isalpha()), key=lambda file: file.stem)
    return {file.stem: ".".join([__name__, *file.relative_to(folder.parent).with_suffix("").parts]) for file in files}


class _Commands(click.Group):
    """The group of all commands. It finds them by their file names, and turns errors into exit codes."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_command_modules())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return _with_output_prepared(cmd_name, import_module(_command_modules()[cmd_name]).command)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """Find the command as click does, but answer an unknown name with a hint, and expand paths on Windows."""
        if not (ctx.resilient_parsing or args[0].startswith("-") or args[0] in self.list_commands(ctx)):
            ctx.fail(
                f"No such command {args[0]!r}.\n  hint: {printable(command_hint(args[0], self.list_commands(ctx)))}"
            )
        name, command, words = super().resolve_command(ctx, args)
        if command and not is_posix_shell():
            words = list(with_paths_expanded(command, words))
        return name, command, words

    def invoke(self, ctx: click.Context) -> None:
        """Run the command. Usage errors gain a hint, and dftcheck's own errors are printed and become exit codes."""
        fallback_json.cancel()
        try:
            super().invoke(ctx)
        except click.UsageError as error:
            if hint := usage_hint(error):
                # Without click's own guess at a like option.
                message = error.message if isinstance(error, click.NoSuchOption) else error.format_message()
                raise click.UsageError(f"{message}\n  hint: {hint}", error.ctx) from None
            raise
        except InputError as error:
            show_diagnostics(error.problems)
            ctx.exit(Exit.BAD_INPUT)
        except NoAnswer as error:
            show_no_answer(str(error))
            ctx.exit(Exit.NO_ANSWER)
        except KeyboardInterrupt:
            ctx.exit(Exit.INTERRUPTED)  # click would print a blank line, which a stop in native code does not


def _with_output_prepared(name: str, command: click.Command) -> click.Command:
    """Return a copy of the command that first prepares for its `--format`.

    Every format but text is written as UTF-8, whatever the locale. JSON gets a fallback, in case there is no result.
    """

    def run(**values: Any) -> Any:
        assert command.callback
        output_format = values.get("output_format", "text")
        if output_format != "text" and isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
        if output_format == "json":
            fallback_json.expect(name)
        return command.callback(**values)

    wrapped = copy.copy(command)
    wrapped.callback = run
    return wrapped


_EPILOG = """\b
Examples:
  dftcheck prove examples/hcas.dft examples/hcas.reduced.dft -t 100000
  dftcheck cutseq examples/hcas.dft
  dftcheck init -t 8760
  dftcheck gate --base main

\b
Exit codes:
  0  equivalent, proved, passed or done
  1  different, refuted or failed
  2  bad usage or input
  3  no answer
"""


@click.group(
    cls=_Commands, epilog=_EPILOG, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(__version__, prog_name="dftcheck")
def cli() -> None:
    """Prove dynamic fault trees equivalent, list their cut sequences and compute their probabilities."""


def main(announce: Announce) -> int:
    """Run the command line and return its exit code. `announce` tells the supervising process the time limit."""

    def run() -> Any:
        return cli.main(prog_name="dftcheck", standalone_mode=False, windows_expand_args=False, obj=announce)

    return exit_code_of(run)
