"""One table of 100,000 products, saved in five ways."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import optfpr
from benchmarks.measure import Result, seconds


def run() -> Iterator[Result]:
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
        times = seconds(*(partial(optfpr.read_products, path) for path in paths.values()), repeats=3)
    for name, taken in zip(paths, times, strict=True):
        most = 4 if name.startswith("Workbook") else 1.5
        yield Result(name, f"{taken:.2f} s", f"≤ {most} s", taken <= most)
