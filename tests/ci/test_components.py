"""The gate names a new attribute or group member as it was written, and asks for a review of it."""

import pytest

from tests.ci.history.projects import POLICY, judged
from tests.diff.test_components import PLANT


@pytest.mark.parametrize(
    ("old", "new", "summary"),
    [
        ("1e-7", "1e-7 dc=0.6", "P: dc=0.6 added"),
        ("test=2y", "", "P: test=17520 removed"),
        ("0.1 A B", "0.1 A B C", "G: member C added"),
        ("G ccf beta=0.1 A B;", "", "G: ccf of A B removed"),
    ],
)
def test_a_component_that_is_split_anew_is_one_edit(repo, old, new, summary):
    repo.commit({"dftcheck.toml": POLICY, "a.dft": PLANT})
    (edit,) = judged(repo, {"a.dft": PLANT.replace(old, new)}, exit_code=1)["edits"]
    assert edit["summary"] == summary and edit["needs_review"]


def test_a_tested_event_may_be_split_in_two(repo):
    whole = "toplevel T; T and A B; A lambda=3e-6 test=1y; B lambda=1e-6 test=1y;"
    repo.commit({"dftcheck.toml": POLICY, "a.dft": whole})
    halves = whole.replace("A lambda=3e-6", "A or A1 A2; A1 lambda=1e-6 test=1y; A2 lambda=2e-6")
    assert judged(repo, {"a.dft": halves}, exit_code=0)["status"] == "equivalent"
