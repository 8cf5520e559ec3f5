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

# Our own signs, for an encoding that lacks them.
_IN_ASCII = str.maketrans({"→": "->", "…": "...", "−": "-", "–": "-", "≤": "<=", "≥": ">=", "×": "x", "∞": "inf"})
_ESCAPES_NOTE = (
    "note: the output's encoding lacks some letters, which are written as codes such as \\u03bb;"
    " set PYTHONUTF8=1 to get UTF-8"
)


def exit_code_of(command: Callable[[], int | None]) -> int:
    """Run a click command that is not in standalone mode. No fault ends as 0 or 1, or with a traceback."""
    speller = _AsciiSpeller()
    codecs.register_error("dftcheck", speller.spell)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="dftcheck")
    try:
        code = _run(command)
        sys.stdout.flush()
        if speller.has_escaped:
            print(_ESCAPES_NOTE, file=sys.stderr)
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


class _AsciiSpeller:
    """Spells in ASCII the characters that an output's encoding lacks, and remembers if a name became unreadable."""

    def __init__(self) -> None:
        self.has_escaped = False

    def spell(self, error: UnicodeError) -> tuple[str, int]:
        """An encoding error handler. Our own signs get a spelling, and any other character gets its code."""
        assert isinstance(error, UnicodeEncodeError)
        text = error.object[error.start : error.end].translate(_IN_ASCII)
        # UTF-8 lacks only the stand-ins for a file name's invalid bytes, and no setting helps with those.
        self.has_escaped |= not text.isascii() and error.encoding != "utf-8"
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
