"""Demand on the calendar: what a forecast and orders say, and how they replace the table's steady demand."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from optfpr.domain.time_zones import Timeline


@dataclass(frozen=True, eq=False)
class DatedUnits:
    """A forecast or a list of orders, as it was read. Each array has an entry for each quantity.

    Times are local. A forecast's quantity is used from its `start` to its `end`. An order is due at its `end`.
    """

    source: str
    product: np.ndarray  # by name
    start: np.ndarray
    end: np.ndarray
    units: np.ndarray
    extent: tuple[np.datetime64, np.datetime64]  # the file's first moment, and the end of its last date or period
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class ReadsDatedUnits(Protocol):
    """What a product table keeps of its reading, for a forecast or orders that come later. reading/ makes one."""

    def read_later(self, source: Any, kind: Literal["forecast", "orders"], names: np.ndarray) -> DatedUnits: ...


class Period(NamedTuple):
    """Units that are used evenly between two times, in seconds since the start. The first may lie before it."""

    start: float
    end: float
    units: float


class Order(NamedTuple):
    """Units that are due at one time, in seconds since the start. A backlog is due at 0."""

    due: float
    units: float


class ProductDemand(NamedTuple):
    """All of one product's demand: its periods and orders, and from some time on, its steady demand."""

    per_week: float
    steady_from: float = 0.0
    periods: tuple[Period, ...] = ()
    orders: tuple[Order, ...] = ()

    def scaled(self, share: float) -> "ProductDemand":
        """Return a share of this demand, such as the part that is not bought in."""
        periods = tuple(period._replace(units=share * period.units) for period in self.periods)
        orders = tuple(order._replace(units=share * order.units) for order in self.orders)
        return ProductDemand(share * self.per_week, self.steady_from, periods, orders)


def product_demands(
    names: np.ndarray, per_week: np.ndarray, forecast: DatedUnits | None, orders: DatedUnits | None, timeline: Timeline
) -> tuple[ProductDemand, ...]:
    """Return each product's demand. A file replaces the steady demand of the products that it lists, up to its end."""
    periods_by_name, forecast_end = _by_product(forecast, timeline)
    orders_by_name, orders_end = _by_product(orders, timeline)
    demands = []
    for name, steady in zip(names.tolist(), per_week.tolist(), strict=True):
        periods = periods_by_name.get(name, [])
        ordered = orders_by_name.get(name, [])
        steady_from = max(0.0, forecast_end if periods else 0.0, orders_end if ordered else 0.0)
        remaining = [_less_orders(period, ordered) for period in periods if period.end > 0]
        due = sorted(Order(max(order.end, 0.0), order.units) for order in ordered if order.units > 0)
        demands.append(ProductDemand(steady, steady_from, tuple(remaining), tuple(due)))
    return tuple(demands)


def _by_product(file: DatedUnits | None, timeline: Timeline) -> tuple[dict[str, list[Period]], float]:
    """Return a file's quantities by the name of their product, and the time at which the file ends."""
    if file is None:
        return {}, 0.0
    by_name: dict[str, list[Period]] = {}
    columns = (timeline.seconds(file.start).tolist(), timeline.seconds(file.end).tolist(), file.units.tolist())
    for name, start, end, units in zip(file.product.tolist(), *columns, strict=True):
        by_name.setdefault(name, []).append(Period(start, end, units))
    return by_name, float(timeline.seconds([file.extent[1]])[0])


def _less_orders(period: Period, orders: list[Period]) -> Period:
    """Return what is left of a period's forecast, once the orders that are dated within it have consumed it."""
    consumed = 0.0
    for order in orders:
        dated = max(order.start, order.end - 1)  # the end of a day still belongs to that day
        if period.start <= dated < period.end:
            consumed += order.units
    return period._replace(units=max(period.units - consumed, 0.0))
