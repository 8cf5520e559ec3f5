"""What the gate, `prove` and `diff` say of edits that a comparison of the present tops would miss."""

import pytest

from tests.ci.test_review import BRAKES, COOLING, PLANT, SWITCHED, TRIP

VERSION_1 = 'mission-time = 8760\nmax-rise = 0.05\nmax-fall = 0.2\nrequire = "redundancy"\nmatch-events = true\n'
VERSION_2 = "version = 2\nmission-time = 8760\nmax-rise = 0.05\nmax-fall = 0.2\nmax-factor = 2\n"
LABELLED = PLANT.replace('"qDG"><log', '"qDG"><label>Diesel fails</label><log')
SLIP_IN_RENAMED = PLANT.replace('"CD"', '"Melt"').replace(
    '<collect-formula><gate name="NoFW"/>', '<collect-formula><basic-event name="TDP"/>'
)


def change(repo, old, new, policy=VERSION_2, new_policy=None):
    path = "m.xml" if old.startswith("<") else "m.dft"
    repo.commit({path: old, "dftcheck.toml": policy})
    repo.write({path: new, "dftcheck.toml": new_policy or policy})


def test_every_report_says_why_an_edit_needs_a_review(repo):
    change(repo, LABELLED, LABELLED.replace('"0.02"', '"0.002"'))
    formats = ("text", "json", "markdown", "junit", "sarif", "github", "html")
    [entry] = repo.gate(*(f"--report={name}={name}" for name in formats), exit_code=1)["models"]
    [edit] = entry["edits"]
    assert (edit["element"], edit["label"], edit["line"]) == ("qDG", "Diesel fails", 33)
    for name in formats:
        text = (repo.root / name).read_text("utf-8")
        assert all(words in text for words in ("the figure moved by a factor of 10;", "Diesel fails")), name
        assert not any(words in text for words in ("two runs", "near 1")), name


def test_no_edit_that_needs_a_review_is_folded_away(repo):
    names = [f"E{index}" for index in range(40)]
    text = f"toplevel T; T or {' '.join(names)};\n" + "".join(f"{name} lambda=1e-7;\n" for name in names)
    change(repo, text, text.replace("1e-7", "1e-6"))
    report = repo.run("gate", "--base", "HEAD").stdout
    assert all(f"{name}: lambda" in report for name in names)


@pytest.mark.parametrize(
    ("old", "new", "status"),
    [
        (TRIP, TRIP.replace("8760", "87600"), "different"),
        (COOLING, COOLING.replace("1e-9", "1e-12"), "different"),
        (SWITCHED, SWITCHED.replace("H B C", "H B"), "equivalent"),
        (BRAKES, BRAKES.replace("U and", "U or"), "equivalent"),
        (COOLING, COOLING.replace("and A B;", "and A B S; S lambda=1e-8;"), "safer"),
    ],
)
def test_version_1_keeps_its_verdict_and_warns(repo, old, new, status):
    change(repo, old, new, VERSION_1)
    [entry] = repo.gate(exit_code=0)["models"]
    assert entry["status"] == status
    assert "version-2" in [warning["rule"] for warning in entry["warnings"]]


def test_version_1_does_not_warn_of_a_small_edit(repo):
    change(repo, COOLING, COOLING.replace("2e-6", "2.04e-6"), VERSION_1)
    assert repo.gate(exit_code=0)["models"][0]["warnings"] == []


@pytest.mark.parametrize(
    ("before", "after"),
    [(VERSION_2, VERSION_1), (VERSION_1, VERSION_2), (VERSION_2, VERSION_2.replace("factor = 2", "factor = false"))],
)
def test_a_change_cannot_excuse_itself_by_editing_the_policy(repo, before, after):
    change(repo, COOLING, COOLING.replace("1e-9", "1e-12"), before, after)
    assert "max-factor" in repo.gate(exit_code=1)["models"][0]["edits"][0]["needs_review"]


def test_a_policy_in_a_subfolder_keeps_the_version(repo):
    repo.commit({"dftcheck.toml": VERSION_2, "sub/dftcheck.toml": "max-factor = 3", "sub/m.dft": BRAKES})
    repo.write({"sub/m.dft": BRAKES.replace("U and", "U or")})
    assert repo.statuses(exit_code=1) == {"sub/m.dft": "different"}


@pytest.mark.parametrize("policy", [VERSION_1, VERSION_2])
def test_a_slip_in_a_renamed_sequence_is_named(repo, policy):
    change(repo, PLANT, SLIP_IN_RENAMED, policy)
    edits = repo.gate(exit_code=1)["models"][0]["edits"]
    assert [(edit["element"], edit["kind"]) for edit in edits] == [("Melt", "input-replaced"), ("Melt", "rename")]


def test_an_edit_behind_a_house_event_can_be_accepted(repo):
    change(repo, SWITCHED, SWITCHED.replace("H B C", "H B"))
    repo.accept("m.dft")
    assert repo.statuses(exit_code=0) == {"m.dft": "accepted"}


def test_edits_are_listed_where_the_base_is_not_valid(repo):
    new = "toplevel T;\nT or A B;\nA lambda=1;\nB lambda=2;\n"
    change(repo, "toplevel T;\nT and A B;\nA lamda=1;\nB lambda=2; // old\n", new)
    [entry] = repo.gate(exit_code=3)["models"]
    assert [(edit["element"], edit["line"], edit["before"]) for edit in entry["edits"]] == [
        ("T", 2, "T and A B;"),
        ("A", 3, "A lamda=1;"),
    ]


@pytest.mark.parametrize("command", ["prove", "diff"])
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (SWITCHED, SWITCHED.replace("H B C", "H B"), "the present setting of the house events (H)"),
        (BRAKES, BRAKES.replace("U and", "U or"), "no top reaches has changed"),
        (SWITCHED, SWITCHED.replace("H B C", "C B H"), None),
        (BRAKES, BRAKES.replace("M C", "C M"), None),
    ],
)
def test_equivalent_says_what_it_leaves_open(repo, run_json, command, old, new, words):
    repo.write({"a.dft": old, "b.dft": new})
    document = run_json(command, "a.dft", "b.dft")
    assert document["verdict"] == "equivalent"
    assert [words in note for note in document["notes"]] == ([True] if words else [])


def test_diff_blames_the_parameter_and_doubts_an_edit_behind_a_house_event(repo):
    new = LABELLED.replace('"0.02"', '"0.03"').replace('<basic-event name="Cable"/></and>', "</and>")
    repo.write({"a.xml": LABELLED, "b.xml": new})
    report = repo.run("diff", "a.xml", "b.xml").stdout
    assert report.count('qDG "Diesel fails"') == 1 and "[DGA" not in report
    assert "harmless only for the present setting" in report
