"""Adds past sales up by period, and decides which periods count for each product."""

from typing import NamedTuple

import numpy as np

from optfpr.domain.errors import InputError
from optfpr.domain.wording import listing
from optfpr.reading.date_columns import regular_period
from optfpr.reading.date_labels import Period
from optfpr.reading.dated_quantities import DatedQuantities
from optfpr.reading.significance import is_outlier

_A_MONDAY = np.datetime64("1970-01-05")
_MONTHS_IN = {"month": 1, "quarter": 3}
_RARE_WEEKDAY = 0.02  # of the rows; with fewer, a week is whole without that day
_STRAY_SHARE = 0.05  # of the rows; so few, far from all the others, are slips
_LEAST_STRAY_GAP = 26  # periods
_PART_OF_USUAL = 0.7  # of the other periods' mean; a first or a last period with less may be cut short
_FALSE_CUTS = 0.001  # the chance that normal noise passes for that
_FEWEST_TO_COMPARE = 4  # periods


class Bucket(NamedTuple):
    """The period by which sales are added up: so many weeks, or a month, or a quarter."""

    unit: Period
    length: int = 1
    adds_up_days: bool = False  # the rows are single sales or days, and the weeks run from Monday

    @property
    def name(self) -> str:
        """What messages call one such period."""
        return self.unit if self.length == 1 else f"{self.length}-{self.unit} period"

    @property
    def per_year(self) -> float:
        """How many of them a year of the calendar has."""
        return 12 / _MONTHS_IN[self.unit] if self.unit in _MONTHS_IN else 365.25 / (7 * self.length)


class PeriodSales(NamedTuple):
    """Each product's net sales in consecutive periods, none of which is cut short."""

    bucket: Bucket
    starts: np.ndarray  # each period's first day
    units: np.ndarray  # by product and period
    first: np.ndarray  # by product: the first period that counts, which is later for one that began late
    selling_days: int | None  # the days of the week that have sales, if the rows are days
    notes: list[str]
    warnings: list[str]

    def label(self, period: int) -> str:
        """Return how messages name a period."""
        return _label(self.bucket, self.starts[period])


def bucket_of(start: np.ndarray, period: np.ndarray) -> Bucket:
    """Return the period that dates stand for. Single sales go by the week, which evens out weekends and shifts."""
    unit = regular_period(start, period)
    days = np.unique(start.astype("datetime64[D]"))
    if unit == "week" and "day" in period and len(days) > 2:
        return Bucket(unit, int(np.gcd.reduce(np.diff(days).astype(int))) // 7)
    if unit is not None:
        return Bucket(unit)
    months = days.astype("datetime64[M]").astype(int)
    has_a_day_for_each_month = len(days) > 2 and (np.diff(months) == 1).all()  # such as its first working day
    return Bucket("month") if has_a_day_for_each_month else Bucket("week", adds_up_days=True)


def sales_by_period(sales: DatedQuantities, product_names: np.ndarray) -> PeriodSales:
    """Add up the sales. A period without a row has none, and a return counts against the period that it falls in."""
    _require_one_kind_of_period(sales, product_names)
    bucket = bucket_of(sales.start, sales.period)
    days = sales.start.astype("datetime64[D]")
    first_day = sales.extent[0].astype("datetime64[D]")
    last_day = max((sales.extent[1] - np.timedelta64(1, "s")).astype("datetime64[D]"), days.max())
    starts = _period_starts(bucket, first_day, last_day)
    period = np.searchsorted(starts, days, side="right") - 1
    _require_no_stray_dates(sales, period, bucket, product_names)
    units = np.zeros((len(product_names), len(starts)))
    np.add.at(units, (sales.product, period), sales.units)

    notes: list[str] = []
    warnings: list[str] = []
    first = _first_periods(units)
    selling_days = None
    if bucket.adds_up_days:
        weekdays = _selling_weekdays(days[sales.units != 0])
        selling_days = len(weekdays)
        whole = _whole_weeks(starts, weekdays, first_day, last_day, notes)
        first += (first > 0) & _begins_in_midweek(sales, days, len(product_names))
    else:
        whole = _filled_periods(sales, period, starts, bucket, notes)
        whole = _without_short_ends(units[first <= whole.start], whole, starts, bucket, warnings)
        for product in np.flatnonzero(first > whole.start).tolist():
            since_launch = units[product, first[product] : whole.stop]
            first[product] += len(since_launch) > 1 and _is_cut_short(since_launch[0], since_launch[1:])
    first = np.maximum(first - whole.start, 0)
    return PeriodSales(bucket, starts[whole], units[:, whole], first, selling_days, notes, warnings)


def _label(bucket: Bucket, start: np.datetime64) -> str:
    if bucket.unit == "month":
        return str(start.astype("datetime64[M]"))
    return f"the {bucket.name} of {start}"


def _require_one_kind_of_period(sales: DatedQuantities, product_names: np.ndarray) -> None:
    """Raise if some quantities are for months, say, and others for weeks or days."""
    kinds = np.where(sales.period == "moment", "day", sales.period)
    differs = kinds != kinds[0]
    faults = sales.faults(product_names)
    faults.flag(
        differs & (np.cumsum(differs) == 1),
        "date",
        lambda i: f"is a {kinds[i]}, while the first date is a {kinds[0]}; give all the sales by one kind of period",
    )
    faults.raise_if_any()


def _period_starts(bucket: Bucket, first_day: np.datetime64, last_day: np.datetime64) -> np.ndarray:
    """Return the first day of each period, from the one that has the first day to the one that has the last."""
    if bucket.unit in _MONTHS_IN:
        months = _MONTHS_IN[bucket.unit]
        first_month = first_day.astype("datetime64[M]")
        first_month -= first_month.astype(int) % months
        return np.arange(first_month, last_day.astype("datetime64[M]") + 1, months).astype("datetime64[D]")
    if bucket.adds_up_days:
        first_day -= _weekday(first_day)
    return np.arange(first_day, last_day + 1, 7 * bucket.length)


def _weekday(days: np.ndarray | np.datetime64) -> np.ndarray:
    """Return the days since Monday."""
    return np.asarray((days - _A_MONDAY).astype(int) % 7)


def _require_no_stray_dates(
    sales: DatedQuantities, period: np.ndarray, bucket: Bucket, product_names: np.ndarray
) -> None:
    """Raise if a few dates lie far from all the others, since the time between would count as without demand."""
    used = np.unique(period)
    gaps = np.diff(used)
    if not len(gaps) or gaps.max() < max(_LEAST_STRAY_GAP, (used[-1] - used[0]) / 3):
        return
    is_before = period <= used[gaps.argmax()]
    is_stray = is_before if is_before.mean() < 0.5 else ~is_before
    if is_stray.sum() > max(1, _STRAY_SHARE * len(period)):
        return
    faults = sales.faults(product_names)
    days = sales.start.astype("datetime64[D]")
    distance = f"{gaps.max():,} {bucket.name}s or more from the other dates"
    faults.flag(is_stray, "date", lambda i: f"{days[i]} is {distance}; correct it, or delete it")
    faults.raise_if_any()


def _first_periods(units: np.ndarray) -> np.ndarray:
    """Return the period of each product's first sale if it began late, and otherwise 0.

    It began late if the wait for that sale is longer than any later gap. A product that is seldom sold did not.
    """
    has_sale = units != 0
    first_sale = has_sale.argmax(axis=1)
    periods = np.arange(units.shape[1])
    latest_sale = np.maximum.accumulate(np.where(has_sale, periods, -1), axis=1)
    longest_gap = np.where(latest_sale >= 0, periods - latest_sale, 0).max(axis=1)
    return np.where(first_sale > longest_gap, first_sale, 0)


def _selling_weekdays(days: np.ndarray) -> np.ndarray:
    """Return the days of the week, from 0 for Monday, on which there are sales more than now and then."""
    counts = np.bincount(_weekday(days), minlength=7)
    return np.flatnonzero(counts >= _RARE_WEEKDAY * len(days))


def _whole_weeks(
    starts: np.ndarray, weekdays: np.ndarray, first_day: np.datetime64, last_day: np.datetime64, notes: list[str]
) -> slice:
    """Return the weeks all of whose selling days lie within the file's dates, and note the others."""
    begins_late = int(_weekday(first_day) > weekdays[0])
    ends_early = int(_weekday(last_day) < weekdays[-1])
    partial = [str(day) for day, is_partial in ((starts[0], begins_late), (starts[-1], ends_early)) if is_partial]
    if partial:
        weeks = " and ".join(f"the week of {day}" for day in dict.fromkeys(partial))
        notes.append(f"Left out {weeks}, which the dates cover only in part.")
    return slice(begins_late, max(len(starts) - ends_early, begins_late))


def _begins_in_midweek(sales: DatedQuantities, days: np.ndarray, product_count: int) -> np.ndarray:
    """Return, for each product, whether its first sale is later in the week than some of its other sales."""
    is_sale = sales.units != 0
    product = sales.product[is_sale]
    since_monday = (days[is_sale] - _A_MONDAY).astype(int)
    first_sale = np.full(product_count, since_monday.max(initial=0))
    np.minimum.at(first_sale, product, since_monday)
    earliest_weekday = np.full(product_count, 6)
    np.minimum.at(earliest_weekday, product, since_monday % 7)
    return np.asarray(first_sale % 7 > earliest_weekday)


def _filled_periods(
    sales: DatedQuantities, period: np.ndarray, starts: np.ndarray, bucket: Bucket, notes: list[str]
) -> slice:
    """Return the periods but for the wholly empty columns at either end, such as the months to come. Note those."""
    if not sales.has_date_columns:
        return slice(0, len(starts))
    filled = period[~sales.is_empty]
    if not len(filled):
        raise InputError(f"{sales.source} has no sales of these products: all their cells are empty. Fill them in.")
    empty = [_label(bucket, start) for start in (*starts[: filled.min()], *starts[filled.max() + 1 :])]
    if empty:
        notes.append(f"Left out {listing(empty, 6)}, for which no cell is filled. Enter 0 if nothing was sold.")
    return slice(filled.min(), filled.max() + 1)


def _without_short_ends(
    units: np.ndarray, periods: slice, starts: np.ndarray, bucket: Bucket, warnings: list[str]
) -> slice:
    """Return the periods without a first or a last one that was plainly cut short, and warn of that.

    A label cannot show that an export was made in mid-month. Sales far below those of all other periods do.
    """
    inner = units[:, periods][:, 1:-1]
    is_sold = inner.sum(axis=1) > 0
    if not is_sold.any():
        return periods
    levels = (units[is_sold][:, periods] / inner[is_sold].mean(axis=1, keepdims=True)).mean(axis=0)
    is_short = {end: _is_cut_short(levels[end], levels[1:-1]) for end in (0, -1)}
    for end in (end for end in is_short if is_short[end]):
        warnings.append(
            f"left out {_label(bucket, starts[periods][end])}, which seems cut short: it has only {levels[end]:.0%} of "
            "the usual sales. To end this warning, delete it from the file."
        )
    return slice(periods.start + is_short[0], periods.stop - is_short[-1])


def _is_cut_short(sales: float, others: np.ndarray) -> bool:
    """Return whether a period has some sales, but so few that it is hardly as long as the others."""
    if len(others) < _FEWEST_TO_COMPARE or not 0 < sales < _PART_OF_USUAL * others.mean():
        return False
    return bool(is_outlier(np.asarray(sales / others.mean()), others / others.mean(), _FALSE_CUTS))
