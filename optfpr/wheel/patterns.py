"""Lists the runs of a schedule's repeating pattern, be it a common cycle, multiples or varying lots."""

from dataclasses import replace

import numpy as np
import pandas as pd

from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.runs import Runs
from optfpr.domain.schedule import Schedule
from optfpr.wheel.product_figures import Columns, CostsByKind, columns_and_costs

_LARGEST_OF_THE_RUNS = ("peak_stock", "opening_stock", "buyer_opening_stock", "largest_shipment")


def equal_lot_runs(inputs: Products, schedule: Schedule, columns: Columns) -> Runs:
    """Return each product's run, once for each cycle of the pattern that it is in. `columns` are its figures."""
    pattern_length = schedule.pattern_length
    one_of_each = Runs(
        cycle_time=schedule.cycle_time,
        cycles=pattern_length,
        product=np.arange(len(inputs)),
        cycle=schedule.offsets,
        start=columns["start"],
        setup_time=columns["setup_time"],
        setup_cost=inputs["setup_cost"],
        production_time=columns["production_time"],
        rework_time=columns["rework_time"],
        lot_size=columns["lot_size"],
        covers=schedule.own_cycles,
        shipments=schedule.shipments,
        lift=np.broadcast_to(0.0, len(inputs)),
    )
    if pattern_length == 1:
        return one_of_each if inputs.order is None else one_of_each.take(inputs.order)

    order = np.argsort(schedule.multiples, kind="stable")  # as in `Schedule.starts`
    products_by_cycle = [order[schedule.runs_in(cycle)[order]] for cycle in range(pattern_length)]
    runs = one_of_each.take(np.concatenate(products_by_cycle))
    cycle_of_run = np.repeat(np.arange(pattern_length), [len(products) for products in products_by_cycle])
    return replace(runs, cycle=cycle_of_run, start=runs.start + cycle_of_run * schedule.cycle_time)


def varying_lot_runs(problem: Problem, inputs: Products, schedule: Schedule) -> tuple[Columns, CostsByKind, Runs]:
    """Return the products' figures, the costs of the runs, and the runs themselves, for varying lots.

    Each run is worked out like a product with a cycle of its own: with T = 1, and the time that it covers as its k.
    """
    sequence = schedule.sequence
    assert sequence is not None and schedule.phases is not None  # noqa: PT018
    run_table = inputs.by_run(sequence)
    covers = schedule.shares * schedule.cycle_time
    shipments = schedule.shipments[sequence]
    zeros = np.zeros(len(sequence), int)
    own_cycles = Schedule(1.0, shipments, multiples=covers, offsets=zeros, outsourced=np.zeros(len(sequence)))
    run_columns, costs = columns_and_costs(problem, run_table, own_cycles)

    by_run = pd.DataFrame(run_columns | {"multiple": 1})
    # A phase is when a run starts, after its setup. The pattern starts with the first setup.
    setup_times = run_columns["setup_time"]
    by_run["start"] = schedule.phases * schedule.cycle_time + setup_times[0] - setup_times

    # Every run of a product opens with the stock that its longest lot needs, and holds what it does not need idle.
    largest_opening = by_run.groupby(sequence)["opening_stock"].transform("max")
    idle_stock = (largest_opening - by_run["opening_stock"]).to_numpy()
    holding_column = problem.description.opening_held_at
    holding_kind = holding_column.removesuffix("_cost")
    costs[holding_kind] = costs[holding_kind] + idle_stock * run_table.mean_by_share(holding_column)
    if not problem.description.ships:  # with shipments, it lies at the buyer
        by_run["peak_stock"] = by_run["peak_stock"] + idle_stock

    costs = {kind: cost * schedule.shares for kind, cost in costs.items()}  # each run bears them for its share of T
    by_run["cost"] = sum(costs.values())
    if "largest_shipment" not in by_run:
        by_run["largest_shipment"] = by_run[["shipment_size", "early_shipment_size"]].max(axis=1)

    runs = Runs(
        cycle_time=schedule.cycle_time,
        cycles=1,
        product=sequence,
        cycle=zeros,
        start=by_run["start"].to_numpy(),
        setup_time=by_run["setup_time"].to_numpy(),
        setup_cost=run_table["setup_cost"],
        production_time=by_run["production_time"].to_numpy(),
        rework_time=by_run["rework_time"].to_numpy(),
        lot_size=by_run["lot_size"].to_numpy(),
        covers=covers,
        shipments=shipments,
        lift=idle_stock,
    )
    return _by_product(by_run, sequence, inputs), costs, runs


def _by_product(by_run: pd.DataFrame, sequence: np.ndarray, inputs: Products) -> Columns:
    """Sum up each product's runs: its mean lot and times, its first start, its whole cost and its largest stocks."""
    aggregations = {name: "mean" if by_run[name].dtype == float else "first" for name in by_run}
    aggregations["start"] = "first"
    aggregations["cost"] = "sum"
    aggregations |= dict.fromkeys(_LARGEST_OF_THE_RUNS, "max")
    columns = {name: values.to_numpy() for name, values in by_run.groupby(sequence).agg(aggregations).items()}
    columns["product"] = inputs.names
    columns["run_count"] = np.bincount(sequence)
    return columns
