"""Why there is no plan, and what would give one."""

import math
from dataclasses import replace

import numpy as np

from optfpr.advice.conflicts import floor_against_ceiling, own_conflict
from optfpr.advice.remedies import least_step, remedies_for
from optfpr.advice.ruled_out import impossible_with_every_count
from optfpr.advice.trials import TryProblem, roomiest_limits
from optfpr.domain.errors import InfeasibleError, InputError, Remedy
from optfpr.domain.problem import Problem
from optfpr.domain.products import Products
from optfpr.domain.trial_tables import usual_cycle
from optfpr.domain.wording import figure, listing, printable
from optfpr.limits.ranges import is_open
from optfpr.limits.registry import cycle_range
from optfpr.limits.windows import Limits
from optfpr.solvers.task import NoPlan, Task
from optfpr.wheel.orders import quickest_order


def why_no_plan(task: Task, failure: NoPlan, try_problem: TryProblem | None) -> InfeasibleError:
    """Return the error that explains a failure. With `try_problem`, it has remedies too."""
    if task.changes:
        return _for_changed_model(task.problem, failure)
    problem = task.problem
    if failure.clearances:
        problem = problem.with_clearances(failure.clearances)
    if problem.has_open_choices:
        problem = _with_nearest_choices(problem, failure)
    stuck = problem.in_order(quickest_order(problem)) if problem.chooses_order else problem
    limits = _telling_limits(stuck)
    caveats = [caveat for limit in limits.lots.limits if (caveat := limit.caveat(stuck))]
    if limits.machine_floor() == math.inf:  # no limit on a lot has any part in that
        caveats = []
    proved = (failure.proved or _never_catches_up(limits)) and not caveats

    reason, *lines = _reasons(limits)
    lead = "No plan fits" if proved else "No plan was found, though one may exist"
    if stuck.outsource and limits.machine_floor() == math.inf:
        lead += " even with the most bought in"
    lines = [f"{lead}: {reason}.", *lines, *caveats, *_circumstances(limits)]
    if try_problem is None:
        return InfeasibleError("\n".join(lines), proved=proved)

    if not stuck.products.choices.is_settled:
        lines += _least_change(stuck)
    remedies = list(remedies_for(stuck, try_problem, asked=task.problem))
    if remedies:
        lines += ["Any one of these gives a plan that can be run:", *(f"  - {remedy.text}" for remedy in remedies)]
    if limits.machine_floor() == math.inf and not stuck.products["max_outsource"].any():
        lines.append("To plan for buying part of the demand in, add the columns outsource_cost and max_outsource.")
    return InfeasibleError("\n".join(lines), remedies, proved)


def _with_nearest_choices(problem: Problem, failure: NoPlan) -> Problem:
    """Settle a variant's choices at those that came nearest to a plan, so that there are limits to explain."""
    choices = failure.nearest or problem.products.choices
    cycle = choices.reference_cycle
    if cycle is None and not problem.scales:
        cycle = np.clip(usual_cycle(problem.products), *cycle_range(problem))
    return problem.with_inputs(problem.products.settled(choices.decisions, cycle))


def _telling_limits(problem: Problem) -> Limits:
    """Return the limits to explain. Where buying in can break a limit, they have as little bought in as will do."""
    limits = roomiest_limits(problem)
    if limits.most_bought_is_roomiest:
        return limits
    least = problem.least_outsourced
    for part in np.linspace(0, 1, 11):
        limits = Limits(problem, least + part * (problem.most_outsourced - least))
        if is_open(*limits.window_without_lots()):
            break
    return limits


def _for_changed_model(problem: Problem, failure: NoPlan) -> InfeasibleError:
    """The model itself has a plan, or its solver would have said so. No remedy can be tried on it."""
    if failure.clearances:
        cause = f"the safety stock of {problem.target_name}" if problem.has_targets else "rounding to whole packs"
        reason = f"leaves {cause} no room within {listing(list(failure.clearances))}"
    else:
        reason = f"leaves {problem.target_name} no time to catch up after an overrun"
    return InfeasibleError(f"No plan was found, though one may exist: the changed model {reason}.", proved=False)


def _never_catches_up(limits: Limits) -> bool:
    """Tell whether a service target is out of reach because even the longest common cycle has no slack."""
    problem = limits.problem
    if not problem.has_targets or problem.has_pattern or not limits.most_bought_is_roomiest:
        return False
    if problem.products.choices.is_settled:  # other choices may leave more room
        return False
    unprotected = roomiest_limits(problem.with_clearances({}))
    return unprotected.catching_up_floor(None, 2e-7) >= unprotected.common_window()[1]


def _reasons(limits: Limits) -> list[str]:
    """Return the reason, to follow "No plan fits:", and any whole sentences that go with it."""
    problem = limits.problem
    if limits.ruled_out is not None and (reason := impossible_with_every_count(problem)):
        return [reason]
    if limits.machine_floor() == math.inf:
        return _overload(limits)
    if reason := own_conflict(limits):
        return [reason]
    if is_open(*limits.common_window()):  # so the wheel fits, and a later stage does not
        if problem.has_targets:
            return [_no_slack(limits)]
        once_rounded = "" if problem.products.working_time.start is None else " once rounded"
        return [f"no wheel that was tried keeps every limit{once_rounded}"]
    any_step = limits.revised(replace(problem, cycle_step=None))
    shortest, longest = any_step.common_window()
    if is_open(shortest, longest):
        reason = (
            f"the limits allow a cycle from {figure(shortest)} to {figure(longest)}, which holds no whole multiple of "
            f"--cycle-step {problem.cycle_step} ({figure(problem.step or 0)})"
        )
    else:
        reason = floor_against_ceiling(any_step)
    lines = [reason]
    if problem.vary_lots:
        lines.append("The search found no sequence of varying lots that fits either.")
    elif problem.max_multiple > 1:
        lines.append(f"No schedule with multiples up to {problem.max_multiple} fits either.")
    return lines


def _circumstances(limits: Limits) -> list[str]:
    """Say what the figures in the reason rest on."""
    problem = limits.problem
    products = problem.products
    lines = []
    if products.choices.is_settled:
        lines.append(f"That is with the choices that came nearest to a plan: {_choices(products)}.")
    if products.order is not None:
        order = listing(products.names[products.order].tolist(), 10)
        lines.append(f"That is with the order that takes the least setup time: {order}.")
    if limits.machine_floor() < math.inf:
        if not limits.most_bought_is_roomiest:
            lines.append(
                f"That is with up to {np.max(limits.outsourced):.0%} bought in. No other shares were found to fit."
            )
        kept_clear = [column for column, units in products.clearances.items() if np.any(units > 1e-9)]
        causes = []
        if products.working_time.start is not None:
            causes.append("rounding to whole packs and units")
        if problem.has_targets:
            causes.append(f"the safety stock of {problem.target_name}")
        if kept_clear:
            lines.append(f"That is with room left within {listing(kept_clear)} for {' and for '.join(causes)}.")
    if problem.reliability is not None:
        lines.append(f"The highest reachable reliability is {_highest_reliability(limits):.4f}.")
    return lines


def _choices(products: Products) -> str:
    """List a table's reference cycle and decisions. A decision whose values differ is given by their range."""
    choices = products.choices
    parts = (
        [] if choices.reference_cycle is None else [f"the times and costs of T = {figure(choices.reference_cycle[0])}"]
    )
    for name, values in choices.decisions.items():
        least, most = (f"{value:.4g}" for value in (values.min(), values.max()))
        parts.append(f"{name} = {least}" if least == most else f"{name} from {least} to {most}")
    return ", ".join(parts)


def _no_slack(limits: Limits) -> str:
    longest = limits.common_window()[1]
    load = limits.loads.sum() + limits.spread.mean.sum() + limits.setup_times.sum() / longest
    return (
        f"{limits.problem.target_name} needs time to catch up after an overrun, but even the longest cycle allowed "
        f"keeps the machine busy {load:.1%} of the time. No safety stock covers a delay that keeps growing"
    )


def _least_change(problem: Problem) -> list[str]:
    """Name the least cut in demand that fits. It is a limit and no advice, since it leaves no time to catch up."""

    def limits_after(permille: int) -> Limits:
        return roomiest_limits(problem.remedied(Remedy("", {"demand": 1 - permille / 1000})))

    def fits(permille: int) -> bool:
        try:
            return bool(is_open(*limits_after(permille).common_window()))
        except InputError:
            return False

    if fits(0) or (permille := least_step(fits, 999)) is None:
        return []
    floor = limits_after(permille).machine_floor()
    cycles = f", in cycles of {figure(floor, 3)} or more" if floor else ""
    return [f"At the limit, {permille / 10:.1f}% less demand would just fit{cycles}, with no room to catch up."]


def _overload(limits: Limits) -> list[str]:
    problem = limits.problem
    load = float(limits.loads.sum())
    if load <= problem.max_load and limits.margin:
        needed = load + limits.margin
        reason = (
            f"--reliability {problem.reliability:g} needs room for a load of {needed:.3f} ({needed:.1%}), the load's "
            f"{100 * (problem.reliability or 0):g}% quantile; its mean is {load:.1%}"
        )
    else:
        needed = load
        reason = f"runs and rework alone need {load:.1%} of the machine's time (load {load:.4f})"
    limit = f"the limit of {problem.max_load:.1%}"
    if problem.max_load < 1:
        limit += " (--max-load)"
    over = needed - problem.max_load
    if over > 1e-9:
        excess = f"That is {100 * over:.3g} points above {limit}"
    else:
        excess = f"That leaves no time for setups within {limit}"
    heaviest = np.argsort(-limits.loads)[:3]
    shares = ", ".join(f"{printable(problem.products.names[i], 40)} ({limits.loads[i]:.1%})" for i in heaviest)
    return [reason, f"{excess}, whatever the cycle.", f"The heaviest loads are {shares}."]


def _highest_reliability(limits: Limits) -> float:
    """Return it for the longest cycle allowed, rounded down. It is 0 if the plan does not even fit on average."""
    problem = limits.problem
    shortest, longest = roomiest_limits(replace(problem, reliability=None)).common_window()
    if not is_open(shortest, longest):
        return 0.0
    room = problem.max_load - limits.setup_times.sum() / longest
    chance = limits.load_without_setups().at_most(room)
    return max(0.0, math.ceil(chance * 1e4 - 1) / 1e4)
