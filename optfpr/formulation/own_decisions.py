"""A variant's own decisions as variables, and the lots that only an equation gives."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from optfpr.cycle.algebra import NUMBERS
from optfpr.cycle.decisions import Setting, all_settings, listed
from optfpr.cycle.parts import Value
from optfpr.domain.choices import Choices
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.formulation.evaluation import value_of

Assignment = tuple[Any, float]  # a variable, and a value for it


class SettingChoice(NamedTuple):
    """A setting to run the description with, and its weight in the cost: a binary, or 1 if it is the only choice."""

    number: int  # its position among all the settings
    setting: Setting
    weight: Value


def add_own_decisions(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Add a variable by product for each decision, under its own name. One that is settled already is fixed."""
    choices = problem.products.choices
    for decision in problem.description.decisions:
        if hasattr(model, decision.name):
            raise InputError(f"The decision {decision.name} has the name of a part of the model. Rename it.")
        start = dict(zip(model.products, choices.decisions[decision.name].tolist(), strict=True))
        variable = pyo.Var(model.products, bounds=(decision.low, decision.high), initialize=start)
        model.add_component(decision.name, variable)
        if choices.is_settled or decision.low == decision.high:
            variable.fix()
    if not choices.is_settled and len(all_settings(problem.description.decisions)) > 1:
        _add_setting_choice(model, problem)
    if not problem.description.has_fixed_yield:
        model.lot_ratio = pyo.VarList(bounds=(1e-3, 1e3))
        model.enough_good_units = pyo.ConstraintList()


def _add_setting_choice(model: pyo.ConcreteModel, problem: Problem) -> None:
    """Add a binary y for each setting of the listed decisions, with Σy = 1 and Σvalue·y = decision."""
    settings = all_settings(problem.description.decisions)
    numbers = range(len(settings))
    names = [decision.name for decision in listed(problem.description.decisions)]
    model.setting_choice = pyo.Var(model.products, numbers, domain=pyo.Binary)
    for variable, value in own_decision_values(model, problem, problem.products.choices):
        variable.set_value(value)

    def chosen_value(m: pyo.ConcreteModel, p: str, name: str) -> Value:
        return sum(settings[k][name] * m.setting_choice[p, k] for k in numbers) == m.component(name)[p]

    model.one_setting = pyo.Constraint(model.products, rule=lambda m, p: sum(m.setting_choice[p, :]) == 1)
    model.chosen_setting = pyo.Constraint(model.products, names, rule=chosen_value)


def current_setting(problem: Problem, choices: Choices, position: int) -> SettingChoice:
    """Return the setting that a product has among some choices."""
    decisions = problem.description.decisions
    setting = {d.name: d.as_listed(choices.decisions[d.name][position]) for d in listed(decisions)}
    return SettingChoice(all_settings(decisions).index(setting), setting, 1)


def setting_choices(model: pyo.ConcreteModel, problem: Problem, position: int) -> list[SettingChoice]:
    """Return each setting that the description must be run with for one product."""
    if not hasattr(model, "setting_choice"):
        return [current_setting(problem, problem.products.choices, position)]
    p = problem.products.names[position]
    settings = all_settings(problem.description.decisions)
    return [SettingChoice(k, setting, model.setting_choice[p, k]) for k, setting in enumerate(settings)]


def own_decision_values(model: pyo.ConcreteModel, problem: Problem, choices: Choices) -> list[Assignment]:
    """Return the variables that state a variant's decisions, each with its value among some choices."""
    assignments: list[Assignment] = []
    for name, values in choices.decisions.items():
        assignments += zip(model.component(name).values(), values.tolist(), strict=True)
    for position, p in enumerate(model.products if hasattr(model, "setting_choice") else ()):
        chosen = current_setting(problem, choices, position).number
        assignments += [(y, int(k == chosen)) for k, y in enumerate(model.setting_choice[p, :])]
    return assignments


def current_choices(model: pyo.ConcreteModel, problem: Problem) -> Choices | None:
    """Return the choices that the model's variables stand for now, or None if the problem has none."""
    if not problem.description.decisions and problem.scales:
        return None
    values = {}
    for decision in problem.description.decisions:
        variables = model.component(decision.name).values()
        values[decision.name] = np.array([decision.as_listed(variable.value) for variable in variables])
    return problem.products.settled(values, None if problem.scales else model.cycle_time.value).choices


def unknown_lot(model: pyo.ConcreteModel, demanded: Value, good_units: Callable[[Value], Value]) -> Value:
    """Return a lot that is a new variable times the cycle's demand, and tie it to giving just that many good units."""
    ratio = model.lot_ratio.add()
    ratio.set_value(1.0)
    lot = ratio * demanded
    model.enough_good_units.add(good_units(lot) / demanded == 1)
    return lot


def solve_for_lots(model: pyo.ConcreteModel) -> None:
    """Give each unknown lot the value that its equation asks for, at the other variables' current values."""
    if not hasattr(model, "lot_ratio"):
        return
    for ratio, equation in zip(model.lot_ratio.values(), model.enough_good_units.values(), strict=False):

        def good_share(value: float, ratio: Any = ratio, equation: Any = equation) -> float:
            ratio.set_value(float(value), skip_validation=True)
            return np.float64(value_of(equation.body))

        ratio.set_value(float(np.nan_to_num(NUMBERS.lot_that_makes(1.0, good_share), nan=1.0)), skip_validation=True)
