"""The manual is true: its commands print what it shows, and it covers every option."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

from dftcheck.cli import cli
from tests.support.models import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = {name: cli.get_command(None, name) for name in cli.list_commands(None)}
SEPARATOR = "\x1e"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def transcript(page):
    """Each `$ command`, with its here-document if it has one, and the output that follows."""
    pattern = r"^\$ (.*<< ?'?(\w+)'?.*\n(?s:.*?)^\2\n|(?:.*\\\n)*.*\n)((?:(?!\$ ).*\n)*)"
    return [
        (match[1], match[3]) for block in blocks(page, "console") for match in re.finditer(pattern, block, re.MULTILINE)
    ]


def matches(shown, printed):
    """A line of `…` stands for any lines, and `…` within a line for any text."""
    lines = [
        r"(?:.*\n)*" if line.strip() == "…" else re.escape(line).replace("…", ".*") + r"\n"
        for line in shown.strip("\n").splitlines()
    ]
    return re.fullmatch("".join(lines), printed.strip("\n") + "\n" if printed.strip() else "") is not None


@pytest.mark.skipif(not (shutil.which("bash") and shutil.which("git")), reason="the pages use bash and git")
@pytest.mark.parametrize("page", [page for page in PAGES if transcript(page)], ids=lambda page: page.name)
def test_commands_print_what_the_page_shows(page, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    steps = transcript(page)
    # The separator keeps the exit code, which a later `echo $?` may show.
    script = "".join(f"{command}status=$?; printf '{SEPARATOR}'; (exit $status)\n" for command, _ in steps)
    identity = {
        f"GIT_{role}_{field}": "docs@example.org" for role in ("AUTHOR", "COMMITTER") for field in ("NAME", "EMAIL")
    }
    environment = {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "HOME": str(tmp_path),
        "PYTHONUTF8": "1",
        "PYTHONPATH": str(ROOT),
        "GIT_CONFIG_NOSYSTEM": "1",
    }
    done = subprocess.run(
        ["bash", "-c", script], cwd=tmp_path, env=environment | identity, capture_output=True, encoding="utf-8"
    )
    for (command, shown), printed in zip(steps, done.stdout.split(SEPARATOR)[:-1], strict=True):
        assert matches(shown, printed), f"$ {command}{printed}{done.stderr}"
    assert "no answer: internal" not in done.stderr
    assert "Usage:" not in done.stderr


def test_the_python_examples(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest("".join(blocks(ROOT / "docs/api.md", "pycon")), {}, "api", None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert (failed, attempted > 0) == (0, True)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_examples_and_is_in_the_manual(name):
    assert f"dftcheck {name} " in COMMANDS[name].epilog
    [row] = [
        line for line in (ROOT / "docs/commands.md").read_text("utf-8").splitlines() if line.startswith(f"| `{name} ")
    ]
    pages = ["commands.md", *re.findall(r"\]\(([\w-]+\.md)", row)]
    manual = "".join((ROOT / "docs" / page).read_text("utf-8") for page in pages)
    options = [param.opts for param in COMMANDS[name].params if isinstance(param, click.Option)]
    assert [flags for flags in options if not any(re.search(rf"{flag}\b", manual) for flag in flags)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
