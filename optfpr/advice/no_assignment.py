"""Why no assignment has a plan: the machines that are overloaded, and the products that cannot leave them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from optfpr.advice.infeasibility import why_no_plan
from optfpr.advice.plant_remedies import TryPlant, plant_remedies
from optfpr.assigning.costs import MachineCosts
from optfpr.assigning.packing import Bottleneck, bottlenecks, least_loads
from optfpr.assigning.search import Assignments, machine_costs
from optfpr.assigning.wheels import Wheels
from optfpr.domain.errors import InfeasibleError, OptfprError
from optfpr.domain.problem import Problem
from optfpr.domain.wording import listing, printable
from optfpr.solvers.task import Budget, NoPlan, Task

MOST_EXPLAINED = 5  # machines, or products
_MOST_NAMED = 12  # products in one sentence
_SECONDS_TO_EXPLAIN = 2.0


def why_no_assignment(
    problem: Problem, found: Assignments, budget: Budget, try_plant: TryPlant | None
) -> InfeasibleError:
    """Return the error that explains a failure. With `try_plant`, it has remedies too."""
    machines = machine_costs(problem, budget.part(_SECONDS_TO_EXPLAIN), buys_most=True)
    groups = bottlenecks(machines)
    # Buying in the most leaves the least load. The limits on lots may then be broken in ways that are no proof.
    is_least_load = not any(own.has_open_choices for own in problem.plant.problems)
    is_proved = found.lower_bound == math.inf or (is_least_load and bool(groups) and _only_runs_count(machines))

    lines = [*_homeless(problem, machines), *(_overloaded(problem, machines, group) for group in groups)]
    full = [problem.plant.names[machine] for group in groups for machine in group.machines]
    if not lines:
        by_machine = dict(_nearest(problem, found.nearest, budget))
        lines = list(by_machine.values())[:MOST_EXPLAINED]
        full = list(by_machine)
    if is_proved:
        lead = "No plan fits, whichever machine each product is on. That is proved."
    else:
        lead = "No plan was found, though one may exist: no assignment that was tried has a plan on every machine."
    lines.insert(0, lead)
    remedies = [] if try_plant is None else list(plant_remedies(problem, full, budget, try_plant))
    if remedies:
        lines += ["Any one of these gives a plan:", *(f"  - {remedy.text}" for remedy in remedies)]
    if groups:
        lines.append("If another machine can make one of those products, add a row for it.")
    return InfeasibleError("\n".join(lines), remedies, is_proved)


def _only_runs_count(machines: Sequence[MachineCosts]) -> bool:
    """Tell whether the least loads are those of the runs alone, which no limit on a lot has a part in."""
    return all(np.array_equal(least_loads(costs), costs.loads) for costs in machines)


def _homeless(problem: Problem, machines: Sequence[MachineCosts]) -> Iterator[str]:
    """Name the products whose own limits cannot be met on any machine, each with the reason on one."""
    usable = np.concatenate([costs.positions[np.isfinite(least_loads(costs))] for costs in machines])
    for position in np.setdiff1d(np.arange(len(problem.products)), usable)[:MOST_EXPLAINED].tolist():
        machine = next(number for number, costs in enumerate(machines) if position in costs.positions)
        alone = np.where(np.arange(len(problem.products)) == position, machine, -1)
        name = printable(problem.products.names[position], 40)
        place = printable(problem.plant.names[machine], 40)
        yield f"{name} fits on no machine, even alone. On {place}, {_reason(problem, machine, alone)}"


def _overloaded(problem: Problem, machines: Sequence[MachineCosts], group: Bottleneck) -> str:
    """Say how full a group of machines is with the products that can run nowhere else, the heaviest first."""
    loads = np.full(len(problem.products), np.inf)
    for machine in group.machines:
        np.minimum.at(loads, machines[machine].positions, least_loads(machines[machine]))
    heaviest = group.products[np.argsort(-loads[group.products], kind="stable")]
    stuck = listing([f"{printable(problem.products.names[i], 40)} ({loads[i]:.0%})" for i in heaviest], _MOST_NAMED, 50)
    names = listing([problem.plant.names[machine] for machine in group.machines], _MOST_NAMED)
    needed = f"{math.floor(1000 * (problem.max_load + group.overload)) / 1000:.1%}"
    limit = f", and --max-load allows {problem.max_load:.1%}" if problem.max_load < 1 else ""
    if len(group.machines) == 1:
        need = f"{names} is overloaded: it needs at least {needed} of its time{limit}."
    else:
        need = f"{names} are overloaded: however they share the work, one needs at least {needed} of its time{limit}."
    return f"{need} These products have nowhere else to go: {stuck}."


def _nearest(problem: Problem, assignment: np.ndarray, budget: Budget) -> Iterator[tuple[str, str]]:
    """Yield each machine that has no plan in the assignment which comes the nearest to one, with the reason."""
    plant = problem.plant
    wheels = Wheels(plant, budget.part(_SECONDS_TO_EXPLAIN))
    failing = [m for m in np.unique(assignment).tolist() if wheels.of_machine(m, assignment).cost == math.inf]
    has_no_choice = np.bincount(np.concatenate(plant.positions)) == 1
    for machine in failing:
        is_here = assignment == machine
        name = printable(plant.names[machine], 40)
        products = listing(problem.products.names[is_here].tolist(), _MOST_NAMED)
        text = f"The nearest assignment has {products} on {name}, where {_reason(problem, machine, assignment)}"
        if stuck := problem.products.names[is_here & has_no_choice].tolist():
            text += f" Of those, {listing(stuck, _MOST_NAMED)} can run on no other machine."
        yield plant.names[machine], text
    if not failing:
        fullest = ", or for its safety stock" if problem.has_targets else ""
        yield "", f"The wheels themselves fit, but one of them leaves no room for rounding to whole packs{fullest}."


def _reason(problem: Problem, machine: int, assignment: np.ndarray) -> str:
    """Return why one machine has no plan, as the end of a sentence."""
    own = problem.plant.on_machine(machine, assignment)
    assert own is not None
    try:
        text = str(why_no_plan(Task(own), NoPlan(), None)).splitlines()[0]
    except OptfprError as error:  # forbidden changeovers leave no order, and the error says what to allow
        text = " ".join(str(error).splitlines())
    return text.partition(": ")[2]
