"""Named requirements: their figures and verdicts, their reports, and the ways to loosen one."""

import json
import math
from dataclasses import replace

import pytest
from pytest import approx

from dftcheck.ci.policy_file import read_policy
from dftcheck.ci.repository.changes import Project
from dftcheck.ci.repository.snapshots import Snapshots, Version
from dftcheck.ci.requirements.checking import check_requirements
from dftcheck.ci.requirements.loosening import find_loosenings
from dftcheck.ci.requirements.measuring import ShareJob
from dftcheck.probability.results import Point
from dftcheck.runtime.errors import InputError, NoAnswer
from dftcheck.runtime.git import Repository
from tests.support.plants import saphsolve

BRAKES = """toplevel Both Either;
param x = 1e-3;
Both and A B;
Either or A B;
A lambda=x;
B lambda=2e-3;
"""
POLICY = """version = 2
mission-time = 100

[[requirements]]
name = "FC-2"
path = "brakes.dft"
top = "Both"
measure = "unreliability"
max = 0.05
min-cut-length = 2
"""
BOTH = math.expm1(-0.1) * math.expm1(-0.2)


def edited(*pairs, text=POLICY):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def project():
    return Project(Snapshots(Repository.here(), "HEAD"), (), {})


def result_of(repo, policy, files=None):
    repo.write({"dftcheck.toml": policy, "brakes.dft": BRAKES, **(files or {})})
    (result,) = check_requirements(project(), workers=1)
    return result


def test_every_report_has_it_under_its_name(repo, tmp_path):
    repo.commit({"dftcheck.toml": POLICY, "brakes.dft": BRAKES})
    reports = [tmp_path / f"gate.{suffix}" for suffix in ("xml", "sarif", "md", "html", "txt")]
    (found,) = repo.gate(*(f"--report={path}" for path in reports), exit_code=0)["requirements"]
    assert (found["name"], found["figure"], found["margin"]) == ("FC-2", approx(BOTH), approx(0.05 / BOTH))
    for path in reports:
        assert "FC-2" in path.read_text("utf-8")
        assert "a factor of 2.89" in path.read_text("utf-8")
    repo.write({"dftcheck.toml": edited("0.05", "0.01")})
    output = repo.run("gate", "--base", "HEAD", "--format", "github")
    assert output.exit_code == 1
    assert "::error file=brakes.dft,title=dftcheck requirement::FC-2: " in output.stdout


@pytest.mark.parametrize(
    ("keys", "figure"),
    [
        ('measure = "unavailability"\ntime = 10', -math.expm1(-0.03)),
        ('measure = "unreliability"\nset = { x = 0.003 }', -math.expm1(-0.5)),
        ('measure = "mean-unavailability"', 1 + math.expm1(-0.3) / 0.3),
        ('measure = "mean-frequency"', -math.expm1(-0.3) / 100),
        ('measure = "frequency"', 0.003 * math.exp(-0.3)),
        ('measure = "per-flight-hour"\nflight-time = 5\ntime = 5', -math.expm1(-0.015) / 5),
        ('measure = "steady-state"', 1),
    ],
)
def test_each_measure(repo, keys, figure):
    policy = edited('measure = "unreliability"', keys, "Both", "Either", "0.05", "1", "min-cut-length = 2", "")
    result = result_of(repo, policy)
    assert (result.verdict, result.figure.exact_value()) == ("passed", approx(figure))


@pytest.mark.parametrize(("least", "verdict"), [(1000, "passed"), (1200, "failed")])
def test_the_mttf_has_a_minimum(repo, least, verdict):
    result = result_of(repo, edited("unreliability", "mttf", "max = 0.05", f"min = {least}"))
    assert (result.verdict, result.margin) == (verdict, approx((1500 - 1000 / 3) / least))


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        (edited("0.05", "0.017"), "over the limit of 0.017 by 1.5%"),
        (edited("Both", "Either", "0.05", "1"), "cut sequences shorter than 2: A; B"),
        (edited("Both", "Gone"), 'there is no top "Gone"'),
        (edited("Both", "A"), 'there is no top "A"'),
        (edited('top = "Both"', ""), "has several tops"),
        (edited("brakes", "gone"), 'there is no model "gone.dft"'),
        (edited("100", '100\nexclude = ["*.dft"]'), "there is no model"),
        (edited("mission-time = 100", ""), "is measured at a time"),
        (edited("unreliability", "per-flight-hour"), "needs a flight-time"),
        (POLICY + "set = { y = true }", 'it sets "y"'),
    ],
)
def test_what_fails(repo, policy, words):
    result = result_of(repo, policy)
    assert result.verdict == "failed"
    assert words in result.message


@pytest.mark.parametrize(
    ("low", "high", "verdict"), [(0.01, 0.04, "passed"), (0.01, 0.06, "unknown"), (0.06, 1, "failed")]
)
def test_bounds_are_no_value(repo, monkeypatch, low, high, verdict):
    def bounded(job, share, model):
        return replace(share, figures=(Point.bounded(100, low, high),))

    monkeypatch.setattr(ShareJob, "_with_figures", bounded)
    repo.commit({"dftcheck.toml": POLICY, "brakes.dft": BRAKES})
    (found,) = repo.gate(exit_code={"passed": 0, "failed": 1, "unknown": 3}[verdict])["requirements"]
    assert (found["outcome"], found["figure"], found["bounds"]) == (verdict, None, [low, high])


def test_a_missing_figure_is_unknown(repo, monkeypatch):
    def too_large(job, share, model):
        raise NoAnswer("too many states")

    monkeypatch.setattr(ShareJob, "_with_figures", too_large)
    result = result_of(repo, POLICY)
    assert (result.verdict, result.figure, result.margin) == ("unknown", None, None)


def event_tree(name, frequency, end_state="Damage"):
    return f"""<opsa-mef>
    <define-initiating-event name="{name}" event-tree="ET">
    <frequency><float value="{frequency}"/></frequency></define-initiating-event>
    <define-event-tree name="ET"><define-functional-event name="F"/><define-sequence name="S"/>
    <initial-state><fork functional-event="F"><path state="failure">
    <collect-formula><event name="A"/></collect-formula><sequence name="S"/></path></fork></initial-state>
    </define-event-tree>
    <define-consequence name="{end_state}"><initiating-event name="{name}"/><sequence name="S"/></define-consequence>
    <define-basic-event name="A"><float value="0.01"/></define-basic-event></opsa-mef>"""


PLANT_POLICY = 'version = 2\n[[requirements]]\nname = "CDF"\npath = "plant/"\nmeasure = "frequency"\nmax = 0.06\n'
PLANT = {"plant/fire.xml": event_tree("Fire", 2), "plant/flood.xml": event_tree("Flood", 3)}


def test_an_end_state_is_summed_over_files(repo):
    policy = PLANT_POLICY + 'top = "Damage"'
    result = result_of(repo, policy, PLANT)
    assert (result.verdict, result.figure.exact_value(), result.unit) == ("passed", approx(0.05), "year")
    assert result_of(repo, policy + '\nper = "hour"').figure.exact_value() == approx(0.05 / 8760)
    assert "is a frequency" in result_of(repo, edited('"frequency"', '"unavailability"', text=policy)).message
    assert result_of(repo, policy, {"plant/wind.xml": event_tree("Wind", 2)}).verdict == "failed"
    assert result_of(repo, policy, {"plant/wind.xml": "<opsa-mef><"}).figure is None


def test_all_sequences_are_summed_without_a_top(repo):
    systems = {"P": {"p": ("or", ["a"])}, "Q": {"q": ("or", ["b"])}}
    files = {
        f"plant/{name}.JSInp": saphsolve(name, frequency, systems, [["P"], ["/P", "Q"]], {"a": 0.1, "b": 0.2})
        for name, frequency in (("X", 0.1), ("Y", 0.2))
    }
    result = result_of(repo, PLANT_POLICY, files)
    assert (result.verdict, result.figure.exact_value()) == ("failed", approx(0.3 * 0.28))


@pytest.mark.parametrize(
    ("files", "edit"),
    [
        ({"plant/fire.xml": event_tree("Fire", 2, "Harm")}, "Damage is gone from plant/fire.xml"),
        ({"plant/fire.xml": None, "fire.xml": PLANT["plant/fire.xml"]}, "it no longer covers fire.xml"),
    ],
)
def test_a_harmless_rename_cannot_take_a_part_out_of_a_sum(repo, files, edit):
    repo.commit({"dftcheck.toml": PLANT_POLICY + 'top = "Damage"', **PLANT})
    repo.write(files)
    assert [loosening.edits for loosening in find_loosenings(project())] == [(edit,)]
    repo.accept("dftcheck.toml")
    repo.gate(exit_code=0)


FLIGHTS = edited("unreliability", "per-flight-hour", "100", "100\nflight-time = 5")
WITH_X = edited("100", "100\nparameters = { x = 0.002 }")


@pytest.mark.parametrize(
    ("before", "after", "edit"),
    [
        (POLICY, edited("0.05", "0.06"), "max: 0.05 → 0.06"),
        (POLICY, edited("max = 0.05", ""), "max: 0.05 → not given"),
        (POLICY, edited("length = 2", "length = 1"), "min-cut-length: 2 → 1"),
        (POLICY, edited("Both", "Either"), "top: Both → Either"),
        (POLICY, edited("unreliability", "mean-unavailability"), "measure: unreliability → mean-unavailability"),
        (POLICY, POLICY + "time = 10", "time: 100 → 10"),
        (POLICY, edited("100", "10"), "mission-time: 100 → 10"),
        (POLICY, POLICY + '[[models]]\npaths = ["*.dft"]\nmission-time = 1', "mission-time: 100 → 1"),
        (FLIGHTS, edited("100", "200", text=FLIGHTS), "mission-time: 100 → 200"),
        (FLIGHTS, edited("time = 5", "time = 6", text=FLIGHTS), "flight-time: 5 → 6"),
        (POLICY, POLICY + "set = { x = 0 }", "set x: not given → 0"),
        (POLICY, edited("100", "100\nparameters = { x = 0 }"), "parameter x: not given → 0"),
        (WITH_X, POLICY, "parameter x: 0.002 → not given"),
        (POLICY, edited("brakes", "other"), "it no longer covers brakes.dft"),
        (POLICY, edited("100", '100\nexclude = ["brakes.dft"]'), "it no longer covers brakes.dft"),
        *(
            (POLICY, after, "dropped: max = 0.05 and min-cut-length = 2 for brakes.dft")
            for after in (edited("FC-2", "FC-3"), "version = 2", "version = 1", None)
        ),
    ],
)
def test_ways_to_loosen(repo, before, after, edit):
    repo.commit({"dftcheck.toml": before, "brakes.dft": BRAKES, "other.dft": BRAKES})
    repo.write({"dftcheck.toml": after})
    assert [loosening.edits for loosening in find_loosenings(project())] == [(edit,)]


@pytest.mark.parametrize(
    "files",
    [
        {"dftcheck.toml": edited("0.05", "0.04", "length = 2", 'length = 3\ntext = "Braking"', "100", "200")},
        {"dftcheck.toml": edited("100", "1\nparameters = { unused = 1 }") + "time = 100"},
        {"dftcheck.toml": edited("brakes", "a/b"), "brakes.dft": None, "a/b.dft": BRAKES},
        {"dftcheck.toml": None, "brakes.dft": None, "a/dftcheck.toml": POLICY, "a/brakes.dft": BRAKES},
    ],
)
def test_what_loosens_nothing(repo, files):
    repo.commit({"dftcheck.toml": POLICY, "brakes.dft": BRAKES})
    repo.write(files)
    assert find_loosenings(project()) == []


def test_the_log_lists_a_loosening_whether_or_not_it_was_accepted(repo):
    def loosenings():
        entries = json.loads(repo.run("log", "--format", "json").stdout)["entries"]
        of_policy = (entry for entry in entries if entry["model"] == "dftcheck.toml")
        return [(entry["edits"][0]["summary"], entry["status"], entry["passed"]) for entry in of_policy]

    repo.commit({"dftcheck.toml": POLICY, "brakes.dft": BRAKES})
    repo.commit({"dftcheck.toml": edited("0.05", "0.04")})
    base = repo.commit({"dftcheck.toml": edited("0.05", "0.06")})
    repo.commit({"dftcheck.toml": edited("0.05", "0.07")})
    repo.commit({"dftcheck.toml": edited("0.05", "0.08")})
    assert [entry[1:] for entry in loosenings()] == [("different", False)] * 3
    repo.accept("dftcheck.toml", base=base)
    repo.commit()
    assert loosenings() == [
        ("FC-2: max: 0.06 → 0.08", "accepted", True),
        ("FC-2: max: 0.07 → 0.08", "accepted", True),
        ("FC-2: max: 0.06 → 0.07", "accepted", True),
        ("FC-2: max: 0.04 → 0.06", "different", False),
    ]


def test_an_acceptance_covers_just_its_loosening_and_only_once(repo):
    base = repo.commit({"dftcheck.toml": POLICY, "brakes.dft": BRAKES, "other.dft": BRAKES})
    assert "no requirement of this policy" in repo.refusal("accept", "dftcheck.toml", "--base=HEAD", "--reason=why")
    repo.write({"dftcheck.toml": edited("0.05", "0.06")})
    assert repo.checks("other.dft", exit_code=1) == [("requirement-change", "dftcheck.toml", "failed")]
    repo.accept("dftcheck.toml", "reclassified")
    assert repo.gate(exit_code=0)["checks"][-1]["accepted_because"] == ["reclassified"]
    repo.commit()
    repo.write({"dftcheck.toml": None})
    repo.gate(base=base, exit_code=1)
    repo.accept("dftcheck.toml", "retired")
    assert repo.gate(base=base, exit_code=0)["checks"][-1]["accepted_because"] == ["reclassified", "retired"]
    repo.commit()
    entries = json.loads(repo.run("log", "--format", "json").stdout)["entries"]
    assert entries[1]["edits"][0]["summary"] == "FC-2: max: 0.05 → 0.06"
    repo.commit({"dftcheck.toml": POLICY})
    repo.write({"dftcheck.toml": edited("0.05", "0.06")})
    repo.gate(exit_code=1)


@pytest.mark.parametrize(
    ("policy", "error"),
    [
        ('version = "1"', ":1:1: version must be 1 or 2, without quotes"),
        (edited("0.05", '"0.05"'), ":9:1: max must be a number of at least 0, without quotes"),
        (edited("version = 2", ""), ":4:3: requirements needs version 2"),
        (edited('name = "FC-2"', ""), ":4:3: this requirement has no name"),
        (edited("max = 0.05", "", "min-cut-length = 2", ""), "this requirement has no limit"),
        (edited('measure = "unreliability"', ""), "max needs a measure"),
        (edited("unreliability", "mttf"), "so it has no max"),
        (edited("0.05", "nan"), "max must be a number"),
        (POLICY + "flight-time = 5", "flight-time goes only with"),
        (POLICY + "max-rise = 0.1", 'unknown key "max-rise"'),
        (POLICY + POLICY[POLICY.index("[[") :], ':12:1: there is another requirement named "FC-2"'),
    ],
)
def test_a_malformed_requirement_is_an_error(policy, error):
    with pytest.raises(InputError) as caught:
        read_policy([Version("dftcheck.toml", policy.encode())])
    assert error in str(caught.value)
