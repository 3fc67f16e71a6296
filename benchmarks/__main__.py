"""Prints the measurements as Markdown tables, and exits 1 if a target is missed."""

import argparse
import sys
from functools import partial
from pathlib import Path

from benchmarks import (
    changeovers,
    command,
    demand,
    deriving,
    described,
    methods,
    multiples,
    outsourcing,
    past_sales,
    plants,
    reading,
    schedules,
    service,
    stopping,
    varying,
)
from optfpr.studies.bench.campaign import machine

# A child's peak memory starts at its parent's, so the processes are measured before this one grows.
GROUPS = {
    group.__name__.split(".")[1]: group.run
    for group in (
        command,
        plants,
        schedules,
        service,
        demand,
        deriving,
        described,
        methods,
        multiples,
        varying,
        changeovers,
        outsourcing,
        stopping,
        reading,
        past_sales,
    )
}

parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"{', '.join(GROUPS)}; by default all")
parser.add_argument("--tsplib", type=Path, metavar="FOLDER", help="changeover matrices, as br17.csv and so on")
parser.add_argument(
    "--car-seats", type=Path, metavar="FOLDER", help="a real plant, as full.csv, full_orders.csv and so on"
)
arguments = parser.parse_args()
if unknown := [name for name in arguments.groups if name not in GROUPS]:
    parser.error(f"There is no group {unknown[0]!r}. Choose from {', '.join(GROUPS)}.")
GROUPS["changeovers"] = partial(changeovers.run, arguments.tsplib)
GROUPS["schedules"] = partial(schedules.run, arguments.car_seats)

print(*machine().values(), sep="; ")
missed = False
for name in arguments.groups or GROUPS:
    print(f"\n| {name.title()} | Measured | Target |\n| --- | --- | --- |")
    for result in GROUPS[name]():
        print(
            f"| {result.what} | {result.measured} | {result.target}{'' if result.met else ': **missed**'} |", flush=True
        )
        missed |= not result.met
sys.exit(missed)
