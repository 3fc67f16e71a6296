"""`optfpr.solve` and its `Plan`: where planning meets the reports, so that neither needs to import the other."""

from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from optfpr.domain.problem import Problem
from optfpr.domain.result import Result
from optfpr.planning import solve as planning

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plan(Result):
    """What `solve` returns. It has the figures of `optfpr solve --json` as attributes, and displays itself.

    Costs are per unit time. `products` and `runs` are DataFrames.

    >>> import optfpr
    >>> plan = solve(Problem(optfpr.generate(3)))
    >>> plan.status, len(plan.products)
    ('optimal', 3)
    """

    def plot(self) -> "Figure":
        """The plan's charts, as one Matplotlib figure."""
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
        method: "auto", "closed-form", "enumerate", "decompose", "ipopt", "bonmin", "highs" or "scip".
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
    result = planning.solve(problem, method, time_limit, verbose=verbose, progress=progress, seed=seed)
    return Plan(**{field.name: vars(result)[field.name] for field in fields(result)})
