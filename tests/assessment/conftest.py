"""The report is tested in the same isolated git repositories as the gate."""

from tests.ci.conftest import isolated_git, repo

__all__ = ["isolated_git", "repo"]
