"""The variables: the cycle time T, the shipments n, the outsourced shares s, and the backlogs of formula `exact`.

A variant's own are in own_decisions.py.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from optfpr.cycle.parts import Value
from optfpr.domain.backlog import backlog_ahead
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.schedule import Schedule
from optfpr.formulation.changes import origin_of
from optfpr.formulation.own_decisions import Assignment, add_own_decisions, own_decision_values
from optfpr.limits.registry import cycle_range

_COMMON = "common"  # in `shipment_choice`, it takes the place of a product's name if all have the same n


class ShipmentChoice(NamedTuple):
    """An n to ask the policy about, with its weight in the cost: a binary variable, or 1 if it is the only choice."""

    n: Value
    weight: Value


def add_decisions(model: pyo.ConcreteModel, problem: Problem, cycle_scale: float, held: np.ndarray | None) -> None:
    """Add all the variables. T starts from `cycle_scale`, n from its least value, and s from its greatest.

    If each product's n is `held`, it is fixed, and the policy is asked about no other.
    """
    add_cycle_time(model, problem, cycle_scale, doc="T")
    if held is not None:
        model.shipments = pyo.Var(model.products, initialize=dict(zip(model.products, held.tolist(), strict=True)))
        model.shipments.fix()
    elif problem.has_own_n_by_buyer:
        _add_shipments_by_buyer(model, problem)
    else:
        _add_shipments(model, problem)
    _add_outsourced_shares(model, problem)
    _add_backlog_shares(model, problem)
    add_own_decisions(model, problem)


def add_cycle_time(model: pyo.ConcreteModel, problem: Problem, start: float, doc: str | None = None) -> None:
    """Add T within its limits. It keeps away from 0 even without one, since the cost divides by it."""
    shortest, longest = cycle_range(problem)
    lower = shortest or 1e-6 * start
    upper = longest if longest < math.inf else None
    model.cycle_time = pyo.Var(bounds=(lower, upper), initialize=min(max(start, shortest), longest), doc=doc)
    add_steps(model, model.cycle_time, problem.step)


def add_steps(model: pyo.ConcreteModel, cycle: Any, step: float | None) -> None:
    """Make the variable `cycle` a whole number of steps, if there is a step."""
    if step is None:
        return
    model.cycle_step = pyo.Param(initialize=step)
    start = _nearest_steps(cycle.value or step, step)
    model.cycle_steps = pyo.Var(domain=pyo.Integers, bounds=(1, None), initialize=start)
    model.whole_steps = pyo.Constraint(expr=cycle / step == model.cycle_steps)


def _nearest_steps(cycle_time: float, step: float) -> int:
    return max(1, round(cycle_time / step))


def _add_shipments(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Add `shipments[p]`. With a common n, every entry is one and the same variable."""
    least, most = problem.shipment_range
    is_smooth = problem.description.is_smooth
    if problem.shipments == "common" and least < most:
        model.common_shipments = pyo.Var(domain=pyo.Integers, bounds=(least, most), initialize=least, doc="n")
        model.shipments = pyo.Reference(dict.fromkeys(model.products, model.common_shipments))
    else:
        # A built-in policy's formulas hold for any n, so an extension may free a fixed one.
        bounds = (1, problem.max_shipments) if is_smooth else (least, most)
        model.shipments = pyo.Var(model.products, domain=pyo.Integers, bounds=bounds, initialize=least, doc="n")
        if least == most:
            model.shipments.fix()
    if least < most and not is_smooth:
        _add_shipment_choice(model, range(least, most + 1))


def _add_shipments_by_buyer(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Add `shipments[p, buyer]`, in the order of the buyers' table."""
    buyers = problem.products.buyers
    assert buyers is not None
    if not problem.description.is_smooth:
        raise InputError(
            "The Pyomo model cannot choose an n for each buyer under a policy of your own. Drop --shipments each, or "
            "solve without a model, by --method enumerate."
        )
    pairs = zip(problem.products.names[buyers.pairs[1]].tolist(), buyers.names[buyers.pairs].tolist(), strict=True)
    model.shipments = pyo.Var(
        list(pairs), domain=pyo.Integers, bounds=(1, problem.max_shipments), initialize=1, doc="n"
    )


def _add_shipment_choice(model: pyo.ConcreteModel, counts: range) -> None:
    """Add a binary y for each n, with Σy = 1 and Σn·y = shipments. A user's policy takes only one n at a time."""
    choosers = _choosers(model)
    shipments = dict(zip(choosers, model.shipments.values(), strict=False))
    model.shipment_choice = pyo.Var(choosers, counts, domain=pyo.Binary, initialize=lambda m, _, n: int(n == counts[0]))
    model.one_choice = pyo.Constraint(choosers, rule=lambda m, p: sum(m.shipment_choice[p, n] for n in counts) == 1)
    model.chosen_shipments = pyo.Constraint(
        choosers, rule=lambda m, p: sum(n * m.shipment_choice[p, n] for n in counts) == shipments[p]
    )


def _choosers(model: pyo.ConcreteModel) -> list[str]:
    """Return the first indices of `shipment_choice`: the products, or one entry for them all."""
    return [_COMMON] if hasattr(model, "common_shipments") else list(model.products)


def _add_outsourced_shares(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Add s. It is fixed at 0, except for the products that may be bought in."""
    model.outsourced_share = pyo.Var(model.products, bounds=(0, 1), initialize=0, doc="s")
    model.outsourced_share.fix()
    if not problem.outsource:
        return
    for p, most in zip(model.products, problem.most_outsourced.tolist(), strict=True):
        if most > 0:
            model.outsourced_share[p].unfix()
            model.outsourced_share[p] = most
    model.outsource_limit = pyo.Constraint(
        model.products, rule=lambda m, p: m.outsourced_share[p] <= m.max_outsource[p]
    )


def _add_backlog_shares(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Add the backlog as a share of the cycle's demand, where one level must serve many defect rates.

    It is no free decision: geometry.py fills in `best_backlog`, which leaves it one value.
    """
    shares = backlog_ahead(problem, problem.products, problem.most_outsourced)
    if shares is None:
        return
    may_be_short = np.isfinite(problem.products["backorder_cost"])
    start = dict(zip(problem.products.names[may_be_short].tolist(), shares[may_be_short].tolist(), strict=True))
    model.backlog_share = pyo.Var(list(start), bounds=(0, 1), initialize=start)
    model.best_backlog = pyo.Constraint(list(start))


def shipment_choices(model: pyo.ConcreteModel, problem: Problem, p: str) -> list[ShipmentChoice]:
    """Return each n that the policy must be asked about for one product. A built-in policy takes the variable."""
    if model.shipments.dim() == 2:  # each buyer has its own variable, and takes no notice of this
        return [ShipmentChoice(1, 1)]
    if problem.description.is_smooth:
        return [ShipmentChoice(model.shipments[p], 1)]
    if not hasattr(model, "shipment_choice"):
        return [ShipmentChoice(int(model.shipments[p].value), 1)]
    chooser = _COMMON if hasattr(model, "common_shipments") else p
    return [ShipmentChoice(n, model.shipment_choice[chooser, n]) for n in problem.counts]


def shipment_values(model: pyo.ConcreteModel, counts: list[int]) -> list[Assignment]:
    """Return the variables that state n, each with its value when the products have these counts."""
    assignments: list[Assignment] = list(zip(model.shipments.values(), counts, strict=True))
    if hasattr(model, "shipment_choice"):
        chosen = dict(zip(_choosers(model), counts, strict=False))
        for (chooser, n), binary in model.shipment_choice.items():
            assignments.append((binary, int(n == chosen[chooser])))
    return assignments


def decisions_of(model: pyo.ConcreteModel, schedule: Schedule, inputs: Products | None = None) -> list[Assignment]:
    """Return the variables, each with its value in a schedule. `inputs` have the choices and ladder that go with it."""
    problem = origin_of(model).problem
    inputs = problem.products if inputs is None else inputs
    assignments = [(model.cycle_time, schedule.cycle_time)]
    if hasattr(model, "cycle_step"):
        assignments.append((model.cycle_steps, _nearest_steps(schedule.cycle_time, model.cycle_step.value)))
    counts = schedule.shipments
    if inputs.buyers is not None and model.shipments.dim() == 2:
        counts = inputs.counts_by_buyer(counts)[inputs.buyers.pairs]
    assignments += shipment_values(model, counts.tolist())
    assignments += own_decision_values(model, problem, inputs.choices)
    assignments += zip(model.outsourced_share.values(), schedule.outsourced.tolist(), strict=True)
    if hasattr(model, "best_backlog"):
        shares = backlog_ahead(problem, inputs, schedule.outsourced)
        assert shares is not None
        by_product = dict(zip(model.products, shares.tolist(), strict=True))
        assignments += [(variable, by_product[p]) for p, variable in model.backlog_share.items()]
    return assignments
