"""What a method claims for a whole plant."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from optfpr.domain.problem import Problem
from optfpr.domain.result import Status
from optfpr.solvers.task import Answer, Stop


@dataclass(frozen=True)
class PlantAnswer:
    """An assignment with a wheel for each machine, before any check."""

    assignment: np.ndarray  # −1 for a product that is not on exactly one machine
    wheels: Mapping[int, Answer]  # by machine, for the products that it has
    status: Status
    cost: float
    lower_bound: float | None = None
    values: Sequence[float | None] = ()  # of all the variables of the model, if it comes from one
    violated: tuple[str, ...] = ()  # the constraints of that model which it breaks
    stop: Stop | None = None

    def wheels_of(self, problem: Problem) -> list[tuple[Problem, Answer]]:
        """Return each machine's problem with its wheel, or nothing if the assignment is none."""
        if self.assignment.min() < 0:
            return []
        pairs = [(problem.plant.on_machine(machine, self.assignment), wheel) for machine, wheel in self.wheels.items()]
        return [(own, wheel) for own, wheel in pairs if own is not None]
