import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfpr.pyomo_plugin
from optfpr.solvers.nlp import engines

Ending = pyo.TerminationCondition


@pytest.fixture(params=["cyipopt", "casadi"])
def solver(request, monkeypatch):
    if request.param == "casadi":
        monkeypatch.setattr(engines, "has_cyipopt", lambda: False)
    return pyo.SolverFactory("optfpr.ipopt")


def hock_schittkowski_71():
    m = pyo.ConcreteModel()
    m.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.goal = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    m.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= 25)
    m.sphere = pyo.Constraint(expr=sum(x[i] ** 2 for i in x) == 40)
    return m


def test_hock_schittkowski_71(solver, capfd):
    model = hock_schittkowski_71()
    assert pyo.check_optimal_termination(solver.solve(model))
    assert pyo.value(model.goal) == pytest.approx(17.0140173)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_have_the_signs_that_highs_gives(solver, sense):
    def solved_by(chosen):
        m = pyo.ConcreteModel()
        m.x, m.y, m.z = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None)), pyo.Var()
        m.goal = pyo.Objective(expr=int(sense) * (7 - 3 * m.x - 2 * m.y + m.z), sense=sense)
        m.upper, m.lower = pyo.Constraint(expr=m.x + m.y <= 4), pyo.Constraint(expr=m.y - m.x >= 1)
        m.equal, m.loose = pyo.Constraint(expr=m.z == 2), pyo.Constraint(expr=(0, m.x, 9))
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        chosen.solve(m)
        return [pyo.value(m.goal), *(m.dual[row] for row in (m.upper, m.lower, m.equal, m.loose))]

    assert solved_by(solver) == pytest.approx(solved_by(pyo.SolverFactory("appsi_highs")), abs=1e-6)


def test_options_and_tee(solver, capfd):
    solver.options["max_iter"] = 1
    assert solver.solve(hock_schittkowski_71()).solver.termination_condition == Ending.maxIterations
    assert pyo.check_optimal_termination(solver.solve(hock_schittkowski_71(), options={"max_iter": 99}, tee=True))
    assert "Optimal Solution Found" in capfd.readouterr().out


def test_loading_can_wait(solver):
    model = hock_schittkowski_71()
    results = solver.solve(model, load_solutions=False)
    assert model.x[1].value == 5
    model.solutions.load_from(results)
    assert model.x[1].value == pytest.approx(4.743, abs=1e-3)


def test_infeasible_and_integer_models(solver):
    model = hock_schittkowski_71()
    model.impossible = pyo.Constraint(expr=model.x[0] + model.x[1] >= 11)
    assert solver.solve(model).solver.termination_condition == Ending.infeasible
    model.x[0].domain = pyo.Integers
    with pytest.raises(optfpr.InputError, match=r"x\[0\] is integer"):
        solver.solve(model)


def test_blocks_conditionals_and_no_objective(solver):
    m = pyo.ConcreteModel()
    m.part = pyo.Block()
    m.part.x = x = pyo.Var(initialize=2)
    m.part.root = pyo.Constraint(expr=pyo.Expr_if(x >= 1, x**3, x) == 27)
    assert pyo.check_optimal_termination(solver.solve(m))
    assert x.value == pytest.approx(3)


OPERATIONS = [
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: a / (1 + b**2),
    lambda a, b: (a + b) ** 2 - a,
    lambda a, b: -pyo.sin(a) * abs(b),
    lambda a, b: (1 + a * a) ** pyo.cos(b),
    lambda a, b: pyo.log(2 + a**2) / pyo.exp(pyo.atan(b)),
]


@given(st.lists(st.tuples(st.sampled_from(OPERATIONS), st.integers(0, 99), st.integers(0, 99)), min_size=1, max_size=6))
def test_the_solver_sees_the_value_that_pyomo_computes(steps):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0.7, 0.7), initialize=0.7), pyo.Var(bounds=(-1.3, -1.3), initialize=-1.3)
    m.p = pyo.Param(mutable=True, initialize=0.4)
    parts = [m.x, m.y, m.p, m.x / m.y]
    for operation, first, second in steps:
        parts.append(operation(parts[first % len(parts)], parts[second % len(parts)]))
    m.goal = pyo.Objective(expr=parts[-1] + m.x)
    results = pyo.SolverFactory("optfpr.ipopt").solve(m, load_solutions=False)
    (objective,) = results.solution(0).objective.values()
    assert objective["Value"] == pytest.approx(pyo.value(m.goal), rel=1e-9, abs=1e-12)
