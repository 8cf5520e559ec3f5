import os
import shlex
from itertools import permutations

import pytest

from dftcheck.ci import effects, judging
from dftcheck.ci.repository.changed_lines import changed_lines
from dftcheck.diff.results import Diff
from dftcheck.runtime.errors import NoAnswer
from tests.ci.repositories import HCAS, model
from tests.support.models import EXAMPLES

THIRD_MOTOR = HCAS.replace('"MOTOR" "MOTORC"', '"MOTOR" "MOTORC" "MOTORD"') + '"MOTORD" lambda=1e-06 dorm=1;\n'


def variant(name):
    return (EXAMPLES / f"hcas.{name}.dft").read_text()


def too_large(*arguments, **options):
    raise NoAnswer("too large")


def crash(*arguments, **options):
    os._exit(0)


@pytest.mark.parametrize(
    ("new", "status", "exit_code"),
    [
        (variant("reduced"), "equivalent", 0),
        (variant("lost_switch"), "different", 1),
        (variant("lost_dormancy"), "different", 1),
        (HCAS.replace('"CS" lambda=1e-06', '"CS" lambda=1e-05'), "different", 1),
        (THIRD_MOTOR, "safer", 0),
        (HCAS.replace('and "MOTOR"', 'and "MOTRO"'), "invalid", 1),
        (None, "removed", 1),
    ],
    ids=["reduced", "lost switch", "lost dormancy", "tenfold rate", "third motor", "typo", "deleted"],
)
def test_changes_of_the_cardiac_assist_system(repo, new, status, exit_code):
    repo.commit({"hcas.dft": HCAS})
    repo.write({"hcas.dft": new})
    assert repo.statuses(exit_code=exit_code) == {"hcas.dft": status}


@pytest.mark.parametrize(
    ("new", "status"),
    [("toplevel B . A;", "equivalent"), ("toplevel A + B;", "different"), ("toplevel A .", "invalid")],
)
def test_algebra(repo, new, status):
    repo.commit({"a.dfx": "toplevel A . B;"})
    repo.write({"a.dfx": new})
    assert repo.statuses(exit_code=int(status != "equivalent")) == {"a.dfx": status}


def test_one_bad_file_does_not_hide_the_others_however_many_workers_there_are(repo):
    names = [f"{letter}.dft" for letter in "abcdef"]
    repo.commit(dict.fromkeys(names, HCAS))
    contents = [b"\0\1", variant("lost_dormancy"), "", variant("reduced"), variant("lost_switch"), THIRD_MOTOR]
    repo.write(dict(zip(names, contents, strict=True)))
    document = repo.gate("--jobs", 1, exit_code=1)
    statuses = ["invalid", "different", "invalid", "equivalent", "different", "safer"]
    assert [entry["status"] for entry in document["models"]] == statuses
    assert repo.gate("--jobs", 3, exit_code=1) == document


def test_a_different_model_is_explained(repo):
    repo.commit({"a.dft": model("pand")})
    repo.write({"a.dft": "toplevel T;\nT or G C;\nG pand B A;\nA lambda=0.1;\nB lambda=0.1;\nC lambda=1;"})
    [entry] = repo.gate(exit_code=1)["models"]
    assert entry["reason"] == "timing"
    assert entry["counterexample"]["left"] != entry["counterexample"]["right"]
    assert entry["cut_sequences"] == {
        "new_single_points": ["C"],
        "gained": [["C"], ["B", "A"]],
        "lost": [["A", "B"]],
        "complete": True,
        "compared_to_length": None,
    }


def test_sequences_that_both_versions_have_are_neither_gained_nor_lost(repo):
    repo.commit({"a.dft": model("pand", *"ABC")})
    repo.write({"a.dft": model("and", *"ABC")})
    changes = repo.gate(exit_code=1)["models"][0]["cut_sequences"]
    assert (changes["gained"], changes["lost"]) == (list(map(list, permutations("ABC")))[1:], [])


@pytest.mark.parametrize("kind", ["and", "10of20"])
def test_a_comparison_of_too_many_sequences_says_that_it_is_shortened(repo, kind):
    events = [f"E{number}" for number in range(20)]
    repo.commit({"a.dft": model(kind, *events)})
    repo.write({"a.dft": model("or", *events)})
    changes = repo.gate(exit_code=1)["models"][0]["cut_sequences"]
    assert (changes["new_single_points"], changes["lost"], changes["complete"]) == (sorted(events), [], False)
    assert "shortened" in repo.run("gate", "--base", "HEAD").stdout


@pytest.mark.parametrize("fault", [too_large, crash])
class TestAnEngineThatGivesNoAnswer:
    """Workers are forks, so they inherit the patches."""

    @pytest.mark.parametrize("engine", ["compare", "safety"])
    def test_leaves_the_model_unknown_until_it_is_accepted(self, repo, monkeypatch, fault, engine):
        monkeypatch.setattr(judging, engine, fault)
        repo.commit({"a.dft": model(), "b.dft": model("or", "X")})
        repo.write({"a.dft": model("and", *"ABC")})
        assert repo.statuses(exit_code=3) == {"a.dft": "unknown"}
        repo.write({"b.dft": None})
        assert repo.statuses(exit_code=1) == {"a.dft": "unknown", "b.dft": "removed"}
        repo.accept("a.dft")
        assert repo.statuses("a.dft", exit_code=0) == {"a.dft": "accepted"}

    def test_does_not_pass_a_limit(self, repo, monkeypatch, fault):
        monkeypatch.setattr("dftcheck.probability.analysis.measure_at", fault)
        repo.commit({"a.dft": model(), "dftcheck.toml": "mission-time = 1\nmax-rise = 9\nmax-unreliability = 1"})
        repo.write({"a.dft": model(rate=0.2)})
        document = repo.gate(exit_code=3)
        assert (document["models"][0]["status"], document["checks"][0]["outcome"]) == ("unknown", "unknown")

    @pytest.mark.parametrize("extra", ["probability_changes", "sequence_changes"])
    def test_costs_only_an_extra(self, repo, monkeypatch, fault, extra):
        monkeypatch.setattr(effects, extra, fault)
        monkeypatch.setattr(effects, "explanations", lambda *given: [Diff(given[2])])  # which has probabilities too
        repo.commit({"a.dft": model(), "dftcheck.toml": "mission-time = 1"})
        repo.write({"a.dft": model("or")})
        [entry] = repo.gate(exit_code=1)["models"]
        assert (entry["status"], len(entry["notes"])) == ("different", 1)


@pytest.mark.parametrize("option", ["--timeout", "--model-timeout"])
def test_a_time_limit_gives_unknown_and_names_its_option(repo, option):
    repo.commit({"a.dft": HCAS})
    repo.write({"a.dft": variant("reduced")})
    [entry] = repo.gate(option, 1e-6, exit_code=3)["models"]
    assert (entry["status"], entry["message"].split()[-1]) == ("unknown", option)


def test_the_suggested_commands_work_where_the_gate_ran(repo, monkeypatch):
    repo.commit({"my models/a.dft": "param x;" + model("and", rate="x"), "other/b.txt": ""})
    repo.write({"my models/a.dft": "param x;" + model("or", rate="x")})
    monkeypatch.chdir("other")
    lines = repo.run("gate", "--base", "main", "--set", "x=0.5").stdout.splitlines()
    commands = [
        shlex.split(line.partition(" dftcheck ")[2].replace("…", "meant")) for line in lines if " dftcheck " in line
    ]
    assert [(words[0], repo.run(*words).exit_code) for words in commands] == [("replay", 0)] * 2 + [("accept", 0)]
    assert repo.statuses("--set", "x=0.5", exit_code=0) == {"my models/a.dft": "accepted"}


def test_a_parameter_that_no_model_has_is_an_error(repo):
    repo.commit({"a.dft": "param x;" + model(rate="x")})
    assert repo.gate("--set", "x=1", exit_code=0)["warnings"] == []
    assert '"y"' in repo.refusal("gate", "--base", "HEAD", "--set", "y=1")


@pytest.mark.parametrize(
    ("new", "spans"),
    [
        ("a;\nX;\nY;\nd;\nZ;", ((2, 3), (5, 5))),
        ("// note\n\na ; // note\nb;\nX;\nd;", ((5, 5),)),
        ("a;\nc;\nd;", ((2, 2),)),
        ("a;\nb;\nc;\n", ((3, 3),)),
        ("b;\nc;\nX;", ((3, 3),)),
        ("", ()),
    ],
)
def test_changed_lines(new, spans):
    assert changed_lines("a;\nb;\nc;\nd;", new) == spans


@pytest.mark.parametrize(
    ("old", "new", "status"),
    [
        ("toplevel A + B;", "assume COLD_SPARE(B); toplevel A;", "different"),
        ("toplevel A + B;", "assume COLD_SPARE(B); toplevel A + B;", "different"),
        (
            "let x = C; assume COLD_SPARE(x); toplevel A + B;",
            "let x = B; assume COLD_SPARE(x); toplevel A;",
            "different",
        ),
        ("assume COLD_SPARE(B); toplevel A + B;", "assume COLD_SPARE( B ); toplevel A;", "equivalent"),
    ],
)
def test_an_expression_cannot_excuse_itself_with_an_assumption(repo, old, new, status):
    repo.commit({"a.dfx": old})
    repo.write({"a.dfx": new})
    assert repo.statuses(exit_code=int(status != "equivalent")) == {"a.dfx": status}
