"""Everyday edits, under a strict policy and under one of the first release."""

import pytest

from dftcheck.formats.open_psa.writer import open_psa_text
from tests.support.models import EXAMPLES, galileo

POWER = (EXAMPLES / "power.dft").read_text()
LENIENT = "mission-time = 10000\nmax-rise = 0.05\n"
STRICT = LENIENT + 'require = "redundancy"\nmatch-events = true\nmax-fall = 0.2\n'
FOURTH_DIESEL = "2of3 DG1 DG2 DG3;", "3of4 DG1 DG2 DG3 DG4; DG4 lambda=3e-5;"


def judged(repo, policy, *replacements, exit_code, new_policy=None):
    repo.commit({"power.dft": POWER, "dftcheck.toml": policy})
    text = POWER
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    repo.write({"power.dft": text, "dftcheck.toml": new_policy or policy})
    [entry] = repo.gate(exit_code=exit_code)["models"]
    return entry


@pytest.mark.parametrize(
    ("replacements", "status", "safer_by", "exit_code"),
    [
        (("Relay", "Contactor"), "equivalent", None, 0),
        (("Relay lambda=3e-7;", "Relay or X Y; X lambda=1e-7; Y lambda=2e-7;"), "equivalent", None, 0),
        (FOURTH_DIESEL, "safer", "redundancy", 0),
        ((*FOURTH_DIESEL, "Relay", "Contactor"), "safer", "redundancy", 0),
        (("Relay", "Contactor", "4e-6", "4.1e-6"), "different", None, 0),
        (("Backup or", "Backup and"), "safer", "logic", 1),
        ((*FOURTH_DIESEL, "Backup or", "Backup and"), "safer", "logic", 1),
        (("Backup or", "Backup and", "Relay", "Contactor"), "different", None, 1),
        (("1e-4", "1e-8"), "different", None, 1),
        (("Grid", "Mains", "1e-4", "1.01e-4"), "different", None, 1),
    ],
)
def test_a_strict_policy(repo, replacements, status, safer_by, exit_code):
    entry = judged(repo, STRICT, *replacements, exit_code=exit_code)
    assert (entry["status"], entry["safer_by"]) == (status, safer_by)
    assert bool(entry["matches"]) == (exit_code == 0 and any(word.startswith("Relay") for word in replacements))


def test_a_restriction_on_a_new_event_cannot_make_a_slip_pass_as_redundancy(repo):
    slip = "Backup or", "Backup and", "and Grid Backup;", "and Grid Backup New; New lambda=1; Rule seq Grid New;"
    assert judged(repo, STRICT, *slip, exit_code=1)["safer_by"] == "logic"


@pytest.mark.parametrize(
    ("replacements", "rule", "key"),
    [
        (("Backup or", "Backup and"), "safer-by-logic", 'require = "redundancy"'),
        (("1e-4", "1e-8"), "large-fall", "max-fall"),
    ],
)
def test_a_released_policy_passes_a_slip_but_names_the_stricter_key(repo, replacements, rule, key):
    warning, stricter = judged(repo, LENIENT, *replacements, exit_code=0)["warnings"]
    assert stricter["rule"] == "version-2"
    assert (warning["rule"], key in warning["hint"]) == (rule, True)


def test_a_change_cannot_turn_matching_on_for_itself(repo):
    entry = judged(repo, LENIENT, "Relay", "Contactor", exit_code=1, new_policy=STRICT)
    assert "match-events = true" in " ".join(entry["notes"])


def test_a_change_cannot_lift_the_limit_on_its_own_fall(repo):
    assert "the policy of the base" in judged(repo, STRICT, "1e-4", "1e-8", exit_code=1, new_policy=LENIENT)["message"]


@pytest.mark.parametrize(
    ("replacements", "why"),
    [
        (("Flooding fdep Flood PumpA PumpB;", ""), "Flood mattered before, and no longer does"),
        ((*FOURTH_DIESEL, "3e-7", "2e-7"), "Relay has other figures"),
        (("2of3", "3of3", "Relay", "Contactor"), "its logic has changed too; make these separate changes"),
    ],
)
def test_it_says_why_an_improvement_is_not_safer(repo, replacements, why):
    assert why in judged(repo, STRICT, *replacements, exit_code=1)["notes"][0]


def test_it_reports_the_warnings_that_the_change_brings(repo):
    [warning] = judged(repo, STRICT, "Switch Cooling", "Cooling", exit_code=1)["warnings"]
    assert (warning["rule"], warning["line"]) == ("unreachable", 13)


def test_it_says_when_the_limits_are_blind(repo):
    entry = judged(repo, STRICT.replace("10000", "1e7"), "1e-4", "1e-3", exit_code=0)
    assert [warning["rule"] for warning in entry["warnings"]] == ["near-certain", "version-2"]


@pytest.mark.parametrize(("period", "exit_code"), [(102, 0), (200, 1), (50, 1)])
def test_a_test_interval_is_judged_by_the_measure(repo, period, exit_code):
    text = "toplevel A; A lambda=1e-6 interval=1; Test insp{} A;"
    repo.commit({"a.dft": text.format(100), "dftcheck.toml": STRICT + 'measure = "mean-unavailability"'})
    repo.write({"a.dft": text.format(period)})
    [entry] = repo.gate(exit_code=exit_code)["models"]
    assert entry["mean_unavailability"][0]["rise"] == pytest.approx(period / 100 - 1, abs=0.005)


INSPECTED = "toplevel A; A lambda=1e-6 interval=1; Test insp{} A;"
TESTED = """<opsa-mef><define-fault-tree name="F"><define-gate name="T"><basic-event name="A"/></define-gate>
<define-basic-event name="A"><periodic-test><float value="1e-6"/><float value="{}"/><float value="5000"/>
<system-mission-time/></periodic-test></define-basic-event></define-fault-tree></opsa-mef>"""


@pytest.mark.parametrize(
    ("path", "text", "periods", "measure", "hint"),
    [
        ("a.dft", INSPECTED, (10000, 20000), "mean-unavailability", "20000 or more"),
        ("a.dft", INSPECTED, (20000, 10000), "mean-unavailability", "20000 or more"),
        ("a.xml", TESTED, (6000, 9000), "mean-unavailability", "14000 or more"),
        ("a.dft", INSPECTED, (100, 200), "unreliability", "mean-unavailability"),
        ("a.dft", INSPECTED, (100, 102), "mean-unavailability", None),
    ],
)
def test_it_says_when_the_limits_cannot_see_a_test_interval(repo, path, text, periods, measure, hint):
    repo.commit({path: text.format(periods[0]), "dftcheck.toml": STRICT + f'measure = "{measure}"'})
    repo.write({path: text.format(periods[1])})
    [entry] = repo.gate(exit_code=0)["models"]
    found = [(warning["rule"], hint in warning["hint"]) for warning in entry["warnings"]]
    assert found == [("maintenance-unseen", True), ("version-2", False)] * bool(hint)


@pytest.mark.parametrize("report", ["text", "markdown", "junit", "sarif", "github", "html"])
def test_every_report_leads_with_the_edit(repo, report, tmp_path):
    judged(repo, STRICT, "2of3", "1of3", exit_code=1)
    repo.run("gate", "--base", "HEAD", "--report", f"{report}={tmp_path / 'report'}")
    text = (tmp_path / "report").read_text("utf-8")
    assert 0 < text.index("Diesels: 2of3") < text.index("never fails")


def test_a_renamed_event_is_no_new_point_of_failure(repo):
    repo.commit({"a.dft": "toplevel T; T or A G; G and B C; A lambda=1; B lambda=2; C lambda=3;"})
    repo.write({"a.dft": "toplevel T; T or Z G; G and B C; Z lambda=1; B lambda=2; C lambda=4;"})
    report = repo.run("gate", "--base", "HEAD").stdout
    assert "A renamed Z" in report
    assert "point of failure" not in report and "points of failure" not in report
    assert repo.gate(exit_code=1)["models"][0]["cut_sequences"]["gained"] == []


def test_a_renamed_event_does_not_carry_a_longer_test_interval_through_on_several_tops(repo):
    def written(text):
        return open_psa_text(galileo(text + "Other or XV1 XV2;"), ["NoTrip", "Other"])[0]

    overfill = (EXAMPLES / "overfill.dft").read_text()
    policy = STRICT.replace("10000", "87600") + 'measure = "mean-unavailability"\n'
    repo.commit({"trip.xml": written(overfill), "dftcheck.toml": policy})
    repo.write({"trip.xml": written(overfill.replace("Logic", "Solver"))})
    assert repo.gate(exit_code=0)["models"][0]["status"] == "equivalent"
    repo.write({"trip.xml": written(overfill.replace("Logic", "Solver").replace("insp8760", "insp17520"))})
    assert repo.gate(exit_code=1)["models"][0]["status"] == "different"
