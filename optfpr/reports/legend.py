"""The sentences below the product table, which add what its headings have no room for."""

from collections.abc import Iterator, Sequence

import numpy as np

from optfpr.cycle.parts import Phase
from optfpr.domain.result import Result
from optfpr.reports.product_table import cycle_scale, duration_scale, has_safety_stock, shows_service
from optfpr.reports.timetable import has_built_in_process, has_varying_lots


def legend(plan: Result) -> str:
    """Explain the columns that this plan's product table has, and the units of its times."""
    description = plan.problem.description
    some_products = slice(None) if description.decisions else np.zeros(1, int)  # their phases may then differ
    phases = description.unit_cycle(plan.inputs.data(index=some_products)).phases

    sentences = list(_about_times(plan))
    if description.ships and plan.products["opening_stock"].any():
        whose = "buyer's" if plan.buyers is None else "buyers'"
        sentences.append(f"Opening stock includes the {whose}.")
    if has_safety_stock(plan):
        sentences.append("Safety stock is the part of the opening stock to keep at the plant.")
    if shows_service(plan):
        sentences.append("Service is the share of cycles without a shortage.")
    if shows_service(plan) and not description.ships:
        sentences.append("Fill rate is the share of demand that is met at once.")
    if not phases[-1].on_machine and not has_varying_lots(plan):
        sentences.append("A phase with * leaves the machine free.")
    if plan.inputs.has_backorders:
        sentences.append("Peak backlog is the most units that demand waits for.")
    if description.ships and "shipments" not in plan.outdated:
        sentences += _about_shipments(plan, phases)
    return " ".join(sentences)


def _about_times(plan: Result) -> Iterator[str]:
    """Say what the start of a product is, and in which units the starts and the durations are."""
    moments = cycle_scale(plan)
    durations = duration_scale(plan)
    setup = "the first setup" if has_varying_lots(plan) else "the setup"
    if moments == durations:
        yield f"Start time is when {setup} begins in its cycle."
    else:
        yield f"Start time is when {setup} begins in its cycle, in {moments.plural}."
    if durations.is_named:
        subject = "Times" if moments == durations else "Setups and runs"
        which_lot = ", for the mean lot" if has_varying_lots(plan) else ""
        yield f"{subject} are in {durations.plural}{which_lot}."


def _about_shipments(plan: Result, phases: Sequence[Phase]) -> Iterator[str]:
    """Say when the shipments leave, or where to look that up."""
    description = plan.problem.description
    if has_varying_lots(plan) or not description.is_smooth:
        yield "The page and the workbook list the shipments with their times."
        return
    last_phase = "rework" if has_built_in_process(plan) else phases[-1].name
    if description.ships_early:
        when = "during the run" if has_built_in_process(plan) else "as soon as it is made"
        yield f"The early shipment leaves {when}, the others from the end of {last_phase}."
    else:
        yield f"Shipments leave from the end of {last_phase}."
    intervals = cycle_scale(plan)
    if intervals != duration_scale(plan) and plan.products["shipments"].max() > 1 and plan.buyers is None:
        yield f"The shipment interval is in {intervals.plural}."
