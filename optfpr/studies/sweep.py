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
    """One row for each point of the grid. A point without a plan keeps its row, with a `status` and a `message`.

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
    grid = {name: list(itertools.islice(values, MOST_POINTS + 1)) for name, values in vary.items()}
    count = math.prod(map(len, grid.values()))
    if len(grid) not in (1, 2) or not 1 <= count <= MOST_POINTS:
        raise InputError(f"A sweep varies one or two inputs, over 1 to {MOST_POINTS:,} points in all.")
    for name in grid:
        if name in (*NUMERIC, *problem.products.own_columns):
            problem.products.scaled(name, 1.0)  # raises if the table lacks it
            if not all(isinstance(factor, Real) for factor in grid[name]):
                raise InputError(f"The values for {name} must be numbers: factors on that column.")
        elif name not in problem.options:
            known = [*problem.products.given, *problem.shown_options]
            close = "".join(f" Did you mean {match}?" for match in difflib.get_close_matches(name, known, 1))
            raise InputError(f"Cannot vary {name!r}.{close} Choose a column or an option: {', '.join(known)}.")

    rows = []
    for number, values in enumerate(itertools.product(*grid.values()), 1):
        if progress:
            progress(f"Sweep: point {number:,} of {count:,}")
        point = dict(zip(grid, values, strict=True))
        rows.append(point | _outcome(problem, point, method, time_limit, extend))
    if all(row["status"] == "invalid" for row in rows):
        raise InputError(f"No point of the sweep is valid. The first: {rows[0]['message']}")
    return pd.DataFrame(rows, columns=[*grid, "status", *RESULTS, "least_n", "most_n", "message"])


def _outcome(
    problem: Problem,
    point: Mapping[str, Any],
    method: str,
    time_limit: float | None,
    extend: Callable[[Any], object] | None,
) -> dict[str, Any]:
    scale = {name: value for name, value in point.items() if name not in problem.options}
    try:
        target = problem.remedied(Remedy("", scale, {name: point[name] for name in point.keys() - scale}))
        if extend is not None:
            from optfpr.planning.modelling import build_model

            target = build_model(target)
            extend(target)
        plan = solve(target, method, time_limit, remedies=False)
    except InfeasibleError as error:
        return {"status": "infeasible", "message": str(error).splitlines()[0]}
    except (InputError, SolverError) as error:
        message = " ".join(line.strip() for line in str(error).splitlines()[:2])
        return {"status": "invalid" if isinstance(error, InputError) else "failed", "message": message}
    shipments = plan.products["shipments"]
    results = {name: getattr(plan, name) for name in ("status", *RESULTS)}
    return results | {"least_n": shipments.min(), "most_n": shipments.max(), "message": ""}
