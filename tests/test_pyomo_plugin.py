import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyomo.contrib.parmest import parmest
from pyomo.contrib.parmest.experiment import Experiment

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


@pytest.mark.parametrize(
    "settings",
    [
        {
            "options": {
                "max_iter": np.int64(1),
                "max_cpu_time": 60,
                "tol": np.float64(1e-8),
                "print_timing_statistics": False,
            }
        },
        {"options": {"max_iter": "1", "tol": "1e-8", "mu_init": 1}, "timelimit": np.int64(10)},
        {"options": {"OF_max_iter": 1.0}, "suffixes": ["dual"], "symbolic_solver_labels": True},
        {"options": {"max_iter": 99}, "options_string": "max_iter=1 mu_strategy=adaptive"},
    ],
)
def test_options_are_taken_as_pyomo_takes_them(solver, settings, capfd):
    results = solver.solve(hock_schittkowski_71(), load_solutions=False, **settings)
    assert results.solver.termination_condition == Ending.maxIterations
    assert capfd.readouterr() == ("", "")


def test_set_options_and_log_files(solver, tmp_path, capfd):
    solver.set_options("max_iter=2")
    solver.solve(hock_schittkowski_71(), logfile=tmp_path / "log", load_solutions=False)
    solver.solve(hock_schittkowski_71(), options={"output_file": tmp_path / "out"}, load_solutions=False)
    assert all("Number of Iterations....: 2" in (tmp_path / name).read_text() for name in ("log", "out"))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("options", [{"nonsense": 1}, {"max_iter": "many"}, {"mu_strategy": "fast"}])
def test_a_wrong_option_is_named(solver, options):
    with pytest.raises(optfpr.InputError, match=next(iter(options))):
        solver.solve(hock_schittkowski_71(), options=options)


def test_one_block_can_be_solved_alone(solver):
    m = pyo.ConcreteModel()
    m.part = pyo.Block([1, 2])
    for i, part in m.part.items():
        part.x = pyo.Var(initialize=0)
        part.goal = pyo.Objective(expr=(part.x - i) ** 2)
    assert pyo.check_optimal_termination(solver.solve(m.part[2]))
    assert [part.x.value for part in m.part.values()] == pytest.approx([0, 2])


def test_an_abstract_model_must_be_constructed_first(solver):
    m = pyo.AbstractModel()
    m.x = pyo.Var()
    m.goal = pyo.Objective(rule=lambda m: (m.x - 1) ** 2)
    with pytest.raises(RuntimeError, match="create_instance"):
        solver.solve(m)
    assert pyo.check_optimal_termination(solver.solve(m.create_instance()))


def test_a_solve_that_ends_in_an_error_raises(solver):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=-1)
    m.goal = pyo.Objective(expr=m.x - pyo.log(m.x))
    with pytest.raises(ValueError, match="invalid number"):
        solver.solve(m)
    assert solver.solve(m, load_solutions=False).solver.status == pyo.SolverStatus.error


def test_a_solved_model_can_be_fixed_and_solved_again(solver):
    model = hock_schittkowski_71()
    solver.solve(model)
    model.x.fix()
    assert pyo.check_optimal_termination(solver.solve(model))


def test_a_set_of_values_is_not_taken_for_an_interval(solver):
    model = hock_schittkowski_71()
    model.x[0].domain = pyo.Set(initialize=[1, 2, 4])
    with pytest.raises(optfpr.InputError, match=r"x\[0\] is discrete"):
        solver.solve(model)


@pytest.fixture
def as_ipopt(monkeypatch):
    monkeypatch.setattr(pyo.SolverFactory, "_cls", dict(pyo.SolverFactory._cls))
    assert pyo.SolverFactory("ipopt").name == "ipopt"  # importing the plugin leaves that name alone
    optfpr.pyomo_plugin.register_as_ipopt()


@pytest.mark.usefixtures("as_ipopt")
def test_mindtpy():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10), initialize=1), pyo.Var(domain=pyo.Integers, bounds=(0, 10), initialize=1)
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= 30)
    m.goal = pyo.Objective(expr=m.x + 2 * m.y, sense=pyo.maximize)
    # By default MindtPy cuts only at constraints within 1e-8 of binding, which is closer than Ipopt ends.
    pyo.SolverFactory("mindtpy").solve(m, mip_solver="appsi_highs", nlp_solver="ipopt", zero_tolerance=1e-6)
    assert (m.x.value, m.y.value) == pytest.approx((5**0.5, 5), rel=1e-5)


@pytest.mark.usefixtures("as_ipopt")
def test_parmest():
    class Decay(Experiment):
        def __init__(self, time):
            self.time = time

        def get_labeled_model(self):
            m = pyo.ConcreteModel()
            m.rate, m.level = pyo.Var(initialize=1), pyo.Var(initialize=1)
            m.rate.fix()
            m.law = pyo.Constraint(expr=m.level == pyo.exp(-m.rate * self.time))
            m.experiment_outputs, m.unknown_parameters, m.measurement_error = pyo.Suffix(), pyo.Suffix(), pyo.Suffix()
            m.experiment_outputs[m.level], m.measurement_error[m.level] = np.exp(-0.3 * self.time), None
            m.unknown_parameters[m.rate] = pyo.ComponentUID(m.rate)
            return m

    _, theta = parmest.Estimator([Decay(time) for time in (1, 2, 3)], obj_function="SSE").theta_est()
    assert theta["rate"] == pytest.approx(0.3, abs=1e-5)


def test_loading_ipopt_neither_loads_scipy_nor_spoils_cyipopt():
    code = (
        "import sys; from optfpr.solvers.nlp import engines; engines.load(); assert 'scipy' not in sys.modules; "
        "import cyipopt; print(round(cyipopt.minimize_ipopt(lambda x: (x[0] - 2) ** 2, [0.0]).x[0]))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split()[-1] == "2"
