"""The researcher's command: derive."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from optfpr.cli.console import show, show_bytes
from optfpr.cli.loading import given, load_problem, say_how_read
from optfpr.cli.options import FILE, CommandWithTopics, json_option, number_or_word, reading_options
from optfpr.domain.errors import CheckError, InputError
from optfpr.domain.wording import flag

if TYPE_CHECKING:
    from optfpr.domain.problem import Problem


@click.command(cls=CommandWithTopics)
@click.argument("table", required=False)
@click.option("--policy", metavar="NAME", help="Delivery: n+1 (default), n or continuous.")
@click.option("--variant", type=FILE, metavar="FILE.py", help="A process, a policy or both, of your own.")
@click.option("--shipments", type=int, metavar="N", help="Put this number in place of n.")
@click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Put this number in place of a decision.")
@click.option(
    "--against", metavar="FORMULA", help="Compare a cost per unit time with the derived one; exit 4 if it differs."
)
@click.option("--latex", is_flag=True, help="Print a LaTeX document.")
@json_option
@reading_options
def derive(
    table: str | None, settings: Sequence[str], against: str | None, latex: bool, as_json: bool, **options: Any
) -> None:
    """Derive one product's areas, costs and best cycle, in symbols.

    TABLE says which terms are zero, and which side of a maximum applies.
    """
    from optfpr.reports.formulas.fields import derivation_fields
    from optfpr.reports.formulas.latex import derivation_latex
    from optfpr.reports.formulas.text import derivation_text
    from optfpr.reports.json_output import document
    from optfpr.studies.derivation.comparison import compare
    from optfpr.studies.derivation.derive import derive as derivation_of

    if latex and as_json:
        raise InputError("--latex and --json each choose the format. Give one.")
    has_table = table is not None
    problem = _problem_to_derive(table, given(options))
    if settings:
        problem = _with_settings(problem, settings)
    derivation = derivation_of(problem, from_table=has_table)
    comparison = None
    if against is not None:
        derivation, comparison = compare(problem, derivation, against, has_table)

    if as_json:
        show_bytes(document(derivation_fields(derivation, comparison)))
    elif latex:
        show(derivation_latex(derivation, comparison))
    else:
        show(derivation_text(derivation, comparison))
    if comparison is not None and not comparison.same:
        raise click.exceptions.Exit(CheckError.exit_code)


def _problem_to_derive(table: str | None, options: dict[str, Any]) -> "Problem":
    """Return the table's problem or, without a table, one whose numbers stand in for it."""
    from optfpr.studies.derivation.stand_in import stand_in

    if "shipments" in options:  # any n may be put into a formula, whatever the usual upper bound
        options = options | {"max_shipments": max(options["shipments"], 1)}
    if table is not None:
        problem, _ = load_problem(table, options)
        say_how_read(problem)
        return problem
    for_reading = options.keys() - {"policy", "variant", "shipments", "max_shipments"}
    if for_reading:
        raise InputError(f"{flag(min(for_reading))} is for reading a table. Give one, or drop it.")
    return stand_in(**options)


def _with_settings(problem: "Problem", settings: Sequence[str]) -> "Problem":
    """Return the problem with a decision fixed for each NAME=VALUE."""
    from optfpr.studies.sweep.decisions import fixed_decisions

    values = {}
    for text in settings:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or name in values:
            raise InputError("--set takes NAME=VALUE, as in passes=2, and each name once.")
        values[name] = number_or_word(value)
    return replace(problem, decisions=fixed_decisions(problem, values))


COMMANDS = (derive,)
