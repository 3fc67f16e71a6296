"""Chooses the plan's units, converts columns to them, and notes every conversion."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from optfpr.domain.ignored_columns import column_option
from optfpr.domain.shift_length import UnclearShift
from optfpr.domain.wording import listing, printable
from optfpr.domain.working_time import HOURS, SHIFTS, WorkingTime
from optfpr.reading.measures import counted_by, may_mean_pieces, size_in
from optfpr.reading.stated import StatedColumn
from optfpr.reading.units import Unit

_KINDS_PER_TIME = ("flow", "holding")
KINDS_WITH_MEASURE = ("flow", "quantity", "deviation", "holding", "price")
_MEANING_AND_EXAMPLE = {
    "flow": ("units per time", "per year"),
    "holding": ("money per unit and time", "per year"),
    "price": ("money per unit", "each"),
    "money": ("a plain amount of money", "each"),
    "quantity": ("a number of units", "each"),
    "deviation": ("a number of units", "per week"),
    "time": ("a length of time", "h"),
    "calendar_time": ("a length of time", "days"),
    "share": ("a share", "%"),
}
_ANY_SHIFTS = WorkingTime(shifts=((0, 3600),))  # to see whether --shifts would make two time units convert


class NotConvertible(Exception):
    """A column's unit cannot be brought to the plan's. The message is the rest of a sentence about the column."""


@dataclass
class PlanUnits:
    """The plan's unit of time and its measure. Its lists gather what there is to say about converting."""

    working_time: WorkingTime
    time: str | None = None
    measure: str | None = None  # what the demand counts
    currencies: set[str] = field(default_factory=set)  # all that have been met
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def with_no_messages(self) -> "PlanUnits":
        """Return the same units for another file or column. The currencies stay shared, so that a mix is noticed."""
        return replace(self, faults=[], notes=[], warnings=[])

    def choose_from(self, columns: Mapping[str, StatedColumn]) -> None:
        """Take the demand's units for the plan's. Where it has none, the other columns must agree on one."""
        demand_first = sorted(columns.values(), key=lambda column: column.name != "demand")
        units = [(column, unit) for column in demand_first for unit, _ in column.parts if not unit.doubt]
        self._choose_measure([(column, unit) for column, unit in units if column.kind in KINDS_WITH_MEASURE])
        self._choose_time([(column, unit) for column, unit in units if column.kind in _KINDS_PER_TIME])

    def _choose_measure(self, units: list[tuple[StatedColumn, Unit]]) -> None:
        """Choose the measure. Columns that state none draw a note only where the others state several."""
        stated = [(column, measure) for column, unit in units if (measure := self._resolved(column, unit).measure)]
        if stated and self.measure is None:
            self.measure = self._first_if_agreed(stated, "in", "add it to its header")
        if len({measure for _, measure in stated}) > 1:
            silent = [column.name for column, unit in units if not unit.measure and not unit.percent]
            self.note_assumed(silent, "in", self.measure)

    def _choose_time(self, units: list[tuple[StatedColumn, Unit]]) -> None:
        """Choose the time unit. Columns that state none draw a note wherever another states one."""
        stated = [(column, time) for column, unit in units if (time := self._resolved(column, unit).time)]
        if not stated:
            return
        if self.time is None:
            self.time = self._first_if_agreed(stated, "per", "add it to its header, or give --time-unit")
        self.note_assumed([column.name for column, unit in units if not unit.time], "per", self.time)

    def _first_if_agreed(self, stated: list[tuple[StatedColumn, str]], preposition: str, remedy: str) -> str:
        """Return the first unit that is stated. Unless it is the demand's, record a fault if another differs."""
        first_column, first_unit = stated[0]
        differing = [(column, unit) for column, unit in stated if unit != first_unit]
        if differing and first_column.name != "demand":
            other_column, other_unit = differing[0]
            self.faults.append(
                f"{first_column.quoted_header} is {preposition} {first_unit} and {other_column.quoted_header} "
                f"{preposition} {other_unit}, but the demand has no such unit; {remedy}"
            )
        return first_unit

    def _resolved(self, column: StatedColumn, unit: Unit) -> Unit:
        """Correct a unit in which an unknown word after "per" was taken for a time, but is what the demand counts."""
        if column.kind == "holding" and unit.time and unit.time.removesuffix("s") == self.measure:
            return unit._replace(time=None, measure=self.measure)
        return unit

    def converted(self, column: StatedColumn, prices: np.ndarray | None = None) -> np.ndarray:
        """Return a column in the plan's units, with NaN in the cells that are refused.

        `prices` are the unit costs, of which a holding cost in percent is a share.
        """
        values = column.values
        for unit, where in column.parts:
            if unit.currency:
                self.currencies.add(unit.currency)
            try:
                factor, steps = self._factor(column, self._resolved(column, unit))
            except NotConvertible as refusal:
                self.refuse(column, where, str(refusal))
                values = np.where(where, np.nan, values)
                continue

            with np.errstate(all="ignore"):
                in_plan_units = _scaled(column.values, factor, unit.inverse)
                if unit.percent and column.kind == "holding":
                    in_plan_units = in_plan_units * _required_prices(column, where, prices)
                    steps.insert(0, "a percentage of unit_cost")
            if factor != 1 or steps:
                values = np.where(where, in_plan_units, values)
            self.note_conversion(column, steps, unit.remarks)
        return values

    def _factor(self, column: StatedColumn, unit: Unit) -> tuple[float, list[str]]:
        """Return the factor from a unit to the plan's, and the steps that make it up, in words."""
        _require_unit_of_its_kind(column, unit)
        factor = unit.factor / 100 if unit.percent else unit.factor
        steps = []
        if unit.inverse:
            factor = 1 / factor
            steps.append("a time for each unit")
        if unit.factor != 1 and not unit.percent:
            steps.append(_scaling_in_words(unit.factor))

        has_measure = column.kind in KINDS_WITH_MEASURE and not unit.percent
        if has_measure and (unit.measure or unit.initial) and self.measure and unit.measure != self.measure:
            is_cost = column.kind in ("holding", "price")
            size = size_in(unit, self.measure, is_cost)
            if size is None:
                counted = f"{counted_by(unit)} and {self.measure}"
                raise NotConvertible(f"and the demand count different things, {counted}; use one unit")
            factor *= 1 / size if is_cost else size
            self.doubt_plain_units(column, unit, self.measure)
            if unit.measure:
                steps.append(equation(unit.measure, size, self.measure, plural=False))
            else:
                steps.append(f"taken to count the demand's {self.measure}s")

        if unit.percent and column.kind == "holding" and unit.time is None and self.time not in (None, "year"):
            raise NotConvertible(
                f"is a percentage, but does not say whether per year or per {self.time}; {_remedy(column, unit)}"
            )
        if unit.time and unit.time != self.time:
            count = self.count_in_time_unit(unit.time, column)
            factor *= 1 / count if column.kind == "time" else count
            steps.append(equation(self.time or "time unit", count, unit.time))
        return factor, steps

    def count_in_time_unit(self, unit: str, column: StatedColumn) -> float:
        """Return how many of a unit of working time make one of the plan's. If that is unknown, say what is needed."""
        is_rate = column.kind in _KINDS_PER_TIME
        stated = f"is per {unit}" if is_rate else f"is in {unit}s"
        try:
            count = self.working_time.count(unit, self.time)
        except UnclearShift as error:
            remedy = "state it in hours" if unit == "shift" else "give another --time-unit, and state shifts in hours"
            if unit == "shift" and is_rate:
                example = column_option(column.header, f"{column.name} (per 8 h)")
                remedy = f"give the working hours of one, with any measure, as in {example}"
            raise NotConvertible(f"{stated}, but {error.reason}; {remedy}") from None
        if count:
            return count
        or_hours = ""
        if unit in HOURS:
            plan_unit = "time unit" if self.time is None else self.time
            or_hours = f", or the working hours in one {plan_unit} with --hours-per-unit"
        if self.time is None:
            example = "year" if unit in HOURS else unit
            raise NotConvertible(
                f"{stated}, but nothing says what the rates are per; give that, as in --time-unit {example}{or_hours}"
            )
        if _ANY_SHIFTS.count(unit, self.time):
            raise NotConvertible(
                f"{stated} and the plan is per {self.time}; give the working time, as in {SHIFTS}{or_hours}"
            )
        raise NotConvertible(
            f"{stated} and the plan is per {self.time}, so the time units differ; write year, month, week, day or "
            f"hour{or_hours}"
        )

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def doubt_plain_units(self, column: StatedColumn, unit: Unit, measure: str) -> None:
        """Warn, once for a column, if its "units" are taken for a measure that they need not mean."""
        is_cost = column.kind in ("holding", "price")
        if is_cost or column.name == "demand" or not may_mean_pieces(unit, measure):
            return
        opening = f"Took {column.quoted_header} to count whatever the demand does"
        if any(warning.startswith(opening) for warning in self.warnings):
            return
        remedy = "put that measure in its header"
        if unit.time and not unit.inverse and unit.factor == 1:
            remedy = f"give {column_option(column.header, f'{column.name} (per {unit.time})')}"
        self.warnings.append(f"{opening}, such as {measure}. If it counts single pieces, convert it. If not, {remedy}.")

    def note_assumed(self, columns: Sequence[str], preposition: Literal["in", "per"], unit: str | None) -> None:
        """Note that the columns which state no unit, if there are any, were taken to be in the plan's."""
        if columns:
            self.note(f"Took {listing(list(dict.fromkeys(columns)), 9)} to be {preposition} {unit} too.")

    def note_conversion(self, column: StatedColumn, steps: Sequence[str], remarks: Sequence[str]) -> None:
        """Note the steps by which a column was converted, and the words in its unit that had no effect."""
        if steps:
            self.note(f"Converted {column.quoted_header}: {'; '.join(steps)}.")
        if remarks:
            self.note(f"Read {column.quoted_header} as {column.name}, taking no account of {' '.join(remarks)!r}.")

    def refuse(self, column: StatedColumn, where: np.ndarray, reason: str) -> None:
        """Record one fault for a column whose unit is refused. Its cells in that unit then report nothing more."""
        fault = f"column {column.quoted_header} {reason}"
        if fault not in self.faults:
            self.faults.append(fault)
        column.flag(where, "")


def _require_unit_of_its_kind(column: StatedColumn, unit: Unit) -> None:
    """Refuse a unit that is in doubt, or that does not measure what the column does."""
    kind = column.kind
    if unit.doubt:
        raise NotConvertible(f"is not understood, since {unit.doubt}; {_remedy(column, unit)}")
    if unit.percent and kind not in ("share", "holding"):
        found = "a percentage"
    elif unit.currency and kind not in ("holding", "price", "money"):
        found = "money"
    elif unit.time and kind not in (*_KINDS_PER_TIME, "time"):
        found = f"per {unit.time}"
    elif unit.measure and kind in ("money", "time"):
        found = f"per {unit.measure}"
    else:
        return
    meaning, _ = _MEANING_AND_EXAMPLE[kind]
    raise NotConvertible(f"is {found}, but {column.name} is {meaning}; enter that")


def _remedy(column: StatedColumn, unit: Unit) -> str:
    """Return the advice for a column whose unit is unclear."""
    _, example = _MEANING_AND_EXAMPLE[column.kind]
    if unit.percent and column.kind == "holding":
        example = "%/year"
    return f'state its unit there, or as in --column "{printable(column.header, 60)}={column.name} ({example})"'


def _scaled(values: np.ndarray, factor: float, inverse: bool) -> np.ndarray:
    """Return the values times a factor; or, for times per unit, the rates that they make."""
    if inverse:
        return factor / values
    if factor >= 1:
        return values * factor
    return values / (1 / factor)  # 57 / 100 gives 0.57, and 57 * 0.01 does not


def _required_prices(column: StatedColumn, where: np.ndarray, prices: np.ndarray | None) -> np.ndarray:
    """Return the prices for a holding cost in percent, and flag its cells for the products that have none."""
    if prices is None:
        prices = np.zeros(len(column.values))
    fault = "is a percentage of unit_cost, which this product lacks; give that, or the amount itself"
    column.flag(where & ~(prices > 0), fault)
    return prices


def _scaling_in_words(factor: float) -> str:
    return f"multiplied by {factor:,.6g}" if factor > 1 else f"divided by {1 / factor:,.10g}"


def equation(one: str, count: float, other: str, plural: bool = True) -> str:
    """Return that `one` makes `count` of the `other` unit, with the larger unit on the left: "1 week = 7 days"."""
    if count < 1:
        one, other = other, one
        count = 1 / count
    ending = "s" if plural and count != 1 else ""
    return f"1 {one} = {count:,.6g} {other}{ending}"
