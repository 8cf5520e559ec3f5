"""Imports go one way, and each heavy library has one home."""

import ast

import pytest

from dftcheck.model.graphs import is_cyclic, strong_components
from tests.support.models import ROOT

LAYERS = [
    *(
        "version",
        "errors",
        "limits",
        "model",
        "formats",
        "semantics",
        "diagrams",
        "proof",
        "probability",
        "cuts",
        "reduction",
    ),
    *("checks", "gate", "review", "reports", "api", "__init__", "cli", "__main__"),
]
HOMES = {"z3": {"proof"}, "lark": {"formats"}, "click": {"cli"}, "oxidd": {"diagrams", "cuts"}}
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
            assert layer(module) in HOMES.get(imported.split(".")[0], LAYERS), imported


def test_there_is_no_import_cycle():
    graph = {module: [name for name in imports_of(module) if name in MODULES] for module in MODULES}
    assert [part for part in strong_components(graph, graph.get) if is_cyclic(part, graph.get)] == []
