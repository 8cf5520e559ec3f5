"""The report in a real browser: it prints on both sizes of paper, and loses nothing on the way."""

import os
import re
import shutil
import subprocess

import pytest

from tests.assessment.pages import plant

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(not (CHROMIUM and shutil.which("pdftotext")), reason="needs Chromium and pdftotext")
GATES = 31
MARGIN_IN_POINTS = 14 / 25.4 * 72


def large_model():
    inner = [f"G{n} {'and' if n % 3 else 'or'} G{2 * n + 1} G{2 * n + 2};" for n in range(GATES // 2)]
    lowest = [f"G{n} or Left_event_{n} Right_event_{n};" for n in range(GATES // 2, GATES)]
    events = [f"{side}_event_{n} prob=0.01;" for n in range(GATES // 2, GATES) for side in ("Left", "Right")]
    return " ".join(["toplevel G0;", *inner, *lowest, *events])


def printed(page, paper, folder):
    """The XML that pdftotext gives for the page, printed on this paper."""
    # The page leaves the size of the paper to the print dialogue, which a browser without a window lacks.
    (folder / "page.html").write_text(page.replace("@page {", f"@page {{ size: {paper};"), encoding="utf-8")
    options = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    options += ["--disable-component-update", "--disable-sync", f"--user-data-dir={folder / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.append("--no-sandbox")  # Chromium does not start as root without it
    options += ["--no-pdf-header-footer", f"--print-to-pdf={folder / 'page.pdf'}"]
    subprocess.run([CHROMIUM, *options, (folder / "page.html").as_uri()], check=True, capture_output=True, timeout=180)
    return subprocess.check_output(["pdftotext", "-bbox", folder / "page.pdf", "-"], encoding="utf-8")


@pytest.mark.parametrize(("paper", "width"), [("A4", 595), ("Letter", 612)])
def test_each_sheet_of_a_tree_prints_whole_on_one_page(run, tmp_path, monkeypatch, paper, width):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "large.dft").write_text(large_model())
    (tmp_path / "plant.xml").write_text(plant("Fire", 1))
    page = run("report", "large.dft", "plant.xml", "--title", 'Issue "B"', "-o", "-").stdout
    xml = printed(page, paper, tmp_path)
    assert {round(float(size)) for size in re.findall(r'<page width="([\d.]+)"', xml)} == {width}
    assert max(map(float, re.findall(r'xMax="([\d.]+)"', xml))) <= width - MARGIN_IN_POINTS + 2
    words_by_page = [set(re.findall(r">([^<]+)</word>", own)) for own in xml.split("<page ")[1:]]
    assert all(words >= {"Page", "Issue", "&quot;B&quot;"} for words in words_by_page)
    sheets = [figure for figure in re.findall("<figure>.*?</figure>", page) if "Fault tree of G0, sheet" in figure]
    assert len(sheets) > 1
    for sheet in sheets:
        names = set(re.findall(r">(G\d+|\w+_event_\d+)</text>", sheet))
        assert names and any(words >= {"Fault", "sheet", *names} for words in words_by_page)
    assert any(words >= {"FireMelt", "0.001/year"} for words in words_by_page)
