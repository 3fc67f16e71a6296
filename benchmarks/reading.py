"""One table of 100,000 products, saved in six ways; and small workbooks with one stray cell far from the table."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import optfpr
from benchmarks.measure import Result, seconds
from tests.reading.workbooks import TABLE, cells_of, write_ods, write_xlsx

ROOT = Path(__file__).parents[1]
STRAY_CELLS = {"XFD3000": (2999, 16_383), "BE1048576": (1_048_575, 56), "AMJ1048576": (1_048_575, 1023)}
# A child's peak memory starts at its parent's, so a small process stands between this one and the one that reads.
PRINT_MEGABYTES = """
import sys
from benchmarks.measure import processes
reading = [sys.executable, "-c", "import sys, optfpr; optfpr.read_products(sys.argv[1])", sys.argv[1]]
print(processes(reading, repeats=1)[0].megabytes)
"""


def run() -> Iterator[Result]:
    yield from large_tables()
    yield from stray_cells()


def stray_cells() -> Iterator[Result]:
    """Yield the time that reading takes with each stray cell, and the memory of a whole process that does it."""
    with tempfile.TemporaryDirectory() as folder:
        paths = {}
        for kind, write in ((".xlsx", write_xlsx), (".ods", write_ods)):
            paths[f"Small {kind} with no stray cell"] = write(Path(folder, f"plain{kind}"), cells_of(TABLE))
            for address, place in STRAY_CELLS.items():
                cells = cells_of(TABLE) | {place: "x"}
                paths[f"Small {kind} with a cell at {address}"] = write(Path(folder, f"{address}{kind}"), cells)
        paths["Small .xls with a cell at IV65536"] = ROOT / "tests" / "reading" / "stray_cell.xls"
        for name, path in paths.items():
            (taken,) = seconds(partial(optfpr.read_products, path), repeats=3)
            megabytes = float(subprocess.check_output([sys.executable, "-c", PRINT_MEGABYTES, path], cwd=ROOT))
            met = taken <= 0.5 and megabytes <= 200
            yield Result(name, f"{taken:.3f} s, {megabytes:.0f} MB", "≤ 0.5 s, 200 MB", met)


def large_tables() -> Iterator[Result]:
    """Yield the time that reading 100,000 products takes from each kind of file."""
    table = optfpr.generate(100_000).to_frame()
    plain = table.to_csv(index=False)
    texts = {
        "CSV of plain numbers": plain,
        "CSV with a totals row": f"{plain}Total,{table['demand'].sum()}\n",
        "CSV with currency signs": table.assign(
            **{name: table[name].map("${:,.4f}".format) for name in table.filter(like="cost")}
        ).to_csv(index=False),
    }
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: Path(folder, f"{name}.csv") for name in texts}
        for name, path in paths.items():
            path.write_text(texts[name], encoding="utf-8")
        paths["Workbook"] = Path(folder, "table.xlsx")
        table.to_excel(paths["Workbook"], index=False)
        paths["Workbook with currency formats"] = Path(folder, "formatted.xlsx")
        with pd.ExcelWriter(paths["Workbook with currency formats"], engine="xlsxwriter") as writer:
            table.to_excel(writer, index=False)
            for name in table.filter(like="cost"):
                position, style = list(table).index(name), writer.book.add_format({"num_format": '"$"#,##0.00'})
                writer.sheets["Sheet1"].set_column(position, position, None, style)
        stray = {STRAY_CELLS["AMJ1048576"]: "x"}
        rows = [list(table), *table.to_numpy().tolist()]
        paths["Workbook with a stray cell"] = write_xlsx(Path(folder, "stray.xlsx"), cells_of(rows) | stray)
        times = seconds(*(partial(optfpr.read_products, path) for path in paths.values()), repeats=3)
    for name, taken in zip(paths, times, strict=True):
        most = 4 if name.startswith("Workbook") else 1.5
        yield Result(name, f"{taken:.2f} s", f"≤ {most} s", taken <= most)
