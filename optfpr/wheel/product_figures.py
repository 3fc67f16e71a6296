"""Works out each product's lot, times, stock and costs under a schedule. They are the columns of `Result.products`."""

from functools import partial
from typing import Any

import numpy as np

from optfpr.costs.kinds import expected_columns, measured_columns, product_costs, stock_groups
from optfpr.cycle.description import Description, Stock
from optfpr.cycle.parts import Shipment, Value, total
from optfpr.cycle.rules import whole_lots
from optfpr.cycle.shared_out import SharedOut
from optfpr.cycle.shipped import Shipped
from optfpr.domain.backlog import backlog_ahead
from optfpr.domain.history import History
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.schedule import Schedule
from optfpr.simulation.lots import departures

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
        "shipments": inputs.counts_by_buyer(schedule.shipments).max(axis=0) * description.ships,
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


def decisions_by_product(description: Description, inputs: Products) -> list[dict[str, float]]:
    """Return each product's decisions by name. A listed one has its value as the user wrote it."""
    values = inputs.choices.decisions
    return [
        {decision.name: decision.as_listed(values[decision.name][position]) for decision in description.decisions}
        for position in range(len(inputs))
    ]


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
    early = whole_lots(stock)[0].listed[0] if description.ships_early else _NO_SHIPMENT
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
    if not description.is_smooth or isinstance(stock, SharedOut):
        figures["largest_shipment"] = stock.largest
        figures["trips"] = stock.trips
    return figures


def _regular_shipments(description: Description, stock: Stock) -> Shipment:
    """Return the n equal shipments of a built-in policy, or all those of a user's policy, as one series.

    With buyers, a shipment is one round to them all. Its size and its interval are NaN where they do not all agree.
    """
    if not description.ships:
        return _NO_SHIPMENT
    by_buyer = [lot.listed[-1] if description.is_smooth else _as_one_series(lot) for lot in whole_lots(stock)]
    if not isinstance(stock, SharedOut):
        return by_buyer[0]
    is_present = np.array([supply.buyer.is_present for supply in stock.supplies], bool)

    def by_place(field: str) -> np.ndarray:
        return np.array([np.broadcast_to(getattr(series, field), is_present.shape[1]) for series in by_buyer])

    first_time = by_place("time").min(axis=0, where=is_present, initial=np.inf)
    size = _value_if_constant(by_place("units"), is_present)
    return Shipment(first_time, size, every=_value_if_constant(by_place("every"), is_present))


def _as_one_series(stock: Shipped) -> Shipment:
    """Describe any shipments as one series. Its size and its interval are each NaN unless they never vary."""
    times, units, is_real = departures(stock.cycle, stock.listed)
    times = np.sort(np.where(is_real, times, np.nan), axis=0)  # the real ones come first
    # A lone shipment keeps the interval that its policy gave it.
    intervals = np.diff(times, axis=0, append=np.nan)
    intervals[0] = np.where(np.isnan(intervals[0]), stock.listed[0].every, intervals[0])
    every = _value_if_constant(intervals, ~np.isnan(intervals))
    return Shipment(times[0], _value_if_constant(units, is_real), every=every)


def _value_if_constant(rows: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the one value of each column, or NaN where the rows that count differ by more than rounding."""
    most = rows.max(axis=0, where=counts, initial=-np.inf)
    least = rows.min(axis=0, where=counts, initial=np.inf)
    return np.where(most - least <= 1e-9 * most, most, np.nan)
