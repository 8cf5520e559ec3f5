"""Faults in a real process. None may end as 0 or 1, or with a traceback."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from dftcheck import __version__
from tests.support.models import EXAMPLES, ROOT

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="the supervisor needs fork")

PROVE = ["prove", EXAMPLES / "hcas.dft", EXAMPLES / "hcas.lost_switch.dft"]
# Like a long call into a library, this does not return to Python for any signal.
STUCK = "print('stuck', flush=True); sum(range(10**14))"


def start(*arguments, instead_of_proof=None, **options):
    program = "from dftcheck.__main__ import main; main()"
    if instead_of_proof:
        patch = f"import os, dftcheck.proof.equivalence as e\ndef prove(*a, **k): {instead_of_proof}\ne.prove = prove"
        program = f"{patch}\n{program}"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": ROOT} | options
    return subprocess.Popen([sys.executable, "-c", program, *arguments], **options)


def finish(process):
    _, errors = process.communicate(timeout=60)
    assert "Traceback" not in errors
    return process.returncode, errors


def test_the_exit_code_of_the_command_is_that_of_the_process():
    assert [finish(start(*arguments))[0] for arguments in (PROVE[:2] + PROVE[1:2], PROVE, ["prove"])] == [0, 1, 2]


def test_version():
    assert start("--version").communicate()[0] == f"dftcheck, version {__version__}\n"


def test_shell_completion():
    environment = os.environ | {"_DFTCHECK_COMPLETE": "bash_complete", "COMP_WORDS": "dftcheck pro", "COMP_CWORD": "1"}
    assert start(env=environment).communicate()[0] == "plain,prove\n"


def test_the_time_limit_holds_in_native_code():
    code, errors = finish(start(*PROVE, "--timeout", "0.5", instead_of_proof=STUCK))
    assert (code, "--timeout" in errors) == (3, True)


@pytest.mark.parametrize("work", [STUCK, "import time; print('stuck', flush=True); time.sleep(60)"])
def test_ctrl_c_ends_native_code_and_python_alike(work):
    process = start(*PROVE, instead_of_proof=work, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    assert process.stdout.readline() == "stuck\n"
    process.send_signal(signal.SIGINT)
    assert finish(process) == (130, "")


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    target = tmp_path / "out.dft"
    target.write_text("old")
    slow_write = (
        "import time, dftcheck.runtime.files as o; os.fsync = lambda _: (print('stuck', flush=True), time.sleep(60)); "
        f"o.write_atomically({str(target)!r}, 'new')"
    )
    process = start(*PROVE, instead_of_proof=slow_write)
    assert process.stdout.readline() == "stuck\n"
    process.terminate()
    assert finish(process)[0] == 143
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.dft", "old")]


def test_the_work_ends_when_the_process_is_killed():
    # As on macOS, where SIGIO is discarded.
    process = start(*PROVE, instead_of_proof=STUCK, preexec_fn=lambda: signal.signal(signal.SIGIO, signal.SIG_IGN))
    assert process.stdout.readline() == "stuck\n"
    process.kill()
    # The pipes close only once the child has gone too.
    assert finish(process)[0] == -signal.SIGKILL


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("raise MemoryError", "memory ran out"),
        ("os._exit(1)", "cut short"),
        ("os._exit(0)", "cut short"),
        ("os.kill(os.getpid(), 9)", "cut short"),
        ("raise KeyError('x')", "internal fault"),
    ],
)
def test_a_crash_is_no_answer(fault, message):
    code, errors = finish(start(*PROVE, instead_of_proof=fault))
    assert (code, message in errors) == (3, True)


@pytest.mark.parametrize("fault", ["sum(range(10**14))", "os._exit(0)", "raise KeyError('x')"])
def test_json_is_printed_however_the_work_ends(fault):
    process = start(*PROVE, "--format=json", "--timeout=1", instead_of_proof=fault)
    document = json.loads(process.communicate()[0])
    assert (process.returncode, document["verdict"], bool(document["no_answer"])) == (3, "unknown", True)


def test_json_is_not_printed_twice():
    late = "import dftcheck.cli.console as c; c.show_json({'first': 1}); os._exit(0)"
    assert json.loads(start(*PROVE, "--format=json", instead_of_proof=late).communicate()[0]) == {"first": 1}


@pytest.mark.parametrize("arguments", [["analyze"], ["cutseq"], ["reduce", "-o", "out.dft"], ["prove", PROVE[2]]])
def test_an_early_timeout_gives_json(run_json, tmp_path, monkeypatch, arguments):
    monkeypatch.chdir(tmp_path)
    assert run_json(*arguments, PROVE[1], "--timeout=1e-9", exit_code=3)


def test_only_text_follows_the_locale(tmp_path):
    (tmp_path / "a.dft").write_text('toplevel T; T or "Ωé"; "Ωé" lambda=1;', "utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    process = start("cutseq", tmp_path / "a.dft", "--format=csv", env=environment, text=False)
    assert "Ωé".encode() in process.communicate()[0]


@pytest.mark.parametrize("arguments", [PROVE, ["--help"]])
def test_a_closed_pipe_is_no_answer(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    process = start(*arguments, stdout=writer)
    os.close(writer)
    assert finish(process) == (3, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_no_answer():
    with Path("/dev/full").open("w") as full:
        assert finish(start(*PROVE, stdout=full)) == (3, "no answer: No space left on device\n")
    assert finish(start(*PROVE, "--smtlib", "/dev/full"))[0] == 3


def test_closed_streams():
    assert finish(start(*PROVE, preexec_fn=lambda: os.close(1))) == (3, "no answer: standard output is closed\n")
    warned = start("analyze", "tests/inputs/csp_no_dorm.dft", "--format", "json", preexec_fn=lambda: os.close(2))
    assert json.loads(warned.communicate()[0])["mttf"] == pytest.approx(1.5)


def test_output_survives_an_ascii_terminal():
    process = start(*PROVE, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert "Trigger -> B" in process.communicate()[0]
    assert process.returncode == 1
