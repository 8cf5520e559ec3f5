"""What `dftcheck report` says."""

import math
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import dftcheck
from dftcheck.assessment import chapter, choice, drawing, gathering, sums, survey
from dftcheck.probability.element_values import Value
from dftcheck.probability.results import Point
from dftcheck.reports.html.assessment import event_trees
from dftcheck.runtime.errors import InternalFault, NoAnswer, OutOfTime
from tests.assessment.pages import TRIP, part, plant, rows, text_of
from tests.support.models import EXAMPLES

needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="a worker must inherit what the test has patched")
POLICY = """version = 2
mission-time = 100
[[requirements]]
name = "R-1"
text = "The trip works"
path = "trip.dft"
measure = "unreliability"
"""
A, B, COMMON = (1 - math.exp(-rate * 100) for rate in (0.001, 0.002, 0.00001))
TOP = 1 - (1 - A * B) * (1 - COMMON)


@pytest.fixture
def report(run, tmp_path, monkeypatch):
    """Write these files in the current folder, run the command, check its exit code and return the page."""
    if not (tmp_path / "repo").exists():
        monkeypatch.chdir(tmp_path)

    def make(*arguments, files=None, exit_code=0):
        for name, text in (files or {}).items():
            Path(name).write_text(text, encoding="utf-8")
        result = run("report", *arguments, "-o", "-")
        assert result.exit_code == exit_code, result.stderr
        return result.stdout or result.stderr

    return make


def test_a_top_has_its_value_cut_sets_single_points_importance_curve_and_tree(report):
    page = report("trip.dft", "-t", 100, files={"trip.dft": TRIP})
    assert f"Trip unreliability at time 100 {TOP:.4g} 1" in rows(part(page, "results"))
    details = part(page, "tops")
    assert "1 failure can fail the top alone: Common Leading" in text_of(details)
    assert f"A · B {A * B:.4g} {A * B / TOP:.2%}" in rows(details)
    assert any(row.startswith(f"A {1 - COMMON / TOP:.2%}") for row in rows(details))
    assert 'class="plot"' in details
    assert f"Pair {A * B:.4g}" in text_of(details.partition("<figure>")[2])
    assert "A λ = 0.001 trip.dft:2" in rows(part(page, "events"))
    assert "No policy applies" in text_of(part(page, "requirements"))


@pytest.mark.parametrize(
    ("limit", "headline", "margin", "verdict"),
    [(0.04, "The requirement is met.", "2.19 ×", "met"), (0.01, "1 is not met", "0.548 ×", "NOT MET")],
)
def test_a_requirement_has_its_figure_limit_margin_and_verdict(repo, report, limit, headline, margin, verdict):
    repo.commit({"trip.dft": TRIP, "dftcheck.toml": f"{POLICY}max = {limit}\n"})
    page = report()
    expected = f"R-1 The trip works Trip in trip.dft unreliability at time 100 {TOP:.4g} ≤ {limit} {margin} {verdict}"
    assert expected in rows(part(page, "requirements"))
    assert headline in text_of(page.partition("<nav>")[0])


def test_a_requirement_whose_top_is_gone_is_not_met(repo, report):
    repo.commit({"trip.dft": TRIP, "dftcheck.toml": f'{POLICY}max = 1\ntop = "Gone"\n'})
    (row,) = rows(part(report(), "requirements"))[1:]
    assert 'there is no top "Gone"' in row and row.endswith("NOT MET")


def test_the_chapter_of_a_requirement_has_its_time_and_its_settings(repo, report):
    model = "param x = 0.001; toplevel T; T or A B; A lambda=x; B lambda=x;"
    repo.commit({"trip.dft": model, "dftcheck.toml": f"{POLICY}max = 1\ntime = 10\nset = {{ x = 0.05 }}\n"})
    _, required, usual = part(report(), "tops").split('class="chapter"')
    assert "T, with x = 0.05 In trip.dft. It is the subject of R-1." in text_of(required)
    assert f"Unreliability at time 10 {1 - math.exp(-1):.4g}" in rows(required)
    assert f"Unreliability at time 100 {1 - math.exp(-0.2):.4g}" in rows(usual)


def test_the_limits_on_whole_models_are_checked_too(repo, report):
    repo.commit({"trip.dft": TRIP, "dftcheck.toml": "min-cut-length = 2\n"})
    (row,) = rows(part(report(), "requirements"))[1:]
    assert row.endswith("shorter than 2: Common. ≥ 2 NOT MET")


def test_a_ceiling_on_a_whole_model_has_the_margin_of_its_highest_top(repo, report):
    model = "toplevel Low High; Low and A B; High or A B; A prob=0.5; B prob=0.2;"
    repo.commit({"m.dft": model, "trip.dft": TRIP, "dftcheck.toml": "mission-time = 100\nmax-unreliability = 0.3\n"})
    several, one = rows(part(report(), "requirements"))[1:]
    assert several.endswith("0.6 High ≤ 0.3 0.5 × NOT MET")
    assert one.endswith(f"{TOP:.4g} Trip ≤ 0.3 {math.floor(3 / TOP) / 10} × met")


def test_sources_and_latent_failures(report):
    files = {
        "m.dft": 'include "r.csv"; toplevel T; T and A B; A lambda=a test=1000; B lambda=a dc=0.5 mttr=8;',
        "r.csv": "name,value,unit,source\na,500,FIT,Handbook table 3\n",
    }
    page = report("m.dft", "-t", 5000, files=files)
    events = rows(part(page, "events"))
    assert "a 500FIT Handbook table 3 r.csv:2" in [row.replace("500 FIT", "500FIT") for row in events]
    assert any(row.startswith("B λ = 5e-07, dc 0.5, mttr 8 a: Handbook table 3") for row in events)
    latent = rows(part(page, "latent"))[1:]
    assert [row.split()[-1] for row in latent] == ["1000", "tested"] and latent[1].startswith("B (undetected)")


def test_the_shares_of_a_tested_tree_are_of_its_mean(report):
    # At the end of the mission, Rare is twice as likely to be failed as Often. On average it is half as likely.
    model = "toplevel T; T or Often Rare; Often lambda=4e-6 test=50; Rare lambda=1e-7 test=1000;"
    details = rows(part(report("m.dft", "-t", 1000, files={"m.dft": model}), "tops"))
    first = details.index("Failures Mean unavailability Share")
    assert [(row.split()[0], round(float(row.split()[1]), 7)) for row in details[first + 1 : first + 3]] == [
        ("Often", 1e-4),
        ("Rare", 5e-5),
    ]


def test_a_repaired_dynamic_tree_has_a_figure_for_each_cut_set(report):
    # The spare gate alone is failed for 0.2 of the long run, and X for 0.5.
    model = "toplevel T; T or S X; S csp P Q; P lambda=1 repair=1; Q lambda=1 dorm=0 repair=1; X lambda=1 repair=1;"
    details = rows(part(report("m.dft", "-t", 60, "--measure", "unavailability", files={"m.dft": model}), "tops"))
    assert {"X 0.5 83.33%", "P → Q (Q active) 0.2 33.33%"} <= set(details)


def test_the_files_of_a_plant_are_added_up(report):
    page = report("a.xml", "b.xml", files={"a.xml": plant("Fire", 2), "b.xml": plant("Quake", 0.5, pump=0.04)})
    assert "over 2 sequences of 2 event trees, is 0.004 per year" in text_of(page.partition("<nav>")[0])
    assert "FireMelt Cooling 0.002 50.00%" in rows(part(page, "plant1"))
    assert "P1 * The first pump fails P2 QuakeMelt 0.002 50.00%" in text_of(part(page, "plant1"))
    assert part(page, "event-trees").count('class="event-tree"') == 2
    assert len([row for row in rows(part(page, "events")) if row.startswith(("P1 ", "P2 "))]) == 3


def with_end_state(tree, frequency, **figures):
    """The model of `plant`, in which the failure sequence leads to the end state Melt."""
    consequence = f"""<define-consequence name="{tree}C"><initiating-event name="{tree}Start"/>
<sequence name="{tree}Melt"/></define-consequence>
<define-consequence-group name="Melt"><consequence name="{tree}C"/></define-consequence-group>"""
    text = plant(tree, frequency, **figures).replace("</opsa-mef>", f"{consequence}</opsa-mef>")
    text = text.replace('<float value="0.1"/>', '<parameter name="second"/>')
    return text.replace(
        "<model-data>", '<model-data><define-parameter name="second"><float value="0.1"/></define-parameter>'
    )


PLANT_POLICY = """version = 2
[[requirements]]
name = "CDF"
path = "*.xml"
measure = "frequency"
max = 1
"""


def test_every_top_of_a_plant_has_its_figure_without_a_chapter_or_a_picture(report, monkeypatch):
    monkeypatch.setattr(choice, "_MOST_CHAPTERS", 1)
    monkeypatch.setattr(event_trees, "_MOST_PATHS_DRAWN", 2)
    files = {"a.xml": plant("Fire", 2), "b.xml": plant("Quake", 0.25, pump=0.04), "c.xml": plant("Wind", 0.1)}
    page = report(*files, files=files)
    assert rows(part(page, "fault-trees"))[1:] == ["NoCooling 0.001 0 Fire, Wind 1, 3", "NoCooling 0.004 0 Quake 2"]
    pictures = text_of(part(page, "event-trees"))
    assert "FireMelt 0.002/year" in pictures and "QuakeFine: 0.249/year QuakeMelt: 0.001/year" in pictures
    assert "Of 9 tops, 1 has a chapter. For that of any other, run: dftcheck report" in text_of(
        page.partition("<nav>")[0]
    )
    assert "The chapters of 8 tops" in text_of(part(page, "omissions"))
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r' id="([^"]+)"', page))


def test_an_end_state_of_one_file_has_a_chapter(report):
    page = report("a.xml", files={"a.xml": with_end_state("Fire", 2)})
    assert re.search(r"\d Melt In a.xml. Frequency 0.002 per year", text_of(part(page, "tops")))


def test_a_requirement_on_the_total_leads_to_the_sums_of_the_plant(repo, report):
    repo.commit({"a.xml": plant("Fire", 2), "b.xml": plant("Quake", 1, pump=1), "dftcheck.toml": PLANT_POLICY})
    page = report()
    assert '<a href="#plant1">CDF</a>' in page and not part(page, "sum1")
    single_points = part(page, "plant1").partition("Single points of failure")[2].partition("<h3>")[0]
    assert rows(single_points)[1:] == ["QuakeStart P2"]


def test_a_requirement_on_an_end_state_of_several_files_has_its_own_sums(repo, report):
    files = {"a.xml": with_end_state("Fire", 3), "b.xml": with_end_state("Quake", 1), "c.xml": plant("Wind", 9)}
    repo.commit({**files, "dftcheck.toml": PLANT_POLICY + 'top = "Melt"\nset = { second = 0.5 }\n'})
    page = report()
    assert '<a href="#sum1">CDF</a>' in page and "0.02 ≤ 1 50 × met" in text_of(part(page, "requirements"))
    own = part(page, "sum1")
    assert "Melt in 2 files, with second = 0.5 The frequency of Melt, over 2 sequences" in text_of(own)
    assert "is 0.02 per year" in text_of(own) and "FireMelt Cooling Melt 0.015 75.00%" in rows(own)
    assert "QuakeStart P1 The first pump fails P2 QuakeMelt 0.005 25.00%" in rows(own)
    assert any(row.startswith("P2 100.00% 0.04 2") for row in rows(own))


@needs_fork
def test_a_required_sum_that_cannot_be_solved_says_so(repo, report, monkeypatch):
    def failing(*_):
        raise NoAnswer("it is too large")

    monkeypatch.setattr(sums, "with_frequencies", failing)
    files = {"a.xml": with_end_state("Fire", 3), "b.xml": with_end_state("Quake", 1)}
    repo.commit({**files, "dftcheck.toml": PLANT_POLICY + 'top = "Melt"\n'})
    assert "Missing from this report: the details of this sum, as it is too large." in text_of(part(report(), "sum1"))


def test_a_large_tree_first_loses_the_branches_that_are_switched_off(report, monkeypatch):
    monkeypatch.setattr(drawing, "_MOST_DRAWN", 6)
    monkeypatch.setattr(drawing, "_LEAST_DRAWN_EACH", 2)
    model = "toplevel T; T or Off On; Off and Switch X Y; On and A B; Switch prob=0;"
    model += "".join(f"{name} prob=0.5;" for name in "ABXY")
    details = part(report("m.dft", files={"m.dft": model}), "tops")
    assert re.findall(r">(\w+)</text>", details.partition("<figure>")[2]) == ["T", "Off", "0", "On", "A", "B"]
    assert "Diamonds stand for 3 elements" in details and "They cannot change the top" in details


@needs_fork
def test_only_a_small_tree_has_the_fussell_vesely_value(report, monkeypatch):
    small = rows(part(report("trip.dft", "-t", 100, files={"trip.dft": TRIP}), "tops"))
    monkeypatch.setattr(chapter, "_MOST_ELEMENTS_FOR_FUSSELL_VESELY", 4)
    large = rows(part(report("trip.dft", "-t", 100), "tops"))
    assert any(row.startswith(f"A {1 - COMMON / TOP:.2%} {A * B / TOP:.4g} ") for row in small)
    assert "Event Criticality Birnbaum RAW RRW" in large


def test_chapters_are_the_same_in_one_job_and_in_many(report, monkeypatch):
    files = {"m.dft": "toplevel T U V; T or A B; U and A B; V pand A B; A lambda=1; B lambda=2;"}
    whole = report("m.dft", "-t", 1, files=files)
    monkeypatch.setattr(gathering, "_ELEMENTS_IN_A_JOB", 1)
    assert report("m.dft", "-t", 1) == whole


def test_progress_names_each_step_before_it_starts(tmp_path):
    (tmp_path / "trip.dft").write_text(TRIP)
    news = []
    gathering.assess(gathering.Choices([str(tmp_path / "trip.dft")], 100), progress=news.append)
    assert news[0] == "models: 0 of 1 are done" and "groups of chapters: 0 of 1 are done" in news


def test_a_timeout_names_the_option_that_still_gives_a_page(report, monkeypatch):
    def late():
        raise OutOfTime("the time limit was reached")

    monkeypatch.setattr(gathering, "check_time", late)
    assert "no page is written; with --model-timeout" in report("trip.dft", files={"trip.dft": TRIP}, exit_code=3)


@needs_fork
def test_a_sum_that_lacks_a_file_says_that_it_is_a_bound(report, monkeypatch):
    whole = survey.analyze_model

    def failing(model, *arguments, **options):
        if model.source.path == "b.xml":
            raise NoAnswer("it is too large")
        return whole(model, *arguments, **options)

    monkeypatch.setattr(survey, "analyze_model", failing)
    page = report("a.xml", "b.xml", files={"a.xml": plant("Fire", 2), "b.xml": plant("Quake", 1)}, exit_code=3)
    summary = text_of(page.partition("<nav>")[0])
    assert (
        re.search(r"is at least 0.00(2|199999) per year", summary) and "not complete. b.xml: it is too large" in summary
    )


@needs_fork
def test_bounds_are_never_shown_as_a_value(report, monkeypatch):
    monkeypatch.setattr(survey, "value_of", lambda *_: Value(Point.bounded(100, 0.01, 0.03125)))
    page = report("trip.dft", "-t", 100, files={"trip.dft": TRIP})
    assert "bounds only: 0.01 to 0.03125" in text_of(part(page, "results"))
    assert "For 1 top there are only bounds" in text_of(page)
    assert "%" not in text_of(part(page, "tops"))


@needs_fork
@pytest.mark.parametrize(("error", "exit_code"), [(NoAnswer, 0), (InternalFault, 3)])
def test_a_limit_costs_one_part_and_a_fault_the_whole_page(report, monkeypatch, error, exit_code):
    def failing(*_):
        raise error("the search is too large")

    monkeypatch.setattr(chapter, "single_points", failing)
    page = report("trip.dft", "-t", 100, files={"trip.dft": TRIP}, exit_code=exit_code)
    if error is NoAnswer:
        assert "No single points of failure" not in text_of(page)  # that would read as good news
        assert "Missing from this report: the single points of failure, as the search is too large." in text_of(page)
        assert rows(part(page, "results"))[1].endswith("not known") and "Importance" in page
    else:
        assert "<html" not in page


def test_an_estimate_says_so(report):
    # With a shape of 1 both lifetimes are exponential, so the top is Erlang with two phases.
    model = "toplevel T; T csp A B; A shape=1 rate=1; B shape=1.000001 rate=1 dorm=0;"
    page = report("m.dft", "-t", 1, files={"m.dft": model})
    value = re.search(r"estimate: ([\d.]+) \(95% interval", text_of(part(page, "results")))[1]
    assert float(value) == pytest.approx(1 - 2 / math.e, rel=0.02)
    assert "only an estimate" in text_of(page.partition("<nav>")[0])


def test_without_a_time_the_page_says_what_it_lacks(report):
    page = report("m.dft", files={"m.dft": "toplevel T; T or A B; A lambda=1; B lambda=3;"})
    assert "no mission time is given" in text_of(page.partition("<nav>")[0])
    assert "Mean time to failure 0.25" in rows(page) and "Shortest cut sets" in page


def test_events_without_figures_leave_a_gap(report):
    model = plant("Fire", 1).replace('<float value="0.1"/>', "")
    page = report("m.xml", "-t", 1, files={"m.xml": model}, exit_code=3)
    assert "This report is not complete" in page and "none given" in page


def test_what_is_left_out_of_a_large_model_is_said(report, monkeypatch):
    monkeypatch.setattr(drawing, "_MOST_DRAWN", 2)
    monkeypatch.setattr(drawing, "_LEAST_DRAWN_EACH", 2)
    assert "Diamonds stand for 2 elements that are not drawn" in report("m.dft", "-t", 1, files={"m.dft": TRIP})


def test_top_chooses_the_chapters(report):
    files = {"m.dft": "toplevel T U; T or A B; U and A B; A prob=0.5; B prob=0.5;"}
    page = report("m.dft", "--top", "U", files=files)
    assert page.count('class="chapter"') == 1 and "Of 2 tops, 1 has a chapter" in page
    assert {"T probability 0.75 2", "U probability 0.25 0"} <= set(rows(part(page, "results")))
    assert 'no model has a top called "V"' in report("m.dft", "--top", "V", exit_code=2)


def test_changes_and_acceptances(repo, report):
    repo.commit({"trip.dft": TRIP, "dftcheck.toml": "version = 2\nmission-time = 100\n"})
    repo.git("tag", "v1")
    repo.write({"trip.dft": TRIP.replace("Pair and", "Pair or")})
    repo.accept("trip.dft", "One channel is <b>gone</b>")
    repo.commit()
    page = report("--since", "v1")
    changes = text_of(part(page, "changes"))
    assert "Accepted by test <test@example.invalid> on" in changes and "One channel is <b>gone</b>" in changes
    assert "<b>" not in page and not part(report(), "changes")


@pytest.mark.parametrize("models", [[], ["trip.dft"]])
def test_the_head_says_what_was_loosened_or_changed_without_an_acceptance(repo, report, models):
    def head():
        return text_of(report(*models, "--since", first).partition("</header>")[0].partition("<header>")[2])

    first = repo.commit({"trip.dft": TRIP, "dftcheck.toml": f"{POLICY}max = 0.001\n"})
    repo.commit({"dftcheck.toml": f"{POLICY}max = 0.9\n"})
    assert f"is met. Since {first[:10]}, R-1 has been loosened or dropped without an acceptance." in head()
    repo.accept("dftcheck.toml", base=first)
    repo.commit()
    assert "Since" not in head().replace("Changes since", "")
    repo.commit({"trip.dft": TRIP.replace("Pair and", "Pair or")})
    assert "1 change of a model has neither passed the gate nor been accepted." in head()


def test_the_command_on_the_page_makes_the_same_bytes_from_any_folder(repo, report, monkeypatch):
    repo.commit({"a b/trip.dft": "param x; " + TRIP.replace("0.001", "x"), "other.dft": TRIP})
    monkeypatch.chdir("a b")
    page = report("trip.dft", "-t", "2d", "--set", "x=1e-3", "--title", "Pat's trip", "--since", "HEAD")
    assert repo.git("rev-parse", "HEAD").strip() in page and "other.dft" not in page
    command = shlex.split(text_of(re.search("<pre>(.*)</pre>", page)[1]))
    again = [sys.executable, "-m", *command, "-j", "1"]
    subprocess.run(again, cwd=repo.root, env=os.environ | {"PYTHONHASHSEED": "7"}, check=True, capture_output=True)
    assert (repo.root / "report.html").read_bytes() == page.encode()


def test_a_path_with_backslashes_gives_the_same_page_on_windows(report, monkeypatch):
    Path("models").mkdir()
    page = report("models/trip.dft", "-t", 1, files={"models/trip.dft": TRIP})
    monkeypatch.setattr("dftcheck.runtime.files.os", SimpleNamespace(**{**vars(os), "sep": "\\"}))
    assert report("models\\trip.dft", "-t", 1) == page


def test_files_that_are_not_as_committed_are_named(repo, report):
    repo.commit({"trip.dft": TRIP, "gone.dft": TRIP, "notes.txt": "a"})
    assert "not committed" not in report()
    (repo.root / "gone.dft").unlink()
    page = report(files={"trip.dft": TRIP.replace("0.001", "0.0001"), "notes.txt": "b"})
    assert "Not as committed gone.dft, trip.dft" in rows(page) and "with changes that are not committed" in page


def test_a_policy_that_is_not_applied_gets_a_warning(report):
    page = report("trip.dft", files={"trip.dft": TRIP, "dftcheck.toml": "min-cut-length = 2"})
    assert "its requirements are not checked" in text_of(part(page, "assumptions"))


def test_users_text_stays_text(report):
    name = "</style><script>x</script>&"
    page = report("m.dft", "-t", 1, "--title", name, files={"m.dft": f'toplevel "{name}"; "{name}" lambda=1;'})
    assert "<script" not in page and name in text_of(part(page, "results"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bad.dft"], "bad.dft:1:"),
        (["trip.dft", "--set", "y=1"], '"y"'),
        (["trip.dft", "--since", "HEAD"], "--since needs"),
        (["trip.dft", "--measure", "per-flight-hour"], "go together"),
        (["trip.dft", "-o", "trip.dft"], "must end in .html"),
        (["."], "name its models"),
        ([], "name the models"),
    ],
)
def test_bad_input_writes_nothing(run, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trip.dft").write_text(TRIP)
    (tmp_path / "bad.dft").write_text("toplevel T; T or A;")
    result = run("report", "-o", "report.html", *arguments)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "report.html").exists()


def test_an_invalid_model_of_the_repository_is_an_error(repo, report):
    repo.commit({"trip.dft": TRIP, "bad.dft": "toplevel T; T or A;"})
    assert "bad.dft:1:" in report(exit_code=2)


def test_the_python_interface(repo, report):
    repo.commit({"trip.dft": TRIP, "dftcheck.toml": f"{POLICY}max = 0.001\n"})
    assert dftcheck.write_report("page.html") == {"R-1": "failed"}
    assert (repo.root / "page.html").read_text("utf-8") == report()
    assert dftcheck.write_report("page.html", [dftcheck.loads(TRIP), EXAMPLES / "hcas.dfx"], 100) == {}
    page = (repo.root / "page.html").read_text("utf-8")
    assert f"{TOP:.4g}" in page and "No command can make this report" in page and "an expression has no figures" in page
