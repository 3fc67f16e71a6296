"""Rules out the columns whose header has a known name, but whose cells or units show that they hold something else."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from optfpr.domain.columns import COLUMNS, DEVIATION_COLUMNS, LATER_COLUMNS, PROTECTION_COLUMNS
from optfpr.reading.cells import parse_cell
from optfpr.reading.grid import NO_STORED_VALUE, Grid, is_empty, text_of
from optfpr.reading.headers import CHOSEN, OWN_NAME, SYNONYM, Heading, Vocabulary
from optfpr.reading.limit_columns import LIMIT_COLUMNS, is_money, unit_mismatch
from optfpr.reading.numbers import is_dash
from optfpr.reading.protection_columns import is_mean_absolute, protection_mismatch
from optfpr.reading.units import Unit, unit_of

_LAST_SURE_NAME = SYNONYM + 8  # the words for a product up to this rank mean nothing else
_SAMPLE_SIZE = 1_000  # cells, to tell a column of numbers from one of text
_LARGE_DEMAND = 100  # beside which an error below one unit is hardly a number of units
_DIGIT = re.compile(r"\d")
# A bound, a range, or a count of something that is no known unit.
_LIKE_A_NUMBER = re.compile(
    r"([<>≤≥~=]+|m(ax|in)\.?|ca\.|approx\.?|up to)? ?\d[\d.,]*( ?(-|–|\.\.|to) ?\d[\d.,]*)?( [^\W\d]\S*)?",
    re.IGNORECASE,
)


def without_lookalikes(
    grid: Grid, headings: Mapping[int, Heading], vocabulary: Vocabulary
) -> tuple[dict[int, Heading], dict[int, str]]:
    """Return the headings of the columns that hold what they name, and why some others do not, both by position."""
    genuine = {
        position: _as_amount_or_share(grid, position, headings)
        for position, heading in headings.items()
        if not _is_something_else(heading, grid.columns[position], headings, vocabulary)
    }
    return _without_unusable_limits(grid, genuine)


def holds_text(cells: np.ndarray) -> bool:
    """Return whether a column has filled cells, and none of them is a number or a formula that failed to give one."""
    filled = _sample(cells)
    return bool(filled) and not any(map(_is_meant_as_number, filled))


def holds_numbers(cells: np.ndarray) -> bool:
    """Return whether any cell of a column is a number, or most of them begin like one, as "<= 40" and "12 jars" do."""
    if cells.dtype != object:
        return not np.isnan(cells).all()
    distinct = distinct_cells(cells[:_SAMPLE_SIZE])
    if 2 * len(distinct) < _SAMPLE_SIZE:  # the column may be nearly empty, with a number far down
        distinct = distinct_cells(cells)[:_SAMPLE_SIZE]
    filled = [cell for cell in distinct if not is_empty(cell)]
    if any(cell == NO_STORED_VALUE or _is_number(cell) for cell in filled):
        return True
    like_numbers = [cell for cell in filled if isinstance(cell, str) and _LIKE_A_NUMBER.fullmatch(cell.strip())]
    return 2 * len(like_numbers) > len(filled)


def distinct_cells(cells: np.ndarray) -> list[Any]:
    """Return a column's different cells, in the order in which they first appear."""
    try:
        return list(dict.fromkeys(cells.tolist()))
    except TypeError:  # a cell of JSON or of a DataFrame may be a list
        return list(dict.fromkeys(map(text_of, cells.tolist())))


def _is_number(cell: object) -> bool:
    has_no_digit = isinstance(cell, str) and not _DIGIT.search(cell)
    return not has_no_digit and bool(parse_cell(cell).values)


def _is_meant_as_number(cell: object) -> bool:
    return bool(parse_cell(cell).values) or cell == NO_STORED_VALUE or str(cell).startswith("#")


def _sample(cells: np.ndarray) -> list[object]:
    """Return the filled cells among a column's first ones."""
    return [cell for cell in cells[:_SAMPLE_SIZE] if not (is_empty(cell) or (isinstance(cell, str) and is_dash(cell)))]


def _is_something_else(
    heading: Heading, cells: np.ndarray, headings: Mapping[int, Heading], vocabulary: Vocabulary
) -> bool:
    """Return whether a column is not what its header names. A header that is only akin to a name must prove itself."""
    if heading.rank == CHOSEN:
        return False
    if heading.column in LIMIT_COLUMNS:
        return holds_text(cells)
    if heading.column == "time_of_day":
        return not any(":" in str(cell) for cell in _sample(cells))
    if heading.column in PROTECTION_COLUMNS:
        return _holds_labels(heading, cells)
    if heading.rank == OWN_NAME and heading.column not in (*LATER_COLUMNS, "price_unit"):
        return False

    by_own_name = {other.column for other in headings.values() if other.rank == OWN_NAME}
    in_own_names = vocabulary.table_kind == "products" and by_own_name >= set(vocabulary.required)
    kind = vocabulary.kinds[heading.column]
    if kind == "text":
        return heading.column == "product" and _gives_no_names(heading, cells, headings, in_own_names)
    if holds_text(cells):
        return True
    unit = unit_of(heading.units, kind)
    if heading.column in ("demand", "units") and unit.currency:  # sales in money
        return True

    # A table that has its required columns by their own names needs no other, so a doubtful one is left out there.
    # In any other table it stays, and is refused if it cannot be read.
    if not in_own_names:
        return False
    numbers = [parse_cell(cell) for cell in _sample(cells)]
    if heading.column == "pack_size":
        are_plain = all(number.values and not number.unit for number in numbers)
        demands = [other for other in headings.values() if other.column == "demand"]
        demand_measures = [unit_of(demand.units, "flow").measure for demand in demands]
        return not are_plain or unit.measure not in (None, "unit", *demand_measures)
    has_no_unit = not heading.units and not any(number.unit for number in numbers)
    if kind == "share" and heading.rank != OWN_NAME:
        is_beside_defects = any(name.startswith("defect") for name in by_own_name)
        holds_counts = has_no_unit and any(max(number.values.values(), default=1) >= 1 for number in numbers)
        return is_beside_defects or holds_counts or bool(unit.currency or unit.measure)
    return heading.vague and has_no_unit


def _holds_labels(heading: Heading, cells: np.ndarray) -> bool:
    """Return whether a column of deviations or targets is one of words, as a "Service" of Gold, 2 and 24h is."""
    filled = _sample(cells)
    if all(map(_is_meant_as_number, filled)):
        return False
    numbers = _sampled_numbers(cells)
    if heading.column not in DEVIATION_COLUMNS and not unit_of(heading.units, "share").percent:
        numbers = [number for number in numbers if number < 1]
    return 2 * len(numbers) < len(filled)


def _as_amount_or_share(grid: Grid, position: int, headings: Mapping[int, Heading]) -> Heading:
    """Return a column's heading. A deviation in percent is a forecast error, and a forecast error in units is not."""
    heading = headings[position]
    if heading.column not in DEVIATION_COLUMNS or heading.rank == CHOSEN:
        return heading
    cells = grid.columns[position]
    unit = _unit_in(heading, cells)
    if unit.percent:
        return heading._replace(column="forecast_error")
    if unit.measure:
        return heading._replace(column="demand_sd")
    if heading.column == "demand_sd" and is_mean_absolute(grid.headers[position]) and unit.factor == 1:
        # Planners state a MAD either way. One of 0.2 beside a demand of hundreds is a share.
        errors = _sampled_numbers(cells)
        demands = [_sampled_numbers(grid.columns[i]) for i, other in headings.items() if other.column == "demand"]
        if errors and demands and max(errors) < 1 and max(demands[0], default=0) >= _LARGE_DEMAND:
            return heading._replace(column="forecast_error")
    return heading


def _sampled_numbers(cells: np.ndarray) -> list[float]:
    """Return the numbers among a column's first cells, each under the decimal mark that makes it greatest."""
    return [max(values.values()) for cell in _sample(cells) if (values := parse_cell(cell).values)]


def _gives_no_names(heading: Heading, cells: np.ndarray, headings: Mapping[int, Heading], in_own_names: bool) -> bool:
    """Return whether a column is empty, or repeats itself as a column "Material" does that says steel for all."""
    names = _sample(cells)
    if not names:
        return True
    has_machines = any(other.column == "machine" for other in headings.values())  # a product may be on several
    if not in_own_names or heading.rank <= _LAST_SURE_NAME or has_machines:
        return False
    return len(set(map(str, names))) < len(names)


def _without_unusable_limits(grid: Grid, headings: Mapping[int, Heading]) -> tuple[dict[int, Heading], dict[int, str]]:
    """Leave out the columns that are named like a limit but whose unit is not a limit's, and say why for each.

    A planner's word may mean something else, as "Min run (h)" does, and any name may head a value in money. A limit's
    own name in another wrong unit stays, and is refused when it is converted. Deviations and targets never stay so.
    """
    demand_measure = _demand_measure(grid, headings)
    mismatches = {}
    for position, heading in headings.items():
        if heading.column not in (*LIMIT_COLUMNS, *PROTECTION_COLUMNS) or heading.rank == CHOSEN:
            continue
        unit = _unit_in(heading, grid.columns[position])
        if heading.column in PROTECTION_COLUMNS:
            if mismatch := protection_mismatch(heading.column, unit):
                mismatches[position] = mismatch
            continue
        mismatch = unit_mismatch(heading.column, unit, demand_measure)
        if mismatch and (heading.rank != OWN_NAME or is_money(unit)):
            mismatches[position] = mismatch

    usable = {position: heading for position, heading in headings.items() if position not in mismatches}
    present = {heading.column for heading in usable.values()}
    reasons = {}
    for position, mismatch in mismatches.items():
        column = headings[position].column
        if column not in present:
            reasons[position] = f"{mismatch}. It is left out, so the plan has no {column}"
    return usable, reasons


def _demand_measure(grid: Grid, headings: Mapping[int, Heading]) -> str | None:
    """Return what the best column for the demand counts, if it says."""
    positions = [position for position, heading in headings.items() if heading.column == "demand"]
    if not positions:
        return None
    best = min(positions, key=lambda position: headings[position].rank)
    return _unit_in(headings[best], grid.columns[best]).measure


def _unit_in(heading: Heading, cells: np.ndarray) -> Unit:
    """Return the unit that a column's header states, or else its first filled cell."""
    kind = COLUMNS[heading.column].kind
    unit = unit_of(heading.units, kind)
    if unit.time or unit.measure or unit.currency or unit.percent:
        return unit
    in_first_cell = [parse_cell(cell).unit for cell in _sample(cells)[:1]]
    return unit_of(" | ".join([heading.units, *in_first_cell]), kind)
