import math
import re
import time
from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

import pytest

from dftcheck.ci.results import Check, GateResult, ModelResult, Outcome, Status
from dftcheck.ci.review_page import review_gate
from dftcheck.diff.review import extras, gathering
from dftcheck.diff.review.gathering import review_proof
from dftcheck.proof.equivalence import prove
from dftcheck.reports.html.pages import gate_page, proof_page
from dftcheck.runtime.budget import time_limit
from dftcheck.runtime.errors import Diagnostic
from tests.support.models import EXAMPLES, algebra, example, tree

ODD_NAME = "[/bold]<script>&"


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """A busy machine must not cost a page its extras."""
    monkeypatch.setattr(gathering, "_SECONDS_EACH", 100)
    monkeypatch.setattr(gathering, "_SECONDS_IN_ALL", 100)


class Reader(HTMLParser):
    """Reads a page as a browser would split it into tags and text."""

    def __init__(self):
        super().__init__()
        self.builder = TreeBuilder()

    def handle_starttag(self, tag, attributes):
        self.builder.start(tag, dict(attributes))
        if tag == "meta":
            self.builder.end(tag)

    def handle_endtag(self, tag):
        self.builder.end(tag)

    def handle_data(self, data):
        self.builder.data(data)


def parsed(html):
    """Whatever is on it, a page stands alone and its links lead somewhere."""
    reader = Reader()
    reader.feed(html.strip().removeprefix("<!DOCTYPE html>\n"))
    root = reader.builder.close()
    ids = [element.get("id") for element in root.iter() if element.get("id")]
    assert len(ids) == len(set(ids))
    assert {element.get("href") for element in root.iter()} <= {None, *(f"#{name}" for name in ids)}
    assert not any(element.tag in ("script", "link", "img") or element.get("src") for element in root.iter())
    assert not re.search(r"url\(|@import", root.find("head/style").text)
    return root


def page(left, right, renames=None, **options):
    comparison = prove(left, right, renames=renames)
    return parsed(proof_page(review_proof(comparison, left, right, renames=renames, **options)))


def text(element):
    return " ".join(" ".join(element.itertext()).split())


def section(root, title):
    return next(part for part in root.iter("section") if part[0].text == title)


def with_class(root, name):
    return {group[0].text.split()[0] for group in root.iter("g") if name in group.get("class", "").split()}


def test_the_page_of_a_lost_event():
    root = page(example("hcas.dft"), example("hcas.lost_switch.dft"), times=[100000])
    left, right = root.iter("figure")
    assert text(root.find("body/header")).startswith("DIFFERENT hcas.dft and hcas.lost_switch.dft")
    assert "System fails at 1 never fails" in text(section(root, "Counterexample"))
    assert "100000 0.346001 0.277219 -19.88%" in text(section(root, "Unreliability"))
    assert "Lost in hcas.lost_switch.dft CS" in text(section(root, "Minimal cut sequences"))
    assert "P2 → P1 → BP" in text(section(root, "Minimal cut sequences"))
    assert (with_class(left, "changed"), with_class(left, "only-left")) == ({"System"}, {"CS", "Trigger", "Control"})
    assert (with_class(left, "failed"), with_class(right, "failed")) == (
        {"CS", "Trigger", "P", "B", "Cpu", "System"},
        set(),
    )


def test_the_heading_the_counterexample_and_the_marks_follow_the_edits(run):
    root = parsed(
        run("diff", EXAMPLES / "power.dft", EXAMPLES / "power.edited.dft", "-t", 10000, "--format", "html").stdout
    )
    assert text(root.find("body/header")).startswith("DIFFERENT DG2 has one distribution")
    assert "DG2 lambda=3e-05 lambda=9e-05" in text(section(root, "Counterexample"))
    for figure in root.iter("figure"):
        assert with_class(figure, "changed") == {"DG2", "PLC"}
        assert not with_class(figure, "only-left") | with_class(figure, "only-right")


def test_the_curves_are_drawn_to_scale():
    plot = section(page(tree("T or A B"), tree("T and A B"), times=[2]), "Unreliability")
    either, both = (
        [tuple(map(float, p.split(","))) for p in line.get("points").split()] for line in plot.iter("polyline")
    )
    (left, bottom), (right, top) = either[0], either[-1]
    scale = (bottom - top) / (1 - math.exp(-4))
    for (x, high), (_, low) in zip(either, both, strict=True):
        survival = math.exp(-2 * (x - left) / (right - left))
        assert (bottom - high) / scale == pytest.approx(1 - survival**2, abs=0.002)
        assert (bottom - low) / scale == pytest.approx((1 - survival) ** 2, abs=0.002)


@pytest.mark.parametrize("times", [[], [0], [1e-9, 5]])
@pytest.mark.parametrize("event", ["lambda=0", "prob=1", "lambda=1e-200"])
def test_flat_and_extreme_curves_are_drawn(event, times):
    root = page(tree("T or A", A=event), tree("T or A"), times=times)
    lines = [line.get("points") for line in root.iter("polyline")]
    assert len(lines) == 2
    assert all(re.fullmatch(r"[0-9., ]+", line) for line in lines)


def test_an_exposure_difference_shows_why_it_matters():
    root = page(example("hcas.dft"), example("hcas.lost_dormancy.dft"))
    assert "B dormant, cannot fail active, can fail B matters" in text(section(root, "Counterexample"))


def test_an_equivalence_shows_what_was_proved():
    root = page(tree("T or A B"), tree("Top or C A"), renames={"B": "C"})
    assert "always fail at the same time" in text(section(root, "Proof"))
    assert text(section(root, "Differences in structure")).startswith("Differences in structure None")


def test_expressions_get_what_applies_to_them():
    mixed = page(tree("T or A B"), algebra("toplevel A . B;"))
    assert (len(list(mixed.iter("figure"))), len(list(mixed.iter("polyline")))) == (2, 1)
    both = page(algebra("toplevel A + B;"), algebra("toplevel A . B;"))
    assert [part[0].text for part in both.iter("section")] == ["Counterexample", "Differences in structure", "Trees"]


def test_a_name_stays_text_in_every_section():
    root = page(tree("T or A"), tree(f'T or A "{ODD_NAME}"'))
    for title in ("Counterexample", "Differences in structure", "Minimal cut sequences", "Trees"):
        assert ODD_NAME in text(section(root, title))


def test_a_large_tree_is_folded_around_its_difference():
    def model(kind):
        gates = "".join(f"; G{n} {kind if n == 150 else 'and'} A{n} B{n}" for n in range(200))
        return tree("T or " + " ".join(f"G{n}" for n in range(200)) + gates)

    for figure in page(model("and"), model("or")).iter("figure"):
        assert "of 601 elements are shown" in text(figure)
        assert with_class(figure, "changed") == {"G150"}


class StuckJob(extras.CurvesJob):
    def work(self):
        yield time.sleep(600)


class BrokenJob(extras.SequencesJob):
    def work(self):
        yield 1 / 0


def test_extras_that_hang_or_break_cost_only_themselves(monkeypatch):
    monkeypatch.setattr(gathering, "CurvesJob", StuckJob)
    monkeypatch.setattr(gathering, "SequencesJob", BrokenJob)
    left, right = tree("T or A B"), tree("T and A B")
    comparison = prove(left, right)
    with time_limit(3):
        root = parsed(proof_page(review_proof(comparison, left, right)))
    assert "not shown: it would take too long" in text(section(root, "Unreliability"))
    assert "not shown" in text(section(root, "Minimal cut sequences"))
    assert len(list(root.iter("figure"))) == 2


def test_the_page_is_written_after_the_time_limit_too():
    left, right = tree("T or A B"), tree("T and A B")
    comparison = prove(left, right)
    with time_limit(0):
        assert len(list(parsed(proof_page(review_proof(comparison, left, right))).iter("figure"))) == 2


def test_the_gate_page_puts_what_fails_first():
    old, same, worse = tree("T and A B"), tree("T and B A"), tree("T or A B")
    models = (
        ModelResult("same.dft", Status.EQUIVALENT, True, "as before", None, old, same, prove(old, same)),
        ModelResult("new.dft", Status.ADDED, True, "it is new", new=same),
        ModelResult(f"{ODD_NAME}.dft", Status.DIFFERENT, False, "worse", None, old, worse, prove(old, worse)),
        ModelResult("bad.dft", Status.INVALID, False, "not valid", old=old, problems=(Diagnostic(ODD_NAME),)),
        ModelResult("gone.dft", Status.REMOVED, False, "it is gone", old=old),
    )
    pair = Check("pair", "a.dft", Outcome.FAILED, "they differ", "b.dft", (old, worse), prove(old, worse))
    result = GateResult("main", "0" * 40, models, (pair, Check("laws", "l.dfx", Outcome.PASSED, "all hold")))
    root = parsed(gate_page(result, review_gate(result)))
    found = root.findall("body/main/details")
    assert [(text(entry[0]), bool(entry.get("open")), len(list(entry.iter("figure")))) for entry in found] == [
        (f"different {ODD_NAME}.dft", True, 2),
        ("invalid bad.dft", True, 0),
        ("removed gone.dft", True, 1),
        ("pair a.dft and b.dft", True, 2),
        ("equivalent same.dft", False, 2),
        ("added new.dft", False, 1),
    ]
    assert "New single points of failure A, B" in text(found[0])
    assert "dftcheck accept gone.dft --base main" in text(found[2])
    assert ODD_NAME in text(found[1])
    assert len(root.findall("body/main/table/tbody/tr")) == 7


def test_prove_writes_the_page_and_keeps_its_exit_code(run, tmp_path):
    report = tmp_path / "review.html"
    result = run("prove", EXAMPLES / "hcas.dft", EXAMPLES / "hcas.lost_dormancy.dft", "-t", 100000, "--report", report)
    assert result.exit_code == 1
    assert "0.346001 0.340978" in text(section(parsed(report.read_text(encoding="utf-8")), "Unreliability"))


def test_a_maintained_tree_shows_its_unavailability(run, tmp_path):
    for name, rate in ("old", 3), ("new", 1):
        (tmp_path / f"{name}.dft").write_text(f"toplevel A; A lambda=1 repair={rate};")
    page = run("diff", tmp_path / "old.dft", tmp_path / "new.dft", "-t", 50, "--format", "html").stdout
    assert "<td>0.25</td><td>0.5</td>" in page.partition("<h3>Unavailability</h3>")[2]
