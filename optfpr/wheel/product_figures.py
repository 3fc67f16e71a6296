"""Works out each product's lot, times, stock and costs under a schedule. They are the columns of `Result.products`."""

from functools import partial
from typing import Any

import numpy as np

from optfpr.costs.kinds import expected_columns, measured_columns, product_costs, stock_groups
from optfpr.cycle.description import Description, Stock
from optfpr.cycle.parts import Shipment, Value, total
from optfpr.cycle.shipped import Shipped
from optfpr.domain.backlog import backlog_ahead
from optfpr.domain.history import History
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.schedule import Schedule
from optfpr.simulation.events import departures

Columns = dict[str, Any]  # by name, an array with an entry for each product, or one value for them all
CostsByKind = dict[str, np.ndarray]  # per unit time

_NO_SHIPMENT = Shipment(time=0, units=0)
# These come after `cost`, since programs may count on the places of the columns before it.
_AFTER_COST = ("scrapped_units", "max_backlog", "opening_stock")


def columns_and_costs(problem: Problem, inputs: Products, schedule: Schedule) -> tuple[Columns, CostsByKind]:
    """Return the products' figures and costs when each has a cycle of kT. `start` is left for the caller to fill in.

    Lots and stock are those at the mean defect rate. Under formula `exact`, costs and machine times are expectations.
    """
    description = problem.description
    backlog = backlog_ahead(problem, inputs, schedule.outsourced)
    groups = stock_groups(problem, inputs, schedule, backlog)
    at_the_mean = partial(measured_columns, groups, len(inputs))
    over_all_rates = partial(expected_columns, problem, inputs, schedule, backlog)
    by_formula = over_all_rates if problem.formula == "exact" else at_the_mean
    costs = by_formula(partial(product_costs, problem))
    machine_times = by_formula(_machine_times)
    figures = at_the_mean(partial(_lot_figures, description))

    lot_size = figures.pop("lot_size")
    after_cost = {name: figures.pop(name) for name in _AFTER_COST}
    columns = {
        "product": inputs.names,
        "lot_size": lot_size,
        "shipments": schedule.shipments if description.ships else np.zeros_like(schedule.shipments),
        "multiple": schedule.multiples,
        "offset": schedule.offsets,
        "start": 0.0,
        "setup_time": inputs["setup_time"],
        **machine_times,
        "outsourced_share": schedule.outsourced,
        **figures,
        "cost": sum(costs.values()),
        **after_cost,
        "safety_stock": inputs.built_in("safety_stock"),
    }
    if inputs.history is not None:
        columns |= _history_columns(inputs.history)
    return columns, costs


def _history_columns(history: History) -> Columns:
    """Return what each product's past lots say of its defect rate. A product without any gets NaN."""
    has_history = history.counts > 0
    return {
        "history_lots": history.counts,
        "history_mean": np.where(has_history, history.mean, np.nan),
        "history_deviation": np.where(has_history, history.deviation, np.nan),
    }


def _machine_times(stock: Stock, n: Value) -> dict[str, Value]:
    """Return t1, and as `rework_time` all that the machine does with the lot after that."""
    run, *later_phases = stock.cycle.phases
    return {"production_time": run.time, "rework_time": total(phase.time for phase in later_phases if phase.on_machine)}


def _lot_figures(description: Description, stock: Stock, n: Value) -> dict[str, Value]:
    """Return a lot's size, its shipments and its stock levels."""
    cycle = stock.cycle
    early = stock.listed[0] if description.ships_early else _NO_SHIPMENT
    regular = _regular_shipments(description, stock)
    scrapped = cycle.lot_size - cycle.good_units
    figures = {
        "lot_size": cycle.lot_size,
        "peak_stock": stock.peak,
        "early_shipment_time": early.time,
        "early_shipment_size": early.units,
        "first_shipment_time": regular.time,
        "shipment_interval": regular.every,
        "shipment_size": regular.units,
        "buyer_opening_stock": stock.buyer_opening,
        "scrapped_units": np.where(scrapped > 1e-12 * cycle.lot_size, scrapped, 0),  # less than that is rounding
        "max_backlog": stock.backlog,
        "opening_stock": stock.opening,  # at the start of the run; assembly.py takes it back to that of the pattern
    }
    if not description.is_smooth:
        figures["largest_shipment"] = stock.largest
        figures["trips"] = stock.trips
    return figures


def _regular_shipments(description: Description, stock: Stock) -> Shipment:
    """Return the n equal shipments of a built-in policy, or all those of a user's policy as one series."""
    if isinstance(stock, Shipped) and not description.is_smooth:
        return _as_one_series(stock)
    return stock.listed[-1] if stock.listed else _NO_SHIPMENT


def _as_one_series(stock: Shipped) -> Shipment:
    """Describe any shipments as one series. Its size and its interval are each NaN unless they never vary."""
    times, units, _ = departures(stock.cycle, stock.shipments)
    intervals = np.diff(times, axis=0)
    if not len(intervals):  # a lone shipment keeps the interval that its policy gave it
        intervals = np.broadcast_to(stock.listed[0].every, times.shape)
    return Shipment(times[0], _value_if_constant(units), every=_value_if_constant(intervals))


def _value_if_constant(rows: np.ndarray) -> np.ndarray:
    """Return the one value of each column, or NaN where its rows differ by more than rounding."""
    is_constant = np.ptp(rows, axis=0) <= 1e-9 * rows.max(axis=0)
    return np.where(is_constant, rows[0], np.nan)
