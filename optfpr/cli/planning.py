"""The planner's commands: solve, simulate, sweep, paper and example."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from optfpr.cli.console import Progress, say, show, show_bytes
from optfpr.cli.loading import given, input_files, load_problem, say_how_read, warn_about_input
from optfpr.cli.options import (
    CommandWithTopics,
    json_option,
    output_option,
    problem_options,
    seed_option,
    solving_options,
)
from optfpr.cli.sweep_grid import swept_inputs
from optfpr.domain.errors import InfeasibleError, InputError
from optfpr.domain.wording import printable

if TYPE_CHECKING:
    from optfpr.domain.plant_result import PlantResult
    from optfpr.domain.result import Result


def _solved(
    table: str,
    as_json: bool,
    method: str,
    time_limit: float | None,
    extend: Sequence[Path],
    verbose: bool = False,
    search_seed: int = 0,
    **options: Any,
) -> "Result | PlantResult":
    """Read and solve a table. If no plan fits, say how it was read, and print the JSON for that before raising."""
    from optfpr.planning.extended import solve_either

    problem, apply_extensions = load_problem(table, options, extend)
    progress = Progress(at_once=problem.max_multiple > 1)
    solving: dict[str, Any] = {"verbose": verbose, "progress": progress, "seed": search_seed}
    try:
        return solve_either(problem, apply_extensions, method, time_limit, **solving)
    except InfeasibleError as error:
        say_how_read(problem)  # that may be the reason
        if as_json:
            from optfpr.reports.json_output import infeasible_json

            show_bytes(infeasible_json(error))
        raise


def _report(plan: "Result | PlantResult", as_json: bool, output: Sequence[Path]) -> None:
    """Write the files, and print the plan. The library for text is imported only if text is wanted."""
    from optfpr.domain.plant_result import PlantResult
    from optfpr.reports.json_output import plan_json
    from optfpr.reports.plant.json_output import plant_json
    from optfpr.reports.plant.writing import write_plant
    from optfpr.reports.writing import write_plan

    for path in output:
        if isinstance(plan, PlantResult):
            write_plant(plan, path)
        else:
            write_plan(plan, path)
    if as_json:
        show_bytes(plant_json(plan) if isinstance(plan, PlantResult) else plan_json(plan))
        return
    from optfpr.reports.plant.text import plant_text
    from optfpr.reports.text import plan_text

    show(plant_text(plan, warnings=False) if isinstance(plan, PlantResult) else plan_text(plan, warnings=False))


@click.command(cls=CommandWithTopics)
@click.argument("table")
@problem_options
@solving_options
@json_option
@output_option("Also write the plan: .html .xlsx .ics .csv .json .png .svg or .pdf; may be repeated.", multiple=True)
@seed_option
@click.option("--verbose", is_flag=True, help="Show the solver's log.")
def solve(table: str, as_json: bool, output: Sequence[Path], **options: Any) -> None:
    """Find the cheapest plan for TABLE, and check it.

    TABLE is a text file, a workbook or JSON with one row for each product, or - for standard input.
    """
    from optfpr.reports.writing import check_plan_target

    for path in output:
        check_plan_target(path, input_files(table, options), has_dates=options["start"] is not None)
    plan = _solved(table, as_json, **options)
    _report(plan, as_json, output)
    for warning in plan.warnings:
        say(f"Warning: {warning}")
    for path in output:
        say(f"Wrote {path}")


@click.command(cls=CommandWithTopics)
@click.argument("table")
@problem_options
@solving_options
@click.option("--cycles", default=10_000, metavar="N", help="How many cycles to run (default 10,000).")
@click.option("--seed", default=0, metavar="N", help="Of the random defect rates (default 0).")
@json_option
def simulate(table: str, cycles: int, seed: int, as_json: bool, **options: Any) -> None:
    """Solve TABLE, then run the plan with random defect rates and demand."""
    from optfpr.costs.kinds import exact_cost
    from optfpr.domain.plant_result import PlantResult
    from optfpr.reports.json_output import document, nested
    from optfpr.reports.simulation_report import simulation_fields, simulation_text
    from optfpr.simulation import monte_carlo

    plan = _solved(table, as_json, **options)
    plans = plan.machines if isinstance(plan, PlantResult) else {"": plan}
    runs = {
        name: (own, monte_carlo.simulate(own, cycles, seed, progress=Progress()), exact_cost(own))
        for name, own in plans.items()
    }
    if as_json and isinstance(plan, PlantResult):
        machines = nested({"machine": name} | simulation_fields(*run) for name, run in runs.items())
        show_bytes(document({"assignment": plan.assignment, "machines": machines}))
    elif as_json:
        show_bytes(document(simulation_fields(*runs[""])))
    else:
        headings = {name: f"Machine {printable(name)}\n" if name else "" for name in runs}
        show("\n\n".join(headings[name] + simulation_text(*run) for name, run in runs.items()))
    warn_about_input(plan.problem)


@click.command(cls=CommandWithTopics)
@click.argument("table")
@click.option(
    "--vary",
    multiple=True,
    metavar="NAME=FROM:TO:STEPS",
    help="A column's factor or an option, at STEPS points; or NAME=A,B,C. One or two inputs in all.",
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=FROM:TO:STEPS",
    help="As --vary, with absolute values: of a column or decision, for every product, or of an extension's Param.",
)
@problem_options
@solving_options
@json_option
@output_option("Also write the table (.csv .xlsx .json) or a plot (.png .svg .pdf); may be repeated.", multiple=True)
def sweep(
    table: str,
    vary: Sequence[str],
    settings: Sequence[str],
    method: str,
    time_limit: float | None,
    extend: Sequence[Path],
    as_json: bool,
    output: Sequence[Path],
    **options: Any,
) -> None:
    """Solve TABLE again and again, over a grid of one or two inputs."""
    from optfpr.reports.files import check_target
    from optfpr.reports.terminal import frame_text
    from optfpr.reports.writing import SWEEP_KINDS, sweep_json, write_sweep
    from optfpr.studies.sweep.grid import sweep as run_sweep

    to_vary, to_set = swept_inputs(vary, settings, fixed=given(options))
    for path in output:
        check_target(path, SWEEP_KINDS, input_files(table, options, extend))
    problem, apply_extensions = load_problem(table, options, extend)
    say_how_read(problem)
    progress = Progress(at_once=True)
    results = run_sweep(problem, to_vary, method, time_limit, set=to_set, extend=apply_extensions, progress=progress)
    for path in output:
        write_sweep(results, path)
        say(f"Wrote {path}")
    if as_json:
        show_bytes(sweep_json(results))
    else:
        show(frame_text(results))


@click.command()
@json_option
def paper(as_json: bool) -> None:
    """Show every version of the paper's result, side by side."""
    from optfpr.reading.examples import example_path
    from optfpr.reading.products import read_products
    from optfpr.reports.json_output import document
    from optfpr.reports.paper_text import paper_text
    from optfpr.studies.paper import EXPLANATION, versions

    results = versions(read_products(example_path("five_products")))
    if as_json:
        show_bytes(document({"versions": results, "notes": EXPLANATION}))
    else:
        show(paper_text(results, EXPLANATION))


@click.command()
@click.argument("name", required=False)
@output_option("Write the table to a .csv or .xlsx file.")
def example(name: str | None, output: Path | None) -> None:
    """List the bundled tables, or print the one called NAME."""
    from optfpr.reading.examples import EXAMPLES, example_path
    from optfpr.reports.files import check_target

    if name is None and output is None:
        show("\n".join(f"{key:24}{text}" for key, text in EXAMPLES.items()))
    elif name is None:
        raise InputError(f"Name the example to write: one of {', '.join(EXAMPLES)}.")
    elif output is None:
        show_bytes([example_path(name).read_bytes()])
    else:
        from optfpr.reports.writing import write_example

        check_target(output, (".csv", ".xlsx"))
        write_example(example_path(name), output)
        say(f"Wrote {output}")


COMMANDS = (solve, simulate, sweep, paper, example)
