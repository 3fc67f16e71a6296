"""Brings the demand's deviation, the forecast error and the service targets to the plan's units.

A deviation grows with the square root of time, so as a share of the demand it shrinks by the same. Both are kept for
one of the plan's time units.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from optfpr.domain.columns import DEVIATION_COLUMNS
from optfpr.domain.ignored_columns import column_option
from optfpr.domain.working_time import HOURS
from optfpr.reading.conversion import NotConvertible, PlanUnits, equation
from optfpr.reading.limit_columns import is_money
from optfpr.reading.stated import StatedColumn
from optfpr.reading.units import Unit
from optfpr.reading.words import word_set, words_of

_SD_PER_MEAN_ABSOLUTE = math.sqrt(math.pi / 2)  # of a normal distribution
_ABSOLUTE_WORDS = word_set("deviations", "absolute")
_LIKELY_PERCENT = 5  # a plain forecast error above this is far more often a percentage than a share


def protection_mismatch(column: str, unit: Unit) -> str | None:
    """Return why one of these columns cannot be in this unit, as the rest of a sentence about it; or None if it can."""
    if unit.doubt:
        return f"is not understood, since {unit.doubt}"
    if is_money(unit):
        return f"is money, which {column} is not"
    if column == "demand_sd":
        return "is a percentage or a time, but demand_sd is a number of units" if unit.percent or unit.inverse else None
    if unit.measure:
        return f"counts {unit.measure}s, but {column} is a share"
    if unit.time and column != "forecast_error":
        return f"is in {unit.time}s, but {column} is a share"
    return None


def converted_protection(
    columns: Mapping[str, StatedColumn], plan_units: PlanUnits, demand: StatedColumn | None
) -> dict[str, np.ndarray]:
    """Return these columns in the plan's units, with NaN in the cells that are refused."""
    converted = {}
    for name, column in columns.items():
        values = np.full(len(column.values), np.nan)
        for unit, where in column.parts:
            part = column._replace(parts=[(unit, where)])
            try:
                values = np.where(where, _converted_part(part, plan_units, demand), values)
            except NotConvertible as refusal:
                plan_units.refuse(column, where, f"{refusal}; {column_option(column.header)} leaves it out")
        if name in DEVIATION_COLUMNS and is_mean_absolute(column.header):
            values = values * _SD_PER_MEAN_ABSOLUTE
            plan_units.note(
                f"Took {column.quoted_header} for a mean absolute error, and multiplied it by √(π/2) = "
                f"{_SD_PER_MEAN_ABSOLUTE:.4f} to get a standard deviation."
            )
        converted[name] = values
    return converted


def is_mean_absolute(header: str) -> bool:
    """Return whether a header speaks of a mean absolute error, as MAD and MAPE do."""
    return not _ABSOLUTE_WORDS.isdisjoint(words_of(header))


def _converted_part(column: StatedColumn, plan_units: PlanUnits, demand: StatedColumn | None) -> np.ndarray:
    """Return the values of a column that has only one unit in the plan's units."""
    ((unit, where),) = column.parts
    if mismatch := protection_mismatch(column.name, unit):
        raise NotConvertible(mismatch)
    if unit.measure not in (None, "unit") and plan_units.measure is None:
        raise NotConvertible(f"is in {unit.measure}, but the demand has no such unit. Add one to the demand's header")
    remarks = tuple(word for word in unit.remarks if word not in _ABSOLUTE_WORDS)
    values = plan_units.converted(column._replace(parts=[(unit._replace(time=None, remarks=remarks), where)]))
    if column.name not in DEVIATION_COLUMNS:
        return values

    if column.name == "forecast_error":
        _doubt_plain_percentages(column, plan_units)
    elif demand is not None:
        _doubt_lack_of_scale(column, plan_units, demand)
    for period, rows in _periods(column, plan_units, demand):
        root = math.sqrt(_periods_in_time_unit(period, column, plan_units))
        values = np.where(rows, values * root if column.name == "demand_sd" else values / root, values)
    return values


def _periods(
    column: StatedColumn, plan_units: PlanUnits, demand: StatedColumn | None
) -> Iterator[tuple[Unit, np.ndarray]]:
    """Yield each period that a deviation is for, with a mask of its cells. It is its own, or else the demand's."""
    ((unit, where),) = column.parts
    if unit.time:
        yield unit, where
        return
    for of_demand, rows in demand.parts if demand else ():
        if of_demand.time and not of_demand.doubt and (where & rows).any():
            length = f"{of_demand.periods:g} {of_demand.time}s" if of_demand.periods != 1 else f"one {of_demand.time}"
            plan_units.note(
                f"Took {column.quoted_header} to be over {length}, as the demand is. If not, put its period in its "
                "header."
            )
            yield of_demand, where & rows
    if plan_units.time and column.header != column.name and not (demand and any(u.time for u, _ in demand.parts)):
        plan_units.note(f"Took {column.quoted_header} to be over one {plan_units.time}, the plan's time unit.")


def _periods_in_time_unit(period: Unit, column: StatedColumn, plan_units: PlanUnits) -> float:
    """Return how many of a deviation's periods make one of the plan's time units, and note that."""
    assert period.time is not None
    if period.time == plan_units.time and period.periods == 1:
        return 1.0
    count = plan_units.count_in_time_unit(period.time, column._replace(kind="flow"))
    steps = [] if count == 1 else [equation(plan_units.time or "time unit", count, period.time)]
    if period.periods != 1:
        steps.append(f"it is over {period.periods:g} {period.time}s")
    plan_units.note_conversion(column, [*steps, "a deviation grows with the square root of time"], ())
    return count / period.periods


def _doubt_plain_percentages(column: StatedColumn, plan_units: PlanUnits) -> None:
    """Refuse a forecast error such as 25 that has no percent sign. Under the column's very name, only warn of it."""
    ((unit, where),) = column.parts
    is_large = where & (column.values > _LIKELY_PERCENT)
    if unit.percent or not is_large.any():
        return
    as_percent = column_option(column.header, "forecast_error (%)")
    as_units = column_option(column.header, "demand_sd")
    remedy = f"for percentages give {as_percent}, and for numbers of units {as_units}"
    if column.header != column.name:
        column.flag(is_large, f"is over {_LIKELY_PERCENT} times the demand; {remedy}")
    elif plan_units.time not in HOURS:  # over a short time, a deviation may well be many times the demand
        largest = column.values[is_large].max()
        plan_units.warnings.append(f"Took a forecast_error of {largest:g} for {100 * largest:,g}%; {remedy}.")


def _doubt_lack_of_scale(column: StatedColumn, plan_units: PlanUnits, demand: StatedColumn) -> None:
    """Warn if the demand is in thousands or the like, and its deviation states no scale or measure of its own."""
    ((unit, _),) = column.parts
    scales = [own.factor * own.periods for own, _ in demand.parts]
    if unit.factor == 1 and not unit.measure and scales and not math.isclose(scales[0], 1):
        plan_units.warnings.append(
            f"{demand.quoted_header} is multiplied by {scales[0]:,.10g}, but {column.quoted_header} is taken as it "
            "stands. If it has that scale too, put it in its header."
        )
