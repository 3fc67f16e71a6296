"""Brings the lot limits, the stock limits, the shelf life and the efficiency to the plan's units.

They convert like other columns, with two exceptions. A shelf life passes on the calendar, whether or not the plant
works. And a stock may be stated as a cover: the length of time for which it meets the demand.
"""

from collections.abc import Mapping

import numpy as np

from optfpr.domain.columns import CLAIMABLE_COLUMNS, COLUMNS
from optfpr.domain.wording import listing, printable
from optfpr.domain.working_time import HOURS, SHIFTS, WEEKS
from optfpr.reading.conversion import Basis, NotConvertible, Stated
from optfpr.reading.units import CLOCKS, WORDS, Unit, ratio

LIMIT_COLUMNS = tuple(name for name in CLAIMABLE_COLUMNS if COLUMNS[name].kind != "text")
_STOCK_COLUMNS = ("safety_stock", "max_stock")
_CALENDAR_HOURS = {**{unit: 7 * 24 * weeks for unit, weeks in WEEKS.items()}, "day": 24.0, **HOURS}
_COVER_WORDS = set(WORDS["limits"]["cover"].split())
_VALUE_WORDS = set(WORDS["limits"]["value"].split())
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
    if measure and demand_measure and not ratio(measure, demand_measure):
        return f"and the demand count different things, {measure} and {demand_measure}"
    return None


def converted_limits(columns: Mapping[str, Stated], basis: Basis, demand: np.ndarray | None) -> dict[str, np.ndarray]:
    """Return the limit columns in the plan's units, which `basis` has settled. Notes and faults go to `basis`."""
    _settle_measure(columns, basis)
    return {name: _converted(column, basis, demand) for name, column in columns.items()}


def _settle_measure(columns: Mapping[str, Stated], basis: Basis) -> None:
    """Let the limits say what the plan counts if no other column does, and note what is assumed."""
    stating: dict[str, Stated] = {}  # by measure
    plain = []
    for name, column in columns.items():
        if column.kind != "quantity":
            continue
        for unit, _ in column.parts:
            if unit.measure:
                stating.setdefault(unit.measure, column)
            elif not unit.time:
                plain.append(name)

    if basis.measure is None and len(stating) == 1:
        ((measure, column),) = stating.items()
        if measure not in _STORAGE_MEASURES:
            basis.measure = measure
            if measure != "unit":
                basis.note(f"Took the demand to be in {measure}, as {column.place} is.")
    elif basis.measure and plain and stating.keys() - {basis.measure}:
        basis.note(f"Took {listing(list(dict.fromkeys(plain)))} to be in {basis.measure} too.")


def _converted(column: Stated, basis: Basis, demand: np.ndarray | None) -> np.ndarray:
    """Return one column in the plan's units, with NaN in the cells that are refused."""
    values = np.full(len(column.values), np.nan)
    for unit, where in column.parts:
        try:
            in_plan_units = _converted_part(column._replace(parts=[(unit, where)]), unit, basis, demand)
        except NotConvertible as refusal:
            header = printable(column.header, 60)
            basis.refuse(column, where, f'{refusal}; --column "{header}=" leaves it out')
        else:
            values = np.where(where, in_plan_units, values)
    return values


def _converted_part(column: Stated, unit: Unit, basis: Basis, demand: np.ndarray | None) -> np.ndarray:
    """Return a column's values in the plan's units, as if they were all in this unit."""
    if mismatch := unit_mismatch(column.column, unit, basis.measure):
        raise NotConvertible(f"{mismatch}. Enter it as {_expected(column.column)}")
    if unit.measure not in (None, "unit") and basis.measure is None:
        raise NotConvertible(f"is in {unit.measure}, but the demand has no such unit. Add one to the demand's header")
    if unit.time is None:
        if column.column == "shelf_life":
            _note_plain_shelf_life(column, basis)
        return basis.converted(column)

    count, equation = _count_in_plan_unit(unit, column.column, basis)
    steps = [equation] if equation else []
    with np.errstate(all="ignore"):
        values = column.values / count
        if column.column in _STOCK_COLUMNS:
            steps.insert(0, f"so many {unit.time}s of demand")
            values = values * (np.nan if demand is None else demand)
    if steps:
        basis.note(f"Converted {column.place}: {'; '.join(steps)}.")
    basis.note_remarks(column, [word for word in unit.remarks if word not in _COVER_WORDS and word not in CLOCKS])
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


def _note_plain_shelf_life(column: Stated, basis: Basis) -> None:
    """Say that a shelf life without a unit is in the plan's, since a planner's table often means days."""
    if basis.time is None or column.header == "shelf_life":
        return
    header = printable(column.header, 60)
    basis.note(
        f"Took {column.place} to be in {basis.time}s, the plan's time unit. If it is in calendar days, add (days) to "
        f'the header, or give --column "{header}=shelf_life (days)".'
    )


def _count_in_plan_unit(unit: Unit, column: str, basis: Basis) -> tuple[float, str]:
    """Return how many of a duration's units make one of the plan's, and that as an equation if it needs saying."""
    assert unit.time is not None
    if basis.time is None:
        raise NotConvertible(
            f"is in {unit.time}s, but nothing says what the rates are per. Give that, as in --time-unit week"
        )
    if _is_working_time(unit, column, basis):
        count = basis.count(unit.time, "time")
        name = f"working {unit.time}" if unit.time in ("day", "hour") else unit.time
        return count, "" if unit.time == basis.time else _equation(basis.time, count, name)
    if unit.time not in _CALENDAR_HOURS:
        raise NotConvertible(f"is in calendar {unit.time}s, which have no known length. Enter it in days")

    name = unit.time if unit.time in WEEKS else f"calendar {unit.time}"
    per_week = basis.working_time.count(basis.time, "week")
    if per_week:
        count = _CALENDAR_HOURS["week"] / _CALENDAR_HOURS[unit.time] / per_week
        if basis.time in WEEKS:
            return count, "" if unit.time == basis.time else _equation(basis.time, count, name)
        plan_unit = "shift" if basis.time == "shift" else f"working {basis.time}"
        return count, _equation(plan_unit, count, name)
    if basis.time not in _CALENDAR_HOURS:
        advice = f"Give the working time, as in {SHIFTS}"
        if basis.time != "shift":
            advice = "Write year, month, week, day or hour"
        raise NotConvertible(f"is in {name}s and the plan is per {basis.time}. {advice}")
    count = _CALENDAR_HOURS[basis.time] / _CALENDAR_HOURS[unit.time]
    equation = _equation(basis.time, count, name)
    return count, f"{equation}, since without --shifts the plan's time runs round the clock"


def _is_working_time(unit: Unit, column: str, basis: Basis) -> bool:
    """Return whether a duration counts only the time in which the plant works."""
    if unit.clock is not None:
        return unit.clock == "working"
    if unit.time == "shift":
        return True
    # The demand runs during the shifts, so a day's demand is that of a working day wherever that is known.
    return column in _STOCK_COLUMNS and basis.working_time.count(unit.time, basis.time) is not None


def _equation(plan_unit: str, count: float, unit: str) -> str:
    """Return an equation such as "1 week = 7 calendar days", with the longer of the two units on the left."""
    longer, shorter = plan_unit, unit
    if count < 1:
        longer, shorter = unit, plan_unit
        count = 1 / count
    plural = "" if count == 1 else "s"
    return f"1 {longer} = {count:,.6g} {shorter}{plural}"
