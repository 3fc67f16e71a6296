"""Runs the tutorial notebook's cells as a kernel would, and checks what its text says about their results."""

import ast
import json
import re

import matplotlib.pyplot as plt
import pytest

from tests.support import ROOT

DOCS = ROOT / "docs"
NOTEBOOK = json.loads((DOCS / "tutorial.ipynb").read_text(encoding="utf-8"))


def run_cell(source, names):
    """Return the value of the cell's last line, if that is an expression: it is what a notebook displays."""
    tree = ast.parse(source)
    last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, "tutorial.ipynb", "exec"), names)
    return last and eval(compile(ast.Expression(last.value), "tutorial.ipynb", "eval"), names)


def test_the_file_is_a_notebook_without_outputs_and_its_links_hold():
    cells = NOTEBOOK["cells"]
    assert (NOTEBOOK["nbformat"], NOTEBOOK["nbformat_minor"]) == (4, 5)
    assert len({cell["id"] for cell in cells}) == len(cells)
    for cell in cells:
        if cell["cell_type"] == "code":
            assert (cell["outputs"], cell["execution_count"]) == ([], None)
        else:
            assert cell.keys() == {"cell_type", "id", "metadata", "source"}
            assert all((DOCS / page).exists() for page in re.findall(r"\]\((.*?)\)", "".join(cell["source"])))


def test_the_cells_give_what_the_text_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", plt.close)
    names = {"__name__": "__main__"}
    code = [cell for cell in NOTEBOOK["cells"] if cell["cell_type"] == "code"]
    shown = {cell["id"]: run_cell("".join(cell["source"]), names) for cell in code}

    assert r"z_{2} &= K" in shown["formulas"]._repr_markdown_()
    optimum, by_formula, cost_of_cooling = capsys.readouterr().out.splitlines()
    assert optimum.startswith("locally_optimal")
    assert optimum.endswith(f"cost = {by_formula}")

    table = names["table"]
    best_speeds = table.loc[table.groupby("unit_cost")["cost"].idxmin(), "speed"].tolist()
    assert best_speeds[0] > best_speeds[1] > best_speeds[2]
    assert best_speeds[1] == pytest.approx(names["speed"], abs=1 / 6)

    assert (shown["error"].same, shown["mended"].same) == (False, True)
    assert shown["error"].difference.subs("holding_cost", 0) == shown["error"].difference.subs("defect_rate", 0) == 0
    assert cost_of_cooling == "cooling_time*demand*holding_cost"
    assert not list(tmp_path.iterdir())
