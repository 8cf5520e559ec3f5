"""The files that make GitHub, GitLab or pre-commit run the gate."""

import json
import re
from enum import StrEnum
from typing import NamedTuple, assert_never

_PLACEHOLDER = re.compile("YOUR-ORG|DFTCHECK-GIT-URL|DFTCHECK-REV")

_GITHUB = """\
name: dftcheck
on: [pull_request, merge_group]
permissions:
  contents: read
  security-events: write # for the SARIF upload
  actions: read # for the SARIF upload, in a private repository
jobs:
  models:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0 # the merge base and each model's last acceptance must be in the clone
      - uses: {action}@{revision}
        with:
          reports: |
            gate.html
            gate.sarif
      - uses: actions/upload-artifact@v6
        if: ${{{{ !cancelled() }}}}
        with:
          name: dftcheck
          path: gate.*
      - uses: github/codeql-action/upload-sarif@v4
        if: ${{{{ !cancelled() }}}}
        continue-on-error: true # code scanning may be off
        with:
          sarif_file: gate.sarif
"""
_GITLAB = """\
dftcheck:
  image: python:3.12
  rules:
    - if: $CI_PIPELINE_SOURCE == "merge_request_event"
  variables:
    GIT_DEPTH: "0" # the merge base and each model's last acceptance must be in the clone
  script:
    - pip install "git+{url}@{revision}"
    # The first is set only in a merged-results pipeline.
    - base="${{CI_MERGE_REQUEST_TARGET_BRANCH_SHA:-$CI_MERGE_REQUEST_DIFF_BASE_SHA}}"
    - dftcheck gate --base "$base" --report gate.xml --report gate.html
  artifacts:
    when: always
    paths: [gate.html]
    reports:
      junit: gate.xml
"""
_PRE_COMMIT = """\
default_install_hook_types: [pre-commit, pre-merge-commit]
repos:
  - repo: {url}
    rev: "{revision}"
    hooks:
      - id: dftcheck-gate
"""


class Service(StrEnum):
    """What can be set up to run the gate."""

    GITHUB = "github"
    GITLAB = "gitlab"
    PRE_COMMIT = "pre-commit"


class Origin(NamedTuple):
    """Where CI gets dftcheck from."""

    url: str = "DFTCHECK-GIT-URL"
    revision: str = "DFTCHECK-REV"


class Recipe(NamedTuple):
    """The file that makes a service run the gate."""

    path: str  # from the root of the repository
    text: str

    @property
    def placeholders(self) -> list[str]:
        """The words in the text that the user must still replace."""
        return list(dict.fromkeys(_PLACEHOLDER.findall(self.text)))


def recipe(service: Service, origin: Origin) -> Recipe:
    """The file for a service, which installs dftcheck from this origin."""
    on_github = re.fullmatch(r"\w+://(?:git@)?github\.com/([\w.-]+/[\w.-]+?)(?:\.git)?/?", origin.url)
    values = {"action": on_github[1] if on_github else "YOUR-ORG/dftcheck", **origin._asdict()}
    match service:
        case Service.GITHUB:
            return Recipe(".github/workflows/dftcheck.yml", _GITHUB.format_map(values))
        case Service.GITLAB:
            return Recipe(".gitlab-ci.yml", _GITLAB.format_map(values))
        case Service.PRE_COMMIT:
            return Recipe(".pre-commit-config.yaml", _PRE_COMMIT.format_map(values))
        case _:
            assert_never(service)


def installed_origin() -> Origin:
    """Where the running dftcheck was installed from, or placeholders if that was no git server."""
    from importlib.metadata import PackageNotFoundError, distribution

    try:
        return origin_of(distribution("dftcheck").read_text("direct_url.json") or "")
    except PackageNotFoundError:
        return Origin()


def origin_of(record: str) -> Origin:
    """The origin in pip's record of an install (PEP 610).

    It has placeholders unless that is a server's address with no secret in it.
    """
    try:
        document = json.loads(record)
        url, commit = document["url"], document["vcs_info"]["commit_id"]
    except (ValueError, KeyError):
        return Origin()
    is_plain = re.fullmatch(r"(?:https|ssh)://(?:git@)?[\w.:/~-]+", url) and re.fullmatch("[0-9a-f]+", commit)
    return Origin(url, commit) if is_plain else Origin()
