"""Imports point one way only. Those inside functions count, and so do those for type checking."""

import ast
import graphlib

import pytest

from tests.support import ROOT

LAYERS = [
    *("version", "cycle", "domain", "limits", "costs", "formulation", "solvers", "simulation"),
    *("wheel", "assigning", "checking", "protection", "dating", "scheduling", "advice", "planning"),
    *("pyomo_plugin", "studies", "reading", "reports", "interface", "weekly", "formulas", "cli", "__main__"),
]
FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for file in (ROOT / "optfpr").rglob("*.py")
}


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import would escape these tests"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in names)


GRAPH = {name: set(imports(file.read_text(encoding="utf-8"))) & FILES.keys() for name, file in FILES.items()}


def layer(module):
    """The package itself, which gathers the public names, comes after them all."""
    return LAYERS.index(module.split(".")[1]) if "." in module else len(LAYERS)


def test_no_module_imports_a_later_layer():
    assert [(name, other) for name in GRAPH for other in GRAPH[name] if layer(other) > layer(name)] == []


def test_there_is_no_import_circle():
    assert set(graphlib.TopologicalSorter(GRAPH).static_order()) == FILES.keys()


def test_imports_inside_functions_are_seen():
    assert "optfpr.reports.text" in GRAPH["optfpr.interface"]


@pytest.mark.parametrize(
    ("part", "allowed"),
    [("simulation", {"cycle", "domain"}), ("reading", {"cycle", "domain"}), ("cycle", set())],
)
def test_what_must_stand_alone_does(part, allowed):
    used = {LAYERS[layer(other)] for name in GRAPH if name.startswith(f"optfpr.{part}") for other in GRAPH[name]}
    assert used - {part} <= allowed
