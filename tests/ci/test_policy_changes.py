"""Changes after which a model is guarded less well, and ways round `max-drift`."""

import pytest

from tests.ci.history.projects import POLICY, judged, pump, start

RULE = '[[models]]\npaths = ["certified/"]\nmax-rise = false\nmin-cut-length = 1\nmax-unreliability = 0.5\n'
OTHER = "toplevel Q; Q lambda=1e-9;"


def loosenings(document):
    return [warning["message"] for warning in document["warnings"] if warning["rule"] == "policy-loosened"]


@pytest.mark.parametrize(
    ("files", "loss"),
    [
        ({"p/dftcheck.toml": POLICY.replace("0.05", "0.5")}, "max-rise 0.05 → 0.5"),
        ({"p/dftcheck.toml": POLICY.replace("max-drift = 0.1", "")}, "max-drift 0.1 → not given"),
        ({"p/dftcheck.toml": POLICY + 'require = "safer"'}, "require equivalent → safer"),
        ({"p/dftcheck.toml": POLICY + 'exclude = ["m/"]'}, "the policy excludes it"),
        ({"p/m/dftcheck.toml": "version = 1"}, "version 2 → 1"),
        ({"p/dftcheck.toml": None}, "no policy applies"),
        ({"p/m/a.dft": None, "a.dft": pump(100)}, "no policy applies"),
        ({"p/dftcheck.toml": POLICY.replace("0.05", "0.01")}, None),
        ({"p/m/a.dft": None, "p/a.dft": pump(100)}, None),
    ],
)
def test_it_says_how_a_model_is_held_less_strictly(repo, files, loss):
    repo.commit({"p/dftcheck.toml": POLICY, "p/m/a.dft": pump(100)})
    repo.write(files)
    assert [message.partition(": ")[2] for message in loosenings(repo.gate(exit_code=0))] == [loss] * bool(loss)


def test_it_says_which_checks_a_moved_model_leaves_behind(repo):
    repo.commit({"dftcheck.toml": POLICY + RULE, "certified/a.dft": pump(100), "certified/b.dft": OTHER})
    repo.write({"certified/a.dft": None, "a.dft": pump(100)})
    [message] = loosenings(repo.gate(exit_code=0))
    assert message.endswith("max-rise not given → 0.05; max-unreliability 0.5 → not given")


def test_it_says_that_no_policy_applies_to_a_new_model(repo):
    repo.commit({"p/dftcheck.toml": POLICY})
    repo.write({"a.dft": pump(100), "p/b.dft": OTHER})
    assert len(loosenings(repo.gate(exit_code=0))) == 1


@pytest.mark.parametrize(
    ("meanwhile", "status", "exit_code"),
    [(pump(101), "equivalent", 0), (pump(900), "equivalent", 1), ("toplevel T;", "invalid", 1)],
)
def test_a_model_is_judged_when_its_exclusion_ends(repo, meanwhile, status, exit_code):
    start(repo)
    repo.commit({"dftcheck.toml": POLICY + 'exclude = ["a.dft"]'})
    repo.commit({"a.dft": meanwhile})
    assert judged(repo, {"dftcheck.toml": POLICY}, exit_code=exit_code)["status"] == status


def test_the_acceptance_of_a_change_that_was_given_up_is_no_baseline(repo):
    start(repo)
    repo.write({"a.dft": pump(900)})
    repo.accept("a.dft")
    repo.commit({"a.dft": pump(100)})
    assert judged(repo, {"a.dft": pump(104)}, exit_code=0)["passed"]


def test_a_gate_that_no_top_reaches_cannot_drift(repo):
    def with_draft(rate):
        return {"a.dft": pump(100) + f"Draft or X Y; X lambda={rate}e-6; Y lambda=1e-9;"}

    start(repo)
    for rate in 100, 104, 108:
        repo.commit(with_draft(rate))
    assert "max-drift" in judged(repo, with_draft(112), exit_code=1)["message"]


def test_a_new_law_in_a_model_gets_a_warning_unless_it_is_proved(repo):
    text = "toplevel A + B;\nlaw Swap: A + B = B + A;\n"
    repo.commit({"dftcheck.toml": POLICY, "a.dfx": text})
    repo.write({"a.dfx": "// checked\n" + text})
    assert repo.gate(exit_code=0)["warnings"] == []
    repo.write({"a.dfx": text.replace("B + A", "B")})
    assert [warning["rule"] for warning in repo.gate(exit_code=0)["warnings"]] == ["not-judged"]
