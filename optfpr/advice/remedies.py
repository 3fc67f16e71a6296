"""Changes that give a usable plan: its cycle is near what the costs alone would choose, and it has room to catch up."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from optfpr.advice.trials import (
    MOST_PRICED,
    USUAL_SERVICE,
    quick_answer,
    quick_service,
    roomy_load,
    service_fits,
    wanted_cycle,
)
from optfpr.domain.errors import InputError, Remedy
from optfpr.domain.option_rules import MOST_SHIPMENTS
from optfpr.domain.problem import Problem
from optfpr.domain.wording import figure, flag, roughly, rounded
from optfpr.limits.windows import Limits, is_open
from optfpr.wheel.assembly import drafted

NEAR, FAR = 1.5, 2.5  # how much longer than the wanted cycle one may be, after a change of the table and of an option
FREE_CYCLE: dict[str, Any] = {"cycle": None, "min_cycle": None, "max_cycle": None}


def limits_of(problem: Problem) -> Limits:
    return Limits(problem, problem.most_outsourced)


def least_step(works: Callable[[int], object], most: int) -> int | None:
    """The smallest from 1 to `most` that works, by bisection."""
    low, high = 0, most
    if most < 1 or not works(most):
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if works(middle) else (middle, high)
    return high


def remedies_for(problem: Problem) -> Iterator[Remedy]:
    """The changes of the table first, and buying in last."""
    found = False
    if not problem.capacity:
        for cure in remedies_for(replace(problem, capacity=True)):
            text = f"Drop --no-capacity, and {cure.text[0].lower()}{cure.text[1:]}"
            yield replace(cure, text=text, options={"capacity": True, **cure.options})
        return
    for remedy in _candidates(problem):
        if priced := _priced(problem, remedy):
            found = True
            yield priced
    if not found and problem.cycle_range != (0, math.inf):  # two things are wrong at once
        for cure in remedies_for(replace(problem, **FREE_CYCLE)):
            text = f"Drop the limits on the cycle, and {cure.text[0].lower()}{cure.text[1:]}"
            yield replace(cure, text=text, options={**FREE_CYCLE, **cure.options})


def _usable(problem: Problem, remedy: Remedy, stretch: float) -> Problem | None:
    """The problem after the remedy, with the reserve that it needs, if its cycle is then not stretched too far."""
    try:
        after = problem.remedied(remedy)
        if not is_open(*(limits := limits_of(after)).common_window()):
            return None
        # With outsourcing the plan chooses its spread, which may be as wide as with nothing bought in.
        room = roomy_load(Limits(after, after.least_outsourced) if after.outsource else limits)
        if after.reliability is None and room < after.max_load:
            after = replace(after, max_load=room, capacity=True)
        shortest, longest = limits_of(after).common_window()
        wanted = max(wanted_cycle(after), 0 if after.products["setup_cost"].any() else math.inf)
    except InputError:
        return None
    roomy = limits.setup_times.sum() <= (room - limits.loads.sum()) * max(shortest, min(wanted, longest)) * (1 + 1e-9)
    return after if is_open(shortest, min(longest, stretch * wanted)) and (roomy or after.reliability is None) else None


def _priced(problem: Problem, remedy: Remedy) -> Remedy | None:
    """With its reserve if that binds, and with the plan that it gives."""
    after = _usable(problem, remedy, FAR)
    if after is None:
        return None
    bare, text, options = problem.remedied(remedy), remedy.text, dict(remedy.options)
    try:
        answer = None if after.outsource and len(after.products) > 10 * MOST_PRICED else quick_answer(after)
    except InputError:
        return None
    plan = drafted(after, answer) if answer else None
    binds = plan is None or plan.load > after.max_load - 1e-6 or after.has_pattern
    if after.max_load < bare.max_load and binds and after.service is None:
        text += f", keeping a reserve with --max-load {after.max_load:g}"
        options["max_load"] = after.max_load
    if plan is None or answer is None:
        return Remedy(f"{text}.", remedy.scale, options)
    protected = quick_service(after, answer, thorough=True) if after.service == USUAL_SERVICE else None
    cost, cycle = protected or (plan.cost, plan.cycle_time)
    exact = (
        not after.has_pattern
        and after.products.changeovers is None
        and not (after.outsource and after.reliability)
        and not protected
    )
    price = roughly(cost, digits=4) if exact else f"about {roughly(cost, digits=3)}"
    price += f" per {after.products.time_unit or 'time unit'}"
    price += " before safety stock" * bool(after.service and not protected)
    text += f" (T = {figure(cycle, 3)}; {price})."
    return Remedy(text, remedy.scale, options, cost, cycle)


def _scaling(problem: Problem, column: str, sign: int, most: int) -> Iterator[Remedy]:
    def by(points: int) -> Remedy:
        verb = "Raise" if sign > 0 else "Cut"
        return Remedy(f"{verb} every product's {column} by {points}%", {column: 1 + sign * points / 100})

    if points := least_step(lambda points: _usable(problem, by(points), NEAR), most):
        yield by(points)


def _option(text: str, **options: Any) -> Remedy:
    return Remedy(text.format(" ".join(f"{flag(name)} {value:g}" for name, value in options.items())), options=options)


def _candidates(problem: Problem) -> Iterator[Remedy]:
    limits, products = limits_of(problem), problem.products
    trucks = float(limits.trucks.highest_ceilings(*problem.shipment_range).min())
    shortest, longest = limits.common_window()
    on_machine = limits.unit_cycle.machine_time is not limits.unit_cycle.starts[1]
    reworks = "rework_rate" in products.given and np.any(products["defect_rate"] * (1 - products["scrap_share"]))
    yield from _scaling(problem, "demand", -1, 99)
    yield from _scaling(problem, "rework_rate" if reworks and on_machine else "production_rate", 1, 2_000)
    if limits.setup_times.any():
        yield from _scaling(problem, "setup_time", -1, 90)
    if trucks < shortest:
        yield from _scaling(problem, "max_shipment", 1, 100_000)
    room = min(roomy_load(limits), 1.0 if limits.spread.variance.any() else 0.98)
    loads = [points / 100 for points in range(math.floor(100 * problem.max_load) + 1, round(100 * room) + 1)]
    allowing = [_option("Allow {}", max_load=load) for load in loads]
    if step := least_step(lambda step: _usable(problem, allowing[step - 1], NEAR), len(allowing)) or len(allowing):
        yield allowing[step - 1]
    floor = max(limits.machine_floor(), limits.catching_up_floor(None, 1 - room - float(limits.spread.mean.sum())))
    floor = problem.on_steps(floor, floor)[0]
    if longest < floor < FAR * wanted_cycle(replace(problem, **FREE_CYCLE)):
        name = "cycle" if problem.cycle and problem.step is None else "max_cycle"
        yield _option("Allow a cycle that the setups fit, with {}", **{name: rounded(floor * 1.000001, math.ceil, 3)})
    if trucks < shortest < math.inf:
        name = "cycle" if problem.cycle else "min_cycle"
        yield _option("Allow a cycle that the trucks carry, with {}", **{name: rounded(trucks, math.floor, 3)})
        most = MOST_SHIPMENTS if problem.description.is_smooth else 2 * problem.max_shipments
        n = 1 + int(is_open(max(shortest, floor), limits.trucks.common_ceilings(1, most)).argmax())
        more = {"max_shipments": n} if n > problem.max_shipments else {}
        yield _option(
            "Ship more often, with {}", **more | ({} if isinstance(problem.shipments, str) else {"shipments": n})
        )
    if problem.step is not None:
        yield Remedy("Drop --cycle-step", options={"cycle_step": None})
    if problem.reliability is not None:
        yield from _for_reliability(problem, limits)
    if not problem.outsource:
        yield Remedy("Buy part of the demand in with --outsource", options={"outsource": True})


def _for_reliability(problem: Problem, limits: Limits) -> Iterator[Remedy]:
    cycle = min(limits.common_window()[1], FAR * 0.99 * wanted_cycle(problem))
    chance = limits.load_without_setups().at_most(problem.max_load - limits.setup_times.sum() / cycle)
    if 0.5 < (lower := math.floor(100 * chance) / 100) < (problem.reliability or 0):
        yield _option("Settle for {}", reliability=lower)
    if service_fits(replace(problem, reliability=None)):
        service = problem.service or USUAL_SERVICE
        text = f"Drop --reliability, and let safety stock keep the shipments on time with --service {service:g}"
        yield Remedy(text, options={"reliability": None, "service": service})
