"""Decides which columns of numbers a column of units is for. Those are its *owners*."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from optfpr.domain.columns import Kind
from optfpr.domain.ignored_columns import column_option
from optfpr.domain.wording import listing
from optfpr.reading.grid import Grid
from optfpr.reading.headers import Heading, Vocabulary
from optfpr.reading.lookalikes import holds_numbers
from optfpr.reading.measures import measure_ratio
from optfpr.reading.unit_cells import UnitCells, counted_unit, known_unit, unit_for
from optfpr.reading.unit_headers import UnitColumn
from optfpr.reading.units import Unit, unit_of
from optfpr.reading.words import word_set, words_of

_COUNTED_COLUMNS = ("demand", "made", "units")  # a row is counted in the unit of this column
_STOCK_COLUMNS = ("safety_stock", "max_stock", "on_hand")
_ATTRIBUTES = word_set("unit_words", "attributes")


@dataclass
class RowUnits:
    """What a table's columns of units say. Positions are those of the grid's columns."""

    by_owner: dict[int, list[UnitCells]] = field(default_factory=dict)
    counting: UnitCells | None = None  # it says what each row is counted in
    currencies: list[UnitCells] = field(default_factory=list)
    in_use: set[int] = field(default_factory=set)
    doubts: dict[int, str] = field(default_factory=dict)  # why one that is not in use deserves a warning
    faults: list[str] = field(default_factory=list)


def row_units_of(
    grid: Grid, unit_columns: Sequence[UnitColumn], headings: Mapping[int, Heading], vocabulary: Vocabulary
) -> RowUnits:
    """Give each column of units to its owners, and note on the grid which those are."""
    if not unit_columns:
        return RowUnits()
    return _Matcher(grid, unit_columns, headings, vocabulary).matched()


class _Matcher:
    """Matches columns of units to columns of numbers: by their headers, then by their places, then by what fits."""

    def __init__(
        self, grid: Grid, unit_columns: Sequence[UnitColumn], headings: Mapping[int, Heading], vocabulary: Vocabulary
    ) -> None:
        self.grid = grid
        self.unit_columns = [column for column in unit_columns if column.role != "unproven"]
        self.unproven = [column for column in unit_columns if column.role == "unproven"]
        self.vocabulary = vocabulary
        self.names = {
            i: heading.column for i, heading in headings.items() if vocabulary.kinds[heading.column] != "text"
        }
        self.kinds: dict[int, Kind] = {i: vocabulary.kinds[name] for i, name in self.names.items()}
        self.stated: dict[int, Unit] = {i: unit_of(headings[i].units, kind) for i, kind in self.kinds.items()}
        self.counted = next((i for i, name in self.names.items() if name in _COUNTED_COLUMNS), None)
        if self.counted is None and "demand" not in vocabulary.required:  # the buyers' table has the demand
            self.counted = next((i for i, name in self.names.items() if name == "production_rate"), None)
        self.bare = [column for column in self.unit_columns if not column.owner_words and column.role != "unknown"]
        self.units = RowUnits()

    def matched(self) -> RowUnits:
        """Match every column of units."""
        unowned = []
        for column in self.unit_columns:
            if column.role == "currency":
                self._take_currencies(column)
            elif owners := self._owners_of(column):
                self._give(column, owners)
            else:
                unowned.append(column)
        for column in unowned:
            if column in self.bare and column.holds_measures and column.role != "unheaded":
                self._take_for_whole_rows(column)
        self._choose_counting()
        for column in unowned:
            if column.position not in self.units.in_use:
                self._object_if_it_matters(column)
        for column in self.unproven:
            self._doubt_if_after_a_time(column)
        return self.units

    def _owners_of(self, column: UnitColumn) -> list[int]:
        """Return the positions of a column's owners, as far as its header or its place shows them."""
        if column.role == "unknown":
            return []
        if column.owner_words:
            return self._owners_by_name(column)
        if column.holds_measures:
            return self._owners_of_measures(column)

        neighbour = self._neighbour(column)
        lacking = self._lacking(column)
        if column.role == "time" and self._is_time_unit_of_rows(column, neighbour):
            return [i for i in lacking if self.kinds[i] in ("flow", "holding", "time")]
        with_own_units = {self._neighbour(other) for other in self.unit_columns if other is not column}
        durations = [i for i in lacking if self.kinds[i] == "time" and i not in with_own_units]
        wants_duration = bool(durations) and not column.holds_periods
        if wants_duration and neighbour in lacking and self.kinds[neighbour] == "flow":
            return []  # the minutes may be the setup's, or those that the rate is per
        if neighbour in lacking or (column.role != "time" and self._is_other_numbers(neighbour)):
            return [neighbour]
        if wants_duration:
            return durations
        if column.role == "time" and column.holds_periods:  # away from its numbers, it may be a planning period
            return [neighbour] if neighbour == self.counted else [i for i in lacking if i == self.counted]
        if len(lacking) == 1 and column.role != "unheaded":
            return lacking
        return [neighbour] if self._fits(column, neighbour) else []

    def _owners_by_name(self, column: UnitColumn) -> list[int]:
        """Return the columns that a header such as "Setup time unit" names. Of several, a neighbour is meant."""
        wanted = set(column.owner_words)
        named = [
            position
            for position, header in enumerate(self.grid.headers)
            if wanted <= {*words_of(header), *words_of(self.names.get(position, ""))}
            and (self._fits(column, position) or self._is_other_numbers(position))
        ]
        heading = self.vocabulary.heading("unit_cost" if wanted == {"price"} else " ".join(column.owner_words))
        # "Sales unit" is how the product is sold. Only its place can show that the demand is in it too.
        may_be_other = heading is not None and heading.column == "demand" and column.position - 1 != self.counted
        if not named and heading and not may_be_other:
            named = [i for i, name in self.names.items() if name == heading.column and self._fits(column, i)]
        if column.position - 1 in named:
            return [column.position - 1]
        is_spelt_in_full = [i for i in named if wanted == set(words_of(self.names.get(i, "")))]
        return is_spelt_in_full or [i for i in named if i not in self.names or i in self._lacking(column)] or named

    def _owners_of_measures(self, column: UnitColumn) -> list[int]:
        """Return the owner of a bare column of measures, or none if it may be for the whole row."""
        neighbour = self._neighbour(column)
        if self._is_other_numbers(neighbour):
            is_attribute = not _ATTRIBUTES.isdisjoint(words_of(self.grid.headers[neighbour]))
            return [neighbour] if is_attribute or self._has_rival(column) or column.role == "unheaded" else []
        if not self._fits(column, neighbour):
            return []
        if neighbour == self.counted or self._has_rival(column) or column.role == "unheaded":
            return [neighbour]
        return [neighbour] if self._counted_measure() and neighbour in self._lacking(column) else []

    def _has_rival(self, column: UnitColumn) -> bool:
        """Return whether another column may say what the rows are counted in."""
        others = [other for other in self.unit_columns if other is not column and other.role != "unknown"]
        if self.counted is not None and any(
            other.owner_words and self.counted in self._owners_by_name(other) for other in others
        ):
            return True
        return any(other in self.bare and other.holds_measures for other in others)

    def _neighbour(self, column: UnitColumn) -> int:
        """Return the position to the left; or to the right, in a table that puts each "Unit" before its numbers."""
        header = self.grid.headers[column.position]
        alike = [other for other in self.bare if self.grid.headers[other.position] == header]
        all_follow = all(self._fits(other, other.position - 1) for other in alike)
        all_precede = all(self._fits(other, other.position + 1) for other in alike)
        comes_first = len(alike) > 1 and all_precede and not all_follow
        return column.position + 1 if comes_first else column.position - 1

    def _is_other_numbers(self, position: int) -> bool:
        """Return whether there is a column of numbers at a position, which stands for no known one."""
        is_unknown = 0 <= position < len(self.grid.headers) and not self.vocabulary.heading(self.grid.headers[position])
        is_units = any(column.position == position for column in self.unit_columns)
        return is_unknown and not is_units and holds_numbers(self.grid.columns[position])

    def _is_time_unit_of_rows(self, column: UnitColumn, neighbour: int) -> bool:
        """Return whether a column "Time unit" is for all of a row's rates and times, and not for its neighbour's."""
        if self.counted is None or self.stated[self.counted].time:
            return False
        if not column.holds_periods and "time" in self.kinds.values():
            return False
        return neighbour != self.counted and self.kinds.get(neighbour) != "calendar_time"

    def _fits(self, column: UnitColumn, position: int) -> bool:
        """Return whether there is a known column of numbers at a position, which can be in most of these units."""
        if position not in self.kinds:
            return False
        kind = self.kinds[position]
        if kind == "quantity" and self.names[position] not in _STOCK_COLUMNS and not column.holds_measures:
            return False
        texts = [text for text in column.cells.texts if known_unit(text)] or column.cells.texts
        return 2 * sum(unit_for(text, kind) is not None for text in texts) >= len(texts)

    def _lacking(self, column: UnitColumn) -> list[int]:
        """Return the known columns that these units fit, and whose headers leave open what the units would say."""
        fitting = [position for position in self.kinds if self._fits(column, position)]
        if column.holds_measures:
            return [i for i in fitting if not self.stated[i].measure or self.stated[i].says_units]
        return [i for i in fitting if not self.stated[i].time and not self.stated[i].percent]

    def _counted_measure(self) -> str | None:
        """Return the measure in the demand's header, unless it has none or only says "units"."""
        if self.counted is None or self.stated[self.counted].says_units:
            return None
        return self.stated[self.counted].measure

    def _give(self, column: UnitColumn, owners: Sequence[int]) -> None:
        """Give a column of units to its owners. It is in use if any of them is a known column."""
        for owner in owners:
            self.units.by_owner.setdefault(owner, []).append(column.cells)
        if known := [self.grid.quoted_header(owner) for owner in owners if owner in self.names]:
            self.units.in_use.add(column.position)
            self.grid.notes.append(f"Took the units of {listing(known, 9, 62)} from {column.cells.header}.")

    def _take_currencies(self, column: UnitColumn) -> None:
        """Take a column for the currency of the costs, if any cost states none and its header names no other."""
        silent = [i for i, kind in self.kinds.items() if kind in ("money", "price", "holding")]
        silent = [i for i in silent if not self.stated[i].currency and not self.stated[i].percent]
        names_no_other = set(column.owner_words) <= {"cost", "costs", "price", "setup", "holding", "unit"}
        if silent and names_no_other:
            self.units.currencies.append(column.cells)
            self.units.in_use.add(column.position)

    def _take_for_whole_rows(self, column: UnitColumn) -> None:
        """Take a bare column of measures for what each row is counted in, unless the demand's header says that."""
        if self.counted is None or self.units.counting is not None or self._counted_measure():
            return
        neighbour = self._neighbour(column)
        follows_a_limit = self.kinds.get(neighbour) == "quantity" and neighbour in self._lacking(column)
        if follows_a_limit and self.vocabulary.table_kind == "products" and self._would_convert(column):
            for_rows = column_option(column.cells.address, "demand unit")
            for_limit = column_option(column.cells.address, f"{self.names[neighbour]} unit")
            self.units.faults.append(
                f"column {column.cells.header} may hold the units of the demand, or only those of "
                f"{self.grid.quoted_header(neighbour)}; give {for_rows} or {for_limit}"
            )
        self.units.counting = column.cells
        self.units.in_use.add(column.position)

    def _would_convert(self, column: UnitColumn) -> bool:
        """Return whether any header states a measure that differs from one in a column of measures."""
        in_headers = {unit.measure for unit in self.stated.values() if unit.measure and not unit.says_units}
        in_cells = {(unit.measure, unit.factor) for unit in map(counted_unit, column.cells.texts) if unit}
        return any(cell != (measure, 1) for measure in in_headers for cell in in_cells)

    def _choose_counting(self) -> None:
        """Count each row in its demand's unit. Without one, the rates' units serve if none converts to another."""
        if self.counted is None or self.units.counting is not None:
            return
        of_demand = [cells for cells in self.units.by_owner.get(self.counted, []) if _measures_in(cells)]
        if of_demand:
            self.units.counting = of_demand[0]
            return
        rate = next((i for i, name in self.names.items() if name == "production_rate"), -1)
        for cells in self.units.by_owner.get(rate, []):
            measures = _measures_in(cells)
            any_converts = any(measure_ratio(a, b) for a in measures for b in measures if a != b)
            if len(measures) > 1 and not any_converts and not self.stated[self.counted].measure:
                self.units.counting = cells

    def _object_if_it_matters(self, column: UnitColumn) -> None:
        """Record a fault or a doubt for a column of units without an owner, if some column may lack just those."""
        lacking = [i for i in self._lacking(column) if i not in self.units.by_owner]
        if column.holds_measures:
            matters = self.units.counting is None and self._would_convert(column)
        else:
            demand_time = None if self.counted is None else self.stated[self.counted].time
            matters = any(not unit or unit.time != demand_time for unit in map(known_unit, column.cells.texts))
        if not lacking or not matters or not _ATTRIBUTES.isdisjoint(column.owner_words):
            return
        likeliest = self._neighbour(column) if self._neighbour(column) in lacking else lacking[0]
        remedy = column_option(column.cells.address, f"{self.names[likeliest]} unit")
        unclear = f"holds units ({listing(column.cells.texts)}), but does not say for which column"
        may_be_other = column.holds_measures or column.holds_periods or column.role == "unheaded"
        if column in self.bare and not may_be_other:
            leaving_out = column_option(column.cells.address)
            self.units.faults.append(
                f"column {column.cells.header} {unclear}; name that, as in {remedy}, or leave it out with {leaving_out}"
            )
        else:
            self.units.doubts[column.position] = f"{unclear}, as {remedy} would. It is left out"

    def _doubt_if_after_a_time(self, column: UnitColumn) -> None:
        """Record a doubt for unknown words that are headed as units, and follow a time which states none."""
        left = column.position - 1
        if self.kinds.get(left) in ("time", "calendar_time") and not self.stated[left].time:
            self.units.doubts[column.position] = (
                f"may hold the units of {self.grid.quoted_header(left)}, but has no known one such as h or min. It is "
                "left out"
            )


def _measures_in(cells: UnitCells) -> set[str]:
    """Return the measures that a column of units names, alone or in rates."""
    units = [unit_for(text, "flow") for text in cells.texts]
    return {unit.measure or "unit" for unit in units if unit and (unit.measure or unit.initial)}
