"""python -m benchmarks [GROUP]...: prints Markdown tables, and exits 1 if a target is missed."""

import sys

from benchmarks import changeovers, command, methods, multiples, outsourcing, reading, service, stopping, varying
from optfpr.studies.bench.campaign import machine

# A child's peak memory starts at its parent's, so the processes are measured before this one grows.
GROUPS = {
    group.__name__.split(".")[1]: group.run
    for group in (command, service, methods, multiples, varying, changeovers, outsourcing, stopping, reading)
}

print(*machine().values(), sep="; ")
missed = False
for name in sys.argv[1:] or GROUPS:
    print(f"\n| {name.title()} | Measured | Target |\n| --- | --- | --- |")
    for result in GROUPS[name]():
        print(
            f"| {result.what} | {result.measured} | {result.target}{'' if result.met else ': **missed**'} |", flush=True
        )
        missed |= not result.met
sys.exit(missed)
