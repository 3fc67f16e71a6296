"""Writes a schedule in the format that the file's extension names."""

from pathlib import Path

from optfpr.domain.dated_schedule import DatedSchedule
from optfpr.reports.files import atomically
from optfpr.reports.schedule.json_output import schedule_json
from optfpr.reports.tables import csv_bytes
from optfpr.reports.writing import check_plan_target, files_read


def write_schedule(schedule: DatedSchedule, path: Path) -> None:
    """Check the target and write a schedule to it. A CSV file has the runs."""
    inputs = {*schedule.sources, *(source.rpartition(", sheet ")[0] for source in schedule.sources)}
    check_plan_target(path, inputs | set(files_read(schedule.problem.products)), has_dates=True)
    with atomically(path) as temporary:
        kind = temporary.suffix
        if kind == ".html":
            from optfpr.reports.schedule.page import schedule_page

            temporary.write_text(schedule_page(schedule), encoding="utf-8")
        elif kind == ".xlsx":
            from optfpr.reports.schedule.workbook import write_schedule_workbook

            write_schedule_workbook(schedule, temporary)
        elif kind == ".ics":
            from optfpr.reports.ics import schedule_ics

            temporary.write_bytes(schedule_ics(schedule))
        elif kind == ".csv":
            temporary.write_bytes(csv_bytes(schedule.calendar))
        elif kind == ".json":
            temporary.write_bytes(b"".join(schedule_json(schedule)))
        else:
            from optfpr.reports.charts.figures import save
            from optfpr.reports.schedule.charts import overview

            save(overview(schedule), temporary)
