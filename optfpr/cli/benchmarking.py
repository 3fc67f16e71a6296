"""The benchmarker's commands: generate, export and bench."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from optfpr.cli.console import Progress, say, show, show_bytes
from optfpr.cli.loading import given, input_files, load_problem, say_how_read
from optfpr.cli.options import FILE, CommandWithTopics, output_option, problem_options, solving_options
from optfpr.domain.errors import InputError

if TYPE_CHECKING:
    from optfpr.domain.problem import Problem
    from optfpr.domain.products import Products
    from optfpr.studies.bench.campaign import Job


@click.command()
@click.option("--products", type=int, metavar="N", help="How many products.")
@click.option("--seed", type=int, metavar="N", help="The same seed gives the same table (default 0).")
@click.option("--load", type=float, metavar="F", help="The machine's load without setups (default 0.8).")
@click.option(
    "--tightness", type=float, metavar="F", help="How far setups force the cycle up; binds above 1 (default 0.5)."
)
@click.option(
    "--spread", type=float, metavar="F", help="Ratio of the largest demand or cost to the smallest (default 10)."
)
@click.option(
    "--scrap", type=float, metavar="F", help="Mean share of the defective units that is scrapped (default 0)."
)
@click.option("--backorders", type=float, metavar="F", help="Typical backorder cost over holding cost (default: none).")
@click.option("--changeovers", type=FILE, metavar="FILE", help="Also make changeovers, and write their list here.")
@click.option("--families", type=int, metavar="N", help="Groups of products that change over alike (default: none).")
@click.option("--machines", type=int, metavar="N", help="Make a plant with so many machines, for --all-machines.")
@click.option("--instance", metavar="NAME", help="Instead, the table of a suite's instance, such as each-20.")
@output_option("Write the table to a .csv, .xlsx or .json file instead of printing it.")
def generate(instance: str | None, output: Path | None, changeovers: Path | None, **settings: Any) -> None:
    """Make a seeded random product table that is always valid."""
    from optfpr.reports.files import check_target
    from optfpr.reports.tables import TABLE_KINDS, changeovers_frame, csv_bytes, write_table
    from optfpr.studies import generator

    by_settings = settings["products"] is not None and instance is None
    by_instance = instance is not None and not given(settings)
    if not (by_settings or by_instance):
        raise InputError("Give either --products N, with any other settings, or --instance NAME alone.")
    for path in filter(None, (output, changeovers)):
        check_target(path, TABLE_KINDS)
    if changeovers is not None and output is not None and changeovers.resolve() == output.resolve():
        raise InputError("--changeovers and -o name the same file. Give each its own.")
    if settings["families"] and changeovers is None:
        raise InputError("--families is for changeovers. Give --changeovers FILE as well.")
    if instance is None:
        products = generator.generate(**given(settings), changeovers=changeovers is not None)
    else:
        products = _instance_table(instance, changeovers)
    if changeovers is not None:
        write_table(changeovers_frame(products), changeovers, "changeovers")
        say(f"Wrote {changeovers}")
    if output is None:
        show_bytes([csv_bytes(products.to_frame())])
    else:
        write_table(products.to_frame(), output, "products")
        say(f"Wrote {output}")


def _instance_table(instance: str, changeovers: Path | None) -> "Products":
    """Return the table of a suite's instance, and say with which options to solve it."""
    from optfpr.studies.bench.suites import instance_named

    problem = instance_named(instance).problem
    has_changeovers = problem.products.changeovers is not None
    if has_changeovers and changeovers is None:
        raise InputError(f"{instance} has changeovers. Give --changeovers FILE for them.")
    if not has_changeovers and changeovers is not None:
        raise InputError(f"{instance} has no changeovers.")
    advice = f"Solve {instance} with {problem.flags or 'the default options'}"
    if has_changeovers:
        advice += f" --changeovers {changeovers}"
    say(advice)
    return problem.products


@click.command(cls=CommandWithTopics)
@click.argument("table")
@problem_options
@solving_options
@output_option("The model (.nl .gms) or its MILP (.lp .mps). The optimum goes to FILE.json.", required=True)
def export(
    table: str, method: str, time_limit: float | None, extend: Sequence[Path], output: Path, **options: Any
) -> None:
    """Write TABLE's problem for another solver, with its optimum."""
    from optfpr.reports import export as exporting
    from optfpr.reports.files import check_target

    side_file = exporting.side_file(output)
    inputs = input_files(table, options, extend)
    check_target(output, exporting.MODEL_KINDS, inputs)
    check_target(side_file, [".json"], inputs)
    problem, apply_extensions = load_problem(table, options, extend)
    _refuse_targets(problem)
    say_how_read(problem)
    plan = exporting.export(
        problem, output, apply_extensions, method=method, time_limit=time_limit, progress=Progress()
    )
    subject = "The proved optimum" if plan.status == "optimal" else "The best cost found, which is not proved optimal,"
    show(f"Wrote {output} and {side_file}. {subject} is {plan.cost!r}.")


@click.command(cls=CommandWithTopics)
@click.argument("tables", nargs=-1, metavar="[TABLE]...")
@click.option("--suite", metavar="NAME", help="Run the instances of a suite: standard or quick.")
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="M[,M]",
    help="Ours, or a Pyomo solver as NAME, pyomo:NAME or milp:NAME (default: all of ours).",
)
@click.option("--time-limit", default=20.0, metavar="S", help="Seconds for each run (default 20).")
@click.option(
    "--import", "imports", multiple=True, metavar="MODULE", help="A module or .py file that registers a solver."
)
@click.option("--workers", type=click.IntRange(1), metavar="N", help="Runs at a time on this machine (default 1).")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@output_option("The results; runs that it holds are not repeated (default bench.csv).", default="bench.csv")
@click.option("--report", type=FILE, metavar="FILE", help="Write the report: .html .png .svg or .pdf.")
@problem_options
def bench(
    tables: Sequence[str],
    suite: str | None,
    methods: Sequence[str],
    time_limit: float,
    imports: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    output: Path,
    report: Path | None,
    **options: Any,
) -> None:
    """Run methods over tables or a suite, and check every answer.

    With neither tables nor a suite, report on the results that are in the file already.
    """
    from optfpr.reports.bench_report import report_text, write_report
    from optfpr.reports.bench_results import read_results
    from optfpr.reports.files import check_target
    from optfpr.reports.writing import CHART_KINDS
    from optfpr.studies.bench import campaign, suites

    if given(options) and not tables:
        raise InputError("Problem options apply to tables. A suite's instances have their own.")
    if workers and scheduler:
        raise InputError("--workers is for this machine, --scheduler for a cluster with its own workers. Give one.")
    check_target(output, [".csv"], tables)
    if report is not None:
        check_target(report, (".html", *CHART_KINDS), tables)
    finished = set(read_results(output)["key"])
    instances = []
    for table in tables:
        problem, extend = load_problem(table, options)
        if extend is not None:  # that of a variant, since bench has no --extend
            raise InputError(f"{problem.variant} defines extend(model) too, but bench solves only plain models.")
        _refuse_targets(problem)
        instances.append(suites.Instance(table, problem))
    if suite:
        instances += suites.suite(suite)
    if not instances and not finished:
        raise InputError("Give tables to run, or --suite standard.")

    method_names = [name.strip() for group in methods for name in group.split(",")]
    jobs = campaign.jobs_for(instances, method_names, time_limit, imports, local=scheduler is None)
    remaining = [job for job in jobs if job.key not in finished]
    if len(remaining) < len(jobs):
        say(f"{len(jobs) - len(remaining)} of {len(jobs)} runs are in {output} already.")
    if remaining:
        _run_jobs(remaining, workers or 1, scheduler, output)

    results = read_results(output)
    if report is not None:
        write_report(results, report)
        say(f"Wrote {report}")
    show(report_text(results))


def _run_jobs(jobs: list["Job"], workers: int, scheduler: str | None, output: Path) -> None:
    """Run the jobs, and add each result to the file as it comes in, so that an interruption loses none."""
    from optfpr.reports.bench_results import append_result
    from optfpr.studies.bench import campaign

    with campaign.executor_for(workers, scheduler) as executor:
        for number, row in enumerate(campaign.run_all(jobs, executor), 1):
            append_result(output, row)
            say(f"[{number}/{len(jobs)}] {row['instance']}, {row['method']}: {row['verdict']}")


def _refuse_targets(problem: "Problem") -> None:
    """Raise if there is a target of service or fill rate, as no other solver can be asked for it."""
    if problem.has_targets:
        raise InputError(
            f"Meeting {problem.target_name} is a search on a simulation, so it has no model for other solvers. Keep a "
            "reserve with --max-load or --reliability instead."
        )


COMMANDS = (generate, export, bench)
