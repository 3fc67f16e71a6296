"""Redraws the pictures in docs/images."""

from pathlib import Path

import optfpr
from optfpr.reading.examples import example_path
from optfpr.reports.charts.figures import new_figure
from optfpr.reports.charts.gantt import gantt, gantt_height
from optfpr.reports.charts.wheel import wheel

IMAGES = Path(__file__).parent / "images"

plant = optfpr.read_products(example_path("vendor_buyer"), time_unit="year")
figure = optfpr.solve(optfpr.Problem(plant, shipments="each", service=0.95)).plot()
figure.suptitle("")  # it names the table's path
figure.savefig(IMAGES / "plan.png", dpi=80)

press = optfpr.read_products(example_path("bomberger"), time_unit="day")
full = optfpr.read_products(example_path("mallya"), time_unit="day")  # figures recalled, not checked
for name, table, options in (
    ("common", press, {}),
    ("multiples", press, {"max_multiple": 8}),
    ("varying", full, {"vary_lots": True}),
):
    plan = optfpr.solve(optfpr.Problem(table, policy="continuous", **options))
    with new_figure(10, gantt_height(plan)) as figure:
        gantt(figure.add_subplot(), plan)
    figure.savefig(IMAGES / f"{name}.png", dpi=90)

paint = optfpr.read_products(
    example_path("paint_line"), changeovers=example_path("paint_line_changeovers"), time_unit="week"
)
with new_figure(6, 4.6) as figure:
    wheel(figure.add_subplot(), optfpr.solve(optfpr.Problem(paint, policy="continuous")))
figure.savefig(IMAGES / "wheel.png", dpi=80)

lines = optfpr.read_products(example_path("three_lines"))
optfpr.solve(optfpr.Problem(lines, policy="continuous", all_machines=True)).plot().savefig(IMAGES / "plant.png", dpi=90)
