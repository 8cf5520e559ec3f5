"""A signal can strike in a destructor, a callback or a call of native code. Each must stop the command in silence."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="the command has no child process here")

SCRIPT = """
import ctypes, signal, time
from dftcheck.cli.faults import exit_code_of
from dftcheck.runtime.supervisor import run_supervised

class Stops:
    def stop(*_):
        signal.raise_signal(signal.SIGTERM)

class InDestructor:
    __del__ = Stops.stop

class InArgument:
    _as_parameter_ = property(Stops.stop)

class HalfBuilt:
    def __init__(self):
        Stops.stop()
        self.handle = 1

    def __del__(self):
        self.handle

def command():
    try:
        {strike}
        time.sleep(5)
        print("carried on", flush=True)
    finally:
        print("cleaned up", flush=True)

run_supervised(lambda announce: exit_code_of(command))
"""


@pytest.mark.parametrize(
    "strike",
    ["InDestructor()", "ctypes.CFUNCTYPE(None)(Stops.stop)()", "ctypes.CDLL(None).abs(InArgument())", "HalfBuilt()"],
)
def test_sigterm_stops_the_command_without_a_traceback(strike):
    result = subprocess.run([sys.executable, "-c", SCRIPT.format(strike=strike)], capture_output=True, text=True)
    assert (result.returncode, result.stdout, result.stderr) == (130, "cleaned up\n", "")
