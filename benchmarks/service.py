"""The whole command with a service target, which simulates many cycles to size the safety stock."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import optfpr
from benchmarks.measure import OPTFPR, Result, processes
from optfpr.reading.examples import example_path


def run() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        large = str(Path(folder, "200.csv"))
        optfpr.generate(200).to_frame().to_csv(large, index=False)
        small = {name: str(example_path(name)) for name in ("five_products", "vendor_buyer")}
        for name, table, most in (*((*case, 5) for case in small.items()), ("200 products", large, 60)):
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
