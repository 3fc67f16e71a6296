"""The figures of a whole plant's plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from optfpr.domain.problem import Problem
from optfpr.domain.result import Check, Result, Status, gap_above_z1


@dataclass(frozen=True, eq=False, repr=False)
class PlantResult:
    """A plan for each machine. The fields are those of `optfpr solve --all-machines --json`."""

    problem: Problem
    status: Status
    lower_bound: float | None  # over all assignments
    assignment: Mapping[str, str]  # each product's machine, in the table's order
    machines: Mapping[str, Result]  # the plans of those that have any product
    table_assignment_cost: float | None  # with each product on its first machine, if that has a plan
    checks: tuple[Check, ...] = ()  # of the plant as a whole; each plan has its own too
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    variables: Mapping[str, float] = field(default_factory=dict)  # an extension's
    extra_cost: float = 0.0  # what an extension adds to the machines' costs
    is_extended: bool = False  # it is the plan of a changed model

    @property
    def cost(self) -> float:
        """The whole plant's cost per unit time."""
        return sum(plan.cost for plan in self.machines.values()) + self.extra_cost

    @property
    def costs(self) -> dict[str, float]:
        """The same by kind."""
        kinds = dict.fromkeys(kind for plan in self.machines.values() for kind in plan.costs)
        costs = {kind: sum(plan.costs.get(kind, 0.0) for plan in self.machines.values()) for kind in kinds}
        return costs | {"extra": costs["extra"] + self.extra_cost}

    @property
    def z1(self) -> float:
        """The part of the cost that no cycle changes. An assignment may, where unit costs differ by machine."""
        return sum(plan.z1 for plan in self.machines.values())

    @property
    def gap(self) -> float | None:
        """How far the cost may be from the optimum, as a share of the cost above z1."""
        return gap_above_z1(self.cost, self.lower_bound, self.z1)

    @property
    def saving(self) -> float | None:
        """What the assignment saves over the table's own."""
        return None if self.table_assignment_cost is None else self.table_assignment_cost - self.cost

    @property
    def empty_machines(self) -> list[str]:
        """The machines that make nothing."""
        return [machine.name for machine in self.problem.products.machines if machine.name not in self.machines]

    @cached_property
    def moved(self) -> pd.DataFrame:
        """The products that are not on their first machine, in the columns product, from and to."""
        table = self.problem.products
        columns = {"product": table.names, "from": table.labels["machine"], "to": list(self.assignment.values())}
        frame = pd.DataFrame(columns)
        return frame[frame["from"] != frame["to"]].reset_index(drop=True)

    @cached_property
    def products(self) -> pd.DataFrame:
        """The products of all the plans, machine by machine, with a column for the machine."""
        frame = self._stacked("products")
        assert frame is not None
        return frame

    @cached_property
    def buyers(self) -> pd.DataFrame | None:
        """With buyers: those of all the plans."""
        return self._stacked("buyers")

    @cached_property
    def calendar(self) -> pd.DataFrame | None:
        """With a start date: the runs on all the machines, by their start."""
        return self._stacked("calendar", "start")

    @cached_property
    def shipment_calendar(self) -> pd.DataFrame | None:
        """With a start date: the shipments from all the machines, by their time."""
        return self._stacked("shipment_calendar", "time")

    def _stacked(self, attribute: str, sorted_by: str | None = None) -> pd.DataFrame | None:
        frames = {name: getattr(plan, attribute) for name, plan in self.machines.items()}
        if any(frame is None for frame in frames.values()):
            return None
        frame = by_machine(frames)
        return frame if sorted_by is None else frame.sort_values(sorted_by, kind="stable", ignore_index=True)


def by_machine(frames: Mapping[str, pd.DataFrame], heading: str = "machine") -> pd.DataFrame:
    """Return the machines' tables one below the other, after a column that names the machine."""
    filled = {name: frame for name, frame in frames.items() if len(frame)} or frames
    stacked = pd.concat([frame.assign(**{heading: name}) for name, frame in filled.items()], ignore_index=True)
    return stacked[[heading, *stacked.columns.drop(heading)]]
