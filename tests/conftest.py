import json
import os

import pytest
from click.testing import CliRunner

from dftcheck.cli import cli

# Reports are wrapped to COLUMNS where it is set, and parallel test workers inherit it from pytest.
os.environ.pop("COLUMNS", None)


@pytest.fixture
def run():
    """Run the command line in this process. The result has `exit_code`, `stdout` and `stderr`."""

    def invoke(*arguments, stdin=None):
        return CliRunner().invoke(cli, list(map(str, arguments)), input=stdin, catch_exceptions=False)

    return invoke


@pytest.fixture
def run_json(run):
    """Run a command with `--format json`, check its exit code and parse what it prints."""

    def invoke(*arguments, exit_code=0):
        result = run(*arguments, "--format", "json")
        assert result.exit_code == exit_code, result.stderr
        return json.loads(result.stdout)

    return invoke
