import os
import shutil

import pytest

from dftcheck.cuts.sequences import cut_sequences
from dftcheck.probability.analysis import analyze
from dftcheck.proof.equivalence import prove
from tests.ci.repositories import Repo
from tests.support.models import example


@pytest.fixture(scope="session", autouse=True)
def warm_engines():
    """What this process has loaded, the workers of hundreds of runs need not load again."""
    prove(example("hcas.dfx"), example("hcas.lost_switch.dft"))
    analyze(example("hcas.dft"), [1.0])
    cut_sequences(example("hcas.dft"), limit=1)


@pytest.fixture(autouse=True)
def isolated_git(monkeypatch, tmp_path):
    """Neither the user's configuration nor a repository around the tests may reach them."""
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.setenv("GIT_CONFIG_PARAMETERS", "'maintenance.auto=false'")
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("GIT_CEILING_DIRECTORIES", str(tmp_path))
    for role in ("AUTHOR", "COMMITTER"):
        monkeypatch.setenv(f"GIT_{role}_NAME", "test")
        monkeypatch.setenv(f"GIT_{role}_EMAIL", "test@example.invalid")


@pytest.fixture
def repo(isolated_git, tmp_path, monkeypatch, run):
    """A new repository on the branch `main`, which is also the current folder."""
    if not shutil.which("git"):
        pytest.skip("needs git")
    created = Repo(tmp_path / "repo", run)
    created.root.mkdir()
    created.git("init", "--initial-branch=main", "--template=")
    monkeypatch.chdir(created.root)
    return created
