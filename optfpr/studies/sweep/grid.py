"""Re-solves a problem over a grid of one or two inputs."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import pandas as pd

from optfpr.domain.errors import InfeasibleError, InputError, SolverError
from optfpr.domain.problem import Problem
from optfpr.domain.variant import Variant
from optfpr.planning.extended import solve_either
from optfpr.studies.sweep.columns import require_independent
from optfpr.studies.sweep.inputs import Input, Point, Target, set_input, varied_input
from optfpr.studies.sweep.parameters import Extend, UnsettableError
from optfpr.studies.sweep.rows import OUTCOMES, plan_cells

MOST_POINTS = 100_000
_ValuesByName = Mapping[str, Iterable[Any]]


def sweep(
    problem: Problem,
    vary: _ValuesByName | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    *,
    set: _ValuesByName | None = None,
    extend: Extend | None = None,
    progress: Callable[[str], None] | None = None,
) -> pd.DataFrame:
    """Solve a problem at every point of a grid of one or two inputs, and return a table with a row for each.

    A point without a plan keeps its row, with a `status` and a `message`. A variant's decisions and an extension's
    variables have the last columns. The table's `attrs["inputs"]` says of each input if it is a "factor" or a "value".

    Args:
        problem: what stays the same.
        vary: names with their values: factors for a column of the table, or the values of an option.
        method, time_limit: as for `solve`, at each point.
        set: names with absolute values: of a column or a decision, for every product and in the plan's units; of an
            option; or of a mutable Param that `extend` adds, as a whole or as one entry such as "cap[P1]".
        extend: changes each point's model in place, before it is solved.
        progress: called with a line of text at each point.

    >>> import optfpr
    >>> sweep(Problem(optfpr.generate(3)), {"demand": [1, 1.3]})["status"].tolist()
    ['optimal', 'infeasible']
    >>> sweep(Problem(optfpr.generate(3)), set={"setup_cost": [100, 5000]})["cost"].is_monotonic_increasing
    True
    """
    inputs = _inputs(problem, vary or {}, set or {}, has_extension=extend is not None)
    if extend is None and isinstance(problem.variant, Variant):
        problem.variant.require_no_extension()

    point_count = math.prod(len(swept.values) for swept in inputs)
    rows = []
    for number, values in enumerate(itertools.product(*(swept.values for swept in inputs)), 1):
        if progress:
            progress(f"Sweep: point {number:,} of {point_count:,}")
        point = Point(inputs, values)
        rows.append(point.values | _outcome(problem, point, method, time_limit, extend))
    if all(row["status"] == "invalid" for row in rows):
        raise InputError(f"No point of the sweep is valid. The first: {rows[0]['message']}")
    return _table(inputs, rows)


def _inputs(problem: Problem, to_vary: _ValuesByName, to_set: _ValuesByName, has_extension: bool) -> list[Input]:
    """Check the names and the size of the grid, and return its inputs. Those to vary come first."""
    for name in to_set:
        if name in to_vary:
            raise InputError(f"{name} is both varied and set. Give it once.")
    grid = {name: _listed(name, values) for name, values in {**to_vary, **to_set}.items()}
    point_count = math.prod(len(values) for values in grid.values())
    if len(grid) not in (1, 2) or not 1 <= point_count <= MOST_POINTS:
        raise InputError(f"A sweep varies one or two inputs, over 1 to {MOST_POINTS:,} points in all.")
    for name in grid:
        if name in OUTCOMES:
            raise InputError(f"Cannot sweep {name}: it is the name of a result. A column or a Param needs another.")
    if to_set:
        require_independent(grid)
    varied = [varied_input(problem, name, grid[name], has_extension) for name in to_vary]
    return varied + [set_input(problem, name, grid[name], has_extension) for name in to_set]


def _listed(name: str, values: Iterable[Any]) -> list[Any]:
    """Return an input's values. They may have no end, and one beyond the limit is enough to refuse them."""
    if not isinstance(values, Iterable):
        raise InputError(f"Give {name} a list of values, such as [{values!r}].")
    return list(itertools.islice(values, MOST_POINTS + 1))


def _table(inputs: list[Input], rows: list[dict[str, Any]]) -> pd.DataFrame:
    """Return the rows as a table: the inputs, the outcomes, and then whatever else any of the plans has."""
    columns = dict.fromkeys(itertools.chain((swept.name for swept in inputs), OUTCOMES, *rows))
    table = pd.DataFrame(rows, columns=list(columns))
    table.attrs["inputs"] = {swept.name: "factor" if swept.target is Target.FACTOR else "value" for swept in inputs}
    return table


def _outcome(
    problem: Problem, point: Point, method: str, time_limit: float | None, extend: Extend | None
) -> dict[str, Any]:
    """Solve one point of the grid, and return the cells of its row. An error becomes a status and a message."""
    if extend is not None:
        extend = point.extension(problem, extend)
    try:
        plan = solve_either(point.problem(problem), extend, method, time_limit, remedies=False)
    except UnsettableError:
        raise
    except InfeasibleError as error:
        return {"status": "infeasible", "message": _first_lines(error, 1)}
    except InputError as error:
        return {"status": "invalid", "message": _first_lines(error, 2)}
    except SolverError as error:
        return {"status": "failed", "message": _first_lines(error, 2)}
    return plan_cells(plan, point.values)


def _first_lines(error: Exception, count: int) -> str:
    """Return the opening lines of an error's message as one line."""
    return " ".join(line.strip() for line in str(error).splitlines()[:count])
