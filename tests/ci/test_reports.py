import json
import re
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from dftcheck.ci.results import GateResult, ModelResult, Status
from dftcheck.reports.ci.markdown import markdown_report
from dftcheck.reports.text import printable
from tests.ci.repositories import model

MARKUP = "[/bold]<script>&"
NAMES = [MARKUP, "```|`x`\\|@all", "::error::%0A,##[error]", "]]>\x01\x1b[2J\uffff", "[a](1){0}"]


@pytest.fixture
def mixed(repo):
    """One of each outcome."""
    files = {"same.dft": model(), "worse é.dft": model(), "better.dft": model(), "broken.dft": model("or", "X")}
    repo.commit(files | {"repaired.dft": "toplevel", "dftcheck.toml": 'pairs = [["same.dft", "better.dft"]]'})
    repo.write(
        {
            "same.dft": "// note\n" + model(),
            "worse é.dft": model("or").replace('"B" lambda=0.1', '"B" lambda=0.2'),
            "better.dft": model("and", *"ABC"),
            "broken.dft": model("or", "X").replace("lambda", "lamda"),
            "repaired.dft": model(),
        }
    )
    return repo


@pytest.fixture(params=NAMES, ids=range(len(NAMES)))
def hostile(repo, request):
    """The same text as an event, a file name and a reason. Gives it as a report should show it."""
    name = request.param
    repo.commit({f"{name}.dft": model("and", name, "B"), "accepted.dft": model()})
    repo.write({f"{name}.dft": model("or", name, "B"), "accepted.dft": model("or")})
    repo.accept("accepted.dft", f"{name}\n```\n::error::/close")
    return printable(name)


def report(repo, name):
    result = repo.run("gate", "--base", "HEAD", "--format", name)
    assert result.exit_code == 1, result.stderr
    return result.stdout


def annotations(log):
    """The workflow commands that the runner would obey."""
    token, rest = re.fullmatch(r"::stop-commands::(\w+)\n(.*)", log, re.DOTALL).groups()
    commands = [re.fullmatch(r"::(\w+) (.*?)::(.*)", line) for line in rest.split(f"\n::{token}::\n")[1].splitlines()]
    return [
        (found[1], {key: unquote(value) for key, value in re.findall("(\\w+)=([^,]*)", found[2])}, unquote(found[3]))
        for found in commands
    ]


def test_one_run_writes_every_report(repo):
    repo.commit({"a.dft": model()})
    repo.write({"a.dft": None})
    files = {"json": "a.json", "junit": "out/a.xml", "sarif": "a.sarif.json", "markdown": "a.md", "text": "a.txt"}
    options = [f"--report={file}" for file in (*files.values(), "github=log")]
    for _ in range(2):  # the reports of the first run are no models to the second
        assert repo.run("gate", "--base", "HEAD", *options).exit_code == 1
    for name, file in (files | {"github": "log"}).items():
        assert Path(file).read_text() == report(repo, name)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--report=a.pdf"], "FORMAT=FILE"),
        (["--report=json="], "FORMAT=FILE"),
        (["--report=json=a.dft"], "would be overwritten"),
        (["--report=a.md", "--report=json=./a.md"], "one file"),
    ],
)
def test_bad_report_options(repo, options, complaint):
    repo.commit({"a.dft": model()})
    assert complaint in repo.refusal("gate", "--base", "HEAD", *options)


def test_junit(mixed):
    [suite] = ElementTree.fromstring(report(mixed, "junit"))
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["6", "3", "1"]
    assert {case.get("name"): case[0].tag for case in suite} == {
        "better.dft": "system-out",
        "broken.dft": "failure",
        "repaired.dft": "error",
        "same.dft": "system-out",
        "worse é.dft": "failure",
        "same.dft and better.dft": "failure",
    }


def test_sarif(mixed):
    document = json.loads(report(mixed, "sarif"))
    [run] = document["runs"]
    found = []
    for result in run["results"]:
        assert run["tool"]["driver"]["rules"][result["ruleIndex"]]["id"] == result["ruleId"]
        places = [location["physicalLocation"] for location in result["locations"] + result["relatedLocations"]]
        lines = [place["region"]["startLine"] for place in places]
        found.append((result["ruleId"], result["level"], places[0]["artifactLocation"]["uri"], lines))
    assert document["version"] == "2.1.0"
    assert found == [
        ("safer", "note", "better.dft", [2, 5]),
        ("invalid", "error", "broken.dft", [3]),
        ("unknown", "error", "repaired.dft", [1, 2, 3, 4]),
        ("different", "error", "worse%20%C3%A9.dft", [2, 4]),
        ("pair", "error", "better.dft", [2, 5]),
        ("version-2", "warning", "better.dft", [2]),
    ]


def test_annotations_are_on_the_changed_lines(mixed):
    found = [(level, place["file"], place["line"]) for level, place, _ in annotations(report(mixed, "github"))]
    assert {("error", "worse é.dft", "2"), ("error", "worse é.dft", "4"), ("error", "broken.dft", "3")} < set(found)
    assert ("notice", "better.dft", "2") in found
    assert "same.dft" not in {file for _, file, _ in found}


def test_the_page_has_every_model(mixed):
    assert mixed.run("gate", "--base", "HEAD", "--report", "gate.html").exit_code == 1
    page = Path("gate.html").read_text()
    assert all(name in page for name in ("same.dft", "worse é.dft", "better.dft", "broken.dft", "repaired.dft"))


def test_markup_stays_text_in_json_and_on_the_page(repo):
    repo.commit({f"{MARKUP}.dft": model("and", MARKUP, "B")})
    repo.write({f"{MARKUP}.dft": model("or", MARKUP, "B")})
    [entry] = repo.gate("--report", "gate.html", exit_code=1)["models"]
    assert (entry["path"], entry["cut_sequences"]["new_single_points"]) == (f"{MARKUP}.dft", ["B", MARKUP])
    page = Path("gate.html").read_text()
    assert "[/bold]&lt;script&gt;&amp;" in page
    assert "<script" not in page


def test_markdown_fits_in_a_comment():
    models = tuple(ModelResult(f"{number}.dft", Status.DIFFERENT, False, "x" * 900) for number in range(200))
    text = markdown_report(GateResult("main", None, models))
    assert len(text) < 65_536
    assert "leaves out 100 rows" in text
    assert "for length" in text


def test_names_stay_text(repo, hostile):
    formats = ("text", "junit", "github", "sarif", "markdown")
    repo.gate(*(f"--report={name}={name}" for name in formats), exit_code=1)
    point = f"new single points of failure  {', '.join(sorted(['B', hostile]))}"
    text = Path("text").read_text()
    assert point in text
    assert text.replace("\n", "").isprintable()

    assert point in "".join(ElementTree.fromstring(Path("junit").read_text()).itertext())

    commands = annotations(Path("github").read_text())
    assert sorted(level for level, _, _ in commands) == ["error", "notice"]
    assert any(place["file"] == f"{hostile}.dft" and point in message for _, place, message in commands)

    messages = [result["message"]["text"] for result in json.loads(Path("sarif").read_text())["runs"][0]["results"]]
    assert not any(re.search(r"(?<!\\)\]\(", message) for message in messages)
    assert any(point in re.sub(r"\\([][\\])", r"\1", message.format()) for message in messages)

    html = MarkdownIt("commonmark").enable("table").render(Path("markdown").read_text())
    page = ElementTree.fromstring(f"<page>{html}</page>")
    assert any(point in code.text for code in page.iter("code"))
    assert [len(row) for row in page.iter("tr")] == [3, 3, 3]
    for code in page.iter("code"):
        code.text = ""
    outside = (
        "dftcheck: gate failed Against : 2 changed models (1 different, 1 accepted). File Result different accepted"
    )
    assert re.sub("[✅❌]", "", "".join(page.itertext())).split() == outside.split()
