"""Reports on a plan's run with random defect rates and demand, as text and as the fields of a JSON document."""

from dataclasses import asdict
from typing import Any

from optfpr.domain.result import Result
from optfpr.domain.unused_by_variant import input_warnings
from optfpr.domain.wording import figure, printable
from optfpr.reports.formatting import money
from optfpr.reports.terminal import NO_BREAK, labelled
from optfpr.reports.time_scale import TimeScale
from optfpr.simulation.monte_carlo import Simulation

MOST_PRODUCTS = 12  # whose service the text lists


def simulation_fields(plan: Result, simulation: Simulation, exact_cost: float) -> dict[str, Any]:
    """Return the simulated figures, with the computed ones to compare them to."""
    return {
        **asdict(simulation),
        "exact_cost": exact_cost,
        "cycle_time": plan.cycle_time,
        "cost": plan.cost,
        "overrun_probability": plan.overrun_probability,
        "notes": _notes(plan, simulation),
    }


def simulation_text(plan: Result, simulation: Simulation, exact_cost: float) -> str:
    """Return the report for the terminal. `exact_cost` is the expected cost, which the simulated mean estimates."""
    scale = TimeScale.of(plan)
    cycle = f"T = {figure(plan.cycle_time)} {scale.plural}"
    interval = f"{money(simulation.mean_cost)} +/- {figure(simulation.cost_half_width, 3)}"
    agrees = abs(simulation.mean_cost - exact_cost) <= simulation.cost_half_width
    where = "inside" if agrees else "outside (1 seed in 20 is)"
    entries = [
        ("Plan", f"{cycle}, costing {money(plan.cost)} by formula {plan.problem.formula}"),
        ("Mean cost", f"{interval} per {scale.singular} (95%)"),
        ("Expected", f"{money(exact_cost)} by formula exact, {where} that interval"),
        ("Overruns", _overruns(plan, simulation)),
        ("Delays", _delays(plan, simulation)),
        ("Service", f"shares of cycles on time: {_by_product(plan, simulation.service)}"),
    ]
    if simulation.fill_rate:
        entries.append(("Fill rate", f"shares of demand met at once: {_by_product(plan, simulation.fill_rate)}"))
    entries += [("Note", printable(text)) for text in _notes(plan, simulation)]
    heading = f"{simulation.cycles:,} simulated cycles of {printable(plan.inputs.source)}, seed {simulation.seed}"
    return "\n".join([heading, *labelled(entries)])


def _overruns(plan: Result, simulation: Simulation) -> str:
    text = f"{simulation.overrun_share:.1%} of cycles"
    if plan.schedule.pattern_length > 1:
        text += f"; {simulation.worst_cycle_overrun_share:.1%} for the worst cycle of the pattern"
    source = "in the plan's own simulation" if plan.problem.has_random_demand else "computed"
    return f"{text} ({source}: {plan.overrun_probability:.1%})"


def _delays(plan: Result, simulation: Simulation) -> str:
    if not simulation.late_share:
        return "no cycle starts late"
    scale = TimeScale.for_times(plan, simulation.delay_95)
    usual = figure(simulation.delay_95 * scale.factor, 3)
    worst = figure(simulation.max_delay * scale.factor, 3)
    return (
        f"{simulation.late_share:.1%} of cycles start late because an earlier one overran. Over all cycles the delay "
        f"averages {scale.text(simulation.mean_delay, 3)}; 95% are within {usual}, and the worst was {worst}"
    )


def _by_product(plan: Result, shares: tuple[float, ...]) -> str:
    listed = zip(plan.inputs.names[:MOST_PRODUCTS], shares, strict=False)
    text = ", ".join(f"{printable(name, 40)}{NO_BREAK}{share:.1%}" for name, share in listed)
    if len(shares) > MOST_PRODUCTS:
        text += f", and more; the lowest is {min(shares):.1%}"
    return text


def _notes(plan: Result, simulation: Simulation) -> list[str]:
    """Return the reasons to doubt the figures, and what there is to say about how the table was read."""
    notes = []
    if "simulation" in plan.outdated:
        notes.append(
            "This simulation is outdated: it runs the cycle as described, not as an extension has redefined it."
        )
    if plan.problem.has_random_demand:
        notes.append("Demand is drawn for the overruns, the delays and the service. The costs are at the mean demand.")
    if plan.mean_delay is None:
        notes.append("The plan leaves no slack to catch up in, so delays grow the longer it runs.")
    elif simulation.service_half_width > 0.01:
        notes.append(f"The service is known only to {100 * simulation.service_half_width:.1f} points. Raise --cycles.")
    return [*notes, *input_warnings(plan.problem), *plan.problem.products.notes]
