"""Running the command in a child process, so that native code can neither outlast a limit nor choose the exit code.

The solver and the decision diagrams do not return to Python for a signal, and libraries exit with 1, or abort, when
memory runs out. The parent only waits, so it can always answer.
"""

from __future__ import annotations

import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from types import FrameType
from typing import NoReturn

from dftcheck.runtime.budget import OUT_OF_TIME
from dftcheck.runtime.fallback_json import fallback_json

# A job gets a function through which it states its time limit, once, and returns its exit code.
Announce = Callable[[float | None], None]
Job = Callable[[Announce], int]

# The engines stop by themselves at the limit, and get this long to report what they have.
_SECONDS_TO_REPORT = 1.0
_SECONDS_TO_CLEAN_UP = 0.4
_SECONDS_TO_INTERRUPT_AGAIN = 0.002
_LONGEST_TIMER = 1e8
# The child adds this to its exit code, which tells it from one that a library chose.
_DELIBERATE = 120

# The signals that have told the job in this process to stop.
_interrupts: list[int] = []


class Exit(IntEnum):
    """The exit codes of every command."""

    SUCCESS = 0
    FAILURE = 1
    BAD_INPUT = 2
    NO_ANSWER = 3
    INTERRUPTED = 130


class _Signalled(BaseException):
    """Raised in the parent when a signal arrives. Its argument is the signal's number."""


def run_supervised(job: Job) -> NoReturn:
    """Run the job in a child process, and exit with its code. Where there is no `fork`, it runs in this process."""
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: PTH123, SIM115
    if sys.stdout is None:
        sys.exit(_no_answer("standard output is closed"))
    if not hasattr(os, "fork"):
        signal.signal(signal.SIGINT, _interrupt_job)
        sys.exit(job(lambda _seconds: None))
    stops = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGALRM)
    limit_reader, limit_writer = os.pipe()
    fallback_json.share_with_child()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_BLOCK, stops)
    child = os.fork()
    if child == 0:
        os.close(limit_reader)
        _run_child(job, limit_writer, stops)
    os.close(limit_writer)
    guard = _start_guard(child)
    code = _watch(child, limit_reader, stops)
    os.kill(guard, signal.SIGKILL)
    os.waitpid(guard, 0)
    os._exit(code)


def _start_guard(child: int) -> int:
    """Start a process that kills the child if this process is killed, and return its id.

    A thread of the child could not run during native code, and the SIGIO of a closed pipe is fatal only on Linux.
    """
    lifeline, held_by_parent = os.pipe()
    if guard := os.fork():
        return guard
    try:
        os.close(held_by_parent)
        os.read(lifeline, 1)
        os.kill(child, signal.SIGKILL)
    finally:
        os._exit(0)


def _run_child(job: Job, limit_writer: int, stops: tuple[int, ...]) -> NoReturn:
    """Run the job in the child process, send its time limit to the parent, and exit with its code."""

    def announce(seconds: float | None) -> None:
        os.write(limit_writer, b"" if seconds is None else repr(seconds).encode())
        os.close(limit_writer)

    code: int = Exit.NO_ANSWER
    try:
        # Ctrl-C reaches the parent too, which passes it on as SIGTERM. Taking both would interrupt the clean-up.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, _interrupt_job)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, stops)
        code = job(announce)
    finally:
        os._exit(_DELIBERATE + code)


def _interrupt_job(number: int, _frame: FrameType | None) -> NoReturn:
    """Stop the job with `KeyboardInterrupt`, so that it cleans up, and keep that quiet wherever it strikes.

    Python cannot raise out of a destructor or a callback from native code, and Z3's bindings run those all the time.
    It would print a traceback and carry on. So such errors are no longer printed, and the interrupt is sent again.
    """

    def on_lost_error(lost: sys.UnraisableHookArgs) -> None:
        if isinstance(lost.exc_value, KeyboardInterrupt) and hasattr(signal, "setitimer"):
            signal.signal(signal.SIGALRM, _interrupt_job)
            signal.setitimer(signal.ITIMER_REAL, _SECONDS_TO_INTERRUPT_AGAIN)

    sys.unraisablehook = on_lost_error
    _interrupts.append(number)
    raise KeyboardInterrupt


def was_interrupted() -> bool:
    """Whether a signal has told the job to stop. Libraries may turn its `KeyboardInterrupt` into another error."""
    return bool(_interrupts)


def _raise_signalled(number: int, _frame: FrameType | None) -> NoReturn:
    raise _Signalled(number)


def _watch(child: int, limit_reader: int, stops: tuple[int, ...]) -> int:
    """Wait for the child, and return the command's exit code. A signal or the time limit stops the child."""
    for number in stops:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _raise_signalled)
    try:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, stops)
        if limit := os.read(limit_reader, 64):
            signal.setitimer(signal.ITIMER_REAL, min(float(limit) + _SECONDS_TO_REPORT, _LONGEST_TIMER))
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        signal.pthread_sigmask(signal.SIG_BLOCK, stops)
    except _Signalled as stop:
        signal.pthread_sigmask(signal.SIG_BLOCK, stops)
        _stop(child)
        number = stop.args[0]

        fallback_json.take_over_from_child()
        return _no_answer(OUT_OF_TIME) if number == signal.SIGALRM else 128 + int(number)
    if code - _DELIBERATE in set(Exit):
        return code - _DELIBERATE
    fallback_json.take_over_from_child()
    cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
    return _no_answer(f"the computation was cut short ({cause}), most likely for lack of memory")


def _stop(child: int) -> None:
    """Ask the child to stop, and kill it if it has not done so after a moment."""
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(child, signal.SIGTERM)
        deadline = time.monotonic() + _SECONDS_TO_CLEAN_UP
        while not os.waitpid(child, os.WNOHANG)[0]:
            if time.monotonic() > deadline:
                os.kill(child, signal.SIGKILL)
            time.sleep(0.005)


def _no_answer(reason: str) -> int:
    """Tell the user why there is no answer, in JSON too if that was asked for, and return the exit code."""
    with suppress(OSError):
        os.write(2, f"no answer: {reason}\n".encode())
    with suppress(OSError):
        os.write(1, fallback_json.document(reason).encode())
    return Exit.NO_ANSWER
