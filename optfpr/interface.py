"""`optfpr.solve` and its `Plan`: where planning meets the reports, so that neither needs to import the other."""

import os
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optfpr.domain.errors import InputError
from optfpr.domain.plant_result import PlantResult
from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.domain.variant import Variant
from optfpr.planning import solve as planning

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plan(Result):
    """A solved and checked plan, as `solve` returns it. It displays itself, and can be saved as a report.

    Its attributes are the figures of `optfpr solve --json`. Costs are per unit time. `products` and `runs` are
    DataFrames.

    >>> import optfpr
    >>> plan = solve(Problem(optfpr.generate(3)))
    >>> plan.status, len(plan.products)
    ('optimal', 3)
    """

    def to_dict(self) -> dict[str, Any]:
        """Return what `optfpr solve --json` prints, as plain dicts, lists, strings and numbers."""
        from optfpr.reports.json_output import plan_dict

        return plan_dict(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file that `optfpr solve -o` writes. An old file is replaced only once the new one is whole.

        The extension chooses the format: .html, .xlsx, .ics, .csv, .json, .png, .svg or .pdf.

        Raises:
            InputError: if the extension is unknown, the file cannot be written or is a table that the plan was read
                from, or .ics is asked of a plan without dates.
        """
        from optfpr.reports.writing import write_plan

        write_plan(self, path_of(path))

    def plot(self) -> "Figure":
        """Return the plan's charts as one Matplotlib figure."""
        from optfpr.reports.charts.plan import overview

        return overview(self)

    def __repr__(self) -> str:
        from optfpr.reports.text import plan_text

        return plan_text(self)

    def _repr_html_(self) -> str:
        from optfpr.reports.page import notebook_html

        return notebook_html(self)


class PlantPlan(PlantResult):
    """A whole plant's plan, as `solve` returns it with `all_machines`. It displays itself, and can be saved.

    Its attributes are the figures of `optfpr solve --all-machines --json`. `assignment` has each product's machine, and
    `machines` each machine's `Plan`, both by name.

    >>> import optfpr
    >>> plan = solve(Problem(optfpr.generate(6, machines=2), all_machines=True))
    >>> plan.status, list(plan.machines)
    ('optimal', ['M1', 'M2'])
    """

    def to_dict(self) -> dict[str, Any]:
        """Return what `optfpr solve --json` prints, as plain dicts, lists, strings and numbers."""
        from optfpr.reports.plant.json_output import plant_dict

        return plant_dict(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that covers all the machines, in any of the formats of `Plan.save`."""
        from optfpr.reports.plant.writing import write_plant

        write_plant(self, path_of(path))

    def plot(self) -> "Figure":
        """Return a Matplotlib figure with a lane for each machine."""
        from optfpr.reports.plant.chart import plant_figure

        return plant_figure(self)

    def __repr__(self) -> str:
        from optfpr.reports.plant.text import plant_text

        return plant_text(self)

    def _repr_html_(self) -> str:
        from optfpr.reports.plant.page import notebook_html

        return notebook_html(self)


def path_of(path: str | os.PathLike[str]) -> Path:
    """Return the path that `save` was given, or raise if it is none."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"save takes the path of a file, not a {type(path).__name__}.")
    return Path(path)


def as_plan(result: Result | PlantResult) -> Plan | PlantPlan:
    """Return a result as one that can display and save itself."""
    if isinstance(result, Result):
        return Plan(**{field.name: vars(result)[field.name] for field in fields(result)})
    figures = {field.name: getattr(result, field.name) for field in fields(result)}
    figures["machines"] = {name: as_plan(plan) for name, plan in result.machines.items()}
    return PlantPlan(**figures)


def solve(
    problem: Problem | Any,
    method: str = "auto",
    time_limit: float | None = None,
    *,
    verbose: bool = False,
    progress: Callable[[str], None] | None = None,
    seed: int = 0,
) -> Any:
    """Find the cheapest plan, and check it. That is a `Plan` or, with `all_machines`, a `PlantPlan`.

    Args:
        problem: a `Problem`, or a model from `build_model`, changed or not.
        method: "auto", "closed-form", "enumerate", "decompose", "search", "ipopt", "bonmin", "highs" or "scip".
        time_limit: seconds, after which the best plan so far has the status "feasible". The default is 60 for
            "auto", "decompose", "scip" and multiples; otherwise there is none.
        verbose: write the solver's log to standard error.
        progress: called now and then with a line of text.
        seed: of the searches that use random numbers: multiples, varying lots, changeovers and service.

    Raises:
        InputError, InfeasibleError, SolverError, or CheckError if the answer fails a check.

    >>> import optfpr
    >>> solve(Problem(optfpr.generate(3), shipments="each"), "enumerate").gap
    0.0
    """
    if isinstance(problem, Problem) and isinstance(problem.variant, Variant):
        problem.variant.require_no_extension()
    solving: dict[str, Any] = {"verbose": verbose, "progress": progress, "seed": seed}
    solve_it = planning.solve_plant if planning.is_plant(problem) else planning.solve
    return as_plan(solve_it(problem, method, time_limit, **solving))
