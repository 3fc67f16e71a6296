"""What a planner must be told where the table gives a demand that varies."""

import math
from collections.abc import Iterator

import numpy as np

from optfpr.advice.trials import MOST_DELAY, USUAL_SERVICE
from optfpr.domain.result import Result
from optfpr.domain.wording import figure, listing, printable, rounded
from optfpr.limits.registry import cycle_range, lot_limits
from optfpr.simulation.random_demand import MOST_RUNS

OFTEN = 0.05  # of a product's runs
WIDEST_NORMAL = 0.5  # a cycle's deviation over its mean. Beyond it, over 2% of the model's cycles have negative demand


def demand_warnings(plan: Result) -> Iterator[str]:
    """Yield the warnings about random demand, and about columns for it that have no effect."""
    problem = plan.problem
    if problem.description.ships:
        yield from _unused_with_shipments(plan)
    if problem.has_targets and not (problem.products.varies or problem.products.demand_varies):
        yield (
            f"Neither a demand nor a defect rate varies, so {problem.target_name} has nothing to protect against. Give "
            "the column demand_sd, forecast_error or defect_max."
        )
    if not problem.has_random_demand:
        return
    yield from _running_out(plan)
    if plan.demand_risk is not None:
        for column, shares in plan.demand_risk.shares_outside.items():
            yield from _lots_outside(plan, column, shares)
    if plan.protection is not None:
        yield from _poor_fit(plan)
    if problem.reliability is not None:
        yield "--reliability allows for random defects only. The risk of an overrun that is shown has the demand's too."


def late_runs(plan: Result) -> str:
    """Say how far the runs drift from their times under random demand, if that is much."""
    if plan.mean_delay is None:
        return "The machine is full on average and demand varies, so the runs drift ever further from their times."
    delay = plan.mean_delay / plan.cycle_time
    if delay <= MOST_DELAY:
        return ""
    how_late = f"{delay:.0%} of its length" if delay < 2 else f"{delay:,.0f} cycles"
    allowed_for = "" if plan.protection is None else ", which the safety stock allows for"
    return f"Demand varies widely for the machine's slack, so a cycle starts {how_late} late on average{allowed_for}."


def demand_notes(plan: Result) -> Iterator[str]:
    """Yield how a plan is to be followed under random demand."""
    if plan.demand_risk is not None:
        waiting = " No run starts before its printed time." if plan.is_dated else ""
        yield (
            "Lots and times are those at the mean demand. Each run makes what brings its product's stock, less any "
            f"backlog, up to the order-up-to level as it starts.{waiting}"
        )
        if plan.is_dated and plan.inputs["pack_size"].any():
            yield "Round each such lot up to whole packs. The service and the costs leave out the stock that this adds."


def _unused_with_shipments(plan: Result) -> Iterator[str]:
    inputs = plan.problem.products
    unused = [name for name in ("demand_sd", "forecast_error", "fill_rate") if inputs.has_column(name)]
    unused = [name for name in unused if inputs[name].any()]
    if unused:
        yield (
            f"{' and '.join(unused)} {'is' if len(unused) == 1 else 'are'} not used: under policy "
            f"{plan.problem.policy_name} the shipments are fixed, so the risk of demand is the buyer's. If demand is "
            "drawn from your own stock, give --policy continuous."
        )


def _running_out(plan: Result) -> Iterator[str]:
    """Say how often the products without a target run out, and how to give them one."""
    problem = plan.problem
    targets = problem.targets
    exposed = (targets.service == 0) & (targets.fill_rate == 0)
    if not exposed.any():
        return
    if plan.demand_risk is None:
        yield (
            "Demand varies, so a product without safety stock runs out in about half of its cycles. Neither that nor "
            f"the risk of an overrun is simulated for over {MOST_RUNS:,} runs. Split the table to use --service."
        )
        return
    table = plan.products[exposed]
    risks = 1 - table["service"]
    least = f"{risks.min():.0%}"
    most = f"{risks.max():.0%}"
    how_often = most if least == most else f"{least} to {most}"
    subject = "a product" if exposed.all() else f"a product without a target ({listing(list(table['product']))})"
    worst = table.loc[table["fill_rate"].idxmin()]
    text = (
        f"Demand varies, so {subject} runs out in {how_often} of its cycles, and {1 - worst['fill_rate']:.1%} of "
        f"{printable(worst['product'], 40)}'s demand is met late. --service {USUAL_SERVICE} keeps the safety stock for "
        f"{USUAL_SERVICE:.0%} of cycles"
    )
    may_lack_room = bool(lot_limits(problem)) or cycle_range(problem)[1] < math.inf or not problem.capacity
    yield f"{text}, or says what leaves no room for it." if may_lack_room else f"{text}."


def _lots_outside(plan: Result, column: str, shares: np.ndarray) -> Iterator[str]:
    """The limits on lots hold for the planned ones, while the real ones follow the demand."""
    often = np.flatnonzero(shares > OFTEN)
    if not len(often):
        return
    products = [f"{printable(plan.inputs.names[p], 30)} ({shares[p]:.0%})" for p in often]
    text = (
        f"Lots follow the demand, and {column} holds only for the mean lot. These shares of the runs would be "
        f"{'below' if column == 'min_lot' else 'above'} it: {listing(products)}."
    )
    if not plan.problem.has_pattern:
        bound, option = ("at least", "--min-cycle") if column == "min_lot" else ("at most", "--max-cycle")
        cycle = figure(_cycle_within(plan, column, often), 2)
        text += f" To keep {1 - OFTEN:.0%} of them within it takes a cycle of {bound} about {cycle} ({option})."
    yield text


def _cycle_within(plan: Result, column: str, products: np.ndarray) -> float:
    """Estimate the T at which few of these products' lots break a limit. A lot grows as T, and its spread as √T."""
    assert plan.demand_risk is not None
    lots = plan.products["lot_size"].to_numpy()[products]
    is_floor = column == "min_lot"
    spreads = 1.1 * plan.demand_risk.shortfalls[0 if is_floor else 1, products] / lots  # with a margin
    factors = (np.sqrt(spreads**2 / 4 + plan.inputs[column][products] / lots) - spreads / 2) ** 2
    if is_floor:
        return rounded(plan.cycle_time * factors.max(), math.ceil, 2)
    return rounded(plan.cycle_time * factors.min(), math.floor, 2)


def _poor_fit(plan: Result) -> Iterator[str]:
    inputs = plan.inputs
    is_wide = inputs.demand_deviation > WIDEST_NORMAL * inputs["demand"] * np.sqrt(plan.pattern.mean_covers)
    if is_wide.any():
        yield (
            f"The demand of {listing(inputs.names[is_wide].tolist())} varies by over half of its mean within a cycle. "
            "Such demand is seldom normal, and a high target may need more stock than this."
        )
