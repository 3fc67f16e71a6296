"""The planner's weekly command: schedule."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from optfpr.cli.console import Progress, say, show, show_bytes
from optfpr.cli.loading import input_files, load_problem
from optfpr.cli.options import (
    CommandWithTopics,
    json_option,
    output_option,
    problem_options,
    schedule_options,
    seed_option,
    solving_options,
)
from optfpr.domain.errors import InputError

_OWN_OPTIONS = ("previous", "frozen", "demand_hours", "overtime", "method", "time_limit", "verbose")


@click.command(cls=CommandWithTopics)
@click.argument("table")
@schedule_options
@problem_options
@solving_options
@json_option
@output_option(
    "Also write the schedule: .html .xlsx .ics .csv .json .png .svg or .pdf; may be repeated.", multiple=True
)
@seed_option
@click.option("--verbose", is_flag=True, help="Show the log of the wheel's solver.")
def schedule(
    table: str, as_json: bool, output: Sequence[Path], extend: Sequence[Path], search_seed: int, **options: Any
) -> None:
    """Say what to make next, from the stock in TABLE's column on_hand.

    It needs --start and --shifts, and covers 13 weeks unless --until is given. The schedule goes from that stock to the
    wheel that `optfpr solve` finds with the same options. It has the least lateness that the search finds in 50 s or
    --time-limit, then keeps the safety stock, and then costs least.
    """
    from optfpr import weekly
    from optfpr.domain.shifts import SHIFTS
    from optfpr.reports.schedule.json_output import schedule_json
    from optfpr.reports.schedule.text import schedule_text
    from optfpr.reports.schedule.writing import write_schedule
    from optfpr.reports.writing import check_plan_target

    if extend:
        raise InputError(
            "A schedule cannot follow --extend. Drop it, or date the extended wheel with `optfpr solve --start`."
        )
    if options["start"] is None:
        raise InputError(f"A schedule needs its first day and the working time, as in --start 2027-03-01 {SHIFTS}.")
    for path in output:
        check_plan_target(path, input_files(table, options), has_dates=True)
    own = {name: options.pop(name) for name in _OWN_OPTIONS}
    problem, _ = load_problem(table, options)
    result = weekly.schedule(problem, seed=search_seed, progress=Progress(), **own)
    for path in output:
        write_schedule(result, path)
    if as_json:
        show_bytes(schedule_json(result))
    else:
        show(schedule_text(result, warnings=False))
    for warning in result.warnings:
        say(f"Warning: {warning}")
    for path in output:
        say(f"Wrote {path}")


COMMANDS = (schedule,)
