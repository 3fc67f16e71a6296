"""Writes a problem for other solvers, with a side file that holds its optimum.

Variables and constraints get numbered labels, so no product's name reaches a model file. The side file has the key.
"""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.label import NumericLabeler
from pyomo.repn.plugins.nl_writer import NLWriter

from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.formulation.portable import drop_idle_constraints
from optfpr.planning.export_models import TANGENT_ERROR, whole_milp, whole_model
from optfpr.planning.solve import solve
from optfpr.reports.files import atomically
from optfpr.reports.json_output import document
from optfpr.version import __version__
from optfpr.wheel.orders import held_order

MODEL_KINDS = (".nl", ".gms", ".lp", ".mps")
_COMMENT = {".lp": "\\", ".mps": "*", ".gms": "*"}


def side_file(path: Path) -> Path:
    return path.with_name(path.name + ".json")


def export(problem: Problem, path: Path, extend: Callable[[Any], None] | None = None, **solving: Any) -> Result:
    """Returns the plan in the side file; `solving` is passed to `solve`."""
    kind, header = (
        path.suffix.lower(),
        [f"Written by optfpr {__version__}. The objective is the cost per unit time."],
    )
    if kind in (".lp", ".mps"):
        if extend is not None or problem.outsource:
            raise InputError(
                f"A {kind} file holds the MILP, which has no --outsource and no --extend. Use .nl or .gms."
            )
        plan = solve(problem, dates=False, **solving)
        model, menu = whole_milp(problem)
        model.cost.expr += plan.z1
        header += [
            "This MILP is a relaxation: 1/T is replaced by tangents. Its optimum is below the true",
            f"one by at most {TANGENT_ERROR:g} of the cost above z1. The constant z1 is {plan.z1!r}.",
            f"Bounds have confined T to [{menu.shortest:.9g}, {menu.longest:.9g}].",
            f"The variable cycle is T/{menu.unit!r}.",
        ]
        options = zip(
            problem.products.names[menu.product], menu.multiple.tolist(), menu.shipments.tolist(), strict=True
        )
        picks = [dict(zip(("product", "multiple", "shipments"), option, strict=True)) for option in options]
        extra: dict[str, Any] = {"relaxation": {"tightness": TANGENT_ERROR, "cycle_unit": menu.unit, "picks": picks}}
    else:
        if problem.max_multiple > 1 and not problem.vary_lots:
            raise InputError(
                f"A {kind} file holds the common-cycle model, which has no --max-multiple. Use .lp or .mps."
            )
        if problem.chooses_order and extend is not None and not problem.vary_lots:
            problem = held_order(problem)
        model, extra = whole_model(problem), {}
        if extend is not None:
            extend(model)
        if problem.reliability is not None and not model.load_margin.is_fixed():
            raise InputError(
                "With --reliability and loads that are decisions, the chance constraint has no algebraic form to "
                "export. Drop --reliability, and keep a reserve with --max-load."
            )
        plan = solve(
            model.clone() if extend or problem.vary_lots else problem, dates=False, **solving
        )  # the file must not start at the answer
        drop_idle_constraints(model)

    with atomically(path) as temporary, atomically(side_file(path)) as side:
        labels = _write(model, temporary, header)
        proved = plan.status == "optimal"
        fields = {"status": plan.status, "optimum": plan.cost if proved else None, "options": problem.shown_options}
        fields |= {key: getattr(plan, key) for key in ("cost", "lower_bound", "z1", "cycle_time", "method")}
        if problem.products.changeovers is not None or problem.vary_lots:
            extra |= {"sequence": plan.sequence}
        decisions = plan.products[["product", "shipments", "multiple", "offset", "outsourced_share"]]
        side.write_bytes(b"".join(document(fields | {"products": decisions, "variables": labels} | extra)))
    return plan


def _write(model: pyo.ConcreteModel, path: Path, header: list[str]) -> dict[str, str]:
    """Returns the name in the model of each variable in the file."""
    if path.suffix == ".nl":
        text = io.StringIO()
        plain = {"linear_presolve": False, "scale_model": False, "export_defined_variables": False}
        variables = NLWriter().write(model, text, **plain).variables
        path.write_text(text.getvalue(), encoding="ascii", newline="\n")
        return {f"v{position}": variable.name for position, variable in enumerate(variables)}
    options = {"put_results": None} if path.suffix == ".gms" else {"labeler": NumericLabeler("x")}
    _, key = model.write(str(path), io_options=options)
    comment = "".join(f"{_COMMENT[path.suffix]} {line}\n" for line in header)
    path.write_text(comment + path.read_text(), encoding="ascii", newline="\n")
    symbols = model.solutions.symbol_map[key].bySymbol
    return {label: part.name for label, part in symbols.items() if part.ctype is pyo.Var and part.model() is model}
