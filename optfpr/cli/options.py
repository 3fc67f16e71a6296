"""Declares the options that several commands share. Their values are checked by `Problem` and `read_products`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
FILE = click.Path(path_type=Path, readable=False)


_FLAGS_BY_TOPIC = {
    "Demand and the last schedule": "forecast orders demand-hours previous frozen",
    "Reading the table": "sheet decimal encoding column time-unit hours-per-unit history changeovers buyers "
    "demand-history",
    "Several machines": "all-machines machine",
    "Shipments and the cycle": "policy shipments max-shipments cycle min-cycle max-cycle cycle-step",
    "Running some products more often": "max-multiple vary-lots max-runs",
    "Capacity and overruns": "max-load machine-cost service fill-rate reliability outsource no-capacity",
    "Dates": "shifts start until holidays closed overtime timezone",
    "The model and the solver": "variant extend formula method time-limit verbose",
}


class CommandWithTopics(click.Command):
    """A command whose help lists its own options first, and then the shared ones by topic."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        help_by_flag = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                help_by_flag[parameter.opts[-1].removeprefix("--")] = record

        by_topic = {}
        for topic, flags in _FLAGS_BY_TOPIC.items():
            by_topic[topic] = [help_by_flag.pop(flag) for flag in flags.split() if flag in help_by_flag]
        sections = {"Options": list(help_by_flag.values()), **by_topic}
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def number_or_word(text: str) -> int | float | str:
    """Read an argument as a whole number, or else as any number, or else leave it as text."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return text


def _option(flag: str, kind: Any, metavar: str, text: str, **settings: Any) -> Decorator:
    """Declare an option that takes a value."""
    return click.option(flag, type=kind, metavar=metavar, help=text, **settings)


def _switch(flag: str, text: str) -> Decorator:
    """Declare an option without a value. It is None unless it is given, like the others."""
    return click.option(flag, is_flag=True, default=None, help=text)


def _together(*decorators: Decorator) -> Decorator:
    """Combine options into one decorator, which adds them in this order."""

    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


reading_options = _together(
    _option("--sheet", str, "NAME", "The workbook's sheet to read."),
    _option("--decimal", str, ".|,", "The table's decimal mark, if its numbers leave it open."),
    _option("--encoding", str, "NAME", "Of a text file not in UTF-8, UTF-16 or Windows-1252."),
    _option("--column", str, "HEADER=COLUMN", "What a header stands for; may be repeated.", multiple=True),
    _switch("--all-machines", "Plan the whole plant, and choose each product's machine."),
    _option("--machine", str, "NAME", "Plan only this machine's products."),
    _option("--history", FILE, "FILE", "Past lots, from which the defect rates are taken."),
    _option("--changeovers", FILE, "FILE", "Setups by the product before; may be repeated.", multiple=True),
    _option("--buyers", FILE, "FILE", "Who takes each product's demand, and on what terms."),
    _option("--demand-history", FILE, "FILE", "Past sales, from which demand and demand_sd are taken."),
    _option("--time-unit", str, "NAME", "The plan's time unit, such as year (default: the demand's)."),
    _option("--hours-per-unit", float, "H", "Working hours in one time unit, in place of --shifts."),
    _option("--shifts", str, "TEXT", 'Working time, such as "Mon-Fri 06:00-22:00"; may be repeated.', multiple=True),
    _option("--start", str, "DATE", "Lay the plan on the calendar from this day."),
    _option("--until", str, "DATE", "Its last day (default: two repeats, or 13 weeks if longer)."),
    _option("--holidays", str, "CODE", "Close the holidays of US, DE-BY, ...; may be repeated.", multiple=True),
    _option("--closed", str, "FROM..TO", "Close these days; may be repeated.", multiple=True),
    _option("--timezone", str, "NAME", "The plant's, such as Europe/Berlin, for the days when clocks change."),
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
    _option("--service", float, "P", "Share of cycles in which safety stock keeps a product supplied, such as 0.95."),
    _option("--fill-rate", float, "F", "Share of demand that the stock meets at once, such as 0.98."),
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
        help="auto (default), closed-form, enumerate, decompose, search, ipopt, bonmin, highs, scip or anneal.",
    ),
    _option("--time-limit", float, "S", "Seconds, then the best plan so far (default 60 under auto)."),
    click.option("--extend", type=FILE, multiple=True, metavar="FILE.py", help="Change the model; may be repeated."),
)
schedule_options = _together(
    _option("--forecast", FILE, "FILE", "Demand by product and date, used evenly from each date to the next."),
    _option("--orders", FILE, "FILE", "Units by product and the date on which they are due."),
    _option("--demand-hours", str, "TEXT", "When demand comes, if not in the shifts; may be repeated.", multiple=True),
    _option("--previous", FILE, "FILE.json", "The last schedule, which this one changes as little as it can."),
    _option("--frozen", str, "D", "Its runs within this time stay as they are: 1week, 3days, ..."),
    _option(
        "--overtime", str, "TEXT", 'Extra hours, as "Sat 6-14" or "2027-03-06 6-14"; may be repeated.', multiple=True
    ),
)
seed_option = click.option(
    "--seed",
    "search_seed",
    type=click.IntRange(0),
    default=0,
    metavar="N",
    help="The seed of the searches (default 0).",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, at full precision.")


def output_option(text: str, **settings: Any) -> Decorator:
    """Declare -o, with the help text that suits the command."""
    return click.option("-o", "--output", type=FILE, metavar="FILE", help=text, **settings)
