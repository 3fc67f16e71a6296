"""Re-solves a problem over a grid of one or two inputs."""

import difflib
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

import pandas as pd

from optfpr.domain.errors import InfeasibleError, InputError, Remedy, SolverError
from optfpr.domain.problem import Problem
from optfpr.domain.products import NUMERIC
from optfpr.domain.result import Result
from optfpr.domain.variant import Variant
from optfpr.planning.solve import solve

MOST_POINTS = 100_000
RESULTS = ("cycle_time", "cost", "load", "overrun_probability", "capacity_price", "mean_delay")


def sweep(
    problem: Problem,
    vary: Mapping[str, Iterable[Any]],
    method: str = "auto",
    time_limit: float | None = None,
    *,
    extend: Callable[[Any], object] | None = None,
    progress: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Solve a problem at every point of a grid, and return a table with a row for each.

    A point without a plan keeps its row, with a `status` and a `message`.

    Args:
        problem: what stays the same.
        vary: one or two names with their values: factors for a column of the table, or the values of an option.
        method, time_limit: as for `solve`, at each point.
        extend: changes each point's model in place, before it is solved.
        progress: called with a line of text at each point.

    >>> import optfpr
    >>> sweep(Problem(optfpr.generate(3)), {"demand": [1, 1.3]})["status"].tolist()
    ['optimal', 'infeasible']
    """
    # One value beyond the limit is enough to refuse an input, whose values may have no end.
    grid = {name: list(itertools.islice(values, MOST_POINTS + 1)) for name, values in vary.items()}
    point_count = math.prod(len(values) for values in grid.values())
    if len(grid) not in (1, 2) or not 1 <= point_count <= MOST_POINTS:
        raise InputError(f"A sweep varies one or two inputs, over 1 to {MOST_POINTS:,} points in all.")
    for name, values in grid.items():
        _require_variable(problem, name, values)
    if extend is None and isinstance(problem.variant, Variant):
        problem.variant.require_no_extension()

    rows = []
    for number, coordinates in enumerate(itertools.product(*grid.values()), 1):
        if progress:
            progress(f"Sweep: point {number:,} of {point_count:,}")
        point = dict(zip(grid, coordinates, strict=True))
        rows.append(point | _outcome(problem, point, method, time_limit, extend))
    if all(row["status"] == "invalid" for row in rows):
        raise InputError(f"No point of the sweep is valid. The first: {rows[0]['message']}")
    return pd.DataFrame(rows, columns=[*grid, "status", *RESULTS, "least_n", "most_n", "message"])


def _require_variable(problem: Problem, name: str, values: list[Any]) -> None:
    """Refuse a name that is neither an option nor one of the table's columns, and factors that are not numbers."""
    if name in NUMERIC or name in problem.products.own_columns:
        problem.products.scaled(name, 1.0)  # raises if the table lacks it
        if not all(isinstance(factor, Real) for factor in values):
            raise InputError(f"The values for {name} must be numbers: factors on that column.")
    elif name not in problem.options:
        known = [*problem.products.given, *problem.shown_options]
        matches = difflib.get_close_matches(name, known, 1)
        suggestion = f" Did you mean {matches[0]}?" if matches else ""
        raise InputError(f"Cannot vary {name!r}.{suggestion} Choose a column or an option: {', '.join(known)}.")


def _outcome(
    problem: Problem,
    point: Mapping[str, Any],
    method: str,
    time_limit: float | None,
    extend: Callable[[Any], object] | None,
) -> dict[str, Any]:
    """Solve one point of the grid, and return the cells of its row. An error becomes a status and a message."""
    try:
        plan = _solved(_problem_at(problem, point), method, time_limit, extend)
    except InfeasibleError as error:
        return {"status": "infeasible", "message": _first_lines(error, 1)}
    except InputError as error:
        return {"status": "invalid", "message": _first_lines(error, 2)}
    except SolverError as error:
        return {"status": "failed", "message": _first_lines(error, 2)}
    shipments = plan.products["shipments"]
    results = {name: getattr(plan, name) for name in ("status", *RESULTS)}
    return results | {"least_n": shipments.min(), "most_n": shipments.max(), "message": ""}


def _problem_at(problem: Problem, point: Mapping[str, Any]) -> Problem:
    """Return the problem with a point's factors and options applied."""
    options = {name: value for name, value in point.items() if name in problem.options}
    factors = {name: value for name, value in point.items() if name not in options}
    return problem.remedied(Remedy("", scale=factors, options=options))


def _solved(problem: Problem, method: str, time_limit: float | None, extend: Callable[[Any], object] | None) -> Result:
    """Solve one problem, and spend no time on remedies if it has no plan."""
    if extend is None:
        return solve(problem, method, time_limit, remedies=False)
    from optfpr.planning.extended import solve_extended

    return solve_extended(problem, extend, method, time_limit, remedies=False)


def _first_lines(error: Exception, count: int) -> str:
    """Return the opening lines of an error's message as one line."""
    return " ".join(line.strip() for line in str(error).splitlines()[:count])
