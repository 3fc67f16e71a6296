"""Does what the history and the buyers' table share: their rows each belong to a product of the product table."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from optfpr.domain.faults import Faults
from optfpr.domain.own_columns import ignored_note
from optfpr.domain.wording import listing
from optfpr.reading.conversion import PlanUnits
from optfpr.reading.grid import Grid, text_of
from optfpr.reading.headers import Vocabulary
from optfpr.reading.lookalikes import distinct_cells
from optfpr.reading.plant import Plant, machine_key, machine_keys
from optfpr.reading.table import Table, unknown_name_fault

NO_PRODUCT = -1


def column_of_names(grid: Grid, vocabulary: Vocabulary, plant: Plant, product_names: np.ndarray) -> int | None:
    """Return the position of the first column that has products' names under a header with no meaning, if any."""
    known = {name.strip() for name in (*product_names.tolist(), *plant.elsewhere) if not name.strip().isdigit()}
    for position, (header, cells) in enumerate(zip(grid.headers, grid.columns, strict=True)):
        is_free = header and not vocabulary.heading(header) and vocabulary.chosen_for(header) is None
        if is_free and not known.isdisjoint(text_of(cell).strip() for cell in distinct_cells(cells)):
            return position
    return None


def owners_of(names: np.ndarray, plant: Plant, product_names: np.ndarray) -> np.ndarray:
    """Return the position of the planned product that each name stands for, or `NO_PRODUCT`."""
    positions = plant.positions_by_name(product_names)
    return np.array([positions.get(name, positions.get(name.strip(), NO_PRODUCT)) for name in names.tolist()], int)


def without_other_machines(table: Table, kept: np.ndarray, plant: Plant, what: str) -> np.ndarray:
    """Return those of the positions `kept` whose rows do not name another machine of the product table.

    `what` is how the note calls such rows, up to the machines' names.
    """
    if plant.wanted_machine is None or "machine" not in table.texts:
        return kept
    others = machine_keys(plant.machines) - {machine_key(plant.wanted_machine)}
    texts = table.texts["machine"][kept].tolist()
    other_texts = [text for text in dict.fromkeys(texts) if machine_key(text) in others]
    is_elsewhere = np.array([text in other_texts for text in texts], bool)
    if other_texts:
        table.grid.notes.append(f"Passed over {what} {listing(other_texts)}.")
    return kept[~is_elsewhere]


def check_product_names(names: np.ndarray, owners: np.ndarray, product_names: np.ndarray, faults: Faults) -> None:
    """Flag each name that is no product's, in its first row only."""
    is_first = ~pd.Series(names, dtype=object).duplicated().to_numpy()
    is_unknown = (owners == NO_PRODUCT) & is_first
    faults.flag(is_unknown, "product", lambda i: unknown_name_fault(names[i], product_names.tolist(), "product"))


def reading_notes(table: Table, units: PlanUnits, summaries: Sequence[int]) -> list[str]:
    """Return the notes on how a table was read. `summaries` are the positions of the rows that were skipped as such."""
    grid = table.grid
    notes = [*grid.notes, *units.notes, *ignored_note(list(table.layout.unknown.values()))]
    if summaries:
        notes.append(f"Skipped {listing([grid.place(i) for i in summaries])}, a summary.")
    return from_source(grid, notes)


def from_source(grid: Grid, remarks: Sequence[str]) -> list[str]:
    """Return notes or warnings, each with the name of the file that it is about."""
    return [f"{grid.source}: {remark}" for remark in remarks]
