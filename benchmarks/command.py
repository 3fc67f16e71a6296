"""The whole command, against processes that do the least that any tool must."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import OPTFPR, Result, processes
from optfpr.reading.examples import example_path

PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1]).to_json(sys.stdout, orient='records')"
# Every product gets limits around the plain plan's cycle, and the ceilings hold it a little shorter.
WITH_LIMITS = """
import sys, numpy, optfpr, pandas
table = pandas.read_csv(sys.argv[1])
plan = optfpr.solve(optfpr.Problem(optfpr.read_products(table), shipments="each"))
cycle = plan.cycle_time * numpy.random.default_rng(0).uniform(0.95, 3, (4, len(table)))
lots = (table["demand"].to_numpy() * cycle[:3]).round(2)
table.assign(min_lot=(lots[0] / 4).round(2), max_lot=lots[1], max_stock=lots[2], shelf_life=cycle[3].round(4)).to_csv(
    sys.argv[2], index=False
)
"""
GROWING = Path(__file__).parents[1] / "models" / "growing_shipments.py"
LIBRARIES = "casadi, click, cyipopt, numpy, pandas, pyomo.environ, rich.cells"
IMPORTS = f"import sys; sys.modules['scipy'] = None; import {LIBRARIES}"  # optfpr keeps cyipopt from loading SciPy too


def run() -> Iterator[Result]:
    example = str(example_path("five_products"))
    paper, imports, usage = processes(
        [*OPTFPR, "solve", example, "--shipments", "3"], [sys.executable, "-c", IMPORTS], [*OPTFPR, "--help"], repeats=9
    )
    ratio = paper.seconds / imports.seconds
    times = f"{paper.seconds:.2f} s / {imports.seconds:.2f} s = {ratio:.2f}"
    yield Result("The paper's example / importing its libraries", times, "≤ 1.5", ratio <= 1.5)
    yield Result("`optfpr --help`", f"{usage.seconds:.2f} s")
    (simulation,) = processes([*OPTFPR, "simulate", example, "--cycles", "100000"])
    yield Result(
        "`simulate`, 100,000 cycles of five products", f"{simulation.seconds:.1f} s", "≤ 5 s", simulation.seconds <= 5
    )

    with tempfile.TemporaryDirectory() as folder:
        medium, big, huge = (str(Path(folder, f"{size}.csv")) for size in (10_000, 100_000, 1_000_000))
        for table in (medium, big, huge):
            subprocess.run(
                [*OPTFPR, "generate", "--products", Path(table).stem, "-o", table], check=True, capture_output=True
            )
        solve = [*OPTFPR, "solve", "--shipments", "each", "--json"]
        ours, pandas, million = processes([*solve, big], [sys.executable, "-c", PANDAS, big], [*solve, huge])
        limited = str(Path(folder, "limited.csv"))
        subprocess.run([sys.executable, "-c", WITH_LIMITS, big, limited], check=True)
        ours_limited, pandas_limited = processes([*solve, limited], [sys.executable, "-c", PANDAS, limited])
        (growing,) = processes([*solve, medium, "--max-shipments", "30", "--variant", str(GROWING)], repeats=3)
    name = "Growing shipments, 10,000 products, `each` up to 30"
    yield Result(name, f"{growing.seconds:.1f} s", "≤ 5 s", growing.seconds <= 5)
    ratio = ours.seconds / pandas.seconds
    times = f"{ours.seconds:.2f} s / {pandas.seconds:.2f} s = {ratio:.2f}"
    yield Result("100,000 products, `each`, to JSON / pandas from CSV to JSON", times, "≤ 2", ratio <= 2)
    ratio = ours_limited.seconds / pandas_limited.seconds
    times = f"{ours_limited.seconds:.2f} s / {pandas_limited.seconds:.2f} s = {ratio:.2f}"
    yield Result("The same with all four limits on lots and stock", times, "≤ 2", ratio <= 2)
    yield Result("Memory for those 100,000", f"{ours.megabytes:.0f} MB", "≤ 1 GB", ours.megabytes <= 1000)
    slower, bigger = million.seconds / ours.seconds, million.megabytes / ours.megabytes
    yield Result(
        "Time for 1,000,000 products", f"{million.seconds:.1f} s, {slower:.1f} times as long", "≤ 12", slower <= 12
    )
    yield Result(
        "Memory for 1,000,000", f"{million.megabytes:.0f} MB, {bigger:.1f} times as much", "≤ 12", bigger <= 12
    )
