"""Why no plan fits, and what would make one fit. Every remedy offered has been tried."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from optfpr.capacity.limits import Limits, is_open
from optfpr.capacity.trucks import SeriesTrucks
from optfpr.domain.errors import InfeasibleError, InputError, Remedy
from optfpr.domain.problem import MOST_SHIPMENTS, Problem
from optfpr.domain.wording import figure, listing, printable


def _limits(problem: Problem) -> Limits:
    return Limits(problem, problem.most_outsourced)


def require_room(limits: Limits) -> None:
    """Raise if no plan can exist. Multiples may fit where no common cycle does; the search settles those cases."""
    shortest, longest = limits.common_window()
    if limits.problem.max_multiple > 1:
        shortest = max(limits.problem.cycle_range[0], limits.machine_floor() / limits.problem.max_multiple)
    if not is_open(shortest, longest):
        raise explain(limits.problem)


def explain(problem: Problem) -> InfeasibleError:
    limits = _limits(problem)
    lines = _overload(limits) if limits.machine_floor() == math.inf else _conflict(limits)
    if problem.reliability is not None:
        lines.append(f"The highest reachable reliability is {_highest_reliability(limits):.4f}.")
    remedies = list(_remedies(problem))
    if not remedies:  # two things are wrong at once
        free = {"cycle": None, "min_cycle": None, "max_cycle": None}
        remedies = [
            Remedy(
                f"Drop the limits on the cycle, and {cure.text[0].lower()}{cure.text[1:]}",
                cure.scale,
                {**free, **cure.options},
            )
            for cure in _remedies(replace(problem, **free))  # type: ignore[arg-type]
        ]
    if remedies:
        lines += ["Any one of these gives a plan:", *(f"  - {remedy.text}" for remedy in remedies)]
    if limits.machine_floor() == math.inf and not problem.products["max_outsource"].any():
        lines.append(
            "To buy part of the demand in, add the columns outsource_cost and max_outsource and use --outsource."
        )
    return InfeasibleError("\n".join(lines), remedies)


def _overload(limits: Limits) -> list[str]:
    problem, load = limits.problem, float(limits.loads.sum())
    when = " even with the most bought in" if problem.outsource else ""
    limit = f"the limit of {problem.max_load:.1%}" + (" (--max-load)" if problem.max_load < 1 else "")
    if load <= problem.max_load and limits.margin:
        needed = load + limits.margin
        need = (
            f"--reliability {problem.reliability:g} needs room for a load of {needed:.3f} ({needed:.1%}), the load's "
            f"{100 * (problem.reliability or 0):g}% quantile; its mean is {load:.1%}"
        )
    else:
        needed, need = load, f"runs and rework alone need {load:.1%} of the machine's time (load {load:.4f})"
    over = needed - problem.max_load
    excess = (
        f"That is {100 * over:.3g} points above {limit}"
        if over > 1e-9
        else f"That leaves no time for setups within {limit}"
    )
    heaviest = np.argsort(-limits.loads)[:3]
    shares = ", ".join(f"{printable(problem.products.names[i], 40)} ({limits.loads[i]:.1%})" for i in heaviest)
    return [f"No plan fits{when}: {need}.", f"{excess}, whatever the cycle.", f"The heaviest loads are {shares}."]


def _conflict(limits: Limits) -> list[str]:
    problem, (shortest, longest) = limits.problem, limits.common_window()
    if shortest == limits.machine_floor():
        reliably = f" with --reliability {problem.reliability:g}" if limits.margin else ""
        floor = (
            f"the setup times need a cycle of at least {figure(shortest, 6)} to fit the machine's capacity{reliably}"
        )
    else:
        floor = f"{'--cycle' if problem.cycle else '--min-cycle'} asks for a cycle of {shortest:g}"
    if longest == problem.cycle_range[1]:
        ceiling = f"{'--cycle' if problem.cycle else '--max-cycle'} allows only {longest:g}"
    else:
        most = problem.shipment_range[1]
        tight = problem.products.names[limits.trucks.highest_ceilings(*problem.shipment_range) < shortest].tolist()
        early = isinstance(limits.trucks, SeriesTrucks) and longest == limits.trucks.early_reach.min()
        cause = "for the early shipment" if early else f"with {most} shipment{'s' * (most > 1)}"
        ceiling = f"max_shipment of {listing(tight)} allows only {figure(longest, 6)} {cause}"
    multiples = [f"No schedule with multiples up to {problem.max_multiple} fits either."] * (problem.max_multiple > 1)
    return [f"No plan fits: {floor}, but {ceiling}.", *multiples]


def _highest_reliability(limits: Limits) -> float:
    """At the longest cycle allowed, rounded down. It is 0 if the plan does not even fit on average."""
    problem = limits.problem
    if not is_open(*_limits(replace(problem, reliability=None)).common_window()):
        return 0.0
    room = problem.max_load - limits.setup_times.sum() / limits.common_window()[1]
    chance = limits.load_without_setups().at_most(room)
    return max(0.0, math.ceil(chance * 1e4 - 1) / 1e4)


def _remedies(problem: Problem) -> Iterator[Remedy]:
    def works(remedy: Remedy) -> bool:
        try:
            return bool(is_open(*_limits(problem.remedied(remedy)).common_window()))
        except InputError:
            return False

    def least(make: Callable[[int], Remedy], most: int) -> Iterator[Remedy]:
        """The smallest step from 1 to `most` that works, by bisection."""
        low, high = 0, most
        if most > 0 and works(make(most)):
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if works(make(middle)) else (middle, high)
            yield make(high)

    def with_cycle(remedy: Remedy) -> Remedy:
        """Just fitting can take a very long cycle, which the planner should know."""
        floor = _limits(problem.remedied(remedy)).machine_floor()
        return replace(remedy, text=remedy.text + (f" (the cycle is then at least {figure(floor)})." if floor else "."))

    def scale(column: str, sign: int) -> Callable[[int], Remedy]:
        verb = "Raise" if sign > 0 else "Cut"
        return lambda step: Remedy(
            f"{verb} every product's {column} by {step / 10:.1f}%", {column: 1 + sign * step / 1000}
        )

    def option(name: str, value: float, text: str) -> Remedy:
        return Remedy(text.format(flag=f"--{name.replace('_', '-')} {value:g}"), options={name: value})

    limits = _limits(problem)
    shortest, longest = limits.common_window()
    floor, trucks = limits.machine_floor(), float(limits.trucks.highest_ceilings(*problem.shipment_range).min())
    reworks = (
        "rework_rate" in problem.products.given and limits.unit_cycle.machine_time is not limits.unit_cycle.starts[1]
    )
    rate = (
        "rework_rate"
        if reworks and np.any(problem.products["defect_rate"] * (1 - problem.products["scrap_share"]))
        else "production_rate"
    )
    yield from map(with_cycle, least(scale("demand", -1), 999))
    yield from map(with_cycle, least(scale(rate, 1), 20_000))
    yield from map(
        with_cycle,
        least(
            lambda step: option("max_load", min(1.0, round(problem.max_load + step / 1000, 6)), "Allow {flag}"),
            math.ceil((1 - problem.max_load) * 1000),
        ),
    )
    if trucks < shortest:
        yield from map(with_cycle, least(scale("max_shipment", 1), 1_000_000))

    tries = [Remedy("Buy part of the demand in: --outsource.", options={"outsource": True})]
    if longest < floor < math.inf:
        name = "cycle" if problem.cycle else "max_cycle"
        tries.append(option(name, _rounded(floor, math.ceil), "Allow the shortest cycle that the setups fit: {flag}."))
    if trucks < shortest < math.inf:
        name = "cycle" if problem.cycle else "min_cycle"
        tries.append(
            option(name, _rounded(trucks, math.floor), "Allow the longest cycle that the trucks carry: {flag}.")
        )
        most = MOST_SHIPMENTS if problem.description.is_smooth else 2 * problem.max_shipments
        n = 1 + int(is_open(shortest, limits.trucks.common_ceilings(1, most)).argmax())
        more = {"max_shipments": max(n, problem.max_shipments)} | (
            {} if isinstance(problem.shipments, str) else {"shipments": n}
        )
        flags = " ".join(
            f"--{key.replace('_', '-')} {value}" for key, value in more.items() if value != getattr(problem, key)
        )
        tries.append(Remedy(f"Ship more often: {flags}.", options=more))
    yield from filter(works, tries)
    if problem.reliability is not None:
        lower = option("reliability", _highest_reliability(limits), "Settle for {flag}")
        yield from map(with_cycle, filter(works, [lower]))


def _rounded(value: float, direction: Callable[[float], int]) -> float:
    """To five significant digits, on the safe side."""
    step = 10.0 ** (math.floor(math.log10(value)) - 4)
    return float(f"{direction(value / step) * step:.5g}")
