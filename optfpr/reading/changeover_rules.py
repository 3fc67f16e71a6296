"""Reads one list of changeovers as rules.

A *rule* gives the setup's cost or time from one name to another. A name is a product, a family, or * for any product.
"""

from typing import NamedTuple

import numpy as np

from optfpr.domain.faults import Faults
from optfpr.domain.ignored_columns import column_option
from optfpr.domain.table_rules import LARGEST
from optfpr.domain.wording import listing, printable
from optfpr.reading.changeover_headers import CHANGEOVER_KINDS, ChangeoverVocabulary
from optfpr.reading.changeover_machines import (
    EVERY_MACHINE,
    MachineChoice,
    as_machines,
    header_over_machines,
    may_name_machines,
)
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.grid import Grid
from optfpr.reading.headers import CHOSEN, Vocabulary
from optfpr.reading.lookalikes import holds_numbers
from optfpr.reading.matrix_captions import quantity_in
from optfpr.reading.options import ReadingOptions
from optfpr.reading.plant import Plant
from optfpr.reading.table import Table


class Rules(NamedTuple):
    """One table's rules for one machine.

    A value is NaN where the rule does not give it, and infinite where the pair is forbidden.
    """

    faults: Faults  # it also has the table's name and each rule's row number
    origins: np.ndarray
    targets: np.ndarray
    values: dict[str, np.ndarray]  # "setup_cost", "setup_time" or both
    on_machine: np.ndarray | None  # a mask of the products that they hold for, unless they are for every machine
    is_matrix: bool


class RuleTable:
    """A table of changeovers in the form of a list, with the machine that each of its rows is for."""

    def __init__(self, grid: Grid, options: ReadingOptions, plant: Plant, machine: str, is_matrix: bool) -> None:
        """`machine` is that of the whole table, which counts unless a column gives each row's."""
        chosen = options.chosen_among(CHANGEOVER_KINDS)
        vocabulary = ChangeoverVocabulary(chosen)
        free = [i for i, header in enumerate(grid.headers) if not vocabulary.heading(header)]
        free = [i for i in free if vocabulary.chosen_for(grid.headers[i]) is None]
        has_machines = "machine" in vocabulary.columns_named(grid.headers)
        if not has_machines and (header := header_over_machines(grid, free, plant)):
            vocabulary = ChangeoverVocabulary(chosen | {f"changeovers:{header}": "machine"})

        if not is_matrix:
            _add_units_from_titles(grid, vocabulary)
        self.is_matrix = is_matrix
        self._is_forbidden = _make_forbidden_infinite(grid, vocabulary)
        self.table = Table(grid, vocabulary, options)
        self.machines = np.full(grid.row_count, machine, object)
        if any(text.strip() for text in self.table.texts.get("machine", ())):
            self.machines = as_machines(self.table.texts["machine"])
        else:
            self._doubt_other_divisions()

    def _doubt_other_divisions(self) -> None:
        """Have a warning given for each unknown column by which the rows may belong to different machines."""
        layout = self.table.layout
        grid = self.table.grid
        for position in layout.unexplained:
            if may_name_machines(grid.headers[position], grid.columns[position]):
                remedy = column_option(self.table.file_column(position).column.address, "machine")
                layout.doubtful.add(position)
                layout.reasons[position] = f"may name machines, as {remedy} would say. Without that, all rows count"

    def rules(self, choice: MachineChoice, plan_units: PlanUnits) -> list[Rules]:
        """Return the rules for the planned machines in the plan's units, or raise with all that is wrong with them."""
        table = self.table
        values = {name: plan_units.converted(column) for name, column in table.stated.items()}
        if not values:
            plan_units.faults.append(self._lack_of_numbers())
        if table.layout.unknown:
            table.grid.notes.append(f"Ignored {listing(list(table.layout.unknown.values()))}.")

        masks = {machine: choice.products_on(machine) for machine in dict.fromkeys(self.machines.tolist()) if machine}
        masks = {machine: mask for machine, mask in masks.items() if mask.any()}
        kept = np.flatnonzero([machine in masks or not machine for machine in self.machines.tolist()])
        origins = np.array([text.strip() for text in table.texts.get("from", ())], object)
        targets = np.array([text.strip() for text in table.texts.get("to", ())], object)
        names = None if table.layout.faults else origins + " to " + targets
        self._check(values, kept, table.faults(plan_units, kept, None if names is None else names[kept]))
        table.record_ignored(kept)

        assert names is not None
        all_rules = []
        for machine, mask in masks.items():
            rows = np.flatnonzero(self.machines == machine)
            faults = Faults(table.grid.source, table.grid.row_numbers[rows], names[rows], table.grid.turned)
            own_values = {name: column[rows] for name, column in values.items()}
            on_machine = None if machine == EVERY_MACHINE else mask
            all_rules.append(Rules(faults, origins[rows], targets[rows], own_values, on_machine, self.is_matrix))
        return all_rules

    def _lack_of_numbers(self) -> str:
        """Return the fault of a list with neither costs nor times. Its example takes an unknown column of numbers."""
        table = self.table
        unused = [i for i in table.layout.unknown if holds_numbers(table.grid.columns[i])]
        address = table.file_column(unused[0]).column.address if unused else "HEADER"
        example = column_option(address, "setup_time (min)")
        return f"there is no column setup_cost and no setup time; add one, or name its header, as in {example}"

    def _check(self, values: dict[str, np.ndarray], kept: np.ndarray, faults: Faults) -> None:
        """Raise with all that is wrong with the rows at the positions `kept`."""
        for name, column in values.items():
            faults.flag(column[kept] < 0, name, "is negative; enter 0 or more")
            is_too_large = (column > LARGEST) & ~self._is_forbidden
            faults.flag(is_too_large[kept], name, "is too large; to bar the pair, write forbidden")
        # A blank may stand for every machine, or for the one in the row above.
        faults.flag(self.machines[kept] == "", "machine", "is empty; name the machine, or write * for every one")
        if not self.table.grid.row_count:
            faults.add("there are no changeovers: add a row for each below the header")
        faults.raise_if_any()


def _add_units_from_titles(grid: Grid, vocabulary: Vocabulary) -> None:
    """Give a list's header that states no unit the one in a title such as "Changeover times in minutes"."""
    for title in grid.titles:
        quantity = quantity_in(title)
        for position, header in enumerate(grid.headers):
            heading = vocabulary.heading(header)
            if not (quantity and quantity.units and heading) or heading.units or heading.rank == CHOSEN:
                continue
            if heading.column == quantity.column or heading.vague:
                grid.headers[position] = f"{header} ({quantity.units})"
                grid.notes.append(f"Took the unit of {printable(repr(header), 60)} from the title.")


def _make_forbidden_infinite(grid: Grid, vocabulary: Vocabulary) -> np.ndarray:
    """Put infinity in place of the word "forbidden" in a grid's numeric columns, and return a mask of those rows."""
    in_any_column = np.zeros(grid.row_count, bool)
    for position, header in enumerate(grid.headers):
        cells = grid.columns[position]
        if vocabulary.is_numeric(header) and cells.dtype == object:
            is_forbidden = np.array(
                [isinstance(cell, str) and cell.strip().casefold() == "forbidden" for cell in cells], bool
            )
            grid.columns[position] = np.where(is_forbidden, np.inf, cells)
            in_any_column |= is_forbidden
    return in_any_column
