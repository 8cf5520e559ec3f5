"""The exit code and the message for each way in which a command can go wrong unexpectedly."""

import codecs
import io
import os
import sys
from collections.abc import Callable
from contextlib import suppress

import click

from dftcheck.cli.console import Exit, show_no_answer
from dftcheck.runtime.supervisor import was_interrupted


def exit_code_of(command: Callable[[], int | None]) -> int:
    """Run a click command that is not in standalone mode. No fault ends as 0 or 1, or with a traceback."""
    codecs.register_error("dftcheck", _in_ascii)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="dftcheck")
    try:
        code = _run(command)
        sys.stdout.flush()
    except (KeyboardInterrupt, click.Abort):
        return Exit.INTERRUPTED
    except BrokenPipeError:
        return Exit.NO_ANSWER
    except Exception as error:
        if was_interrupted():  # ctypes, for one, reports an interrupt during a call as an ArgumentError
            return Exit.INTERRUPTED
        with suppress(Exception):
            _explain(error)
        return Exit.NO_ANSWER
    return code


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    """An encoding error handler, which spells in ASCII the characters that the terminal's encoding lacks."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].replace("→", "->").replace("…", "...")
    return text.encode("ascii", "backslashreplace").decode(), error.end


def _run(command: Callable[[], int | None]) -> int:
    """Run the command, and turn click's own exceptions into exit codes."""
    try:
        return command() or Exit.SUCCESS
    except click.ClickException as error:
        error.show()
        return Exit.BAD_INPUT
    except SystemExit as error:
        # Click exits after shell completion, and with 1 when the pipe has closed.
        return Exit.NO_ANSWER if error.code else Exit.SUCCESS


def _explain(error: Exception) -> None:
    """Tell the user about an unexpected exception, as a "no answer" with a hint."""
    if isinstance(error, MemoryError):
        return show_no_answer("memory ran out")
    if isinstance(error, OSError) and error.strerror:
        return show_no_answer(error.strerror + (f": {error.filename}" if error.filename else ""))
    if os.environ.get("DFTCHECK_DEBUG"):
        sys.excepthook(type(error), error, error.__traceback__)
    summary = f"{type(error).__name__}: {' '.join(str(error).split())[-200:]}"
    if isinstance(error, ImportError | SystemError):
        return show_no_answer(f"a library failed ({summary})", "is memory short, or the install broken?")
    return show_no_answer(f"internal fault ({summary})", "set DFTCHECK_DEBUG=1 for details, and report it")
