"""The options that several commands share. Their values are checked by `Problem` and `read_products`."""

import gc
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from optfpr.domain.problem import Problem

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
Extend = Callable[[Any], None]
FILE = click.Path(path_type=Path, readable=False)


_GROUPS = {
    "Reading the table": "sheet decimal encoding column machine time-unit hours-per-unit history changeovers",
    "Shipments and the cycle": "policy shipments max-shipments cycle min-cycle max-cycle cycle-step",
    "Running some products more often": "max-multiple vary-lots max-runs",
    "Capacity and overruns": "max-load machine-cost service reliability outsource no-capacity",
    "Dates": "shifts start until holidays closed",
    "The model and the solver": "variant extend formula method time-limit verbose",
}


class Grouped(click.Command):
    """Its help lists its own options first, and then the shared ones by topic."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [own for own in self.get_params(ctx) if isinstance(own, click.Option)]
        records = {own.opts[-1][2:]: record for own in options if (record := own.get_help_record(ctx))}
        groups = {
            title: [records.pop(name) for name in names.split() if name in records] for title, names in _GROUPS.items()
        }
        for title, own in {"Options": list(records.values()), **groups}.items():
            if own:
                with formatter.section(title):
                    formatter.write_dl(own)


def number_or_word(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text


def _option(flag: str, kind: Any, metavar: str, text: str, **settings: Any) -> Decorator:
    return click.option(flag, type=kind, metavar=metavar, help=text, **settings)


def _switch(flag: str, text: str) -> Decorator:
    return click.option(flag, is_flag=True, default=None, help=text)


def _together(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


_READING = (
    *("sheet", "decimal", "encoding", "column", "machine", "history", "changeovers", "time_unit", "hours_per_unit"),
    *("shifts", "start", "until", "holidays", "closed"),
)
reading_options = _together(
    _option("--sheet", str, "NAME", "The workbook's sheet to read."),
    _option("--decimal", str, ".|,", "The table's decimal mark, if its numbers leave it open."),
    _option("--encoding", str, "NAME", "Of a text file not in UTF-8, UTF-16 or Windows-1252."),
    _option("--column", str, "HEADER=COLUMN", "What a header stands for; may be repeated.", multiple=True),
    _option("--machine", str, "NAME", "Plan only this machine's products."),
    _option("--history", FILE, "FILE", "Past lots, from which the defect rates are taken."),
    _option("--changeovers", FILE, "FILE", "Setups by the product before; may be repeated.", multiple=True),
    _option("--time-unit", str, "NAME", "The plan's time unit, such as year (default: the demand's)."),
    _option("--hours-per-unit", float, "H", "Working hours in one time unit, in place of --shifts."),
    _option("--shifts", str, "TEXT", 'Working time, such as "Mon-Fri 06:00-22:00"; may be repeated.', multiple=True),
    _option("--start", str, "DATE", "Lay the plan on the calendar from this day."),
    _option("--until", str, "DATE", "Its last day (default: two repeats, or 13 weeks if longer)."),
    _option("--holidays", str, "CODE", "Close a country's or region's holidays, such as US or DE-BY."),
    _option("--closed", str, "FROM..TO", "Close these days; may be repeated.", multiple=True),
)
problem_options = _together(
    _option("--shipments", number_or_word, "N|common|each", "Fix n, optimise one n (default), or one per product."),
    _option("--max-shipments", int, "N", "Upper bound on n (default 100)."),
    _option("--policy", str, "NAME", "Delivery: n+1 (default), n or continuous."),
    _option("--variant", FILE, "FILE.py", "A process, a policy or both, of your own."),
    _option("--formula", str, "NAME", "derived (default), exact, or the paper's printed or published."),
    _switch("--no-capacity", "Drop the limit on the machine's time."),
    _option("--max-load", float, "F", "Share of each cycle the machine may work (default 1)."),
    _option("--cycle", float, "T", "Fix the cycle time."),
    _option("--min-cycle", float, "T", "Shortest cycle allowed."),
    _option("--max-cycle", float, "T", "Longest cycle allowed."),
    _option("--cycle-step", number_or_word, "D", "Make the cycle a whole multiple of a number, or of 1week, 8h, ..."),
    _option("--machine-cost", float, "C", "Cost of one working hour of setup, added to every setup's cost."),
    _switch("--outsource", "Let the plan buy in part of the demand."),
    _option("--reliability", float, "P", "Probability with which a cycle must fit, such as 0.95."),
    _option("--service", float, "P", "Share of cycles in which safety stock keeps shipments on time, such as 0.95."),
    _option("--max-multiple", int, "K", "Let products run every 1, 2, 4, ... K cycles."),
    _switch("--vary-lots", "Let the cycle be any sequence of runs, with lots of different sizes."),
    _option("--max-runs", int, "N", "The most runs in that sequence."),
    reading_options,
)
solving_options = _together(
    click.option(
        "--method",
        default="auto",
        metavar="M",
        help="auto (default), closed-form, enumerate, decompose, ipopt, bonmin, highs, scip or anneal.",
    ),
    _option("--time-limit", float, "S", "Seconds, then the best plan so far (default 60 under auto)."),
    click.option("--extend", type=FILE, multiple=True, metavar="FILE.py", help="Change the model; may be repeated."),
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, at full precision.")


def output_option(text: str, **settings: Any) -> Decorator:
    return click.option("-o", "--output", type=FILE, metavar="FILE", help=text, **settings)


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value not in (None, ())}


def input_files(table: str, options: Mapping[str, Any], extend: Sequence[Path] = ()) -> list[str | Path]:
    """Every file that a command reads, and so must not write."""
    values = (part for value in options.values() for part in (value if isinstance(value, tuple) else [value]))
    return [table, *extend, *(value for value in values if isinstance(value, Path))]


@cache
def _freeze_libraries() -> None:
    """Saves a tenth of a second of garbage collection at exit. Users' files run later, so their objects still close."""
    gc.freeze()


def load_problem(
    table: str, options: Mapping[str, Any], extend: Sequence[Path] = ()
) -> tuple["Problem", Extend | None]:
    """The problem, and the extension files as one `extend(model)`."""
    from optfpr.domain.problem import Problem
    from optfpr.domain.variant import Variant
    from optfpr.reading.extensions import Extension
    from optfpr.reading.products import read_products

    _freeze_libraries()
    rest, extensions = given(options), [Extension(file) for file in extend]
    reading = {name: rest.pop(name) for name in _READING if name in rest}
    if "variant" in rest:
        rest["variant"] = Variant.load(rest["variant"])
    if "variant" in rest or any(extension.columns for extension in extensions):
        owners = [*extensions, *filter(None, [rest.get("variant")])]
        reading["columns"] = {name: default for owner in owners for name, default in owner.columns.items()}

    def extend_all(model: Any) -> None:
        for extension in extensions:
            extension(model)

    return Problem(read_products(table, **reading), **rest), extend_all if extensions else None
