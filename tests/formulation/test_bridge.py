"""A model means to our solvers what it means to Pyomo."""

import math
import pickle

import pyomo.environ as pyo
import pytest

import optfpr
from tests.support import problem

ON_MODEL = ["ipopt", "bonmin", "scip"]


@pytest.fixture
def model():
    return optfpr.build_model(problem("five_products", shipments=3))


@pytest.mark.parametrize("copy", [lambda m: m, lambda m: m.clone(), lambda m: m.clone().clone()])
def test_an_untouched_model_is_unchanged_at_any_size(copy):
    model = copy(optfpr.build_model(optfpr.Problem(optfpr.generate(150), shipments="each")))
    plan = optfpr.solve(model, "enumerate")
    assert (plan.status, model.cycle_time.value) == ("optimal", plan.cycle_time)
    assert [n.value for n in model.shipments.values()] == plan.products["shipments"].tolist()
    model.setup_cost["P150"] = pyo.value(model.setup_cost["P150"]) * (1 + 1e-12)
    with pytest.raises(optfpr.InputError, match="changed model"):
        optfpr.solve(model, "enumerate")


@pytest.mark.parametrize("method", ["auto", "scip"])
@pytest.mark.parametrize(
    ("values", "best"), [([1, 2, 4, 8], 4), ([0.5, 2.75, 9], 2.75), (pyo.RangeSet(0, 10, 5), 5)], ids=str
)
def test_a_variable_over_a_set_takes_one_of_its_values(model, method, values, best):
    model.crew = pyo.Var(domain=pyo.Set(initialize=list(values)))
    model.extra_cost += 1000 * (model.crew - 3.2) ** 2
    plan = optfpr.solve(model, method)
    assert (plan.variables, model.crew.value) == ({"crew": best}, best)
    assert plan.cost == pytest.approx(1_981_323.73 + 1000 * (best - 3.2) ** 2, abs=0.01)


def test_shipments_can_be_kept_to_a_set():
    model = optfpr.build_model(problem("vendor_buyer", capacity=False))
    model.common_shipments.domain = pyo.Set(initialize=[1, 2, 4, 8])
    costs = {n: optfpr.solve(problem("vendor_buyer", capacity=False, shipments=n)).cost for n in (1, 2, 4, 8)}
    assert optfpr.solve(model).cost == pytest.approx(min(costs.values()), abs=0.01)


@pytest.mark.parametrize(
    "row", [lambda m: m.cycle_time <= m.p, lambda m: m.p * m.cycle_time <= 1, lambda m: m.cycle_time + m.p <= 1]
)
def test_a_parameter_that_is_nan_is_an_error(model, row):
    model.p = pyo.Param(mutable=True, initialize=1.0)
    model.limit = pyo.Constraint(expr=row(model))
    model.p = math.nan
    with pytest.raises(optfpr.InputError, match=r"(?i)limit.*nan"):
        optfpr.solve(model)


def test_rounding_does_not_make_fixed_variables_infeasible(model):
    model.x = pyo.Var(range(3), initialize={0: 0.1, 1: 0.2, 2: 0.3})
    model.x.fix()
    model.sum = pyo.Constraint(expr=model.x[0] + model.x[1] == model.x[2])
    assert optfpr.solve(model).cost == pytest.approx(1_981_323.73, abs=0.01)
    model.x[2].fix(0.3001)
    with pytest.raises(optfpr.InfeasibleError, match="sum"):
        optfpr.solve(model)


def test_a_variable_fixed_outside_its_bounds_is_infeasible():
    model = optfpr.build_model(problem("five_products", shipments=3, max_cycle=0.5))
    model.cycle_time.fix(0.6)
    with pytest.raises(optfpr.InfeasibleError, match="cycle_time"):
        optfpr.solve(model)


@pytest.mark.parametrize("method", ON_MODEL)
@pytest.mark.parametrize(("table", "options"), [("vendor_buyer", {}), ("overloaded", {"outsource": True})])
def test_a_model_can_be_solved_fixed_and_solved_again(table, options, method):
    model = optfpr.build_model(problem(table, shipments=3, **options))
    model.extra_cost += 1
    first = optfpr.solve(model, method)
    for variable in model.component_data_objects(pyo.Var):
        variable.fix()
    assert optfpr.solve(model, method).cost == pytest.approx(first.cost, rel=1e-12)


@pytest.mark.parametrize("method", ON_MODEL)
def test_the_branch_not_taken_may_be_undefined(model, method):
    model.p = pyo.Param(mutable=True, initialize=0.0)
    model.extra_cost += pyo.Expr_if(model.p > 0, model.cycle_time / model.p + pyo.log(model.p), 7)
    model.limit = pyo.Constraint(expr=pyo.Expr_if(model.p == 0, model.cycle_time, 1 / model.p) <= 0.5)
    plan = optfpr.solve(model, method)
    assert (plan.cycle_time, plan.costs["extra"]) == (pytest.approx(0.5), 7)


@pytest.mark.parametrize(
    "fee", [pyo.Var(bounds=(9, 20)), pyo.Param(mutable=True, initialize=9), pyo.Expression(expr=9)]
)
def test_a_bare_component_can_be_added_to_the_cost(model, fee):
    model.fee = fee
    model.extra_cost += model.fee
    model.extra_cost += 1
    assert optfpr.solve(model.clone()).costs["extra"] == pytest.approx(10)


def test_a_plan_can_be_pickled():
    plan = optfpr.solve(problem("five_products"))
    assert repr(pickle.loads(pickle.dumps(plan))) == repr(plan)
