"""Brings the lot limits, the stock limits, the shelf life and the efficiency to the plan's units.

They convert like other columns, with two exceptions. A shelf life passes on the calendar, whether or not the plant
works. And a stock may be stated as a cover: the length of time for which it meets the demand.
"""

from collections.abc import Mapping

import numpy as np

from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS, PROTECTION_COLUMNS
from optfpr.domain.wording import printable
from optfpr.domain.working_time import HOURS, SHIFTS, WEEKS, WorkingTime
from optfpr.reading.conversion import NotConvertible, PlanUnits, equation
from optfpr.reading.measures import measure_ratio
from optfpr.reading.stated import StatedColumn
from optfpr.reading.units import Unit
from optfpr.reading.words import CLOCKS, word_set

LIMIT_COLUMNS = tuple(
    name for name in CLAIMABLE_COLUMNS if COLUMNS[name].kind != "text" and name not in PROTECTION_COLUMNS
)
_STOCK_COLUMNS = ("safety_stock", "max_stock", "on_hand")
_CALENDAR_HOURS = {**{unit: 7 * 24 * weeks for unit, weeks in WEEKS.items()}, "day": 24.0, **HOURS}
_COVER_WORDS = word_set("limits", "cover")
_VALUE_WORDS = word_set("limits", "value")
# A store is often sized in these, while the demand is seldom counted in them.
_STORAGE_MEASURES = ("pallet", "container", "truck", "m2")


def is_money(unit: Unit) -> bool:
    """Return whether a column in this unit gives the value of a stock or a lot, and not its size."""
    return unit.currency is not None or not _VALUE_WORDS.isdisjoint(unit.remarks)


def unit_mismatch(column: str, unit: Unit, demand_measure: str | None) -> str | None:
    """Return why a limit column cannot be in this unit, as the rest of a sentence about it; or None if it can."""
    if unit.doubt:
        return f"is not understood, since {unit.doubt}"
    if is_money(unit):
        return f"is money, which {column} is not"
    if column == "efficiency":
        if unit.time or unit.measure:
            return f"is per {unit.time or unit.measure}, but efficiency is a share"
        return None
    if unit.percent:
        return f"is a percentage, which {column} is not"
    if unit.time:
        return _time_mismatch(column, unit)
    if column == "shelf_life":
        return "is a quantity, but shelf_life is a length of time" if unit.measure else None
    if unit.measure is None and not _COVER_WORDS.isdisjoint(unit.remarks):
        return "is a cover, but does not say whether in days or in weeks"
    return _measure_mismatch(unit.measure, demand_measure)


def _time_mismatch(column: str, unit: Unit) -> str | None:
    """Return why a limit column cannot be in this unit, which names a time; or None if it can."""
    if not unit.is_duration:
        return f"is for a period, which {column} is not"
    if column in ("min_lot", "max_lot"):
        # It could be the length of the run, or the time for which its lot lasts.
        return f"is a length of time, but {column} is a number of units"
    if unit.measure:
        return f"names both {unit.measure} and {unit.time}"
    if unit.time in ("minute", "second"):  # "min" more likely stands for a minimum
        return f"seems to be in {unit.time}s, which {column} is not read in"
    return None


def _measure_mismatch(measure: str | None, demand_measure: str | None) -> str | None:
    """Return why a quantity in this measure cannot be set against the demand, or None if it can."""
    if demand_measure is None and measure in _STORAGE_MEASURES:
        return f"is by the {measure}, and the demand does not say that it is"
    if measure and demand_measure and not measure_ratio(measure, demand_measure):
        return f"and the demand count different things, {measure} and {demand_measure}"
    return None


def converted_limits(
    columns: Mapping[str, StatedColumn], plan_units: PlanUnits, demand: np.ndarray | None
) -> dict[str, np.ndarray]:
    """Return the limit columns in the plan's units, which the other columns have decided."""
    _choose_measure(columns, plan_units)
    return {name: _converted(column, plan_units, demand) for name, column in columns.items()}


def _choose_measure(columns: Mapping[str, StatedColumn], plan_units: PlanUnits) -> None:
    """Let the limits say what the plan counts if no other column does, and note what is assumed."""
    stating: dict[str, StatedColumn] = {}  # for each measure, the first column that states it
    plain = []  # the names of the columns that state none
    for name, column in columns.items():
        if column.kind != "quantity":
            continue
        for unit, _ in column.parts:
            if unit.measure:
                stating.setdefault(unit.measure, column)
            elif not unit.time:
                plain.append(name)

    if plan_units.measure is None and len(stating) == 1:
        ((measure, column),) = stating.items()
        if measure not in _STORAGE_MEASURES:
            plan_units.measure = measure
            if measure != "unit":
                plan_units.note(f"Took the demand to be in {measure}, as {column.quoted_header} is.")
    elif plan_units.measure and plain and stating.keys() - {plan_units.measure}:
        plan_units.note_assumed(plain, "in", plan_units.measure)


def _converted(column: StatedColumn, plan_units: PlanUnits, demand: np.ndarray | None) -> np.ndarray:
    """Return one column in the plan's units, with NaN in the cells that are refused."""
    values = np.full(len(column.values), np.nan)
    for unit, where in column.parts:
        try:
            in_plan_units = _converted_part(column._replace(parts=[(unit, where)]), unit, plan_units, demand)
        except NotConvertible as refusal:
            header = printable(column.header, 60)
            plan_units.refuse(column, where, f'{refusal}; --column "{header}=" leaves it out')
        else:
            values = np.where(where, in_plan_units, values)
    return values


def _converted_part(column: StatedColumn, unit: Unit, plan_units: PlanUnits, demand: np.ndarray | None) -> np.ndarray:
    """Return a column's values in the plan's units, as if they were all in this unit."""
    if mismatch := unit_mismatch(column.name, unit, plan_units.measure):
        raise NotConvertible(f"{mismatch}. Enter it as {_expected(column.name)}")
    if unit.measure not in (None, "unit") and plan_units.measure is None:
        raise NotConvertible(f"is in {unit.measure}, but the demand has no such unit. Add one to the demand's header")
    if unit.time is None:
        if column.name == "shelf_life":
            _note_plain_shelf_life(column, plan_units)
        return plan_units.converted(column)

    count, steps = _count_in_time_unit(unit, column, plan_units)
    with np.errstate(all="ignore"):
        values = column.values / count
        if column.name in _STOCK_COLUMNS:
            steps.insert(0, f"so many {unit.time}s of demand")
            values = values * (np.nan if demand is None else demand)
    remarks = [word for word in unit.remarks if word not in _COVER_WORDS and word not in CLOCKS]
    plan_units.note_conversion(column, steps, remarks)
    return values


def _expected(column: str) -> str:
    """Return what a limit column holds, for a message."""
    if column == "shelf_life":
        return "a length of time, as in shelf_life (days)"
    if column == "efficiency":
        return "a share, as in efficiency (%)"
    if column in _STOCK_COLUMNS:
        return f"a quantity in the demand's unit, or a cover, as in {column} (days)"
    return "a quantity in the demand's unit"


def _note_plain_shelf_life(column: StatedColumn, plan_units: PlanUnits) -> None:
    """Say that a shelf life without a unit is in the plan's, since a planner's table often means days."""
    if plan_units.time is None or column.header == "shelf_life":
        return
    header = printable(column.header, 60)
    plan_units.note(
        f"Took {column.quoted_header} to be in {plan_units.time}s, the plan's time unit. If it is in calendar days, "
        f'add (days) to the header, or give --column "{header}=shelf_life (days)".'
    )


def _count_in_time_unit(unit: Unit, column: StatedColumn, plan_units: PlanUnits) -> tuple[float, list[str]]:
    """Return how many of a duration's units make one of the plan's, and the steps to note for that."""
    assert unit.time is not None
    if plan_units.time is None:
        raise NotConvertible(
            f"is in {unit.time}s, but nothing says what the rates are per. Give that, as in --time-unit week"
        )
    is_working_time = _is_working_time(unit, column.name, plan_units)
    if unit.time == plan_units.time and (is_working_time or unit.time in WEEKS):
        return 1.0, []
    if is_working_time:
        count = plan_units.count_in_time_unit(unit.time, column)
        name = f"working {unit.time}" if unit.time in ("day", "hour") else unit.time
        return count, [equation(plan_units.time, count, name)]
    count, step = _count_on_calendar(unit.time, plan_units.time, plan_units.working_time)
    return count, [step]


def _count_on_calendar(unit: str, plan_unit: str, working_time: WorkingTime) -> tuple[float, str]:
    """Return how many of a unit of calendar time pass in one of the plan's units, and that in words."""
    if unit not in _CALENDAR_HOURS:
        raise NotConvertible(f"is in calendar {unit}s, which have no known length. Enter it in days")
    name = unit if unit in WEEKS else f"calendar {unit}"

    # Working time and calendar time meet in the week, which is the same in both.
    plan_units_per_week = working_time.count(plan_unit, "week")
    if plan_units_per_week:
        count = _CALENDAR_HOURS["week"] / _CALENDAR_HOURS[unit] / plan_units_per_week
        plan_name = plan_unit if plan_unit in (*WEEKS, "shift") else f"working {plan_unit}"
        return count, equation(plan_name, count, name)
    if plan_unit in _CALENDAR_HOURS:
        count = _CALENDAR_HOURS[plan_unit] / _CALENDAR_HOURS[unit]
        return count, f"{equation(plan_unit, count, name)}, since without --shifts the plan's time runs round the clock"
    if plan_unit == "shift":
        raise NotConvertible(f"is in {name}s and the plan is per shift. Give the working time, as in {SHIFTS}")
    raise NotConvertible(f"is in {name}s and the plan is per {plan_unit}. Write year, month, week, day or hour")


def _is_working_time(unit: Unit, column: str, plan_units: PlanUnits) -> bool:
    """Return whether a duration counts only the time in which the plant works."""
    if unit.clock is not None:
        return unit.clock == "working"
    if unit.time == "shift":
        return True
    # The demand runs during the shifts, so a day's demand is that of a working day wherever that is known.
    return column in _STOCK_COLUMNS and plan_units.working_time.count(unit.time, plan_units.time) is not None
