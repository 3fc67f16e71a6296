"""Writes a problem for other solvers, with a side file that holds its optimum.

Variables and constraints get numbered labels, so no product's name reaches a model file. The side file has the key.
"""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.base.label import NumericLabeler
from pyomo.repn.plugins.nl_writer import NLWriter

from optfpr.domain.errors import InputError
from optfpr.domain.plant_result import PlantResult
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.formulation.changes import changed_components
from optfpr.formulation.portable import drop_idle_constraints
from optfpr.planning.export_models import TANGENT_ERROR, require_a_milp, whole_milp, whole_model
from optfpr.planning.solve import solve, solve_plant
from optfpr.reports.files import atomically
from optfpr.reports.json_output import document
from optfpr.version import __version__
from optfpr.wheel.orders import held_order

MODEL_KINDS = (".nl", ".gms", ".lp", ".mps")
_PRODUCT_FIELDS = ("product", "shipments", "multiple", "offset", "outsourced_share", "decisions")
_COMMENT = {".lp": "\\", ".mps": "*", ".gms": "*"}


class _Export(NamedTuple):
    """A model that is ready to be written, with what goes along with it."""

    model: pyo.ConcreteModel
    plan: Result | PlantResult  # optfpr's own answer
    comments: list[str]  # for the head of the model file
    side_fields: dict[str, Any]  # beyond those that every side file has


def side_file(path: Path) -> Path:
    """Return the path of the JSON file that goes with a model file."""
    return path.with_name(path.name + ".json")


def export(
    problem: Problem, path: Path, extend: Callable[[Any], None] | None = None, **solving: Any
) -> Result | PlantResult:
    """Write the model that the path's suffix calls for, and return the plan that its side file holds.

    `extend` changes the nonlinear model first, and `solving` is passed to `solve`.
    """
    kind = path.suffix.lower()
    if kind in (".lp", ".mps"):
        if extend is not None or problem.outsource:
            raise InputError(
                f"A {kind} file holds the MILP, which has no --outsource and no --extend. Use .nl or .gms."
            )
        exported = _linear_export(problem, solving)
    else:
        if problem.max_multiple > 1 and not (problem.vary_lots or problem.all_machines):
            require_a_milp(problem)  # or the advice below would lead nowhere
            raise InputError(
                f"A {kind} file holds the common-cycle model, which has no --max-multiple. Use .lp or .mps."
            )
        if problem.chooses_order and extend is not None and not problem.vary_lots:
            problem = held_order(problem)
        exported = _nonlinear_export(problem, extend, solving)

    header = [f"Written by optfpr {__version__}. The objective is the cost per unit time.", *exported.comments]
    with atomically(path) as model_path, atomically(side_file(path)) as side_path:
        variable_names = _write(exported.model, model_path, header)
        side_path.write_bytes(b"".join(document(_side_fields(problem, exported, variable_names))))
    return exported.plan


def _linear_export(problem: Problem, solving: dict[str, Any]) -> _Export:
    """Prepare the MILP. Its objective gets z1 added, so that it is the whole cost."""
    model, candidates = whole_milp(problem)
    plan = solve(problem, dates=False, **solving)
    model.cost.expr += plan.z1
    comments = [
        "This MILP is a relaxation: 1/T is replaced by tangents. Its optimum is below the true",
        f"one by at most {TANGENT_ERROR:g} of the cost above z1. The constant z1 is {plan.z1!r}.",
        f"Bounds have confined T to [{candidates.shortest:.9g}, {candidates.longest:.9g}].",
        f"The variable cycle is T/{candidates.unit!r}.",
    ]
    names = problem.products.names[candidates.product]
    options = zip(names, candidates.multiple.tolist(), candidates.shipments.tolist(), strict=True)
    picks = [{"product": name, "multiple": k, "shipments": n} for name, k, n in options]
    relaxation = {"tightness": TANGENT_ERROR, "cycle_unit": candidates.unit, "picks": picks}
    return _Export(model, plan, comments, {"relaxation": relaxation})


def _nonlinear_export(problem: Problem, extend: Callable[[Any], None] | None, solving: dict[str, Any]) -> _Export:
    """Prepare the nonlinear model, with any extension."""
    model = whole_model(problem)
    if extend is not None:
        extend(model)
        changed_components(model)  # this refuses a model that could not even be copied
    if problem.reliability is not None and not model.load_margin.is_fixed():
        raise InputError(
            "With --reliability and loads that are decisions, the chance constraint has no algebraic form to "
            "export. Drop --reliability, and keep a reserve with --max-load."
        )
    # A model is solved as a clone, since the file must not start at the answer.
    to_solve = model.clone() if extend or problem.vary_lots else problem
    plan = (solve_plant if problem.all_machines else solve)(to_solve, dates=False, **solving)
    drop_idle_constraints(model)
    return _Export(model, plan, comments=[], side_fields={})


def _side_fields(problem: Problem, exported: _Export, variable_names: dict[str, str]) -> dict[str, Any]:
    """Return what the side file holds. It calls the plan's cost the `optimum` only if that is proved."""
    plan = exported.plan
    fields: dict[str, Any] = {
        "status": plan.status,
        "optimum": plan.cost if plan.status == "optimal" else None,
        "options": problem.shown_options,
        "cost": plan.cost,
        "lower_bound": plan.lower_bound,
        "z1": plan.z1,
    }
    if isinstance(plan, PlantResult):
        return fields | {
            "assignment": dict(plan.assignment),
            "cycle_time": {name: own.cycle_time for name, own in plan.machines.items()},
            "products": plan.products[[name for name in ("machine", *_PRODUCT_FIELDS) if name in plan.products]],
            "variables": variable_names,
        }
    fields |= {
        "cycle_time": plan.cycle_time,
        "method": plan.method,
        "products": plan.products[[name for name in _PRODUCT_FIELDS if name in plan.products]],
        "variables": variable_names,
        **exported.side_fields,
    }
    if problem.products.changeovers is not None or problem.vary_lots:
        fields["sequence"] = plan.sequence
    if plan.buyers is not None:
        fields["buyers"] = plan.buyers[["product", "buyer", "shipments"]]
    return fields


def _write(model: pyo.ConcreteModel, path: Path, header: list[str]) -> dict[str, str]:
    """Write the model file, and return each variable's name in the model by its label in the file."""
    if path.suffix == ".nl":
        return _write_nl(model, path)
    options = {"put_results": None} if path.suffix == ".gms" else {"labeler": NumericLabeler("x")}
    _, symbol_map_id = model.write(str(path), io_options=options)
    comment = "".join(f"{_COMMENT[path.suffix]} {line}\n" for line in header)
    path.write_text(comment + path.read_text(), encoding="ascii", newline="\n")
    by_label = model.solutions.symbol_map[symbol_map_id].bySymbol
    # A writer may add a variable of its own, which belongs to no model.
    return {label: item.name for label, item in by_label.items() if item.ctype is pyo.Var and item.model() is model}


def _write_nl(model: pyo.ConcreteModel, path: Path) -> dict[str, str]:
    """Write the model in AMPL's format, just as it stands. Its variables are numbered, and it takes no header."""
    text = io.StringIO()
    written = NLWriter().write(model, text, linear_presolve=False, scale_model=False, export_defined_variables=False)
    path.write_text(text.getvalue(), encoding="ascii", newline="\n")
    return {f"v{position}": variable.name for position, variable in enumerate(written.variables)}
