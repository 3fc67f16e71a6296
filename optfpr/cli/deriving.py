"""The researcher's command: derive."""

from typing import Any

import click

from optfpr.cli.console import say, show, show_bytes
from optfpr.cli.options import FILE, Grouped, given, json_option, load_problem, reading_options
from optfpr.domain.errors import CheckError, InputError


@click.command(cls=Grouped)
@click.argument("table", required=False)
@click.option("--policy", metavar="NAME", help="Delivery: n+1 (default), n or continuous.")
@click.option("--variant", type=FILE, metavar="FILE.py", help="A process, a policy or both, of your own.")
@click.option("--shipments", type=int, metavar="N", help="Put this number in place of n.")
@click.option(
    "--against", metavar="FORMULA", help="Compare a cost per unit time with the derived one; exit 4 if it differs."
)
@click.option("--latex", is_flag=True, help="Print a LaTeX document.")
@json_option
@reading_options
def derive(table: str | None, against: str | None, latex: bool, as_json: bool, **options: Any) -> None:
    """Derive one product's areas, costs and best cycle, in symbols.

    TABLE says which terms are zero, and which side of a maximum applies.
    """
    from optfpr.reports.formulas.fields import derivation_fields
    from optfpr.reports.formulas.latex import derivation_latex
    from optfpr.reports.formulas.text import derivation_text
    from optfpr.reports.json_output import document
    from optfpr.studies.derivation.comparison import compare
    from optfpr.studies.derivation.derive import derive as derivation_of
    from optfpr.studies.derivation.stand_in import stand_in

    if latex and as_json:
        raise InputError("--latex and --json each choose the format. Give one.")
    if options["shipments"] is not None:
        options["max_shipments"] = max(options["shipments"], 1)
    chosen = given(options)
    if table is not None:
        problem = load_problem(table, chosen)[0]
        for remark in problem.products.remarks:
            say(remark)
    elif unused := chosen.keys() - {"policy", "variant", "shipments", "max_shipments"}:
        raise InputError(f"--{min(unused).replace('_', '-')} is for reading a table. Give one, or drop it.")
    else:
        problem = stand_in(**chosen)
    found = derivation_of(problem, from_table=table is not None)
    comparison = None if against is None else compare(found, against, problem.products.own_columns, table is not None)
    if as_json:
        show_bytes(document(derivation_fields(found, comparison)))
    else:
        show((derivation_latex if latex else derivation_text)(found, comparison))
    if comparison is not None and not comparison.same:
        raise click.exceptions.Exit(CheckError.exit_code)


COMMANDS = (derive,)
