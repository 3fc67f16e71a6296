"""Safety stock, and what all the later features cost a plain solve. That part needs the git history."""

import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path

import optfpr
from benchmarks.measure import OPTFPR, Result, processes
from optfpr.reading.examples import example_path

FIRST_RELEASE = "51b5074"
ROOT = Path(__file__).parents[1]


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        tables = {size: str(Path(folder, f"{size}.csv")) for size in (200, 100_000)}
        for size, table in tables.items():
            optfpr.generate(size).to_frame().to_csv(table, index=False)
        small = {name: str(example_path(name)) for name in ("five_products", "vendor_buyer")}
        for name, table, most in (*((*case, 5) for case in small.items()), ("200 products", tables[200], 60)):
            for shipments in ("3", "each"):
                (usage,) = processes(
                    [*OPTFPR, "solve", table, "--shipments", shipments, "--service", "0.95"],
                    repeats=3 if most == 5 else 1,
                )
                yield Result(
                    f"`--service 0.95 --shipments {shipments}`, {name}",
                    f"{usage.seconds:.1f} s",
                    f"≤ {most} s",
                    usage.seconds <= most,
                )

        archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(Path(folder, "first"), filter="data")
        start = "import sys; sys.path.insert(0, sys.argv.pop(1)); from optfpr.cli.main import main; main()"
        for name, arguments in (
            ("five_products, n = 3", [small["five_products"], "--shipments", "3"]),
            ("vendor_buyer, `each`", [small["vendor_buyer"], "--shipments", "each"]),
            ("100,000 products, `each`, to JSON", [tables[100_000], "--shipments", "each", "--json"]),
        ):
            commands = (
                [sys.executable, "-c", start, str(code), "solve", *arguments] for code in (ROOT, Path(folder, "first"))
            )
            now, first = (usage.seconds for usage in processes(*commands, repeats=11))
            yield Result(
                f"A plain solve / the first release's: {name}",
                f"{now:.2f} s / {first:.2f} s = {now / first:.2f}",
                "≤ 1.1",
                now <= 1.1 * first,
            )
