"""The `optfpr` command. Commands import what they need when they run, so `--help` loads nothing but Click."""

import gc
import os
import sys
from collections.abc import Sequence

import click

from optfpr.cli import benchmarking, deriving, planning
from optfpr.cli.console import say
from optfpr.domain.errors import OptfprError
from optfpr.solvers.interrupts import interruptible
from optfpr.version import __version__

INTERRUPTED = 130


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="optfpr")
def command() -> None:
    """Plan several products on one machine, with rework and multiple shipments.

    \b
    To begin:  optfpr example five_products > p.csv
               optfpr solve p.csv

    Exit codes: 0 a plan; 2 bad input or usage; 3 no feasible plan; 4 the solver failed or a check disagreed.
    """


for _subcommand in (*planning.COMMANDS, *deriving.COMMANDS, *benchmarking.COMMANDS):
    command.add_command(_subcommand)


def run(arguments: Sequence[str] | None = None) -> int:
    """Returns the exit code."""
    try:
        with interruptible():
            return command.main(arguments, "optfpr", standalone_mode=False) or 0
    except OptfprError as error:
        say(str(error) if error.exit_code == 3 else f"Error: {error}")
        return error.exit_code
    except click.ClickException as error:
        error.show()
        return 2
    except (click.Abort, KeyboardInterrupt):
        say("Interrupted.")
        return INTERRUPTED
    except MemoryError:
        say("Error: out of memory. For a large table use --method enumerate.")
        return 4


def main() -> None:
    # Nothing here gains from BLAS threads, and starting them slows the import of NumPy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # imports and Pyomo models make many lasting objects, which collections only revisit
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # the caller closed it
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    if (code := run()) == INTERRUPTED:  # if Ctrl-C landed in an import, Python would raise it again as it exits
        os._exit(code)
    sys.exit(code)
