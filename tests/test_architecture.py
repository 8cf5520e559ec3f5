"""Imports go one way, and each heavy library has one home."""

import ast
from collections import Counter

import pytest

from benchmarks.planted_bugs import BUGS
from dftcheck.model.graphs import is_cyclic, strong_components
from tests.support.models import ROOT

LAYERS = [
    *(
        "version",
        "runtime",
        "model",
        "formats",
        "certificate",
        "semantics",
        "structure",
        "proof",
        "probability",
        "cuts",
    ),
    *("reduction", "checks", "diff", "ci", "assessment", "reports", "api", "__init__", "cli", "__main__"),
]
HOMES = {
    "z3": ("dftcheck.proof.smt.",),
    "lark": ("dftcheck.formats.",),
    "click": ("dftcheck.cli.",),
    "oxidd": ("dftcheck.structure.", "dftcheck.cuts.search."),
}
MOST_FILES_IN_A_FOLDER = 14
MODULES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in (ROOT / "dftcheck").rglob("*.py")}


def imports_of(module):
    """All of them, also those inside functions."""
    for node in ast.walk(ast.parse(MODULES[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                candidates = f"{node.module}.{alias.name}", f"{node.module}.__init__"
                yield next((name for name in candidates if name in MODULES), node.module)


def layer(module):
    return module.split(".")[1]


@pytest.mark.parametrize("module", sorted(MODULES))
def test_a_module_imports_only_from_its_layer_and_below(module):
    for imported in imports_of(module):
        if imported in MODULES:
            assert LAYERS.index(layer(imported)) <= LAYERS.index(layer(module)), imported
        else:
            assert module.startswith(HOMES.get(imported.split(".")[0], "")), imported


def test_there_is_no_import_cycle():
    graph = {module: [name for name in imports_of(module) if name in MODULES] for module in MODULES}
    assert [part for part in strong_components(graph, graph.get) if is_cyclic(part, graph.get)] == []


def test_no_folder_is_crowded():
    sizes = Counter(path.parent for path in MODULES.values() if path.name != "__init__.py")
    assert {folder: size for folder, size in sizes.items() if size > MOST_FILES_IN_A_FOLDER} == {}


def test_each_planted_bug_still_finds_its_one_place_in_the_source():
    for bugs in BUGS.values():
        for description, *edits in bugs:
            for file, text in zip(edits[::3], edits[1::3], strict=True):
                assert (ROOT / "dftcheck" / file).read_text("utf-8").count(text) == 1, description
