"""A standing check is one record, from which the policy's reader, the gate and the reports all work."""

import pytest

from dftcheck.ci.checks import CHECK_KINDS, LIMITS, STANDING_CHECKS
from dftcheck.ci.policy_file import read_policy
from dftcheck.ci.repository.snapshots import Version
from dftcheck.ci.results import Check, GateResult, Outcome
from dftcheck.reports.ci.sarif import sarif_report
from dftcheck.runtime.errors import InputError
from tests.support.models import ROOT


def policy(text):
    return read_policy([Version("dftcheck.toml", text.encode())])


@pytest.mark.parametrize("requirement", STANDING_CHECKS, ids=lambda requirement: requirement.key)
def test_its_key_is_checked_and_is_in_the_manual(requirement):
    with pytest.raises(InputError, match=f"{requirement.key} must be "):
        policy(f"{requirement.key} = 1979-05-27")
    assert f"`{requirement.key}`" in (ROOT / "docs" / "policy.md").read_text("utf-8")


@pytest.mark.parametrize("limit", LIMITS, ids=lambda limit: limit.key)
def test_a_rule_can_lift_a_limit(limit):
    read = policy(f'mission-time = 1\n{limit.key} = 1\n[[models]]\npaths = ["free.dft"]\n{limit.key} = false')
    assert (read.settings("a.dft").limits, read.settings("free.dft").limits) == ({limit.key: 1}, {})


@pytest.mark.parametrize("kind", CHECK_KINDS, ids=lambda kind: kind.name)
def test_sarif_has_its_words(kind):
    report = sarif_report(GateResult("main", None, (), (Check(kind.name, "a.dft", Outcome.FAILED, "it fails"),)))
    assert f"{kind.title}. {kind.advice}" in report
