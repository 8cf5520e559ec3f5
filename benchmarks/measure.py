"""Whole-process measurements, and tables of them."""

import compileall
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

import dftcheck

DFTCHECK = str(Path(sys.executable).with_name("dftcheck"))
# An installed package has its byte code, as the tools beside it do; a checkout may not.
compileall.compile_dir(Path(dftcheck.__file__).parent, quiet=1)


class Run(NamedTuple):
    seconds: float
    megabytes: float
    exit_code: int | None  # None when it was stopped at the limit
    stdout: str
    cpu_seconds: float  # user and system time, with that of its children


def measure(command, *, limit=600.0, repeats=1, cwd=None):
    """The fastest of several runs, by the wall clock, with its peak resident memory."""
    runs = [_run_once(command, limit, cwd)]
    while len(runs) < repeats and runs[-1].exit_code is not None:
        runs.append(_run_once(command, limit, cwd))
    return min(runs, key=lambda run: run.seconds)


def _run_once(command, limit, cwd):
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=output, stderr=subprocess.DEVNULL, cwd=cwd)
        timer = threading.Timer(limit, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        timer.cancel()
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        exit_code = None if seconds >= limit else process.returncode
        return Run(seconds, usage.ru_maxrss / 1024, exit_code, output.read(), usage.ru_utime + usage.ru_stime)


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*titles):
    """Start a Markdown table."""
    print()
    print_row(*titles)
    print_row(*["---"] * len(titles))
