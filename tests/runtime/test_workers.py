import multiprocessing
import os
import subprocess
import sys

import pytest

from dftcheck.runtime import workers
from dftcheck.runtime.budget import time_limit
from dftcheck.runtime.workers import Draft, run_jobs
from tests.runtime.jobs import Trial
from tests.support.models import ROOT


@pytest.fixture(autouse=True)
def short_grace(monkeypatch):
    monkeypatch.setattr(workers, "_GRACE_SECONDS", 0.2)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_few_workers_share_the_jobs_and_none_is_left(monkeypatch, method):
    monkeypatch.setattr(workers, "_CONTEXT", multiprocessing.get_context(method))
    processes = run_jobs([Trial("fine")] * 10, 2, 60)
    assert len(processes) == 10
    assert len(set(processes) - {os.getpid()}) == 2
    assert not multiprocessing.active_children()


@pytest.mark.parametrize(
    ("behaviour", "why"), [("crash", "died with code -9"), ("limit", "too many states"), ("bug", "internal fault")]
)
def test_a_job_that_goes_wrong_costs_only_its_own_answer(behaviour, why):
    draft = Draft("verdict", "no extras")
    before, bad, partial, after = run_jobs(
        [Trial("fine"), Trial(behaviour), Trial(behaviour, draft), Trial("fine")], 1, 60
    )
    assert why in bad.why
    assert (bad.draft, partial.draft) == (None, draft)
    assert type(before) is type(after) is int


@pytest.mark.parametrize("behaviour", ["hang", "poll"])
def test_a_job_is_stopped_at_its_limit_whether_or_not_it_polls(behaviour):
    [late] = run_jobs([Trial(behaviour)], 1, 0.05)
    assert "--model-timeout" in late.why
    partial, after = run_jobs([Trial(behaviour, Draft("verdict", "no extras", 0.05)), Trial("fine")], 1, 600)
    assert (partial.draft.result, partial.why, type(after)) == ("verdict", "it would take too long", int)


def test_the_overall_limit_ends_running_and_waiting_jobs():
    with time_limit(0.1):
        ends = run_jobs([Trial("hang")] * 3, 1, 600)
    assert [end.why.split()[-1] for end in ends] == ["--timeout"] * 3


def test_workers_die_with_their_parent():
    script = (
        "from dftcheck.runtime.workers import run_jobs; from tests.runtime.jobs import Trial;"
        "run_jobs([Trial('announce and hang')] * 2, 2, 600)"
    )
    parent = subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, stdout=subprocess.PIPE)
    assert parent.stdout.readline() != parent.stdout.readline()
    parent.kill()
    # The pipe ends only when the last process that holds it is gone.
    assert parent.communicate(timeout=30)[0] == b""
