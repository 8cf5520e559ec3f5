"""Edits of plant models that leave the logic and the figures as they are, and still need a review."""

import json

import pytest

from tests.ci.history.projects import POLICY, judged
from tests.formats.plants import FTAP, MAR_D, saphsolve_document
from tests.support.models import EXAMPLES

RULE = "DEMO, FEED=\n| no repair of the pump\nif PUMP then\n  DeleteRoot;\nendif\n^EOS\n"
DIAGRAM = "DEMO, ET, TRIP =\n^TOPS\nFEED, BLEED\n^LOGIC 1\n+1.0 2.0\n-1.0 +2.0\n -2.0\n^TEXT\nDrawn in May\n^EOS\n"
FIGURES = MAR_D["BEI"].replace("VALVE , 1, , , 0, 0.05, 0,", "VALVE , 7, , L, 3, 0, 1e-4,")
SPARE_ROW = "PUMP2 , 1, , , 0, 0.02, 0, 0, 0, , , 0, 0.02, , RANDOM, CD, DEMO\n"
FILES = MAR_D | {
    "FTY": RULE,
    "ETL": DIAGRAM,
    "BEI": FIGURES + SPARE_ROW + SPARE_ROW.replace("PUMP2", "PUMP3").replace("0.02", "0.0201"),
    "CSI": "DEMO, FIRE =\n^PROBABILITY\nBUS, T\n^EOS\n",
    "FTA": "DEMO=\nFEED" + "," * 21 + "FIRE\n",
}
PROJECT = {f"S/d.{kind}": text for kind, text in FILES.items()} | {"d.MARD": "".join(f"S\\d.{k}\n" for k in FILES)}
MODELS = {
    "d.MARD": PROJECT,
    "a.JSInp": {"a.JSInp": json.dumps({"saphiresolveinput": saphsolve_document()})},
    "a.ftp": {"a.ftp": FTAP.replace("IMPORT", "FALSE VALVE\nIMPORT")},
    "a.xml": {"a.xml": (EXAMPLES / "station.xml").read_text()},
}


def edited(model, *replacements):
    """The files of a model, with each text replaced by the one that follows it."""
    files = MODELS[model]
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert any(old in text for text in files.values())
        files = {path: text.replace(old, new) for path, text in files.items()}
    return files


SLIPS = [
    ("d.MARD", "if PUMP", "if     BUS", 3, "FEED: recovery rules if PUMP then → if BUS then"),
    ("d.MARD", "S\\d.FTY\n", "", 3, "FEED: recovery rules if PUMP then → (none)"),
    ("d.MARD", "BUS, T", "BUS, F", 3, "FIRE: change sets and flag sets BUS, T → BUS, F"),
    ("d.MARD", ",FIRE", ",", 3, "FEED: flag set FIRE → (none)"),
    ("d.MARD", "L, 3,", "L, 30,", 3, "VALVE: uncertainty L, 3, 0 → L, 30, 0"),
    ("d.MARD", "1e-4", "1e-2", 3, "VALVE: lambda 1e-4 → 1e-2"),
    ("d.MARD", "FEED, BLEED", "BLEED, FEED", 3, "ET: event-tree diagram FEED, BLEED → BLEED, FEED"),
    ("d.MARD", "OR  PUMP", "OR  PUMP2", 1, "PUMP replaced by PUMP2"),
    ("d.MARD", "OR  PUMP", "OR  PUMP3", 1, "PUMP replaced by PUMP3"),
    ("a.JSInp", '"ftid": 1,', '"ftid": 1, "defflag": 4,', 3, "FEED: flag set (none) → 4"),
    ("a.JSInp", '"BUS",', '"BUS", "calctype": "T",', 3, "BUS: calculation type (none) → T"),
    ("a.JSInp", '"BUS",', '"BUS", "processf": "Y",', 3, "BUS: process flag (none) → Y"),
    ("a.JSInp", '"header"', '"rules": [1], "header"', 3, "section rules (none) → [1]"),
    ("a.ftp", "LIMIT", "DELETE PUMP BUS\nLIMIT", 3, "instructions (none) → DELETE PUMP BUS"),
    ("a.ftp", "5.0E-02", "5.0E-05", 3, "VALVE: figure 5.0E-02 → 5.0E-05"),
    ("a.ftp", " BUS\nBLEED 1 VALVE BUS", " UNUSED\nBLEED 1 VALVE UNUSED", 1, "BUS replaced by UNUSED"),
    ("a.xml", ' event-tree="Blackout"', "", 1, "Blackout was started by GridLost, and now by nothing"),
]


@pytest.mark.parametrize(("model", "old", "new", "exit_code", "summary"), SLIPS, ids=[slip[-1] for slip in SLIPS])
def test_an_edit_that_the_model_does_not_show_needs_an_acceptance(repo, model, old, new, exit_code, summary):
    repo.commit({"dftcheck.toml": POLICY, **MODELS[model]})
    entry = judged(repo, edited(model, old, new), exit_code=exit_code)
    assert entry["edits"][0]["summary"] == summary
    repo.accept(model)
    assert repo.statuses(exit_code=0) == {model: "accepted"}


@pytest.mark.parametrize(
    ("model", "replacements"),
    [
        ("d.MARD", ("no repair", "nobody repairs", "  DeleteRoot;", "DeleteRoot ;", "in May", "in June")),
        ("d.MARD", ("1e-4", "1.000E-004")),
        ("d.MARD", ("PUMP ", "MOTOR ", "PUMP\n", "MOTOR\n")),
        ("d.MARD", ("VALVE", "RELIEF")),
        ("d.MARD", ("1e-4", "1.02e-4", "0.05, ,", "0.051, ,")),
        ("d.MARD", ("0.0201", "0.9")),
        ("a.ftp", ("PUMP", "MOTOR", "1.0E-12", "1.0E-14")),
        ("a.xml", ("GridLost", "Outage", "Blackout", "Dark")),
    ],
)
def test_a_harmless_or_small_edit_of_an_export_passes(repo, model, replacements):
    repo.commit({"dftcheck.toml": POLICY, **MODELS[model]})
    assert judged(repo, edited(model, *replacements), exit_code=0)["passed"]


def test_a_rule_must_follow_a_renamed_event(repo):
    repo.commit({"dftcheck.toml": POLICY, **PROJECT})
    files = edited("d.MARD", "PUMP ", "MOTOR ", "PUMP\n", "MOTOR\n") | {"S/d.FTY": RULE}
    assert judged(repo, files, exit_code=3)["edits"][0]["summary"] == "FEED: recovery rules with the old name PUMP"


def test_an_acceptance_does_not_cover_a_later_edit_of_a_rule(repo):
    repo.commit({"dftcheck.toml": POLICY, **PROJECT})
    repo.write(edited("d.MARD", "FEED  OR", "FEED  AND"))
    repo.accept("d.MARD")
    judged(repo, {"S/d.FTY": RULE.replace("if PUMP", "if BUS")}, exit_code=1)


def test_version_1_passes_an_edit_of_a_rule_with_a_warning(repo):
    repo.commit({"dftcheck.toml": "mission-time = 1\n", **PROJECT})
    entry = judged(repo, edited("d.MARD", "if PUMP", "if BUS"), exit_code=0)
    assert [warning["rule"] for warning in entry["warnings"]] == ["version-2"]


def test_a_new_sequence_without_an_end_state_gets_a_warning(repo):
    repo.commit({"dftcheck.toml": POLICY, **PROJECT})
    entry = judged(repo, edited("d.MARD", "DEMO, ET, 3=", "DEMO, ET, 4=\nBLEED .\n^EOS\nDEMO, ET, 3="), exit_code=0)
    assert [warning["rule"] for warning in entry["warnings"]] == ["no-end-state"]


def test_a_new_model_shows_the_warnings_of_its_reader(repo):
    repo.commit({"dftcheck.toml": POLICY})
    entry = judged(repo, edited("a.ftp", "+ PUMP", "+ PUMQ"), exit_code=0)
    assert [warning["rule"] for warning in entry["warnings"]] == ["no-figures"]


def test_a_requirement_names_the_files_that_lack_its_end_state(repo):
    requirement = '[[requirements]]\nname = "CDF"\npath = "**/*.MARD"\ntop = "DAMAGE"\nmeasure = "frequency"\nmax = 1\n'
    misspelt = {f"fire/{path}": text for path, text in edited("d.MARD", "DAMAGE", "DAMGE").items()}
    repo.commit({"dftcheck.toml": POLICY + requirement, **PROJECT, **misspelt})
    assert repo.gate(exit_code=0)["requirements"][0]["message"].endswith("there is no DAMAGE in fire/d.MARD")
