"""Time limits and Ctrl-C. A solve may take its limit plus 10% plus 2 s."""

import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import optfpr
from benchmarks.instances import break_even_problem
from benchmarks.measure import OPTFPR, Result

TIGHT: dict[str, Any] = {"load": 0.9, "spread": 30, "tightness": 1.5}
LARGE = [  # products, options, method, limit
    (1_000, "--policy continuous --max-multiple 8", "highs", 5),
    (10_000, "--policy continuous --max-multiple 8", "highs", 5),
    (1_000, "--shipments each", "bonmin", 3),
    (1_000, "--shipments each", "scip", 3),
    (10_000, "--shipments common", "ipopt", 3),
]


def _overrun(seed: int, method: str, limit: float) -> float:
    problem, started = (
        break_even_problem(seed, 1 + seed % 5, True, policy="n", shipments="each", max_shipments=100),
        time.perf_counter(),
    )
    with suppress(optfpr.InfeasibleError):
        optfpr.solve(problem, method, limit)
    return time.perf_counter() - started - limit


def run() -> Iterator[Result]:
    optfpr.solve(break_even_problem(0, 1, False), "bonmin")  # loads the solvers
    for method in ("auto", "bonmin", "scip"):
        worst = max(_overrun(seed, method, 1) for seed in range(65))
        name = f"`{method}`, 65 small tables with trucks, `each` and outsourcing, 1 s"
        yield Result(name, f"at most {1 + worst:.1f} s", "≤ 3.1 s", worst <= 2.1)
    with tempfile.TemporaryDirectory() as folder:
        for size, options, method, limit in LARGE:
            table = Path(folder, "table.csv")
            optfpr.generate(size, 1, **TIGHT).to_frame().to_csv(table, index=False)
            command = [*OPTFPR, "solve", str(table), *options.split(), "--method", method]
            started = time.perf_counter()
            subprocess.run([*command, "--time-limit", str(limit)], check=True, capture_output=True)
            taken, allowed = time.perf_counter() - started, 1.1 * limit + 2
            name = f"`{method}`, {size:,} products, `{options}`"
            yield Result(f"{name}, {limit} s, whole command", f"{taken:.1f} s", f"≤ {allowed:g} s", taken <= allowed)
            quiet = subprocess.DEVNULL
            with subprocess.Popen(
                [*command, "--time-limit", "600"],
                stdout=quiet,
                stderr=quiet,
                start_new_session=True,
                preexec_fn=_hear_ctrl_c,
            ) as child:
                time.sleep(2)
                started = time.perf_counter()
                os.killpg(child.pid, signal.SIGINT)
            taken = time.perf_counter() - started
            yield Result(
                f"{name}, Ctrl-C",
                f"exit {child.returncode} in {taken:.2f} s",
                "130 in 2 s",
                child.returncode == 130 and taken <= 2,
            )


def _hear_ctrl_c() -> None:
    """A job in the background inherits the order to ignore it."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
