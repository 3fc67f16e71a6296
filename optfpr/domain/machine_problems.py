"""A plant as one problem for each machine, with all the products that the machine can make.

`Problem` imports this module, so it cannot be named here. It is the type `P`.
"""

from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.products import Machine, Products
from optfpr.domain.wording import listing, printable

P = TypeVar("P")


def table_to_plan(products: Products, all_machines: bool) -> Products:
    """Return a table as a problem with or without `all_machines` takes it, or raise if it cannot."""
    if all_machines is not True and products.machines:
        raise InputError(
            f"{products.source} is a plant's table, with the machines that each product can run on. Plan them all "
            "with all_machines=True (--all-machines), or read one machine's products with machine=NAME (--machine)."
        )
    if all_machines is not True or products.machines:
        return products
    if isinstance(products.as_plant, Products):
        return products.as_plant
    raise InputError(
        products.as_plant
        or f"{products.source} was not read as a plant's table. It needs the column machine, and "
        "read_products(..., all_machines=True)."
    )


@dataclass(frozen=True, eq=False)
class MachineProblems(Generic[P]):
    """The machines of a plant, each with the problem of making all that it can.

    A product is known by its *position* in the plant's table, and a machine by its number in these lists. An
    *assignment* is an array that has each product's machine.

    Attributes:
        names: of the machines.
        problems: for each machine, a problem for one machine. Its table has the machine's hours and changeovers.
        positions: for each machine, the position of each product in its problem.
        table_assignment: each product on its first machine, or None if one of them cannot be made there.
        warnings: about the rows whose machine cannot make the product at all, and which are left out.
    """

    names: tuple[str, ...]
    problems: tuple[P, ...]
    positions: tuple[np.ndarray, ...]
    table_assignment: np.ndarray | None
    warnings: tuple[str, ...]
    max_runs: int | None

    @classmethod
    def of(cls, problem: Any) -> "MachineProblems[Any]":
        """Divide a problem with `all_machines`. Raise if a product has no machine that can make it."""
        products = problem.products
        names: list[str] = []
        problems = []
        positions = []
        warnings = []
        first = np.full(len(products), -1)
        errors: dict[int, InputError] = {}
        for machine in products.machines:
            own, usable, faults = _usable_part(problem, machine)
            errors = {machine.positions[i]: error for i, error in faults.items()} | errors
            if faults:
                warnings.append(_left_out(machine, faults))
            if own is not None:
                first[machine.positions[usable[machine.is_first[usable]]]] = len(names)
                names.append(machine.name)
                problems.append(own)
                positions.append(machine.positions[usable])
        nowhere = sorted(errors.keys() - {position for of_machine in positions for position in of_machine})
        if nowhere:
            raise errors[nowhere[0]]
        table_assignment = first if first.min() >= 0 else None
        return cls(tuple(names), tuple(problems), tuple(positions), table_assignment, tuple(warnings), problem.max_runs)

    def on_machine(self, machine: int, assignment: np.ndarray) -> P | None:
        """Return the problem of what an assignment puts on a machine, or None if that stays empty."""
        index = np.flatnonzero(assignment[self.positions[machine]] == machine)
        if not len(index):
            return None
        whole: Any = self.problems[machine]
        table = whole.products.only(index)
        max_runs = self.max_runs and max(self.max_runs, len(table))
        part: P = replace(whole, products=table, outsource=_may_buy(whole, table), max_runs=max_runs)
        return part


def _may_buy(problem: Any, table: Products) -> bool:
    return bool(problem.outsource and table["max_outsource"].any())


def _usable_part(problem: Any, machine: Machine) -> tuple[Any, np.ndarray, dict[int, InputError]]:
    """Return the problem of what a machine can make, where those products are in its table, and the others' errors."""
    own_columns = dict.fromkeys(problem.products.own_columns, np.nan) | dict(problem.columns or {})
    own_columns |= getattr(problem.variant, "columns", {})
    whole = machine.products.with_columns(own_columns)

    def problem_of(table: Products) -> Any:
        return replace(problem, products=table, all_machines=False, outsource=_may_buy(problem, table), max_runs=None)

    everything = np.arange(len(whole))
    try:
        return problem_of(whole), everything, {}
    except InputError as error:
        if str(error).startswith("--"):  # options that do not combine are no fault of a row
            raise
    faults = {}
    for i in everything.tolist():
        try:
            problem_of(whole.only(np.array([i])))
        except InputError as error:
            faults[i] = error
    usable = np.delete(everything, list(faults))
    return problem_of(whole.only(usable)) if len(usable) else None, usable, faults


def _left_out(machine: Machine, faults: dict[int, InputError]) -> str:
    """Return the warning for the products that a machine is listed for and cannot make, with the first reason."""
    names = listing([machine.products.names[i] for i in faults])
    reason = str(next(iter(faults.values()))).splitlines()[-1].strip()
    return f"{printable(machine.name, 40)} cannot make {names}, so only other machines were considered: {reason}."
