"""Imports point one way only."""

import ast

from tests.support import ROOT

LAYERS = ["domain", "costs", "formulation", "simulation", "solvers", "studies", "io", "cli"]


def imported_layers(layer):
    for file in (ROOT / "optfpr" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("optfpr."):
                yield file.name, node.module.split(".")[1]


def test_no_layer_imports_a_later_one_except_a_plan_to_display_itself():
    backward = {
        (name, other)
        for i, layer in enumerate(LAYERS)
        for name, other in imported_layers(layer)
        if other in LAYERS[i + 1 :]
    }
    assert backward == {("plan.py", "io")}


def test_the_replay_uses_no_cost_formula():
    assert {other for _, other in imported_layers("simulation")} == {"domain", "simulation"}
