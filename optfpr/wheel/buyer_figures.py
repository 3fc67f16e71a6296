"""Works out each buyer's shipments, stock and cost under a plan. They are the columns of `Result.buyers`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from optfpr.costs.kinds import expected_columns, measured_columns, stock_groups
from optfpr.cycle.description import Stock
from optfpr.cycle.parts import Value
from optfpr.cycle.shared_out import SharedOut
from optfpr.domain.result import Result
from optfpr.domain.schedule import Schedule


def buyer_figures(plan: Result) -> pd.DataFrame:
    """Return a row for each pair of a product and a buyer, in the order of the buyers' table.

    Where a product's lots vary, the size is the mean of theirs, and the opening stock is the largest.
    """
    inputs = plan.inputs
    buyers = inputs.buyers
    assert buyers is not None
    runs = plan.pattern
    run_table = inputs.take(runs.product)
    outsourced = plan.schedule.outsourced[runs.product]
    own_cycles = replace(Schedule.common(1.0, runs.shipments, outsourced), multiples=runs.covers)

    def measure(stock: Stock, n: Value) -> dict[str, Value]:
        return _by_place(stock, plan.problem.description.is_smooth)

    at_the_mean = measured_columns(stock_groups(plan.problem, run_table, own_cycles, None), len(runs), measure)
    by_formula = at_the_mean
    if plan.problem.formula == "exact":
        by_formula = expected_columns(plan.problem, run_table, own_cycles, None, measure)

    def by_run(columns: dict[str, np.ndarray], name: str) -> np.ndarray:
        return np.array([columns.get(f"{name} {place}", np.zeros(len(runs))) for place in range(len(buyers.share))])

    def by_product(values: np.ndarray, aggregation: str) -> np.ndarray:
        return np.asarray(pd.DataFrame(values.T).groupby(runs.product).agg(aggregation)).T[buyers.pairs]

    idle_stock_costs = runs.lift * (buyers.share * inputs.by_buyer("buyer_holding_cost"))[:, runs.product]
    stock_and_trips = (by_run(by_formula, "cost") + idle_stock_costs) * runs.covers / runs.length
    shipping = inputs.data(plan.schedule.outsourced)["demand"] * buyers.share * inputs.by_buyer("shipping_cost")
    columns = {
        "product": inputs.names[buyers.pairs[1]],
        "buyer": buyers.names[buyers.pairs],
        "shipments": inputs.counts_by_buyer(plan.schedule.shipments)[buyers.pairs] * plan.problem.description.ships,
        "shipment_size": by_product(by_run(at_the_mean, "size"), "mean"),
        "opening_stock": by_product(by_run(at_the_mean, "opening"), "max"),
        "cost": by_product(stock_and_trips, "sum") + shipping[buyers.pairs],
    }
    return pd.DataFrame(columns)


def _by_place(stock: Stock, has_equal_shipments: bool) -> dict[str, Value]:
    """Return each buyer's figures for one lot, with its place after each name. A user's policy gives its largest."""
    figures = {}
    for place, supply in enumerate(stock.supplies if isinstance(stock, SharedOut) else ()):
        whole = supply.whole
        share = supply.buyer.share
        figures[f"size {place}"] = share * (whole.listed[-1].units if has_equal_shipments else whole.largest)
        figures[f"opening {place}"] = share * whole.buyer_opening
        figures[f"cost {place}"] = (supply.shipment_costs + supply.buyer_holding_costs) / stock.cycle.length
    return figures
