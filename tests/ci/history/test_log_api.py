"""`dftcheck.log`, the history in Python."""

import math
from pathlib import Path

import pytest
from pytest import approx

import dftcheck
from tests.ci.repositories import model


def test_the_log_has_each_change_with_its_figures_and_acceptance(repo):
    first = repo.commit({"dftcheck.toml": "version = 2\nmission-time = 1", "a.dft": model("or"), "b.dft": model()})
    repo.write({"a.dft": model("or", rate=0.3)})
    repo.accept("a.dft", "field data")
    second = repo.commit()
    log = dftcheck.log(Path("a.dft"))
    assert log.is_complete
    assert [(entry.commit.id, entry.status) for entry in log.entries] == [(second, "accepted"), (first, "added")]
    ((figure,), (accepted,)) = log.entries[0].figures, log.entries[0].acceptances
    assert (figure.before, figure.after) == approx((-math.expm1(-0.2), -math.expm1(-0.4)))
    assert (accepted.reason, accepted.by) == ("field data", "test <test@example.invalid>")
    assert "reason: field data" in str(log)
    assert [entry.path for entry in dftcheck.log(since=first).entries] == ["a.dft"]
    with pytest.raises(dftcheck.InputError, match="there is no model here"):
        dftcheck.log("c.dft")
    pytest.importorskip("pandas")
    assert log.to_dataframe()[["status", "reason"]].fillna("").values.tolist() == [
        ["accepted", "field data"],
        ["added", ""],
    ]
