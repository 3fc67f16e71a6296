"""Turns the quantities that a description names, such as the lot size, into Expressions of the model."""

import pyomo.environ as pyo

from optfpr.cycle.decisions import all_settings
from optfpr.cycle.parts import Value
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.formulation.inputs import inputs_of

_SUMS_OF_PHASES = ("good_share", "good_units")  # these get no component of their own


class Quantities:
    """The named quantities of a model's cycle. Each component is added when the first product defines its entry."""

    def __init__(self, model: pyo.ConcreteModel, problem: Problem) -> None:
        self.model = model
        self._phase_names = []  # by setting
        for setting in all_settings(problem.description.decisions):
            cycle = problem.description.cycle(problem.products.data().but(**setting), 1, problem.products["demand"])
            self._phase_names.append([phase.name for phase in cycle.phases])
        self._reserved = {*inputs_of(problem.products), *(component.name for component in model.component_objects())}
        self._defined: set[tuple[str, str]] = set()

    def is_defined(self, p: str, name: str) -> bool:
        """Return whether the component of this name has an entry for the product yet."""
        return (p, name) in self._defined

    def define(self, p: str, name: str, value: Value, setting: int = 0) -> Value:
        """Set `name[p]` to a value, and return that entry, for whatever is made of the quantity to refer to.

        The phases are those of the process in this `setting` of the listed decisions.
        """
        if name in _SUMS_OF_PHASES:
            return value
        index: str | tuple[str, int] = p
        if name.startswith("phase "):
            number = int(name.removeprefix("phase "))
            name = self._phase_component(self._phase_names[setting], number)
            if name == "phase_time":
                index = (p, number)
        component = self._component(name)
        component[index] = value
        self._defined.add((p, name))
        return component[index]

    def _phase_component(self, phase_names: list[str], number: int) -> str:
        """Return the component for a phase's time: t1 for the first, t2 for the first rework after it, or the rest."""
        if number == 0:
            return "production_time"
        if "rework" in phase_names[1:] and number == phase_names.index("rework", 1):
            return "rework_time"
        return "phase_time"

    def _component(self, name: str) -> pyo.Expression:
        """Return the Expression of this name, which is added if the model lacks it."""
        if name in self._reserved or not name.isidentifier():
            raise InputError(f"{name!r} cannot be both a column or a decision and a quantity of the cycle. Rename one.")
        component = self.model.component(name)
        if component is None:
            index_sets = [self.model.products]
            if name == "phase_time":
                index_sets.append(range(max(map(len, self._phase_names))))
            component = pyo.Expression(*index_sets)
            self.model.add_component(name, component)
        return component
