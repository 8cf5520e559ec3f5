"""What every row of the table of formats must bring, so that nothing of a new format is forgotten."""

import ast
import re

import pytest

from dftcheck.formats.detection import evident_format, format_named_by, is_model
from dftcheck.formats.loading import load_any_model, parse_any_model
from dftcheck.formats.origins import with_figures, written_figures
from dftcheck.formats.table import FORMATS, MODEL_SUFFIXES, TREE_FORMATS, WRITTEN_FORMATS
from dftcheck.formats.writing import tree_text
from dftcheck.proof.rewrites import require_equivalent_text
from dftcheck.runtime.errors import Source
from tests.support.models import ROOT

PACKAGE = ROOT / "dftcheck"
# These spell suffixes of reports and acceptances, which only look like those of models.
OTHER_USES = {"cli/commands/gate.py": {".json", ".xml"}, "ci/acceptances/file.py": {".json"}}


def each_of(formats):
    return pytest.mark.parametrize("row", formats, ids=lambda row: row.key)


def sample(row):
    return next(
        path for path in sorted((ROOT / "tests/formats/samples").iterdir()) if format_named_by(path.name) is row
    )


def test_each_folder_with_a_reader_has_a_row():
    folders = {f"dftcheck.formats.{path.parent.name}" for path in PACKAGE.glob("formats/*/reader.py")}
    assert folders == {row.read.__module__ for row in FORMATS}


@each_of(FORMATS)
def test_a_format_is_told_by_its_suffixes_in_any_case_and_by_its_text(row):
    assert {format_named_by(f"a{spell(suffix)}") for suffix in row.suffixes for spell in (str.lower, str.upper)} == {
        row
    }
    assert is_model(sample(row).name, sample(row).read_bytes())
    assert evident_format(sample(row).read_text("utf-8")) is row


@each_of(FORMATS)
def test_the_manual_lists_each_suffix(row):
    manual = (ROOT / "docs/formats.md").read_text("utf-8")
    assert all(f"`{suffix}`" in manual for suffix in row.suffixes)


@each_of(TREE_FORMATS)
def test_a_reader_gives_places_and_notes_its_figures(row):
    """Each sample has a pump that fails with the probability 0.25."""
    model = load_any_model(str(sample(row)))
    assert all(element.place.offset is not None for element in model.elements)
    [figure] = [figure for figure in written_figures(model).values() if figure.value == 0.25]
    assert figure.elements == ("Pump",)
    assert "0.25" in figure.place.line_text
    assert with_figures(model, {figure.key: 0.5}).events["Pump"].distribution.probability == 0.5


@each_of(WRITTEN_FORMATS)
def test_what_is_written_is_read_back(row):
    model = parse_any_model(Source("m.dft", "toplevel T; T or A B; A prob=0.5; B prob=0.25;"))
    require_equivalent_text(model, tree_text(model, row.suffix).text, row.suffix)


def test_only_the_table_spells_a_suffix():
    """Examples such as pump.dft are names of files, and are allowed. So are docstrings that are no help text."""
    bare = re.compile(rf"(?i)(?<![\w*])(?:{'|'.join(map(re.escape, MODEL_SUFFIXES))})\b")
    found = {}
    for path in PACKAGE.rglob("*.py"):
        name, nodes = path.relative_to(PACKAGE).as_posix(), list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = set() if name.startswith(("cli", "api")) else {n.value for n in nodes if isinstance(n, ast.Expr)}
        texts = (node.value for node in nodes if isinstance(node, ast.Constant) and node not in docstrings)
        spelt = {suffix for text in texts if isinstance(text, str) for suffix in bare.findall(text)}
        if spelt := spelt - OTHER_USES.get(name, set()):
            found[name] = spelt
    assert found == {"formats/table.py": set(MODEL_SUFFIXES)}
