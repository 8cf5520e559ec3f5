"""Models in several files."""

import shutil
import subprocess
from pathlib import Path

import pytest

from dftcheck.formats.loading import Selection, load_model, load_together
from dftcheck.formats.open_psa.inclusion import included_hrefs
from dftcheck.runtime.errors import InputError, Source
from tests.formats.open_psa import event, gate, model, probability, tag

TOP = gate("T", "A")
needs_git = pytest.mark.skipif(not shutil.which("git"), reason="needs git")


def include(href, **attributes):
    return tag("xi:include", href=href, **attributes, **{"xmlns:xi": "http://www.w3.org/2001/XInclude"})


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def commit():
    for command in ("init -q", "add .", "-c user.name=n -c user.email=n@example.com commit -qm m"):
        subprocess.run(["git", *command.split()], check=True)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_further_files_go_with_every_open_psa_model():
    write("m.xml", model(TOP))
    write("data.xml", model(event("A", 0.25)))
    write("m.dft", "toplevel A; A prob=0.5;")
    selection = Selection(further=("data.xml",))
    assert list(map(probability, load_together(["m.xml", "m.dft"], {}, selection))) == [0.25, 0.5]
    with pytest.raises(InputError, match="only a model in Open-PSA XML"):
        load_together(["m.dft"], {}, selection)


@pytest.mark.parametrize(
    "pointer",
    [
        {},
        {"xpointer": "xpointer(/opsa-mef/*)"},
        {"xpointer": "element(/1/1)"},
        {"xpointer": "xpointer(/*/*[@name='D'])"},
    ],
)
def test_includes_nest_and_start_at_their_own_file(pointer):
    write("m.xml", model(TOP, include("sub/the%20data.xml", **pointer)))
    write("sub/the data.xml", model(tag("define-fault-tree", include("a.xml"), name="D")))
    write("sub/a.xml", event("A", 0.25))
    tree = load_model("m.xml")
    assert (probability(tree), str(tree.events["A"].place)) == (0.25, "sub/a.xml:1:1")


@pytest.mark.parametrize(
    ("inclusion", "expected"),
    [
        (include("../data.xml"), "outside the model's repository or folder"),
        (include("link.xml"), "outside the model's repository or folder"),
        (include("/data.xml"), "not a relative path"),
        (include("%2Fdata.xml"), "not a relative path"),
        (include("file:data.xml"), "not a relative path"),
        (include("absent.xml"), "no such file"),
        (include("."), "no such file"),
        (include("m.xml"), "includes itself"),
        (include("a.xml", parse="text"), 'parse="text" is not supported'),
        (include("a.xml", xpointer="xpointer(//a)"), "is not supported"),
        (include("a.xml", xpointer="xpointer(/a)"), "selects nothing"),
    ],
)
def test_an_include_that_is_not_a_file_beside_the_model_is_refused(inclusion, expected):
    write("data.xml", model(event("A", 0.25)))
    write("plant/a.xml", model(event("A", 0.25)))
    write("plant/m.xml", model(TOP, inclusion))
    Path("plant/link.xml").symlink_to("../data.xml")
    with pytest.raises(InputError, match=f"plant/m.xml:1:.*{expected}"):
        load_model("plant/m.xml")


@needs_git
def test_the_files_of_a_revision_come_from_that_revision(monkeypatch):
    write("plant/m.xml", model(TOP, include("../data/a.xml")))
    write("plant/bare.xml", model(TOP))
    write("plant/out.xml", model(TOP, include("../../a.xml")))
    write("data/a.xml", model(event("A", 0.25)))
    commit()
    write("data/a.xml", model(event("A", 0.5)))
    monkeypatch.chdir("plant")
    assert [probability(load_model(spec)) for spec in ("m.xml", "HEAD:m.xml", "HEAD:plant/m.xml")] == [0.5, 0.25, 0.25]
    pair = load_together(["HEAD:bare.xml", "bare.xml"], {}, Selection(further=("../data/a.xml",)))
    assert list(map(probability, pair)) == [0.25, 0.5]
    for spec in ("out.xml", "HEAD:out.xml"):
        with pytest.raises(InputError, match="outside the model's repository"):
            load_model(spec)


def test_the_includes_of_a_file_can_be_listed_without_reading_the_model():
    assert included_hrefs(Source("m.xml", model(include("a%20b.xml"), include("/c"), "<odd/>"))) == ["a b.xml"]
    assert included_hrefs(Source("m.xml", "<include")) == []
