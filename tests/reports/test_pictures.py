"""PNG and PDF, values at gates, event trees, and trees on sheets of paper."""

import math
import os
import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from dftcheck.diff.review.sketch import sketch_of
from dftcheck.model.event_trees import FAILURE, SUCCESS, Branch, EventTree, SequenceOrigin
from dftcheck.probability.element_values import element_values
from dftcheck.probability.results import Measure
from dftcheck.reports.markup import tag
from dftcheck.reports.pictures.drawing import short_number
from dftcheck.reports.pictures.event_trees import event_tree_sheets
from dftcheck.reports.pictures.layout import PRINTED, Layout, Spot
from dftcheck.reports.pictures.rendering import rendered
from dftcheck.reports.pictures.svg import svg_sheets
from tests.support.models import EXAMPLES, galileo

HCAS = EXAMPLES / "hcas.dft"


def texts(root):
    return [element.text for element in root.iter() if element.tag.endswith("text")]


def png_size(data):
    assert data.startswith(b"\x89PNG")
    return int.from_bytes(data[16:20]), int.from_bytes(data[20:24])


def values(text, time=1.0, measure=Measure.UNRELIABILITY):
    model = galileo(text)
    found = element_values(model, [*model.gates, *model.events], measure, time)
    return {name: value.point.exact_value() for name, value in found.by_name.items()}


def test_png_and_pdf_need_no_other_program_and_no_font(tmp_path):
    (tmp_path / "fonts.conf").write_text(f"<fontconfig><dir>{tmp_path}</dir></fontconfig>")
    bare = os.environ | {"PATH": str(tmp_path), "FONTCONFIG_FILE": str(tmp_path / "fonts.conf")}
    outputs = [part for suffix in ("svg", "png", "pdf") for part in ("-o", tmp_path / f"a.{suffix}")]
    subprocess.run([sys.executable, "-m", "dftcheck", "draw", HCAS, *outputs], env=bare, check=True)
    size = ElementTree.parse(tmp_path / "a.svg").getroot().attrib
    assert png_size((tmp_path / "a.png").read_bytes()) == (
        int(2 * float(size["width"])),
        int(2 * float(size["height"])),
    )
    assert b"/FontFile" in (tmp_path / "a.pdf").read_bytes()


def test_a_large_png_is_scaled_down():
    picture = rendered(tag("svg", width=20, height=64_000, viewBox="0 0 20 64000"), "png")
    assert (png_size(picture.data), picture.is_shrunk) == ((10, 32_000), True)


def test_draw_shows_values_only_when_asked(run):
    assert "0.346" in texts(ElementTree.fromstring(run("draw", HCAS, "-t", 100000, "-o", "-").stdout))
    assert "0.346" in run("draw", HCAS, "-t", 100000, "-o", "-", "--to", "dot").stdout
    assert "0.346" not in run("draw", HCAS, "-o", "-").stdout
    assert run("draw", HCAS, "-t", 1, "-t", 2, "-o", "-").exit_code == 2
    assert run("draw", EXAMPLES / "hcas.dfx", "-t", 1, "-o", "-").exit_code == 2


def test_a_gate_over_shared_events_has_its_exact_value():
    found = values("toplevel T; T and L R; L or A B; R or A C; A prob=0.5; B prob=0.5; C prob=0.5;")
    assert found == pytest.approx({"T": 0.625, "L": 0.75, "R": 0.75})


def test_a_gate_inside_a_cold_spare_stays_dormant_until_it_is_claimed():
    found = values("toplevel T; T csp P G; G or A B; P lambda=2; A lambda=1 dorm=0; B lambda=1 dorm=0;")
    assert found["G"] == pytest.approx(1 - 3 * math.exp(-2))
    assert found["A"] == pytest.approx(1 - 2 * math.exp(-1) + math.exp(-2))
    assert found["P"] == pytest.approx(1 - math.exp(-2))


def test_a_spare_that_the_top_also_reads_stays_active():
    found = values("toplevel T; T and S B; S csp A B; A lambda=1; B lambda=1 dorm=0;")
    assert found["S"] == pytest.approx((1 - math.exp(-1)) ** 2)


def test_a_dependent_event_fails_with_its_trigger():
    found = values("toplevel T; T and A B; D fdep X A; A prob=0.5; B lambda=1; X lambda=1;")
    assert found["A"] == pytest.approx(1 - 0.5 * math.exp(-1))


def test_a_repaired_spare_has_its_own_unavailability():
    # A cold spare fails only while the primary is down. In the long run the states (both work, only P failed, only S
    # failed, both failed) have the weights 4, 3, 1 and 2.
    text = "toplevel T; T csp P S; P lambda=1 repair=1; S lambda=1 dorm=0 repair=1;"
    assert values(text, 60, Measure.UNAVAILABILITY) == pytest.approx({"T": 0.2, "P": 0.5, "S": 0.3})


def test_a_gate_at_a_limit_has_bounds_and_the_work_is_given_up(run, monkeypatch, tmp_path):
    monkeypatch.setattr("dftcheck.probability.element_values._MOST_STATES", 2)
    gates = " ".join(f"G{n} pand A{n} B{n} C{n}; A{n} lambda=1; B{n} lambda=2; C{n} lambda=3;" for n in range(6))
    (tmp_path / "m.dft").write_text(f"toplevel T; T or G0 G1 G2 G3 G4 G5; {gates}")
    result = run("draw", tmp_path / "m.dft", "-t", 1, "-o", "-")
    shown = texts(ElementTree.fromstring(result.stdout))
    after_name = {name: shown[shown.index(name) :][:3] for name in ("G0", "G5")}
    assert any(re.fullmatch(r"[\d.e-]+ to [\d.e-]+", text) for text in after_name["G0"])
    assert "no value" in after_name["G5"]
    assert (result.exit_code, "no value" in shown, "given up after 5" in result.stderr) == (3, True, True)


def test_a_figure_near_one_is_not_shown_as_certain():
    assert list(map(short_number, (1 - 2e-6, 1.0, 0.25, 1.23456e-5))) == ["1 − 2.0e-06", "1", "0.25", "1.235e-05"]


def test_an_event_tree_is_drawn_as_one(run):
    root = ElementTree.fromstring(run("draw", EXAMPLES / "station.xml", "-t", 8760, "-o", "-").stdout)
    (event_tree,) = (part for part in root if part.get("class") == "event-tree")
    height = {part.text: float(part.get("y")) for part in event_tree if part.tag.endswith("text")}
    assert height["Pumping"] < height["Dry"] < height["Contained"] < height["Flood"] == height["0.009121"]
    assert texts(root).count("Flood") == 1


def event_tree(*paths):
    """An event tree whose sequences are named after their paths. In a path, a capital letter is a failure."""

    def branches(path):
        return tuple(Branch(c.upper(), FAILURE if c.isupper() else SUCCESS, c.isupper()) for c in path)

    return EventTree("E", {f"={path}": SequenceOrigin("E", "I", (branches(path),)) for path in paths})


def marks(sheets, kind):
    return sum(part.get("class") == kind for sheet in sheets for part in sheet)


def test_a_success_stands_above_its_failure_and_each_branch_is_drawn_once():
    sheets = event_tree_sheets(event_tree("AB", "aB", "Ab", "abC"), {}, {})
    assert [text for text in texts(sheets[0]) if text.startswith("=")] == ["=abC", "=aB", "=Ab", "=AB"]
    assert (marks(sheets, "success"), marks(sheets, "failure")) == (3, 4)


def test_paths_that_disagree_in_order_repeat_a_column():
    (sheet,) = event_tree_sheets(event_tree("aB", "BA", "B"), {}, {})
    assert {"=aB", "=BA", "=B"} <= set(texts(sheet))
    assert texts(sheet).count("A") + texts(sheet).count("B") == 3


def test_a_long_event_tree_repeats_its_headings_on_each_sheet():
    paths = ["".join(c.upper() if n >> i & 1 else c for i, c in enumerate("abcdefg")) for n in range(128)]
    sheets = event_tree_sheets(event_tree(*paths), {}, {}, paper=PRINTED)
    assert len(sheets) > 1 and all("G" in texts(sheet) for sheet in sheets)
    assert sorted(t for sheet in sheets for t in texts(sheet) if t.startswith("=")) == sorted(f"={p}" for p in paths)
    assert max(float(sheet.get("height")) for sheet in sheets) <= PRINTED.height + 32


def large_model():
    gates = [f"G{n} {'and' if n % 2 else 'or'} G{2 * n + 1} G{2 * n + 2} E{n} E0;" for n in range(63)]
    gates += [f"G{n} or E{n} E{n - 1};" for n in range(63, 126)]
    gates.append(f"G126 or {' '.join(f'E{n}' for n in range(126, 400))};")
    return galileo(f"toplevel G0; {' '.join(gates)} {' '.join(f'E{n} lambda=1;' for n in range(400))}")


def test_every_sheet_fits_the_paper_and_no_element_is_lost():
    sketch = sketch_of(large_model())
    sheets = Layout(sketch, PRINTED).sheets
    assert all(sheet.height <= PRINTED.height and sheet.width <= 1.15 * PRINTED.width for sheet in sheets)
    drawn = {
        item.key for sheet in sheets for item in sheet.contents() if isinstance(item, Spot) and not item.is_transfer
    }
    assert drawn >= sketch.nodes.keys()


def test_a_transfer_names_the_sheet_that_it_leads_to():
    sheets = svg_sheets(sketch_of(large_model()), "n")
    sheet_of = {part.get("id"): count for count, sheet in enumerate(sheets, 1) for part in sheet.iter()}
    links = [link for sheet in sheets for link in sheet.iter("a")]
    assert len(sheets) > 3 and links
    for link in links:
        named = [text for text in texts(link) if re.fullmatch(r"sheet \d+", text)]
        assert named == [f"sheet {sheet_of[link.get('href')[1:]]}"]
