"""Gives products their changeovers, from lists with families and wildcards and from square matrices."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from optfpr.domain.changeovers import MOST_ORDERED, Changeovers
from optfpr.domain.errors import InputError
from optfpr.domain.products import Products
from optfpr.domain.wording import printable
from optfpr.reading.changeover_headers import CHANGEOVER_KINDS, ChangeoverVocabulary
from optfpr.reading.changeover_machines import EVERY_MACHINE, MachineChoice, machine_of_table
from optfpr.reading.changeover_matrices import PairValues, members_by_name, pair_values
from optfpr.reading.changeover_rules import Rules, RuleTable
from optfpr.reading.choices import column_addresses
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.formats.opening import Source, open_grids
from optfpr.reading.grid import Grid
from optfpr.reading.matrix_grids import Matrix
from optfpr.reading.options import ReadingOptions
from optfpr.reading.plant import Plant
from optfpr.reading.sheet_titles import CHANGEOVER_SHEETS, sheet_of
from optfpr.reading.table import unknown_name_fault

_MOST_UNKNOWN_NAMES = 30  # in one column, that a near match is sought for
_MOST_PAIRS_SHOWN = 3


def with_changeovers(
    products: Products,
    sources: Sequence[Source | Grid],
    options: ReadingOptions,
    plan_units: PlanUnits,
    plant: Plant,
) -> Products:
    """Return the products with the changeovers in these files. Other machines' rules are passed over."""
    _require_few_enough(products)
    rule_tables, notes = open_rule_tables(products, sources, options, plant)
    return with_rules(replace(products, notes=(*products.notes, *notes)), rule_tables, plan_units, plant)


def _require_few_enough(products: Products) -> None:
    if len(products) > MOST_ORDERED:
        raise InputError(
            f"--changeovers takes at most {MOST_ORDERED:,} products, which is the limit. Plan one --machine at a time."
        )


def open_rule_tables(
    products: Products, sources: Sequence[Source | Grid], options: ReadingOptions, plant: Plant
) -> tuple[list[RuleTable], list[str]]:
    """Return the tables of changeovers in these files, and notes on what was skipped."""
    names = members_by_name(products, plant).keys()
    vocabulary = ChangeoverVocabulary(options.chosen_among(CHANGEOVER_KINDS), names)
    notes: list[str] = []
    return [table for source in sources for table in _rule_tables(source, vocabulary, options, plant, notes)], notes


def with_rules(products: Products, rule_tables: Sequence[RuleTable], plan_units: PlanUnits, plant: Plant) -> Products:
    """Return the products with the changeovers that these tables give for their machines."""
    _require_few_enough(products)
    members = members_by_name(products, plant)
    notes: list[str] = []
    source = " and ".join(dict.fromkeys(table.table.grid.source for table in rule_tables))
    machines = [machine for table in rule_tables for machine in dict.fromkeys(table.machines.tolist())]
    choice = MachineChoice(products, plant, machines, source)

    tables = []
    for table in rule_tables:
        grid = table.table.grid
        units = plan_units.with_no_messages()
        tables += table.rules(choice, units)
        notes += [f"{grid.source}: {note}" for note in (*grid.notes, *units.notes)]
    machine_notes, warnings = choice.remarks()
    warnings += [warning for table in rule_tables for warning in table.table.warnings]
    for rules in tables:
        _require_known_names(rules, members.keys())

    by_quantity = {name: pair_values(products, tables, members, name) for name in ("setup_cost", "setup_time")}
    changeovers = _changeovers_of(products, tables, by_quantity, source)
    for quantity, pairs in by_quantity.items():
        warnings += _gap_warnings(products, tables, quantity, (pairs.giving < 0) & np.isfinite(changeovers.cost))
    return replace(
        products,
        changeovers=changeovers,
        notes=(*products.notes, *notes, *machine_notes),
        warnings=(*products.warnings, *warnings),
    )


def _rule_tables(
    source: Source | Grid, vocabulary: ChangeoverVocabulary, options: ReadingOptions, plant: Plant, notes: list[str]
) -> list[RuleTable]:
    """Return the table in a file, or those on each sheet of it that holds one. Add to `notes` what is skipped."""
    grids = [source] if isinstance(source, Grid) else open_grids(source, vocabulary, options.decimal, options.encoding)
    # A plan's workbook also lists the changeovers of its own order, with the machine's cost.
    stored = [grid for grid in grids if sheet_of(grid.source) in CHANGEOVER_SHEETS.values()]
    tables: list[RuleTable] = []
    for grid in stored or grids:
        machine = machine_of_table(grid, plant, is_one_of_several=len(grids) > 1)
        if vocabulary.heads_list(grid.headers):
            table = RuleTable(grid, options, plant, machine, is_matrix=False)
        else:
            matrix = Matrix(grid, vocabulary)
            if matrix.is_something_else and (tables or grid is not grids[-1]):
                notes.append(f"Skipped {grid.source}, which is no square matrix.")
                continue
            options.record_headers("changeovers", [*matrix.headers, *column_addresses(matrix.headers, matrix.grid)])
            table = RuleTable(matrix.as_list(), options, plant, machine, is_matrix=True)
        if machine != EVERY_MACHINE and machine in table.machines.tolist():
            grid.notes.append(f"Took the table to be for machine {printable(machine, 40)}, by its title.")
        tables.append(table)
    return tables


def _changeovers_of(
    products: Products, tables: Sequence[Rules], by_quantity: Mapping[str, PairValues], source: str
) -> Changeovers:
    """Return the matrices, or raise if a pair lacks what the products' own columns cannot give."""
    cost = by_quantity["setup_cost"]
    time = by_quantity["setup_time"]
    forbidden = _forbidden_pairs(cost, time)
    _require_every_pair(np.isnan(cost.values) & ~forbidden, "setup_cost", products, source)
    # A setup takes no time by default. But if only the rules give times, a pair without one is an oversight.
    if _giving(tables, "setup_time") and "setup_time" not in products.given:
        _require_every_pair(np.isnan(time.values) & ~forbidden, "setup_time", products, source)
    return Changeovers(
        source,
        np.where(forbidden, np.inf, np.nan_to_num(cost.values)),
        np.where(forbidden, np.inf, np.nan_to_num(time.values)),
    )


def _giving(tables: Sequence[Rules], quantity: str) -> list[Rules]:
    """Return the tables that give this quantity for any pair."""
    return [rules for rules in tables if np.isfinite(rules.values.get(quantity, np.nan)).any()]


def _gap_warnings(products: Products, tables: Sequence[Rules], quantity: str, is_missing: np.ndarray) -> list[str]:
    """Return a warning if a matrix holds this quantity, and no table gives it for the pairs in a mask.

    A list is free to give only the exceptions, but a matrix has a cell for every pair.
    """
    matrices = [rules for rules in tables if rules.is_matrix and quantity in rules.values]
    count = len(products)
    if not matrices or count == 1 or not is_missing.any():
        return []
    source = " and ".join(dict.fromkeys(rules.faults.source for rules in matrices))
    is_half = not (is_missing & is_missing.T).any() and 2 * is_missing.sum() == count * (count - 1)
    remedy = "Fill them in, with 0 where a changeover is free and forbidden where it is barred."
    if is_half:
        remedy = "The matrix has only one half. If both directions are alike, copy it to the other."
    return [
        f"{source} gives no {quantity} for {is_missing.sum():,} of the {count * (count - 1):,} pairs: "
        f"{_pairs_in(is_missing, products)}. Each takes the next product's own, from {products.source}. {remedy}"
    ]


def _require_known_names(rules: Rules, known: Collection[str]) -> None:
    """Raise if rules use names that are no product and no family. Each is reported at its first rule."""
    suggestions = [name for name in known if name != "*"]
    for column, names in (("from", rules.origins), ("to", rules.targets)):
        # Going up from the last rule leaves each name with its first.
        first_rules = dict(zip(reversed(names.tolist()), reversed(range(len(names))), strict=True))
        unknown = [rule for name, rule in first_rules.items() if name not in known][-_MOST_UNKNOWN_NAMES:]
        faults = {rule: unknown_name_fault(names[rule], suggestions, "product or family") for rule in unknown}
        rules.faults.flag_cells(column, faults)
    rules.faults.raise_if_any()


def _forbidden_pairs(cost: PairValues, time: PairValues) -> np.ndarray:
    """Return a mask of the pairs that a rule forbids and no more specific one allows, and of each product twice."""
    count = len(cost.values)
    if count == 1:  # a matrix often forbids its diagonal, but a lone product has nothing else to follow
        return np.zeros((1, 1), bool)
    giving = np.maximum(cost.giving, time.giving)
    forbidding = np.maximum(cost.forbidding, time.forbidding)
    by_rule = (forbidding >= 0) & (forbidding >= giving)
    return by_rule | np.eye(count, dtype=bool)


def _require_every_pair(is_lacking: np.ndarray, quantity: str, products: Products, source: str) -> None:
    """Raise if any pair in a mask lacks this quantity, and name the first few."""
    if is_lacking.any():
        raise InputError(
            f"{source} gives no {quantity} from {_pairs_in(is_lacking, products)}. Add those, or a row from * to *, or "
            f"give each product its own {quantity} in {products.source}."
        )


def _pairs_in(mask: np.ndarray, products: Products) -> str:
    """Name the first few pairs in a mask, and count the rest."""
    pairs = np.argwhere(mask)
    text = ", ".join(
        f"{printable(products.names[origin], 30)} to {printable(products.names[target], 30)}"
        for origin, target in pairs[:_MOST_PAIRS_SHOWN]
    )
    if len(pairs) > _MOST_PAIRS_SHOWN:
        text += f" and {len(pairs) - _MOST_PAIRS_SHOWN:,} more"
    return text
