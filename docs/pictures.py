"""Redraws the pictures in docs/images."""

from pathlib import Path

import optfpr
from optfpr.reading.examples import example_path
from optfpr.reports.charts.machine import gantt, gantt_height
from optfpr.reports.charts.style import new_figure

IMAGES = Path(__file__).parent / "images"

plant = optfpr.read_products(example_path("vendor_buyer"), time_unit="year")
figure = optfpr.solve(optfpr.Problem(plant, shipments="each")).plot()
figure.suptitle("")  # it names the table's path
figure.savefig(IMAGES / "plan.png", dpi=80)

press = optfpr.read_products(example_path("bomberger"), time_unit="day")
for name, most in (("common", 1), ("multiples", 8)):
    plan = optfpr.solve(optfpr.Problem(press, policy="continuous", max_multiple=most))
    figure = new_figure(10, gantt_height(plan))
    gantt(figure.add_subplot(), plan)
    figure.savefig(IMAGES / f"{name}.png", dpi=90)
