"""`optfpr.schedule` and its `Schedule`: where the stage that schedules meets the readers and the reports."""

import datetime
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from optfpr.domain.dated_schedule import DatedSchedule
from optfpr.domain.errors import InputError
from optfpr.domain.problem import Problem
from optfpr.domain.schedule_options import ScheduleOptions
from optfpr.domain.variant import Variant
from optfpr.interface import as_plan, path_of
from optfpr.planning import schedule as planning
from optfpr.planning.solve import search_budget
from optfpr.reading.dated_demand import DatedReader
from optfpr.reading.formats.opening import Source
from optfpr.reading.previous import read_previous

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Date = str | datetime.date


class Schedule(DatedSchedule):
    """What to make next, as `schedule` returns it. It displays itself, and can be saved as a report.

    Its attributes are the figures of `optfpr schedule --json`. `calendar`, `shipment_calendar`, `shortages`, `stock`
    and `changes` are DataFrames, and `wheel` is the plan that it follows.

    >>> import optfpr, pandas as pd
    >>> table = pd.DataFrame({"demand": [100], "P1": 400, "K": 50, "h": 1, "on_hand": 500})
    >>> problem = Problem(optfpr.read_products(table, time_unit="week"), policy="continuous")
    >>> week = schedule(problem, start="2027-03-01", until="2027-03-07", shifts="Mon-Fri 06:00-22:00")
    >>> len(week.calendar), week.stock["units"].tolist()
    (0, [480.0, 460.0, 440.0, 420.0, 400.0, 400.0, 400.0])
    """

    def to_dict(self) -> dict[str, Any]:
        """Return what `optfpr schedule --json` prints, as plain dicts, lists, strings and numbers."""
        from optfpr.reports.schedule.json_output import schedule_dict

        return schedule_dict(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file that `optfpr schedule -o` writes: .html, .xlsx, .ics, .csv, .json, .png, .svg or .pdf."""
        from optfpr.reports.schedule.writing import write_schedule

        write_schedule(self, path_of(path))

    def plot(self) -> "Figure":
        """Return a Matplotlib figure with the runs on each machine, and the stocks that are most at risk."""
        from optfpr.reports.schedule.charts import overview

        return overview(self)

    def __repr__(self) -> str:
        from optfpr.reports.schedule.text import schedule_text

        return schedule_text(self)

    def _repr_html_(self) -> str:
        from optfpr.reports.schedule.page import notebook_html

        return notebook_html(self)


def schedule(
    problem: Problem,
    *,
    start: Date | None = None,
    until: Date | None = None,
    shifts: str | Sequence[str] | None = None,
    holidays: str | Sequence[str] | None = None,
    closed: Date | Sequence[Date] | None = None,
    timezone: str | None = None,
    forecast: Source | None = None,
    orders: Source | None = None,
    demand_hours: str | Sequence[str] | None = None,
    overtime: str | Sequence[str] | None = None,
    previous: "DatedSchedule | Mapping[str, Any] | str | os.PathLike[str] | None" = None,
    frozen: str | float | datetime.timedelta | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    remedies: bool = True,
    verbose: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Schedule:
    """Say what to make next, from the stock in the column `on_hand`. docs/schedule.md describes it all.

    Args:
        start, until, shifts, holidays, closed, timezone, forecast, orders: as in `read_products`. Those that were
            given there hold unless they are given here.
        demand_hours: the hours over which demand is spread, written like shifts. By default they are the shifts.
        overtime: hours that are worked beside the shifts, such as "Sat 06:00-14:00" or "2027-03-06 06:00-14:00".
        previous: the last schedule, its `to_dict()`, or the path of its JSON.
        frozen: the time within which its runs stay as they are, such as "1week". A number is in the table's time unit.
        method: of the wheel.
        time_limit: seconds for the wheel and the search together; by default 50.
        remedies: whether to try what would help against any shortages.

    Raises:
        InputError, or CheckError if the schedule fails its check. A shortage is no error.

    >>> import optfpr, pandas as pd
    >>> table = pd.DataFrame({"demand": [100], "P1": 400, "K": 50, "h": 1, "on_hand": -30})
    >>> products = optfpr.read_products(table, time_unit="week", shifts="Mon-Fri 06:00-22:00")
    >>> late = schedule(Problem(products, policy="continuous"), start="2027-03-01", until="2027-03-07", remedies=False)
    >>> str(late.shortages["end"][0])
    '2027-03-01 14:00:00'
    """
    if not isinstance(problem, Problem):
        raise InputError("schedule takes a Problem, and no model. Give the Problem that the model was built from.")
    if isinstance(problem.variant, Variant) and problem.variant.extend:
        raise InputError(f"A schedule cannot follow the function extend in {problem.variant.path}. Remove it there.")
    budget = search_budget(planning.DEFAULT_SECONDS if time_limit is None else time_limit, seed, verbose, progress)
    options = ScheduleOptions(start, until, shifts, holidays, closed, timezone, demand_hours, overtime, frozen)
    products = problem.products
    working = options.working_time(products.working_time)

    reader = products.dated_reader or DatedReader()
    news = planning.News(
        products.forecast if forecast is None else reader.read_later(forecast, "forecast", products.names),
        products.orders if orders is None else reader.read_later(orders, "orders", products.names),
    )
    if isinstance(previous, DatedSchedule):
        previous = _as_schedule(previous).to_dict()
    if previous is not None:
        news = news._replace(previous=read_previous(previous, working.timezone))
    result = planning.schedule(problem, options, news, budget, method, remedies)
    return _as_schedule(replace(result, wheel=result.wheel and as_plan(result.wheel)))


def _as_schedule(result: DatedSchedule) -> Schedule:
    return Schedule(**{field.name: getattr(result, field.name) for field in fields(result)})
