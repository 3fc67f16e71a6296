"""Writes a plant's plan in the format that the file's extension names."""

from pathlib import Path

from optfpr.domain.plant_result import PlantResult, by_machine
from optfpr.reports.files import atomically
from optfpr.reports.plant.json_output import plant_json
from optfpr.reports.tables import csv_bytes
from optfpr.reports.timetable import flat_products
from optfpr.reports.writing import check_plan_target, files_read


def write_plant(plant: PlantResult, path: Path) -> None:
    """Check the target and write all the machines' plans to it."""
    check_plan_target(path, files_read(plant.problem.products), has_dates=plant.calendar is not None)
    with atomically(path) as temporary:
        kind = temporary.suffix
        if kind == ".html":
            from optfpr.reports.plant.page import plant_page

            temporary.write_text(plant_page(plant), encoding="utf-8")
        elif kind == ".xlsx":
            from optfpr.reports.plant.workbook import write_plant_workbook

            write_plant_workbook(plant, temporary)
        elif kind == ".ics":
            from optfpr.reports.ics import machines_ics

            temporary.write_bytes(machines_ics(plant.machines))
        elif kind == ".csv":
            frames = {
                name: flat_products(plan).assign(cycle_time=plan.cycle_time) for name, plan in plant.machines.items()
            }
            temporary.write_bytes(csv_bytes(by_machine(frames)))
        elif kind == ".json":
            temporary.write_bytes(b"".join(plant_json(plant)))
        else:
            from optfpr.reports.charts.figures import save
            from optfpr.reports.plant.chart import plant_figure

            save(plant_figure(plant), temporary)
