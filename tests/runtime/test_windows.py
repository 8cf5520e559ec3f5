"""What differs on Windows, simulated on any system."""

import json
import ntpath
import os
import shutil
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from dftcheck.runtime import files, git, shell, workers
from dftcheck.structure.bdd import on_deep_stack
from tests.support.models import ROOT

needs_git = pytest.mark.skipif(not shutil.which("git"), reason="needs git")


@pytest.fixture
def windows(monkeypatch):
    for module in shell, git, workers:
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.delenv("MSYSTEM", raising=False)


@pytest.mark.parametrize(
    ("words", "text"),
    [
        (["models/pump.dft", "--base", "HEAD~1", "--set", "x=1e-05", "--", "-t"], None),
        (
            ["my model.dft", "A&B", "HEAD^", "a,b", "it's", "-a.b", "~"],
            '"my model.dft" "A&B" "HEAD^" "a,b" "it\'s" "-a.b" "~"',
        ),
        (["C:\\my models\\"], '"C:\\my models\\\\"'),
    ],
)
def test_a_command_suits_cmd_and_powershell(windows, words, text):
    assert shell.command_text(["dftcheck", *words]) == f"dftcheck {text or ' '.join(words)}"


@pytest.mark.parametrize(("word", "quoted"), [("$(it's)", "'$(it''s)'"), ("%PATH%", "'%PATH%'"), ('a"b', "'a\"b'")])
def test_a_word_that_double_quotes_cannot_protect_is_for_powershell_only(windows, word, quoted):
    assert shell.command_text(["dftcheck", "replay", word]) == f"& dftcheck replay {quoted}"


def test_git_bash_gets_posix_quotes(windows, monkeypatch):
    monkeypatch.setenv("MSYSTEM", "MINGW64")
    assert shell.command_text(["git", "add", "a $b"]) == "git add 'a $b'"


def test_a_thread_asks_for_no_more_stack_than_windows_gives(monkeypatch):
    sizes = []

    def stack_size(size):
        if size >= 256 << 20:
            raise ValueError(f"size not valid: {size} bytes")
        sizes.append(size)
        return 0

    monkeypatch.setattr(threading, "stack_size", stack_size)
    assert on_deep_stack(lambda: "built", 200_000) == "built"
    assert sizes == [255 << 20, 0]


def test_a_file_on_another_drive_keeps_its_whole_path(monkeypatch):
    monkeypatch.setattr(
        files, "os", SimpleNamespace(path=SimpleNamespace(relpath=lambda path: ntpath.relpath(path, "C:\\work")))
    )
    assert files.shown_path("C:\\work\\a\\rates.csv") == "a\\rates.csv"
    assert files.shown_path("D:\\rates.csv") == "D:\\rates.csv"


def test_git_is_never_taken_from_the_current_folder(windows, monkeypatch, tmp_path):
    for folder in tmp_path, tmp_path / "bin":
        folder.mkdir(exist_ok=True)
        (folder / "git.exe").touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.pathsep.join([".", "", str(tmp_path / "bin")]))
    assert git.git_program() == str(tmp_path / "bin" / "git.exe")


def test_a_path_in_a_revision_may_have_backslashes(monkeypatch):
    monkeypatch.setattr(git, "os", SimpleNamespace(sep="\\"))
    assert git.split_revision("HEAD:.\\models\\pump.dft") == ("HEAD", "./models/pump.dft")


@needs_git
def test_a_merge_is_seen_though_windows_puts_variables_in_capitals(monkeypatch, tmp_path):
    subprocess.run(["git", "init", "--quiet", tmp_path], check=True)
    monkeypatch.setenv(f"GITHEAD_{'AB' * 20}", "topic")
    assert git.Repository(tmp_path, "").merging() == ["ab" * 20]


def test_no_more_workers_start_than_windows_can_wait_for(windows):
    assert workers.most_workers(200) == 60


def test_patterns_among_the_paths_are_expanded_in_order(windows, run_json, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in "b[1].dft", "a[1].dft", "a1.dft":
        (tmp_path / name).write_text("toplevel T; T lambda=1;")

    def checked(*words):
        return [file["path"] for file in run_json("check", *words)["models"]]

    assert checked("?[1].dft") == ["a[1].dft", "b[1].dft"]
    assert checked("a[1].dft", "~/a1.*") == ["a[1].dft", str(tmp_path / "a1.dft")]


def test_names_and_the_values_of_options_stay_as_they_are_typed(tmp_path):
    names = "$HOME", "~", "m*"
    events = "".join(f'"{name}" lambda=1;' for name in names)
    (tmp_path / "m.dft").write_text('toplevel T; T and "$HOME" "~" "m*";' + events)
    # Click expands every word where `os.name` says that it is on Windows.
    program = """if True:
        import os, sys, types, click.core
        from dftcheck.__main__ import main
        from dftcheck.runtime import shell
        click.core.os = types.SimpleNamespace(**{**vars(os), "name": "nt"})
        shell.sys = types.SimpleNamespace(platform="win32")
        main()"""
    environment = {name: value for name, value in os.environ.items() if name != "MSYSTEM"} | {"PYTHONPATH": str(ROOT)}

    def printed(*words):
        return subprocess.check_output([sys.executable, "-c", program, *words], cwd=tmp_path, env=environment).decode()

    replayed = printed("replay", "m.*", *names).split()
    assert set(names) <= set(replayed)
    assert "<h1>m*</h1>" in printed("report", "--title", "m*", "m*", "-o", "-")


def test_a_name_that_the_code_page_lacks_gets_a_note(tmp_path):
    def printed(name):
        (tmp_path / "m.dft").write_text(f'toplevel T; T pand "{name}" B; "{name}" lambda=1; B lambda=1;', "utf-8")
        environment = os.environ | {"PYTHONIOENCODING": "cp850", "PYTHONPATH": str(ROOT)}
        command = [sys.executable, "-m", "dftcheck", "cutseq", "m.dft"]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True)
        return done.stdout.decode("cp850"), done.stderr.decode("cp850")

    output, errors = printed("Kühler")
    assert "Kühler -> B" in output and not errors
    output, errors = printed("Ω")
    assert "\\u03a9 -> B" in output and "set PYTHONUTF8=1" in errors


WITHOUT_FORK = """
import multiprocessing, os, signal
from dftcheck.runtime import workers
from dftcheck.__main__ import main
workers._CONTEXT = multiprocessing.get_context("spawn")
for module, names in (os, ("fork", "getuid", "sched_getaffinity")), (signal, ("SIGALRM", "SIGHUP", "setitimer")):
    for name in names:
        vars(module).pop(name, None)
main()
"""


@needs_git
def test_the_gate_without_fork_with_crlf_and_in_a_code_page(tmp_path):
    def run_git(*arguments):
        identity = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
        subprocess.run(["git", *identity, *arguments], cwd=tmp_path, check=True, capture_output=True)

    model = "toplevel Kühlung;\r\nparam w;\r\nKühlung or A B;\r\nA lambda=1e-3 mttr=w;\r\nB lambda=2e-3;\r\n"
    policy = 'version = 2\nmission-time = 10\nparameters = { w = "2d" }\n[[requirements]]\nname = "R"\n'
    policy += 'path = "kühler.dft"\nmeasure = "unreliability"\nmax = 0.1\n'
    (tmp_path / "kühler.dft").write_bytes(model.encode("cp1252"))
    (tmp_path / "dftcheck.toml").write_bytes(policy.replace("\n", "\r\n").encode("utf-8-sig"))
    for arguments in ["init"], ["config", "core.autocrlf", "true"], ["add", "."], ["commit", "--message=first"]:
        run_git(*arguments)
    (tmp_path / "kühler.dft").write_bytes(model.replace("2e-3", "2e-4").encode("cp1252"))
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_FORK, "gate", "--base=HEAD", "--jobs=1", "--report=gate.json"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(ROOT)},
        capture_output=True,
    )
    assert (done.returncode, done.stderr) == (1, b"")
    assert "B: lambda 0.002 -> 0.0002" in done.stdout.decode("cp1252")
    report = json.loads((tmp_path / "gate.json").read_bytes())
    assert [(model["path"], model["changed_lines"]) for model in report["models"]] == [("kühler.dft", [[5, 5]])]
    assert report["requirements"][0]["outcome"] == "passed"
