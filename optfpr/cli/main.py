"""The `optfpr` command. Commands import what they need when they run, so `--help` loads nothing but Click."""

import gc
import os
import sys
from collections.abc import Sequence

import click

from optfpr.cli import benchmarking, deriving, planning, scheduling
from optfpr.cli.console import say
from optfpr.cli.repeats import check_repeated_options
from optfpr.domain.errors import InfeasibleError, InputError, OptfprError, SolverError
from optfpr.solvers.interrupts import interruptible
from optfpr.version import __version__

INTERRUPTED = 130


class _Commands(click.Group):
    """The group of all commands. It sees to it that none drops the value of a repeated option in silence."""

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, subcommand, arguments = super().resolve_command(ctx, args)
        if subcommand is not None and not ctx.resilient_parsing:
            check_repeated_options(subcommand, arguments)
        return name, subcommand, arguments


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="optfpr")
def command() -> None:
    """Plan several products on one machine or a whole plant, with rework and multiple shipments.

    \b
    To begin:  optfpr example five_products > p.csv
               optfpr solve p.csv

    Exit codes: 0 a plan; 2 bad input or usage; 3 no feasible plan; 4 the solver failed or a check disagreed.
    """


for _subcommand in (*planning.COMMANDS, *scheduling.COMMANDS, *deriving.COMMANDS, *benchmarking.COMMANDS):
    command.add_command(_subcommand)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command, print any error without a traceback, and return the exit code."""
    try:
        with interruptible():
            return command.main(arguments, "optfpr", standalone_mode=False) or 0
    except InfeasibleError as error:  # that no plan fits is an answer, so it is not called an error
        say(str(error))
        return error.exit_code
    except OptfprError as error:
        say(f"Error: {error}")
        return error.exit_code
    except click.ClickException as error:
        error.show()
        return InputError.exit_code
    except (click.Abort, KeyboardInterrupt):
        say("Interrupted.")
        return INTERRUPTED
    except MemoryError:
        say("Error: out of memory. For a large table use --method enumerate.")
        return SolverError.exit_code


def main() -> None:
    """Set the process up, run the command that its arguments name, and exit."""
    # Nothing here gains from BLAS threads, and starting them slows the import of NumPy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # imports and Pyomo models make many lasting objects, which collections only revisit
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # the caller closed it
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    code = run()
    if code == INTERRUPTED:  # if Ctrl-C landed in an import, Python would raise it again as it exits
        os._exit(code)
    sys.exit(code)
