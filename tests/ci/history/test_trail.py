"""The gate over many commits."""

from tests.ci.history.projects import judged, pump, start


def accepted(repo, rate, reason, path="a.dft"):
    repo.write({path: pump(rate)})
    repo.accept(path, reason)
    return repo.commit()


def test_the_gate_shows_the_acceptances_on_the_way_and_what_they_leave(repo):
    base = start(repo)
    first = accepted(repo, 300, "New data")
    small = [repo.commit({"a.dft": pump(rate)}) for rate in (303, 306)]
    second = accepted(repo, 900, "Newer data")
    entry = judged(repo, {"a.dft": pump(90)}, base=base, exit_code=1)
    assert [(each["commit"], each["reason"], each["covers"]) for each in entry["acceptances"]] == [
        (first, "New data", True),
        (second, "Newer data", True),
    ]
    assert [(part["commits"], part["working_tree"], part["passed"]) for part in entry["uncovered"]] == [
        (small, False, True),
        ([], True, False),
    ]
    text = repo.run("gate", "--base", base).stdout
    assert "accepted by test <test@example.invalid> on " in text
    assert "not covered: what is not yet committed; it would not pass by itself" in text


def test_a_chain_counts_through_two_renames(repo):
    base = start(repo)
    repo.write({"a.dft": None})
    accepted(repo, 300, "first", "b.dft")
    repo.write({"b.dft": None})
    accepted(repo, 900, "second", "c.dft")
    entry = judged(repo, {}, base=base, exit_code=0)
    assert (entry["accepted_because"], entry["uncovered"]) == (["first", "second"], [])


def test_an_acceptance_that_no_longer_fits_is_shown_with_the_reason(repo):
    start(repo)
    repo.write({"a.dft": pump(300)})
    repo.accept("a.dft")
    [acceptance] = judged(repo, {"a.dft": pump(301)}, exit_code=1)["acceptances"]
    assert not acceptance["covers"]
    assert "the model has been edited since it was accepted" in repo.run("gate", "--base", "HEAD").stdout
