"""Which changes might give a plan. pricing.py tries each, and only those that do are offered."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from optfpr.advice.conflicts import FAR, conflict_of, own_conflict, without_cycle_bounds
from optfpr.advice.pricing import Pricing, usable_problem
from optfpr.advice.trials import USUAL_SERVICE, TryProblem, roomiest_limits, roomy_load, service_fits, wanted_cycle
from optfpr.domain.errors import InputError, Remedy
from optfpr.domain.problem import Problem
from optfpr.limits.limit import Conflict, Scaling
from optfpr.limits.registry import CYCLE_LIMITS, cycle_range
from optfpr.limits.windows import Limits

NEAR = 1.5  # how much longer than the wanted cycle one may be, after a change of the table
MOST_ENLARGEMENTS = 3  # of a scaling that suits the wheel, but not the stages after it
MOST_IN_PATTERN = 300  # products, for multiples or varying lots to be tried
NO_CYCLE_BOUNDS: dict[str, Any] = {"cycle": None, "min_cycle": None, "max_cycle": None}


def least_step(works: Callable[[int], object], most: int) -> int | None:
    """Return the smallest step from 1 to `most` that works, by bisection.

    Too large a step may fail again, as when so little demand is left that no least lot keeps. So if the largest fails,
    some smaller ones are tried.
    """
    shares = (1, 0.75, 0.5, 0.35, 0.2, 0.1, 0.05, 0.02)
    starts = dict.fromkeys(math.ceil(share * most) for share in shares if most > 0)
    high = next((step for step in starts if works(step)), None)
    low = 0
    while high is not None and high - low > 1:
        middle = (low + high) // 2
        if works(middle):
            high = middle
        else:
            low = middle
    return high


def remedies_for(problem: Problem, try_problem: TryProblem, asked: Problem | None = None) -> Iterator[Remedy]:
    """Yield the remedies that were tried and work: changes of the table first, and buying in last.

    `asked` is the problem as its user stated it, if `problem` holds an order or clearances.
    """
    asked = asked or problem

    def after_first(first: Remedy) -> Iterator[Remedy]:
        for second in remedies_for(problem.remedied(first), try_problem, asked.remedied(first)):
            scale = {
                name: first.scale.get(name, 1) * second.scale.get(name, 1) for name in {**first.scale, **second.scale}
            }
            text = f"{first.text}, and {second.text[0].lower()}{second.text[1:]}"
            yield replace(second, text=text, scale=scale, options={**first.options, **second.options})

    if not problem.capacity:
        yield from after_first(Remedy("Drop --no-capacity", options={"capacity": True}))
        return
    found = False
    for remedy in _single_remedies(problem, Pricing(problem, asked, try_problem)):
        found = True
        yield remedy
    # Otherwise two things are wrong at once.
    if not found and cycle_range(problem) != cycle_range(without_cycle_bounds(problem)):
        yield from after_first(Remedy("Drop the limits on the cycle", options=NO_CYCLE_BOUNDS))
    elif not found and (first := _agreeing_lots(problem)):
        yield from after_first(first)


def _single_remedies(problem: Problem, pricing: Pricing) -> Iterator[Remedy]:
    limits = roomiest_limits(problem)
    conflict = conflict_of(limits, for_remedies=True)
    from_limits = _from_lot_limits(limits, conflict)
    scalings = [remedy for remedy in from_limits if isinstance(remedy, Scaling)]

    if conflict.lots_shortest <= conflict.longest:  # or else a quicker machine is of no use
        for scaling in _machine_scalings(limits):
            yield from _scaled(problem, pricing, [scaling], (NEAR,))
    helped = set()
    for scaling in scalings:
        for remedy in _scaled(problem, pricing, [scaling], (NEAR, FAR)):
            helped.add(scaling.sign)
            yield remedy
    ceilings = [scaling for scaling in scalings if scaling.sign > 0]
    if len(ceilings) > 1 and +1 not in helped:
        yield from _scaled(problem, pricing, ceilings, (NEAR, FAR))

    options = [
        *_higher_load(limits),
        *(remedy for limit in CYCLE_LIMITS for remedy in limit.remedies(conflict)),
        *(remedy for remedy in from_limits if isinstance(remedy, Remedy)),
        *_for_reliability(limits),
    ]
    yield from filter(None, map(pricing.priced, options))
    yield from _other_frequencies(limits, conflict, pricing)
    if not problem.outsource:
        yield from filter(
            None, [pricing.priced(Remedy("Buy part of the demand in with --outsource", {}, {"outsource": True}))]
        )


def _from_lot_limits(limits: Limits, conflict: Conflict) -> list[Remedy | Scaling]:
    return [remedy for limit in limits.lots.limits for remedy in limit.remedies(conflict, limits.lots.only(limit))]


def _machine_scalings(limits: Limits) -> Iterator[Scaling]:
    """Yield the changes of the table that give the machine more room."""
    products = limits.products
    rework_on_machine = limits.unit_cycle.machine_time is not limits.unit_cycle.starts[1]
    reworks = "rework_rate" in products.given and np.any(products["defect_rate"] * (1 - products["scrap_share"]))
    yield Scaling("demand", -1, 99)
    yield Scaling("rework_rate" if reworks and rework_on_machine else "production_rate", +1, 2_000)
    if limits.setup_times.any():
        yield Scaling("setup_time", -1, 90)


def _by_percent(scalings: Sequence[Scaling], percent: int) -> Remedy:
    """Return the remedy that moves these columns, which all go the same way, by so much."""
    sign = scalings[0].sign
    columns = [scaling.column for scaling in scalings]
    text = f"{'Raise' if sign > 0 else 'Cut'} every product's {' and '.join(columns)} by {percent}%"
    return Remedy(text, dict.fromkeys(columns, 1 + sign * percent / 100))


def _scaled(
    problem: Problem, pricing: Pricing, scalings: Sequence[Scaling], stretches: Sequence[float]
) -> Iterator[Remedy]:
    """Yield the least scaling of these columns that gives a plan within the first of the `stretches` that any does."""
    most = scalings[0].most

    def least_percent(stretch: float) -> int | None:
        return least_step(lambda percent: usable_problem(problem, _by_percent(scalings, percent), stretch), most)

    percent = next(filter(None, map(least_percent, stretches)), None)
    for _ in range(1 + MOST_ENLARGEMENTS):
        if percent is None or percent > most:
            return
        if remedy := pricing.priced(_by_percent(scalings, percent)):
            yield remedy
            return
        percent += 2 + percent // 2


def _agreeing_lots(problem: Problem) -> Remedy | None:
    """Return a scaling after which the limits on lots allow some common cycle, whatever the machine says."""
    limits = roomiest_limits(problem)
    if limits.lots.common_windows:
        return None

    def agree(remedy: Remedy) -> bool:
        try:
            return bool(roomiest_limits(problem.remedied(remedy)).lots.common_windows)
        except InputError:
            return False

    def least_percent(scaling: Scaling) -> int | None:
        return least_step(lambda percent: agree(_by_percent([scaling], percent)), scaling.most)

    for scaling in _from_lot_limits(limits, conflict_of(limits)):
        if isinstance(scaling, Scaling) and (percent := least_percent(scaling)):
            return _by_percent([scaling], percent)
    return None


def _higher_load(limits: Limits) -> Iterator[Remedy]:
    """Yield the least `--max-load` that is enough or, failing that, the highest that leaves room to catch up."""
    problem = limits.problem
    points = range(math.floor(100 * problem.max_load) + 1, round(100 * roomy_load(limits)) + 1)
    remedies = [Remedy(f"Allow --max-load {point / 100:g}", options={"max_load": point / 100}) for point in points]
    if remedies:
        step = least_step(lambda step: usable_problem(problem, remedies[step - 1], NEAR), len(remedies))
        yield remedies[(step or len(remedies)) - 1]


def _for_reliability(limits: Limits) -> Iterator[Remedy]:
    problem = limits.problem
    if problem.reliability is None:
        return
    cycle = min(limits.common_window()[1], FAR * 0.99 * wanted_cycle(problem))
    if cycle > 0:
        chance = limits.load_without_setups().at_most(problem.max_load - limits.setup_times.sum() / cycle)
        lower = math.floor(100 * chance) / 100
        if 0.5 < lower < problem.reliability:
            yield Remedy(f"Settle for --reliability {lower:g}", options={"reliability": lower})
    if service_fits(replace(problem, reliability=None)):
        service = problem.service or USUAL_SERVICE
        text = f"Drop --reliability, and let safety stock keep the shipments on time with --service {service:g}"
        yield Remedy(text, options={"reliability": None, "service": service})


def _other_frequencies(limits: Limits, conflict: Conflict, pricing: Pricing) -> Iterator[Remedy]:
    """Where one product's lots must be short and another's long, they need not run equally often."""
    problem = limits.problem
    lots_have_a_part = conflict.lots_longest < conflict.shortest or conflict.lots_shortest > conflict.longest
    asked_for_too_long = limits.cycle_range[0] > conflict.lots_longest  # a pattern would only get round that
    hopeless = conflict.shortest == math.inf or asked_for_too_long or own_conflict(limits)
    if not lots_have_a_part or hopeless or problem.vary_lots or len(problem.products) > MOST_IN_PATTERN:
        return
    text = "Run some products more often than others, with"
    candidates = [Remedy(f"{text} --vary-lots", options={"vary_lots": True})]
    if problem.max_multiple < 8:
        candidates.insert(0, Remedy(f"{text} --max-multiple 8", options={"max_multiple": 8}))
    for candidate in candidates:
        if remedy := pricing.fully_tried(candidate, roomy_load(limits)):
            yield remedy
            return
