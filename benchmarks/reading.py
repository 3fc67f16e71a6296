"""One table of 100,000 products, saved in four ways."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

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
        times = seconds(*(partial(optfpr.read_products, path) for path in paths.values()), repeats=3)
    for name, taken in zip(paths, times, strict=True):
        yield Result(name, f"{taken:.2f} s")
