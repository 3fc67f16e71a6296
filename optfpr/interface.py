"""`optfpr.solve` and its `Plan`: where planning meets the reports, so that neither needs to import the other."""

import os
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optfpr.domain.errors import InputError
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

        if not isinstance(path, str | os.PathLike):
            raise InputError(f"save takes the path of a file, not a {type(path).__name__}.")
        write_plan(self, Path(path))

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


def solve(
    problem: Problem | Any,
    method: str = "auto",
    time_limit: float | None = None,
    *,
    verbose: bool = False,
    progress: Callable[[str], None] | None = None,
    seed: int = 0,
) -> Plan:
    """Find the cheapest plan, and check it.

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
    result = planning.solve(problem, method, time_limit, verbose=verbose, progress=progress, seed=seed)
    return Plan(**{field.name: vars(result)[field.name] for field in fields(result)})
